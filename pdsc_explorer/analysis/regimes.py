"""Name the regime: a soliton crystal, a breather, Turing rolls, chaos and so on."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.analysis.solitons import Solitons, find_solitons
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import dark_pump, power, signal_scale
from pdsc_explorer.model.grid import ComplexArray, RealArray, is_noise, wrap
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.sidebands import growing_modes
from pdsc_explorer.model.state import AnyState, State, check_state

#: A crystal keeps its gaps and its peaks equal to these shares for this long.
SPACING_TOLERANCE = 0.005
PEAK_TOLERANCE = 0.01
HOLD_TIME = 30.0
# No behaviour is named until it has been watched for this long, and a birth or death is then past.
_WATCH_TIME = 15.0
# A crystal has lost its shape once it is this many times less even than one may be.
_GRACE = 5
# A signal is faint while its own nonlinearity is this much slower than its growth or decay.
_FAINT = 0.05
_REMEMBERED = 4000
# The rules below were chosen on runs over the explorer's range; benchmarks/regimes.py scores them.
_FLAT = 1e-3  # a signal is uniform if |A| varies by this share
_DOMAIN = 0.25  # a point belongs to a domain if its A² is within this share of the domain's
# Ripples are four crests or more, above a tenth of the tallest, whose distances are within 20% of
# the usual one round 70% of the ring.
_FEWEST_CRESTS, _LOWEST_CREST, _LIKE_GAPS, _RIPPLED = 4, 0.1, 0.2, 0.7
# Light oscillates if in each third of a record its peak reverses by this share, or its power's
# rate of change is this far from what the looks show.
_PARTS, _SWING, _FLUTTER = 3, 0.02, 0.1
_CALM = 0.04  # steady light has less flutter than this
# Chaos takes three births and deaths, the last of them within five looks.
_FEWEST_EVENTS, _STILL_CHANGING = 3, 5
_LEAST_PROGRESS = 1e-4  # gaps are evening out while each look finds them this much more even
_TINY = 1e-300
# A pursuit takes this many looks to tell. Each swing keeps this share of the one before, and the
# next is overdue after three times as long. A small swing must come five times.
_FEWEST_LOOKS, _UNDAMPED, _OVERDUE, _SMALL_SWINGS = 8, 0.9, 3, 5
# The last swing has peaked once it is below the first share of its top. The first swing is whole if
# it began below the second.
_PEAKED, _FROM_REST = 0.95, 0.5


@dataclass(frozen=True)
class Regime:
    """What the signal was seen to be doing.

    Attributes:
        kind: One of the regimes in the manual's page on the model, such as "crystal" or "chaotic".
        solitons: Those seen last.
        settled: Whether it is a crystal, which has been even and steady for T = 30.
        gained: The solitons born, less those that died, in the last T = 15.
    """

    kind: str
    solitons: Solitons
    settled: bool = False
    gained: int = 0

    @property
    def name(self) -> str:
        """The kind, with the soliton number for a crystal."""
        return f"{self.solitons.count}-soliton crystal" if self.kind == "crystal" else self.kind


class _Look(NamedTuple):
    time: float
    solitons: int
    top: float  #: the tallest peak
    power: float
    growth: float  #: of the power, at this instant


class RegimeTracker:
    """Classifies a run's regime from repeated looks, which should be about T = 2 apart.

    Each name needs evidence. Until there is some, solitons are "pulses" and other light "changing".

    Attributes:
        ordered_since: The slow time at which the present equal spacing began, or None.
    """

    def __init__(self) -> None:
        self.ordered_since: float | None = None  #: when the present equal spacing began
        self._last: Solitons | None = None
        self._cavity: Cavity | None = None
        self._looks: deque[_Look] = deque()
        self._least_disorder = np.inf  # since the number of solitons last changed
        self._evening_since: float | None = None
        # The excess of the gap behind one marked soliton, which swings while they pursue, and
        # the rms excess of all gaps, which tells whether the swings die down.
        self._leads: deque[tuple[float, float, float]] = deque(maxlen=_REMEMBERED)
        self._marked, self._last_kind = 0, ""
        self._crystal_at = -np.inf  # when one was last seen

    def observe(self, time: float, cavity: Cavity, state: AnyState) -> Regime:
        """Take one more look, and return the regime that the looks so far suggest.

        Args:
            time: A slow time T.
            cavity: The parameters at that time.
            state: The fields: a `State` or a `SteadyState`.

        Returns:
            The regime. It describes what has been seen, and is no test of stability.

        Raises:
            ValueError: If an argument is not allowed.
        """
        state = check_state("state", state)
        found = find_solitons(cavity, state)
        self._remember(time, cavity, state, found)
        self._follow_gaps(time, cavity, found)
        kind = self._last_kind = self._kind(time, cavity, state, found)
        if kind == "crystal":
            self._crystal_at = time
        return Regime(kind, found, kind == "crystal", found.count - self._lately()[0].solitons)

    def _remember(self, time: float, cavity: Cavity, state: State, found: Solitons) -> None:
        looks, powers = self._looks, power(state.signal)
        while looks and looks[-1].time >= time:
            looks.pop()
        top = found.peaks.max() if found.count else np.sqrt(powers.max())
        looks.append(_Look(time, found.count, top, powers.mean(), _power_growth(cavity, state)))
        while len(looks) > _PARTS + 1 and looks[1].time <= time - HOLD_TIME:
            looks.popleft()

    def _follow_gaps(self, time: float, cavity: Cavity, found: Solitons) -> None:
        if self._last is None or self._last.count != found.count:
            self._marked, self.ordered_since, self._evening_since = 0, None, None
            self._least_disorder = np.inf
            self._leads.clear()
        elif found.count:
            self._marked = (self._marked + cyclic_offset(self._last, found)) % found.count
        if cavity != self._cavity:
            self._leads.clear()
        self._last, self._cavity = found, cavity

        if _unevenness(found) >= 1:
            self.ordered_since = None
        elif self.ordered_since is None:
            self.ordered_since = time
        if found.count > 1:
            excess = found.spacings * found.count / found.round_trip - 1
            self._leads.append((time, excess[self._marked], np.sqrt(np.mean(excess**2))))
            disorder = found.spacing_error
            if disorder >= (1 - _LEAST_PROGRESS) * self._least_disorder:
                self._evening_since = None
            elif self._evening_since is None:
                self._evening_since = time
            self._least_disorder = min(self._least_disorder, disorder)

    def _lately(self) -> list[_Look]:
        """Return the looks that cover the last `_WATCH_TIME`, or as much of it as was seen."""
        looks = list(self._looks)
        begin = looks[-1].time - _WATCH_TIME
        return looks[max(sum(look.time <= begin for look in looks) - 1, 0) :]

    def _kind(self, time: float, cavity: Cavity, state: State, found: Solitons) -> str:
        if not found.count and (plain := _plain_kind(warmed(cavity, state.theta), state)):
            return plain
        lately, was_chaotic = self._lately(), self._last_kind == "chaotic"
        watched = time - lately[0].time >= _WATCH_TIME
        # The looks miss most births and deaths, so less of them will do to keep the name.
        if watched and _comes_and_goes(list(self._looks) if was_chaotic else lately):
            return "chaotic"
        lost_shape = time - self._crystal_at < _WATCH_TIME and _unevenness(found) >= _GRACE
        if not found.count and not lost_shape:
            if watched and _is_steady(lately):
                return "patterned"
            return "chaotic" if watched and _oscillates(lately) else "changing"
        if lost_shape or any(look.solitons != found.count for look in lately):
            return "disturbed" if lately[0].solitons else "pulses"
        if self._is_pursuing():
            return "pursuing"
        looks = list(self._looks)
        lasting = all(look.solitons == found.count for look in looks)
        if lasting and time - looks[0].time >= HOLD_TIME and _oscillates(looks):
            return "breathing"
        if _since(self.ordered_since, time) >= HOLD_TIME and _is_steady(lately):
            return "crystal"
        evening = _since(self._evening_since, time) >= _WATCH_TIME
        return "ordering" if evening and self.ordered_since is None else "pulses"

    def _is_pursuing(self) -> bool:
        """Tell whether the marked gap swings to and fro without dying down."""
        if len(self._leads) < _FEWEST_LOOKS:
            return False
        times, leads, disorder = np.array(self._leads).T
        reversals = _sign_changes(leads, SPACING_TOLERANCE / 5)
        swings = np.split(disorder, reversals)
        if swings[-1][-1] > _PEAKED * swings[-1].max() or len(swings) > 3:
            swings.pop()  # it may not have peaked yet
        if swings and swings[0][0] > _FROM_REST * swings[0].max():
            swings.pop(0)  # it began before the record did, so its size is unknown
        if len(swings) < 2:
            return False
        # With three solitons or more, only swings to the same side are alike.
        earlier, later = swings[max(len(swings) - 3, 0)].max(), swings[-1].max()
        # A small swing may be a crystal ringing on its way to rest, so it must last longer.
        if later < _GRACE * SPACING_TOLERANCE and len(swings) < _SMALL_SWINGS:
            return False
        swing_times = np.diff(times[[0, *reversals]])
        overdue = times[-1] - times[reversals[-1]] > _OVERDUE * swing_times[-2:].max()
        if overdue or swing_times[-2:].max() < _WATCH_TIME:  # a breather shakes the gaps quickly
            return False
        return bool(later > SPACING_TOLERANCE and later > _UNDAMPED * earlier)


def _since(begin: float | None, time: float) -> float:
    return 0.0 if begin is None else time - begin


def _power_growth(cavity: Cavity, state: State) -> float:
    """Return d ln⟨|A|²⟩/dT. Of the signal's terms, only loss and conversion change its power."""
    gain = np.mean(1j * cavity.chi2 * state.pump * state.signal.conj() ** 2).real
    return float(2 * gain / (np.mean(power(state.signal)) + _TINY) - 2)


def _flutter(looks: list[_Look]) -> RealArray:
    """Return for each interval how far its ends' growth is from explaining its change of power.

    It shows an oscillation that is too fast for the looks, even one that has their own period.
    """
    times, _, _, powers, growths = np.array(looks).T
    mean_growths = np.diff(np.log(powers + _TINY)) / np.diff(times)
    return np.maximum(np.abs(growths[1:] - mean_growths), np.abs(growths[:-1] - mean_growths))


def _is_steady(looks: list[_Look]) -> bool:
    tops = np.array([look.top for look in looks])
    return bool(np.ptp(tops) < PEAK_TOLERANCE * tops.max() and _flutter(looks).max() < _CALM)


def _oscillates(looks: list[_Look]) -> bool:
    """Tell whether the light swells and shrinks in every third of a record."""
    if len(looks) <= _PARTS:
        return False
    tops = np.array([look.top for look in looks])
    active = _flutter(looks) > _FLUTTER
    active[_sign_changes(np.diff(tops), _SWING * tops.max())] = True
    return all(part.any() for part in np.array_split(active, _PARTS))


def _comes_and_goes(looks: list[_Look]) -> bool:
    """Tell whether solitons were both born and lost again and again, and still are."""
    changes = np.diff([look.solitons for look in looks])
    repeated = np.count_nonzero(changes) >= _FEWEST_EVENTS and changes.min() < 0 < changes.max()
    return bool(repeated and changes[-_STILL_CHANGING:].any())


def _unevenness(found: Solitons) -> float:
    """Return how far solitons are from a crystal, in units of what one may be."""
    if not found.count:
        return np.inf
    return float(max(found.spacing_error / SPACING_TOLERANCE, found.peak_error / PEAK_TOLERANCE))


def _plain_kind(cavity: Cavity, state: State) -> str | None:
    """Name a field without solitons, if one look is enough."""
    height = np.abs(state.signal)
    own_rate = np.mean(height**2) / signal_scale(cavity) ** 2
    if (noisy := is_noise(state.signal)) or own_rate < _FAINT:
        pump = power(state.pump)
        if abs(cavity.kerr_ratio) * np.ptp(pump) > _FAINT * cavity.loss_ratio:
            return "structured pump"
        growth = growing_modes(cavity, abs(dark_pump(cavity, pump.mean())) ** 2)[1][0].max()
        if growth < 0:
            return "below threshold"
        if height.any() and (noisy or own_rate < 4 * _FAINT * growth):
            return "growing"
    if np.ptp(height) <= _FLAT * height.max():
        return "uniform"
    if _has_walls(state.signal):
        return "domain walls"
    return "patterned" if _has_ripples(height) else None


def _has_ripples(height: RealArray) -> bool:
    """Tell whether |A| has crests at like distances round most of the ring: Turing rolls."""
    is_crest = (height > np.roll(height, 1)) & (height >= np.roll(height, -1))
    crests = np.flatnonzero(is_crest & (height > _LOWEST_CREST * height.max()))
    if len(crests) < _FEWEST_CRESTS:
        return False
    gaps = np.diff(crests, append=crests[0] + len(height))
    alike = np.abs(gaps - np.median(gaps)) <= _LIKE_GAPS * np.median(gaps)
    return bool(gaps[alike].sum() > _RIPPLED * len(height))


def _has_walls(signal: ComplexArray) -> bool:
    """Tell whether most of the ring is one uniform state or its negative, with both present."""
    squares = signal**2
    level = complex(np.median(squares.real), np.median(squares.imag))
    sides = (signal * np.sqrt(level).conjugate()).real[
        np.abs(squares - level) < _DOMAIN * abs(level)
    ]
    return bool(2 * len(sides) > len(signal) and sides.min() < 0 < sides.max())


def cyclic_offset(before: Solitons, after: Solitons) -> int:
    """Return r such that soliton n of `before` is soliton n + r of `after`, which has as many."""
    # The mean position is the best guide: passing the seam moves it by a whole cell.
    cell = after.round_trip / after.count
    moved = after.positions.mean() - before.positions.mean()
    return round(float(wrap(moved, cell) - moved) / cell) % after.count


def _sign_changes(values: RealArray, negligible: float) -> NDArray[np.intp]:
    clear = np.flatnonzero(np.abs(values) > negligible)
    return clear[1:][np.diff(np.sign(values[clear])) != 0]
