"""Bifurcation diagrams, phase diagrams and eigenvalues."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from pdsc_explorer.model import checks
from pdsc_explorer.plots.theme import (
    FAINT,
    INK,
    PUMP,
    SIGNAL,
    Figure,
    frame,
    panel_figure,
    series_colour,
    style_legend,
)
from pdsc_explorer.steady.bifurcations import BifurcationDiagram
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.results import Branch
from pdsc_explorer.steady.stability import Stability

#: What a branch can be drawn by: the attribute that holds it, and its label.
QUANTITIES = {"signal_peaks": "max |A|", "pump_peaks": "max |B|", "frame_delays": "drift d_c"}
_EVENTS = {
    "fold": ("circle", "fold"),
    "hopf": ("triangle", "Hopf"),
    "branch": ("square", "branch point"),
}
_SYMBOLS = {"drive": "drive P", "detuning": "detuning δ", "walk_off": "walk-off d"}
_LABEL_DETUNING = 3.25  # where the regions overlap least


def _source(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns})


def _fill(source: ColumnDataSource, rows: Sequence[Sequence[Any]]) -> None:
    source.data = {name: [row[index] for row in rows] for index, name in enumerate(source.data)}


def _padded(values: Any, share: float = 0.06) -> tuple[float, float]:
    low, high = np.min(values), np.max(values)
    margin = share * (high - low) or 0.5
    return low - margin, high + margin


def stretches(stable: Any) -> Iterator[tuple[bool, slice]]:
    """Split a curve into stable and unstable pieces that share their end points."""
    start = 0
    for is_stable, steps in groupby(stable[:-1] & stable[1:]):
        stop = start + len(list(steps))
        yield bool(is_stable), slice(start, stop + 1)
        start = stop


class _MarkedPanel:
    """A figure with one cross on it, for the point that is being looked at."""

    figure: Figure

    def _add_mark(self) -> None:
        self._mark = ColumnDataSource({"x": [], "y": []}, name=f"{self.figure.name} mark")
        style = {"marker": "circle_cross", "size": 13, "fill_color": "white", "fill_alpha": 0.7}
        self.figure.scatter(
            "x", "y", source=self._mark, line_color="black", line_width=1.5, **style
        )

    def mark(self, *point: float) -> None:
        """Put the cross at (x, y), or with no arguments take it away."""
        _fill(self._mark, [point] if point else [])


class BranchPanel(_MarkedPanel):
    """Branches of steady states: solid where stable, dashed where not, with their events."""

    def __init__(self, title: str = "Bifurcation diagram", x_label: str = "drive P") -> None:
        self.figure = figure = panel_figure(title, x_label=x_label, name="bifurcation diagram")
        self._lines = {stable: _source("xs", "ys", "colour") for stable in (True, False)}
        for stable, source in self._lines.items():
            style = {"line_width": 2.5} if stable else {"line_width": 1, "line_dash": "dashed"}
            label = "stable" if stable else "unstable"
            figure.multi_line(
                "xs", "ys", color="colour", source=source, legend_label=label, **style
            )
        self._events = {kind: _source("x", "y") for kind in _EVENTS}
        style = {"size": 7, "line_color": INK, "fill_color": "white"}
        events = [
            figure.scatter(
                "x", "y", source=self._events[kind], marker=marker, legend_label=label, **style
            )
            for kind, (marker, label) in _EVENTS.items()
        ]
        figure.add_tools(
            HoverTool(renderers=events, tooltips=[("at", "@x{0.0000}")], visible=False)
        )
        self._names = _source("x", "y", "text", "colour")
        font = {"text_font_size": "11px", "text_align": "center"}
        figure.text("x", "y", "text", text_color="colour", source=self._names, y_offset=-5, **font)
        style_legend(figure, "bottom_right")
        self._add_mark()

    def show(self, result: BifurcationDiagram | Branch, quantity: str = "signal_peaks") -> None:
        """Draw a whole diagram, or one branch, by one of `QUANTITIES`."""
        label = QUANTITIES[checks.choice("quantity", quantity, QUANTITIES)]
        curves: list[tuple[Any, Any, str, str]]
        if isinstance(result, Branch):
            curves = [(result, result.values, "", SIGNAL)]
        else:
            curves = [
                (c, c.drives, _curve_name(c), series_colour(c.count - 1)) for c in result.curves
            ]
            self.figure.title.text = f"Bifurcation diagram at δ = {result.cavity.detuning:g}"
        lines: dict[bool, list[Any]] = {True: [], False: []}
        events: dict[str, list[Any]] = {kind: [] for kind in _EVENTS}
        names = []
        for curve, xs, name, colour in curves:
            ys = getattr(curve, quantity)
            for stable, part in stretches(curve.stable):
                lines[stable].append((xs[part].tolist(), ys[part].tolist(), colour))
            for event in curve.events:
                events[event.kind].append((xs[event.index], ys[event.index]))
            at = len(xs) // 2 if getattr(curve, "side_peaks", False) else xs.argmax()
            names.append((xs[at], ys[at], name, colour))
        for sources, rows in ((self._lines, lines), (self._events, events)):
            for key, source in sources.items():
                _fill(source, rows[key])  # type: ignore[index]
        _fill(self._names, names)
        self.figure.yaxis.axis_label = label
        if curves:
            frame(self.figure.x_range, *_padded(np.concatenate([xs for _, xs, _, _ in curves])))
            heights = np.concatenate([getattr(curve[0], quantity) for curve in curves])
            frame(self.figure.y_range, *_padded(heights, 0.1), label)


def _curve_name(curve: Any) -> str:
    is_numeral = curve.label.startswith("(")
    return (
        f"{curve.label} N = {curve.count}" if is_numeral and not curve.side_peaks else curve.label
    )


class PhasePanel(_MarkedPanel):
    """The regions of the (P, δ) plane in which each crystal is stable."""

    def __init__(self, title: str = "Stable crystals, by soliton number", **options: Any) -> None:
        options = {"x_label": "drive P", "y_label": "detuning δ", "name": "phase diagram"} | options
        self.figure = figure = panel_figure(title, **options)
        self._regions, self._names = _source("xs", "ys", "colour"), _source("x", "y", "text")
        figure.patches("xs", "ys", color="colour", fill_alpha=0.35, source=self._regions)
        font = {"text_font_size": "12px", "text_align": "center", "text_baseline": "middle"}
        figure.text("x", "y", "text", source=self._names, text_color=INK, **font)
        self._add_mark()

    def show(self, diagram: PhaseDiagram) -> None:
        """Draw a diagram's regions."""
        outlines, names = [], {}
        # Each number is written once, in its largest region.
        for region in sorted(diagram.regions, key=lambda region: len(region.detunings)):
            drives, detunings = region.polygon
            outlines.append((drives.tolist(), detunings.tolist(), series_colour(region.count - 1)))
            top = region.detunings[0] + 0.85 * np.ptp(region.detunings)
            row = np.abs(region.detunings - min(_LABEL_DETUNING, top)).argmin()
            names[region.count] = (
                region.drives[row].mean(),
                region.detunings[row],
                str(region.count),
            )
        _fill(self._regions, outlines)
        _fill(self._names, list(names.values()))
        strongest = max((region.drives.max() for region in diagram.regions), default=10)
        frame(self.figure.x_range, 0, 1.03 * strongest)
        frame(self.figure.y_range, *_padded(diagram.detunings, 0.02))


class EigenvaluePanel:
    """The leading eigenvalues; any to the right of the line grows."""

    def __init__(self) -> None:
        labels = {"x_label": "growth rate, Re λ", "y_label": "frequency, Im λ"}
        self.figure = figure = panel_figure(
            "Eigenvalues: orange grows", name="eigenvalues", **labels
        )
        figure.vspan(x=[0], line_color=FAINT)
        self._source = _source("x", "y", "colour")
        dots = figure.scatter("x", "y", color="colour", size=6, source=self._source)
        tips = [("λ", "@x{0.00000} + @y{0.00000} i")]
        figure.add_tools(HoverTool(renderers=[dots], tooltips=tips, visible=False))

    def show(self, modes: Stability, count: int = 200) -> None:
        """Draw the `count` eigenvalues of largest real part."""
        values = modes.eigenvalues[:count]
        _fill(self._source, [(z.real, z.imag, SIGNAL if z.real > 0 else PUMP) for z in values])
        frame(self.figure.x_range, *_padded([-1.1, 0.1, values.real.max()]))
        reach = max(5.0, 1.2 * np.abs(values[values.real > -0.5].imag).max(initial=0))
        frame(self.figure.y_range, -reach, reach)


def plot_branches(result: BifurcationDiagram | Branch, quantity: str = "signal_peaks") -> Figure:
    """Draw a diagram or one branch by "signal_peaks", "pump_peaks" or "frame_delays"."""
    panel = (
        BranchPanel(x_label=_SYMBOLS.get(result.parameter, result.parameter))
        if isinstance(result, Branch)
        else BranchPanel()
    )
    panel.show(result, quantity)
    return panel.figure


def plot_phase_diagram(diagram: PhaseDiagram) -> Figure:
    """Draw the regions in which each crystal is stable."""
    panel = PhasePanel()
    panel.show(checks.instance("diagram", diagram, PhaseDiagram))
    return panel.figure


def plot_eigenvalues(modes: Stability) -> Figure:
    """Draw the leading eigenvalues in the complex plane."""
    panel = EigenvaluePanel()
    panel.show(checks.instance("modes", modes, Stability))
    return panel.figure
