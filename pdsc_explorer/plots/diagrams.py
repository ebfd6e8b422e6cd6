"""Bifurcation diagrams, phase diagrams and eigenvalues."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from pdsc_explorer._support import checks
from pdsc_explorer.plots.captions import caption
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
_FOREIGN = "Another cavity: "
_SLOWEST_RATE = 1e-4  # the scale of growth rates is linear within this of zero
_RATE_TICKS = (-1, -0.01, 0, 0.01, 1)
_LABEL_DETUNING = 3.25  # where the regions overlap least


def _source(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns})


def _fill(source: ColumnDataSource, rows: Sequence[Sequence[Any]]) -> None:
    source.data = {name: [row[index] for row in rows] for index, name in enumerate(source.data)}


def padded(values: Any, share: float = 0.06) -> tuple[float, float]:
    """Return a range that holds some values, with a margin."""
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

    def flag_as_foreign(self, foreign: bool) -> None:
        """Say in the title whether the diagram is of some other cavity than the one in use."""
        self.figure.title.text = _FOREIGN * foreign + self.figure.title.text.removeprefix(_FOREIGN)

    def mark(self, *point: float) -> None:
        """Put the cross at (x, y), or with no arguments take it away.

        Args:
            *point: Its two coordinates, such as P and δ.
        """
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
        self._names, self._side_names = (_source("x", "y", "text", "colour") for _ in range(2))
        font = {"text_font_size": "11px", "text_color": "colour"}
        figure.text("x", "y", "text", source=self._names, text_align="center", y_offset=-5, **font)
        beside = {"x_offset": 3, "text_baseline": "top", "text_line_height": 1}
        figure.text("x", "y", "text", source=self._side_names, **beside, **font)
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
                (c, c.drives, curve_name(c), series_colour(c.count - 1)) for c in result.curves
            ]
            self.figure.title.text = f"Bifurcation diagram at δ = {result.cavity.detuning:g}"
        lines: dict[bool, list[Any]] = {True: [], False: []}
        events: dict[str, list[Any]] = {kind: [] for kind in _EVENTS}
        names, side_names = [], []
        for curve, xs, name, colour in curves:
            ys = getattr(curve, quantity)
            for stable, part in stretches(curve.stable):
                lines[stable].append((xs[part].tolist(), ys[part].tolist(), colour))
            for event in curve.events:
                events[event.kind].append((xs[event.index], ys[event.index]))
            # A branch with side peaks turns under its parent's name, so its own goes lower down.
            if getattr(curve, "side_peaks", False):
                at = np.abs(ys - ys.min() - 0.6 * np.ptp(ys)).argmin()
                side_names.append((xs[at], ys[at], name.replace(" ", "\n", 1), colour))
            else:
                names.append((xs.max(), ys[xs.argmax()], name, colour))
        for sources, rows in ((self._lines, lines), (self._events, events)):
            for key, source in sources.items():
                _fill(source, rows[key])  # type: ignore[index]
        _fill(self._names, names)
        _fill(self._side_names, side_names)
        self.figure.yaxis.axis_label = label
        caption(self.figure, result.cavity, varied=[getattr(result, "parameter", "drive")])
        if curves:
            frame(self.figure.x_range, *padded(np.concatenate([xs for _, xs, _, _ in curves])))
            heights = np.concatenate([getattr(curve[0], quantity) for curve in curves])
            frame(self.figure.y_range, *padded(heights, 0.1), label)


class QuietMarks:
    """The quiet points of a bifurcation diagram, drawn on its figure."""

    def __init__(self, figure: Figure) -> None:
        self._source = _source("x", "y")
        self._source.name = "quiet points"
        style = {"marker": "diamond", "size": 11, "line_color": INK, "fill_color": "#F0E442"}
        figure.scatter("x", "y", source=self._source, legend_label="quiet point", **style)

    def show(self, diagram: BifurcationDiagram, quantity: str) -> None:
        """Mark them, on an axis of one of `QUANTITIES`."""
        points = (point for curve in diagram.curves for point in curve.quiet_points)
        _fill(self._source, [(x.drive, getattr(x, quantity.removesuffix("s"))) for x in points])


def curve_name(curve: Any) -> str:
    """Return a branch's label with its number of solitons, which the paper's numerals lack."""
    return f"{curve.label} N = {curve.count}" if curve.label.startswith("(") else curve.label


class PhasePanel(_MarkedPanel):
    """A phase diagram with a cross on it, to draw again and again.

    Args:
        title: The figure's title.
        **options: For bokeh's `figure`.

    Attributes:
        figure: The bokeh figure.
    """

    def __init__(self, title: str = "Stable crystals, by soliton number", **options: Any) -> None:
        options = {"x_label": "drive P", "y_label": "detuning δ", "name": "phase diagram"} | options
        self.figure = figure = panel_figure(title, **options)
        self._regions, self._names = (
            _source("xs", "ys", "colour", "fill", "edge"),
            _source("x", "y", "text"),
        )
        alphas = {"fill_alpha": "fill", "line_alpha": "edge"}
        figure.patches("xs", "ys", color="colour", source=self._regions, **alphas)
        font = {"text_font_size": "12px", "text_align": "center", "text_baseline": "middle"}
        figure.text("x", "y", "text", source=self._names, text_color=INK, **font)
        self._add_mark()

    def show(self, diagram: PhaseDiagram) -> None:
        """Draw a diagram's regions.

        Args:
            diagram: The phase diagram.
        """
        outlines, names = [], {}
        # Each number is written once, in its largest region.
        for region in sorted(diagram.regions, key=lambda each: (each.is_main, len(each.detunings))):
            drives, detunings = region.polygon
            colour, alphas = (
                series_colour(region.count - 1),
                (0.35, 1) if region.is_main else (0.1, 0.3),
            )
            outlines.append((drives.tolist(), detunings.tolist(), colour, *alphas))
            top = region.detunings[0] + 0.85 * np.ptp(region.detunings)
            row = np.abs(region.detunings - min(_LABEL_DETUNING, top)).argmin()
            names[region.count] = (
                region.drives[row].mean(),
                region.detunings[row],
                str(region.count),
            )
        _fill(self._regions, outlines)
        _fill(self._names, list(names.values()))
        caption(self.figure, diagram.cavity, varied=["drive", "detuning"])
        strongest = max((region.drives.max() for region in diagram.regions), default=10)
        frame(self.figure.x_range, 0, 1.03 * strongest)
        frame(self.figure.y_range, *padded(diagram.detunings, 0.02))


def _stretched(rates: Any) -> Any:
    """Return where growth rates are drawn: by their logarithm, on either side of zero."""
    return np.arcsinh(np.asarray(rates) / _SLOWEST_RATE)


class EigenvaluePanel:
    """The leading eigenvalues; any to the right of the line grows.

    The one that decides may be 1e-4 while the rest lie near −1, so the scale is logarithmic.
    """

    def __init__(self) -> None:
        labels = {"x_label": "growth rate, Re λ (log scale)", "y_label": "frequency, Im λ"}
        self.figure = figure = panel_figure(
            "Eigenvalues: orange grows", name="eigenvalues", **labels
        )
        ticks = {round(float(_stretched(x)), 3): f"{x:g}".replace("-", "−") for x in _RATE_TICKS}
        figure.xaxis.update(ticker=list(ticks), major_label_overrides=ticks)
        figure.xgrid.ticker = list(ticks)
        figure.vspan(x=[0], line_color=FAINT)
        self._source, self._leading = _source("x", "y", "rate", "colour"), _source("x", "y")
        self._source.name = "eigenvalues data"
        dots = figure.scatter("x", "y", color="colour", size=6, source=self._source)
        ring = {"size": 14, "fill_color": None, "line_color": INK}
        figure.scatter("x", "y", source=self._leading, **ring)
        tips = [("λ", "@rate{0.00000} + @y{0.00000} i")]
        figure.add_tools(HoverTool(renderers=[dots], tooltips=tips, visible=False))

    def show(self, modes: Stability, count: int = 200) -> None:
        """Draw the `count` eigenvalues of largest real part, and ring the one that decides."""
        values = modes.eigenvalues[:count]
        rows = [
            (float(_stretched(z.real)), z.imag, z.real, SIGNAL if z.real > 0 else PUMP)
            for z in values
        ]
        _fill(self._source, rows)
        _fill(self._leading, [row for row in rows[:2] if np.isclose(row[0], rows[0][0])])
        frame(self.figure.x_range, *padded(_stretched([-1.5, 0.02, values.real.max()])))
        slow = values[values.real >= min(-0.5, values.real.max())]
        reach = max(5.0, 1.2 * np.abs(slow.imag).max())
        frame(self.figure.y_range, -reach, reach)


def plot_branches(result: BifurcationDiagram | Branch, quantity: str = "signal_peaks") -> Figure:
    """Draw a bifurcation diagram or one branch, solid where it is stable.

    Args:
        result: A `BifurcationDiagram` or a `Branch`.
        quantity: The vertical axis: "signal_peaks", "pump_peaks" or "frame_delays".

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    panel = (
        BranchPanel(x_label=_SYMBOLS.get(result.parameter, result.parameter))
        if isinstance(result, Branch)
        else BranchPanel()
    )
    panel.show(result, quantity)
    return panel.figure


def plot_phase_diagram(diagram: PhaseDiagram) -> Figure:
    """Draw a phase diagram: the regions in which each crystal is stable.

    Args:
        diagram: The phase diagram.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    panel = PhasePanel()
    panel.show(checks.instance("diagram", diagram, PhaseDiagram))
    return panel.figure


def plot_eigenvalues(modes: Stability) -> Figure:
    """Draw the leading eigenvalues in the complex plane.

    Args:
        modes: What `stability` returned.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    panel = EigenvaluePanel()
    panel.show(checks.instance("modes", modes, Stability))
    return panel.figure
