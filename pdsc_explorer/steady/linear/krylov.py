"""The linear solve of a Newton step: GMRES on the bordered Jacobian, which is applied by FFT."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from pdsc_explorer.model.grid import ComplexArray, Mask, RealArray
from pdsc_explorer.steady.linear.jacobian import Jacobian
from pdsc_explorer.steady.linear.symmetry import Symmetry
from pdsc_explorer.steady.results import ConvergenceError

_MOST_STEPS = 150  # of GMRES, which usually takes under twenty
# The preconditioner's dense block holds the modes that are detuned by less than their coupling,
# with these margins. They affect the speed of GMRES, and not its answer.
_COUPLING_FACTOR, _COUPLING_MARGIN = 1.5, 5
_FEWEST_MODES, _MOST_MODES = 5, 1200

Operator = Callable[[RealArray], RealArray]


@dataclass(frozen=True)
class Preconditioner:
    """Solves the strongly coupled modes and the borders by LU, and divides the rest by L(q)."""

    indices: NDArray[np.intp]
    factors: RealArray
    pivots: NDArray[np.int32]
    inverse_symbol: ComplexArray

    def __call__(self, target: RealArray) -> RealArray:
        result = target.copy()
        modes = result[: 2 * len(self.inverse_symbol)].view(complex)
        modes *= self.inverse_symbol
        result[self.indices] = lapack.dgetrs(self.factors, self.pivots, target[self.indices])[0]
        return result


@dataclass(frozen=True)
class BorderedJacobian:
    """The Jacobian on a state's own modes, with a column for each further unknown.

    It has as many further rows, one for each condition that fixes such an unknown.
    """

    linear: Jacobian
    symmetry: Symmetry
    columns: RealArray
    rows: RealArray

    def __call__(self, change: RealArray) -> RealArray:
        spectrum = self.symmetry.spectrum(change)
        rates = self.linear.apply(spectrum)
        if self.linear.heating:
            rates += self.linear.heating.settled(spectrum)
        bordered = self.symmetry.flatten(rates) + self.columns @ change[len(self.columns) :]
        return np.concatenate([bordered, self.rows @ change])

    def preconditioner(self) -> Preconditioner:
        """Factorise the block of the strongly coupled modes and the borders."""
        modes = self.symmetry.modes
        strong = strongly_coupled(self.linear, modes)
        inner = np.flatnonzero(np.repeat(strong[modes], 2))
        indices = np.concatenate([inner, np.arange(len(self.columns), self.rows.shape[1])])
        upper = [self.linear.real_matrix(strong, strong), self.columns[inner]]
        factors, pivots, singular = lapack.dgetrf(np.block([upper, [self.rows[:, indices]]]))
        if singular:
            raise ConvergenceError("Newton's method met a singular Jacobian")
        return Preconditioner(indices, factors, pivots, 1 / self.linear.symbol[modes])


def strongly_coupled(linear: Jacobian, modes: Mask) -> Mask:
    """Return those of some modes that a preconditioner must solve together."""
    couplings = linear.couplings
    reach = np.array([[_COUPLING_FACTOR * couplings[0, 0]], [couplings[0, 1] * couplings[1, 0]]])
    weakness = np.abs(linear.symbol.imag) / (reach + couplings[1, 1] + _COUPLING_MARGIN)
    ranked = np.sort(weakness[modes])
    limit = np.clip(1.0, ranked[_FEWEST_MODES - 1], ranked[:_MOST_MODES][-1])
    return modes & (weakness <= limit)


def gmres(
    apply: Operator,
    precondition: Operator,
    target: RealArray,
    tolerance: float,
    most_steps: int = _MOST_STEPS,
) -> RealArray:
    """Return the x for which `apply(x)` is `target`, to a relative tolerance.

    This is the "simpler GMRES" of Walker and Zhou (Numer. Linear Algebra Appl. 1, 571, 1994), which
    keeps the images of the search directions orthonormal. SciPy's takes half as long again on the
    systems of a crystal's branch, which need only about seven steps each.
    """
    steps = min(most_steps, len(target))
    directions, images = np.empty((2, steps, len(target)))
    triangle, weights = np.zeros((steps, steps)), np.zeros(steps)
    remainder, scale = target.copy(), np.linalg.norm(target)
    for n in range(steps):
        directions[n] = precondition(images[n - 1] if n else target / scale)
        image = apply(directions[n])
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
