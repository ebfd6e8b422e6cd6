"""What a notebook cell calls to get a widget."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pdsc_explorer._support import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import AnyState, check_state

# `from pdsc_explorer import *` loads this file, so the widgets wait until they are called for.
if TYPE_CHECKING:
    from pdsc_explorer.apps.explorer.lesson import LiveRing
    from pdsc_explorer.apps.streaming.figure_view import FigureView
    from pdsc_explorer.apps.workbench import Workbench
    from pdsc_explorer.plots.axes import Axes


def explore(
    cavity: Cavity | None = None, start: AnyState | None = None, *, page: str = "explorer"
) -> "Workbench":
    """Return the live dashboard; as the last line of a notebook cell, it appears and runs.

    Args:
        cavity: The parameters; by default a steady state's own, or else the paper's.
        start: A `State` or a `SteadyState` to carry on from. Without one, a crystal grows from
            noise.
        page: The tab to open: "explorer", "atlas", "designer", "device" or "lessons". "pursuit" is
            the explorer with its pursuing pair, whatever the cavity.

    Returns:
        The widget. Its `to_run()` returns the latest frames as a `Run`. Its `close()` stops it, as
        does running the cell again.

    Raises:
        ValueError: If an argument is not allowed.
    """
    from pdsc_explorer.apps.cells import until_rerun
    from pdsc_explorer.apps.workbench import Workbench

    if start is not None:
        cavity = cavity or getattr(start, "cavity", None)  # a SteadyState has its own
        start = check_state("start", start)
    dashboard = Workbench(cavity, start, page)
    until_rerun(dashboard.close)
    return dashboard


def live_ring(
    cavity: Cavity, start: str = "noise", *, sliders: Sequence[str] = (), **setup: Any
) -> "LiveRing":
    """Return the explorer's ring for a lesson: running, to drag and to tap, with few controls.

    Args:
        cavity: The normalized parameters.
        start: "noise", or a phase pattern.
        sliders: Any of "drive", "detuning" and "walk_off".
        **setup: Any of `schedule`, `points`, `speed`, `units` and `device`.

    Returns:
        The widget, which runs while it is on the screen. Its `close()` stops it, as does running
        the cell again.

    Raises:
        ValueError: If an argument is not allowed.
    """
    from pdsc_explorer.apps.cells import until_rerun
    from pdsc_explorer.apps.explorer.lesson import LiveRing
    from pdsc_explorer.apps.setups import Setup

    names = [sliders] if isinstance(sliders, str) else list(sliders)
    for name in names:
        checks.choice("each of sliders", name, ("drive", "detuning", "walk_off"))
    ring = LiveRing(Setup(cavity=cavity, start=start, **setup), names)
    until_rerun(ring.close)
    return ring


def show(*figures: Any, columns: int = 2, height: int = 260) -> "FigureView":
    """Return a widget that shows bokeh figures in JupyterLab or voila, without the internet.

    Args:
        *figures: Bokeh figures, or lists of them.
        columns: The most figures in a row.
        height: Of a row, in pixels.

    Returns:
        The widget.

    Raises:
        ValueError: If an argument is not allowed.
    """
    from pdsc_explorer.apps.cells import until_rerun
    from pdsc_explorer.apps.streaming import figure_view
    from pdsc_explorer.apps.widgets.controls import close_all

    view = figure_view.show(*figures, columns=columns, height=height)
    until_rerun(lambda: close_all(view))
    return view


def plot(result: Any, cavity: Cavity | None = None, *, axes: "Axes | None" = None) -> "FigureView":
    """Return a result's usual pictures, to show in a notebook or give to `plots.save_figure`.

    Args:
        result: A run, state, steady state, stability result, branch, diagram, comb, pursuit, laser
            scan, spectrum, pattern match, orbit or branch of them, timing noise, resonance
            fit or sweep.
        cavity: For a result that does not know its own, such as a `State`.
        axes: The units of maps, profiles and combs; by default those of the result's device, if
            any.

    Returns:
        A widget, whose bokeh figures are in `figures`.

    Raises:
        ValueError: If the result has no usual pictures, or is given a second cavity.
    """
    from pdsc_explorer.plots.usual import usual_figures

    figures = usual_figures(result, cavity, axes)
    return show(figures, height=380 if len(figures) == 1 else 260)
