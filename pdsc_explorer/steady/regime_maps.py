"""What a run from noise comes to, over drive and detuning: also where no crystal is stable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdsc_explorer._support import display
from pdsc_explorer.dynamics.parallel import uninterrupted
from pdsc_explorer.dynamics.protocols import dependable_schedule
from pdsc_explorer.dynamics.sweep.trials import sweep
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray

# Solitons need a detuning of about this much, a slow approach to it, and time to show a pursuit.
_SOLITON_DETUNING = 1.0
_SHORT, _LONG = 300.0, 1200.0


@dataclass(frozen=True, kw_only=True, eq=False)
class RegimeMap:
    """The regime at the end of one run from noise, for each drive and detuning.

    Attributes:
        cavity: The parameters that are not varied.
        drives: The P of each column.
        detunings: The δ of each row.
        kinds: Each run's `Regime.kind`, of shape (detunings, drives); "" if it was not finished.
        stop_reason: "finished" or "interrupted".
    """

    cavity: Cavity
    drives: RealArray
    detunings: RealArray
    kinds: NDArray[np.str_]
    stop_reason: str = "finished"

    _repr_html_ = display.table()


def regime_map(cavity: Cavity, drives: ArrayLike, detunings: ArrayLike, **how: Any) -> RegimeMap:
    """Map the regime that one run from noise ends in, over drive and detuning.

    From δ = 1 up, a run follows `dependable_schedule` to T = 1200; below, it keeps its δ until T =
    300. Where chaos is a transient, another seed may end otherwise.

    Ctrl-C returns what is finished.

    Args:
        cavity: The parameters that are not varied.
        drives: The values of P.
        detunings: The values of δ.
        **how: Further arguments of `sweep`, such as `workers` and `progress`.

    Returns:
        The map.

    Raises:
        RuntimeError: If a run fails.
    """
    drives, detunings = np.asarray(drives, dtype=float), np.asarray(detunings, dtype=float)
    kinds = np.full((len(detunings), len(drives)), "", dtype="U16")
    high, stop_reason = detunings >= _SOLITON_DETUNING, "finished"
    try:
        for rows, schedule, duration in (~high, None, _SHORT), (high, dependable_schedule, _LONG):
            if rows.any():
                grid = {"detuning": detunings[rows], "drive": drives}
                found = sweep(
                    cavity, grid, duration=duration, schedule=schedule, tolerance=1e-5, **how
                )
                if failures := set(found.failure.values.ravel()) - {"", "interrupted"}:
                    raise RuntimeError(f"a run of the map failed: {min(failures)}")
                kinds[rows] = found.regime.isel(seed=0)
                uninterrupted(found)
    except KeyboardInterrupt:
        stop_reason = "interrupted"
    return RegimeMap(
        cavity=cavity, drives=drives, detunings=detunings, kinds=kinds, stop_reason=stop_reason
    )
