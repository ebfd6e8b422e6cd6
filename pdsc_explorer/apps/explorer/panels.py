"""The drawer's tools and settings: ways to edit the light, other coefficients, and numerics."""

import functools
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.guide import Guide
from pdsc_explorer.apps.explorer.touch import TAP_MODES, Touch
from pdsc_explorer.apps.setups import MAX_SOLITONS, UNITS
from pdsc_explorer.apps.widgets.controls import (
    NumberBox,
    Text,
    button,
    column,
    explained,
    number_box,
    row,
)
from pdsc_explorer.dynamics.run import METHODS
from pdsc_explorer.plots.profiles import PARTS

COEFFICIENTS = {
    "chi2": ("Coupling g", "How strongly pump light converts into signal."),
    "phase_mismatch": ("Mismatch δ0", "Extra detuning of the pump's resonance."),
    "loss_ratio": ("Loss ratio r_l", "The pump's loss over the signal's."),
    "dispersion_ratio": ("Dispersion r_g", "The pump's dispersion; negative is normal."),
    "kerr_ratio": ("Kerr ratio r_n", "The pump's Kerr effect over the signal's."),
    "round_trip": ("Round trip", "The ring's length in t. A longer one holds more."),
    "signal_dispersion": ("Dispersion η", "The signal's: 1 is anomalous, −1 is normal."),
    "signal_third_order": ("Signal c3", "Third-order dispersion; it skews the comb."),
    "signal_fourth_order": ("Signal c4", "Fourth-order dispersion of the signal."),
    "pump_third_order": ("Pump c3", "Third-order dispersion of the pump."),
    "pump_fourth_order": ("Pump c4", "Fourth-order dispersion of the pump."),
}


class Fields:
    """Boxes that show the explorer's values, and go back to them when an entry is refused."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._readers: dict[Any, Callable[[], Any]] = {}
        self._shown: dict[Any, Any] = {}
        explorer.listeners.append(self.display)

    def add(
        self, control: Any, meaning: str, read: Callable[[], Any], write: Callable[[Any], None]
    ) -> Any:
        """Tie a control to a value, and return it with its meaning beneath."""

        def enter(change: dict[str, Any]) -> None:
            self._shown.pop(control, None)
            write(change["new"])

        self._readers[control] = read
        control.observe(self._explorer.action(enter), "value")
        return explained(control, meaning)

    def display(self) -> None:
        """Show every value that has changed."""
        for control, read in self._readers.items():
            if self._shown.get(control, self) != (value := read()):
                self._shown[control] = control.value = value


def tools_panel(explorer: Explorer, guide: Guide, touch: Touch) -> Any:
    """Return the ways to edit the light and to choose how it is shown."""
    fields = Fields(explorer)
    count = NumberBox(3, description="Solitons", whole=True, min=1, max=MAX_SOLITONS)
    place = explorer.action(lambda: guide.place(count.value))

    def choice(label: str, options: Any, meaning: str, target: Any, name: str) -> Any:
        read, write = (functools.partial(each, target, name) for each in (getattr, setattr))
        return fields.add(
            widgets.Dropdown(description=label, options=options), meaning, read, write
        )

    panel = column(
        row(
            choice("A tap", TAP_MODES, "On the ring, or a picture of A.", touch, "mode"),
            choice("Show", PARTS, "What the two profiles show.", explorer.pictures, "part"),
            choice("Units", UNITS, "Normalized, or those of your device.", explorer, "units"),
            explained(
                row(
                    count,
                    button("Place crystal", "Check that it is stable", place),
                    style="pdsc-row pdsc-count",
                ),
                "Replaces the light with even solitons.",
            ),
            style="pdsc-form",
        ),
        Text("", lead="Write a phase pattern with injected pulses"),
        _writing_controls(explorer, touch),
    )
    explorer.dispatcher.quietly(fields.display)
    return panel


def settings_panel(explorer: Explorer) -> Any:
    """Return the parameters that have no slider, in normalized units, and the numerics."""
    fields, running = Fields(explorer), Text("", "pdsc-hint", "pdsc-details")

    def display() -> None:
        drift = explorer.playback.moment.frame.frame_delay
        running.say(f"Running {explorer.live.simulation.numerics} · drift d_c = {drift:.4f}")

    explorer.listeners.append(display)
    display()
    panel = column(
        Text("", lead="Other coefficients"),
        row(*_coefficients(explorer, fields), style="pdsc-form"),
        Text("", lead="Numerics"),
        running,
        row(*_numerics(explorer, fields), style="pdsc-form"),
    )
    explorer.dispatcher.quietly(fields.display)
    return panel


def _writing_controls(explorer: Explorer, touch: Touch) -> Any:
    pattern = widgets.Text(description="Target pattern", placeholder="such as ++--")
    write = explorer.action(lambda: explorer.write(pattern.value, **touch.pulse))
    settings = [
        number_box(
            f"Pulse {name}",
            value,
            explorer.action(functools.partial(touch.pulse.__setitem__, name)),
            optional=True,
            placeholder="automatic",
        )
        for name, value in touch.pulse.items()
    ]
    return row(
        pattern, *settings, button("Write pattern", "Try a dry run, then flip the fewest", write)
    )


def _coefficients(explorer: Explorer, fields: Fields) -> list[Any]:
    def write(name: str, value: float) -> None:
        explorer.change(**{name: value})

    def read(name: str) -> float:
        return significant(getattr(explorer.cavity, name), 8)

    return [
        fields.add(
            NumberBox(description=label),
            meaning,
            functools.partial(read, name),
            functools.partial(write, name),
        )
        for name, (label, meaning) in COEFFICIENTS.items()
    ]


def _numerics(explorer: Explorer, fields: Fields) -> list[Any]:
    def settings() -> Any:
        return explorer.live.simulation.settings

    def frame_delay(follows: bool) -> None:
        explorer.set_settings(
            frame_delay="auto" if follows else explorer.live.simulation.frame_delay
        )

    return [
        fields.add(
            widgets.Dropdown(description="Method", options=METHODS),
            "split-step is fast; etdrk4 is precise.",
            lambda: settings().method,
            lambda method: explorer.set_settings(method=method, step=None, tolerance=None),
        ),
        fields.add(
            NumberBox(description="Time step"),
            "The step in T; 0 leaves it to the method.",
            lambda: settings().step or 0.0,
            lambda step: explorer.set_settings(step=step or None, tolerance=None),
        ),
        fields.add(
            NumberBox(description="Tolerance"),
            "The error allowed in an adaptive etdrk4 step.",
            lambda: settings().tolerance or 0.0,
            lambda tolerance: explorer.set_settings(step=None, tolerance=tolerance or None),
        ),
        fields.add(
            NumberBox(whole=True, description="Grid points"),
            "Samples around the ring; powers of 2 are fastest.",
            lambda: explorer.live.simulation.stepper.points,
            explorer.set_points,
        ),
        fields.add(
            NumberBox(description="Noise floor"),
            "Lets a dead signal grow back.",
            lambda: settings().noise_floor,
            lambda level: explorer.set_settings(noise_floor=level),
        ),
        fields.add(
            NumberBox(whole=True, description="Seed"),
            "Each restart uses the next seed for its noise.",
            lambda: settings().seed,
            lambda seed: explorer.set_settings(seed=seed),
        ),
        fields.add(
            widgets.Checkbox(description="Follow the solitons", indent=False),
            "Keeps adjusting the frame's drift d_c.",
            lambda: settings().frame_delay == "auto",
            frame_delay,
        ),
        fields.add(
            NumberBox(description="Fixed d_c"),
            "Typing a drift stops the following.",
            lambda: 0.0 if settings().frame_delay == "auto" else settings().frame_delay,
            lambda delay: explorer.set_settings(frame_delay=delay),
        ),
    ]
