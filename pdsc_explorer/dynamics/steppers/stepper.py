"""What both steppers share: the spectra they advance, and the coefficients they advance them by."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pdsc_explorer.dynamics.steppers.fft import aligned_zeros
from pdsc_explorer.dynamics.steppers.jit import inlined, inner_kernel
from pdsc_explorer.dynamics.steppers.nonlocal_steps import Effects
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import (
    linear_symbol,
    power,
    pump_nonlinearity,
    signal_nonlinearity,
)
from pdsc_explorer.model.grid import ComplexArray, RealArray, mode_numbers, wavenumbers
from pdsc_explorer.model.heating import warmed

#: Parameters that multiply no derivative. They may change within a step at no cost.
POINTWISE = ("drive", "chi2", "kerr_ratio", "detuning", "phase_mismatch", "loss_ratio")
# New exponentials are dear. So while a detuning or loss stays this near the one that they were
# built for, the difference, or offset, is added to the nonlinear term instead.
_LARGEST_OFFSET = 0.25
_OFFSETS = slice(POINTWISE.index("detuning"), None)  # their places in `_pointwise_values`
# One call takes at most this many steps × points, so that Ctrl-C and sliders are heard.
_WORK_PER_CALL = 2**21
#: θ follows the two spectra in one vector. Three unused places keep rows of such vectors aligned.
TAIL = 4
_COLD = 1e-12  # a θ that has faded to this is dropped, and with it the cost of heating
_SERIES_RADIUS_SQUARED = 0.04  # within it, ten terms of the series for φ3 reach double precision


class Stepper(ABC):
    """Advances `fields_hat`, the signal's and the pump's Fourier coefficients, in place."""

    step: float | None  #: the largest fixed step
    #: The phase by which a growing sideband of the pump may advance in a step.
    largest_phase_step = 1.0

    def __init__(self, points: int) -> None:
        self.points = points
        # `fields_hat` and `symbol` are views of these two, which also have a place for θ.
        self.unknowns, self.linear_rates = aligned_zeros(2, 2 * points + TAIL)
        self.fields_hat, self.symbol = spectra(self.unknowns), spectra(self.linear_rates)
        self.effects = Effects(points)
        self.injected = aligned_zeros(points)  #: light added to A_T
        self.steps_taken = 0
        self.step_budget = max(16, _WORK_PER_CALL // points)
        # The arguments of `signal_term` and `pump_term`, and their rates of change.
        self.pointwise = np.zeros((2, len(POINTWISE)))
        self._built_for: tuple[Cavity, float] | None = None

    @property
    def theta(self) -> float:
        """How far heating has moved the resonances."""
        return float(self.unknowns[-TAIL].real)

    def advance(self, start: Cavity, end: Cavity, frame_delay: float, span: float) -> float:
        """Step toward `span` later, while the parameters go linearly from `start` to `end`.

        Parameters of derivatives are held at their middle value. Returns the time covered, which
        is less than `span` if the call's budget of steps ran out, and 0 if no step is stable.
        """
        middle = start
        if end is not start:
            changes = end.differences(start).items()
            middle = start.replace(**{n: (getattr(start, n) + value) / 2 for n, value in changes})
        if abs(theta := self.theta) < _COLD and not middle.heated:
            theta = self.unknowns[-TAIL] = 0.0
        self.effects.set_heating(middle, theta)
        reference = self._reference_for(warmed(middle, theta), frame_delay)
        self.pointwise[0] = _pointwise_values(start, reference)
        self.pointwise[1] = (_pointwise_values(end, reference) - self.pointwise[0]) / span
        return self._advance(span)

    def _reference_for(self, cavity: Cavity, frame_delay: float) -> Cavity:
        """Return the cavity whose symbol is in use, rebuilding it only if it is too far off."""
        if self._built_for is not None:
            reference, built_delay = self._built_for
            if (
                built_delay == frame_delay
                and all(name in POINTWISE for name in cavity.differences(reference))
                and np.abs(_pointwise_values(cavity, reference)[_OFFSETS]).max() <= _LARGEST_OFFSET
            ):
                return reference
        self._built_for = None
        q = wavenumbers(cavity.round_trip, self.points)
        self.symbol[:] = linear_symbol(cavity, q, frame_delay)
        self.linear_rates[-TAIL] = -1 / cavity.thermal_time
        self.effects.set_raman(cavity)
        self._forget_exponentials()
        self._built_for = cavity, frame_delay
        return cavity

    def load(self, fields_hat: NDArray[Any], theta: float = 0.0) -> None:
        """Carry on from other fields."""
        self.fields_hat[:], self.unknowns[-TAIL] = fields_hat, theta

    def longest_safe_step(self) -> float:
        """Return the longest step that follows the pump's own modulation instability.

        Walk-off rotates its sidebands fast. A longer step lets them die, and no error estimate
        can tell.
        """
        gain = self.pointwise[0, POINTWISE.index("kerr_ratio")] * abs(self.fields_hat[1, 0]) ** 2
        symbol = self.symbol[1]
        if abs(gain) <= -symbol[0].real:
            return math.inf
        pair = (symbol + symbol[-mode_numbers(self.points)]) / 2
        growing = gain**2 - (pair.imag + 2 * gain) ** 2 > pair.real**2
        return self.largest_phase_step / float(np.abs(symbol - pair)[growing].max(initial=1e-300))

    @abstractmethod
    def _forget_exponentials(self) -> None: ...

    @abstractmethod
    def _advance(self, span: float) -> float: ...


def spectra(vector: ComplexArray) -> ComplexArray:
    """Return the signal's and the pump's parts of a vector, as a view of shape (2, points)."""
    return vector[:-TAIL].reshape(2, -1)


def _pointwise_values(cavity: Cavity, reference: Cavity) -> RealArray:
    signal_offset = cavity.detuning - reference.detuning
    pump_offset = 2 * signal_offset + cavity.phase_mismatch - reference.phase_mismatch
    loss_offset = cavity.loss_ratio - reference.loss_ratio
    return np.array(
        [cavity.drive, cavity.chi2, cavity.kerr_ratio, signal_offset, pump_offset, loss_offset]
    )


@inlined
def values_at(pointwise: Any, time: float) -> Any:
    """Return the pointwise values as a tuple, which the compiler keeps in registers."""
    now, rate = pointwise[0], pointwise[1]
    return (
        now[0] + time * rate[0],
        now[1] + time * rate[1],
        now[2] + time * rate[2],
        now[3] + time * rate[3],
        now[4] + time * rate[4],
        now[5] + time * rate[5],
    )


@inlined
def signal_term(signal: Any, pump: Any, injected: Any, values: Any) -> Any:
    """Return the part of A_T that the exponentials leave out."""
    _, chi2, _, offset, _, _ = values
    return signal_nonlinearity(signal, pump, chi2) - 1j * offset * signal + injected


@inlined
def pump_term(signal: Any, pump: Any, values: Any) -> Any:
    """Return the part of B_T that the exponentials leave out."""
    drive, chi2, kerr_ratio, _, offset, loss = values
    return pump_nonlinearity(signal, pump, chi2, kerr_ratio) - complex(loss, offset) * pump + drive


@inner_kernel
def mean_pump_rate(signal: Any, pump: Any, values: Any, scratch: Any) -> complex:
    """Return the derivative of `pump_term` by B, averaged around the ring."""
    _, _, kerr_ratio, _, offset, loss = values
    of_signal, of_pump = total_powers(signal, pump, scratch)
    return complex(-loss, 2 * kerr_ratio * (of_signal + of_pump) / len(signal) - offset)


@inner_kernel
def total_powers(first: Any, second: Any, scratch: Any) -> tuple[float, float]:
    """Return Σ|first|² and Σ|second|²."""
    # A plain sum cannot use vector instructions without reordering, so add four quarters first.
    part = len(first) // 4
    a0, a1, a2, a3 = first[:part], first[part:], first[2 * part :], first[3 * part :]
    b0, b1, b2, b3 = second[:part], second[part:], second[2 * part :], second[3 * part :]
    for j in range(part):
        of_first = (power(a0[j]) + power(a1[j])) + (power(a2[j]) + power(a3[j]))
        of_second = (power(b0[j]) + power(b1[j])) + (power(b2[j]) + power(b3[j]))
        scratch[j] = complex(of_first, of_second)
    total = 0j
    for j in range(part):
        total += scratch[j]
    for j in range(4 * part, len(first)):
        total += complex(power(first[j]), power(second[j]))
    return total.real, total.imag


@register_jitable
def phi_functions(z: complex, exponential: complex) -> tuple[complex, complex, complex]:
    """Return φ1, φ2, φ3 of z, where φ0 = e^z and φ_(n+1) = (φ_n − 1/n!)/z."""
    size_squared = z.real * z.real + z.imag * z.imag
    if size_squared > _SERIES_RADIUS_SQUARED:
        inverse = z.conjugate() * (1 / size_squared)
        phi1 = (exponential - 1) * inverse
        phi2 = (phi1 - 1) * inverse
        return phi1, phi2, (phi2 - 0.5) * inverse
    # Near zero that recurrence cancels, so sum the series and run it backwards.
    series = 1 + 0j
    for n in range(13, 3, -1):
        series = 1 + series * z * (1 / n)
    phi3 = series * (1 / 6)
    phi2 = 0.5 + z * phi3
    return 1 + z * phi2, phi2, phi3
