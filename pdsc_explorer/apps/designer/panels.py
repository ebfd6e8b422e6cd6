"""The comb designer's catalogue, search, gallery and map of writing pulses."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from pdsc_explorer.analysis.catalogue import PAPER_PATTERNS, catalogue
from pdsc_explorer.analysis.inverse import design_pattern
from pdsc_explorer.analysis.patterns import comb_name, flipped
from pdsc_explorer.apps.streaming.figure_view import show
from pdsc_explorer.apps.widgets.controls import Table, Text, button, column, row, watched
from pdsc_explorer.dynamics.writing import writing_map
from pdsc_explorer.plots.results import plot_comb
from pdsc_explorer.steady.family import CrystalFamily

if TYPE_CHECKING:
    from pdsc_explorer.apps.designer.page import DesignerPage

_PAGE_LENGTH = 50


class Finder:
    """A list of patterns: the whole catalogue, page by page, or the answers to a request."""

    def __init__(self, page: "DesignerPage") -> None:
        self._page, self._count, self._offset = page, 0, 0
        act = page.action
        self.keep = widgets.Text(description="Keep", placeholder="odd, or 4m+2, or 1, 3")
        self.suppress = widgets.Text(description="Suppress", placeholder="even, or 4m")
        self.weights = widgets.Text(description="Weights", placeholder="one for each k, as 0 1 0 1")
        self.summary = Text("", "pdsc-hint")
        self.list = watched(widgets.Select(rows=7, tooltip="Choose a pattern"), act(page.choose))
        self.widget = column(
            Text("", lead="Ask for a comb"),
            *(column(box, style="pdsc-field") for box in (self.keep, self.suppress, self.weights)),
            row(
                button(
                    "Find patterns", "Rank every pattern against this request", act(self.search)
                ),
                button(
                    "List all", "The catalogue; press again for its next page", act(self.next_page)
                ),
            ),
            self.summary,
            self.list,
        )

    def display(self, pattern: str) -> None:
        """Follow the designer's pattern."""
        if len(pattern) != self._count:
            self._count, self._offset = len(pattern), 0
            self.next_page()
        listed = [value for _, value in self.list.options]
        self.list.value = pattern if pattern in listed else None

    def next_page(self) -> None:
        """List the next part of the catalogue."""
        groups = catalogue(self._count)
        first, last = self._offset, min(self._offset + _PAGE_LENGTH, len(groups))
        self._offset = last % len(groups)
        self._list((group.patterns, group.name) for group in groups[first:last])
        self.summary.say(
            f"Combs {first + 1} to {last} of {len(groups)}. “=” marks the same comb again."
        )

    def search(self) -> None:
        """List the patterns that best meet the request, and show the first."""
        words = re.findall(r"[^\s,;]+", self.weights.value)
        try:
            weights = [float(word) for word in words] or None
        except ValueError:
            raise ValueError(
                "weights must be numbers, one for each family, such as 0 1 0 1"
            ) from None
        families = {
            "keep": self.keep.value.strip() or (),
            "suppress": self.suppress.value.strip() or (),
        }
        design = design_pattern(self._count, weights=weights, **families)  # type: ignore[arg-type]
        self._list(
            (each.patterns, f"score {each.score:.2f}, {each.name}") for each in design.candidates
        )
        self._offset = 0
        self._page.choose(design.best.pattern)
        self.summary.say("The best first.")
        self._page.bench.desk.notice.tell(design.message, "good" if design.exact else "problem")

    def _list(self, groups: Iterable[tuple[tuple[str, ...], str]]) -> None:
        options = [
            (f"= {pattern}" if index else f"{pattern}: {name}", pattern)
            for patterns, name in groups
            for index, pattern in enumerate(patterns)
        ]
        self._page.bench.desk.quietly(lambda: setattr(self.list, "options", options))


def gallery(family: CrystalFamily) -> Any:
    """Return the signal combs of the patterns that the paper shows."""
    figures = []
    for pattern in (pattern for patterns in PAPER_PATTERNS.values() for pattern in patterns):
        figures.append(plot_comb(family.solve(pattern).state))
        figures[-1].title.text = f"{pattern}: {comb_name(pattern)}"
    return show(figures, columns=4, height=180)


def writing_panel(page: "DesignerPage") -> Any:
    """Return a button that tries pulses of many strengths and lengths on the crystal on show."""
    table, caption = Table(), Text("A pulse opposite in phase to a soliton can flip it.")

    def compute() -> None:
        steady = page.solved()
        target = flipped(steady.pattern, 0)
        tried = writing_map(
            steady.cavity,
            steady.state,
            target,
            strengths=(1, 1.5, 2, 3, 5),
            durations=(0.5, 1, 2, 3, 5),
            workers=1,
        )
        header = ["strength S", *(f"for T = {duration:g}" for duration in tried.durations)]
        table.fill(
            [
                header,
                *(
                    [f"{s:g}", *line]
                    for s, line in zip(tried.strengths, tried.outcomes, strict=True)
                ),
            ]
        )
        caption.say(f"From {steady.pattern} to {target} at P = {steady.cavity.drive:.3g}:")

    return column(
        row(button("Try 25 pulses", "Takes a few seconds", page.action(compute)), caption), table
    )
