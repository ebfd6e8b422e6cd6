"""What a notebook cell calls to get a widget."""

from typing import TYPE_CHECKING, Any

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State

# `from pdsc_explorer import *` loads this file, so the widgets wait until they are called for.
if TYPE_CHECKING:
    from pdsc_explorer.apps.streaming.figure_view import FigureView
    from pdsc_explorer.apps.workbench import Workbench


def explore(
    cavity: Cavity | None = None, start: State | None = None, *, page: str = "explorer"
) -> "Workbench":
    """Return the live dashboard; as the last line of a notebook cell, it appears and runs.

    It grows a crystal from noise in `cavity`, or carries on from `start`. `page` is the tab to
    open: "explorer", "atlas", "pursuit", "designer", "device" or "lessons".
    """
    from pdsc_explorer.apps.cells import until_rerun
    from pdsc_explorer.apps.workbench import Workbench

    dashboard = Workbench(cavity, start, page)
    until_rerun(dashboard.close)
    return dashboard


def show(*figures: Any, columns: int = 2, height: int = 260) -> "FigureView":
    """Return a widget that shows bokeh figures in JupyterLab or voila, without the internet."""
    from pdsc_explorer.apps.cells import until_rerun
    from pdsc_explorer.apps.streaming import figure_view
    from pdsc_explorer.apps.widgets.controls import close_all

    view = figure_view.show(*figures, columns=columns, height=height)
    until_rerun(lambda: close_all(view))
    return view
