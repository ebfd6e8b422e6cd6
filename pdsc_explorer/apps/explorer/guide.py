"""Gives the crystal that was asked for, or says what it would take and offers to do that."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.wording import in_words
from pdsc_explorer.apps.setups import MAX_SOLITONS
from pdsc_explorer.apps.widgets.background import Job
from pdsc_explorer.dynamics.live.live_run import LiveRun
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.heating import steady_theta, warmed
from pdsc_explorer.plots.regimes import WORDS
from pdsc_explorer.steady.atlas import DATA, read_part, shipped_regimes
from pdsc_explorer.steady.crystals import (
    nearest_stable_crystal,
    stable_crystal,
    steady_state,
    suitable_drive,
)
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.regime_maps import RegimeMap
from pdsc_explorer.steady.results import ConvergenceError, SteadyState
from pdsc_explorer.steady.search.findings import SearchError
from pdsc_explorer.steady.stability import is_marginal, is_stable

# Chaos that has outlived the last change by this much of T is unlikely to end soon.
_LASTING = 150.0
_CHAOS = "This chaos may last"
_UNSETTLED = ("chaotic", "disturbed")
_NO_DRIVE = {
    "unstable": "A crystal of {} exists at this detuning, but at no drive was it found stable.",
    "fragile": "A crystal of {} exists at this detuning, but only where a little noise upsets it.",
    "not found": "No crystal of {} was found at this detuning, at any drive that was tried.",
    "cut short": "The search for a crystal of {} was cut short, so a stable one may yet exist.",
}


def _crystal_on_map(cavity: Cavity, count: int, *, cold_map: bool) -> SteadyState | None:
    """Return the stable crystal nearest a point of the map.

    With `cold_map` the point's δ is from the warmed resonance, and the laser is moved to match.
    """
    if not (cold_map and cavity.heated):
        return nearest_stable_crystal(cavity, "P" * count)
    with suppress(ConvergenceError):
        if cold := nearest_stable_crystal(warmed(cavity, 0.0), "P" * count):
            theta = steady_theta(cavity, np.stack([cold.state.signal, cold.state.pump]))
            detuning = round(cavity.detuning + theta, 3)
            warm = cavity.replace(drive=cold.cavity.drive, detuning=detuning)
            steady = steady_state(warm, dataclasses.replace(cold.state, theta=theta))
            return steady if is_stable(steady) else None
    return None


def _chaos_lasts(live: LiveRun) -> bool:
    begin = live.simulation.time - _LASTING
    if live.regime.kind != "chaotic" or begin < live.changed_at or not live.simulation.undisturbed:
        return False
    return all(x.regime.kind in _UNSETTLED for x in live.history.moments if x.time >= begin)


class Guide:
    """Knows from a phase diagram where crystals are stable, and checks each by solving it."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer, self._notice = explorer, explorer.dispatcher.notice
        self.diagrams: list[PhaseDiagram] = [read_part(DATA, "phases")]
        self._regimes = shipped_regimes()
        self.search = Job(explorer.dispatcher)
        self._searched: object = None
        explorer.listeners.append(self._watch_for_chaos)

    @property
    def diagram(self) -> PhaseDiagram:
        """The latest diagram of the explorer's cavity, or else the latest of all."""
        cavity = self._explorer.cavity
        return next((x for x in self.diagrams[::-1] if x.matches(cavity)), self.diagrams[-1])

    @property
    def regimes(self) -> RegimeMap | None:
        """What runs from noise come to, if that is known for the diagram's cavity."""
        return self._regimes if self.diagram.matches(self._regimes.cavity) else None

    @property
    def heat_shift(self) -> float:
        """How far heating has put the run's δ on the map below the laser's."""
        moment = self._explorer.playback.moment
        # A map that was computed with the heating is drawn against the laser's own δ.
        return 0.0 if self.diagram.cavity.heated else moment.frame.theta

    def go_to(self, drive: float, detuning: float) -> None:
        """Move to a point of the map, and show its crystal if it has one."""
        explorer, diagram = self._explorer, self.diagram
        regions = [each for each in diagram.regions if each.contains(drive, detuning)]
        if not regions:
            explorer.change(drive=drive, detuning=detuning + self.heat_shift)
            text = "The map shows no stable crystal here."
            if not diagram.matches(explorer.cavity):
                text = "The map shows no stable crystal here, but it is of another cavity."
            if (regimes := self.regimes) and diagram.matches(explorer.cavity):
                row = np.abs(regimes.detunings - detuning).argmin()
                kind = regimes.kinds[row, np.abs(regimes.drives - drive).argmin()]
                text += f" Near here a run from noise ended as: {WORDS[kind]}."
            # The map's own runs scanned δ only where there may be solitons.
            again = self._offer(explorer.restart, scan=detuning >= 1)
            text += " This light carries on from where it was."
            self._notice.tell(text, offers={"Start from noise here": again})
            return
        # The map paints main regions over the others, and more solitons over fewer.
        region = max(regions, key=lambda each: (each.is_main, each.count))
        here = explorer.intended_cavity.replace(drive=significant(drive, 4), detuning=detuning)
        if steady := _crystal_on_map(here, region.count, cold_map=not diagram.cavity.heated):
            remark = ""
            if steady.cavity.drive != here.drive:
                nearest = explorer.with_unit("drive", steady.cavity.drive)
                remark = f" It is not stable at the point itself, so the drive is {nearest}."
            self._show(steady, region.count, remark)
        else:
            explorer.change(drive=drive, detuning=detuning + self.heat_shift)
            self.place(region.count)

    def place(self, count: int) -> None:
        """Replace the light with a stable crystal, or say what drive that needs."""
        count = checks.whole_number(
            "the number of solitons", count, at_least=1, at_most=MAX_SOLITONS
        )
        explorer, cavity = self._explorer, self._explorer.intended_cavity
        if steady := stable_crystal(cavity, "P" * count):
            self._show(steady, count)
            return
        offers = {"Place them anyway": self._offer(explorer.place, count)}
        try:
            drive = suitable_drive(cavity, count)
        except SearchError as error:
            text = _NO_DRIVE[error.outcome].format(in_words(count))
            text += " Try fewer solitons, a longer round trip, or a region of the map."
        else:
            needed, now = (explorer.with_unit("drive", each) for each in (drive, cavity.drive))
            text = (
                f"No stable crystal of {in_words(count)} was found at {now}. "
                f"It needs about {needed}."
            )
            offers = {f"Set {needed} and place": self._offer(self._place_at, drive, count)} | offers
        self._notice.tell(text, "problem", offers)

    def _place_at(self, drive: float, count: int) -> None:
        self._explorer.change(drive=drive)
        self.place(count)

    def _offer(
        self, act: Callable[..., None], *arguments: object, **options: object
    ) -> Callable[[], None]:
        return self._explorer.action(functools.partial(act, *arguments, **options))

    def _show(self, steady: SteadyState, count: int, remark: str = "") -> None:
        explorer, cavity = self._explorer, steady.cavity
        explorer.show_crystal(steady)
        offers = {"Grow it from noise": self._offer(explorer.restart)}
        if self.diagram.matches(cavity):
            for other in self.diagram.counts_at(cavity.drive, cavity.detuning):
                if other != count:
                    offers[f"Show {in_words(other)} instead"] = self._offer(self.place, other)
        stable = "marginally stable" if is_marginal(steady) else "stable"
        self._notice.tell(
            f"Placed a {stable} crystal of {in_words(count)}.{remark} "
            "Grown from noise it takes a while, and chance may pick another number.",
            offers=offers,
        )

    def _watch_for_chaos(self) -> None:
        explorer, live = self._explorer, self._explorer.live
        if self._searched and live.regime.kind not in _UNSETTLED:
            self._searched = None
            if self._notice.text.startswith(_CHAOS):
                self._notice.clear()
        occasion = (live, live.changed_at)
        if occasion != self._searched and not explorer.playback.past and _chaos_lasts(live):
            self._searched = occasion
            cavity = explorer.cavity
            counts = self.diagram.counts_at(cavity.drive, cavity.detuning - self.heat_shift)
            self.search.start(lambda _: self._offer_crystal(cavity, counts, occasion))

    def _offer_crystal(self, cavity: Cavity, counts: Sequence[int], occasion: object) -> None:
        explorer = self._explorer
        for count in counts[::-1]:
            if steady := stable_crystal(cavity, "P" * count):
                with explorer.dispatcher.lock:
                    same = occasion == self._searched == (explorer.live, explorer.live.changed_at)
                    if explorer.visible and same:
                        self._notice.tell(
                            f"{_CHAOS}, but a crystal of {in_words(count)} is stable here too.",
                            offers={"Show the crystal": self._offer(self._show, steady, count)},
                        )
                return
