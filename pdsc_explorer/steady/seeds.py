"""The one source of seeds for a search: single solitons on one cell of the crystal."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pdsc_explorer.analysis.solitons import soliton_tops
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.starts import rough_fields, sustained_train, train_state
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray
from pdsc_explorer.model.heating import balanced_theta, warmed
from pdsc_explorer.model.resolution import growing_modes, sharpness_at
from pdsc_explorer.model.sech import SechTrain, felt_kerr, is_focusing, sech_train
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.fourier import to_spectrum
from pdsc_explorer.steady.guesses import carry, settle
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.stability import deciding_eigenvalues, sectors_of, slow_rate

# The guesses' β over √(δ + 0.3). The paper's crystals have about 1.1, so that comes first. A
# strongly depleted pump holds only faint, wide pulses, hence the long way down.
_SHARPNESS_RATIOS = [1.1 * 1.15**power for power in sorted(range(-12, 3), key=abs)]
_DETUNING_OFFSET = 0.3  # solitons keep a finite width as δ goes to 0
_LARGEST_DRIVE = 1e6
# Light in a gap can grow at a rate near 1 and still be swept up by the next pulse in time.
_MOST_GAP_GROWTH = 2.0
_FEWEST_GUESSES = 3  # are tried in any case
_MOST_ITERATIONS = 12  # of Newton's method, which takes about five from a good guess
RELAXING_TIME = 40.0
_MOST_REBORN = 2  # pulses of one run that are tried
_PATIENCE = 5.0  # of T without a lone soliton, after which a run is given up
_MOST_STEPS = 4000  # of one run; the paper's cavity takes under 1000


@dataclass(frozen=True)
class Guess:
    """A sech pulse on one cell, with the cell driven so as to sustain it."""

    cell: Cavity
    state: State


def guess_at_drive(cell: Cavity, points: int) -> Guess:
    """Return the narrowest pulse that the cell's own drive sustains."""
    plain = _plain(cell)
    theta = balanced_theta(plain, lambda cold: rough_fields(cold, 1))
    cold = warmed(plain, theta)
    state = train_state(cold, "P", sustained_train(cold, 1), points)
    return Guess(cell, replace(state, theta=theta))


def guess_ladder(cell: Cavity, points: int) -> list[Guess]:
    """Return pulses of many widths, each at its own drive, the likeliest to be stable first.

    It leaves out those whose drive would make light grow fast in the gaps between the pulses.
    """
    guesses = [_guess_of_width(cell, points, ratio) for ratio in _SHARPNESS_RATIOS]
    guesses = [guess for guess in guesses if guess.cell.drive < _LARGEST_DRIVE]
    growths = [_gap_growth(guess) for guess in guesses]
    limit = max([_MOST_GAP_GROWTH, *sorted(growths)[:_FEWEST_GUESSES]])
    return [guess for guess, growth in zip(guesses, growths, strict=True) if growth <= limit]


def by_newton(guess: Guess) -> Iterator[SteadyState]:
    """Yield the soliton that Newton's method finds from a guess."""
    yield from _lone(guess.cell, guess.state)


def by_switching_effects_on(guess: Guess) -> Iterator[SteadyState]:
    """Solve a guess without the terms that a sech knows nothing of, and switch those on slowly."""
    if (plain := _plain(guess.cell)) != guess.cell:
        for single in _lone(plain, guess.state):
            with suppress(ConvergenceError):
                yield from _lone(guess.cell, carry(single, guess.cell).state)


def by_running(guess: Guess) -> Iterator[SteadyState]:
    """Yield the solitons that a guess turns into in a short run.

    Where the pump is strongly depleted, a pulse may die while another grows ahead of it. That one
    is lopsided and fast, and may lie near a steady state of its own.
    """
    simulation = Simulation(guess.cell, guess.state, Settings(tolerance=1e-4))
    last_seen, is_lone = 0.0, True
    reborn: list[State] = []

    def is_hopeless(now: Simulation) -> bool:
        nonlocal last_seen, is_lone
        was_lone, is_lone = is_lone, len(soliton_tops(guess.cell, now.state)) == 1
        if is_lone:
            last_seen = now.time
        if is_lone and not was_lone:
            reborn.append(now.state)
        return now.time >= last_seen + _PATIENCE or now.stepper.steps_taken > _MOST_STEPS

    try:
        simulation.run_until(RELAXING_TIME, is_hopeless)
    except SimulationOverflowError:
        return
    if is_lone:
        yield from _lone(guess.cell, simulation.state)
    for state in reborn[-_MOST_REBORN:]:
        yield from _lone(guess.cell, state)


#: The ways from a guess to solitons, cheapest first.
WAYS = (by_newton, by_switching_effects_on, by_running)


def slow_growth(single: SteadyState) -> float:
    """Return the fastest growth in a lone cell, breathing aside; negative on a main branch.

    It is positive beyond the folds: on the faint lower branch, and where light grows in the gaps.
    """
    return slow_rate(deciding_eigenvalues(sectors_of(single)[0]))


def _plain(cell: Cavity) -> Cavity:
    plain = cell.replace(signal_third_order=0, signal_fourth_order=0, raman_fraction=0)
    plain = plain.replace(signal_shifts={}, pump_shifts={})
    if cell.signal_fourth_order and not is_focusing(cell):
        # Fourth-order dispersion may hold a pulse against the second order's sign.
        return plain.replace(signal_dispersion=math.copysign(1, felt_kerr(cell).real))
    return plain


def _guess_of_width(cell: Cavity, points: int, ratio: float) -> Guess:
    def pulse(cold: Cavity) -> tuple[SechTrain, State]:
        detuning = max(cold.detuning * math.copysign(1, cold.signal_dispersion), 0)
        sharpness = ratio * (sharpness_at(cold, detuning + _DETUNING_OFFSET) or 1.0)
        train = sech_train(cold, 1, sharpness)
        driven = cold.replace(drive=min(train.drive[0], _LARGEST_DRIVE))
        return train, train_state(driven, "P", train, points)

    def fields(cold: Cavity) -> ComplexArray:
        state = pulse(cold)[1]
        return np.stack([state.signal, state.pump])

    plain = _plain(cell)
    theta = balanced_theta(plain, fields)
    train, state = pulse(warmed(plain, theta))
    drive = min(train.drive[0], _LARGEST_DRIVE)
    return Guess(cell.replace(drive=drive), replace(state, theta=theta))


def _gap_growth(guess: Guess) -> float:
    """Return the fastest growth of faint light under the guess's pump, away from its pulse."""
    cold, height = warmed(guess.cell, guess.state.theta), np.abs(guess.state.signal)
    pump = np.abs(guess.state.pump)[height <= max(0.1 * height.max(), height.min())].max()
    return float(growing_modes(_plain(cold), pump**2)[1][0].max())


def _lone(cell: Cavity, state: State) -> Iterator[SteadyState]:
    """Yield the steady state near a state, if there is one with a single soliton."""
    try:
        steady = settle(cell, to_spectrum(state), iterations=_MOST_ITERATIONS)
    except ConvergenceError:
        return
    if len(steady.pattern) == 1:
        yield steady
