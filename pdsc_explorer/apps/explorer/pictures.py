"""The explorer's pictures, and how often each is worth redrawing."""

import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdsc_explorer.analysis.combs import Comb, comb
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.dynamics.live.history import Moment
from pdsc_explorer.dynamics.live.live_run import LiveRun
from pdsc_explorer.model.grid import FIELDS, RealArray
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.plots.axes import NORMALIZED
from pdsc_explorer.plots.combs import CombPanel, lines_to_show
from pdsc_explorer.plots.maps import WholeRunMap
from pdsc_explorer.plots.profiles import ProfilePanel
from pdsc_explorer.plots.ring import RingPanel, lit_amplitudes

#: A field that has moved by less than this share of its height has not moved a pixel.
VISIBLE_CHANGE = 2e-3
# The pictures that need not be smooth take turns, one in each such time.
_TURN_SECONDS = 0.06
_FIRST_ROWS = 150
_BORDERS = {"min_border_left": 46, "min_border_right": 44}  # so that a profile lies over its map


def faintest(moment: Moment) -> RealArray:
    """Return the smallest signal and pump that an axis is fitted to."""
    return lit_amplitudes(warmed(moment.cavity, moment.frame.theta)) / [16, 2]


class Scene(NamedTuple):
    """What there is to draw."""

    live: LiveRun
    past: Moment | None  #: the moment that is looked back at, if any
    solitons: Solitons | None
    held: int | None
    before_flip: Comb | None
    running: bool


class LivePictures:
    """The ring and the whole run, and if `detailed` the profiles and combs, at any moment."""

    def __init__(self, lock: Any, *, detailed: bool = True) -> None:
        self.axes, self.part = NORMALIZED, "amplitude"
        self.ring = RingPanel()
        self.maps = [WholeRunMap(field) for field in FIELDS]
        fields = FIELDS if detailed else ()
        self.profiles = [ProfilePanel(field, tags=["stacked"]) for field in fields]
        self.combs = [CombPanel(field, depth=70) for field in fields]
        against_time: list[Any] = [*self.maps, *self.profiles]
        for panel in against_time:
            panel.figure.update(x_range=self.maps[0].figure.x_range, **_BORDERS)
            panel.figure.xaxis.ticker.desired_num_ticks = 3
        for profile in self.profiles:
            profile.figure.yaxis.ticker.desired_num_ticks = 2
        for panel in self.maps:
            panel.figure.toolbar_location = panel.figure.toolbar.active_drag = None
        for teeth in self.combs:
            teeth.figure.min_border_left = _BORDERS["min_border_left"]
        for teeth in self.combs[1:]:
            teeth.figure.title.text = "Pump comb"  # it is too narrow for more
        figures = [panel.figure for panel in [self.ring, *against_time, *self.combs]]
        self.view = FigureView(figures, lock, arrangement="live", rests_unseen=not detailed)
        self._turns: list[Callable[[Scene], None]] = [
            *(functools.partial(self._draw_comb, panel) for panel in self.combs),
            *(functools.partial(self._draw_map, panel) for panel in self.maps),
        ]
        self._drawn: dict[Any, Any] = {}
        self._last_turn, self._turn, self._frames = -np.inf, 0, 0

    def draw(self, scene: Scene, *, everything: bool) -> None:
        """Redraw what has changed visibly and is due, or else everything."""
        moment, found = scene.past or scene.live.now, scene.solitons
        marks = (found.pattern if found else "", scene.held, scene.before_flip is None)
        if everything or self._drawn.get("marks") != marks:
            self._drawn = {"marks": marks}
        fields, least = moment.frame.fields, faintest(moment)
        if self._has_moved(self.ring, fields, least):
            cavity = warmed(moment.cavity, moment.frame.theta)
            self.ring.show(cavity, fields, found, held=scene.held)
        # The ring shows both fields in every frame, so their profiles may take turns.
        self._frames += 1
        for index, panel in enumerate(self.profiles):
            due = everything or self._frames % 2 == index
            if due and self._has_moved(panel, fields[index], least[index]):
                panel.show(
                    fields[index],
                    moment.cavity.round_trip,
                    part=self.part,
                    axes=self.axes,
                    solitons=found if panel.field == "signal" else None,
                    least=least[index],
                )
        if everything:
            for turn in self._turns:
                turn(scene)
        elif time.perf_counter() - self._last_turn > _TURN_SECONDS:
            self._turn, self._last_turn = (self._turn + 1) % len(self._turns), time.perf_counter()
            self._turns[self._turn](scene)
        self._show_stream(moment, running=scene.running)
        self.view.flush(even_if_empty=True)

    def _has_moved(self, panel: Any, values: Any, least: Any = 0.0) -> bool:
        last = self._drawn.get(panel)
        comparable = last is not None and last.shape == values.shape and self.part != "phase"
        visible = VISIBLE_CHANGE * np.maximum(np.abs(values).max(axis=-1), least)
        if comparable and np.all(np.abs(values - last).max(axis=-1) <= visible):
            return False
        self._drawn[panel] = values
        return True

    def _show_stream(self, moment: Moment, *, running: bool) -> None:
        """Have the page's style sheet move arrows along the pump, the way that it walks off."""
        walk_off = moment.cavity.walk_off
        way = "pdsc-later" if walk_off > 0 else "pdsc-earlier"
        classes = (way, "pdsc-running" if running else "pdsc-stopped") if walk_off else ()
        if self.view._dom_classes != classes:
            self.view._dom_classes = classes

    def _draw_comb(self, panel: CombPanel, scene: Scene) -> None:
        moment = scene.past or scene.live.now
        lines, panel.reach = comb(moment.state), lines_to_show(moment.cavity)
        # Judged in dB, since a faint line is as visible here as a strong one.
        if self._has_moved(panel, np.log(getattr(lines, panel.field) + 1e-10)):
            panel.show(lines, self.axes)
            panel.show_ghost(scene.before_flip, self.axes)

    def _draw_map(self, panel: WholeRunMap, scene: Scene) -> None:
        live, now = scene.live, scene.live.now
        # A scan has room from the start, so that its picture keeps one scale to the end.
        ends = [schedule.times[-1] - live.history.begin for schedule in now.schedules.values()]
        span = max([_FIRST_ROWS * live.frame_interval, *ends])
        cursor = scene.past.time if scene.past else None
        least = faintest(now)[FIELDS.index(panel.field)]
        panel.show(live.history, span, self.axes, cursor=cursor, least=least)
