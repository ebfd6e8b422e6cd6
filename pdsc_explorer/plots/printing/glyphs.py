"""Draw a bokeh figure's glyphs on matplotlib axes, from their own data and styles."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
from bokeh.core.property.vectorization import Field, Value
from matplotlib import colors
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pdsc_explorer.plots.theme import INK

# Points on paper for each pixel on the screen.
_LINE_SCALE, _TEXT_SCALE = 0.6, 0.68
_MARKERS = {"triangle": "^", "inverted_triangle": "v", "square": "s", "diamond": "d", "star": "*"}
_MARKERS |= {"cross": "+", "x": "x", "plus": "P", "hex": "H", "dash": "_", "circle_cross": "P"}
_ONE_SHAPE = ("Line", "Step", "Patch", "VArea")  # their rows are its corners
_BASELINES = {"middle": "center", "alphabetic": "baseline", "top": "top", "hanging": "top"}


class Rows:
    """A glyph's properties, each as one value for each row of its data.

    `known` keeps what the glyphs of one drawing have looked up: properties and colour scales.
    """

    def __init__(self, glyph: Any, data: dict[str, Any], known: dict[Any, Any]) -> None:
        self.glyph, self.kind, self.data, self.known = glyph, type(glyph).__name__, data, known
        self.count = len(next(iter(data.values()), [None]))

    def __getitem__(self, name: str) -> Any:
        if (key := (self.glyph.id, name)) not in self.known:
            self.known[key] = self.glyph.lookup(name).get_value(self.glyph)
        given = self.known[key]
        if not isinstance(given, Field):
            return [given.value if isinstance(given, Value) else given] * self.count
        values = self.data[given.field]
        if hasattr(given.transform, "palette"):
            return colour_scale(given.transform, self.known, values).to_rgba(np.asarray(values))
        return values

    def numbers(self, *names: str) -> list[np.ndarray]:
        """Return some numerical properties."""
        return [np.asarray(self[name], float) for name in names]

    def colours(self, part: str) -> list[Any]:
        """Return the RGBA colours of the "line", the "fill" or the "text"."""
        pairs = zip(self[f"{part}_color"], self[f"{part}_alpha"], strict=True)
        return [rgba(*pair) for pair in islice(pairs, 1 if self.kind in _ONE_SHAPE else None)]

    def stroke(self) -> dict[str, Any]:
        """Return the width and the dashes of the lines."""
        width, dashes = _LINE_SCALE * self["line_width"][0], self["line_dash"][0]
        if isinstance(dashes, str):
            dashes = {"solid": [], "dotted": [2, 4]}.get(dashes, [5, 3])
        pattern = [_LINE_SCALE * length / (width or 1) for length in dashes]
        return {"linewidth": width, "linestyle": (0, pattern) if pattern else "-"}


def rgba(colour: Any, alpha: float | None = 1.0) -> tuple[float, ...]:
    """Return a bokeh colour, or one that is already matplotlib's, at an opacity."""
    if isinstance(colour, str) and colour.startswith("rgb"):
        colour = tuple(float(part) for part in colour.partition("(")[2].rstrip(")").split(","))
    if isinstance(colour, tuple):
        colour = (*np.divide(colour[:3], 255), *colour[3:])
    *shade, own = colors.to_rgba("none" if colour is None else colour)
    return (*shade, own * (1.0 if alpha is None else alpha))


def colour_scale(mapper: Any, known: dict[Any, Any], values: Any = ()) -> ScalarMappable:
    """Return a colour mapper's scale, which its glyphs and its colour bar share."""
    if mapper.id not in known:
        norm = colors.LogNorm if type(mapper).__name__ == "LogColorMapper" else colors.Normalize
        palette = colors.ListedColormap([rgba(colour) for colour in mapper.palette])
        known[mapper.id] = ScalarMappable(norm(mapper.low, mapper.high), palette)
    known[mapper.id].norm.autoscale_None(np.ma.masked_invalid(values))
    return known[mapper.id]


def draw_glyph(axes: Any, rows: Rows) -> Any:
    """Draw a glyph; return what stands for it in a legend, or None."""
    if rows.kind not in _PAINTERS:
        raise ValueError(f"a {rows.kind} glyph has no print form; save this figure as .html")
    return _PAINTERS[rows.kind](axes, rows) if rows.count else None


def _lines(axes: Any, rows: Rows) -> Any:
    many = rows.kind == "MultiLine"
    curves = zip(rows["xs"], rows["ys"], strict=True) if many else [rows.numbers("x", "y")]
    steps = {"before": "steps-pre", "after": "steps-post", "center": "steps-mid"}
    style = rows.stroke() | {"drawstyle": steps.get(getattr(rows.glyph, "mode", ""), "default")}
    shades = rows.colours("line")
    for (x, y), colour in zip(curves, shades, strict=False):
        axes.plot(x, y, color=colour, **style)
    return Line2D([], [], color=shades[0] if len(set(shades)) == 1 else INK, **rows.stroke())


def _segments(axes: Any, rows: Rows) -> Any:
    ends = np.column_stack(rows.numbers("x0", "y0", "x1", "y1")).reshape(-1, 2, 2)
    axes.add_collection(LineCollection(list(ends), colors=rows.colours("line"), **rows.stroke()))
    return Line2D([], [], color=rows.colours("line")[0], **rows.stroke())


def _rules(axes: Any, rows: Rows) -> Any:
    draw, name = (axes.axhline, "y") if rows.kind == "HSpan" else (axes.axvline, "x")
    lines = zip(rows[name], rows.colours("line"), strict=True)
    return [draw(place, color=colour, **rows.stroke()) for place, colour in lines][-1]


def _markers(axes: Any, rows: Rows) -> Any:
    fills, edges, shapes = rows.colours("fill"), rows.colours("line"), np.array(rows["marker"])
    x, y, sizes = rows.numbers("x", "y", "size")
    for shape in dict.fromkeys(shapes):
        chosen = shapes == shape
        style = {"facecolors": np.array(fills)[chosen], "linewidths": rows.stroke()["linewidth"]}
        if _MARKERS.get(shape) in ("+", "x", "_"):  # these have no inside
            style["facecolors"] = np.array(edges)[chosen]
        else:
            style["edgecolors"] = np.array(edges)[chosen]
        areas = (_LINE_SCALE * sizes[chosen]) ** 2
        drawn = axes.scatter(x[chosen], y[chosen], areas, marker=_MARKERS.get(shape, "o"), **style)
    return drawn


def _outlines(rows: Rows) -> list[Any]:
    """Return the (x, y) corners of each filled shape."""
    match rows.kind:
        case "Patch":
            return [rows.numbers("x", "y")]
        case "Patches":
            return list(zip(rows["xs"], rows["ys"], strict=True))
        case "VArea":
            x, low, high = rows.numbers("x", "y1", "y2")
            return [(np.append(x, x[::-1]), np.append(low, high[::-1]))]
        case "Circle":
            turn = np.exp(2j * np.pi * np.arange(90) / 90)
            discs = zip(*rows.numbers("x", "y", "radius"), strict=True)
            return [(x + radius * turn.real, y + radius * turn.imag) for x, y, radius in discs]
        case "Quad":
            sides = rows.numbers("left", "right", "bottom", "top")
        case "VBar":
            x, width, bottom, top = rows.numbers("x", "width", "bottom", "top")
            sides = [x - width / 2, x + width / 2, bottom, top]
        case "HBar":
            y, height, left, right = rows.numbers("y", "height", "left", "right")
            sides = [left, right, y - height / 2, y + height / 2]
        case _:
            x, y, width, height = rows.numbers("x", "y", "width", "height")
            sides = [x - width / 2, x + width / 2, y - height / 2, y + height / 2]
    return [([a, b, b, a], [c, c, d, d]) for a, b, c, d in zip(*sides, strict=True)]


def _shapes(axes: Any, rows: Rows) -> Any:
    style: dict[str, Any] = {"facecolor": rows.colours("fill"), "edgecolor": ["none"]}
    if hasattr(rows.glyph, "line_color"):
        style |= {"edgecolor": rows.colours("line"), **rows.stroke()}
    axes.add_collection(
        PolyCollection([np.column_stack(each) for each in _outlines(rows)], **style)
    )
    return Patch(facecolor=style["facecolor"][0], edgecolor=style["edgecolor"][0], linewidth=0.5)


def _images(axes: Any, rows: Rows) -> None:
    for image, x, y, width, height in zip(
        rows["image"], *rows.numbers("x", "y", "dw", "dh"), strict=True
    ):
        if rows.kind == "ImageRGBA":
            pixels = np.array(image).view(np.uint8).reshape(*np.shape(image)[:2], 4)
        else:
            scale = colour_scale(rows.glyph.color_mapper, rows.known, image)
            pixels = scale.to_rgba(np.asarray(image), bytes=True)
        # A live map keeps empty rows for what is yet to come.
        if len(filled := np.flatnonzero(pixels[..., 3].any(axis=1))):
            first, last = filled[0], filled[-1] + 1
            extent = x, x + width, *(y + height * np.array([first, last]) / len(pixels))
            axes.imshow(pixels[first:last], extent=extent, origin="lower", aspect="auto")


def _texts(axes: Any, rows: Rows) -> None:
    names = (
        "x",
        "y",
        "text",
        "x_offset",
        "y_offset",
        "text_font_size",
        "text_align",
        "text_baseline",
        "angle",
    )
    for colour, x, y, text, right, down, size, across, up, angle in zip(
        rows.colours("text"), *(rows[name] for name in names), strict=True
    ):
        points = float(size[:-2]) * _TEXT_SCALE if size[-2:] in ("px", "pt") else None
        axes.annotate(
            str(text),
            (x, y),
            (_LINE_SCALE * right, -_LINE_SCALE * down),
            textcoords="offset points",
            color=colour,
            fontsize=points,
            ha=across,
            va=_BASELINES.get(up, "bottom"),
            rotation=np.degrees(angle),
            parse_math=False,
        )


_PAINTERS: dict[str, Callable[[Any, Rows], Any]] = {
    **dict.fromkeys(["Line", "MultiLine", "Step"], _lines),
    **dict.fromkeys(
        ["Patch", "Patches", "VArea", "Quad", "VBar", "HBar", "Rect", "Circle"], _shapes
    ),
    **dict.fromkeys(["HSpan", "VSpan"], _rules),
    **dict.fromkeys(["Image", "ImageRGBA"], _images),
    "Segment": _segments,
    "Scatter": _markers,
    "Text": _texts,
}
