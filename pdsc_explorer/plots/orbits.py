"""Periodic orbits, and their branches, alone or over the steady branch that they leave."""

from dataclasses import replace

import numpy as np
from bokeh.models import ColumnDataSource

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.pursuit import follow_solitons
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.plots.axes import Axes
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.curves import parameter_label, plot_curves
from pdsc_explorer.plots.diagrams import padded, plot_branches, stretches
from pdsc_explorer.plots.results import PursuitPanels, plot_map
from pdsc_explorer.plots.theme import INK, Figure, frame, panel_figure, style_legend
from pdsc_explorer.steady.orbits.pursuit import PursuitCurve
from pdsc_explorer.steady.orbits.results import Orbit, OrbitBranch
from pdsc_explorer.steady.results import Branch


class OrbitLines:
    """The least and the greatest peak of some orbits, drawn on a figure of peaks."""

    def __init__(self, figure: Figure, labels: dict[bool, str]) -> None:
        """Give a legend's entry to the stable lines, or the unstable ones, or both."""
        self._sources = {stable: ColumnDataSource({"xs": [], "ys": []}) for stable in (True, False)}
        for stable, source in self._sources.items():
            style = {"line_width": 1.5} if stable else {"line_width": 1, "line_dash": "dotted"}
            entry = {"legend_label": labels[stable]} if stable in labels else {}
            figure.multi_line("xs", "ys", source=source, color=INK, **style, **entry)

    def show(self, orbits: OrbitBranch | PursuitCurve | None) -> None:
        """Draw them, or nothing."""
        for wanted, source in self._sources.items():
            pieces = [] if orbits is None else _pieces(orbits, wanted)
            source.data = {"xs": [xs for xs, _ in pieces], "ys": [ys for _, ys in pieces]}


def _pieces(orbits: OrbitBranch | PursuitCurve, wanted: bool) -> list[tuple[list[float], ...]]:
    return [
        (orbits.values[part].tolist(), peaks[part].tolist())
        for stable, part in stretches(orbits.stable)
        for peaks in (orbits.least_peaks, orbits.greatest_peaks)
        if stable == wanted
    ]


def plot_period(orbit: Orbit, axes: Axes) -> list[Figure]:
    """Draw one period: both fields, each soliton's peak, and the gaps if there are several."""
    run, panels = orbit.run(), PursuitPanels()
    sightings = list(run.sightings())
    # At its lowest a breather's side lobes pass for solitons.
    count = int(np.median([found.count for _, found in sightings]))
    whole = [(time, _tallest(found, count)) for time, found in sightings if found.count >= count]
    panels.show(follow_solitons(whole), axes)
    traces = [caption(figure, orbit.cavity) for figure in panels.figures[: min(count, 2)]]
    return [plot_map(run, field, axes=axes) for field in FIELDS] + traces


def _tallest(found: Solitons, count: int) -> Solitons:
    kept = np.sort(np.argsort(-found.peaks)[:count])
    pattern = "".join(found.pattern[index] for index in kept)
    arrays = {name: getattr(found, name)[kept] for name in ("positions", "peaks", "phases")}
    return replace(found, pattern=pattern, **arrays)


def plot_orbits(orbits: OrbitBranch | PursuitCurve, branch: Branch | None = None) -> list[Figure]:
    """Draw the least and greatest peak of a branch of orbits, and their period.

    Args:
        orbits: From `follow_orbit` or `shipped_pursuit`.
        branch: Steady states in the same parameter, to draw under the peaks.

    Returns:
        Two bokeh figures.

    Raises:
        ValueError: If an argument is not allowed.
    """
    if not isinstance(orbits, PursuitCurve):
        checks.instance("orbits", orbits, OrbitBranch)
    parameter = getattr(orbits, "parameter", "drive")
    x_label, title = parameter_label(parameter), "The orbits' least and greatest peak"
    xs, ys = [orbits.values], [orbits.least_peaks, orbits.greatest_peaks]
    if branch is None:
        peaks = panel_figure(title, x_label=x_label, y_label="max |A|")
    elif checks.instance("branch", branch, Branch).parameter != parameter:
        raise ValueError(f"branch must be in the orbits' {parameter}, not in {branch.parameter}")
    else:
        peaks = plot_branches(branch)
        peaks.title.text = title
        xs, ys = [*xs, branch.values], [*ys, branch.signal_peaks]
    labels = {True: "stable orbit", False: "orbit, unstable or marginal"}
    OrbitLines(peaks, {bool(each): labels[each] for each in orbits.stable}).show(orbits)
    style_legend(peaks, "bottom_right")
    frame(peaks.x_range, *padded(np.concatenate(xs)))
    frame(peaks.y_range, *padded(np.concatenate(ys), 0.1))
    curve = {"period": (orbits.values, orbits.periods)}
    periods = plot_curves("Their period", x_label, "period in T", curve, dots=True)
    return [caption(figure, orbits.cavity, varied=[parameter]) for figure in (peaks, periods)]
