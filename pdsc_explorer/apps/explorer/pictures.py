"""The explorer's seven pictures, and how often each is worth redrawing."""

import time
from typing import Any

import numpy as np

from pdsc_explorer.analysis.combs import comb
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.dynamics.live import LiveRun
from pdsc_explorer.model.scales import FIELDS
from pdsc_explorer.plots.axes import NORMALIZED
from pdsc_explorer.plots.combs import CombPanel
from pdsc_explorer.plots.maps import SpaceTimeMap
from pdsc_explorer.plots.profiles import ProfilePanel
from pdsc_explorer.plots.traces import TracePanel

# A field that has moved by less than this share of its height has not moved a pixel.
_VISIBLE_CHANGE = 2e-3
# The two combs and the trace take turns, one in each such time.
_SLOW_TURN_SECONDS = 0.08
_MAP_MARGIN = 52


class LivePictures:
    """Profiles, maps, combs and a trace of a live run."""

    def __init__(self, lock: Any) -> None:
        self.axes, self.part, self.traced = NORMALIZED, "amplitude", "peak"
        self.profiles = [ProfilePanel(field) for field in FIELDS]
        ring = self.profiles[0].figure.x_range
        self.profiles[1].figure.x_range = ring
        self.maps = [SpaceTimeMap(field, x_range=ring) for field in FIELDS]
        self.combs = [CombPanel(field) for field in FIELDS]
        self.trace = TracePanel("The signal over time")
        panels: list[Any] = [self.profiles[0], self.maps[0], self.profiles[1], self.maps[1]]
        for panel in panels:
            panel.figure.min_border_right = _MAP_MARGIN  # so that each profile sits over its map
        figures = [panel.figure for panel in (*panels, *self.combs, self.trace)]
        self.view = FigureView(figures, lock, arrangement="live", columns=3)
        self._drawn: dict[Any, Any] = {}
        self._map_layout: Any = None
        self._mapped_until = self._last_turn = -np.inf
        self._turn = 0

    def draw(self, live: LiveRun, solitons: Solitons | None, *, everything: bool) -> None:
        """Redraw what has changed visibly and is due, or else everything."""
        if everything:
            self._drawn.clear()
        simulation = live.simulation
        round_trip = simulation.cavity.round_trip
        for profile, values, marks in zip(
            self.profiles, simulation.fields, (solitons, None), strict=True
        ):
            if self._has_moved(profile, values):
                profile.show(values, round_trip, part=self.part, axes=self.axes, solitons=marks)
        self._draw_maps(live)
        if everything:
            for turn in range(3):
                self._draw_slow_panel(live, turn)
        elif time.perf_counter() - self._last_turn > _SLOW_TURN_SECONDS:
            self._turn, self._last_turn = (self._turn + 1) % 3, time.perf_counter()
            self._draw_slow_panel(live, self._turn)
        self.view.flush(even_if_empty=True)

    def _has_moved(self, panel: Any, values: Any) -> bool:
        last = self._drawn.get(panel)
        comparable = last is not None and last.shape == values.shape and self.part != "phase"
        if comparable and np.abs(values - last).max() <= _VISIBLE_CHANGE * np.abs(values).max():
            return False
        self._drawn[panel] = values
        return True

    def _draw_maps(self, live: LiveRun) -> None:
        interval, points = live.frame_interval, live.simulation.stepper.points
        layout = (live, interval, live.simulation.cavity.round_trip, points, self.axes)
        if layout != self._map_layout:
            self._map_layout, self._mapped_until = layout, -np.inf
            begin = np.floor(live.frames[0][0] / interval) * interval
            for panel in self.maps:
                panel.clear(begin, *layout[1:])
        fresh = [frame for frame in live.frames if frame[0] > self._mapped_until]
        for index, panel in enumerate(self.maps):
            for moment, fields, _ in fresh:
                panel.add(moment, fields[index])
            panel.draw()
        self._mapped_until = live.frames[-1][0]

    def _draw_slow_panel(self, live: LiveRun, turn: int) -> None:
        if turn < len(self.combs):
            lines = comb(live.simulation.state)
            # Judged in dB, since a faint line is as visible here as a strong one.
            if self._has_moved(self.combs[turn], np.log(getattr(lines, FIELDS[turn]) + 1e-10)):
                self.combs[turn].show(lines, self.axes)
            return
        times, peaks, powers = np.array(live.trace).T
        scales = self.axes.scales
        if self.traced == "peak":
            values, label = self.axes.heights(peaks), f"peak {self.axes.height_label('signal')}"
        else:
            values = scales.watts(powers) if scales else powers
            label = "mean |A|²" + (" (W)" if scales else "")
        self.trace.show(times, values, label, self.axes)
