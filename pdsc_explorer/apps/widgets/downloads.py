"""One menu for all that a page can download."""

import io
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.browser import Browser
from pdsc_explorer.apps.widgets.controls import button, reveal, row, watched
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.plots.captions import caption, words_for_print
from pdsc_explorer.plots.saving import FORMATS, write_figure
from pdsc_explorer.plots.theme import Figure

Write = Callable[[io.BytesIO], Any]
_PICTURE = "Picture: "


class DownloadMenu:
    """A list of files and pictures, a format for the pictures, and a button."""

    def __init__(self, browser: Browser, dispatcher: Dispatcher) -> None:
        self._browser = browser
        self._files: dict[str, tuple[str, Write]] = {}
        self._pictures: dict[str, tuple[Figure, Callable[[], Any]]] = {}
        self._borrowers: set[Figure] = set()  # figures that were given their parameters here
        formats = {kind.upper(): kind for kind in FORMATS}
        self._format = widgets.Dropdown(description="Format", options=formats)
        self._chosen = watched(
            widgets.Dropdown(description="Save"),
            lambda label: reveal(self._format, label in self._pictures),
        )
        download = button("Download", "Save it on this computer", dispatcher.guarded(self._save))
        self.widget = row(self._chosen, self._format, download)

    def add_file(self, label: str, name: str, write: Write) -> None:
        """Offer what `write` puts in a file."""
        self._files[label] = name, write
        self._list()

    def add_pictures(self, view: FigureView, subject: Callable[[], Any]) -> None:
        """Offer each figure of a view.

        `subject` is called first. It brings the figures up to date if need be, and returns the run
        or cavity on show, for those that do not know their parameters.
        """
        for figure in view.figures:
            self._pictures[_PICTURE + (figure.name or figure.title.text).lower()] = figure, subject
        self._list()

    def _list(self) -> None:
        chosen, self._chosen.options = self._chosen.value, [*self._files, *self._pictures]
        self._chosen.value = chosen or self._chosen.options[0]

    def _save(self) -> None:
        label, file = self._chosen.value, io.BytesIO()
        if label in self._files:
            name, write = self._files[label]
            write(file)
        else:
            (figure, subject), kind = self._pictures[label], self._format.value
            name, shown = f"{label.removeprefix(_PICTURE).replace(' ', '-')}.{kind}", subject()
            if figure in self._borrowers or not words_for_print(figure)["parameters"]:
                self._borrowers.add(caption(figure, shown))
            write_figure(figure, file, kind)
        self._browser.download(name, file.getvalue())
