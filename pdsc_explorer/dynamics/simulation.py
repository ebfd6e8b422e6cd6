"""A running simulation, which can be advanced, steered and looked at."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping

import numpy as np

from pdsc_explorer.dynamics.frame import FrameFollower, drift_delay
from pdsc_explorer.dynamics.run import DEFAULT_STEP, METHODS, Run, Settings
from pdsc_explorer.dynamics.schedules import Pulse, Schedule, check_schedule, scheduled
from pdsc_explorer.dynamics.starts import sech_pulse
from pdsc_explorer.dynamics.steppers.etdrk4 import Etdrk4
from pdsc_explorer.dynamics.steppers.split_step import SplitStep
from pdsc_explorer.dynamics.steppers.stepper import POINTWISE, Stepper
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import dark_growth_rate
from pdsc_explorer.model.grid import MIN_POINTS, ComplexArray, mode_numbers, wavenumbers
from pdsc_explorer.model.state import State

# Between spans the frame is corrected, noise is added and the fields are checked.
_LONGEST_SPAN = 1.0
# A scheduled coefficient of a derivative is held for about this many steps, which makes new
# exponentials cheap, or while it covers this share of its size, if that is sooner.
_HELD_STEPS = 40
_HELD_SHARE = 0.01
_LARGEST_AMPLITUDE = 1e6
_UNRESOLVED_EDGE = 1e-4
_HARMLESS_GAIN = 2.5
_NEARLY_A_TURN = 5.5


class SimulationOverflowError(OverflowError, RuntimeError):
    """The fields blew up. From `simulate`, `run` holds the frames up to the last good one."""

    run: Run | None = None


class Simulation:
    """Fields evolving in a cavity. Whatever goes wrong, it stays at its last good state.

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
        start: State,
        settings: Settings | None = None,
        *,
        schedule: Mapping[str, Schedule] | None = None,
        pulses: Iterable[Pulse] = (),
        time: float = 0.0,
    ) -> None:
        self.base_cavity = checks.instance("cavity", cavity, Cavity)
        self.schedule = check_schedule(cavity, schedule)
        self.pulses = [checks.instance("each of pulses", pulse, Pulse) for pulse in pulses]
        self._settings = checks.instance("settings", settings or Settings(), Settings)
        checks.instance("start", start, State)
        fields = np.stack([start.signal, start.pump])
        self._now = checks.number("time", time), fields
        # A resumed run must not repeat the noise of its beginning.
        self._random = np.random.default_rng([self._settings.seed, 1, round(abs(time) * 1000)])
        self.frame_delay = self._inherited_edge = 0.0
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
    def state(self) -> State:
        """The fields now. Assign to it to carry on from other fields."""
        return State(signal=self.fields[0], pump=self.fields[1])

    @state.setter
    def state(self, state: State) -> None:
        checks.instance("state", state, State)
        self._now = self.time, np.stack([state.signal, state.pump])
        self._restart_stepper()

    @property
    def settings(self) -> Settings:
        """The numerical settings. Assign to it to change them in mid-run."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings = checks.instance("settings", settings, Settings)
        self._restart_stepper()

    @property
    def cavity(self) -> Cavity:
        """The parameters now."""
        return scheduled(self.base_cavity, self.schedule, self.time)

    @property
    def undisturbed(self) -> bool:
        """Whether every schedule and every pulse has run its course."""
        return self._next_corner() == math.inf

    def realign_frame(self) -> None:
        """Set a self-correcting frame to the present drift at once, instead of little by little."""
        if self._settings.frame_delay == "auto" and np.abs(self.fields).max() < _LARGEST_AMPLITUDE:
            self.frame_delay = drift_delay(self.cavity, self.fields)

    def change(self, **courses: float | Schedule) -> None:
        """From now on, hold parameters at new values or have them follow schedules."""
        fixed = {name: x for name, x in courses.items() if not isinstance(x, Schedule)}
        self.base_cavity.replace(**fixed)
        later = {n: x if isinstance(x, Schedule) else self._level(x) for n, x in courses.items()}
        # Keeping the past lets a saved run tell which parameters each frame had.
        for name, course in check_schedule(self.base_cavity, later).items():
            past = self.schedule.get(name) or self._level(getattr(self.base_cavity, name))
            self.schedule[name] = past.then(self.time, course)

    def _level(self, value: float) -> Schedule:
        return Schedule(times=(self.time,), values=(value,))

    def forget_before(self, time: float) -> None:
        """Drop the record of changes and pulses before a slow time, to keep it bounded."""
        for name, course in self.schedule.items():
            if len(course.times) > 2 and course.times[1] < time:
                self.schedule[name] = course.since(time)
        self.pulses = [pulse for pulse in self.pulses if pulse.end > time]

    def advance(self, duration: float) -> None:
        """Evolve for a length of slow time."""
        end = self.time + checks.number("duration", duration, at_least=0)
        while self.time < end:
            self.advance_toward(end)

    def advance_toward(self, end: float) -> None:
        """Evolve for one short stretch, at most a unit of T, and no further than `end`."""
        time, cavity = self.time, self.cavity
        if end <= time:
            return
        stop = min(end, self._next_corner())
        longest = min(_LONGEST_SPAN, self._longest_hold())
        if stop - time > longest * (1 + 1e-9):
            stop = max(time + longest, math.nextafter(time, math.inf))
        injecting = self._set_injection(time, cavity)
        try:
            later = scheduled(cavity, self.schedule, stop)
            covered = self.stepper.advance(cavity, later, self.frame_delay, stop - time)
            fields_hat = self.stepper.fields_hat
            if covered == 0 or not np.abs(fields_hat.view(float)).max() < _LARGEST_AMPLITUDE:
                raise SimulationOverflowError(self._overflow_message())
            self._add_noise(covered)
            reached = stop if covered == stop - time else time + covered
            self._now = reached, np.fft.ifft(fields_hat, norm="forward")
        except BaseException:
            self.stepper.load(np.fft.fft(self.fields, norm="forward"))
            raise
        self._inherited_edge *= math.exp(-covered)
        if injecting:
            self._follower = FrameFollower()
        elif self._settings.frame_delay == "auto":
            signal = self.fields[0]
            self.frame_delay += self._follower.correction(self.time, signal, cavity.round_trip)

    def resolution_problem(self) -> str | None:
        """Say what to change if the signal's spectrum has not died away at the grid's edge."""
        if self._step_invents_growth():
            return (
                f"At T = {self.time:.6g} the cavity is below threshold, but a fixed step this long "
                "can make the signal grow. To trust the result, use a smaller step or a tolerance."
            )
        lines = np.abs(self.stepper.fields_hat[0])
        edge, by_step = self._spectral_edge()
        # White noise fills the edge too, but harmlessly.
        harmless = 3 * self._inherited_edge + 10 * self._settings.noise_floor + 1e-12
        allowed = _UNRESOLVED_EDGE * (10 if by_step else 1)
        if edge <= max(allowed * lines.max(), harmless):
            return None
        cure = f"use more than {self.stepper.points} points"
        if by_step:
            cure = "use a smaller step, or method 'etdrk4'"
        return (
            f"At T = {self.time:.6g} the field is no longer resolved: the edge of its spectrum "
            f"reaches {edge / lines.max():.1e} of the top. To trust the result, {cure}."
        )

    def _step_invents_growth(self) -> bool:
        """A mode that turns once in a fixed etdrk4 step feels part of the pump's full gain."""
        step, cavity = self._settings.step, self.cavity
        if self._settings.method != "etdrk4" or step is None:
            return False
        gain = abs(cavity.chi2 * self.stepper.fields_hat[1, 0])
        if (
            gain < _HARMLESS_GAIN
            or np.abs(self.stepper.symbol[0].imag).max() * step < _NEARLY_A_TURN
        ):
            return False
        q = wavenumbers(cavity.round_trip, self.stepper.points)
        return bool(dark_growth_rate(cavity, q).max() < 0)

    def _spectral_edge(self) -> tuple[float, bool]:
        """Return the tallest line near the last coupled mode, and whether the step set that."""
        orders = np.abs(mode_numbers(self.stepper.points))
        last = orders[self.stepper.coupled_modes].max(initial=0)
        # Wide enough to hold a line of a sparse comb.
        outer = orders >= last - max(last // 16, min(8, last // 4))
        edge = np.abs(self.stepper.fields_hat[0, outer]).max()
        return float(edge), bool(last < 0.9 * orders.max())

    def _restart_stepper(self) -> None:
        settings, points = self._settings, self.fields.shape[1]
        self.stepper: Stepper = (
            Etdrk4(points, settings.step, settings.tolerance)
            if settings.method == "etdrk4"
            else SplitStep(points, settings.step or DEFAULT_STEP)
        )
        self.stepper.load(np.fft.fft(self.fields, norm="forward"))
        self._follower = FrameFollower()
        self._inherited_edge = float(np.median(np.abs(self.stepper.fields_hat[0]))) * 2
        if not isinstance(settings.frame_delay, str):
            self.frame_delay = settings.frame_delay

    def _next_corner(self) -> float:
        """Return the next slow time at which a schedule bends or a pulse switches."""
        corners = [t for pulse in self.pulses for t in (pulse.begin, pulse.end) if t > self.time]
        for course in self.schedule.values():
            following = bisect_right(course.times, self.time)
            corners += course.times[following : following + 1]
        return min(corners, default=math.inf)

    def _longest_hold(self) -> float:
        holds = [math.inf]
        step = self._settings.step or 0.2 * (self._settings.tolerance or 0) ** 0.25
        for name, course in self.schedule.items():
            following = bisect_right(course.times, self.time)
            if name not in POINTWISE and 0 < following < len(course.times):
                leg = slice(following - 1, following + 1)
                (begin, end), (first, last) = course.times[leg], course.values[leg]
                if first != last and end - begin > 1e-4:
                    size = max(abs(first), abs(last))
                    holds.append(_HELD_SHARE * size * (end - begin) / abs(last - first))
                    holds.append(_HELD_STEPS * step)
        return min(holds)

    def _set_injection(self, time: float, cavity: Cavity) -> bool:
        active = [pulse for pulse in self.pulses if pulse.begin <= time < pulse.end]
        injected = self.stepper.injected
        injected[:] = 0
        for pulse in active:
            shape = sech_pulse(cavity.round_trip, len(injected), pulse.position, pulse.sharpness)
            injected += pulse.strength * np.exp(1j * pulse.phase) * shape
        return bool(active)

    def _add_noise(self, span: float) -> None:
        signal_hat = self.stepper.fields_hat[0]
        if self._settings.noise_floor:
            # Just what loss took over the span, so the level depends on neither step nor grid.
            spread = self._settings.noise_floor * math.sqrt(-math.expm1(-2 * span) / 2)
            signal_hat += spread * self._random.standard_normal(2 * len(signal_hat)).view(complex)
        elif abs(signal_hat[0]) < 1e-290 and np.abs(signal_hat).max() < 1e-290:
            signal_hat[:] = 0  # subnormal numbers are very slow on some processors

    def _overflow_message(self) -> str:
        step = self._settings.step
        cure = "Check the parameters and the start: no step down to 1e-6 can follow them."
        if step is not None:
            cure = (
                f"Try a smaller step than {step:g}, or method 'etdrk4' with a tolerance, "
                "or a weaker drive."
            )
        return f"The fields overflowed just after T = {self.time:.6g}. {cure}"


def warm_up(*methods: str) -> None:
    """Compile the steppers, by default both, or load them from numba's cache."""
    dark = State(signal=np.zeros(MIN_POINTS, complex), pump=np.zeros(MIN_POINTS, complex))
    for method in methods or METHODS:
        Simulation(Cavity(), dark, Settings(method=method)).advance(0.01)
