"""The atlas: bifurcation and phase diagrams, and the steady state at any point of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

from pdsc_explorer.analysis.combs import comb
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.apps.atlas.recomputing import Recomputing
from pdsc_explorer.apps.streaming.figure_view import FigureView, Tap
from pdsc_explorer.apps.widgets.controls import (
    Text,
    button,
    column,
    dropdown,
    number_box,
    reveal,
    row,
    watched,
)
from pdsc_explorer.apps.widgets.downloads import DownloadMenu
from pdsc_explorer.apps.widgets.folds import folded
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.files.archive import save
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.plots.combs import CombPanel
from pdsc_explorer.plots.diagrams import (
    QUANTITIES,
    BranchPanel,
    EigenvaluePanel,
    PhasePanel,
    QuietMarks,
    curve_name,
)
from pdsc_explorer.plots.orbits import OrbitLines
from pdsc_explorer.plots.profiles import ProfilePanel
from pdsc_explorer.steady.atlas import shipped_atlas, shipped_pursuit
from pdsc_explorer.steady.bifurcations import BifurcationDiagram, Curve
from pdsc_explorer.steady.coherence.quiet import QuietPoint
from pdsc_explorer.steady.crystals import nearest_stable_crystal, steady_state
from pdsc_explorer.steady.orbits.pursuit import PursuitCurve
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.results import SteadyState
from pdsc_explorer.steady.stability import stability

_CAVITY_BOXES = {"detuning": "For δ", "walk_off": "d", "chi2": "g"}
_MARK_RADIUS = 0.01  # of the diagram's height
_PURSUIT_SPEED = 80


class AtlasPage:
    """Shows the shipped diagrams at once, and recomputes them for the explorer's cavity."""

    def __init__(self, shell: Shell) -> None:
        self._shell, self._dispatcher = shell, shell.dispatcher
        self._branches, self._phases, self._eigenvalues = (
            BranchPanel(),
            PhasePanel(),
            EigenvaluePanel(),
        )
        self._quiet = QuietMarks(self._branches.figure)
        self._orbits = OrbitLines(self._branches.figure, {True: "pursuit: tap to run"})
        self._profiles = [ProfilePanel(field) for field in FIELDS]
        self._combs = [CombPanel(field) for field in FIELDS]
        panels: list[Any] = [
            self._branches,
            self._phases,
            *self._profiles,
            *self._combs,
            self._eigenvalues,
        ]
        figures = [panel.figure for panel in panels]
        self.view = FigureView(
            figures, shell.dispatcher.lock, arrangement="diagrams", row_height=215
        )
        self.view.on_tap(self._branches.figure, self._action(self.tap_branches))
        self.view.on_tap(self._phases.figure, self._action(self.tap_phases))
        self._recomputing = Recomputing(shell.dispatcher, self._show_diagram, self._refresh)
        self.job = self._recomputing.job
        self.status, self.caveat = Text("", "pdsc-status"), Text("", "pdsc-warning")
        self.widget = column(
            *self._controls(), self.view, folded(shell.dispatcher.guarded, Save=self._downloads)
        )
        self._last_tap: tuple[tuple[int, ...], int] = (), 0  # the counts there, and the one shown
        self.phases, self.bifurcations = shipped_atlas().phases, shipped_atlas().bifurcations
        self._phases.show(self.phases)
        self._show_bifurcations(self.bifurcations)

    def set_visible(self, visible: bool) -> None:
        """Check the diagrams against the explorer's cavity."""
        self._refresh()

    def close(self) -> None:
        """Stop any computation."""
        self.job.stop()

    def _action(self, change: Any) -> Any:
        return self._dispatcher.guarded(change, then=self._refresh)

    def _controls(self) -> list[Any]:
        act, explorer = self._action, self._shell.explorer
        options = {label: name for name, label in QUANTITIES.items()}
        self._quantity = dropdown("Draw", options, "The diagram's vertical axis", act(self._redraw))
        self._curve = dropdown(
            "Branch", [], "Choose a state without tapping", act(self._choose_curve)
        )
        self._point = widgets.IntSlider(description="Point", continuous_update=False, readout=False)
        self._point.layout.width = "190px"
        watched(self._point, act(lambda index: self.select_point(self._curve.value, index)))
        self._boxes = {
            name: number_box(
                label, 0, act(lambda value, name=name: explorer.change(**{name: value}))
            )
            for name, label in _CAVITY_BOXES.items()
        }
        run = button("Run from here", "Hand this state to the live explorer", act(self.run))
        run.button_style = "primary"
        self._recompute = button(
            "Recompute", "Compute the diagrams for the explorer's cavity", act(self.recompute)
        )
        return [
            row(
                self._quantity,
                self._curve,
                self._point,
                *self._boxes.values(),
                self._recompute,
                self._recomputing.progress.widget,
                style="pdsc-row pdsc-tools",
            ),
            self.caveat,
            row(run, self.status),
        ]

    def _downloads(self) -> Any:
        menu = DownloadMenu(self._shell.browser, self._dispatcher)
        menu.add_file("This state", "steady.npz", lambda file: save(self.steady, file))
        menu.add_pictures(self.view, lambda: self.steady.cavity)
        return menu.widget

    def _refresh(self) -> None:
        cavity = self._shell.explorer.intended_cavity
        caveat = self._recomputing.caveat(self._diagrams(), cavity)
        self.caveat.say(caveat)
        reveal(self.caveat, bool(caveat))
        self._branches.flag_as_foreign(not self.bifurcations.matches(cavity))
        self._phases.flag_as_foreign(not self.phases.matches(cavity))
        self._recompute.disabled = self._recomputing.under_way
        for name, box in self._boxes.items():
            self._dispatcher.quietly(partial(setattr, box, "value", getattr(cavity, name)))
        self.view.flush()

    def _diagrams(self) -> dict[str, Any]:
        return {"bifurcation diagram": self.bifurcations, "phase diagram": self.phases}

    def recompute(self) -> None:
        """Compute, in the background, whichever diagram does not match the explorer's cavity."""
        self._recomputing.start(self._diagrams(), self._shell.explorer.intended_cavity)

    def _show_diagram(self, diagram: BifurcationDiagram | PhaseDiagram) -> None:
        if isinstance(diagram, PhaseDiagram):
            self._show_phases(diagram)
        else:
            self._show_bifurcations(diagram)

    def _show_phases(self, diagram: PhaseDiagram) -> None:
        self.phases = diagram
        self._phases.show(diagram)
        self._mark()
        if not self._recomputing.under_way:
            self._shell.show_regions(diagram)

    def _show_bifurcations(self, diagram: BifurcationDiagram) -> None:
        before, self.bifurcations = self.bifurcations, diagram
        self._draw_branches()
        self._branches.mark()
        labels = [curve.label for curve in diagram.curves]
        options = [(_described(curve), curve.label) for curve in diagram.curves]
        chosen = self._curve.value
        self._dispatcher.quietly(lambda: setattr(self._curve, "options", options))
        if chosen in labels and diagram.matches(before.cavity):  # It has only gained curves.
            self._dispatcher.quietly(lambda: setattr(self._curve, "value", chosen))
            self._mark()
        elif labels:
            self._choose_curve("(iii)" if "(iii)" in labels else labels[0])

    def _redraw(self, quantity: str) -> None:
        self._draw_branches()
        self._mark()

    def _draw_branches(self) -> None:
        self._branches.show(self.bifurcations, self._quantity.value)
        self._quiet.show(self.bifurcations, self._quantity.value)
        self._orbits.show(self._pursuit())

    def _pursuit(self) -> PursuitCurve | None:
        """Return the orbits to draw. They take minutes to follow, so only the paper's are."""
        pursuit = shipped_pursuit()
        applies = self.bifurcations.matches(pursuit.cavity)
        return pursuit if applies and self._quantity.value == "signal_peaks" else None

    def _choose_curve(self, label: str) -> None:
        curve = self.bifurcations.curve(label)
        choices = np.flatnonzero(curve.stable if curve.stable.any() else ~curve.stable)
        self.select_point(label, int(choices[len(choices) // 2]))

    def select_point(self, label: str, index: int) -> None:
        """Show the state at one point of one branch."""
        curve = self.bifurcations.curve(label)

        def display() -> None:
            self._curve.value, self._point.max, self._point.value = (
                label,
                len(curve.drives) - 1,
                index,
            )

        self._dispatcher.quietly(display)
        self._show_state(curve.steady(index), f"Branch {_described(curve)}:")

    def tap_branches(self, tap: Tap) -> None:
        """Show the state nearest a tap on the bifurcation diagram, or run the orbit there."""
        quantity = self._quantity.value
        targets: list[tuple[float, Callable[[], None]]] = []

        def offer(drives: Any, heights: Any, act: Callable[[int], None], bonus: float = 0) -> None:
            distances = np.hypot(2 * (drives - tap.x) / tap.x_span, (heights - tap.y) / tap.y_span)
            targets.append((distances.min() - bonus, partial(act, int(distances.argmin()))))

        for curve in self.bifurcations.curves:
            offer(curve.drives, getattr(curve, quantity), partial(self.select_point, curve.label))
            for point in curve.quiet_points:
                place = np.array([[point.drive], [getattr(point, quantity.removesuffix("s"))]])
                offer(place[0], place[1], partial(self._show_quiet, curve, point), _MARK_RADIUS)
        if pursuit := self._pursuit():
            # Where its lines still lie on the steady pair's, a tap means the pair.
            for peaks in pursuit.least_peaks, pursuit.greatest_peaks:
                offer(pursuit.values, peaks, self.run_pursuit, -_MARK_RADIUS)
        if targets:
            min(targets, key=lambda target: target[0])[1]()

    def _show_quiet(self, curve: Curve, point: QuietPoint, _: int) -> None:
        misses = np.hypot(curve.drives - point.drive, curve.signal_peaks - point.signal_peak)
        self.select_point(curve.label, int(misses.argmin()))
        steady = steady_state(self.steady.cavity.replace(drive=point.drive), self.steady)
        self._show_state(steady, f"Quiet point of {_described(curve)}:")
        self._dispatcher.notice.tell(
            "Here ∂d_c/∂P = 0, so a slow change of power leaves the repetition rate alone."
        )

    def run_pursuit(self, index: int) -> None:
        """Hand one orbit of the pursuit to the live explorer."""
        pursuit = shipped_pursuit()
        self._shell.run_from(*pursuit.start(index), _PURSUIT_SPEED)
        self._dispatcher.notice.tell(
            f"The pursuit at P = {pursuit.values[index]:.4f}, whose period is "
            f"T = {pursuit.periods[index]:.0f}, is {'' if pursuit.stable[index] else 'not '}stable."
        )

    def tap_phases(self, tap: Tap) -> None:
        """Show the crystal at a tap on the phase diagram; where two overlap, each in turn."""
        drive, detuning = round(max(tap.x, 0), 3), round(tap.y, 3)
        counts = self.phases.counts_at(drive, detuning)
        if not counts:
            raise ValueError(
                f"The map shows no stable crystal at P = {drive:g}, δ = {detuning:g}. "
                "Tap a coloured region."
            )
        last_counts, last = self._last_tap
        count = next((n for n in counts if n > last and counts == last_counts), counts[0])
        self._last_tap = counts, count
        cavity = self.phases.cavity.replace(drive=drive, detuning=detuning)
        steady = nearest_stable_crystal(cavity, "P" * count)
        self._show_state(steady or steady_state(cavity, "P" * count), f"N = {count}:")
        news = []
        if steady is None or steady.cavity != cavity:
            news.append(
                f"The map is interpolated between its rows, and N = {count} was not found stable "
                f"at P = {drive:g} itself."
            )
        if others := " or ".join(str(n) for n in counts if n != count):
            news.append(f"The map has N = {others} here too. Tap again to see it.")
        if news:
            self._dispatcher.notice.tell(" ".join(news))

    def _show_state(self, steady: SteadyState, name: str) -> None:
        modes = stability(steady)
        self.steady, cavity, state = steady, steady.cavity, steady.state
        found, lines = find_solitons(cavity, state), comb(state)
        for profile, teeth in zip(self._profiles, self._combs, strict=True):
            marks = found if profile.field == "signal" else None
            profile.show(
                getattr(state, profile.field), cavity.round_trip, part="real part", solitons=marks
            )
            teeth.show(lines)
        self._eigenvalues.show(modes)
        self._mark()
        leading = modes.eigenvalues[0]
        facts = [
            f"P = {cavity.drive:.4f}, δ = {cavity.detuning:g}",
            f"max|A| = {steady.signal_peak:.4f}",
            f"max|B| = {steady.pump_peak:.5f}",
            f"d_c = {steady.frame_delay:.5f}",
            f"leading λ = {leading.real:.4g}"
            + (f" ± {abs(leading.imag):.4g}i" if abs(leading.imag) > 1e-9 else ""),
            f"residual {steady.residual:.0e}",
        ]
        self.status.say(" · ".join(facts), f"{name} {modes.outcome}")
        self._dispatcher.notice.clear()

    def _mark(self) -> None:
        steady, cavity = self.steady, self.steady.cavity
        height = getattr(steady, self._quantity.value.removesuffix("s"))
        self._branches.mark(*(cavity.drive, height) * self.bifurcations.matches(cavity))
        self._phases.mark(*(cavity.drive, cavity.detuning) * self.phases.matches(cavity))

    def run(self) -> None:
        """Hand the chosen state to the live explorer."""
        self._shell.run_from(self.steady.cavity, self.steady.state)


def _described(curve: Any) -> str:
    return f"{curve_name(curve)} with side peaks" if curve.side_peaks else curve_name(curve)
