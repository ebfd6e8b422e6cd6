"""A second-order splitting by field, in four transforms a step.

Walk-off turns the pump's modes thousands of radians in a unit of T, and kicking the pump once a
step resonates with them. So the pump is never kicked: it is solved exactly in Fourier space for a
source that is linear in time. The signal takes half a linear and half a pointwise step before
that, and the same in reverse after it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.dynamics.steppers.compiling import kernel, rows
from pdsc_explorer.dynamics.steppers.effects import (
    RAMAN_TURNING,
    find_raman_turning,
    is_warm,
    pulled,
    relaxed,
    scatters,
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
from pdsc_explorer.dynamics.steppers.transforms import (
    BACKWARD,
    FORWARD,
    Transforms,
    aligned_zeros,
    execute,
)
from pdsc_explorer.model.grid import mode_numbers

# A pair of signal modes that each turn π a step looks phase matched to the pointwise step, and
# would grow from nothing. Modes turning faster than this are left to the linear step alone.
_FASTEST_TURN = 2.95
_SIGNAL_TO_GRID, _SIGNAL_TO_MODES, _SOURCE_TO_MODES, _PUMP_TO_GRID = range(4)


class SplitStep(Stepper):
    """The fast stepper, with a fixed step."""

    step: float
    largest_turn = 0.1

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
            turning = self.symbol[0].imag
            self._coupled = np.abs(turning + turning[self._opposite]) * step / 2 < _FASTEST_TURN
            self._factors_step = step
        # Slopes come from the last step, unless it was too short to give any.
        ratio = step / self._last_step if 4 * self._last_step > step else 0.0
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
    for k in range(symbol.shape[1]):
        factors[0, k] = np.exp(symbol[0, k] * (step / 2))
        factors[1, k] = factors[0, k] * factors[0, k]
        z = symbol[1, k] * step
        factors[2, k] = np.exp(z)
        phi1, phi2, _ = phi_functions(z, factors[2, k])
        factors[3, k] = step * phi1
        factors[4, k] = step * (phi2 - 0.5 * phi1)


@kernel
def _half_pointwise(signal: Any, pump: Any, injected: Any, values: Any, half: float) -> None:
    for j in range(len(signal)):
        a, b, light = signal[j], pump[j], injected[j]
        middle = a + (half / 2) * signal_term(a, b, light, values)
        signal[j] = a + half * signal_term(middle, b, light, values)


@kernel
def _turn(signal: Any, rates: Any, span: float) -> None:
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
    points = len(injected)
    scale = 1 / points
    signal_hat, pump_hat = fields_hat[0], fields_hat[1]
    signal, pump, source, kicked_hat, source_hat = work[0], work[1], work[2], work[3], work[4]
    last_pump, last_source_hat = work[5], work[6]
    half_turn, pump_turn, of_source, of_slope = factors[0], factors[2], factors[3], factors[4]

    execute(table, _PUMP_TO_GRID)
    for k in range(points):
        signal_hat[k] *= half_turn[k]
    for n in range(steps):
        values = values_at(pointwise, (n + 0.5) * step)
        execute(table, _SIGNAL_TO_GRID)
        if is_warm(effects):
            theta = relaxed(theta, signal, pump, effects, step / 2)
            values = pulled(values, theta, effects)
        _half_pointwise(signal, pump, injected, values, step / 2)
        if scatters(effects):  # this keeps |A|², so both halves turn alike
            find_raman_turning(signal, effects)
            _turn(signal, effects[RAMAN_TURNING], step / 2)

        # A source cannot follow a freely turning pump mode, and would feed it. So the part of the
        # source that is a mean rate times B goes into the exponential instead.
        mean_rate = mean_pump_rate(signal, pump, values, source)
        for j in range(points):
            midway = pump[j] + (ratio / 2) * (pump[j] - last_pump[j])
            source[j] = scale * (pump_term(signal[j], midway, values) - mean_rate * midway)
            last_pump[j] = pump[j]
        execute(table, _SOURCE_TO_MODES)
        slope_weight = 2 * ratio / (1 + ratio)
        extra = mean_rate * step
        extra_turn = np.exp(extra)
        for k in range(points):
            now = source_hat[k]
            slope = slope_weight * (now - last_source_hat[k])
            weight = of_source[k] + extra * (0.5 * of_source[k] - of_slope[k])
            free = extra_turn * pump_turn[k] * pump_hat[k]
            pump_hat[k] = free + weight * now + of_slope[k] * slope
            last_source_hat[k] = now
        execute(table, _PUMP_TO_GRID)

        if scatters(effects):
            _turn(signal, effects[RAMAN_TURNING], step / 2)
        _half_pointwise(signal, pump, injected, values, step / 2)
        if is_warm(effects):
            theta = relaxed(theta, signal, pump, effects, step / 2)
        execute(table, _SIGNAL_TO_MODES)
        # This step's closing half turn and the next one's opening half are taken together.
        turn = half_turn if n == steps - 1 else factors[1]
        for k in range(points):
            share = 1.0 if coupled[k] else 0.0
            signal_hat[k] = turn[k] * (share * scale * kicked_hat[k] + (1 - share) * signal_hat[k])
        ratio = 1.0
    return theta
