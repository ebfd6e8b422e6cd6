"""Periodic orbits against time stepping, and against the eigenvalues at their Hopf points."""

import dataclasses
import functools
import threading

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.analysis import follow_solitons
from pdsc_explorer.plots.usual import usual_figures
from pdsc_explorer.steady import (
    ConvergenceError,
    OrbitBranch,
    follow_orbit,
    periodic_orbit,
    shipped_pursuit,
)

pytestmark = pytest.mark.slow
BREATHING = pdsc.Cavity(drive=2.5, detuning=3.5)


@functools.cache
def pursuit(drive):
    shipped = shipped_pursuit()
    _, start = shipped.start(int(np.abs(shipped.values - drive).argmin()))
    return periodic_orbit(pdsc.Cavity(drive=drive), start)


@pytest.fixture(scope="module")
def breather():
    return periodic_orbit(BREATHING, pdsc.crystal(BREATHING, "P"))


@pytest.fixture(scope="module")
def pair():
    return pdsc.follow_branch(pdsc.steady_state(pdsc.Cavity(), "PN"), "drive", (2.44, 2.5))


@pytest.fixture(scope="module")
def young(pair):
    return follow_orbit(pair, pair.events[0], bounds=(2.4445, 2.5))


@pytest.mark.parametrize(
    ("drive", "expected"),
    [
        (2.44, (32.71, 1.958, 2.064, 0.4985)),
        (2.4, (56.15, 1.851, 2.180, 0.4937)),
        (2.3, (141.8, 1.616, 2.411, 0.4702)),
    ],
)
def test_the_pursuit_is_a_separate_steppers(drive, expected):
    orbit = pursuit(drive)
    found = orbit.period / 2, orbit.least_peak, orbit.greatest_peak, orbit.least_gap
    assert found == pytest.approx(expected, rel=3e-3)
    assert orbit.stable and orbit.exchanges == 2


@pytest.mark.extended
def test_the_deepest_pursuit_and_its_brief_dip():
    orbit = pursuit(2.1)
    found = orbit.period / 2, orbit.greatest_peak, orbit.least_gap
    assert found == pytest.approx((362.1, 2.680, 0.3774), rel=3e-3)
    # That stepper's least peak is 1.096. The dip is so brief that frames must be close to catch it.
    run = pdsc.simulate(orbit.cavity, orbit, orbit.period / 2, frame_interval=0.2)
    assert follow_solitons(run.sightings()).peaks.min() == pytest.approx(orbit.least_peak, rel=1e-3)


def test_a_whole_period_brings_the_fields_back_in_the_orbits_frame(breather):
    for orbit in pursuit(2.4), breather:
        run = orbit.run()
        misses = np.linalg.norm(run.signal - run.signal[0], axis=1)
        assert misses[-1] < 0.02 * misses.max()
        assert misses[20:-20].min() > 0.1 * misses.max(), "it would have a shorter period"


def test_a_breather_and_its_multiplier_against_a_perturbed_run(breather):
    assert breather.stable and (breather.exchanges, breather.least_gap) == (1, pytest.approx(1))
    start = pdsc.State(signal=1.01 * breather.state.signal, pump=breather.state.pump)
    run = pdsc.simulate(BREATHING, start, 40, tolerance=1e-8, frame_interval=0.02)
    power = np.mean(np.abs(run.signal) ** 2, axis=1)
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:]))
    slope = (power[tops + 1] - power[tops - 1]) / 2
    bend = power[tops + 1] - 2 * power[tops] + power[tops - 1]
    heights, times = power[tops] - slope**2 / (2 * bend), run.times[tops] - 0.02 * slope / bend
    assert (times[-1] - times[-11]) / 10 == pytest.approx(breather.period, rel=2e-3)
    excess = heights - heights[-5:].mean()
    assert (excess[14] / excess[8]) ** (1 / 6) == pytest.approx(breather.multipliers[0], rel=0.02)
    peaks = [found.peaks[0] for _, found in run.sightings()][-300:]
    expected = breather.least_peak, breather.greatest_peak
    assert (min(peaks), max(peaks)) == pytest.approx(expected, rel=2e-3)


def test_solitons_that_breathe_in_step_are_not_said_to_swap_and_may_be_unstable():
    cavity = pdsc.Cavity(drive=5, detuning=4)
    orbit = periodic_orbit(cavity, pdsc.crystal(cavity, "PN"))
    assert (orbit.exchanges, orbit.outcome) == (1, "unstable")
    # The growing change is odd, so rounding would take long to find it.
    start = pdsc.State(
        signal=orbit.state.signal * np.repeat([1 + 1e-6, 1], 256), pump=orbit.state.pump
    )
    options = {"frame_interval": orbit.period, "frame_delay": orbit.frame_delay, "tolerance": 1e-8}
    run = pdsc.simulate(cavity, start, 7 * orbit.period, **options)
    left, right = (np.abs(run.signal.reshape(-1, 2, 256)) ** 2).sum(axis=2).T
    assert (left - right)[7] / (left - right)[6] == pytest.approx(orbit.multipliers[0], rel=0.03)


def test_a_slowly_warming_ring_is_solved_at_its_thermal_balance():
    cavity = BREATHING.replace(detuning=3.7, signal_heating=1, thermal_time=200)
    orbit = periodic_orbit(cavity, pdsc.crystal(cavity, "P"))
    power = np.mean(np.abs(orbit.run().signal[1:]) ** 2)
    assert orbit.state.theta == pytest.approx(power, rel=2e-3)


def test_young_orbits_have_the_hopf_points_period_and_twice_its_rate(pair, young):
    assert young.end == "bound" and young.values[-1] == 2.4445 and young.events == ()
    assert young.stable.all() and np.all(np.diff(young.values) < 0)
    assert young.periods[0] == pytest.approx(2 * np.pi / pair.events[0].frequency, rel=3e-3)
    for orbit in young.orbits:
        growth = pdsc.stability(pdsc.steady_state(orbit.cavity, "PN")).growth_rate
        rate = np.log(orbit.multipliers[0]) / orbit.period
        assert rate == pytest.approx(-2 * growth, rel=0.05)


@pytest.mark.extended
def test_a_young_breather_has_the_swing_that_precise_steps_keep():
    """A fixed step moves a breather's Hopf point by more than the first orbits lie from it."""
    steady = pdsc.steady_state(pdsc.Cavity(drive=1.8, detuning=3.6), "P")
    branch = pdsc.follow_branch(steady, "detuning", (3.59, 3.62))
    orbits = follow_orbit(branch, branch.events[0], (3.6, 3.6046))
    last = orbits.orbits[-1]
    assert (orbits.end, last.cavity.detuning) == ("bound", 3.6046)
    steady = pdsc.steady_state(last.cavity, steady)
    growth = pdsc.stability(steady, method="dense").growth_rate
    assert np.log(last.multipliers[0]) / last.period == pytest.approx(-2 * growth, rel=0.1)


def test_a_transient_near_a_period_doubling_does_not_double_the_period():
    cavity = pdsc.Cavity(drive=3, detuning=4)
    nearby = pdsc.simulate(cavity, pdsc.crystal(cavity, "P"), 100).final
    orbit = periodic_orbit(cavity.replace(drive=3.15), nearby)
    assert orbit.period == pytest.approx(0.7173, rel=2e-3)
    assert orbit.multipliers[0] == pytest.approx(-0.903 + 0.284j, abs=0.005)
    peaks = usual_figures(orbit)[-1].renderers[0].data_source.data
    assert np.ptp(peaks["x"]) == pytest.approx(orbit.period), "side lobes cut the picture short"


def test_a_branch_stops_when_it_is_told_to(pair):
    hopf, cancel = pair.events[0], threading.Event()
    assert follow_orbit(pair, hopf, (2, 2.5), max_period=10).end == "long period"
    stopped = follow_orbit(pair, hopf, (2, 2.5), cancel=cancel, progress=lambda _: cancel.set())
    assert (stopped.end, len(stopped.orbits)) == ("interrupted", 1)
    with pytest.raises(ConvergenceError, match="other side"):
        follow_orbit(pair, hopf, (hopf.value, 2.5))


@pytest.mark.parametrize(
    ("drives", "multipliers", "kind"),
    [
        ((1, 2, 3), [-1.2], "period doubling"),
        ((1, 2, 3), [0.9 + 0.9j, 0.9 - 0.9j], "torus"),
        ((1, 2, 3), [1.2], "branch"),
        ((1, 2, 1.5), [1.2], "fold"),
    ],
)
def test_an_event_is_named_by_the_multiplier_that_leaves(breather, drives, multipliers, kind):
    orbits = tuple(
        dataclasses.replace(breather, cavity=pdsc.Cavity(drive=drive), multipliers=np.array(each))
        for drive, each in zip(drives, [[0.5], [1.0], multipliers], strict=True)
    )
    branch = OrbitBranch(cavity=BREATHING, parameter="drive", orbits=orbits, end="bound")
    assert [orbit.outcome for orbit in orbits] == ["stable", "marginal", "unstable"]
    assert [(each.kind, each.indices) for each in branch.events] == [(kind, (0, 2))]


def test_a_state_that_settles_has_no_orbit():
    with pytest.raises(ConvergenceError, match="stands still"):
        periodic_orbit(pdsc.Cavity(drive=1.3), pdsc.crystal(pdsc.Cavity(drive=1.3), "P"))
    with pytest.raises(ValueError, match="start must be a State"):
        periodic_orbit(pdsc.Cavity(), "PN")


def test_the_shipped_pursuit_is_solved_again_and_ends_where_a_soliton_dies():
    shipped = shipped_pursuit()
    orbit = periodic_orbit(*shipped.start(6))
    found = orbit.period, orbit.least_peak, orbit.greatest_peak
    expected = shipped.periods[6], shipped.least_peaks[6], shipped.greatest_peaks[6]
    assert found == pytest.approx(expected, rel=1e-3)
    assert shipped.end == "breaks up" and shipped.stable.all()
    cavity, start = shipped.start(-3)
    for change, count in (0.003, 2), (-0.003, 1):
        beside = cavity.replace(drive=shipped.values[-1] + change)
        assert pdsc.find_solitons(beside, pdsc.simulate(beside, start, 900).final).count == count
