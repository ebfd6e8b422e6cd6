"""Pulling a soliton, with the frames driven by the test."""

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.explorer.grip import Grip
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS, LiveRun

LENGTH = pdsc.Cavity().round_trip


def holding(drive, pattern, shift, **changes):
    steady = pdsc.steady_state(pdsc.Cavity(drive=drive, **changes), pattern)
    live = LiveRun(pdsc.dynamics.Simulation(steady.cavity, steady, LIVE_SETTINGS))
    grip, place = Grip(live), live.regime.solitons.positions[-1]
    grip.grab(place + 1)
    grip.pull(place + shift)
    return live, grip, place + shift


def run(live, grip, duration, frame=0.5):
    for _ in range(round(duration / frame)):
        live.advance(frame)
        grip.follow()
    return pdsc.find_solitons(live.simulation.cavity, live.simulation.state)


@pytest.mark.slow
@pytest.mark.parametrize("walk_off", [669, -669])
def test_the_pulse_after_the_long_gap_is_fed_more_and_all_spring_back(walk_off):
    live, grip, target = holding(5.2, "PPNP", 4, walk_off=walk_off)
    found = run(live, grip, 10)
    assert found.positions[grip.held] == pytest.approx(target, abs=0.1)
    gaps = np.array([found.spacings.argmax(), found.spacings.argmin()])
    well_fed, starved = found.peaks[(gaps + (walk_off > 0)) % 4]
    assert well_fed > 1.05 * starved
    assert grip.remark.startswith("A longer gap feeds the next pulse more")
    assert "in the 31% gap than in the 19% one" in grip.remark
    grip.release()
    found = run(live, grip, 600, frame=10)
    assert (grip.remark[:14], grip.speed) == ("It sprang back", None)
    assert found.spacing_error < 0.01 and sorted(found.pattern) == list("NPPP")


def test_a_pulse_crosses_the_seam_and_stops_short_of_its_neighbour():
    live, grip, _ = holding(2.5, "PN", 25)
    grip.pull(-LENGTH / 4)
    found = run(live, grip, 1)
    assert found.spacings.min() == pytest.approx(LENGTH / 8, abs=0.3)
    assert (grip.held, found.pattern) == (0, "NP")


@pytest.mark.slow
def test_a_birth_in_the_long_gap_is_told():
    live, grip, _ = holding(3.3, "PP", 24)
    while not grip.remark.startswith("A new pulse") and live.simulation.time < 200:
        found = run(live, grip, 0.5)
    assert "born in the long gap" in grip.remark and found.count == 3
    grip.release()
    assert "born" in grip.remark and grip.speed is None


def test_a_lone_pulse_is_not_said_to_spring_back():
    live, grip, _ = holding(1.3, "P", 10)
    run(live, grip, 2)
    assert "no place to spring back to" in grip.remark
    grip.release()
    assert (grip.remark, grip.speed) == ("", None)


def test_the_keyboard_moves_one_pulse_and_refuses_one_that_is_not_there():
    live, grip, _ = holding(4, "PPP", 0)
    before = live.regime.solitons.positions
    grip.release()
    for _ in range(2):
        grip.nudge(1, -1)
    moved = live.regime.solitons.positions - before
    assert moved == pytest.approx(np.array([0, -0.16 * LENGTH / 3, 0]), abs=0.02)
    grip.release()
    with pytest.raises(ValueError, match="from 0 to 2"):
        grip.nudge(3, 1)


@pytest.mark.slow
@pytest.mark.parametrize("drive", [2.2, 2.4])
def test_a_pursuit_that_passes_through_even_gaps_has_not_sprung_back(drive):
    live, grip, _ = holding(drive, "PN", 3)
    run(live, grip, 2)
    grip.release()
    while grip.speed:
        run(live, grip, 5, frame=5)
    assert grip.remark.startswith("The gaps had not settled")


def test_a_remark_goes_when_it_is_no_longer_true():
    live, grip, _ = holding(2.5, "PN", 1)
    run(live, grip, 2)
    grip.release()
    while grip.speed:
        run(live, grip, 10, frame=10)
    assert grip.remark.startswith("It sprang back")
    live.change(drive=0)
    run(live, grip, 10)
    assert grip.remark == ""
