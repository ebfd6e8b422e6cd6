"""Move a steady state about: solve it, carry it to another cavity, or repeat its cell."""

import math
from contextlib import suppress

import numpy as np

from pdsc_explorer.analysis.patterns import pattern_signs
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.model.cavity import SHIFTS, Cavity
from pdsc_explorer.model.equations import signal_scale
from pdsc_explorer.model.grid import ComplexArray, fast_times, mode_numbers, resample, wavenumbers
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.fourier import find_symmetry, to_fields, to_spectrum
from pdsc_explorer.steady.results import ConvergenceError, SteadyState, measure
from pdsc_explorer.steady.solver import MOST_ITERATIONS, System


def settle(
    cavity: Cavity,
    spectrum: ComplexArray,
    frame_delay: float | None = None,
    *,
    iterations: int = MOST_ITERATIONS,
) -> SteadyState:
    """Return whatever steady state Newton's method finds from a spectrum, keeping its symmetry."""
    least = 1e-5 * signal_scale(cavity)
    if not np.abs(spectrum[0, 1:]).max() > least:
        raise ConvergenceError("the signal is uniform")
    system = System(cavity, find_symmetry(spectrum))
    guess = system.pack(spectrum, frame_delay or 0.0)
    if frame_delay is None:
        # The signal's rates are mostly drift, so their part along its slope estimates d_c.
        slope = (1j * wavenumbers(cavity.round_trip, spectrum.shape[1]) * spectrum)[0]
        rates = system.spectrum(system.residual(guess))[0]
        guess[system.size] = np.vdot(slope, rates).real / np.vdot(slope, slope).real
    steady = system.steady(system.solve(guess, iterations=iterations))
    if not np.abs(to_spectrum(steady.state)[0, 1:]).max() > least:
        raise ConvergenceError("Newton's method fell onto a uniform state")
    return steady


def same_pattern(steady: SteadyState, pattern: str) -> SteadyState:
    """Return the state if it has a pattern, or raise `ConvergenceError`."""
    if steady.pattern != pattern:
        raise ConvergenceError(
            f"the solitons became {steady.pattern or 'rolls, or too faint to count'}"
        )
    return steady


def relative_change(spectrum: ComplexArray, steady: SteadyState) -> float:
    """Return how far a solution lies from the spectrum that it was found from."""
    return float(np.linalg.norm(to_spectrum(steady.state) - spectrum) / np.linalg.norm(spectrum))


def nudge(steady: SteadyState, **changes: float) -> SteadyState:
    """Return the state in a slightly different cavity, unless that would jump to another branch."""
    before = to_spectrum(steady.state)
    found = settle(steady.cavity.replace(**changes), before, steady.frame_delay)
    if relative_change(before, found) >= 0.15:
        raise ConvergenceError("the state changed too much")
    return found


def carry(steady: SteadyState, cavity: Cavity) -> SteadyState:
    """Move a state to another cavity along a straight line, in steps too short to jump branch."""
    origin, changes = steady.cavity, cavity.differences(steady.cavity)
    done, step = 0.0, 0.25
    while done < 1:
        share = min(done + step, 1.0)
        between = {n: (1 - share) * getattr(origin, n) + share * v for n, v in changes.items()}
        with suppress(ConvergenceError):
            steady, done, step = nudge(steady, **between), share, 1.5 * step
            continue
        if (step := step / 3) < 2e-3:
            where = ", ".join(
                f"{done:.0%} of {n}" if n in SHIFTS else f"{n} = {getattr(steady.cavity, n):.3g}"
                for n in changes
            )
            raise ConvergenceError(f"its branch turns back near {where}")
    return steady


def one_cell(cavity: Cavity, count: int, points: int) -> tuple[Cavity, int]:
    """Return the ring that holds one soliton of a crystal, and a grid at least as fine for it."""
    if cavity.round_trip / count < 1e-3:
        raise ConvergenceError("the ring is too short")
    shifts = {name: getattr(cavity, name).of_cell(count) for name in SHIFTS}
    cell = cavity.replace(round_trip=cavity.round_trip / count, **shifts)
    return cell, 16 * math.ceil(points / count / 16)


def first_cell(crystal: SteadyState) -> SteadyState:
    """Return one cell of an in-phase crystal, as a ring of its own."""
    count = len(crystal.pattern)
    cell, points = one_cell(crystal.cavity, count, crystal.state.points)
    fields = resample(np.stack([crystal.state.signal, crystal.state.pump]), count * points)
    return measure(cell, fields[:, :points], crystal.frame_delay)


def repeat(single: SteadyState, cavity: Cavity, pattern: str, points: int) -> SteadyState:
    """Return the crystal made of copies of one cell, each with its own sign."""
    signs = pattern_signs(pattern)
    count, cell = len(signs), single.cavity.round_trip
    lone = find_solitons(single.cavity, single.state)
    position = lone.positions[0]
    # A sech's height over its mean tells its sharpness, whatever its amplitude.
    sharpness = 2 * lone.peaks[0] ** 2 / (cell * np.mean(np.abs(single.state.signal) ** 2))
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
        signal *= np.tanh(sharpness * distance)
    fine = to_spectrum(State(signal=signal, pump=pump))
    # Cutting the spectrum, unlike sampling the field, keeps the symmetry exact on any grid.
    return settle(cavity, fine[:, mode_numbers(points)], single.frame_delay)
