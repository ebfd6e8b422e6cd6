import threading

import pytest

from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.units import ALN_RING, EXAMPLE_RINGS, ILLUSTRATIVE_RING
from pdsc_explorer.steady.needs import assess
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
