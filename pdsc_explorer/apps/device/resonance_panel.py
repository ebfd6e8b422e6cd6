"""Upload tables of resonances, see how they were read and fitted, and put that in the form."""

import math
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import ipywidgets as widgets
import numpy as np

from pdsc_explorer.analysis.resonances.dispersion_fit import ResonanceFit, fit_resonances
from pdsc_explorer.analysis.resonances.table import ResonanceTable, bands
from pdsc_explorer.apps.device.form import DeviceForm
from pdsc_explorer.apps.device.table_slot import TableSlot
from pdsc_explorer.apps.streaming.figure_view import show
from pdsc_explorer.apps.widgets.controls import (
    Table,
    Text,
    button,
    close_all,
    column,
    number_box,
    reveal,
    row,
    watched,
)
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.plain import explanation
from pdsc_explorer.model.units.device import MAX_NAME_CHARACTERS, Device
from pdsc_explorer.model.units.examples import EXAMPLE_RINGS
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT
from pdsc_explorer.plots.resonances import plot_resonance_fit

_SAME_CARRIER = 1e-3  # about one FSR of a microresonator


class ResonancePanel:
    """The fit is around the form's signal wavelength. `applied` is called once it is taken over."""

    def __init__(
        self, dispatcher: Dispatcher, form: DeviceForm, applied: Callable[[], None]
    ) -> None:
        self._dispatcher, self._form = dispatcher, form
        self.fit: ResonanceFit | None = None
        self._fitted_for: Any = None
        self._used: Device | None = None  # the form, just after it last took a fit
        self.slots = [
            TableSlot(dispatcher, label, self.refresh)
            for label in ("Open a table", "Open a separate pump table")
        ]
        self._width = number_box(
            "Modes each side",
            None,
            dispatcher.guarded(lambda _: self.refresh()),
            whole=True,
            optional=True,
            min=2,
            placeholder="the comb's",
        )
        self._use = button(
            "Use it in the form",
            "Take over FSR, dispersion, walk-off and mismatch",
            dispatcher.guarded(self._apply, then=applied),
        )
        self._use.button_style = "primary"
        self._measured = widgets.Checkbox(
            description="With the measured resonances",
            tooltip="Shift each line onto the table's own resonance, crossings included",
            indent=False,
        )
        watched(self._measured, dispatcher.guarded(lambda _: self._switch(), then=applied))
        self._actions, self._stale = row(self._use, self._measured), Text("", "pdsc-warning")
        reveal(self._actions, False)
        reveal(self._stale, False)
        self._results = column()
        self.widget = column(
            Text(
                "Resonances with or without mode numbers, effective index, integrated dispersion "
                "or D2, as text, .xlsx or .mat. The signal is the resonance nearest the "
                "form's wavelength. The form changes only when you use the fit."
            ),
            row(*(slot.upload for slot in self.slots), self._width),
            *(slot.widget for slot in self.slots),
            self._results,
            self._stale,
            self._actions,
        )

    def refresh(self) -> None:
        """Fit again, if anything that the fit depends on has changed."""
        device, (table, pump_table) = self._form.device, (slot.table for slot in self.slots)
        self._warn_of_stale_shifts()
        options: dict[str, Any] = {
            "half_width": self._width.value,
            "signal_linewidth": device.signal_loss / (2 * math.pi),
            "pump_linewidth": device.pump_loss / (2 * math.pi),
        }
        inputs = table, pump_table, device.carrier_frequency, options
        if inputs == self._fitted_for:
            return
        self._fitted_for, self.fit, children = inputs, None, []
        if table is not None:
            centre, remarks = _centre(table, device.carrier_frequency)
            try:
                self.fit = fit_resonances(table, pump_table, signal_frequency=centre, **options)
                children = _report(self.fit, self.slots[0].name, remarks)
            except ValueError as error:
                children = [Text(explanation(error), "pdsc-warning")]
        elif pump_table is not None and not self.slots[0].name:
            children = [Text("Now open a table of the signal's band.", "pdsc-warning")]
        old, self._results.children = self._results.children, children
        for child in old:
            close_all(child)
        reveal(self._actions, self.fit is not None)

    def _warn_of_stale_shifts(self) -> None:
        device, used, words = self._form.device, self._used, ""
        if used and used.signal_shifts and used.signal_shifts == device.signal_shifts:
            moved = (device.carrier_frequency - used.carrier_frequency) * used.round_trip_time
            words = (
                "The form's mode shifts count their lines from "
                f"{SPEED_OF_LIGHT / used.carrier_frequency * 1e9:.1f} nm, which is no longer its "
                "wavelength. Use the fit again."
            ) * (abs(moved) > 0.5)
        self._stale.say(words)
        reveal(self._stale, bool(words))

    def _switch(self) -> None:
        """Follow the switch at once, unless that would undo something that was typed since."""
        if self._used == self._form.read():
            self._apply()

    def _apply(self) -> None:
        if self.fit is None:
            return
        device, name = self._form.read(), self.slots[0].name
        fitted = self.fit.apply(device, measured=self._measured.value)
        if device.name in ("", *(ring.name for ring in EXAMPLE_RINGS)):
            fitted = fitted.replace(name=PurePath(name).stem[:MAX_NAME_CHARACTERS])
        self._form.fill(fitted)
        self._used = self._form.read()
        count = sum(len(getattr(fitted, f"{band}_shifts")) for band in self.fit.bands)
        onto = "its resonances" if self._measured.value else "its orders beyond the fourth"
        shifted = f", with {count} lines shifted onto {onto}" if count else ""
        self._dispatcher.notice.tell(
            f"The form now has the fit of {name}{shifted}. Check its linewidths and "
            "nonlinearities, of which a table says nothing."
        )


def _centre(table: ResonanceTable, carrier: float) -> tuple[float, list[str]]:
    """Return where to fit, and a remark if that is not at the form's wavelength."""
    parts = [table.frequencies[band] for band in bands(table.frequencies)]
    if not table.centre_frequency and any(part[0] <= carrier <= part[-1] for part in parts):
        return carrier, []
    centre = table.centre_frequency or float(np.median(parts[0]))
    remark = (
        f"The fit is around {SPEED_OF_LIGHT / centre * 1e9:.1f} nm, the table's centre, and not "
        "the form's wavelength."
    )
    return centre, [remark] if abs(centre / carrier - 1) > _SAME_CARRIER else []


def _report(fit: ResonanceFit, source: str, remarks: list[str]) -> list[Any]:
    facts = Table()
    titles = "mode", "frequency", "FSR", "D2/2π, 95%", "D3/2π", "D4/2π", "fitted", "residual, rms"
    facts.fill([("", *titles), *(_facts(name, fit) for name in fit.bands)])
    is_sure = fit.signal.dispersion != "undetermined"
    headline = "shows no bar to bright solitons." if is_sure else "is too uncertain to judge."
    if fit.reasons:
        headline = "cannot host bright solitons as it is."
    between = ""
    if fit.walk_off is not None and fit.mismatch is not None:
        between = (
            f"The walk-off is {fit.walk_off * 1e15:.4g} fs a round trip, and the mismatch "
            f"{round(fit.mismatch / 1e9, 4) + 0.0:.4g} GHz."
        )
    return [
        Text(between, lead=f"The ring in {source} {headline}"),
        facts,
        *(Text(line, "pdsc-warning") for line in (*remarks, *fit.reasons, *fit.cautions)),
        show(plot_resonance_fit(fit), columns=2 * len(fit.bands), height=220),
    ]


def _facts(name: str, fit: ResonanceFit) -> tuple[str, ...]:
    band = fit.bands[name]
    margin = round((band.d2_interval[1] - band.d2) / 1e6, 6)
    orders = f", to order {4 + len(band.higher_orders)}" if band.higher_orders else ""
    return (
        name.capitalize(),
        str(band.mode),
        f"{band.frequency / 1e12:.4f} THz",
        f"{band.fsr / 1e9:.2f} GHz",
        f"{band.d2 / 1e6:.4g} MHz ± {margin:.2g}, {band.dispersion}",
        f"{band.d3 / 1e3:.4g} kHz" if band.d3 else "not seen",
        f"{band.d4:.4g} Hz" if band.d4 else "not seen",
        f"{band.used.sum()} rows, {band.offsets[0]:+.0f} to {band.offsets[-1]:+.0f}{orders}",
        f"{round(band.scatter / 1e6, 4):.2g} MHz",
    )
