"""Fourth-order exponential Runge–Kutta in Krogstad's form, with fixed or adaptive steps.

The linear part is exact, and a steady state stays exactly steady in its own frame. The error
estimate is free: it compares the nonlinear term at the last stage with the one at the result,
which the next step needs anyway.
"""

import math
from typing import Any

import numpy as np

from pdsc_explorer.dynamics.compiling import kernel, strict_kernel
from pdsc_explorer.dynamics.stepper import Stepper, phi_functions, pump_term, signal_term, values_at
from pdsc_explorer.dynamics.transforms import BACKWARD, FORWARD, Transforms, aligned_zeros, execute
from pdsc_explorer.model.equations import power

# Adaptive steps come from a ladder, so that their weights can be kept.
_LONGEST_STEP = 1 / 16
_RUNGS_PER_HALVING = 4
_RUNGS = 64
_FIRST_RUNG = 20
# Rung r keeps its weights in slot r mod _SLOTS; one more slot serves the step that ends a span.
_SLOTS = 16
_STAGE_TO_GRID = 0
_WEIGHTS = 7


class Etdrk4(Stepper):
    """The precise stepper. Give it a fixed `step` or a `tolerance`."""

    def __init__(self, points: int, step: float | None, tolerance: float | None) -> None:
        super().__init__(points)
        self.step, self.tolerance = step, tolerance
        # Spectra of the stage, then of the five nonlinear terms; and the stage on the grid.
        self._work = aligned_zeros(6, 2, points)
        self._fields = aligned_zeros(2, points)
        routes = [(self._fields, term_hat, FORWARD) for term_hat in self._work[1:]]
        self.transforms = Transforms([(self._work[0], self._fields, BACKWARD), *routes])
        slots = 1 if tolerance is None else _SLOTS + 1
        self._weights = aligned_zeros(slots, _WEIGHTS, 2 * points)
        self._slot_steps = np.zeros(slots)
        self._rung = _FIRST_RUNG

    def load(self, fields_hat: Any) -> None:
        """Carry on from other fields, with a cautious first step."""
        super().load(fields_hat)
        self._rung = _FIRST_RUNG

    def _forget_exponentials(self) -> None:
        self._slot_steps[:] = 0

    def _advance(self, span: float) -> float:
        fixed_step = span / max(1, math.ceil(span / self.step - 1e-9)) if self.step else 0.0
        covered, self._rung, steps = _take_steps(
            self.fields_hat.reshape(-1),
            self._work.reshape(6, -1),
            self._fields,
            self.symbol.reshape(-1),
            self._weights,
            self._slot_steps,
            self.injected,
            self.pointwise,
            self.transforms.table,
            span,
            fixed_step,
            self.tolerance or 0.0,
            self._rung,
            self.step_budget,
        )
        self.steps_taken += steps
        return float(covered)


@kernel
def _build_weights(symbol: Any, step: float, weights: Any) -> None:
    for k in range(len(symbol)):
        z = symbol[k] * step
        half_turn = np.exp(0.5 * z)
        half_phi1, half_phi2, _ = phi_functions(0.5 * z, half_turn)
        phi1, phi2, phi3 = phi_functions(z, half_turn * half_turn)
        weights[0, k] = half_turn
        weights[1, k] = (step / 2) * half_phi1
        weights[2, k] = step * half_phi2
        weights[3, k] = half_turn * half_turn
        weights[4, k] = step * phi1
        weights[5, k] = (2 * step) * phi2
        weights[6, k] = step * (4 * phi3 - phi2)


@kernel
def _evaluate(fields: Any, injected: Any, values: Any, table: Any, term: int) -> None:
    """Transform the nonlinear term of the current stage into term buffer 1 … 5."""
    execute(table, _STAGE_TO_GRID)
    points = len(injected)
    signal, pump, scale = fields[0], fields[1], 1 / points
    for j in range(points):
        a, b = signal[j], pump[j]
        signal[j] = scale * signal_term(a, b, injected[j], values)
        pump[j] = scale * pump_term(a, b, values)
    execute(table, term)


@kernel
def _try_step(
    fields_hat: Any,
    work: Any,
    fields: Any,
    weights: Any,
    injected: Any,
    pointwise: Any,
    table: Any,
    time: float,
    step: float,
) -> None:
    """Leave the fields one step on in the stage buffer. Term 1 must be that of `fields_hat`."""
    stage, first, second, third, fourth = work[0], work[1], work[2], work[3], work[4]
    half_turn, half_phi1, half_phi2 = weights[0], weights[1], weights[2]
    turn, phi1, twice_phi2, curvature = weights[3], weights[4], weights[5], weights[6]
    midway = values_at(pointwise, time + step / 2)
    for k in range(len(stage)):
        stage[k] = half_turn[k] * fields_hat[k] + half_phi1[k] * first[k]
    _evaluate(fields, injected, midway, table, 2)
    for k in range(len(stage)):
        stage[k] += half_phi2[k] * (second[k] - first[k])
    _evaluate(fields, injected, midway, table, 3)
    for k in range(len(stage)):
        euler = turn[k] * fields_hat[k] + phi1[k] * first[k]
        stage[k] = euler + twice_phi2[k] * (third[k] - first[k])
    _evaluate(fields, injected, values_at(pointwise, time + step), table, 4)
    for k in range(len(stage)):
        bend = first[k] - second[k] - third[k] + fourth[k]
        stage[k] += curvature[k] * bend + 0.5 * twice_phi2[k] * (second[k] - third[k])


@kernel
def _squared_norms(result: Any, last_stage_term: Any, result_term: Any) -> tuple[float, float]:
    difference = size = 0.0
    for k in range(len(result)):
        difference += power(result_term[k] - last_stage_term[k])
        size += power(result[k])
    return difference, size


@strict_kernel
def _relative_mismatch(result: Any, last: Any, new: Any) -> float:
    """Compare two nonlinear terms, relative to the fields; huge if anything has overflowed."""
    points = len(result) // 2
    signal_difference, signal_size = _squared_norms(result[:points], last[:points], new[:points])
    difference, size = _squared_norms(result[points:], last[points:], new[points:])
    difference, size = difference + signal_difference, size + signal_size
    if not math.isfinite(difference + size):
        return 1e30
    # A faint signal is watched too, less strictly: long steps would let it grow below threshold.
    faint = 0.01 * signal_difference / (signal_size + 1e-200)
    return math.sqrt(max(difference / (size + 1e-200), faint))


@kernel
def _copy(source: Any, target: Any) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@strict_kernel
def _take_steps(
    fields_hat: Any,
    work: Any,
    fields: Any,
    symbol: Any,
    weights: Any,
    slot_steps: Any,
    injected: Any,
    pointwise: Any,
    table: Any,
    span: float,
    fixed_step: float,
    tolerance: float,
    rung: int,
    budget: int,
) -> tuple[float, int, int]:
    stage = work[0]
    _copy(fields_hat, stage)
    _evaluate(fields, injected, values_at(pointwise, 0.0), table, 1)
    time, steps = 0.0, 0
    while span - time > 1e-10 * span and (steps < budget or time == 0):
        step, slot = fixed_step, 0
        if not fixed_step:
            step, slot = _LONGEST_STEP * 0.5 ** (rung / _RUNGS_PER_HALVING), rung % _SLOTS
            if step > span - time:
                step, slot = span - time, _SLOTS
        if abs(slot_steps[slot] - step) > 1e-12 * step:
            _build_weights(symbol, step, weights[slot])
            slot_steps[slot] = step
        _try_step(fields_hat, work, fields, weights[slot], injected, pointwise, table, time, step)
        steps += 1
        values = values_at(pointwise, time + step)
        if fixed_step:
            _evaluate(fields, injected, values, table, 1)
        else:
            _evaluate(fields, injected, values, table, 5)
            error = step / 6 * _relative_mismatch(stage, work[4], work[5]) / tolerance
            # The error goes as step⁴, so it doubles with each rung. Aim for two thirds.
            change = min(max(math.ceil(math.log2(1.5 * error + 1e-9)), -2), 8)
            if slot < _SLOTS or error > 1:
                rung = max(rung + change, 0)
            if rung > _RUNGS:
                return 0.0, _FIRST_RUNG, steps
            if error > 1:
                continue
            _copy(work[5], work[1])
        _copy(stage, fields_hat)
        time += step
    return (time if span - time > 1e-10 * span else span), rung, steps
