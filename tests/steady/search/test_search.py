"""The one search, and that everything built on it gives the same answer."""

import threading

import numpy as np
import pytest

from benchmarks import searches
from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.resolution import ResolutionWarning
from pdsc_explorer.steady.atlas import shipped_atlas
from pdsc_explorer.steady.bifurcations import bifurcation_diagram
from pdsc_explorer.steady.continuation import follow_branch
from pdsc_explorer.steady.crystals import (
    nearest_stable_crystal,
    stable_crystal,
    steady_state,
    suitable_drive,
)
from pdsc_explorer.steady.phases import phase_diagram
from pdsc_explorer.steady.search import branches as search
from pdsc_explorer.steady.search import following, rows
from pdsc_explorer.steady.search.branches import crystal_branches
from pdsc_explorer.steady.search.findings import SearchError
from pdsc_explorer.steady.stability import is_stable, stability


def cavity_of(*values):
    names = ["chi2", "walk_off", "detuning", "phase_mismatch", "loss_ratio", "dispersion_ratio"]
    return Cavity(**dict(zip([*names, "kerr_ratio", "round_trip"], values, strict=True)))


FAST = cavity_of(28.7, 2588, 0.63, -3.2, 3.88, -1.2, 0.5, 167)
# Each range was confirmed by a separate solver, or by a dense eigenvalue solve.
RANGES = [
    (cavity_of(8.6, 249, 2.91, 7.4, 2.44, 0.7, 1.7, 78), 2, 3.93, 4.20),
    (cavity_of(16.6, 4206, 4.3, 3.5, 0.78, -1.2, 1.3, 57), 3, 7.34, 7.85),
    (FAST, 4, 3.76, 5.57),
    (cavity_of(15.3, -239, 5.72, -5.1, 2.09, 2.6, 1, 71), 1, 1.09, 1.67),
    (cavity_of(26.9, 813, 2.17, 6.1, 2.66, 2.1, 3.9, 40), 1, 0.59, 1.92),
    (Cavity(detuning=0.25), 8, 4.47, 5.73),
]


def coarse_row(cavity, count):
    ends = cavity.detuning, cavity.detuning + 0.001
    diagram = phase_diagram(cavity, [count], ends, rows=2, coarse=True, workers=1)
    assert diagram.failures == ()
    return [each.drives[0, [0, -1]] for each in diagram.regions if each.detunings[0] == ends[0]]


def is_stable_at(cavity, drive, count):
    return stability(steady_state(cavity.replace(drive=drive), "P" * count), modes=0).stable


@pytest.mark.slow
@pytest.mark.parametrize(("cavity", "count", "low", "high"), RANGES)
def test_every_search_finds_a_known_range(cavity, count, low, high):
    assert any(edges == pytest.approx([low, high], abs=0.01) for edges in coarse_row(cavity, count))
    drive = suitable_drive(cavity, count)
    assert low < drive < high
    assert is_stable_at(cavity, drive, count)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "count", "drive"),
    [
        ({"walk_off": 200}, 2, 0.997),
        ({"phase_mismatch": -40}, 3, 3.535),
        ({"walk_off": 0, "phase_mismatch": 60}, 2, 5.69),
        ({"detuning": 0.1875}, 6, 3.1),
        ({"detuning": 0.1875}, 2, 0.68),
    ],
)
def test_narrow_ranges_are_found(changes, count, drive):
    cavity = Cavity(**changes)
    stretches = crystal_branches(cavity, "P" * count, coarse=True).stretches
    assert any(each.low < drive < each.high for each in stretches)
    assert is_stable_at(cavity, suitable_drive(cavity, count), count)


@pytest.mark.slow
@pytest.mark.parametrize(("index", "low", "high"), [(34, 1.39, 1.431), (165, 2.944, 3.06)])
def test_a_range_within_one_coarse_step_is_found(index, low, high):
    cavity, count = searches.random_cavity(0, index)
    (stretch,) = crystal_branches(cavity, "P" * count, coarse=True, scope="first branch").stretches
    assert (stretch.low, stretch.high) == pytest.approx((low, high), abs=0.003)
    verdicts = [is_stable_at(cavity, x, count) for x in (0.99 * low, stretch.middle, 1.01 * high)]
    assert verdicts == [False, True, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cavity", "pattern", "peak"),
    [
        (Cavity(drive=0.89, detuning=0.25), "P", 0.653),
        (Cavity(drive=0.737, detuning=0.125), "PP", 0.334),
        (FAST.replace(drive=4.0964), "PPPP", 1.307),
    ],
)
def test_of_several_steady_states_the_stable_one_is_given(cavity, pattern, peak):
    steady = steady_state(cavity, pattern)
    assert steady.signal_peak == pytest.approx(peak, abs=1e-3)
    assert stability(steady).outcome == "stable"


@pytest.mark.slow
def test_a_fast_pulse_beyond_the_single_solitons_fold_survives_a_noisy_run():
    steady = steady_state(Cavity(drive=2.3), "P")
    assert steady.frame_delay > 2.5 * steady_state(Cavity(drive=2.1), "P").frame_delay
    run = simulate(steady.cavity, steady.state, 150, noise_floor=1e-5)
    assert np.abs(run.final.signal).max() == pytest.approx(steady.signal_peak, rel=5e-3)
    assert run.frame_delays[-1] == pytest.approx(steady.frame_delay, rel=1e-3)


def shipped_rows(count):
    """Return the detuning, and the middle drive, of every row of a crystal's regions."""
    regions = [each for each in shipped_atlas().phases.regions if each.count == count]
    rows = [zip(each.detunings, each.drives.mean(axis=1), strict=True) for each in regions]
    return sorted((float(detuning), float(drive)) for row in rows for detuning, drive in row)


def assert_all_searches_agree(count, detuning, drive):
    cavity = Cavity(detuning=detuning)
    stretches = crystal_branches(cavity, "P" * count, coarse=True).stretches
    assert any(each.low < drive < each.high for each in stretches), (detuning, drive)
    assert is_stable_at(cavity, drive, count), (detuning, drive)
    suited = suitable_drive(cavity, count)
    assert any(each.low < suited < each.high for each in stretches), (detuning, suited)


@pytest.mark.slow
@pytest.mark.parametrize("count", [pytest.param(1, marks=pytest.mark.extended), *range(2, 9)])
def test_all_searches_agree_in_the_middle_of_each_shipped_region(count):
    for region in shipped_atlas().phases.regions:
        if region.count == count:
            row = len(region.detunings) // 2
            assert_all_searches_agree(count, region.detunings[row], region.drives[row].mean())


@pytest.mark.extended
@pytest.mark.parametrize("count", range(1, 9))
def test_all_searches_agree_on_every_shipped_row(count):
    for detuning, drive in shipped_rows(count):
        assert_all_searches_agree(count, detuning, drive)


@pytest.mark.slow
@pytest.mark.parametrize("index", [2, 5, 9, 10, 13, 17, 56, 61])
def test_brute_force_finds_nothing_more(index):
    result = searches.survey_one((0, index))
    assert (result.missed, result.false, result.incomplete) == ([], [], False)
    assert bool(result.reference) == (index != 9)


@pytest.mark.slow
@pytest.mark.parametrize(("index", "drives"), [(144, [1.1982, 1.2735]), (165, [1.5041, 1.5579])])
def test_a_fast_pulse_is_found_beside_a_soliton_with_a_side_peak(index, drives):
    # Brute force found these drives.
    assert searches.compare(*searches.random_cavity(1, index), drives).missed == []


@pytest.mark.slow
def test_a_stretch_that_a_small_kick_destroys_is_fragile_and_not_stable():
    cavity, _ = searches.random_cavity(1, 12)
    found = crystal_branches(cavity, "P", coarse=True)
    (fragile,) = [each for each in found.fragile if each.low < 2.32 < each.high]
    assert is_stable_at(cavity, fragile.middle, 1)
    assert not searches.holds(cavity.replace(drive=fragile.middle), 1)
    assert all(searches.holds(cavity.replace(drive=each.middle), 1) for each in found.stretches)
    assert round(fragile.low, 2) == 2.30
    assert f"and fragile from {fragile.low:.4g} to" in found.summary
    assert stable_crystal(cavity.replace(drive=fragile.middle), "P") is None


@pytest.mark.slow
@pytest.mark.parametrize(("detuning", "count", "drive"), [(3, 6, 10.7), (2.75, 8, 13.37)])
def test_a_lull_in_breathing_is_not_stepped_over(detuning, count, drive):
    cavity = Cavity(detuning=detuning)
    stretches = crystal_branches(cavity, "P" * count, coarse=True).stretches
    assert any(each.low < drive < each.high for each in stretches)
    assert stability(steady_state(cavity.replace(drive=drive), "P" * count), method="dense").stable


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shifts", "detuning", "pattern", "low", "high"),
    [
        ({4: 3, -7: -2}, 2.2, "PPNN", 6.72, 8.51),
        ({4: 3, -7: -2}, 2.2, "PPN", 5.36, 6.42),
        ({5: -1}, 2.2, "PPN", 4.31, 5.73),
        ({-8: -2.4}, 2, "PP", 2.45, 4.37),
    ],
)
def test_a_crystal_pinned_at_uneven_gaps_is_found(shifts, detuning, pattern, low, high):
    # Each range was followed from the end of a long noisy run.
    cavity = Cavity(detuning=detuning, round_trip=50, signal_shifts=shifts)
    edges = [(x.low, x.high) for x in crystal_branches(cavity, pattern, coarse=True).stretches]
    assert pytest.approx((low, high), abs=0.015) in edges
    steady = steady_state(cavity.replace(drive=0.2 * low + 0.8 * high), pattern)
    assert (steady.pattern, stability(steady).outcome) == (pattern, "stable")


@pytest.mark.slow
def test_a_refusal_names_a_drive_that_holds_the_very_pattern():
    with pytest.raises(SearchError, match="Try drive = ") as caught:
        steady_state(Cavity(drive=0.3), "PPN")
    drive = float(str(caught.value).rpartition(" ")[2].rstrip("."))
    assert stability(steady_state(Cavity(drive=drive), "PPN")).stable


def test_a_soliton_that_vacuum_noise_breaks_up_is_not_recommended():
    cavity = cavity_of(8, 127, 1.2, -3, 5.2, -1, 2, 60).replace(drive=1.25)
    steady = steady_state(cavity, "P")
    run = simulate(cavity, steady.state, 300, noise_floor=3.5e-5)
    assert np.ptp(np.abs(run.signal).max(axis=1)) > 0.2 * steady.signal_peak
    assert (stability(steady).stable, stable_crystal(cavity, "P")) == (True, None)


@pytest.mark.slow
def test_an_edge_is_located_where_one_mode_overtakes_a_nearly_neutral_one():
    cavity, count = searches.random_cavity(0, 64)
    (stretch,) = crystal_branches(cavity, "PP", coarse=True, scope="first branch").stretches
    verdicts = [is_stable_at(cavity, share * stretch.low, count) for share in (0.997, 1.003)]
    assert verdicts == [False, True]


@pytest.mark.slow
def test_a_slow_growth_that_the_rough_model_takes_for_a_fast_decay_is_seen():
    cavity, count = searches.random_cavity(0, 88)
    steady = steady_state(cavity.replace(drive=5.52), "P" * count)
    assert stability(steady, method="dense").growth_rate == pytest.approx(0.0136, abs=2e-4)
    assert not is_stable(steady)
    stretches = crystal_branches(cavity, "P" * count, coarse=True).stretches
    assert not any(each.low < 5.52 < each.high for each in stretches)


@pytest.mark.slow
def test_a_damped_mode_whose_iteration_diverges_is_not_taken_for_a_growing_one():
    cavity, count = searches.random_cavity(2, 183)
    steady = steady_state(cavity.replace(drive=suitable_drive(cavity, count)), "P" * count)
    assert (is_stable(steady), stability(steady, method="dense").stable) == (True, True)


@pytest.mark.slow
def test_a_cavity_whose_only_stretch_is_fragile_has_no_suitable_drive():
    with pytest.raises(SearchError, match="does not return from a small kick") as caught:
        suitable_drive(*searches.random_cavity(1, 51))
    assert caught.value.outcome == "fragile"


@pytest.mark.slow
@pytest.mark.parametrize(("detuning", "count"), [(2, 5), (0.75, 3), (3.5, 2)])
def test_a_narrower_scope_follows_less_of_the_same_stretches(detuning, count):
    cavity = Cavity(detuning=detuning)
    whole, branch, stretch = (
        crystal_branches(cavity, "P" * count, coarse=True, scope=each) for each in search.SCOPES
    )
    edges = [(x.low, x.high) for x in whole.stretches if x.branch is whole.main_branch]
    assert np.allclose([(x.low, x.high) for x in branch.stretches], edges, rtol=1e-3)
    drive = stretch.example().cavity.drive
    assert any(1.045 * low < drive < high / 1.045 for low, high in edges)
    lengths = [len(each.main_branch.values) for each in (stretch, branch, whole)]
    assert lengths[0] <= lengths[1] < lengths[2]


def test_a_row_whose_search_fails_with_an_error_is_cut_short(monkeypatch):
    def fail(*_, **__):
        raise MemoryError("no room")

    monkeypatch.setattr(rows, "crystal_branches", fail)
    diagram = phase_diagram(Cavity(), [2], (1, 2), rows=2, workers=1)
    assert [row.outcome for row in diagram.rows] == ["cut short", "cut short"]
    assert diagram.failures[0] == "N = 2 at δ = 1: cut short: MemoryError: no room"


@pytest.mark.slow
def test_unstable_not_found_and_cut_short_are_three_answers(monkeypatch):
    def outcomes(cavity):
        with pytest.raises(SearchError) as caught:
            suitable_drive(cavity, 4)
        ends = cavity.detuning, cavity.detuning + 0.001
        diagram = phase_diagram(cavity, [4], ends, rows=2, coarse=True, workers=1)
        assert diagram.regions == ()
        assert ("cut short" in str(caught.value)) == (caught.value.outcome == "cut short")
        return caught.value.outcome, {row.outcome for row in diagram.rows}, len(diagram.failures)

    assert outcomes(Cavity(detuning=5)) == ("unstable", {"unstable"}, 0)
    assert outcomes(Cavity(signal_dispersion=-1)) == ("not found", {"not found"}, 2)
    assert outcomes(Cavity(round_trip=1e6)) == ("cut short", {"cut short"}, 2)
    monkeypatch.setattr(following, "_MOST_STEPS", 1)
    assert outcomes(Cavity(detuning=5.0123)) == ("cut short", {"cut short"}, 2)


@pytest.mark.slow
def test_a_cancelled_search_is_cut_short_and_not_remembered():
    cancel, cavity = threading.Event(), Cavity(detuning=2.0123)
    cancel.set()
    assert crystal_branches(cavity, "PPPPPP", coarse=True, cancel=cancel).outcome == "cut short"
    assert crystal_branches(cavity, "PPPPPP", coarse=True).outcome == "stable"


@pytest.mark.slow
def test_the_bifurcation_diagram_has_every_stable_branch():
    diagram = bifurcation_diagram(Cavity(detuning=0.5), [3], coarse=True, workers=1)
    stretches = crystal_branches(diagram.cavity, "PPP", coarse=True).stretches
    assert [curve.label for curve in diagram.curves] == ["(v)", "(v) b"]
    for curve, stretch in zip(diagram.curves, stretches, strict=True):
        assert curve.drives[curve.stable][[0, -1]].tolist() == [stretch.low, stretch.high]


@pytest.mark.slow
def test_a_point_just_outside_a_stretch_is_moved_into_it():
    assert 2.446 < nearest_stable_crystal(Cavity(drive=2.43), "PP").cavity.drive < 2.48
    assert nearest_stable_crystal(Cavity(drive=2.6), "PP").cavity.drive == 2.6
    assert nearest_stable_crystal(Cavity(detuning=5), "PPPP") is None


@pytest.mark.slow
def test_the_grid_holds_lines_that_fourth_order_dispersion_gives_gain():
    cavity = Cavity(drive=2.8, signal_fourth_order=0.0015)
    steady = steady_state(cavity, "PP")
    modes = stability(steady)
    assert modes.eigenvalues[0] == pytest.approx(0.071 + 10.5j, abs=0.05)
    assert modes.growth_rate == pytest.approx(0.071, abs=1e-3)
    assert np.abs(np.fft.fft(modes.modes[0].signal)).argmax() in (273, steady.state.points - 273)

    narrow = steady_state(cavity, "PP", points=512)
    with pytest.warns(ResolutionWarning, match="512 points does not hold the signal's line 273"):
        modes = stability(narrow)
    assert (modes.outcome, modes.growth_rate < 0) == ("unstable", True)
    assert modes.beyond_grid == pytest.approx(0.071, abs=0.01)
    assert not follow_branch(narrow, "drive", (2.79, 2.81), step=0.5).stable.any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdsc_explorer.model.raman.RamanLasingWarning")
def test_a_raman_line_near_threshold_is_solved_and_not_only_estimated():
    # The estimate has 1.07 times as much gain as loss here; a run shows the line to die away.
    cavity = Cavity(drive=4.2, raman_fraction=0.21, raman_frequency=30, raman_damping=0.3)
    assert stability(steady_state(cavity, "PPP"), modes=0).stable
    with pytest.warns(ResolutionWarning, match="does not hold"):
        assert stability(steady_state(cavity, "PPP", points=512), modes=0).stable
    (stretch,) = crystal_branches(cavity, "PPP", coarse=True, scope="first stretch").stretches
    assert stretch.low < 4.2 < stretch.high


@pytest.mark.slow
def test_a_rate_within_the_error_of_zero_is_marginal():
    cavity = Cavity(walk_off=0, phase_mismatch=60)
    outcomes = {x: stability(steady_state(cavity.replace(drive=x), "PP")) for x in (5.69, 5.8, 7)}
    assert [each.outcome for each in outcomes.values()] == ["marginal", "marginal", "unstable"]
    assert "marginal" in repr(outcomes[5.69])
    assert stability(steady_state(Cavity(), "PP")).outcome == "stable"


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("cavity", lambda: crystal_branches(None, "P")),
        ("pattern", lambda: crystal_branches(Cavity(), "PQ")),
        ("scope", lambda: crystal_branches(Cavity(), "P", scope="some")),
        ("cancel", lambda: crystal_branches(Cavity(), "P", cancel=True)),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(ValueError, match=name):
        call()
