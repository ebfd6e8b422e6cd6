"""The live explorer: a running cavity, and everything that a person can do to it."""

import dataclasses
import importlib
import time
from collections.abc import Callable
from typing import Any

from pdsc_explorer.analysis.patterns import flipped
from pdsc_explorer.analysis.solitons import Solitons, find_solitons
from pdsc_explorer.apps.explorer.pictures import LivePictures
from pdsc_explorer.apps.explorer.presets import PRESETS
from pdsc_explorer.apps.setups import MAX_LIVE_POINTS, MAX_SOLITONS, SPEEDS, Setup
from pdsc_explorer.apps.streaming.figure_view import Tap
from pdsc_explorer.apps.widgets.desk import Animator, Desk
from pdsc_explorer.dynamics.editing import add_soliton, erase_soliton, flip_soliton
from pdsc_explorer.dynamics.live import LiveRun
from pdsc_explorer.dynamics.protocols import dependable_schedule
from pdsc_explorer.dynamics.run import Run, Settings
from pdsc_explorer.dynamics.schedules import Schedule, ramp
from pdsc_explorer.dynamics.simulation import Simulation, warm_up
from pdsc_explorer.dynamics.starts import crystal
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import MIN_POINTS
from pdsc_explorer.model.state import State
from pdsc_explorer.plots.axes import NORMALIZED, Axes

TAP_MODES = {
    "flips a phase": "flip",
    "flips by a pulse": "write",
    "adds a soliton": "add",
    "erases a soliton": "erase",
}
# Regimes in which the peaks are solitons that last long enough to be named and flipped.
_ORDERED = ("ordering", "crystal", "pursuing", "breathing")
_LONGEST_FRAME_SECONDS = 0.2
_COMPUTE_SECONDS = 0.04
_REPORT_SECONDS = 0.25
_WRITING_SPEED = 5
_OPENING_SPEED = 12


class Explorer:
    """Runs a `LiveRun` at a watchable pace and draws it. Its controls are in `explorer_page`."""

    def __init__(self, desk: Desk, setup: Setup | None = None) -> None:
        self.desk = desk
        self.pictures = LivePictures(desk.lock)
        #: Called a few times a second, and after every action, to bring controls up to date.
        self.listeners: list[Callable[[], None]] = []
        self.playing, self.visible, self.tap_mode = True, True, "flip"
        self._compiled: set[str] = set()
        self._last_report = self._owed = 0.0
        self._usual_speed: int | None = None
        self._animator = Animator(self.pictures.view, self._frame)
        first = next(iter(PRESETS))
        self.begin(setup or PRESETS[first].setup, None if setup else first)
        self.refresh()
        self.pictures.view.on_tap(self.pictures.profiles[0].figure, self.action(self.tap))
        self.pictures.view.on_tap(self.pictures.maps[0].figure, self.action(self.tap))

    @property
    def cavity(self) -> Cavity:
        """The parameters now."""
        return self.live.simulation.cavity

    @property
    def compiling(self) -> bool:
        """Whether the run is waiting for its stepper to be compiled or loaded."""
        return self.playing and self.live.simulation.settings.method not in self._compiled

    @property
    def intended_cavity(self) -> Cavity:
        """The parameters now, or where a scan that is growing a crystal from noise will end."""
        return self.cavity.replace(**self._growing_toward)

    @property
    def solitons(self) -> Solitons | None:
        """The solitons now, unless the field is too disordered to have any worth naming."""
        if self.live.regime.kind not in _ORDERED:
            return None
        return find_solitons(self.cavity, self.live.simulation.state)

    def action(self, change: Callable[..., Any]) -> Callable[..., None]:
        """Return a callback that makes a change and shows its result, or why it was refused."""
        return self.desk.guarded(change, then=self.refresh)

    def refresh(self) -> None:
        """Bring every picture and control up to date."""
        self._animator.set_running(self.playing and self.visible)
        self.pictures.axes = NORMALIZED
        if self.units != "normalized":
            scales = self.device.with_cavity(self.cavity).scales()
            self.pictures.axes = Axes(scales, wavelength=self.units == "wavelength")
        self._report()
        self.pictures.draw(self.live, self.solitons, everything=True)

    def close(self) -> None:
        """Stop computing, for good."""
        self._animator.close()

    def begin(self, setup: Setup, preset: str | None = None) -> None:
        """Start a set-up from T = 0."""
        self.live = LiveRun(setup.simulation())
        self.preset, self.units, self.device = preset, setup.units, setup.device
        scans = setup.schedule if setup.start == "noise" else {}
        self._growing_toward = {name: course.values[-1] for name, course in scans.items()}
        self.playing = True
        self.set_speed(setup.speed)

    def choose_preset(self, name: str) -> None:
        """Start a preset with fresh noise, keeping the choice of units."""
        setup, seed = PRESETS[name].setup, self.live.simulation.settings.seed + 1
        settings = dataclasses.replace(setup.settings, seed=seed)
        self.begin(dataclasses.replace(setup, units=self.units, settings=settings), name)
        self.desk.notice.clear()

    def restart(self) -> None:
        """Grow a crystal from fresh noise in the present cavity."""
        now, cavity = self.setup(), self.intended_cavity
        settings = dataclasses.replace(now.settings, seed=now.settings.seed + 1)
        schedule = dependable_schedule(cavity)
        again = dataclasses.replace(
            now, cavity=cavity, start="noise", schedule=schedule, settings=settings
        )
        same = [
            name
            for name, each in PRESETS.items()
            if (each.setup.cavity, each.setup.schedule) == (cavity, schedule)
        ]
        self.begin(again, same[0] if same else None)

    def run_from(self, cavity: Cavity, state: State, speed: int = 15) -> None:
        """Start from given fields."""
        self._take(LiveRun(Simulation(cavity, state, self.live.simulation.settings)), speed)

    def carry_on(self, run: Run) -> None:
        """Continue a recorded run."""
        self._take(LiveRun.from_run(run), self.speed)

    def _take(self, live: LiveRun, speed: int) -> None:
        self._check_points(live.simulation.stepper.points)
        self.live, self.preset, self.playing, self._growing_toward = live, None, True, {}
        self.set_speed(speed)

    def setup(self) -> Setup:
        """Return what would start a run like the present one."""
        found, simulation = self.solitons, self.live.simulation
        return Setup(
            cavity=self.cavity,
            start=found.pattern if found and 0 < found.count <= MAX_SOLITONS else "noise",
            points=simulation.stepper.points,
            settings=simulation.settings,
            schedule=self.live.remaining_schedule(),
            speed=self.speed,
            units=self.units,
            device=self.device,
        )

    def set_speed(self, speed: int) -> None:
        """Set the units of T to run in a second."""
        self.speed, self.live.frame_interval, self._usual_speed = speed, SPEEDS[speed], None

    def toggle_playing(self) -> None:
        """Play or pause."""
        self.playing = not self.playing

    def step(self) -> None:
        """Pause, and advance by one row of the maps."""
        self.playing = False
        self.live.advance(self.live.frame_interval, seconds=1.0)

    def change(self, **courses: float | Schedule) -> None:
        """Change parameters without touching the fields."""
        self.live.change(**courses)
        self.preset = None
        for name in courses:
            self._growing_toward.pop(name, None)

    def glide(self, name: str, start: float | None, stop: float, duration: float) -> None:
        """Move a parameter steadily to `stop`, from `start` or from where it is."""
        start = getattr(self.cavity, name) if start is None else start
        self.change(**{name: ramp(start, stop, duration=duration, begin=self.live.simulation.time)})
        self.playing = True

    def set_settings(self, **changes: Any) -> None:
        """Change numerical settings."""
        settings: Settings = dataclasses.replace(self.live.simulation.settings, **changes)
        self.live.set_settings(settings)

    def set_points(self, points: int) -> None:
        """Move the fields to another grid."""
        self.live.set_state(self.live.simulation.state.resampled(self._check_points(points)))

    def _check_points(self, points: int) -> int:
        name = "the number of points in a live run"
        return checks.whole_number(name, points, at_least=MIN_POINTS, at_most=MAX_LIVE_POINTS)

    def place(self, count: int) -> None:
        """Replace the fields with a crystal of `count` solitons."""
        points = self.live.simulation.stepper.points
        self.live.set_state(crystal(self.cavity, "P" * count, points=points))

    def flip(self, index: int) -> None:
        """Flip one soliton's phase: at once, or by a pulse if that is what a tap does."""
        state = self.live.simulation.state
        if self.tap_mode == "write":
            found = find_solitons(self.cavity, state)
            self.write(
                flipped(
                    found.pattern, checks.whole_number("soliton", index, at_most=found.count - 1)
                )
            )
        else:
            self.live.set_state(flip_soliton(self.cavity, state, index))

    def write(self, pattern: str) -> None:
        """Write a pattern with injected pulses, in slow motion."""
        plan = self.live.write(pattern)
        usual = self._usual_speed or self.speed
        self.set_speed(min(usual, _WRITING_SPEED))
        self.playing, self._usual_speed = True, usual
        flips = ", ".join(str(index + 1) for index in plan.flips) or "none"
        self.desk.notice.tell(f"Writing {plan.target} in slow motion. Solitons to flip: {flips}.")

    def tap(self, tap: Tap) -> None:
        """Act on the soliton nearest a tap."""
        position = tap.x / float(self.pictures.axes.fast(1.0))
        cavity, state = self.cavity, self.live.simulation.state
        if self.tap_mode == "add":
            self.live.set_state(add_soliton(cavity, state, position))
            return
        index = find_solitons(cavity, state).nearest(position)
        if self.tap_mode == "erase":
            self.live.set_state(erase_soliton(cavity, state, index))
        else:
            self.flip(index)

    def prepare(self) -> None:
        """Compile or load the stepper, which may take seconds, without locking the controls."""
        method = self.live.simulation.settings.method
        self.desk.attempt(warm_up, method)
        importlib.import_module("scipy.signal")  # the first soliton would stall on it
        self._compiled.add(method)

    def _frame(self, seconds: float) -> None:
        if self.compiling:
            self.prepare()
        with self.desk.lock:
            if self.playing and not self.desk.attempt(self.advance, seconds):
                self.playing = False
                self.desk.attempt(self.refresh)

    def advance(self, seconds: float) -> None:
        """Run on by what the speed asks for in some seconds, and draw."""
        live = self.live
        speed = float(self.speed)
        if self._growing_toward:  # noise turns into pulses early on, too fast to follow otherwise
            speed = min(speed, _OPENING_SPEED + live.simulation.time / 3)
        self._owed += speed * min(seconds, _LONGEST_FRAME_SECONDS)
        # Stopping at whole strides keeps a run the same however the frames happen to fall.
        stride = min(live.frame_interval, 1.0)
        due, self._owed = divmod(self._owed, stride)
        live.advance(due * stride, _COMPUTE_SECONDS)
        if live.news or time.perf_counter() - self._last_report > _REPORT_SECONDS:
            self._report()
        self.pictures.draw(live, self.solitons, everything=False)

    def _report(self) -> None:
        self._last_report = time.perf_counter()
        while self.live.news:
            kind, text = self.live.news.popleft()
            self.desk.notice.tell(text, kind)
            if self._usual_speed:
                self.set_speed(self._usual_speed)
        for listener in self.listeners:
            self.desk.quietly(listener)
