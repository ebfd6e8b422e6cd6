"""An orbit as a fixed point of a Poincaré map, by Newton–Krylov shooting.

The map exchanges the solitons, and steps until the state next crosses a plane. Neither a shift in
fast time nor one along the orbit changes its image, so its eigenvalues are the Floquet multipliers
without those two. Its derivative is by differences: one run for each direction. Loss wipes out all
but a few directions in a period, so GMRES and Arnoldi's method need few runs.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.steady.linear.krylov import gmres
from pdsc_explorer.steady.orbits.flow import Exchange, Flow, exchanges
from pdsc_explorer.steady.results import ConvergenceError

_EARLIEST, _LATEST = 0.7, 1.5  # times the expected return
# Other parts of an orbit cross the plane too. The crossing nearest the anchor counts, within the
# first share of the orbit's size, and one within the second ends the search.
_NEAR, _SURELY = 0.5, 0.05
_DIFFERENCE, _TOLERANCE = 1e-5, 1e-6  # shares of the orbit's size
_MOST_ITERATIONS, _MOST_DIRECTIONS, _LOOSE_SOLVE = 10, 80, 1e-2
_CLOSED, _MOST_TURNS = 3e-3, 16  # a part of a loop is itself one if it misses by that share
_COLLAPSED = 0.05  # of the first size; the orbit has then fallen onto a steady state
# The step is halved until that changes the period, fields and parameter by less than this share.
_STEP_ERROR = 2e-3
_SIZE_ERROR = 0.02  # and by this share of the orbit's size, which is stricter near a Hopf point
_DISTANCE_ERROR = 0.04  # the same for a free parameter, of its distance from that point
_MOST_HALVINGS = 5
_KNOWN = 2e-4  # a multiplier is reported if its residual is below this, the differences' error
_RITZ_TOLERANCE, _FEWEST_DIRECTIONS = 2e-5, 4
_DECIDING = 0.9  # every multiplier above this must converge, as must the largest
# A track has at least this many samples in a return, and two in a unit of T.
_FEWEST_SAMPLES, _LONGEST_GAP = 96, 0.5
_CLOSER_LOOKS = 32


@dataclass(frozen=True)
class Loop:
    """One return of an orbit, or of a guess, with a plane across it where it is fastest."""

    flow: Flow
    exchange: Exchange
    time: float
    track: RealArray  #: vectors at equal times, the last of which is the first one exchanged
    advance: float
    anchor: RealArray
    normal: RealArray
    size: float

    @classmethod
    def of(cls, flow: Flow, vector: RealArray, time: float, exchange: Exchange) -> "Loop":
        """Step a vector through one return."""
        spans = max(_FEWEST_SAMPLES, math.ceil(time / _LONGEST_GAP))
        track, advance = flow.track(vector, time, spans)
        chords = np.diff(track, axis=0)
        fastest = np.linalg.norm(chords, axis=1).argmax()
        anchor, normal = track[fastest], chords[fastest] / np.linalg.norm(chords[fastest])
        size = float(np.linalg.norm(track - anchor, axis=1).max())
        return cls(flow, exchange, time, track, advance, anchor, normal, size)

    def returned(self, flow: Flow, vector: RealArray) -> tuple[RealArray, float]:
        """Return the image of a vector under the Poincaré map, and the time that it took."""
        step = flow.step or self.time
        steps, time = self.steps_between_samples(step), step * int(_EARLIEST * self.time / step)
        vector = flow.advance(self.exchange(vector), time)[0]
        nearest, best = _NEAR * self.size, None
        while time < _LATEST * self.time and nearest > _SURELY * self.size:
            before, vector = vector, flow.advance(vector, steps * step)[0]
            if self.height(before) < 0 <= self.height(vector):
                image, taken = self.crossing(flow, before, step, steps)
                if (distance := float(np.linalg.norm(image - self.anchor))) < nearest:
                    nearest, best = distance, (image, time + taken * step)
            time += steps * step
        if best is None:
            raise ConvergenceError("a trial orbit did not come back")
        return best

    def steps_between_samples(self, step: float) -> int:
        """Return how many steps reach from one sample of the track to the next."""
        return math.ceil(self.time / (len(self.track) - 1) / step)

    def around(self, index: int) -> RealArray:
        """Return vectors at short intervals, from two samples before one to two after it."""
        spans = len(self.track) - 1
        start = self.track[(index - 2) % spans]
        return self.flow.track(start, 4 * self.time / spans, _CLOSER_LOOKS)[0]

    def height(self, vectors: RealArray) -> RealArray:
        """Return how far vectors lie beyond the plane."""
        return (vectors - self.anchor) @ self.normal

    def crossing(
        self, flow: Flow, before: RealArray, step: float, steps: int
    ) -> tuple[RealArray, float]:
        """Return where the plane is crossed within some steps, and after how many.

        It interpolates between whole steps. A shortened one would leave the pump ringing at the
        rate of its walk-off, and make the map too rough to differentiate.
        """
        low, high = 0, steps
        while high - low > 1:
            middle = (low + high) // 2
            trial = flow.advance(before, (middle - low) * step)[0]
            low, high, before = (
                (middle, high, trial) if self.height(trial) < 0 else (low, middle, before)
            )
        nodes = flow.track(before, 3 * step, 3)[0]
        cubic = scipy.interpolate.CubicSpline(range(4), nodes)
        heights = scipy.interpolate.CubicSpline(range(4), self.height(nodes))
        share = min(heights.roots(), key=lambda root: abs(root - 0.5))
        return cubic(share), low + share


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


def sooner_return(loop: Loop) -> tuple[float, Exchange] | None:
    """Return a share of a closed loop's time after which it closes already, and the exchange.

    Near a period doubling, a transient comes back more closely after two turns than after one.
    """
    start, near = loop.track[0], _CLOSED * loop.size
    for turns in range(_MOST_TURNS, 1, -1):
        later = loop.flow.advance(start, loop.time / turns)[0]
        for exchange in exchanges(loop.flow.harmonic):
            closes = np.linalg.norm(exchange(later) - start) < near
            if closes and exchange.moves(start, _NEAR * loop.size / 2):
                return loop.time / turns, exchange
    return None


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
        step = _DIFFERENCE * loop.size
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
        unknowns = unknowns + gmres(apply, lambda x: x, target, _LOOSE_SOLVE, _MOST_DIRECTIONS)
    raise ConvergenceError(f"Newton's method stopped with a miss of {errors[-1]:.0e} of its size")


def floquet_multipliers(loop: Loop, solution: Solution) -> tuple[ComplexArray, float]:
    """Return the leading multipliers of a whole period, and the error of the deciding ones."""
    flow, vector, step = solution.flow, solution.vector, _DIFFERENCE * loop.size
    image = loop.returned(flow, vector)[0]
    # Noise holds some of every mode, whatever its symmetry.
    start = np.random.default_rng(0).standard_normal(len(vector))
    start[-1] *= flow.cavity.heated * len(vector) ** 0.5
    values, errors = _arnoldi(
        lambda direction: (loop.returned(flow, vector + step * direction)[0] - image) / step, start
    )
    deciding = max(1, int(np.sum(np.abs(values) > _DECIDING)))
    known = max(deciding, int(np.cumprod(errors < _KNOWN).sum()))
    order = loop.exchange.order
    return values[:known] ** order, order * errors[:deciding].max() + _KNOWN + solution.error


def _arnoldi(
    apply: Callable[[RealArray], RealArray], start: RealArray
) -> tuple[ComplexArray, RealArray]:
    """Return Ritz values, largest first, and their residuals.

    ARPACK would take twenty runs before its first test, where a pursuit needs five.
    """
    basis = [start / np.linalg.norm(start)]
    hessenberg = np.zeros((_MOST_DIRECTIONS + 1, _MOST_DIRECTIONS))
    for count in range(1, _MOST_DIRECTIONS + 1):
        image = apply(basis[-1])
        for _ in range(2):  # A second pass restores the orthogonality that rounding loses.
            overlaps = np.dot(basis, image)
            image -= overlaps @ basis
            hessenberg[:count, count - 1] += overlaps
        hessenberg[count, count - 1] = rest = np.linalg.norm(image)
        values, vectors = np.linalg.eig(hessenberg[:count, :count])
        order = np.lexsort((-values.imag, -np.abs(values)))
        values, errors = values[order].astype(complex), rest * np.abs(vectors[-1, order])
        deciding = errors[: max(1, np.sum(np.abs(values) > _DECIDING))]
        if not rest or (count >= _FEWEST_DIRECTIONS and deciding.max() < _RITZ_TOLERANCE):
            break
        basis.append(image / rest)
    return values, errors
