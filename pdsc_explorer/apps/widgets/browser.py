"""Widgets for what only the browser can do: download, upload, the clipboard and the address."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import anywidget
import traitlets

from pdsc_explorer._support.assets import beside
from pdsc_explorer.apps.hosting import DEFAULT_PORT, LOCAL_EXPLORER, NOTEBOOKS_VARIABLE

#: The most that an app accepts, as a file and unpacked. It keeps a kernel within 500 MB.
MAX_UPLOAD_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Location:
    """Where the page is."""

    page: str = ""
    query: str = ""
    fragment: str = ""
    server: str = ""
    voila: bool = False
    visit: int = 0  #: counts the uses of Back and Forward
    run: str | None = None  #: the name of the run that this address was last given for


class Styles(anywidget.AnyWidget):
    """An invisible widget that brings the apps' style sheets."""

    _esm = "export default { render() {} };"
    _css = beside(__file__, "colours.css", "apps.css", "stage.css")


class Browser(Styles):
    """An invisible helper that speaks for the browser."""

    _esm = beside(__file__, "lifeline.js", "browser.js")

    def __init__(
        self,
        on_location: Callable[[Location, bytes], None],
        on_reconnection: Callable[[], None],
    ) -> None:
        super().__init__()
        self.location = Location()
        self._on_location, self._on_reconnection = on_location, on_reconnection
        self.on_msg(self._receive)

    def set_address(self, query: str, fragment: str, page: str, run: str) -> None:
        """Change the address. Another page or another run is a step for Back to return to."""
        parts = {"query": query, "fragment": fragment, "page": page, "run": run}
        self.send({"type": "address", "visit": self.location.visit, **parts})

    def keep(self, content: bytes) -> None:
        """Have the browser keep something, which `on_location` gets if this kernel is lost."""
        self.send({"type": "keep"}, [content])

    def download(self, name: str, content: bytes) -> None:
        """Save a file on the user's computer."""
        self.send({"type": "download", "name": name}, [content])

    def copy(self, text: str) -> None:
        """Put text on the clipboard."""
        self.send({"type": "copy", "text": text})

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        kind = message.pop("type", None)
        if kind == "location":
            self.location = Location(**message)
            self._on_location(self.location, b"".join(buffers or ()))
        elif kind == "reconnected":
            self._on_reconnection()


class Upload(anywidget.AnyWidget):
    """A button that hands `on_file` a file's name and contents. Large files are never sent."""

    _esm = beside(__file__, "upload.js")
    label = traitlets.Unicode().tag(sync=True)
    max_bytes = traitlets.Int().tag(sync=True)

    def __init__(
        self,
        label: str,
        on_file: Callable[[str, bytes], None],
        guarded: Callable[[Any], Any],
        max_bytes: int = MAX_UPLOAD_BYTES,
    ) -> None:
        super().__init__(label=label, max_bytes=max_bytes)
        self._on_file = on_file
        self._content = bytearray()
        self.on_msg(guarded(self._receive))

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        kind, name = message["type"], message.get("name", "")
        if kind == "piece":
            if len(self._content) < self.max_bytes:
                self._content += buffers[0]
            return
        content, self._content = bytes(self._content), bytearray()
        if kind == "begin" and message["size"] > self.max_bytes:
            size, limit = message["size"] / 2**20, self.max_bytes / 2**20
            raise ValueError(f"{name} has {size:.1f} MB, and this page takes at most {limit:g} MB")
        if kind == "unreadable" or (kind == "end" and len(content) != message["size"]):
            raise ValueError(f"{name} did not arrive whole; choose it again")
        if kind == "end":
            self._on_file(name, content)


def notebook_address(location: Location, notebook: str) -> str:
    """Return where one of the project's notebooks is served as an app, as seen from a page."""
    folder = os.environ.get(NOTEBOOKS_VARIABLE)
    if folder is None:
        return f"http://127.0.0.1:{DEFAULT_PORT}/voila/render/{notebook}"
    return f"{location.server}voila/render/{folder}{notebook}"


def explorer_address(location: Location) -> str:
    """Return the address that a link from a page to the explorer begins with."""
    if not location.page:  # no browser has said where it is
        return LOCAL_EXPLORER
    if location.voila and "/tutorials/" not in location.page:
        return location.page
    return notebook_address(location, "apps/explorer.ipynb")
