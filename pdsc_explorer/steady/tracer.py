"""The steps of pseudo-arclength continuation, and the record of the branch that they trace."""

import threading
from collections.abc import Callable, Generator

import numpy as np

from pdsc_explorer.model.grid import RealArray, mode_numbers, peak_height
from pdsc_explorer.model.units import Device
from pdsc_explorer.steady.fourier import (
    UNRESOLVED_EDGE,
    Symmetry,
    find_symmetry,
    spectral_edge,
    to_fields,
    to_spectrum,
)
from pdsc_explorer.steady.grids import default_points
from pdsc_explorer.steady.points import Point, crosses_branch, normal_to, points_between
from pdsc_explorer.steady.results import Branch, ConvergenceError, Event, SteadyState
from pdsc_explorer.steady.solver import System

_SHORTEST_STEP = 1e-6
_SHARPEST_TURN = 0.4  # radians in one step
_NARROWEST_GAP = 2e-4  # branches that pass closer than this are taken to cross
_ARRIVAL = 2e-3  # the distance at which a branch has met a more symmetric one
_COARSE_TURN, _COARSE_ARRIVAL = 0.6, 8e-3
EARLY_ENDS = ("interrupted", "stalled", "unresolved", "step limit")
DOWN, UP = 0, 1  #: the sides of a branch, by how the parameter first moves


class Tracer:
    """A branch in the making, which can be extended on either side, paused and extended again.

    The options are those of `follow_branch`, unchecked.
    """

    def __init__(
        self,
        steady: SteadyState,
        bounds: dict[str, tuple[float, float]],
        *,
        step: float,
        max_steps: int,
        max_folds: int | None,
        every_event: bool,
        coarse: bool,
        cancel: threading.Event,
    ) -> None:
        self._device, self._cancel = steady.device, cancel
        self._max_steps, self._max_folds = max_steps, max_folds
        self.system, vector = free_parameters(steady, bounds, coarse=coarse)
        ((parameter, (low, high)),) = bounds.items()
        scale, forward = self.system.scales[parameter], np.eye(1, len(vector), len(vector) - 1)[0]
        self.start = Point(self.system, vector, forward)
        self.start.judge()
        self.steps, self.ends = [0, 0], ["interrupted", "interrupted"]
        self._halves: tuple[list[Point], list[Point]] = ([], [])
        self._walks = {}  # of the sides that can go further
        for side, heading in (DOWN, -forward), (UP, forward):
            origin = Point(self.system, vector, heading)
            origin.adopt_judgement(self.start)
            self._walks[side] = _walk(origin, (low / scale, high / scale), step, every_event)

    @property
    def points(self) -> list[Point]:
        """The points so far, in their order along the branch."""
        return [*reversed(self._halves[DOWN]), self.start, *self._halves[UP]]

    def tip(self, side: int) -> Point:
        """Return the last point on one side."""
        return self._halves[side][-1] if self._halves[side] else self.start

    def extend(self, side: int, reason_to_stop: Callable[[int], str]) -> None:
        """Take steps until the side ends, or `reason_to_stop(side)` names a reason."""
        while side in self._walks:
            self.ends[side] = "interrupted"  # should Ctrl-C come now
            if reason := reason_to_stop(side):
                self.ends[side] = reason
                return
            if self.steps[side] == self._max_steps:
                self._end(side, "step limit")
            elif self._cancel.is_set():
                return
            else:
                self._step(side)

    def branch(self) -> Branch:
        """Return the record of the points so far."""
        return _record(self.system, self.points, self.ends, self._device)

    def _step(self, side: int) -> None:
        half = self._halves[side]
        try:
            half.extend(next(self._walks[side]))
        except StopIteration as stop:
            for each in (DOWN, UP) if stop.value == "closed" else (side,):
                self._end(each, stop.value)
            return
        self.steps[side] += 1
        folds = [i for i, point in enumerate(half) if point.event and point.event[0] == "fold"]
        if len(folds) == self._max_folds:
            del half[folds[-1] + 1 :]
            self._end(side, "fold")

    def _end(self, side: int, reason: str) -> None:
        self.ends[side] = reason
        self._walks.pop(side, None)


def free_parameters(
    steady: SteadyState, bounds: dict[str, tuple[float, float]], *, coarse: bool = False
) -> tuple[System, RealArray]:
    """Return the system in which some parameters are unknowns, and the state as its vector."""
    cavity, state = steady.cavity, steady.state
    if "round_trip" in bounds:
        state = state.resampled(max(state.points, default_points(bounds["round_trip"][1])))
    scales = {
        name: min(high - low, 2 * max(abs(getattr(cavity, name)), 1.0))
        for name, (low, high) in bounds.items()
    }
    spectrum = to_spectrum(state)
    system = System(cavity, find_symmetry(spectrum), scales, coarse=coarse)
    return system, system.pack(spectrum, steady.frame_delay)


def _walk(
    start: Point, bounds: tuple[float, float], longest: float, every_event: bool
) -> Generator[list[Point], None, str]:
    """Yield the new points of each step, and return the reason for stopping."""
    system, here, step = start.system, start, longest / 2
    asymmetries, stretch = _asymmetries(system), 2.0
    sharpest = _COARSE_TURN if system.coarse else _SHARPEST_TURN
    arrival = _COARSE_ARRIVAL if system.coarse else _ARRIVAL
    while True:
        length = step
        try:
            if here.vector[-1] == bounds[bool(here.tangent[-1] > 0)]:
                return "bound"
            # Stepping over the meeting would lead back along a mirror image of the same branch.
            distance, meeting = _nearest_meeting(here, asymmetries)
            if distance < arrival:
                here.event = here.event or ("branch", 0, 0.0)
                return meeting
            length = min(step, 0.7 * distance)
            ahead = _step_within(here, length, bounds)
            turn = float(np.arccos(np.clip(ahead.tangent @ normal_to(system, here.tangent), -1, 1)))
            miss = normal_to(system, ahead.vector - here.vector - length * here.tangent)
            if turn > sharpest or np.linalg.norm(miss) > 1.01 * length:
                raise ConvergenceError("the step was too long")
            if spectral_edge(system.spectrum(ahead.vector)) > UNRESOLVED_EDGE:
                return "unresolved"
            if length > _NARROWEST_GAP and crosses_branch(here, ahead):
                raise ConvergenceError("the step may have jumped to a neighbouring branch")
            closes = here is not start and _passes(here, ahead, start)
            ahead = start if closes else ahead
            ahead.judge(like=here)
            found = points_between(here, ahead, every=every_event)
        except ConvergenceError:
            if (step := length / 2) < _SHORTEST_STEP:
                return "stalled"
            stretch = 1.0  # The trouble still lies ahead.
            continue
        yield [*found, ahead]
        if closes:
            return "closed"
        # Where a perturbation grows fast, a stable stretch is far off.
        limit = np.clip(ahead.growth / 3, longest, 3 * longest) if system.coarse else longest
        step = min(limit, length * min(stretch, 0.6 * sharpest / (turn + 1e-9)))
        here, stretch = ahead, 2.0


def _step_within(here: Point, length: float, bounds: tuple[float, float]) -> Point:
    """Take one step, or a shorter one that lands on a bound."""
    guess = here.vector + length * here.tangent
    if bounds[0] <= guess[-1] <= bounds[1]:
        ahead = here.advance(length)
        if bounds[0] <= ahead.vector[-1] <= bounds[1]:
            return ahead
        guess = ahead.vector
    bound, chord = np.clip(guess[-1], *bounds), guess - here.vector
    guess = here.vector + chord * (bound - here.vector[-1]) / chord[-1]
    guess[-1] = bound
    vector = here.system.solve(guess, list(np.eye(1, len(guess), len(guess) - 1)), iterations=8)
    vector[-1] = bound
    return Point(here.system, vector, here.tangent)


def _passes(here: Point, ahead: Point, start: Point) -> bool:
    """Say whether a step runs over the starting point, in the direction that set out from it."""
    length, first, second = (
        np.linalg.norm(normal_to(here.system, a.vector - b.vector))
        for a, b in ((ahead, here), (start, here), (ahead, start))
    )
    return bool(first + second < 1.02 * length and here.tangent @ start.tangent > 0)


def _asymmetries(system: System) -> list[tuple[str, np.ndarray]]:
    """Return, for each higher symmetry, the entries of a vector that vanish when it holds."""
    own = system.symmetry
    kept = [("uniform", np.tile(mode_numbers(own.points) == 0, (2, 1)))]
    for factor in (2, 3):
        for alternating in (False, True):
            higher = Symmetry(own.points, factor * own.cells, alternating)
            if not (alternating and higher.cells % 2) and not np.any(higher.modes & ~own.modes):
                kept.append(("joined", higher.modes))
    return [(name, np.flatnonzero(~modes[own.modes].repeat(2))) for name, modes in kept]


def _nearest_meeting(here: Point, asymmetries: list[tuple[str, np.ndarray]]) -> tuple[float, str]:
    """Estimate how far ahead the state gains a symmetry, and name that kind of end."""
    meetings = [(np.inf, "")]
    for name, entries in asymmetries:
        part, change = here.vector[entries], here.tangent[entries]
        if part @ change < -0.7 * np.linalg.norm(part) * np.linalg.norm(change):
            meetings.append((-(part @ part) / (part @ change), name))
    # A fading state gains every symmetry at once.
    faded = meetings[1:2] and meetings[1][1] == "uniform" and meetings[1][0] < 10 * _ARRIVAL
    return meetings[1] if faded else min(meetings)


def _record(system: System, points: list[Point], ends: list[str], device: Device | None) -> Branch:
    ((parameter, scale),) = system.scales.items()
    vectors = np.array([point.vector for point in points])
    signal, pump = np.stack([to_fields(system.spectrum(vector)) for vector in vectors], axis=1)
    # Rounding undoes the last-digit error of scaling, so that a bound is met exactly.
    values = np.array([float(f"{value:.15g}") for value in vectors[:, -1] * scale])
    signal_peaks, pump_peaks = (np.array([peak_height(row) for row in f]) for f in (signal, pump))
    events = tuple(
        Event(
            kind=point.event[0],
            sector=point.event[1],
            frequency=point.event[2],
            value=float(values[index]),
            signal_peak=float(signal_peaks[index]),
            pump_peak=float(pump_peaks[index]),
            frame_delay=float(vectors[index, system.size]),
            index=index,
            changes_stability=point.changes_stability,
        )
        for index, point in enumerate(points)
        if point.event
    )
    return Branch(
        cavity=system.cavity,
        parameter=parameter,
        values=values,
        signal_peaks=signal_peaks,
        pump_peaks=pump_peaks,
        frame_delays=vectors[:, system.size].copy(),
        stable=np.array([point.stable for point in points]),
        signal=signal,
        pump=pump,
        events=events,
        ends=tuple(ends),
        stop_reason=next((reason for reason in EARLY_ENDS if reason in ends), "finished"),
        device=device,
    )
