"""Pseudo-arclength continuation: the steps along a branch, and the record that they make.

Each step goes along the tangent, and Newton's method returns to the branch on the plane at right
angles to that. The parameter is one of the unknowns, so a fold is passed like any other point.
"""

import threading

import numpy as np

from pdsc_explorer._support.wording import significant
from pdsc_explorer.model.grid import mode_numbers, peak_height
from pdsc_explorer.model.resolution import UNRESOLVED_EDGE, spectral_edge
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.steady.detection import Point, crosses_branch, distance, points_between
from pdsc_explorer.steady.linear.symmetry import Symmetry, to_fields
from pdsc_explorer.steady.newton import System, newton
from pdsc_explorer.steady.results import Branch, ConvergenceError, Event, SteadyState
from pdsc_explorer.steady.walk import (
    CORRECTOR_ITERATIONS,
    FADED,
    TwoWayWalk,
    Walk,
    angle_between,
    free_parameters,
    normal_to,
)

_SHARPEST_TURN, _COARSE_TURN = 0.4, 0.6  # radians by which the tangent may turn in a step
_AIMED_TURN = 0.6  # the next step aims for this share of that
_LARGEST_MISS = 1.01  # of a step's length; a corrector that moves further has left the branch
_NARROWEST_GAP = 2e-4  # branches that pass closer than this are taken to cross
_LONGEST_DETOUR = 1.02  # a step runs over a point if going by way of it is hardly longer
# A branch ends where it meets a more symmetric one, which would lead back along its mirror image.
# It is heading there while its asymmetry and its tangent are opposed to this cosine. It then covers
# this share of the way in each step, until it is within one of these distances.
_HEADING_FOR, _SHARE_OF_WAY = 0.7, 0.7
_ARRIVAL, _COARSE_ARRIVAL = 2e-3, 8e-3
# Where a mode grows fast, a stable stretch is far off. So a coarse step may be as long as a third
# of the growth rate, and up to three times the usual.
_GROWTH_PER_STEP, _MOST_HASTE = 3, 3


class Tracer(TwoWayWalk):
    """A branch in the making. The options are those of `follow_branch`, unchecked."""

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
        self._device = steady.device
        self.system, vector = free_parameters(steady, bounds, coarse=coarse)
        ((parameter, (low, high)),) = bounds.items()
        scale, forward = self.system.scales[parameter], np.eye(1, len(vector), len(vector) - 1)[0]
        start = Point(self.system, vector, forward)
        start.classify()
        sides = []
        for heading in -forward, forward:
            origin = Point(self.system, vector, heading)
            origin.classify_as(start)
            limits = low / scale, high / scale
            sides.append(BranchWalk(origin, limits, step, max_folds, every_event))
        super().__init__(start, sides, max_steps, cancel)

    def branch(self) -> Branch:
        """Return the record of the points so far."""
        return record_branch(self.system, self, self._device)


class BranchWalk(Walk):
    """One direction along a branch. Each step adds its end, and any events on the way."""

    shortest_step = 1e-6

    def __init__(
        self,
        origin: Point,
        bounds: tuple[float, float],
        longest: float,
        max_folds: int | None,
        every_event: bool,
    ) -> None:
        super().__init__(longest / 2)
        self._origin, self._bounds, self._longest = origin, bounds, longest
        self._max_folds, self._every_event = max_folds, every_event
        self._asymmetries = _asymmetries(origin.system)

    def try_step(self, is_retry: bool) -> None:
        here = self.points[-1] if self.points else self._origin
        system = here.system
        if here.vector[-1] == self._bounds[bool(here.tangent[-1] > 0)]:
            return self.finish("bound")
        way_left, meeting = _nearest_meeting(here, self._asymmetries)
        if way_left < (_COARSE_ARRIVAL if system.coarse else _ARRIVAL):
            here.event = here.event or ("branch", 0, 0.0)
            return self.finish(meeting)

        length = self.step = min(self.step, _SHARE_OF_WAY * way_left)
        ahead = _step_within(here, length, self._bounds)
        turn = angle_between(system, ahead.tangent, here.tangent)
        sharpest = _COARSE_TURN if system.coarse else _SHARPEST_TURN
        miss = normal_to(system, ahead.vector - here.vector - length * here.tangent)
        if turn > sharpest or np.linalg.norm(miss) > _LARGEST_MISS * length:
            raise ConvergenceError("the step was too long")
        if spectral_edge(system.spectrum(ahead.vector)[0]) > UNRESOLVED_EDGE:
            return self.finish("unresolved")
        if length > _NARROWEST_GAP and crosses_branch(here, ahead):
            raise ConvergenceError("the step may have jumped to a neighbouring branch")

        closes = here is not self._origin and _passes(here, ahead, self._origin)
        if closes:
            ahead = self._origin
        ahead.classify(like=here)
        self.points += [*points_between(here, ahead, every=self._every_event), ahead]
        folds = [i for i, each in enumerate(self.points) if each.event and each.event[0] == "fold"]
        if len(folds) == self._max_folds:
            del self.points[folds[-1] + 1 :]
            return self.finish("fold")
        if closes:
            return self.finish("closed")

        longest = self._longest
        if system.coarse:
            longest = np.clip(ahead.growth / _GROWTH_PER_STEP, longest, _MOST_HASTE * longest)
        growth = 1.0 if is_retry else 2.0  # after a failure, the trouble still lies ahead
        self.step = min(longest, length * min(growth, _AIMED_TURN * sharpest / (turn + 1e-9)))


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
    vector = newton(
        here.system,
        guess,
        list(np.eye(1, len(guess), len(guess) - 1)),
        iterations=CORRECTOR_ITERATIONS,
    )
    vector[-1] = bound
    return Point(here.system, vector, here.tangent)


def _passes(here: Point, ahead: Point, start: Point) -> bool:
    """Say whether a step runs over the starting point, in the direction that set out from it."""
    detour = (distance(here, start) + distance(start, ahead)) / distance(here, ahead)
    return bool(detour < _LONGEST_DETOUR and here.tangent @ start.tangent > 0)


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
        if part @ change < -_HEADING_FOR * np.linalg.norm(part) * np.linalg.norm(change):
            meetings.append((-(part @ part) / (part @ change), name))
    # A fading state gains every symmetry at once.
    fading = [each for each in meetings if each[1] == "uniform" and each[0] < FADED]
    return min(fading or meetings)


def record_branch(system: System, walk: TwoWayWalk, device: Device | None) -> Branch:
    """Return the record of a walk's points."""
    points = walk.points
    ((parameter, scale),) = system.scales.items()
    vectors = np.array([point.vector for point in points])
    signal, pump = np.stack([to_fields(system.spectrum(vector)) for vector in vectors], axis=1)
    # Rounding undoes the last-digit error of scaling, so that a bound is met exactly.
    values = np.array([significant(value, 15) for value in vectors[:, -1] * scale])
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
        ends=walk.ends,
        stop_reason=walk.stop_reason,
        device=device,
    )
