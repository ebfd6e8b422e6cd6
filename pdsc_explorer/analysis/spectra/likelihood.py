"""Fit measured lines as a smooth envelope times each pattern's weights, all patterns at once.

Levels are in dB, where the two add. Errors follow Student's t, so that a few wild lines, as at a
mode crossing, decide nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import betainc

from pdsc_explorer.analysis.catalogue import MAX_COUNT
from pdsc_explorer.analysis.patterns import CANCELLED
from pdsc_explorer.analysis.spectra.line_detection import CLEARANCE, MeasuredLines
from pdsc_explorer.model.grid import Mask, RealArray

#: A line that a pattern forbids may have this |C_k|, or less. One missing soliton would give it 1.
LEAK = 0.2
_LEAK_RANGE = 10.0
_DEGREES = 4  # of freedom of Student's t
_LEAST_SCATTER, _FIRST_SCATTER = 0.25, 2.0
_DB_PER_NEPER = 20 / np.log(10)
_MOST_REFINED, _MOST_SHAPES = 200, 7
_ONE_SIGMA = 0.68  # the quantile of the residuals that estimates their scatter
# A ripple needs this many lines, and this small a chance under Fisher's test, which is strict since
# hundreds of periods are tried. Residuals are clipped at these dB, so that one line makes none.
_FEWEST_FOR_RIPPLE, _RIPPLE_CHANCE, _LARGEST_RESIDUAL = 12, 1e-6, 6
_SHALLOWEST_NOTCH = 6.0  # dB
_NOTCH_PRICE = 2.0  # a lit line joins the notch only if that makes the fit e² times as likely


class Bell(NamedTuple):
    """A tilted sech²((k − centre)/width), with k the mode number."""

    levels: RealArray  #: dBm
    centre: float
    centre_error: float
    width: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranking:
    """The fits of the likeliest rows of a table of weights, best first."""

    rows: NDArray[np.intp]
    costs: RealArray  #: minus the logarithm of each likelihood
    misfits: RealArray  #: dB; the rms residual, with wild lines discounted
    levels: RealArray  #: (rows, lines), dBm; NaN where a line is forbidden
    residuals: RealArray  #: of the best, dB, at the lines that test it; NaN at the others
    filtered: Mask  #: the lines of a notch at the centre, which were set aside
    envelope: RealArray  #: of the best, dBm: the lines of one of its solitons
    bell: Bell  #: the nearest that one soliton's spectrum comes to that


def rank(lines: MeasuredLines, weights: RealArray, priors: RealArray) -> Ranking:
    """Rank the rows of `weights`, which hold |C_k| at each line; `priors` add to their costs."""
    gains, dark = 20 * np.log10(weights.clip(LEAK)), weights < LEAK
    rows, centre_lines = np.arange(len(weights)), _between_summits(lines)
    filtered, scatter, tested = centre_lines, _FIRST_SCATTER, lines.seen
    flattened, heights = lines.levels_dbm, lines.levels_dbm - lines.floors_dbm
    # Near the floor, a line's level is uncertain by the floor's own power.
    blur = _DB_PER_NEPER / 2 * 10 ** (-np.maximum(heights, CLEARANCE) / 10)
    # The envelope, the notch and the scatter come from the best pattern of the round before.
    for _ in range(3):
        basis, bell = _envelope_basis(lines.modes, flattened, tested & ~filtered)
        errors = np.hypot(scatter, blur)
        levels, residuals = _fit(lines, basis, gains[rows], dark[rows], errors, filtered)
        # A leak may have any level, so a pattern that calls a line a leak explains it less.
        leaks = (lines.seen & dark[rows]) * np.log1p(_LEAK_RANGE / errors)
        costs = (_cost(residuals / errors) + leaks)[:, ~filtered].sum(axis=1)
        order = np.argsort(costs.round(6) + priors[rows], kind="stable")[:_MOST_REFINED]
        rows, costs, levels, residuals = rows[order], costs[order], levels[order], residuals[order]
        tested, flattened = lines.seen & ~dark[rows[0]], lines.levels_dbm - gains[rows[0]]
        set_aside = filtered
        filtered = _notch(lines.modes, residuals[0], errors, centre_lines, ~dark[rows[0]])
        if (counted := tested & ~set_aside).sum() > basis.shape[1]:
            spare = 1 - basis.shape[1] / counted.sum()
            typical = np.quantile(np.abs(residuals[0, counted]), _ONE_SIGMA) / np.sqrt(spare)
            scatter = max(float(typical), _LEAST_SCATTER)
    counted = (tested | (residuals[0] != 0)) & ~set_aside
    logs = np.log1p((residuals[:, ~set_aside] / _FIRST_SCATTER) ** 2 / _DEGREES).sum(axis=1)
    return Ranking(
        rows=rows,
        costs=costs,
        misfits=_FIRST_SCATTER * np.sqrt(_DEGREES * np.expm1(logs / max(counted.sum(), 1))),
        levels=np.where(weights[rows] > CANCELLED, levels, np.nan),
        residuals=np.where(counted, residuals[0], np.nan),
        filtered=set_aside,
        envelope=levels[0] - gains[rows[0]],
        bell=bell,
    )


def ripple(modes: NDArray[np.int64], residuals: RealArray) -> float:
    """Return the amplitude in dB of a regular ripple in the residuals, or 0 if it may be chance.

    Uneven solitons leave a wave, and a crystal that was not tried leaves steps with its period.
    """
    known = np.isfinite(residuals)
    modes, residuals = modes[known], residuals[known].clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    if len(modes) < _FEWEST_FOR_RIPPLE or not residuals.any():
        return 0.0
    # A wave with a period above 24 lines is smooth enough for the envelope to have fitted it.
    phases = 2 * np.pi * np.arange(1 / 24, 0.5001, 0.2 / np.ptp(modes))[:, None] * modes
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=2)
    fitted = waves @ (np.linalg.pinv(waves, rcond=1e-6) @ residuals)[..., None]
    squares, unknowns = [(fitted**2).sum(axis=(1, 2)).max()], [3]
    for period in range(2, MAX_COUNT + 1):
        sizes = np.bincount(modes % period)
        squares.append((np.bincount(modes % period, residuals) ** 2 / sizes.clip(1)).sum())
        unknowns.append(int(np.count_nonzero(sizes)))
    # Fisher's test of the share that each leaves unexplained.
    left = (1 - np.divide(squares, residuals @ residuals)).clip(0, 1)
    spare = len(modes) - _MOST_SHAPES - np.array(unknowns)
    is_real = (spare > 0) & (
        betainc(spare.clip(1) / 2, np.divide(unknowns, 2), left) < _RIPPLE_CHANCE
    )
    return float(np.sqrt(2 * np.max(squares, where=is_real, initial=0) / len(modes)))


def _cost(deviations: RealArray) -> RealArray:
    return (_DEGREES + 1) / 2 * np.log1p(deviations**2 / _DEGREES)


def _fit(
    lines: MeasuredLines,
    basis: RealArray,
    gains: RealArray,
    dark: Mask,
    errors: RealArray,
    filtered: Mask,
) -> tuple[RealArray, RealArray]:
    """Return each pattern's levels and residuals, by iteratively reweighted least squares."""
    seen = lines.seen
    targets = np.where(seen, lines.levels_dbm, lines.floors_dbm + CLEARANCE) - gains
    # An unseen line only sets an upper limit, and a forbidden one only has an upper limit.
    lowest, highest = np.where(dark, 0, -np.inf), np.where(seen, np.inf, 0)
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    size, active = basis.shape[1], seen & ~dark
    trust = active / errors**2
    for _ in range(12):
        # A tiny weight on every line keeps a pattern that lights too few of them solvable.
        trust = np.where(filtered, 0, trust) + 1e-9
        normal = (trust @ products).reshape(-1, size, size)
        envelopes = (
            np.linalg.solve(normal, ((trust * targets) @ basis)[..., None])[..., 0] @ basis.T
        )
        residuals = np.clip(targets - envelopes, lowest, highest)
        trust = (active | (residuals != 0)) / (errors**2 + residuals**2 / _DEGREES)
    return envelopes + gains, residuals


def _envelope_basis(
    modes: NDArray[np.int64], levels: RealArray, used: Mask
) -> tuple[RealArray, Bell]:
    """Fit a tilted sech², and return the shapes that span it and its like, and the fit.

    Fewer lines get fewer shapes, so that the envelope cannot follow them one by one.
    """
    used = used if used.sum() > 4 else np.ones_like(used)
    span = float(np.ptp(modes))
    across = (modes - modes.mean()) / span

    def shapes(centre: float, width: float) -> RealArray:
        u = (modes - centre) / width
        bell = -_DB_PER_NEPER * np.logaddexp(u, -u)
        return np.array([across**0, bell, across, np.tanh(u), u * np.tanh(u), across**2, across**3])

    def curve(values: RealArray) -> RealArray:
        level, tilt, centre, width = values
        return level + tilt * across + shapes(centre, width)[1]

    def misses(values: RealArray) -> RealArray:
        return (curve(values) - levels)[used]

    summit = modes[used][levels[used] > levels[used].max() - 10].mean()
    start = levels[used].max() + 6, 0, summit, span / 12
    bounds = (-np.inf, -np.inf, modes[0] - span, 1e-3 * span), np.inf
    fit = least_squares(misses, start, bounds=bounds, loss="soft_l1", x_scale="jac", max_nfev=40)
    variance = np.linalg.pinv(fit.jac.T @ fit.jac)[2, 2] * 2 * fit.cost / (used.sum() - 4)
    chosen = shapes(*fit.x[2:])[: np.clip(used.sum() // 6, 3, _MOST_SHAPES)]
    bell = Bell(curve(fit.x), float(fit.x[2]), float(np.sqrt(abs(variance))), float(fit.x[3]))
    return np.linalg.qr(chosen.T)[0], bell


def _between_summits(lines: MeasuredLines) -> Mask:
    """Return the lines inside the strongest on either side of the carrier, where a notch may be."""
    left, right = (lines.seen & (side * lines.modes > 0) for side in (-1, 1))
    if not (left.any() and right.any()):
        return lines.modes == 0
    low, high = (lines.modes[side][lines.levels_dbm[side].argmax()] for side in (left, right))
    if (
        lines.levels_dbm[lines.modes == 0].max(initial=-np.inf)
        > lines.levels_dbm[left | right].max()
    ):
        return lines.modes == 0
    inside = (low < lines.modes) & (lines.modes < high)
    return inside if (lines.seen & ~inside).sum() >= lines.seen.sum() / 2 else lines.modes == 0


def _notch(
    modes: NDArray[np.int64], residuals: RealArray, errors: RealArray, centre_lines: Mask, lit: Mask
) -> Mask:
    """Return the run of lines about the carrier that lie too low for chance."""
    savings = _cost(np.minimum(residuals / errors, 0)) - _NOTCH_PRICE * lit
    notch = np.zeros_like(centre_lines)
    for side in -1, 1:
        outwards = np.flatnonzero(centre_lines & (side * modes >= 0))[::side]
        notch[outwards[: np.cumsum(np.append(0, savings[outwards])).argmax()]] = True
    return notch & (residuals[notch].min(initial=0) < -_SHALLOWEST_NOTCH)
