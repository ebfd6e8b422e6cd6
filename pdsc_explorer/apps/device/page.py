"""Your device: a form in laboratory units, and what it is in the model's."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.device.resonance_panel import ResonancePanel
from pdsc_explorer.apps.setups import from_noise
from pdsc_explorer.apps.widgets.bench import Bench
from pdsc_explorer.apps.widgets.controls import (
    Table,
    Text,
    button,
    column,
    folded,
    reveal,
    row,
    watched,
)
from pdsc_explorer.model.quoting import GEOMETRY, QUANTITIES, QUOTES, Quote
from pdsc_explorer.model.units import ALN_RING, Device
from pdsc_explorer.steady.homogeneous import threshold
from pdsc_explorer.steady.newton import suitable_drive


class _QuoteRow:
    """One quantity: a choice of how it is quoted, and its value."""

    def __init__(self, quotes: Sequence[Quote], first: int, page: "DevicePage") -> None:
        options = {f"{q.label} ({q.unit})" if q.unit else q.label: q.name for q in quotes}
        self.choice = widgets.Dropdown(
            options=options, index=first, disabled=len(quotes) == 1, tooltip="How you quote it"
        )
        self.box = widgets.FloatText(continuous_update=True, tooltip=quotes[first].label)
        watched(self.choice, page.action(lambda _: self.display(page.device, page)))
        watched(self.box, page.action(lambda _: None))
        self.widget = row(self.choice, self.box, style="pdsc-row pdsc-quote")

    def display(self, device: Device, page: "DevicePage") -> None:
        value = device.quoted([self.choice.value])[self.choice.value]
        # Resonances are quoted to many digits, and their small differences are what counts.
        digits = 9 if self.choice.value.endswith(("_ghz", "_thz", "_nm")) else 6
        page.bench.desk.quietly(lambda: setattr(self.box, "value", float(f"{value:.{digits}g}")))


class DevicePage:
    """Shows the normalized values as the form is typed in, and runs the device."""

    def __init__(self, bench: Bench) -> None:
        self.bench, self.device = bench, bench.explorer.device
        self.values, self.problem = Table(), Text("", "pdsc-warning")
        usual = [_QuoteRow(GEOMETRY, first, self) for first in (0, 1)]
        usual += [_QuoteRow(each.quotes, 0, self) for each in QUANTITIES if each.required]
        optional = [
            each for each in QUANTITIES if not each.required and each.field != "fast_time_unit"
        ]
        rarer = [_QuoteRow(each.quotes, 0, self) for each in optional]
        self.rows = usual + rarer
        self._count = widgets.BoundedIntText(2, min=1, max=20, description="for N")
        run = button(
            "Run this device", "Grow a crystal in it, with physical axes", self.action(self.run)
        )
        run.button_style = "primary"
        form = column(
            Text("", lead="The ring and its laser"),
            row(*(each.widget for each in usual), style="pdsc-form"),
            Text("", lead="Usually left alone"),
            row(*(each.widget for each in rarer), style="pdsc-form"),
            Text(
                "Input power is the pump laser's, in the waveguide just before the coupler.",
                "pdsc-hint",
            ),
            row(
                run,
                button(
                    "Find the power",
                    "Set a power at which N solitons are stable",
                    self.action(self.find_power),
                ),
                row(self._count, style="pdsc-row pdsc-count"),
                button(
                    "The paper's AlN ring",
                    "Fill the form with it",
                    self.action(lambda: self.fill(ALN_RING)),
                ),
                button(
                    "The explorer's cavity",
                    "Convert it back to laboratory units",
                    self.action(self._adopt),
                ),
            ),
            self.problem,
            style="pdsc-main",
        )
        results = column(Text("", lead="In the model's units"), self.values, style="pdsc-wide")
        sections = {"Fit a table of resonances": lambda: ResonancePanel(self).widget}
        self.widget = column(
            row(form, results, style="pdsc-split"), folded(bench.desk.attempt, **sections)
        )
        self.fill(self.device)

    def set_visible(self, visible: bool) -> None:
        """Bring the table up to date."""
        self._refresh()

    def close(self) -> None:
        """Nothing runs in the background."""

    def action(self, change: Any) -> Any:
        """Return a callback that makes a change and reads the form again."""
        return self.bench.desk.guarded(change, then=self._refresh)

    def fill(self, device: Device) -> None:
        """Put a device in the form."""
        for each in self.rows:
            each.display(device, self)

    def read(self) -> Device:
        """Return the device in the form, or raise a ValueError in the form's own words."""
        try:
            device = Device.from_quoted(**{each.choice.value: each.box.value for each in self.rows})
            device.cavity()
        except ValueError as error:
            message = str(error)
            for name in sorted(QUOTES, key=len, reverse=True):
                message = message.replace(name, QUOTES[name].label)
            raise ValueError(message) from error
        return device

    def run(self) -> None:
        """Grow a crystal in this device, in the live explorer."""
        device = self.read()
        setup = dataclasses.replace(from_noise(device.cavity()), device=device, units="frequency")
        self.bench.explorer.begin(setup)
        self.bench.open_page("explorer")

    def find_power(self) -> None:
        """Set the input power to one at which the chosen number of solitons is stable."""
        device = self.read()
        cavity = device.cavity().replace(drive=suitable_drive(device.cavity(), self._count.value))
        self.fill(device.replace(input_power=device.with_cavity(cavity).input_power))

    def _adopt(self) -> None:
        explorer = self.bench.explorer
        self.fill(explorer.device.with_cavity(explorer.intended_cavity))

    def _refresh(self) -> None:
        try:
            self.device = self.read()
        except ValueError as error:
            # A half-typed number is no emergency: say so in place, and keep the last good values.
            self.problem.say(str(error))
            reveal(self.problem, True)
            return
        self.values.fill(_normalized_rows(self.device))
        normal = self.device.signal_beta2 > 0
        self.problem.say(
            "The signal's dispersion is normal, so expect no bright solitons." * normal
        )
        reveal(self.problem, normal)


def _normalized_rows(device: Device) -> list[tuple[str, str]]:
    cavity, scales = device.cavity(), device.scales()
    unit_power = device.replace(input_power=1e-3).cavity().drive
    return [
        ("Drive P", f"{cavity.drive:.4g}"),
        ("Detuning δ", f"{cavity.detuning:.4g}"),
        ("Walk-off d", f"{cavity.walk_off:.4g}"),
        ("Coupling g", f"{cavity.chi2:.4g}"),
        ("Mismatch δ0", f"{cavity.phase_mismatch:.4g}"),
        (
            "Ratios r_l, r_g, r_n",
            f"{cavity.loss_ratio:.4g}, {cavity.dispersion_ratio:.4g}, {cavity.kerr_ratio:.4g}",
        ),
        ("Signal c3, c4", f"{cavity.signal_third_order:.3g}, {cavity.signal_fourth_order:.3g}"),
        ("Pump c3, c4", f"{cavity.pump_third_order:.3g}, {cavity.pump_fourth_order:.3g}"),
        ("Round trip", f"{cavity.round_trip:.4g}"),
        ("One unit of t", f"{scales.fast_time * 1e15:.4g} fs"),
        ("One unit of T", f"{scales.slow_time * 1e9:.4g} ns, {scales.round_trips:.0f} round trips"),
        ("One unit of A", f"{scales.amplitude:.4g} √W"),
        ("Threshold", f"{(threshold(cavity, patterned=True) / unit_power) ** 2:.4g} mW"),
    ]
