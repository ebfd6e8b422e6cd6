"""What a tap or a drag on one of the explorer's pictures does."""

import math

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.patterns import flipped
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.streaming.figure_view import Pull, Tap
from pdsc_explorer.apps.widgets.controls import PhaseToggles
from pdsc_explorer.dynamics.editing import add_soliton, erase_soliton
from pdsc_explorer.plots.ring import ring_share

_MIDDLE = 0.5  # of the ring's radius; a point nearer the centre points at no pulse
TAP_MODES = {
    "flips a phase": "flip",
    "flips by a pulse": "write",
    "adds a soliton": "add",
    "erases a soliton": "erase",
}
INVITATIONS = {
    "flip": "Drag a pulse round the ring, or tap it to flip its phase.",
    "write": "Tap a pulse to flip it with injected light.",
    "add": "Tap the ring to add a pulse.",
    "erase": "Tap a pulse to erase it.",
}


class Touch:
    """Edits or moves the soliton under a pointer, or goes to the moment under it."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self.mode = "flip"
        #: The strength and duration of writing pulses; None has them chosen by a dry run.
        self.pulse: dict[str, float | None] = {"strength": None, "duration": None}
        pictures, act = explorer.pictures, explorer.action
        pictures.view.on_tap(pictures.ring.figure, act(self._tap_ring))
        for profile in pictures.profiles[:1]:
            pictures.view.on_tap(profile.figure, act(self.tap))
        for each in pictures.maps:
            pictures.view.on_tap(each.figure, act(self.look_back), drag=True)
        # A pull comes many times a second, and the next frame draws it.
        pull = Pull(act(self._grab), explorer.dispatcher.guarded(self._pull), act(self.release))
        pictures.view.on_pull(pictures.ring.figure, pictures.ring.handles, pull)
        self.toggles = PhaseToggles(act(self.flip), act(self._nudge), act(self.release))

    def _position(self, x: float, y: float) -> float:
        return ring_share(x, y) * self._explorer.cavity.round_trip

    def _grab(self, x: float, y: float) -> None:
        self._explorer.take_hold().grab(self._position(x, y))

    def _pull(self, x: float, y: float) -> None:
        if math.hypot(x, y) > _MIDDLE:
            self._explorer.grip.pull(self._position(x, y))

    def _nudge(self, index: int, way: int) -> None:
        self._explorer.take_hold().nudge(index, way)

    def release(self) -> None:
        """Let go of the soliton that is held."""
        self._explorer.grip.release()

    def flip(self, index: int) -> None:
        """Flip one soliton's phase: at once, or by a pulse if that is what a tap does."""
        explorer = self._explorer
        cavity, state = explorer.cavity, explorer.playback.moment.state
        if self.mode == "write":
            found = find_solitons(cavity, state)
            index = checks.whole_number("soliton", index, at_most=found.count - 1)
            explorer.write(flipped(found.pattern, index), **self.pulse)
        else:
            explorer.flip(index)

    def tap(self, tap: Tap) -> None:
        """Act on the soliton nearest a tap on a picture against fast time."""
        self._touch(tap.x / float(self._explorer.pictures.axes.fast(1.0)))

    def look_back(self, tap: Tap) -> None:
        """Show the moment under a tap on the whole run."""
        self._explorer.playback.go_to(self._explorer.pictures.maps[0].time_at(tap.y))

    def _tap_ring(self, tap: Tap) -> None:
        if math.hypot(tap.x, tap.y) > _MIDDLE:
            self._touch(self._position(tap.x, tap.y))

    def _touch(self, position: float) -> None:
        explorer = self._explorer
        cavity, state = explorer.cavity, explorer.playback.moment.state
        if self.mode == "add":
            explorer.set_state(add_soliton(cavity, state, position))
            return
        index = find_solitons(cavity, state).nearest(position)
        if self.mode == "erase":
            explorer.set_state(erase_soliton(cavity, state, index))
        else:
            self.flip(index)
