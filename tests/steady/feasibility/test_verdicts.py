import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.searches import random_cavity
from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.raman import lasing_problem
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.examples import ALN_RING, EXAMPLE_RINGS, ILLUSTRATIVE_RING
from pdsc_explorer.steady.atlas import shipped_atlas
from pdsc_explorer.steady.crystals import steady_state
from pdsc_explorer.steady.feasibility.buildable import rebuilt
from pdsc_explorer.steady.feasibility.criteria import assess, typical_theta
from pdsc_explorer.steady.feasibility.remedies import find_remedies
from pdsc_explorer.steady.feasibility.verdicts import Verdict, verdict
from pdsc_explorer.steady.feasibility.windows import classify
from pdsc_explorer.steady.search.branches import crystal_branches
from pdsc_explorer.steady.stability import stability

PAPER = ALN_RING.with_cavity(Cavity())
NIOBATE = ALN_RING.with_cavity(Cavity(chi2=221, walk_off=535, drive=0.143))
NORMAL = ALN_RING.replace(signal_beta2=50e-27, input_power=1e-4)
# An FSR of 100 GHz at a group index of 2.1.
LONG = ALN_RING.replace(round_trip_time=1e-11, length=299792458 / 2.1e11)


def unmet(device):
    return {name for name, need in assess(device).items() if not need.met}


def test_each_need_is_judged():
    assert [unmet(ring) for ring in EXAMPLE_RINGS] == [set(), set()]
    assert "dispersion" in unmet(NORMAL)
    assert unmet(PAPER.driven(1.0024 * 1000**0.5, 2)) == {"power"}
    assert assess(PAPER)["power"].value == pytest.approx((2.5 / 1.0024) ** 2, rel=1e-4)
    assert assess(NIOBATE)["bite"].value == pytest.approx(221**2 / 535)
    assert {"bite"} <= unmet(NIOBATE) <= {"bite", "power"}
    assert "mismatch" in unmet(ALN_RING.with_cavity(Cavity(phase_mismatch=-30)))
    assert "no power" in assess(ALN_RING.replace(chi2=0, walk_off=0))["power"].found


@pytest.mark.slow
def test_a_window_is_the_known_range_in_laboratory_units():
    shares = []
    found = verdict(PAPER, [4], workers=1, progress=shares.append)
    (window,) = found.windows
    milliwatts = [PAPER.input_power * 1e3 * (drive / 2.5) ** 2 for drive in (4.6267, 6.18)]
    assert window.powers_there_mw == pytest.approx(milliwatts, rel=0.007)
    assert window.device.quoted()["detuning_mhz"] == pytest.approx(650)
    assert window.detunings_mhz[0] < 650 < window.detunings_mhz[1]
    assert stability(steady_state(window.device.cavity(), "PPPP")).stable
    assert (found.hosts_crystals, found.counts_now, found.remedies) == (True, (), ())
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_the_second_ring_hosts_a_crystal_as_it_is_driven():
    assert stability(steady_state(ILLUSTRATIVE_RING.cavity(), "PP")).stable


@pytest.mark.slow
def test_a_normal_ring_is_told_what_it_does_and_what_to_change():
    found = verdict(NORMAL, [4], workers=1)
    assert not found.hosts_crystals
    assert "below threshold" in found.instead
    (remedy,) = found.remedies
    assert remedy.changes == {"signal_d2_mhz": pytest.approx((-5.72, 5.72), abs=0.01)}


@pytest.mark.slow
def test_a_niobate_ring_is_told_to_lessen_its_bite_and_the_advice_holds_in_a_run():
    remedies = find_remedies(NIOBATE, threading.Event())
    assert {*remedies[0].changes} == {"chi2_per_sqrt_w_m"}
    assert not any("signal_d2_mhz" in remedy.changes for remedy in remedies)
    for remedy in remedies:
        assert remedy.device.input_power <= 2
        assert abs(remedy.device.walk_off) * 299792458 <= 0.5  # the group indices' difference
        assert remedy.device.chi2 <= NIOBATE.chi2
    cavity, steady = remedies[0].device.cavity(), remedies[0].steady
    assert 0.2 < cavity.chi2**2 / cavity.walk_off < 1
    nudged = type(steady.state)(signal=1.02 * steady.state.signal, pump=steady.state.pump)
    after = steady_state(cavity, simulate(cavity, nudged, 30).final)
    assert after.signal_peak == pytest.approx(steady.signal_peak, rel=1e-4)


def test_ctrl_c_during_the_advice_keeps_what_is_known(monkeypatch):
    def press_ctrl_c(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("pdsc_explorer.steady.feasibility.verdicts.find_remedies", press_ctrl_c)
    found = verdict(NORMAL, workers=1)
    assert "a run from noise" in found.instead
    assert found.diagram.stop_reason == "interrupted"


def test_a_cancelled_verdict_says_that_it_is_unfinished():
    cancel = threading.Event()
    cancel.set()
    assert "unfinished" in verdict(NIOBATE, workers=1, cancel=cancel).summary


@pytest.mark.slow
def test_a_long_ring_is_judged_whole():
    found = verdict(LONG, [12], workers=1)
    assert {row.outcome for row in found.diagram.rows if row.detuning > 1} == {"unstable"}
    for window in found.windows:
        assert stability(steady_state(window.device.cavity(), "P" * 12), method="dense").stable
    assert {*find_remedies(LONG, threading.Event())[0].changes} == {"fsr_ghz"}
    # Half of the ring would hold them.
    half = LONG.cavity().replace(round_trip=LONG.cavity().round_trip / 2)
    assert crystal_branches(half, "P" * 6, coarse=True, scope="first stretch").outcome == "stable"


@pytest.mark.slow
def test_a_wave_along_the_whole_of_a_long_ring_is_seen():
    cavity = LONG.cavity().replace(drive=4.6882)
    modes = stability(steady_state(cavity, "P" * 12), modes=0)
    assert modes.eigenvalues[0] == pytest.approx(0.00103 + 0.00167j, abs=1e-5)
    assert classify(cavity, 12) == ""


@pytest.fixture(scope="module")
def pair():
    return verdict(ALN_RING, [2], workers=1)


@pytest.mark.slow
def test_the_pairs_window_reaches_its_corner(pair):
    (window,) = pair.windows
    detuning = ALN_RING.from_lab("detuning", 1056)
    for milliwatts, counts in (600, (2,)), (665, (2,)), (715, ()):
        assert pair.diagram.counts_at(ALN_RING.from_lab("drive", milliwatts), detuning) == counts
    assert window.powers_mw[1] > 684


@pytest.mark.slow
def test_a_windows_edges_are_good_to_three_per_cent_between_its_rows(pair):
    region = max(pair.diagram.regions, key=lambda each: len(each.detunings))
    gaps = np.diff(region.detunings)
    for row in np.flatnonzero(gaps > 0.1):
        cavity = ALN_RING.cavity().replace(detuning=region.detunings[row] + gaps[row] / 2)
        stretch = crystal_branches(cavity, "PP", coarse=True, scope="first branch").stretches[0]
        drawn = region.drives[row : row + 2, [0, -1]].mean(axis=0)
        assert drawn**2 == pytest.approx([stretch.low**2, stretch.high**2], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("milliwatts", "megahertz", "count", "growth"),
    [(72, 244, 2, -0.009), (428, 488, 4, 0.0033), (72, 1219, 1, 0.035)],
)
def test_the_present_setting_is_solved(pair, milliwatts, megahertz, count, growth):
    drive = ALN_RING.from_lab("drive", milliwatts)
    ring = ALN_RING.driven(drive, ALN_RING.from_lab("detuning", megahertz))
    modes = stability(steady_state(ring.cavity(), "P" * count))
    assert modes.growth_rate == pytest.approx(growth, rel=0.1)
    # The map is the pair's, and so can have no say in the answer.
    found = replace(pair, diagram=replace(pair.diagram, counts=(2, count))).at(ring)
    assert (count in found.counts_now) == (growth < 0)
    assert f"At {milliwatts} mW and {megahertz} MHz" in found.summary


@pytest.mark.slow
def test_a_verdict_is_only_for_its_own_ring(pair):
    assert (pair.counts_now, pair.marginal_now) == ((2,), ())
    assert "covered only N = 2" in pair.summary
    with pytest.raises(ValueError, match="this verdict's ring"):
        pair.at(ILLUSTRATIVE_RING)
    lossy = replace(pair, device=ALN_RING.replace(pump_loss=2 * np.pi * 1e11))
    assert lossy.summary.startswith("The mean-field model does not apply")


@pytest.mark.slow
def test_a_ring_that_hosts_other_counts_is_not_told_to_change():
    (remedy,) = verdict(ALN_RING, [30], workers=1).remedies
    assert remedy.changes == {}
    assert "only the laser and the number of solitons. Then 3 solitons are stable" in remedy.advice


def test_a_lone_soliton_that_was_asked_for_is_an_answer():
    ring = ALN_RING.driven(1.3, 2)
    blank = replace(shipped_atlas().phases, cavity=ring.cavity(), counts=(1,), regions=(), rows=())
    summary = Verdict(device=ring, diagram=blank).at(ring).summary
    assert summary.startswith("This ring hosts a single soliton; no more were tried.")
    assert summary.endswith("N = 1 is stable.")


@pytest.mark.slow
def test_a_fast_pulse_that_noise_would_destroy_is_not_recommended():
    cavity, _ = random_cavity(1, 12)
    fragile = cavity.replace(drive=2.3235)
    assert stability(steady_state(fragile, "P")).outcome == "stable"
    assert (classify(fragile, 1), classify(cavity.replace(drive=1), 1)) == ("", "stable")


@pytest.mark.slow
def test_rolls_are_not_called_a_crystal():
    ring = Device.from_quoted(
        **{"wavelength_nm": 1560, "fsr_ghz": 450, "group_index": 2.1, "signal_q": 1.2e6},
        **{"pump_linewidth_mhz": 2000, "walk_off_ps_per_mm": 0.45, "chi2_per_sqrt_w_m": 120},
        **{"signal_beta2_fs2_per_mm": -60, "pump_beta2_fs2_per_mm": 80, "power_mw": 88.1},
        **{"signal_kerr_per_w_m": 0.8, "pump_kerr_per_w_m": 1.6, "detuning_mhz": 40.036},
    )
    found = verdict(ring, [2], workers=1)
    assert (found.counts_now, found.rolls_now) == ((), (2,))
    assert "N = 2 is stable only as Turing rolls" in repr(found)
    (window,) = found.windows
    assert steady_state(window.device.cavity(), "PP").pattern == "PP"


def test_a_verdict_needs_a_count():
    with pytest.raises(ValueError, match="counts must list at least one"):
        verdict(ALN_RING, counts=[])


@pytest.mark.slow
def test_nothing_buildable_is_said_so():
    found = verdict(ALN_RING.replace(chi2=0), [2], workers=1)
    assert found.remedies == ()
    assert "No buildable change was found" in found.summary
    assert (
        f"Of {len(found.diagram.rows)} searches, {len(found.diagram.rows)} found none"
        in found.summary
    )


def test_a_coupler_leaves_the_rings_own_loss_alone():
    ring = ALN_RING.with_cavity(Cavity(loss_ratio=0.3))
    changed = rebuilt(ring, {"pump_loss": 4 * ring.pump_loss, "length": 2 * ring.length})
    assert changed.pump_coupling == pytest.approx(1 - 0.5 / 4)
    assert changed.length / changed.round_trip_time == ring.length / ring.round_trip_time


def test_the_needs_of_a_warm_ring_are_judged_where_it_has_moved_to():
    cavity = Cavity(drive=6.5, signal_heating=30, pump_heating=100)
    fields = steady_state(Cavity(drive=6.5), "PPPPP").state
    theta = np.mean(30 * abs(fields.signal) ** 2 + 100 * abs(fields.pump) ** 2)
    assert typical_theta(cavity, 5, np.array([2.0])) == pytest.approx([theta], rel=0.15)
    assert unmet(ALN_RING.with_cavity(cavity.replace(detuning=2 + theta))) == set()
    assert "detuning" in unmet(ALN_RING.with_cavity(cavity.replace(detuning=1)))


@pytest.mark.slow
def test_a_warm_rings_window_is_found_far_beyond_the_cold_ones():
    ring = ALN_RING.with_cavity(Cavity(detuning=13, signal_heating=30, thermal_time=4000))
    (window,) = verdict(ring, [4], workers=1).windows
    warm = steady_state(cavity := window.device.cavity(), "PPPP")
    cold = Cavity(drive=cavity.drive, detuning=cavity.detuning - warm.state.theta)
    assert cavity.detuning > 10
    assert stability(steady_state(cold, "PPPP")).stable


@pytest.mark.slow
def test_a_window_ends_where_a_raman_laser_far_beyond_the_grid_begins():
    ring = ALN_RING.with_cavity(Cavity(raman_fraction=0.012, raman_frequency=400))
    found = verdict(ring, [4], workers=1)
    region = max(found.diagram.regions, key=lambda each: len(each.detunings))
    assert "Raman lasing sets in on part or all of the branches of N = 4" in found.summary
    edge = ring.cavity().replace(detuning=region.detunings[-1], drive=0.999 * region.drives[-1, -1])
    signal = steady_state(edge, "PPPP").state.signal
    assert lasing_problem(edge.replace(raman_fraction=0.012 * 0.98), signal) is None
    assert "beyond this grid" in lasing_problem(edge.replace(raman_fraction=0.012 * 1.02), signal)


@pytest.mark.slow
def test_a_ring_with_a_strong_crossing_is_told_to_weaken_it():
    shifts = {12: 30, 13: -30, 4: 2}
    # These alone only pin the solitons at uneven gaps.
    ring = ALN_RING.with_cavity(Cavity(signal_shifts=shifts))
    assert find_remedies(ring, threading.Event())[0].changes == {}
    ring = ALN_RING.with_cavity(Cavity(signal_shifts=shifts | {3: -5, -5: 5}))
    (remedy,) = find_remedies(ring, threading.Event())
    before, after = remedy.changes["signal_shifts_mhz"]
    assert 0 < after < before == pytest.approx(30 * 325)
    assert remedy.steady.cavity.signal_shifts[13] == pytest.approx(-after / 325)
