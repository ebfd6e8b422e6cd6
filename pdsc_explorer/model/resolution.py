"""How fine a grid a cavity needs: for its pulses, its gain and its resonances."""

import functools
import math
import sys
import warnings

import numpy as np

from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import (
    dark_pump,
    linear_symbol,
    pair_couplings,
    pair_growth_rates,
)
from pdsc_explorer.model.grid import DEFAULT_POINTS, MAX_POINTS, RealArray

#: A field is resolved while its outermost lines are below this share of its tallest.
RESOLVED_EDGE = 1e-4
# The spectrum of sech βt falls to that share at q = 6.3β. A resonance can lift it further out.
_TAIL = 2 / math.pi * math.log(2 / RESOLVED_EDGE)
_MARGIN = 1.15  # for a cavity that needs more than the default grid anyway
_RESONANT_REACH = 1.6
_POINTS_PER_MODE = 2 * 16 / 15  # the outer sixteenth is the edge
_LAST_MODE = 1e15


class ResolutionWarning(UserWarning):
    """The grid or the step is too coarse for the field."""


def warn(problem: str, category: type[Warning] = ResolutionWarning) -> None:
    """Issue a warning that points at the caller's line, not at the package's."""
    package, frame, level = __name__.partition(".")[0], sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(problem, category, stacklevel=level)


class RingTooLongError(ValueError):
    """No allowed grid resolves the whole ring. `window` is a round trip that one does resolve."""

    def __init__(self, message: str, window: float = 0.0) -> None:
        super().__init__(message)
        self.window = window


def choose_points(*cavities: Cavity, most: int = MAX_POINTS) -> int:
    """Return the points that resolve all the cavities: 512, or the first of 768, 1024, 1536, …

    >>> choose_points(Cavity()), choose_points(Cavity(round_trip=663.6))
    (512, 4096)
    """
    needs = [_needed_points(checks.instance("cavity", each, Cavity)) for each in cavities]
    needed = max(needs, default=0)
    if needed > most:
        length = cavities[needs.index(needed)].round_trip
        window = float(f"{length * min(most, 2048) / needed / 1.05:.2g}")
        raise RingTooLongError(
            f"a round_trip of {length:.6g} needs about {needed:.2g} points, and at most {most} "
            f"can be used. Simulate a shorter window, such as round_trip={window:g}: it stands "
            "for the ring with that window repeated all the way round.",
            window,
        )
    points = DEFAULT_POINTS
    while points < needed:
        points = finer(points)
    return min(points, most)


def finer(points: int) -> int:
    """Return the next larger of 16, 24, 32, 48, …, whose transforms are all fast."""
    octave = 2 ** int(math.log2(points))
    return 3 * octave // 2 if points < 3 * octave // 2 else 2 * octave


def growing_modes(cavity: Cavity, pump_power: float | None = None) -> tuple[RealArray, RealArray]:
    """Return sample modes k ≥ 0 of the ring, and their growth rates in the signal and the pump.

    The fastest and the outermost of the modes that grow on the uniform pump are among them,
    however far out: they lie beside the roots of a quadratic in q².
    """
    pump_power = abs(dark_pump(cavity)) ** 2 if pump_power is None else pump_power
    detunings = cavity.detuning, 2 * cavity.detuning + cavity.phase_mismatch
    fields = zip(
        _even_dispersions(cavity),
        detunings,
        (1, cavity.loss_ratio),
        *pair_couplings(cavity, pump_power),
        strict=True,
    )
    squares = [0.0]
    for (second, fourth), detuning, loss, gain, shift in fields:
        band = math.sqrt(max(gain**2 - loss**2, 0))
        for mismatch in (-band, 0, band):
            squares += _positive_roots(-fourth, second, detuning - shift + mismatch)
        squares += _positive_roots(0, -2 * fourth, second)
    spacing = 2 * math.pi / cavity.round_trip
    places = np.minimum(np.sqrt(squares) / spacing, _LAST_MODE)
    # A shifted line may grow by itself, or leave the lead to its neighbour.
    shifted = np.add.outer([*cavity.signal_shifts, *cavity.pump_shifts], [-1, 0, 1])
    modes = np.concatenate([np.floor(places), np.ceil(places), np.unique(np.abs(shifted))])
    return modes, pair_growth_rates(cavity, modes * spacing, pump_power)


@functools.lru_cache(maxsize=64)
def last_growing_mode(cavity: Cavity) -> int:
    """Return the largest mode number that grows in the dark cavity, or 0."""
    modes, growth = growing_modes(cavity)
    return int(modes[growth.max(axis=0) > 0].max(initial=0))


def sharpness_at(cavity: Cavity, rate: float, field: int = 0) -> float:
    """Return the β at which a field's dispersion turns it at `rate`; 0 if it has none."""
    second, fourth = _even_dispersions(cavity)[field]
    return math.sqrt(max(_positive_roots(abs(fourth), abs(second), -rate), default=0))


def _even_dispersions(cavity: Cavity) -> tuple[tuple[float, float], ...]:
    return (
        (cavity.signal_dispersion, cavity.signal_fourth_order),
        (cavity.dispersion_ratio, cavity.pump_fourth_order),
    )


def _positive_roots(a: float, b: float, c: float) -> list[float]:
    """Solve ax² + bx + c = 0, in the form that stays accurate as a goes to 0."""
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return []
    half = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return [top / bottom for top, bottom in ((half, a), (c, half)) if top * bottom > 0]


@functools.lru_cache(maxsize=64)
def _needed_points(cavity: Cavity) -> float:
    sharpness = max(sharpness_at(cavity, _signal_rate(cavity)), _pump_sharpness(cavity))
    to_modes = cavity.round_trip / (2 * math.pi)
    tails = _TAIL * sharpness * to_modes
    if _POINTS_PER_MODE * tails > DEFAULT_POINTS:
        tails *= _MARGIN
    # Growing ripples feed their third harmonic. A band that fourth-order dispersion opens far
    # out need only be on the grid.
    gain, shift = pair_couplings(cavity, abs(dark_pump(cavity)) ** 2)[:, 0]
    ripples = sharpness_at(cavity, abs(cavity.detuning - shift) + gain) * to_modes
    last = last_growing_mode(cavity)
    modes, growth = growing_modes(cavity)
    # No depletion holds back the pump's own ripples, so their harmonics reach further.
    growing = max(last, 3 * min(last, ripples), 5 * modes[growth[1] > 0].max(initial=0))
    return float(_POINTS_PER_MODE * max(tails, growing, _last_resonance(cavity, tails)))


def _signal_rate(cavity: Cavity) -> float:
    """Estimate the rate that dispersion balances in the sharpest pulse: β² if η = 1."""
    detuning = max(cavity.detuning * math.copysign(1, cavity.signal_dispersion), 0)
    pump = abs(dark_pump(cavity))
    if growing_modes(cavity, pump**2)[1].max() <= 0:
        return 1 + 1.5 * detuning
    # The weights are fitted to the sharpest spikes in random cavities; see docs/numerics.md.
    chi2, loss = abs(cavity.chi2), cavity.loss_ratio
    kerr = 2 * min(cavity.drive / (chi2 or 1), 4 * chi2 * pump) + 0.7 * pump**2
    cascaded = chi2 * (1.4 * pump + 0.7 * cavity.drive / loss) * (1 + detuning / 9)
    pump_rate = math.hypot(loss, 2 * cavity.detuning + cavity.phase_mismatch)
    return max(3 * detuning, 1.7 + kerr + cascaded / (1 + abs(cavity.walk_off) / (10 * pump_rate)))


def _pump_sharpness(cavity: Cavity) -> float:
    """Return the β of the pump's own Kerr soliton, or 0 if the drive cannot hold one."""
    detuning = math.copysign(1, cavity.kerr_ratio) * (2 * cavity.detuning + cavity.phase_mismatch)
    furthest = math.pi**2 / 8 * abs(cavity.kerr_ratio) * (cavity.drive / cavity.loss_ratio) ** 2
    exists = cavity.kerr_ratio * cavity.dispersion_ratio > 0 and 0 < detuning < furthest
    return sharpness_at(cavity, detuning, field=1) if exists else 0.0


def _last_resonance(cavity: Cavity, tails: float) -> float:
    """Return the last mode at which a field is resonant, and so lifts a pulse's tail into view."""
    reach = _RESONANT_REACH * tails
    shifted = [line for line in (*cavity.signal_shifts, *cavity.pump_shifts) if abs(line) < reach]
    modes = np.union1d(np.linspace(-reach, reach, 513), shifted)
    turning = linear_symbol(cavity, modes * (2 * math.pi / cavity.round_trip)).imag
    # A shifted line counts as soon as it turns ten times slower than its neighbour.
    crossed = (turning[:, 1:] * turning[:, :-1] < 0).any(axis=0)
    slowed = (10 * np.abs(turning[:, 1:]) < np.abs(turning[:, :-1])).any(axis=0)
    crossed |= slowed & np.isin(modes[1:], shifted)
    return 1.1 * float(np.abs(modes[1:][crossed]).max(initial=0))
