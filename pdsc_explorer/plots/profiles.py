"""One field around the ring."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.patterns import as_signs
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.model.grid import ComplexArray, fast_times
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.theme import (
    FIELD_COLOURS,
    FIELD_SYMBOLS,
    FONT,
    INK,
    Ceiling,
    frame,
    panel_figure,
)

PARTS = ("amplitude", "real part", "phase")
TITLES = {"signal": "Signal A: the solitons", "pump": "Pump B: what feeds them"}


class ProfilePanel:
    """The amplitude, real part or phase of the signal or the pump against fast time."""

    def __init__(self, field: str, **options: object) -> None:
        self.field = checks.choice("field", field, FIELD_SYMBOLS)
        self.figure = panel_figure(TITLES[field], name=f"{field} profile", **options)
        self.source = ColumnDataSource({"x": [], "y": []}, name=f"{field} profile data")
        self._marks = ColumnDataSource({"x": [], "y": [], "text": []})
        self.figure.line("x", "y", source=self.source, color=FIELD_COLOURS[field], line_width=1.5)
        if field == "signal":
            style = {"text_font_size": "13px", "text_color": INK, "text_baseline": "middle"}
            style["text_font"] = value(FONT)
            self.figure.text("x", "y", "text", source=self._marks, x_offset=5, **style)
        self._ceiling = Ceiling()
        self._meaning = ""

    def show(
        self,
        values: ComplexArray,
        round_trip: float,
        *,
        part: str = "amplitude",
        axes: Axes = NORMALIZED,
        solitons: Solitons | None = None,
        least: float = 0.0,
    ) -> None:
        """Draw a field; `solitons` puts a + or a − beside each pulse.

        The axis reaches at least the amplitude `least`, which keeps a dark ring's noise flat.
        """
        symbol = FIELD_SYMBOLS[self.field]
        if checks.choice("part", part, PARTS) == "amplitude":
            heights, label = axes.heights(values), axes.height_label(self.field)
            least = float(axes.heights(least))
        elif part == "real part":
            unit = axes.scales.amplitude if axes.scales else 1
            heights, least = values.real * unit, least * unit
            label = f"Re {symbol}" + (" (√W)" if axes.scales else "")
        else:
            heights, label = np.angle(values), f"phase of {symbol} (rad)"
        if label != self._meaning:
            self._meaning, self._ceiling = label, Ceiling()
            self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = axes.fast_label, label
        if part == "phase":
            bottom, top = np.floor(2 * heights.min()) / 2, np.floor(2 * heights.max() + 1) / 2
        else:
            top = self._ceiling.fit(max(1.05 * float(np.abs(heights).max()), least) or 1)
            bottom = (
                0 if part == "amplitude" or (self.field == "pump" and heights.min() >= 0) else -top
            )
        frame(self.figure.y_range, bottom, top, label)
        edges = axes.fast([-round_trip / 2, round_trip / 2])
        frame(self.figure.x_range, edges[0], edges[1], axes.fast_label)
        times = fast_times(round_trip, len(values))
        self.source.data = {"x": axes.fast(times), "y": heights}
        positions = solitons.positions if solitons else np.empty(0)
        self._marks.data = {
            "x": axes.fast(positions),
            "y": np.interp(positions, times, heights),
            "text": list(as_signs(solitons.pattern) if solitons else ""),
        }
