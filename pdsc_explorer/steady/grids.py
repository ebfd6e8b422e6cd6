"""The grid of a steady state: fine enough for its pulses, and for every line that has gain."""

import math

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import DEFAULT_POINTS, MAX_POINTS
from pdsc_explorer.model.resolution import choose_points
from pdsc_explorer.steady.fourier import UNRESOLVED_EDGE, spectral_edge, to_spectrum
from pdsc_explorer.steady.guesses import settle
from pdsc_explorer.steady.outer_lines import outer_lines, points_holding
from pdsc_explorer.steady.results import ConvergenceError, SteadyState

_SPACING = 0.135  # in fast time; 512 points on the paper's ring are a little closer
_RESOLVED_EDGE = 1e-5
_MOST_DOUBLINGS = 3


def default_points(round_trip: float) -> int:
    """Return 512, or the multiple of 256 that samples a longer ring as finely."""
    return min(max(DEFAULT_POINTS, 256 * math.ceil(round_trip / _SPACING / 256)), MAX_POINTS)


def crystal_points(cavity: Cavity) -> int:
    """Return the grid on which to look for a crystal, whatever the drive."""
    return max(choose_points(cavity.replace(drive=0)), default_points(cavity.round_trip))


def on_grid(steady: SteadyState, points: int) -> SteadyState:
    """Return the same state, solved on another number of points."""
    if points == steady.state.points:
        return steady
    return settle(steady.cavity, to_spectrum(steady.state.resampled(points)), steady.frame_delay)


def resolved(steady: SteadyState, *, refine: bool = True) -> SteadyState:
    """Return the state on a grid that holds its spectrum, or raise `ConvergenceError`."""
    for _ in range(_MOST_DOUBLINGS if refine else 0):
        doubled = 2 * steady.state.points
        if spectral_edge(to_spectrum(steady.state)) > _RESOLVED_EDGE and doubled <= MAX_POINTS:
            steady = on_grid(steady, doubled)
    if spectral_edge(to_spectrum(steady.state)) > 10 * UNRESOLVED_EDGE:
        raise ConvergenceError(
            f"{steady.state.points} points do not resolve this state; ask for more points"
        )
    return steady


def with_outer_lines(steady: SteadyState) -> SteadyState:
    """Return the state on a grid that holds the lines with gain, unless that is out of reach."""
    lines = outer_lines(steady.cavity, to_spectrum(steady.state), steady.frame_delay)
    return on_grid(steady, points_holding(lines, steady.state.points))
