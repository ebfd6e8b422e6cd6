"""The rows of a phase diagram: one search at each detuning, and more rows where they are needed."""

import itertools
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdsc_explorer._support import display
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.search.branches import crystal_branches

#: How far in P a straight edge between two rows may be off: 3% in power.
EDGE_TOLERANCE = 0.015
_SAMPLES = 9  # of the peak height across a stretch
_CAUTION = 1.5  # on an error estimated from the curvature, which is itself only an estimate
_SLACK = 0.75  # on the closest spacing, since rows need not begin evenly spaced
_WIDEST_SIDE_GAP = 0.26  # in δ; no rows are added for the edges of other branches than the main
_STEEPEST_EDGE = 1.0  # in log P for each unit of δ; the paper's regions reach 0.7
# A fast pulse drifts about three times as fast as a usual soliton, whose d_c may also be near 0.
_FASTER, _LEAST_DELAY = 1.5, 0.1

Task = tuple[int, float]  #: a number of solitons and a detuning


@dataclass(frozen=True, kw_only=True)
class Row:
    """What the search gave for one number of solitons at one detuning.

    Attributes:
        count: The number of solitons.
        detuning: δ.
        outcome: As in `CrystalSearch`.
        cut_short: What failed, if a part of the search did, whatever the rest found.
        lases: As in `CrystalSearch`.
    """

    count: int
    detuning: float
    outcome: str
    cut_short: str = ""
    lases: bool = False

    _repr_html_ = display.table()


class Span(NamedTuple):
    """A stable stretch, sampled evenly."""

    drives: RealArray
    peaks: RealArray
    kinds: tuple[str, ...]  #: as in `Stretch.kinds`
    frame_delay: float  #: d_c in its middle, which tells the kinds of pulse apart
    is_main: bool  #: whether it lies on the row's main branch


class SolvedRow(NamedTuple):
    """A row, with what the outlines are drawn from."""

    row: Row
    spans: list[Span]
    #: Of the main branch, by side: NaN if it ends otherwise, and absent if it was stopped early.
    folds: dict[str, float]
    failure: str  #: why the row may lack a stretch, or nothing


class Plan(NamedTuple):
    """How rows are searched, and how closely they may come to lie."""

    coarse: bool
    #: The rows that try every seed, or None for all. The rest only outline the main regions.
    thorough: frozenset[Task] | None
    at_tips: float  #: the least spacing where a region begins, ends or turns a corner
    at_bends: float  #: and where an edge is not yet good to `EDGE_TOLERANCE`


def solve_row(cavity: Cavity, plan: Plan, task: Task, cancel: threading.Event | None) -> SolvedRow:
    """Search for one in-phase crystal at one detuning."""
    count, detuning = task
    tuned = cavity.replace(detuning=detuning)
    scope = "all" if plan.thorough is None or task in plan.thorough else "first branch"
    search = crystal_branches(tuned, "P" * count, coarse=plan.coarse, scope=scope, cancel=cancel)
    spans = []
    for stretch in search.stretches:
        drives = np.linspace(stretch.low, stretch.high, _SAMPLES)
        peaks = np.interp(drives, stretch.drives, stretch.signal_peaks)
        branch = stretch.branch
        nearest = np.where(branch.stable, np.abs(branch.values - stretch.middle), np.inf).argmin()
        delay = float(branch.frame_delays[nearest])
        spans.append(Span(drives, peaks, stretch.kinds, delay, branch is search.main_branch))
    folds = {"low": np.nan, "high": np.nan}
    if main := search.main_branch:
        for side, end in ("low", 0), ("high", -1):
            if main.ends[end] == "fold":
                folds[side] = float(main.values[end])
            elif main.ends[end] == "stopped early":
                del folds[side]
    row = Row(
        count=count,
        detuning=detuning,
        outcome=search.outcome,
        cut_short="; ".join(search.failures),
        lases=search.lases,
    )
    return SolvedRow(row, spans, folds, search.doubt)


def failed_row(task: Task, reason: str) -> SolvedRow:
    """Return the row of a search that ended in an error."""
    row = Row(count=task[0], detuning=task[1], outcome="cut short", cut_short=reason)
    return SolvedRow(row, [], {}, f"cut short: {reason}")


def rows_to_add(found: dict[Task, SolvedRow], plan: Plan) -> list[Task]:
    """Return a row midway between each two that do not yet tell what lies between them."""
    tasks = []
    for count, group in itertools.groupby(sorted(found), key=lambda task: task[0]):
        rows = [found[task] for task in group]
        for index, (first, second) in enumerate(itertools.pairwise(rows)):
            half = (second.row.detuning - first.row.detuning) / 2
            needed = _shape(first) != _shape(second) and half > _SLACK * plan.at_tips
            if first.spans and second.spans and half > _SLACK * plan.at_bends:
                needed = needed or _edge_error(rows, index) > EDGE_TOLERANCE
            if needed:
                tasks.append((count, (first.row.detuning + second.row.detuning) / 2))
    return tasks


def may_join(first: Span, second: Span, distance: float) -> bool:
    """Say whether the spans of two rows, a `distance` apart in δ, may be of one region."""
    if distance > _WIDEST_SIDE_GAP and not (first.is_main and second.is_main):
        return False
    reach = np.exp(_STEEPEST_EDGE * distance)
    overlap = first.drives[0] < reach * second.drives[-1] and (
        second.drives[0] < reach * first.drives[-1]
    )
    delays = abs(first.frame_delay), abs(second.frame_delay)
    return bool(overlap and max(delays) < _FASTER * min(delays) + _LEAST_DELAY)


def _shape(row: SolvedRow) -> list[tuple[str, ...]]:
    return [span.kinds for span in row.spans if span.is_main]


def _edge_error(rows: list[SolvedRow], index: int) -> float:
    """Estimate how far the main edges stray from straight lines between one row and the next.

    A third row on either side shows how much an edge bends. If one kind of bifurcation makes the
    edge on all three it is smooth, and otherwise the whole bend may be one corner.
    """
    first, second = rows[index : index + 2]
    if not may_join(_widest(first), _widest(second), second.row.detuning - first.row.detuning):
        return np.inf
    thirds = [rows[i] for i in (index - 1, index + 2) if 0 <= i < len(rows) and rows[i].spans]
    worst = 0.0
    for end in (0, -1):
        smooth, cornered = [], [np.inf]
        for third in thirds:
            a, b, c = (row.row.detuning for row in (first, second, third))
            spans = [_widest(row) for row in (first, second, third)]
            drives = [span.drives[end] for span in spans]
            bend = abs(np.polyfit([0, b - a, c - a], drives, 2)[0]) / min(drives[:2])
            if len({span.kinds[end] for span in spans}) == 1:
                smooth.append(_CAUTION * bend * (b - a) ** 2 / 4)
            else:
                cornered.append(bend * (b - a) * (max(b, c) - min(a, c)))
        worst = max(worst, max(smooth) if smooth else min(cornered))
    return worst


def _widest(row: SolvedRow) -> Span:
    return max(row.spans, key=lambda span: (span.is_main, np.ptp(span.drives)))
