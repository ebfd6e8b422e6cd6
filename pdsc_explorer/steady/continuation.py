"""Pseudo-arclength continuation of a steady state in one parameter."""

import dataclasses
import threading
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.grid import RealArray, mode_numbers, peak_height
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
from pdsc_explorer.steady.running import Progress, check_cancel, one_thread, reporting
from pdsc_explorer.steady.solver import System
from pdsc_explorer.steady.stability import slow_rate

SHORTEST_STEP = 1e-6
_SHARPEST_TURN = 0.4  # radians in one step
_NARROWEST_GAP = 2e-4  # branches that pass closer than this are taken to cross
_ARRIVAL = 2e-3  # the distance at which a branch has met a more symmetric one
_COARSE_TURN, _COARSE_ARRIVAL = 0.6, 8e-3
EARLY_ENDS = ("interrupted", "stalled", "unresolved", "step limit")


@one_thread
def follow_branch(
    steady: SteadyState,
    parameter: str,
    bounds: tuple[float, float],
    *,
    step: float = 0.04,
    max_steps: int = 400,
    max_folds: int | None = None,
    max_growth: float | None = None,
    until: Callable[[SteadyState], bool] | None = None,
    every_event: bool = True,
    coarse: bool = False,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> Branch:
    """Follow a steady state both ways in any number of `Cavity`, through folds, within `bounds`.

    `step` is the longest step, measured in the rms change of the fields and the relative change
    of the parameter. Each direction also ends after `max_steps` steps, at its `max_folds`-th fold,
    at a state for which `until` is true, or where a mode that keeps the state's symmetry, breathing
    aside, grows faster than `max_growth`. Without `every_event`, only folds and changes of
    stability are located. `coarse` hurries round bends and through very unstable stretches, and
    leaves residuals of about 1e-6. After `cancel` or Ctrl-C the branch holds the points so far.
    """
    checks.instance("steady", steady, SteadyState)
    low, high = check_bounds(steady.cavity, parameter, bounds)
    step = checks.number("step", step, at_least=1e-4, at_most=1)
    max_steps = checks.whole_number("max_steps", max_steps, at_least=1)
    if max_folds is not None:
        max_folds = checks.whole_number("max_folds", max_folds, at_least=1)
    if max_growth is not None:
        max_growth = checks.number("max_growth", max_growth, above=0)
    if until is not None and not callable(until):
        raise ValueError(f"until must be a function of a SteadyState, not {until!r}")
    cancel = check_cancel(cancel)
    system, vector = free_parameters(steady, {parameter: (low, high)}, coarse=coarse)
    scale, forward = system.scales[parameter], np.eye(1, len(vector), len(vector) - 1)[0]
    start = Point(system, vector, forward)
    start.judge()
    halves: tuple[list[Point], list[Point]] = ([], [])
    ends = ["interrupted", "interrupted"]
    with reporting(progress, f"following {parameter}") as report:
        try:
            for side, sign in enumerate((-1, 1)):
                origin = Point(system, vector, sign * forward)
                origin.adopt_judgement(start)
                walk = _walk(origin, (low / scale, high / scale), step, every_event)
                for steps in range(max_steps):
                    if cancel.is_set():
                        break
                    try:
                        halves[side].extend(next(walk))
                    except StopIteration as stop:
                        ends[side] = stop.value
                        break
                    folds = [
                        i for i, p in enumerate(halves[side]) if p.event and p.event[0] == "fold"
                    ]
                    if len(folds) == max_folds:
                        del halves[side][folds[-1] + 1 :]
                        ends[side] = "fold"
                        break
                    if max_growth and slow_rate(halves[side][-1].eigenvalues(0)) > max_growth:
                        ends[side] = "too unstable"
                        break
                    if until is not None and until(system.steady(halves[side][-1].vector)):
                        ends[side] = "condition met"
                        break
                    # Nobody knows a branch's length beforehand, so the fraction only creeps up.
                    report((side + steps / (steps + 20)) / 2)
                else:
                    ends[side] = "step limit"
                if ends[side] == "closed":
                    ends = ["closed", "closed"]
                    break
            if "interrupted" not in ends:
                report(1.0)
        except KeyboardInterrupt:
            pass
    branch = _record(system, [*reversed(halves[0]), start, *halves[1]], ends)
    return dataclasses.replace(branch, device=steady.device)


def check_bounds(
    cavity: Cavity, parameter: str, bounds: Any, name: str = "bounds"
) -> tuple[float, float]:
    """Return `bounds` as two values that the parameter may take, either side of its present one."""
    checks.choice("parameter", parameter, PARAMETERS)
    low, high = check_range(name, cavity, parameter, bounds)
    if not low <= (value := getattr(cavity, parameter)) <= high:
        raise ValueError(f"{name} must include the starting {parameter}, {value:g}, not {bounds}")
    return low, high


def check_range(name: str, cavity: Cavity, parameter: str, bounds: Any) -> tuple[float, float]:
    """Return two ascending values that the parameter may take."""
    try:
        low, high = (getattr(cavity.replace(**{parameter: end}), parameter) for end in bounds)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be two values of {parameter}, (low, high): {error}"
        ) from None
    if low >= high:
        raise ValueError(f"{name} must be (low, high) with low below high, not {bounds}")
    return low, high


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
            if (step := length / 2) < SHORTEST_STEP:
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


def _record(system: System, points: list[Point], ends: list[str]) -> Branch:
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
    )
