"""Save a figure as standalone HTML, PNG or SVG."""

import base64
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bokeh.embed import file_html, json_item
from bokeh.resources import INLINE
from bokeh.util.paths import static_path

from pdsc_explorer.files.streams import writing
from pdsc_explorer.model import checks
from pdsc_explorer.plots.theme import Figure

FORMATS = ("png", "svg", "html")
PICTURE_SCRIPT = Path(__file__).with_name("picture.js").read_text(encoding="utf-8")
BOKEH_SCRIPT = static_path() / "js" / "bokeh.min.js"
#: Without these, Chromium calls home as it starts.
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def find_chromium() -> str | None:
    """Return the browser named by PDSC_EXPLORER_CHROMIUM, or a Chromium or Chrome on PATH."""
    chosen = os.environ.get("PDSC_EXPLORER_CHROMIUM")
    names = [chosen] if chosen else ["chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def restyled(figure: Figure, **properties: Any) -> Iterator[Figure]:
    """Change some of a figure's properties while it is being embedded."""
    document = figure.document
    before = {name: getattr(figure, name) for name in properties}
    figure.update(**properties)
    try:
        yield figure
    finally:
        # Embedding leaves it in a new document, which would lock out figures that share a range.
        if document is None and figure.document is not None:
            figure.document.remove_root(figure)
        figure.update(**before)


def standalone_html(figure: Figure) -> str:
    """Return a page that shows the figure, with zoom and hover, and needs no network."""
    with restyled(figure):
        return file_html(figure, INLINE, title="pdsc-explorer")


def picture_item(figure: Figure) -> Any:
    """Return what `picture.js` needs to draw the figure."""
    with restyled(figure, output_backend="svg", sizing_mode="fixed", toolbar_location=None):
        return json_item(figure)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure as .html, .png or .svg. The last two need Playwright and Chromium."""
    kind = checks.choice("the file's ending", Path(path).suffix.lower().lstrip("."), FORMATS)
    if kind == "html":
        content = standalone_html(figure).encode()
    else:
        # Playwright refuses to run on a thread that has an event loop, as a notebook's does.
        with ThreadPoolExecutor(1) as thread:
            content = thread.submit(_draw_in_browser, picture_item(figure), kind).result()
    with writing(path) as file:
        file.write(content)


def _draw_in_browser(item: Any, kind: str) -> bytes:
    advice = (
        "PNG and SVG are drawn by a browser: install the 'pictures' extra and Chromium (on PATH, "
        "or named by PDSC_EXPLORER_CHROMIUM). HTML needs neither, nor do the apps' own downloads."
    )
    try:
        from playwright.sync_api import sync_playwright
    except ImportError as error:
        raise RuntimeError(advice) from error
    if not (chromium := find_chromium()):
        raise RuntimeError(advice)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM).new_page()
        page.add_script_tag(path=BOKEH_SCRIPT)
        page.add_script_tag(content=PICTURE_SCRIPT)
        draw = """async ([item, kind]) => {
            const reader = new FileReader();
            reader.readAsDataURL(await renderPicture(Bokeh, item, kind));
            await new Promise((done) => (reader.onload = done));
            return reader.result.split(",").pop();
        }"""
        return base64.b64decode(page.evaluate(draw, [item, kind]))
