"""The one way to start a scan: move any parameter, or the laser itself, steadily."""

import dataclasses

import ipywidgets as widgets

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.following import follow_while_open
from pdsc_explorer.apps.explorer.laboratory.oscilloscope import Oscilloscope
from pdsc_explorer.apps.explorer.panels import COEFFICIENTS
from pdsc_explorer.apps.setups import SPEEDS
from pdsc_explorer.apps.widgets.controls import NumberBox, Text, button, column, dropdown, row
from pdsc_explorer.apps.widgets.folds import Accordion
from pdsc_explorer.dynamics.laser_scan import LASER_PER_DETUNING
from pdsc_explorer.dynamics.schedules import Schedule, ramp

_LASER = "laser"
_CHOICES = {
    "Detuning δ": "detuning",
    "The laser, in MHz": _LASER,
    "Drive P": "drive",
    "Walk-off d": "walk_off",
} | {label: name for name, (label, _) in COEFFICIENTS.items()}
#: The scans that are offered: both ends, normalized, and the duration in T. None is "from here".
_USUAL = {
    "detuning": (-2.0, 2.0, 100.0),
    _LASER: (-3.0, 7.0, 1000.0),
    "drive": (None, 0.0, 1000.0),
    "walk_off": (None, 0.0, 200.0),
}
_USUAL_DURATION = 500.0
_SHORTEST_SECONDS, _LONGEST_MINUTES = 10, 10


class ScanPanel:
    """The form of a scan, over the oscilloscope."""

    def __init__(self, explorer: Explorer, heading: Accordion) -> None:
        self._explorer, act = explorer, explorer.action
        self.oscilloscope = Oscilloscope(explorer)
        self._chosen = dropdown("Move", _CHOICES, "What is scanned", act(lambda _: self._suggest()))
        self._start = NumberBox(None, description="From", optional=True, placeholder="here")
        self._stop = NumberBox(description="To")
        self._duration = NumberBox()
        self._fresh = widgets.Checkbox(description="Begin from noise, in a cold ring", indent=False)
        self._units = Text("", "pdsc-hint")
        self._device = explorer.device
        #: The last scan, and whose it was.
        self._last: tuple[str, Schedule] | None = None
        self.widget = column(
            row(self._chosen, self._fresh),
            row(self._start, self._stop, self._duration),
            self._units,
            row(
                button("Start the scan", "Move it steadily", act(self._scan)),
                button("Scan back", "Return from here at the same rate", act(self._scan_back)),
            ),
            self.oscilloscope.widget,
        )
        explorer.dispatcher.quietly(self._suggest)
        follow_while_open(explorer, heading, self._display)
        follow_while_open(explorer, heading, self.oscilloscope.display, self.oscilloscope.view, 0.4)

    @property
    def _name(self) -> str:
        return "detuning" if self._chosen.value == _LASER else str(self._chosen.value)

    @property
    def _scales(self) -> tuple[float, float]:
        """What one normalized unit of the parameter, and one of T, are in the boxes."""
        if self._chosen.value != _LASER:
            return 1.0, 1.0
        device = self._explorer.device
        return LASER_PER_DETUNING * device.to_lab("detuning", 1.0), 1e6 * device.scales().slow_time

    def _display(self) -> None:
        self.oscilloscope.record()
        if self._device != self._explorer.device and self._chosen.value == _LASER:
            self._suggest()

    def _suggest(self) -> None:
        is_laser, self._device = self._chosen.value == _LASER, self._explorer.device
        here = getattr(self._explorer.cavity, self._name)
        start, stop, duration = _USUAL.get(self._chosen.value, (None, here, _USUAL_DURATION))
        unit, clock = self._scales
        digits = 2 if is_laser else 6
        self._start.value = None if start is None else significant(unit * start, digits)
        self._stop.value = significant(unit * stop, digits)
        self._duration.value = significant(clock * duration, digits)
        self._duration.description = "Over (µs)" if is_laser else "Over (T)"
        self._fresh.value = is_laser
        units = "the laser's own MHz" if is_laser else "normalized"
        self._units.say(f"From and To are {units}. With From empty, it starts where it is.")

    def _scan(self) -> None:
        explorer, name, (unit, clock) = self._explorer, self._name, self._scales
        duration = checks.number("the duration", self._duration.value, above=0) / clock
        start = getattr(explorer.cavity, name)
        if self._start.value is not None:
            start = self._start.value / unit
        stop, speed = self._stop.value / unit, _speed_for(duration)
        if start == stop:
            raise ValueError("The scan must end somewhere other than where it starts.")
        scan = ramp(start, stop, duration=duration)
        if self._fresh.value:
            now = explorer.setup()
            explorer.begin(
                dataclasses.replace(
                    now,
                    cavity=explorer.intended_cavity.replace(**{name: stop}),
                    start="noise",
                    schedule={name: scan},
                    settings=dataclasses.replace(now.settings, seed=now.settings.seed + 1),
                )
            )
        else:
            if start != getattr(explorer.cavity, name):  # the jump would be drawn as a sweep
                self.oscilloscope.clear()
            explorer.glide(name, start, stop, duration)
        explorer.set_speed(speed)
        self._last = name, scan

    def _scan_back(self) -> None:
        if self._last is None:
            raise ValueError("No scan has been started, so there is none to go back along.")
        explorer, (name, scan) = self._explorer, self._last
        start, stop = scan.values
        if not (way := abs(getattr(explorer.cavity, name) - start)):
            raise ValueError("It is already where the scan started.")
        duration = scan.times[-1] * way / abs(stop - start)
        speed = _speed_for(max(duration, scan.times[-1]))
        explorer.glide(name, None, start, duration)
        explorer.set_speed(speed)


def _speed_for(duration: float) -> int:
    """Return the highest speed at which a scan can be watched; refuse one that nobody would."""
    if (minutes := duration / max(SPEEDS) / 60) > _LONGEST_MINUTES:
        raise ValueError(
            f"This scan lasts T = {duration:.3g}, which is {minutes:,.0f} minutes at the highest "
            f"speed. Make it at least {minutes / _LONGEST_MINUTES:.3g} times shorter, and divide "
            "any thermal time by the same factor."
        )
    return max((x for x in SPEEDS if duration >= _SHORTEST_SECONDS * x), default=min(SPEEDS))
