"""Steady crystals, from a phase pattern or from any state."""

import functools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pdsc_explorer.analysis.patterns import parse_pattern
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import MAX_POINTS, check_points, wavenumbers, wrap
from pdsc_explorer.model.state import State
from pdsc_explorer.steady import guesses
from pdsc_explorer.steady.continuation import UNRESOLVED_EDGE, follow_branch
from pdsc_explorer.steady.fourier import spectral_edge, to_spectrum
from pdsc_explorer.steady.results import Branch, ConvergenceError, SteadyState
from pdsc_explorer.steady.running import one_thread
from pdsc_explorer.steady.stability import NEUTRAL, stability

__all__ = ["ConvergenceError", "SteadyState", "seed_crystal", "steady_state", "suitable_drive"]

_RESOLVED_EDGE = 1e-5
_MARGIN = 1.05  # a suitable drive stays stable when multiplied or divided by this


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
    grid = guesses.default_points(cavity.round_trip) if points is None else check_points(points)
    if isinstance(start, str):
        steady = _from_pattern(cavity, parse_pattern(start), grid)
    else:
        state = start if isinstance(start, State) else start.state
        steady = _from_state(cavity, start, points or max(grid, state.points))
    return resolved(steady, refine=points is None)


def resolved(steady: SteadyState, *, refine: bool = True) -> SteadyState:
    """Return the state on a grid that holds its spectrum, or raise `ConvergenceError`."""
    for _ in range(3 if refine else 0):
        finer = 2 * steady.state.points
        if spectral_edge(to_spectrum(steady.state)) > _RESOLVED_EDGE and finer <= MAX_POINTS:
            spectrum = to_spectrum(steady.state.resampled(finer))
            steady = guesses.settle(steady.cavity, spectrum, steady.frame_delay)
    if spectral_edge(to_spectrum(steady.state)) > 10 * UNRESOLVED_EDGE:
        raise ConvergenceError(
            f"{steady.state.points} points do not resolve this state; ask for more points"
        )
    return steady


def _from_pattern(cavity: Cavity, pattern: str, points: int) -> SteadyState:
    count = len(pattern)
    if points < 8 * count:
        raise ValueError(f"points must be at least {8 * count} for {count} solitons, not {points}")
    try:
        cell, cell_points = guesses.one_cell(cavity, count, points)
        with suppress(ConvergenceError):
            single = guesses.single_soliton(cell, cell_points)
            if _grows_with_drive(single):
                return _same_pattern(guesses.repeat(single, cavity, pattern, points), pattern)
        seed = seed_crystal(cavity, pattern, points)
        return _same_pattern(guesses.carry(seed, cavity), pattern)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"found no steady crystal {pattern} at drive = {cavity.drive:g} and detuning = "
            f"{cavity.detuning:g}: {error}. Try drive = suitable_drive(cavity, {count}), another "
            "number of solitons, or start from the last state of a run."
        ) from None


def _grows_with_drive(single: SteadyState) -> bool:
    """Tell the main branch from those beyond its folds, on which a soliton shrinks as P rises."""
    cavity = single.cavity.replace(drive=single.cavity.drive * (1 + 1e-5))
    driven = guesses.settle(cavity, to_spectrum(single.state), single.frame_delay)
    return driven.signal_peak > single.signal_peak and driven.pump_peak < 2 * single.pump_peak


def _same_pattern(steady: SteadyState, pattern: str) -> SteadyState:
    if steady.pattern != pattern:
        raise ConvergenceError(f"the solitons became {steady.pattern or 'too faint to count'}")
    return steady


def _from_state(cavity: Cavity, start: State | SteadyState, points: int) -> SteadyState:
    state = (start if isinstance(start, State) else start.state).resampled(points)
    solitons, spectrum = find_solitons(cavity, state), to_spectrum(state)
    pattern = solitons.pattern
    try:
        with suppress(ConvergenceError):
            steady = guesses.settle(cavity, spectrum)
            moved = guesses.relative_change(spectrum, steady)
            # A soliton may cross the seam of the ring, which rotates the pattern.
            same = len(steady.pattern) == len(pattern) and steady.pattern in 2 * pattern
            if same and moved < (0.5 if isinstance(start, State) else 0.1):
                return steady
        if isinstance(start, SteadyState):
            origin = guesses.settle(start.cavity, spectrum, start.frame_delay)
            return _same_pattern(guesses.carry(origin, cavity), pattern)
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


@one_thread
def seed_crystal(
    cavity: Cavity, pattern: str, points: int | None = None, *, strict: bool = False
) -> SteadyState:
    """Return a crystal at whichever drive it is easiest to find, ignoring `cavity.drive`.

    A cell with a slowly growing mode lies beyond the fold at which light appears between the
    solitons, on some other branch. It is the last choice, and with `strict` none at all.
    """
    points = points or guesses.default_points(cavity.round_trip)

    def candidates() -> Iterator[SteadyState]:
        overdriven = []
        for single in guesses.seeds(*guesses.one_cell(cavity, len(pattern), points)):
            values = stability(single, modes=0).eigenvalues
            if np.any((values.real >= NEUTRAL) & (np.abs(values.imag) < 1)):
                overdriven.append(single)
            else:
                yield single
        yield from () if strict else overdriven

    for single in candidates():
        with suppress(ConvergenceError):
            driven = cavity.replace(drive=single.cavity.drive)
            return _same_pattern(guesses.repeat(single, driven, pattern, points), pattern)
    raise ConvergenceError(f"no drive was found that holds {len(pattern)} solitons on a dark ring")


def stable_stretches(branch: Branch) -> list[slice]:
    """Return the runs of two or more stable points of a branch."""
    edges = np.flatnonzero(np.diff(branch.stable, prepend=False, append=False)).reshape(-1, 2)
    return [slice(first, last) for first, last in edges.tolist() if last - first > 1]


def suitable_drive(cavity: Cavity, count: int, *, stable: bool = True) -> float:
    """Return a P well inside the range in which `count` solitons form a stable crystal.

    The cavity's own drive plays no part. Raises `ConvergenceError` if there is no such range,
    unless `stable` is false: then a P at which the crystal merely exists will do.

    >>> 4.7 < suitable_drive(Cavity(), 4) < 6.1
    True
    """
    checks.instance("cavity", cavity, Cavity)
    count = checks.whole_number("count", count, at_least=1)
    drive, is_stable = _best_drive(cavity.replace(drive=0), count)
    if drive is None:
        raise ConvergenceError(
            f"found no drive at which this cavity holds a crystal of {count}. Try fewer solitons, "
            "a longer round_trip, a detuning near 2, or anomalous signal dispersion."
        )
    if stable and not is_stable:
        raise ConvergenceError(
            f"a crystal of {count} exists in this cavity near drive = {drive:.3g}, but is stable "
            "at no drive. Try another number of solitons or another detuning, or pass stable=False."
        )
    return drive


@functools.lru_cache(maxsize=256)
def _best_drive(cavity: Cavity, count: int) -> tuple[float | None, bool]:
    if 8 * count > guesses.default_points(cavity.round_trip):
        return None, False
    try:
        seed = resolved(seed_crystal(cavity, "P" * count, strict=True))
    except ConvergenceError:
        return None, False
    drive = seed.cavity.drive

    @functools.cache
    def holds(rung: int) -> bool:
        with suppress(ConvergenceError):
            moved = steady_state(cavity.replace(drive=drive * _MARGIN**rung), seed)
            return stability(moved, modes=0).stable
        return False

    # Three stable drives in a row settle the matter; only a narrow range needs the whole branch.
    for rung in (0, -1, 1, -2, 2, 3):
        if holds(rung) and holds(rung + 1) and holds(rung - 1):
            return drive * _MARGIN**rung, True
    branch = follow_branch(
        seed, "drive", (drive / 4, 2 * drive), step=0.08, max_folds=1, every_event=False
    )
    ranges = [branch.values[stretch] for stretch in stable_stretches(branch)]
    widest = max(ranges, key=np.ptp, default=None)
    return (drive, False) if widest is None else (float(widest.min() + widest.max()) / 2, True)
