"""Write a phase pattern into a running crystal with injected signal pulses."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.parallel import TaskFailure, run_tasks
from pdsc_explorer.dynamics.run import Run, Settings
from pdsc_explorer.dynamics.schedules import Pulse
from pdsc_explorer.dynamics.simulate import resume
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.writing_plans import (
    DEFAULT_DURATION,
    DEFAULT_STRENGTH,
    SETTLING_TIME,
    Verdict,
    WritingPlan,
    plan_writing,
)
from pdsc_explorer.dynamics.writing_plans import fewest_flips as fewest_flips
from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.resolution import warn
from pdsc_explorer.model.state import State

#: (strength, duration), in the order tried. While a soliton is dark its neighbours get its share
#: of the pump, which a crowded crystal bears only for a moment.
PULSES = ((DEFAULT_STRENGTH, DEFAULT_DURATION), (8.0, 0.7), (12.0, 0.4), (20.0, 0.25), (2.0, 5.0))
#: The factors on the drive that `choose_writing` tries, in order.
DRIVE_FACTORS = (0.96, 0.92, 0.88, 1.04)
#: A rehearsed pattern must outlast its verdict by this much slow time.
LASTING_TIME = 100.0


@dataclass(frozen=True, kw_only=True)
class Rehearsal(Verdict):
    """The verdict that some pulses will get, found by trying them on a copy of the crystal."""

    cavity: Cavity
    state: State  #: before the first pulse
    strength: float
    duration: float
    plan: WritingPlan

    _repr_html_ = tables.table("success", without=["plan", "state"])

    @property
    def warning(self) -> str:
        """What to tell someone who is about to send these pulses; empty if they work."""
        if self.success:
            return ""
        return (
            f"Pulses of strength {self.strength:g} and duration {self.duration:g} failed in a "
            f"rehearsal at P = {self.cavity.drive:.3g}. {self.message}"
        )


def rehearse_writing(
    simulation: Simulation,
    target: str,
    *,
    strength: float | None = None,
    duration: float | None = None,
    literal: bool = True,
) -> Rehearsal:
    """Try to write `target` on a copy of a simulation, which is itself left alone.

    A `strength` or `duration` that is left out is taken from each of `PULSES` in turn. Return the
    first rehearsal that works, or else the first failure.
    """
    for name, value in (("strength", strength), ("duration", duration)):
        if value is not None:
            checks.number(name, value)
    pulses = dict.fromkeys(
        (usual if strength is None else strength, length if duration is None else duration)
        for usual, length in PULSES
    )
    return _first_success(_rehearse(simulation, target, *pulse, literal) for pulse in pulses)


def choose_writing(
    cavity: Cavity,
    state: State,
    target: str,
    *,
    strength: float | None = None,
    duration: float | None = None,
    settings: Settings | None = None,
) -> Rehearsal:
    """As `rehearse_writing`, but move the drive a little if no pulse works at the cavity's own.

    Write from the result's `cavity` and `state`, with its `strength` and `duration`.
    """

    def rehearsals() -> Iterable[Rehearsal]:
        rehearse = functools.partial(rehearse_writing, strength=strength, duration=duration)
        yield rehearse(Simulation(cavity, state, settings), target)
        count = find_solitons(cavity, state).count
        for factor in DRIVE_FACTORS:
            moved = Simulation(cavity.replace(drive=factor * cavity.drive), state, settings)
            with suppress(SimulationOverflowError):
                moved.advance(SETTLING_TIME)
                if find_solitons(moved.cavity, moved.state).count == count:
                    yield rehearse(moved, target)

    return _first_success(rehearsals())


def _first_success(rehearsals: Iterable[Rehearsal]) -> Rehearsal:
    failures = []
    for rehearsal in rehearsals:
        if rehearsal.success:
            return rehearsal
        failures.append(rehearsal)
    return failures[0]


def _rehearse(
    simulation: Simulation, target: str, strength: float, duration: float, literal: bool = True
) -> Rehearsal:
    plan = plan_writing(simulation, target, strength=strength, duration=duration, literal=literal)
    copy = Simulation(
        simulation.base_cavity,
        simulation.state,
        simulation.settings,
        schedule=simulation.schedule,
        pulses=[*simulation.pulses, *plan.pulses],
        time=simulation.time,
    )
    copy.frame_delay = simulation.frame_delay
    verdict = _verdict_after(plan.ready_at - plan.begin, copy, plan)
    if verdict.success:
        verdict = _verdict_after(LASTING_TIME, copy, plan)
    return Rehearsal(
        **dataclasses.asdict(verdict),
        cavity=simulation.cavity,
        state=simulation.state,
        strength=float(strength),
        duration=float(duration),
        plan=plan,
    )


def _verdict_after(duration: float, simulation: Simulation, plan: WritingPlan) -> Verdict:
    try:
        simulation.advance(duration)
    except SimulationOverflowError as error:
        return Verdict(outcome="broken", pattern="", message=str(error))
    return plan.judge(simulation)


@dataclass(frozen=True, kw_only=True)
class Writing(Verdict):
    """A verdict, with the plan and the run that led to it."""

    plan: WritingPlan
    run: Run

    _repr_html_ = tables.table("success", without=["plan"])

    @property
    def pulses(self) -> tuple[Pulse, ...]:
        """The light that was injected."""
        return self.plan.pulses


def write_pattern(
    cavity: Cavity,
    state: State,
    target: str,
    *,
    strength: float | None = None,
    duration: float | None = None,
    literal: bool = True,
    settings: Settings | None = None,
) -> Writing:
    """Take a crystal to `target` with the fewest flips, let it settle, and check the result.

    `target` is read from the left of the window, as `find_solitons` reads `state`. With
    `literal=False` the nearest shift or global sign of it is written, which has the same comb.
    Given neither `strength` nor `duration`, it finds both by rehearsal; given one, the other is 3.

    >>> from pdsc_explorer import crystal
    >>> write_pattern(Cavity(drive=5.2), crystal(Cavity(drive=5.2), "PPPP"), "PPNP").message
    'Wrote PPNP with 1 flip.'
    """
    simulation = Simulation(cavity, state, settings)
    if strength is not None or duration is not None:
        strength = DEFAULT_STRENGTH if strength is None else strength
        duration = DEFAULT_DURATION if duration is None else duration
    plan = rehearse_writing(
        simulation, target, strength=strength, duration=duration, literal=literal
    ).plan
    simulation.pulses += plan.pulses
    try:
        run = resume(simulation, plan.ready_at, frame_interval=0.25)
    except SimulationOverflowError as error:
        assert error.run is not None
        return Writing(outcome="broken", pattern="", message=str(error), plan=plan, run=error.run)
    return Writing(**dataclasses.asdict(plan.judge(simulation)), plan=plan, run=run)


@dataclass(frozen=True, kw_only=True, eq=False)
class WritingMap:
    """The outcome of one writing task for each pulse strength and duration."""

    strengths: RealArray
    durations: RealArray
    outcomes: NDArray[np.str_]  #: (strengths, durations), each one of OUTCOMES

    @property
    def success(self) -> NDArray[np.bool_]:
        """Where the pattern was written."""
        return self.outcomes == "written"

    def table(self) -> str:
        """Return the outcomes as a Markdown table."""
        rows = [["strength", *(f"T = {duration:g}" for duration in self.durations)]]
        rows.append(["---"] * len(rows[0]))
        rows += [[f"{s:g}", *row] for s, row in zip(self.strengths, self.outcomes, strict=True)]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def writing_map(
    cavity: Cavity,
    state: State,
    target: str,
    *,
    strengths: Iterable[float],
    durations: Iterable[float],
    settings: Settings | None = None,
    executor: Any = None,
    workers: int | None = None,
) -> WritingMap:
    """Try to write `target` with every pulse; `executor` and `workers` are as in `sweep`."""
    rows, columns = (
        _axis("strengths", strengths, at_least=0),
        _axis("durations", durations, above=0),
    )
    plan_writing(Simulation(cavity, state, settings), target)  # refuses bad input before any work
    attempt = functools.partial(_outcome, cavity, state, target, settings)
    tasks = list(itertools.product(rows, columns))
    outcomes = [""] * len(tasks)
    problems: dict[type[Warning], str] = {}
    for index, result in run_tasks(attempt, tasks, executor=executor, workers=workers):
        if isinstance(result, TaskFailure):
            raise RuntimeError(f"(strength, duration) = {tasks[index]} failed: {result.reason}")
        outcomes[index], found = result
        problems = found | problems
    for category, text in problems.items():
        warn(text, category)
    return WritingMap(
        strengths=np.array(rows),
        durations=np.array(columns),
        outcomes=np.reshape(outcomes, (len(rows), len(columns))),
    )


def _axis(name: str, values: Any, **bounds: float) -> list[float]:
    listed = list(values) if np.iterable(values) else []
    if not listed:
        raise ValueError(f"{name} must be a list of at least one number")
    return [checks.number(f"each of {name}", value, **bounds) for value in listed]


def _outcome(
    cavity: Cavity, state: State, target: str, settings: Settings | None, pulse: tuple[float, float]
) -> tuple[str, dict[type[Warning], str]]:
    """Return how one attempt ends, and its problems: a worker's warnings would reach no one."""
    simulation = Simulation(cavity, state, settings)
    plan = plan_writing(simulation, target, strength=pulse[0], duration=pulse[1])
    simulation.pulses += plan.pulses
    try:
        simulation.run_until(plan.ready_at)
    except SimulationOverflowError:
        return "broken", simulation.problems()
    return plan.judge(simulation).outcome, simulation.problems()
