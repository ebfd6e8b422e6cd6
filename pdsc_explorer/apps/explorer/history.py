"""The explorer's recent past in even time: both fields, each soliton, and a pursuit's period."""

from typing import Any

import numpy as np

from pdsc_explorer.analysis.pursuit import Pursuit, follow_solitons
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.following import follow_while_open
from pdsc_explorer.apps.explorer.pictures import faintest
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.controls import Text, column
from pdsc_explorer.apps.widgets.downloads import DownloadMenu
from pdsc_explorer.apps.widgets.folds import Accordion
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.plots.maps import SpaceTimeMap
from pdsc_explorer.plots.results import PursuitPanels
from pdsc_explorer.plots.traces import TracePanel


class HistoryPanel:
    """Six figures, and what they measure."""

    def __init__(self, explorer: Explorer, heading: Accordion) -> None:
        self._explorer = explorer
        self.maps = [SpaceTimeMap(field) for field in FIELDS]
        self.maps[1].figure.x_range = self.maps[0].figure.x_range
        self._solitons = PursuitPanels()
        self._peak, self._power = TracePanel("The signal's peak"), TracePanel("The signal's power")
        others: list[Any] = [*self.maps, self._peak, self._power]
        figures = [*self._solitons.figures, *(panel.figure for panel in others)]
        self.view = FigureView(figures, explorer.dispatcher.lock, row_height=185)
        self.facts = Text("", "pdsc-status")
        self.widget = column(self.facts, self.view)
        self._layout: Any = None
        self._mapped_until = -np.inf
        follow_while_open(explorer, heading, self.draw, self.view, rest=0.35)

    def offer_downloads(self, menu: DownloadMenu) -> None:
        """Add the pictures to a menu."""

        def drawn_run() -> Run:
            self.draw()
            return self._explorer.to_run()

        menu.add_pictures(self.view, drawn_run)

    def draw(self) -> None:
        """Add the frames that are new."""
        live, axes = self._explorer.live, self._explorer.pictures.axes
        least = faintest(live.now)
        self._draw_maps(least)
        times, peaks, powers = np.array(live.trace).T
        label = f"peak {axes.height_label('signal')}"
        self._peak.show(
            times, axes.heights(peaks), label, axes, least=float(axes.heights(least[0]))
        )
        unit = float(axes.scales.watts(1.0)) if axes.scales else 1.0
        label = "mean |A|²" + (" (W)" if axes.scales else "")
        self._power.show(times, unit * powers, label, axes, least=unit * least[0] / 10)
        chase = follow_solitons(live.detections)
        self._solitons.show(chase, axes)
        self.facts.say(_measured(chase, pursuing=live.regime.kind == "pursuing"))
        self.view.flush()

    def _draw_maps(self, least: Any) -> None:
        live, axes = self._explorer.live, self._explorer.pictures.axes
        simulation, interval = live.simulation, live.frame_interval
        layout = (interval, simulation.cavity.round_trip, simulation.stepper.points, axes)
        if (simulation, layout) != self._layout:
            self._layout, self._mapped_until = (simulation, layout), -np.inf
            begin = np.floor(live.frames[0].time / interval) * interval
            for panel in self.maps:
                panel.clear(begin, *layout)
        fresh = [frame for frame in live.frames if frame.time > self._mapped_until]
        for index, panel in enumerate(self.maps):
            for moment, fields, *_ in fresh:
                panel.add(moment, fields[index])
            panel.draw(least[index])
        self._mapped_until = live.frames[-1].time


def _measured(chase: Pursuit, *, pursuing: bool) -> str:
    if chase.count < 2:
        return "With two solitons or more, this follows their gaps."
    least = f"Least gap since T = {chase.times[0]:.0f}: {chase.least_separation:.3f} of the ring."
    if not (pursuing and chase.period and chase.interval):
        return f"{least} No whole pursuit has been seen."
    return f"{least} Closest approach every T = {chase.interval:.0f}; period {chase.period:.0f}."
