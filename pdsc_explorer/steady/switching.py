"""Branch switching: step off a branch point along its critical mode, and follow what is there."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.checks import warn
from pdsc_explorer._support.progress import Progress, check_cancel
from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.model.cavity import check_bounds
from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.steady.continuation import follow_branch
from pdsc_explorer.steady.critical import check_event, critical_mode
from pdsc_explorer.steady.detection import Point
from pdsc_explorer.steady.linear.eigensolvers import LEAST_ERROR
from pdsc_explorer.steady.linear.symmetry import find_symmetry, to_spectrum
from pdsc_explorer.steady.newton import System, newton, solve_from
from pdsc_explorer.steady.results import Branch, ConvergenceError, Event, SteadyState
from pdsc_explorer.steady.tracer import BranchWalk, record_branch
from pdsc_explorer.steady.walk import TwoWayWalk, free_parameters, normal_to, normalised

_FIRST_STEP = 0.01  # any nearer, and Newton's method falls back onto the old branch
_FAINT_ASYMMETRY = 0.05  # of the tallest line: what is left where a branch joins a more even one
_PHASES = np.exp(1j * np.pi * np.arange(12) / 12)  # of a mode that may stand anywhere in its cell


@one_thread
def switch_branch(
    branch: Branch,
    event: Event,
    bounds: tuple[float, float],
    *,
    step: float = 0.04,
    max_steps: int = 400,
    max_folds: int | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> Branch:
    """Follow the other branch through a branch point, whether or not it keeps the symmetry.

    At a pitchfork the two halves are shifted copies, so one is followed, and the result begins at
    the branch point. From an end that has "joined" a more symmetric branch, it follows that one.

    Args:
        branch: From `follow_branch`, or from this function.
        event: One of its events, of the kind "branch".
        bounds: The parameter's lowest and highest value, which must include the event's.
        step: As in `follow_branch`.
        max_steps: The most steps in each direction.
        max_folds: Each direction ends at this fold; None sets no limit.
        progress: True for a bar, or a function that takes the fraction done.
        cancel: An event to set, from any thread, to stop early and keep what is done.

    Returns:
        The other branch. It has no points so near the branch point that their stability is lost
        in the solver's error.

    Raises:
        ConvergenceError: If no other branch is found there.
        ValueError: If an argument is not allowed.

    Warns:
        UserWarning: If the whole branch is that near, so that its `stable` means nothing.

    Examples:
        >>> from pdsc_explorer import Cavity, find_solitons, steady_state
        >>> even = follow_branch(steady_state(Cavity(drive=3.4), "PN"), "drive", (3.4, 3.45))
        >>> uneven = switch_branch(even, even.events[0], bounds=(3.4056, 3.45)).steady(-1)
        >>> sorted(find_solitons(uneven.cavity, uneven).spacings.round().tolist())
        [30.0, 36.0]
    """
    steady = check_event(branch, event, "branch")
    parameter, bounds = branch.parameter, check_bounds(steady.cavity, branch.parameter, bounds)
    step = checks.number("step", step, at_least=1e-4, at_most=1)
    max_steps = checks.whole_number("max_steps", max_steps, at_least=1)
    if max_folds is not None:
        max_folds = checks.whole_number("max_folds", max_folds, at_least=1)
    end = {0: branch.ends[0], len(branch.values) - 1: branch.ends[1]}.get(event.index)
    if end == "uniform":
        raise ValueError("the other branch there is uniform; homogeneous_diagram follows it")
    if end == "joined":
        limits: dict[str, Any] = {"step": step, "max_steps": max_steps, "max_folds": max_folds}
        return follow_branch(
            _symmetric(steady), parameter, bounds, **limits, progress=progress, cancel=cancel
        )

    start, *origins = _first_points(branch, event, bounds)
    low, high = np.divide(bounds, start.system.scales[parameter])
    sides = [BranchWalk(each, (low, high), step, max_folds, True) for each in origins]
    for side, origin in zip(sides, origins, strict=True):
        side.points.append(origin)
        if not low <= origin.vector[-1] <= high:
            side.points.clear()
            side.finish("bound")
    if len(sides) == 1:
        sides.insert(0, BranchWalk(start, (low, high), step, max_folds, True))
        sides[0].finish("joined")
    walk = TwoWayWalk(start, sides, max_steps, check_cancel(cancel))
    walk.complete(progress, f"following {parameter}")
    if not any(side.points for side in sides):
        raise ConvergenceError(f"The other branch leaves the bounds at once, at {event.value:g}.")
    are_known = [_drop_marginal(side) for side in sides if side.points]
    if not all(are_known):
        warn(
            "An eigenvalue stays within the solver's error of zero, so the stability of this "
            "branch is not known. Wider bounds may settle it.",
            UserWarning,
        )
    neighbours = [side.points[0].stable for side in sides if side.points]
    start.event, start.stable = ("branch", 0, 0.0), any(neighbours)
    start.changes_stability = any(neighbours) and not all(neighbours)
    return record_branch(start.system, walk, branch.device)


def _symmetric(steady: SteadyState) -> SteadyState:
    """Return the symmetric state that a state has all but become."""
    spectrum = to_spectrum(steady.state)
    spectrum *= find_symmetry(spectrum, _FAINT_ASYMMETRY).modes
    return replace(solve_from(steady.cavity, spectrum, steady.frame_delay), device=steady.device)


def _first_points(branch: Branch, event: Event, bounds: tuple[float, float]) -> list[Point]:
    """Return the branch point, and the first point on each different half of the other branch."""
    steady = branch.steady(event.index)
    old, _ = free_parameters(steady, {branch.parameter: bounds})
    points, sector = old.symmetry.points, critical_mode(steady, event)[1]

    def spectrum_at(index: int) -> ComplexArray:
        return to_spectrum(branch.steady(index).state.resampled(points))

    spectrum = spectrum_at(event.index)
    for phase in _PHASES[: 1 if sector.real else None]:
        mode = to_spectrum(critical_mode(steady, event, phase)[0].resampled(points))
        symmetry = find_symmetry(spectrum + mode)
        system = System(steady.cavity, symmetry, old.scales)
        vector = system.pack(spectrum, steady.frame_delay)
        direction = np.zeros(len(vector))
        direction[: system.size] = symmetry.flatten(mode)
        shift = np.zeros(len(vector))
        shift[: system.size] = symmetry.flatten(1j * system.linearise(vector).q * spectrum)
        before, after = max(event.index - 1, 0), min(event.index + 1, len(branch.values) - 1)
        along = system.pack(spectrum_at(after) - spectrum_at(before), 0.0)
        along[-1] = (branch.values[after] - branch.values[before]) / old.scales[branch.parameter]
        # A plane across this direction meets neither the old branch nor its shifted copies.
        direction = np.linalg.qr(np.transpose([shift, along, direction]))[0][:, -1]
        signs = [1] if sector.index and sector.real else [-1, 1]
        try:
            origins = [_step_off(system, vector, sign * direction) for sign in signs]
        except ConvergenceError:
            continue
        return [Point(system, vector, direction), *origins]
    raise ConvergenceError(
        f"No other branch was found at {branch.parameter} = {event.value:g}. Two branches may only "
        "pass close there; follow this one again with a smaller step."
    )


def _step_off(system: System, vector: RealArray, direction: RealArray) -> Point:
    solved = newton(system, vector + _FIRST_STEP * direction, [normal_to(system, direction)])
    point = Point(system, solved, normalised(system, solved - vector))
    point.classify()
    return point


def _drop_marginal(side: BranchWalk) -> bool:
    """Drop the first points, whose critical eigenvalue is as good as 0. Say if any are left."""
    for index, point in enumerate(side.points):
        if np.abs(point.eigenvalues(0).real).min(initial=1) > 2 * LEAST_ERROR:
            del side.points[:index]
            return True
    return False
