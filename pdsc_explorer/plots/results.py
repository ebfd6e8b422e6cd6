"""One call from a state or a run to its figures."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.combs import comb
from pdsc_explorer.analysis.pursuit import Pursuit
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import AnyState, check_state
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.combs import CombPanel
from pdsc_explorer.plots.maps import SpaceTimeMap
from pdsc_explorer.plots.profiles import ProfilePanel
from pdsc_explorer.plots.theme import SERIES, Figure
from pdsc_explorer.plots.traces import TracePanel

_MOST_ROWS = 400


def plot_profile(
    cavity: Cavity,
    state: AnyState,
    field: str = "signal",
    *,
    part: str = "amplitude",
    axes: Axes = NORMALIZED,
) -> Figure:
    """Draw a field against fast time.

    Args:
        cavity: The normalized parameters.
        state: The fields: a `State` or a `SteadyState`.
        field: "signal" or "pump".
        part: "amplitude", "real part" or "phase".
        axes: The units of the axes; normalized by default.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    state = check_state("state", state)
    panel, found = ProfilePanel(field), find_solitons(cavity, state)
    panel.show(getattr(state, field), cavity.round_trip, part=part, axes=axes, solitons=found)
    return caption(panel.figure, cavity)


def plot_comb(
    state: AnyState, field: str = "signal", *, axes: Axes = NORMALIZED, cavity: Cavity | None = None
) -> Figure:
    """Draw a frequency comb.

    Args:
        state: The fields: a `State` or a `SteadyState`.
        field: "signal" or "pump".
        axes: The units of the axes; normalized by default.
        cavity: Gives the parameters that are written under it in print.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    state = check_state("state", state)
    panel = CombPanel(field)
    panel.show(comb(state), axes)
    return caption(panel.figure, cavity)


def plot_map(run: Run, field: str = "signal", *, axes: Axes = NORMALIZED) -> Figure:
    """Draw a space–time map: a field's amplitude against fast and slow time.

    Args:
        run: The run.
        field: "signal" or "pump".
        axes: The units of the axes; normalized by default.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    checks.instance("run", run, Run)
    rows = min(len(run.times), _MOST_ROWS)
    panel = SpaceTimeMap(field, rows)
    interval = float(np.ptp(run.times)) / max(rows - 1, 1) or 1.0
    panel.clear(run.times[0], interval, run.final_cavity.round_trip, run.signal.shape[1], axes)
    for time, values in zip(run.times, getattr(run, field), strict=True):
        panel.add(time, values)
    panel.draw()
    panel.figure.title.text = f"{axes.height_label(field)} through the run"
    return caption(panel.figure, run)


class PursuitPanels:
    """Each soliton's peak, and the gap after it, against slow time."""

    def __init__(self) -> None:
        self.peaks = TracePanel("Each soliton's peak", SERIES, from_zero=False)
        self.gaps = TracePanel("The gap after each soliton", SERIES, from_zero=False)
        self.figures = [self.peaks.figure, self.gaps.figure]

    def show(self, chase: Pursuit, axes: Axes = NORMALIZED) -> None:
        """Draw a chase."""
        label = f"peak {axes.height_label('signal')}"
        self.peaks.show(chase.times, axes.heights(chase.peaks), label, axes)
        self.gaps.show(chase.times, chase.separations, "gap / round trip", axes)


def plot_pursuit(chase: Pursuit) -> list[Figure]:
    """Draw each soliton's peak and separation against slow time.

    Args:
        chase: What `follow_solitons` returned.

    Returns:
        A list of bokeh figures.

    Raises:
        ValueError: If an argument is not allowed.
    """
    panels = PursuitPanels()
    panels.show(checks.instance("chase", chase, Pursuit))
    return panels.figures
