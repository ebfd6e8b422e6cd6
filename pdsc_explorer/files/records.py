"""Take each kind of result apart into a JSON header and arrays, and put it together again."""

import dataclasses
import reprlib
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.dynamics.run import STOP_REASONS, Run, Settings
from pdsc_explorer.dynamics.schedules import Pulse, Schedule, check_schedule
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.results import Branch, Event, SteadyState

Result = State | Run | SteadyState | Branch
Arrays = Mapping[str, NDArray[Any]]
T = TypeVar("T")

KINDS: dict[str, type] = {"state": State, "run": Run, "steady state": SteadyState, "branch": Branch}

#: The arrays that hold one value for each frame of a run or each point of a branch.
SERIES: dict[str, dict[str, type]] = {
    "state": {},
    "run": {"times": float, "frame_delays": float},
    "steady state": {},
    "branch": dict.fromkeys(["values", "signal_peaks", "pump_peaks", "frame_delays"], float)
    | {"stable": bool},
}


def array_types(kind: str) -> dict[str, type]:
    """Return the name and element type of each array of a kind of result."""
    return {"signal": complex, "pump": complex} | SERIES[kind]


def take_apart(result: Result) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the header, which names the kind, and the arrays."""
    kind = next((name for name, cls in KINDS.items() if isinstance(result, cls)), None)
    if kind is None:
        raise ValueError(
            f"result must be a State, Run, SteadyState or Branch, not a {type(result).__name__}"
        )
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    if isinstance(result, SteadyState):
        fields |= vars(fields.pop("state"))
    arrays = {name: np.asarray(fields.pop(name)) for name in array_types(kind)}
    return {"kind": kind, **_plain(fields)}, arrays


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def put_together(kind: str, header: Mapping[str, Any], arrays: Arrays) -> Result:
    """Return the result, checking every entry of the header; the arrays' shapes are trusted."""
    if kind == "state":
        return State(**arrays)
    cavity = _record(Cavity, "cavity", header.get("cavity"))
    if kind == "run":
        return _run(cavity, header, arrays)
    if kind == "branch":
        return _branch(cavity, header, arrays)
    numbers = ("frame_delay", "signal_peak", "pump_peak", "residual")
    return SteadyState(
        cavity=cavity,
        state=State(**arrays),
        pattern=_entry(header, "pattern", str),
        **{name: checks.number(name, header.get(name)) for name in numbers},
    )


def _run(cavity: Cavity, header: Mapping[str, Any], arrays: Arrays) -> Run:
    if np.any(arrays["times"][1:] < arrays["times"][:-1]):
        raise ValueError("times must not run backwards")
    courses = _entry(header, "schedule", dict)
    schedule = {name: _record(Schedule, "a schedule", each) for name, each in courses.items()}
    return Run(
        cavity=cavity,
        settings=_record(Settings, "settings", header.get("settings")),
        schedule=check_schedule(cavity, schedule),
        pulses=tuple(_record(Pulse, "a pulse", each) for each in _entry(header, "pulses", list)),
        stop_reason=checks.choice("stop_reason", header.get("stop_reason"), STOP_REASONS),
        note=_entry(header, "note", str),
        version=_entry(header, "version", str),
        **arrays,
    )


def _branch(cavity: Cavity, header: Mapping[str, Any], arrays: Arrays) -> Branch:
    parameter = checks.choice("parameter", header.get("parameter"), PARAMETERS)
    values = arrays["values"]
    for value in (values.min(), values.max()):
        cavity.replace(**{parameter: value})
    events = tuple(_record(Event, "an event", each) for each in _entry(header, "events", list))
    for event in events:
        checks.choice("an event's kind", event.kind, ("fold", "hopf", "branch"))
        checks.whole_number("an event's index", event.index, at_most=len(values) - 1)
        checks.instance("an event's sector", event.sector, int)
        checks.instance("an event's changes_stability", event.changes_stability, bool)
        for name in ("value", "frequency", "signal_peak", "pump_peak", "frame_delay"):
            checks.number(f"an event's {name}", getattr(event, name))
    ends = _entry(header, "ends", list)
    return Branch(
        cavity=cavity,
        parameter=parameter,
        events=events,
        ends=tuple(checks.instance("each of ends", end, str) for end in ends),
        stop_reason=_entry(header, "stop_reason", str),
        **arrays,
    )


def _entry(header: Mapping[str, Any], name: str, kind: type[T]) -> T:
    if name not in header:
        raise ValueError(f"{name} is missing")
    return checks.instance(name, header[name], kind)


def _record(cls: type[T], name: str, entries: Any) -> T:
    """Build a dataclass from all its fields: a default in place of a lost one would mislead."""
    expected = set(cls.__annotations__)
    odd = sorted(expected ^ set(checks.instance(name, entries, dict)))
    if odd:
        fault = "lacks the" if odd[0] in expected else "has an unknown"
        raise ValueError(f"{name} {fault} entry {reprlib.repr(odd[0])}")
    return cls(**entries)
