"""The grid, the steps and the sliders' ranges within which a page can be trusted."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.slider_ends import slider_ends
from pdsc_explorer.dynamics.comoving import drift_delay
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import linear_symbol, signal_scale
from pdsc_explorer.model.grid import wavenumbers
from pdsc_explorer.model.resolution import (
    RESOLVED_EDGE,
    RingTooLongError,
    choose_points,
    edge_modes,
)
from pdsc_explorer.model.state import State
from pdsc_explorer.plots.theme import round_up

#: The start and the symbol of the next power of two could take a page past 200 kB.
MOST_POINTS = 2048
# With these, the benchmark problem has an error of 4e-4. Under the shortest step, a unit of T
# would take a browser over ten seconds.
_LONGEST_STEP, _SHORTEST_STEP, _TOLERANCE = 1 / 20, 1e-5, 1e-4
_LARGEST_TURN = 1.5  # stepper.js may allow 2.7 in a step, and its steps go by factors of √2
_NOTCHES = 300  # a slider has at most so many, and at least 0.4 times as many
_WIDENINGS = 16  # the stages in which each end of a slider moves out

Ends = dict[str, tuple[float, float]]


class Range(NamedTuple):
    """A slider's ends, which are multiples of its step."""

    low: float
    high: float
    step: float


def page_points(cavities: Sequence[Cavity], start: State) -> int:
    """Return the power of two that resolves some cavities and holds a start."""
    needed = max(choose_points(*cavities, most=MOST_POINTS), start.points)
    if needed <= MOST_POINTS:
        return 2 ** math.ceil(math.log2(needed))
    spectra = np.abs(np.fft.fft([start.signal, start.pump], norm="forward"))
    lost = spectra[:, MOST_POINTS // 2 : -MOST_POINTS // 2].max(axis=1)
    if (lost > RESOLVED_EDGE * spectra.max(axis=1)).any():
        raise ValueError(
            f"start needs its {start.points} points, and a page holds at most {MOST_POINTS}"
        )
    return MOST_POINTS


def check_steps(cavity: Cavity, points: int) -> None:
    """Refuse a grid so fine that the shortest step could feign gain in its outermost modes."""
    symbol = linear_symbol(cavity, wavenumbers(cavity.round_trip, points))
    if np.abs(symbol[0].imag).max() * _SHORTEST_STEP > _LARGEST_TURN:
        raise ValueError(
            f"on {points} points, the outermost modes of a round_trip of {cavity.round_trip:g} "
            "turn too fast for a page's shortest step. Use a longer ring, or weaker dispersion."
        )


def numerics(cavity: Cavity, start: State) -> dict[str, Any]:
    """Return what run.js needs to control its step and to watch its grid."""
    edge = edge_modes(start.points)
    return {
        "longest_step": _LONGEST_STEP,
        "shortest_step": _SHORTEST_STEP,
        "tolerance": _TOLERANCE,
        "noise_floor": LIVE_SETTINGS.noise_floor,
        "edge_modes": [edge.start, edge.stop],
        "resolved_edge": RESOLVED_EDGE,
        "signal_scale": signal_scale(cavity),
        "frame_delay": drift_delay(cavity, np.stack([start.signal, start.pump])),
    }


def slider_ranges(cavities: Sequence[Cavity], points: int) -> dict[str, Range]:
    """Return ranges that hold some cavities, and as much of the explorer's as a grid resolves.

    The six ends move out by turns, each for as long as `choose_points` finds the grid fine enough
    there: with each other slider at its ends, at its middle, and where the first cavity has it.
    """
    cavity, goals = cavities[0], slider_ends(cavities[0])
    steps = {name: round_up((b - a) / _NOTCHES, (1, 2, 5)) for name, (a, b) in goals.items()}
    ends: Ends = {}
    for name, step in steps.items():
        notches = [round(getattr(each, name) / step, 6) for each in cavities]
        ends[name] = math.floor(min(notches)) * step, math.ceil(max(notches)) * step
    moving = list(itertools.product(ends, (0, 1)))
    for stage in range(_WIDENINGS, 0, -1):
        for name, side in moving.copy():
            (low, high), step = ends[name], steps[name]
            end = ends[name][side] + (goals[name][side] - ends[name][side]) / stage
            end = round(end / step) * step
            if _resolves(points, cavity, ends, {name: end}):
                ends[name] = min(low, end), max(high, end)
            else:
                moving.remove((name, side))
    return {
        name: Range(*(significant(value, 12) for value in (*ends[name], step)))
        for name, step in steps.items()
    }


def _resolves(points: int, cavity: Cavity, ends: Ends, fixed: dict[str, float]) -> bool:
    samples = [{a, (a + b) / 2, b, getattr(cavity, name)} for name, (a, b) in ends.items()]
    settings = (dict(zip(ends, values, strict=True)) for values in itertools.product(*samples))
    cavities = {cavity.replace(**each | fixed) for each in settings}
    try:
        choose_points(*cavities, most=points)
    except RingTooLongError:
        return False
    return True
