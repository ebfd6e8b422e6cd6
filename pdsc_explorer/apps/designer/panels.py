"""The comb designer's catalogue, search and gallery."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.analysis.catalogue import PAPER_PATTERNS, catalogue
from pdsc_explorer.analysis.inverse import design_pattern
from pdsc_explorer.analysis.patterns import as_signs, comb_name
from pdsc_explorer.apps.designer.family import CrystalFamily
from pdsc_explorer.apps.streaming.figure_view import show
from pdsc_explorer.apps.widgets.controls import Text, button, column, row, watched
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.plain import with_signs
from pdsc_explorer.plots.results import plot_comb

_PAGE_LENGTH = 50


class Finder:
    """A list of patterns: the whole catalogue, page by page, or the answers to a request."""

    def __init__(
        self, dispatcher: Dispatcher, act: Callable[..., Any], choose: Callable[[str], None]
    ) -> None:
        self._dispatcher, self._choose = dispatcher, choose
        self._count = self._offset = 0
        self.keep = widgets.Text(description="Keep", placeholder="odd, or 4m+2, or 1, 3")
        self.suppress = widgets.Text(description="Suppress", placeholder="even, or 4m")
        self.weights = widgets.Text(description="Weights", placeholder="one for each k, as 0 1 0 1")
        self.summary = Text("", "pdsc-hint")
        self.list = watched(widgets.RadioButtons(_dom_classes=["pdsc-patterns"]), act(choose))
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
        weights = read_weights(self.weights.value) or None
        families = {
            "keep": self.keep.value.strip() or (),
            "suppress": self.suppress.value.strip() or (),
        }
        design = design_pattern(self._count, weights=weights, **families)  # type: ignore[arg-type]
        self._list(
            (each.patterns, f"score {each.score:.2f}, {each.name}") for each in design.candidates
        )
        self._offset = 0
        self._choose(design.best.pattern)
        self.summary.say("The best first.")
        self._dispatcher.notice.tell(
            with_signs(design.message), "good" if design.exact else "problem"
        )

    def _list(self, groups: Iterable[tuple[tuple[str, ...], str]]) -> None:
        options = [
            (f"= {as_signs(pattern)}" if index else f"{as_signs(pattern)}: {name}", pattern)
            for patterns, name in groups
            for index, pattern in enumerate(patterns)
        ]
        self._dispatcher.quietly(lambda: setattr(self.list, "options", options))


def read_weights(text: str) -> list[float]:
    """Return a typed list of numbers. Commas part them only where nothing else does.

    >>> read_weights("0,5 1; 2, 3"), read_weights("0,1,0.5")
    ([0.5, 1.0, 2.0, 3.0], [0.0, 1.0, 0.5])
    """
    if re.search(r"[\s;]", text.strip()):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    try:
        return [float(word) for word in re.findall(r"[^\s,;]+", text)]
    except ValueError:
        raise ValueError("weights must be numbers, one for each family, such as 0 1 0 1") from None


def gallery(family: CrystalFamily) -> Any:
    """Return the signal combs of the patterns that the paper shows."""
    figures = []
    for pattern in (pattern for patterns in PAPER_PATTERNS.values() for pattern in patterns):
        figures.append(plot_comb(family.solve(pattern).state))
        figures[-1].title.text = f"{as_signs(pattern)}: {comb_name(pattern)}"
    return show(figures, columns=4, height=180)
