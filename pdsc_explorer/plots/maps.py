"""Space–time maps: one field around the ring, row after row of slow time."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, FixedTicker, LinearColorMapper
from bokeh.palettes import Inferno256, Viridis256
from numpy.typing import NDArray

from pdsc_explorer._support import checks
from pdsc_explorer.dynamics.live.history import History, elapsed_at, share_of
from pdsc_explorer.model.grid import FIELDS, ComplexArray, RealArray
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.theme import (
    FIELD_SYMBOLS,
    FONT,
    NIGHT,
    Ceiling,
    frame,
    panel_figure,
    round_up,
)

PALETTES = {"signal": Inferno256, "pump": Viridis256}
_MOST_COLUMNS = 512


def colour_table(palette: Sequence[str]) -> NDArray[np.uint32]:
    """Return a palette as packed RGBA pixels."""
    return np.frombuffer(
        b"".join(bytes.fromhex(f"{colour[1:]}ff") for colour in palette), np.uint32
    )


def narrowed(heights: RealArray, columns: int = _MOST_COLUMNS) -> RealArray:
    """Return a row of pixels, each the tallest of its samples so no pulse is lost."""
    return np.maximum.reduceat(heights, np.arange(columns) * len(heights) // columns)


class SpaceTimeMap:
    """A picture with evenly spaced rows, the newest on top, that can scroll as frames arrive.

    The source's `rows_added` counts the rows that have scrolled in, so that a live view can send
    those alone.
    """

    _TITLE = "{} lately, newest on top"

    def __init__(self, field: str, rows: int = 240, **options: object) -> None:
        self.field = checks.choice("field", field, FIELD_SYMBOLS)
        self.rows = rows
        self.figure = panel_figure("", **({"name": f"{field} map"} | options))
        self.figure.grid.visible = False
        self.source = ColumnDataSource(
            {"image": [np.zeros((1, 1), np.uint32)]}
            | {key: np.ones(1) for key in ("x", "y", "dw", "dh", "rows_added")},
            name=f"{self.figure.name} data",
        )
        self.figure.image_rgba("image", "x", "y", "dw", "dh", source=self.source)
        self._mapper = LinearColorMapper(PALETTES[field], low=0, high=1)
        bar = ColorBar(color_mapper=self._mapper, width=8, padding=2, label_standoff=3)
        bar.update(
            major_label_text_font=FONT,
            major_label_text_font_size="10px",
            major_tick_line_color=None,
        )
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
        self._ceiling = Ceiling()
        self.figure.title.text = self._TITLE.format(axes.height_label(self.field))
        caption(self.figure, colours=axes.height_label(self.field))
        self.figure.xaxis.axis_label = axes.fast_label
        self.figure.yaxis.axis_label = axes.slow_label

    def add(self, time: float, values: ComplexArray) -> None:
        """Fill every row up to a slow time with a field. Call `draw` afterwards."""
        filled = int(np.floor((time - self._begin) / self._interval + 1e-6)) + 1
        new = min(filled - self._filled, self.rows)
        if new > 0:
            self._heights[:-new] = self._heights[new:]
            self._heights[-new:] = narrowed(self._axes.heights(values), self._heights.shape[1])
            self._filled = filled

    def draw(self, least: float = 0.0) -> None:
        """Colour the new rows; or all of them, if the colour scale has to change.

        The scale reaches at least the amplitude `least`, which keeps a dark ring's noise dark.
        """
        if not self._filled or self._filled == self._painted:
            return
        # The scale suits most of the lit rows, so that one flash does not darken the rest.
        tops = self._heights[-min(self._filled, self.rows) :].max(axis=1)
        lit = np.sort(tops[tops >= 0.02 * tops.max()])
        top = self._ceiling.fit(float(max(lit[int(0.95 * len(lit))], self._axes.heights(least))))
        new = self.rows
        if self._painted and top == self._mapper.high:
            new = min(self._filled - self._painted, self.rows)
        self._mapper.high, self._painted = top, self._filled
        fresh = self._heights[-new:]
        shades = np.minimum(np.nan_to_num(fresh) * (255 / top), 255).astype(np.uint8)
        self._pixels[:-new] = self._pixels[new:]
        self._pixels[-new:] = np.where(np.isnan(fresh), 0, self._colours[shades])
        self._rows_added += new

        axes = self._axes
        bottom, height = self._place_rows()
        # A pixel is centred on its sample.
        left = -self._round_trip * (0.5 + 0.5 / self._points)
        self.source.data = {
            "image": [self._pixels],
            "x": axes.fast([left]),
            "y": np.array([bottom]),
            "dw": axes.fast([self._round_trip]),
            "dh": np.array([height]),
            "rows_added": np.array([float(self._rows_added)]),
        }
        edges = axes.fast([-self._round_trip / 2, self._round_trip / 2])
        frame(self.figure.x_range, edges[0], edges[1], axes.fast_label)

    def _place_rows(self) -> tuple[float, float]:
        """Frame the axis of slow time, and return the image's bottom and height on it."""
        axes, span = self._axes, self.rows * self._interval
        upper = self._begin + (self._filled - 0.5) * self._interval
        shown = axes.slow(np.array([0, span]) + max(upper - span, self._begin))
        meaning = f"{axes.slow_label} {self._begin} {span}"
        frame(self.figure.y_range, shown[0], shown[1], meaning)
        return float(axes.slow(upper - span)), float(axes.slow(span))


class WholeRunMap(SpaceTimeMap):
    """A run from its first moment. The axis runs from 0 to 1 by `share_of`, labelled in time."""

    _TITLE = "{} building up"

    def __init__(self, field: str, **options: object) -> None:
        super().__init__(field, 300, name=f"{field} run", **options)
        self.figure.background_fill_color = NIGHT
        self.figure.yaxis.ticker = FixedTicker(ticks=[])
        self._cursor = ColumnDataSource({"y": []}, name=f"{field} run cursor")
        self.figure.hspan("y", source=self._cursor, line_color="#56B4E9", line_width=2)
        self._layout: object = None
        self._span = self._start = self._latest = 0.0

    def time_at(self, height: float) -> float:
        """Return the slow time at a height on the picture."""
        return self._start + float(elapsed_at(height, self._span))

    def show(
        self,
        history: History,
        span: float,
        axes: Axes = NORMALIZED,
        *,
        cursor: float | None = None,
        least: float = 0.0,
    ) -> None:
        """Draw a history, with room for at least `span` units of T and a line at `cursor`."""
        last, self._start = history.moments[-1], history.begin
        elapsed, round_trip = last.time - history.begin, last.cavity.round_trip
        span = round_up(max(span, elapsed))
        layout = (history, span, round_trip, axes)
        if layout != self._layout or last.time < self._latest:
            self._layout, self._span = layout, span
            self._row_times = history.begin + elapsed_at(np.arange(self.rows) / self.rows, span)
            self.clear(0, 1, round_trip, _MOST_COLUMNS // 2, axes)
            self._label_times()
            self._varied: set[str] = set()
        self._latest = last.time
        for row in range(self._filled, int(np.searchsorted(self._row_times, last.time, "right"))):
            moment = history.at(self._row_times[row])
            self.add(row, moment.frame.fields[FIELDS.index(self.field)])
            self._varied.update(moment.cavity.differences(history.moments[0].cavity))
        caption(self.figure, last.cavity, varied=self._varied)
        self.draw(least)
        heights = [] if cursor is None else [float(share_of(cursor - history.begin, span))]
        if heights != self._cursor.data["y"]:
            self._cursor.data = {"y": heights}

    def _label_times(self) -> None:
        """Label round times that are far enough apart to read."""
        self.figure.yaxis.axis_label = f"{self._axes.slow_label}, compressed"
        unit = float(self._axes.slow(1.0))
        labels, free = {}, 0.0
        for share in np.linspace(0, 1, 200):
            earliest = self.time_at(share) * unit
            step = round_up(
                (self.time_at(share + 0.06) - self.time_at(share)) * unit or 1, (1, 2, 5)
            )
            value = np.ceil(earliest / step) * step
            height = float(share_of(max(value / unit - self._start, 0), self._span))
            if share >= free and height <= 1:
                labels[height], free = f"{value:.8g}", height + 0.13
        self.figure.yaxis.ticker.ticks = list(labels)
        self.figure.yaxis.major_label_overrides = labels

    def _place_rows(self) -> tuple[float, float]:
        frame(self.figure.y_range, 0, 1)
        return self._filled / self.rows - 1, 1.0
