"""A widget that shows bokeh figures offline, and streams their changes to the browser."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import anywidget
import bokeh
import traitlets
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, CustomJS, Plot

from pdsc_explorer._support import checks
from pdsc_explorer._support.assets import beside
from pdsc_explorer._support.wording import counted
from pdsc_explorer.apps.streaming.patches import Patcher
from pdsc_explorer.plots.saving import BOKEH_SCRIPT, restyled
from pdsc_explorer.plots.theme import Figure

# With more frames than this on their way, lag would grow without bound.
_MOST_IN_FLIGHT = 2
# bokeh calls a slow tap a press, and any quick second one a double tap, even somewhere else.
_ON_TAP = """
const { origin: plot, event_name, sx, sy, x, y } = cb_obj, [lastX, lastY] = plot.pdscLastTap ?? [];
plot.pdscLastTap = [sx, sy];
if (plot.pdscPulled) return;
if (event_name !== "doubletap" || Math.hypot(sx - lastX, sy - lastY) > 3) plot.pdscTap?.(x, y);
"""


@dataclass(frozen=True)
class Tap:
    """A tap on a figure in its data's units, with the extent of the axes as they were shown."""

    x: float
    y: float
    x_span: float
    y_span: float


class Pull(NamedTuple):
    """What to call with the x and y of a point that is taken, then of its way, and at the end."""

    grab: Callable[[float, float], None]
    pull: Callable[[float, float], None]
    release: Callable[[], None]


class FigureView(anywidget.AnyWidget):
    """Figures in a grid that reflows with the page. Change them in Python, then `flush`.

    Python holds the whole picture, so a view that appears later, or after a reload, is complete.
    Hold `lock` while changing the figures from a thread.
    """

    _esm = beside(__file__, "looks.js", "pointers.js", "figures.js")
    _css = beside(__file__, "figures.css")
    bokeh_version = traitlets.Unicode(bokeh.__version__).tag(sync=True)
    arrangement = traitlets.Unicode("").tag(sync=True)
    columns = traitlets.Int(2).tag(sync=True)
    rests_unseen = traitlets.Bool(False).tag(sync=True)  #: asks for no frames while off the screen
    row_height = traitlets.Int(260).tag(sync=True)

    def __init__(self, figures: Sequence[Figure], lock: Any = None, **traits: Any) -> None:
        super().__init__(**traits)
        self.figures = [checks.instance("each figure", figure, Plot) for figure in figures]
        self.lock = lock or threading.RLock()
        self.has_room = threading.Event()  #: set while a browser is ready for another frame
        self._patcher: Patcher | None = None
        self._packed: tuple[Patcher, list[Any]] | None = None
        self._serial = self._painted = 0
        self._counting = threading.Lock()
        self._tap_handlers: dict[int, Callable[[Tap], None]] = {}
        self._pulling: Pull | None = None
        self.on_msg(self._receive)

    def on_tap(self, figure: Figure, handler: Callable[[Tap], None], *, drag: bool = False) -> None:
        """Call `handler` when a figure is tapped; with `drag`, also while it is dragged over."""
        for event in ("tap", "doubletap", "pressup"):
            figure.js_on_event(event, CustomJS(code=_ON_TAP))
        if drag:
            figure.tags = [*figure.tags, "drag"]
        self._tap_handlers[self.figures.index(figure)] = handler

    def on_pull(self, figure: Figure, handles: ColumnDataSource, actions: Pull) -> None:
        """Let the points of a source be dragged."""
        figure.tags = [*figure.tags, f"pull {handles.name}"]
        self._pulling = actions

    def pack(self) -> None:
        """Get the figures ready for the first view, which is sent any later changes as well."""
        with self.lock:
            if self._patcher is None:
                self._packed = self._snapshot()

    def _snapshot(self) -> tuple[Patcher, list[Any]]:
        items = []
        for figure in self.figures:
            with restyled(figure, sizing_mode="stretch_both", width=None, height=None):
                words = {"label": figure.title.text or figure.name, "name": figure.name}
                items.append(json_item(figure) | words)
        return Patcher(self.figures), items

    def flush(self, *, even_if_empty: bool = False) -> None:
        """Send what has changed. An empty frame still makes the browser show that it is there."""
        with self.lock:
            if self._patcher is None:
                return
            changes, buffers = self._patcher.changes()
            if changes or even_if_empty:
                self.send({"type": "patch", "serial": self._count(), "changes": changes}, buffers)

    def _count(self, painted: int | None = None) -> int:
        """Note one more frame sent, or a frame painted; return the last one's serial number."""
        with self._counting:
            if painted is None:
                self._serial += 1
            else:
                self._painted = max(self._painted, painted)
            if self._serial - self._painted < _MOST_IN_FLIGHT:
                self.has_room.set()
            else:
                self.has_room.clear()
            return self._serial

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        kind = message.get("type")
        if kind == "painted":
            self._count(message["serial"])
        elif kind == "library":
            self.send({"type": "library"}, [BOKEH_SCRIPT.read_bytes()])
        elif kind == "hello":
            self._send_figures(message["view"])
        elif kind in ("grab", "pull") and self._pulling:
            getattr(self._pulling, kind)(message["x"], message["y"])
        elif kind == "release" and self._pulling:
            self._pulling.release()
        elif kind == "tap" and (handler := self._tap_handlers.get(message["figure"])):
            handler(Tap(*(message[key] for key in ("x", "y", "x_span", "y_span"))))

    def _send_figures(self, view: str) -> None:
        with self.lock:
            self.flush()  # other views must not miss what the new one gets whole
            (self._patcher, items), self._packed = self._packed or self._snapshot(), None
            message = {"type": "figures", "view": view, "items": items, "ids": self._patcher.ids}
            # A view says hello again after a lost connection, and what was lost is never painted.
            self._count(painted=self._serial)
            self.send(message | {"serial": self._count()})
            self.flush()

    def __repr__(self) -> str:
        return f"<{counted(len(self.figures), 'figure')}>"


def show(*figures: Figure | Sequence[Figure], columns: int = 2, height: int = 260) -> FigureView:
    """Return a widget that shows figures in JupyterLab or voila, without the internet."""
    flat = [one for each in figures for one in (each if isinstance(each, list | tuple) else [each])]
    columns = min(checks.whole_number("columns", columns, at_least=1), max(len(flat), 1))
    row_height = checks.whole_number("height", height, at_least=50)
    return FigureView(flat, columns=columns, row_height=row_height)
