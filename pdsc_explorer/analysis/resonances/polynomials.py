"""Least-squares polynomials through resonances: which orders, which rows, and what scatter."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label
from scipy.special import fdtrc, stdtrit

from pdsc_explorer.model.grid import Mask, RealArray

_SUPPORT = 3.5  # the standard errors that an order above D2 must stand clear of zero
_FALSE_ALARM = 0.002  # the chance that a band with plain scatter loses a mode
_ROUNDING = 0.05  # Hz: what a double keeps of an optical frequency
_SMOOTH_CHANCE = 0.05  # the F-test's level for the residuals being smooth rather than scatter
_SUPPORT_LEVEL = 0.9995  # Student's quantile that matches _SUPPORT when there are few rows
_HIGHEST_ORDER = 10
# Two orders beyond the fourth are added while they divide the residuals by this, beyond chance. A
# smooth band's terms fall so quickly; those of ripple and of a crossing's tails do not.
_GAIN, _CHANCE_GAIN = 2, 1e-3
_KINK = 0.1  # of a shift; one row's shift makes a kink of all of it, or a sixth at the band's end
_FIRST_CUT = 4.5  # median deviations, or three standard ones, for the first guess of outliers


class Solution(NamedTuple):
    """A fitted polynomial."""

    values: RealArray  # f0, FSR, D2, D3, D4, …, with zero for an order that was left out
    gains: RealArray  # the standard error of each for a scatter of 1
    squares: float  # the sum of the squared residuals


def solve(mu: RealArray, y: RealArray, orders: list[int]) -> Solution:
    """Fit some orders of μ, where order k stands for μ^k/k!."""
    reach = np.abs(mu).max()
    design = (mu[:, None] / reach) ** orders
    inverse = np.linalg.pinv(design)
    # The line is taken out first, as it is many orders of magnitude above the rest.
    line = np.polyfit(mu, y, 1)
    y = y - np.polyval(line, mu)
    factors = np.array([math.factorial(order) / reach**order for order in orders])
    values, gains = np.zeros((2, max(*orders, 4) + 1))
    values[orders], gains[orders] = (
        factors * (inverse @ y),
        factors * np.linalg.norm(inverse, axis=1),
    )
    values[:2] += line[::-1]
    return Solution(values, gains, float(np.sum((y - design @ (inverse @ y)) ** 2)))


def scatter_of(mu: RealArray, y: RealArray, orders: list[int]) -> tuple[float, int]:
    """Return the scatter that bears on the low orders, and its degrees of freedom.

    Ripple and the tails of a crossing are smooth, and do not average away as noise does. If the
    next four orders hold more than noise would, the fitted ones are taken to hold as much.
    """
    squares, freedom = solve(mu, y, orders).squares, len(mu) - len(orders)
    if freedom >= 8:
        rough = max(solve(mu, y, list(range(len(orders) + 4))).squares, _ROUNDING**2)
        smooth = max(squares - rough, 0)
        if fdtrc(4, freedom - 4, (smooth / 4) / (rough / (freedom - 4))) < _SMOOTH_CHANCE:
            return max(math.sqrt(smooth / 4), _ROUNDING), 4
    return max(math.sqrt(squares / freedom), _ROUNDING), freedom


def supported(mu: RealArray, y: RealArray, orders: list[int], scatter: float) -> list[int]:
    """Drop the weaker of the two highest orders for as long as it could be zero."""
    needed = max(_SUPPORT, stdtrit(len(mu) - len(orders), _SUPPORT_LEVEL))
    lowest = max(orders[-1] - 1, 3)
    while orders[-1] >= lowest:
        values, gains, _ = solve(mu, y, orders)
        doubtful = [order for order in orders if order >= lowest]
        support, weakest = min((abs(values[k]) / (scatter * gains[k]), k) for k in doubtful)
        if support >= needed:
            break
        orders = [order for order in orders if order != weakest]
    return orders


def inliers_and_degree(mu: RealArray, y: RealArray, negligible: float) -> tuple[Mask, int]:
    """Return the rows to fit, and the degree that they call for: 4, or more for a wide band."""
    degree, used = 4, _inliers(mu, y, negligible, 4)
    while degree < _HIGHEST_ORDER:
        smooth = _inliers(mu, y, negligible, degree + 2)
        # Both are judged on rows that neither doubts, so that no order is spent on an outlier.
        both = used & smooth
        if (freedom := both.sum() - degree - 3) < 2:
            break
        lower, higher = (
            max(solve(mu[both], y[both], list(range(each + 1))).squares, _ROUNDING**2)
            for each in (degree, degree + 2)
        )
        is_chance = fdtrc(2, freedom, max(lower / higher - 1, 0) * freedom / 2) > _CHANCE_GAIN
        is_negligible = math.sqrt(lower / both.sum()) < negligible / 10
        if is_chance or is_negligible or lower < _GAIN**2 * higher:
            break
        degree, used = degree + 2, smooth
    return used, degree


def _inliers(mu: RealArray, y: RealArray, negligible: float, degree: int) -> Mask:
    """Return the rows that the others predict to within their scatter."""
    count = len(mu)
    # A spare order or two keeps the ends of a smooth band from looking like outliers.
    terms = degree + (3 if count >= 40 else 1 if count >= 12 or degree > 4 else -1)
    if count < terms + 3:
        return np.ones(count, bool)
    design = np.polynomial.legendre.legvander(2 * (mu - mu[0]) / np.ptp(mu) - 1, terms - 1)
    y = y - np.polyval(np.polyfit(mu, y, 1), mu)
    # Least absolute deviations come first, since outliers together can hide from least squares.
    weights = np.ones(count)
    for _ in range(30):
        misfit = np.abs(y - design @ np.linalg.lstsq(design * weights[:, None], y * weights)[0])
        weights = np.maximum(misfit, max(np.median(misfit) / 100, _ROUNDING)) ** -0.5
    used = misfit <= max(_FIRST_CUT * np.median(np.sort(misfit)[terms:]), negligible)
    for _ in range(10):
        freedom = used.sum() - terms - used
        if freedom.min() < 1:
            return np.ones(count, bool)
        inverse = np.linalg.pinv(design[used])
        residuals = y - design @ (inverse @ y[used])
        leverage = np.einsum("ij,jk,ik->i", design, inverse @ inverse.T, design)
        spread = np.where(used, np.maximum(1 - leverage, 1e-9), 1 + leverage)
        # Each row is judged by the fit and the scatter of all the others.
        squares = np.sum(residuals[used] ** 2) - used * residuals**2 / spread
        scatter = np.sqrt(np.maximum(squares / freedom, _ROUNDING**2))
        limit = stdtrit(freedom, 1 - _FALSE_ALARM / (2 * count)) * scatter * np.sqrt(spread)
        agrees = np.abs(residuals) <= np.maximum(limit, negligible * np.where(used, spread, 1))
        if np.array_equal(agrees, used):
            break
        used = agrees
    if used.sum() < max(count / 2, terms + 1):
        return np.ones(count, bool)
    return used | _smooth_runs(residuals, ~used)


def _smooth_runs(residuals: RealArray, doubted: Mask) -> Mask:
    """Return the doubted rows that leave the polynomial gradually, as no crossing's do."""
    # A sixth of the fourth difference is how far a row lies from the cubic through its neighbours.
    kinks = np.abs(np.diff(residuals, 4)) / 6
    smooth = np.zeros_like(doubted)
    for (run,) in find_objects(label(doubted)[0]):
        sharpest = kinks[max(run.start - 4, 0) : run.stop].max()
        smooth[run] = sharpest < _KINK * np.abs(residuals[run]).max()
    return smooth
