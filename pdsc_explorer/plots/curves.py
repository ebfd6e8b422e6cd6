"""Any few curves on one pair of axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.theme import Figure, new_figure, series_colour, style_legend

_LABELS = {"drive": "drive P", "detuning": "detuning δ", "walk_off": "walk-off d", "chi2": "g"}


def parameter_label(name: str) -> str:
    """Return the axis label of one of the cavity's parameters."""
    return _LABELS.get(name, name)


def plot_curves(
    title: str,
    x_label: str,
    y_label: str,
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]],
    *,
    dots: bool = False,
    legend: str = "top_left",
    **options: Any,
) -> Figure:
    """Draw {label: (x, y)}. A lone curve gets no legend; `options` go to bokeh's `figure`."""
    figure = new_figure(title, x_label, y_label, **options)
    for index, (label, (xs, ys)) in enumerate(curves.items()):
        x, y = np.asarray(xs, float), np.asarray(ys, float)
        if x.ndim != 1 or x.shape != y.shape:
            raise ValueError(f"curves[{label!r}] must be two rows of numbers of equal length")
        style = {"color": series_colour(index)} | (
            {"legend_label": label} if len(curves) > 1 else {}
        )
        figure.line(x, y, line_width=1.5, **style)
        if dots:
            figure.scatter(x, y, size=6, **style)
    if len(curves) > 1:
        style_legend(figure, legend)
    return figure


def titled(figure: Figure, title: str) -> Figure:
    """Give a figure another title, on the screen and in print, and return it."""
    figure.title.text = title
    return caption(figure, title=title)
