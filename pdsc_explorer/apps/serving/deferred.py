"""Run a tutorial's cells after its page has opened, and show each as it finishes.

voila sends no widget until the last cell is done. So `Preparing` makes each cell a call of `later`,
which returns at once. The kernel is then free to draw one cell's figures while the next computes.
"""

import ast
import functools
import html
import io
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import anywidget
import ipywidgets as widgets

_WORKER = ThreadPoolExecutor(1, "pdsc-cells")
_RENDERED = ("jp-RenderedHTMLCommon",)
_LONGEST_WAIT = 60.0  # seconds


class _Waiting(anywidget.AnyWidget):
    """A cell's place until it has run. Changes that are sent while a page loads can be lost."""

    _esm = """export default { render({ model, el }) {
        el.innerHTML = '<p role="status" class="pdsc-computing"><i>Computing…</i></p>';
        model.send({ type: "shown" });
    } };"""

    def __init__(self) -> None:
        super().__init__()
        self.shown = threading.Event()
        self.on_msg(lambda *_: self.shown.set())


def run_cell(source: str, names: dict[str, Any]) -> tuple[str, Any]:
    """Run a cell of plain Python, and return what it prints and the value of its last line."""
    tree, value, printed = ast.parse(source), None, io.StringIO()
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    names["print"] = functools.partial(print, file=printed)  # sys.stdout is every thread's
    exec(compile(tree, "cell", "exec"), names)
    if isinstance(last, ast.Expr):
        value = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
    return printed.getvalue(), value


def later(source: str, names: dict[str, Any]) -> Any:
    """Return the place of a cell's output, and run the cell when it is shown and its turn comes."""
    place = widgets.VBox([waiting := _Waiting()])

    def fill() -> None:
        waiting.shown.wait(_LONGEST_WAIT)
        try:
            printed, value = run_cell(source, names)
        except Exception:
            printed, value = traceback.format_exc(), None
        parts = [widgets.HTML(_as_text(printed))] if printed else []
        if isinstance(value, widgets.Widget):
            parts.append(value)
        elif value is not None:
            table = value._repr_html_() if hasattr(value, "_repr_html_") else None
            parts.append(widgets.HTML(table or _as_text(repr(value)), _dom_classes=_RENDERED))
        place.children = parts

    _WORKER.submit(fill)
    return place


def _as_text(text: str) -> str:
    return f'<pre style="line-height: 1.4; white-space: pre-wrap">{html.escape(text)}</pre>'
