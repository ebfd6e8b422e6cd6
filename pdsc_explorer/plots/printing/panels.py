"""One bokeh figure on one pair of matplotlib axes: its glyphs, scales, legend and colour bar."""

import itertools
import math
import numbers
import re
from typing import Any

import numpy as np
from bokeh import models
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Bbox

from pdsc_explorer.plots.captions import words_for_print
from pdsc_explorer.plots.printing.glyphs import Rows, colour_scale, draw_glyph, rgba
from pdsc_explorer.plots.theme import Figure

# A letter on its own is a symbol, unless it is an "A" that begins a phrase.
_SYMBOL = re.compile(
    r"(?<![\w$'’\\])(?<!phase )(?!A [a-z])([ABCLNPTdgkmqrtδηλ])(?:_([a-z])|(0))?(?![\w$'’])"
)
#: The mean width of a letter, and the height of a row of a legend, in points.
LETTER_WIDTH, _LEGEND_ROW = 3.6, 9.5


def typeset(text: str) -> str:
    r"""Return a label with its symbols in italics; a user's dollar signs stay as they are.

    >>> print(typeset("drift d_c at P = 2, for $5"))
    drift $d_\mathrm{c}$ at $P$ = 2, for \$5
    """

    def italic(found: re.Match[str]) -> str:
        index = found[2] or found[3]
        return f"${found[1]}_\\mathrm{{{index}}}$" if index else f"${found[1]}$"

    return _SYMBOL.sub(italic, text.replace("$", r"\$"))


def draw_glyphs(axes: Any, figure: Figure, known: dict[Any, Any]) -> dict[str, Any]:
    """Draw what is inside a figure's frame; return each renderer's entry for a legend."""
    handles = {
        each.id: draw_glyph(axes, Rows(each.glyph, each.data_source.data, known))
        for each in figure.renderers
        if each.visible and hasattr(each, "glyph")
    }
    for note in [*figure.renderers, *figure.center]:
        if note.visible and (glyph := _as_glyph(note)):
            draw_glyph(axes, Rows(glyph, {}, known))
    for artist in drawn_on(axes):
        artist.set_zorder(1)  # so that, as in bokeh, what comes later lies on top
    return handles


def drawn_on(axes: Any) -> list[Any]:
    """Return the artists that `draw_glyphs` made, in their order."""
    own = {*axes.lines, *axes.collections, *axes.images, *axes.texts}
    return [artist for artist in axes.get_children() if artist in own]


def draw_panel(axes: Any, figure: Figure, width: float) -> float:
    """Draw a figure on axes about `width` points wide; return the height of its legend."""
    for name in "xy":
        if isinstance(getattr(figure, f"{name}_scale"), models.LogScale):
            getattr(axes, f"set_{name}scale")("log")
    known: dict[Any, Any] = {}
    handles = draw_glyphs(axes, figure, known)
    for name in "xy":
        _crop(axes, name, getattr(figure, f"{name}_range"))
        _label(axes, name, getattr(figure, f"{name}axis"))
    if figure.match_aspect:
        axes.set_aspect("equal")
    axes.set_facecolor(rgba(figure.background_fill_color))
    if not any(axis.visible for axis in figure.axis):
        axes.spines[:].set_visible(False)
    for bar in figure.select(models.ColorBar):
        _colour_bar(axes, bar, known, words_for_print(figure)["colours"])
    return _legend(axes, figure, handles, width)


def _as_glyph(note: Any) -> Any:
    """Return the glyph that looks like an annotation, if there is one."""
    if isinstance(note, models.Span) and note.location is not None:
        kind, place = (models.HSpan, "y") if note.dimension == "width" else (models.VSpan, "x")
        names, given = (
            ["line_color", "line_alpha", "line_width", "line_dash"],
            {place: note.location},
        )
    elif isinstance(note, models.Label) and note.x_units == note.y_units == "data":
        kind, given = models.Text, {"text": {"value": note.text}}
        names = ["x", "y", "x_offset", "y_offset", "text_color", "text_font_size", "text_align"]
    else:
        return None
    return kind(**given, **{name: getattr(note, name) for name in names})


def _crop(axes: Any, name: str, shown: Any) -> None:
    """Narrow the screen's range to the data that are within it."""
    set_limits, data = getattr(axes, f"set_{name}lim"), getattr(axes.dataLim, f"interval{name}")
    ends = [shown.start, shown.end]
    if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in ends):
        if isinstance(chosen := getattr(shown, "renderers", None), list) and chosen:
            places = [Rows(each.glyph, each.data_source.data, {})[name] for each in chosen]
            data = np.min(np.concatenate(places)), np.max(np.concatenate(places))
            setattr(axes.dataLim, f"interval{name}", data)
        axes.autoscale(axis=name)
        if getattr(shown, "range_padding", None) == 0 and data[0] < data[1]:
            set_limits(*data)
        return
    window = sorted(ends)
    data = np.clip(data, *window)
    # What is flat, such as a dark ring's pump, keeps its scale: the rest would be rounding.
    if data[1] - data[0] > 1e-3 * np.ptp(window):
        setattr(axes.dataLim, f"interval{name}", data)
        axes.autoscale(axis=name)
        window = list(np.clip(sorted(getattr(axes, f"get_{name}lim")()), *window))
    set_limits(window[::-1] if ends[0] > ends[1] else window)


def _label(axes: Any, name: str, screen_axes: Any) -> None:
    axis = getattr(axes, f"{name}axis")
    if not (screen_axes and screen_axes[0].visible):
        axis.set_visible(False)
        return
    shown = screen_axes[0]
    axis.set_label_text(typeset(shown.axis_label or ""))
    if isinstance(shown.ticker, models.FixedTicker):
        low, high = sorted(axis.get_view_interval())
        ticks = [tick for tick in shown.ticker.ticks if low <= tick <= high]
        words = {float(key): text for key, text in shown.major_label_overrides.items()}
        axis.set_ticks(ticks, [words.get(tick, f"{tick:g}") for tick in ticks], parse_math=False)
        axis.set_ticks([], minor=True)
    elif not isinstance(axis.get_major_locator(), LogLocator):
        whole = getattr(shown.ticker, "min_interval", 0) >= 1
        axis.set_major_locator(
            MaxNLocator("auto" if whole else 6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3)
        )


def _colour_bar(axes: Any, bar: Any, known: dict[Any, Any], label: str) -> None:
    is_precoloured = bar.color_mapper.id not in known
    scale = colour_scale(bar.color_mapper, known)
    # A map's scale leaves out its brief flashes; a pointed end says that they are beyond it.
    top = np.round(255 * np.array(scale.cmap(1.0)))
    is_cut = is_precoloured and any((im.get_array() == top).all(-1).any() for im in axes.images)
    place = axes.inset_axes((1.02, 0, 0.03, 1))
    drawn = axes.figure.colorbar(scale, cax=place, extend="max" if is_cut else "neither")
    drawn.set_label(typeset(bar.title or label))


def make_room_for_text(axes: Any) -> bool:
    """Widen the limits to the labels inside laid-out axes; return whether any two overlap."""
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    boxes = [box for box in boxes if box.overlaps(axes.bbox)]
    if (
        boxes and axes.get_aspect() == "auto" and not axes.images
    ):  # a map ends where its picture does
        needed = Bbox.union([axes.bbox, *(box.padded(6) for box in boxes)])
        (left, bottom), (right, top) = axes.transData.inverted().transform(needed.get_points())
        axes.set(xlim=(left, right), ylim=(bottom, top))
    return any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def _legend(axes: Any, figure: Figure, handles: dict[str, Any], width: float) -> float:
    """Put the legend over the frame, where it hides nothing, less what is not in the picture."""
    entries = {}
    for legend in figure.legend:
        for item in legend.items if legend.visible else ():
            drawn = tuple(filter(None, (handles.get(each.id) for each in item.renderers)))
            if drawn and item.visible and (label := getattr(item.label, "value", None)):
                entries[label] = drawn
    if not entries:
        return 0.0
    lengths = sorted((LETTER_WIDTH * len(label) + 22 for label in entries), reverse=True)
    most = max(1, int((np.cumsum(lengths) <= width).sum()))
    rows = math.ceil(len(entries) / most)
    # The labels go in afterwards, since older matplotlibs drop one that starts with "_".
    key = axes.legend(
        entries.values(),
        ["label"] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=math.ceil(len(entries) / rows),
    )
    for text, label in zip(key.get_texts(), entries, strict=True):
        text.set_text(typeset(label))
    return rows * _LEGEND_ROW
