"""Ways to a crystal: solve one cell, carry it to other parameters, and repeat it round the ring."""

import math
from collections.abc import Iterator

import numpy as np

from pdsc_explorer.analysis.patterns import pattern_signs
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.starts import crystal, sech_pulse
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import linear_symbol
from pdsc_explorer.model.grid import (
    DEFAULT_POINTS,
    MAX_POINTS,
    ComplexArray,
    fast_times,
    mode_numbers,
    wavenumbers,
)
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.fourier import find_symmetry, to_fields, to_spectrum
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.solver import System

_SPACING = 0.135  # in fast time; 512 points on the paper's ring are a little closer
# β² − δ of the pulses to try, in order. It is √(μ² − 1) for a parametric gain μ.
_EXCESS_SHARPNESS = (0.8, 0.5, 1.2, 0.25, 0.1, 0.0, -0.15)
# At small δ the dark background is stable only near threshold, under faint, wide pulses.
_FAINT_SHARPNESS = (0.45, 0.3, 0.2, 0.12)


def default_points(round_trip: float) -> int:
    """Return 512, or the multiple of 256 that samples a longer ring as finely."""
    return min(max(DEFAULT_POINTS, 256 * math.ceil(round_trip / _SPACING / 256)), MAX_POINTS)


def settle(cavity: Cavity, spectrum: ComplexArray, frame_delay: float | None = None) -> SteadyState:
    """Return whatever steady state Newton's method finds from a spectrum, keeping its symmetry."""
    if not np.abs(spectrum[0, 1:]).max() > 1e-6:
        raise ConvergenceError("the signal is uniform")
    system = System(cavity, find_symmetry(spectrum))
    guess = system.pack(spectrum, frame_delay or 0.0)
    if frame_delay is None:
        # The signal's rates are mostly drift, so their part along its slope estimates d_c.
        slope = (1j * wavenumbers(cavity.round_trip, spectrum.shape[1]) * spectrum)[0]
        rates = system.spectrum(system.residual(guess))[0]
        guess[system.size] = np.vdot(slope, rates).real / np.vdot(slope, slope).real
    steady = system.steady(system.solve(guess))
    if not np.abs(to_spectrum(steady.state)[0, 1:]).max() > 1e-6:
        raise ConvergenceError("Newton's method fell onto a uniform state")
    return steady


def relative_change(spectrum: ComplexArray, steady: SteadyState) -> float:
    """Return how far a solution lies from the spectrum that it was found from."""
    return float(np.linalg.norm(to_spectrum(steady.state) - spectrum) / np.linalg.norm(spectrum))


def carry(steady: SteadyState, cavity: Cavity) -> SteadyState:
    """Move a state to another cavity along a straight line, in steps too short to jump branch."""
    origin, changes = steady.cavity, cavity.differences(steady.cavity)
    done, step = 0.0, 0.25
    while done < 1:
        share = min(done + step, 1.0)
        between = {n: (1 - share) * getattr(origin, n) + share * v for n, v in changes.items()}
        before = to_spectrum(steady.state)
        try:
            found = settle(cavity.replace(**between), before, steady.frame_delay)
            moved = relative_change(before, found)
        except ConvergenceError:
            moved = np.inf
        if moved < 0.15:
            steady, done, step = found, share, 1.5 * step
        elif (step := step / 3) < 2e-3:
            where = ", ".join(f"{name} = {getattr(steady.cavity, name):.3g}" for name in changes)
            raise ConvergenceError(f"its branch turns back near {where}")
    return steady


def one_cell(cavity: Cavity, count: int, points: int) -> tuple[Cavity, int]:
    """Return the ring that holds one soliton of a crystal, and a grid at least as fine for it."""
    if cavity.round_trip / count < 1e-3:
        raise ConvergenceError("the ring is too short")
    return cavity.replace(round_trip=cavity.round_trip / count), 16 * math.ceil(points / count / 16)


def single_soliton(cell: Cavity, points: int) -> SteadyState:
    """Return the soliton that a sech pulse settles to."""
    steady = settle(cell, to_spectrum(crystal(cell, "P", points=points)))
    if len(steady.pattern) != 1:
        raise ConvergenceError(f"Newton's method found {len(steady.pattern)} pulses in each cell")
    return steady


def seeds(cell: Cavity, points: int) -> Iterator[SteadyState]:
    """Yield single solitons at drives of their own choosing, the likeliest to be stable first."""
    # A sech pulse knows only plain anomalous dispersion; the rest is switched on gradually.
    plain = cell.replace(signal_dispersion=1, signal_third_order=0, signal_fourth_order=0)
    squares = [cell.detuning + excess for excess in _EXCESS_SHARPNESS]
    usual = [math.sqrt(square) for square in squares if square > 0]
    for sharpness in [*usual, *_FAINT_SHARPNESS] if cell.chi2 else []:
        try:
            drive = _sustaining_drive(plain, points, sharpness)
            steady = single_soliton(plain.replace(drive=min(drive, 1e6)), points)
            if plain != cell:
                steady = carry(steady, cell.replace(drive=steady.cavity.drive))
        except ConvergenceError:
            continue
        if len(steady.pattern) == 1:
            yield steady


def _sustaining_drive(cell: Cavity, points: int, sharpness: float) -> float:
    """Return the P at which gain balances loss, detuning and depletion for √2 β sech βt."""
    intensity = 2 * (sharpness * sech_pulse(cell.round_trip, points, 0.0, sharpness)) ** 2
    symbol = linear_symbol(cell, wavenumbers(cell.round_trip, points))[1]
    symbol += 2j * cell.kerr_ratio * intensity.mean()
    depletion = cell.chi2**2 * np.fft.ifft(np.fft.fft(intensity) / symbol)
    need = 1 + 1j * (cell.detuning - sharpness**2) - np.average(depletion, weights=intensity)
    return float(abs(need * symbol[0] / cell.chi2))


def repeat(single: SteadyState, cavity: Cavity, pattern: str, points: int) -> SteadyState:
    """Return the crystal made of copies of one cell, each with its own sign."""
    signs = pattern_signs(pattern)
    count, cell = len(signs), single.cavity.round_trip
    position = find_solitons(single.cavity, single.state).positions[0]
    spectrum = to_spectrum(single.state) * np.exp(
        1j * wavenumbers(cell, single.state.points) * position
    )
    signal, pump = np.tile(to_fields(spectrum), count)
    signal *= signs.repeat(single.state.points) * pattern_signs(single.pattern)[0]
    # Between opposite neighbours the tails subtract: e^(βt) − e^(−βt) is their sum times tanh βt.
    times = fast_times(cavity.round_trip, len(signal)) + cavity.round_trip / 2
    for wall in np.flatnonzero(signs != np.roll(signs, 1)):
        distance = np.abs(times - wall * cell)
        distance = np.minimum(distance, cavity.round_trip - distance)
        signal *= np.tanh(single.signal_peak / np.sqrt(2) * distance)
    fine = to_spectrum(State(signal=signal, pump=pump))
    # Cutting the spectrum, unlike sampling the field, keeps the symmetry exact on any grid.
    return settle(cavity, fine[:, mode_numbers(points)], single.frame_delay)
