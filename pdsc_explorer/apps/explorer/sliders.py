"""The sliders of P, δ and d, which read mW, MHz and ps/mm when the units are physical."""

import functools
import math

from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.slider_ends import PAPER_ENDS, SLIDER_WORDS, slider_ends
from pdsc_explorer.apps.widgets.controls import Slider
from pdsc_explorer.model.units.device import LAB_UNITS

_LEAST_STEPS = 900


class Sliders(dict[str, Slider]):
    """A slider for each parameter, by name. They change the cavity and never the light."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._ends: tuple[object, dict[str, tuple[float, float]]] = (None, PAPER_ENDS)
        for name, words in SLIDER_WORDS.items():
            slide = explorer.action(functools.partial(self._slide, name))
            self[name] = Slider(*words, (*PAPER_ENDS[name], 0.01), slide)
            self[name].add_class(f"pdsc-{name}")

    def _slide(self, name: str, value: float) -> None:
        ring = self._explorer.ring
        self._explorer.change(**{name: ring.from_lab(name, value) if ring else value})

    def display(self) -> None:
        """Show the values on the screen, and where each is going by itself."""
        explorer, moment = self._explorer, self._explorer.playback.moment
        if self._ends[0] is not explorer.live:
            self._ends = explorer.live, slider_ends(explorer.intended_cavity)
        ring = explorer.ring
        for name, slider in self.items():
            label, values = (
                SLIDER_WORDS[name][0],
                [getattr(moment.cavity, name), *self._ends[1][name]],
            )
            if ring:
                label = f"{LAB_UNITS[name].label} ({LAB_UNITS[name].unit})"
                values = [ring.to_lab(name, each) for each in values]
            low, high = sorted(values[1:])
            step = 10.0 ** math.floor(math.log10((high - low) / _LEAST_STEPS) + 1e-9)
            schedule, remark = moment.schedules.get(name), ""
            if schedule and schedule.times[-1] > moment.time:
                goal = explorer.with_unit(name, schedule.values[-1])
                remark = f"Moving by itself, to {goal}. Drag to stop."
                values[0] = round(values[0] / step) * step
            with slider.hold_sync():
                slider.description, slider.remark = label, remark
                slider.limits = [round(low / step) * step, round(high / step) * step, step]
                slider.display(significant(values[0], 12))
