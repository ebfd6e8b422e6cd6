"""The physics that the guided story needs: a threshold, a scan, and the crystal to aim for."""

import math
from typing import Any

from pdsc_explorer._support.wording import significant
from pdsc_explorer.dynamics.protocols import dependable_schedule
from pdsc_explorer.dynamics.schedules import visited
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.sech_ansatz import SMALLEST_CELL, sech_train, typical_sharpness
from pdsc_explorer.steady.crystals import stable_crystal, steady_state, suitable_drive
from pdsc_explorer.steady.homogeneous import threshold
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.stability import stability

_MOST_PULSES = 12  # more are too close together to pull
_WEAK, _STRONG = 0.5, 1.5  # of the threshold: where the laser is switched on, and must reach
# The scan was tuned from noise, and from a lit ring it fails half of the time. So the laser is
# first off for this long, in which the signal falls to its noise.
_DARK_TIME = 20
# A pulled pulse is back within T = 1000 if the slowest mode decays at this rate.
_SPRINGY = 0.003
_LOWERING, _MOST_LOWERINGS = 0.96, 10


class Story:
    """The way from a dark ring to a stable crystal: past threshold, and then along a scan of δ."""

    def __init__(self, crystal: SteadyState) -> None:
        self.crystal = crystal
        self._schedule = dependable_schedule(crystal.cavity)
        self._dark = crystal.cavity.replace(drive=0, detuning=self._schedule["detuning"].values[0])
        self.threshold = threshold(self._dark, patterned=True)

    def cavities(self) -> list[Cavity]:
        """Return the crystal's cavity, and then all others that the story passes through."""
        cavity, lit = self.crystal.cavity, self._dark.replace(drive=_STRONG * self.threshold)
        return [cavity, self._dark, lit, *visited(cavity, self._schedule)]

    def plan(self) -> dict[str, Any]:
        """Return what story.js needs."""
        scan = self._schedule["detuning"]
        return {
            "opening": {"drive": 0, "detuning": self._dark.detuning},
            "threshold": self.threshold,
            "weak_drive": _WEAK * self.threshold,
            "times": [0, *(_DARK_TIME + time for time in scan.times)],
            "values": [scan.values[0], *scan.values],
        }


def find_story(cavity: Cavity) -> Story | None:
    """Look for a stable crystal of two or more: at the cavity's drive, and then at others."""
    most = min(int(cavity.round_trip / SMALLEST_CELL), _MOST_PULSES)
    sharpness = typical_sharpness(cavity)
    fed = [
        n for n in range(2, most + 1) if sech_train(cavity, n, sharpness).drive[0] <= cavity.drive
    ]
    pattern = "P" * max(fed, default=2)
    try:
        crystal = stable_crystal(cavity, pattern) or steady_state(
            cavity.replace(drive=suitable_drive(cavity, len(pattern))), pattern
        )
    except ConvergenceError:
        return None
    story = Story(_springier(crystal))
    return story if math.isfinite(story.threshold) else None


def _springier(crystal: SteadyState) -> SteadyState:
    """If a crystal is slow to spring back, lower its drive for as long as that quickens it."""
    decay = -stability(crystal).growth_rate
    for _ in range(_MOST_LOWERINGS if decay < _SPRINGY else 0):
        cavity = crystal.cavity.replace(drive=significant(_LOWERING * crystal.cavity.drive, 3))
        try:
            lower = steady_state(cavity, crystal)
        except ConvergenceError:
            break
        if (faster := -stability(lower).growth_rate) <= decay:
            break
        crystal, decay = lower, faster
    return crystal
