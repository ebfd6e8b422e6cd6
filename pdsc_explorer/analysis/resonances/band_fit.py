"""Fit one band of resonances, with outliers set aside and errors that can be trusted."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from pdsc_explorer._support import display
from pdsc_explorer.analysis.resonances.polynomials import (
    inliers_and_degree,
    scatter_of,
    solve,
    supported,
)
from pdsc_explorer.model.grid import MAX_POINTS, Mask, RealArray
from pdsc_explorer.model.shifts import Shifts

_Z95 = 1.96
_OTHER_WINDOWS = (0.5, 0.7, 1.5)  # as shares of the fit's own, to see whether D2 moves


@dataclass(frozen=True, kw_only=True, eq=False)
class BandFit:
    """The dispersion of one band: a polynomial through its resonances, all in Hz.

        f(μ) = f0 + FSR μ + d2 μ²/2 + d3 μ³/6 + d4 μ⁴/24 + …

    So `d2` is what papers call D2/2π, and is positive for anomalous dispersion. An order that the
    table does not support is zero.

    Attributes:
        mode: The table's number of the resonance μ = 0.
        frequency: f0.
        fsr: The free spectral range.
        d2: D2/2π.
        d3: D3/2π.
        d4: D4/2π.
        d2_error: The standard error of `d2`, including `d2_drift`.
        d2_drift: How much further `d2` moves with the window or the order than scatter would.
        offsets: The μ of each row in the window.
        measured: Their integrated dispersion, f − f0 − FSR μ.
        used: False where a row was set aside.
        higher_orders: D5/2π, D6/2π and so on, as far as a wide, smooth band needs them.
    """

    mode: int
    frequency: float
    fsr: float
    d2: float
    d3: float
    d4: float
    d2_error: float
    d2_drift: float
    offsets: NDArray[np.int64] | RealArray
    measured: RealArray
    used: Mask
    higher_orders: tuple[float, ...] = ()

    _repr_html_ = display.table()

    @property
    def fitted(self) -> RealArray:
        """The polynomial's integrated dispersion at `offsets`."""
        mu = self.offsets.astype(float)
        return self._quartic(mu) + self._beyond_quartic(mu)

    @property
    def residuals(self) -> RealArray:
        """The table's frequencies minus the polynomial's."""
        return self.measured - self.fitted

    @property
    def scatter(self) -> float:
        """The rms of the residuals that were used."""
        return float(np.sqrt(np.mean(self.residuals[self.used] ** 2)))

    @property
    def set_aside(self) -> dict[int, float]:
        """The number of each mode that was left out, and how far it lies from the fit."""
        modes = np.round(self.mode + self.offsets[~self.used]).astype(int)
        return dict(zip(modes.tolist(), self.residuals[~self.used].tolist(), strict=True))

    @property
    def d2_interval(self) -> tuple[float, float]:
        """The range that holds the true `d2` 95 times in 100."""
        return self.d2 - _Z95 * self.d2_error, self.d2 + _Z95 * self.d2_error

    @property
    def dispersion(self) -> str:
        """The word "anomalous" or "normal" if `d2_interval` excludes zero, else "undetermined"."""
        low, high = self.d2_interval
        return "anomalous" if low > 0 else "normal" if high < 0 else "undetermined"

    def shifts(self, modes: RealArray, frequencies: RealArray) -> Shifts:
        """Return how far a band's resonances lie above the polynomial's first four orders.

        A missing one is interpolated between its neighbours, passing over any that were set aside.

        Args:
            modes: The table's mode numbers, ascending.
            frequencies: Their resonances, in Hz.

        Returns:
            Hertz by comb line, where line k is μ = −k.
        """
        mu = modes - self.mode
        off = frequencies - self.frequency - self.fsr * mu - self._quartic(mu)
        sound = ~np.isin(modes, list(self.set_aside))
        every = np.arange(max(mu[0], -MAX_POINTS), min(mu[-1], MAX_POINTS) + 1)
        filled = np.where(
            np.isin(every, mu), np.interp(every, mu, off), np.interp(every, mu[sound], off[sound])
        )
        return Shifts(zip((-every).astype(int).tolist(), filled.tolist(), strict=True))

    @property
    def smooth_shifts(self) -> Shifts:
        """What the `higher_orders` add within the window, in Hz by comb line k = −μ."""
        first, last = self.offsets[[0, -1]].clip(-MAX_POINTS, MAX_POINTS)
        mu = np.arange(math.ceil(first), math.floor(last) + 1)
        return Shifts(zip((-mu).tolist(), self._beyond_quartic(1.0 * mu).tolist(), strict=True))

    def _quartic(self, mu: RealArray) -> RealArray:
        return self.d2 * mu**2 / 2 + self.d3 * mu**3 / 6 + self.d4 * mu**4 / 24

    def _beyond_quartic(self, mu: RealArray) -> RealArray:
        terms = enumerate(self.higher_orders, start=5)
        return sum((value * mu**k / math.factorial(k) for k, value in terms), 0 * mu)


def fit_band(
    mode: int,
    offsets: RealArray,
    frequencies: RealArray,
    half_width: float,
    *,
    negligible: float,
    compare: float | None = None,
) -> BandFit:
    """Fit the rows within `half_width` modes, and check D2 against other windows of the band.

    A row that lies less than `negligible` Hz off is never set aside. `compare` is one more window.
    """
    # Removing the optical frequency first keeps its rounding out of the small coefficients.
    origin = frequencies[np.abs(offsets).argmin()]
    shifts = frequencies - origin

    def rows(width: float) -> tuple[Mask, Mask, int]:
        near = np.abs(offsets) <= width
        return near, *inliers_and_degree(offsets[near], shifts[near], negligible)

    near, used, degree = rows(half_width)
    mu, y = offsets[near][used], shifts[near][used]
    every = list(range(min(degree, len(mu) - 2) + 1))
    scatter, freedom = scatter_of(mu, y, every)
    orders = supported(mu, y, every, scatter)
    best = solve(mu, y, orders)
    others = [(solve(mu, y, every), scatter)]
    reach = np.abs(mu).max()
    for width in [*(share * reach for share in _OTHER_WINDOWS), compare or 0]:
        # That a band needs yet more orders further out says nothing of its centre.
        is_telling = degree == 4 or width < reach
        if is_telling and np.count_nonzero(np.abs(offsets) <= width) >= 2 * min(len(orders), 5):
            inside, kept, own = rows(width)
            x, z = offsets[inside][kept], shifts[inside][kept]
            if degree == 4:
                others.append((solve(x, z, orders), scatter))
            else:  # a narrower window needs fewer orders, and leaves less
                theirs = list(range(min(own, len(x) - 2) + 1))
                others.append((solve(x, z, theirs), min(scatter_of(x, z, theirs)[0], scatter)))
    # Two nested fits differ by scatter alone with the difference of their variances.
    drift = max(
        (other.values[2] - best.values[2]) ** 2
        - 2 * noise**2 * abs(other.gains[2] ** 2 - best.gains[2] ** 2)
        for other, noise in others
    )
    drift = math.sqrt(max(drift, 0))
    error = scatter * best.gains[2] * stdtrit(freedom, 0.975) / _Z95
    shift, fsr, d2, d3, d4, *higher = best.values.tolist()
    is_whole = np.array_equal(offsets, offsets.round())
    return BandFit(
        mode=mode,
        frequency=float(origin + shift),
        fsr=fsr,
        d2=d2,
        d3=d3,
        d4=d4,
        d2_error=math.hypot(error, drift),
        d2_drift=drift,
        offsets=offsets[near].astype(np.int64) if is_whole else offsets[near],
        measured=shifts[near] - shift - fsr * offsets[near],
        used=used,
        higher_orders=tuple(higher),
    )
