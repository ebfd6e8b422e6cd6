"""The tutorials, each with a picture and the question that it answers."""

import base64
import functools
import html
import io
import json
import os
import re
from pathlib import Path

import anywidget
import traitlets

from pdsc_explorer._support.assets import beside
from pdsc_explorer.apps.hosting import NOTEBOOKS_VARIABLE, shipped_notebooks
from pdsc_explorer.apps.standalone.export import export_page
from pdsc_explorer.apps.widgets.browser import explorer_address, notebook_address
from pdsc_explorer.apps.widgets.controls import Text, column
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.plots.ring import GLASS, PUMP_BAND
from pdsc_explorer.plots.theme import NIGHT, PHASE_COLOURS

_STORY_CARD = f"""<li><a class="pdsc-story" target="_blank">
<svg aria-hidden="true" viewBox="-140 -140 280 280" fill="none" style="background: {NIGHT}">
<circle r="100" stroke="{GLASS}" stroke-width="9"/>
<circle r="65" stroke="{PUMP_BAND}" stroke-opacity="0.4" stroke-width="30"/>
<circle cx="-100" r="16" fill="{PHASE_COLOURS["P"]}"/>
<circle cx="100" r="16" fill="{PHASE_COLOURS["N"]}"/></svg>
<b>A crystal in five steps</b>What is a soliton, and why do several keep their distance?</a></li>"""


class Cards(anywidget.AnyWidget):
    """A list of links. The story's opens a page that the browser holds, and so needs no kernel."""

    _esm = beside(__file__, "lessons.js")
    markup = traitlets.Unicode().tag(sync=True)
    story = traitlets.Unicode().tag(sync=True)


@functools.lru_cache(maxsize=1)
def _story(explorer: str) -> str:
    export_page(Cavity(), file := io.BytesIO(), explorer=explorer)
    return file.getvalue().decode()


class LessonsPage:
    """Each card opens a tutorial in a new tab."""

    def __init__(self, shell: Shell) -> None:
        self._shell, self._cards = shell, Cards()
        advice = "To read and change the notebooks' code, start JupyterLab with: pdsc-explorer lab"
        if NOTEBOOKS_VARIABLE not in os.environ:
            advice = f"The links work while the pdsc-explorer command is running. {advice}"
        self.widget = column(self._cards, Text(advice, "pdsc-hint"))

    def set_visible(self, visible: bool) -> None:
        """Write the cards, whose links depend on where the page is."""
        if visible:
            notebooks = sorted(shipped_notebooks().glob("tutorials/*.ipynb"))
            cards = "".join([_STORY_CARD, *map(self._card, notebooks)])
            with self._cards.hold_sync():
                self._cards.markup = f'<ul class="pdsc-lessons">{cards}</ul>'
                self._cards.story = _story(explorer_address(self._shell.browser.location))

    def _card(self, path: Path) -> str:
        notebook = json.loads(path.read_text(encoding="utf-8"))
        title = notebook["metadata"].get("title", path.stem)
        opening = "".join(notebook["cells"][0]["source"]) if notebook["cells"] else ""
        question = re.search(r"\*\*(.+\?)\*\*", opening)
        address = notebook_address(self._shell.browser.location, f"tutorials/{path.name}")
        image = ""
        if (picture := path.parent / "pictures" / f"{path.stem}.png").exists():
            content = base64.b64encode(picture.read_bytes()).decode()
            image = f'<img alt="" src="data:image/png;base64,{content}">'
        return (
            f'<li><a href="{html.escape(address)}" target="_blank">{image}'
            f"<b>{html.escape(title)}</b>{html.escape(question[1]) if question else ''}</a></li>"
        )

    def close(self) -> None:
        """Nothing runs in the background."""
