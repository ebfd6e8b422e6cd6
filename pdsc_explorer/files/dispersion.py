"""Fit FSR, dispersion, walk-off and mismatch to tables of resonances."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.files.resonances import FEWEST_RESONANCES, ResonanceTable
from pdsc_explorer.model import checks
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.quoting import beta_per_hertz
from pdsc_explorer.model.units import ALN_RING, Device

# A pump this many linewidths off resonance needs 1 + 4 × 3² = 37 times the power.
_TOLERABLE_LINEWIDTHS = 3
_TOLERABLE_D2_ERROR = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class BandFit:
    """f(μ) = f0 + FSR μ + D2 μ²/2 + D3 μ³/6 + D4 μ⁴/24 around one resonance, all in Hz.

    So `d2` is what papers call D2/2π, and is positive for anomalous dispersion.
    """

    mode: int  #: the table's number of the resonance μ = 0
    frequency: float  #: f0
    fsr: float
    d2: float
    d3: float
    d4: float
    d2_error: float  #: the standard error of `d2`, from the scatter of the points
    offsets: NDArray[np.int64]  #: (points,), the μ of each fitted resonance
    measured: RealArray  #: (points,), their integrated dispersion f − f0 − FSR μ

    @property
    def fitted(self) -> RealArray:
        """The polynomial's integrated dispersion at `offsets`."""
        mu = self.offsets.astype(float)
        return self.d2 * mu**2 / 2 + self.d3 * mu**3 / 6 + self.d4 * mu**4 / 24

    @property
    def residuals(self) -> RealArray:
        """The table's frequencies minus the polynomial's."""
        return self.measured - self.fitted


@dataclass(frozen=True, kw_only=True, eq=False)
class ResonanceFit:
    """A ring's two bands, and what they mean for soliton crystals."""

    signal: BandFit
    pump: BandFit  #: around the resonance nearest twice the signal's
    pump_linewidth: float  #: Hz, against which the mismatch is judged

    @property
    def walk_off(self) -> float:
        """The seconds by which the pump falls behind the signal in one round trip."""
        return 1 / self.pump.fsr - 1 / self.signal.fsr

    @property
    def mismatch(self) -> float:
        """The pump's resonance minus twice the signal's, in Hz."""
        return self.pump.frequency - 2 * self.signal.frequency

    @property
    def reasons(self) -> list[str]:
        """Why the ring, as it is, cannot host bright solitons; empty if the table shows no bar."""
        signal, pump, reasons = self.signal, self.pump, []
        if signal.d2 <= 0:
            reasons.append(
                f"The signal's dispersion is normal (D2/2π = {signal.d2 / 1e6:.4g} MHz), and "
                "bright solitons need it anomalous (D2 > 0)."
            )
        if self._is_azimuthal and pump.mode != 2 * signal.mode:
            reasons.append(
                f"The pump's mode {pump.mode} is not twice the signal's mode {signal.mode}, so "
                "the ring needs quasi-phase matching, with "
                f"{abs(pump.mode - 2 * signal.mode)} periods around it."
            )
        linewidths = abs(self.mismatch) / self.pump_linewidth
        if linewidths > _TOLERABLE_LINEWIDTHS:
            reasons.append(
                f"The pump's resonance lies {abs(self.mismatch) / 1e9:.4g} GHz "
                f"{'above' if self.mismatch > 0 else 'below'} twice the signal's, which is "
                f"{linewidths:.0f} linewidths of {self.pump_linewidth / 1e9:.3g} GHz, so the two "
                "are not resonant together until the ring is tuned."
            )
        return reasons

    @property
    def cautions(self) -> list[str]:
        """What the table leaves uncertain."""
        cautions = [
            f"The {name}'s D2/2π is uncertain ({band.d2 / 1e6:.3g} ± {band.d2_error / 1e6:.2g} "
            "MHz): look for rounded values or a mode crossing in the residuals, or widen the fit."
            for name, band in (("signal", self.signal), ("pump", self.pump))
            if band.d2_error > _TOLERABLE_D2_ERROR * abs(band.d2)
        ]
        if not self._is_azimuthal:
            cautions.append("The mode numbers are relative, so phase matching was not checked.")
        return cautions

    @property
    def _is_azimuthal(self) -> bool:
        # A true mode number times FSR/f is the phase index over the group index.
        return all(0.5 < b.mode * b.fsr / b.frequency < 2 for b in (self.signal, self.pump))

    def apply(self, device: Device, *, length: float | None = None) -> Device:
        """Return `device` with this ring's carrier, FSR, dispersion, walk-off and mismatch.

        Its losses, nonlinearities and drive stay, since a table says nothing of them. So does
        its group index, unless the ring's `length` is given in metres.
        """
        checks.instance("device", device, Device)
        if length is None:
            length = device.length / (device.round_trip_time * self.signal.fsr)
        length = checks.number("length", length, above=0)
        ring = {"length": length, "round_trip_time": 1 / self.signal.fsr}
        betas = {
            f"{name}_beta{order}": value * beta_per_hertz(order, ring)
            for name, band in (("signal", self.signal), ("pump", self.pump))
            for order, value in enumerate((band.d2, band.d3, band.d4), start=2)
        }
        return device.replace(
            carrier_frequency=self.signal.frequency,
            walk_off=(self.pump.fsr - self.signal.fsr) * beta_per_hertz(1, ring),
            phase_mismatch=-self.mismatch * beta_per_hertz(0, ring),
            fast_time_unit=None,
            **ring,
            **betas,
        )


def fit_resonances(
    table: ResonanceTable,
    pump_table: ResonanceTable | None = None,
    *,
    signal_frequency: float = ALN_RING.carrier_frequency,
    half_width: int = 10,
    pump_linewidth: float = ALN_RING.pump_loss / (2 * math.pi),
) -> ResonanceFit:
    """Fit a quartic over ±`half_width` modes in each band; frequencies are in Hz.

    The signal is the resonance nearest `signal_frequency`, and the pump the one nearest twice
    that resonance, in `pump_table` if there is one. A band of four or five points gets a lower
    degree, so that a residual remains.
    """
    checks.instance("table", table, ResonanceTable)
    if pump_table is not None:
        checks.instance("pump_table", pump_table, ResonanceTable)
    signal_frequency = checks.number("signal_frequency", signal_frequency, above=0)
    half_width = checks.whole_number("half_width", half_width, at_least=2, at_most=100_000)
    pump_linewidth = checks.number("pump_linewidth", pump_linewidth, above=0)
    advice = "give a signal_frequency, in Hz, that it covers"
    signal = _fit_band(table, signal_frequency, half_width, "signal", advice)
    advice = "give a pump_table that covers it"
    pump = _fit_band(pump_table or table, 2 * signal.frequency, half_width, "pump", advice)
    return ResonanceFit(signal=signal, pump=pump, pump_linewidth=pump_linewidth)


def _fit_band(
    table: ResonanceTable, target: float, half_width: int, name: str, advice: str
) -> BandFit:
    modes, frequencies = table.modes, table.frequencies
    # Interpolating finds the central mode even if the table lacks it.
    centre = round(float(np.interp(target, frequencies, modes)))
    is_near = np.abs(modes - centre) <= half_width
    offsets = modes[is_near] - centre
    fsr = np.median(np.diff(frequencies) / np.diff(modes))
    is_covered = frequencies[0] - fsr / 2 <= target <= frequencies[-1] + fsr / 2
    if not (is_covered and len(offsets) and offsets[0] <= 0 <= offsets[-1]):
        raise ValueError(
            f"the table runs from {frequencies[0] / 1e12:.5g} to {frequencies[-1] / 1e12:.5g} THz "
            f"and has no resonances around the {name}'s {target / 1e12:.5g} THz; {advice}"
        )
    if len(offsets) < FEWEST_RESONANCES:
        raise ValueError(
            f"the {name} has {len(offsets)} resonances within half_width={half_width} modes, and "
            f"a fit needs {FEWEST_RESONANCES}; raise half_width"
        )
    degree = min(4, len(offsets) - 2)
    # Removing the optical frequency first keeps its rounding out of the small coefficients.
    shifts = frequencies[is_near] - target
    coefficients, covariance = np.polyfit(offsets, shifts, degree, cov=True)
    shift, fsr, d2, d3, d4 = np.pad(coefficients[::-1], (0, 4 - degree)) * [1, 1, 2, 6, 24]
    return BandFit(
        mode=centre,
        frequency=float(target + shift),
        fsr=float(fsr),
        d2=float(d2),
        d3=float(d3),
        d4=float(d4),
        d2_error=2 * math.sqrt(covariance[-3, -3]),
        offsets=offsets,
        measured=shifts - shift - fsr * offsets,
    )
