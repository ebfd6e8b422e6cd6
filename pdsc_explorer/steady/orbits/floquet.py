"""The leading Floquet multipliers, by Arnoldi's method on differences of the Poincaré map."""

from collections.abc import Callable

import numpy as np

from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.steady.orbits.poincare import Loop
from pdsc_explorer.steady.orbits.shooting import DIFFERENCE, MOST_DIRECTIONS, Solution

_KNOWN = 2e-4  # a multiplier is reported if its residual is below this, the differences' error
_RITZ_TOLERANCE, _FEWEST_DIRECTIONS = 2e-5, 4
_DECIDING = 0.9  # every multiplier above this must converge, as must the largest


def floquet_multipliers(loop: Loop, solution: Solution) -> tuple[ComplexArray, float]:
    """Return the leading multipliers of a whole period, and the error of the deciding ones."""
    flow, vector, step = solution.flow, solution.vector, DIFFERENCE * loop.size
    image = loop.returned(flow, vector)[0]
    # Noise holds some of every mode, whatever its symmetry.
    start = np.random.default_rng(0).standard_normal(len(vector))
    start[-1] *= flow.cavity.heated * len(vector) ** 0.5
    values, errors = _arnoldi(
        lambda direction: (loop.returned(flow, vector + step * direction)[0] - image) / step, start
    )
    deciding = max(1, int(np.sum(np.abs(values) > _DECIDING)))
    known = max(deciding, int(np.cumprod(errors < _KNOWN).sum()))
    order = loop.exchange.order
    return values[:known] ** order, order * errors[:deciding].max() + _KNOWN + solution.error


def _arnoldi(
    apply: Callable[[RealArray], RealArray], start: RealArray
) -> tuple[ComplexArray, RealArray]:
    """Return Ritz values, largest first, and their residuals.

    ARPACK would take twenty runs before its first test, where a pursuit needs five.
    """
    basis = [start / np.linalg.norm(start)]
    hessenberg = np.zeros((MOST_DIRECTIONS + 1, MOST_DIRECTIONS))
    for count in range(1, MOST_DIRECTIONS + 1):
        image = apply(basis[-1])
        for _ in range(2):  # A second pass restores the orthogonality that rounding loses.
            overlaps = np.dot(basis, image)
            image -= overlaps @ basis
            hessenberg[:count, count - 1] += overlaps
        hessenberg[count, count - 1] = rest = np.linalg.norm(image)
        values, vectors = np.linalg.eig(hessenberg[:count, :count])
        order = np.lexsort((-values.imag, -np.abs(values)))
        values, errors = values[order].astype(complex), rest * np.abs(vectors[-1, order])
        deciding = errors[: max(1, np.sum(np.abs(values) > _DECIDING))]
        if not rest or (count >= _FEWEST_DIRECTIONS and deciding.max() < _RITZ_TOLERANCE):
            break
        basis.append(image / rest)
    return values, errors
