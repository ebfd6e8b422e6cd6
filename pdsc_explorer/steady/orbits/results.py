"""The records of a periodic orbit and of a branch of them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks, display
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import Device, check_device
from pdsc_explorer.steady.walk import EARLY_ENDS

ENDS = ("bound", "steady", "long period", "breaks up", *EARLY_ENDS)
_FRAMES = 200  # of a run, in each period


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Orbit:
    """A state that repeats in slow time, in a frame that drifts with it: a pursuit or a breather.

    Any function that takes a `State` takes it too. Periodic does not mean stable; see `outcome`.

    Attributes:
        cavity: The normalized parameters.
        state: The fields at one instant.
        period: The slow time after which every soliton has its own place and height again.
        exchanges: How often in a period the state recurs with its solitons exchanged: 2 for the
            pursuit of a pair, and 1 if it does so only at the end.
        frame_delay: The solitons' mean drift d_c.
        least_peak: The lowest that any soliton's max|A| falls.
        greatest_peak: The highest that it rises.
        least_gap: The closest that two solitons come, as a share of the round trip; 1 for one.
        multipliers: The leading Floquet multipliers, largest first: the factors by which small
            changes grow in a period. The two that shift it in fast and slow time are left out.
        multiplier_error: How far those that decide its stability may be off.
        error: The share by which the period, the fields or a branch's parameter changed when the
            step was last halved.
        device: The ring that gives it physical units, if it names one.
    """

    cavity: Cavity
    state: State
    period: float
    exchanges: int
    frame_delay: float
    least_peak: float
    greatest_peak: float
    least_gap: float
    multipliers: ComplexArray
    multiplier_error: float
    error: float
    device: Device | None = None

    _repr_html_ = display.table(
        "outcome", without=["multipliers"], multipliers=lambda self: list(self.multipliers)
    )

    def __post_init__(self) -> None:
        check_device(self.device)
        device = self.device and self.device.with_cavity(self.cavity)
        if device != self.state.device:
            object.__setattr__(self, "state", replace(self.state, device=device))

    @property
    def outcome(self) -> str:
        """In a word: "stable", "unstable", or "marginal" if the multipliers' error hides which."""
        excess = abs(self.multipliers[0]) - 1
        if abs(excess) <= self.multiplier_error:
            return "marginal"
        return "unstable" if excess > 0 else "stable"

    @property
    def stable(self) -> bool:
        """Whether the outcome is "stable"."""
        return self.outcome == "stable"

    def run(self, periods: float = 1) -> Run:
        """Step the orbit in time, in its own frame.

        Args:
            periods: For how long. An unstable orbit is left in the end.

        Returns:
            A run with 200 frames in each period, unless that is too many to keep.

        Raises:
            ValueError: If the number is not positive.
        """
        return simulate(
            self.cavity,
            self.state,
            self.period * checks.number("periods", periods, above=0),
            tolerance=1e-7,
            frame_delay=self.frame_delay,
            frame_interval=self.period / _FRAMES,
        )

    def __repr__(self) -> str:
        return (
            f"<Orbit at P = {self.cavity.drive:g}, δ = {self.cavity.detuning:g}: period "
            f"{self.period:.4g}, peaks {self.least_peak:.4g} to {self.greatest_peak:.4g}, "
            f"{self.outcome}>"
        )


@dataclass(frozen=True, kw_only=True)
class OrbitEvent:
    """A multiplier crosses the unit circle between two orbits. It is not located more closely.

    Attributes:
        kind: "fold"; "branch", where it passes +1 without one; "period doubling"; or "torus".
        indices: Of the two orbits.
        values: The branch's parameter at each. A fold lies a little beyond both.
    """

    kind: str
    indices: tuple[int, int]
    values: tuple[float, float]

    _repr_html_ = display.table()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrbitBranch:
    """A branch of periodic orbits, in their order from a Hopf point.

    Attributes:
        cavity: That of the Hopf point.
        parameter: The field of `Cavity` that varies.
        orbits: Each one that was solved.
        end: Why it stops: at a "bound"; "steady", where it shrinks into another Hopf point; "long
            period"; "breaks up", where no step converges and a run just beyond loses or gains a
            soliton; "stalled"; "unresolved" by its grid; "step limit"; or "interrupted".
        device: The ring that gives it physical units, if it names one.
    """

    cavity: Cavity
    parameter: str
    orbits: tuple[Orbit, ...]
    end: str
    device: Device | None = None

    _repr_html_ = display.table("values", "periods", "events", without=["orbits"])

    def __post_init__(self) -> None:
        check_device(self.device)
        orbits = tuple(replace(orbit, device=self.device) for orbit in self.orbits)
        object.__setattr__(self, "orbits", orbits)

    @property
    def values(self) -> RealArray:
        """The parameter at each orbit."""
        return np.array([getattr(orbit.cavity, self.parameter) for orbit in self.orbits])

    @property
    def periods(self) -> RealArray:
        """Each orbit's whole period."""
        return np.array([orbit.period for orbit in self.orbits])

    @property
    def least_peaks(self) -> RealArray:
        """Each orbit's least peak."""
        return np.array([orbit.least_peak for orbit in self.orbits])

    @property
    def greatest_peaks(self) -> RealArray:
        """Each orbit's greatest peak."""
        return np.array([orbit.greatest_peak for orbit in self.orbits])

    @property
    def stable(self) -> NDArray[np.bool_]:
        """Whether each orbit is stable."""
        return np.array([orbit.stable for orbit in self.orbits], dtype=bool)

    @property
    def events(self) -> tuple[OrbitEvent, ...]:
        """Where the number of growing modes changes. Marginal orbits are passed over."""
        values, events = self.values.tolist(), []
        growing = {
            index: orbit.multipliers[np.abs(orbit.multipliers) > 1 + orbit.multiplier_error]
            for index, orbit in enumerate(self.orbits)
            if orbit.outcome != "marginal"
        }
        for first, second in pairwise(growing):
            fewer, more = sorted((growing[first], growing[second]), key=len)
            if len(more) == len(fewer):
                continue
            steps = np.diff(values[max(first - 1, 0) : second + 2])
            kind = "fold" if steps.min() < 0 < steps.max() else "branch"
            if more[-1].imag:
                kind = "torus"
            elif more[-1].real < 0:
                kind = "period doubling"
            between = values[first], values[second]
            events.append(OrbitEvent(kind=kind, indices=(first, second), values=between))
        return tuple(events)

    def __repr__(self) -> str:
        return (
            f"<OrbitBranch of {len(self.orbits)} orbits, {self.parameter} from "
            f"{self.values[0]:g} to {self.values[-1]:g}, {len(self.events)} events, "
            f"end {self.end!r}>"
        )
