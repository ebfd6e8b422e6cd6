"""The pursuit of a pair against the drive, in the small form that the atlas ships."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.progress import Progress
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.continuation import follow_branch
from pdsc_explorer.steady.crystals import steady_state
from pdsc_explorer.steady.linear.symmetry import to_fields
from pdsc_explorer.steady.orbits.following import follow_orbit
from pdsc_explorer.steady.sketches import sketch, sketched_spectrum


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PursuitCurve:
    """An `OrbitBranch` in the drive, with just enough of each orbit to run it or solve it again.

    Attributes:
        cavity: That of the Hopf point.
        values: P at each orbit, of shape (length,).
        periods: Each orbit's whole period.
        least_peaks: The lowest that a soliton's max|A| falls in each.
        greatest_peaks: The highest that it rises.
        stable: Whether each is stable.
        end: Why it stops, as in `OrbitBranch`.
        points: The size of the grid.
        sketches: The strong modes of a state on each, as in `Curve`.
    """

    cavity: Cavity
    values: RealArray
    periods: RealArray
    least_peaks: RealArray
    greatest_peaks: RealArray
    stable: NDArray[np.bool_]
    end: str
    points: int
    sketches: NDArray[np.int64]

    _repr_html_ = display.table(without=["sketches"])

    def start(self, index: int) -> tuple[Cavity, State]:
        """Return what `simulate` or `periodic_orbit` needs for one orbit.

        Args:
            index: The orbit's.

        Returns:
            Its cavity, and a state within about 0.2% of it.

        Raises:
            ValueError: If there is no such orbit.
        """
        length = len(self.values)
        index = checks.whole_number("index", index, at_least=-length, at_most=length - 1)
        signal, pump = to_fields(sketched_spectrum(self.sketches[index], self.points))
        return self.cavity.replace(drive=self.values[index]), State(signal=signal, pump=pump)

    def __repr__(self) -> str:
        return f"<PursuitCurve, P from {self.values.min():.4g} to {self.values.max():.4g}>"


def papers_pursuit(progress: Progress = False) -> PursuitCurve:
    """Follow the pair PN of the paper's cavity from its Hopf point H1."""
    pair = follow_branch(steady_state(Cavity(), "PN"), "drive", (2.4, 2.5))
    branch = follow_orbit(pair, pair.events[0], (1.5, 2.5), progress=progress)
    if branch.end == "interrupted":
        raise KeyboardInterrupt
    fields = np.array([[orbit.state.signal, orbit.state.pump] for orbit in branch.orbits])
    return PursuitCurve(
        cavity=branch.cavity,
        values=branch.values,
        periods=branch.periods,
        least_peaks=branch.least_peaks,
        greatest_peaks=branch.greatest_peaks,
        stable=branch.stable,
        end=branch.end,
        points=fields.shape[-1],
        sketches=sketch(fields),
    )
