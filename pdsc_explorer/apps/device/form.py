"""A ring in laboratory units, each value given in the way that the user prefers."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets

from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.widgets.controls import NumberBox, Text, column, row, watched
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.folds import folded
from pdsc_explorer.model.effects import EFFECT_FIELDS
from pdsc_explorer.model.shifts import Shifts
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.examples import EXAMPLE_RINGS
from pdsc_explorer.model.units.lab_units import GEOMETRY, QUANTITIES, UNITS_BY_NAME, LabUnit

_OWN_NAME = "My ring"
_LASER = ("power_mw", "power_dbm", "detuning_mhz")
_ABOUT_EFFECTS = (
    "An effect is off while its boxes are empty. A mode shift is a comb line and how far its "
    "resonance is raised; line k lies k FSR below its carrier. Heating is the red shift of the "
    "signal's resonance for each circulating watt, and is negative if photorefractive. The "
    "thermal ratio is the pump's shift over twice the signal's, and is 1 if left empty."
)


def _label(unit: LabUnit) -> str:
    return f"{unit.label} ({unit.unit})" if unit.unit else unit.label


class _ValueRow:
    """One quantity: a choice of its unit, and its value."""

    def __init__(self, units: Sequence[LabUnit], first: int = 0) -> None:
        self.names = [unit.name for unit in units]
        self.choice = widgets.Dropdown(
            options={_label(unit): unit.name for unit in units},
            index=first,
            description=f"How to give the {units[first].label}",
        )
        self.box = self._new_box()
        lead = self.choice if len(units) > 1 else Text(_label(units[0]))
        self.widget = row(lead, self.box, style="pdsc-row pdsc-value-row")

    @property
    def value(self) -> Any:
        return self.box.value

    @property
    def text(self) -> str:
        return "" if self.box.value is None else f"{self.box.value:.15g}"

    def parsed(self, name: str, text: str) -> Any:
        """Return what the box holds for a text, or raise a ValueError."""
        return UNITS_BY_NAME[name].checked(float(text)) if text else None

    def show(self, name: str, value: Any) -> None:
        self.choice.value, self.box.value, self.box.tooltip = (
            name,
            value,
            _label(UNITS_BY_NAME[name]),
        )

    def display(self, device: Device) -> None:
        name = self.choice.value
        # Resonances are given to many digits, and their small differences are what counts.
        digits = 9 if name.endswith(("_ghz", "_thz", "_nm")) else 6
        value = device.quoted(name).get(name)
        # A ring that loses light only to its waveguide has no intrinsic Q to show.
        self.show(name, None if value in (None, math.inf) else significant(value, digits))

    def _new_box(self) -> Any:
        return NumberBox(continuous_update=True, optional=True)


class _ShiftsRow(_ValueRow):
    """One band's shifts, as text."""

    @property
    def value(self) -> Shifts:
        return Shifts.from_text(self.text, self.names[0])

    @property
    def text(self) -> str:
        return self.box.value.replace("−", "-").strip()

    def parsed(self, name: str, text: str) -> str:
        return text  # a slip in it is named when the form is read

    def display(self, device: Device) -> None:
        shifts = device.quoted(self.names).get(self.names[0], {})
        self.show(self.names[0], ", ".join(f"{k}:{x:.6g}" for k, x in shifts.items()))

    def _new_box(self) -> Any:
        label = _label(UNITS_BY_NAME[self.names[0]])
        return widgets.Text(description=label, placeholder="such as 12:900, 13:-400")


class DeviceForm:
    """Calls `changed` after each edit. `device` is the last ring that the form held."""

    def __init__(self, dispatcher: Dispatcher, device: Device, changed: Callable[[], None]) -> None:
        self._dispatcher, self.device = dispatcher, device
        usual = [_ValueRow(GEOMETRY, first) for first in (0, 1)]
        usual += [_ValueRow(each.units) for each in QUANTITIES if each.required]
        rarer = [
            _ValueRow(each.units)
            for each in QUANTITIES
            if not each.required and each.field not in ("fast_time_unit", *EFFECT_FIELDS)
        ]
        self._effects = [
            (_ShiftsRow if each.units[0].by_line else _ValueRow)(each.units)
            for each in QUANTITIES
            if each.field in EFFECT_FIELDS
        ]
        self._rows = usual + rarer + self._effects
        self._name = widgets.Text(description="Name", _dom_classes=["pdsc-name"])

        def on_edit(widget: Any, action: Callable[[], None]) -> None:
            watched(widget, dispatcher.guarded(lambda _: action(), then=changed))

        def wire(each: _ValueRow) -> None:
            on_edit(each.choice, lambda: dispatcher.quietly(lambda: each.display(self.device)))
            on_edit(each.box, lambda: self._disown(each))

        for each in self._rows:
            wire(each)
        on_edit(self._name, lambda: None)
        effects = column(
            row(*(each.widget for each in self._effects), style="pdsc-values"),
            Text(_ABOUT_EFFECTS, "pdsc-hint"),
        )
        self.widget = column(
            row(Text("", lead="The ring and its laser"), self._name),
            row(*(each.widget for each in usual), style="pdsc-values"),
            Text(
                "Input power is the pump laser's, in the waveguide just before the coupler.",
                "pdsc-hint",
            ),
            Text("", lead="Usually left alone"),
            row(*(each.widget for each in rarer), style="pdsc-values"),
            folded(
                dispatcher.guarded, **{"Mode shifts, Raman scattering and heating": lambda: effects}
            ),
        )
        self.fill(device)

    def fill(self, device: Device) -> None:
        """Put a device in the form."""

        def display() -> None:
            self._name.value = device.name or _OWN_NAME
            for each in self._rows:
                each.display(device)

        self._dispatcher.quietly(display)

    def read(self) -> Device:
        """Return the device in the form, or raise a ValueError in the form's own words."""
        try:
            values = {each.choice.value: each.value for each in self._rows}
            device = Device.from_quoted(name=self._name.value, **values)
            device.cavity()
        except ValueError as error:
            message = str(error)
            for name in sorted(UNITS_BY_NAME, key=len, reverse=True):
                message = message.replace(name, UNITS_BY_NAME[name].label)
            raise ValueError(re.sub(r"\b(.+) or \1\b", r"\1", message)) from error
        self.device = device
        return device

    def entries(self) -> dict[str, str]:
        """Return what the form holds, as text by the names of `Device.from_quoted`."""
        kept = (each for each in self._rows if each.text or each not in self._effects)
        return {"name": self._name.value} | {each.choice.value: each.text for each in kept}

    def enter(self, entries: Mapping[str, str]) -> None:
        """Put back what `entries` returned. Nothing changes unless all of it can be used."""
        values: dict[str, Any] = {}
        rows = {name: each for each in self._rows for name in each.names}
        for name, text in entries.items():
            if name == "name":
                continue
            try:
                values[name] = rows[name].parsed(name, text)
            except (KeyError, ValueError):
                raise ValueError(
                    f"The address gives the device an unusable {name[:40]}: {text[:40]!r}"
                ) from None

        def display() -> None:
            self._name.value = entries.get("name", _OWN_NAME)
            for each in self._rows:
                if name := next((name for name in values if name in each.names), None):
                    each.show(name, values.pop(name))
                elif each in self._effects:
                    each.show(each.choice.value, each.parsed(each.choice.value, ""))

        self._dispatcher.quietly(display)

    def _disown(self, edited: _ValueRow) -> None:
        """An example with other values is no longer that example."""
        is_example = any(self._name.value == ring.name for ring in EXAMPLE_RINGS)
        if is_example and edited.choice.value not in _LASER:
            self._dispatcher.quietly(lambda: setattr(self._name, "value", _OWN_NAME))
