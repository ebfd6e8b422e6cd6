"""All the apps behind one navigation bar, sharing one kernel."""

import functools
import pkgutil
import threading
from typing import NamedTuple

import ipywidgets as widgets

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.page import ExplorerPage
from pdsc_explorer.apps.keeper import Keeper
from pdsc_explorer.apps.setups import from_noise
from pdsc_explorer.apps.widgets.address import Address
from pdsc_explorer.apps.widgets.bench import Page
from pdsc_explorer.apps.widgets.browser import Browser
from pdsc_explorer.apps.widgets.controls import Text, button, close_all, reveal, row, within
from pdsc_explorer.apps.widgets.desk import Desk
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.phases import PhaseDiagram


class Tab(NamedTuple):
    """A page's class, its label, and one sentence that says what it is."""

    builder: str  #: imported on the first visit, which keeps the opening quick
    label: str
    summary: str


PAGES = {
    "explorer": Tab(
        "pdsc_explorer.apps.explorer.page:ExplorerPage",
        "Live explorer",
        "A laser pumps a ring of crystal. The pump light B turns into signal light A at half its "
        "frequency, which gathers into pulses, solitons, that space themselves evenly.",
    ),
    "atlas": Tab(
        "pdsc_explorer.apps.atlas.page:AtlasPage",
        "Atlas",
        "Every steady crystal, and where it is stable. Tap either diagram to see the state there.",
    ),
    "pursuit": Tab(
        "pdsc_explorer.apps.pursuit.page:PursuitPage",
        "Pursuing",
        "Just below a crystal's stable range, its solitons take turns to be tall, and chase.",
    ),
    "designer": Tab(
        "pdsc_explorer.apps.designer.page:DesignerPage",
        "Comb designer",
        "Each soliton has one of two phases, P or N. Their pattern picks which comb lines shine.",
    ),
    "device": Tab(
        "pdsc_explorer.apps.device.page:DevicePage",
        "Your device",
        "Type the numbers of a real ring, or fit them to its resonances, and run it.",
    ),
    "lessons": Tab(
        "pdsc_explorer.apps.lessons:LessonsPage",
        "Tutorials",
        "Short notebooks, from the cavity's threshold to trusting a result.",
    ),
}


class Workbench(widgets.VBox):
    """The dashboard. `explorer.live` is the running simulation; `close()` stops it."""

    def __init__(self, cavity: Cavity | None, start: State | None, page: str) -> None:
        checks.choice("page", page, PAGES)
        self.pages: dict[str, Page] = {}
        super().__init__(_dom_classes=["pdsc-app"])
        self.desk = Desk()
        self.address = Address(self.desk.attempt)
        if cavity is not None:
            checks.instance("cavity", cavity, Cavity)
        self.explorer = Explorer(self.desk, None if cavity is None else from_noise(cavity))
        if start is not None:
            self.explorer.run_from(cavity or Cavity(), start)
        self.current_page = page
        self._keeper = Keeper(self, self.explorer)
        self.browser = Browser(
            self.desk.guarded(self._keeper.arrive), self.desk.guarded(self._resend)
        )
        self.pages["explorer"] = self.explorer_page = ExplorerPage(self.explorer, self.browser)
        self._tabs = {
            name: button(label, summary, self.desk.guarded(functools.partial(self.open_page, name)))
            for name, (_, label, summary) in PAGES.items()
        }
        self._summary = Text("", "pdsc-summary")
        title = Text("", "pdsc-title", lead="Soliton crystals")
        navigation = row(title, *self._tabs.values(), style="pdsc-row pdsc-nav")
        self.children = [self.browser, navigation, self.desk.notice, self._summary]
        self.open_page(page)
        # The browser takes a second to ask for the figures, which is time enough to get ready.
        threading.Thread(target=self.explorer.prepare, name="pdsc-prepare", daemon=True).start()

    def open_page(self, name: str) -> None:
        """Show one page, building it on its first visit."""
        checks.choice("page", name, PAGES)
        self.desk.notice.clear()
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
            close_all(self.explorer.pictures.recent.view)
            self.layout.close()
        super().close()

    def _resend(self) -> None:
        """Send every widget's state again, since changes may have been lost with a connection."""
        for widget in within(self):
            widget.send_state([key for key in widget.keys if key not in ("_esm", "_css")])
            widget.layout.send_state("display")
        self._keeper.update(anew=True)

    def __repr__(self) -> str:
        return "<pdsc-explorer dashboard>"
