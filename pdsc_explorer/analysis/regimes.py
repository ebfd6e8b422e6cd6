"""Give a plain name to what the signal is doing."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.analysis.solitons import Solitons, find_solitons
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import dark_growth_rate
from pdsc_explorer.model.grid import RealArray, wavenumbers, wrap
from pdsc_explorer.model.state import State

#: A crystal keeps its gaps and its peaks equal to these shares for this long.
SPACING_TOLERANCE = 0.005
PEAK_TOLERANCE = 0.01
HOLD_TIME = 30.0
# Without a birth or death for this long, the solitons are taken to be here to stay.
_SETTLING_TIME = 15.0
_FAINT = 0.05
# Pulses are solitons while they light less of the ring than this; rolls light two thirds.
_LARGEST_DUTY = 0.4
_REMEMBERED = 4000


@dataclass(frozen=True)
class Regime:
    """A regime's kind, with the solitons seen last."""

    kind: str
    solitons: Solitons

    @property
    def name(self) -> str:
        """The kind, with the soliton number for a crystal."""
        return f"{self.solitons.count}-soliton crystal" if self.kind == "crystal" else self.kind


class RegimeTracker:
    """Watches a run, every few units of T, and names its regime."""

    def __init__(self) -> None:
        self.ordered_since: float | None = None  #: when the present equal spacing began
        self._last: Solitons | None = None
        self._cavity: Cavity | None = None
        self._count_since = 0.0
        self._recent: deque[tuple[float, float, float]] = deque()
        # The excess of the gap behind one marked soliton, which swings while they pursue.
        self._leads: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self._marked = 0

    def observe(self, time: float, cavity: Cavity, state: State) -> Regime:
        """Take one more look, and return the regime that the looks so far suggest."""
        found = find_solitons(cavity, state)
        height = np.abs(state.signal)
        self._remember(time, cavity, found, height)
        return Regime(self._kind(time, cavity, found, height), found)

    def _remember(self, time: float, cavity: Cavity, found: Solitons, height: RealArray) -> None:
        if self._last is None or self._last.count != found.count:
            self._count_since, self._marked, self.ordered_since = time, 0, None
            self._leads.clear()
        elif found.count:
            self._marked = (self._marked + cyclic_offset(self._last, found)) % found.count
        if cavity != self._cavity:
            self._leads.clear()
        self._last, self._cavity = found, cavity

        if found.count > 1:
            gaps = np.roll(found.spacings, -self._marked) * found.count / found.round_trip
            self._leads.append((time, float(gaps[0] - 1)))
        even = (
            found.count > 0
            and found.spacing_error < SPACING_TOLERANCE
            and np.ptp(found.peaks) < PEAK_TOLERANCE * found.peaks.max()
        )
        if not even:
            self.ordered_since = None
        elif self.ordered_since is None:
            self.ordered_since = time

        top = float(found.peaks.max() if found.count else height.max())
        self._recent.append((time, top, float(np.mean(height**2))))
        while len(self._recent) > 3 and self._recent[1][0] <= time - _SETTLING_TIME:
            self._recent.popleft()

    def _kind(self, time: float, cavity: Cavity, found: Solitons, height: RealArray) -> str:
        top = height.max()
        if top < _FAINT:
            q = wavenumbers(cavity.round_trip, len(height))
            if dark_growth_rate(cavity, q).max() < 0:
                return "below threshold"
            return "growing" if top > 0 else "uniform"
        if np.ptp(height) < 1e-3 * top:
            return "uniform"
        _, tops, powers = np.array(self._recent).T
        localized = found.count > 0 and np.mean(height > top / 2) < _LARGEST_DUTY
        if not localized:
            calm = _jitter(powers) < 0.01 and _jitter(tops) < 0.02
            return "patterned" if calm else "chaotic"
        lasting = time - self._count_since >= _SETTLING_TIME or self._count_since <= self._oldest()
        if not lasting:
            return "chaotic"
        if self._is_pursuing():
            return "pursuing"
        if len(_sign_changes(np.diff(tops), 2 * PEAK_TOLERANCE * top)) >= 3:
            return "breathing"
        held = self.ordered_since is not None and time - self.ordered_since >= HOLD_TIME
        return "crystal" if held and _jitter(tops) < PEAK_TOLERANCE else "ordering"

    def _oldest(self) -> float:
        return self._recent[0][0]

    def _is_pursuing(self) -> bool:
        """Tell whether the marked gap swings to and fro without dying down."""
        if len(self._leads) < 8:
            return False
        times, leads = np.array(self._leads).T
        turns = _sign_changes(leads, SPACING_TOLERANCE / 5)
        swings = [np.abs(swing).max() for swing in np.split(leads, turns)]
        if abs(leads[-1]) > 0.95 * swings[-1] or len(swings) > 3:
            swings.pop()  # it may not have peaked yet
        if len(swings) < 2:
            return False
        # With three solitons or more, only swings to the same side are alike.
        earlier, later = swings[max(len(swings) - 3, 0)], swings[-1]
        swing_times = np.diff(times[[0, *turns]])
        overdue = times[-1] - times[turns[-1]] > 3 * swing_times[-2:].max()
        return bool(later > SPACING_TOLERANCE and later > 0.9 * earlier and not overdue)


def cyclic_offset(before: Solitons, after: Solitons) -> int:
    """Return r such that soliton n of `before` is soliton n + r of `after`, which has as many."""
    # The mean position is the best guide: passing the seam moves it by a whole cell.
    cell = after.round_trip / after.count
    moved = after.positions.mean() - before.positions.mean()
    return round(float(wrap(moved, cell) - moved) / cell) % after.count


def _sign_changes(values: RealArray, negligible: float) -> NDArray[np.intp]:
    clear = np.flatnonzero(np.abs(values) > negligible)
    return clear[1:][np.diff(np.sign(values[clear])) != 0]


def _jitter(values: RealArray) -> float:
    """Return how far values stray from a straight line, relative to their size."""
    return float(np.ptp(values - np.linspace(values[0], values[-1], len(values))) / values.max())
