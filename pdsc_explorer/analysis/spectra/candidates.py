"""Rank the crystals that could have made some measured lines, and test whether the best did."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdsc_explorer.analysis.catalogue import MAX_COUNT, catalogue, weight_table
from pdsc_explorer.analysis.patterns import comb_name, line_weights
from pdsc_explorer.analysis.spectra.likelihood import Ranking, rank, ripple
from pdsc_explorer.analysis.spectra.line_detection import CLEARANCE, FEWEST_LINES, MeasuredLines
from pdsc_explorer.analysis.spectra.unevenness import MOST_UNEVEN, uneven_weights
from pdsc_explorer.model.grid import Mask, RealArray

#: A pattern is ruled out when the first is this many times as likely.
ODDS = 1000
#: Nothing fits if the best misfit, or a regular ripple in what it leaves, is above these, in dB.
WORST_MISFIT, WORST_RIPPLE = 2.5, 1.0
#: A misfit above this many dB may be of other solitons, and not only of noise.
LOOSE = 1.5
_FEWEST_PERIODS = 4  # of the pattern's weights, so that the envelope cannot stand in for them
_MANY_LINES = 70  # fewer fit some pattern by chance, so their misfit must fall as their root
#: A line this many dB from the fit is not explained by it.
WILD = 6.0
_LEAST_EXPLAINED = 2 / 3  # of the lines that are seen
_MOST_WILD = 2  # lines that may outshine all the others, as a laser's and a crossing's do
# In dB: a soliton's spectrum is within this rms of a tilted sech², and falls by this in the trace.
_WORST_ENVELOPE, _LEAST_FALL = 1.5, 3.0
# An envelope this many lines wide for each soliton puts them five, or ten, pulse widths apart. The
# first is too dense for this model, and the second is usual for a laser's Turing rolls.
_NARROWEST, LIKE_ROLLS = 0.5, 1.0
_MOST_PLACES = 10  # each may be empty, P or N, so the work triples with each
_MIDDLE = 24  # lines each side, within which a crystal's unevenness hardly shows
_MOST_MOVED = 5  # patterns from the middle, and as many from the whole
_BETTER = 0.6  # of the misfit, for another comb: moved solitons can follow any rough one a little
_PRICE_OF_MOVE = 3.0  # each soliton that is moved must make the fit e³ times as likely


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternFit:
    """One comb of one soliton number, fitted to a trace.

    Attributes:
        patterns: All that make it, up to shift and sign.
        misfit_db: The rms residual, with wild lines discounted.
        tied: Whether the trace cannot separate it from the first; False for the first.
        levels_dbm: Fitted, at each of the match's lines; NaN where it forbids one.
        spacing_error: The largest relative departure of a gap from the mean, if the fit needed the
            solitons out of place; else 0.
    """

    patterns: tuple[str, ...]
    misfit_db: float
    tied: bool
    levels_dbm: RealArray
    spacing_error: float = 0.0

    @property
    def pattern(self) -> str:
        """The first of its patterns."""
        return self.patterns[0]

    @property
    def count(self) -> int:
        """The number of solitons."""
        return len(self.pattern)

    @property
    def name(self) -> str:
        """The lit modes, in words."""
        return comb_name(self.pattern)

    @property
    def remark(self) -> str:
        """What a table says beside it."""
        return "cannot be told from the first" if self.tied else ""


class Explanation(NamedTuple):
    """The best that some soliton numbers can do for a trace."""

    candidates: list[PatternFit]  #: the likeliest, its ties, then by rising misfit
    ranking: Ranking
    flaw: str  #: what the first leaves unexplained; empty if it fits


class _Comb(NamedTuple):
    patterns: tuple[str, ...]
    weights: RealArray  # |C_k| at each line
    price: float  # minus the logarithm of its prior probability
    spacing_error: float = 0.0


def explain(lines: MeasuredLines, counts: list[int], most: int) -> Explanation:
    """Fit every comb of `counts` solitons; above `most`, only those in phase or alternating.

    The solitons are evenly spaced, unless that fails.
    """
    combs = _even_combs(lines, counts, most)
    even = _ranked(lines, combs)
    if not even.flaw:
        return even
    rows, filtered = even.ranking.rows[:_MOST_MOVED].tolist(), even.ranking.filtered
    near = np.abs(lines.modes) <= _MIDDLE
    if (lines.seen & near).sum() >= FEWEST_LINES:
        weights, prices = _table(combs)
        middle = rank(lines.within(_MIDDLE), weights[:, near], prices)
        rows += middle.rows[:_MOST_MOVED].tolist()
        filtered = np.isin(lines.modes, lines.modes[near][middle.filtered])
    # A pair's unevenness shows soonest, even in the middle.
    rows += [row for row, comb in enumerate(combs) if len(comb.patterns[0]) == 2]
    moved = [_moved(lines, combs[row], ~filtered) for row in dict.fromkeys(rows)]
    if not any(moved):
        return even
    uneven = _ranked(lines, combs + [comb for comb in moved if comb])
    old, new = even.candidates[0], uneven.candidates[0]
    is_better = same_shape(old.pattern, new.pattern) or new.misfit_db < _BETTER * old.misfit_db
    is_strained = new.misfit_db > LOOSE and new.spacing_error > MOST_UNEVEN / 2
    return uneven if is_better and not (is_strained or uneven.flaw) else even


def same_shape(first: str, second: str) -> bool:
    """Say whether two patterns' combs differ only by a factor, which attenuation hides."""
    a, b = line_weights(first), line_weights(second)
    return np.allclose(np.tile(a, len(b)) / a.max(), np.tile(b, len(a)) / b.max())


def laser_excess(lines: MeasuredLines, ranking: Ranking) -> float:
    """Return the dB by which the carrier's line is above the fit, if it looks like a laser's."""
    top = lines.levels_dbm.argmax()
    excess = ranking.residuals[top]
    return float(excess) if lines.modes[top] == 0 and excess > WILD else 0.0


def fewest_alike(pattern: str) -> int | None:
    """Return the fewest solitons, on only some of a pattern's places, that give its comb's shape.

    They must be unevenly spaced, since the others are patterns of their own.
    """
    if len(pattern) > _MOST_PLACES:
        return None
    signs = np.array(list(itertools.product([0, 1, -1], repeat=len(pattern))))[1:]
    weights, own = np.abs(np.fft.fft(signs)), line_weights(pattern)
    is_alike = np.isclose(weights / weights.max(axis=1, keepdims=True), own / own.max()).all(axis=1)
    places = (np.flatnonzero(row) for row in signs[is_alike])
    uneven = [len(x) for x in places if np.ptp(np.diff(x, append=x[0] + len(pattern)))]
    return min(uneven, default=None)


def _even_combs(lines: MeasuredLines, counts: list[int], most: int) -> list[_Comb]:
    combs = []
    for count in (n for n in counts if n <= most):
        # Every soliton number is as likely as another, so among equal fits the simplest is first.
        groups, weights = catalogue(count), weight_table(count)[:, lines.modes % count]
        price = math.log(len(groups))
        combs += [_Comb(x.patterns, row, price) for x, row in zip(groups, weights, strict=True)]
    for count in (n for n in counts if n > most):
        for pattern in ["P" * count] if count % 2 else ["P" * count, "PN" * (count // 2)]:
            combs.append(_Comb((pattern,), line_weights(pattern)[lines.modes % count], 0))
    return combs


def _moved(lines: MeasuredLines, comb: _Comb, used: Mask) -> _Comb | None:
    count = len(comb.patterns[0])
    if count > MAX_COUNT or (found := uneven_weights(lines, comb.patterns[0], used)) is None:
        return None
    return _Comb(comb.patterns, found[0], comb.price + _PRICE_OF_MOVE * (count - 1), found[1])


def _table(combs: list[_Comb]) -> tuple[RealArray, RealArray]:
    return np.array([comb.weights for comb in combs]), np.array([comb.price for comb in combs])


def _ranked(lines: MeasuredLines, combs: list[_Comb]) -> Explanation:
    ranking = rank(lines, *_table(combs))
    best = combs[ranking.rows[0]].patterns[0]
    tied = ranking.costs < ranking.costs[0] + math.log(ODDS)
    # Only leaks and unevenness could part two combs of one shape, and that is too slight a ground.
    tied |= [same_shape(best, combs[row].patterns[0]) for row in ranking.rows]
    fits: dict[str, PatternFit] = {}
    for place in np.argsort(np.where(tied, -1, ranking.misfits.round(6)), kind="stable"):
        comb = combs[ranking.rows[place]]
        fit = PatternFit(
            patterns=comb.patterns,
            misfit_db=float(ranking.misfits[place]),
            tied=bool(place and tied[place]),
            levels_dbm=ranking.levels[place],
            spacing_error=comb.spacing_error,
        )
        fits.setdefault(fit.pattern, fit)
    return Explanation(list(fits.values()), ranking, _flaw(lines, ranking, best))


def _flaw(lines: MeasuredLines, ranking: Ranking, pattern: str) -> str:
    """Say what the best pattern leaves unexplained, or why no solitons could have made it."""
    tested = np.isfinite(ranking.residuals)
    if tested.sum() < FEWEST_LINES - 1:
        return f"only {tested.sum()} of its lines can be checked"
    if (~ranking.filtered).sum() < _FEWEST_PERIODS * len(pattern):
        return f"the trace is too short to test {len(pattern)} solitons"
    allowed = WORST_MISFIT * min(math.sqrt(len(lines.modes) / _MANY_LINES), 1)
    if ranking.misfits[0] > allowed:
        return f"it misses the lines by {ranking.misfits[0]:.1f} dB, where {allowed:.1f} would pass"
    # Solitons that move, or are far out of place, leave a ripple that fades or turns in the wings.
    middle = np.abs(lines.modes) <= np.median(np.abs(lines.modes))
    for half in tested, middle, ~middle:
        part = half & (lines.modes != 0)  # which may hold a laser's light
        if (height := ripple(lines.modes[part], ranking.residuals[part])) > WORST_RIPPLE:
            return f"it leaves a regular ripple of ±{height:.1f} dB"
    explained = lines.seen & ~ranking.filtered & ~(np.abs(ranking.residuals) > WILD)
    if explained.sum() < _LEAST_EXPLAINED * lines.seen.sum():
        return f"it explains only {explained.sum()} of the {lines.seen.sum()} lines"
    power, above = 10 ** (lines.levels_dbm / 10), ranking.residuals > WILD
    if above.sum() > _MOST_WILD and power[above].sum() > power[explained].sum():
        return f"most of the power is in {above.sum()} lines that it does not explain"
    has_laser = laser_excess(lines, ranking) > 0
    if has_laser and "N" in pattern:
        return "the carrier's line looks like a laser's, and a laser holds all solitons in phase"
    envelope = ranking.envelope[tested]
    if np.std(envelope - ranking.bell.levels[tested]) > _WORST_ENVELOPE:
        return "its envelope is not the sech² of a soliton"
    if ranking.envelope[ranking.filtered].max(initial=-np.inf) > envelope.max() + WILD:
        return "it would need a filter to hide the top of its envelope"
    headroom = (lines.levels_dbm - lines.floors_dbm)[tested].min() - CLEARANCE
    if np.ptp(envelope) < _LEAST_FALL < headroom:
        return "the trace is too flat to show a soliton's envelope"
    if ranking.bell.width < (LIKE_ROLLS if has_laser else _NARROWEST) * len(pattern):
        return "its envelope is so narrow that the pulses would merge, as Turing rolls do"
    return ""
