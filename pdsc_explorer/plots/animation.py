"""Save a run as an animated GIF, in the print form."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.streams import Target, writing
from pdsc_explorer.plots.captions import parameter_line
from pdsc_explorer.plots.printing.page import STYLE, for_print
from pdsc_explorer.plots.printing.panels import draw_glyphs, drawn_on
from pdsc_explorer.plots.profiles import ProfilePanel
from pdsc_explorer.plots.ring import RingPanel
from pdsc_explorer.plots.theme import FIELD_SYMBOLS, Figure

# Typesetting each picture's words would take longer than drawing it.
_ITALICS = str.maketrans("TPδdgL", "𝑇𝑃𝛿𝑑𝑔𝐿")


def save_animation(run: Run, target: Target, *, frames: int = 150, frame_rate: float = 20) -> None:
    """Write the ring, |A| and |B| through a run as an animated GIF.

    Args:
        run: The run.
        target: A path or a binary file.
        frames: The most pictures, up to 2000.
        frame_rate: Pictures a second, up to 50.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    checks.instance("run", run, Run)
    count = min(checks.whole_number("frames", frames, at_least=1, at_most=2000), len(run.times))
    frame_rate = checks.number("frame_rate", frame_rate, above=0, at_most=50)
    chosen = np.linspace(0, len(run.times) - 1, count).round().astype(int)
    with rc_context(STYLE):
        draw = _painter(run, chosen)
        # One palette for all, since colours that change between pictures flicker.
        samples = np.vstack([draw(index)[::2, ::2] for index in chosen[[0, count // 3, -1]]])
        palette = Image.fromarray(samples).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
        shades = np.reshape(palette.getpalette() or [], (-1, 3))
        shades[shades.min(axis=1) > 245] = 255  # the paper must not come out grey
        palette.putpalette(shades.ravel().tolist())
        first, *rest = (
            Image.fromarray(draw(index)).quantize(palette=palette, dither=Image.Dither.NONE)
            for index in chosen
        )
    with writing(target) as file:
        options = {"duration": 1000 / frame_rate, "loop": 0, "optimize": False}
        first.save(file, "GIF", save_all=True, append_images=rest, **options)


def _painter(run: Run, chosen: np.ndarray) -> Callable[[int], np.ndarray]:
    """Draw the axes once, and return a function from a frame's index to its RGB pixels."""
    ring, profiles = RingPanel(), {field: ProfilePanel(field) for field in FIELD_SYMBOLS}
    figures = [ring.figure, *(panel.figure for panel in profiles.values())]
    tops = {field: np.abs(getattr(run, field)[chosen]).max() or 1.0 for field in profiles}

    def show(index: int) -> None:
        cavity, state = run.cavity_at(run.times[index]), run.state(index)
        found = find_solitons(cavity, state)
        ring.show(cavity, np.stack([state.signal, state.pump]), found, bright=tops["signal"] / 2)
        for field, panel in profiles.items():
            panel.show(getattr(state, field), cavity.round_trip, solitons=found)

    # What has its data before any frame is shown does not move, and goes into the background.
    renderers = [each for figure in figures for each in figure.renderers]
    for renderer in renderers:
        renderer.visible = any(map(len, renderer.data_source.data.values()))
    show(chosen[-1])
    page = _page(figures, list(tops.values()))
    setting, clock = (
        page.supxlabel("P", x=0.01, ha="left", size=8.5),
        page.suptitle("T", x=0.01, ha="left", size=9.5),
    )
    canvas = FigureCanvasAgg(page)
    page.get_layout_engine().execute(page)
    page.set_layout_engine("none")
    setting.set_text("")
    clock.set_text("")
    canvas.draw()
    background = canvas.copy_from_bbox(page.bbox)
    for renderer in renderers:
        renderer.visible = not renderer.visible
    known: dict[Any, Any] = {}

    def draw(index: int) -> np.ndarray:
        show(index)
        canvas.restore_region(background)
        for axes, figure in zip(page.axes, figures, strict=True):
            for artist in drawn_on(axes):
                artist.remove()
            draw_glyphs(axes, figure, known)
            for artist in drawn_on(axes):
                axes.draw_artist(artist)
        time = run.times[index]
        for text, words in (
            (clock, f"T = {time:.1f}"),
            (setting, parameter_line(run.cavity_at(time))),
        ):
            text.set_text(re.sub(r"\b\w\b", lambda letter: letter[0].translate(_ITALICS), words))
            page.draw_artist(text)
        return np.array(canvas.buffer_rgba())[..., :3]

    return draw


def _page(figures: list[Figure], tops: list[float]) -> Any:
    """Return the ring beside the two profiles, whose scales reach `tops` throughout."""
    page = for_print(figures, columns=1, width=178, height=86)
    grid = page.add_gridspec(2, 2, width_ratios=(2, 2.6))
    for axes, place in zip(page.axes, (grid[:, 0], grid[0, 1], grid[1, 1]), strict=True):
        axes.set_subplotspec(place)
        axes.set_title("", loc="left")
    for axes, top in zip(page.axes[1:], tops, strict=True):
        axes.set_ylim(0, 1.08 * top)
    return page
