"""Your device: a form in laboratory units, and whether that ring hosts crystals."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

from pdsc_explorer._support.assets import beside
from pdsc_explorer._support.display import SYMBOLS
from pdsc_explorer.apps.device.form import DeviceForm
from pdsc_explorer.apps.device.resonance_panel import ResonancePanel
from pdsc_explorer.apps.device.verdict_panel import VerdictPanel
from pdsc_explorer.apps.setups import from_noise
from pdsc_explorer.apps.widgets.browser import Styles
from pdsc_explorer.apps.widgets.controls import Table, Text, button, column, reveal, row
from pdsc_explorer.apps.widgets.folds import folded
from pdsc_explorer.apps.widgets.plain import explanation
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import HEATING, RAMAN, SHIFTS
from pdsc_explorer.model.units.device import LAB_UNITS, Device
from pdsc_explorer.model.units.examples import ALN_RING, EXAMPLE_RINGS
from pdsc_explorer.steady.crystals import steady_state
from pdsc_explorer.steady.feasibility.criteria import assess


class _Styles(Styles):
    """Brings this page's style sheet."""

    _css = beside(__file__, "device.css")


class DevicePage:
    """Judges the ring as the form is typed in, and runs it."""

    def __init__(self, shell: Shell) -> None:
        self.shell, dispatcher = shell, shell.dispatcher
        self.form = DeviceForm(dispatcher, ALN_RING, self._refresh)
        self._usual_entries = self.form.entries()
        self.form.fill(shell.explorer.device or ALN_RING)
        self._is_visible = False
        self.needs, self.values, self.problem = Table(), Table(), Text("", "pdsc-warning")
        self.needs.add_class("pdsc-needs")
        self.verdict = VerdictPanel(shell, self.run, self._adopt)
        self.tables: ResonancePanel | None = None

        def action(label: str, meaning: str, change: Callable[[], Any]) -> Any:
            return button(label, meaning, dispatcher.guarded(change))

        run = action("Run this device", "Grow a crystal in it from noise", self.run)
        run.button_style = "primary"
        examples = [
            action(ring.name, "Fill the form with it", functools.partial(self._adopt, ring))
            for ring in EXAMPLE_RINGS
        ]
        back = action("The explorer's cavity", "Convert it to laboratory units", self._take_over)
        form = column(
            self.form.widget,
            row(run, *examples, back),
            Text("", lead="In the model's units"),
            self.values,
            style="pdsc-main",
        )
        judgement = column(self.problem, self.needs, self.verdict.widget, style="pdsc-judgement")
        self.widget = column(
            folded(dispatcher.guarded, **{"Fit a table of resonances": self._table_panel}),
            row(form, judgement, style="pdsc-split"),
            _Styles(),
            style="pdsc-column pdsc-device",
        )
        shell.address.bind("device", self._entries, self._enter)

    def set_visible(self, visible: bool) -> None:
        """Solve while the page is looked at, or while the explorer waits for this ring's map."""
        self._is_visible = visible
        changes = self.form.device.cavity().differences(self.shell.explorer.intended_cavity)
        if visible:
            self._refresh()
        elif set(changes) - {"drive", "detuning"}:
            self.verdict.suspend()

    def close(self) -> None:
        """Stop solving."""
        self.verdict.stop()

    def run(self, driven: Device | None = None, count: int = 0) -> None:
        """Run the ring in the live explorer: from noise, or as `driven` with `count` solitons."""
        if driven is not None:
            self._adopt(driven)
        device = self.form.read()
        setup = dataclasses.replace(from_noise(device.cavity()), device=device, units="frequency")
        if count:
            setup = dataclasses.replace(setup, start="P" * count, schedule={})
        # A stable crystal may be too unlike sech pulses to grow out of them.
        steady = steady_state(setup.cavity, setup.start) if count else None
        self.shell.explorer.begin(setup)
        if steady:
            self.shell.explorer.set_state(steady.state.resampled(setup.points))
        self.verdict.hand_over()
        self.shell.open_page("explorer")

    def _table_panel(self) -> Any:
        self.tables = ResonancePanel(self.shell.dispatcher, self.form, self._refresh)
        return self.tables.widget

    def _adopt(self, device: Device) -> None:
        self.form.fill(device)
        self._refresh()

    def _take_over(self) -> None:
        explorer = self.shell.explorer
        self._adopt((explorer.device or ALN_RING).with_cavity(explorer.intended_cavity))

    def _entries(self) -> dict[str, str]:
        entries = self.form.entries()
        return {} if entries == self._usual_entries else entries

    def _enter(self, entries: Mapping[str, str]) -> None:
        self.form.enter(entries)
        self._refresh()

    def _refresh(self) -> None:
        try:
            device = self.form.read()
        except ValueError as error:
            # A half-typed number is no emergency: say so in place, and keep the last good values.
            self.problem.say(f"{explanation(error)}. What follows is for the last complete form.")
            reveal(self.problem, True)
            return
        reveal(self.problem, False)
        rows = [
            (f"{'✓' if need.met else '✗'} {need.label}", need.found, need.wanted)
            for need in assess(device).values()
        ]
        self.needs.fill([("", "This ring", "Crystals need"), *rows])
        self.values.fill(_normalized_rows(device))
        if self.tables:
            self.tables.refresh()
        if self._is_visible:
            self.verdict.assess(device)


def _normalized_rows(device: Device) -> list[tuple[str, str]]:
    cavity, scales = device.cavity(), device.scales()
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
        *_effect_rows(cavity),
        ("One unit of t", f"{scales.fast_time * 1e15:.4g} fs"),
        ("One unit of T", f"{scales.slow_time * 1e9:.4g} ns, {scales.round_trips:.0f} round trips"),
        ("One unit of A", f"{scales.amplitude:.4g} √W"),
        ("Half a photon a line", f"a noise floor of {device.noise_floor:.2g}"),
    ]


def _effect_rows(cavity: Cavity) -> list[tuple[str, str]]:
    in_use, rows = cavity.in_use(), []
    for name in SHIFTS:
        if shifts := in_use.get(name):
            largest = max(map(abs, shifts.values()))
            rows.append((f"{LAB_UNITS[name].label}s", f"{len(shifts)}, of up to {largest:.3g}"))
    for effect, names in (("Raman", RAMAN.fields), ("Heating", HEATING.fields)):
        if names[0] in in_use:
            label = f"{effect} {', '.join(SYMBOLS[name] for name in names)}"
            rows.append((label, ", ".join(f"{in_use[name]:.4g}" for name in names)))
    return rows
