import threading

import numpy as np
import pytest

from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.raman import lasing_problem
from pdsc_explorer.model.units import ALN_RING, EXAMPLE_RINGS, ILLUSTRATIVE_RING
from pdsc_explorer.steady.needs import assess, solvable_part, typical_theta
from pdsc_explorer.steady.newton import steady_state
from pdsc_explorer.steady.remedies import find_remedies
from pdsc_explorer.steady.stability import stability
from pdsc_explorer.steady.verdicts import verdict

PAPER = ALN_RING.with_cavity(Cavity())
NIOBATE = ALN_RING.with_cavity(Cavity(chi2=221, walk_off=535, drive=0.143))
NORMAL = ALN_RING.replace(signal_beta2=50e-27, input_power=1e-4)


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
    cavity, steady = remedies[0].device.cavity(), remedies[0].steady
    assert 0.2 < cavity.chi2**2 / cavity.walk_off < 1
    nudged = type(steady.state)(signal=1.02 * steady.state.signal, pump=steady.state.pump)
    after = steady_state(cavity, simulate(cavity, nudged, 30).final)
    assert after.signal_peak == pytest.approx(steady.signal_peak, rel=1e-4)


def test_a_cancelled_verdict_says_that_it_is_unfinished():
    cancel = threading.Event()
    cancel.set()
    assert "unfinished" in verdict(NIOBATE, workers=1, cancel=cancel).summary


@pytest.mark.slow
def test_a_long_ring_is_judged_by_a_part_that_repeats(monkeypatch):
    monkeypatch.setattr("pdsc_explorer.steady.needs._MOST_SOLVED", 8)
    monkeypatch.setattr("pdsc_explorer.steady.verdicts._usual_counts", lambda _: [6])
    ring = ALN_RING.with_cavity(Cavity(round_trip=66.36 * 3, drive=8))
    found = verdict(ring, workers=1)
    assert (found.counts_now, found.repeats) == ((18,), 3)
    assert found.diagram.matches(ring.cavity())
    assert "1/3 of it" in found.summary


def test_a_part_of_a_long_ring_keeps_the_shifts_of_its_own_lines():
    part, repeats = solvable_part(Cavity(round_trip=400, signal_shifts={-6: 1, 7: 2}))
    assert (repeats, part.signal_shifts) == (3, {-2: 1})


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
def test_a_window_ends_where_a_raman_laser_beyond_the_grid_begins():
    ring = ALN_RING.with_cavity(Cavity(raman_fraction=0.12, raman_frequency=40))
    found = verdict(ring, [4], workers=1)
    (region,) = found.diagram.regions
    assert "Raman lasing shortens or closes the window of N = 4" in found.summary
    edge = ring.cavity().replace(detuning=region.detunings[-1], drive=region.drives[-1, -1])
    signal = steady_state(edge, "PPPP").state.signal
    assert lasing_problem(edge.replace(raman_fraction=0.12 * 0.98), signal) is None
    assert "beyond this grid" in lasing_problem(edge.replace(raman_fraction=0.12 * 1.02), signal)


@pytest.mark.slow
def test_a_ring_with_a_strong_crossing_is_told_to_weaken_it():
    ring = ALN_RING.with_cavity(Cavity(signal_shifts={12: 30, 13: -30, 4: 2}))
    (remedy,) = find_remedies(ring, threading.Event())
    before, after = remedy.changes["signal_shifts_mhz"]
    assert 0 < after < before == pytest.approx(30 * 325)
    assert remedy.steady.cavity.signal_shifts[13] == pytest.approx(-after / 325)
