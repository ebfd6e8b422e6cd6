"""The phase diagram: where in (P, δ) each crystal is stable.

Each row of constant δ is a continuation in P, so the edges are exact on the rows and straight
between them. Rows are added wherever a region begins, ends or turns a corner.
"""

import functools
import itertools
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.bifurcations import check_counts
from pdsc_explorer.steady.continuation import check_range, follow_branch
from pdsc_explorer.steady.drives import seed_crystal, stable_stretches
from pdsc_explorer.steady.guesses import resolved
from pdsc_explorer.steady.results import ConvergenceError
from pdsc_explorer.steady.running import Batch, Progress, check_so_far, reporting, uninterrupted

_SAMPLES = 9  # of the peak height across a region


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Region:
    """A connected area in which the in-phase crystal of `count` solitons is stable."""

    count: int
    detunings: RealArray  #: (rows,), ascending
    drives: RealArray  #: (rows, samples), from the low edge to the high edge
    signal_peaks: RealArray  #: (rows, samples), max|A| at those places

    @property
    def polygon(self) -> tuple[RealArray, RealArray]:
        """The P and the δ of the outline's corners."""
        return (
            np.concatenate([self.drives[:, 0], self.drives[::-1, -1]]),
            np.concatenate([self.detunings, self.detunings[::-1]]),
        )

    def contains(self, drive: float, detuning: float) -> bool:
        """Say whether a point lies inside the polygon."""
        low, high = (np.interp(detuning, self.detunings, self.drives[:, end]) for end in (0, -1))
        return bool(self.detunings[0] <= detuning <= self.detunings[-1] and low <= drive <= high)

    def __repr__(self) -> str:
        return f"<Region of {self.count}, δ from {self.detunings[0]:g} to {self.detunings[-1]:g}>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Boundary:
    """A curve of one kind of bifurcation of one crystal."""

    count: int
    kind: str  #: "fold", "hopf" or "branch"
    side: str  #: "low" or "high" in P
    limits: str  #: "stability" along a region's edge; "existence" where the branch turns back
    drives: RealArray
    detunings: RealArray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PhaseDiagram:
    """The stable regions of crystals, which may overlap, and the curves that bound them."""

    cavity: Cavity  #: its drive and detuning play no part
    counts: tuple[int, ...]  #: the numbers of solitons that were tried
    detunings: tuple[float, ...]  #: the lowest and the highest δ that were tried
    regions: tuple[Region, ...]
    boundaries: tuple[Boundary, ...]
    failures: tuple[str, ...]  #: the rows that are missing or cut short, and why
    stop_reason: str  #: "finished" or "interrupted"

    _repr_html_ = tables.table(without=["boundaries"])

    def counts_at(self, drive: float, detuning: float) -> tuple[int, ...]:
        """Return the numbers of solitons whose regions hold a point."""
        point = checks.number("drive", drive), checks.number("detuning", detuning)
        return tuple(sorted({region.count for region in self.regions if region.contains(*point)}))

    def matches(self, cavity: Cavity) -> bool:
        """Say whether this is the diagram of a cavity."""
        return set(cavity.differences(self.cavity)) <= {"drive", "detuning"}

    def __repr__(self) -> str:
        return f"<PhaseDiagram of {len(self.regions)} regions, {self.stop_reason}>"


class _Stretch(NamedTuple):
    drives: RealArray
    peaks: RealArray
    kinds: tuple[str, ...]  # of the event at each end; "" if there is none


class _Row(NamedTuple):
    stretches: list[_Stretch]
    folds: dict[str, float]  # by side
    stop_reason: str = "finished"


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
    """Find the stable range of P of each crystal, on `rows` equally spaced detunings.

    There are 21 rows, with up to two halvings of the spacing at tips and corners; `coarse` has
    6 and one halving, and less care at the bends of a branch. `so_far` is called with the
    unfinished diagram after each row.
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
    shares = [0, 0.75, 1] if coarse else [0, 0.7, 0.85, 1]
    batch = Batch(executor, workers, cancel)
    found: dict[tuple[int, float], _Row] = {}

    def diagram(stop_reason: str) -> PhaseDiagram:
        ends = {task: found[task].stop_reason for task in sorted(found)}
        cut_short = [f"{task}: {end}" for task, end in ends.items() if end != "finished"]
        regions, boundaries = _outlines(found)
        return PhaseDiagram(
            cavity=cavity,
            counts=tuple(counts),
            detunings=(low, high),
            regions=tuple(regions),
            boundaries=tuple(boundaries),
            failures=(*batch.failures, *cut_short),
            stop_reason=stop_reason,
        )

    def arrived(task: tuple[int, float], row: _Row) -> None:
        found[task] = row
        if so_far:
            so_far(diagram("interrupted"))

    with reporting(progress, "phase diagram") as report:
        for before, after in itertools.pairwise(shares):
            batch.run(
                functools.partial(_row, cavity, coarse),
                tasks,
                lambda done, a=before, b=after: report(a + (b - a) * done),  # type: ignore[misc]
                arrived,
            )
            if batch.stop_reason == "interrupted":
                break
            tasks = [
                (first[0], (first[1] + second[1]) / 2)
                for first, second in itertools.pairwise(sorted(found))
                if first[0] == second[0] and _shape(found[first]) != _shape(found[second])
            ]
        else:
            report(1.0)
    return diagram(batch.stop_reason)


def _outlines(found: dict[tuple[int, float], _Row]) -> tuple[list[Region], list[Boundary]]:
    """Join the rows, which are listed by number of solitons and detuning."""
    regions, boundaries = [], []
    for count in sorted({count for count, _ in found}):
        table = {task[1]: found[task] for task in sorted(found) if task[0] == count}
        for chain in _chains(table):
            drives, peaks, kinds = zip(*chain.values(), strict=True)
            region = Region(
                count=count,
                detunings=np.array(list(chain)),
                drives=np.array(drives),
                signal_peaks=np.array(peaks),
            )
            regions.append(region)
            for side, end in ("low", 0), ("high", -1):
                edge = zip([k[end] for k in kinds], region.drives[:, end], chain, strict=True)
                boundaries += _boundaries(count, side, "stability", list(edge))
        for side in ("low", "high"):
            folds = [
                ("fold" * (side in r.folds), r.folds.get(side, 0), x) for x, r in table.items()
            ]
            boundaries += _boundaries(count, side, "existence", folds)
    return regions, boundaries


def _row(
    cavity: Cavity, coarse: bool, task: tuple[int, float], cancel: threading.Event | None
) -> _Row:
    count, detuning = task
    try:
        tuned = cavity.replace(detuning=detuning)
        seed = resolved(seed_crystal(tuned, "P" * count, strict=True, thorough=not coarse))
    except ConvergenceError:
        return _Row([], {})
    bounds = (0, 4 * seed.cavity.drive)
    branch = uninterrupted(
        follow_branch(
            seed,
            "drive",
            bounds,
            step=0.08,
            max_steps=80,
            max_folds=1,
            every_event=False,
            coarse=coarse,
            cancel=cancel,
        )
    )
    kinds = {event.index: event.kind for event in branch.events}
    stretches = []
    for part in stable_stretches(branch):
        values = branch.values[part]  # ascending, as no fold lies between the branch's ends
        drives = np.linspace(values[0], values[-1], _SAMPLES)
        peaks = np.interp(drives, values, branch.signal_peaks[part])
        ends = tuple(kinds.get(index, "") for index in (part.start, part.stop - 1))
        stretches.append(_Stretch(drives, peaks, ends))
    sides = {"low": 0, "high": -1}
    folds = {side: float(branch.values[i]) for side, i in sides.items() if branch.ends[i] == "fold"}
    return _Row(stretches, folds, branch.stop_reason)


def _shape(row: _Row) -> list[tuple[str, ...]]:
    return [stretch.kinds for stretch in row.stretches]


def _chains(table: dict[float, _Row]) -> list[dict[float, _Stretch]]:
    """Join each row's stretches to the nearest ones of the row before, the widest first."""
    chains: list[dict[float, _Stretch]] = []
    for previous, detuning in itertools.pairwise([np.nan, *table]):
        for stretch in sorted(table[detuning].stretches, key=lambda s: -np.ptp(s.drives)):
            gaps = {
                index: np.abs(chain[previous].drives - stretch.drives).sum()
                for index, chain in enumerate(chains)
                if previous in chain and detuning not in chain
            }
            if gaps:
                chains[min(gaps, key=gaps.__getitem__)][detuning] = stretch
            else:
                chains.append({detuning: stretch})
    return chains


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
