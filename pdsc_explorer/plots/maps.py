"""Space–time maps: one field around the ring, row after row of slow time."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, LinearColorMapper
from bokeh.palettes import Inferno256, Viridis256
from numpy.typing import NDArray

from pdsc_explorer.model import checks
from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.theme import FIELD_SYMBOLS, Ceiling, frame, panel_figure

PALETTES = {"signal": Inferno256, "pump": Viridis256}
_MOST_COLUMNS = 512


def colour_table(palette: Sequence[str]) -> NDArray[np.uint32]:
    """Return a palette as packed RGBA pixels."""
    return np.frombuffer(
        b"".join(bytes.fromhex(f"{colour[1:]}ff") for colour in palette), np.uint32
    )


def narrowed(heights: RealArray) -> RealArray:
    """Return a row of at most 512 pixels, each the tallest of its samples so no pulse is lost."""
    if len(heights) <= _MOST_COLUMNS:
        return heights
    return np.maximum.reduceat(heights, np.arange(_MOST_COLUMNS) * len(heights) // _MOST_COLUMNS)


class SpaceTimeMap:
    """A picture with evenly spaced rows, the newest on top, that can scroll as frames arrive.

    The source's `rows_added` counts the rows that have scrolled in, so that a live view can send
    those alone.
    """

    def __init__(self, field: str, rows: int = 240, **options: object) -> None:
        self.field = checks.choice("field", field, FIELD_SYMBOLS)
        self.rows = rows
        self.figure = panel_figure("", name=f"{field} map", **options)
        self.figure.grid.visible = False
        self.source = ColumnDataSource(
            {"image": [np.zeros((1, 1), np.uint32)]}
            | {key: np.ones(1) for key in ("x", "y", "dw", "dh", "rows_added")},
            name=f"{field} map data",
        )
        self.figure.image_rgba("image", "x", "y", "dw", "dh", source=self.source)
        self._mapper = LinearColorMapper(PALETTES[field], low=0, high=1)
        bar = ColorBar(color_mapper=self._mapper, width=8, padding=2, label_standoff=3)
        bar.update(major_label_text_font_size="10px", major_tick_line_color=None)
        self.figure.add_layout(bar, "right")
        self._colours = colour_table(PALETTES[field])
        self._rows_added = 0
        self.clear(0.0, 1.0, 1.0, 1)

    def clear(
        self, begin: float, interval: float, round_trip: float, points: int, axes: Axes = NORMALIZED
    ) -> None:
        """Start an empty map, whose first row will be at slow time `begin`."""
        self._begin, self._interval, self._round_trip, self._axes = (
            begin,
            interval,
            round_trip,
            axes,
        )
        self._points, self._filled, self._painted = points, 0, 0
        self._heights = np.full((self.rows, min(points, _MOST_COLUMNS)), np.nan, np.float32)
        self._pixels = np.zeros(self._heights.shape, np.uint32)
        self._ceiling = Ceiling(0.1)
        self.figure.title.text = f"History of {axes.height_label(self.field)}, newest on top"
        self.figure.xaxis.axis_label = axes.fast_label
        self.figure.yaxis.axis_label = axes.slow_label

    def add(self, time: float, values: ComplexArray) -> None:
        """Fill every row up to a slow time with a field. Call `draw` afterwards."""
        filled = int(np.floor((time - self._begin) / self._interval + 1e-6)) + 1
        new = min(filled - self._filled, self.rows)
        if new > 0:
            self._heights[:-new] = self._heights[new:]
            self._heights[-new:] = narrowed(self._axes.heights(values))
            self._filled = filled

    def draw(self) -> None:
        """Colour the new rows; or all of them, if the colour scale has to change."""
        if not self._filled or self._filled == self._painted:
            return
        # The scale suits most of the picture, so that one flash does not darken the rest.
        tops = self._heights[-min(self._filled, self.rows) :].max(axis=1)
        top = self._ceiling.fit(float(np.sort(tops)[int(0.95 * len(tops))]))
        new = self.rows
        if self._painted and top == self._mapper.high:
            new = min(self._filled - self._painted, self.rows)
        self._mapper.high, self._painted = top, self._filled
        fresh = self._heights[-new:]
        shades = np.minimum(np.nan_to_num(fresh) * (255 / top), 255).astype(np.uint8)
        self._pixels[:-new] = self._pixels[new:]
        self._pixels[-new:] = np.where(np.isnan(fresh), 0, self._colours[shades])
        self._rows_added += new

        axes, span = self._axes, self.rows * self._interval
        # A pixel is centred on its sample.
        upper = self._begin + (self._filled - 0.5) * self._interval
        left = -self._round_trip * (0.5 + 0.5 / self._points)
        self.source.data = {
            "image": [self._pixels],
            "x": axes.fast([left]),
            "y": axes.slow([upper - span]),
            "dw": axes.fast([self._round_trip]),
            "dh": axes.slow([span]),
            "rows_added": np.array([float(self._rows_added)]),
        }
        shown = axes.slow(np.array([0, span]) + max(upper - span, self._begin))
        meaning = f"{axes.slow_label} {self._begin} {span}"
        frame(self.figure.y_range, shown[0], shown[1], meaning)
        edges = axes.fast([-self._round_trip / 2, self._round_trip / 2])
        frame(self.figure.x_range, edges[0], edges[1], axes.fast_label)
