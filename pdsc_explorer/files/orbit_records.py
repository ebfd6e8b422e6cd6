"""Orbits as a file holds them: multipliers in the header, and a branch as arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.grid import ComplexArray
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.orbits.results import Orbit, OrbitBranch

_NUMBERS = (
    *("period", "frame_delay", "least_peak", "greatest_peak", "least_gap"),
    *("multiplier_error", "error"),
)
#: The arrays of a branch, which hold one value for each orbit.
BRANCH_SERIES = ("values", "theta", *(f"{name}s" for name in _NUMBERS))


def as_pairs(multipliers: ComplexArray) -> list[list[float]]:
    """Return real and imaginary parts, since JSON has no complex numbers."""
    return [[float(each.real), float(each.imag)] for each in multipliers]


def from_pairs(pairs: Any) -> ComplexArray:
    """Undo `as_pairs`."""
    if not checks.instance("multipliers", pairs, list):
        raise ValueError("an orbit must have at least one multiplier")
    if any(len(checks.instance("a multiplier", pair, list)) != 2 for pair in pairs):
        raise ValueError("a multiplier must be a real and an imaginary part")
    return np.array([complex(*(checks.number("a multiplier", x) for x in pair)) for pair in pairs])


def flattened(branch: OrbitBranch) -> dict[str, Any]:
    """Return the entries that stand for a branch's orbits."""
    orbits = branch.orbits
    return {
        "values": branch.values,
        "stable": branch.stable,  # for other tools; it follows from the multipliers
        **{x: [getattr(each.state, x) for each in orbits] for x in ("signal", "pump", "theta")},
        **{f"{name}s": [getattr(each, name) for each in orbits] for name in _NUMBERS},
        "exchanges": orbits[0].exchanges,
        "multipliers": [as_pairs(each.multipliers) for each in orbits],
    }


def orbits_from(entries: Mapping[str, Any]) -> tuple[Orbit, ...]:
    """Undo `flattened`."""
    needed = {"cavity", "parameter", "exchanges", "multipliers", *BRANCH_SERIES}
    if missing := needed - set(entries):
        raise ValueError(f"the file lacks the entry {min(missing)!r}")
    cavity: Cavity = entries["cavity"]
    parameter = checks.choice("parameter", entries["parameter"], PARAMETERS)
    multipliers = checks.instance("multipliers", entries["multipliers"], list)
    if len(multipliers) != len(entries["values"]):
        raise ValueError("multipliers must have one list for each orbit")
    return tuple(
        Orbit(
            cavity=cavity.replace(**{parameter: value}),
            state=State(**{name: entries[name][index] for name in ("signal", "pump", "theta")}),
            exchanges=entries["exchanges"],
            multipliers=from_pairs(multipliers[index]),
            **{name: entries[f"{name}s"][index].item() for name in _NUMBERS},
        )
        for index, value in enumerate(entries["values"])
    )
