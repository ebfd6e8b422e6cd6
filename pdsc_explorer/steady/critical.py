"""The state at a bifurcation, and the mode that becomes unstable there."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.linear.eigensolvers import solve_sector
from pdsc_explorer.steady.results import Branch, Event, SteadyState
from pdsc_explorer.steady.stability import sectors_of

_WHAT_LEAVES = {
    "fold": "the branch itself turns there",
    "hopf": "follow_orbit follows what leaves it",
    "branch": "switch_branch follows what leaves it",
}


def check_event(branch: Branch, event: Event, kind: str) -> SteadyState:
    """Return the state at an event, which must be of a branch and of a kind."""
    checks.instance("branch", branch, Branch)
    if checks.instance("event", event, Event) not in branch.events:
        raise ValueError("event must be one of branch.events")
    if event.kind != kind:
        raise ValueError(
            f"event must be of the kind {kind!r}, not {event.kind!r}: {_WHAT_LEAVES[event.kind]}"
        )
    return branch.steady(event.index)


def critical_mode(steady: SteadyState, event: Event, phase: complex = 1) -> State:
    """Return the perturbation whose eigenvalue crosses the axis, at one phase of it."""
    solved = solve_sector(sectors_of(steady)[event.sector], "auto", with_modes=True)
    values = solved.values.real + 1j * np.abs(solved.values.imag)
    return solved.mode(int(np.abs(values - 1j * event.frequency).argmin()), phase)
