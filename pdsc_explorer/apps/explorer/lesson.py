"""The live ring for a notebook, with only the controls that a lesson needs."""

import dataclasses
from collections.abc import Sequence

import ipywidgets as widgets

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.sliders import Sliders
from pdsc_explorer.apps.explorer.status import Status
from pdsc_explorer.apps.explorer.touch import Touch
from pdsc_explorer.apps.explorer.transport import Transport
from pdsc_explorer.apps.setups import Setup
from pdsc_explorer.apps.widgets.browser import Styles
from pdsc_explorer.apps.widgets.controls import button, close_all, row
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher


class LiveRing(widgets.VBox):
    """The ring beside both fields' build-up. It runs only while it is on the screen."""

    def __init__(self, setup: Setup, sliders: Sequence[str]) -> None:
        dispatcher = Dispatcher()
        self.explorer = explorer = Explorer(dispatcher, setup, detailed=False)
        touch, transport, every = Touch(explorer), Transport(explorer), Sliders(explorer)
        status = Status(explorer, touch, tells_threshold=False)  # a lesson may ask for it
        explorer.listeners.append(every.display)
        again = button("Start again", "Go back to T = 0", explorer.action(self._start_again))
        controls = [*(every[name] for name in sliders), touch.toggles, again, transport.playing]
        stage = widgets.Box(
            [
                row(status.headline, status.warning, style="pdsc-head"),
                explorer.pictures.view,
                status.ring_note,
                row(*controls, style="pdsc-controls"),
            ],
            _dom_classes=["pdsc-stage", "pdsc-lesson"],
        )
        super().__init__([Styles(), dispatcher.notice, stage], _dom_classes=["pdsc-app"])
        self._setup, self._hidden = setup, [status.comb_note, transport.past, *every.values()]
        explorer.refresh()

    def _start_again(self) -> None:
        explorer = self.explorer
        # The sliders keep their places, so that one start can be tried in several cavities.
        explorer.begin(dataclasses.replace(self._setup, cavity=explorer.intended_cavity))

    def close(self) -> None:
        """Stop the run and free every widget."""
        hidden, self._hidden = getattr(self, "_hidden", []), []
        if hidden:
            self.explorer.close()
            for part in [*self.children, *hidden]:
                close_all(part)
            self.layout.close()
        super().close()

    def __repr__(self) -> str:
        return "Run this cell to see the live ring."
