"""Quiet points: where the repetition rate does not follow a parameter, to first order."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.model.cavity import PARAMETERS
from pdsc_explorer.steady.coherence.drift import Drift
from pdsc_explorer.steady.linear.symmetry import to_spectrum
from pdsc_explorer.steady.newton import solve_from
from pdsc_explorer.steady.results import Branch, ConvergenceError, SteadyState

_SHARE = 1e-4  # of the step between two points of the branch, to which one is located


@dataclass(frozen=True, kw_only=True)
class QuietPoint:
    """A stable crystal whose drift does not follow the drive: ∂d_c/∂P = 0.

    Attributes:
        drive: P there.
        signal_peak: max|A| there.
        pump_peak: max|B| there.
        frame_delay: The drift d_c there.
    """

    drive: float
    signal_peak: float
    pump_peak: float
    frame_delay: float

    _repr_html_ = display.table()


@one_thread
def quiet_points(branch: Branch, parameter: str | None = None) -> tuple[SteadyState, ...]:
    """Find the stable states of a branch whose drift d_c does not follow a parameter.

    At a quiet point of the drive, slow noise in the laser's power does not reach the repetition
    rate. The search is for changes of sign between stable points of the branch, other than folds,
    so it misses two quiet points within one step.

    Args:
        branch: From `follow_branch`.
        parameter: Any field of `Cavity` but the shifts; by default the branch's own.

    Returns:
        The states, solved there, in their order along the branch.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> from pdsc_explorer import Cavity, follow_branch, steady_state
        >>> five = steady_state(Cavity(drive=6.5), "PPPPP")
        >>> branch = follow_branch(five, "drive", bounds=(6, 6.5))
        >>> [round(quiet.cavity.drive, 3) for quiet in quiet_points(branch)]
        [6.246]
    """
    checks.instance("branch", branch, Branch)
    parameter = checks.choice("parameter", parameter or branch.parameter, PARAMETERS)
    return quiet_between(branch, parameter, range(len(branch.values)))


def quiet_between(branch: Branch, parameter: str, indices: range) -> tuple[SteadyState, ...]:
    """Return the quiet points among some of a branch's points."""
    # Where a real eigenvalue is zero, the sensitivity is infinite.
    singular = {event.index for event in branch.events if event.kind != "hopf"}
    slopes, found = {}, []
    for index in (each for each in indices if branch.stable[each] and each not in singular):
        with suppress(ConvergenceError):  # as it may be beside such a point
            slopes[index] = Drift(branch.steady(index)).sensitivity(parameter)
            if slopes.get(index - 1, 0) * slopes[index] < 0:
                found.append(_root(branch, parameter, index - 1, slopes[index - 1], slopes[index]))
    return tuple(found)


def _root(branch: Branch, parameter: str, index: int, first: float, last: float) -> SteadyState:
    """Return the quiet point between a point and the next, whose sensitivities are given."""
    ends = branch.steady(index), branch.steady(index + 1)

    def solved(share: float) -> SteadyState:
        weights = 1 - share, share
        value = np.dot(weights, branch.values[index : index + 2])
        guess = np.tensordot(weights, [to_spectrum(end.state) for end in ends], 1)
        return solve_from(branch.cavity.replace(**{branch.parameter: value}), guess)

    def slope(share: float) -> float:
        return {0.0: first, 1.0: last}.get(share) or Drift(solved(share)).sensitivity(parameter)

    return replace(solved(scipy.optimize.brentq(slope, 0, 1, xtol=_SHARE)), device=branch.device)
