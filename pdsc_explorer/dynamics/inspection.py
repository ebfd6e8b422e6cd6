"""Checks, as a run goes, that its grid holds the fields and that its fixed step follows them."""

import math
from dataclasses import dataclass

import numpy as np

from pdsc_explorer.dynamics.steppers.etdrk4 import Etdrk4
from pdsc_explorer.dynamics.steppers.stepper import Stepper
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import power
from pdsc_explorer.model.grid import ComplexArray, RealArray, mode_numbers, regrid
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.resolution import RESOLVED_EDGE, last_growing_mode

_LONGEST_WAIT = 64.0
# A fixed step is compared with adaptive etdrk4 over this much slow time. It may miss by one share
# of a field and another of the field's change, so a steady state is held tighter than chaos.
_STRETCH = 0.25
_SHARE_OF_FIELD = 5e-4
_SHARE_OF_CHANGE = 0.015
_REFERENCE_TOLERANCE = 3e-6
_MOST_STEPS, _MOST_CALLS = 1000, 32
_FIELDS = ("signal", "pump")


@dataclass(frozen=True)
class Fault:
    """What is wrong with a run, and whether the "grid" or the "step" is to blame."""

    cause: str
    symptom: str
    least_points: int = 0  #: that would cure it, if that is known


class Inspector:
    """Watches one stepper's spectra after every span, and tests its step now and then.

    A test is due after waits of T = 4, 16 and then 64, and whenever part of a spectrum rises well
    above anything that has been tested, as it does when a step feeds a spurious mode.
    """

    def __init__(self, stepper: Stepper, trial: Stepper | None) -> None:
        self._stepper, self._trial = stepper, trial
        self._reference: Etdrk4 | None = None
        points = stepper.points
        # The outermost band is the edge. It is wide enough to hold a line of a sparse comb.
        half = max(2, min(16, points // 16))
        self._band_starts = np.arange(2 * half) * points // (2 * half)
        self._edge_bands = slice(half - 1, half + 1)
        self._tested = np.zeros((2, 2 * half))
        self._inherited_noise = _white_noise(stepper.fields_hat)
        self.test_soon()

    def test_soon(self) -> None:
        """Test the step after the next span, because something has changed."""
        self._wait, self._waited = 1.0, math.inf
        self.excused: set[str] = set()  #: causes that have been reported, and cannot be cured

    def inspect(
        self,
        before: ComplexArray,
        cavity: Cavity,
        frame_delay: float,
        noise_floor: float,
        span: float,
    ) -> Fault | None:
        """Look at the spectra that the stepper has just reached from `before`, in a span of T."""
        self._inherited_noise *= math.exp(-span * min(1, cavity.loss_ratio))
        self._waited += span
        if "step" in self.excused:  # nothing that a wrong step leads to is worth a warning
            return None
        now = self._stepper.fields_hat
        bands = self._bands(now)
        tops = bands.max(axis=1) + _negligible(cavity)
        edges = bands[:, self._edge_bands].max(axis=1) / tops
        spilt = edges > (math.inf if "grid" in self.excused else RESOLVED_EDGE)
        if spilt.any():
            spilt &= edges * tops > self._noise_levels(cavity, noise_floor)
        due = self._waited >= self._wait
        risen = (bands > 3 * self._tested + _SHARE_OF_FIELD * tops[:, None]).any()
        if not (due or risen or spilt.any()):
            return None
        self._tested, self._waited = np.maximum(self._tested / 2, bands), 0.0
        self._wait = min(self._wait * (4 if due else 1), _LONGEST_WAIT)
        # Something sudden may have been at its worst early in the span.
        for start in [now, regrid(before, now.shape[1])][: 1 + risen]:
            if symptom := self._step_symptom(start, cavity, frame_delay, noise_floor):
                return Fault("step", symptom)
        last = self._last_growing_mode(cavity)
        if 2 * last >= self._stepper.points and "grid" not in self.excused:
            return Fault("grid", f"modes out to ±{last} have gain, beyond its edge", 6 * last)
        if not spilt.any():
            return None
        field = int(spilt.argmax())
        return Fault(
            "step" if self._feeds_edge(cavity, frame_delay, field) else "grid",
            f"the edge of the {_FIELDS[field]}'s spectrum reaches {edges[field]:.1e} of its top",
        )

    def _step_symptom(
        self, start: ComplexArray, cavity: Cavity, frame_delay: float, noise_floor: float
    ) -> str | None:
        """Compare the fixed step with the reference, over a short stretch from some spectra."""
        if self._trial is None:
            return None
        if (self._trial.step or 0) > self._stepper.longest_true_step():
            return "it cannot follow the ripples that grow on the pump"
        got, wanted = self._both(self._trial, start, cavity, frame_delay, _STRETCH)
        # How noise dies away in modes without gain is of no account.
        last, noise = (
            self._last_growing_mode(cavity),
            math.e * self._noise_levels(cavity, noise_floor),
        )
        dying = np.maximum(np.abs(got), np.abs(wanted)) < noise[:, None]
        dying &= np.abs(mode_numbers(start.shape[1])) > last
        error, size, change = (
            np.sqrt(power(each).sum(axis=1))
            for each in (np.where(dying, 0, got - wanted), wanted, np.abs(wanted) - np.abs(start))
        )
        allowed = _SHARE_OF_FIELD * (size + _negligible(cavity))
        allowed += _SHARE_OF_CHANGE * np.minimum(change, size / 3)
        excess = np.nan_to_num(error / allowed, nan=np.inf, posinf=np.inf)
        if excess.max() <= 1:
            return None
        risk = ", and below threshold it can invent growth" * bool(not last and excess[0] > 1)
        return f"its error is {excess.max():.3g} times what is allowed{risk}"

    def _both(
        self,
        trial: Stepper,
        start: ComplexArray,
        cavity: Cavity,
        frame_delay: float,
        stretch: float,
    ) -> list[ComplexArray]:
        """Return the spectra that a stepper and the reference reach; NaN for one that cannot."""
        self._reference = self._reference or Etdrk4(trial.points, None, _REFERENCE_TOLERANCE)
        stretch = min(stretch, _MOST_STEPS * (trial.step or 1))
        for stepper in trial, self._reference:
            stepper.load(start, self._stepper.theta)
            stepper.injected[:] = self._stepper.injected
            left = stretch
            for _ in range(_MOST_CALLS):
                if left > 0 and abs(stepper.theta) < 1e6:
                    left -= stepper.advance(cavity, cavity, frame_delay, left)
            if left > 0 or not np.abs(stepper.fields_hat.view(float)).max() < 1e100:
                stepper.fields_hat[:] = np.nan
        return [trial.fields_hat, self._reference.fields_hat]

    def _feeds_edge(self, cavity: Cavity, frame_delay: float, field: int) -> bool:
        """Tell whether the edge is the step's doing: precise steps would let it die away."""
        if self._trial is None:
            return False
        got, wanted = (
            self._bands(spectra)[field, self._edge_bands].max()
            for spectra in self._both(
                self._trial, self._stepper.fields_hat, cavity, frame_delay, 1.0
            )
        )
        return not got < 1.5 * wanted

    def _last_growing_mode(self, cavity: Cavity) -> int:
        return last_growing_mode(warmed(cavity, self._stepper.theta))

    def _bands(self, fields_hat: ComplexArray) -> RealArray:
        return np.maximum.reduceat(np.abs(fields_hat), self._band_starts, axis=1)

    def _noise_levels(self, cavity: Cavity, noise_floor: float) -> RealArray:
        """Return how high white noise lifts a line, in the signal and through it in the pump."""
        signal, pump = 5 * self._inherited_noise + [10 * noise_floor, 0]
        amplitudes = np.sqrt(power(self._stepper.fields_hat).sum(axis=1))
        coupling = 2 * (abs(cavity.chi2) + 2 * abs(cavity.kerr_ratio) * amplitudes[1])
        return np.array([signal, pump + coupling * amplitudes[0] * signal / cavity.loss_ratio])


def _negligible(cavity: Cavity) -> RealArray:
    """Return amplitudes too small to matter. Any signal may grow, but a weak pump does nothing."""
    return np.array([1e-140, 0.1 / (1 + abs(cavity.chi2))])


def _white_noise(fields_hat: ComplexArray) -> RealArray:
    """Return each field's noise in one line. Unlike a sharp pulse, noise is all round the ring."""
    points = fields_hat.shape[1]
    window = np.sin(np.pi * mode_numbers(points) / points) ** 8
    ripples = np.abs(np.fft.ifft(window * fields_hat, norm="forward"))
    return np.median(ripples, axis=1) / math.sqrt(math.log(2) * np.sum(window**2))
