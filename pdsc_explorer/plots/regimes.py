"""The (P, δ) plane at a glance: where each crystal is stable, and what a run finds elsewhere."""

from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, Legend

from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.units.device import LAB_UNITS, Device
from pdsc_explorer.plots.theme import FONT, INK, frame, panel_figure, style_legend
from pdsc_explorer.steady.homogeneous import threshold
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.regime_maps import RegimeMap

#: What the pages call each kind of regime, in one word.
WORDS = {
    **dict.fromkeys(("below threshold", "growing", "structured pump"), "dark"),
    **dict.fromkeys(("uniform", "domain walls"), "uniform"),
    **dict.fromkeys(("crystal", "ordering", "disturbed", "pulses"), "pulses"),
    "changing": "unsettled",
    "patterned": "ripples",
    "chaotic": "chaos",
    "pursuing": "pursuit",
    "breathing": "breathing",
}
_CRYSTAL, _BELOW_THRESHOLD = "#FFC466", "#D9DCE1"
# Shapes as well as colours, for those who cannot tell the colours apart.
_DOTS = {
    "ripples": ("circle", "#56A8DD"),
    "chaos": ("x", "#8B6FC9"),
    "pulses": ("circle", "#D98200"),
    "pursuit": ("triangle", "#009E73"),
    "breathing": ("diamond", "#D6456B"),
    "uniform": ("square", "#8A9099"),
    "unsettled": ("cross", "#8A9099"),
}
_LEAST_WIDTH = 0.03  # of the map; a narrower stretch of a region has no room for its number


class RegimePanel:
    """Where crystals are stable and where the dark ring is, with a dot for each run from noise.

    Main regions lie over the others, and more solitons over fewer.
    """

    def __init__(self, title: str, **options: Any) -> None:
        self.figure = figure = panel_figure(title, min_border_left=0, **options)
        figure.grid.visible = False
        self._dark = ColumnDataSource({"x": [], "y": []}, name=f"{figure.name} dark")
        dark = figure.patch("x", "y", source=self._dark, color=_BELOW_THRESHOLD, line_color=None)
        self._regions = ColumnDataSource({"xs": [], "ys": []})
        style = {"fill_color": _CRYSTAL, "line_color": "white", "line_width": 1}
        crystals = figure.patches("xs", "ys", source=self._regions, **style)
        keys = [("stable crystal", [crystals]), ("below threshold", [dark])]
        self._dots = {}
        for word, (marker, colour) in _DOTS.items():
            self._dots[word] = ColumnDataSource({"x": [], "y": []}, name=f"{figure.name} {word}")
            size = 3 if marker == "circle" else 4
            dots = figure.scatter(source=self._dots[word], marker=marker, color=colour, size=size)
            keys.append((word, [dots]))
        self._legend = Legend(items=keys, ncols=3, glyph_width=10)
        figure.add_layout(self._legend, "below")
        style_legend(figure, "center", border_line_color=None, label_standoff=3)
        self._legend.update(margin=0, padding=0, spacing=2)
        self._legend.update(title_text_font=FONT, title_text_font_size="10px", title_standoff=1)
        self._names = ColumnDataSource({"x": [], "y": [], "text": []}, name=f"{figure.name} names")
        font = {"text_font": value(FONT), "text_font_size": "12px", "text_font_style": "bold"}
        place = {"text_align": "center", "text_baseline": "middle"}
        names = figure.text(
            "x", "y", "text", source=self._names, text_color="#4A2800", **font, **place
        )
        names.glyph.tags = ["fixed colours"]  # the regions beneath are light in any theme
        self._mark = ColumnDataSource({"x": [], "y": []}, name=f"{figure.name} mark")
        # Hollow, so that it hides no number.
        figure.scatter(source=self._mark, size=17, fill_color=None, line_color=INK, line_width=2)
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

    def mark(self, drive: float, detuning: float) -> bool:
        """Put the mark at a point, and return whether that is on the map; if not, at the edge."""
        x, y = self._inside(*(place := self._plotted(drive, detuning)))
        if self._mark.data != {"x": [x], "y": [y]}:
            self._mark.data = {"x": [x], "y": [y]}
        return bool((x, y) == place)

    def show(
        self,
        diagram: PhaseDiagram,
        regimes: RegimeMap | None = None,
        *,
        device: Device | None = None,
    ) -> None:
        """Draw a diagram over any map of regimes; with a `device`, in mW and MHz."""
        self._device = device
        regions = sorted(diagram.regions, key=lambda region: (region.is_main, region.count))
        outlines = [self._plotted(*region.polygon) for region in regions]
        self._regions.data = {
            "xs": [xs.tolist() for xs, _ in outlines],
            "ys": [ys.tolist() for _, ys in outlines],
        }
        strongest = max(
            (region.drives.max() for region in regions), default=2 * diagram.cavity.drive or 1
        )
        detunings = np.array(diagram.detunings)
        places = _label_places(diagram, regimes.drives[-1] if regimes else strongest)
        x, y = self._plotted(*np.reshape(list(places.values()), (-1, 2)).T)
        self._names.data = {"x": x, "y": y, "text": [str(count) for count in places]}
        labels = ["drive P", "detuning δ"]
        if device:
            labels = [
                f"{LAB_UNITS[n].label.lower()} ({LAB_UNITS[n].unit})" for n in ("drive", "detuning")
            ]
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = labels
        if regimes:
            strongest, detunings = _edges(regimes.drives)[1], _edges(regimes.detunings)
        self._shade_dark(diagram, strongest, detunings)
        self._place_dots(diagram, regimes)
        across, up = self._plotted(np.array([0, strongest]), detunings)
        frame(self.figure.x_range, across[0], across[1], labels[0])
        frame(self.figure.y_range, up[0], up[1], labels[1])

    def _shade_dark(self, diagram: PhaseDiagram, strongest: float, ends: RealArray) -> None:
        detunings = np.linspace(ends[0], ends[1], 60)
        drives = [threshold(diagram.cavity.replace(detuning=x), patterned=True) for x in detunings]
        x, y = self._plotted(
            np.minimum([0, *drives, 0], strongest), np.array([ends[0], *detunings, ends[1]])
        )
        self._dark.data = {"x": x, "y": y}

    def _place_dots(self, diagram: PhaseDiagram, regimes: RegimeMap | None) -> None:
        places: dict[str, list[tuple[float, float]]] = {word: [] for word in _DOTS}
        if regimes:
            for (row, column), kind in np.ndenumerate(regimes.kinds):
                place = regimes.drives.item(column), regimes.detunings.item(row)
                if WORDS.get(kind) in places and not diagram.counts_at(*place):
                    places[WORDS[kind]].append(place)
        self._legend.title = "Each small mark is how one run from noise ended" if regimes else ""
        for item, (word, found) in zip(self._legend.items[2:], places.items(), strict=True):
            x, y = self._plotted(*np.reshape(found, (-1, 2)).T)
            self._dots[word].data, item.visible = {"x": x, "y": y}, bool(found)


def _edges(centres: RealArray) -> RealArray:
    """Return the ends of an axis with room for its first and last dots."""
    half = (centres[1] - centres[0]) / 2
    return np.array([centres[0] - half, centres[-1] + half])


def _label_places(diagram: PhaseDiagram, strongest: float) -> dict[int, tuple[float, float]]:
    """Return a point for each number, in the part of its region that shows.

    It is at the cavity's own δ if there is room, and otherwise as deep inside as can be.
    """
    from scipy.ndimage import distance_transform_edt

    drives = np.linspace(0, strongest, 160)
    detunings = np.linspace(diagram.detunings[0], diagram.detunings[1], 100)
    on_top = np.zeros((len(detunings), len(drives)), int)
    for region in sorted(diagram.regions, key=lambda region: (region.is_main, region.count)):
        low, high = (
            np.interp(detunings, region.detunings, region.drives[:, end], np.nan, np.nan)[:, None]
            for end in (0, -1)
        )
        on_top[(low <= drives) & (drives <= high)] = region.count
    places, own = {}, diagram.cavity.detuning
    own_row = on_top[np.abs(detunings - own).argmin()]
    for count in np.unique(on_top[on_top > 0]).tolist():
        room = distance_transform_edt(np.pad(own_row == count, 1))[1:-1]
        if detunings[0] <= own <= detunings[-1] and 2 * room.max() > _LEAST_WIDTH * len(drives):
            places[count] = (float(drives[room.argmax()]), own)
            continue
        depth = distance_transform_edt(np.pad(on_top == count, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        places[count] = (float(drives[column]), float(detunings[row]))
    return places
