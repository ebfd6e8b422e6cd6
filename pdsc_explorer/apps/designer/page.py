"""The comb designer: from a phase pattern to its comb."""

import io
from typing import Any

import ipywidgets as widgets
import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.assets import beside
from pdsc_explorer.analysis.catalogue import MAX_COUNT
from pdsc_explorer.analysis.combs import Comb, comb
from pdsc_explorer.analysis.patterns import as_signs, comb_name, flipped, parse_pattern
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.apps.designer.family import CrystalFamily
from pdsc_explorer.apps.designer.merits import merit_rows, noise_rows
from pdsc_explorer.apps.designer.panels import Finder, gallery
from pdsc_explorer.apps.designer.writer import Writer, pulse_map
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.address import Values
from pdsc_explorer.apps.widgets.controls import (
    PhaseToggles,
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
from pdsc_explorer.apps.widgets.folds import folded
from pdsc_explorer.apps.widgets.plain import for_page, with_signs
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.files.export import export_comb
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.model.state import State
from pdsc_explorer.plots.combs import CombPanel, WeightsPanel
from pdsc_explorer.plots.profiles import ProfilePanel
from pdsc_explorer.plots.theme import INK, SERIES
from pdsc_explorer.steady.results import ConvergenceError, SteadyState

_FIRST_PATTERN = "PPNN"
_ROOMY_CELL = 11.0
_LONGEST_RING = 500.0
_DARK = State(signal=np.zeros(16, complex), pump=np.zeros(16, complex))


class DesignerPage:
    """Solves the crystal of the chosen pattern, and lays the selection rule over its comb."""

    def __init__(self, shell: Shell) -> None:
        self.shell, self.family = shell, CrystalFamily(Cavity())
        self.pattern = ""
        self.steady: SteadyState | None = None
        self._pinned: tuple[str, Comb] | None = None
        self._combs = [CombPanel(field, reach=40, depth=70) for field in FIELDS]
        for panel in self._combs:
            panel.add_overlay("rule", "circle", INK)
            panel.add_overlay("pinned", "x", SERIES[2])
        self._profiles, self._weights = [ProfilePanel(field) for field in FIELDS], WeightsPanel()
        parts: list[Any] = [*self._combs, *self._profiles, self._weights]
        self.view = FigureView(
            [part.figure for part in parts],
            shell.dispatcher.lock,
            arrangement="designer",
            row_height=180,
        )
        self.status, self.caveat, self.merits = (
            Text("", "pdsc-status"),
            Text("", "pdsc-warning"),
            Table(),
        )
        self.finder = Finder(shell.dispatcher, self.action, self.choose)
        self.writer = Writer(shell, self._writing_task)
        main = column(self.status, self.caveat, self.view, self.merits, style="pdsc-main")
        side = column(*self._controls(), self.finder.widget, style="pdsc-side")
        sections = {
            "Gallery: the paper's Fig. 4": lambda: gallery(self.family),
            "Which pulses can write a phase?": lambda: pulse_map(self.solved, self.action),
            "Save": self._downloads,
        }
        style = widgets.HTML(f"<style>{beside(__file__, 'designer.css')}</style>")
        reveal(style, False)
        self.widget = column(
            style, row(side, main, style="pdsc-split"), folded(shell.dispatcher.guarded, **sections)
        )
        self.choose(_FIRST_PATTERN)
        shell.address.bind("designer", self._addressed, self._follow_address)

    def set_visible(self, visible: bool) -> None:
        """Bring the controls up to date, and the figures, which depend on the explorer's ring."""
        self._fill_merits()
        self._refresh()

    def close(self) -> None:
        """Nothing runs in the background."""

    def action(self, change: Any) -> Any:
        """Return a callback that makes a change and shows its result."""
        return self.shell.dispatcher.guarded(change, then=self._refresh)

    def _controls(self) -> list[Any]:
        act = self.action
        self._count = number_box(
            "Solitons N", 1, act(self._resize), whole=True, tooltip=f"From 1 to {MAX_COUNT}"
        )
        self.toggles = PhaseToggles(act(lambda index: self.choose(flipped(self.pattern, index))))
        self._typed = watched(
            widgets.Text(description="Pattern", continuous_update=False, tooltip="Such as ++--"),
            act(self.choose),
        )
        self._length = number_box(
            "Round trip", 0, act(self._set_length), tooltip="A longer ring holds more"
        )
        self._pin = button(
            "Pin", "Keep this comb on the picture, to compare", act(self._toggle_pin)
        )
        self._lengthen = button(
            "Lengthen the ring to fit",
            "Scale the round trip, and the walk-off with it",
            act(self._make_room),
        )
        adopt = act(lambda: self._set_cavity(self.shell.explorer.intended_cavity))
        return [
            self._count,
            self.toggles,
            self._typed,
            row(self._pin, self.writer.button),
            self.writer.widget,
            self._length,
            row(
                self._lengthen,
                button("Use the explorer's cavity", "Take its δ, d and the rest", adopt),
            ),
        ]

    def _downloads(self) -> Any:
        def write_combs(file: io.BytesIO) -> None:
            export_comb(self.solved().state, file, note=self.pattern)

        menu = DownloadMenu(self.shell.browser, self.shell.dispatcher)
        menu.add_file("Combs CSV", "combs.csv", write_combs)
        menu.add_pictures(self.view, lambda: self.steady and self.steady.cavity)
        return menu.widget

    def solved(self) -> SteadyState:
        """Return the crystal on show, or say that there is none."""
        if self.steady is None:
            raise ValueError(f"No crystal {as_signs(self.pattern)} was found in this cavity.")
        return self.steady

    def choose(self, pattern: str) -> None:
        """Show a pattern: its real crystal if one is found, and else the rule alone."""
        pattern = parse_pattern(pattern)
        checks.whole_number("the number of solitons", len(pattern), at_least=1, at_most=MAX_COUNT)
        self.pattern, self.steady = pattern, None
        self.shell.dispatcher.notice.clear()
        try:
            self.steady = self.family.solve(pattern)
        except ConvergenceError as error:
            # Its advice is for scripts.
            reason = with_signs(for_page(str(error))).partition(". Try")[0]
            self.caveat.say(f"{reason[:1].upper()}{reason[1:]}.", "Only the rule is shown.")
        self._draw()

    def _resize(self, count: int) -> None:
        checks.whole_number("the number of solitons", count, at_least=1, at_most=MAX_COUNT)
        self.choose(self.pattern[:count].ljust(count, "P"))

    def _set_length(self, round_trip: float) -> None:
        self._set_cavity(self.family.cavity.replace(round_trip=round_trip))

    def _make_room(self) -> None:
        cavity = self.family.cavity
        factor = max(_ROOMY_CELL * len(self.pattern) / cavity.round_trip, 1.25)
        # The pump must still cross the ring within its lifetime, or nothing spaces the solitons.
        length, walk_off = round(factor * cavity.round_trip, 2), round(factor * cavity.walk_off)
        self._set_cavity(cavity.replace(round_trip=length, walk_off=walk_off))
        self.shell.dispatcher.notice.tell(
            f"The round trip is now {length:g} and the walk-off {walk_off}."
        )

    def _set_cavity(self, cavity: Cavity, pattern: str | None = None) -> None:
        checks.number("the round trip", cavity.round_trip, at_most=_LONGEST_RING)
        self.family, self._pinned = CrystalFamily(cavity), None
        self.choose(self.pattern if pattern is None else pattern)

    def _toggle_pin(self) -> None:
        self._pinned = None if self._pinned else (self.pattern, comb(self.solved().state))
        self._draw()

    def _writing_task(self) -> tuple[SteadyState, str]:
        count, pinned = len(self.solved().pattern), self._pinned[0] if self._pinned else ""
        return self.family.solve(pinned if len(pinned) == count else "P" * count), self.pattern

    def _addressed(self) -> Values:
        changed = self.family.cavity.differences(Cavity())
        values = {name: repr(value) for name, value in changed.items()}
        return values | ({"pattern": self.pattern} if self.pattern != _FIRST_PATTERN else {})

    def _follow_address(self, values: Values) -> None:
        numbers = {name: float(text) for name, text in values.items() if name != "pattern"}
        self._set_cavity(Cavity().replace(**numbers), values.get("pattern", _FIRST_PATTERN))
        self._refresh()

    def _draw(self) -> None:
        self.writer.withdraw_warning()
        steady = self.steady
        cavity, state = (steady.cavity, steady.state) if steady else (self.family.cavity, _DARK)
        rule = self.family.predict(self.pattern) if steady else None
        found, lines = find_solitons(cavity, state), comb(state)
        for teeth, profile in zip(self._combs, self._profiles, strict=True):
            teeth.show(lines, rule=rule, pinned=self._pinned[1] if self._pinned else None)
            marks = found if profile.field == "signal" else None
            profile.show(
                getattr(state, profile.field), cavity.round_trip, part="real part", solitons=marks
            )
        self._weights.show(self.pattern)
        where = (
            f"A steady crystal at P = {cavity.drive:.3g}, δ = {cavity.detuning:g}."
            if steady
            else ""
        )
        self.status.say(where, f"{as_signs(self.pattern)}: {comb_name(self.pattern)}.")
        self._fill_merits()

    def _fill_merits(self) -> None:
        rows = []
        if self.steady:
            noise = self.family.noise(len(self.pattern))
            rows = merit_rows(self.steady) + noise_rows(noise, self.shell.explorer.device)
        self.merits.fill(rows)

    def _refresh(self) -> None:
        def display() -> None:
            self._count.value, self._typed.value = len(self.pattern), as_signs(self.pattern)
            self._length.value = self.family.cavity.round_trip
            self.finder.display(self.pattern)

        self.view.flush()
        self.shell.dispatcher.quietly(display)
        self.toggles.pattern = self.pattern
        self._pin.description = f"Unpin {as_signs(self._pinned[0])}" if self._pinned else "Pin"
        reveal(self.caveat, self.steady is None)
        reveal(self._lengthen, self.steady is None)
