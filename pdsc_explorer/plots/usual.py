"""The usual pictures of each kind of result."""

import functools
import sys
from typing import Any

import numpy as np
from bokeh.models import Plot

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.combs import Comb
from pdsc_explorer.analysis.pursuit import Pursuit
from pdsc_explorer.analysis.resonances.dispersion_fit import ResonanceFit
from pdsc_explorer.analysis.spectra.matching import PatternMatch
from pdsc_explorer.analysis.spectra.trace import Spectrum
from pdsc_explorer.dynamics.laser_scan import LaserScan
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.dynamics.writing.attempts import Writing
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.boundaries import plot_folds
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.combs import CombPanel
from pdsc_explorer.plots.curves import parameter_label, plot_curves
from pdsc_explorer.plots.diagrams import plot_branches, plot_eigenvalues, plot_phase_diagram
from pdsc_explorer.plots.homogeneous import plot_homogeneous, plot_homogeneous_map
from pdsc_explorer.plots.laser_scans import plot_scan
from pdsc_explorer.plots.noise import plot_timing_noise
from pdsc_explorer.plots.orbits import plot_orbits, plot_period
from pdsc_explorer.plots.resonances import plot_resonance_fit
from pdsc_explorer.plots.results import plot_comb, plot_map, plot_profile, plot_pursuit
from pdsc_explorer.plots.sheets import plot_sheet
from pdsc_explorer.plots.spectra import plot_trace
from pdsc_explorer.plots.sweeps import plot_sweep
from pdsc_explorer.plots.theme import FIELD_COLOURS, FIELD_SYMBOLS, Figure
from pdsc_explorer.steady.bifurcations import BifurcationDiagram
from pdsc_explorer.steady.boundaries import EventCurve
from pdsc_explorer.steady.coherence.timing import TimingNoise
from pdsc_explorer.steady.homogeneous import HomogeneousDiagram, HomogeneousMap
from pdsc_explorer.steady.orbits.pursuit import PursuitCurve
from pdsc_explorer.steady.orbits.results import Orbit, OrbitBranch
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.results import Branch, SteadyState
from pdsc_explorer.steady.stability import Stability
from pdsc_explorer.steady.surveys import FoldDiagram, Profiles

_FIELDS = tuple(FIELD_SYMBOLS)


def usual_figures(
    result: Any, cavity: Cavity | None = None, axes: Axes | None = None
) -> list[Figure]:
    """Return the bokeh figures that `plot` shows."""
    if isinstance(result, Writing):
        result = result.run
    device = getattr(result, "device", None)
    if cavity is None:
        cavity = getattr(result, "cavity", None) or (device and device.cavity())
    elif hasattr(result, "cavity"):
        raise ValueError(
            f"cavity is only for a result without one, and a {type(result).__name__} has its own"
        )
    else:
        checks.instance("cavity", cavity, Cavity)
    if axes is None:
        axes = Axes(device.scales(cavity)) if device and cavity else NORMALIZED
    checks.instance("axes", axes, Axes)

    match result:
        case Run():
            maps = [plot_map(result, field, axes=axes) for field in _FIELDS]
            return maps + _of_state(result.final, result.final_cavity, axes)
        case LaserScan():
            return plot_scan(result)
        case SteadyState():
            return _of_state(result.state, cavity, axes)
        case State():
            return _of_state(result, cavity, axes)
        case Comb():
            panels = [CombPanel(field) for field in _FIELDS]
            for panel in panels:
                panel.show(result, axes)
            return [caption(panel.figure, cavity) for panel in panels]
        case Spectrum() | PatternMatch():
            return [plot_trace(result)]
        case Stability():
            return [caption(plot_eigenvalues(result), cavity)]
        case Branch() | BifurcationDiagram():
            return [plot_branches(result, f"{field}_peaks") for field in _FIELDS]
        case TimingNoise():
            return plot_timing_noise(result)
        case Orbit():
            return plot_period(result, axes)
        case OrbitBranch() | PursuitCurve():
            return plot_orbits(result)
        case PhaseDiagram():
            return [plot_phase_diagram(result)]
        case FoldDiagram():
            return [plot_folds(result)]
        case EventCurve():
            x_label, y_label = map(parameter_label, result.parameters)
            curve = {result.kind: (result.values[0], result.values[1])}
            figure = plot_curves(f"{result.kind.capitalize()} points", x_label, y_label, curve)
            return [caption(figure, result.cavity, varied=result.parameters)]
        case HomogeneousDiagram():
            return [plot_homogeneous(result, field) for field in _FIELDS]
        case HomogeneousMap():
            return [plot_homogeneous_map(result)]
        case Profiles():
            parts = "amplitude", "phase"
            return [plot_sheet(result, field, part) for part in parts for field in _FIELDS]
        case Pursuit():
            return [caption(figure, cavity) for figure in plot_pursuit(result)]
        case ResonanceFit():
            return plot_resonance_fit(result)
    # Whoever has a sweep has loaded xarray, and nobody else need wait for it.
    if "xarray" in sys.modules and isinstance(result, sys.modules["xarray"].Dataset):
        return plot_sweep(result)
    raise ValueError(
        "result must be a run, state, steady state, stability result, branch, diagram, comb, "
        "spectrum, match, pursuit, orbit, timing noise, fit or sweep, "
        f"not a {type(result).__name__}"
    )


def _of_state(state: State, cavity: Cavity | None, axes: Axes) -> list[Figure]:
    profile = functools.partial(plot_profile, cavity, axes=axes) if cavity else _plot_without_cavity
    combs = [plot_comb(state, field, axes=axes, cavity=cavity) for field in _FIELDS]
    return [profile(state, field) for field in _FIELDS] + combs


def _plot_without_cavity(state: State, field: str) -> Figure:
    """Draw a field against the share of the round trip, since a state does not know its length."""
    shares = np.arange(state.points) / state.points - 0.5
    heights = np.abs(getattr(state, field))
    labels = field.capitalize(), "share of the round trip, t / L", NORMALIZED.height_label(field)
    ranges: dict[str, Any] = {"x_range": (-0.5, 0.5), "y_range": (0, 1.1 * heights.max() or 1)}
    figure = plot_curves(*labels, {field: (shares, heights)}, **ranges)
    figure.renderers[0].glyph.line_color = FIELD_COLOURS[field]
    return caption(figure, title="")


def figures_in(given: Any) -> list[Figure]:
    """Return the figures in a figure, a view, a result, or a list of any of these."""
    if isinstance(given, Plot):
        return [given]
    if isinstance(given, list | tuple):
        if not given:
            raise ValueError("give at least one figure or result")
        return [figure for each in given for figure in figures_in(each)]
    return list(given.figures) if hasattr(given, "figures") else usual_figures(given)
