"""Newton's method for the steady equations, with d_c and any free parameters as unknowns."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import linear_symbol, nonlinear_rates
from pdsc_explorer.model.grid import ComplexArray, RealArray, mode_numbers, wavenumbers
from pdsc_explorer.steady.fourier import Linearisation, Symmetry, to_fields
from pdsc_explorer.steady.results import ConvergenceError, SteadyState, measure

_TOLERANCE = 1e-11  # on the norm of the rates' spectrum, relative to the drive
_COARSE_TOLERANCE = 1e-6
_LARGEST_BLOCK = 1200  # modes in the preconditioner
_KRYLOV_STEPS = 150
MOST_ITERATIONS = 25


class System:
    """The steady equations on one real vector: the modes, then d_c, then the free parameters.

    Each free parameter is divided by its scale, so that lengths of vectors mean something. A
    `coarse` system is solved only as well as a diagram needs.
    """

    def __init__(
        self,
        cavity: Cavity,
        symmetry: Symmetry,
        scales: Mapping[str, float] | None = None,
        *,
        coarse: bool = False,
    ) -> None:
        self.cavity, self.symmetry, self.scales = cavity, symmetry, dict(scales or {})
        self.size = 2 * int(symmetry.modes.sum())  #: also the index of d_c
        self.coarse = coarse
        #: The latest preconditioner and where it was made. It serves any vector nearby.
        self.factorised: tuple[RealArray, tuple[np.ndarray, ...]] | None = None
        self._linearised: tuple[RealArray, Linearisation] | None = None
        self._entries = np.flatnonzero(symmetry.modes)

    def pack(self, spectrum: ComplexArray, frame_delay: float) -> RealArray:
        """Return the vector of a state in this system's cavity."""
        free = [getattr(self.cavity, name) / scale for name, scale in self.scales.items()]
        return np.concatenate([self.flatten(spectrum), [frame_delay], free])

    def flatten(self, spectrum: ComplexArray) -> RealArray:
        """Return the real and imaginary parts of the modes that the symmetry allows."""
        return spectrum.take(self._entries).view(float)

    def spectrum(self, vector: RealArray) -> ComplexArray:
        """Return all modes of a vector: shape (2, points)."""
        spectrum = np.zeros(2 * self.symmetry.points, dtype=complex)
        spectrum[self._entries] = vector[: self.size].view(complex)
        return spectrum.reshape(2, -1)

    def cavity_at(self, vector: RealArray) -> Cavity:
        """Return the cavity with a vector's values of the free parameters."""
        free = zip(self.scales.items(), vector[self.size + 1 :], strict=True)
        try:
            return self.cavity.replace(**{name: value * scale for (name, scale), value in free})
        except ValueError as error:
            raise ConvergenceError(f"Newton's method left the model's range: {error}") from error

    def steady(self, vector: RealArray) -> SteadyState:
        """Return the record of a solution."""
        return measure(self.cavity_at(vector), to_fields(self.spectrum(vector)), vector[self.size])

    def linearise(self, vector: RealArray) -> Linearisation:
        """Return the Jacobian with respect to the fields."""
        if not self._linearised or not np.array_equal(vector, self._linearised[0]):
            linear = Linearisation(self.cavity_at(vector), self.spectrum(vector), vector[self.size])
            self._linearised = vector.copy(), linear
        return self._linearised[1]

    def residual(self, vector: RealArray) -> RealArray:
        """Return the modes of (A_T, B_T)."""
        cavity, spectrum = self.cavity_at(vector), self.spectrum(vector)
        nonlinear = nonlinear_rates(cavity, to_fields(spectrum))
        # Going through the grid, as `rates` does, would multiply rounding errors by the walk-off.
        q = wavenumbers(cavity.round_trip, self.symmetry.points)
        linear = linear_symbol(cavity, q, vector[self.size]) * spectrum
        return self.flatten(linear + fft.fft(nonlinear, norm="forward"))

    def slope(self, vector: RealArray, parameter: str) -> RealArray:
        """Return the residual's derivative by one free parameter."""
        if parameter == "drive":
            pumped = np.zeros((2, self.symmetry.points), dtype=complex)
            pumped[1, 0] = self.scales["drive"]
            return self.flatten(pumped)
        nudge = 1e-6 * np.eye(1, len(vector), self.size + 1 + list(self.scales).index(parameter))[0]
        try:
            return (self.residual(vector + nudge) - self.residual(vector)) / 1e-6
        except ConvergenceError:  # the parameter is at the top of its range
            return (self.residual(vector) - self.residual(vector - nudge)) / 1e-6

    def solve(
        self,
        guess: RealArray,
        normals: Sequence[RealArray] = (),
        *,
        iterations: int = MOST_ITERATIONS,
        fine: bool = False,
    ) -> RealArray:
        """Return the solution that differs from `guess` by no shift and along none of `normals`.

        There must be one normal for each free parameter. `fine` solves a coarse system fully.
        """
        vector, errors = guess, []
        tolerance = _COARSE_TOLERANCE if self.coarse and not fine else _TOLERANCE
        tolerance *= max(self.cavity.drive, 1.0)
        for _ in range(iterations + 1):
            residual = self.residual(vector)
            error = float(np.linalg.norm(residual))
            if error < tolerance:
                return vector
            errors.append(error)
            if np.argmin(errors) < len(errors) - 6 or not np.isfinite(error):
                break
            jacobian = Jacobian(self, vector, normals)
            target = np.concatenate([-residual, np.zeros(len(normals) + 1)])
            step = jacobian.solve(target, max(min(error, 1e-3), 0.1 * tolerance / error))
            # The linearisation says nothing about changes as large as the state itself.
            reach = float(np.linalg.norm(step[: self.size]) / np.linalg.norm(vector[: self.size]))
            vector = vector + step * (0.3 / max(reach, 0.3))
        raise ConvergenceError(f"Newton's method stopped at a residual of {error:.1e}")

    def tangents(
        self, vector: RealArray, normals: Sequence[RealArray], tolerance: float = 1e-8
    ) -> RealArray:
        """Return directions in which solutions continue: each is 1 along one normal, else 0."""
        jacobian = Jacobian(self, vector, normals)
        targets = np.eye(len(normals), len(vector), self.size + 1)
        return np.array([jacobian.solve(target, tolerance) for target in targets])


class Jacobian:
    """A system's derivative, bordered by one row against shifts and one for each normal.

    It is applied by FFT and inverted by GMRES. The preconditioner solves the strongly coupled
    modes and the borders exactly, and divides every other mode by its linear rate.
    """

    def __init__(self, system: System, vector: RealArray, normals: Sequence[RealArray]) -> None:
        self.system, self.linear = system, system.linearise(vector)
        spectrum, size = self.linear.spectrum, system.size
        columns = [system.flatten(-1j * self.linear.q * spectrum)]
        columns += [system.slope(vector, parameter) for parameter in system.scales]
        self.columns = np.array(columns).T
        shift = system.flatten(1j * mode_numbers(spectrum.shape[1]) * spectrum)
        if not np.linalg.norm(shift) > 1e-9:
            raise ConvergenceError("Newton's method fell onto a uniform state")
        self.rows = np.array([np.zeros(len(vector)), *normals])
        self.rows[0, :size] = shift / np.linalg.norm(shift)
        if not system.factorised or np.linalg.norm((vector - system.factorised[0])[:size]) > 0.02:
            system.factorised = vector, self._factorise()
        self.factors = system.factorised[1]

    def _factorise(self) -> tuple[np.ndarray, ...]:
        modes, couplings = self.system.symmetry.modes, self.linear.couplings
        reach = np.array([[1.5 * couplings[0, 0]], [couplings[0, 1] * couplings[1, 0]]])
        weakness = np.abs(self.linear.symbol.imag) / (reach + couplings[1, 1] + 5)
        ranked = np.sort(weakness[modes])
        strong = modes & (weakness <= np.clip(1.0, ranked[4], ranked[:_LARGEST_BLOCK][-1]))
        inner = np.flatnonzero(np.repeat(strong[modes], 2))
        indices = np.concatenate([inner, np.arange(self.system.size, self.rows.shape[1])])
        block = np.block(
            [
                [self.linear.real_matrix(strong, strong), self.columns[inner]],
                [self.rows[:, indices]],
            ]
        )
        factors, pivots, singular = lapack.dgetrf(block)
        if singular:
            raise ConvergenceError("Newton's method met a singular Jacobian")
        return indices, factors, pivots, 1 / self.linear.symbol[modes]

    def apply(self, change: RealArray) -> RealArray:
        """Return the Jacobian times a vector."""
        system, linear, spectrum = self.system, self.linear, self.system.spectrum(change)
        rates = linear.apply(spectrum)
        if linear.heating:
            rates += linear.heating.settled(spectrum)
        bordered = system.flatten(rates) + self.columns @ change[system.size :]
        return np.concatenate([bordered, self.rows @ change])

    def _precondition(self, target: RealArray) -> RealArray:
        indices, factors, pivots, inverse_symbol = self.factors
        result = target.copy()
        modes = result[: self.system.size].view(complex)
        modes *= inverse_symbol
        result[indices] = lapack.dgetrs(factors, pivots, target[indices])[0]
        return result

    def solve(self, target: RealArray, tolerance: float) -> RealArray:
        """Return the vector that the Jacobian takes to `target`, to a relative tolerance.

        This is GMRES in its simplest form: keep the images of the search directions orthonormal.
        """
        steps = min(_KRYLOV_STEPS, len(target))
        directions, images = np.empty((2, steps, len(target)))
        triangle, weights = np.zeros((steps, steps)), np.zeros(steps)
        remainder, scale = target.copy(), np.linalg.norm(target)
        for n in range(steps):
            directions[n] = self._precondition(images[n - 1] if n else target / scale)
            image = self.apply(directions[n])
            for _ in range(2):  # A second pass restores the orthogonality that rounding loses.
                overlaps = images[:n] @ image
                image -= overlaps @ images[:n]
                triangle[:n, n] += overlaps
            triangle[n, n] = np.linalg.norm(image)
            if not 0 < triangle[n, n] < np.inf:
                raise ConvergenceError("Newton's method met a singular Jacobian")
            images[n] = image / triangle[n, n]
            weights[n] = images[n] @ remainder
            remainder -= weights[n] * images[n]
            if np.linalg.norm(remainder) <= tolerance * scale:
                break
        return lapack.dtrtrs(triangle[: n + 1, : n + 1], weights[: n + 1])[0] @ directions[: n + 1]
