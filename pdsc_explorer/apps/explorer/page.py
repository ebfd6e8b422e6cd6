"""The controls of the live explorer's first screen."""

import functools
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.explorer import panels
from pdsc_explorer.apps.explorer.explorer import TAP_MODES, Explorer
from pdsc_explorer.apps.explorer.locator import Locator
from pdsc_explorer.apps.explorer.presets import PRESETS
from pdsc_explorer.apps.explorer.sharing import SharingPanel
from pdsc_explorer.apps.setups import SPEEDS, UNITS
from pdsc_explorer.apps.widgets.browser import Browser
from pdsc_explorer.apps.widgets.controls import (
    PhaseToggles,
    Slider,
    Text,
    button,
    column,
    dropdown,
    folded,
    reveal,
    row,
)
from pdsc_explorer.plots.profiles import PARTS

_SLIDERS = {
    "drive": ("Drive P", "Laser strength. More drive, more solitons.", (0, 11, 0.01)),
    "detuning": ("Detuning δ", "How far the laser is from resonance.", (-3, 6, 0.01)),
    "walk_off": ("Walk-off d", "How fast the pump slips past the signal.", (0, 1500, 1)),
}
_MEANINGS = {
    "below threshold": "the drive is too weak to make a signal",
    "growing": "the signal is rising out of noise",
    "uniform": "the same all round the ring",
    "patterned": "ripples, but no separate pulses",
    "chaotic": "pulses are born and die",
    "ordering": "the solitons are evening out their gaps",
    "crystal": "equal pulses, equally spaced",
    "pursuing": "the solitons chase each other",
    "breathing": "the solitons swell and shrink",
}
_OWN_SETUP = "Your own set-up"
_MOST_TOGGLES = 24


class ExplorerPage:
    """Lays out an `Explorer`, and keeps the controls showing what it is doing."""

    def __init__(self, explorer: Explorer, browser: Browser) -> None:
        self.explorer = explorer
        self.status = Text("", "pdsc-status")
        self.warning = Text("", "pdsc-warning")
        self.locator = Locator(explorer)
        side = column(*self._side_controls(), self.locator.widget, style="pdsc-side")
        main = column(
            self.status, self._tools(), self.warning, explorer.pictures.view, style="pdsc-main"
        )
        self.folds = folded(
            explorer.desk.attempt,
            **{
                "Scans, other coefficients and numerics": lambda: panels.settings_panel(explorer),
                "Save, open and share": lambda: SharingPanel(explorer, browser).widget,
            },
        )
        self.widget = column(row(side, main, style="pdsc-split"), self.folds)
        explorer.listeners.append(self._display)
        explorer.desk.quietly(self._display)

    def set_visible(self, visible: bool) -> None:
        """Run only while looked at."""
        self.explorer.visible = visible
        self.explorer.refresh()

    def close(self) -> None:
        """Stop for good."""
        self.explorer.close()

    def _side_controls(self) -> list[Any]:
        explorer, act = self.explorer, self.explorer.action
        self.presets = dropdown(
            "Try", [*PRESETS, _OWN_SETUP], "Start a ready-made experiment", act(self._choose)
        )
        self.watch = Text("", "pdsc-watch")
        self.sliders = {
            name: Slider(*words, act(functools.partial(self._slide, name)))
            for name, words in _SLIDERS.items()
        }
        self.play = button("Pause", "Stop or carry on", act(explorer.toggle_playing))
        speeds = {f"{speed} T/s": speed for speed in SPEEDS}
        self.speed = dropdown("Speed", speeds, "Units of T in each second", act(explorer.set_speed))
        scan = act(lambda: explorer.glide("detuning", *panels.SCAN))
        fade = act(lambda: explorer.glide("drive", None, *panels.RAMP))
        return [
            self.presets,
            self.watch,
            *self.sliders.values(),
            row(
                self.play,
                button("Step", "Pause, and advance by one row of the maps", act(explorer.step)),
                button(
                    "Restart from noise", "Grow a new crystal in this cavity", act(explorer.restart)
                ),
            ),
            row(
                self.speed,
                button("Scan δ", "Sweep the detuning from −2 to 2 over T = 100", scan),
                button("Ramp P", "Lower the drive to 0 over T = 1000", fade),
            ),
        ]

    def _tools(self) -> Any:
        explorer, act = self.explorer, self.explorer.action

        def setter(target: Any, name: str) -> Any:
            return act(functools.partial(setattr, target, name))

        self.toggles = PhaseToggles(act(explorer.flip))
        self.count = widgets.BoundedIntText(
            3,
            min=1,
            max=_MOST_TOGGLES,
            description="Solitons",
            tooltip="How many solitons to place",
        )
        self.units = dropdown(
            "Units", UNITS, "Normalized axes, or those of your device", setter(explorer, "units")
        )
        return row(
            Text("Phases"),
            self.toggles,
            dropdown(
                "A tap on A",
                TAP_MODES,
                "What tapping the signal's pictures does",
                setter(explorer, "tap_mode"),
            ),
            row(
                self.count,
                button(
                    "Place crystal",
                    "Replace the light with that many evenly spaced solitons",
                    act(lambda: explorer.place(self.count.value)),
                ),
                style="pdsc-row pdsc-count",
            ),
            dropdown(
                "Show", PARTS, "What the two profiles show", setter(explorer.pictures, "part")
            ),
            dropdown(
                "Trace",
                ("peak", "power"),
                "What is plotted against T",
                setter(explorer.pictures, "traced"),
            ),
            self.units,
            style="pdsc-row pdsc-tools",
        )

    def _choose(self, name: str) -> None:
        if name != _OWN_SETUP:
            self.explorer.choose_preset(name)

    def _slide(self, name: str, value: float) -> None:
        self.explorer.change(**{name: value})

    def _display(self) -> None:
        explorer, simulation = self.explorer, self.explorer.live.simulation
        for name, slider in self.sliders.items():
            slider.display(getattr(explorer.cavity, name))
        self.presets.value = explorer.preset or _OWN_SETUP
        own = "Move the sliders at any time: the light carries on from where it is."
        self.watch.say(PRESETS[explorer.preset].watch if explorer.preset else own)
        self.play.description = "Pause" if explorer.playing else "Play"
        self.speed.value, self.units.value = explorer.speed, explorer.units

        found, regime = explorer.solitons, explorer.live.regime
        self.toggles.display(found.pattern[:_MOST_TOGGLES] if found else "")
        facts = [
            _MEANINGS[regime.kind],
            f"T = {simulation.time:.{0 if explorer.speed > 15 else 1}f}",
        ]
        if found:
            facts += [
                f"{found.count} soliton{'s' * (found.count != 1)}",
                f"pattern {found.pattern[:_MOST_TOGGLES]}",
            ]
        facts.append(f"frame drift d_c = {simulation.frame_delay:.4f}")
        self.status.say(" · ".join(facts), regime.name.capitalize() + ":")
        if explorer.compiling:
            self.status.say(
                "compiling the stepper, which takes some seconds the first time.", "Starting:"
            )
        problem = simulation.resolution_problem()
        self.warning.say(problem or "")
        reveal(self.warning, problem is not None)
