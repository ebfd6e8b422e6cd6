"""What papers quote: partial Qs, a radius, g0 and n₂; and `replace` in laboratory units."""

import itertools
import math

import numpy as np
import pytest
from scipy.constants import c, hbar

import pdsc_explorer as pdsc
from pdsc_explorer.model.equations import rates
from pdsc_explorer.model.units.examples import ALN_RING

PAPER = {
    "wavelength_nm": 1560,
    "radius_um": 60,
    "group_index": 2.2,
    "signal_intrinsic_q": 1.2e6,
    "signal_coupling_q": 4e5,
    "pump_intrinsic_q": 2e5,
    "pump_coupling_q": 3e5,
    "g0_khz": 80,
    "n2_m2_per_w": 2.3e-19,
    "signal_mode_area_um2": 1.2,
    "pump_mode_area_um2": 0.8,
    "signal_d2_mhz": 6,
    "pump_d2_mhz": -4,
    "walk_off_ps_per_mm": 0.4,
    "power_mw": 100,
    "detuning_mhz": 0,
}
RING = pdsc.Device.from_quoted(**PAPER)
# The same ring in the symbols of coupled-mode theory, with the energy decay rates κ.
OMEGA, G0 = 2 * math.pi * c / 1560e-9, 2 * math.pi * 80e3
KAPPA_A, KAPPA_B, KAPPA_B_EX = OMEGA / 3e5, 2 * OMEGA / 1.2e5, 2 * OMEGA / 3e5
LOSSES = {"signal_intrinsic_q": 1.2e6, "signal_coupling_q": 4e5, "signal_q": 3e5}
LOSSES["signal_coupling"] = 0.75


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_a_radius_and_partial_qs_have_their_meaning():
    expected = {"fsr_ghz": c / (2.2 * 2 * math.pi * 60e-6) / 1e9, "pump_q": 1.2e5}
    expected |= LOSSES | {"pump_coupling": 0.4, "radius_um": 60, "g0_khz": 80}
    assert RING.quoted(expected) == close(expected)


@pytest.mark.parametrize("names", [*itertools.combinations(LOSSES, 2), tuple(LOSSES)])
def test_any_two_losses_give_the_others(names):
    chosen = {name: LOSSES[name] for name in names}
    built = pdsc.Device.from_quoted(**PAPER | dict.fromkeys(LOSSES) | chosen)
    for ring in (built, ALN_RING.replace(**chosen)):
        assert ring.quoted(LOSSES) == close(LOSSES)


def test_rounded_qs_of_an_overcoupled_ring_agree():
    ring = RING.replace(signal_intrinsic_q=5e6, signal_coupling_q=1e5, signal_q=9.8e4)
    assert ring.signal_coupling == close(50 / 51)


def test_a_ring_may_have_no_intrinsic_loss():
    ring = RING.replace(signal_q=7e5, signal_coupling_q=7e5)
    assert ring.signal_coupling == close(1)
    lossless = RING.replace(signal_coupling=1)
    assert lossless.quoted("signal_intrinsic_q") == {"signal_intrinsic_q": math.inf}
    assert lossless.replace(signal_coupling_q=1e5).quoted("signal_q") == close({"signal_q": 1e5})


def test_g0_gives_the_degenerate_oscillators_threshold():
    # The gain 2 g0 |b| meets κ_a/2, and a resonant pump holds |b|² = 4 κ_ex P/(ħω_b κ_b²).
    photons = (KAPPA_A / (4 * G0)) ** 2
    watts = photons * hbar * 2 * OMEGA * KAPPA_B**2 / (4 * KAPPA_B_EX)
    ring = RING.replace(signal_kerr=1e-7, pump_kerr=0)
    assert ring.to_lab("drive", pdsc.steady.threshold(ring.cavity())) == close(watts * 1e3)


def test_g0_gives_the_second_harmonics_efficiency():
    # N photons of the signal drive b = 2 g0 N/κ_b, of which κ_ex |b|² leave each second.
    ring, photons = RING.replace(power_mw=0), 1e4
    scales, cavity = ring.scales(), ring.cavity()
    signal = math.sqrt(photons * hbar * OMEGA * scales.fsr) / scales.amplitude
    state = pdsc.State(signal=[signal] * 16, pump=[0] * 16)
    pump = rates(cavity, np.stack([state.signal, state.pump]))[1, 0] / cavity.loss_ratio
    watts = hbar * 2 * OMEGA * KAPPA_B_EX * (2 * G0 * photons / KAPPA_B) ** 2
    assert scales.output_watts(abs(pump) ** 2, "pump") == close(watts)


def test_n2_gives_the_kerr_combs_threshold():
    # A Kerr comb starts where the shift is half a linewidth, at |A| = 1. On resonance that takes
    # P = κ² n² V/(8 η ω c n₂), with the mode volume V and the waveguide's share η.
    volume = 1.2e-12 * 2 * math.pi * 60e-6
    watts = KAPPA_A**2 * 2.2**2 * volume / (8 * 0.75 * OMEGA * c * 2.3e-19)
    scales = RING.scales()
    build_up = 4 * scales.signal_output / (RING.signal_loss / scales.fsr) ** 2
    assert scales.watts(1) / build_up == close(watts)
    assert RING.cavity().kerr_ratio == close(2 * 1.2 / 0.8)


def test_one_band_may_have_an_area_and_the_other_a_coefficient():
    ring = pdsc.Device.from_quoted(**PAPER | {"pump_mode_area_um2": None, "pump_kerr_per_w_m": 3})
    assert ring == RING.replace(pump_kerr=3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pump_coupling_q": None}, "pump_intrinsic_q also needs pump_coupling_q, pump_q or"),
        ({"pump_intrinsic_q": None}, "pump_coupling_q also needs pump_intrinsic_q"),
        ({"pump_q": 2e5}, "contradicts pump_intrinsic_q=200000 and pump_coupling_q=300000.*1.2e"),
        ({"pump_coupling": 0.5}, "pump_coupling=0.5 contradicts .* would be 0.4;"),
        ({"pump_coupling_q": None, "pump_q": 3e5}, "intrinsic_q must be above the loaded Q"),
        ({"pump_intrinsic_q": None, "pump_q": 4e5}, "coupling_q must be above the loaded Q"),
        ({"pump_coupling_q": None, "pump_coupling": 1}, "1 means no intrinsic loss"),
        ({"length_mm": 1}, "radius_um=60 contradicts length_mm=1, by"),
        ({"fsr_ghz": 100}, "group_index=2.2 contradicts fsr_ghz=100 and radius_um=60"),
        ({"length_mm": 0.377, "group_index": None}, "needs two of"),
        ({"chi2_per_sqrt_w_m": 1}, "g0_khz=80 contradicts chi2_per_sqrt_w_m=1"),
        ({"pump_kerr_per_w_m": 9}, "contradicts n2_m2_per_w=2.3e-19 and pump_mode_area_um2=0.8"),
        ({"n2_m2_per_w": None}, "signal_mode_area_um2 also needs n2_m2_per_w"),
        ({"pump_mode_area_um2": None}, "n2_m2_per_w also needs pump_mode_area_um2"),
        ({"signal_q0": 1e6}, r"try signal_q \(signal Q, loaded\)"),
    ],
)
def test_too_much_or_too_little_is_refused_with_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        pdsc.Device.from_quoted(**PAPER | changes)


@pytest.mark.parametrize(
    ("changes", "kept", "fields"),
    [
        ({"radius_um": 80}, "group_index", {"length", "round_trip_time"}),
        ({"length_mm": 0.5}, "group_index", {"length", "round_trip_time"}),
        ({"fsr_ghz": 200}, "group_index", {"length", "round_trip_time"}),
        ({"group_index": 2}, "radius_um", {"round_trip_time"}),
        ({"pump_intrinsic_q": 5e5}, "pump_coupling_q", {"pump_loss", "pump_coupling"}),
        ({"pump_coupling_q": 1e5}, "pump_intrinsic_q", {"pump_loss", "pump_coupling"}),
        ({"pump_q": 1e5}, "pump_coupling", {"pump_loss"}),
        ({"pump_coupling": 0.9}, "pump_q", {"pump_coupling"}),
        ({"wavelength_nm": 1550}, "pump_linewidth_mhz", {"carrier_frequency"}),
        ({"g0_khz": 50, "power_dbm": 3}, "fsr_ghz", {"chi2", "input_power"}),
        (
            {"fsr_ghz": 200, "radius_um": 100, "signal_d2_mhz": 2},
            "pump_beta2_fs2_per_mm",
            {"length", "round_trip_time", "signal_beta2"},
        ),
    ],
)
def test_replace_changes_what_it_says_and_keeps_the_rest(changes, kept, fields):
    ring = RING.replace(**changes)
    assert ring.quoted([*changes, kept]) == close(changes | RING.quoted(kept))
    assert {name for name, x in vars(ring).items() if x != getattr(RING, name)} == fields


def test_replace_takes_both_kinds_of_name_together():
    ring = RING.replace(name="B", raman_fraction=0.1, raman_shift_thz=18, raman_linewidth=1e11)
    assert ring == RING.replace(
        name="B", raman_fraction=0.1, raman_shift=18e12, raman_linewidth=1e11
    )
    off = dict.fromkeys(["raman_fraction", "raman_shift", "raman_linewidth"])
    assert ring.replace(name="", power_mw=100, **off) == RING
    halved = RING.replace(n2_m2_per_w=2.3e-19, pump_mode_area_um2=1.6)
    assert (halved.signal_kerr, halved.pump_kerr) == close((RING.signal_kerr, RING.pump_kerr / 2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"input_power": 1, "power_mw": 5}, "input_power also follows from .* as power_mw"),
        ({"length": 1e-3, "fsr_ghz": 100}, "length also follows from .* as length_mm"),
        ({"length": "long", "power_mw": 5}, "length must be a real number"),
        ({"power_mw": None}, "power_mw must be a real number"),
        ({"n2_m2_per_w": 1e-19}, "also needs signal_mode_area_um2"),
        ({"pump_heating_mhz_per_w": 5}, "heating also needs thermal_time_us"),
        ({"radius": 5}, "not 'radius'; try radius_um"),
    ],
)
def test_replace_names_what_is_wrong(changes, message):
    with pytest.raises(ValueError, match=message):
        RING.replace(**changes)


def test_n2_cannot_be_quoted():
    with pytest.raises(ValueError, match="does not keep n2_m2_per_w"):
        RING.quoted("n2_m2_per_w")
