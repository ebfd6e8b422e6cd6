"""Follow the periodic orbits that are born at a Hopf point, by secant continuation."""

import math
import threading
from dataclasses import replace

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.progress import Progress, check_cancel
from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.model.cavity import check_bounds
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.resolution import UNRESOLVED_EDGE
from pdsc_explorer.steady.critical import check_event, critical_mode
from pdsc_explorer.steady.orbits.flow import Exchange, Flow, exchanges, to_vector
from pdsc_explorer.steady.orbits.periodic import (
    largest_edge,
    record,
    soliton_count,
    train_harmonic,
    warn_if_unconverged,
)
from pdsc_explorer.steady.orbits.poincare import Loop
from pdsc_explorer.steady.orbits.recurrence import LONGEST_STEP, first_step
from pdsc_explorer.steady.orbits.results import OrbitBranch
from pdsc_explorer.steady.orbits.shooting import Free, closed, solve
from pdsc_explorer.steady.results import Branch, ConvergenceError, Event, SteadyState
from pdsc_explorer.steady.walk import TwoWayWalk, Walk

_FIRST_SIZE = 0.02  # of the state's norm: the kick along the Hopf mode
_AIMED_STRETCH = 0.15  # the next step aims to change the period's logarithm by this at most
_AMPLE = 1 / 16  # a fourth-order step with this share of the allowed error may be doubled
_FAR_FROM_FOLD = 0.5  # a largest multiplier below this cannot have passed 1 within a step
_PERIODS = 30  # of the Hopf point, which is the longest period by default
# Where no step converges, the last orbit is run this share of the parameter's scale further on.
_JUST_BEYOND, _TRIAL_PERIODS, _TRIAL_LOOKS = 1e-3, 4, 40
_SAME = 0.3  # of the kick: an exchange that leaves less than this fits the mode


@one_thread
def follow_orbit(
    branch: Branch,
    event: Event,
    bounds: tuple[float, float],
    *,
    step: float = 0.04,
    max_steps: int = 100,
    max_period: float | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> OrbitBranch:
    """Follow the periodic orbits that are born at a Hopf point, through the branch's parameter.

    It passes folds, and goes on where the orbits are unstable. After Ctrl-C the result holds the
    orbits so far.

    Args:
        branch: From `follow_branch`.
        event: One of its events, of the kind "hopf".
        bounds: The parameter's lowest and highest value, which must include the event's.
        step: The longest step, measured as in `follow_branch`.
        max_steps: The most orbits to solve.
        max_period: It ends once the period is longer; by default 30 times the Hopf point's.
        progress: True for a bar, or a function that takes the fraction done.
        cancel: An event to set, from any thread, to stop early and keep what is done.

    Returns:
        The orbits. Their `end` says why they stop.

    Raises:
        ConvergenceError: If not even the first orbit is found within the bounds.
        ValueError: If an argument is not allowed.

    Warns:
        ResolutionWarning: If halving the step goes on changing an orbit.
    """
    steady = check_event(branch, event, "hopf")
    bounds = check_bounds(steady.cavity, branch.parameter, bounds)
    step = checks.number("step", step, at_least=1e-4, at_most=1)
    max_steps = checks.whole_number("max_steps", max_steps, at_least=1)
    if max_period is None:
        max_period = _PERIODS * 2 * math.pi / event.frequency
    max_period = checks.number("max_period", max_period, above=0)
    walk = _OrbitWalk(steady, event, branch.parameter, bounds, step, max_period)
    TwoWayWalk(None, [walk], max_steps, check_cancel(cancel)).complete(progress, "following orbits")
    if not walk.points:
        reasons = {
            "bound": "they lie on its other side, or the bounds are too narrow",
            "stalled": "a faster instability of the steady state may hide them",
            "unresolved": "solve the state on more points",
        }
        raise ConvergenceError(
            f"No orbit was found beside the Hopf point at {branch.parameter} = {event.value:g}: "
            f"{reasons.get(walk.end, walk.end)}."
        )
    return OrbitBranch(
        cavity=steady.cavity,
        parameter=branch.parameter,
        orbits=tuple(walk.points),
        end="breaks up" if walk.end == "stalled" and walk.breaks_up() else walk.end,
        device=branch.device,
    )


class _OrbitWalk(Walk):
    """Each step goes along the secant through the last two orbits, on the last one's plane."""

    shortest_step = 1e-4

    def __init__(
        self,
        steady: SteadyState,
        event: Event,
        parameter: str,
        bounds: tuple[float, float],
        longest: float,
        max_period: float,
    ) -> None:
        self._steady, self._event, self._parameter = steady, event, parameter
        self._bounds, self._longest, self._max_period = bounds, longest, max_period
        self._scale = max(abs(event.value), 1.0)
        super().__init__(_FIRST_SIZE * float(np.linalg.norm(to_vector(steady.state)[:-1])))
        self._loops: list[Loop] = []  # the last two
        self._first_size, self._furthest, self._may_lengthen = 0.0, 0.0, False

    def try_step(self, is_retry: bool) -> None:
        if not self._loops:
            here, length = _kicked(self._steady, self._event, self.step), 0.0
        else:
            here, length = self._loops[-1], self.step
        secant, slowing = self._secant(here)
        free = Free(self._parameter, self._scale, secant, self._event.value, self._furthest)
        low, high = self._bounds
        value = self._value(here) + length * secant[-1] * self._scale
        if low <= value <= high:
            guess = self._predicted(here, length * secant, length * slowing, value)
            solution = solve(guess, guess.flow, guess.anchor, free)
            expected, value = value, getattr(solution.flow.cavity, self._parameter)
            if length and abs(value - expected) > length * self._scale:
                raise ConvergenceError("the step may have passed over part of the branch")
        if is_last := not low <= value <= high:
            if not self._loops:
                return self.finish("bound")
            bound = float(np.clip(value, low, high))
            part = length * (bound - self._value(here)) / (value - self._value(here))
            guess = self._predicted(here, part * secant, part * slowing, bound)
            solution = solve(guess, guess.flow, guess.anchor)
        loop = closed(guess, solution)
        if largest_edge(loop) > UNRESOLVED_EDGE:
            return self.finish("unresolved")
        orbit = record(guess, solution, loop, self._steady.state)
        # At a fold a multiplier passes 1. Without one, turning round would retrace the branch.
        turns = (self._value(loop) - self._value(here)) * secant[-1] < 0
        if turns and all(
            abs(x.multipliers[0]) < _FAR_FROM_FOLD for x in [*self.points[-2:], orbit]
        ):
            raise ConvergenceError("the step turned back")
        warn_if_unconverged(solution)
        self.points.append(orbit)
        self._loops, self._first_size = [*self._loops[-1:], loop], self._first_size or loop.size
        self._furthest = max(self._furthest, abs(self._value(loop) - self._event.value))
        self._may_lengthen = solution.excess < _AMPLE

        stretch = abs(math.log(loop.time / here.time)) + 1e-9
        growth = min(1.0 if is_retry else 1.6, _AIMED_STRETCH / stretch)
        # A step may not leap over the steady state, nor far beyond a small orbit's reach.
        self.step = min(self._longest, growth * (length or loop.size), 0.3 * loop.size)
        if is_last:
            self.finish("bound")
        elif self.points[-1].period > self._max_period:
            self.finish("long period")
        elif length and loop.size < min(here.size, self._first_size):
            self.finish("steady")

    def breaks_up(self) -> bool:
        """Say whether the last orbit is stable, and yet loses or gains a soliton just beyond."""
        if len(self._loops) < 2 or not (last := self.points[-1]).stable:
            return False
        before, value = map(self._value, self._loops)
        beyond = value + math.copysign(_JUST_BEYOND * self._scale, value - before)
        cavity = last.cavity.replace(**{self._parameter: np.clip(beyond, *self._bounds)})
        flow = self._loops[-1].flow.with_cavity(cavity)
        try:
            track = flow.track(to_vector(last.state), _TRIAL_PERIODS * last.period, _TRIAL_LOOKS)[0]
        except ConvergenceError:
            return False
        afterwards = soliton_count(cavity, track[_TRIAL_LOOKS // 2 :])
        return afterwards != soliton_count(last.cavity, self._loops[-1].track)

    def _value(self, loop: Loop) -> float:
        return float(getattr(loop.flow.cavity, self._parameter))

    def _secant(self, here: Loop) -> tuple[RealArray, float]:
        """Return the direction onward, and how fast the period's logarithm grows along it."""
        if len(self._loops) < 2:  # a young orbit grows, and its parameter hardly moves
            images = [
                here.exchange(here.track[1:].mean(axis=0), n) for n in range(here.exchange.order)
            ]
            behind, value, time = np.mean(images, axis=0), self._value(here), here.time
        else:
            earlier = self._loops[0]
            behind, value, time = _crossing(earlier, here), self._value(earlier), earlier.time
        secant = np.append(here.anchor - behind, (self._value(here) - value) / self._scale)
        length = float(np.linalg.norm(secant))
        return secant / length, math.log(here.time / time) / length

    def _predicted(self, here: Loop, move: RealArray, stretch: float, value: float) -> Loop:
        """Return a loop with the plane, the time and the cavity that are expected further on."""
        flow = replace(
            here.flow,
            cavity=here.flow.cavity.replace(**{self._parameter: value}),
            frame_delay=here.advance / here.time,
        )
        if self._may_lengthen and 2 * (flow.step or 0) <= LONGEST_STEP:
            flow = flow.with_step(2)
        anchor, time = here.anchor + move[:-1], here.time * math.exp(stretch)
        return replace(here, flow=flow, anchor=anchor, time=time)


def _crossing(earlier: Loop, here: Loop) -> RealArray:
    """Return where an earlier orbit crosses a loop's plane, nearest to its anchor."""
    starts = []
    for times in {-1, 0, 1} if here.exchange.order > 1 else {0}:
        track = np.array([here.exchange(vector, times) for vector in earlier.track])
        heights = here.height(track)
        starts += list(track[:-1][(heights[:-1] < 0) & (heights[1:] >= 0)])
    if not starts:
        raise ConvergenceError("the last two orbits are too unlike")
    # A chord between samples would miss by as much as a short step of the branch.
    start = min(starts, key=lambda vector: float(np.linalg.norm(vector - here.anchor)))
    step = earlier.flow.step or earlier.time
    return here.crossing(earlier.flow, start, step, earlier.steps_between_samples(step))[0]


def _kicked(steady: SteadyState, event: Event, size: float) -> Loop:
    """Return the loop of a steady state that has been displaced along its Hopf mode."""
    cavity, centre = steady.cavity, to_vector(steady.state)
    flow = Flow.through(
        cavity, steady.state, steady.frame_delay, train_harmonic(cavity, steady.state)
    )
    mode, period = to_vector(critical_mode(steady, event)[0]), 2 * math.pi / event.frequency
    # A finite kick has a transient, which must not pass for the fastest motion.
    start = flow.advance(centre + size * mode / np.linalg.norm(mode), period / 4)[0]
    flow.track(start, period, 8)
    flow = replace(flow, step=min(first_step(flow, 1.25 * period), period / 32))
    exchange = _exchange_of(flow, centre, start, period)
    return Loop.of(flow, start, period / exchange.order, exchange)


def _exchange_of(flow: Flow, centre: RealArray, start: RealArray, period: float) -> Exchange:
    """Return the exchange that brings a Hopf mode back soonest, as a wave round the ring."""
    near = _SAME * float(np.linalg.norm(start - centre))
    for exchange in sorted(exchanges(flow.harmonic), key=lambda each: -each.order):
        if np.linalg.norm(exchange(centre) - centre) < near and exchange.moves(start, near):
            later = flow.advance(exchange(start), period / exchange.order)[0]
            if np.linalg.norm(later - start) < near or exchange.order == 1:
                return exchange
    raise AssertionError("the exchange that changes nothing always fits")
