"""Error control: a span that fails its checks is redone with a shorter step or more points."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdsc_explorer.dynamics.error_checks import Fault, Inspector
from pdsc_explorer.dynamics.run import DEFAULT_TOLERANCE, Settings
from pdsc_explorer.dynamics.steppers.etdrk4 import Etdrk4
from pdsc_explorer.dynamics.steppers.split_step import SplitStep
from pdsc_explorer.dynamics.steppers.stepper import Stepper
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import MAX_LIVE_POINTS, ComplexArray, regrid
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.resolution import RingTooLongError, choose_points, finer

LARGEST_AMPLITUDE = 1e6  #: of a comb line; beyond it the fields have overflowed
# A step that fails at this share of the given one hands over to adaptive etdrk4.
_SHORTEST_SHARE = 1 / 4
# A corrected run tries the settings that it was given again, after ever longer waits.
_FIRST_PATIENCE, _LAST_PATIENCE = 8.0, 256.0
_OVERFLOW = Fault("step", "the fields overflowed")


@dataclass(frozen=True)
class Numerics:
    """The stepper, step and grid in use, which a run that corrects itself may have changed.

    Attributes:
        method: "split-step" or "etdrk4".
        step: The fixed step, or None if it is adaptive.
        tolerance: The adaptive step's tolerance, or None.
        points: The number of samples round the ring.
    """

    method: str
    step: float | None
    tolerance: float | None
    points: int

    def stepper(self) -> Stepper:
        """Return a new stepper of this kind."""
        if self.method == "split-step" and self.step:
            return SplitStep(self.points, self.step)
        return Etdrk4(self.points, self.step, self.tolerance)

    def __str__(self) -> str:
        pace = f"step {self.step:g}" if self.step else "adaptive step"
        return f"{self.method}, {pace}, {self.points} points"


class Supervisor:
    """Advances spectra span by span. What it may not or cannot cure becomes its `problem`."""

    def __init__(self, settings: Settings, fields_hat: ComplexArray, theta: float) -> None:
        self._noise_floor = settings.noise_floor
        self._given = Numerics(
            settings.method, settings.step, settings.tolerance, fields_hat.shape[1]
        )
        self._patience, self._waited = _FIRST_PATIENCE, 0.0
        self.problem: str | None = None
        self._use(self._given, fields_hat, theta)

    def expect_change(self) -> None:
        """Take nothing for granted, since the parameters have changed."""
        self._inspector.test_soon()
        self._patience = _FIRST_PATIENCE

    def advance(
        self,
        cavities: tuple[Cavity, Cavity],
        frame_delay: float,
        span: float,
        injection: Callable[[int], ComplexArray | float],
        corrects: str,
        *,
        inspects: bool = True,
    ) -> float:
        """Step as `Stepper.advance` does. Returns the time covered: 0 after an overflow."""
        before, theta = self.stepper.fields_hat.copy(), self.stepper.theta
        if self.numerics != self._given and self._waited >= self._patience:
            self._patience, self._waited = min(2 * self._patience, _LAST_PATIENCE), 0.0
            self._use(self._given, before, theta)
        while True:
            stepper = self.stepper
            stepper.injected[:] = injection(stepper.points)
            covered = stepper.advance(*cavities, frame_delay, span)
            fault: Fault | None = _OVERFLOW
            if covered and np.abs(stepper.unknowns.view(float)).max() < LARGEST_AMPLITUDE:
                fault = None
                if inspects:
                    fault = self._inspector.inspect(
                        before, cavities[1], frame_delay, self._noise_floor, covered
                    )
            if fault is None or (remedy := self._remedy(fault, corrects)) is None:
                break
            self._use(remedy, before, theta)
        if fault is _OVERFLOW:
            return 0.0
        if fault:
            self._inspector.excused.add(fault.cause)
            self.problem = self.problem or self._describe(fault, warmed(cavities[1], theta))
        if self.numerics != self._given:
            self._waited += covered
        return covered

    def _remedy(self, fault: Fault, corrects: str) -> Numerics | None:
        now = self.numerics
        if fault.cause == "grid" and corrects == "everything" and now.points < MAX_LIVE_POINTS:
            points = finer(max(now.points, fault.least_points))
            return dataclasses.replace(now, points=min(points, MAX_LIVE_POINTS))
        if fault.cause == "step" and corrects != "nothing" and now.step and self._given.step:
            if now.step > _SHORTEST_SHARE * self._given.step:
                return dataclasses.replace(now, step=now.step / 2)
            return Numerics("etdrk4", None, DEFAULT_TOLERANCE, now.points)
        return None

    def _use(self, numerics: Numerics, fields_hat: ComplexArray, theta: float) -> None:
        self.numerics, self.stepper = numerics, numerics.stepper()
        self.stepper.load(regrid(fields_hat, numerics.points), theta)
        self._inspector = Inspector(self.stepper, numerics.stepper() if numerics.step else None)

    def _describe(self, fault: Fault, cavity: Cavity) -> str:
        step, points = self.numerics.step, self.numerics.points
        if fault.cause == "step":
            cure = "use a smaller step, or method 'etdrk4' with a tolerance"
            return f"a step of {step:g} is too long: {fault.symptom}. To trust the result, {cure}."
        try:
            enough = max(choose_points(cavity), finer(points))
            cure = f"use more than {points} points, such as {enough}."
        except RingTooLongError as error:
            cure = f"note that {error}"
        return f"the grid is too coarse: {fault.symptom}. To trust the result, {cure}"
