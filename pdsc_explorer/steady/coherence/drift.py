"""The adjoint mode ψ of a steady state, and the drift that a change of its cavity causes."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.model.cavity import PARAMETERS, Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.steady.linear.jacobian import Jacobian
from pdsc_explorer.steady.linear.response import Response
from pdsc_explorer.steady.linear.symmetry import find_symmetry, to_spectrum
from pdsc_explorer.steady.newton import System
from pdsc_explorer.steady.results import SteadyState


class Drift:
    """A small force f changes a state's drift d_c by ⟨ψ, f⟩, whether or not it is stable."""

    def __init__(self, steady: SteadyState) -> None:
        self._steady, spectrum = steady, to_spectrum(steady.state)
        self.symmetry = find_symmetry(spectrum)
        self.linear = Jacobian(steady.cavity, spectrum, steady.frame_delay)
        self.response = Response(self.linear, self.symmetry)

    def force(self, parameter: str) -> RealArray:
        """Return the derivative of (A_T, B_T) by a parameter, as a vector of `response`."""
        cavity = self._steady.cavity
        scale = max(abs(getattr(cavity, checks.choice("parameter", parameter, PARAMETERS))), 1.0)
        system = System(cavity, self.symmetry, {parameter: scale})
        vector = system.pack(self.linear.spectrum, self._steady.frame_delay)
        return system.slope(vector, parameter) / scale

    def sensitivity(self, parameter: str) -> float:
        """Return the derivative of d_c by a parameter."""
        return float(self.response.adjoint_mode @ self.force(parameter))

    def in_cavity(self, nearby: Cavity) -> float:
        """Return d_c in a slightly different cavity, to first order."""
        system = System(nearby, self.symmetry)
        rates = system.residual(system.pack(self.linear.spectrum, self._steady.frame_delay))
        return self._steady.frame_delay + float(self.response.adjoint_mode @ rates)

    def diffusion(self) -> float:
        """Return D: white noise σ makes the position's variance grow as D σ² T."""
        return float(np.sum(self.response.adjoint_mode[self.response.signal] ** 2))
