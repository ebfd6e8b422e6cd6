"""Run a cavity over a grid of parameters and seeds, and tabulate what happened."""

import dataclasses
import functools
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.progress import Progress, check_progress, reporting
from pdsc_explorer.analysis.merit import figures_of_merit
from pdsc_explorer.analysis.patterns import parse_pattern
from pdsc_explorer.analysis.regimes import HOLD_TIME
from pdsc_explorer.dynamics.observers import LOOK_INTERVAL, AtTimes, RegimeWatch
from pdsc_explorer.dynamics.parallel import Batch
from pdsc_explorer.dynamics.protocols import detuning_scan
from pdsc_explorer.dynamics.run import Settings, unrecorded_corrections
from pdsc_explorer.dynamics.schedules import Schedule, check_schedule, scheduled, visited
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.starts import POINTS_PER_SOLITON, crystal, noise
from pdsc_explorer.dynamics.sweep.checkpoint import Checkpoint, Record, fingerprint
from pdsc_explorer.dynamics.sweep.dataset import Measure, check_measure, measure, restore, tabulate
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.grid import check_points
from pdsc_explorer.model.resolution import RingTooLongError, choose_points, refined
from pdsc_explorer.model.state import AnyState, State, check_state

if TYPE_CHECKING:
    import xarray

Protocol = Mapping[str, Schedule] | Callable[[Cavity], Mapping[str, Schedule]] | None

MAX_RUNS = 10**6
_FIRST_DEFAULT_POINTS = 512  # of every sweep in the release that made format 1


@dataclass(frozen=True, kw_only=True)
class _Trial:
    """All that decides one run's result."""

    cavity: Cavity
    schedule: dict[str, Schedule]
    settings: Settings
    points: int | None  #: None leaves it to the cavity
    duration: float
    hold: float
    start: str | State = "noise"
    record: str = ""  #: a digest of the function


def sweep(
    cavity: Cavity,
    grid: Mapping[str, Any],
    *,
    start: str | AnyState = "noise",
    record: Measure | None = None,
    seeds: int | Iterable[int] = 1,
    duration: float = 1000.0,
    schedule: Protocol = None,
    hold: float | None = None,
    points: int | None = None,
    method: str = "etdrk4",
    step: float | None = None,
    tolerance: float | None = None,
    noise_floor: float = 1e-8,
    executor: Any = None,
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> "xarray.Dataset":
    """Run a parameter sweep: every point of a grid, with every seed.

    Ctrl-C returns what is finished, with the attribute `stop_reason` "interrupted". The results do
    not depend on how the work is shared out.

    Args:
        cavity: The parameters that the grid does not vary.
        grid: Lists of values, for any field of `Cavity` but the shifts. The axis "scan_time" scans
            the detuning up from −2 over each length of time, 0 being no scan. The axis "schedule"
            takes {label: schedule}.
        start: "noise"; a pattern such as "PPNN", which is placed afresh at each point; or a `State`
            or a `SteadyState`.
        record: A function of a run's last cavity and state. It returns a number, a row of numbers
            or text, or a dict of these, and each becomes a variable of the dataset.
        seeds: How many, or which. A seed sets the noise, of the start and of the floor.
        duration: The longest that a run lasts, in units of T.
        schedule: As in `simulate`, or a function from each point's cavity to one.
        hold: How long a crystal must last before its run stops; longer lets the comb settle. It is
            at least 30, and by default just that from noise. Any other start runs to `duration`,
            as its order may be unstable.
        points: The grid in fast time; by default as fine as each run's cavity needs.
        method: The stepper, as in `simulate`.
        step: A fixed step, as in `simulate`.
        tolerance: The adaptive step's, as in `simulate`.
        noise_floor: As in `simulate`, but 1e-8 by default.
        executor: Shares out the work, as in `run_tasks`.
        workers: Without an executor, the number of processes; all cores by default.
        checkpoint: A file that keeps each finished run; the same call carries on from it.
        progress: True for a bar, or a function that takes the fraction done.
        cancel: An event to set, from any thread, to stop early and keep what is done.

    Returns:
        An `xarray.Dataset` over the grid's axes and `seed`. Each variable has a "description". A
        run that fails has its reason in `failure`, and a doubtful one in `warning`.

    Raises:
        ValueError: If an argument is not allowed, or the checkpoint is another sweep's or cannot be
            opened for writing.
        OSError: If the disk fills up. The checkpoint keeps the runs before that.

    Examples:
        >>> found = sweep(Cavity(), {"drive": [0.1, 0.2]}, duration=10, workers=1)
        >>> found.regime.sel(drive=0.2, seed=0).item()
        'below threshold'
    """
    checks.instance("cavity", cavity, Cavity)
    check_progress(progress)
    axes = _axes(grid, seeds, schedule)
    duration = checks.number("duration", duration, above=0)
    start = _checked_start(start)
    if hold is None:
        hold = HOLD_TIME if start == "noise" else max(duration, HOLD_TIME)
    template = _Trial(
        cavity=cavity,
        schedule={},
        settings=Settings(method=method, step=step, tolerance=tolerance, noise_floor=noise_floor),
        points=None if points is None else check_points(points),
        duration=duration,
        hold=checks.number("hold", hold, at_least=HOLD_TIME),
        start=start,
        record=check_measure(record),
    )
    trials = [
        _trial(template, dict(zip(axes, values, strict=True)), grid, schedule)
        for values in itertools.product(*axes.values())
    ]
    if checkpoint is not None:
        trials = _as_begun(checkpoint, axes, trials)
    if points is not None:
        _start(trials[0])  # a pattern too long for the grid is a bad argument, not a failed run
    store = None if checkpoint is None else Checkpoint(checkpoint, fingerprint(axes, trials))
    records = restore(store, len(trials)) if store else {}
    missing = [index for index in range(len(trials)) if index not in records]

    def arrived(index: int, result: Record) -> None:
        if store:
            store.append({"index": index, **result})
        records[index] = result

    def failed(index: int, reason: str) -> None:
        # The machinery failed, not the physics, so a resumed sweep tries this run again.
        records[index] = {"failure": reason}

    with reporting(progress, "sweep", total=len(trials), unit="runs") as report:
        Batch(executor, workers, cancel).run(
            functools.partial(_run, record=record) if record else _run,
            [trials[index] for index in missing],
            lambda _: report(len(records) / len(trials)),
            arrived,
            failed,
            labels=missing,
            takes_cancel=False,
        )

    varied = [*axes, *(name for trial in trials for name in trial.schedule)]
    attributes = {
        "points": _most_points(trials[:: len(axes["seed"])]),
        "duration": duration,
        "hold": template.hold,
        "start": start if isinstance(start, str) else "a state",
        **cavity.in_use(varied),
        **vars(trials[0].settings),
    }
    return tabulate(axes, records, attributes)


def _most_points(trials: list[_Trial]) -> int | None:
    grids = []
    for trial in trials:
        with suppress(RingTooLongError):  # that run has failed, and says why
            grids.append(_points(trial))
    return max(grids, default=None)


def _as_begun(checkpoint: Any, axes: dict[str, list[Any]], trials: list[_Trial]) -> list[_Trial]:
    """Return the trials as an earlier release understood them, if it began this checkpoint."""
    corrects = unrecorded_corrections(trials[0].settings)
    for points in {trials[0].points, trials[0].points or _FIRST_DEFAULT_POINTS}:
        earlier = [
            dataclasses.replace(
                each, points=points, settings=dataclasses.replace(each.settings, corrects=corrects)
            )
            for each in trials
        ]
        if Checkpoint(checkpoint, fingerprint(axes, earlier)).is_begun():
            return earlier
    return trials


def _checked_start(start: Any) -> str | State:
    try:
        if not isinstance(start, str):
            return check_state("it", start)
        return start if start == "noise" else parse_pattern(start)
    except ValueError as error:
        raise ValueError(f"start must be 'noise', a pattern or a State: {error}") from error


def _axes(grid: Any, seeds: Any, schedule: Protocol) -> dict[str, list[Any]]:
    """Return the labels along each axis, with the seeds last."""
    if not isinstance(grid, Mapping):
        raise ValueError("grid must be a dict such as {'drive': [2.5, 4.0]}")
    if ("scan_time" in grid) + ("schedule" in grid) + (schedule is not None) > 1:
        raise ValueError("give only one of schedule, grid['schedule'] and grid['scan_time']")
    axes: dict[str, list[Any]] = {}
    for name, values in grid.items():
        checks.choice("an axis of grid", name, (*PARAMETERS, "scan_time", "schedule"))
        if name == "schedule":
            if not (isinstance(values, Mapping) and all(isinstance(key, str) for key in values)):
                raise ValueError("grid['schedule'] must be a dict from names to schedules")
            axes[name] = list(values)
        elif np.iterable(values):
            lowest = 0 if name == "scan_time" else None
            axes[name] = [checks.number(f"each {name} in grid", x, at_least=lowest) for x in values]
        else:
            raise ValueError(f"grid[{name!r}] must be a list of numbers, not {values!r}")
    if not np.iterable(seeds):
        seeds = range(checks.whole_number("seeds", seeds, at_least=1, at_most=MAX_RUNS))
    axes["seed"] = [checks.whole_number("each of seeds", seed) for seed in seeds]
    for name, labels in axes.items():
        if not labels or len(set(labels)) < len(labels):
            argument = "seeds" if name == "seed" else f"grid[{name!r}]"
            raise ValueError(f"{argument} must hold at least one value, and none twice")
    if (runs := math.prod(map(len, axes.values()))) > MAX_RUNS:
        raise ValueError(f"grid and seeds must make at most {MAX_RUNS} runs, not {runs}")
    return axes


def _trial(
    template: _Trial, point: dict[str, Any], grid: Mapping[str, Any], protocol: Protocol
) -> _Trial:
    cavity = template.cavity.replace(**{n: x for n, x in point.items() if n in PARAMETERS})
    if "schedule" in point:
        protocol = grid["schedule"][point["schedule"]]
    if "scan_time" in point:
        schedule = detuning_scan(cavity, point["scan_time"])
    elif callable(protocol):
        schedule = check_schedule(cavity, protocol(cavity))
    else:
        schedule = check_schedule(cavity, protocol)
        if overridden := sorted(schedule.keys() & point.keys()):
            raise ValueError(
                f"schedule would override grid[{overridden[0]!r}]; make it a function of the cavity"
            )
    settings = dataclasses.replace(template.settings, seed=point["seed"])
    return dataclasses.replace(template, cavity=cavity, schedule=schedule, settings=settings)


def _points(trial: _Trial) -> int:
    """Return a run's grid: enough for its start, and for its cavity all along its schedule."""
    if trial.points is not None:
        return trial.points
    points = choose_points(*visited(trial.cavity, trial.schedule))
    if isinstance(trial.start, State):
        return max(points, trial.start.points)
    return refined(points, POINTS_PER_SOLITON * len(trial.start))


def _start(trial: _Trial) -> State:
    points = _points(trial)
    if isinstance(trial.start, State):
        return trial.start.resampled(points)
    if trial.start == "noise":
        return noise(trial.cavity, trial.settings.seed, points=points)
    # A pattern is shaped for the parameters that it meets first.
    return crystal(scheduled(trial.cavity, trial.schedule, 0), trial.start, points=points)


def _run(trial: _Trial, record: Measure | None = None) -> Record:
    """Return the variables that apply to one run."""
    try:
        start = _start(trial)
    except RingTooLongError as error:
        return {"failure": str(error)}
    simulation = Simulation(trial.cavity, start, trial.settings, schedule=trial.schedule)
    # Order that is left over from the schedule does not count: the last parameters must hold it.
    schedule_end = max([0.0, *(schedule.times[-1] for schedule in trial.schedule.values())])
    watch, since, age = RegimeWatch(), 0.0, 0.0

    def has_held(simulation: Simulation) -> bool:
        nonlocal since, age
        settled = watch.look(simulation).settled
        since = max(watch.tracker.ordered_since or 0.0, schedule_end)
        age = simulation.time - since if settled else 0.0
        return age >= trial.hold

    looks = (min(look * LOOK_INTERVAL, trial.duration) for look in itertools.count(1))
    try:
        simulation.run_until(trial.duration, AtTimes(looks, has_held))
    except SimulationOverflowError as error:
        return {"failure": str(error)}
    regime = watch.regime
    assert regime is not None  # the last look is at the end
    found = {
        "regime": regime.kind,
        "solitons": regime.solitons.count,
        "pattern": regime.solitons.pattern,
        "crystallised": age >= HOLD_TIME,
        "time_to_crystallise": since if age >= HOLD_TIME else None,
        "final_time": simulation.time,
        **dataclasses.asdict(figures_of_merit(simulation.cavity, simulation.state)),
        "warning": " ".join(simulation.problems().values()) or None,
        **(measure(record, simulation.cavity, simulation.state) if record else {}),
    }
    return {name: value for name, value in found.items() if value is not None}
