"""Take each kind of result apart into a JSON header and arrays, and put it together again."""

import dataclasses
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks
from pdsc_explorer._support.records import fields_of, plain
from pdsc_explorer.dynamics.run import STOP_REASONS, Run, Settings, unrecorded_corrections
from pdsc_explorer.dynamics.schedules import Pulse, Schedule, check_schedule
from pdsc_explorer.files.orbit_records import (
    BRANCH_SERIES,
    as_pairs,
    flattened,
    from_pairs,
    orbits_from,
)
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.steady.coherence.timing import TimingNoise
from pdsc_explorer.steady.orbits.results import ENDS, Orbit, OrbitBranch
from pdsc_explorer.steady.results import Branch, Event, SteadyState

Result = State | Run | SteadyState | Branch | TimingNoise | Orbit | OrbitBranch
Arrays = Mapping[str, NDArray[Any]]
Reader = Callable[[str, Any], Any]
T = TypeVar("T")

KINDS: dict[str, type] = {
    "state": State,
    "run": Run,
    "steady state": SteadyState,
    "branch": Branch,
    "timing noise": TimingNoise,
    "orbit": Orbit,
    "orbit branch": OrbitBranch,
}

#: The arrays that hold one value for each frame of a run or each point of a branch.
SERIES: dict[str, dict[str, type]] = {
    "state": {},
    "run": {"times": float, "frame_delays": float, "theta": float},
    "steady state": {},
    "branch": dict.fromkeys(["values", "signal_peaks", "pump_peaks", "frame_delays"], float)
    | {"stable": bool},
    "timing noise": {},
    "orbit": {},
    "orbit branch": dict.fromkeys(BRANCH_SERIES, float) | {"stable": bool},
}


def array_types(kind: str) -> dict[str, type]:
    """Return the name and element type of each array of a kind of result."""
    return {"signal": complex, "pump": complex} | SERIES[kind]


def with_device(result: Result, device: Device | None) -> Result:
    """Return the result, naming `device` as its ring if one is given."""
    _kind_of(result)
    return result if device is None else dataclasses.replace(result, device=device)


def take_apart(result: Result) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the header, which names the kind, and the arrays."""
    kind, fields = _kind_of(result), fields_of(result)
    if "state" in fields:
        fields = fields_of(fields.pop("state")) | fields
    if isinstance(result, Orbit):
        fields["multipliers"] = as_pairs(result.multipliers)
    elif isinstance(result, OrbitBranch):
        del fields["orbits"]
        fields |= flattened(result)
    arrays = {name: fields.pop(name) for name in array_types(kind)}
    present = {name: np.asarray(array) for name, array in arrays.items() if array is not None}
    return {"kind": kind, **plain(fields)}, present


def put_together(kind: str, header: Mapping[str, Any], arrays: Arrays) -> Result:
    """Return the result, checking every entry of the header; the arrays' shapes are trusted."""
    entries = {
        name: _READERS.get(name, _as_is)(name, value)
        for name, value in header.items()
        if name not in SERIES[kind]
    }
    entries |= arrays
    if "state" in required(KINDS[kind]):
        entries["state"] = _record(State, "the file", _own(State, entries))
    if kind == "orbit" and "multipliers" in entries:
        entries["multipliers"] = from_pairs(entries["multipliers"])
    elif kind == "orbit branch":
        entries["orbits"] = orbits_from(entries)
    result: Result = _record(KINDS[kind], "the file", _own(KINDS[kind], entries))
    if isinstance(result, Run):
        _check_run(result)
    elif isinstance(result, Branch):
        _check_branch(result)
    elif isinstance(result, OrbitBranch):
        checks.choice("end", result.end, ENDS)
    return result


def required(cls: type) -> set[str]:
    """Return the fields that a file must hold.

    Any other takes its default if absent, so a new field whose default means "as before" needs
    no migration.
    """
    fields = dataclasses.fields(cls)
    return {f.name for f in fields if f.default is f.default_factory is dataclasses.MISSING}


def _kind_of(result: Result) -> str:
    for name, cls in KINDS.items():
        if isinstance(result, cls):
            return name
    raise ValueError(
        "result must be a State, Run, SteadyState, Branch, TimingNoise, Orbit or OrbitBranch, "
        f"not a {type(result).__name__}"
    )


def _own(cls: type, entries: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if name in cls.__annotations__}


def _record(cls: type[T], name: str, entries: Any) -> T:
    given = set(checks.instance(name, entries, dict))
    for fault, odd in (
        ("lacks the", required(cls) - given),
        ("has an unknown", given - set(cls.__annotations__)),
    ):
        if odd:
            raise ValueError(f"{name} {fault} entry {reprlib.repr(min(odd))}")
    return cls(**entries)


def _as_is(_: str, value: Any) -> Any:
    return value


def _text(name: str, value: Any) -> str:
    return checks.instance(name, value, str)


def _each(read: Reader, member: str) -> Reader:
    return lambda name, values: tuple(read(member, x) for x in checks.instance(name, values, list))


def _settings(name: str, entries: Any) -> Settings:
    settings = _record(Settings, name, entries)
    if "corrects" in entries:
        return settings
    return dataclasses.replace(settings, corrects=unrecorded_corrections(settings))


def _schedules(name: str, entries: Any) -> dict[str, Schedule]:
    entries = checks.instance(name, entries, dict)
    return {name: _record(Schedule, "a schedule", each) for name, each in entries.items()}


#: How each entry of a header becomes a field, whichever kind of result it belongs to.
_READERS: dict[str, Reader] = {
    "cavity": partial(_record, Cavity),
    "device": lambda name, entries: None if entries is None else _record(Device, name, entries),
    "settings": _settings,
    "schedule": _schedules,
    "pulses": _each(partial(_record, Pulse), "a pulse"),
    "events": _each(partial(_record, Event), "an event"),
    "ends": _each(_text, "each of ends"),
    **dict.fromkeys(["note", "version", "pattern", "stop_reason"], _text),
    **dict.fromkeys(["frame_delay", "signal_peak", "pump_peak", "residual"], checks.number),
    **dict.fromkeys(["diffusion", "least_peak", "greatest_peak", "least_gap"], checks.number),
    **dict.fromkeys(["period", "multiplier_error", "error"], partial(checks.number, at_least=0)),
    "exchanges": partial(checks.whole_number, at_least=1),
}


def _check_run(run: Run) -> None:
    if np.any(run.times[1:] < run.times[:-1]):
        raise ValueError("times must not run backwards")
    State(signal=run.signal[0], pump=run.pump[0], theta=np.abs(run.theta).max())  # checks its range
    check_schedule(run.cavity, run.schedule)
    checks.choice("stop_reason", run.stop_reason, STOP_REASONS)


def _check_branch(branch: Branch) -> None:
    checks.choice("parameter", branch.parameter, PARAMETERS)
    for value in (branch.values.min(), branch.values.max()):
        branch.cavity.replace(**{branch.parameter: value})
    for event in branch.events:
        checks.choice("an event's kind", event.kind, ("fold", "hopf", "branch"))
        checks.whole_number("an event's index", event.index, at_most=len(branch.values) - 1)
        checks.instance("an event's sector", event.sector, int)
        checks.instance("an event's changes_stability", event.changes_stability, bool)
        for name in ("value", "frequency", "signal_peak", "pump_peak", "frame_delay"):
            checks.number(f"an event's {name}", getattr(event, name))
