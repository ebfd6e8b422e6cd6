"""Find the cavity solitons in a field: where they are, how tall, and of which binary phase."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks, display
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import signal_scale
from pdsc_explorer.model.grid import RealArray, fast_times, is_noise, refine_peaks, wrap
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.state import AnyState, State, check_state

# A peak counts if it reaches this share of the tallest and its dips go halfway to zero.
SHARE_OF_TALLEST = 0.3
# A pulse below this share of the signal's scale is too faint to hold itself together.
SHARE_OF_SCALE = 0.4
# Solitons are narrower than this share of their spacing; Turing rolls fill two thirds of it.
LARGEST_DUTY = 0.5
# A sech is above half its height for 2.9 times as long as above 90%; a domain for about as long.
LEAST_TAPER, NEAR_TOP = 1.6, 0.9


@dataclass(frozen=True, kw_only=True, eq=False)
class Solitons:
    """The cavity solitons of a signal field, from early to late in the round trip.

    Attributes:
        positions: Their fast times, in [−L/2, L/2); shape (count,).
        peaks: |A| at each top.
        phases: arg A at each top, in radians.
        pattern: A P or an N for each.
        round_trip: The period L in fast time.
    """

    positions: RealArray
    peaks: RealArray
    phases: RealArray
    pattern: str
    round_trip: float

    _repr_html_ = display.table("count", "spacing_error", without=["round_trip"])

    @property
    def count(self) -> int:
        """The number of solitons."""
        return len(self.positions)

    @property
    def spacings(self) -> RealArray:
        """The gap from each soliton to the next around the ring."""
        return np.diff(self.positions, append=self.positions[:1] + self.round_trip)

    @property
    def spacing_error(self) -> float:
        """The largest relative departure of a gap from L/N; 0 for a perfect crystal."""
        return float(np.abs(self.spacings * self.count / self.round_trip - 1).max(initial=0))

    @property
    def peak_error(self) -> float:
        """The spread of the peaks, as a share of the tallest; 0 for a perfect crystal."""
        return float(np.ptp(self.peaks) / self.peaks.max()) if self.count else 0.0

    def nearest(self, position: float) -> int:
        """Return the index of the soliton closest to a fast time.

        Args:
            position: A fast time, which is taken round the ring.

        Returns:
            An index into `positions`.

        Raises:
            ValueError: If there is no soliton.
        """
        if not self.count:
            raise ValueError("there is no soliton in the ring")
        position = checks.number("position", position)
        return int(np.abs(wrap(self.positions - position, self.round_trip)).argmin())


def find_solitons(cavity: Cavity, state: AnyState, *, floor: float | None = None) -> Solitons:
    """Locate the cavity solitons of the signal, between grid points.

    A soliton is a peak of |A| that is tall enough to hold itself together, reaches 30% of the
    tallest, and whose dips go at least halfway to zero. Turing rolls, domains and noise have none.
    The two phases of a soliton differ by π. P is the one between −45° and 135°, which in the
    paper's cavity has Re A > 0.

    Args:
        cavity: The normalized parameters.
        state: The fields: a `State` or a `SteadyState`.
        floor: If given, peaks from this height on are taken even if they are rolls, domains or
            noise. They must still reach 30% of the tallest, and dip halfway.

    Returns:
        Their positions, peaks and pattern, from the left of the window.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> from pdsc_explorer import crystal
        >>> find_solitons(Cavity(), crystal(Cavity(), "PN")).pattern
        'PN'
    """
    state = check_state("state", state)
    checks.instance("cavity", cavity, Cavity)
    if floor is None:
        tops = soliton_tops(cavity, state)
    else:
        tops, _ = _peaks(np.abs(state.signal), checks.number("floor", floor, at_least=0))
    places, values = refine_peaks(state.signal, tops)
    positions = wrap((places / state.points - 0.5) * cavity.round_trip, cavity.round_trip)
    order = np.argsort(positions)
    values = values[order]
    # A² is the same for both phases, so its sum gives the axis that they share.
    axis = np.angle(np.sum(values**2) * -1j) / 2 + np.pi / 4
    return Solitons(
        positions=positions[order],
        peaks=np.abs(values),
        phases=np.angle(values),
        pattern="".join("P" if x > 0 else "N" for x in (values * np.exp(-1j * axis)).real),
        round_trip=cavity.round_trip,
    )


def refilled_pump(cavity: Cavity, state: State, found: Solitons) -> RealArray:
    """Return the greatest |B| in the half of each gap that the pump reaches last."""
    begins = found.positions + (found.spacings / 2 if cavity.walk_off >= 0 else 0)
    places = begins[:, None] + np.outer(found.spacings / 2, np.linspace(0, 1, 32))
    times = fast_times(cavity.round_trip, state.points)
    return np.interp(places, times, np.abs(state.pump), period=cavity.round_trip).max(axis=1)


def soliton_tops(cavity: Cavity, state: State) -> NDArray[np.intp]:
    """Return the grid point at each soliton's top, which is all that counting them takes."""
    height = np.abs(state.signal)
    tops, widths = _peaks(height, SHARE_OF_SCALE * signal_scale(warmed(cavity, state.theta)))
    if len(tops) and (is_noise(state.signal) or not _stand_apart(height, tops, widths)):
        return tops[:0]
    return tops


def _peaks(height: RealArray, floor: float) -> tuple[NDArray[np.intp], RealArray]:
    """Return the indices of the peaks that count, and their widths in points at half height."""
    is_top = (height > np.roll(height, 1)) & (height >= np.roll(height, -1))
    tops = np.flatnonzero(is_top & (height >= max(floor, SHARE_OF_TALLEST * height.max())))
    widths = _widths(height, tops, 0.5)
    return tops[widths < np.inf], widths[widths < np.inf]


def _widths(height: RealArray, tops: NDArray[np.intp], share: float) -> RealArray:
    """Return how far peaks stay above a share of their height; ∞ if they rise again first."""
    widths = np.zeros(len(tops))
    for side in (-1, 1):
        pending, reach = np.flatnonzero(widths < np.inf), 32
        while len(pending):
            walks = height.take(tops[pending, None] + side * np.arange(reach), mode="wrap")
            walks /= walks[:, :1]
            ends = (walks < share) | (walks >= 1 if side < 0 else walks > 1)
            ends[:, 0], ends[:, -1] = False, ends[:, -1] | (reach > len(height))
            done = ends.any(axis=1)
            steps = ends[done].argmax(axis=1)
            before, after = walks[done, steps - 1], walks[done, steps]
            fell = after < share
            crossing = steps - (share - after) / np.where(fell, before - after, 1)
            widths[pending[done]] += np.where(fell, crossing, np.inf)
            pending, reach = pending[~done], 4 * reach
    return widths


def _stand_apart(height: RealArray, tops: NDArray[np.intp], widths: RealArray) -> bool:
    """Tell whether peaks are pulses on a dark background, not Turing rolls or flat domains."""
    gaps = np.diff(tops, append=tops[0] + len(height))
    crowded = 2 * widths > LARGEST_DUTY * (gaps + np.roll(gaps, 1))
    flat = widths < LEAST_TAPER * _widths(height, tops, NEAR_TOP)
    lit = np.count_nonzero(height > height.max() / 2) / len(height)
    return bool(2 * np.count_nonzero(crowded | flat) <= len(tops) and lit < LARGEST_DUTY)
