"""The live explorer's first screen, and its drawer."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from pdsc_explorer.apps.explorer import panels
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.guide import Guide
from pdsc_explorer.apps.explorer.history import HistoryPanel
from pdsc_explorer.apps.explorer.locator import Locator
from pdsc_explorer.apps.explorer.presets import PRESETS
from pdsc_explorer.apps.explorer.sharing import SharingPanel
from pdsc_explorer.apps.explorer.sliders import Sliders
from pdsc_explorer.apps.explorer.status import Status
from pdsc_explorer.apps.explorer.touch import Touch
from pdsc_explorer.apps.explorer.transport import Transport
from pdsc_explorer.apps.setups import SPEEDS
from pdsc_explorer.apps.widgets.browser import Browser
from pdsc_explorer.apps.widgets.controls import Text, button, close_all, column, dropdown, row
from pdsc_explorer.apps.widgets.downloads import DownloadMenu
from pdsc_explorer.apps.widgets.folds import Drawer

if TYPE_CHECKING:
    from pdsc_explorer.apps.explorer.laboratory.panel import LaboratoryPanel
    from pdsc_explorer.apps.explorer.laboratory.scans import ScanPanel

_OWN_SETUP = "Your own set-up"


class ExplorerPage:
    """Lays out an `Explorer`, and keeps the controls showing what it is doing."""

    def __init__(self, explorer: Explorer, browser: Browser) -> None:
        self.explorer = explorer
        self.guide = Guide(explorer)
        self.touch = Touch(explorer)
        self.locator = Locator(explorer, self.guide)
        self.status = Status(explorer, self.touch)
        transport = Transport(explorer)
        self.drawer = Drawer(
            explorer.dispatcher.guarded,
            History=lambda: self.history.widget,
            Tools=lambda: panels.tools_panel(explorer, self.guide, self.touch),
            Scan=lambda: self.scan.widget,
            Laboratory=lambda: self.laboratory.widget,
            Settings=lambda: panels.settings_panel(explorer),
            Save=lambda: SharingPanel(explorer, browser, self._offer_downloads).widget,
        )
        self.widget = widgets.Box(
            [
                column(*self._side_controls(), self.locator.widget, style="pdsc-controls"),
                row(self.status.headline, self.drawer.tabs, self.status.warning, style="pdsc-head"),
                self.drawer.body,
                explorer.pictures.view,
                self.status.ring_note,
                self.status.comb_note,
                row(self.touch.toggles, transport.playing, style="pdsc-row pdsc-phases"),
                transport.past,
            ],
            _dom_classes=["pdsc-stage"],
        )
        explorer.listeners.append(self._display)
        explorer.dispatcher.quietly(self._display)

    def set_visible(self, visible: bool) -> None:
        """Run only while looked at."""
        self.explorer.visible = visible
        self.explorer.refresh()

    def close(self) -> None:
        """Stop for good."""
        self.explorer.close()
        for name in {"history", "scan", "laboratory"} & vars(self).keys():
            close_all(getattr(self, name).widget)

    def show_pursuit(self) -> None:
        """Start the pursuit, with each soliton's peak and gap beside the ring."""
        self.explorer.choose_preset("Pursuing")
        self.drawer.headings["History"].value = True

    @cached_property
    def history(self) -> HistoryPanel:
        """The drawer's recent past."""
        panel = HistoryPanel(self.explorer, self.drawer.headings["History"])
        panel.view.on_tap(panel.maps[0].figure, self.explorer.action(self.touch.tap))
        return panel

    # These two are imported only now, so that the page opens no later for them.
    @cached_property
    def scan(self) -> "ScanPanel":
        """The drawer's scans, with the oscilloscope."""
        from pdsc_explorer.apps.explorer.laboratory.scans import ScanPanel

        return ScanPanel(self.explorer, self.drawer.headings["Scan"])

    @cached_property
    def laboratory(self) -> "LaboratoryPanel":
        """The drawer's effects, with the spectrum analyser."""
        from pdsc_explorer.apps.explorer.laboratory.panel import LaboratoryPanel

        return LaboratoryPanel(self.explorer, self.drawer.headings["Laboratory"])

    def _offer_downloads(self, menu: DownloadMenu) -> None:
        for panel in (self.history, self.scan.oscilloscope, self.laboratory.analyser):
            panel.offer_downloads(menu)

    def _side_controls(self) -> list[Any]:
        explorer, act = self.explorer, self.explorer.action
        self.presets = dropdown(
            "Try", [*PRESETS, _OWN_SETUP], "Start a ready-made experiment", act(self._choose)
        )
        self.watch = Text("", "pdsc-watch")
        self.sliders = Sliders(explorer)
        speeds = {f"{speed} T/s": speed for speed in SPEEDS}
        self.speed = dropdown("Speed", speeds, "Lifetimes T in each second", act(self._set_speed))
        again = button("Restart from noise", "Grow a new crystal here", act(explorer.restart))
        return [
            column(self.presets, self.watch, style="pdsc-column pdsc-presets"),
            column(*self.sliders.values(), style="pdsc-column pdsc-sliders"),
            row(again, self.speed, style="pdsc-row pdsc-restart"),
        ]

    def _choose(self, name: str) -> None:
        if name != _OWN_SETUP:
            self.explorer.choose_preset(name)

    def _set_speed(self, speed: int) -> None:
        self.explorer.grip.forget()
        self.explorer.set_speed(speed)

    def _display(self) -> None:
        explorer = self.explorer
        self.sliders.display()
        self.presets.value = explorer.preset or _OWN_SETUP
        own = "Move the sliders at any time: the light carries on from where it is."
        self.watch.say(PRESETS[explorer.preset].watch if explorer.preset else own)
        self.speed.value = explorer.speed
