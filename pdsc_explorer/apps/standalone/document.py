"""Put the page together: its markup, its styles, its scripts and the numbers that they run on."""

import base64
import html
import json
import re
from collections.abc import Sequence
from string import Template
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import ArrayLike

from pdsc_explorer._support.assets import beside
from pdsc_explorer._support.version import __version__
from pdsc_explorer._support.wording import counted, listed
from pdsc_explorer.analysis import solitons
from pdsc_explorer.apps.slider_ends import SLIDER_WORDS
from pdsc_explorer.apps.standalone.limits import numerics, slider_ranges
from pdsc_explorer.apps.standalone.story import Story
from pdsc_explorer.apps.tabs import PAGES, TITLE
from pdsc_explorer.apps.widgets import __file__ as widgets_folder
from pdsc_explorer.apps.widgets.plain import for_page
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.effects import SHIFTS
from pdsc_explorer.model.equations import linear_symbol, signal_scale
from pdsc_explorer.model.grid import FIELDS, wavenumbers
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.plots import ring, theme
from pdsc_explorer.plots.combs import USUAL_TOPS, lines_to_show
from pdsc_explorer.plots.maps import PALETTES, colour_table

#: Each imports only from those before it, so that they can stand in one script.
SCRIPTS = ("fourier", "stepper", "run", "pulses", "ring", "pictures", "handles", "story", "page")
_COLOURS = {
    "night": theme.NIGHT,
    "glass": ring.GLASS,
    "caption": ring.CAPTION,
    "band": ring.PUMP_BAND,
    "plus": theme.PHASE_COLOURS["P"],
    "minus": theme.PHASE_COLOURS["N"],
    **theme.FIELD_COLOURS,
}
_SLIDER = """<div class="slider" id="{name}"><label for="{name}-range">{label}</label>
<span class="value" aria-hidden="true"></span><small id="{name}-hint">{hint}</small>
<input type="range" id="{name}-range" name="{name}" min="{0.low}" max="{0.high}" step="{0.step}"
 aria-describedby="{name}-hint" autocomplete="off"></div>"""


def page_html(
    cavities: Sequence[Cavity],
    start: State,
    story: Story | None,
    link: dict[str, Any],
    device: Device | None,
) -> str:
    """Return the page of the first of some cavities, whose sliders reach all the others."""
    cavity, name = cavities[0], device.name if device else ""
    setup = _setup(cavity, start) | {"story": story and story.plan(), "link": link}
    ranges = slider_ranges(cavities, start.points)
    scripts = beside(__file__, *(f"{each}.js" for each in SCRIPTS))
    opening = f'<p class="summary">{PAGES["explorer"].summary}</p>'
    is_local = urlsplit(link["address"]).hostname in ("127.0.0.1", "localhost")
    if story:
        opening = Template(beside(__file__, "story.html")).substitute(
            threshold=f"{story.threshold:.3g}"
        )
    return Template(beside(__file__, "page.html")).substitute(
        title=html.escape(f"{TITLE}: {name}" if name else TITLE),
        version=__version__,
        colours=" ".join(f"--{key}: {colour};" for key, colour in _COLOURS.items()),
        style=beside(widgets_folder, "colours.css") + beside(__file__, "page.css"),
        opening=opening,
        sliders="".join(
            _SLIDER.format(ranges[key], name=key, label=label, hint=hint)
            for key, (label, hint) in SLIDER_WORDS.items()
        ),
        combs="".join(_comb(field) for field in FIELDS),
        maps="".join(_map(cavity, field) for field in FIELDS),
        needs=" (needs pdsc-explorer running on your computer)" if is_local else "",
        cavity=html.escape(_description(cavity)),
        # With no "<", a user's text cannot end the element.
        setup=json.dumps(setup, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        script=re.sub(r"^import .*\n", "", scripts, flags=re.M),
    )


def _setup(cavity: Cavity, start: State) -> dict[str, Any]:
    symbol = linear_symbol(cavity, wavenumbers(cavity.round_trip, start.points))
    fields = np.stack([start.signal, start.pump], axis=1)
    return {
        "cavity": {name: getattr(cavity, name) for name in PARAMETERS},
        "sliders": {name: getattr(cavity, name) for name in SLIDER_WORDS},
        "rates": _packed(symbol.imag.T),
        "start": _packed(fields.view(float)),
        "numerics": numerics(cavity, start),
        "pulses": {
            "floor": solitons.SHARE_OF_SCALE * signal_scale(cavity),
            "share_of_tallest": solitons.SHARE_OF_TALLEST,
            "duty": solitons.LARGEST_DUTY,
            "least_taper": solitons.LEAST_TAPER,
            "near_top": solitons.NEAR_TOP,
        },
        "look": {
            "bright": ring.lit_amplitudes(cavity).tolist(),
            "reach": lines_to_show(cavity),
            "usual_tops": USUAL_TOPS,
            "palettes": [_pixels(PALETTES[field]) for field in FIELDS],
        },
    }


def _packed(values: ArrayLike) -> str:
    """Return numbers as text. Single precision is far finer than the stepper's error."""
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def _pixels(palette: Sequence[str]) -> str:
    return base64.b64encode(colour_table(palette).tobytes()).decode()


def _description(cavity: Cavity) -> str:
    """Say how a cavity differs from the paper's, beyond its sliders."""
    differences = [
        f"{counted(len(value), 'shifted mode')} in the {name.partition('_')[0]}"
        if name in SHIFTS
        else f"{for_page(name)} = {value:.4g}"
        for name, value in cavity.differences(Cavity()).items()
        if name not in SLIDER_WORDS
    ]
    return f", for a ring with {listed(differences, last=' and ')}" if differences else ""


def _figure(
    name: str, title: str, x_label: str, picture: str, x_ends: Sequence[str] = ("", "")
) -> str:
    """Return a graph's frame. The script fills in its picture and whichever axes change."""
    return (
        f'<figure id="{name}"><figcaption>{title}</figcaption>'
        f'<div class="y">{"<span></span>" * 3}</div>{picture}'
        f'<div class="x"><span>{x_ends[0]}</span>{x_label}<span>{x_ends[1]}</span></div>'
        "</figure>"
    )


def _comb(field: str) -> str:
    key = "dB; odd lines grey" if field == "signal" else "dB"
    title = f"{field.capitalize()} comb <small>{key}</small>"
    picture = (
        f'<svg role="img" aria-label="The power in each line of the {field}" '
        f'preserveAspectRatio="none" style="color: var(--{field})">'
        '<path class="before"/><path class="even"/><path class="odd"/></svg>'
    )
    return _figure(f"{field}-comb", title, "mode", picture)


def _map(cavity: Cavity, field: str) -> str:
    symbol, shades = theme.FIELD_SYMBOLS[field], ", ".join(PALETTES[field][::51])
    title = (
        f'|{symbol}| building up <small>T runs upward</small> <small class="scale">'
        f'<span></span><i style="background: linear-gradient(90deg, {shades})"></i><span></span>'
        "</small>"
    )
    picture = f'<canvas role="img" aria-label="The {field} round the ring, over time"></canvas>'
    end = f"{cavity.round_trip / 2:.3g}"
    return _figure(f"{field}-map", title, "place t", picture, (f"−{end}", end))
