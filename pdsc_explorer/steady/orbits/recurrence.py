"""The first guess of an orbit: run a state until it comes back to where it has been."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.orbits.flow import Exchange, Flow, exchanges
from pdsc_explorer.steady.results import ConvergenceError

_MOST_LOOKS = 4096
_FIRST_RENEWAL = 32  # a transient never comes back, so new marks are set at 32, 64, 128, … looks
# Looks are spaced so that the motion turns by about this angle from one to the next.
_TURN, _SHORTEST_SPAN, _LONGEST_SPAN = 0.25, 0.01, 2.0
_JITTER = 1e-4  # of the state's norm; the turns of a motion this small are the stepper's
# A return is sure if it misses by the first share of how far the state has been. If none is, the
# nearest will do, within the second: it may lie beside an unstable orbit.
_SURE, _POSSIBLE = 0.02, 0.2
# A state has settled if it moves by less than this share of its norm in this time.
_STILL, _STILL_TIME = 2e-4, 60.0
LONGEST_STEP = 1 / 32  #: it is checked against twice this, the longest that an adaptive run takes


class Guess(NamedTuple):
    """A state that nearly returns after a time, if its solitons are first exchanged."""

    flow: Flow
    vector: RealArray
    time: float
    exchange: Exchange


class _Mark:
    """A state on the way, to which the run may come back under any exchange."""

    def __init__(self, vector: RealArray, time: float, advance: float, count: int) -> None:
        self.vector, self.time, self.advance, self.furthest = vector, time, advance, 0.0
        self._exchanges = exchanges(count)
        self._targets = np.array([exchange(vector, -1) for exchange in self._exchanges])

    @property
    def is_still(self) -> bool:
        return bool(self.furthest <= _STILL * np.linalg.norm(self.vector))

    def miss(self, before: RealArray, after: RealArray) -> tuple[float, float, Exchange]:
        """Return how nearly a stretch comes back, at what share of it, and by which exchange."""
        self.furthest = max(self.furthest, float(np.linalg.norm(before - self.vector)))
        chord, offsets = after - before, self._targets - before
        shares = np.clip(offsets @ chord / (chord @ chord + 1e-300), 0, 1)
        misses = np.linalg.norm(offsets - np.outer(shares, chord), axis=1)
        for index in np.argsort(misses):
            exchange, reach = self._exchanges[index], _POSSIBLE * self.furthest
            if self.is_still or misses[index] > reach:
                break
            if exchange.moves(self.vector, reach):  # or it would feign a longer period
                return misses[index] / self.furthest, shares[index], exchange
        return np.inf, 0.0, self._exchanges[0]


def find_return(flow: Flow, vector: RealArray) -> Guess:
    """Follow an adaptive flow to a close return. The guess has a fixed step, and the mean drift."""
    marks = [_Mark(vector, 0.0, 0.0, flow.harmonic)]
    time, advance, span, heading = 0.0, 0.0, _SHORTEST_SPAN, np.zeros(len(vector))
    least, best = np.inf, None
    for look in range(1, _MOST_LOOKS + 1):
        before, (vector, advanced) = vector, flow.advance(vector, span)
        time, advance, has_improved = time + span, advance + advanced, False
        for mark in marks:
            miss, share, exchange = mark.miss(before, vector)
            if miss < least:
                least, has_improved = miss, True
                steady = replace(flow, frame_delay=(advance - mark.advance) / (time - mark.time))
                best = Guess(steady, vector, time - (1 - share) * span - mark.time, exchange)
        if least < _SURE and not has_improved:
            break
        if any(mark.is_still and time - mark.time > _STILL_TIME for mark in marks):
            raise ConvergenceError(
                f"the state stands still by T = {time:.3g}. If that steady state is unstable, "
                "run it with a noise_floor until it moves, and start from there"
            )
        if look >= _FIRST_RENEWAL and look.bit_count() == 1:
            marks.append(_Mark(vector, time, advance, flow.harmonic))
        length = np.linalg.norm(vector - before) + _JITTER * np.linalg.norm(vector) + 1e-300
        last, heading = heading, (vector - before) / length
        growth = min(_TURN / (float(np.linalg.norm(heading - last)) + 1e-9), 1.3)
        span = float(np.clip(span * max(growth, 0.5), _SHORTEST_SPAN, _LONGEST_SPAN))
    if best is None:
        raise ConvergenceError(
            f"the state did not repeat within T = {time:.3g}. It may be chaotic, or still "
            "settling: run it for longer first"
        )
    return best._replace(flow=replace(best.flow, step=first_step(flow, time)))


def first_step(flow: Flow, time: float) -> float:
    """Return the mean step of an adaptive flow that has run for a time."""
    return min(time / flow.stepper.steps_taken, LONGEST_STEP)
