"""Find the drive at which a cavity holds a crystal."""

import functools
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pdsc_explorer.dynamics.starts import POINTS_PER_SOLITON
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.steady import guesses
from pdsc_explorer.steady.advice import advice
from pdsc_explorer.steady.effort import limited, size_of
from pdsc_explorer.steady.guesses import resolved, same_pattern
from pdsc_explorer.steady.results import Branch, ConvergenceError, SteadyState
from pdsc_explorer.steady.running import one_thread
from pdsc_explorer.steady.stability import NEUTRAL, deciding_eigenvalues, is_stable, sectors_of

_MARGIN = 1.05  # a suitable drive stays stable when multiplied or divided by this
# Powers of that margin to try: nearest first, and then those in between.
_RUNGS = sorted(np.arange(-28, 14.5, 0.5).tolist(), key=lambda rung: (rung % 1, abs(rung), rung))


@one_thread
def seed_crystal(
    cavity: Cavity,
    pattern: str,
    points: int | None = None,
    *,
    strict: bool = False,
    thorough: bool = False,
) -> SteadyState:
    """Return a crystal at whichever drive it is easiest to find, ignoring `cavity.drive`.

    A cell with a slowly growing mode lies beyond the fold at which light appears between the
    solitons, on some other branch. It is the last choice, and with `strict` none at all.
    """
    points = points or guesses.crystal_points(cavity)

    def candidates() -> Iterator[SteadyState]:
        overdriven = []
        cell, cell_points = guesses.one_cell(cavity, len(pattern), points)
        for single in guesses.seeds(cell, cell_points, thorough=thorough):
            values = deciding_eigenvalues(sectors_of(single)[0])
            if np.any((values.real >= NEUTRAL) & (np.abs(values.imag) < 1)):
                overdriven.append(single)
            else:
                yield single
        yield from () if strict else overdriven

    for single in candidates():
        with suppress(ConvergenceError):
            driven = cavity.replace(drive=single.cavity.drive)
            return same_pattern(guesses.repeat(single, driven, pattern, points), pattern)
    raise ConvergenceError(f"no drive that was tried holds {len(pattern)} solitons on a dark ring")


def stable_stretches(branch: Branch) -> list[slice]:
    """Return the runs of two or more stable points of a branch."""
    edges = np.flatnonzero(np.diff(branch.stable, prepend=False, append=False)).reshape(-1, 2)
    return [slice(first, last) for first, last in edges.tolist() if last - first > 1]


@one_thread
def suitable_drive(cavity: Cavity, count: int, *, stable: bool = True) -> float:
    """Return a P well inside the range in which `count` solitons form a stable crystal.

    The cavity's own drive plays no part. Raises `ConvergenceError` if there is no such range,
    unless `stable` is false: then a P at which the crystal merely exists will do.

    >>> 4.7 < suitable_drive(Cavity(), 4) < 6.1
    True
    """
    checks.instance("cavity", cavity, Cavity)
    count = checks.whole_number("count", count, at_least=1)
    search = _search(cavity.replace(drive=0), count)
    if search.best is not None:
        return search.best
    if search.existing and not stable:
        return search.existing
    tried = f"{min(search.tried):.3g} to {max(search.tried):.3g}" if search.tried else "none"
    tried += ", by Newton's method and by short runs" + ", cut short" * search.cut_short
    tip = advice(cavity, count, about_drive=False)
    if not search.existing:
        raise ConvergenceError(f"found no crystal of {count} at the drives tried ({tried}). {tip}")
    raise ConvergenceError(
        f"a crystal of {count} exists in this cavity near drive = "
        f"{search.existing:.3g}, which stable=False returns, but is stable at no "
        f"drive that was tried ({tried}). {tip}"
    )


class _Search:
    """Looks for a stable drive near crystals found in two ways, each with a limit on its work."""

    def __init__(self, cavity: Cavity, count: int) -> None:
        self.best: float | None = None
        self.existing: float | None = None
        self.tried: list[float] = []
        self.cut_short = False
        self._cavity, self._pattern = cavity, "P" * count
        self._points = guesses.crystal_points(cavity)
        if not cavity.chi2 or POINTS_PER_SOLITON * count > self._points:
            return
        self._cell, self._cell_points = guesses.one_cell(cavity, count, self._points)
        self.tried = guesses.likely_drives(self._cell)
        for way, work in (self._from_sech, 2.1), (self._from_runs, 0.6):
            if self.best is None:
                with limited(work * size_of(cavity, count, self._points)) as allowance:
                    way()
                self.cut_short |= allowance.ran_out

    def _from_sech(self) -> None:
        with suppress(ConvergenceError):
            self._climb(seed_crystal(self._cavity, self._pattern, strict=True))

    def _from_runs(self) -> None:
        for drive in guesses.likely_drives(self._cell):
            with suppress(ConvergenceError):
                single = guesses.relaxed_soliton(self._cell.replace(drive=drive), self._cell_points)
                driven = self._cavity.replace(drive=drive)
                self._climb(guesses.repeat(single, driven, self._pattern, self._points))
            if self.best is not None:
                return

    def _climb(self, seed: SteadyState) -> None:
        """Try a ladder of drives out from a crystal's, and keep the best stable one so far."""
        seed = resolved(same_pattern(seed, self._pattern))
        self.existing = self.existing or seed.cavity.drive

        @functools.cache
        def crystal_at(rung: float) -> SteadyState | None:
            nearer = crystal_at(math.copysign(math.ceil(abs(rung)) - 1, rung)) if rung else seed
            if nearer is None:
                return None
            self.tried.append(drive := seed.cavity.drive * _MARGIN**rung)
            with suppress(ConvergenceError):
                return same_pattern(guesses.nudge(nearer, drive=drive), self._pattern)
            return None

        @functools.cache
        def holds(rung: float) -> bool:
            return (crystal := crystal_at(rung)) is not None and is_stable(crystal)

        def rungs() -> Iterator[float]:
            yield from _RUNGS[:3]
            # At a large detuning only the weakest solitons are stable.
            lowest = next(rung for rung in sorted(_RUNGS) if not rung % 1 and crystal_at(rung))
            yield from (lowest, lowest + 1, *_RUNGS[3:])

        # Three stable drives in a row settle the matter. Failing that, two will do, or one.
        most = 0
        for rung in rungs():
            if holds(rung):
                self.best = self.best or seed.cavity.drive * _MARGIN**rung
                above, below = holds(rung + 1), holds(rung - 1)
                if (width := 1 + above + below) > most:
                    most, self.best = (
                        width,
                        seed.cavity.drive * _MARGIN ** (rung + (above - below) / 2),
                    )
                if most == 3:
                    return


_search = functools.lru_cache(maxsize=256)(_Search)
