"""The state at a bifurcation, and the mode that becomes unstable there."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.linear.bloch import Sector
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


def critical_mode(steady: SteadyState, event: Event, phase: complex = 1) -> tuple[State, Sector]:
    """Return the perturbation whose eigenvalue crosses the axis, at one phase, and its sector."""
    # The event's own sector is of the branch's start, which may have hidden a symmetry.
    found = []
    for sector in sectors_of(steady):
        solved = solve_sector(sector, "auto", with_modes=True)
        misses = np.hypot(solved.values.real, np.abs(solved.values.imag) - event.frequency)
        found += [(miss, solved, rank) for rank, miss in enumerate(misses)]
    _, solved, rank = min(found, key=lambda each: each[0])
    return solved.mode(rank, phase), solved.sector
