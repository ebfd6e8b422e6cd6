"""The (P, δ) plane at a glance: where each crystal is stable, and what a run finds elsewhere."""

from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource

from pdsc_explorer.model.units import LAB_UNITS, Device
from pdsc_explorer.plots.theme import FONT, INK, frame, panel_figure
from pdsc_explorer.steady.phases import PhaseDiagram

_CRYSTAL_COLOURS = ("#FFB84D", "#FFDC9E")
# The paper's sliders reach this far, so its map does too.
_LEAST_DETUNINGS = (-3.0, 6.0)


class RegimePanel:
    """Crystals, with more solitons painted over fewer, and a mark for one point."""

    def __init__(self, title: str, **options: Any) -> None:
        self.figure = figure = panel_figure(title, min_border_left=0, **options)
        figure.grid.visible = False
        self._regions = ColumnDataSource({"xs": [], "ys": [], "fill": []})
        figure.patches(
            "xs",
            "ys",
            fill_color="fill",
            line_color="#B36B00",
            line_width=0.6,
            source=self._regions,
        )
        self._names = ColumnDataSource({"x": [], "y": [], "text": []}, name=f"{figure.name} names")
        font = {"text_font": value(FONT), "text_font_size": "12px", "text_font_style": "bold"}
        place = {"text_align": "center", "text_baseline": "middle"}
        names = figure.text(
            "x", "y", "text", source=self._names, text_color="#4A2800", **font, **place
        )
        names.glyph.tags = [
            "fixed colours"
        ]  # they stand on the regions, which are light in any theme
        self._mark = ColumnDataSource({"x": [], "y": []}, name=f"{figure.name} mark")
        figure.scatter(
            "x", "y", source=self._mark, size=10, fill_color=INK, line_color="white", line_width=2
        )
        self._device: Device | None = None

    def _plotted(self, drives: Any, detunings: Any) -> tuple[Any, Any]:
        if not self._device:
            return drives, detunings
        return self._device.to_lab("drive", drives), self._device.to_lab("detuning", detunings)

    def parameters_at(self, x: float, y: float) -> tuple[float, float]:
        """Return the P and the δ of a point of the picture, or of the nearest point inside it."""
        x, y = self._inside(x, y)
        if not self._device:
            return x, y
        return self._device.from_lab("drive", x), self._device.from_lab("detuning", y)

    def _inside(self, x: float, y: float) -> tuple[float, float]:
        across, up = self.figure.x_range, self.figure.y_range
        return float(np.clip(x, across.start, across.end)), float(np.clip(y, up.start, up.end))

    def mark(self, drive: float, detuning: float) -> None:
        """Put the mark at a point; off the map, it waits at the edge."""
        x, y = self._inside(*self._plotted(drive, detuning))
        if self._mark.data != {"x": [x], "y": [y]}:
            self._mark.data = {"x": [x], "y": [y]}

    def show(self, diagram: PhaseDiagram, *, device: Device | None = None) -> None:
        """Draw a diagram; with a `device`, in mW and MHz."""
        self._device = device
        regions = sorted(diagram.regions, key=lambda region: region.count)
        outlines = [self._plotted(*region.polygon) for region in regions]
        self._regions.data = {
            "xs": [xs.tolist() for xs, _ in outlines],
            "ys": [ys.tolist() for _, ys in outlines],
            "fill": [_CRYSTAL_COLOURS[region.count % 2] for region in regions],
        }
        strongest = max(
            (region.drives.max() for region in regions), default=2 * diagram.cavity.drive or 1
        )
        detunings = np.array(diagram.detunings)
        places = _label_places(diagram, strongest)
        x, y = self._plotted(*np.reshape(list(places.values()), (-1, 2)).T)
        self._names.data = {"x": x, "y": y, "text": [str(count) for count in places]}
        labels = ["drive P", "detuning δ"]
        if device:
            labels = [
                f"{LAB_UNITS[n].label.lower()} ({LAB_UNITS[n].unit})" for n in ("drive", "detuning")
            ]
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = labels
        across, up = self._plotted(np.array([0, strongest]), detunings)
        frame(self.figure.x_range, across[0], across[1], labels[0])
        frame(self.figure.y_range, up[0], up[1], labels[1])


def _label_places(diagram: PhaseDiagram, strongest: float) -> dict[int, tuple[float, float]]:
    """Return for each number the point deepest inside the part of its region that shows."""
    from scipy.ndimage import distance_transform_edt

    drives = np.linspace(0, strongest, 160)
    detunings = np.linspace(diagram.detunings[0], diagram.detunings[1], 100)
    on_top = np.zeros((len(detunings), len(drives)), int)
    for region in sorted(diagram.regions, key=lambda region: region.count):
        low, high = (
            np.interp(detunings, region.detunings, region.drives[:, end], np.nan, np.nan)[:, None]
            for end in (0, -1)
        )
        on_top[(low <= drives) & (drives <= high)] = region.count
    places = {}
    for count in np.unique(on_top[on_top > 0]).tolist():
        depth = distance_transform_edt(np.pad(on_top == count, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        places[count] = (float(drives[column]), float(detunings[row]))
    return places
