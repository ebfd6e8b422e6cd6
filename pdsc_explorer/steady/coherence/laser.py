"""A laser's noise as a data sheet gives it: one level, or levels at some offsets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.model.grid import RealArray

#: Pairs of an offset in Hz and a level, by rising offset. There are none for a perfect laser.
Levels = tuple[tuple[float, float], ...]

_ALLOWED: dict[str, dict[str, float]] = {
    "frequency_noise": {"above": 0, "at_most": 1e30},
    "power_noise": {"at_least": -400, "at_most": -1},
}
_UNITS = {"frequency_noise": "Hz²/Hz", "power_noise": "dB/Hz"}


def check_levels(name: str, given: Any) -> Levels:
    """Return None, a number, a dict by offset or pairs as `Levels`."""
    given = checks.unwrapped(given)
    if given is None or (
        name == "frequency_noise" and isinstance(given, int | float) and not given
    ):
        return ()
    if not isinstance(given, Mapping | list | tuple):
        given = {1.0: given}
    try:
        levels = dict(given)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a level, or a dict of levels by offset in Hz") from None
    return tuple(
        sorted(
            (
                checks.number(f"each offset of {name}", offset, above=0),
                checks.number(f"{name}, in {_UNITS[name]},", level, **_ALLOWED[name]),
            )
            for offset, level in levels.items()
        )
    )


def frequency_density(levels: Levels, offsets: RealArray) -> RealArray:
    """Return the one-sided density of the laser's frequency, in Hz²/Hz."""
    return power_density(tuple((x, 10 * np.log10(level)) for x, level in levels), offsets)


def power_density(levels: Levels, offsets: RealArray) -> RealArray:
    """Return that of its relative power, in 1/Hz: straight on log axes, and level outside."""
    if not levels:
        return np.zeros(np.shape(offsets))
    known, decibels = np.transpose(levels)
    return 10 ** (np.interp(np.log(offsets), np.log(known), decibels) / 10)
