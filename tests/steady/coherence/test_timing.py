"""Timing noise against a separate dense solver, finite differences and runs."""

import dataclasses
import functools

import numpy as np
import pytest
from scipy import linalg

import pdsc_explorer as pdsc
from pdsc_explorer.analysis.timing import advances
from pdsc_explorer.model import ALN_RING
from pdsc_explorer.steady import Linearisation, quiet_points, timing_noise

EFFECTS = {
    "signal_shifts": {4: 0.4, -6: -0.3},
    "raman_fraction": 0.02,
    "signal_heating": 0.5,
    "pump_heating": 2,
    "thermal_time": 30,
    "thermal_ratio": 0.8,
}


@functools.cache
def crystal(drive, pattern):
    return pdsc.steady_state(pdsc.Cavity(drive=drive), pattern)


@pytest.fixture(scope="module")
def five():
    return pdsc.steady_state(ALN_RING.cavity().replace(drive=6.5), "PPPPP")


@pytest.fixture(scope="module")
def small():
    """A pair with every effect, on a ring short enough for dense matrices."""
    cavity = pdsc.Cavity(drive=7, round_trip=24, **EFFECTS)
    return pdsc.steady_state(cavity, "PN", points=192)


@pytest.mark.parametrize(
    ("drive", "pattern", "expected"),
    [
        (1.3, "P", (64.055, -0.016567, 0.009036)),
        (2.8, "PP", (14.595, -0.010316, 0.012038)),
        (2.8, "PN", (14.595, -0.010316, 0.012038)),
        (6.5, "PPPPP", (4.8173, -0.001452, 0.016463)),
    ],
)
def test_diffusion_and_sensitivities_are_a_separate_solvers(drive, pattern, expected):
    noise = timing_noise(crystal(drive, pattern), noise_floor=3.5e-5)
    found = noise.diffusion / 3.5e-5**2, *map(noise.drift_sensitivity, ["drive", "detuning"])
    assert found == pytest.approx(expected, rel=2e-4)
    assert 1e-12 * noise.spectrum(1e-6) == pytest.approx(noise.diffusion, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "parameter",
    ["drive", "walk_off", "round_trip", "raman_fraction", "signal_heating", "thermal_ratio"],
)
def test_sensitivities_with_every_effect_are_finite_differences(small, parameter):
    value = getattr(small.cavity, parameter)
    low, high = (
        pdsc.steady_state(small.cavity.replace(**{parameter: value * factor}), small).frame_delay
        for factor in (0.999, 1.001)
    )
    found = timing_noise(small, 0).drift_sensitivity(parameter)
    assert found == pytest.approx((high - low) / (0.002 * value), rel=1e-3)


def test_spectra_with_every_effect_are_those_of_the_dense_resolvent(small):
    """The measured quantities are differentiated numerically, and θ is a variable of its own."""
    jacobian, points, length = Linearisation(small), small.state.points, small.cavity.round_trip
    matrix, base = jacobian @ np.eye(jacobian.shape[0]), jacobian.to_vector(small)
    times = pdsc.model.fast_times(length, points)
    places = pdsc.find_solitons(small.cavity, small).positions

    def measured(vector):
        signal = jacobian.to_state(vector).signal
        offsets = (times - places[:, None] + length / 2) % length - length / 2
        weights = (np.abs(offsets) < length / 4) * np.abs(signal) ** 2
        centres = (offsets * weights).sum(axis=1) / weights.sum(axis=1)
        return np.array([advances(np.stack([small.state.signal, signal]), 2, length)[1], *centres])

    steps = 1e-6 * np.eye(2 * points, len(base))
    gradients = np.array([measured(base + h) - measured(base - h) for h in steps]).T / 2e-6
    probes = np.pad([gradients[0], gradients[2] - gradients[1]], ((0, 0), (0, 2 * points + 1)))
    ring = ALN_RING.with_cavity(small.cavity)
    vacuum = timing_noise(small, 1e-5)
    laser = timing_noise(small, 0, device=ring, power_noise=-120)
    for frequency in 0.004, 0.03, 4.0:
        responses = linalg.solve(1j * frequency * np.eye(len(base)) - matrix.T, probes.T).T
        # A sample of the grid has `points` times the noise of one line.
        densities = 1e-10 * points * (np.abs(responses[:, : 2 * points]) ** 2).sum(axis=1)
        found = vacuum.spectrum(frequency), vacuum.gap_spectrum(frequency)
        assert found == pytest.approx(densities, rel=2e-3, abs=0)
        of_drive = (small.cavity.drive / 2) ** 2 * 1e-12 / (2 * ring.scales().slow_time)
        density = of_drive * abs(responses[0, 2 * points : 3 * points].sum()) ** 2
        assert laser.spectrum(frequency) == pytest.approx(density, rel=2e-3, abs=0)


def noisy_timing(method, duration, **options):
    steady = pdsc.steady_state(pdsc.Cavity(drive=1.3), "P", points=384)
    noise = timing_noise(steady, options["noise_floor"])
    run = pdsc.simulate(
        steady.cavity,
        steady,
        duration,
        method=method,
        frame_delay=steady.frame_delay,
        max_frames=10**5,
        **options,
    )
    return noise, noise.measure(run)[:: round(1 / options["frame_interval"])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "frame_interval", "seed"), [("split-step", 0.25, 1), ("etdrk4", 1, 0)]
)
def test_a_noisy_run_wanders_as_the_spectrum_says(method, frame_interval, seed):
    """2000 nearly independent steps give their variance to 3.2%."""
    options = {"noise_floor": 1e-6, "frame_interval": frame_interval, "seed": seed}
    noise, timing = noisy_timing(method, 2000, **options)
    frequencies = np.linspace(0, 20, 41)[1:] - 0.25
    excess = noise.spectrum(frequencies) - noise.spectrum(20.0) * (20 / frequencies) ** 2
    white = noise.spectrum(20.0) * 20**2  # a density of this over ω² gives steps of this variance
    variance = white + np.sum(excess * 4 * np.sin(frequencies / 2) ** 2) * 0.5 / np.pi
    assert np.diff(timing).var() == pytest.approx(variance, rel=0.1, abs=0)


@pytest.mark.extended
@pytest.mark.parametrize("noise_floor", [1e-8, 1e-6])
@pytest.mark.parametrize(("frame_interval", "seed"), [(1, 0), (0.25, 1)])
@pytest.mark.parametrize("method", ["split-step", "etdrk4"])
def test_a_long_run_diffuses_at_the_predicted_rate(method, frame_interval, seed, noise_floor):
    """Steps of T = 8 fall 2% short of the diffusion, and their variance is good to 2.6%."""
    options = {"noise_floor": noise_floor, "frame_interval": frame_interval, "seed": seed}
    noise, timing = noisy_timing(method, 16_000, **options)
    assert np.var(timing[8:] - timing[:-8]) / 8 == pytest.approx(noise.diffusion, rel=0.1, abs=0)


def test_the_papers_ring_at_half_a_photon(five):
    noise = timing_noise(five, device=ALN_RING)
    assert noise.phase_noise(1e4) == pytest.approx(-106, abs=0.5)
    assert noise.phase_noise(1e5, harmonic=5) - noise.phase_noise(1e4) == pytest.approx(
        20 * np.log10(5) - 20, abs=1e-3
    )
    scales = ALN_RING.scales()
    rate = noise.diffusion * scales.fast_time**2 / scales.slow_time  # s² in a second
    assert rate**0.5 == pytest.approx(0.14e-12, rel=0.05, abs=0)
    in_band = rate / (2 * np.pi**2) * (1 / 1e3 - 1 / 1e6)
    assert noise.jitter(1e3, 1e6) == pytest.approx(in_band**0.5, rel=1e-3, abs=0)
    lorentzian = (2 * np.pi * scales.fsr * np.array([0, 5, -10])) ** 2 * rate / (2 * np.pi)
    assert noise.line_widths([0, 5, -10]) == pytest.approx(lorentzian, rel=1e-3)


@pytest.mark.slow
def test_a_lasers_noise_reaches_the_lines_and_the_beat_note(five):
    noise = timing_noise(five, 0, device=ALN_RING, frequency_noise=1e3 / np.pi)
    assert noise.line_widths(0, "pump") == pytest.approx(1e3, rel=1e-6)
    # A hertz of the laser is −0.5e-6 MHz of the signal's detuning, and line k is k FSR below it.
    pull = -0.5e-6 * noise.rate_sensitivity("detuning_mhz")
    lines = np.array([0, 20, -20])
    assert noise.line_widths(lines) == pytest.approx(1e3 * (0.5 - lines * pull) ** 2, rel=1e-4)
    assert noise.phase_noise(1e3) == pytest.approx(
        10 * np.log10(pull**2 * (1e3 / np.pi) / (2 * 1e3**2)), abs=0.01
    )

    noise = timing_noise(five, 0, device=ALN_RING, power_noise={1e2: -120, 1e4: -140})
    pull = noise.rate_sensitivity("power_mw") * ALN_RING.to_lab("drive", 6.5)
    offsets, levels = np.array([10, 1e3, 1e5]), np.array([-120, -130, -140])
    expected = levels + 10 * np.log10(pull**2 / (2 * offsets**2))
    assert noise.phase_noise(offsets) == pytest.approx(expected, abs=0.02)


def test_the_rate_follows_a_laboratory_value_as_solving_again_says(five):
    def rate(ring):
        scales = ring.scales()
        drift = pdsc.steady_state(ring.cavity(), five).frame_delay
        return scales.fsr * (1 + drift * scales.fast_time / scales.slow_time)

    ring, noise = ALN_RING.with_cavity(five.cavity), timing_noise(five, device=ALN_RING)
    for name in "power_mw", "detuning_mhz", "signal_linewidth_mhz":
        value = ring.quoted([name])[name]
        low, high = (rate(ring.replace(**{name: value * x})) for x in (0.999, 1.001))
        assert noise.rate_sensitivity(name) == pytest.approx((high - low) / (0.002 * value), 2e-3)


@pytest.mark.slow
def test_a_quiet_point_is_where_the_drift_turns():
    branch = pdsc.follow_branch(crystal(6.5, "PPPPP"), "drive", (6, 6.5))
    (quiet,) = quiet_points(branch)
    low, high = (
        pdsc.steady_state(quiet.cavity.replace(drive=quiet.cavity.drive + step), quiet).frame_delay
        for step in (-0.002, 0.002)
    )
    assert low < quiet.frame_delay > high
    assert quiet_points(branch, "detuning") == ()
    assert quiet_points(dataclasses.replace(branch, stable=~branch.stable)) == ()


def test_the_atlas_has_true_quiet_points():
    curves = pdsc.steady.shipped_atlas().bifurcations.curves
    assert [curve.count for curve in curves if curve.quiet_points] == [1, 4, 5, 6, 7, 8, 1]
    for curve, pattern in (curves[0], "P"), (curves[6], "PPPPP"):
        (point,) = curve.quiet_points
        steady = crystal(point.drive, pattern)
        assert abs(timing_noise(steady, 0).drift_sensitivity("drive")) < 1e-5
        assert steady.signal_peak == pytest.approx(point.signal_peak, rel=1e-5)


def test_what_cannot_be_answered_is_refused():
    pair = crystal(2.8, "PN")
    noise, lone = timing_noise(pair, 1e-5), timing_noise(crystal(1.3, "P"), 0, device=None)
    following = pdsc.simulate(pair.cavity, pair, 0.1)
    three = pdsc.crystal(pair.cavity, "PPP")
    three = pdsc.simulate(pair.cavity, three, 0.1, frame_delay=pair.frame_delay)
    for message, attempt in {
        "it is unstable": lambda: timing_noise(crystal(2.4, "PN"), 1e-5),
        "give a noise_floor": lambda: timing_noise(pair),
        "noise_floor must be at least 0": lambda: timing_noise(pair, -1),
        "power_noise .* needs a device": lambda: timing_noise(pair, 0, power_noise=-140),
        "dB/Hz, must be at most": lambda: timing_noise(pair, 0, power_noise=1e-14),
        "Hz²/Hz, must be above 0": lambda: timing_noise(pair, 0, frequency_noise={1: -3}),
        "give timing_noise a device": lambda: noise.phase_noise(1e4),
        "frequencies must be from 1e-12": lambda: noise.spectrum([0, 1]),
        "gap must be from 0 to 1": lambda: noise.gap_spectrum(1, gap=2),
        "needs two solitons": lambda: lone.gap_spectrum(1),
        "parameter must be one of": lambda: noise.drift_sensitivity("power"),
        "hold its solitons": lambda: noise.measure(three),
        "own frame_delay": lambda: noise.measure(following),
    }.items():
        with pytest.raises(ValueError, match=message):
            attempt()
