"""A second-order split-step Fourier method that splits by field, in four transforms a step.

Write the equations as A_T = L_A A + N_A(A, B) and B_T = L_B B + N_B(A, B). One step of length h is

    1. A ← exp(h L_A/2) A                               in Fourier space
    2. A ← A + (h/2) N_A, by the midpoint rule          on the grid, with B held
    3. B ← exp(h L_B) B + h φ1 Q + h (φ2 − φ1/2) ΔQ     in Fourier space, with A held
    4. as 2, with the new B
    5. as 1

Q is N_B in the middle of the step, and ΔQ its change since the last step. The φ functions are of
h L_B. Strang's usual splitting would add h N_B to B at one instant. But walk-off rotates the pump's
modes by thousands of radians in a unit of T, and such periodic kicks resonate with them.
docs/numerics.md gives the scheme in full.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.dynamics.steppers.fft import (
    BACKWARD,
    FORWARD,
    Transforms,
    aligned_zeros,
    execute,
)
from pdsc_explorer.dynamics.steppers.jit import inner_kernel, kernel, rows
from pdsc_explorer.dynamics.steppers.nonlocal_steps import (
    RAMAN_RATE,
    find_raman_rate,
    is_warm,
    relaxed_theta,
    scatters,
    with_thermal_shift,
)
from pdsc_explorer.dynamics.steppers.stepper import (
    TAIL,
    Stepper,
    mean_pump_rate,
    phi_functions,
    pump_term,
    signal_term,
    values_at,
)
from pdsc_explorer.model.grid import mode_numbers

# A pair of signal modes whose phases advance by π a step looks phase matched to the nonlinear step,
# and would grow from nothing. So modes that advance by nearly that take only the linear step.
_LARGEST_PHASE_STEP = 2.95
# A last step under a quarter of this one is too short to give it a slope.
_LARGEST_RATIO = 4
_SIGNAL_TO_GRID, _SIGNAL_TO_MODES, _SOURCE_TO_MODES, _PUMP_TO_GRID = range(4)


class SplitStep(Stepper):
    """The fast stepper, with a fixed step."""

    step: float
    largest_phase_step = 0.1  # a second-order method needs more steps to a radian

    def __init__(self, points: int, step: float) -> None:
        super().__init__(points)
        self.step = step
        self._work = aligned_zeros(7, points)
        signal, pump, source, signal_hat, source_hat, _, _ = self._work
        self.transforms = Transforms(
            [
                (self.fields_hat[0], signal, BACKWARD),
                (signal, signal_hat, FORWARD),
                (source, source_hat, FORWARD),
                (self.fields_hat[1], pump, BACKWARD),
            ]
        )
        self._factors = aligned_zeros(5, points)
        self._coupled = np.ones(points, dtype=bool)
        self._opposite = -mode_numbers(points)
        self._factors_step = 0.0
        self._last_step = 0.0

    def load(self, fields_hat: NDArray[Any], theta: float = 0.0) -> None:
        """Carry on from other fields, which owe nothing to the last step."""
        super().load(fields_hat, theta)
        self._work[:] = 0
        self._last_step = 0.0

    def _forget_exponentials(self) -> None:
        self._factors_step = 0.0

    def _advance(self, span: float) -> float:
        wanted = max(1, math.ceil(span / self.step - 1e-9))
        step, steps = span / wanted, min(wanted, self.step_budget)
        if not math.isclose(step, self._factors_step, rel_tol=1e-12):
            _build_factors(self.symbol, step, self._factors)
            phase_rates = self.symbol[0].imag
            self._coupled = (
                np.abs(phase_rates + phase_rates[self._opposite]) * step / 2 < _LARGEST_PHASE_STEP
            )
            self._factors_step = step
        ratio = step / self._last_step if _LARGEST_RATIO * self._last_step > step else 0.0
        arrays = (
            rows(self.fields_hat),
            rows(self._work),
            self._factors,
            self._coupled,
            self.injected,
            self.pointwise,
            self.transforms.table,
            self.effects.arrays,
        )
        self.unknowns[-TAIL] = _take_steps(*arrays, self.theta, step, steps, ratio)
        self._last_step = step
        self.steps_taken += steps
        return span if steps == wanted else steps * step


@kernel
def _build_factors(symbol: Any, step: float, factors: Any) -> None:
    """Fill in the rows exp(h L_A/2), exp(h L_A), exp(h L_B), h φ1 and h (φ2 − φ1/2)."""
    for k in range(symbol.shape[1]):
        factors[0, k] = np.exp(symbol[0, k] * (step / 2))
        factors[1, k] = factors[0, k] * factors[0, k]
        z = symbol[1, k] * step
        factors[2, k] = np.exp(z)
        phi1, phi2, _ = phi_functions(z, factors[2, k])
        factors[3, k] = step * phi1
        factors[4, k] = step * (phi2 - 0.5 * phi1)


@inner_kernel
def _half_pointwise(signal: Any, pump: Any, injected: Any, values: Any, half: float) -> None:
    """Advance the signal under its nonlinear term alone, by the midpoint rule."""
    for j in range(len(signal)):
        a, b, light = signal[j], pump[j], injected[j]
        middle = a + (half / 2) * signal_term(a, b, light, values)
        signal[j] = a + half * signal_term(middle, b, light, values)


@inner_kernel
def _rotate(signal: Any, rates: Any, span: float) -> None:
    """Multiply by exp(i span rates), in Cayley's form: it keeps |A|, and needs no sine."""
    for j in range(len(signal)):
        half = 0.5 * span * rates[j].real
        signal[j] *= complex(1 - half * half, 2 * half) * (1 / (1 + half * half))


@kernel
def _take_steps(
    fields_hat: Any,
    work: Any,
    factors: Any,
    coupled: Any,
    injected: Any,
    pointwise: Any,
    table: Any,
    effects: Any,
    theta: float,
    step: float,
    steps: int,
    ratio: float,
) -> float:
    """Take some steps, and return θ. `ratio` is this step over the last, or 0 if there is none."""
    points = len(injected)
    scale = 1 / points  # FFTW leaves its transforms unnormalized
    signal_hat, pump_hat = fields_hat[0], fields_hat[1]
    signal, pump, source, stepped_hat, source_hat = work[0], work[1], work[2], work[3], work[4]
    last_pump, last_source_hat = work[5], work[6]
    half_propagator, pump_propagator, source_weight, slope_weight = (
        factors[0],
        factors[2],
        factors[3],
        factors[4],
    )

    execute(table, _PUMP_TO_GRID)
    # 1. Half a linear step of the signal.
    for k in range(points):
        signal_hat[k] *= half_propagator[k]
    for n in range(steps):
        # 2. Half a nonlinear step of the signal.
        values = values_at(pointwise, (n + 0.5) * step)
        execute(table, _SIGNAL_TO_GRID)
        if is_warm(effects):
            theta = relaxed_theta(theta, signal, pump, effects, step / 2)
            values = with_thermal_shift(values, theta, effects)
        _half_pointwise(signal, pump, injected, values, step / 2)
        if scatters(effects):  # this keeps |A|², so both halves have the same rate
            find_raman_rate(signal, effects)
            _rotate(signal, effects[RAMAN_RATE], step / 2)

        # 3. A whole step of the pump. Part of N_B is B times the ring's mean Kerr shift. That part
        # oscillates as fast as B's free modes, and as a smooth source it would amplify them, so it
        # joins the exponential. B in the middle of the step is extrapolated from the last one.
        mean_rate = mean_pump_rate(signal, pump, values, source)
        for j in range(points):
            midway = pump[j] + (ratio / 2) * (pump[j] - last_pump[j])
            source[j] = scale * (pump_term(signal[j], midway, values) - mean_rate * midway)
            last_pump[j] = pump[j]
        execute(table, _SOURCE_TO_MODES)
        slope_scale = 2 * ratio / (1 + ratio)
        mean_change = mean_rate * step
        mean_propagator = np.exp(mean_change)
        for k in range(points):
            now = source_hat[k]
            slope = slope_scale * (now - last_source_hat[k])
            # This is h φ1, corrected to first order for the mean rate.
            weight = source_weight[k] + mean_change * (0.5 * source_weight[k] - slope_weight[k])
            free = mean_propagator * pump_propagator[k] * pump_hat[k]
            pump_hat[k] = free + weight * now + slope_weight[k] * slope
            last_source_hat[k] = now
        execute(table, _PUMP_TO_GRID)

        # 4. The other half of the signal's nonlinear step.
        if scatters(effects):
            _rotate(signal, effects[RAMAN_RATE], step / 2)
        _half_pointwise(signal, pump, injected, values, step / 2)
        if is_warm(effects):
            theta = relaxed_theta(theta, signal, pump, effects, step / 2)
        execute(table, _SIGNAL_TO_MODES)
        # 5. The other half of its linear step, joined to the next step's first half.
        propagator = half_propagator if n == steps - 1 else factors[1]
        for k in range(points):
            share = 1.0 if coupled[k] else 0.0  # a branch here would stop the loop vectorising
            signal_hat[k] = propagator[k] * (
                share * scale * stepped_hat[k] + (1 - share) * signal_hat[k]
            )
        ratio = 1.0
    return theta
