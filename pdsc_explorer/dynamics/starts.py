"""States to start a run from."""

import numpy as np

from pdsc_explorer.analysis.patterns import pattern_signs
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import linear_symbol
from pdsc_explorer.model.grid import (
    DEFAULT_POINTS,
    RealArray,
    check_points,
    fast_times,
    wavenumbers,
    wrap,
)
from pdsc_explorer.model.state import State

_POINTS_PER_SOLITON = 8


def noise(
    cavity: Cavity, seed: int = 0, *, points: int = DEFAULT_POINTS, amplitude: float = 0.01
) -> State:
    """Return white noise with max|A| = `amplitude` in the signal, and an empty pump."""
    checks.instance("cavity", cavity, Cavity)
    random = np.random.default_rng(checks.whole_number("seed", seed))
    signal = random.standard_normal(2 * check_points(points)).view(np.complex128)
    signal *= checks.number("amplitude", amplitude, at_least=0) / np.abs(signal).max()
    return State(signal=signal, pump=np.zeros_like(signal))


def crystal(cavity: Cavity, pattern: str, *, points: int = DEFAULT_POINTS) -> State:
    """Return equally spaced sech pulses with the given phases, on the pump that they deplete.

    Their width and phase balance gain against loss and detuning, so the guess is close enough
    to settle wherever the cavity holds that many solitons.
    """
    checks.instance("cavity", cavity, Cavity)
    signs = pattern_signs(pattern)
    if check_points(points) < _POINTS_PER_SOLITON * len(signs):
        raise ValueError(
            f"points must be at least {_POINTS_PER_SOLITON * len(signs)} for a pattern of "
            f"{len(signs)} solitons, not {points}"
        )
    sites = lattice_sites(cavity.round_trip, len(signs))
    typical = np.sqrt(max(cavity.detuning, 1.0))
    best, least_imbalance = None, np.inf
    # The narrowest pulse that the pump can sustain is the stable one, so search from that side.
    for sharpness in typical * np.geomspace(2.0, 0.5, 141):
        shape = sum(
            sign * sech_pulse(cavity.round_trip, points, site, sharpness)
            for sign, site in zip(signs, sites, strict=True)
        )
        guess, imbalance = _balance(cavity, np.sqrt(2) * sharpness * np.asarray(shape), sharpness)
        if best is None or imbalance < least_imbalance:
            best, least_imbalance = guess, imbalance
        if imbalance <= 0:
            break
    assert best is not None
    return best


def lattice_sites(round_trip: float, count: int) -> RealArray:
    """Return the positions of `count` equally spaced solitons, centred in the window."""
    return ((np.arange(count) + 0.5) / count - 0.5) * round_trip


def sech_pulse(round_trip: float, points: int, position: float, sharpness: float) -> RealArray:
    """Return sech β(t − t0) on the ring."""
    distance = np.abs(wrap(fast_times(round_trip, points) - position, round_trip))
    decay = np.exp(-sharpness * distance)
    return 2 * decay / (1 + decay**2)


def _balance(cavity: Cavity, shape: RealArray, sharpness: float) -> tuple[State, float]:
    """Project the signal equation on a real pulse train, which leaves e^(2iφ)·need = supply."""
    intensity = shape**2
    symbol = linear_symbol(cavity, wavenumbers(cavity.round_trip, len(shape)))[1]
    symbol += 2j * cavity.kerr_ratio * intensity.mean()
    background = -cavity.drive / symbol[0]
    depletion = np.fft.ifft(-1j * cavity.chi2 * np.fft.fft(intensity) / symbol)
    supply = 1j * cavity.chi2 * background

    need = 1 + 1j * (cavity.detuning - sharpness**2)
    need -= 1j * cavity.chi2 * np.average(depletion, weights=intensity + 1e-300)
    phase = np.angle(supply * np.conj(need) * -1j) / 2 + np.pi / 4
    guess = State(
        signal=shape * np.exp(1j * phase), pump=background + depletion * np.exp(2j * phase)
    )
    return guess, float(abs(need) - abs(supply))
