import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import root

from pdsc_explorer.analysis.combs import comb
from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.dynamics.starts import crystal
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.equations import linear_symbol, rates
from pdsc_explorer.model.grid import fast_times
from pdsc_explorer.model.raman import response
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import LAB_UNITS, Device
from pdsc_explorer.model.units.examples import ALN_RING
from pdsc_explorer.model.units.lab_units import GEOMETRY, QUANTITIES
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT

quick = settings(derandomize=True, database=None, deadline=None, max_examples=30)
sizes = st.floats(0.1, 10)
signs = st.sampled_from([-1.0, 1.0])
signed = st.just(0.0) | st.builds(math.prod, st.tuples(signs, sizes))

UNEVEN_RING = ALN_RING.replace(
    signal_beta3=2e-40,
    signal_beta4=-3e-54,
    pump_beta3=-1e-40,
    pump_beta4=5e-54,
    phase_mismatch=30.0,
    signal_coupling=0.3,
    pump_coupling=0.4,
)
EFFECTS = {
    "signal_shifts_mhz": {12: 975, -3: -65},
    "pump_shifts_mhz": {1: 32.5},
    "raman_fraction": 0.02,
    "raman_shift_thz": 18.3,
    "raman_linewidth_ghz": 140,
    "signal_heating_mhz_per_w": 34,
    "pump_heating_mhz_per_w": -170,
    "thermal_time_us": 2,
    "thermal_ratio": 1.1,
}
FORM = {
    "wavelength_nm": 1550,
    "fsr_ghz": 1000 / 2.8,
    "length_mm": 0.4,
    "signal_linewidth_mhz": 650,
    "pump_linewidth_mhz": 2600,
    "signal_beta2_fs2_per_mm": -50,
    "pump_beta2_fs2_per_mm": 50,
    "walk_off_ps_per_mm": 0.4,
    "chi2_per_sqrt_w_m": 40,
    "signal_kerr_per_w_m": 0.75,
    "pump_kerr_per_w_m": 1.5,
    "power_mw": 100,
    "detuning_mhz": 650,
}


@st.composite
def devices(draw):
    changes = {}
    ring = Device.from_quoted(**UNEVEN_RING.quoted() | draw(st.sampled_from([{}, EFFECTS])))
    for name, value in vars(ring).items():
        if name.endswith("coupling"):
            changes[name] = draw(st.floats(0.01, 1))
        elif name in ("length", "round_trip_time", "walk_off"):
            changes[name] = value * draw(st.floats(0.5, 2))
        elif name == "signal_beta2":
            changes[name] = value * draw(sizes) * draw(signs)
        elif "beta" in name or name in ("detuning", "phase_mismatch", "chi2", "pump_kerr"):
            changes[name] = value * draw(signed)
        elif isinstance(value, float | dict):
            changes[name] = value * draw(sizes)
    return Device(**changes)


cavities = st.builds(
    Cavity,
    **dict.fromkeys(PARAMETERS, signed)
    | {"drive": sizes, "loss_ratio": sizes, "round_trip": st.floats(5, 500)}
    | {"signal_dispersion": signs | signed, "raman_fraction": st.sampled_from([0, 0.3])}
    | dict.fromkeys(["raman_frequency", "raman_damping", "thermal_time"], sizes)
    | dict.fromkeys(["signal_shifts", "pump_shifts"], st.dictionaries(st.integers(-9, 9), signed)),
)


def numbers(record):
    flat = {}
    for name, value in (vars(record) | {"name": 0}).items():
        by_line = value if isinstance(value, dict) else {"": value or 0}
        flat |= {f"{name}{line}": x for line, x in by_line.items()}
    return flat


def assert_same(found, expected):
    assert numbers(found) == pytest.approx(numbers(expected), rel=1e-11, abs=0)


def test_the_preset_has_the_papers_values():
    cavity, scales = ALN_RING.cavity(), ALN_RING.scales()
    assert (round(cavity.walk_off), round(cavity.chi2, 1)) == (669, 12.2)
    assert (round(scales.fast_time * 1e15, 1), round(scales.round_trips)) == (41.8, 175)
    assert scales.amplitude == pytest.approx(4.365, abs=1e-3)
    assert round(cavity.round_trip, 2) == 66.95
    assert_same(cavity.replace(walk_off=669, chi2=12.2, round_trip=66.36), Cavity())


def physical_rates(ring, fields):
    """The equations in SI units on 65 points, written without any of the package's code."""
    signal, pump = fields.reshape(2, 65)
    speed = ring.length / ring.round_trip_time
    # With the carrier exp(−iωt), i∂t is the offset in angular frequency.
    offsets = -2 * np.pi * np.fft.fftfreq(65, ring.round_trip_time / 65)

    def dispersed(field, *betas):
        phase = sum(b * offsets**k / math.factorial(k) for k, b in enumerate(betas, start=1))
        return np.fft.ifft(phase * np.fft.fft(field))

    signal_rate = (-ring.signal_loss / 2 - 1j * ring.detuning) * signal + 1j * speed * (
        dispersed(signal, 0, ring.signal_beta2, ring.signal_beta3, ring.signal_beta4)
        + ring.signal_kerr * (abs(signal) ** 2 + 2 * abs(pump) ** 2) * signal
        + ring.chi2 * pump * signal.conj()
    )
    pump_rate = (-ring.pump_loss / 2 - 2j * ring.detuning) * pump + 1j * speed * (
        dispersed(pump, ring.walk_off, ring.pump_beta2, ring.pump_beta3, ring.pump_beta4)
        - ring.phase_mismatch * pump
        + ring.pump_kerr * (abs(pump) ** 2 + 2 * abs(signal) ** 2) * pump
        + ring.chi2 * signal**2
    )
    pump_rate += np.sqrt(
        ring.pump_coupling * ring.pump_loss * ring.input_power / ring.round_trip_time
    )
    return np.concatenate([signal_rate, pump_rate])


@pytest.mark.parametrize("beta2", [-50e-27, 80e-27])
def test_the_normalized_equations_are_the_physical_ones(beta2):
    ring = UNEVEN_RING.replace(signal_beta2=beta2)
    scales = ring.scales()
    fields = np.random.default_rng(0).standard_normal((2, 130)).view(complex)
    found = rates(ring.cavity(), fields).ravel() * scales.amplitude / scales.slow_time
    np.testing.assert_allclose(found, physical_rates(ring, fields * scales.amplitude), rtol=1e-10)


def test_a_run_with_third_order_dispersion_matches_an_integration_in_si_units():
    ring = ALN_RING.with_cavity(Cavity(round_trip=16, walk_off=20, drive=1.2))
    ring = ring.replace(signal_beta3=5e-38, pump_beta3=-3e-38)
    scales, start = ring.scales(), crystal(ring.cavity(), "P", points=65)
    expected = solve_ivp(
        lambda _, fields: physical_rates(ring, fields),
        (0, scales.slow_time),
        np.concatenate([start.signal, start.pump]) * scales.amplitude,
        method="DOP853",
        first_step=1e-4 * scales.slow_time,
        rtol=1e-9,
        atol=1e-9,
    ).y[:65, -1]

    def error(device):
        run = simulate(device.cavity(), start, duration=1, step=0.001, frame_delay=0)
        return np.abs(run.final.signal * scales.amplitude - expected).max() / np.abs(expected).max()

    assert error(ring) < 1e-6
    assert error(ring.replace(signal_beta3=-5e-38)) > 1e-2


def test_a_ring_that_loses_light_only_to_the_waveguide_returns_all_its_input():
    ring = ALN_RING.replace(signal_coupling=1, pump_coupling=1).with_cavity(Cavity(detuning=0))

    def uniform(parts):
        return np.repeat(parts.view(complex)[:, None], 16, axis=1)

    solved = root(
        lambda parts: rates(ring.cavity(), uniform(parts))[:, 0].copy().view(float),
        [0.3, 0.3, 0.08, 0.0],
        tol=1e-13,
    )
    signal, pump = uniform(solved.x)
    efficiency = ring.conversion_efficiency(State(signal=signal, pump=pump))
    leak = ring.scales().output_watts(1.0, "pump") ** 0.5 * pump[0]
    transmission = abs(1 - leak / ring.input_power**0.5) ** 2
    assert efficiency > 0.1
    assert efficiency + transmission == pytest.approx(1, abs=1e-9)


def test_a_tone_above_the_carrier_is_labelled_above_it():
    scales = ALN_RING.scales()
    seconds = scales.fast_seconds(fast_times(ALN_RING.cavity().round_trip, 32))
    tone = np.exp(-2j * np.pi * 3 * scales.fsr * seconds)
    lines = comb(State(signal=tone, pump=tone))
    mode = lines.modes[lines.signal.argmax()]
    carrier = SPEED_OF_LIGHT / 1550e-9
    assert scales.frequencies(mode) == pytest.approx(carrier + 3 / 2.8e-12)
    assert scales.frequencies(mode, "pump") == pytest.approx(2 * carrier + 3 / 2.8e-12)
    assert scales.wavelengths([0, 9000], "pump") * 1e9 == pytest.approx([775, np.inf])
    assert scales.slow_seconds(1) * 1e9 == pytest.approx(1 / (np.pi * 0.65))


@quick
@given(devices(), cavities)
def test_normalized_values_survive_the_trip_through_si_units(device, cavity):
    assert_same(device.with_cavity(cavity).cavity(), cavity)


@quick
@given(devices())
def test_si_values_survive_the_trip_through_normalized_ones(device):
    other = device.with_cavity(Cavity(signal_dispersion=0.5, drive=1, loss_ratio=9))
    assert_same(other.with_cavity(device.cavity()), device)


@quick
@given(devices(), st.data())
def test_a_device_survives_every_way_of_quoting_it(device, data):
    fsr, *sizes, index = GEOMETRY
    quotes = data.draw(st.permutations([fsr, data.draw(st.sampled_from(sizes)), index]))[:2]
    for each in QUANTITIES:  # an intrinsic Q may be infinite
        finite = [u for u in each.units if math.inf not in device.quoted(u.name).values()]
        quotes.append(data.draw(st.sampled_from(finite)))
    assert_same(Device.from_quoted(**device.quoted(quote.name for quote in quotes)), device)
    assert_same(Device.from_quoted(**device.quoted()), device)


def test_quoted_values_have_their_laboratory_meaning():
    ring = Device.from_quoted(**FORM)
    assert_same(ring, ALN_RING.replace(input_power=0.1))
    expected = {
        "group_index": 2.0985,
        "signal_q": 193.414e12 / 650e6,
        "pump_q": 386.829e12 / 2600e6,
        "pump_wavelength_nm": 775,
        "power_dbm": 20,
        "signal_d2_mhz": 5.7245,
    }
    assert ring.quoted(expected) == pytest.approx(expected, rel=1e-4)


def test_quoted_dispersion_places_the_models_resonances():
    names = ("signal_beta2_fs2_per_mm", "pump_beta2_fs2_per_mm", "walk_off_ps_per_mm")
    ring = Device.from_quoted(
        **FORM | dict.fromkeys(names) | {"detuning_mhz": 0, "fsr_ghz": 350},
        **{"signal_d2_mhz": 6, "signal_d3_khz": 40, "signal_d4_hz": -900},
        **{"pump_d2_mhz": -4, "pump_fsr_ghz": 340, "mismatch_ghz": 2},
    )
    cavity, mu = ring.cavity(), np.arange(-20, 21)
    turning = -linear_symbol(cavity, -2 * np.pi * mu / cavity.round_trip).imag
    signal, pump = turning / (2 * np.pi * ring.scales().slow_time)
    np.testing.assert_allclose(signal, 6e6 * mu**2 / 2 + 4e4 * mu**3 / 6 - 900 * mu**4 / 24)
    np.testing.assert_allclose(pump, 2e9 - 10e9 * mu - 4e6 * mu**2 / 2)


def test_rounded_values_that_agree_are_accepted():
    ring = Device.from_quoted(**FORM, group_index=2.1, signal_q=2.98e5)
    assert ring == Device.from_quoted(**FORM)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length_mm": None}, "two of fsr_ghz, length_mm and group_index"),
        ({"pump_linewidth_mhz": None, "power_mw": None}, "or pump_q; power_mw or power_dbm"),
        ({"group_index": 3}, "group_index=3 contradicts fsr_ghz=357.143 and length_mm=0.4"),
        ({"signal_q": 1e6}, "signal_q=1e.06 contradicts signal_linewidth_mhz=650"),
        ({"signal_d2_mhz": -5.72}, "contradicts signal_beta2_fs2_per_mm=-50"),
        ({"fsr": 100}, "'fsr' is not a laboratory value; try fsr_ghz"),
        ({"power_mw": -1}, "power_mw must be at least 0"),
        ({"fsr_ghz": 0}, "fsr_ghz must be above 0"),
        ({"pump_coupling": 1.2}, "pump_coupling must be at most 1"),
        ({"wavelength_nm": "1550"}, "wavelength_nm must be a real number"),
        ({"detuning_mhz": math.nan}, "detuning_mhz must be finite"),
        ({"signal_beta2_fs2_per_mm": 0}, "signal_beta2 sets the unit of fast time"),
        ({"raman_fraction": 0.1, "raman_shift_thz": 18}, "also needs raman_linewidth_ghz or"),
        (
            {"raman_shift_thz": 18, "raman_linewidth_ghz": 90},
            "scattering also needs raman_fraction",
        ),
        ({"pump_heating_mhz_per_w": 5}, "heating also needs thermal_time_us$"),
        ({"thermal_ratio": 0}, "needs signal_heating_mhz_per_w or pump_heating_mhz_per_w; thermal"),
        (EFFECTS | {"raman_shift_per_cm": 660}, "=660 contradicts raman_shift_thz=18.3"),
        (EFFECTS | {"raman_fraction": 2}, "raman_fraction must be at most 1"),
        (EFFECTS | {"thermal_time_us": 0}, "thermal_time_us must be above 0"),
        ({"signal_shifts_mhz": 3}, "signal_shifts_mhz must be a dict of shifts"),
    ],
)
def test_a_bad_form_is_refused_with_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        Device.from_quoted(**FORM | changes)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="length must be above 0"):
        ALN_RING.replace(length=-1)
    with pytest.raises(ValueError, match="not 'radius'"):
        ALN_RING.replace(radius=1)
    with pytest.raises(ValueError, match="units: its normalized walk_off"):
        ALN_RING.replace(walk_off=0.4).cavity()
    with pytest.raises(ValueError, match=r"heating also needs thermal_time$"):
        ALN_RING.replace(signal_heating=1e6)
    with pytest.raises(ValueError, match="field must be one of"):
        ALN_RING.scales().frequencies(0, "idler")
    with pytest.raises(ValueError, match="input_power must be above 0"):
        ALN_RING.replace(input_power=0).conversion_efficiency(State(signal=[1] * 16, pump=[0] * 16))


@pytest.mark.parametrize(
    ("parameter", "quote", "value"),
    [
        ("drive", "power_mw", 68.0),
        ("detuning", "detuning_mhz", -410.0),
        ("walk_off", "walk_off_ps_per_mm", 0.3),
        ("phase_mismatch", "mismatch_ghz", 5.0),
    ],
)
def test_a_parameter_converts_as_the_whole_device_does(parameter, quote, value):
    ring = Device.from_quoted(name="Mine", **ALN_RING.quoted() | {quote: value})
    normalized = getattr(ring.cavity(), parameter)
    assert ALN_RING.from_lab(parameter, value) == pytest.approx(normalized)
    assert ALN_RING.to_lab(parameter, np.full(2, normalized)) == pytest.approx([value, value])
    assert ring.with_cavity(Cavity()).name == "Mine"


def test_the_effects_have_their_laboratory_meaning():
    # A unit of δ is half the linewidth, 325 MHz; t_s = 41.82 fs, T_s = 0.4897 ns, A_s² = 19.06 W.
    cavity = Device.from_quoted(**FORM | EFFECTS).cavity()
    assert cavity.signal_shifts == pytest.approx({12: 3, -3: -0.2})
    assert cavity.pump_shifts == pytest.approx({1: 0.1})
    expected = {
        "raman_fraction": 0.02,
        "raman_frequency": 2 * math.pi * 18.3 * 0.04182,
        "raman_damping": math.pi * 0.14 * 0.04182,
        "signal_heating": 34 * 19.06 / 325,
        "pump_heating": -170 * 19.06 / 325,
        "thermal_time": 2000 / 0.4897,
        "thermal_ratio": 1.1,
    }
    assert {name: getattr(cavity, name) for name in expected} == pytest.approx(expected, rel=3e-4)
    for name in [*expected, "signal_shifts", "pump_shifts"]:
        quoted = EFFECTS[LAB_UNITS[name].name]
        assert ALN_RING.to_lab(name, getattr(cavity, name)) == pytest.approx(quoted)
        assert ALN_RING.from_lab(name, quoted) == pytest.approx(getattr(cavity, name))


def test_the_raman_gain_has_the_quoted_shift_and_full_width():
    ring = Device.from_quoted(
        **FORM, raman_fraction=0.1, raman_shift_per_cm=610, raman_linewidth_ghz=140
    )
    hertz = np.arange(17e12, 20e12, 1e8)
    gain = -response(ring.cavity(), 2 * np.pi * hertz * ring.scales().fast_time).imag
    assert hertz[gain.argmax()] == pytest.approx(610 * 29.979e9, rel=1e-4)
    assert np.ptp(hertz[gain > gain.max() / 2]) == pytest.approx(140e9, rel=2e-3)


def test_effects_that_are_not_given_leave_no_trace():
    warm = Device.from_quoted(**FORM | EFFECTS)
    cold = warm.with_cavity(Cavity())
    assert cold == Device.from_quoted(**FORM).with_cavity(Cavity())
    assert not any(word in f"{cold}{cold.cavity()}{cold.quoted()}" for word in ("raman", "shifts"))
    assert cold.replace(raman_fraction=0, pump_heating=0).cavity() == cold.cavity()
    assert eval(repr(warm)) == warm


def test_the_noise_floor_is_half_a_photon_a_line():
    scales = ALN_RING.scales()
    joules = scales.watts(ALN_RING.noise_floor**2) * 2.8e-12
    assert joules / 1.602177e-19 == pytest.approx(1239.842 / 1550 / 2, rel=1e-6)


def test_lists_go_to_the_laboratory_and_back():
    assert ALN_RING.to_lab("drive", [2.5, 5]) == pytest.approx([170, 680], rel=5e-3)
    assert ALN_RING.from_lab("detuning", (325, 650)) == pytest.approx([1, 2])


@pytest.mark.parametrize("value", ["2", None, [1, "x"], [[1], [1, 2]], 1j])
@pytest.mark.parametrize("convert", [ALN_RING.to_lab, ALN_RING.from_lab])
def test_only_real_numbers_are_converted(convert, value):
    with pytest.raises(ValueError, match="value must be a real number"):
        convert("drive", value)
