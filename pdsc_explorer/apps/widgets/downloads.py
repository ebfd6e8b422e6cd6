"""Buttons that download files and pictures."""

import functools
import io
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.browser import Browser
from pdsc_explorer.apps.widgets.controls import button, row
from pdsc_explorer.apps.widgets.desk import Desk
from pdsc_explorer.plots.saving import FORMATS, standalone_html


def picture_downloads(
    view: FigureView, browser: Browser, desk: Desk, subject: Callable[[], Any] | None = None
) -> Any:
    """Return controls that save any of a view's figures."""
    names = {(figure.name or figure.title.text).lower(): figure for figure in view.figures}
    chosen = widgets.Dropdown(description="Picture", options=list(names))

    def download(kind: str) -> None:
        figure, name = names[chosen.value], f"{chosen.value.replace(' ', '-')}.{kind}"
        if kind == "html":
            browser.download(name, standalone_html(figure).encode())
        else:
            view.download(figure, name)

    actions = {kind.upper(): desk.guarded(functools.partial(download, kind)) for kind in FORMATS}
    return row(chosen, *(button(kind, f"Save it as {kind}", act) for kind, act in actions.items()))


def file_button(
    label: str, name: str, write: Callable[[io.BytesIO], Any], browser: Browser, desk: Desk
) -> Any:
    """Return a button that downloads what `write` puts in a file."""

    def download() -> None:
        file = io.BytesIO()
        write(file)
        browser.download(name, file.getvalue())

    return button(label, f"Download {name}", desk.guarded(download))
