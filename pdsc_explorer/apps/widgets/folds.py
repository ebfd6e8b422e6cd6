"""Panels that are built when they are first opened: in place, or one at a time in a drawer."""

import functools
from collections.abc import Callable
from typing import Any

import anywidget
import traitlets

from pdsc_explorer._support.assets import beside
from pdsc_explorer.apps.widgets.controls import column, reveal, row, watched


class Accordion(anywidget.AnyWidget):
    """The heading of a panel; `value` says whether it is open."""

    _esm = beside(__file__, "accordion.js")
    description = traitlets.Unicode().tag(sync=True)
    value = traitlets.Bool(False).tag(sync=True)


def _panel(guarded: Callable[..., Any], title: str, build: Callable[[], Any]) -> tuple[Any, Any]:
    body = column(style="pdsc-column pdsc-unfolded")
    reveal(body, False)

    def toggle(is_open: bool) -> None:
        if is_open and not body.children:
            body.children = [build()]
        reveal(body, is_open)

    return watched(Accordion(description=title), guarded(toggle)), body


def folded(guarded: Callable[..., Any], /, **sections: Callable[[], Any]) -> Any:
    """Return panels by title, each of which opens beneath its heading."""
    parts = (part for title, build in sections.items() for part in _panel(guarded, title, build))
    return column(*parts, style="pdsc-folds")


class Drawer:
    """A row of headings, `tabs`, and one `body` that shows the panel of the open one."""

    def __init__(self, guarded: Callable[..., Any], /, **sections: Callable[[], Any]) -> None:
        panels = {title: _panel(guarded, title, build) for title, build in sections.items()}
        self.headings = {title: heading for title, (heading, _) in panels.items()}
        self.tabs = row(*self.headings.values(), style="pdsc-row pdsc-tabs")
        self.body = column(*(body for _, body in panels.values()), style="pdsc-drawer")
        for heading in self.headings.values():
            watched(heading, functools.partial(self._close_others, heading))

    def _close_others(self, opened: Accordion, is_open: bool) -> None:
        for heading in self.headings.values():
            if is_open and heading is not opened:
                heading.value = False
