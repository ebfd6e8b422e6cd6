"""The one search for crystals: a pattern's branches against the drive, and where they are stable.

Seeds come from `seeds.py`. Each is repeated round the ring and followed from fold to fold, unless
it lies on a branch that is already known.
"""

import functools
import itertools
import threading
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pdsc_explorer.analysis.patterns import parse_pattern
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.starts import POINTS_PER_SOLITON
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.resolution import RingTooLongError
from pdsc_explorer.steady import seeds
from pdsc_explorer.steady.continuation import follow_branch
from pdsc_explorer.steady.findings import CrystalSearch
from pdsc_explorer.steady.grids import crystal_points, on_grid, resolved
from pdsc_explorer.steady.guesses import one_cell, repeat, same_pattern
from pdsc_explorer.steady.results import Branch, ConvergenceError, SteadyState
from pdsc_explorer.steady.running import check_cancel, one_thread, uninterrupted
from pdsc_explorer.steady.sectors import MatrixTooLargeError
from pdsc_explorer.steady.stability import NEUTRAL, is_stable
from pdsc_explorer.steady.stretches import Stretch, stable_stretches, states_at

SCOPES = ("all", "first branch", "first stretch")
# A first stretch is followed until it spans this ratio of drives: ±5%.
_AMPLE_RATIO = 1.05**2
# A cell that is only this unstable may lie beside a stable stretch, as happens at small δ. One
# that is far more so has light growing in its gaps, on a branch that is long and slow to follow.
_WEAK_GROWTH = 0.1
_ADDED_GROWTH = 0.2  # an in-phase branch is left once its cell is this much more unstable
_MOST_UNEVEN = 0.3  # and a mixed one once its gaps are this far from equal
_MOST_BRANCHES = 6
_MOST_STEPS = 120  # in each direction; a main branch takes about ten
_REACH = 8.0  # a branch is followed up to this many times the drive of the sharpest guess
_SAME_PEAK = 0.02  # a seed whose peak is this close to a branch's lies on it
_COARSE_STEP, _FINE_STEP = 0.08, 0.04
_NEAR_STEP = 0.14  # so that one step on each side of a seed is far enough
_LIKELIEST = 4  # guesses
_PAST_THE_FOLD = 1.04  # a fast pulse's range may lie between the upper fold and the next guess

# The latest searches, since `steady_state` asks again at every drive.
_MOST_REMEMBERED = 16
_recent: dict[tuple[Cavity, str, bool, str], CrystalSearch] = {}
_recent_lock = threading.Lock()


@one_thread
def crystal_branches(
    cavity: Cavity,
    pattern: str,
    *,
    coarse: bool = False,
    scope: str = "all",
    cancel: threading.Event | None = None,
) -> CrystalSearch:
    """Find a crystal's branches against the drive, and the stretches on which it is stable.

    Every other function that looks for a crystal uses this one. Stability is that of the whole
    ring, in all its Bloch sectors.

    Args:
        cavity: The ring. Its drive plays no part.
        pattern: Each soliton's phase in order round the ring, such as "PPNN".
        coarse: Take longer steps, and locate the stretches' ends only to about 0.1% in P. The
            seeds are the same.
        scope: "all" tries every seed. "first branch" stops after the first branch that has a stable
            stretch. "first stretch" may follow even that only until it spans ±5% in P. Where none
            is stable, all three are the same search.
        cancel: Set it to stop early, which counts as cut short.

    Returns:
        The branches and stretches, with an `outcome` that tells "unstable" from "not found" and
        "cut short".

    Raises:
        ValueError: If an argument is not of its kind.

    Examples:
        >>> (stretch,) = crystal_branches(Cavity(), "PP", coarse=True).stretches
        >>> round(stretch.low, 2), round(stretch.high, 1)
        (2.45, 3.4)
    """
    cavity = checks.instance("cavity", cavity, Cavity).replace(drive=0)
    pattern, cancel = parse_pattern(pattern), check_cancel(cancel)
    key = cavity, pattern, bool(coarse), checks.choice("scope", scope, SCOPES)
    if found := _recent.get(key):
        return found
    found = _Search(*key, cancel).result()
    if not cancel.is_set():
        with _recent_lock:
            _recent[key] = found
            if not found.stretches:  # it has tried everything
                _recent[cavity, pattern, bool(coarse), "all"] = found
            for oldest in list(_recent)[:-_MOST_REMEMBERED]:
                del _recent[oldest]
    return found


class _Search:
    """Gathers the branches of one search."""

    def __init__(
        self, cavity: Cavity, pattern: str, coarse: bool, scope: str, cancel: threading.Event
    ) -> None:
        self.cavity, self.pattern = cavity, pattern
        self.coarse, self.scope, self.cancel = coarse, scope, cancel
        self.guesses: list[seeds.Guess] = []
        self.branches: list[Branch] = []
        self.main_branches: list[Branch] = []
        self.stretches: list[Stretch] = []
        self.failures: list[str] = []
        self._settled: list[tuple[float, float]] = []  # ranges of P that need no more seeds

    def result(self) -> CrystalSearch:
        """Search, and return what was found."""
        try:
            self._follow_seeds()
        except (ConvergenceError, RingTooLongError, MatrixTooLargeError) as error:
            self.failures.append(str(error).rstrip("."))
        if self.cancel.is_set():
            self.failures.append("it was cancelled")
        mains = [*(each.branch for each in self.stretches), *self.main_branches]
        return CrystalSearch(
            cavity=self.cavity,
            pattern=self.pattern,
            branches=tuple(self.branches),
            main_branch=mains[0] if mains else None,
            stretches=tuple(sorted(self.stretches, key=lambda each: each.low)),
            drives_tried=tuple(sorted(guess.cell.drive for guess in self.guesses)),
            failures=tuple(self.failures),
        )

    def _follow_seeds(self) -> None:
        points, count = crystal_points(self.cavity), len(self.pattern)
        if POINTS_PER_SOLITON * count > points:
            return
        cell, cell_points = one_cell(self.cavity, count, points)
        self.guesses = seeds.guess_ladder(cell, cell_points)
        if self.scope == "first stretch" and self._follow_a_stable_seed(points):
            return
        lost = ""
        for single, growth in self._seeds(cell, cell_points):
            if self.cancel.is_set():
                return
            if self._is_known(single):
                continue
            if len(self.branches) == _MOST_BRANCHES:
                self.failures.append(f"there are more than {_MOST_BRANCHES} branches")
                return
            try:
                branch = self._follow(self._on_ring(single, points), growth)
            except ConvergenceError as error:
                lost = lost or f"a soliton at drive = {single.cavity.drive:.3g} was lost: {error}"
                continue
            self._keep(branch, is_main=growth < NEUTRAL)
            if self.scope != "all" and self.stretches:
                return
        # A mixed pattern need not exist just because its cell does.
        if lost and not self.branches and len(set(self.pattern)) == 1:
            self.failures.append(lost)

    def _follow_a_stable_seed(self, points: int) -> bool:
        """Take the short way, which is open if one of the likeliest guesses is stable already."""
        for guess in self.guesses[:_LIKELIEST]:
            for single in seeds.by_newton(guess):
                with suppress(ConvergenceError):
                    if is_stable(seed := self._on_ring(single, points)):
                        branch = self._follow(seed, 0.0, near=True)
                        if stable_stretches(branch, len(self.pattern)):
                            self._keep(branch, is_main=True)
                            return True
        return False

    def _seeds(self, cell: Cavity, points: int) -> Iterator[tuple[SteadyState, float]]:
        """Yield single solitons with their slow growth: first those of main branches."""
        others = []
        for way, guess in self._attempts(cell, points):
            if not (self.cancel.is_set() or self._is_settled(guess.cell.drive)):
                for single in way(guess):
                    if (growth := seeds.slow_growth(single)) < NEUTRAL:
                        yield single, growth
                    else:
                        others.append((single, growth))
        for single, growth in sorted(others, key=lambda entry: entry[1]):
            is_promising = growth < _WEAK_GROWTH and not self._is_settled(single.cavity.drive)
            if is_promising or not self.branches:
                yield single, growth

    def _attempts(self, cell: Cavity, points: int) -> Iterator[tuple[seeds.Way, seeds.Guess]]:
        yield from itertools.product(seeds.DIRECT_WAYS, self.guesses)
        folds = [each.values[-1] for each in self.main_branches if each.ends[1] == "fold"]
        past_fold = [
            seeds.guess_at_drive(cell.replace(drive=_PAST_THE_FOLD * fold), points)
            for fold in folds[:1]
        ]
        yield from itertools.product([seeds.by_adding_a_shoulder], past_fold + self.guesses)
        yield from itertools.product([seeds.by_running], self.guesses)
        yield from itertools.product([seeds.by_running_with_a_shoulder], past_fold)

    def _on_ring(self, single: SteadyState, points: int) -> SteadyState:
        driven = self.cavity.replace(drive=single.cavity.drive)
        return resolved(same_pattern(repeat(single, driven, self.pattern, points), self.pattern))

    def _is_settled(self, drive: float) -> bool:
        return any(low <= drive <= high for low, high in self._settled)

    def _is_known(self, single: SteadyState) -> bool:
        drive = single.cavity.drive
        states = (each for branch in self.branches for each in states_at(branch, drive))
        return any(abs(each.signal_peak / single.signal_peak - 1) < _SAME_PEAK for each in states)

    def _follow(self, seed: SteadyState, growth: float, *, near: bool = False) -> Branch:
        is_mixed = len(set(self.pattern)) > 1

        def is_far_enough(steady: SteadyState) -> bool:
            if near:
                return abs(np.log(steady.cavity.drive / seed.cavity.drive)) > np.log(_AMPLE_RATIO)
            found = find_solitons(steady.cavity, steady.state)
            return found.count == len(self.pattern) and found.spacing_error > _MOST_UNEVEN

        follow = functools.partial(
            follow_branch,
            parameter="drive",
            bounds=(0, _REACH * max(guess.cell.drive for guess in self.guesses)),
            step=_NEAR_STEP if near else _COARSE_STEP if self.coarse else _FINE_STEP,
            max_steps=_MOST_STEPS,
            max_folds=1,
            max_growth=None if is_mixed else max(growth, 0) + _ADDED_GROWTH,
            until=is_far_enough if near or is_mixed else None,
            every_event=False,
            coarse=self.coarse,
            cancel=self.cancel,
        )
        branch = follow(seed)
        if "unresolved" in branch.ends:  # the solitons have sharpened on the way
            branch = follow(on_grid(seed, 2 * seed.state.points))
        return branch if self.cancel.is_set() else uninterrupted(branch)

    def _keep(self, branch: Branch, *, is_main: bool) -> None:
        stretches = stable_stretches(branch, len(self.pattern))
        self.branches.append(branch)
        self.stretches += stretches
        self._settled += [(each.low, each.high) for each in stretches]
        if is_main:
            self.main_branches.append(branch)
            self._settled.append((branch.values.min(), branch.values.max()))
        for end, index in zip(branch.ends, (0, -1), strict=True):
            if end in ("stalled", "unresolved", "step limit") or (
                end == "bound" and branch.stable[index]
            ):
                self.failures.append(f"a branch ends at drive = {branch.values[index]:.3g} ({end})")
