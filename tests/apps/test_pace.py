"""The pace of the explorer, with frames driven by the test and no limit on their computing."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.explorer import pace as pace_module
from pdsc_explorer.apps.explorer.pace import Pace
from pdsc_explorer.apps.setups import from_noise
from pdsc_explorer.apps.widgets import background
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS, LiveRun
from pdsc_explorer.dynamics.simulation import Simulation
from tests.apps.test_workbench import control, two_solitons, workbench

__all__ = ["workbench"]


@pytest.fixture(autouse=True)
def quick_machine(monkeypatch):
    for name in ("_COMPUTE_SECONDS", "_HURRIED_SECONDS"):
        monkeypatch.setattr(pace_module, name, np.inf)


def at_rest(cavity, pattern="PN"):
    state = pdsc.steady_state(cavity, pattern).state
    return LiveRun(Simulation(cavity, state, LIVE_SETTINGS))


def idle_frames(live, frames, speed=15, pace=None):
    """Return whether each frame, a quarter of a second after the last, left the run idling."""
    pace, idled = pace or Pace(), []
    for _ in range(frames):
        pace.advance(live, speed, 0.25, from_noise=False)
        idled.append(pace.idling)
    return idled


def test_a_settled_crystal_idles_and_still_takes_every_step():
    live, unpaced = at_rest(pdsc.Cavity()), at_rest(pdsc.Cavity())
    assert all(idle_frames(live, 30)[-10:])
    unpaced.advance(live.simulation.time)
    assert live.simulation.time == 112
    assert np.array_equal(live.simulation.fields, unpaced.simulation.fields)


def test_a_hurry_or_a_coming_scan_keeps_it_awake():
    assert not any(idle_frames(at_rest(pdsc.Cavity()), 8, speed=150))
    live = at_rest(pdsc.Cavity())
    live.change(drive=pdsc.ramp(2.5, 2.6, duration=10, begin=1000))
    assert not any(idle_frames(live, 20))


@pytest.mark.slow
def test_a_crystal_that_only_looks_settled_breaks_up():
    live = at_rest(pdsc.Cavity(drive=2.2))
    state = live.simulation.state
    # A nudge far below a pixel, which saves waiting for the noise to give one.
    tilt = 1 + 1e-4 * np.sign(np.linspace(-1, 1, state.points))
    live.set_state(pdsc.State(signal=state.signal * tilt, pump=state.pump))
    idled = idle_frames(live, 40, speed=80)
    assert not any(idled[-15:])
    assert live.regime.solitons.spacing_error > 0.005


def test_heating_too_slow_to_see_goes_on():
    live, pace = at_rest(pdsc.Cavity()), Pace()
    live.change(signal_heating=1, thermal_time=1e5)
    assert idle_frames(live, 30, pace=pace)[-1]
    power = np.mean(np.abs(live.simulation.fields[0]) ** 2)
    assert live.simulation.theta == pytest.approx(power * live.simulation.time / 1e5, rel=0.01)
    live.change(thermal_time=100)
    assert not any(idle_frames(live, 10, pace=pace))


@pytest.mark.slow
def test_the_build_up_is_slow_and_the_first_crystal_soon():
    live, pace, kinds = LiveRun(from_noise(pdsc.Cavity()).simulation(), 2.0), Pace(), []
    while live.regime.kind != "crystal" and len(kinds) < 300:
        pace.advance(live, 80, 1 / 30, from_noise=True)
        kinds.append(live.regime.kind)
        if len(kinds) == 1.5 * 30:
            assert live.simulation.time < 20
    assert kinds.count("growing") > 0.3 * 30 and kinds.count("patterned") > 0.5 * 30
    assert len(kinds) < 6 * 30


def test_a_control_ends_idling(workbench):
    explorer = workbench.explorer
    two_solitons(workbench)
    explorer.show_crystal(pdsc.steady_state(explorer.cavity, "PP"))
    for _ in range(30):
        explorer.advance(0.25)
    assert explorer.pace.idling
    control(workbench, "Drive P").value = 2.51
    assert not explorer.pace.idling


def test_an_idling_animator_draws_no_frame_until_it_is_stirred(monkeypatch):
    monkeypatch.setattr(background, "_IDLE_FRAME_RATE", 1e-3)
    view, frames = SimpleNamespace(has_room=threading.Event()), threading.Semaphore(0)

    def draw(seconds):
        animator.idling = True
        frames.release()

    animator = background.Animator(view, draw)
    view.has_room.set()
    for _ in range(2):
        animator.set_running(True)
        assert frames.acquire(timeout=60)
        assert not frames.acquire(timeout=0.2)
    animator.close()
    animator.thread.join(60)
    assert not animator.thread.is_alive()
