"""The fixed point of a Poincaré map, by Newton–Krylov shooting.

The map's derivative is by differences: one run for each direction. Loss wipes out all but a few
directions in a period, so GMRES needs few runs.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.linear.krylov import gmres
from pdsc_explorer.steady.orbits.flow import Flow
from pdsc_explorer.steady.orbits.poincare import Loop
from pdsc_explorer.steady.results import ConvergenceError

DIFFERENCE, _TOLERANCE = 1e-5, 1e-6  # shares of the orbit's size
_MOST_ITERATIONS, MOST_DIRECTIONS, _LOOSE_SOLVE = 10, 80, 1e-2
_COLLAPSED = 0.05  # of the first size; the orbit has then fallen onto a steady state
# The step is halved until that changes the period, fields and parameter by less than this share.
_STEP_ERROR = 2e-3
_SIZE_ERROR = 0.02  # and by this share of the orbit's size, which is stricter near a Hopf point
_DISTANCE_ERROR = 0.04  # the same for a free parameter, of its distance from that point
_MOST_HALVINGS = 5


@dataclass(frozen=True)
class Free:
    """A parameter that is the last unknown, over its scale. Steps are normal to `tangent`."""

    name: str
    scale: float
    tangent: RealArray
    origin: float  #: its value at the Hopf point
    furthest: float  #: that it has been from there


@dataclass(frozen=True)
class Solution:
    """A fixed point of a loop's map."""

    flow: Flow
    vector: RealArray
    time: float
    error: float = math.inf  #: by what share it changed when the step was last halved
    excess: float = math.inf  #: that change, over what is allowed


def solve(loop: Loop, flow: Flow, vector: RealArray, free: Free | None = None) -> Solution:
    """Return the fixed point near a vector, at a step that has been shown to be short enough."""
    # At too long a step the orbit may not exist. In continuation a shorter move is the better cure.
    for retries_left in reversed(range(2 if free else _MOST_HALVINGS)):
        try:
            solution = _newton(loop, flow, vector, free)
            break
        except ConvergenceError:
            if not retries_left:
                raise
            flow = flow.with_step(0.5)
    with suppress(ConvergenceError):
        rough = _newton(loop, solution.flow.with_step(2), solution.vector, free)
        solution = _compared(loop, rough, solution, free)
    for _ in range(_MOST_HALVINGS):
        if solution.excess < 1:
            break
        finer = _newton(loop, solution.flow.with_step(0.5), solution.vector, free)
        solution = _compared(loop, solution, finer, free)
    return solution


def _compared(loop: Loop, rough: Solution, fine: Solution, free: Free | None) -> Solution:
    moved = float(np.linalg.norm(fine.vector - rough.vector))
    error = max(abs(fine.time / rough.time - 1), moved / float(np.linalg.norm(fine.vector)))
    excess = moved / (_SIZE_ERROR * loop.size)
    if free:
        before, value = (getattr(each.flow.cavity, free.name) for each in (rough, fine))
        error = max(error, abs(value - before) / free.scale)
        distance = max(abs(value - free.origin), free.furthest, _TOLERANCE * free.scale)
        excess = max(excess, abs(value - before) / (_DISTANCE_ERROR * distance))
    excess = max(excess, error / _STEP_ERROR)
    return replace(fine, error=error, excess=excess)


def closed(loop: Loop, solution: Solution) -> Loop:
    """Return the loop of a solution."""
    solved = Loop.of(solution.flow, solution.vector, solution.time, loop.exchange)
    if solved.size < _COLLAPSED * loop.size:
        raise ConvergenceError("the orbit shrank to a steady state")
    return solved


def _newton(loop: Loop, flow: Flow, vector: RealArray, free: Free | None) -> Solution:
    size = len(vector)
    # A slow θ hardly moves in a period, however far it is from balance.
    weights = np.ones(size)
    weights[-1] = max(flow.cavity.thermal_time / loop.time, 1) if flow.cavity.heated else 1

    def evaluate(unknowns: RealArray) -> tuple[RealArray, Solution]:
        here = flow
        if free:
            try:
                here = flow.with_cavity(
                    flow.cavity.replace(**{free.name: unknowns[-1] * free.scale})
                )
            except ValueError as error:
                raise ConvergenceError(f"the orbit left the model's range: {error}") from error
        image, time = loop.returned(here, unknowns[:size])
        return weights * (image - unknowns[:size]), Solution(here, unknowns[:size], time)

    def derivative(unknowns: RealArray, residual: RealArray, direction: RealArray) -> RealArray:
        step = DIFFERENCE * loop.size
        change = (evaluate(unknowns + step * direction)[0] - residual) / step
        return np.append(change, free.tangent @ direction) if free else change

    unknowns = np.append(vector, getattr(flow.cavity, free.name) / free.scale) if free else vector
    errors: list[float] = []
    for _ in range(_MOST_ITERATIONS):
        residual, solution = evaluate(unknowns)
        errors.append(float(np.linalg.norm(residual)) / loop.size)
        if errors[-1] < _TOLERANCE:
            return solution
        if len(errors) > 2 and errors[-1] > min(errors[:-2]):
            break
        target = -np.append(residual, 0) if free else -residual
        apply = partial(derivative, unknowns, residual)
        unknowns = unknowns + gmres(apply, lambda x: x, target, _LOOSE_SOLVE, MOST_DIRECTIONS)
    raise ConvergenceError(f"Newton's method stopped with a miss of {errors[-1]:.0e} of its size")
