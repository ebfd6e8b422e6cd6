"""The bifurcation diagram: every crystal's branch against the drive, at one detuning."""

import dataclasses
import functools
import string
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.progress import Progress, check_so_far, reporting
from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.parallel import Batch, uninterrupted
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.steady.coherence.quiet import QuietPoint, quiet_between
from pdsc_explorer.steady.continuation import follow_branch
from pdsc_explorer.steady.linear.symmetry import find_symmetry
from pdsc_explorer.steady.newton import System, newton, solve_from
from pdsc_explorer.steady.results import Branch, ConvergenceError, Event, SteadyState
from pdsc_explorer.steady.search.branches import crystal_branches
from pdsc_explorer.steady.search.findings import seed_of
from pdsc_explorer.steady.sketches import sketch, sketched_spectrum
from pdsc_explorer.steady.walk import EARLY_ENDS, normal_to, normalised

# The paper's names. Its side-peak branches lead from P to PN, and from PN to PPNN.
_PATTERNS = {2: "PN", 4: "PPNN"}
_LABELS = {1: "(i)", 2: "(iii)", 3: "(v)", 4: "(vi)", 5: "(vii)"}
_SIDE_LABELS = {1: "(ii)", 2: "(iv)"}
_SAME_PEAK = 1e-4  # a state solved at a point's exact drive is that point if it is this near
_EVEN = 0.02  # side peaks have grown into a crystal once the gaps are equal to this share


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curve:
    """One branch of a bifurcation diagram. It keeps just enough of each state to solve it again.

    Attributes:
        cavity: The normalized parameters.
        label: "(i)" to "(vii)" as in the paper, then "N = 6"; a second branch adds a "b".
        count: The number of solitons, without their side peaks.
        side_peaks: Whether it is the branch on which side peaks grow into further solitons.
        drives: P at each point, of shape (length,).
        signal_peaks: max|A| at each point.
        pump_peaks: max|B| at each point.
        frame_delays: The drift d_c at each point.
        stable: Whether each is linearly stable.
        events: The folds and the changes of stability.
        points: The size of the grid.
        sketches: The strong modes in units of 1e-5, of shape (length, 2, modes, 2).
        quiet_points: Where it is stable and ∂d_c/∂P = 0, as `quiet_points` finds them.
    """

    cavity: Cavity
    label: str
    count: int
    side_peaks: bool
    drives: RealArray
    signal_peaks: RealArray
    pump_peaks: RealArray
    frame_delays: RealArray
    stable: NDArray[np.bool_]
    events: tuple[Event, ...]
    points: int
    sketches: NDArray[np.int64]
    quiet_points: tuple[QuietPoint, ...] = ()

    @property
    def is_main(self) -> bool:
        """Whether it is a crystal's main branch or that one's side peaks, as in the paper."""
        return not self.label[-1].isalpha()

    @one_thread
    def steady(self, index: int) -> SteadyState:
        """Return the steady state at one point, to full accuracy.

        Args:
            index: The point's.

        Returns:
            The steady state, solved again.

        Raises:
            ValueError: If there is no such point.
        """
        length = len(self.drives)
        index = checks.whole_number("index", index, at_least=-length, at_most=length - 1) % length
        cavity, spectrum = self.cavity.replace(drive=self.drives[index]), self._spectrum(index)
        # A fixed drive pins nothing down at a fold, so first solve on a plane across the curve.
        system = System(cavity, find_symmetry(spectrum), {"drive": 2 * cavity.drive})
        before, after = max(index - 1, 0), min(index + 1, length - 1)
        chord = system.pack(self._spectrum(after) - self._spectrum(before), 0.0)
        chord[-1] = (self.drives[after] - self.drives[before]) / system.scales["drive"]
        guess = system.pack(spectrum, self.frame_delays[index])
        vector = newton(system, guess, [normal_to(system, normalised(system, chord))])
        if not any(event.index == index and event.kind != "hopf" for event in self.events):
            with suppress(ConvergenceError):
                exact = solve_from(cavity, system.spectrum(vector), vector[system.size])
                if abs(exact.signal_peak / self.signal_peaks[index] - 1) < _SAME_PEAK:
                    return exact
        return system.steady(vector)

    def _spectrum(self, index: int) -> ComplexArray:
        return sketched_spectrum(self.sketches[index], self.points)

    def __repr__(self) -> str:
        return f"<Curve {self.label}, P from {self.drives.min():.4g} to {self.drives.max():.4g}>"


@dataclass(frozen=True, kw_only=True, eq=False)
class BifurcationDiagram:
    """The branches of crystals against the drive, at one detuning.

    Attributes:
        cavity: The parameters; its drive plays no part.
        curves: Those that were found. A number of solitons that has none is among the failures.
        failures: What went wrong, if a curve is missing or cut short.
        stop_reason: "finished" or "interrupted".
    """

    cavity: Cavity
    curves: tuple[Curve, ...]
    failures: tuple[str, ...]
    stop_reason: str

    _repr_html_ = display.table()

    def curve(self, label: str) -> Curve:
        """Return the curve with a label such as "(iii)".

        Args:
            label: The curve's label.

        Returns:
            The curve.

        Raises:
            ValueError: If there is none; the message lists the labels.
        """
        labels = [curve.label for curve in self.curves]
        return self.curves[labels.index(checks.choice("label", label, labels))]

    def matches(self, cavity: Cavity) -> bool:
        """Say whether this is the diagram of a cavity.

        Args:
            cavity: The normalized parameters.

        Returns:
            True if it differs from the diagram's at most in its drive.
        """
        return set(cavity.differences(self.cavity)) <= {"drive"}


def bifurcation_diagram(
    cavity: Cavity,
    counts: Iterable[int] = range(1, 7),
    *,
    coarse: bool = False,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    so_far: Callable[[BifurcationDiagram], object] | None = None,
) -> BifurcationDiagram:
    """Compute the bifurcation diagram: each crystal's branch against P, with its stability.

    A crystal has a curve for its main branch, and for any other that is stable somewhere. One and
    two solitons also have the side-peak branches that lead on to two and four.

    Args:
        cavity: The parameters. Its drive plays no part.
        counts: The numbers of solitons.
        coarse: Take longer steps, and locate events only to about 0.1% in P.
        executor: Shares out the work, as in `run_tasks`.
        workers: Without an executor, the number of processes; all cores by default.
        progress: True for a bar, or a function that takes the fraction done.
        cancel: An event to set, from any thread, to stop early and keep what is done.
        so_far: Called with the unfinished diagram whenever a crystal's curves arrive.

    Returns:
        The curves. A search that found nothing or was cut short is listed in `failures`.

    Raises:
        ValueError: If an argument is not allowed.
    """
    checks.instance("cavity", cavity, Cavity)
    check_so_far(so_far)
    batch = Batch(executor, workers, cancel)
    found: dict[int, tuple[list[Curve], str]] = {}

    def diagram(stop_reason: str) -> BifurcationDiagram:
        results = [found[count] for count in sorted(found)]
        curves = [curve for curves, _ in results for curve in curves]
        return BifurcationDiagram(
            cavity=cavity,
            curves=tuple(sorted(curves, key=lambda curve: not curve.is_main)),
            failures=(*batch.failures, *(note for _, note in results if note)),
            stop_reason=stop_reason,
        )

    def arrived(count: int, result: tuple[list[Curve], str]) -> None:
        found[count] = result
        if so_far:
            so_far(diagram("interrupted"))

    quickest_first = check_counts(counts)[::-1]
    with reporting(progress, "bifurcation diagram") as report:
        batch.run(functools.partial(_curves, cavity, coarse), quickest_first, report, arrived)
    return diagram(batch.stop_reason)


def check_counts(counts: Any) -> list[int]:
    """Return numbers of solitons in ascending order."""
    if not np.iterable(counts):
        raise ValueError(f"counts must list numbers of solitons, such as [1, 2], not {counts!r}")
    listed = {checks.whole_number("each of counts", count, at_least=1) for count in counts}
    if not listed:
        raise ValueError("counts must list at least one number of solitons, such as [1, 2]")
    return sorted(listed)


def _curves(
    cavity: Cavity, coarse: bool, count: int, cancel: threading.Event | None
) -> tuple[list[Curve], str]:
    search = crystal_branches(
        cavity, _PATTERNS.get(count, "P" * count), coarse=coarse, cancel=cancel
    )
    doubt = f"N = {count}: {search.doubt}" if search.doubt else ""
    if not search.branches:
        return [], doubt
    main, label = search.main_branch or search.branches[0], _LABELS.get(count, f"N = {count}")
    if count in _SIDE_LABELS and main.ends[1] == "fold":
        curves, stop_reason = _with_side_peaks(main, count, coarse, cancel)
        if stop_reason in EARLY_ENDS:
            doubt = doubt or f"N = {count}: the side-peak branch was cut short ({stop_reason})"
    else:
        curves = [_curve(main, 0, len(main.values) - 1, label, count)]
    others = dict.fromkeys(each.branch for each in search.stretches if each.branch is not main)
    for letter, branch in zip(string.ascii_lowercase[1:], others, strict=False):
        curves.append(_curve(branch, 0, len(branch.values) - 1, f"{label} {letter}", count))
    return curves, doubt


def _with_side_peaks(
    main: Branch, count: int, coarse: bool, cancel: threading.Event | None
) -> tuple[list[Curve], str]:
    """Follow a main branch again, on past its upper fold until the side peaks have grown up."""

    def has_doubled(steady: SteadyState) -> bool:
        doubled = len(steady.pattern) == 2 * count
        return doubled and find_solitons(steady.cavity, steady.state).spacing_error < _EVEN

    seed = seed_of(main)
    branch = uninterrupted(
        follow_branch(
            seed,
            "drive",
            (0, 4 * seed.cavity.drive),
            step=0.1 if coarse else 0.04,
            max_steps=150,
            until=has_doubled,
            every_event=False,
            coarse=coarse,
            cancel=cancel,
        )
    )
    start, last = np.abs(branch.values - seed.cavity.drive).argmin(), len(branch.values) - 1
    folds = [event.index for event in branch.events if event.kind == "fold" and event.index > start]
    split = int(folds[0]) if folds else last
    if branch.ends[1] == "condition met" and len(folds) > 1:
        last = folds[-1]  # Beyond it lies the doubled crystal's own curve.
    curves = [_curve(branch, 0, split, _LABELS[count], count)]
    if split < last:
        curves.append(_curve(branch, split, last, _SIDE_LABELS[count], count))
    return curves, branch.stop_reason


def _curve(branch: Branch, first: int, last: int, label: str, count: int) -> Curve:
    part = slice(first, last + 1)
    return Curve(
        cavity=branch.cavity,
        label=label,
        count=count,
        side_peaks=first > 0,
        drives=branch.values[part],
        signal_peaks=branch.signal_peaks[part],
        pump_peaks=branch.pump_peaks[part],
        frame_delays=branch.frame_delays[part],
        stable=branch.stable[part],
        events=tuple(
            dataclasses.replace(event, index=event.index - first)
            for event in branch.events
            if first <= event.index <= last
        ),
        points=branch.signal.shape[1],
        sketches=sketch(np.stack([branch.signal[part], branch.pump[part]], axis=1)),
        quiet_points=tuple(
            QuietPoint(
                drive=each.cavity.drive,
                signal_peak=each.signal_peak,
                pump_peak=each.pump_peak,
                frame_delay=each.frame_delay,
            )
            for each in quiet_between(branch, "drive", range(first, last + 1))
        ),
    )
