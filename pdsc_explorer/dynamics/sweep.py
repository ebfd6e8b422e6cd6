"""Grow crystals from noise over a grid of parameters and seeds, and tabulate what happened."""

import dataclasses
import hashlib
import itertools
import json
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm.auto import tqdm

from pdsc_explorer.analysis.merit import DEFINITIONS, figures_of_merit
from pdsc_explorer.analysis.regimes import HOLD_TIME, RegimeTracker
from pdsc_explorer.dynamics.checkpoint import Checkpoint, Record
from pdsc_explorer.dynamics.parallel import TaskFailure, run_tasks
from pdsc_explorer.dynamics.protocols import detuning_scan
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.schedules import Schedule, check_schedule
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.starts import noise
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.grid import DEFAULT_POINTS, check_points
from pdsc_explorer.model.version import __version__

if TYPE_CHECKING:
    import xarray

Protocol = Mapping[str, Schedule] | Callable[[Cavity], Mapping[str, Schedule]] | None

MAX_RUNS = 10**6
_LOOK_INTERVAL = 2.0
# Each variable's value where it does not apply, which also gives its type, and its meaning.
_VARIABLES: dict[str, tuple[Any, str]] = {
    "regime": ("", "The kind of regime at the end of the run."),
    "solitons": (-1, "The number of pulses at the end; -1 if the run failed."),
    "pattern": ("", "Their phases."),
    "crystallised": (False, "Whether the run ended in a crystal, with its schedule over."),
    "time_to_crystallise": (math.nan, "When that crystal began; NaN unless crystallised."),
    "final_time": (math.nan, "When the run ended; NaN if it failed."),
    **{name: (math.nan, f"{text} NaN if there is none.") for name, text in DEFINITIONS.items()},
    "warning": ("", "What to change if the last field was not resolved."),
    "failure": ("", "Why the run gave no result; empty if it gave one."),
}


@dataclass(frozen=True, kw_only=True)
class _Trial:
    """All that decides one run's result."""

    cavity: Cavity
    schedule: dict[str, Schedule]
    settings: Settings
    points: int
    duration: float
    hold: float


def sweep(
    cavity: Cavity,
    grid: Mapping[str, Any],
    *,
    seeds: int | Iterable[int] = 1,
    duration: float = 1000.0,
    schedule: Protocol = None,
    hold: float = HOLD_TIME,
    points: int = DEFAULT_POINTS,
    method: str = "etdrk4",
    step: float | None = None,
    tolerance: float | None = None,
    noise_floor: float = 1e-8,
    executor: Any = None,
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | Callable[[float], object] = False,
    cancel: threading.Event | None = None,
) -> "xarray.Dataset":
    """Run from noise at each point of `grid` with each seed, until a crystal or `duration`.

    grid: values for any of the cavity's parameters. The axis "scan_time" scans the detuning up
        from −2 over each length of time, 0 being no scan; "schedule" takes {label: schedule}.
    seeds: how many, or which. A seed sets the start and the noise floor's noise.
    schedule: as in `simulate`, or a function from each point's cavity to one.
    hold: how long a crystal must last before its run stops; longer lets the comb settle.
    executor, workers, cancel: as in `run_tasks`. They have no effect on the results.
    checkpoint: a file that keeps each finished run; the same call carries on from it.
    progress: True for a bar, or a function that takes the fraction done.

    Ctrl-C returns what is finished, with the attribute `stop_reason` "interrupted".

    >>> found = sweep(Cavity(), {"drive": [0.1, 0.2]}, duration=10, workers=1)
    >>> found.regime.sel(drive=0.2, seed=0).item()
    'below threshold'
    """
    checks.instance("cavity", cavity, Cavity)
    if not (isinstance(progress, bool) or callable(progress)):
        raise ValueError(f"progress must be True, False or a function, not {progress!r}")
    axes = _axes(grid, seeds, schedule)
    template = _Trial(
        cavity=cavity,
        schedule={},
        settings=Settings(method=method, step=step, tolerance=tolerance, noise_floor=noise_floor),
        points=check_points(points),
        duration=checks.number("duration", duration, above=0),
        hold=checks.number("hold", hold, at_least=HOLD_TIME),
    )
    trials = [
        _trial(template, dict(zip(axes, values, strict=True)), grid, schedule)
        for values in itertools.product(*axes.values())
    ]
    store = None if checkpoint is None else Checkpoint(checkpoint, _fingerprint(axes, trials))
    records = _restore(store, len(trials)) if store else {}
    missing = [index for index in range(len(trials)) if index not in records]
    results = run_tasks(
        _run,
        [trials[index] for index in missing],
        executor=executor,
        workers=workers,
        cancel=cancel,
    )
    bar = tqdm(total=len(trials), initial=len(records), unit="run", disable=progress is not True)
    with bar, closing(results), suppress(KeyboardInterrupt):
        for place, result in results:
            index = missing[place]
            if isinstance(result, TaskFailure):
                # The machinery failed, not the physics, so a resumed sweep tries this run again.
                result = {"failure": result.reason}
            elif store:
                store.append({"index": index, **result})
            records[index] = result
            bar.update()
            if callable(progress):
                progress(len(records) / len(trials))
    return _dataset(axes, records, template)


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


def _run(trial: _Trial) -> Record:
    """Return the variables that apply to one run."""
    start = noise(trial.cavity, trial.settings.seed, points=trial.points)
    simulation = Simulation(trial.cavity, start, trial.settings, schedule=trial.schedule)
    # Order that is left over from the schedule does not count: the last parameters must hold it.
    schedule_end = max([0.0, *(course.times[-1] for course in trial.schedule.values())])
    tracker, since, age = RegimeTracker(), 0.0, 0.0
    while simulation.time < trial.duration and age < trial.hold:
        try:
            simulation.advance(min(_LOOK_INTERVAL, trial.duration - simulation.time))
        except SimulationOverflowError as error:
            return {"failure": str(error)}
        regime = tracker.observe(simulation.time, simulation.cavity, simulation.state)
        since = max(tracker.ordered_since or 0.0, schedule_end)
        age = simulation.time - since if regime.kind == "crystal" else 0.0
    record = {
        "regime": regime.kind,
        "solitons": regime.solitons.count,
        "pattern": regime.solitons.pattern,
        "crystallised": age >= HOLD_TIME,
        "time_to_crystallise": since if age >= HOLD_TIME else None,
        "final_time": simulation.time,
        **dataclasses.asdict(figures_of_merit(simulation.cavity, simulation.state)),
        "warning": simulation.resolution_problem(),
    }
    return {name: value for name, value in record.items() if value is not None}


def _fingerprint(axes: dict[str, list[Any]], trials: list[_Trial]) -> str:
    digest = hashlib.sha256(json.dumps([__version__, axes]).encode())
    for trial in trials:
        digest.update(json.dumps(trial, default=vars, sort_keys=True).encode())
    return digest.hexdigest()


def _restore(store: Checkpoint, count: int) -> dict[int, Record]:
    def fits(name: str, value: Any) -> bool:
        kind = type(_VARIABLES[name][0]) if name in _VARIABLES else None
        return type(value) is kind or (kind is float and type(value) is int)

    records = {}
    for line, record in enumerate(store.open(), 2):
        index = record.pop("index", None)
        known = type(index) is int and 0 <= index < count
        if not (known and record and all(itertools.starmap(fits, record.items()))):
            raise store.refusal(f"is damaged at line {line}")
        records[index] = record
    return records


def _dataset(
    axes: dict[str, list[Any]], records: dict[int, Record], template: _Trial
) -> "xarray.Dataset":
    import xarray  # slow to import, and workers never need it

    shape = tuple(map(len, axes.values()))
    rows = [records.get(index, {"failure": "interrupted"}) for index in range(math.prod(shape))]
    variables = {}
    for name, (blank, meaning) in _VARIABLES.items():
        values = np.array([row.get(name, blank) for row in rows], dtype=type(blank))
        variables[name] = tuple(axes), values.reshape(shape), {"description": meaning}
    given = {**vars(template), **vars(template.cavity), **vars(template.settings)}
    attributes = {
        n: x for n, x in given.items() if n not in axes and isinstance(x, str | float | int)
    }
    stop_reason = "finished" if len(records) == len(rows) else "interrupted"
    attributes |= {"stop_reason": stop_reason, "version": __version__}
    return xarray.Dataset(variables, coords=axes, attrs=attributes)
