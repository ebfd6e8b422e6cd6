"""A running simulation, which can be advanced, steered and looked at."""

import dataclasses
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.checks import warn
from pdsc_explorer.dynamics import white_noise
from pdsc_explorer.dynamics.comoving import FrameFollower, drift_delay
from pdsc_explorer.dynamics.error_control import LARGEST_AMPLITUDE, Numerics, Supervisor
from pdsc_explorer.dynamics.run import METHODS, Frame, Run, Settings
from pdsc_explorer.dynamics.schedules import Pulse, Schedule, check_schedule, scheduled
from pdsc_explorer.dynamics.starts import sech_pulse
from pdsc_explorer.dynamics.steppers.stepper import POINTWISE, Stepper
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import HEATING, SHIFTS
from pdsc_explorer.model.grid import MIN_POINTS, ComplexArray
from pdsc_explorer.model.raman import RamanLasingWarning, lasing_problem
from pdsc_explorer.model.resolution import ResolutionWarning
from pdsc_explorer.model.state import AnyState, State, check_state
from pdsc_explorer.model.units.device import Device

# Between spans the frame is corrected, noise is added and the fields are checked.
_LONGEST_SPAN = 1.0
# A scheduled coefficient of a derivative is held for about this many steps, which makes new
# exponentials cheap, or while it covers this share of its size, if that is sooner.
_HELD_STEPS = 40
_HELD_SHARE = 0.01
_STEP_AT_UNIT_TOLERANCE = 0.2  # an adaptive step is about this times the tolerance's fourth root
_JUMP = 1e-4  # a leg of a schedule that is this short stands for a sudden change
_UNDERFLOW = 1e-290

#: Called after each stretch of `Simulation.run_until`, which a true result stops.
Observer = Callable[["Simulation"], object]


class SimulationOverflowError(OverflowError, RuntimeError):
    """The fields blew up, or no step was short enough to follow them.

    Attributes:
        run: From `simulate` or `resume`, the frames up to the last good one.
    """

    run: Run | None = None


class Simulation:
    """A time evolution in progress, which can be advanced, steered and observed.

    It checks its grid and step as it goes, and warns of what it may not cure. Whatever goes wrong,
    it stays at its last good state.

    Args:
        cavity: The normalized parameters.
        start: The fields to begin with: a `State` or a `SteadyState`.
        settings: The stepper and its options; by default those of `simulate`.
        schedule: A `Schedule` for any parameter, by name.
        pulses: Light to inject. More can be added to the attribute `pulses`.
        time: The slow time to begin at.
        corrects: Replaces `settings.corrects`.

    Attributes:
        checked: Set it to False to put off the checks of the grid and the step, which need etdrk4.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> from pdsc_explorer import crystal
        >>> simulation = Simulation(Cavity(), crystal(Cavity(), "PN"))
        >>> simulation.advance(5)
        >>> simulation.change(drive=2.8)
        >>> simulation.advance(5)
        >>> simulation.time, simulation.cavity.drive
        (10.0, 2.8)
    """

    def __init__(
        self,
        cavity: Cavity,
        start: AnyState,
        settings: Settings | None = None,
        *,
        schedule: Mapping[str, Schedule] | None = None,
        pulses: Iterable[Pulse] = (),
        time: float = 0.0,
        corrects: str | None = None,
    ) -> None:
        self.base_cavity = checks.instance("cavity", cavity, Cavity)
        self.schedule = check_schedule(cavity, schedule)
        self.pulses = [checks.instance("each of pulses", pulse, Pulse) for pulse in pulses]
        self._settings = checks.instance("settings", settings or Settings(), Settings)
        start = check_state("start", start)
        self._stand_at(checks.number("time", time), start)
        # A resumed run must not repeat the noise of its beginning.
        self._random = np.random.default_rng([self._settings.seed, 1, round(abs(time) * 1000)])
        self.corrects = corrects or self.corrects
        self.checked = True
        self._problem: str | None = None
        self._lasing: str | None = None
        self._warned_of: dict[type[Warning], str] = {}
        self.device, self.frame_delay = start.device, 0.0
        self._restart_stepper()
        self.realign_frame()

    @property
    def time(self) -> float:
        """The slow time T."""
        return self._now[0]

    @property
    def fields(self) -> ComplexArray:
        """The signal and the pump, as one array of shape (2, points)."""
        return self._now[1]

    @property
    def theta(self) -> float:
        """How far heating has moved the resonances."""
        return self._now[2]

    @property
    def state(self) -> State:
        """The fields now. Assign to it to carry on from other fields."""
        return State(signal=self.fields[0], pump=self.fields[1], theta=self.theta)

    @state.setter
    def state(self, state: AnyState) -> None:
        self._stand_at(self.time, check_state("state", state))
        self._restart_stepper()

    def _stand_at(self, time: float, state: State) -> None:
        # A cavity that never heats has no θ, whatever the state brings along.
        can_heat = self.base_cavity.heated or not self.schedule.keys().isdisjoint(HEATING.fields)
        self._now = time, np.stack([state.signal, state.pump]), state.theta if can_heat else 0.0

    @property
    def settings(self) -> Settings:
        """The numerical settings. Assign to it to change them in mid-run."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings = checks.instance("settings", settings, Settings)
        self._restart_stepper()

    @property
    def corrects(self) -> str:
        """What it may change by itself, as in `settings`. Assigning to it restarts nothing."""
        return str(self._settings.corrects)

    @corrects.setter
    def corrects(self, corrects: str | None) -> None:
        self._settings = dataclasses.replace(self._settings, corrects=corrects)

    @property
    def numerics(self) -> Numerics:
        """The method, step and points that are running now."""
        return self._supervisor.numerics

    @property
    def stepper(self) -> Stepper:
        """The stepper that is running now."""
        return self._supervisor.stepper

    @property
    def cavity(self) -> Cavity:
        """The parameters now."""
        return scheduled(self.base_cavity, self.schedule, self.time)

    @property
    def undisturbed(self) -> bool:
        """Whether every schedule and every pulse is over."""
        return self._next_corner() == math.inf

    def copy(self) -> "Simulation":
        """Return an independent simulation that stands where this one does.

        Its stepper and its noise start afresh, so it follows this one only to within their errors.
        """
        frame = current_frame(self)
        return simulation_at(
            frame, self.base_cavity, self.settings, self.schedule, self.pulses, self.device
        )

    def realign_frame(self) -> None:
        """Set a self-correcting frame to the present drift at once, instead of little by little."""
        if self._settings.frame_delay == "auto" and np.abs(self.fields).max() < LARGEST_AMPLITUDE:
            self.frame_delay = drift_delay(self.cavity, self.fields)

    def change(self, **changes: Any) -> None:
        """From now on, hold parameters at new values or have them follow a `Schedule`.

        Shifted modes have no schedule, so a run records only the last that it was given.

        Args:
            **changes: Numbers or schedules, by the names of the fields of `Cavity`.

        Raises:
            ValueError: If a name or a value is not allowed; nothing is then changed.
        """
        shifts = {name: changes.pop(name) for name in SHIFTS if name in changes}
        shifted = self.base_cavity.replace(**shifts)
        fixed = {name: x for name, x in changes.items() if not isinstance(x, Schedule)}
        self.base_cavity.replace(**fixed)  # refuses a bad value before anything has changed
        later = {n: x if isinstance(x, Schedule) else self._constant(x) for n, x in changes.items()}
        # Keeping the past lets a saved run tell which parameters each frame had.
        for name, schedule in check_schedule(self.base_cavity, later).items():
            past = self.schedule.get(name) or self._constant(getattr(self.base_cavity, name))
            self.schedule[name] = past.then(self.time, schedule)
        self.base_cavity = shifted
        self._supervisor.expect_change()
        if self.corrects == "everything":
            # A steered run reports only the problems of its present parameters.
            self._supervisor.problem = self._problem = None

    def _constant(self, value: float) -> Schedule:
        return Schedule(times=(self.time,), values=(value,))

    def forget_before(self, time: float) -> None:
        """Drop the record of changes and pulses before a slow time, to keep it bounded.

        Args:
            time: A slow time T.
        """
        for name, schedule in self.schedule.items():
            if len(schedule.times) > 2 and schedule.times[1] < time:
                self.schedule[name] = schedule.since(time)
        self.pulses = [pulse for pulse in self.pulses if pulse.end > time]

    def advance(self, duration: float) -> None:
        """Evolve for a length of slow time, and warn of any problem.

        Args:
            duration: In units of T.

        Raises:
            SimulationOverflowError: If the fields blow up.
            ValueError: If the duration is negative.
        """
        end = self.time + checks.number("duration", duration, at_least=0)
        self.run_until(end, Simulation.warn_once)

    def run_until(self, end: float, *observers: Observer) -> bool:
        """Evolve in stretches of at most a unit of T, and call the observers after each.

        It issues no warnings: pass `Simulation.warn_once` as an observer, or read `problems`.

        Args:
            end: The slow time at which to stop.
            *observers: Functions of the simulation, called in order. The first to return a true
                value stops the run at once. If one has an attribute `next_time`, no stretch goes
                past that slow time; it must move the time on when it is reached, as `AtTimes` does.

        Returns:
            Whether an observer stopped the run.

        Raises:
            ValueError: If `end` is not a finite number, or an observer is not callable.
            SimulationOverflowError: If the fields blow up.
        """
        end = checks.number("end", end)
        if not all(map(callable, observers)):
            raise ValueError("each of observers must be a function of the simulation")
        while self.time < end:
            landings = [getattr(observer, "next_time", end) for observer in observers]
            self.advance_toward(min([end, *landings]))
            if any(observer(self) for observer in observers):
                return True
        return False

    def advance_toward(self, end: float) -> None:
        """Evolve for one short stretch, at most a unit of T, and no further than `end`.

        Args:
            end: The slow time not to pass.

        Raises:
            SimulationOverflowError: If the fields blow up.
        """
        time, cavity = self.time, self.cavity
        if end <= time:
            return
        stop, floor = min(end, self._next_corner()), self._settings.noise_floor
        longest = min(_LONGEST_SPAN, self._longest_hold(), white_noise.longest_span(floor))
        if stop - time > longest * (1 + 1e-9):
            stop = max(time + longest, math.nextafter(time, math.inf))
        active = [pulse for pulse in self.pulses if pulse.begin <= time < pulse.end]
        try:
            self._add_noise(white_noise.variance_before(stop - time))
            covered = self._supervisor.advance(
                (cavity, scheduled(cavity, self.schedule, stop)),
                self.frame_delay,
                stop - time,
                lambda points: sum(
                    _injected_field(pulse, cavity.round_trip, points) for pulse in active
                ),
                self.corrects,
                inspects=self.checked,
            )
            if not covered:
                raise SimulationOverflowError(self._overflow_message())
            self._add_noise(white_noise.variance_after(stop - time, covered))
            reached = stop if covered == stop - time else time + covered
            fields = np.fft.ifft(self.stepper.fields_hat, norm="forward")
            self._now = reached, fields, self.stepper.theta
        except BaseException:  # Ctrl-C too: the stepper goes back to the last good fields
            self._restart_stepper()
            raise
        if self._supervisor.problem and not self._problem:
            self._problem = f"At T = {self.time:.6g} {self._supervisor.problem}"
        self._lasing = self._lasing or lasing_problem(self.cavity, self.fields[0])
        if active:  # the frame keeps its speed, so that an injected pulse stays on its soliton
            self._follower = FrameFollower()
        elif self._settings.frame_delay == "auto":
            self.frame_delay += self._follower.correction(self.time, self.fields[0], cavity)

    def resolution_problem(self) -> str | None:
        """Say what first made the run doubtful, and what to change; None if nothing has."""
        return self._problem

    def problems(self) -> dict[type[Warning], str]:
        """Return the resolution problem and the first Raman lasing, if any, by warning class."""
        found = {ResolutionWarning: self._problem, RamanLasingWarning: self._lasing}
        return {category: text for category, text in found.items() if text}

    def warn_once(self) -> None:
        """Issue each of `problems` as a warning, unless that has been done."""
        for category, text in self.problems().items():
            if text is not self._warned_of.get(category):
                self._warned_of[category] = text
                warn(text, category)

    def _restart_stepper(self) -> None:
        fields_hat = np.fft.fft(self.fields, norm="forward")
        self._supervisor = Supervisor(self._settings, fields_hat, self.theta)
        self._follower = FrameFollower()
        self._problem = None
        if not isinstance(self._settings.frame_delay, str):
            self.frame_delay = self._settings.frame_delay

    def _next_corner(self) -> float:
        """Return the next slow time at which a schedule bends or a pulse switches."""
        corners = [t for pulse in self.pulses for t in (pulse.begin, pulse.end) if t > self.time]
        for schedule in self.schedule.values():
            following = bisect_right(schedule.times, self.time)
            corners += schedule.times[following : following + 1]
        return min(corners, default=math.inf)

    def _longest_hold(self) -> float:
        """Return for how long the scheduled coefficients of derivatives may be held constant."""
        holds = [math.inf]
        step = (
            self._settings.step or _STEP_AT_UNIT_TOLERANCE * (self._settings.tolerance or 0) ** 0.25
        )
        for name, schedule in self.schedule.items():
            following = bisect_right(schedule.times, self.time)
            if name not in POINTWISE and 0 < following < len(schedule.times):
                leg = slice(following - 1, following + 1)
                (begin, end), (first, last) = schedule.times[leg], schedule.values[leg]
                if first != last and end - begin > _JUMP:
                    size = max(abs(first), abs(last))
                    holds.append(_HELD_SHARE * size * (end - begin) / abs(last - first))
                    holds.append(_HELD_STEPS * step)
        return min(holds)

    def _add_noise(self, variance: float) -> None:
        signal_hat = self.stepper.fields_hat[0]
        if self._settings.noise_floor:
            white_noise.kick(signal_hat, self._settings.noise_floor, variance, self._random)
        elif abs(signal_hat[0]) < _UNDERFLOW and np.abs(signal_hat).max() < _UNDERFLOW:
            signal_hat[:] = 0  # subnormal numbers are very slow on some processors

    def _overflow_message(self) -> str:
        step = self.numerics.step
        cure = "Check the parameters and the start: no step down to 1e-6 can follow them."
        if step is not None:
            cure = (
                f"Try a smaller step than {step:g}, or method 'etdrk4' with a tolerance, "
                "or a weaker drive."
            )
        return f"The fields overflowed just after T = {self.time:.6g}. {cure}"


def current_frame(simulation: Simulation) -> Frame:
    """Return a simulation's present instant."""
    return Frame(simulation.time, simulation.fields, simulation.frame_delay, simulation.theta)


def simulation_at(
    frame: Frame,
    cavity: Cavity,
    settings: Settings,
    schedule: Mapping[str, Schedule],
    pulses: Iterable[Pulse],
    device: Device | None,
) -> Simulation:
    """Return a simulation that stands at a recorded instant. Every copy is made here."""
    simulation = Simulation(
        cavity, frame.state, settings, schedule=schedule, pulses=pulses, time=frame.time
    )
    simulation.frame_delay, simulation.device = frame.frame_delay, device
    return simulation


def _injected_field(pulse: Pulse, round_trip: float, points: int) -> ComplexArray:
    shape = sech_pulse(round_trip, points, pulse.position, pulse.sharpness)
    return pulse.strength * np.exp(1j * pulse.phase) * shape


def warm_up(*methods: str) -> None:
    """Compile the steppers, or load them from numba's cache. Split-step's checks need both.

    Args:
        *methods: Those of "etdrk4" and "split-step" to prepare; both by default.
    """
    dark = State(signal=np.zeros(MIN_POINTS, complex), pump=np.zeros(MIN_POINTS, complex))
    for method in methods or METHODS:
        simulation = Simulation(Cavity(drive=0), dark, Settings(method=method))
        simulation.checked = False
        simulation.advance(0.01)
