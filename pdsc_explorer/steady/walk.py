"""The one driver of continuation: predictor–corrector steps, both ways along a curve of solutions.

A branch and a curve of bifurcations each supply their own corrector, as a `Walk`.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pdsc_explorer._support.progress import Progress, reporting
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.resolution import steady_points
from pdsc_explorer.steady.linear.symmetry import find_symmetry, to_spectrum
from pdsc_explorer.steady.newton import System
from pdsc_explorer.steady.results import ConvergenceError, SteadyState

DOWN, UP = 0, 1  #: the sides of a curve, by how the parameter first moves
EARLY_ENDS = ("interrupted", "stalled", "unresolved", "step limit")
#: Of Newton's method in a corrector. A step that needs more is halved instead.
CORRECTOR_ITERATIONS = 8
FADED = 0.02  #: a signal whose sidebands have less than this norm has all but become uniform
_USUAL_STEPS = 20  # on one side, for the progress bar


class Walk(ABC):
    """One direction along a curve. A step that fails is halved, until it is too short."""

    shortest_step: float

    def __init__(self, step: float) -> None:
        self.step = step  #: the length to try next
        self.points: list[Any] = []
        self.steps = 0
        self.end = "interrupted"  #: why it has stopped, for now or for good
        self.is_over = False

    def finish(self, reason: str) -> None:
        """End the walk for good."""
        self.end, self.is_over = reason, True

    def take_step(self) -> None:
        """Add the points of one step, or finish."""
        is_retry = False
        while True:
            try:
                self.try_step(is_retry)
                self.steps += 1
                return
            except ConvergenceError:
                self.step, is_retry = self.step / 2, True
                if self.step < self.shortest_step:
                    self.finish("stalled")
                    return

    @abstractmethod
    def try_step(self, is_retry: bool) -> None:
        """Predict and correct, then add to `points` and set the next `step`, or `finish`.

        If the step fails, leave its length in `step` and raise `ConvergenceError`.
        """


class TwoWayWalk:
    """A curve in the making, which can be extended on either side, paused and extended again."""

    def __init__(
        self, start: Any, sides: Sequence[Walk], max_steps: int, cancel: threading.Event
    ) -> None:
        self.start, self.sides = start, sides
        self._max_steps, self._cancel = max_steps, cancel

    @property
    def points(self) -> list[Any]:
        """The points so far, in their order along the curve."""
        return [*reversed(self.sides[DOWN].points), self.start, *self.sides[UP].points]

    @property
    def ends(self) -> tuple[str, ...]:
        """Why each side has stopped."""
        return tuple(walk.end for walk in self.sides)

    @property
    def stop_reason(self) -> str:
        """The worst of the early ends, or else "finished"."""
        return next((reason for reason in EARLY_ENDS if reason in self.ends), "finished")

    def tip(self, side: int) -> Any:
        """Return the last point on one side."""
        return self.sides[side].points[-1] if self.sides[side].points else self.start

    def extend(self, side: int, reason_to_stop: Callable[[int], str]) -> None:
        """Take steps until the side ends, or `reason_to_stop(side)` names a reason."""
        walk = self.sides[side]
        while not walk.is_over:
            walk.end = "interrupted"  # should Ctrl-C come now
            if reason := reason_to_stop(side):
                walk.end = reason
                return
            if walk.steps == self._max_steps:
                walk.finish("step limit")
            elif self._cancel.is_set():
                return
            else:
                walk.take_step()
        if walk.end == "closed":  # the other side would only go round the same loop
            self.sides[1 - side].finish("closed")

    def complete(
        self, progress: Progress, description: str, until: Callable[[Any], bool] | None = None
    ) -> None:
        """Extend each side to its end, or to a point for which `until` is true. Ctrl-C stops it."""
        with reporting(progress, description) as report, suppress(KeyboardInterrupt):

            def reason_to_stop(side: int) -> str:
                if not (steps := self.sides[side].steps):
                    return ""
                if until is not None and until(self.tip(side)):
                    return "condition met"
                # Nobody knows a curve's length beforehand, so the fraction only creeps up.
                report((side + (steps - 1) / (steps - 1 + _USUAL_STEPS)) / len(self.sides))
                return ""

            for side in range(len(self.sides)):
                self.extend(side, reason_to_stop)
            if "interrupted" not in self.ends:
                report(1.0)


def free_parameters(
    steady: SteadyState, bounds: dict[str, tuple[float, float]], *, coarse: bool = False
) -> tuple[System, RealArray]:
    """Return the system in which some parameters are unknowns, and the state as its vector."""
    cavity, state = steady.cavity, steady.state
    if "round_trip" in bounds:
        state = state.resampled(max(state.points, steady_points(bounds["round_trip"][1])))
    scales = {
        name: min(high - low, 2 * max(abs(getattr(cavity, name)), 1.0))
        for name, (low, high) in bounds.items()
    }
    spectrum = to_spectrum(state)
    system = System(cavity, find_symmetry(spectrum), scales, coarse=coarse)
    return system, system.pack(spectrum, steady.frame_delay)


def normalised(system: System, direction: RealArray) -> RealArray:
    """Return a direction of unit length. The length leaves out d_c, which the rest decides."""
    return direction / np.linalg.norm(normal_to(system, direction))


def normal_to(system: System, direction: RealArray) -> RealArray:
    """Return the row that measures progress along a direction."""
    normal = direction.copy()
    normal[system.size] = 0
    return normal


def angle_between(system: System, first: RealArray, second: RealArray) -> float:
    """Return the angle between two directions of unit length."""
    return float(np.arccos(np.clip(first @ normal_to(system, second), -1, 1)))
