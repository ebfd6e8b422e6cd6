"""The parts that every page is made of. All text is escaped on its way to the page."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from pdsc_explorer._support.assets import beside

_NUMBERS_SCRIPT = beside(__file__, "numbers.js")


class Text(widgets.HTML):
    """Plain text, with an optional bold lead."""

    def __init__(self, text: str = "", *classes: str, lead: str = "") -> None:
        super().__init__(_dom_classes=("pdsc-text", *classes))
        self.say(text, lead)

    def say(self, text: str, lead: str = "") -> None:
        """Replace the text."""
        self.value = (f"<b>{html.escape(lead)}</b> " if lead else "") + html.escape(text)


class Table(widgets.HTML):
    """Rows of plain text; the first cell of each is its heading."""

    def __init__(self) -> None:
        super().__init__(_dom_classes=("pdsc-table",))

    def fill(self, rows: Iterable[Iterable[object]]) -> None:
        """Replace the rows."""
        lines = ("".join(f"<td>{html.escape(str(cell))}</td>" for cell in row) for row in rows)
        self.value = "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


class Notice(widgets.HBox):
    """One message at a time, which stays until it is dismissed or replaced."""

    def __init__(self) -> None:
        self.text = ""
        self._body, self._offers = widgets.HTML(), row()
        dismiss = button("Dismiss", "Hide this message", self.clear)
        super().__init__([self._body, self._offers, dismiss])
        self.clear()

    def tell(
        self, text: str, kind: str = "good", offers: Mapping[str, Callable[[], Any]] | None = None
    ) -> None:
        """Show a message of the kind "good" or "problem", with a button for each offer."""
        self.text = text
        self._body.value = f'<span role="alert">{html.escape(text)}</span>' if text else ""
        old = self._offers.children
        self._offers.children = [button(label, "", act) for label, act in (offers or {}).items()]
        for each in old:
            close_all(each)
        self._dom_classes = ("pdsc-notice", kind if text else "empty")

    def withdraw_offers(self) -> None:
        """Hide the message if it offers something, which may no longer make sense."""
        if self._offers.children:
            self.clear()

    def clear(self) -> None:
        """Hide the message."""
        self.tell("")


def reveal(widget: Any, shown: bool) -> None:
    """Show or hide a widget, keeping its view alive."""
    widget.layout.display = None if shown else "none"


def row(*children: Any, style: str = "pdsc-row") -> Any:
    """Return widgets side by side, wrapping when the page is narrow."""
    return widgets.HBox(children, _dom_classes=style.split())


def column(*children: Any, style: str = "pdsc-column") -> Any:
    """Return widgets one above another."""
    return widgets.VBox(children, _dom_classes=style.split())


def button(label: str, meaning: str, action: Callable[[], Any]) -> Any:
    """Return a button whose tooltip says what it does."""
    made = widgets.Button(description=label, tooltip=meaning)
    made.on_click(lambda _: action())
    return made


def watched(widget: Any, action: Callable[[Any], Any]) -> Any:
    """Have a widget call `action` with each new value, and return the widget."""
    widget.observe(lambda change: action(change["new"]), "value")
    return widget


def dropdown(
    label: str, options: Any, meaning: str, action: Callable[[Any], Any], **traits: Any
) -> Any:
    """Return a labelled choice."""
    made = widgets.Dropdown(description=label, options=options, tooltip=meaning, **traits)
    return watched(made, action)


class NumberBox(anywidget.AnyWidget):
    """A box that takes a decimal point or comma, and says beneath it why it refuses anything else.

    It reports on Enter or on leaving, or with `continuous_update` at each key. Without a
    `description` its `tooltip` names it. An `optional` one may be empty, and then holds None.
    """

    _esm = _NUMBERS_SCRIPT + beside(__file__, "number_box.js")
    _css = beside(__file__, "numbers.css")
    value: Any = traitlets.Any().tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)
    placeholder = traitlets.Unicode().tag(sync=True)
    min = traitlets.Float(None, allow_none=True).tag(sync=True)
    max = traitlets.Float(None, allow_none=True).tag(sync=True)
    step = traitlets.Float(None, allow_none=True).tag(sync=True)  #: of the arrow keys
    whole = traitlets.Bool(False).tag(sync=True)
    optional = traitlets.Bool(False).tag(sync=True)
    disabled = traitlets.Bool(False).tag(sync=True)
    continuous_update = traitlets.Bool(False).tag(sync=True)

    def __init__(self, value: float | None = 0, **traits: Any) -> None:
        super().__init__(value=value, **traits)

    @traitlets.validate("value")
    def _as_number(self, proposal: Any) -> float | None:
        value = proposal["value"]
        return value if value is None else int(value) if self.whole else float(value)


def number_box(label: str, value: float | None, action: Callable[[Any], Any], **traits: Any) -> Any:
    """Return a labelled box that takes a number on Enter."""
    return watched(NumberBox(value, description=label, **traits), action)


def explained(control: Any, meaning: str) -> Any:
    """Return a control with its meaning beneath it."""
    return column(control, Text(meaning, "pdsc-hint"), style="pdsc-field")


class Slider(anywidget.AnyWidget):
    """A slider with a box for typing, which also takes values beyond the slider's ends."""

    _esm = _NUMBERS_SCRIPT + beside(__file__, "slider.js")
    _css = beside(__file__, "numbers.css")
    description = traitlets.Unicode().tag(sync=True)
    meaning = traitlets.Unicode().tag(sync=True)
    remark = traitlets.Unicode().tag(sync=True)  #: stands out, in place of the meaning
    limits = traitlets.List(traitlets.Float()).tag(sync=True)  #: lowest, highest and step
    value = traitlets.Float().tag(sync=True)

    def __init__(
        self, label: str, meaning: str, limits: Iterable[float], action: Callable[[float], Any]
    ) -> None:
        super().__init__(description=label, meaning=meaning, limits=list(limits))
        watched(self, action)

    def display(self, value: float) -> None:
        """Show a value. That calls `action`, so do it inside `Dispatcher.quietly`."""
        self.value = value


class PhaseToggles(anywidget.AnyWidget):
    """One button for each soliton, showing its phase as + or −.

    With `nudge(index, way)` the arrow keys move a soliton, and `release()` follows the last one.
    """

    _esm = beside(__file__, "toggles.js")
    pattern = traitlets.Unicode().tag(sync=True)
    movable = traitlets.Bool(False).tag(sync=True)

    def __init__(
        self,
        flip: Callable[[int], Any],
        nudge: Callable[[int, int], Any] | None = None,
        release: Callable[[], Any] | None = None,
    ) -> None:
        super().__init__(movable=nudge is not None)
        actions: dict[str, Any] = {"flip": flip, "nudge": nudge, "release": release}
        self.on_msg(lambda _, message, __: actions[message["type"]](*message["arguments"]))


def within(widget: Any) -> Iterator[Any]:
    """Yield a widget and everything in it."""
    yield widget
    for child in getattr(widget, "children", ()):
        yield from within(child)


def close_all(widget: Any) -> None:
    """Close a widget and everything in it, so that neither kernel nor browser keeps them."""
    for each in reversed(list(within(widget))):
        for part in (getattr(each, "layout", None), getattr(each, "style", None), each):
            if isinstance(part, widgets.Widget):
                part.close()
