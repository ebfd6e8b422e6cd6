"""Newton's method for steady states: A_T = B_T = 0, in a frame that drifts with the solitons.

The unknowns u are the Fourier modes of A and B, and the frame's delay d_c. A shifted solution is
again a solution, so one more equation, the phase condition, forbids a step along that shift. Each
iteration solves J Δu = −F(u) by GMRES, without forming the matrix J: a Newton–Krylov method.

Continuation frees one or two parameters as well, and adds an equation for each.
`steady_state`, in `crystals.py`, finds the guesses that this file starts from.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft

from pdsc_explorer._support.lazy import forward
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import linear_symbol, nonlinear_rates, signal_scale
from pdsc_explorer.model.grid import ComplexArray, RealArray, mode_numbers, wavenumbers
from pdsc_explorer.steady.linear.jacobian import Jacobian
from pdsc_explorer.steady.linear.krylov import BorderedJacobian, Preconditioner, gmres
from pdsc_explorer.steady.linear.symmetry import Symmetry, find_symmetry, to_fields, to_spectrum
from pdsc_explorer.steady.results import ConvergenceError, SteadyState, measure

MOST_ITERATIONS = 25
# On |F|, relative to the drive. The first is near rounding; the second is enough for a diagram.
_TOLERANCE, _COARSE_TOLERANCE = 1e-11, 1e-6
_PATIENCE = 6  # iterations without a new least residual, after which Newton's method has failed
_LONGEST_STEP = 0.3  # of the state's norm; the linearisation says nothing of larger changes
# GMRES need be no more exact than this, or than |F| once that is smaller, which keeps the
# convergence quadratic. Nor need it go below this share of Newton's own tolerance.
_LOOSEST_SOLVE, _SHARE_OF_TOLERANCE = 1e-3, 0.1
_STALE_DISTANCE = 0.02  # a preconditioner serves until the modes have moved this far
_DIFFERENCE = 1e-6  # of a scaled parameter, for its derivative
_UNIFORM = 1e-5  # a signal whose sidebands are below this share of its scale is uniform
_LEAST_SLOPE = 1e-9  # below it, a state has no shift to forbid

__getattr__ = forward(__name__, "steady_state", "suitable_drive")


def newton(
    system: "System",
    guess: RealArray,
    normals: Sequence[RealArray] = (),
    *,
    iterations: int = MOST_ITERATIONS,
    fine: bool = False,
) -> RealArray:
    """Return the solution near `guess`, taking every step at right angles to `normals`.

    There must be one normal for each free parameter. `fine` solves a coarse system fully.
    """
    tolerance = _COARSE_TOLERANCE if system.coarse and not fine else _TOLERANCE
    tolerance *= max(system.cavity.drive, 1.0)
    vector, errors = guess, []
    for _ in range(iterations + 1):
        residual = system.residual(vector)
        error = float(np.linalg.norm(residual))
        if error < tolerance:
            return vector
        errors.append(error)
        if np.argmin(errors) < len(errors) - _PATIENCE or not np.isfinite(error):
            break

        # The zeros are the right-hand sides of the phase condition and of the normals.
        target = np.concatenate([-residual, np.zeros(1 + len(normals))])
        accuracy = max(min(error, _LOOSEST_SOLVE), _SHARE_OF_TOLERANCE * tolerance / error)
        step = gmres(*system.derivative(vector, normals), target, accuracy)

        length = float(np.linalg.norm(step[: system.size]) / np.linalg.norm(vector[: system.size]))
        vector = vector + step * (_LONGEST_STEP / max(length, _LONGEST_STEP))
    raise ConvergenceError(f"Newton's method stopped at a residual of {error:.1e}")


def solve_from(
    cavity: Cavity,
    spectrum: ComplexArray,
    frame_delay: float | None = None,
    *,
    iterations: int = MOST_ITERATIONS,
) -> SteadyState:
    """Return whatever steady state Newton's method finds from a spectrum, keeping its symmetry."""
    if _is_uniform(cavity, spectrum):
        raise ConvergenceError("the signal is uniform")
    system = System(cavity, find_symmetry(spectrum))
    guess = system.pack(spectrum, frame_delay or 0.0)
    if frame_delay is None:
        # The signal's rates are mostly drift, so their part along its slope estimates d_c.
        slope = (1j * wavenumbers(cavity.round_trip, spectrum.shape[1]) * spectrum)[0]
        rates = system.spectrum(system.residual(guess))[0]
        guess[system.size] = np.vdot(slope, rates).real / np.vdot(slope, slope).real
    steady = system.steady(newton(system, guess, iterations=iterations))
    if _is_uniform(cavity, to_spectrum(steady.state)):
        raise ConvergenceError("Newton's method fell onto a uniform state")
    return steady


def _is_uniform(cavity: Cavity, spectrum: ComplexArray) -> bool:
    return not np.abs(spectrum[0, 1:]).max() > _UNIFORM * signal_scale(cavity)


class System:
    """The steady equations on one real vector: the modes, then d_c, then the free parameters.

    Only the modes that the symmetry allows are unknowns. `scales` names the free parameters, each
    of which is divided by its scale so that the lengths of vectors mean something. A `coarse`
    system is solved only as well as a diagram needs.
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
        self.size = 2 * int(symmetry.modes.sum())  #: of the modes' part, and so the index of d_c
        self.coarse = coarse
        # The latest of each, with the vector that it was made at.
        self._linear: tuple[RealArray, Jacobian] | None = None
        self._preconditioner: tuple[RealArray, Preconditioner] | None = None

    def pack(self, spectrum: ComplexArray, frame_delay: float) -> RealArray:
        """Return the vector of a state in this system's cavity."""
        free = [getattr(self.cavity, name) / scale for name, scale in self.scales.items()]
        return np.concatenate([self.symmetry.flatten(spectrum), [frame_delay], free])

    def spectrum(self, vector: RealArray) -> ComplexArray:
        """Return all modes of a vector: shape (2, points)."""
        return self.symmetry.spectrum(vector)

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

    def residual(self, vector: RealArray) -> RealArray:
        """Return F: the modes of (A_T, B_T)."""
        cavity, spectrum = self.cavity_at(vector), self.spectrum(vector)
        nonlinear = nonlinear_rates(cavity, to_fields(spectrum))
        # Going through the grid, as `rates` does, would multiply rounding errors by the walk-off.
        q = wavenumbers(cavity.round_trip, self.symmetry.points)
        linear = linear_symbol(cavity, q, vector[self.size]) * spectrum
        return self.symmetry.flatten(linear + fft.fft(nonlinear, norm="forward"))

    def linearise(self, vector: RealArray) -> Jacobian:
        """Return the derivative of F by the modes."""
        if not self._linear or not np.array_equal(vector, self._linear[0]):
            linear = Jacobian(self.cavity_at(vector), self.spectrum(vector), vector[self.size])
            self._linear = vector.copy(), linear
        return self._linear[1]

    def derivative(
        self, vector: RealArray, normals: Sequence[RealArray]
    ) -> tuple[BorderedJacobian, Preconditioner]:
        """Return J, the derivative of every equation by every unknown, and a rough inverse."""
        linear, flatten = self.linearise(vector), self.symmetry.flatten
        by_delay = flatten(-1j * linear.q * linear.spectrum)
        columns = np.array([by_delay, *(self.slope(vector, name) for name in self.scales)]).T

        shift = flatten(1j * mode_numbers(self.symmetry.points) * linear.spectrum)
        if not np.linalg.norm(shift) > _LEAST_SLOPE:
            raise ConvergenceError("Newton's method fell onto a uniform state")
        rows = np.array([np.zeros(len(vector)), *normals])
        rows[0, : self.size] = shift / np.linalg.norm(shift)  # the phase condition

        jacobian, last = (
            BorderedJacobian(linear, self.symmetry, columns, rows),
            self._preconditioner,
        )
        if not last or np.linalg.norm((vector - last[0])[: self.size]) > _STALE_DISTANCE:
            last = self._preconditioner = vector, jacobian.preconditioner()
        return jacobian, last[1]

    def tangents(
        self, vector: RealArray, normals: Sequence[RealArray], tolerance: float = 1e-8
    ) -> RealArray:
        """Return directions in which solutions continue: each is 1 along one normal, else 0."""
        derivative = self.derivative(vector, normals)
        targets = np.eye(len(normals), len(vector), self.size + 1)
        return np.array([gmres(*derivative, target, tolerance) for target in targets])

    def slope(self, vector: RealArray, parameter: str) -> RealArray:
        """Return the derivative of F by one free parameter."""
        if parameter == "drive":
            pumped = np.zeros((2, self.symmetry.points), dtype=complex)
            pumped[1, 0] = self.scales["drive"]
            return self.symmetry.flatten(pumped)
        change = np.zeros(len(vector))
        change[self.size + 1 + list(self.scales).index(parameter)] = _DIFFERENCE
        try:
            return (self.residual(vector + change) - self.residual(vector)) / _DIFFERENCE
        except ConvergenceError:  # the parameter is at the top of its range
            return (self.residual(vector) - self.residual(vector - change)) / _DIFFERENCE
