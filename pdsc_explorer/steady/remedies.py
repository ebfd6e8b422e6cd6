"""The nearest changes to a ring that give it crystals, each checked by solving it."""

import itertools
import math
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdsc_explorer.model import tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.quoting import QUOTES
from pdsc_explorer.model.raman import RamanLasingWarning, lasing_problem
from pdsc_explorer.model.resolution import RingTooLongError
from pdsc_explorer.model.units import Device
from pdsc_explorer.steady.drives import suitable_drive
from pdsc_explorer.steady.needs import (
    LARGEST_MISMATCH,
    SMALLEST_CELL,
    bite,
    is_promising,
    rounded,
    solvable_part,
    typical_theta,
)
from pdsc_explorer.steady.newton import steady_state
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.stability import stability

_PAPER = Cavity()
_USUAL_CELL = 22.0
_HALVINGS = 3
_HIGHER_ORDERS = ("signal_beta3", "signal_beta4", "pump_beta3", "pump_beta4")
# How each field is quoted in advice.
_QUOTED = {
    "signal_beta2": "signal_d2_mhz",
    "signal_beta3": "signal_d3_khz",
    "signal_beta4": "signal_d4_hz",
    "pump_beta3": "pump_d3_khz",
    "pump_beta4": "pump_d4_hz",
    "phase_mismatch": "mismatch_ghz",
    "walk_off": "walk_off_ps_per_mm",
    "chi2": "chi2_per_sqrt_w_m",
    "pump_loss": "pump_linewidth_mhz",
    "signal_shifts": "signal_shifts_mhz",
    "pump_shifts": "pump_shifts_mhz",
    "raman_fraction": "raman_fraction",
    "signal_heating": "signal_heating_mhz_per_w",
    "pump_heating": "pump_heating_mhz_per_w",
}

_EFFECTS = (
    ("signal_shifts", "pump_shifts"),
    ("raman_fraction",),
    ("signal_heating", "pump_heating"),
)

Lever = Callable[[Device, Cavity], dict[str, Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Remedy:
    """A changed ring, at a power and detuning at which `steady` is a stable crystal."""

    device: Device
    #: (before, after), by the names of `from_quoted`; of shifts, the largest
    changes: dict[str, tuple[float, float]]
    distance: float  #: the sum of the changes' logarithms
    steady: SteadyState  #: of the ring, or of the part that is solved in a long one

    _repr_html_ = tables.table("advice")

    @property
    def advice(self) -> str:
        """The change in a sentence."""
        changes = "; ".join(
            f"the {'largest of the ' * QUOTES[name].by_line}{QUOTES[name].label} from "
            f"{rounded(before)} to {rounded(after)} {QUOTES[name].unit}".rstrip()
            for name, (before, after) in self.changes.items()
        )
        power, detuning = self.device.quoted(["power_mw", "detuning_mhz"]).values()
        count = len(self.steady.pattern) * solvable_part(self.device.cavity())[1]
        return (
            f"Change {changes}. Then {count} "
            f"solitons are stable at {rounded(power)} mW and {detuning:.4g} MHz."
        )


def _dispersion(device: Device, cavity: Cavity) -> dict[str, float]:
    # Weaker dispersion makes shorter solitons, and so room for more.
    is_cramped = cavity.round_trip < 3 * SMALLEST_CELL
    share = (cavity.round_trip / _PAPER.round_trip) ** 2 if is_cramped else 1
    return {"signal_beta2": -abs(device.signal_beta2) * share}


def _higher_orders(device: Device, cavity: Cavity) -> dict[str, float]:
    return dict.fromkeys(_HIGHER_ORDERS, 0.0)


def _pump_loss(device: Device, cavity: Cavity) -> dict[str, float]:
    is_usual = 1 / 3 <= cavity.loss_ratio / _PAPER.loss_ratio <= 3
    return {} if is_usual else {"pump_loss": _PAPER.loss_ratio * device.signal_loss}


def _mismatch(device: Device, cavity: Cavity) -> dict[str, float]:
    return {"phase_mismatch": 0.0} if abs(cavity.phase_mismatch) > cavity.loss_ratio / 4 else {}


def _walk_off(device: Device, cavity: Cavity) -> dict[str, float]:
    wanted = max(cavity.chi2**2 / bite(_PAPER), _PAPER.walk_off)
    walk_off = device.from_lab("walk_off", 1.0) / 1e-9  # d for each s/m
    is_ample = abs(cavity.walk_off) > 0.7 * wanted
    return {} if is_ample else {"walk_off": math.copysign(wanted / walk_off, device.walk_off)}


def _chi2(device: Device, cavity: Cavity) -> dict[str, float]:
    wanted = max(math.sqrt(bite(_PAPER) * abs(cavity.walk_off)), _PAPER.chi2 / 2)
    per_unit = device.replace(chi2=1.0).cavity().chi2
    is_usual = 0.5 < abs(cavity.chi2) / wanted < 1.2
    return {} if is_usual else {"chi2": math.copysign(wanted / per_unit, device.chi2)}


def _without(effect: tuple[str, ...]) -> Lever:
    return lambda device, _: {name: 0 * x for name in effect if (x := getattr(device, name))}


#: Each gives the values at which one property of a ring is like the paper's. They act in turn.
_LEVERS: tuple[Lever, ...] = (_dispersion, _higher_orders, _pump_loss, _mismatch, _walk_off, _chi2)


def find_remedies(device: Device, cancel: threading.Event) -> list[Remedy]:
    """Return the ways to crystals that change the fewest properties, the smallest change first.

    Each goes to the paper's proportions, and then back toward the ring while crystals remain.
    """
    cavity = device.cavity()
    # Crystals may survive a large mismatch, but only at a power that nobody has.
    is_detuned = abs(cavity.phase_mismatch) > 2 * cavity.loss_ratio * LARGEST_MISMATCH
    tried: list[dict[str, float]] = []
    known = [*_LEVERS, *(lever for lever in map(_without, _EFFECTS) if lever(device, cavity))]
    for size in range(1, len(known) + 1):
        goals = []
        for levers in itertools.combinations(known, size):
            goal = _goal(device, [*levers, *[_mismatch] * is_detuned])
            if goal and goal not in tried and is_promising(device.replace(**goal).cavity()):
                tried.append(goal)
                goals.append(goal)
        if remedies := [found for goal in goals if (found := _nearest(device, goal, cancel))]:
            return sorted(remedies, key=lambda remedy: remedy.distance)
    return []


def _goal(device: Device, levers: Iterable[Lever]) -> dict[str, Any]:
    ring = device
    for lever in levers:
        ring = ring.replace(**lever(ring, ring.cavity()))
    return {name: getattr(ring, name) for name in _QUOTED if vars(ring)[name] != vars(device)[name]}


def _nearest(device: Device, goal: dict[str, Any], cancel: threading.Event) -> Remedy | None:
    best, failed, worked = None, 0.0, 1.0
    for halving in range(_HALVINGS + 1):
        share = (failed + worked) / 2 if halving else 1.0
        values = {name: _between(getattr(device, name), end, share) for name, end in goal.items()}
        values |= {name: goal[name] for name in goal if name == "phase_mismatch"}
        found = None if cancel.is_set() else _crystal(device.replace(**values))
        if found is not None:
            best, worked = found, share
        elif best is None:
            return None
        else:
            failed = share
        if all(end and getattr(device, name) * end < 0 for name, end in goal.items()):
            break  # a change of sign has no halfway
    assert best is not None
    before, after = (ring.quoted(map(_QUOTED.__getitem__, goal)) for ring in (device, best[0]))
    changes = {name: (_size(before[name]), _size(after.get(name, 0.0))) for name in before}
    return Remedy(
        device=best[0],
        changes=changes,
        # A value that leaves zero, reaches it or changes sign counts as a tenfold change.
        distance=sum(abs(math.log(a / b if a * b > 0 else 10)) for a, b in changes.values()),
        steady=best[1],
    )


def _size(value: Any) -> float:
    return max(value.values(), key=abs) if isinstance(value, dict) else value


def _between(start: Any, end: Any, share: float) -> Any:
    if not end:
        return start * (1 - share)
    if start * end > 0:
        return float(start * (end / start) ** share)
    return end if start * end < 0 else start + share * (end - start)


def _crystal(device: Device) -> tuple[Device, SteadyState] | None:
    """Return the ring, driven to hold a crystal that is stable at δ − θ ≈ 2, and that crystal."""
    cavity = solvable_part(device.cavity())[0].replace(detuning=_PAPER.detuning)
    count = max(2, round(cavity.round_trip / _USUAL_CELL))
    (theta,) = typical_theta(cavity, count, np.array([cavity.detuning]))
    try:
        cavity = cavity.replace(detuning=cavity.detuning + theta)
        cavity = cavity.replace(drive=suitable_drive(cavity, count))
        with warnings.catch_warnings(action="ignore", category=RamanLasingWarning):
            steady = steady_state(cavity, "P" * count)
    except (ConvergenceError, RingTooLongError):
        return None
    driven = device.driven(cavity.drive, cavity.detuning)
    lases = lasing_problem(cavity, steady.state.signal)
    return (driven, steady) if not lases and stability(steady, modes=0).stable else None
