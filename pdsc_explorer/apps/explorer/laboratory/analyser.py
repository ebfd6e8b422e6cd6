"""Both combs on a spectrum analyser, with a measured trace over them and what explains it."""

import functools
import io

import ipywidgets as widgets
import numpy as np

from pdsc_explorer.analysis.combs import comb, decibels
from pdsc_explorer.analysis.patterns import as_signs
from pdsc_explorer.analysis.spectra.matching import MOST_SOLITONS, PatternMatch, match_patterns
from pdsc_explorer.analysis.spectra.trace import analyser_spectrum
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.wording import whose_units
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.controls import (
    Table,
    Text,
    button,
    column,
    number_box,
    reveal,
    row,
    watched,
)
from pdsc_explorer.apps.widgets.downloads import DownloadMenu
from pdsc_explorer.apps.widgets.file_slot import SHARED_ARGUMENTS, Argument, FileSlot
from pdsc_explorer.apps.widgets.plain import with_signs
from pdsc_explorer.files.spectra import (
    MAX_SPECTRUM_BYTES,
    example_spectrum,
    export_spectrum,
    read_spectrum,
)
from pdsc_explorer.files.tabular.units import LEVELS
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.plots.spectra import SpectrumPanel
from pdsc_explorer.steady.crystals import stable_crystal
from pdsc_explorer.steady.search.branches import crystal_branches

_MEANING = (
    "The light after the coupler, with the laser's line. Open a measured trace to lay it over "
    "the simulation, and to see which phase patterns explain it."
)
# A steady crystal is not drawn again and again, nor is the noise far beneath it.
_VISIBLE_DECIBELS, _FAINTEST = 0.1, 1e-11
_ARGUMENTS = SHARED_ARGUMENTS | {
    "level_unit": Argument("Levels", choices={unit: unit for unit in LEVELS})
}


class Analyser:
    """Shows the moment on the screen."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer, dispatcher = explorer, explorer.dispatcher
        self._panels = [SpectrumPanel(field) for field in FIELDS]
        self.view = FigureView([x.figure for x in self._panels], dispatcher.lock, columns=1)
        redraw = dispatcher.guarded(lambda _: self.display())
        self._resolution = number_box("Resolution (nm)", 0.1, redraw, min=1e-5, max=20)
        self._align = watched(
            widgets.Checkbox(True, description="Match the trace's level", indent=False), redraw
        )
        self._count = number_box(
            "Solitons",
            None,
            redraw,
            whole=True,
            optional=True,
            min=1,
            max=MOST_SOLITONS,
            placeholder="if known",
        )
        self._slots = [
            FileSlot(dispatcher, label, self.display, read_spectrum, _ARGUMENTS, MAX_SPECTRUM_BYTES)
            for label in ("Open a signal trace", "Open a pump trace")
        ]
        example = dispatcher.guarded(
            lambda: self._slots[0].open("A synthetic example", example_spectrum()), self.display
        )
        self.match: PatternMatch | None = None
        self._verdict, self._candidates = Text("", "pdsc-watch"), Table()
        self._run = button("", "Place that crystal in the ring", explorer.action(self._run_best))
        self._answer = column(self._verdict, self._candidates, row(self._count, self._run))
        self._matched: object = None
        self._drawn: object = None
        self._levels = np.empty(0)
        self._ring = Text("", "pdsc-hint")
        self.widget = column(
            Text(_MEANING, lead="Spectrum analyser"),
            row(
                self._resolution,
                *(slot.upload for slot in self._slots),
                button("Try an example", "A synthetic trace of the paper's ring", example),
                self._align,
            ),
            *(slot.widget for slot in self._slots),
            self.view,
            self._answer,
            self._ring,
        )

    def offer_downloads(self, menu: DownloadMenu) -> None:
        """Add the spectra to a menu, as tables and as pictures."""

        def drawn_cavity() -> Cavity:
            self.display()
            return self._explorer.cavity

        for field in FIELDS:
            write = functools.partial(self._write, field)
            menu.add_file(f"{field.capitalize()} spectrum CSV", f"{field}-spectrum.csv", write)
        menu.add_pictures(self.view, drawn_cavity)

    def _write(self, field: str, file: io.BytesIO) -> None:
        moment = self._explorer.playback.moment
        ring, resolution = self._explorer.device.with_cavity(moment.cavity), self._resolution.value
        export_spectrum(
            analyser_spectrum(ring, moment.state, field, resolution_nm=resolution), file
        )

    def _run_best(self) -> None:
        if not (self.match and self.match.best):
            return
        cavity, pattern = self._explorer.intended_cavity, self.match.best.pattern
        steady = stable_crystal(cavity, pattern)
        if steady is None:
            steady = crystal_branches(cavity, pattern, coarse=True).example()
        self._explorer.show_crystal(steady)
        drive_words = self._explorer.with_unit("drive", steady.cavity.drive)
        self._explorer.dispatcher.notice.tell(f"Placed {as_signs(pattern)} at {drive_words}.")

    def display(self) -> None:
        """Draw what has changed."""
        device, moment = self._explorer.device, self._explorer.playback.moment
        self._ring.say(whose_units(device))
        traces = [slot.result for slot in self._slots]
        matched = (*traces, self._count.value, device.carrier_frequency, device.round_trip_time)
        if matched != self._matched:
            self._matched = matched
            self._lay_over()
        resolution, align = self._resolution.value, self._align.value
        lines = comb(moment.state)
        levels = decibels(np.stack([lines.signal, lines.pump]) + _FAINTEST)
        drawn = (matched, device, moment.cavity, levels.shape, resolution, align)
        if drawn != self._drawn or np.abs(levels - self._levels).max() > _VISIBLE_DECIBELS:
            self._drawn, self._levels = drawn, levels
            ring = device.with_cavity(moment.cavity)
            for panel in self._panels:
                panel.show(ring, moment.state, resolution_nm=resolution, align=align)
            self.view.flush()

    def _lay_over(self) -> None:
        signal, pump = (slot.result for slot in self._slots)
        self.match = None
        reveal(self._answer, False)
        reveal(self._align, bool(signal or pump))
        if resolution := getattr(signal or pump, "resolution_nm", None):
            limited = min(max(resolution, self._resolution.min), self._resolution.max)
            self._explorer.dispatcher.quietly(lambda: setattr(self._resolution, "value", limited))
        # One file may span both bands, or have been opened with the other band's button.
        if trace := signal or pump:
            self.match = match_patterns(
                trace, self._explorer.device, pump=signal and pump, count=self._count.value
            )
            self._show_match(self.match)
        self._panels[0].overlay(signal or pump, self.match)
        self._panels[1].overlay(pump or signal)

    def _show_match(self, match: PatternMatch) -> None:
        self._verdict.say(with_signs(match.message))
        self._candidates.fill(
            (
                as_signs(" = ".join(each.patterns)),
                each.name,
                f"misfit {each.misfit_db:.2f} dB",
                with_signs(each.remark),
            )
            for each in match.candidates
        )
        self._run.description = f"Run {as_signs(match.best.pattern) if match.best else 'it'}"
        reveal(self._run, match.fits)
        reveal(self._answer, True)
