"""Whether a ring hosts crystals: at which power and detuning, or else what would change that."""

import threading
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdsc_explorer.analysis.regimes import RegimeTracker
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.starts import noise
from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.resolution import RingTooLongError
from pdsc_explorer.model.units import Device
from pdsc_explorer.steady.bifurcations import check_counts
from pdsc_explorer.steady.lasing import below_lasing
from pdsc_explorer.steady.needs import (
    LARGEST_DETUNING,
    is_promising,
    most_solitons,
    rounded,
    solvable_part,
    typical_theta,
    warm_detunings,
)
from pdsc_explorer.steady.phases import PhaseDiagram, Region, phase_diagram
from pdsc_explorer.steady.remedies import Remedy, find_remedies
from pdsc_explorer.steady.running import Progress, check_cancel, reporting

_MOST_COUNTS = 10
_ROWS = 5
_LONG_CELL = 35.0
_RUN_DURATION, _RUN_SECONDS, _LOOK_INTERVAL = 300.0, 20.0, 2.0


@dataclass(frozen=True, kw_only=True)
class Window:
    """Where the in-phase crystal of `count` solitons is stable. Its power rises with detuning."""

    count: int
    detunings_mhz: tuple[float, float]  #: the lowest and the highest that were found
    powers_mw: tuple[float, float]  #: likewise, at any of those detunings
    device: Device  #: the ring, driven in the middle of the window and near its own detuning
    powers_there_mw: tuple[float, float]  #: at that device's detuning

    _repr_html_ = tables.table()


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdict:
    """The crystals of one ring."""

    device: Device
    diagram: PhaseDiagram  #: the ring's map, in normalized units
    repeats: int = 1  #: a long ring is judged by a part of it, repeated this many times
    instead: str = ""  #: if there are no crystals, what a run from noise gives
    remedies: tuple[Remedy, ...] = ()  #: likewise, the changes that give some, the nearest first
    lasing: tuple[int, ...] = ()  #: the counts whose windows a Raman laser shortens or closes

    _repr_html_ = tables.table("summary", "windows", without=["diagram"])

    @property
    def windows(self) -> tuple[Window, ...]:
        """One for each number of solitons that is stable somewhere."""
        regions = self.diagram.regions
        return tuple(
            _window(self.device, [region for region in regions if region.count == count])
            for count in sorted({region.count for region in regions})
        )

    @property
    def hosts_crystals(self) -> bool:
        """Whether two or more solitons are stable anywhere on the map."""
        return any(region.count > 1 for region in self.diagram.regions)

    @property
    def counts_now(self) -> tuple[int, ...]:
        """The numbers of solitons that are stable at the device's own power and detuning."""
        cavity = self.device.cavity()
        return self.diagram.counts_at(cavity.drive, cavity.detuning)

    @property
    def summary(self) -> str:
        """The verdict in a few sentences."""
        diagram, counts = self.diagram, sorted({window.count for window in self.windows})
        power, detuning = self.device.quoted(["power_mw", "detuning_mhz"]).values()
        setting = f"At {rounded(power, 4)} mW and {detuning:.4g} MHz"
        if self.hosts_crystals:
            now = f"N = {_listed(self.counts_now)}" if self.counts_now else "none of these"
            words = [
                f"This ring hosts crystals: N = {_listed(counts)}. {setting}, {now} is stable."
            ]
        else:
            low, high = (self.device.to_lab("detuning", end) + 0.0 for end in diagram.detunings)
            tried = f"for N = {_listed(diagram.counts)} from {low:.4g} to {high:.4g} MHz"
            words = [
                f"No stable crystal was found {tried if diagram.counts else 'so far'}"
                f"{', only a single soliton' * bool(counts)}."
            ]
            words += [f"{setting}, {self.instead}."] * bool(self.instead)
        if self.device.signal_shifts or self.device.pump_shifts:
            words.append("Only solitons in phase were tried; other patterns light other lines.")
        if self.lasing:
            words.append(
                f"Raman lasing shortens or closes the window of N = {_listed(self.lasing)}."
            )
        if self.repeats > 1:
            words.append(
                f"The ring is long, so 1/{self.repeats} of it was solved, and disturbances longer "
                "than that were not tested."
            )
        if diagram.stop_reason == "interrupted":
            words.append("The search is unfinished.")
        if diagram.failures:
            words.append(f"Rows not completed: {len(diagram.failures)}, as {diagram.failures[0]}.")
        return " ".join(words)


def verdict(
    device: Device,
    counts: Iterable[int] | None = None,
    *,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress = False,
    cancel: threading.Event | None = None,
    so_far: Callable[[Verdict], object] | None = None,
) -> Verdict:
    """Find the power and detuning at which each crystal is stable in a ring.

    `counts` are by default all that the ring has room for, or ten spread over that range. If none
    is stable, the result says what a run gives instead, and which changes give crystals.
    `so_far` is called with each partial result; the other options are `phase_diagram`'s.
    """
    cavity = checks.instance("device", device, Device).cavity()
    solved, repeats = solvable_part(cavity) if counts is None else (cavity, 1)
    counts = _usual_counts(solved) if counts is None else check_counts(counts)
    cancel = check_cancel(cancel)
    ranges = {count: _detunings(solved, count) for count in counts}
    detunings = min(low for low, _ in ranges.values()), max(high for _, high in ranges.values())
    nothing: dict[str, Any] = dict.fromkeys(["counts", "regions", "boundaries", "failures"], ())
    diagram = PhaseDiagram(cavity=cavity, detunings=detunings, stop_reason="interrupted", **nothing)
    found = Verdict(device=device, diagram=diagram, repeats=repeats)

    def publish(**changes: Any) -> None:
        nonlocal found
        found = replace(found, **changes)
        if so_far:
            so_far(found)

    def explain() -> None:
        if not (found.instead or cancel.is_set() or max(counts) == 1):
            publish(instead=_run_from_noise(solved, cancel))
            publish(remedies=tuple(find_remedies(device, cancel)))

    with reporting(progress, "verdict") as report:
        # An empty map takes the longest, so a ring that looks hopeless gets its advice first.
        if not is_promising(cavity):
            explain()
        for done, count in enumerate(_quickest_first(solved, counts)):
            part = phase_diagram(
                solved,
                [count],
                ranges[count],
                coarse=True,
                rows=_ROWS,
                executor=executor,
                workers=workers,
                progress=lambda share, done=done: report(0.95 * (done + share) / len(counts)),  # type: ignore[misc]
                cancel=cancel,
            )
            if part.stop_reason == "interrupted":
                return found
            stable = _repeated(part, repeats, cavity)
            if (part := below_lasing(stable)) is not stable:
                found = replace(found, lasing=tuple(sorted(found.lasing + part.counts)))
            joined = {name: getattr(found.diagram, name) + getattr(part, name) for name in nothing}
            joined["counts"] = tuple(sorted(joined["counts"]))
            if count > 1 and part.regions:
                found = replace(found, instead="", remedies=())
            publish(diagram=replace(diagram, **joined))
        if not found.hosts_crystals:
            explain()
        if cancel.is_set():
            return found
        report(1.0)
    return replace(found, diagram=replace(found.diagram, stop_reason="finished"))


def _detunings(cavity: Cavity, count: int) -> tuple[float, float]:
    """Return the range of δ to search, which stretches toward the ring's own."""
    (theta,) = typical_theta(cavity, count, np.array([LARGEST_DETUNING]))
    reach = float(np.clip(abs(cavity.detuning - theta), LARGEST_DETUNING, 2 * LARGEST_DETUNING))
    # With normal dispersion, a pump that defocuses can hold solitons at negative detuning.
    felt = (0.0, reach) if cavity.signal_dispersion > 0 else (-reach, 0.0)
    return warm_detunings(cavity, count, felt)


def _usual_counts(cavity: Cavity) -> list[int]:
    most = max(most_solitons(cavity), 2)
    if most <= _MOST_COUNTS:
        return list(range(1, most + 1))
    return np.unique(np.linspace(0, most, _MOST_COUNTS + 1)[1:].round()).astype(int).tolist()


def _quickest_first(cavity: Cavity, counts: list[int]) -> list[int]:
    """Solitons that lie far apart are slow to follow, so those crystals come last."""
    close = sorted(count for count in counts if cavity.round_trip / count <= _LONG_CELL)
    return close + sorted(set(counts) - set(close), reverse=True)


def _repeated(diagram: PhaseDiagram, repeats: int, whole: Cavity) -> PhaseDiagram:
    return replace(
        diagram,
        cavity=whole,
        counts=tuple(count * repeats for count in diagram.counts),
        regions=tuple(replace(each, count=each.count * repeats) for each in diagram.regions),
        boundaries=tuple(replace(each, count=each.count * repeats) for each in diagram.boundaries),
    )


def _window(device: Device, regions: list[Region]) -> Window:
    everywhere = device.to_lab("drive", np.concatenate([region.drives for region in regions]))
    detunings = device.to_lab("detuning", np.concatenate([each.detunings for each in regions]))
    main = max(regions, key=lambda region: len(region.detunings))
    powers = device.to_lab("drive", main.drives[:, [0, -1]])
    # The rows at a region's tips are too narrow to recommend.
    widths = np.log(powers[:, 1] / powers[:, 0])
    distances = np.abs(main.detunings - device.cavity().detuning)
    row = np.where(widths >= widths.max() / 2, distances, np.inf).argmin()
    return Window(
        count=main.count,
        detunings_mhz=(float(detunings.min()), float(detunings.max())),
        powers_mw=(float(everywhere.min()), float(everywhere.max())),
        device=device.driven(main.drives[row].mean(), main.detunings[row]),
        powers_there_mw=(float(powers[row, 0]), float(powers[row, 1])),
    )


def _run_from_noise(cavity: Cavity, cancel: threading.Event) -> str:
    """Say what the ring does at its own drive. A stiff one is followed for as long as is quick."""
    tracker = RegimeTracker()
    try:
        with warnings.catch_warnings(action="ignore"):
            run = Simulation(cavity, noise(cavity), Settings(tolerance=1e-4, noise_floor=1e-8))
        regime = tracker.observe(0.0, cavity, run.state)
        run.advance_toward(_LOOK_INTERVAL / 2)  # the first step may compile the stepper
        deadline = time.monotonic() + _RUN_SECONDS
        while run.time < _RUN_DURATION and time.monotonic() < deadline and not cancel.is_set():
            look = (run.time // _LOOK_INTERVAL + 1) * _LOOK_INTERVAL
            run.advance_toward(look)
            if run.time >= look:
                regime = tracker.observe(run.time, cavity, run.state)
    except (SimulationOverflowError, RingTooLongError) as error:
        return f"a run from noise could not be followed: {error}".rstrip(".")
    doubt = ", on a grid that does not resolve it" * bool(run.resolution_problem())
    if cavity.heated and run.time < 3 * cavity.thermal_time:
        doubt += ", before the ring has warmed up"
    return f"a run from noise is “{regime.name}” at T = {run.time:.3g}{doubt}"


def _listed(counts: Iterable[int]) -> str:
    return ", ".join(map(str, counts))
