"""Ways to a crystal: solve one cell, carry it to other parameters, and repeat it round the ring."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import numpy as np

from pdsc_explorer.analysis.patterns import pattern_signs
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.starts import rough_fields, sustained_train, train_state
from pdsc_explorer.model.cavity import SHIFTS, Cavity
from pdsc_explorer.model.equations import signal_scale
from pdsc_explorer.model.grid import (
    DEFAULT_POINTS,
    MAX_POINTS,
    ComplexArray,
    fast_times,
    mode_numbers,
    wavenumbers,
)
from pdsc_explorer.model.heating import balanced_theta, warmed
from pdsc_explorer.model.resolution import choose_points
from pdsc_explorer.model.sech import felt_kerr, is_focusing, sech_train
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.effort import spend
from pdsc_explorer.steady.fourier import (
    UNRESOLVED_EDGE,
    find_symmetry,
    spectral_edge,
    to_fields,
    to_spectrum,
)
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.solver import System

_SPACING = 0.135  # in fast time; 512 points on the paper's ring are a little closer
# |η|β² − |δ| of the pulses to try, in order. It is √(μ² − 1) for a parametric gain μ.
_EXCESS_RATES = (0.8, 0.5, 1.2, 0.25, 0.1, 0.0, -0.15)
# At small δ the dark background is stable only near threshold, under faint, wide pulses.
_FAINT_RATES = (0.2, 0.09, 0.04, 0.015)
_RESOLVED_EDGE = 1e-5
RELAXING_TIME = 40.0
_PATIENCE = 8  # units of T without a lone soliton, after which a run is given up


def default_points(round_trip: float) -> int:
    """Return 512, or the multiple of 256 that samples a longer ring as finely."""
    return min(max(DEFAULT_POINTS, 256 * math.ceil(round_trip / _SPACING / 256)), MAX_POINTS)


def crystal_points(cavity: Cavity) -> int:
    """Return the grid on which to look for a crystal, whatever the drive."""
    return max(choose_points(cavity.replace(drive=0)), default_points(cavity.round_trip))


def settle(cavity: Cavity, spectrum: ComplexArray, frame_delay: float | None = None) -> SteadyState:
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
    steady = system.steady(system.solve(guess))
    if not np.abs(to_spectrum(steady.state)[0, 1:]).max() > least:
        raise ConvergenceError("Newton's method fell onto a uniform state")
    return steady


def resolved(steady: SteadyState, *, refine: bool = True) -> SteadyState:
    """Return the state on a grid that holds its spectrum, or raise `ConvergenceError`."""
    for _ in range(3 if refine else 0):
        finer = 2 * steady.state.points
        if spectral_edge(to_spectrum(steady.state)) > _RESOLVED_EDGE and finer <= MAX_POINTS:
            spectrum = to_spectrum(steady.state.resampled(finer))
            steady = settle(steady.cavity, spectrum, steady.frame_delay)
    if spectral_edge(to_spectrum(steady.state)) > 10 * UNRESOLVED_EDGE:
        raise ConvergenceError(
            f"{steady.state.points} points do not resolve this state; ask for more points"
        )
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


def simplified(cavity: Cavity) -> Cavity:
    """Return the cavity without the terms that a sech pulse knows nothing of."""
    plain = {"signal_third_order": 0, "signal_fourth_order": 0, "raman_fraction": 0}
    return cavity.replace(**plain, signal_shifts={}, pump_shifts={})


def _sech_state(cell: Cavity, points: int) -> State:
    theta = balanced_theta(cell, lambda cold: rough_fields(cold, 1))
    cold = warmed(cell, theta)
    return replace(train_state(cold, "P", sustained_train(cold, 1), points), theta=theta)


def single_soliton(cell: Cavity, points: int) -> SteadyState:
    """Return the soliton that Newton's method finds from a sech pulse."""
    return _lone(cell, _sech_state(cell, points))


def relaxed_soliton(cell: Cavity, points: int) -> SteadyState:
    """Return the soliton that a sech pulse turns into in a short run."""
    simulation = Simulation(cell, _sech_state(cell, points), Settings(tolerance=1e-4))
    misses = 0
    while simulation.time < RELAXING_TIME and misses < _PATIENCE:
        before = simulation.stepper.steps_taken
        try:
            simulation.advance_toward(RELAXING_TIME)
        except SimulationOverflowError as error:
            raise ConvergenceError("the run overflowed") from error
        spend(1e-3 + 5e-8 * points * (simulation.stepper.steps_taken - before))
        misses = 0 if find_solitons(cell, simulation.state).count == 1 else misses + 1
    return _lone(cell, simulation.state) if not misses else _refuse(simulation.state, cell)


def _lone(cell: Cavity, guess: State) -> SteadyState:
    steady = settle(cell, to_spectrum(guess))
    return steady if len(steady.pattern) == 1 else _refuse(steady.state, cell)


def _refuse(state: State, cell: Cavity) -> NoReturn:
    raise ConvergenceError(f"it came to {find_solitons(cell, state).count} solitons in each cell")


def likely_drives(cell: Cavity) -> list[float]:
    """Return the drives that sustain a range of sech pulses, the likeliest to be stable first."""

    def likeliest(cold: Cavity) -> ComplexArray:
        return rough_fields(cold.replace(drive=[*likely_drives(cold), 0][0]), 1)

    cell = warmed(cell, balanced_theta(cell, likeliest))
    dispersion = cell.signal_dispersion or 1.0
    rates = [cell.detuning * np.sign(dispersion) + excess for excess in _EXCESS_RATES]
    rates = [rate for rate in rates if rate > 0] + list(_FAINT_RATES)
    drives = sech_train(cell, 1, np.sqrt(np.divide(rates, abs(dispersion)))).drive
    return [float(drive) for drive in drives if drive < 1e6]


def seeds(cell: Cavity, points: int, *, thorough: bool = False) -> Iterator[SteadyState]:
    """Yield single solitons at drives of their own choosing, the likeliest to be stable first.

    With `thorough` a fine ladder follows, for a range so narrow that it lies between those.
    """
    plain = simplified(cell)  # the rest is switched on gradually
    if cell.signal_fourth_order and not is_focusing(cell):
        plain = plain.replace(signal_dispersion=math.copysign(1, felt_kerr(cell).real))
    drives = likely_drives(plain)
    if thorough and min(drives, default=0) > 0:
        drives += np.geomspace(max(drives), min(drives), 40).tolist()
    for drive in drives:
        try:
            steady = single_soliton(plain.replace(drive=drive), points)
            if plain != cell:
                steady = carry(steady, cell.replace(drive=drive))
        except ConvergenceError:
            continue
        if len(steady.pattern) == 1:
            yield steady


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
