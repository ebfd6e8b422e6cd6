"""Lay figures out at a journal's width, with their letters and parameters."""

import io
import math
import os
import textwrap
from contextlib import nullcontext
from string import ascii_lowercase
from typing import Any

import matplotlib
import matplotlib.figure

from pdsc_explorer._support import checks
from pdsc_explorer._support.paths import writable
from pdsc_explorer.plots.captions import words_for_print
from pdsc_explorer.plots.printing.panels import (
    LETTER_WIDTH,
    draw_panel,
    make_room_for_text,
    typeset,
)
from pdsc_explorer.plots.usual import figures_in

#: The columns of the Physical Review journals, in mm.
WIDTHS = {"single": 86.0, "double": 178.0}
_POINTS_PER_MM = 72 / 25.4
# Both fonts come with matplotlib, so a figure is the same on every machine.
STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.5,
    "axes.xmargin": 0.03,
    "axes.ymargin": 0.07,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{
        f"{axis}tick.major.{key}": x
        for axis in "xy"
        for key, x in {"size": 2.5, "width": 0.5, "pad": 2}.items()
    },
    **{
        f"{axis}tick.minor.{key}": x
        for axis in "xy"
        for key, x in {"size": 1.2, "width": 0.4}.items()
    },
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.3,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.2,
    "savefig.dpi": 600,
    "pdf.fonttype": 42,  # journals refuse matplotlib's usual Type 3 fonts
    "ps.fonttype": 42,
}


class PrintFigure(matplotlib.figure.Figure):
    """A matplotlib figure that keeps the print style when it is saved, and shows in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save as matplotlib does, but at 600 dpi and with fonts that a journal takes."""
        place = writable(fname) if isinstance(fname, str | os.PathLike) else nullcontext(fname)
        with matplotlib.rc_context(STYLE), place as target:
            super().savefig(target, **options)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=150)
        return file.getvalue()


def for_print(
    *figures: Any,
    width: str | float | None = None,
    height: float | None = None,
    columns: int | None = None,
    parameters: bool = True,
) -> PrintFigure:
    """Return figures as one matplotlib figure at a journal's width, to restyle and save.

    Args:
        *figures: Bokeh figures, results, or what `plot` and `show` return.
        width: "single" (86 mm), "double" (178 mm) or millimetres. By default it is single for one
            column of panels, unless their labels would collide.
        height: Of the whole figure, in millimetres; by default it suits the panels.
        columns: Of panels; by default one for up to three figures, and otherwise two.
        parameters: Whether to write P, δ, d, g, L and any that is not the paper's under the panels.

    Returns:
        The figure, with its panels lettered (a), (b), …

    Raises:
        ValueError: If an option is not allowed, or a figure has a glyph that cannot be printed.

    Examples:
        >>> from pdsc_explorer import Cavity, crystal, plots
        >>> figure = for_print(plots.plot_comb(crystal(Cavity(), "PN")))
        >>> figure.axes[0].get_ylabel(), round(figure.get_figwidth() * 25.4)
        ('power (dB)', 86)
    """
    panels = figures_in(figures)
    if columns is None:
        columns = 1 if len(panels) <= 3 or width == "single" else 2
    columns = min(checks.whole_number("columns", columns, at_least=1), len(panels))
    if width is not None:
        return _lay_out(panels, width, height, columns, parameters)[0]
    if columns == 1:
        page, is_crowded = _lay_out(panels, "single", height, columns, parameters)
        if not is_crowded:
            return page
    return _lay_out(panels, "double", height, columns, parameters)[0]


def _lay_out(
    panels: list[Any], width: str | float, height: float | None, columns: int, parameters: bool
) -> tuple[PrintFigure, bool]:
    """Return the figure, and whether labels inside a panel run into each other."""
    if isinstance(width, str):
        width = WIDTHS[checks.choice("width, unless in mm,", width, WIDTHS)]
    across = checks.number("width", width, at_least=25 * columns, at_most=1000) * _POINTS_PER_MM
    words = [words_for_print(panel) for panel in panels]
    shared, own = _split([each["parameters"] if parameters else "" for each in words])
    footer = _wrapped(shared, across)
    rows, each_across = math.ceil(len(panels) / columns), across / columns

    with matplotlib.rc_context(STYLE):
        page = PrintFigure(layout="constrained", dpi=150)
        page.set_layout_engine("constrained", w_pad=0.02, h_pad=0.02, wspace=0.03, hspace=0.03)
        grid = page.add_gridspec(rows, columns)
        frames, extras = [0.0] * rows, [0.0] * rows
        for index, (panel, said) in enumerate(zip(panels, words, strict=True)):
            axes, row = page.add_subplot(grid[index]), index // columns
            legend = draw_panel(axes, panel, each_across - 35)
            letter = f"({ascii_lowercase[index]}) " if 1 < len(panels) <= 26 else ""
            parts = [part for part in (*said["title"].split(", "), *own[index]) if part]
            title = _wrapped(parts, each_across - 45)
            lines = len((letter + title).splitlines())
            axes.set_title(letter + typeset(title), loc="left", pad=3 + legend)
            # A round picture alone fills the width; beside others it fits their height.
            is_round = panel.match_aspect and len(panels) == 1
            frames[row] = max(
                frames[row], each_across - 3 if is_round else min(max(0.5 * each_across, 70), 200)
            )
            extras[row] = max(extras[row], legend + 11 * lines + (3 if is_round else 28))
        if footer:
            page.supxlabel(typeset(footer), fontsize=7.5)
    down = sum(frames) + sum(extras) + 11 * len(footer.splitlines())
    if height is not None:
        down = checks.number("height", height, at_least=20 * rows, at_most=1000) * _POINTS_PER_MM
    page.set_size_inches(across / 72, down / 72)
    if not any(axes.texts and axes.get_aspect() == "auto" for axes in page.axes):
        return page, False
    with matplotlib.rc_context(STYLE):
        page.draw_without_rendering()
    return page, sum(map(make_room_for_text, page.axes)) > 0


def _split(lines: list[str]) -> tuple[list[str], list[list[str]]]:
    """Return the parameters that the panels share, and those that are each one's own."""
    lists = [line.split(", ") if line else [] for line in lines]
    given = [each for each in lists if each] or [[]]
    shared = [item for item in given[0] if all(item in each for each in given)]
    return shared, [[item for item in each if item not in shared] for each in lists]


def _wrapped(items: list[str], width: float) -> str:
    """Join items with commas, in lines of about `width` points; only a long item is broken."""
    most = int(width / LETTER_WIDTH)
    words = ", ".join(item if len(item) >= most else item.replace(" ", "\0") for item in items)
    return textwrap.fill(words, most, break_on_hyphens=False).replace("\0", " ")
