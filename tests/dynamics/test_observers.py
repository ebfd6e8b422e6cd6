"""The one stepping loop, its observers, and the problems that every caller must pass on."""

import math

import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.dynamics import AtTimes, RegimeWatch, writing_map
from pdsc_explorer.model import RamanLasingWarning

LASING = pdsc.Cavity(drive=6.5, raman_fraction=0.3, raman_frequency=30)


@pytest.fixture
def pair():
    return pdsc.Simulation(pdsc.Cavity(), pdsc.crystal(pdsc.Cavity(), "PN"))


def test_a_function_sees_each_stretch_and_the_loop_lands_where_asked(pair):
    seen, kept = [], []
    appointments = AtTimes([0.25, 2.5, 9], lambda now: kept.append(now.time))
    assert pair.run_until(3, lambda now: seen.append(now.time), appointments) is False
    assert (seen, kept) == ([0.25, 1.25, 2.25, 2.5, 3], [0.25, 2.5])


def test_the_first_true_result_stops_the_run_at_once(pair):
    seen = []
    assert pair.run_until(9, lambda now: now.time >= 2, lambda now: seen.append(now.time)) is True
    assert (pair.time, seen) == (2, [1])


def test_a_watch_stops_at_a_crystal_and_names_it(pair):
    watch = RegimeWatch()
    assert (watch.regime, watch.kind) == (None, "")
    assert pair.run_until(100, watch)
    assert (watch.regime.name, watch.regime.settled) == ("2-soliton crystal", True)


def test_a_stretch_as_short_as_a_rounding_error_is_taken(pair):
    pair.run_until(1, AtTimes([0.3, 3 * 0.1], lambda _: False))
    assert pdsc.find_solitons(pair.cavity, pair.state).pattern in ("PN", "NP")
    assert pair.time == 1


@pytest.mark.parametrize(("arguments", "name"), [([math.nan], "end"), ([1, "x"], "observers")])
def test_bad_arguments_are_named(pair, arguments, name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        pair.run_until(*arguments)


@pytest.mark.filterwarnings("error")
def test_the_loop_records_lasing_without_warning_and_a_sweep_tells_what_simulate_does():
    start = pdsc.crystal(LASING, "PPPPP")
    with pytest.warns(RamanLasingWarning) as caught:
        pdsc.simulate(LASING, start, 4, frame_interval=1)
    (told,) = (str(each.message) for each in caught)
    simulation = pdsc.Simulation(LASING, start)
    simulation.run_until(4)
    assert simulation.problems() == {RamanLasingWarning: told}
    table = pdsc.sweep(
        LASING, {"drive": [6.5]}, start="PPPPP", duration=4, noise_floor=0, workers=1
    )
    assert table.warning.item() == told


def test_a_writing_map_warns_once_for_all_its_attempts():
    start = pdsc.crystal(LASING, "PPPPP")
    with pytest.warns(RamanLasingWarning) as caught:
        writing_map(LASING, start, "PPPPP", strengths=[0, 1], durations=[1], workers=1)
    assert [each.category for each in caught] == [RamanLasingWarning]
