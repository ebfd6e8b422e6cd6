"""Run the tutorials, and make a page of each with its output and its figures.

The notebooks store no figures, since theirs are live widgets. A page is made again only when its
notebook or the package has changed.
"""

import contextlib
import functools
import hashlib
import json
import re
import tempfile
from pathlib import Path
from typing import Any

from plain_markdown import GENERATED, write_page
from sphinx.application import Sphinx

import pdsc_explorer as pdsc
from pdsc_explorer.apps.explorer.lesson import LiveRing
from pdsc_explorer.apps.links import Link
from pdsc_explorer.apps.serving.deferred import run_cell
from pdsc_explorer.apps.streaming.figure_view import FigureView

_DPI = 130
_LIVE_DURATION = 300


def _picture(view: FigureView, path: Path) -> str:
    width = "single" if len(view.figures) == 1 else "double"
    columns = min(view.columns, 2)  # a third leaves no room for the labels
    pdsc.plots.for_print(view, width=width, columns=columns).savefig(path, dpi=_DPI)
    titles = "; ".join(figure.title.text for figure in view.figures)
    return f"![{re.sub(r'[][|*_]', ' ', titles)}]({path.name})"


def _output(printed: str, value: Any, picture: Path) -> list[str]:
    views = [value] if isinstance(value, FigureView) else []
    if isinstance(value, pdsc.apps.Knobs):
        settings = ", ".join(f"{x.description}: {x.value}" for x in value.controls.values())
        printed += f"In the notebook these are controls. {settings}\n{value.text}"
        views = [value.view]
    elif isinstance(value, LiveRing):
        value.explorer.live.advance(_LIVE_DURATION)
        value.explorer.refresh()
        value.explorer.close()
        printed += f"In the notebook this ring is live. Here it stands at T = {_LIVE_DURATION}."
        views = [value.explorer.pictures.view]
    elif not (views or value is None or isinstance(value, Link)):
        printed += repr(value)
    text = [f"```text\n{printed.rstrip()}\n```"] if printed else []
    return text + [_picture(view, picture) for view in views if view.figures]


def _page(folder: Path, notebook: Path) -> str:
    parts: list[str] = []
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for number, cell in enumerate(json.loads(notebook.read_text("utf-8"))["cells"]):
            source = "".join(cell["source"])
            if cell["cell_type"] == "markdown":
                parts.append(re.sub(r"\]\(([\w-]+)\.ipynb\)", r"](\1.md)", source))
            else:
                picture = folder / f"{notebook.stem}-{number}.png"
                parts += [f"```python\n{source}\n```", *_output(*run_cell(source, names), picture)]
    return "\n\n".join(parts)


def _stamp(notebook: Path) -> str:
    sources = [notebook, Path(__file__), *sorted(Path(pdsc.__file__).parent.rglob("*.py"))]
    return f"<!-- {hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()} -->"


def _is_current(page: Path, notebook: Path) -> bool:
    return page.exists() and page.read_text("utf-8").endswith(_stamp(notebook))


def _write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, GENERATED)
    folder.mkdir(exist_ok=True)
    # The paper's comes first, since it takes longest.
    notebooks = sorted(Path(app.srcdir).parent.glob("notebooks/tutorials/*.ipynb"), reverse=True)
    stale = [each for each in notebooks if not _is_current(folder / f"{each.stem}.md", each)]
    for index, page in pdsc.dynamics.run_tasks(functools.partial(_page, folder), stale):
        if isinstance(page, pdsc.dynamics.TaskFailure):
            raise RuntimeError(f"{stale[index].name} failed: {page.reason}")
        write_page(app, f"{stale[index].stem}.md", f"{page}\n\n{_stamp(stale[index])}")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_pages)
