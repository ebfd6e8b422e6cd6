"""The explorer's (P, δ) map, with a mark for where the run is."""

from pdsc_explorer._support.wording import significant
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.guide import Guide
from pdsc_explorer.apps.streaming.figure_view import FigureView, Tap
from pdsc_explorer.apps.widgets.controls import Text, column, reveal
from pdsc_explorer.model.units.examples import ALN_RING
from pdsc_explorer.plots.regimes import RegimePanel
from pdsc_explorer.steady.phases import PhaseDiagram


class Locator:
    """Tapping the map goes there."""

    def __init__(self, explorer: Explorer, guide: Guide) -> None:
        self._explorer, self._guide = explorer, guide
        self._panel = RegimePanel("Tap a number for that many pulses", name="locator")
        self._panel.figure.toolbar_location = None
        self._panel.figure.toolbar.active_drag = None
        self.view = FigureView([self._panel.figure], explorer.dispatcher.lock, columns=1)
        self.view.on_tap(self._panel.figure, explorer.action(self._go))
        self.caveat = Text("", "pdsc-warning")
        self.widget = column(self.view, self.caveat, style="pdsc-locator")
        self._drawn: object = None
        self._display()
        explorer.listeners.append(self._display)

    @property
    def diagram(self) -> PhaseDiagram:
        """The diagram on the screen."""
        return self._guide.diagram

    def show(self, diagram: PhaseDiagram) -> None:
        """Use another diagram, except in the paper's cavity if it is not of that."""
        self._guide.diagrams[1:] = [diagram]
        self._display()

    def _go(self, tap: Tap) -> None:
        drive, detuning = self._panel.parameters_at(tap.x, tap.y)
        self._guide.go_to(significant(drive, 3), round(detuning, 2))

    def _display(self) -> None:
        cavity, ring, diagram = self._explorer.cavity, self._explorer.ring, self.diagram
        drawn = (diagram, ring and (ring.to_lab("drive", 1), ring.to_lab("detuning", 1)))
        if drawn != self._drawn:
            self._drawn = drawn
            self._panel.show(diagram, self._guide.regimes, device=ring)
        shift = self._guide.heat_shift
        on_map = self._panel.mark(cavity.drive, cavity.detuning - shift)
        own = self._explorer.device != ALN_RING
        remedy = "Your device computes this ring's" if own else "The Atlas can recompute it"
        if shift:
            remedy = "It has no heating, so the circle is at δ − θ"
        caveats = [] if diagram.matches(cavity) else [f"This map is of another cavity. {remedy}."]
        if not on_map:
            caveats.append("The run is beyond the edge.")
        self.caveat.say(" ".join(caveats))
        reveal(self.caveat, bool(caveats))
        self.view.flush()
