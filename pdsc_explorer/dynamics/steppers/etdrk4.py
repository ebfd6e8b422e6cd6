"""Fourth-order exponential Runge–Kutta, with fixed or adaptive steps.

The linear part is exact. The nonlinear term is taken as the parabola through its values at the
start, the middle and the end of a step, and there are two ways to predict the last two:

- Krogstad's stages, in four evaluations. They are the more stable, and serve fixed and long steps.
- The last step's parabola carried on, in three. The fast pump then lags far less behind the
  signal, which makes short adaptive steps about a hundred times more accurate.

The error estimate is free: it compares the term at the predicted end with the one at the result,
which the next step needs anyway.
"""

import math
from typing import Any

import numpy as np

from pdsc_explorer.dynamics.steppers.compiling import kernel, rows, strict_kernel
from pdsc_explorer.dynamics.steppers.effects import (
    RAMAN_TURNING,
    find_raman_turning,
    heat_flow,
    is_warm,
    pulled,
    scatters,
)
from pdsc_explorer.dynamics.steppers.stepper import (
    POINTWISE,
    TAIL,
    Stepper,
    phi_functions,
    pump_term,
    signal_term,
    spectra,
    total_powers,
    values_at,
)
from pdsc_explorer.dynamics.steppers.transforms import (
    BACKWARD,
    FORWARD,
    Transforms,
    aligned_zeros,
    execute,
)

# Adaptive steps come from a ladder, so that their weights can be kept. Rung 0 is the longest.
_LONGEST_STEP = 1 / 16
_RUNGS_PER_HALVING = 4
_RUNGS = 64
_FIRST_RUNG = 20
# Carrying the parabola on is unstable on long steps, and the sooner the faster signal and pump
# trade power. It starts from the rung on which that trade turns this far, within these rungs.
_CARRIED_TURN, _CARRYING_RUNGS = 0.2, (5, 7)
# Rung r keeps its weights in slot r mod _SLOTS; one more slot serves the steps that end a span.
_SLOTS = 16
_WEIGHTS = 7
# The spectra that a step works on. Transform n takes the term on the grid to row n.
_STAGE, _START, _TRIAL, _MIDDLE, _END, _NEXT, _SLOPE, _BEND = range(8)


class Etdrk4(Stepper):
    """The precise stepper. Give it a fixed `step` or a `tolerance`."""

    def __init__(self, points: int, step: float | None, tolerance: float | None) -> None:
        super().__init__(points)
        self.step, self.tolerance = step, tolerance
        work, fields = aligned_zeros(_BEND + 1, len(self.unknowns)), aligned_zeros(2, points)
        routes = [(fields, spectra(term_hat), FORWARD) for term_hat in work[_START:_SLOPE]]
        self.transforms = Transforms([(spectra(work[_STAGE]), fields, BACKWARD), *routes])
        self._work = rows(work)
        table, effects = self.transforms.table, self.effects.arrays
        self._model = rows(fields), self.injected, self.pointwise, table, effects
        slots = 1 if tolerance is None else _SLOTS + 1
        self._weights = aligned_zeros(slots, _WEIGHTS, len(self.unknowns))
        self._slot_steps = np.zeros(slots)
        self._rung, self._last_step = _FIRST_RUNG, 0.0

    def load(self, fields_hat: Any, theta: float = 0.0) -> None:
        """Carry on from other fields, with a cautious first step."""
        super().load(fields_hat, theta)
        self._rung, self._last_step = _FIRST_RUNG, 0.0

    def _forget_exponentials(self) -> None:
        self._slot_steps[:] = 0

    def _advance(self, span: float) -> float:
        fixed_step = span / max(1, math.ceil(span / self.step - 1e-9)) if self.step else 0.0
        lowest_rung = _rung_within(self.longest_true_step(), 0, _RUNGS)
        signal_hat, chi2 = self.fields_hat[0], self.pointwise[0, POINTWISE.index("chi2")]
        trade = abs(chi2) * math.sqrt(2 * np.vdot(signal_hat, signal_hat).real)
        covered, self._rung, self._last_step, steps = _take_steps(
            self.unknowns,
            self._work,
            self.linear_rates,
            self._weights,
            self._slot_steps,
            self._model,
            span,
            fixed_step,
            self.tolerance or 0.0,
            max(self._rung, lowest_rung),
            lowest_rung,
            _rung_within(_CARRIED_TURN / (trade + 1e-9), *_CARRYING_RUNGS),
            self._last_step,
            self.step_budget,
        )
        self.steps_taken += steps
        return float(covered)


def _rung_within(step: float, lowest: int, highest: int) -> int:
    """Return the first of some rungs that is no longer than a step, or else the last."""
    halvings = math.log2(_LONGEST_STEP / min(_LONGEST_STEP, max(1e-300, step)))
    return min(max(math.ceil(_RUNGS_PER_HALVING * halvings), lowest), highest)


@kernel
def _build_weights(symbol: Any, step: float, weights: Any) -> None:
    for k in range(len(symbol)):
        z = symbol[k] * step
        half_turn = np.exp(0.5 * z)
        half_phi1, half_phi2, half_phi3 = phi_functions(0.5 * z, half_turn)
        phi1, phi2, phi3 = phi_functions(z, half_turn * half_turn)
        weights[0, k] = half_turn
        weights[1, k] = (step / 2) * half_phi1
        weights[2, k] = step * half_phi2
        weights[3, k] = (step / 2) * half_phi3
        weights[4, k] = step * phi1
        weights[5, k] = (2 * step) * phi2
        weights[6, k] = step * (4 * phi3 - phi2)


@kernel
def _evaluate(work: Any, model: Any, time: float, row: int) -> None:
    """Put the nonlinear term of the stage into a row of the work."""
    (signal, pump), injected, pointwise, table, effects = model
    execute(table, _STAGE)
    values, light, scale = values_at(pointwise, time), injected, 1 / len(injected)
    work[row][-TAIL] = 0
    if is_warm(effects):
        values = pulled(values, work[_STAGE][-TAIL].real, effects)
        work[row][-TAIL] = heat_flow(signal, pump, effects)
    if scatters(effects):
        find_raman_turning(signal, effects)
        light = effects[RAMAN_TURNING]
        for j in range(len(light)):
            light[j] = injected[j] + 1j * light[j].real * signal[j]
    for j in range(len(light)):
        a, b = signal[j], pump[j]
        signal[j] = scale * signal_term(a, b, light[j], values)
        pump[j] = scale * pump_term(a, b, values)
    execute(table, row)


@kernel
def _krogstad_step(
    fields_hat: Any, work: Any, weights: Any, model: Any, time: float, step: float
) -> None:
    """Leave the fields one step on in the stage, given their term at the start."""
    stage, start, trial, middle, end = (
        work[_STAGE],
        work[_START],
        work[_TRIAL],
        work[_MIDDLE],
        work[_END],
    )
    half_turn, half_phi1, half_phi2 = weights[0], weights[1], weights[2]
    phi1, twice_phi2, of_bend = weights[4], weights[5], weights[6]
    for k in range(len(stage)):
        stage[k] = half_turn[k] * fields_hat[k] + half_phi1[k] * start[k]
    _evaluate(work, model, time + step / 2, np.intp(_TRIAL))
    for k in range(len(stage)):
        stage[k] += half_phi2[k] * (trial[k] - start[k])
    _evaluate(work, model, time + step / 2, np.intp(_MIDDLE))
    for k in range(len(stage)):
        euler = half_turn[k] * half_turn[k] * fields_hat[k] + phi1[k] * start[k]
        stage[k] = euler + twice_phi2[k] * (middle[k] - start[k])
    _evaluate(work, model, time + step, np.intp(_END))
    for k in range(len(stage)):
        bend = start[k] - trial[k] - middle[k] + end[k]
        stage[k] += of_bend[k] * bend + 0.5 * twice_phi2[k] * (trial[k] - middle[k])


@kernel
def _carried_step(
    fields_hat: Any, work: Any, weights: Any, model: Any, time: float, step: float, ratio: float
) -> None:
    """Do the same from the slope and bend of the last step, which was 1/`ratio` as long."""
    stage, start, guess, middle, end = (
        work[_STAGE],
        work[_START],
        work[_TRIAL],
        work[_MIDDLE],
        work[_END],
    )
    slope, bend = work[_SLOPE], work[_BEND]
    half_turn, half_phi1, half_phi2, half_phi3 = weights[0], weights[1], weights[2], weights[3]
    phi1, twice_phi2, of_bend = weights[4], weights[5], weights[6]
    for k in range(len(stage)):
        carried = (ratio / 4) * (half_phi2[k] * slope[k]) + ratio**2 * (half_phi3[k] * bend[k])
        stage[k] = half_turn[k] * fields_hat[k] + half_phi1[k] * start[k] + carried
    _evaluate(work, model, time + step / 2, np.intp(_MIDDLE))
    for k in range(len(stage)):
        rise = middle[k] - start[k]
        likely_bend = 2 * rise - ratio * slope[k]
        euler = half_turn[k] * half_turn[k] * fields_hat[k] + phi1[k] * start[k]
        stage[k] = euler + twice_phi2[k] * rise + of_bend[k] * likely_bend
        guess[k] = middle[k] + rise + likely_bend
    _evaluate(work, model, time + step, np.intp(_END))
    for k in range(len(stage)):
        stage[k] += of_bend[k] * (end[k] - guess[k])


@kernel
def _keep_parabola(work: Any) -> None:
    start, middle, following = work[_START], work[_MIDDLE], work[_NEXT]
    slope, bend = work[_SLOPE], work[_BEND]
    for k in range(len(start)):
        first, second, third = start[k], middle[k], following[k]
        slope[k] = first - 4 * second + 3 * third
        bend[k] = first - 2 * second + third
        start[k] = third


@strict_kernel
def _relative_mismatch(work: Any) -> float:
    """Compare the term at the predicted end and at the result; huge after an overflow."""
    stage, scratch, miss, following = work[_STAGE], work[_TRIAL], work[_END], work[_NEXT]
    for k in range(len(miss)):
        miss[k] -= following[k]
    points = (len(stage) - TAIL) // 2
    signal_difference, signal_size = total_powers(miss[:points], stage[:points], scratch)
    difference, size = total_powers(miss[points:-TAIL], stage[points:-TAIL], scratch)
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
    symbol: Any,
    weights: Any,
    slot_steps: Any,
    model: Any,
    span: float,
    fixed_step: float,
    tolerance: float,
    rung: int,
    lowest_rung: int,
    carrying_rung: int,
    last_step: float,
    budget: int,
) -> tuple[float, int, float, int]:
    _copy(fields_hat, work[_STAGE])
    _evaluate(work, model, 0.0, np.intp(_START))
    time, steps = 0.0, 0
    while span - time > 1e-10 * span and (steps < budget or time == 0):
        step, slot = fixed_step, 0
        if not fixed_step:
            step, slot = _LONGEST_STEP * 0.5 ** (rung / _RUNGS_PER_HALVING), rung % _SLOTS
            # Two equal steps end the span, since a very short one would give no slope to carry.
            if 2 * step > span - time:
                remaining = max(1, math.ceil((span - time) / step - 1e-9))
                step, slot = (span - time) / remaining, _SLOTS
        if abs(slot_steps[slot] - step) > 1e-12 * step:
            _build_weights(symbol, step, weights[slot])
            slot_steps[slot] = step
        if not fixed_step and rung >= carrying_rung and step < 3 * last_step:
            _carried_step(fields_hat, work, weights[slot], model, time, step, step / last_step)
        else:
            _krogstad_step(fields_hat, work, weights[slot], model, time, step)
        steps += 1
        _evaluate(work, model, time + step, _START if fixed_step else _NEXT)
        if not fixed_step:
            error = step / 6 * _relative_mismatch(work) / tolerance
            # The error about doubles with each rung. Aim for two thirds of the tolerance.
            change = min(max(math.ceil(math.log2(1.5 * error + 1e-9)), -1), 8)
            if rung < carrying_rung <= rung + change:
                rung = lowest_rung = carrying_rung  # long steps get one try in each span
            elif slot < _SLOTS or error > 1:
                rung = max(rung + change, lowest_rung)
            if rung > _RUNGS:
                return 0.0, _FIRST_RUNG, 0.0, steps
            if error > 1:
                continue
            _keep_parabola(work)
        _copy(work[_STAGE], fields_hat)
        time, last_step = time + step, step
    return (time if span - time > 1e-10 * span else span), rung, last_step, steps
