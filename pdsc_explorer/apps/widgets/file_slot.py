"""One uploaded file, with a field for whatever its reader asks for."""

import functools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import ipywidgets as widgets

from pdsc_explorer._support.wording import listed
from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.apps.widgets.controls import (
    NumberBox,
    Table,
    Text,
    button,
    column,
    reveal,
    row,
    watched,
)
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.plain import explanation
from pdsc_explorer.files.streams import FileError, MissingArgumentError
from pdsc_explorer.files.tabular.layout import LAYOUTS
from pdsc_explorer.files.tabular.units import MEDIA, UNITS


class Argument(NamedTuple):
    """One of a reader's arguments: a number, or a choice, to which the file may add its own."""

    label: str
    size: float | None = None  #: of a number's unit, in SI
    choices: Mapping[str, Any] = MappingProxyType({})


#: What every reader of tables takes. `columns` may also be typed.
SHARED_ARGUMENTS = {
    "sheet": Argument("Sheet or trace"),
    "layout": Argument("Layout", choices=LAYOUTS),
    "columns": Argument("Columns or rows"),
    "unit": Argument("Unit", choices={unit: unit for unit in UNITS}),
    "medium": Argument("Wavelengths in", choices={medium: medium for medium in MEDIA}),
}


class FileSlot:
    """Keeps the file, and reads it again whenever a field changes.

    `result` is what `read` returned, which has `notes`; it is None until the file can be read.
    """

    def __init__(
        self,
        dispatcher: Dispatcher,
        label: str,
        changed: Callable[[], None],
        read: Callable[..., Any],
        arguments: Mapping[str, Argument],
        max_bytes: int,
    ) -> None:
        self._dispatcher, self._reader, self._arguments = dispatcher, read, arguments
        self.name, self._content = "", b""
        self.result: Any = None
        self._fields: dict[str, Any] = {}
        for name, (title, size, _) in arguments.items():
            field = (
                NumberBox(None, description=title, optional=True)
                if size
                else widgets.Dropdown(description=title)
            )
            answer = functools.partial(self._answered, name)
            self._fields[name] = watched(field, dispatcher.guarded(answer, changed))
        self._places = watched(
            widgets.Text(description="Column numbers", placeholder="1, 3", continuous_update=False),
            dispatcher.guarded(functools.partial(self._answered, "places"), changed),
        )
        self._account, self._problem, self._preview = Text(), Text("", "pdsc-warning"), Table()
        self._preview.add_class("pdsc-preview")
        self._more = button(
            "More choices", "Say how to read this file", dispatcher.guarded(self._offer_all)
        )
        remove = button("Remove", "Forget this file", dispatcher.guarded(self.open, changed))
        self.upload = Upload(
            label, dispatcher.guarded(self.open, changed), dispatcher.guarded, max_bytes
        )
        fields = row(*self._fields.values(), self._places, self._more, remove)
        self.widget = column(self._account, self._problem, self._preview, fields)
        reveal(self.widget, False)

    def open(self, name: str = "", content: bytes = b"") -> None:
        """Take another file, or none, and forget what was said about the last."""
        self.name, self._content, self.result = name, content, None
        self._forget(*self._fields, "places")
        self._preview.fill([])
        reveal(self._more, True)
        reveal(self.widget, bool(name))
        if name:
            self._read()

    def _forget(self, *names: str) -> None:
        def reset() -> None:
            for name in names:
                if name == "places":
                    self._places.value = ""
                elif self._arguments[name].size:
                    self._fields[name].value = None
                else:
                    self._offer(name, "as in the file", self._arguments[name].choices)
                reveal(self._places if name == "places" else self._fields[name], False)

        self._dispatcher.quietly(reset)

    def _offer(self, name: str, nothing: str, choices: Mapping[str, Any]) -> None:
        self._fields[name].options = [(nothing, ""), *choices.items()]
        self._fields[name].value = ""

    def _offer_all(self) -> None:
        for name, field in self._fields.items():
            reveal(field, bool(self._arguments[name].size or len(field.options) > 1))
        reveal(self._places, True)
        reveal(self._more, False)

    def _answered(self, name: str, _: Any) -> None:
        # What was said of one table's columns does not hold for another's.
        if name in ("sheet", "layout"):
            self._forget(*({"columns", "where"} & set(self._fields)), "places")
            reveal(self._more, True)
        elif name == "columns":
            self._dispatcher.quietly(lambda: setattr(self._places, "value", ""))
        self._read()

    def _read(self) -> None:
        self.result, problem = None, ""
        try:
            self.result = self._reader(self._content, **self._given())
        except ValueError as error:
            problem = explanation(error)
            if isinstance(error, MissingArgumentError):
                problem = self._ask(error)
            if isinstance(error, FileError):
                self._preview.fill(error.preview)
        self._account.say(" ".join(self.result.notes) if self.result else "", self.name)
        self._problem.say(problem[:1].upper() + problem[1:])
        reveal(self._problem, bool(problem))

    def _ask(self, error: MissingArgumentError) -> str:
        """Show the fields that a reader asks for, and return its question."""
        fields = [self._fields[name] for name in error.arguments]
        if error.choices:
            choices = dict(zip(error.labels, error.choices, strict=True))
            self._dispatcher.quietly(lambda: self._offer(error.arguments[0], "choose one", choices))
        elif error.arguments == ("columns",):
            fields = [self._places]
        for field in fields:
            reveal(field, True)
        wanted = listed((f"“{field.description}”" for field in fields), last=" and ")
        return f"{error.finding}. Fill in {wanted} below."

    def _given(self) -> dict[str, Any]:
        given = {name: f.value for name, f in self._fields.items() if f.value not in (None, "")}
        if places := self._places.value.replace(",", " ").split():
            if not all(place.isdecimal() for place in places):
                raise ValueError("columns must be numbers, counted from 1, such as 1, 3")
            given["columns"] = tuple(map(int, places))
        return {n: x * size if (size := self._arguments[n].size) else x for n, x in given.items()}
