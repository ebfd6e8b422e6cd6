"""A frequency comb, line by line."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.combs import Comb
from pdsc_explorer.analysis.patterns import line_weights
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.theme import FIELD_COLOURS, INK, frame, panel_figure, style_legend

USUAL_TOPS = {"signal": 0.0, "pump": -10.0}
# Lines fainter than this are rounding or the noise floor, and only cost time to draw.
_FAINTEST = 1e-14
_LOWEST_TOP = -60.0
_LINES_EACH_SIDE = 24  # few enough to tell single lines apart
_FEW_CROSSINGS = 8  # more shifts than this are a measured table


def lines_to_show(cavity: Cavity) -> int:
    """Return how many lines a live comb shows each side, with room for a few crossings."""
    crossings = [abs(line) for line in cavity.signal_shifts if abs(line) < 2 * _LINES_EACH_SIDE]
    few = len(cavity.signal_shifts) <= _FEW_CROSSINGS
    return max([_LINES_EACH_SIDE, *(line + 4 for line in crossings if few)])


class CombPanel:
    """A frequency comb in dB, to draw again and again. Odd and even modes differ in colour.

    Args:
        field: "signal" or "pump".
        reach: The lines on each side of the carrier to show at first.
        depth: The range of the vertical axis, in dB.
        **options: For bokeh's `figure`.

    Attributes:
        figure: The bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """

    def __init__(
        self, field: str, *, reach: int = 50, depth: float = 80, **options: object
    ) -> None:
        self.field = checks.choice("field", field, FIELD_COLOURS)
        self.reach, self._depth = reach, depth
        title = f"{field.capitalize()} comb; odd lines grey"
        self.figure = panel_figure(title, name=f"{field} comb", **options)
        caption(self.figure, title=f"{field} comb, odd lines black")
        self._sources = [
            ColumnDataSource({"x": [], "level": [], "mode": []}, name=f"{field} comb {parity}")
            for parity in ("even", "odd")
        ]
        lines = [
            self.figure.segment(
                "x", -200, "x", "level", source=source, color=colour, line_width=1.5
            )
            for source, colour in zip(self._sources, (FIELD_COLOURS[field], INK), strict=True)
        ]
        self._ghost = ColumnDataSource({"x": [], "level": [], "mode": []}, name=f"{field} ghost")
        pale = {"color": FIELD_COLOURS[field], "alpha": 0.18, "line_width": 5, "level": "underlay"}
        self.figure.segment("x", -200, "x", "level", source=self._ghost, **pale)
        self._hover = HoverTool(renderers=lines, line_policy="next", visible=False)
        self.figure.add_tools(self._hover)
        self._hover.tooltips = [
            ("mode", "@mode{0}"),
            ("axis", "@x{0.[000]}"),
            ("level", "@level{0.0} dB"),
        ]
        self._overlays: dict[str, ColumnDataSource] = {}

    def add_overlay(self, label: str, marker: str, colour: str) -> None:
        """Prepare markers with which `show` can put another comb over this one.

        Args:
            label: Its name in the legend, and its keyword in `show`.
            marker: One of bokeh's markers, such as "circle".
            colour: Any colour that bokeh takes.
        """
        source = ColumnDataSource({"x": [], "level": [], "mode": []}, name=f"{self.field} {label}")
        style = {"marker": marker, "size": 6, "line_color": colour, "fill_color": None}
        self.figure.scatter("x", "level", source=source, legend_label=label, **style)
        self._overlays[label] = source
        style_legend(self.figure, border_line_color=None)

    def show(self, lines: Comb, axes: Axes = NORMALIZED, **overlays: Comb | None) -> None:
        """Draw a comb, and for each overlay's label another.

        Args:
            lines: The comb.
            axes: The units of the axes; normalized by default.
            **overlays: Further combs, or None to hide one, by the labels given to `add_overlay`.
        """
        for parity, source in enumerate(self._sources):
            source.data = self._columns(lines, axes, parity)
        for label, source in self._overlays.items():
            other = overlays.get(label)
            source.data = self._columns(other, axes) if other else {key: [] for key in source.data}
        for legend in self.figure.legend if self._overlays else ():
            for item, label in zip(legend.items, self._overlays, strict=True):
                item.visible = overlays.get(label) is not None
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = (
            axes.line_label,
            axes.level_label,
        )
        ends = axes.lines([-self.reach, self.reach], self.field)
        if np.isnan(ends).any():
            ends = axes.lines([-self.reach, 0], self.field)
        frame(self.figure.x_range, ends.min(), ends.max(), axes.line_label)
        strongest = getattr(lines, self.field).max()
        top = max(10 * np.ceil(np.log10(strongest + _FAINTEST)), _LOWEST_TOP)
        if 0 < USUAL_TOPS[self.field] - top <= 20:  # so that usual combs can be compared
            top = USUAL_TOPS[self.field]
        top += float(axes.levels(1.0))
        frame(self.figure.y_range, top - self._depth, top, axes.level_label)

    def show_ghost(self, lines: Comb | None, axes: Axes = NORMALIZED) -> None:
        """Draw an earlier comb as pale bars behind the lines.

        Args:
            lines: That comb, or None for no bars.
            axes: The units of the axes; normalized by default.
        """
        empty: dict[str, Any] = {key: [] for key in self._ghost.data}
        self._ghost.data = self._columns(lines, axes) if lines else empty

    def _columns(self, lines: Comb, axes: Axes, parity: int | None = None) -> dict[str, np.ndarray]:
        powers = getattr(lines, self.field)
        kept = powers > _FAINTEST
        if parity is not None:
            kept &= lines.modes % 2 == parity
        modes = lines.modes[kept]
        return {
            "x": axes.lines(modes, self.field),
            "level": axes.levels(powers[kept]),
            "mode": modes.astype(float),
        }


class WeightsPanel:
    """A phase pattern's selection rule, as a bar for each family of lines.

    Attributes:
        figure: The bokeh figure.
    """

    def __init__(self) -> None:
        self.figure = panel_figure(
            "The rule: each family's weight", y_label="|C_k|", name="weights"
        )
        self.figure.xaxis.ticker.update(min_interval=1, desired_num_ticks=8)
        self._source = ColumnDataSource({"k": [], "weight": []}, name="weights data")
        self.figure.vbar("k", 0.6, "weight", source=self._source, color=FIELD_COLOURS["signal"])

    def show(self, pattern: str) -> None:
        """Draw a pattern's weights.

        Args:
            pattern: Each soliton's phase in order round the ring, such as "PPNN".
        """
        weights = line_weights(pattern)
        self._source.data = {"k": np.arange(len(weights)), "weight": weights}
        self.figure.xaxis.axis_label = f"mode number k, modulo {len(weights)}"
        frame(self.figure.x_range, -0.6, len(weights) - 0.4, f"{len(weights)}")
        frame(self.figure.y_range, 0, 1.05 * len(weights), f"{len(weights)}")
