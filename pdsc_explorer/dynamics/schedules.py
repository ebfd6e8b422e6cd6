"""What changes during a run: parameters that follow schedules, and injected pulses."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.sech_ansatz import PAPER_SHARPNESS

_FEWEST_LEGS, _MOST_CORNERS = 64, 40_000  # of a sampled function; a file can hold that many
_JUMP = 1e-7  # of the duration: a leg this short is not divided further
# A leg is tested at its golden sections, with which no periodic function keeps step.
_PROBES = 0.381966, 0.618034


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A parameter against slow time: straight lines through some points, and level outside them.

    Attributes:
        times: Rising slow times.
        values: The parameter at each.

    Raises:
        ValueError: If the times do not rise, or the two differ in length.

    Examples:
        >>> Schedule(times=[0, 10, 20], values=[0, 4, 2]).at(15)
        3.0
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("times", "values"):
            given = getattr(self, name)
            if not np.iterable(given):
                raise ValueError(f"a schedule's {name} must be a list of numbers, not {given!r}")
            numbers = tuple(checks.number(f"each of a schedule's {name}", x) for x in given)
            object.__setattr__(self, name, numbers)
        if not self.times or len(self.times) != len(self.values):
            raise ValueError("a schedule needs at least one time, and one value for each time")
        if any(later <= earlier for earlier, later in pairwise(self.times)):
            raise ValueError("a schedule's times must increase")

    @classmethod
    def from_function(
        cls,
        function: Callable[[float], float],
        *,
        duration: float,
        begin: float = 0.0,
        interval: float = 1.0,
        tolerance: float = 1e-3,
    ) -> "Schedule":
        """Sample a function of slow time, more closely where it bends or jumps.

        Args:
            function: Takes a slow time T, and returns the parameter's value.
            duration: For how long it applies. Before and after, the schedule is level.
            begin: The slow time from which it applies.
            interval: The longest time between samples. A shorter blip may go unseen.
            tolerance: By how much a straight line may miss it, as a share of its whole range.

        Returns:
            The schedule, which is saved with a run like any other.

        Raises:
            ValueError: If an argument is not allowed, or it would take over 40,000 samples.

        Examples:
            >>> wobble = Schedule.from_function(lambda T: 2.8 + 0.1 * np.sin(T), duration=50)
            >>> round(wobble.at(np.pi / 2), 3)
            2.9
        """
        if not callable(function):
            raise ValueError(f"function must be a function of slow time, not {function!r}")
        begin, duration = (
            checks.number("begin", begin),
            checks.number("duration", duration, above=0),
        )
        legs = max(duration / checks.number("interval", interval, above=0), _FEWEST_LEGS)
        tolerance = checks.number("tolerance", tolerance, above=0)
        samples = _sampled(function, begin, duration, legs, tolerance)
        times = tuple(sorted(samples))
        return cls(times=times, values=tuple(samples[time] for time in times))

    def at(self, time: float) -> float:
        """Return the value at a slow time.

        Args:
            time: A slow time T.

        Returns:
            The interpolated value.
        """
        nearby = slice(max(bisect_right(self.times, time) - 1, 0), None)
        return float(np.interp(time, self.times[nearby][:2], self.values[nearby][:2]))

    def then(self, time: float, later: "Schedule") -> "Schedule":
        """Return this schedule until just before `time`, and `later` from then on.

        Args:
            time: A slow time T.
            later: The schedule that takes over.

        Returns:
            The two joined, with a jump where they differ.
        """
        just_before = time - 1e-9 * max(1.0, abs(time))
        past = [*(t for t in self.times if t < just_before), just_before]
        future = later.since(time)
        return Schedule(times=(*past, *future.times), values=(*map(self.at, past), *future.values))

    def since(self, time: float) -> "Schedule":
        """Return the same schedule from `time` on, with its past forgotten.

        Args:
            time: A slow time T.

        Returns:
            A schedule that begins then.
        """
        times = (time, *self.times[bisect_right(self.times, time) :])
        return Schedule(times=times, values=tuple(map(self.at, times)))


def _sampled(
    function: Callable[[float], float], begin: float, duration: float, legs: float, tolerance: float
) -> dict[float, float]:
    """Return a function's values by time, halving each leg that strays from it."""

    def value_at(time: float) -> float:
        return checks.number(f"the function's value at T = {time:g}", function(time))

    too_many = ValueError(
        f"the function needs more than {_MOST_CORNERS:,} samples; "
        "give a shorter duration, or a larger interval or tolerance"
    )
    if legs > _MOST_CORNERS:
        raise too_many
    times = np.linspace(begin, begin + duration, math.ceil(legs) + 1).tolist()
    samples, pending = {time: value_at(time) for time in times}, list(pairwise(times))
    lowest, highest = min(samples.values()), max(samples.values())
    while pending:
        early, late = pending.pop()
        probed = [value_at(early + share * (late - early)) for share in _PROBES]
        lowest, highest = min(lowest, *probed), max(highest, *probed)
        miss = np.abs(probed - np.interp(_PROBES, (0, 1), (samples[early], samples[late]))).max()
        if miss > tolerance * (highest - lowest) and late - early > _JUMP * duration:
            middle = (early + late) / 2
            samples[middle] = value_at(middle)
            pending += [(early, middle), (middle, late)]
        if len(samples) > _MOST_CORNERS:
            raise too_many
    return samples


def ramp(start: float, stop: float, *, duration: float, begin: float = 0.0) -> Schedule:
    """Return a linear ramp of one parameter, for the `schedule` of `simulate`.

    Args:
        start: Its value until the ramp begins.
        stop: Its value once the ramp is over.
        duration: The ramp's length, in units of T.
        begin: The slow time at which it sets off.

    Returns:
        The schedule.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> ramp(-2, 2, duration=100).at(75)
        1.0
    """
    end = checks.number("begin", begin) + checks.number("duration", duration, above=0)
    return Schedule(times=(begin, end), values=(start, stop))


def check_schedule(cavity: Cavity, schedule: Mapping[str, Schedule] | None) -> dict[str, Schedule]:
    """Return the schedules by parameter, having made sure that the cavity allows every value."""
    if schedule is None:
        return {}
    if not isinstance(schedule, Mapping):
        raise ValueError("schedule must be a dict such as {'detuning': ramp(-2, 2, duration=100)}")
    for name, each in schedule.items():
        checks.choice("a scheduled parameter", name, PARAMETERS)
        checks.instance(f"schedule[{name!r}]", each, Schedule)
        for value in (min(each.values), max(each.values)):
            cavity.replace(**{name: value})
    return dict(schedule)


def scheduled(cavity: Cavity, schedule: Mapping[str, Schedule], time: float) -> Cavity:
    """Return the cavity as the schedules have it at a slow time."""
    values = {name: each.at(time) for name, each in schedule.items()}
    if all(getattr(cavity, name) == value for name, value in values.items()):
        return cavity
    return cavity.replace(**values)


def visited(cavity: Cavity, schedule: Mapping[str, Schedule]) -> list[Cavity]:
    """Return the cavity as the schedules have it at each of their corners."""
    corners = sorted({time for each in schedule.values() for time in each.times})
    return [scheduled(cavity, schedule, time) for time in corners] or [cavity]


@dataclass(frozen=True, kw_only=True)
class Pulse:
    """An injected pulse of signal light, S e^(iφ) sech β(t − t0), which is added to A_T.

    It stays at t0 in the run's moving frame, and that frame keeps its speed while it is on.

    Attributes:
        position: t0, in fast time.
        strength: S.
        phase: φ, in radians.
        begin: The slow time at which it switches on.
        duration: How long it stays on, in units of T.
        sharpness: β, the inverse of its width.

    Raises:
        ValueError: If a value is not finite, or the duration or the sharpness is not positive.
    """

    position: float
    strength: float
    phase: float
    begin: float
    duration: float
    sharpness: float = PAPER_SHARPNESS

    def __post_init__(self) -> None:
        for name in ("position", "strength", "phase", "begin"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))
        for name in ("duration", "sharpness"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), above=0))

    @property
    def end(self) -> float:
        """The slow time at which it switches off."""
        return self.begin + self.duration
