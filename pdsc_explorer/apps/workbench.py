"""All the apps behind one navigation bar, sharing one kernel."""

import functools
import os
import pkgutil
import threading

import ipywidgets as widgets

from pdsc_explorer._support import checks
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.page import ExplorerPage
from pdsc_explorer.apps.persistence import Persistence
from pdsc_explorer.apps.setups import from_noise
from pdsc_explorer.apps.tabs import PAGES, PURSUIT, TITLE
from pdsc_explorer.apps.widgets.address import Address
from pdsc_explorer.apps.widgets.browser import Browser
from pdsc_explorer.apps.widgets.controls import Text, button, close_all, reveal, row, within
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.shell import Page
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.phases import PhaseDiagram


class Workbench(widgets.VBox):
    """The dashboard. `to_run()` takes what it shows into a script; `close()` stops it."""

    def __init__(self, cavity: Cavity | None, start: State | None, page: str) -> None:
        checks.choice("page", page, [*PAGES, PURSUIT])
        self.pages: dict[str, Page] = {}
        super().__init__(_dom_classes=["pdsc-app"])
        self.dispatcher = Dispatcher()
        self.address = Address(self.dispatcher.attempt)
        if cavity is not None:
            checks.instance("cavity", cavity, Cavity)
        self.explorer = Explorer(self.dispatcher, None if cavity is None else from_noise(cavity))
        if start is not None:
            self.explorer.run_from(cavity or Cavity(), start)
        self.current_page = page
        self._persistence = Persistence(self, self.explorer)
        self.browser = Browser(
            self.dispatcher.guarded(self._persistence.arrive), self.dispatcher.guarded(self._resend)
        )
        self.pages["explorer"] = self.explorer_page = ExplorerPage(self.explorer, self.browser)
        self._tabs = {
            name: button(
                label, summary, self.dispatcher.guarded(functools.partial(self.open_page, name))
            )
            for name, (_, label, summary) in PAGES.items()
        }
        self._summary = Text("", "pdsc-summary")
        title = Text("", "pdsc-title", lead=TITLE)
        navigation = row(title, *self._tabs.values(), style="pdsc-row pdsc-nav")
        self.children = [self.browser, navigation, self.dispatcher.notice, self._summary]
        self.open_page(page)
        # The browser takes a second to ask for the figures, which is time enough to get ready.
        threading.Thread(target=self._prepare, name="pdsc-prepare", daemon=True).start()

    def _prepare(self) -> None:
        if "VOILA_PREHEAT" in os.environ:  # under voila, where the page is still to load
            self.explorer.pictures.view.pack()
        self.explorer.prepare()

    def open_page(self, name: str) -> None:
        """Show one page, building it on its first visit."""
        if checks.choice("page", name, [*PAGES, PURSUIT]) == PURSUIT:
            self.explorer_page.show_pursuit()
            name = "explorer"
        self.dispatcher.notice.clear()
        if name not in self.pages:
            self.pages[name] = pkgutil.resolve_name(PAGES[name].builder)(self)
        if self.pages[name].widget not in self.children:
            reveal(self.pages[name].widget, False)
            self.children = [*self.children, self.pages[name].widget]
        self.current_page = name
        self._summary.say(PAGES[name].summary)
        for other, tab in self._tabs.items():
            tab._dom_classes = ("pdsc-current",) if other == name else ()
        # The old page goes first, so that two are never on screen together.
        for other, page in sorted(self.pages.items(), key=lambda item: item[0] == name):
            reveal(page.widget, other == name)
            page.set_visible(other == name)

    def run_from(self, cavity: Cavity, state: State, speed: int = 15) -> None:
        """Hand a state to the live explorer, and go there."""
        self.explorer.run_from(cavity, state, speed)
        self.open_page("explorer")

    def to_run(self) -> Run:
        """Return the live explorer's latest frames, whose `final` is the present state."""
        with self.dispatcher.lock:
            return self.explorer.to_run()

    def show_regions(self, diagram: PhaseDiagram) -> None:
        """Make a phase diagram the explorer's map."""
        self.explorer_page.locator.show(diagram)

    def close(self) -> None:
        """Stop every thread and free every widget."""
        pages, self.pages = getattr(self, "pages", {}), {}
        for page in pages.values():
            page.close()
        if pages:
            for child in {*self.children, *(page.widget for page in pages.values())}:
                close_all(child)
            self.layout.close()
        super().close()

    def _resend(self) -> None:
        """Send every widget's state again, since changes may have been lost with a connection."""
        for widget in within(self):
            widget.send_state([key for key in widget.keys if key not in ("_esm", "_css")])
            widget.layout.send_state("display")
        self._persistence.update(anew=True)

    def __repr__(self) -> str:
        return "Run this cell (Shift+Enter) to start the dashboard."
