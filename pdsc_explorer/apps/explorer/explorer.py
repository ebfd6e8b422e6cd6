"""The live explorer: a running cavity, and everything that a person can do to it."""

import dataclasses
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import significant
from pdsc_explorer.analysis.combs import Comb, comb
from pdsc_explorer.analysis.patterns import as_signs
from pdsc_explorer.analysis.solitons import Solitons, find_solitons
from pdsc_explorer.apps.compiling import wait_for_launcher
from pdsc_explorer.apps.explorer.grip import Grip
from pdsc_explorer.apps.explorer.pace import Pace
from pdsc_explorer.apps.explorer.pictures import LivePictures, Scene
from pdsc_explorer.apps.explorer.playback import Playback
from pdsc_explorer.apps.explorer.presets import PRESETS, preset_of
from pdsc_explorer.apps.setups import MAX_SOLITONS, SPEEDS, Setup, from_noise
from pdsc_explorer.apps.widgets.background import Animator
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.plain import for_page, with_signs
from pdsc_explorer.dynamics.editing import flip_soliton
from pdsc_explorer.dynamics.live.live_run import LiveRun
from pdsc_explorer.dynamics.protocols import dependable_schedule
from pdsc_explorer.dynamics.run import Run, Settings
from pdsc_explorer.dynamics.schedules import ramp
from pdsc_explorer.dynamics.simulation import Simulation, warm_up
from pdsc_explorer.dynamics.starts import crystal
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import MAX_LIVE_POINTS, MIN_POINTS
from pdsc_explorer.model.resolution import RingTooLongError, choose_points
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import LAB_UNITS, Device
from pdsc_explorer.model.units.examples import ALN_RING
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.steady.results import SteadyState

_SYMBOLS = {"drive": "P", "detuning": "δ", "walk_off": "d"}
_LONGEST_FRAME_SECONDS = 0.3
_REPORT_SECONDS = 0.2
_WRITING_SPEED = 5
_LOADING_SECONDS = 1.0  # a stepper that takes longer than this is being compiled


class Explorer:
    """Runs a `LiveRun` at a watchable pace and draws it. Its controls are in `ExplorerPage`."""

    def __init__(
        self, dispatcher: Dispatcher, setup: Setup | None = None, *, detailed: bool = True
    ) -> None:
        self.dispatcher = dispatcher
        self.pictures = LivePictures(dispatcher.lock, detailed=detailed)
        #: Called a few times a second, and after every action, to bring controls up to date.
        self.listeners: list[Callable[[], None]] = []
        self.playing = self.visible = True
        self.ring: Device | None = None  #: the device as it is driven, while units are physical
        self.origin: Setup | None = None  #: what the run was started from, if a set-up says it
        self.preset: str | None = None
        self._growing_toward: dict[str, float] = {}
        self._compiled = False
        self._checker_ready = threading.Event()
        self.pace = Pace()
        self._last_report = 0.0
        self._usual_speed: int | None = None
        self._animator = Animator(self.pictures.view, self._frame)
        self.begin(setup or next(iter(PRESETS.values())).setup)
        self.refresh()

    @property
    def cavity(self) -> Cavity:
        """The parameters at the moment on the screen."""
        return self.playback.moment.cavity

    @property
    def compiling(self) -> bool:
        """Whether the run is waiting for its stepper to be compiled or loaded."""
        return self.playing and not self._compiled

    @property
    def unchecked(self) -> bool:
        """Whether the run goes on without the checks of its step and grid, for some seconds."""
        return self._compiled and not self._checker_ready.is_set()

    @property
    def intended_cavity(self) -> Cavity:
        """The parameters now, or where a scan that is growing a crystal from noise will end."""
        return self.cavity.replace(**self._growing_toward)

    @property
    def solitons(self) -> Solitons | None:
        """The solitons on the screen, unless the field is too disordered to have any to name."""
        moment = self.playback.moment
        regime = moment.regime
        if regime.kind == "chaotic" or regime.gained == regime.solitons.count:
            return None
        return find_solitons(moment.cavity, moment.state)

    @property
    def before_flip(self) -> Comb | None:
        """The combs just before the last flip, while they can still be compared with those now."""
        if self._flipped is None or self.playback.past:
            return None
        lines, cavity, count = self._flipped
        same = (cavity, count) == (self.cavity, self.live.regime.solitons.count)
        return lines if same else None

    @property
    def names_ring(self) -> bool:
        """Whether the device was chosen or is on show, and so belongs in files."""
        return self.ring is not None or self.device != ALN_RING

    def with_unit(self, name: str, value: float) -> str:
        """Return a value of P, δ or d as the sliders give it."""
        if not self.ring:
            return f"{_SYMBOLS[name]} = {value:.4g}"
        return f"{significant(self.ring.to_lab(name, value), 4):g} {LAB_UNITS[name].unit}"

    def action(self, change: Callable[..., Any]) -> Callable[..., None]:
        """Return a callback that makes a change and shows its result, or why it was refused."""

        def act(*arguments: Any) -> None:
            self.dispatcher.notice.withdraw_offers()
            change(*arguments)

        return self.dispatcher.guarded(act, then=self.refresh)

    def refresh(self) -> None:
        """Bring every picture and control up to date."""
        self.pace.wake()
        self._animator.set_running(self.running)
        self.ring, self.pictures.axes = None, NORMALIZED
        if self.units != "normalized":
            self.ring = self.device.with_cavity(self.cavity)
            # With the drive left out, a slider's rounding cannot make the axes seem new.
            scales = self.device.scales(self.cavity.replace(drive=1, detuning=0))
            self.pictures.axes = Axes(scales, wavelength=self.units == "wavelength")
        self._draw(everything=True)
        self._report()

    @property
    def running(self) -> bool:
        """Whether the pictures move by themselves."""
        return self.visible and (
            self.playback.replaying or (self.playing and not self.playback.past)
        )

    def close(self) -> None:
        """Stop computing, for good."""
        self._animator.close()

    def begin(self, setup: Setup) -> None:
        """Start a set-up from T = 0."""
        self._take(LiveRun(setup.simulation()), setup.speed)
        self.origin, self.preset = setup, preset_of(setup)
        self.units, self.device = setup.units, setup.device
        scans = setup.schedule if setup.start == "noise" else {}
        self._growing_toward = {name: schedule.values[-1] for name, schedule in scans.items()}
        if setup.lost_shifts:
            self.dispatcher.notice.tell(
                f"This ring is smooth: its address had no room for its {setup.lost_shifts} shifted "
                "modes. To have them, open its saved run, or read its table again in Your device.",
                "problem",
            )
        self._offer_shorter_window()

    def _offer_shorter_window(self) -> None:
        """Say so if no live grid can hold the ring."""
        try:
            choose_points(self.intended_cavity, most=MAX_LIVE_POINTS)
        except RingTooLongError as error:
            if (window := error.window) >= 1:  # otherwise the length is not what is wrong
                shorter = self.intended_cavity.replace(round_trip=window)
                offer = self.action(lambda: self.begin(from_noise(shorter)))
                text = f"This ring is too long for a live run: {for_page(str(error))}"
                self.dispatcher.notice.tell(text, "problem", {f"Run a window of {window:g}": offer})

    def choose_preset(self, name: str) -> None:
        """Start a preset with fresh noise, keeping the choice of units."""
        setup, seed = PRESETS[name].setup, self.live.simulation.settings.seed + 1
        settings = dataclasses.replace(setup.settings, seed=seed)
        self.begin(dataclasses.replace(setup, units=self.units, settings=settings))
        self.dispatcher.notice.clear()

    def restart(self, *, scan: bool = True) -> None:
        """Start from fresh noise in the present cavity; the `scan` of δ helps a crystal to grow."""
        now, cavity = self.setup(), self.intended_cavity
        settings = dataclasses.replace(now.settings, seed=now.settings.seed + 1)
        schedule = dependable_schedule(cavity) if scan else {}
        again = dataclasses.replace(
            now, cavity=cavity, start="noise", schedule=schedule, settings=settings
        )
        self.begin(again)

    def run_from(self, cavity: Cavity, state: State, speed: int = 15) -> None:
        """Start from given fields."""
        self._take(LiveRun(Simulation(cavity, state, self.live.simulation.settings)), speed)

    def carry_on(self, run: Run) -> None:
        """Continue a recorded run."""
        self._take(LiveRun.from_run(run), self.speed)

    def use_device(self, device: Device | None) -> None:
        """Label everything in a ring's units, or with None in normalized ones."""
        physical = "frequency" if self.units == "normalized" else self.units
        self.device, self.units = device or ALN_RING, physical if device else "normalized"

    def _take(self, live: LiveRun, speed: int) -> None:
        self._check_points(live.simulation.stepper.points)
        self.live, self.playback, self.playing = live, Playback(live), True
        self.origin = self.preset = None
        self.grip = Grip(live)
        self._flipped: tuple[Comb, Cavity, int] | None = None
        self.run_name = secrets.token_hex(4)
        self._growing_toward = {}
        self.set_speed(speed)

    def setup(self) -> Setup:
        """Return what would start a run like the present one."""
        found, simulation = self.solitons, self.live.simulation
        return Setup(
            cavity=self.cavity,
            start=found.pattern if found and 0 < found.count <= MAX_SOLITONS else "noise",
            points=simulation.stepper.points,
            settings=simulation.settings,
            schedule=self.live.remaining_schedule(self.playback.past),
            speed=self._usual_speed or self.speed,
            units=self.units,
            device=self.device,
        )

    def to_run(self, *, frames: bool = True) -> Run:
        """Return the latest frames, or the present alone, with the ring."""
        device = self.device if self.names_ring else None
        return dataclasses.replace(self.live.to_run(frames=frames), device=device)

    def set_speed(self, speed: int) -> None:
        """Set the units of T to run in a second."""
        self.speed, self.live.frame_interval, self._usual_speed = speed, SPEEDS[speed], None

    def toggle_playing(self) -> None:
        """Play or pause. Playing from a past moment drops what came after it."""
        if self.playback.replaying:
            self.playback.go_to(self.playback.moment.time)
        else:
            self.playing = bool(self.playback.past) or not self.playing
            self.playback.make_present()

    def step(self) -> None:
        """Pause, and advance by one frame."""
        self.playing = False
        self.playback.make_present().advance(self.live.frame_interval, seconds=1.0)
        self.grip.follow()

    def change(self, **changes: Any) -> None:
        """Change parameters without touching the fields."""
        self.playback.make_present().change(**changes)
        self.grip.forget()
        self.preset = None
        for name in changes:
            self._growing_toward.pop(name, None)
        if "round_trip" in changes:
            self._offer_shorter_window()

    def glide(self, name: str, start: float | None, stop: float, duration: float) -> None:
        """Move a parameter steadily to `stop`, from `start` or from where it is."""
        start = getattr(self.cavity, name) if start is None else start
        self.change(**{name: ramp(start, stop, duration=duration, begin=self.playback.moment.time)})
        self.playing = True

    def set_settings(self, **changes: Any) -> None:
        """Change numerical settings."""
        settings: Settings = dataclasses.replace(self.live.simulation.settings, **changes)
        self.playback.make_present().set_settings(settings)

    def set_points(self, points: int) -> None:
        """Move the fields to another grid."""
        self.set_state(self.playback.moment.state.resampled(self._check_points(points)))

    def _check_points(self, points: int) -> int:
        name = "the number of points in a live run"
        return checks.whole_number(name, points, at_least=MIN_POINTS, at_most=MAX_LIVE_POINTS)

    def set_state(self, state: State) -> None:
        """Carry on from other fields, at the moment on the screen."""
        self._check_points(state.points)
        self.playback.make_present().set_state(state)
        self.grip.forget()
        self._flipped = None

    def flip(self, index: int) -> None:
        """Turn one soliton's phase over at once."""
        before = self.playback.moment.state
        self.set_state(flip_soliton(self.cavity, before, index))
        self._keep_combs(before)

    def _keep_combs(self, before: State) -> None:
        self._flipped = comb(before), self.cavity, self.live.regime.solitons.count

    def take_hold(self) -> Grip:
        """Return the grip, with the run going on from the moment on the screen."""
        self.playback.make_present()
        self.playing, self._flipped = True, None
        return self.grip

    def place(self, count: int) -> None:
        """Replace the fields with `count` even solitons, whether or not they can last."""
        self.set_state(crystal(self.cavity, "P" * count))

    def show_crystal(self, steady: SteadyState) -> None:
        """Take a steady crystal's fields and parameters, which ends every scan."""
        scanned = {name: getattr(steady.cavity, name) for name in self.playback.moment.schedules}
        self.change(**(scanned | steady.cavity.differences(self.cavity)))
        self.set_state(steady.state)
        self.live.simulation.realign_frame()
        self.playing = True

    def write(
        self, pattern: str, *, strength: float | None = None, duration: float | None = None
    ) -> None:
        """Write a pattern with injected pulses, in slow motion; warn if a dry run fails."""
        trial = self.playback.make_present().write(pattern, strength=strength, duration=duration)
        self.grip.forget()
        self._keep_combs(self.live.simulation.state)
        usual = self._usual_speed or self.speed
        self.set_speed(min(usual, _WRITING_SPEED))
        self.playing, self._usual_speed = True, usual
        flips = ", ".join(f"no. {index + 1}" for index in trial.plan.flips) or "none"
        news = (
            f"Writing {as_signs(trial.plan.target)} in slow motion, with pulses of strength "
            f"{trial.strength:g} and duration {trial.duration:g}. Solitons to flip: {flips}."
        )
        kind = "problem" if trial.warning else "good"
        self.dispatcher.notice.tell(with_signs(for_page(trial.warning or news)), kind)

    def prepare(self) -> None:
        """Compile or load the stepper, which may take seconds, without locking the controls.

        If the one that checks it has to be compiled as well, the run begins unchecked meanwhile.
        """
        self.dispatcher.attempt(warm_up, "split-step")
        threading.Thread(target=self._prepare_checker, name="pdsc-prepare", daemon=True).start()
        self._checker_ready.wait(_LOADING_SECONDS)
        self._compiled = True

    def _prepare_checker(self) -> None:
        wait_for_launcher()
        self.dispatcher.attempt(warm_up, "etdrk4")
        self._checker_ready.set()

    def _frame(self, seconds: float) -> None:
        if self.compiling:
            self.prepare()
        with self.dispatcher.lock:
            if self.running and not self.dispatcher.attempt(self.advance, seconds):
                self.playing = False
                self.playback.go_to_share(1)
                self.dispatcher.attempt(self.refresh)

    def advance(self, seconds: float) -> None:
        """Run on by what the speed asks for in some seconds, or replay them, and draw."""
        seconds = min(seconds, _LONGEST_FRAME_SECONDS)
        if self.playback.replaying:
            self.playback.advance(seconds)
            if not self.playback.replaying:
                self.refresh()
        else:
            self.live.simulation.checked = not self.unchecked
            self.pace.advance(
                self.live,
                self.grip.speed or self.speed,
                seconds,
                from_noise=bool(self._growing_toward),
                pulled=self.grip.speed is not None,
            )
            self.live.simulation.checked = True
            self.grip.follow()
            self._animator.idling = self.pace.idling
        if self.live.news or time.perf_counter() - self._last_report > _REPORT_SECONDS:
            self._report()
        self._draw(everything=False)

    def _draw(self, *, everything: bool) -> None:
        past = self.playback.past
        held = None if past else self.grip.held
        scene = Scene(self.live, past, self.solitons, held, self.before_flip, self.running)
        self.pictures.draw(scene, everything=everything)

    def _report(self) -> None:
        self._last_report = time.perf_counter()
        while self.live.news:
            kind, text = self.live.news.popleft()
            self.dispatcher.notice.tell(with_signs(for_page(text)), kind)
        if self._usual_speed and not self.live.writing:
            self.set_speed(self._usual_speed)
        for listener in self.listeners:
            self.dispatcher.quietly(listener)
