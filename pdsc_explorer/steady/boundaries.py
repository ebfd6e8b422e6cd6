"""Curves of folds and Hopf points in a plane of two parameters."""

import threading
from collections.abc import Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.continuation import check_bounds
from pdsc_explorer.steady.fourier import UNRESOLVED_EDGE, spectral_edge, to_spectrum
from pdsc_explorer.steady.points import normal_to, normalised
from pdsc_explorer.steady.results import Branch, ConvergenceError, Event
from pdsc_explorer.steady.running import Progress, check_cancel, one_thread, reporting
from pdsc_explorer.steady.sectors import Condensed, Sector
from pdsc_explorer.steady.solver import System
from pdsc_explorer.steady.tracer import EARLY_ENDS, free_parameters

_NUDGE = 2e-5
_SHORTEST_STEP = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EventCurve:
    """The places at which one bifurcation happens, in order along their curve."""

    cavity: Cavity  #: of the event that it was followed from
    kind: str  #: "fold", "hopf" or "branch"
    parameters: tuple[str, ...]  #: the two names
    values: RealArray  #: (2, count), a row for each parameter
    frequencies: RealArray  #: (count,), ω on a Hopf curve
    signal_peaks: RealArray  #: (count,)
    pump_peaks: RealArray  #: (count,)
    ends: tuple[str, ...]  #: why the curve stops at its first and at its last point
    stop_reason: str  #: as for a `Branch`
    label: str = ""

    _repr_html_ = tables.table()

    def __repr__(self) -> str:
        plane = ", ".join(self.parameters)
        return (
            f"<{self.kind} curve in ({plane}), {self.values.shape[1]} points, {self.stop_reason}>"
        )


@one_thread
def follow_event(
    branch: Branch,
    event: Event,
    bounds: Mapping[str, tuple[float, float]],
    *,
    step: float = 0.05,
    max_steps: int = 150,
    progress: Progress = False,
    cancel: threading.Event | None = None,
) -> EventCurve:
    """Follow one of a branch's events both ways while two parameters change.

    `bounds` gives (low, high) for the branch's own parameter and for one other.
    """
    checks.instance("branch", branch, Branch)
    if event not in branch.events or (event.kind == "branch" and event.sector == 0):
        raise ValueError(
            "event must be one of branch.events: a fold, a Hopf point, or a branch point that "
            "breaks the state's symmetry"
        )
    if not isinstance(bounds, Mapping) or len(bounds) != 2 or branch.parameter not in bounds:
        raise ValueError(f"bounds must map {branch.parameter!r} and one more parameter to ranges")
    step = checks.number("step", step, at_least=1e-3, at_most=1)
    max_steps = checks.whole_number("max_steps", max_steps, at_least=1)
    cancel = check_cancel(cancel)
    steady = branch.steady(event.index)
    ranges = {name: check_bounds(steady.cavity, name, ends) for name, ends in bounds.items()}
    system, vector = free_parameters(steady, ranges)
    limits = np.array([np.divide(ranges[name], scale) for name, scale in system.scales.items()])

    # The branch crosses the curve, so it and the other parameter span the surface of solutions.
    own, nearby = list(ranges).index(branch.parameter) - 2, event.index - 1 if event.index else 1
    across = np.zeros(len(vector))
    across[-3 - own] = 1
    chord = system.pack(
        to_spectrum(branch.steady(nearby).state.resampled(system.symmetry.points)), 0
    )
    chord[own] = branch.values[nearby] / system.scales[branch.parameter]
    along_branch = normal_to(system, normalised(system, chord - vector))

    halves: tuple[list[_Site], list[_Site]] = ([], [])
    ends = ["interrupted", "interrupted"]
    start = _Site(system, event, vector, [across, along_branch], None)
    with reporting(progress, f"following a {event.kind}") as report, suppress(KeyboardInterrupt):
        for side, sign in enumerate((-1, 1)):
            origin = _Site(system, event, vector, [sign * across, along_branch], start.critical)
            walk = _walk(origin, limits, step)
            while not cancel.is_set() and ends[side] == "interrupted":
                try:
                    halves[side].append(next(walk))
                except StopIteration as stop:
                    ends[side] = stop.value
                if len(halves[side]) == max_steps:
                    ends[side] = "step limit"
                report((side + len(halves[side]) / (len(halves[side]) + 20)) / 2)
        if "interrupted" not in ends:
            report(1.0)
    sites = [*reversed(halves[0]), start, *halves[1]]
    states = [system.steady(site.vector) for site in sites]
    return EventCurve(
        cavity=steady.cavity,
        kind=event.kind,
        parameters=tuple(ranges),
        values=np.array([[getattr(s.cavity, name) for s in states] for name in ranges]),
        frequencies=np.array([abs(site.critical.imag) for site in sites]),
        signal_peaks=np.array([state.signal_peak for state in states]),
        pump_peaks=np.array([state.pump_peak for state in states]),
        ends=tuple(ends),
        stop_reason=next((reason for reason in EARLY_ENDS if reason in ends), "finished"),
    )


class _Site:
    """A point on the surface of solutions, with a test whose real part is zero on the curve."""

    def __init__(
        self,
        system: System,
        event: Event,
        vector: RealArray,
        normals: list[RealArray],
        expected: complex | None,
    ) -> None:
        self.system, self.event, self.vector, self.normals = system, event, vector, normals
        if event.kind == "fold":
            # At a fold, the surface stands on edge above the plane of the parameters.
            self.critical = complex(np.linalg.det(system.tangents(vector, normals)[:, -2:]))
            return
        sector = Sector(system.linearise(vector), system.symmetry, event.sector)
        values = Condensed(sector, sector.split()).values
        if expected is None:
            distances = np.hypot(values.real, np.abs(values.imag) - event.frequency)
        else:
            distances = np.abs(values - expected)
        self.critical = complex(values[distances.argmin()])

    def moved(self, vector: RealArray, normals: list[RealArray]) -> "_Site":
        """Return the site of a vector nearby, which keeps track of the same eigenvalue."""
        return _Site(self.system, self.event, vector, normals, self.critical)

    def frame(self) -> tuple[RealArray, RealArray]:
        """Return unit directions in the surface: along the curve, and square to it."""
        system = self.system
        basis = system.tangents(self.vector, self.normals)
        slopes = [
            self.moved(self.vector + _NUDGE * normalised(system, row), self.normals).critical.real
            - self.critical.real
            for row in basis
        ]
        first, second = (normalised(system, row) for row in basis)
        along = normalised(system, np.sign(slopes[1]) * (slopes[1] * first - slopes[0] * second))
        return along, normalised(system, second - (second @ normal_to(system, along)) * along)

    def correct(
        self, guess: RealArray, normals: list[RealArray], sideways: RealArray, reach: float
    ) -> "_Site":
        """Move sideways from a guess onto the curve, by the secant method."""
        site = self.moved(self.system.solve(guess, normals, iterations=8), normals)
        move = _NUDGE
        for _ in range(10):
            vector = self.system.solve(site.vector + move * sideways, normals, iterations=8)
            site, before = site.moved(vector, normals), site.critical.real
            if site.critical.real == before:
                break
            move *= site.critical.real / (before - site.critical.real)
            if abs(move) < 1e-5:
                return site
            if abs(move) > reach:
                break
        raise ConvergenceError("the step left the curve")


def _walk(here: _Site, limits: RealArray, longest: float) -> Generator[_Site, None, str]:
    """Yield the sites along a curve, and return the reason for stopping."""
    system, step = here.system, longest / 4
    try:
        along, sideways = here.frame()
    except ConvergenceError:
        return "stalled"
    while step > _SHORTEST_STEP:
        with np.errstate(divide="ignore", invalid="ignore"):
            faced = np.where(along[-2:] > 0, limits[:, 1], limits[:, 0])
            room = np.where(along[-2:] == 0, np.inf, (faced - here.vector[-2:]) / along[-2:])
        if room.min() < 1e-9:
            return "bound"
        length = min(step, room.min())
        normals, aside = [normal_to(system, along), normal_to(system, sideways)], sideways
        if length < step:  # Land on the bound, holding that parameter fixed.
            index = int(room.argmin()) - 2
            normals[0] = np.sign(along[index]) * np.eye(1, len(along), len(along) + index)[0]
            aside = sideways - along * sideways[index] / along[index]
        try:
            ahead = here.correct(here.vector + length * along, normals, aside, length / 2)
            onward = ahead.frame()
            turn = float(np.arccos(np.clip(onward[0] @ normal_to(system, along), -1, 1)))
            outside = np.abs(ahead.vector[-2:] - np.clip(ahead.vector[-2:], *limits.T)).max()
            if turn > 0.5 or outside > 1e-9:
                raise ConvergenceError("the step was too long")
        except ConvergenceError:
            step = length / 2
            continue
        spectrum = system.spectrum(ahead.vector)
        if spectral_edge(spectrum) > UNRESOLVED_EDGE:
            return "unresolved"
        if here.event.kind == "hopf" and ahead.critical.imag * here.critical.imag <= 0:
            return "zero frequency"
        yield ahead
        if onward[0][-2:] @ along[-2:] < 0:
            return "cusp"  # What lies beyond is the neighbouring fold.
        if np.linalg.norm(spectrum[0, 1:]) < 0.02:
            return "uniform"
        here, (along, sideways) = ahead, onward
        step = min(longest, step * min(2.0, 0.3 / (turn + 1e-9)))
    return "stalled"
