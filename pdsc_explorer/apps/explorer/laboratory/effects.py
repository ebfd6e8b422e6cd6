"""Controls for heating, Raman scattering, mode crossings and the vacuum's noise."""

import functools
import math
from typing import Any

import ipywidgets as widgets

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import significant
from pdsc_explorer.analysis.combs import comb, dark_families
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.panels import Fields
from pdsc_explorer.apps.explorer.wording import shows_theta
from pdsc_explorer.apps.widgets.controls import (
    NumberBox,
    Text,
    button,
    close_all,
    column,
    reveal,
    row,
)
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS
from pdsc_explorer.model.effects import HEATING, RAMAN, SHIFTS
from pdsc_explorer.model.units.device import LAB_UNITS

_WORDS = {
    "signal_heating": ("Signal heating h_A", "The red shift for each unit of its mean power."),
    "pump_heating": ("Pump heating h_B", "Likewise. Negative is photorefractive."),
    "thermal_time": ("Thermal time τ", "How slowly the resonance follows."),
    "thermal_ratio": ("Thermal ratio ρ", "1 keeps the two resonances matched."),
    "raman_fraction": ("Raman fraction f", "The delayed share of the Kerr effect, 0 to 1."),
    "raman_frequency": ("Raman frequency Ω", "How far to the red its gain lies."),
    "raman_damping": ("Raman damping Γ", "How broad that gain is."),
}
_SHORTENING = (
    "A real ring takes microseconds to warm, which is thousands of T. For a live view, shorten "
    "the thermal time: steady states do not depend on it. Keep it far above the photon lifetime, "
    "T = 0.5, and shorten any scan by the same factor."
)
_MOST_LISTED = 8
# This crossing bends the paper's crystals of two to six, and they all survive it.
_USUAL_LINE, _USUAL_SHIFT = 25, -3.0


class EffectControls:
    """Boxes in normalized units, or in the laboratory's while those are on show."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._fields = fields = Fields(explorer)
        self._boxes = {name: NumberBox() for name in _WORDS}
        entries = {
            name: fields.add(
                box,
                _WORDS[name][1],
                functools.partial(self._read, name),
                functools.partial(self._write, name),
            )
            for name, box in self._boxes.items()
        }
        vacuum = fields.add(
            widgets.Checkbox(description="Half a photon a line", indent=False),
            "Sets the noise floor to the vacuum's.",
            lambda: math.isclose(explorer.live.simulation.settings.noise_floor, self._vacuum),
            lambda on: explorer.set_settings(
                noise_floor=self._vacuum if on else LIVE_SETTINGS.noise_floor
            ),
        )
        self._theta = Text("", "pdsc-status")
        self._band = widgets.Dropdown(
            description="Band", options={name.partition("_")[0]: name for name in SHIFTS}
        )
        self._line = NumberBox(_USUAL_LINE, description="Comb line k", whole=True)
        self._shift = NumberBox(_USUAL_SHIFT)
        self._shift_unit = 1.0
        add = button("Add crossing", "Move this line's resonance", explorer.action(self._add))
        self._crossings = row()
        self._listed: object = None
        self.widget = column(
            Text("", lead="Heating"),
            row(*(entries[name] for name in HEATING.fields), style="pdsc-form"),
            Text(_SHORTENING, "pdsc-hint"),
            self._theta,
            Text("", lead="Raman scattering and noise"),
            row(*(entries[name] for name in RAMAN.fields), vacuum, style="pdsc-form"),
            Text("Another mode pushes one resonance aside; positive is up.", lead="Mode crossings"),
            row(self._band, self._line, self._shift, add, self._crossings),
        )

    @property
    def _vacuum(self) -> float:
        return self._explorer.device.noise_floor

    def _shown(self, name: str, value: float) -> float:
        ring = self._explorer.ring
        return significant(ring.to_lab(name, value) if ring else value, 6)

    def _label(self, name: str, normalized: str) -> str:
        label, unit, _ = LAB_UNITS[name]
        return f"{label} ({unit})" if self._explorer.ring and unit else normalized

    def _read(self, name: str) -> float:
        return self._shown(name, getattr(self._explorer.cavity, name))

    def _write(self, name: str, value: float) -> None:
        ring = self._explorer.ring
        self._explorer.change(**{name: ring.from_lab(name, value) if ring else value})

    def _add(self) -> None:
        reach = self._explorer.live.simulation.stepper.points // 2 - 1
        line = checks.whole_number(
            "on this grid, the comb line", self._line.value, at_least=-reach, at_most=reach
        )
        self._set_shift(self._band.value, line, self._shift.value / self._shift_unit)
        explorer, found = self._explorer, self._explorer.solitons
        if self._band.value == "signal_shifts" and found and found.count > 1:
            lines = comb(explorer.playback.moment.state)
            if line % found.count in dark_families(lines, found.count):
                explorer.dispatcher.notice.tell(
                    f"Line {line} is dark in this comb, so its crossing does little yet. "
                    "Flip a pulse, or shift a line that is lit."
                )

    def _set_shift(self, name: str, line: int, shift: float) -> None:
        self._explorer.change(**{name: getattr(self._explorer.cavity, name) | {line: shift}})

    def display(self) -> None:
        """Show the values on the screen, in the units that are on show."""
        explorer, moment = self._explorer, self._explorer.playback.moment
        self._fields.display()
        for name, box in self._boxes.items():
            box.description = self._label(name, _WORDS[name][0])
        unit = explorer.ring.to_lab("detuning", 1.0) if explorer.ring else 1.0
        if unit != self._shift_unit:
            self._shift.value = significant(self._shift.value * unit / self._shift_unit, 4)
        self._shift.description = "Shift (MHz)" if explorer.ring else "Shift s"
        self._shift_unit = unit

        theta, left = (
            f"{unit * each:.4g}{' MHz' if explorer.ring else ''}"
            for each in (moment.frame.theta, moment.cavity.detuning - moment.frame.theta)
        )
        self._theta.say(f"The resonance has moved by θ = {theta}, which leaves δ − θ = {left}.")
        reveal(self._theta, shows_theta(moment))
        if (listed := (unit, *(getattr(moment.cavity, n) for n in SHIFTS))) != self._listed:
            self._listed = listed
            old, self._crossings.children = self._crossings.children, self._removers()
            for each in old:
                close_all(each)

    def _removers(self) -> list[Any]:
        """Return a button for each shifted line, if they are few, and one for all."""
        explorer = self._explorer
        shifts = [
            (name, k, s) for name in SHIFTS for k, s in getattr(explorer.cavity, name).items()
        ]
        buttons = [
            button(
                f"Remove {name.partition('_')[0]} line {line} ({shift * self._shift_unit:+.4g})",
                "Put this resonance back",
                explorer.action(functools.partial(self._set_shift, name, line, 0)),
            )
            for name, line, shift in (shifts if len(shifts) <= _MOST_LISTED else ())
        ]
        clear = explorer.action(lambda: explorer.change(**{name: {} for name in SHIFTS}))
        if len(shifts) > 1:
            buttons.append(button(f"Remove all {len(shifts)} shifts", "Smooth both bands", clear))
        return buttons
