"""The Poincaré map of an orbit: exchange the solitons, and step until a plane is crossed again.

Neither a shift in fast time nor one along the orbit changes its image. So an orbit is its fixed
point, and its eigenvalues there are the Floquet multipliers without those two.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.orbits.flow import Exchange, Flow, exchanges
from pdsc_explorer.steady.results import ConvergenceError

_EARLIEST, _LATEST = 0.7, 1.5  # times the expected return
# Other parts of an orbit cross the plane too. The crossing nearest the anchor counts, within the
# first share of the orbit's size, and one within the second ends the search.
_NEAR, _SURELY = 0.5, 0.05
_CLOSED, _MOST_TURNS = 3e-3, 16  # a part of a loop is itself one if it misses by that share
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
