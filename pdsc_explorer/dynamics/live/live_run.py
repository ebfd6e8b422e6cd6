"""A run without an end, for people to steer: it keeps its past and survives blow-ups."""

import dataclasses
import math
import time as clock
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdsc_explorer.analysis.regimes import RegimeTracker
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.dynamics.live.history import History, Moment
from pdsc_explorer.dynamics.observers import LOOK_INTERVAL
from pdsc_explorer.dynamics.recorder import assemble_run
from pdsc_explorer.dynamics.run import Frame, Run, Settings, stored_frame
from pdsc_explorer.dynamics.schedules import Schedule
from pdsc_explorer.dynamics.simulate import reopen
from pdsc_explorer.dynamics.simulation import (
    Simulation,
    SimulationOverflowError,
    current_frame,
    simulation_at,
)
from pdsc_explorer.dynamics.starts import noise
from pdsc_explorer.dynamics.writing.dry_runs import Rehearsal, rehearse_writing
from pdsc_explorer.dynamics.writing.plans import WritingPlan
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import SHIFTS
from pdsc_explorer.model.equations import power
from pdsc_explorer.model.state import State

LIVE_SETTINGS = Settings(method="split-step", noise_floor=1e-8, corrects="everything")
_MOST_FRAMES = 600
_MOST_SAMPLES = 2**20
_MOST_DETECTIONS = 1500
# A state that has lasted this long under the same settings is worth going back to.
_PROVEN_AFTER = 3.0
_SAME = 0.01  # of the peak; a flip changes |A| by less


class LiveRun:
    """A simulation with a bounded history, a regime, and a way back from a bad setting.

    It refines its own grid, shortens its step or hands over to etdrk4 as the fields require.
    """

    def __init__(self, simulation: Simulation, frame_interval: float = 1.0) -> None:
        self.simulation = simulation
        simulation.corrects = "everything"
        self._first_numerics = simulation.numerics
        self.frame_interval = frame_interval
        self.history = History()  #: the whole run, thinned
        self.frames: deque[Frame] = deque()  #: the latest, all on the present grid
        self.detections: deque[tuple[float, Solitons]] = deque(maxlen=_MOST_DETECTIONS)
        #: (T, max|A|, mean |A|²) of each frame, kept for longer than the fields.
        self.trace: deque[tuple[float, float, float]] = deque(maxlen=2 * _MOST_FRAMES)
        #: (kind, text) of what has happened by itself, for the reader to take away.
        self.news: deque[tuple[str, str]] = deque(maxlen=8)
        self.note = ""
        self.steered = False  #: whether anything has been changed since the start
        self.repeatable = True  #: whether it has taken the very steps that `simulate` would
        self.changed_at = simulation.time
        self._schedules = dict(simulation.schedule)
        self._tracker = RegimeTracker()
        self._writing: WritingPlan | None = None
        self._fallbacks: deque[tuple[Moment, Settings]] = deque(maxlen=3)
        self._keep_frame()
        self._look()
        self.history.add(self.now)

    @classmethod
    def from_run(cls, run: Run, frame_interval: float = 1.0) -> "LiveRun":
        """Carry on from a recorded run, with its last frames as history."""
        live = cls(reopen(run), frame_interval)
        live.frames.clear()
        live.trace.clear()
        for index in range(len(run.times))[-live._room :]:
            live._keep_frame(stored_frame(run, index))
        now, tracker = live.now, RegimeTracker()
        for index in np.unique(np.linspace(0, len(run.times) - 1, 200).astype(int))[:-1]:
            frame = stored_frame(run, index)
            cavity = run.cavity_at(frame.time)
            regime = tracker.observe(frame.time, cavity, frame.state)
            live.history.add(Moment(frame, cavity, run.schedule, regime))
        live.history.add(now)
        live.note = run.note
        return live

    @property
    def now(self) -> Moment:
        """The present moment."""
        simulation = self.simulation
        return Moment(current_frame(simulation), simulation.cavity, self._schedules, self.regime)

    @property
    def writing(self) -> bool:
        """Whether pulses are being injected, or their result awaited."""
        return self._writing is not None

    def advance(self, duration: float, seconds: float = math.inf) -> None:
        """Evolve for `duration`, or until `seconds` of computing have been spent."""
        end, deadline = self.simulation.time + duration, clock.perf_counter() + seconds

        def is_done(simulation: Simulation) -> bool:
            return simulation.time >= end - 1e-9 or clock.perf_counter() > deadline

        if duration <= 1e-9:
            return
        self._aim_at_next_frame()
        try:
            self.simulation.run_until(end, self, is_done)
        except SimulationOverflowError as error:
            self._fall_back(error)

    def __call__(self, simulation: Simulation) -> None:
        """Keep the records up to date, as the observer of the run's own simulation."""
        self.repeatable &= simulation.time % 1 == 0 and simulation.checked
        self.repeatable &= simulation.numerics == self._first_numerics
        if simulation.stepper.points != self.frames[-1].fields.shape[1]:
            self._regrid_frames()
        if framed := simulation.time >= self.next_time - 1e-9:
            self._keep_frame()
        if simulation.time >= self.detections[-1][0] + LOOK_INTERVAL - 1e-9:
            self._look()
        # The build-up is quick, so it is kept in more detail than a fast run's frames have.
        gap = max(1.0, (simulation.time - self.history.begin) / 100)
        if framed or simulation.time >= self.history.moments[-1].time + gap - 1e-9:
            self.history.add(self.now)
        if self._writing and simulation.time >= self._writing.ready_at:
            result, self._writing = self._writing.judge(simulation), None
            self._tracker = RegimeTracker()  # a flip passes through darkness, which is no death
            self._look()
            self.news.append(("good" if result.success else "problem", result.message))
        self._aim_at_next_frame()

    def change(self, **changes: Any) -> None:
        """Change parameters, as `Simulation.change` does."""
        self._mark_fallback()
        self.simulation.change(**changes)
        others = {
            name: schedule for name, schedule in self._schedules.items() if name not in changes
        }
        self._schedules = others | {n: x for n, x in changes.items() if isinstance(x, Schedule)}

    def set_settings(self, settings: Settings) -> None:
        """Change the numerical settings."""
        self._mark_fallback()
        self.simulation.settings = dataclasses.replace(settings, corrects="everything")

    def set_state(self, state: State) -> None:
        """Carry on from other fields, which pulses meant for the old ones must not hit."""
        self._mark_fallback()
        simulation = self.simulation
        simulation.pulses = [pulse for pulse in simulation.pulses if pulse.end <= simulation.time]
        self._replace_state(state)

    def rewind(self, moment: Moment) -> None:
        """Go back to a moment of the history, and forget what came after it."""
        simulation = self.simulation
        schedule = {}
        for name, past in simulation.schedule.items():
            constant = Schedule(times=(moment.time,), values=(getattr(moment.cavity, name),))
            schedule[name] = past.then(moment.time, moment.schedules.get(name, constant))
        cavity = simulation.base_cavity.replace(**{n: getattr(moment.cavity, n) for n in SHIFTS})
        pulses = [pulse for pulse in simulation.pulses if pulse.end <= moment.time]
        self.simulation = simulation_at(
            moment.frame, cavity, simulation.settings, schedule, pulses, simulation.device
        )
        records: tuple[deque[Any], ...] = (self.frames, self.trace, self.detections)
        for record in records:
            while record and record[-1][0] >= moment.time:
                record.pop()
        self._schedules = dict(moment.schedules)
        self._tracker = RegimeTracker()
        self._fallbacks.clear()
        self._mark_fallback()
        self._keep_frame()
        self._replace_state(moment.state)

    def write(
        self, target: str, *, strength: float | None = None, duration: float | None = None
    ) -> Rehearsal:
        """Start injecting the pulses that turn the crystal into `target`; the result is news.

        They get a dry run first, and are sent even if that fails.
        """
        if self._writing:
            raise ValueError(
                f"a pattern is being written; wait until T = {self._writing.ready_at:.0f}"
            )
        dry_run = rehearse_writing(self.simulation, target, strength=strength, duration=duration)
        self._writing, self.steered = dry_run.plan, True
        self.simulation.pulses += dry_run.plan.pulses
        return dry_run

    def remaining_schedule(self, moment: Moment | None = None) -> Mapping[str, Schedule]:
        """Return the schedules still under way now, or at a moment, with that as T = 0."""
        moment = moment or self.now
        now = moment.time
        rests = {n: s.since(now) for n, s in moment.schedules.items() if s.times[-1] > now}
        return {
            name: Schedule(times=tuple(t - now for t in rest.times), values=rest.values)
            for name, rest in rests.items()
        }

    def to_run(self, *, frames: bool = True) -> Run:
        """Return the recent past, or without `frames` the present alone, as a record to save."""
        run = assemble_run(self.simulation, list(self.frames) if frames else [], "interrupted")
        return dataclasses.replace(run, note=self.note)

    @property
    def _room(self) -> int:
        return min(_MOST_FRAMES, _MOST_SAMPLES // self.simulation.stepper.points)

    def _aim_at_next_frame(self) -> None:
        frames_passed = math.floor(self.simulation.time / self.frame_interval + 1e-6)
        self.next_time = (frames_passed + 1) * self.frame_interval

    def _keep_frame(self, frame: Frame | None = None) -> None:
        frame = frame or current_frame(self.simulation)
        self.frames.append(frame)
        while len(self.frames) > self._room:
            self.frames.popleft()
        powers = power(frame.fields[0])
        self.trace.append((frame.time, math.sqrt(powers.max()), float(powers.mean())))

    def _look(self) -> None:
        simulation = self.simulation
        self.regime = self._tracker.observe(simulation.time, simulation.cavity, simulation.state)
        if self.detections and self.detections[-1][0] == simulation.time:
            self.detections.pop()
        self.detections.append((simulation.time, self.regime.solitons))
        simulation.forget_before(self.frames[0].time)

    def _replace_state(self, state: State) -> None:
        before, after = np.abs(self.simulation.fields[0]), np.abs(state.signal)
        self.simulation.state, self._writing = state, None
        self._regrid_frames()
        # An edit is no sign of chaos, so the regime is judged afresh, unless only phases changed.
        if before.shape != after.shape or np.abs(after - before).max() >= _SAME * before.max():
            self._tracker = RegimeTracker()
        self._look()
        self.history.add(self.now)

    def _regrid_frames(self) -> None:
        points, kept = self.simulation.stepper.points, list(self.frames)[-self._room :]
        self.frames.clear()
        self.frames.extend(frame.on_grid(points) for frame in kept)

    def _mark_fallback(self) -> None:
        simulation = self.simulation
        if simulation.time - self.changed_at >= _PROVEN_AFTER or not self._fallbacks:
            self._fallbacks.append((self.now, simulation.settings))
        self.changed_at, self.steered = simulation.time, True

    def _fall_back(self, error: SimulationOverflowError) -> None:
        simulation = self.simulation
        if self._fallbacks:
            moment, settings = self._fallbacks.pop()
            cavity, state = moment.cavity, moment.state
            outcome = "Went back to the last good state and settings."
        else:
            cavity, state, settings = Cavity(), noise(Cavity()), LIVE_SETTINGS
            outcome = "With no good state to go back to, started again in the paper's cavity."
        stopped = {name: getattr(cavity, name) for name in simulation.schedule}
        simulation.change(**(stopped | cavity.differences(simulation.cavity)))
        simulation.pulses = [pulse for pulse in simulation.pulses if pulse.end <= simulation.time]
        simulation.settings, self._schedules = settings, {}
        self._replace_state(state)
        simulation.realign_frame()
        self.changed_at, self.steered = simulation.time, True
        self.news.append(("problem", f"{error} {outcome}"))
