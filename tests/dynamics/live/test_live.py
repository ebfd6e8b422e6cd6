import dataclasses

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS, LiveRun

CAVITY = pdsc.Cavity()


@pytest.fixture
def live():
    made = LiveRun(pdsc.Simulation(CAVITY, pdsc.crystal(CAVITY, "PN"), LIVE_SETTINGS))
    made.advance(40)
    return made


@pytest.mark.parametrize(
    "spoil",
    [
        lambda live: live.change(drive=1e9),
        lambda live: [live.change(chi2=value) for value in (20, 1e3, 1e7)],
        lambda live: live.change(drive=pdsc.ramp(2.5, 1e9, duration=0.01, begin=40)),
    ],
)
def test_a_blow_up_goes_back_to_the_last_good_state(live, spoil):
    good = live.simulation.state
    spoil(live)
    live.advance(200)
    assert "overflowed" in live.news.pop()[1]
    assert (live.simulation.state, live.simulation.cavity) == (good, CAVITY)
    assert live.simulation.settings == LIVE_SETTINGS
    live.advance(40)
    assert live.regime.name == "2-soliton crystal"
    assert not live.news


def test_a_step_that_is_far_too_long_is_shortened(live):
    live.set_settings(dataclasses.replace(LIVE_SETTINGS, method="etdrk4", step=1))
    live.advance(5)
    assert live.simulation.numerics.step != 1
    assert live.regime.solitons.peaks == pytest.approx([2.046, 2.046], rel=0.025)
    assert live.regime.solitons.spacing_error < 1e-3 and not live.news


def test_a_run_that_was_never_good_starts_again():
    live = LiveRun(pdsc.Simulation(CAVITY.replace(drive=1e9), pdsc.noise(CAVITY), LIVE_SETTINGS))
    live.advance(5)
    assert "started again" in live.news.pop()[1]
    assert live.simulation.cavity == CAVITY


@pytest.mark.slow
def test_history_is_bounded_however_long_the_run_is_steered(live):
    live.frame_interval = 0.02
    for step in range(700):
        live.change(drive=2.5 + step % 2 / 10)
        live.advance(0.04)
    assert len(live.frames) == 600
    assert len(live.trace) == 1200
    assert len(live.simulation.schedule["drive"].times) < 800


def test_a_saved_live_run_carries_on_with_its_history_and_its_scan(live):
    live.change(drive=pdsc.ramp(2.5, 3, duration=20, begin=40))
    live.advance(10)
    assert live.remaining_schedule() == {"drive": pdsc.Schedule(times=(0, 10), values=(2.75, 3))}
    again = LiveRun.from_run(live.to_run())
    assert len(again.frames) == len(live.frames) == 51
    again.advance(10)
    assert (again.simulation.time, again.simulation.cavity.drive) == (60, 3)


@pytest.mark.slow
def test_no_position_of_the_sliders_overflows_or_leaves_a_warning(live):
    positions = np.random.default_rng(0).uniform([0, -3, 0], [11, 6, 1500], (10, 3))
    hardest = [(9.51, -0.49, 9), (11, 6, 0), (11, -3, 0)]
    methods = set()
    for drive, detuning, walk_off in [*hardest, *positions]:
        live.change(drive=drive, detuning=detuning, walk_off=walk_off)
        for _ in range(15):
            live.advance(1)
            methods.add(live.simulation.numerics)
            assert (live.simulation.resolution_problem(), list(live.news)) == (None, [])
    assert len(methods) > 1
    assert live.simulation.settings == LIVE_SETTINGS
