"""The phase diagram: where in (P, δ) each crystal is stable.

Each row of constant δ is a search in P, so the edges are solved on the rows and interpolated
between them.
"""

import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.progress import Progress, check_so_far, reporting
from pdsc_explorer.dynamics.parallel import Batch
from pdsc_explorer.model.cavity import Cavity, check_range
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.bifurcations import check_counts
from pdsc_explorer.steady.search.rows import (
    Plan,
    Row,
    SolvedRow,
    Span,
    Task,
    failed_row,
    may_join,
    rows_to_add,
    solve_row,
)

# The number of rounds is not known beforehand, so each takes this share of the progress left.
_SHARE_OF_A_ROUND = 0.5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Region:
    """A connected area in which the in-phase crystal of `count` solitons is stable.

    Attributes:
        count: The number of solitons.
        detunings: The δ of each row that was solved, ascending.
        drives: P from the low edge to the high edge, of shape (rows, samples).
        signal_peaks: max|A| at those places.
        is_main: False if most of its rows are on other branches, as of fast pulses.
    """

    count: int
    detunings: RealArray
    drives: RealArray
    signal_peaks: RealArray
    is_main: bool = True

    @property
    def polygon(self) -> tuple[RealArray, RealArray]:
        """The P and the δ of the outline's corners."""
        return (
            np.concatenate([self.drives[:, 0], self.drives[::-1, -1]]),
            np.concatenate([self.detunings, self.detunings[::-1]]),
        )

    def contains(self, drive: float, detuning: float) -> bool:
        """Say whether a point lies inside the polygon.

        Args:
            drive: P.
            detuning: δ.

        Returns:
            True if so. Between rows the edges are interpolated.
        """
        low, high = (np.interp(detuning, self.detunings, self.drives[:, end]) for end in (0, -1))
        return bool(self.detunings[0] <= detuning <= self.detunings[-1] and low <= drive <= high)

    def __repr__(self) -> str:
        return f"<Region of {self.count}, δ from {self.detunings[0]:g} to {self.detunings[-1]:g}>"

    _repr_html_ = display.table()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Boundary:
    """A curve of one kind of bifurcation of one crystal, in a phase diagram.

    Attributes:
        count: The number of solitons.
        kind: "fold", "hopf" or "branch".
        side: "low" or "high" in P.
        limits: "stability" along a region's edge; "existence" where the branch turns back.
        drives: P at each of its points.
        detunings: δ at each.
    """

    count: int
    kind: str
    side: str
    limits: str
    drives: RealArray
    detunings: RealArray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PhaseDiagram:
    """The stable regions of crystals, which may overlap, and the curves that bound them.

    Attributes:
        cavity: The parameters; its drive and detuning play no part.
        counts: The numbers of solitons that were tried.
        detunings: The lowest and the highest δ that were tried.
        regions: Where each crystal is stable.
        boundaries: The bifurcations that bound those, and the folds that bound the branches.
        failures: The rows in which no crystal was found, or that were cut short.
        stop_reason: "finished" or "interrupted".
        rows: Every search that was made, with its outcome.
    """

    cavity: Cavity
    counts: tuple[int, ...]
    detunings: tuple[float, ...]
    regions: tuple[Region, ...]
    boundaries: tuple[Boundary, ...]
    failures: tuple[str, ...]
    stop_reason: str
    rows: tuple[Row, ...] = ()

    _repr_html_ = display.table(without=["boundaries", "rows"])

    def counts_at(self, drive: float, detuning: float) -> tuple[int, ...]:
        """Return the numbers of solitons whose regions hold a point.

        Between rows this is interpolated. `steady_state` and `stability` solve the point itself.
        Beyond `detunings`, or for other numbers than `counts`, nothing was tried.

        Args:
            drive: P.
            detuning: δ.

        Returns:
            The numbers, ascending.

        Raises:
            ValueError: If an argument is not allowed.
        """
        point = checks.number("drive", drive), checks.number("detuning", detuning)
        return tuple(sorted({region.count for region in self.regions if region.contains(*point)}))

    def matches(self, cavity: Cavity) -> bool:
        """Say whether this is the diagram of a cavity.

        Args:
            cavity: The normalized parameters.

        Returns:
            True if it differs from the diagram's at most in its drive and detuning.
        """
        return set(cavity.differences(self.cavity)) <= {"drive", "detuning"}

    def __repr__(self) -> str:
        doubt = f", {len(self.failures)} rows in doubt" if self.failures else ""
        return f"<PhaseDiagram of {len(self.regions)} regions, {self.stop_reason}{doubt}>"


def phase_diagram(
    cavity: Cavity,
    counts: Iterable[int] = range(1, 9),
    detunings: tuple[float, float] = (0.0, 5.0),
    *,
    coarse: bool = False,
    rows: int | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    so_far: Callable[[PhaseDiagram], object] | None = None,
) -> PhaseDiagram:
    """Map the stable range of P of each in-phase crystal against the detuning.

    Args:
        cavity: The ring. Its drive and detuning play no part.
        counts: The numbers of solitons.
        detunings: The lowest and the highest δ.
        coarse: Take longer steps along a branch, and add only one row at each tip or corner.
            Otherwise rows are added until the edges between them are good to 1.5% in P, down to an
            eighth of their first spacing. The search in a row is the same.
        rows: How many equally spaced detunings to begin with: 21, or 6 if `coarse`.
        executor: Shares out the rows, as in `run_tasks`.
        workers: Without an executor, the number of processes; all cores by default.
        progress: True for a bar, or a function that takes the fraction done.
        cancel: Set it to stop, and keep the finished rows.
        so_far: Called with the unfinished diagram after each row.

    Returns:
        The regions and their boundaries. A row without a region is either one whose crystals are
        all unstable or fragile, or is listed in `failures`.

    Raises:
        ValueError: If an argument is not allowed.
    """
    checks.instance("cavity", cavity, Cavity)
    counts = check_counts(counts)
    low, high = check_range("detunings", cavity, "detuning", detunings)
    rows = checks.whole_number("rows", (6 if coarse else 21) if rows is None else rows, at_least=2)
    check_so_far(so_far)
    # Regions grow two rows at a time, from where they are widest and with the quickest crystal.
    levels = np.linspace(low, high, rows).tolist()
    middle = (rows - 1) // 3 + 0.5
    order = sorted((abs(n - middle), -count, n) for count in counts for n in range(rows))
    tasks = [(-count, levels[n]) for _, count, n in order]
    spacing = (high - low) / (rows - 1)
    if coarse:
        plan = Plan(coarse=True, thorough=frozenset(tasks), at_tips=spacing / 2, at_bends=np.inf)
    else:
        plan = Plan(coarse=False, thorough=None, at_tips=spacing / 4, at_bends=spacing / 8)
    batch = Batch(executor, workers, cancel)
    with reporting(progress, "phase diagram") as report:
        return map_regions(cavity, tasks, plan, batch, report, so_far)


def map_regions(
    cavity: Cavity,
    tasks: Sequence[Task],
    plan: Plan,
    batch: Batch,
    report: Callable[[float], object],
    so_far: Callable[[PhaseDiagram], object] | None,
) -> PhaseDiagram:
    """Solve some rows in order, then those that they call for, and so on."""
    counts, levels = (sorted(set(each)) for each in zip(*tasks, strict=True))
    found: dict[Task, SolvedRow] = {}

    def diagram(stop_reason: str) -> PhaseDiagram:
        rows = [found[task] for task in sorted(found)]
        doubts = [
            f"N = {each.row.count} at δ = {each.row.detuning:.4g}: {each.failure}"
            for each in rows
            if each.failure
        ]
        regions, boundaries = _outlines(found)
        return PhaseDiagram(
            cavity=cavity,
            counts=tuple(counts),
            detunings=(levels[0], levels[-1]),
            regions=tuple(regions),
            boundaries=tuple(boundaries),
            failures=tuple(doubts),
            stop_reason=stop_reason,
            rows=tuple(each.row for each in rows),
        )

    def arrived(task: Task, row: SolvedRow) -> None:
        found[task] = row
        if so_far:
            so_far(diagram("interrupted"))

    def failed(task: Task, reason: str) -> None:
        arrived(task, failed_row(task, reason))

    def report_round(left: float, done: float) -> None:
        report(1 - left + left * _SHARE_OF_A_ROUND * done)

    solve, left = functools.partial(solve_row, cavity, plan), 1.0
    while tasks and batch.stop_reason == "finished":
        batch.run(solve, tasks, functools.partial(report_round, left), arrived, failed)
        tasks = rows_to_add(found, plan)
        left *= 1 - _SHARE_OF_A_ROUND
    if batch.stop_reason == "finished":
        report(1.0)
    return diagram(batch.stop_reason)


def _outlines(found: dict[Task, SolvedRow]) -> tuple[list[Region], list[Boundary]]:
    """Join the rows, which are listed by number of solitons and detuning."""
    regions, boundaries = [], []
    for count in sorted({count for count, _ in found}):
        table = {task[1]: found[task] for task in sorted(found) if task[0] == count}
        for chain in _chains(table):
            drives, peaks, kinds, *_ = zip(*chain.values(), strict=True)
            region = Region(
                count=count,
                detunings=np.array(list(chain)),
                drives=np.array(drives),
                signal_peaks=np.array(peaks),
                is_main=bool(2 * sum(span.is_main for span in chain.values()) > len(chain)),
            )
            regions.append(region)
            for side, end in ("low", 0), ("high", -1):
                events = [each[end].replace("breathing", "hopf") for each in kinds]
                edge = zip(events, region.drives[:, end], chain, strict=True)
                boundaries += _boundaries(count, side, "stability", list(edge))
        for side in ("low", "high"):
            places = {x: row.folds[side] for x, row in table.items() if side in row.folds}
            folds = [("" if np.isnan(p) else "fold", p, x) for x, p in places.items()]
            boundaries += _boundaries(count, side, "existence", folds)
    return regions, boundaries


def _chains(table: dict[float, SolvedRow]) -> list[dict[float, Span]]:
    """Join each row's stretches to the nearest ones of the row before, the main one first."""
    chains: list[dict[float, Span]] = []
    for previous, detuning in itertools.pairwise([np.nan, *table]):
        for stretch in sorted(
            table[detuning].spans, key=lambda s: (not s.is_main, -np.ptp(s.drives))
        ):
            gaps = {
                index: _unlikeness(chain[previous], stretch)
                for index, chain in enumerate(chains)
                if previous in chain
                and detuning not in chain
                and may_join(chain[previous], stretch, detuning - previous)
            }
            if gaps:
                chains[min(gaps, key=gaps.__getitem__)][detuning] = stretch
            else:
                chains.append({detuning: stretch})
    return chains


def _unlikeness(first: Span, second: Span) -> tuple[bool, float]:
    """Rank a pair of spans: by being of like branches, and then by their edges and widths."""
    sizes = np.log([[*span.drives[[0, -1]], np.ptp(span.drives)] for span in (first, second)])
    return first.is_main != second.is_main, float(np.abs(sizes[0] - sizes[1]).sum())


def _boundaries(
    count: int, side: str, limits: str, edge: list[tuple[str, float, float]]
) -> list[Boundary]:
    """Cut a list of (kind, P, δ) into curves of one kind each."""
    curves = []
    for kind, run in itertools.groupby(edge, key=lambda entry: entry[0]):
        drives, detunings = np.array([entry[1:] for entry in run]).T
        if kind:
            curves.append(
                Boundary(
                    count=count,
                    kind=kind,
                    side=side,
                    limits=limits,
                    drives=drives,
                    detunings=detunings,
                )
            )
    return curves
