"""Save a run as an animated GIF."""

import numpy as np
from PIL import Image, ImageDraw

from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.streams import Target, writing
from pdsc_explorer.model import checks
from pdsc_explorer.plots.theme import FAINT, FIELD_COLOURS, FIELD_SYMBOLS, INK, round_up

_WIDTH, _HEIGHT = 640, 400
_LEFT, _RIGHT = 56, 624
_BANDS = {"signal": (36, 186), "pump": (210, 360)}


def save_animation(run: Run, target: Target, *, frames: int = 150, frame_rate: float = 20) -> None:
    """Write |A| and |B| against fast time as a GIF of at most `frames` pictures."""
    checks.instance("run", run, Run)
    count = min(checks.whole_number("frames", frames, at_least=1, at_most=2000), len(run.times))
    frame_rate = checks.number("frame_rate", frame_rate, above=0, at_most=50)
    tops = {field: round_up(max(np.abs(getattr(run, field)).max(), 1e-3)) for field in _BANDS}
    chosen = np.linspace(0, len(run.times) - 1, count).round().astype(int)
    first, *rest = (_picture(run, index, tops) for index in chosen)
    with writing(target) as file:
        first.save(
            file, "GIF", save_all=True, append_images=rest, duration=1000 / frame_rate, loop=0
        )


def _picture(run: Run, index: int, tops: dict[str, float]) -> Image.Image:
    picture = Image.new("P", (_WIDTH, _HEIGHT), "white")
    pen = ImageDraw.Draw(picture)

    def write(x: float, y: float, text: str, anchor: str) -> None:
        pen.text((x, y), text, fill=INK, anchor=anchor, font_size=14)

    time = run.times[index]
    cavity = run.cavity_at(time)
    setting = (
        f"P = {cavity.drive:.3f}    detuning = {cavity.detuning:.3f}    d = {cavity.walk_off:.0f}"
    )
    write(_LEFT, 18, f"T = {time:.1f}", "lm")
    write(_RIGHT, 18, setting, "rm")
    for field, (top, bottom) in _BANDS.items():
        heights = np.abs(getattr(run, field)[index]) / tops[field]
        x = np.linspace(_LEFT, _RIGHT, len(heights), endpoint=False)
        pen.rectangle((_LEFT, top, _RIGHT, bottom), outline=FAINT)
        curve = np.column_stack([x, bottom + heights * (top - bottom)]).ravel().tolist()
        pen.line(curve, fill=FIELD_COLOURS[field], width=2)
        write(_LEFT - 6, top, f"{tops[field]:g}", "rm")
        write(_LEFT - 6, (top + bottom) / 2, f"|{FIELD_SYMBOLS[field]}|", "rm")
        write(_LEFT - 6, bottom, "0", "rm")
    write(_LEFT, 378, f"{-cavity.round_trip / 2:.4g}", "lm")
    write((_LEFT + _RIGHT) / 2, 378, "time within the round trip, t", "mm")
    write(_RIGHT, 378, f"{cavity.round_trip / 2:.4g}", "rm")
    return picture
