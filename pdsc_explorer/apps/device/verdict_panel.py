"""The verdict on the ring in the form, computed in the background as the form changes."""

import dataclasses
import functools
import threading
from collections.abc import Callable
from typing import Any

from pdsc_explorer._support.wording import written
from pdsc_explorer.apps.widgets.background import Job, ProgressBar
from pdsc_explorer.apps.widgets.controls import Text, button, close_all, column, reveal, row
from pdsc_explorer.apps.widgets.plain import for_page
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.steady.feasibility.verdicts import Verdict, verdict
from pdsc_explorer.steady.feasibility.windows import Window

_TYPING_SECONDS = 1.0  # the form must rest this long before the work begins


class VerdictPanel:
    """`run(device, count)` places a crystal in the explorer; `adopt(device)` fills the form."""

    def __init__(
        self, shell: Shell, run: Callable[[Device, int], None], adopt: Callable[[Device], None]
    ) -> None:
        self._shell, self._run, self._adopt = shell, run, adopt
        self.verdict: Verdict | None = None
        self.job = Job(shell.dispatcher)
        self._device: Device | None = None
        self._summary, self._offers = Text(), column()
        self._actions: list[Callable[[], None]] = []
        guarded = shell.dispatcher.guarded
        self._progress = ProgressBar("Stop", guarded(self.stop))
        self._again = button("Solve again", "Start the search afresh", guarded(self._start))
        self.widget = column(self._summary, self._offers, self._progress.widget, row(self._again))
        self.stop()

    def assess(self, device: Device) -> None:
        """Show the verdict on a ring. Its map is solved again only if it can differ."""
        last, self._device = self._device, device
        differences = set(device.cavity().differences(last.cavity())) if last else {"all"}
        same_ring = differences <= {"drive", "detuning"}
        if device == last or (same_ring and not self.job.cancel.is_set()):
            self._display()  # any work under way will come to the new setting
        elif same_ring and self.verdict:
            self._start(self.verdict)
        else:
            self._start()

    def stop(self) -> None:
        """Stop solving, and keep what is done."""
        self.job.stop()
        self._progress.hide()
        reveal(self._again, not self._is_finished)

    def suspend(self) -> None:
        """Stop solving until `assess` is next called."""
        if not self.job.cancel.is_set():
            self._device = None
        self.stop()

    def hand_over(self) -> None:
        """Make the map the explorer's, if the explorer is running this ring."""
        if self.verdict and self.verdict.diagram.matches(self._shell.explorer.intended_cavity):
            self._shell.show_regions(self.verdict.diagram)

    @property
    def _is_finished(self) -> bool:
        return self.verdict is not None and self.verdict.diagram.stop_reason == "finished"

    def _start(self, known: Verdict | None = None) -> None:
        """Solve afresh, or keep a known verdict's map and solve only the laser's setting."""
        self.verdict = known
        self._progress.report("Solving", 0.0)
        reveal(self._again, False)
        self._display()
        self.job.start(functools.partial(self._solve, self._device, known))

    def _solve(self, device: Any, known: Verdict | None, cancel: threading.Event) -> None:
        def unless_outdated(action: Callable[..., Any], *arguments: Any) -> None:
            with self._shell.dispatcher.lock:
                if not cancel.is_set():
                    action(*arguments)

        moved: Verdict | None = None

        def take(found: Verdict) -> None:
            nonlocal moved
            wanted = self._device
            if wanted and wanted != found.device and found.diagram.matches(wanted.cavity()):
                # Solving the new setting after every row of the map would double the wait.
                if moved and moved.device == wanted and found.diagram.stop_reason != "finished":
                    found = dataclasses.replace(moved, diagram=found.diagram, windows=found.windows)
                else:
                    found = moved = found.at(wanted, cancel=cancel)
            unless_outdated(self._take, found)

        def finish() -> None:
            self.stop()
            if self._is_outdated:  # the laser was changed at the last moment
                self._start(self.verdict)

        cancel.wait(_TYPING_SECONDS)
        try:
            if not cancel.is_set():
                advance = functools.partial(unless_outdated, self._progress.report, "Solving")
                solve = functools.partial(verdict, workers=1, progress=advance, cancel=cancel)
                take(known or solve(device, so_far=take))
                unless_outdated(finish)
        finally:
            unless_outdated(self.stop)

    @property
    def _is_outdated(self) -> bool:
        """Whether the verdict on show is for another setting of the laser than the form's."""
        return bool(self.verdict and self._device and self.verdict.device != self._device)

    def _take(self, found: Verdict) -> None:
        self.verdict = found
        self._display()
        self.hand_over()

    def _display(self) -> None:
        offers: list[tuple[str, str, str, Callable[[], None]]] = []
        if self.verdict is None or self._device is None:
            self._summary.say("looking for this ring's crystals.", "Verdict:")
        else:
            found = self.verdict
            more = " The new setting has not been solved yet." if self._is_outdated else ""
            self._summary.say(for_page(found.summary) + more, "Verdict:")
            for window in found.windows:
                run = functools.partial(self._run, window.device, window.count)
                offers.append((f"N = {window.count}", _words(window), f"Run {window.count}", run))
            for rank, remedy in enumerate(found.remedies):
                adopt = functools.partial(self._adopt, remedy.device)
                label = "Take this one" if rank else "Take it"
                offers.append(
                    ("Or:" if rank else "Nearest change:", for_page(remedy.advice), label, adopt)
                )
        self._lay_out(offers)

    def _lay_out(self, offers: list[tuple[str, str, str, Callable[[], None]]]) -> None:
        """Reuse the rows, so that the keyboard's focus stays put while results arrive."""
        self._actions = [action for *_, action in offers]
        rows = list(self._offers.children)
        for index in range(len(rows), len(offers)):
            press = self._shell.dispatcher.guarded(lambda index=index: self._actions[index]())
            rows.append(row(Text(), button("", "", press), style="pdsc-row pdsc-offer"))
        for each, (lead, words, label, _) in zip(rows, offers, strict=False):
            each.children[0].say(words, lead)
            each.children[1].description = label
        self._offers.children = rows[: len(offers)]
        for spare in rows[len(offers) :]:
            close_all(spare)


def _words(window: Window) -> str:
    def span(ends: tuple[float, float]) -> str:
        return " to ".join(map(written, ends))

    detuning = window.device.quoted("detuning_mhz")["detuning_mhz"]
    marginally = ", marginally stable" if window.marginal else ""
    words = f"{span(window.powers_there_mw)} mW at {detuning:.4g} MHz{marginally}"
    if window.detunings_mhz[0] == window.detunings_mhz[1]:
        return words
    return f"{words}; in all, {span(window.powers_mw)} mW and {span(window.detunings_mhz)} MHz"
