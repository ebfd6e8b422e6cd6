"""Fourth-order exponential time differencing (ETDRK4), with fixed or adaptive steps.

For u_T = L u + N(u), the linear part is exact. N is taken as the parabola through its values N0, Nm
and N1 at the start, the middle and the end of a step of length h. With the φ functions of hL,

    u ← exp(hL) u + h φ1 N0 + 2h φ2 (Nm − N0) + h (4φ3 − φ2) (N0 − 2Nm + N1)

There are two ways to predict Nm and N1:

- Krogstad's stages (J. Comput. Phys. 203, 72, 2005), in four evaluations. They are the more stable,
  and serve fixed and long steps.
- Extrapolating the last step's parabola, in three. The fast pump then lags far less behind the
  signal, which makes short adaptive steps about a hundred times more accurate.

The error estimate is free: it compares N at the predicted end with N at the result, which the next
step needs anyway.
"""

import math
from typing import Any

import numpy as np

from pdsc_explorer.dynamics.steppers.fft import (
    BACKWARD,
    FORWARD,
    Transforms,
    aligned_zeros,
    execute,
)
from pdsc_explorer.dynamics.steppers.jit import inner_kernel, rows, strict_kernel
from pdsc_explorer.dynamics.steppers.nonlocal_steps import (
    RAMAN_RATE,
    find_raman_rate,
    heat_flow,
    is_warm,
    scatters,
    with_thermal_shift,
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

# Adaptive steps take fixed lengths, or levels, so that their weights can be cached. Level 0 is the
# longest, and the last is about 1e-6.
_LONGEST_STEP = 1 / 16
_LEVELS_PER_HALVING = 4
_LEVELS = 64
_FIRST_LEVEL = 20
# The error about doubles from one level to the next. Aim for two thirds of the tolerance, and move
# by at most one level up or eight down.
_SAFETY, _MOST_UP, _MOST_DOWN = 1.5, 1, 8
# A faint signal is held to ten times the tolerance, since long steps let it grow below threshold.
_FAINT_WEIGHT = 0.01
# Extrapolation is unstable on long steps, and sooner where signal and pump exchange power fast. It
# starts at the level at which that exchange advances by this phase a step, within these levels.
_EXCHANGE_PHASE, _EXTRAPOLATING_LEVELS = 0.2, (5, 7)
_LARGEST_RATIO = 3  # of an extrapolated step to the one before

# Level n keeps its weights in slot n mod _SLOTS; one more slot serves the steps that end a span.
_SLOTS = 16
_WEIGHTS = 7

# The rows of `work`: the fields being evaluated; N at the start, at Krogstad's first guess of the
# middle, at the middle, at the predicted end and at the result; and the last parabola's slope and
# curvature. Transform 0 takes the stage to the grid, and transform n takes N back to row n.
_STAGE, _START, _TRIAL, _MIDDLE, _END, _NEXT, _SLOPE, _CURVATURE = range(8)


class Etdrk4(Stepper):
    """The precise stepper. Give it a fixed `step` or a `tolerance`."""

    def __init__(self, points: int, step: float | None, tolerance: float | None) -> None:
        super().__init__(points)
        self.step, self.tolerance = step, tolerance
        work, fields = aligned_zeros(_CURVATURE + 1, len(self.unknowns)), aligned_zeros(2, points)
        routes = [(fields, spectra(term_hat), FORWARD) for term_hat in work[_START:_SLOPE]]
        self.transforms = Transforms([(spectra(work[_STAGE]), fields, BACKWARD), *routes])
        self._work = rows(work)
        table, effects = self.transforms.table, self.effects.arrays
        self._model = rows(fields), self.injected, self.pointwise, table, effects
        slots = 1 if tolerance is None else _SLOTS + 1
        self._weights = aligned_zeros(slots, _WEIGHTS, len(self.unknowns))
        self._slot_steps = np.zeros(slots)
        self._level, self._last_step = _FIRST_LEVEL, 0.0

    def load(self, fields_hat: Any, theta: float = 0.0) -> None:
        """Carry on from other fields, with a cautious first step."""
        super().load(fields_hat, theta)
        self._level, self._last_step = _FIRST_LEVEL, 0.0

    def _forget_exponentials(self) -> None:
        self._slot_steps[:] = 0

    def _advance(self, span: float) -> float:
        fixed_step = span / max(1, math.ceil(span / self.step - 1e-9)) if self.step else 0.0
        lowest_level = _level_within(self.longest_safe_step(), 0, _LEVELS)
        signal_hat, chi2 = self.fields_hat[0], self.pointwise[0, POINTWISE.index("chi2")]
        exchange = abs(chi2) * math.sqrt(2 * np.vdot(signal_hat, signal_hat).real)
        covered, self._level, self._last_step, steps = _take_steps(
            self.unknowns,
            self._work,
            self.linear_rates,
            self._weights,
            self._slot_steps,
            self._model,
            span,
            fixed_step,
            self.tolerance or 0.0,
            max(self._level, lowest_level),
            lowest_level,
            _level_within(_EXCHANGE_PHASE / (exchange + 1e-9), *_EXTRAPOLATING_LEVELS),
            self._last_step,
            self.step_budget,
        )
        self.steps_taken += steps
        return float(covered)


def _level_within(step: float, lowest: int, highest: int) -> int:
    """Return the first of some levels that is no longer than a step, or else the last."""
    halvings = math.log2(_LONGEST_STEP / min(_LONGEST_STEP, max(1e-300, step)))
    return min(max(math.ceil(_LEVELS_PER_HALVING * halvings), lowest), highest)


@inner_kernel
def _build_weights(symbol: Any, step: float, weights: Any) -> None:
    """Fill in the four weights of half a step, and the three of the module's formula."""
    for k in range(len(symbol)):
        z = symbol[k] * step
        half_propagator = np.exp(0.5 * z)
        half_phi1, half_phi2, half_phi3 = phi_functions(0.5 * z, half_propagator)
        phi1, phi2, phi3 = phi_functions(z, half_propagator * half_propagator)
        weights[0, k] = half_propagator
        weights[1, k] = (step / 2) * half_phi1
        weights[2, k] = step * half_phi2
        weights[3, k] = (step / 2) * half_phi3
        weights[4, k] = step * phi1
        weights[5, k] = (2 * step) * phi2
        weights[6, k] = step * (4 * phi3 - phi2)


@inner_kernel
def _evaluate(work: Any, model: Any, time: float, row: int) -> None:
    """Put the nonlinear term of the stage into a row of the work."""
    (signal, pump), injected, pointwise, table, effects = model
    execute(table, _STAGE)
    values, light, scale = values_at(pointwise, time), injected, 1 / len(injected)
    work[row][-TAIL] = 0
    if is_warm(effects):
        values = with_thermal_shift(values, work[_STAGE][-TAIL].real, effects)
        work[row][-TAIL] = heat_flow(signal, pump, effects)
    if scatters(effects):
        find_raman_rate(signal, effects)
        light = effects[RAMAN_RATE]
        for j in range(len(light)):
            light[j] = injected[j] + 1j * light[j].real * signal[j]
    for j in range(len(light)):
        a, b = signal[j], pump[j]
        signal[j] = scale * signal_term(a, b, light[j], values)
        pump[j] = scale * pump_term(a, b, values)
    execute(table, row)


@inner_kernel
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
    half_propagator, half_phi1, half_phi2 = weights[0], weights[1], weights[2]
    phi1, twice_phi2, curvature_weight = weights[4], weights[5], weights[6]
    for k in range(len(stage)):
        stage[k] = half_propagator[k] * fields_hat[k] + half_phi1[k] * start[k]
    _evaluate(work, model, time + step / 2, np.intp(_TRIAL))
    for k in range(len(stage)):
        stage[k] += half_phi2[k] * (trial[k] - start[k])
    _evaluate(work, model, time + step / 2, np.intp(_MIDDLE))
    for k in range(len(stage)):
        euler = half_propagator[k] * half_propagator[k] * fields_hat[k] + phi1[k] * start[k]
        stage[k] = euler + twice_phi2[k] * (middle[k] - start[k])
    _evaluate(work, model, time + step, np.intp(_END))
    for k in range(len(stage)):
        curvature = start[k] - trial[k] - middle[k] + end[k]
        stage[k] += curvature_weight[k] * curvature + 0.5 * twice_phi2[k] * (trial[k] - middle[k])


@inner_kernel
def _extrapolated_step(
    fields_hat: Any, work: Any, weights: Any, model: Any, time: float, step: float, ratio: float
) -> None:
    """Do the same by extrapolating the last step's parabola; `ratio` is this step over that."""
    stage, start, guess, middle, end = (
        work[_STAGE],
        work[_START],
        work[_TRIAL],
        work[_MIDDLE],
        work[_END],
    )
    slope, curvature = work[_SLOPE], work[_CURVATURE]
    half_propagator, half_phi1, half_phi2, half_phi3 = (
        weights[0],
        weights[1],
        weights[2],
        weights[3],
    )
    phi1, twice_phi2, curvature_weight = weights[4], weights[5], weights[6]
    for k in range(len(stage)):
        extrapolated = (ratio / 4) * (half_phi2[k] * slope[k]) + ratio**2 * (
            half_phi3[k] * curvature[k]
        )
        stage[k] = half_propagator[k] * fields_hat[k] + half_phi1[k] * start[k] + extrapolated
    _evaluate(work, model, time + step / 2, np.intp(_MIDDLE))
    for k in range(len(stage)):
        rise = middle[k] - start[k]
        likely_curvature = 2 * rise - ratio * slope[k]
        euler = half_propagator[k] * half_propagator[k] * fields_hat[k] + phi1[k] * start[k]
        stage[k] = euler + twice_phi2[k] * rise + curvature_weight[k] * likely_curvature
        guess[k] = middle[k] + rise + likely_curvature
    _evaluate(work, model, time + step, np.intp(_END))
    for k in range(len(stage)):
        stage[k] += curvature_weight[k] * (end[k] - guess[k])


@inner_kernel
def _keep_parabola(work: Any) -> None:
    """Keep an accepted step's slope and curvature at its end, which is the next one's start."""
    start, middle, following = work[_START], work[_MIDDLE], work[_NEXT]
    slope, curvature = work[_SLOPE], work[_CURVATURE]
    for k in range(len(start)):
        first, second, third = start[k], middle[k], following[k]
        slope[k] = first - 4 * second + 3 * third
        curvature[k] = first - 2 * second + third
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
    faint = _FAINT_WEIGHT * signal_difference / (signal_size + 1e-200)
    return math.sqrt(max(difference / (size + 1e-200), faint))


@inner_kernel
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
    level: int,
    lowest_level: int,
    extrapolating_level: int,
    last_step: float,
    budget: int,
) -> tuple[float, int, float, int]:
    """Step through a span. Return the time covered, the level, the last step and their number."""
    _copy(fields_hat, work[_STAGE])
    _evaluate(work, model, 0.0, np.intp(_START))
    time, steps = 0.0, 0
    while span - time > 1e-10 * span and (steps < budget or time == 0):
        step, slot = fixed_step, 0
        if not fixed_step:
            step, slot = _LONGEST_STEP * 0.5 ** (level / _LEVELS_PER_HALVING), level % _SLOTS
            # Two equal steps end the span, since a very short one would give no usable slope.
            if 2 * step > span - time:
                remaining = max(1, math.ceil((span - time) / step - 1e-9))
                step, slot = (span - time) / remaining, _SLOTS
        if abs(slot_steps[slot] - step) > 1e-12 * step:
            _build_weights(symbol, step, weights[slot])
            slot_steps[slot] = step
        if not fixed_step and level >= extrapolating_level and step < _LARGEST_RATIO * last_step:
            _extrapolated_step(fields_hat, work, weights[slot], model, time, step, step / last_step)
        else:
            _krogstad_step(fields_hat, work, weights[slot], model, time, step)
        steps += 1
        _evaluate(work, model, time + step, _START if fixed_step else _NEXT)
        if not fixed_step:
            # The end's weight in Simpson's rule is h/6.
            error = step / 6 * _relative_mismatch(work) / tolerance
            change = min(max(math.ceil(math.log2(_SAFETY * error + 1e-9)), -_MOST_UP), _MOST_DOWN)
            if level < extrapolating_level <= level + change:
                # Extrapolating is far more accurate, so stay with it for the rest of the span.
                level = lowest_level = extrapolating_level
            elif slot < _SLOTS or error > 1:  # a shortened step that passes says nothing new
                level = max(level + change, lowest_level)
            if level > _LEVELS:
                return 0.0, _FIRST_LEVEL, 0.0, steps
            if error > 1:
                continue
            _keep_parabola(work)
        _copy(work[_STAGE], fields_hat)
        time, last_step = time + step, step
    return (time if span - time > 1e-10 * span else span), level, last_step, steps
