"""The tutorials, each with a picture and the question that it answers."""

import base64
import html
import json
import os
import re
from pathlib import Path

import ipywidgets as widgets

from pdsc_explorer.apps.hosting import NOTEBOOKS_VARIABLE, shipped_notebooks
from pdsc_explorer.apps.widgets.browser import notebook_address
from pdsc_explorer.apps.widgets.controls import Text, column
from pdsc_explorer.apps.widgets.shell import Shell


class LessonsPage:
    """Each card opens a tutorial in a new tab."""

    def __init__(self, shell: Shell) -> None:
        self._shell, self._cards = shell, widgets.HTML()
        advice = "To read and change their code, start JupyterLab with: pdsc-explorer lab"
        if NOTEBOOKS_VARIABLE not in os.environ:
            advice = f"The links work while the pdsc-explorer command is running. {advice}"
        self.widget = column(self._cards, Text(advice, "pdsc-hint"))

    def set_visible(self, visible: bool) -> None:
        """Write the cards, whose links depend on where the page is."""
        if visible:
            notebooks = sorted(shipped_notebooks().glob("tutorials/*.ipynb"))
            self._cards.value = (
                f'<ul class="pdsc-lessons">{"".join(map(self._card, notebooks))}</ul>'
            )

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
