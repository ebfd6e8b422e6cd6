"""Steady crystals, from a phase pattern or from any state."""

import dataclasses
from contextlib import suppress

import numpy as np

from pdsc_explorer.analysis.patterns import parse_pattern
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.starts import POINTS_PER_SOLITON
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import check_points, wavenumbers, wrap
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.raman import RamanLasingWarning, lasing_problem
from pdsc_explorer.model.resolution import warn
from pdsc_explorer.model.state import State
from pdsc_explorer.steady import guesses
from pdsc_explorer.steady.advice import advice
from pdsc_explorer.steady.drives import seed_crystal, suitable_drive
from pdsc_explorer.steady.effort import limited, size_of
from pdsc_explorer.steady.fourier import to_spectrum
from pdsc_explorer.steady.guesses import resolved, same_pattern
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.running import one_thread

__all__ = ["ConvergenceError", "SteadyState", "steady_state", "suitable_drive"]


@one_thread
def steady_state(
    cavity: Cavity, start: str | State | SteadyState, *, points: int | None = None
) -> SteadyState:
    """Solve A_T = B_T = 0 together with the drift d_c, whether or not the result is stable.

    `start` is a phase pattern, a state that holds solitons, or a steady state of any cavity. The
    result has the same solitons, or `ConvergenceError` is raised. By default the grid has 512
    points, or more if the ring is long or the spectrum reaches its edge.

    >>> round(steady_state(Cavity(drive=2.5), "PN").signal_peak, 2)
    2.05
    """
    checks.instance("cavity", cavity, Cavity)
    if not isinstance(start, str | State | SteadyState):
        raise ValueError(
            f"start must be a pattern, a State or a SteadyState, not a {type(start).__name__}"
        )
    grid = guesses.crystal_points(cavity) if points is None else check_points(points)
    if isinstance(start, str):
        steady = _from_pattern(cavity, parse_pattern(start), grid)
    else:
        state = start if isinstance(start, State) else start.state
        steady = _from_state(cavity, start, points or max(grid, state.points))
    steady = resolved(steady, refine=points is None)
    if lasing := lasing_problem(cavity, steady.state.signal):
        warn(lasing, RamanLasingWarning)
    device = None if isinstance(start, str) else start.device
    return steady if device is None else dataclasses.replace(steady, device=device)


def _from_pattern(cavity: Cavity, pattern: str, points: int) -> SteadyState:
    count = len(pattern)
    if points < (least := POINTS_PER_SOLITON * count):
        raise ValueError(f"points must be at least {least} for {count} solitons, not {points}")
    cell, cell_points = guesses.one_cell(cavity, count, points)

    def on_ring(single: SteadyState) -> SteadyState:
        return same_pattern(guesses.repeat(single, cavity, pattern, points), pattern)

    def from_sech() -> SteadyState:
        single = guesses.single_soliton(cell, cell_points)
        if not _grows_with_drive(single):
            raise ConvergenceError("it came to a branch beyond a fold")
        return on_ring(single)

    def from_another_drive() -> SteadyState:
        return same_pattern(guesses.carry(seed_crystal(cavity, pattern, points), cavity), pattern)

    def from_run() -> SteadyState:
        return on_ring(guesses.relaxed_soliton(cell, cell_points))

    def from_simpler_cavity() -> SteadyState:
        try:
            simpler = _from_pattern(guesses.simplified(cavity), pattern, points)
        except ConvergenceError:
            raise ConvergenceError("there is none without them") from None
        return same_pattern(guesses.carry(simpler, cavity), pattern)

    ways = [
        ("Newton's method from sech pulses", from_sech, 0.7),
        ("following a crystal from another drive", from_another_drive, 1.2),
        (f"a run of T = {guesses.RELAXING_TIME:g} from sech pulses", from_run, 0.7),
    ]
    if cavity.raman_fraction or cavity.signal_shifts or cavity.pump_shifts:
        ways.insert(1, ("switching the effects on gradually", from_simpler_cavity, 1.2))
    tried = []
    for name, way, work in ways:
        outcome = "cut short"
        with limited(work * size_of(cavity, count, points)):
            try:
                return way()
            except ConvergenceError as error:
                outcome = str(error)
        tried.append(f"{name} ({outcome})")
    raise ConvergenceError(
        f"found no steady crystal {pattern} at drive = {cavity.drive:g} and detuning = "
        f"{cavity.detuning:g} by {'; by '.join(tried)}. {advice(cavity, count, about_drive=True)}"
    )


def _grows_with_drive(single: SteadyState) -> bool:
    """Tell the main branch from those beyond its folds, on which a soliton shrinks as P rises."""
    cavity = warmed(single.cavity, single.state.theta)
    cavity = cavity.replace(drive=cavity.drive * (1 + 1e-5))
    driven = guesses.settle(cavity, to_spectrum(single.state), single.frame_delay)
    return driven.signal_peak > single.signal_peak and driven.pump_peak < 2 * single.pump_peak


def _from_state(cavity: Cavity, start: State | SteadyState, points: int) -> SteadyState:
    state = (start if isinstance(start, State) else start.state).resampled(points)
    solitons, spectrum = find_solitons(cavity, state), to_spectrum(state)
    pattern = solitons.pattern
    try:
        with limited(size_of(cavity, 1, points)), suppress(ConvergenceError):
            steady = guesses.settle(cavity, spectrum)
            moved = guesses.relative_change(spectrum, steady)
            # A soliton may cross the seam of the ring, which rotates the pattern.
            same = len(steady.pattern) == len(pattern) and steady.pattern in 2 * pattern
            if same and moved < (0.5 if isinstance(start, State) else 0.1):
                return steady
        if isinstance(start, SteadyState):
            with limited(2 * size_of(cavity, 1, points)):
                origin = guesses.settle(start.cavity, spectrum, start.frame_delay)
                return same_pattern(guesses.carry(origin, cavity), pattern)
            raise ConvergenceError("following it to this cavity was cut short")
        if not pattern:
            raise ConvergenceError("it holds no soliton")
    except ConvergenceError as error:
        raise ConvergenceError(
            f"found no steady state near start: {error}. Start from a pattern such as 'PN' or "
            "from a later state of the run, or use follow_branch to pass a fold."
        ) from None
    # The solitons are still far from their sites, so put their crystal where they are on average.
    steady = _from_pattern(cavity, pattern, points)
    offset = np.mean(solitons.positions - find_solitons(cavity, steady.state).positions)
    shift = np.exp(-1j * wavenumbers(cavity.round_trip, points) * wrap(offset, cavity.round_trip))
    return guesses.settle(cavity, to_spectrum(steady.state) * shift, steady.frame_delay)
