"""How a measured quantity of a steady state responds to any small force, by the adjoint method.

A force f exp(iωT) changes the quantity ⟨c, u⟩ by ⟨y, f⟩ exp(iωT), where (iω − Jᵀ) y = c. So one
solve serves every force. Jᵀ is singular, since a shift φ = ∂t u costs nothing. Its null vector ψ,
scaled so that ⟨ψ, φ⟩ = 1, is the adjoint mode. As ω falls, iωy tends to ⟨c, φ⟩ ψ, so that is the
unknown, and ⟨φ, iωy⟩ = ⟨c, φ⟩ is an equation that keeps the system regular.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.steady.linear.jacobian import Jacobian
from pdsc_explorer.steady.linear.krylov import Operator, gmres, strongly_coupled
from pdsc_explorer.steady.linear.symmetry import Symmetry
from pdsc_explorer.steady.results import ConvergenceError

_TOLERANCE, _LARGEST_RESIDUAL = 1e-9, 1e-5  # what GMRES aims for, and what it must reach


class Response:
    """The adjoint problem in one Bloch sector and its conjugate.

    A vector holds the real and imaginary parts of their modes. Its entries are themselves complex
    where they are the amplitudes of an oscillation in slow time.
    """

    def __init__(self, linear: Jacobian, symmetry: Symmetry, sector: int = 0) -> None:
        self._linear, self._heating = linear, linear.heating if sector == 0 else None
        self._modes = modes = symmetry.sector(sector) | symmetry.sector(-sector)
        self.signal = slice(2 * int(modes[0].sum()))  #: the signal's part of a vector
        self._shift = self.vector(1j * linear.q * linear.spectrum) if sector == 0 else None
        strong = strongly_coupled(linear, modes)
        self._strong = np.flatnonzero(np.repeat(strong[modes], 2))
        self._block = linear.real_matrix(strong, strong).T

    def vector(self, spectrum: ComplexArray) -> RealArray:
        """Return the sector's share of a spectrum."""
        return spectrum[self._modes].view(float)

    @cached_property
    def adjoint_mode(self) -> RealArray:
        """ψ, which only sector 0 has."""
        return self._solve(0.0, np.zeros(2 * self._modes.sum()), 1.0).real

    def of_rate(self, probe: ComplexArray, frequency: float) -> ComplexArray:
        """Return iωy, the response of the rate of change of ⟨probe, u⟩. It is finite at ω = 0."""
        target = self.vector(probe)
        along_shift = 0.0 if self._shift is None else float(target @ self._shift)
        return self._solve(frequency, 1j * frequency * target, along_shift)

    def _solve(self, frequency: float, target: NDArray[Any], along_shift: float) -> ComplexArray:
        """Solve (iω − Jᵀ) y + α φ = target and ⟨φ, y⟩ = `along_shift`, for y and a spare α."""
        border = np.zeros(len(target)) if self._shift is None else self._shift
        corner = float(self._shift is None)
        right = np.append(target, along_shift).astype(complex).view(float)
        if not right.any():
            return np.zeros(len(target), complex)

        def apply(unknowns: RealArray) -> RealArray:
            y, spare = unknowns.view(complex)[:-1], unknowns.view(complex)[-1]
            rates = 1j * frequency * y - self._transposed(y, frequency) + spare * border
            return np.append(rates, border @ y + corner * spare).view(float)

        solution = gmres(apply, self._preconditioner(frequency, border, corner), right, _TOLERANCE)
        if np.linalg.norm(apply(solution) - right) > _LARGEST_RESIDUAL * np.linalg.norm(right):
            raise ConvergenceError(f"the response at ω = {frequency:.3g} could not be solved")
        return solution.view(complex)[:-1]

    def _transposed(self, y: ComplexArray, frequency: float) -> ComplexArray:
        """Return Jᵀ y, in which θ lags the heat as it does at this frequency."""
        spectra = np.zeros((2, *self._modes.shape), complex)
        spectra[:, self._modes] = _as_modes(y)
        result = _as_vector(self._linear.apply_adjoint(spectra)[:, self._modes])
        if self._heating:
            lag = 1 + 1j * frequency * self._linear.cavity.thermal_time
            result += (
                self.vector(self._heating.source) * (self.vector(self._heating.pull) @ y) / lag
            )
        return result

    def _preconditioner(self, frequency: float, border: RealArray, corner: float) -> Operator:
        """Solve the strongly coupled modes and the border by LU, and each other mode alone."""
        edge, indices = border[self._strong], np.append(self._strong, len(border))
        diagonal = 1j * frequency * np.eye(len(edge)) if frequency else 0.0
        factors = linalg.lu_factor(
            np.block([[diagonal - self._block, edge[:, None]], [edge, corner]]), check_finite=False
        )
        rates = self._linear.symbol[self._modes].conj()

        def precondition(target: RealArray) -> RealArray:
            entries = target.view(complex)
            real, imaginary = _as_modes(entries[:-1])
            # A mode's two senses of rotation meet the oscillation at ±ω.
            first = (real + 1j * imaginary) / (1j * frequency - rates)
            second = (real - 1j * imaginary) / (-1j * frequency - rates)
            result = np.append(
                _as_vector(np.stack([first + second, -1j * (first - second)])) / 2, 0
            )
            strong = entries[indices] if frequency else entries[indices].real
            result[indices] = linalg.lu_solve(factors, strong, check_finite=False)
            return result.view(float)

        return precondition


def _as_modes(vector: ComplexArray) -> ComplexArray:
    """Return the modes of a vector's real part, and those of its imaginary part."""
    return np.stack([vector.real, vector.imag]).view(complex)


def _as_vector(modes: ComplexArray) -> ComplexArray:
    real, imaginary = np.ascontiguousarray(modes).view(float)
    return real + 1j * imaginary
