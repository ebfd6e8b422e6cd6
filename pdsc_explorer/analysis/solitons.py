"""Find the solitons in a field: where they are, how tall, and of which binary phase."""

from dataclasses import dataclass

import numpy as np
import scipy

from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray, refine_peaks, wrap
from pdsc_explorer.model.state import State

# A peak counts if it reaches this share of the tallest and its dips go halfway to zero.
_SHARE_OF_TALLEST = 0.3
_RELATIVE_PROMINENCE = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Solitons:
    """The pulses of a signal field, from early to late in the round trip."""

    positions: RealArray  #: (count,), fast time in [−L/2, L/2)
    peaks: RealArray  #: (count,), |A| at each top
    phases: RealArray  #: (count,), arg A at each top
    pattern: str  #: a P or an N for each
    round_trip: float

    _repr_html_ = tables.table("count", "spacing_error", without=["round_trip"])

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

    def nearest(self, position: float) -> int:
        """Return the index of the soliton closest to a fast time."""
        if not self.count:
            raise ValueError("there is no soliton in the ring")
        return int(np.abs(wrap(self.positions - position, self.round_trip)).argmin())


def find_solitons(cavity: Cavity, state: State, *, floor: float = 0.2) -> Solitons:
    """Locate the pulses of the signal between grid points, ignoring any lower than `floor`.

    The two phases of a soliton differ by π. P is the one whose phase lies between −45° and 135°,
    which for the paper's cavity is the one with Re A > 0.
    """
    checks.instance("cavity", cavity, Cavity)
    checks.instance("state", state, State)
    floor = checks.number("floor", floor, at_least=0)
    height = np.abs(state.signal)
    if height.max() < floor:  # which also spares a dashboard's first picture a slow import
        none = np.empty(0)
        return Solitons(
            positions=none, peaks=none, phases=none, pattern="", round_trip=cavity.round_trip
        )
    # Cutting the ring at its darkest point leaves no pulse on the seam.
    cut = int(height.argmin())
    unrolled = np.append(np.roll(height, -cut), height[cut])
    tops, shape = scipy.signal.find_peaks(
        unrolled, height=max(floor, _SHARE_OF_TALLEST * height.max()), prominence=0
    )
    tops = tops[shape["prominences"] >= _RELATIVE_PROMINENCE * shape["peak_heights"]]
    places, values = refine_peaks(state.signal, (tops + cut) % state.points)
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
