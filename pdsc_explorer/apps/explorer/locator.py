"""The explorer's small (P, δ) map, with a mark for where the run is."""

import numpy as np

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.streaming.figure_view import FigureView, Tap
from pdsc_explorer.apps.widgets.controls import Text, column, reveal
from pdsc_explorer.plots.diagrams import PhasePanel
from pdsc_explorer.steady.atlas import DATA, read_part
from pdsc_explorer.steady.phases import PhaseDiagram


class Locator:
    """Tapping the map moves the sliders."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._panel = PhasePanel(
            "Where N solitons are stable. Tap to go", name="locator", min_border_left=0
        )
        self._panel.figure.toolbar_location = None
        self._panel.figure.toolbar.active_drag = None
        self.view = FigureView([self._panel.figure], explorer.desk.lock, columns=1, row_height=232)
        self.view.on_tap(self._panel.figure, explorer.action(self._go))
        self.caveat = Text(
            "This map is of another cavity. The Atlas can recompute it.", "pdsc-warning"
        )
        self.widget = column(self.view, self.caveat)
        self.show(read_part(DATA, "phases"))
        explorer.listeners.append(self._display)

    def show(self, diagram: PhaseDiagram) -> None:
        """Use another diagram."""
        self.diagram = diagram
        self._panel.show(diagram)
        self._display()

    def _go(self, tap: Tap) -> None:
        self._explorer.change(drive=round(max(tap.x, 0), 2), detuning=round(tap.y, 2))

    def _display(self) -> None:
        cavity, x, y = self._explorer.cavity, self._panel.figure.x_range, self._panel.figure.y_range
        # Off the map, the mark waits at its edge.
        self._panel.mark(
            np.clip(cavity.drive, x.start, x.end), np.clip(cavity.detuning, y.start, y.end)
        )
        reveal(self.caveat, not self.diagram.matches(cavity))
        self.view.flush()
