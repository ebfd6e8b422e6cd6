"""The curves that bound crystals in a plane of two parameters, and their heights inside."""

import numpy as np
from bokeh.models import ColorBar, LinearColorMapper
from bokeh.palettes import Inferno256

from pdsc_explorer.model import checks
from pdsc_explorer.plots.curves import parameter_label
from pdsc_explorer.plots.theme import (
    FAINT,
    INK,
    SERIES,
    Figure,
    new_figure,
    series_colour,
    style_legend,
)
from pdsc_explorer.steady.homogeneous import HomogeneousMap
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.surveys import FoldDiagram

_KINDS = {"fold": ("fold", SERIES[7]), "hopf": ("Hopf", SERIES[3]), "branch": ("branch", SERIES[2])}
_PLANE = parameter_label("drive"), parameter_label("detuning")


def plot_folds(diagram: FoldDiagram, legend: str = "top_left") -> Figure:
    """Draw fold curves: F1 dashed and F2 solid, one colour for each value of the held parameter."""
    checks.instance("diagram", diagram, FoldDiagram)
    title = f"Folds of N = {len(diagram.pattern)}: F1 dashed, F2 solid"
    figure = new_figure(title, *map(parameter_label, diagram.parameters))
    colours: dict[str, str] = {}
    for curve in diagram.curves:
        fold, _, held = curve.label.partition(", ")
        figure.line(
            *curve.values,
            color=colours.setdefault(held, series_colour(len(colours))),
            line_width=1.5,
            line_dash="dashed" if fold == "F1" else "solid",
            legend_label=held or fold,
        )
    if diagram.curves:
        style_legend(figure, legend)
    return figure


def plot_boundaries(
    diagram: PhaseDiagram, count: int, uniform: HomogeneousMap | None = None
) -> Figure:
    """Draw one crystal's stable regions and its bifurcations, over the folds of uniform states."""
    checks.instance("diagram", diagram, PhaseDiagram)
    if count not in diagram.counts:
        raise ValueError(f"count must be one of {diagram.counts}, not {count!r}")
    boundaries = [boundary for boundary in diagram.boundaries if boundary.count == count]
    strongest = max((boundary.drives.max() for boundary in boundaries), default=1.0)
    figure = new_figure(
        f"N = {count}: stable where shaded",
        *_PLANE,
        x_range=(0, 1.05 * strongest),
        y_range=diagram.detunings,
    )
    for region in diagram.regions:
        if region.count == count:
            figure.patch(*region.polygon, color=INK, fill_alpha=0.2, line_alpha=0)
    for drives, detunings in uniform.folds if uniform else ():
        figure.line(drives, detunings, color=FAINT, legend_label="uniform fold")
    for boundary in boundaries:
        label, colour = _KINDS[boundary.kind]
        # Dots, since a kind of boundary may hold on a single row.
        for draw, size in (figure.line, {"line_width": 1.5}), (figure.scatter, {"size": 3}):
            draw(boundary.drives, boundary.detunings, color=colour, legend_label=label, **size)
    if figure.legend:
        style_legend(figure, "bottom_right")
    return figure


def plot_peak_heights(diagram: PhaseDiagram) -> Figure:
    """Colour the stable regions by max|A|. Where two overlap, the larger crystal is on top."""
    checks.instance("diagram", diagram, PhaseDiagram)
    tiles: dict[str, list[object]] = {"xs": [], "ys": [], "peak": []}
    for region in diagram.regions:
        for row, sample in np.ndindex(*np.subtract(region.drives.shape, 1)):
            rows, samples = [row, row, row + 1, row + 1], [sample, sample + 1, sample + 1, sample]
            tiles["xs"].append(region.drives[rows, samples].tolist())
            tiles["ys"].append(region.detunings[rows].tolist())
            tiles["peak"].append(region.signal_peaks[rows, samples].mean())
    figure = new_figure("max |A| of stable crystals", *_PLANE)
    mapper = LinearColorMapper(Inferno256)
    figure.patches("xs", "ys", source=tiles, color={"field": "peak", "transform": mapper})
    figure.add_layout(ColorBar(color_mapper=mapper, width=8, padding=2), "right")
    return figure
