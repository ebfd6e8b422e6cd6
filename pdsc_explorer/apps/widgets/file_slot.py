"""One uploaded file, with a field for whatever its reader asks for."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import ipywidgets as widgets

from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.apps.widgets.controls import (
    NumberBox,
    Text,
    button,
    column,
    reveal,
    row,
    watched,
)
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.plain import explanation
from pdsc_explorer.files.streams import MissingArgumentError


class Argument(NamedTuple):
    """One of a reader's arguments: a number, a choice, or else a list of columns."""

    label: str
    size: float | None = None  #: of a number's unit, in SI
    choices: Mapping[str, str] | None = None
    always_shown: bool = False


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
        for name, (title, size, choices, _) in arguments.items():
            if size:
                field = NumberBox(None, description=title, optional=True)
            elif choices is not None:
                options = {"as in the file": "", **choices}
                field = widgets.Dropdown(description=title, options=options)
            else:
                hint = "found by themselves, or 1, 3"
                field = widgets.Text(description=title, placeholder=hint, continuous_update=False)
            self._fields[name] = watched(field, dispatcher.guarded(lambda _: self._read(), changed))
        self._account, self._problem = Text(), Text("", "pdsc-warning")
        remove = button("Remove", "Forget this file", dispatcher.guarded(self.open, changed))
        self.upload = Upload(
            label, dispatcher.guarded(self.open, changed), dispatcher.guarded, max_bytes
        )
        self.widget = column(self._account, self._problem, row(*self._fields.values(), remove))
        reveal(self.widget, False)

    def open(self, name: str = "", content: bytes = b"") -> None:
        """Take another file, or none, and forget what was said about the last."""
        self.name, self._content, self.result = name, content, None

        def reset() -> None:
            for key, field in self._fields.items():
                field.value = None if self._arguments[key].size else ""
                reveal(field, self._arguments[key].always_shown)

        self._dispatcher.quietly(reset)
        reveal(self.widget, bool(name))
        if name:
            self._read()

    def _read(self) -> None:
        self.result, problem = None, ""
        try:
            self.result = self._reader(self._content, **self._given())
        except MissingArgumentError as error:
            wanted = " and ".join(f"“{self._arguments[name].label}”" for name in error.arguments)
            problem = f"{str(error).rpartition('give')[0].removesuffix(' or ').rstrip(';, ')}."
            problem += f" Fill in {wanted} below."
            self._ask(error)
        except ValueError as error:
            problem = explanation(error).replace("give unit=", "choose its unit")
        self._account.say(" ".join(self.result.notes) if self.result else "", self.name)
        self._problem.say(problem[:1].upper() + problem[1:])
        reveal(self._problem, bool(problem))

    def _ask(self, error: MissingArgumentError) -> None:
        for name in error.arguments:
            reveal(self._fields[name], True)
        if error.choices:
            options = {"choose one": ""} | {choice: choice for choice in error.choices}
            self._dispatcher.quietly(lambda: setattr(self._fields["sheet"], "options", options))

    def _given(self) -> dict[str, Any]:
        given = {name: f.value for name, f in self._fields.items() if f.value not in (None, "")}
        if "columns" in given:
            places = given["columns"].replace(",", " ").split()
            if not all(place.isdecimal() for place in places):
                raise ValueError("columns must be numbers, counted from 1, such as 1, 3")
            given["columns"] = tuple(map(int, places)) or None
        return {n: x * size if (size := self._arguments[n].size) else x for n, x in given.items()}
