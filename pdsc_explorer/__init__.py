"""Explore parametrically driven soliton crystals."""

from pdsc_explorer.analysis.combs import comb
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.dynamics.schedules import Pulse, Schedule, ramp
from pdsc_explorer.dynamics.simulate import ResolutionWarning, resume, simulate
from pdsc_explorer.dynamics.simulation import Simulation
from pdsc_explorer.dynamics.starts import crystal, noise
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.state import State
from pdsc_explorer.model.version import __version__
