"""The verdict on the ring in the form, computed in the background as the form changes."""

import dataclasses
import functools
import threading
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.widgets.bench import Bench
from pdsc_explorer.apps.widgets.controls import Text, button, close_all, column, reveal, row
from pdsc_explorer.model.units import Device
from pdsc_explorer.steady.needs import rounded
from pdsc_explorer.steady.verdicts import Verdict, Window, verdict

_TYPING_SECONDS = 1.0  # the form must rest this long before the work begins


class VerdictPanel:
    """`run(device, count)` places a crystal in the explorer; `adopt(device)` fills the form."""

    def __init__(
        self, bench: Bench, run: Callable[[Device, int], None], adopt: Callable[[Device], None]
    ) -> None:
        self._bench, self._run, self._adopt = bench, run, adopt
        self.verdict: Verdict | None = None
        self.thread: threading.Thread | None = None
        self._device: Device | None = None
        self._cancel = threading.Event()
        self._summary, self._offers = Text(), column()
        self._actions: list[Callable[[], None]] = []
        self._bar = widgets.FloatProgress(max=1.0, description="Solving")
        guarded = bench.desk.guarded
        self._progress = row(self._bar, button("Stop", "Keep what is done", guarded(self.stop)))
        self._again = button("Solve again", "Start the search afresh", guarded(self._start))
        self.widget = column(self._summary, self._offers, self._progress, row(self._again))
        self.stop()

    def judge(self, device: Device) -> None:
        """Show the verdict on a ring. Its map is solved again only if it can differ."""
        last, self._device = self._device, device
        differences = set(device.cavity().differences(last.cavity())) if last else {"all"}
        same_ring = differences <= {"drive", "detuning"}
        if device == last or (same_ring and not self._cancel.is_set()):
            self._display()  # any work under way will come to the new setting
        elif same_ring and self.verdict:
            self._start(self.verdict)
        else:
            self._start()

    def stop(self) -> None:
        """Stop solving, and keep what is done."""
        self._cancel.set()
        reveal(self._progress, False)
        reveal(self._again, not self._is_finished)

    def suspend(self) -> None:
        """Stop solving until `judge` is next called."""
        if not self._cancel.is_set():
            self._device = None
        self.stop()

    def hand_over(self) -> None:
        """Make the map the explorer's, if the explorer is running this ring."""
        if self.verdict and self.verdict.diagram.matches(self._bench.explorer.intended_cavity):
            self._bench.show_regions(self.verdict.diagram)

    @property
    def _is_finished(self) -> bool:
        return self.verdict is not None and self.verdict.diagram.stop_reason == "finished"

    def _start(self, known: Verdict | None = None) -> None:
        """Solve afresh, or keep a known verdict's map and solve only the laser's setting."""
        self._cancel.set()
        self._cancel, self.verdict, self._bar.value = threading.Event(), known, 0.0
        reveal(self._progress, True)
        reveal(self._again, False)
        self._display()
        work = (self._solve, self._device, known, self._cancel, self.thread)
        self.thread = threading.Thread(
            target=self._bench.desk.attempt, args=work, name="pdsc-verdict", daemon=True
        )
        self.thread.start()

    def _solve(
        self,
        device: Device,
        known: Verdict | None,
        cancel: threading.Event,
        last: threading.Thread | None,
    ) -> None:
        def unless_outdated(action: Callable[..., Any], *arguments: Any) -> None:
            with self._bench.desk.lock:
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
        if last:
            last.join()
        try:
            if not cancel.is_set():
                advance = functools.partial(unless_outdated, setattr, self._bar, "value")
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
            self._summary.say(found.summary + more, "Verdict:")
            for window in found.windows:
                run = functools.partial(self._run, window.device, window.count)
                offers.append((f"N = {window.count}", _words(window), f"Run {window.count}", run))
            for rank, remedy in enumerate(found.remedies):
                adopt = functools.partial(self._adopt, remedy.device)
                label = "Take this one" if rank else "Take it"
                offers.append(("Or:" if rank else "Nearest change:", remedy.advice, label, adopt))
        self._lay_out(offers)

    def _lay_out(self, offers: list[tuple[str, str, str, Callable[[], None]]]) -> None:
        """Reuse the rows, so that the keyboard's focus stays put while results arrive."""
        self._actions = [action for *_, action in offers]
        rows = list(self._offers.children)
        for index in range(len(rows), len(offers)):
            press = self._bench.desk.guarded(lambda index=index: self._actions[index]())
            rows.append(row(Text(), button("", "", press), style="pdsc-row pdsc-offer"))
        for each, (lead, words, label, _) in zip(rows, offers, strict=False):
            each.children[0].say(words, lead)
            each.children[1].description = label
        self._offers.children = rows[: len(offers)]
        for spare in rows[len(offers) :]:
            close_all(spare)


def _words(window: Window) -> str:
    def span(ends: tuple[float, float]) -> str:
        return " to ".join(map(rounded, ends))

    detuning = window.device.quoted("detuning_mhz")["detuning_mhz"]
    marginally = ", marginally stable" if window.marginal else ""
    return (
        f"{span(window.powers_there_mw)} mW at {detuning:.4g} MHz{marginally}; in all, "
        f"{span(window.powers_mw)} mW and {span(window.detunings_mhz)} MHz"
    )
