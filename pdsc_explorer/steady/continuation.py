"""Pseudo-arclength continuation of a steady state in one parameter."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.steady.results import Branch, SteadyState
from pdsc_explorer.steady.running import Progress, check_cancel, one_thread, reporting
from pdsc_explorer.steady.tracer import DOWN, UP, Tracer


@one_thread
def follow_branch(
    steady: SteadyState,
    parameter: str,
    bounds: tuple[float, float],
    *,
    step: float = 0.04,
    max_steps: int = 400,
    max_folds: int | None = None,
    until: Callable[[SteadyState], bool] | None = None,
    every_event: bool = True,
    coarse: bool = False,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> Branch:
    """Follow a steady state both ways in any number of `Cavity`, through folds, within `bounds`.

    `step` is the longest step, measured in the rms change of the fields and the relative change
    of the parameter. Each direction also ends after `max_steps` steps, at its `max_folds`-th fold,
    or at a state for which `until` is true. Without `every_event`, only folds and changes of
    stability are located. `coarse` hurries round bends and through very unstable stretches, and
    leaves residuals of about 1e-6. After `cancel` or Ctrl-C the branch holds the points so far.
    """
    checks.instance("steady", steady, SteadyState)
    low, high = check_bounds(steady.cavity, parameter, bounds)
    step = checks.number("step", step, at_least=1e-4, at_most=1)
    max_steps = checks.whole_number("max_steps", max_steps, at_least=1)
    if max_folds is not None:
        max_folds = checks.whole_number("max_folds", max_folds, at_least=1)
    if until is not None and not callable(until):
        raise ValueError(f"until must be a function of a SteadyState, not {until!r}")
    cancel = check_cancel(cancel)
    tracer = Tracer(
        steady,
        {parameter: (low, high)},
        step=step,
        max_steps=max_steps,
        max_folds=max_folds,
        every_event=every_event,
        coarse=coarse,
        cancel=cancel,
    )
    with reporting(progress, f"following {parameter}") as report, suppress(KeyboardInterrupt):

        def reason_to_stop(side: int) -> str:
            if not (steps := tracer.steps[side]):
                return ""
            if until is not None and until(tracer.system.steady(tracer.tip(side).vector)):
                return "condition met"
            # Nobody knows a branch's length beforehand, so the fraction only creeps up.
            report((side + (steps - 1) / (steps + 19)) / 2)
            return ""

        for side in DOWN, UP:
            tracer.extend(side, reason_to_stop)
        if "interrupted" not in tracer.ends:
            report(1.0)
    return tracer.branch()


def check_bounds(
    cavity: Cavity, parameter: str, bounds: Any, name: str = "bounds"
) -> tuple[float, float]:
    """Return `bounds` as two values that the parameter may take, either side of its present one."""
    checks.choice("parameter", parameter, PARAMETERS)
    low, high = check_range(name, cavity, parameter, bounds)
    if not low <= (value := getattr(cavity, parameter)) <= high:
        raise ValueError(f"{name} must include the starting {parameter}, {value:g}, not {bounds}")
    return low, high


def check_range(name: str, cavity: Cavity, parameter: str, bounds: Any) -> tuple[float, float]:
    """Return two ascending values that the parameter may take."""
    try:
        low, high = (getattr(cavity.replace(**{parameter: end}), parameter) for end in bounds)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be two values of {parameter}, (low, high): {error}"
        ) from None
    if low >= high:
        raise ValueError(f"{name} must be (low, high) with low below high, not {bounds}")
    return low, high
