"""The linearised equations on the whole ring, in the form that SciPy's solvers take."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from pdsc_explorer._support import checks
from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.model.state import AnyState, State, check_state
from pdsc_explorer.steady.linear.jacobian import Jacobian
from pdsc_explorer.steady.linear.symmetry import to_fields, to_spectrum
from pdsc_explorer.steady.results import SteadyState


class Linearisation(LinearOperator):
    """The Jacobian of a steady state, as a SciPy `LinearOperator`: a small change has u_T = J u.

    A vector is real. It holds Re A, Im A, Re B and Im B on the grid, one after another, and then θ
    if the cavity is heated. The frame drifts with the state. `J.T` is the adjoint, and a complex
    vector, such as an eigenvector, is taken as two real ones. No matrix is formed.

    Args:
        steady: The state to linearise about.

    Attributes:
        translation: ∂t of the state: the vector of a shift in fast time, which J takes to zero.

    Raises:
        ValueError: If it is not a `SteadyState`.

    Examples:
        >>> from pdsc_explorer import Cavity, steady_state
        >>> jacobian = Linearisation(steady_state(Cavity(), "PN"))
        >>> jacobian.shape, bool(np.abs(jacobian @ jacobian.translation).max() < 1e-4)
        ((2048, 2048), True)
    """

    def __init__(self, steady: SteadyState) -> None:
        spectrum = to_spectrum(checks.instance("steady", steady, SteadyState).state)
        self._linear = linear = Jacobian(steady.cavity, spectrum, steady.frame_delay)
        self._points, self._thermal_time = steady.state.points, steady.cavity.thermal_time
        size = 4 * self._points + steady.cavity.heated
        super().__init__(float, (size, size))
        self.translation = self._vector(to_fields(1j * linear.q * spectrum), 0.0)

    def to_vector(self, change: AnyState) -> RealArray:
        """Return the vector of a change of the fields, such as one of `Stability.modes`.

        Args:
            change: A `State` on the steady state's grid.

        Returns:
            The real vector.

        Raises:
            ValueError: If it has another number of points.
        """
        change = check_state("change", change)
        if change.points != self._points:
            raise ValueError(f"change must have {self._points} points, not {change.points}")
        return self._vector(np.stack([change.signal, change.pump]), change.theta)

    def to_state(self, vector: ArrayLike) -> State:
        """Return the change of the fields that a vector stands for.

        Args:
            vector: A real vector. Of an eigenvector, give the real or the imaginary part.

        Returns:
            The change, as a `State`.

        Raises:
            ValueError: If it is complex, or has another length.
        """
        vector = np.asarray(vector)
        if vector.shape != self.shape[:1] or np.iscomplexobj(vector):
            raise ValueError(
                f"vector must be real and of shape {self.shape[:1]}, not {vector.dtype} and "
                f"{vector.shape}"
            )
        (signal, pump), theta = self._parts(vector)
        return State(signal=signal, pump=pump, theta=theta)

    def _vector(self, fields: ComplexArray, theta: float) -> RealArray:
        return np.append(np.stack([fields.real, fields.imag], axis=1), theta)[: self.shape[0]]

    def _parts(self, vector: RealArray) -> tuple[ComplexArray, float]:
        parts = vector[: 4 * self._points].astype(float).reshape(2, 2, -1)
        return parts[:, 0] + 1j * parts[:, 1], float(vector[-1]) if self._linear.heating else 0.0

    def _matvec(self, vector: NDArray[Any]) -> NDArray[Any]:
        return _by_parts(self._forward, vector)

    def _rmatvec(self, vector: NDArray[Any]) -> NDArray[Any]:
        return _by_parts(self._backward, vector)

    def _forward(self, vector: RealArray) -> RealArray:
        fields, theta = self._parts(vector)
        change = fft.fft(fields, norm="forward")
        rates, warming = self._linear.apply(change), 0.0
        if heating := self._linear.heating:
            rates += theta * heating.pull
            warming = (np.vdot(heating.source, change).real - theta) / self._thermal_time
        return self._vector(to_fields(rates), warming)

    def _backward(self, vector: RealArray) -> RealArray:
        fields, theta = self._parts(vector)
        change = fft.fft(fields, norm="forward")
        rates, warming = self._linear.apply_adjoint(change), 0.0
        if heating := self._linear.heating:
            # A sum over the grid is `points` times the same sum over the modes.
            rates += theta * heating.source / (self._thermal_time * self._points)
            warming = self._points * np.vdot(heating.pull, change).real - theta / self._thermal_time
        return self._vector(to_fields(rates), warming)


def _by_parts(apply: Callable[[RealArray], RealArray], vector: NDArray[Any]) -> NDArray[Any]:
    vector = np.ravel(vector)
    if np.iscomplexobj(vector):
        return apply(vector.real) + 1j * apply(vector.imag)
    return apply(vector)
