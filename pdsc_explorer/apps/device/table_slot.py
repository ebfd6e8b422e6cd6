"""One uploaded table, with a field for whatever the reader asks for."""

from collections.abc import Callable
from typing import Any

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
from pdsc_explorer.apps.widgets.desk import Desk
from pdsc_explorer.files.resonances import MAX_TABLE_BYTES, ResonanceTable, read_resonances
from pdsc_explorer.files.spectral_units import HERTZ, UNITS
from pdsc_explorer.files.streams import MissingArgumentError

_KINDS = {
    "mode numbers and resonances": "resonances",
    "a list of resonances": "list",
    "effective index": "index",
    "integrated dispersion by mode": "dint by mode",
    "integrated dispersion by frequency": "dint by frequency",
}
#: The label of each of the reader's arguments, and the SI size of a number's unit.
_FIELDS = {
    "kind": ("Read as", None),
    "unit": ("Unit", None),
    "columns": ("Columns", None),
    "sheet": ("Sheet", None),
    "dint_unit": ("Unit of Dint", None),
    "length": ("Ring length (mm)", 1e-3),
    "centre_frequency": ("Centre frequency (THz)", 1e12),
    "fsr": ("FSR at the centre (GHz)", 1e9),
}
_ALWAYS_SHOWN = ("kind", "unit", "columns")


class TableSlot:
    """Keeps the file, and reads it again whenever a field changes. `table` is None until it can."""

    def __init__(self, desk: Desk, label: str, changed: Callable[[], None]) -> None:
        self._desk = desk
        self.name, self._content = "", b""
        self.table: ResonanceTable | None = None
        choices = {
            "kind": _KINDS,
            "unit": {unit: unit for unit in UNITS},
            "dint_unit": {unit: unit for unit in HERTZ},
            "sheet": {},
        }
        self._fields: dict[str, Any] = {}
        for name, (title, size) in _FIELDS.items():
            if size:
                field = NumberBox(None, description=title, optional=True)
            elif name in choices:
                options = {"as in the file": ""} | choices[name]
                field = widgets.Dropdown(description=title, options=options)
            else:
                hint = "found by themselves, or 1, 3"
                field = widgets.Text(description=title, placeholder=hint, continuous_update=False)
            self._fields[name] = watched(field, desk.guarded(lambda _: self._read(), changed))
        self._account, self._problem = Text(), Text("", "pdsc-warning")
        remove = button("Remove", "Forget this table", desk.guarded(self.open, changed))
        self.upload = Upload(label, desk.guarded(self.open, changed), desk.guarded, MAX_TABLE_BYTES)
        self.widget = column(self._account, self._problem, row(*self._fields.values(), remove))
        reveal(self.widget, False)

    def open(self, name: str = "", content: bytes = b"") -> None:
        """Take another file, or none, and forget what was said about the last."""
        self.name, self._content, self.table = name, content, None

        def reset() -> None:
            for argument, field in self._fields.items():
                field.value = None if _FIELDS[argument][1] else ""
                reveal(field, argument in _ALWAYS_SHOWN)

        self._desk.quietly(reset)
        reveal(self.widget, bool(name))
        if name:
            self._read()

    def _read(self) -> None:
        self.table, problem = None, ""
        try:
            self.table = read_resonances(self._content, **self._arguments())
        except MissingArgumentError as error:
            wanted = " and ".join(f"“{_FIELDS[name][0]}”" for name in error.arguments)
            problem = f"{str(error).rpartition('give')[0].removesuffix(' or ').rstrip(';, ')}."
            problem += f" Fill in {wanted} below."
            self._ask(error)
        except ValueError as error:
            problem = str(error).replace("give unit=", "choose its unit")
        self._account.say(" ".join(self.table.notes) if self.table else "", self.name)
        self._problem.say(problem[:1].upper() + problem[1:])
        reveal(self._problem, bool(problem))

    def _ask(self, error: MissingArgumentError) -> None:
        for name in error.arguments:
            reveal(self._fields[name], True)
        if error.choices:
            options = {"choose one": ""} | {choice: choice for choice in error.choices}
            self._desk.quietly(lambda: setattr(self._fields["sheet"], "options", options))

    def _arguments(self) -> dict[str, Any]:
        given = {name: f.value for name, f in self._fields.items() if f.value not in (None, "")}
        if "columns" in given:
            places = given["columns"].replace(",", " ").split()
            if not all(place.isdecimal() for place in places):
                raise ValueError("columns must be numbers, counted from 1, such as 1, 3")
            given["columns"] = tuple(map(int, places)) or None
        return {name: x * size if (size := _FIELDS[name][1]) else x for name, x in given.items()}
