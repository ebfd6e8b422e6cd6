"""Explore parametrically driven soliton crystals.

The model is that of Y. Sun et al., "Parametrically driven Kerr temporal soliton crystals",
arXiv:2504.04788.
"""

from typing import TYPE_CHECKING, Any

from pdsc_explorer.analysis.combs import comb
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.schedules import Pulse, Schedule, ramp
from pdsc_explorer.dynamics.simulate import ResolutionWarning, resume, simulate
from pdsc_explorer.dynamics.simulation import Simulation
from pdsc_explorer.dynamics.starts import crystal, noise
from pdsc_explorer.dynamics.sweep import sweep
from pdsc_explorer.files.archive import load, save
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units import Device
from pdsc_explorer.model.version import __version__
from pdsc_explorer.steady.continuation import follow_branch
from pdsc_explorer.steady.newton import steady_state
from pdsc_explorer.steady.stability import stability

if TYPE_CHECKING:
    from pdsc_explorer.apps.streaming.figure_view import FigureView
    from pdsc_explorer.apps.workbench import Workbench

__all__ = [
    "Cavity",
    "Device",
    "Pulse",
    "ResolutionWarning",
    "Schedule",
    "Simulation",
    "State",
    "__version__",
    "comb",
    "crystal",
    "explore",
    "find_solitons",
    "follow_branch",
    "load",
    "noise",
    "ramp",
    "resume",
    "save",
    "show",
    "simulate",
    "stability",
    "steady_state",
    "sweep",
]


def explore(
    cavity: Cavity | None = None, start: State | None = None, *, page: str = "explorer"
) -> "Workbench":
    """Return the live dashboard; as the last line of a notebook cell, it appears and runs.

    It grows a crystal from noise in `cavity`, or carries on from `start`. `page` is the tab to
    open: "explorer", "atlas", "pursuit", "designer", "device" or "lessons".
    """
    from pdsc_explorer.apps import workbench

    return workbench.explore(cavity, start, page)


def show(*figures: Any, columns: int = 2, height: int = 260) -> "FigureView":
    """Return a widget that shows bokeh figures in JupyterLab or voila, without the internet."""
    from pdsc_explorer.apps.streaming import figure_view

    return figure_view.show(*figures, columns=columns, height=height)
