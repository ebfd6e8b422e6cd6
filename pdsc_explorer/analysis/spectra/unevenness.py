"""Fit how far a pattern's solitons lie from even places, which shows in a comb's wings.

Soliton n lies at (n + x_n)/N of the ring, so that C_k = Σ s_n exp(−2πi k (n + x_n)/N).
"""

import numpy as np
from scipy.optimize import least_squares

from pdsc_explorer.analysis.patterns import pattern_signs
from pdsc_explorer.analysis.spectra.line_detection import CLEARANCE, MeasuredLines
from pdsc_explorer.model.grid import Mask, RealArray

#: The most by which a gap may differ from the mean: four times what `RegimeWatch` calls a crystal.
MOST_UNEVEN = 0.02
_LINES_PER_UNKNOWN = 3
_STARTS = 0.03, 0.1, 0.4  # the size of the first moves, as shares of the largest
# The wings turn through many fringes as a soliton moves, so they join a fit that is nearly right.
_REACHES = 0.35, 0.6, 1
_FAINTEST = 0.015  # |C_k|; unequal peaks fill the zeros to about this
_ERROR = 1.0  # dB, beyond which a line counts for less
_DB = 10 / np.log(10)


def uneven_weights(
    lines: MeasuredLines, pattern: str, used: Mask
) -> tuple[RealArray, float] | None:
    """Return |C_k| at each line for the places that fit the `used` ones, and the worst gap's error.

    Return None if the lines are too few to tell, or the solitons are too uneven for a crystal.
    """
    signs, modes, seen = pattern_signs(pattern), lines.modes[used], lines.seen[used]
    levels = np.where(lines.seen, lines.levels_dbm, lines.floors_dbm + CLEARANCE)[used]
    movable, degree = len(signs) - 1, int(np.clip(seen.sum() // 10, 2, 8))
    if not movable or seen.sum() < _LINES_PER_UNKNOWN * (movable + degree + 1):
        return None
    random, fits = np.random.default_rng(0), []
    for size in _STARTS:
        moves = random.uniform(-1, 1, movable) * size * MOST_UNEVEN
        for reach in _REACHES:
            near = np.abs(modes) <= np.quantile(np.abs(modes), reach)
            terms = max(round(reach * degree), 2) + 1
            cost, moves = _fitted(signs, modes[near], levels[near], seen[near], terms, moves)
        fits.append((cost, moves))
    moves = min(fits, key=lambda fit: fit[0])[1]
    error = float(np.abs(np.diff(moves, prepend=0, append=0)).max())
    if error > MOST_UNEVEN:
        return None
    return np.abs(_phasors(signs, lines.modes, moves).sum(axis=1)), error


def _phasors(signs: RealArray, modes: np.ndarray, moves: RealArray) -> np.ndarray:
    places = (np.arange(len(signs)) + np.append(0, moves)) / len(signs)
    return signs * np.exp(-2j * np.pi * modes[:, None] * places)


def _fitted(
    signs: RealArray, modes: np.ndarray, levels: RealArray, seen: Mask, terms: int, moves: RealArray
) -> tuple[float, RealArray]:
    """Return the cost and the moves, fitted together with a polynomial envelope.

    The level of a line that is not `seen` is only an upper limit.
    """
    basis = np.polynomial.legendre.legvander(2 * (modes - modes[0]) / np.ptp(modes) - 1, terms - 1)

    def gains(moves: RealArray) -> RealArray:
        return _DB * np.log(np.abs(_phasors(signs, modes, moves).sum(axis=1)) ** 2 + _FAINTEST**2)

    def misses(values: RealArray) -> RealArray:
        excess = basis @ values[:terms] + gains(values[terms:]) - levels
        return np.where(seen, excess, excess.clip(0))

    def slopes(values: RealArray) -> RealArray:
        each = _phasors(signs, modes, values[terms:])
        total = each.sum(axis=1, keepdims=True)
        turning = (total.conj() * each[:, 1:]).imag * 4 * np.pi * modes[:, None] / len(signs)
        every = np.hstack([basis, _DB * turning / (np.abs(total) ** 2 + _FAINTEST**2)])
        return every * (seen | (misses(values) > 0))[:, None]

    # The envelope starts on the strong lines, since the moves can bring the weak ones to any level.
    trust = seen * 10 ** (gains(moves) / 20)
    envelope = np.linalg.lstsq(basis * trust[:, None], (levels - gains(moves)) * trust)[0]
    start = np.append(envelope, moves)
    scales = np.append(np.ones(terms), np.full(len(moves), MOST_UNEVEN / 10))
    fit = least_squares(
        misses,
        start,
        slopes,
        loss="soft_l1",
        f_scale=_ERROR,
        x_scale=scales,
        max_nfev=20,
        ftol=1e-3,
    )
    return float(fit.cost), fit.x[terms:]
