"""Write a pattern from start to finish: once, or with every pulse of a grid."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.checks import warn
from pdsc_explorer.dynamics.parallel import Batch
from pdsc_explorer.dynamics.run import Run, Settings
from pdsc_explorer.dynamics.schedules import Pulse
from pdsc_explorer.dynamics.simulate import resume
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.writing.dry_runs import rehearse_writing
from pdsc_explorer.dynamics.writing.plans import (
    DEFAULT_DURATION,
    DEFAULT_STRENGTH,
    WritingPlan,
    WritingResult,
    plan_writing,
)
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.state import AnyState, State, check_state


@dataclass(frozen=True, kw_only=True)
class Writing(WritingResult):
    """What came of `write_pattern`: a `WritingResult`, with these further attributes.

    Attributes:
        plan: The pulses that were sent.
        run: The run in which they acted.
    """

    plan: WritingPlan
    run: Run

    _repr_html_ = display.table("success", without=["plan"])

    @property
    def pulses(self) -> tuple[Pulse, ...]:
        """The light that was injected."""
        return self.plan.pulses


def write_pattern(
    cavity: Cavity,
    state: AnyState,
    target: str,
    *,
    strength: float | None = None,
    duration: float | None = None,
    literal: bool = True,
    settings: Settings | None = None,
) -> Writing:
    """Write a phase pattern into a crystal with injected pulses, and check the result.

    Args:
        cavity: The normalized parameters.
        state: The fields: a `State` or a `SteadyState`.
        target: The pattern to write, read from the left of the window.
        strength: The pulses' S. Given neither this nor `duration`, dry runs find both; given one,
            the other is 3.
        duration: Their length, in units of T.
        literal: If false, the shift or global sign of the target that needs the fewest flips is
            written. It has the same comb.
        settings: The stepper and its options; by default those of `simulate`.

    Returns:
        The outcome, with the plan and the run. A failure is an outcome, not an error.

    Raises:
        ValueError: If the state has no solitons, or not as many as the target.

    Examples:
        >>> from pdsc_explorer import crystal
        >>> write_pattern(Cavity(drive=5.2), crystal(Cavity(drive=5.2), "PPPP"), "PPNP").message
        'Wrote PPNP with 1 flip.'
    """
    state = check_state("state", state)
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
    """The outcome of one writing task for each pulse strength and duration.

    Attributes:
        strengths: The pulses' S, one for each row.
        durations: Their lengths, one for each column.
        outcomes: Each as in `WritingResult`, of shape (strengths, durations); "" if not reached.
        stop_reason: "finished" or "interrupted".
    """

    strengths: RealArray
    durations: RealArray
    outcomes: NDArray[np.str_]
    stop_reason: str = "finished"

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
    state: AnyState,
    target: str,
    *,
    strengths: Iterable[float],
    durations: Iterable[float],
    settings: Settings | None = None,
    executor: Any = None,
    workers: int | None = None,
) -> WritingMap:
    """Map which injected pulses write a pattern, over their strength and duration.

    Ctrl-C returns what is finished.

    Args:
        cavity: The normalized parameters.
        state: The fields: a `State` or a `SteadyState`.
        target: The pattern to write, read from the left of the window.
        strengths: The values of S to try.
        durations: The lengths to try, in units of T.
        settings: The stepper and its options; by default those of `simulate`.
        executor: Shares out the work, as in `run_tasks`.
        workers: Without an executor, the number of processes; all cores by default.

    Returns:
        The outcome of every pair.

    Raises:
        ValueError: If an argument is not allowed.
        RuntimeError: If a worker fails.
    """
    state = check_state("state", state)
    rows, columns = (
        _axis("strengths", strengths, at_least=0),
        _axis("durations", durations, above=0),
    )
    plan_writing(Simulation(cavity, state, settings), target)  # refuses bad input before any work
    attempt = functools.partial(_outcome, cavity, state, target, settings)
    tasks = list(itertools.product(rows, columns))
    batch = Batch(executor, workers, None)

    def failed(index: int, reason: str) -> None:
        raise RuntimeError(f"(strength, duration) = {tasks[index]} failed: {reason}")

    found = batch.run(
        attempt, tasks, lambda _: None, failed=failed, labels=range(len(tasks)), takes_cancel=False
    )
    outcomes = [""] * len(tasks)
    problems: dict[type[Warning], str] = {}
    for index, (outcome, more) in found.items():
        outcomes[index] = outcome
        problems = more | problems
    for category, text in problems.items():
        warn(text, category)
    return WritingMap(
        strengths=np.array(rows),
        durations=np.array(columns),
        outcomes=np.reshape(outcomes, (len(rows), len(columns))),
        stop_reason=batch.stop_reason,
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
