"""Whether a ring hosts crystals: at which power and detuning, or else what would change that."""

import functools
import itertools
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.progress import Progress, check_cancel, check_so_far, reporting
from pdsc_explorer._support.wording import listed, written
from pdsc_explorer.dynamics.observers import LOOK_INTERVAL, AtTimes, RegimeWatch
from pdsc_explorer.dynamics.parallel import Batch
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError
from pdsc_explorer.dynamics.starts import noise
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import SHIFTED_MODES
from pdsc_explorer.model.resolution import RingTooLongError
from pdsc_explorer.model.sech_ansatz import LEAST_DETUNING
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.validity import model_problem
from pdsc_explorer.steady.bifurcations import check_counts
from pdsc_explorer.steady.feasibility.criteria import (
    LARGEST_DETUNING,
    is_promising,
    most_solitons,
    typical_theta,
    warm_detunings,
)
from pdsc_explorer.steady.feasibility.remedies import Remedy, find_remedies
from pdsc_explorer.steady.feasibility.windows import Classifier, Window, classify, find_window
from pdsc_explorer.steady.phases import PhaseDiagram, map_regions
from pdsc_explorer.steady.search.rows import Plan, Task

_MOST_COUNTS = 10
_FIRST_ROWS = 5
_TIP_SPACING, _BEND_SPACING = 1 / 2, 1 / 16  # in δ
_LONG_CELL = 35.0  # in fast time; it only decides the order of the searches
_FINDINGS = {
    "fragile": "only crystals that a little noise upsets",
    "unstable": "only unstable crystals",
    "not found": "none at all",
}
_RUN_DURATION = 300.0  # several times what the paper's ring takes to form pulses
_MOST_RUN_WORK = 1e8  # steps × points: some seconds. The paper's cavity takes a tenth of it.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verdict:
    """The feasibility of soliton crystals in one ring, as `verdict` finds it.

    Attributes:
        device: The ring and its laser.
        diagram: The ring's map, in normalized units.
        repeats: Always 1, since the whole ring is solved.
        instead: If there are no crystals, what a run from noise gives.
        remedies: If there are no crystals, buildable changes that give some, nearest first.
        lasing: The counts that feed a Raman laser somewhere on their branches.
        windows: One for each number of solitons that is stable somewhere.
        counts_now: The counts that were solved at the device's own power and detuning, and are
            stable there.
        marginal_now: Those of them whose slowest decay is within the solver's error of zero.
        rolls_now: The counts whose stable state there is Turing rolls: its pulses overlap too much.
        solved_now: The counts that have been tried there so far.
    """

    device: Device
    diagram: PhaseDiagram
    repeats: int = 1
    instead: str = ""
    remedies: tuple[Remedy, ...] = ()
    lasing: tuple[int, ...] = ()
    windows: tuple[Window, ...] = ()
    counts_now: tuple[int, ...] = ()
    marginal_now: tuple[int, ...] = ()
    rolls_now: tuple[int, ...] = ()
    solved_now: tuple[int, ...] = ()

    _repr_html_ = display.table("summary", without=["diagram", "repeats", "solved_now"])

    @property
    def hosts_crystals(self) -> bool:
        """Whether two or more solitons were solved and found stable, anywhere."""
        return any(count > 1 for count in self._stable_counts)

    @property
    def summary(self) -> str:
        """The verdict in a few sentences."""
        words = [model_problem(self.device) or ""]
        words += self._with_crystals() if self.hosts_crystals else self._without_crystals()
        if rolls := listed(self.rolls_now):
            words.append(f"As it is driven now, N = {rolls} is stable only as Turing rolls.")
        if SHIFTED_MODES.is_on(self.device):
            words.append("Only solitons in phase were tried; other patterns light other lines.")
        if lasing := listed(self.lasing):
            words.append(f"Raman lasing sets in on part or all of the branches of N = {lasing}.")
        if cut_short := [row for row in self.diagram.rows if row.cut_short]:
            first = cut_short[0]
            words.append(
                f"The search was cut short in {len(cut_short)} of {len(self.diagram.rows)} rows, "
                f"so a window may be missing or too small. For N = {first.count} at "
                f"{self.device.to_lab('detuning', first.detuning):.4g} MHz, {first.cut_short}."
            )
        if self.diagram.stop_reason == "interrupted":
            words.append("The search is unfinished.")
        return " ".join(filter(None, words))

    def at(self, device: Device, *, cancel: threading.Event | None = None) -> "Verdict":
        """Return the verdict for the same ring with another power or detuning.

        Args:
            device: The ring with its new setting.
            cancel: An event to set to stop early; `solved_now` then lacks some counts.

        Returns:
            A verdict with the same map. `counts_now` and the windows' settings are solved afresh.

        Raises:
            ValueError: If `device` differs in more than its power and detuning.
        """
        if not self.diagram.matches(checks.instance("device", device, Device).cavity()):
            raise ValueError("device must be this verdict's ring, at any power and detuning")
        moved = replace(
            self, device=device, counts_now=(), marginal_now=(), rolls_now=(), solved_now=()
        )
        cancel = check_cancel(cancel)
        if self.instead:
            moved = replace(moved, instead=_run_from_noise(device.cavity(), cancel))
        for count in self.diagram.counts:
            if not cancel.is_set():
                moved = _with_count_now(moved, count, classify)
        return _with_diagram(moved, self.diagram, classify)

    def __repr__(self) -> str:
        return f"<Verdict: {self.summary}>"

    @property
    def _stable_counts(self) -> list[int]:
        return sorted({*self.counts_now, *(window.count for window in self.windows)})

    @property
    def _setting(self) -> str:
        power, detuning = self.device.quoted(["power_mw", "detuning_mhz"]).values()
        return f"At {written(power, 4)} mW and {detuning:.4g} MHz"

    def _with_crystals(self) -> list[str]:
        words = [f"This ring hosts crystals: N = {listed(self._stable_counts)}."]
        if not set(self.diagram.counts) >= set(range(1, most_solitons(self.diagram.cavity) + 1)):
            words.append(f"The search covered only N = {listed(self.diagram.counts)}.")
        return words + self._at_present()

    def _at_present(self) -> list[str]:
        if self.counts_now:
            words = [f"{self._setting}, N = {listed(self.counts_now)} is stable."]
            if self.marginal_now:
                words.append(f"N = {listed(self.marginal_now)} is only marginally so.")
            return words
        if set(self.solved_now) >= set(self._stable_counts):
            return [f"{self._setting}, none of these was found stable."]
        return []

    def _without_crystals(self) -> list[str]:
        diagram, is_finished = self.diagram, self.diagram.stop_reason == "finished"
        if self._stable_counts and diagram.counts == (1,):
            return ["This ring hosts a single soliton; no more were tried.", *self._at_present()]
        low, high = (self.device.to_lab("detuning", end) + 0.0 for end in diagram.detunings)
        tried = f"for N = {listed(diagram.counts)} from {low:.4g} to {high:.4g} MHz"
        lone = ", only a single soliton" if self._stable_counts else ""
        words = [f"No stable crystal was found {tried if is_finished else 'so far'}{lone}."]
        outcomes = Counter(row.outcome for row in diagram.rows if row.count > 1)
        told = [f"{outcomes[key]} found {what}" for key, what in _FINDINGS.items() if outcomes[key]]
        if is_finished and told:
            words.append(f"Of {outcomes.total()} searches, {' and '.join(told)}.")
        if self.instead:
            words.append(f"{self._setting}, {self.instead}.")
        if self.instead and is_finished and not self.remedies:
            words.append("No buildable change was found among those that were tried.")
        return words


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
    """Find the power and detuning at which each in-phase crystal is stable in a ring.

    Stability is that of the whole ring. Each window's setting, and `counts_now`, is solved at that
    very point. The device's own detuning is searched for every branch, and the others for the first
    that is stable.

    Args:
        device: The ring and its laser.
        counts: The numbers of solitons. By default all that the ring has room for, or ten spread
            over that range.
        executor: Shares out the map's rows, as in `run_tasks`.
        workers: Without an executor, the number of processes; all cores by default.
        progress: True for a bar, or a function that takes the fraction done.
        cancel: Set it to stop, and keep what is done.
        so_far: Called with each partial result.

    Returns:
        The windows. If no crystal is stable, it says what a run gives instead, and which
        buildable changes give crystals.

    Raises:
        ValueError: If an argument is not allowed.
    """
    cavity = checks.instance("device", device, Device).cavity()
    counts = _quickest_first(cavity, _usual_counts(cavity) if counts is None else counts)
    check_so_far(so_far)
    batch, classified = Batch(executor, workers, cancel), functools.cache(classify)
    tasks = _first_rows(cavity, counts)
    own_rows = frozenset((count, cavity.detuning) for count in counts)
    plan = Plan(coarse=True, thorough=own_rows, at_tips=_TIP_SPACING, at_bends=_BEND_SPACING)
    levels = [detuning for _, detuning in tasks]
    blank = PhaseDiagram(
        cavity=cavity,
        counts=tuple(sorted(counts)),
        detunings=(min(levels), max(levels)),
        regions=(),
        boundaries=(),
        failures=(),
        stop_reason="interrupted",
    )
    found = Verdict(device=device, diagram=blank)

    def publish(latest: Verdict) -> None:
        nonlocal found
        found = replace(latest, instead="", remedies=()) if latest.hosts_crystals else latest
        if so_far:
            so_far(found)

    def take_map(diagram: PhaseDiagram) -> None:
        latest = _with_diagram(found, diagram, classified)
        for count in {row.count for row in diagram.rows} - set(latest.solved_now):
            latest = _with_count_now(latest, count, classified)
        publish(latest)

    def explain() -> None:
        if not (found.instead or found.hosts_crystals or batch.cancel.is_set() or counts == [1]):
            publish(replace(found, instead=_run_from_noise(cavity, batch.cancel)))
            publish(replace(found, remedies=tuple(find_remedies(device, batch.cancel))))

    with reporting(progress, "verdict") as report, suppress(KeyboardInterrupt):
        # A ring that looks hopeless gets its advice first.
        if not is_promising(cavity):
            explain()
        diagram = map_regions(
            cavity, tasks, plan, batch, lambda done: report(0.95 * done), take_map
        )
        if diagram.stop_reason == "finished":
            explain()
            if not batch.cancel.is_set():
                report(1.0)
                return replace(found, diagram=diagram)
    return found


def _with_diagram(found: Verdict, diagram: PhaseDiagram, classified: Classifier) -> Verdict:
    by_count = itertools.groupby(diagram.regions, key=lambda region: region.count)
    windows = [find_window(found.device, list(regions), classified) for _, regions in by_count]
    lasing = tuple(sorted({row.count for row in diagram.rows if row.lases}))
    return replace(found, diagram=diagram, windows=tuple(filter(None, windows)), lasing=lasing)


def _with_count_now(found: Verdict, count: int, classified: Classifier) -> Verdict:
    outcome = classified(found.device.cavity(), count)
    holds = {
        "solved_now": True,
        "counts_now": outcome in ("stable", "marginal"),
        "marginal_now": outcome == "marginal",
        "rolls_now": outcome == "rolls",
    }
    grown: dict[str, Any] = {
        name: tuple(sorted({*getattr(found, name), count})) for name in holds if holds[name]
    }
    return replace(found, **grown)


def _first_rows(cavity: Cavity, counts: list[int]) -> list[Task]:
    """Return each count's rows, the device's own detuning among them, those nearest it first."""
    ranked = []
    for place, count in enumerate(counts):
        low, high = _detunings(cavity, count)
        levels, own = np.linspace(low, high, _FIRST_ROWS).tolist(), cavity.detuning
        if low - 2 * LEAST_DETUNING <= own <= high + 2 * LEAST_DETUNING:
            # A row close beside another would say little of how an edge bends.
            levels = [own, *(x for x in levels if abs(x - own) > (levels[1] - levels[0]) / 3)]
        levels.sort(key=lambda level: abs(level - own))
        ranked += [(rank, place, count, level) for rank, level in enumerate(levels)]
    return [(count, level) for *_, count, level in sorted(ranked)]


def _detunings(cavity: Cavity, count: int) -> tuple[float, float]:
    """Return the range of δ to search, which stretches toward the ring's own."""
    (theta,) = typical_theta(cavity, count, np.array([LARGEST_DETUNING]))
    reach = float(np.clip(abs(cavity.detuning - theta), LARGEST_DETUNING, 2 * LARGEST_DETUNING))
    # With normal dispersion, a pump that defocuses can hold solitons at negative detuning.
    least = LEAST_DETUNING
    effective = (least, reach) if cavity.signal_dispersion > 0 else (-reach, -least)
    return warm_detunings(cavity, count, effective)


def _usual_counts(cavity: Cavity) -> list[int]:
    most = max(most_solitons(cavity), 2)
    if most <= _MOST_COUNTS:
        return list(range(1, most + 1))
    return np.unique(np.linspace(0, most, _MOST_COUNTS + 1)[1:].round()).astype(int).tolist()


def _quickest_first(cavity: Cavity, counts: Iterable[int]) -> list[int]:
    """Solitons that lie far apart are slow to follow, so those crystals come last."""
    counts = check_counts(counts)
    close = [count for count in counts if cavity.round_trip / count <= _LONG_CELL]
    return close + sorted(set(counts) - set(close), reverse=True)


def _run_from_noise(cavity: Cavity, cancel: threading.Event) -> str:
    """Say what the ring does at its own drive. A stiff or long one is followed less far."""
    watch = RegimeWatch()

    def look(now: Simulation) -> bool:
        watch.look(now)
        return cancel.is_set() or now.stepper.steps_taken * now.stepper.points > _MOST_RUN_WORK

    try:
        run = Simulation(cavity, noise(cavity), Settings(tolerance=1e-4, noise_floor=1e-8))
        run.run_until(_RUN_DURATION, AtTimes(itertools.count(0, LOOK_INTERVAL), look))
    except (SimulationOverflowError, RingTooLongError) as error:
        return f"a run from noise could not be followed: {error}".rstrip(".")
    assert watch.regime is not None
    words = f"a run from noise is “{watch.regime.name}” at T = {run.time:.3g}"
    if run.resolution_problem():
        words += ", on a grid that does not resolve it"
    if cavity.heated and run.time < 3 * cavity.thermal_time:
        words += ", before the ring has warmed up"
    return words
