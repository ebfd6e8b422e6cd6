"""The live run's two photodiodes against the laser's detuning."""

import dataclasses
import io
import itertools
import math
from collections import deque

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.wording import whose_units
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.controls import Text, button, column, row
from pdsc_explorer.apps.widgets.downloads import DownloadMenu
from pdsc_explorer.dynamics.laser_scan import (
    LASER_PER_DETUNING,
    LaserScan,
    Photodiodes,
    Reading,
)
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.dynamics.schedules import scheduled
from pdsc_explorer.files.export import export_scan
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.plots.laser_scans import ScanPanels

_MEANING = (
    "It draws whenever the detuning moves. These MHz are the laser's own, twice the signal's "
    "detuning, and rise toward the red."
)
_MOST_SAMPLES = 4000
# Until then a ring that started empty is still filling with pump light.
_FILLED_AT = 2.0


class Oscilloscope:
    """Keeps a sample of each frame in which δ has moved."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._panels = ScanPanels()
        self.view = FigureView(self._panels.figures, explorer.dispatcher.lock, row_height=200)
        self._samples: deque[tuple[float, Reading]] = deque(maxlen=_MOST_SAMPLES)
        self._live: object = None
        self._device: object = None
        self._seen, self._detuning = -math.inf, math.nan
        self._drawn: object = None
        self._ring = Text("", "pdsc-hint")
        explorer.listeners.append(self._follow_rewind)  # even while its drawer is closed
        clear = explorer.action(self.clear)
        self.widget = column(
            Text(_MEANING, lead="Oscilloscope"),
            self.view,
            row(button("Clear the trace", "Forget what has been drawn", clear), self._ring),
        )

    def clear(self) -> None:
        """Forget all that has happened so far."""
        self.record()
        self._samples.clear()

    def offer_downloads(self, menu: DownloadMenu) -> None:
        """Add the trace to a menu, as a table and as pictures."""

        def drawn_run() -> Run:
            self.record()
            self.display()
            return self._explorer.to_run()

        menu.add_file("Oscilloscope CSV", "laser-scan.csv", self._write)
        menu.add_pictures(self.view, drawn_run)

    @property
    def scan(self) -> LaserScan:
        """The trace on the screen."""
        explorer = self._explorer
        moment = explorer.live.now
        readings = [reading for _, reading in self._samples]
        readings = readings or [self._diodes.read(moment.time, moment.cavity, moment.state)]
        run = dataclasses.replace(explorer.live.to_run(frames=False), device=explorer.device)
        return LaserScan.from_readings(readings, run)

    def _write(self, file: io.BytesIO) -> None:
        self.record()
        export_scan(self.scan, file, note=self._explorer.live.note)

    def record(self) -> None:
        """Take the frames that are new."""
        explorer, live = self._explorer, self._explorer.live
        if (live, explorer.device) != (self._live, self._device):
            self._live, self._device, self._seen = live, explorer.device, -math.inf
            self._diodes, self._detuning = Photodiodes(explorer.device), math.nan
            self._samples.clear()
        simulation = live.simulation
        self._follow_rewind()
        # What passed while the panel was closed may be left only in the thinned history.
        for moment in live.history.moments if self._seen < live.frames[0].time else ():
            if self._seen < moment.time < live.frames[0].time:
                self._take(moment.time, moment.cavity, moment.state)
        fresh = itertools.takewhile(lambda frame: frame.time > self._seen, reversed(live.frames))
        for frame in reversed(list(fresh)):
            cavity = scheduled(simulation.base_cavity, simulation.schedule, frame.time)
            self._take(frame.time, cavity, frame.state)

    def _follow_rewind(self) -> None:
        time = self._explorer.live.simulation.time
        while self._samples and self._samples[-1][0] > time:
            self._samples.pop()
        self._seen = min(self._seen, time)

    def display(self) -> None:
        """Draw the trace if it has changed."""
        live = self._explorer.live
        self._ring.say(whose_units(self._explorer.device))
        scan = live.now.schedules.get("detuning")
        reach = tuple(map(self._laser_mhz, scan.values if scan else ()))
        latest = self._samples[-1] if self._samples else self._device
        if (drawn := (live, latest, len(self._samples), reach)) != self._drawn:
            self._drawn = drawn
            self._panels.show(self.scan, reach)
            self.view.flush()

    def _take(self, time: float, cavity: Cavity, state: State) -> None:
        if time >= _FILLED_AT and cavity.detuning != self._detuning:
            self._samples.append((time, self._diodes.read(time, cavity, state)))
            self._detuning = cavity.detuning
        self._seen = time

    def _laser_mhz(self, detuning: float) -> float:
        return float(LASER_PER_DETUNING * self._explorer.device.to_lab("detuning", detuning))
