"""A laser scan as the oscilloscope shows it."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource

from pdsc_explorer._support import checks
from pdsc_explorer.dynamics.laser_scan import LaserScan
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.theme import (
    FAINT,
    FONT,
    INK,
    PUMP,
    SIGNAL,
    Figure,
    frame,
    panel_figure,
    round_up,
    style_legend,
)

_X_LABEL = "laser's detuning (MHz); red is to the right"
_WAYS = ("toward the red", "toward the blue")
# Two labels closer than this share of the axis would touch.
_LABEL_ROOM = 0.035


class _Channel:
    """One quantity against the laser's detuning, in a colour for each direction."""

    def __init__(self, title: str, label: str, colour: str, **options: object) -> None:
        self.figure = panel_figure(title, x_label=_X_LABEL, y_label=label, **options)
        name = self.figure.name
        self._sources = [
            ColumnDataSource({"x": [], "y": []}, name=f"{name} {way}") for way in _WAYS
        ]
        for source, way, shade in zip(self._sources, _WAYS, (colour, FAINT), strict=True):
            self.figure.line("x", "y", source=source, color=shade, line_width=1.5, legend_label=way)
        self.figure.renderers.reverse()  # the way back lies beneath
        style_legend(self.figure, border_line_color=None)
        caption(self.figure, title=title)

    def show(self, laser: RealArray, values: RealArray, least: float, headroom: float) -> None:
        falling = np.diff(laser) < 0
        for source, moves in zip(self._sources, (~falling, falling), strict=True):
            drawn = np.append(moves, False) | np.append(False, moves)
            drawn = drawn if moves.any() else np.zeros(len(laser), bool)
            source.data = {"x": laser, "y": np.where(drawn, values, np.nan)}
        for item, moves in zip(self.figure.legend[0].items, (~falling, falling), strict=True):
            item.visible = bool(moves.any())
        stride = round_up(max(np.abs(values).max(initial=0), least) / 10)
        low = np.floor(values.min(initial=0) / stride) * stride
        high = np.ceil(max(values.max(initial=0), least) / stride) * stride
        frame(self.figure.y_range, low, high + headroom * (high - low))


class ScanPanels:
    """The pump's transmission, the signal's power with its steps numbered, and the heating."""

    def __init__(self) -> None:
        self._pump = _Channel("Pump transmission", "share of the input", PUMP, name="transmission")
        self._span = self._pump.figure.x_range
        self._signal = _Channel(
            "Signal output; solitons counted",
            "power in the waveguide (mW)",
            SIGNAL,
            name="signal output",
            x_range=self._span,
        )
        self._heat = _Channel(
            "The resonance's shift by heating", "θ", INK, name="heating", x_range=self._span
        )
        self.figures = [each.figure for each in (self._pump, self._signal, self._heat)]
        self._marks = ColumnDataSource({"x": [], "y": [], "text": []}, name="soliton steps")
        self._signal.figure.text(
            source=self._marks,
            y_offset=-3,
            text_align="center",
            text_color=INK,
            text_font=value(FONT),
            text_font_size="12px",
        )

    def show(self, scan: LaserScan, reach: tuple[float, ...] = ()) -> None:
        """Draw a scan. `reach` names detunings that a scan under way has yet to pass."""
        laser = scan.laser_mhz
        self._pump.show(laser, scan.transmission, least=1.0, headroom=0.2)
        self._signal.show(laser, scan.signal_mw, least=1e-3, headroom=0.2)
        self._heat.show(laser, scan.theta, least=0.01, headroom=0.2)
        low, high = min([laser.min(), *reach]), max([laser.max(), *reach])
        margin = 0.01 * (high - low) or 100.0
        frame(self._span, low - margin, high + margin)
        self._marks.data = _step_labels(scan, _LABEL_ROOM * (high - low))


def _step_labels(scan: LaserScan, room: float) -> dict[str, list[object]]:
    """Number the steps above their middles; where two would touch, the longer one."""
    marks: list[tuple[float, float, str]] = []
    height = 0.08 * scan.signal_mw.max()
    for step in sorted(scan.steps, key=lambda each: each.first - each.last):
        laser, power = (x[step.first : step.last + 1] for x in (scan.laser_mhz, scan.signal_mw))
        x = float(laser.min() + laser.max()) / 2
        distances = np.abs(laser - x)
        y = float(power[distances <= max(room / 2, distances.min())].max())
        if all(abs(x - x0) > room or abs(y - y0) > height for x0, y0, _ in marks):
            marks.append((x, y, str(step.solitons)))
    return {name: [mark[index] for mark in marks] for index, name in enumerate(("x", "y", "text"))}


def plot_scan(scan: LaserScan) -> list[Figure]:
    """Draw the transmission and the signal's power against detuning, and θ if the ring warms.

    Args:
        scan: What `scan_laser` returned.

    Returns:
        A list of bokeh figures.

    Raises:
        ValueError: If an argument is not allowed.
    """
    panels = ScanPanels()
    panels.show(checks.instance("scan", scan, LaserScan))
    figures = panels.figures[: 2 + bool(scan.theta.any())]
    return [caption(figure, scan.run, varied=["detuning"]) for figure in figures]
