"""Fit FSR, dispersion (GVD), walk-off and mismatch to resonances, and say what is in doubt."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdsc_explorer._support import checks, display
from pdsc_explorer.analysis.resonances.band_fit import BandFit, fit_band
from pdsc_explorer.analysis.resonances.table import (
    FEWEST_RESONANCES,
    ResonanceTable,
    bands,
    is_azimuthal,
    renumbered,
)
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.sech_ansatz import LARGEST_MISMATCH, PAPER_SHARPNESS
from pdsc_explorer.model.shifts import NO_SHIFTS, Shifts
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.examples import ALN_RING, EXAMPLE_RINGS
from pdsc_explorer.model.units.lab_units import beta_per_hertz

# Of the 95% interval. Walk-off swamps the pump's dispersion, which therefore matters less.
_TOLERABLE_D2_ERROR = {"signal": 0.03, "pump": 0.2}
_TOLERABLE_SCATTER = 0.1  # linewidths
_NEGLIGIBLE_SHIFT = 0.005  # linewidths
_UNSEEN_SHIFT = 1e-4  # linewidths; such shifts are the rounding of a smooth table
_FITTED_DECIBELS, _COVERED_DECIBELS = 60, 40  # below the comb's peak
_NARROWEST = 10  # modes each side
_FEWEST_ROWS = 9
_NARROWING = 0.8
_RIPPLE_SIGMAS = 2.5  # by which neighbouring residuals must correlate, to be called ripple
_SAME_SPAN = 0.02  # the window and D2 depend on each other, and are iterated to this share


def _comb_reach(d2: float, linewidth: float, decibels: float) -> float:
    """Return the μ at which a soliton's spectrum, sech²(πq/2β), has fallen by some decibels."""
    wavenumber = 2 * PAPER_SHARPNESS / math.pi * math.acosh(10 ** (decibels / 20))
    return wavenumber * math.sqrt(linewidth / max(abs(d2), 1e-6))


@dataclass(frozen=True, kw_only=True, eq=False)
class ResonanceFit:
    """The dispersion of a ring's two bands, and what it means for soliton crystals.

    Attributes:
        signal: The signal's band.
        pump: The band around the resonance nearest twice the signal's, if the table has it.
        pump_linewidth: In Hz; the mismatch is judged against it.
        signal_linewidth: In Hz; it sets the comb's span.
        length: In m, if the table was read with one.
        relative: Whether the mode numbers are known not to be the azimuthal ones.
        mended: What was done to the tables' numbering.
        signal_shifts: The table minus the fit's first four orders, in Hz by comb line, over the
            whole band.
        pump_shifts: The same for the pump.
    """

    signal: BandFit
    pump: BandFit | None
    pump_linewidth: float
    signal_linewidth: float = ALN_RING.signal_loss / (2 * math.pi)
    length: float | None = None
    relative: bool = False
    mended: tuple[str, ...] = ()
    signal_shifts: Shifts = NO_SHIFTS
    pump_shifts: Shifts = NO_SHIFTS

    _repr_html_ = display.table("walk_off", "mismatch", "reasons", "cautions")

    @property
    def bands(self) -> dict[str, BandFit]:
        """The bands that were fitted, by name."""
        return {"signal": self.signal} | ({"pump": self.pump} if self.pump else {})

    @property
    def walk_off(self) -> float | None:
        """The seconds by which the pump falls behind the signal in one round trip.

        A device's `walk_off` × `length` is this times the pump's FSR over the signal's, which is
        what puts the model's resonances on the ring's. So use `apply`, or `pump_fsr_ghz`.
        """
        return 1 / self.pump.fsr - 1 / self.signal.fsr if self.pump else None

    @property
    def mismatch(self) -> float | None:
        """The pump's resonance minus twice the signal's, in Hz."""
        return self.pump.frequency - 2 * self.signal.frequency if self.pump else None

    @property
    def reasons(self) -> list[str]:
        """Why the ring, as it is, cannot host bright solitons; empty if the table shows no bar."""
        signal, pump, mismatch, reasons = self.signal, self.pump, self.mismatch, []
        if signal.dispersion == "normal":
            reasons.append(
                f"The signal's dispersion is normal (D2/2π = {signal.d2 / 1e6:.4g} MHz), and "
                "bright solitons need it anomalous (D2 > 0)."
            )
        if pump and self._is_azimuthal and pump.mode != 2 * signal.mode:
            reasons.append(
                f"The pump's mode {pump.mode} is not twice the signal's mode {signal.mode}, so "
                "the ring needs quasi-phase matching, with "
                f"{abs(pump.mode - 2 * signal.mode)} periods around it."
            )
        if mismatch and abs(mismatch) > LARGEST_MISMATCH * self.pump_linewidth:
            reasons.append(
                f"The pump's resonance lies {abs(mismatch) / 1e9:.4g} GHz "
                f"{'above' if mismatch > 0 else 'below'} twice the signal's, which is "
                f"{abs(mismatch) / self.pump_linewidth:.0f} linewidths of "
                f"{self.pump_linewidth / 1e9:.3g} GHz, so the two are not resonant together until "
                "the ring is tuned."
            )
        return reasons

    @property
    def cautions(self) -> list[str]:
        """What the table leaves uncertain, and what was done about it."""
        cautions = list(self.mended)
        for name, band in self.bands.items():
            cautions += _band_cautions(name, band, getattr(self, f"{name}_linewidth"))
        if self.pump is None:
            cautions.append(
                f"The table has no band at twice the signal, {self.signal.frequency / 5e11:.5g} "
                "THz, so the device keeps its own pump dispersion, walk-off and mismatch."
            )
        elif not self._is_azimuthal:
            cautions.append("The mode numbers are relative, so phase matching was not checked.")
        reach = _comb_reach(self.signal.d2, self.signal_linewidth, _COVERED_DECIBELS)
        first, last = self.signal.offsets[[0, -1]]
        if min(-first, last) < reach and self.signal.dispersion != "undetermined":
            cautions.append(
                f"The comb reaches beyond the table as fitted: it spans about ±{reach:.0f} modes "
                f"down to −{_COVERED_DECIBELS} dB, and the fit covers {first:+.0f} to {last:+.0f}. "
                "Further out the dispersion is extrapolated."
            )
        return cautions

    @property
    def _is_azimuthal(self) -> bool:
        is_likely = all(is_azimuthal(b.mode, b.fsr, b.frequency) for b in self.bands.values())
        return is_likely and not self.relative

    def apply(
        self, device: Device, *, length: float | None = None, measured: bool = False
    ) -> Device:
        """Return a device with this ring's carrier, FSR, dispersion, walk-off and mismatch.

        A device has four orders of dispersion, so any that the fit has beyond become mode shifts.
        They replace the shifts that a fitted band had, which belong to another curve.

        Args:
            device: Gives the losses, nonlinearities and drive, of which a table says nothing, and
                the pump's values if no pump was fitted.
            length: The ring's, in m. If neither this nor the reader had one, the device's group
                index stays.
            measured: Also shift each line onto the table's own resonance, crossings included.

        Returns:
            The new device.

        Raises:
            ValueError: If an argument is not allowed.
        """
        checks.instance("device", device, Device)
        checks.instance("measured", measured, bool)
        if length is None:
            length = self.length or device.length / (device.round_trip_time * self.signal.fsr)
        length = checks.number("length", length, above=0)
        ring = {"length": length, "round_trip_time": 1 / self.signal.fsr}
        fitted: dict[str, Any] = {
            f"{name}_beta{order}": value * beta_per_hertz(order, ring)
            for name, band in self.bands.items()
            for order, value in enumerate((band.d2, band.d3, band.d4), start=2)
        }
        if self.pump:
            fitted["walk_off"] = (self.pump.fsr - self.signal.fsr) * beta_per_hertz(1, ring)
            fitted["phase_mismatch"] = -(self.mismatch or 0) * beta_per_hertz(0, ring)
        elif abs(self.signal.frequency - device.carrier_frequency) > self.signal.fsr / 2:
            fitted["pump_shifts"] = NO_SHIFTS  # their lines were counted from another carrier
        for name, band in self.bands.items():
            smooth = _seen(band.smooth_shifts, getattr(self, f"{name}_linewidth"))
            shifts = getattr(self, f"{name}_shifts") if measured else smooth
            fitted[f"{name}_shifts"] = shifts * (2 * math.pi)
        return device.replace(
            name="" if any(device.name == ring.name for ring in EXAMPLE_RINGS) else device.name,
            carrier_frequency=self.signal.frequency,
            fast_time_unit=None,
            **ring,
            **fitted,
        )


def _seen(shifts: Shifts, linewidth: float) -> Shifts:
    return Shifts((line, x) for line, x in shifts.items() if abs(x) > _UNSEEN_SHIFT * linewidth)


def _band_cautions(name: str, band: BandFit, linewidth: float) -> list[str]:
    cautions = []
    if band.set_aside:
        listed = (
            f"mode {mode} lies {abs(shift) / 1e6:.{0 if abs(shift) > 1e7 else 2}f} MHz off "
            f"({(band.frequency + (mode - band.mode) * band.fsr) / 1e12:.2f} THz)"
            for mode, shift in band.set_aside.items()
        )
        cautions.append(
            f"Set aside from the {name}'s fit, as a mode crossing or a wrong value: "
            f"{', '.join(listed)}."
        )
    kept = band.residuals[band.used]
    is_ripple = kept[1:] @ kept[:-1] > _RIPPLE_SIGMAS / math.sqrt(len(kept)) * (kept @ kept)
    cause = f"{band.scatter / 1e6:.2g} MHz of {'ripple' if is_ripple else 'scatter'}"
    margin = band.d2_interval[1] - band.d2
    if margin > _TOLERABLE_D2_ERROR[name] * abs(band.d2):
        unsure = "is uncertain"
        if band.dispersion == "undetermined":
            unsure += ", even in sign"
        drifts = "it changes with the window, and " if band.d2_drift > band.d2_error / 2 else ""
        cautions.append(
            f"The {name}'s D2/2π {unsure} ({band.d2 / 1e6:.3g} ± {margin / 1e6:.2g} MHz at 95%): "
            f"{drifts}the fit leaves {cause} over {len(kept)} rows. More modes would help."
        )
    elif band.scatter > _TOLERABLE_SCATTER * linewidth:
        cautions.append(
            f"The {name}'s fit leaves {cause}, or {band.scatter / linewidth:.2g} linewidths, "
            "which the smooth model does not include."
        )
    return cautions


def fit_resonances(
    table: ResonanceTable,
    pump_table: ResonanceTable | None = None,
    *,
    signal_frequency: float | None = None,
    half_width: int | None = None,
    signal_linewidth: float = ALN_RING.signal_loss / (2 * math.pi),
    pump_linewidth: float = ALN_RING.pump_loss / (2 * math.pi),
) -> ResonanceFit:
    """Fit a ring's dispersion to its resonances, with as many orders as the data support.

    Args:
        table: The resonances around the signal, and perhaps around the pump too.
        pump_table: Those around the pump, if they are in a table of their own. By default it is
            `table.pump`.
        signal_frequency: In Hz. The signal is the resonance nearest it, and the pump the one
            nearest twice that. By default it is the centre of a table of integrated dispersion, or
            else 1550 nm.
        half_width: The modes to fit on each side; by default the span of a soliton's comb.
        signal_linewidth: In Hz, which sets that span. The default is the paper's 650 MHz.
        pump_linewidth: In Hz, against which the mismatch is judged. The default is the paper's 2.6
            GHz.

    Returns:
        The fit of each band, with `cautions` on what the table leaves uncertain.

    Raises:
        ValueError: If an argument is not allowed, or a table lacks the band asked for.
    """
    checks.instance("table", table, ResonanceTable)
    given = [table]
    pump_table = table.pump if pump_table is None else pump_table
    if pump_table is not None:
        given.append(checks.instance("pump_table", pump_table, ResonanceTable))
    if signal_frequency is None:
        signal_frequency = table.centre_frequency or ALN_RING.carrier_frequency
    signal_frequency = checks.number("signal_frequency", signal_frequency, above=0)
    if half_width is not None:
        half_width = checks.whole_number("half_width", half_width, at_least=2, at_most=100_000)
    signal_linewidth = checks.number("signal_linewidth", signal_linewidth, above=0)
    pump_linewidth = checks.number("pump_linewidth", pump_linewidth, above=0)
    rows = [_Rows(each) for each in given]

    band = rows[0].around(signal_frequency)
    if band is None:
        raise rows[0].lacks("signal", signal_frequency, "a signal_frequency, in Hz, that it covers")
    # The span depends on D2. Coming from the whole band, no ripple can pose as D2 and shrink it.
    span = max(float(np.abs(band[1]).max()), _NARROWEST)
    for _ in range(8):
        d2 = _fit("signal", band, None, span, signal_linewidth).d2
        reach = max(_comb_reach(d2, signal_linewidth, _FITTED_DECIBELS), _NARROWEST)
        previous, span = span, min(math.ceil(reach), np.abs(band[1]).max())
        if abs(span - previous) <= _SAME_SPAN * previous:
            break
    signal = _fit("signal", band, half_width, span, signal_linewidth)

    band = rows[-1].around(2 * signal.frequency)
    if band is None and pump_table is not None:
        raise rows[-1].lacks("pump", 2 * signal.frequency, "a pump_table that covers it")
    mended = tuple(caution for each in rows for caution in each.mended)
    pump = band and _fit("pump", band, half_width, math.ceil(reach), pump_linewidth)
    return ResonanceFit(
        signal=signal,
        pump=pump,
        signal_shifts=rows[0].shifts(signal, signal_linewidth),
        pump_shifts=rows[-1].shifts(pump, pump_linewidth) if pump else NO_SHIFTS,
        signal_linewidth=signal_linewidth,
        pump_linewidth=pump_linewidth,
        length=table.length,
        relative=bool(mended) or any(each.relative for each in given),
        mended=mended,
    )


_Band = tuple[int, RealArray, RealArray]  # the central mode, and each row's μ and frequency


class _Rows:
    """What a table measured, with its numbering mended."""

    def __init__(self, table: ResonanceTable) -> None:
        if table.samples is None:
            self.frequencies = table.frequencies
            self.modes, slips = renumbered(table.modes.astype(float), table.frequencies)
            self._resonances = self.modes, self.frequencies
        else:
            (self.modes, self.frequencies), slips = table.samples, []
            self._resonances = table.modes.astype(float), table.frequencies
        self.mended = [*table.cautions, *slips]

    def around(self, target: float) -> _Band | None:
        for band in bands(self.frequencies):
            modes, frequencies = self.modes[band], self.frequencies[band]
            if len(band) >= FEWEST_RESONANCES:
                fsr = np.median(np.diff(frequencies) / np.diff(modes))
                if frequencies[0] - fsr / 2 <= target <= frequencies[-1] + fsr / 2:
                    # Interpolating finds the central mode even if the table lacks it.
                    centre = round(float(np.interp(target, frequencies, modes)))
                    return centre, modes - centre, frequencies
        return None

    def shifts(self, fit: BandFit, linewidth: float) -> Shifts:
        modes, frequencies = self._resonances
        band = min(bands(frequencies), key=lambda b: np.abs(frequencies[b] - fit.frequency).min())
        return _seen(fit.shifts(modes[band], frequencies[band]), linewidth)

    def lacks(self, name: str, target: float, wanted: str) -> ValueError:
        spans = (self.frequencies[band[[0, -1]]] / 1e12 for band in bands(self.frequencies))
        return ValueError(
            f"the table runs {' and '.join(f'from {a:.5g} to {b:.5g}' for a, b in spans)} THz and "
            f"has no resonances around the {name}'s {target / 1e12:.5g} THz; give {wanted}"
        )


def _fit(name: str, band: _Band, half_width: int | None, span: float, linewidth: float) -> BandFit:
    distances = np.sort(np.abs(band[1]))
    span = max(span, distances[:_FEWEST_ROWS][-1])
    if half_width is not None and (count := np.sum(distances <= half_width)) < FEWEST_RESONANCES:
        raise ValueError(
            f"the {name} has {count} resonances within half_width={half_width} modes, and a fit "
            f"needs {FEWEST_RESONANCES}; raise half_width"
        )
    negligible = _NEGLIGIBLE_SHIFT * linewidth
    fit = fit_band(*band, span, negligible=negligible)
    # A smooth band may be too wide for any polynomial, whose misfit would then spoil D2.
    while fit.higher_orders and fit.scatter > _TOLERABLE_SCATTER * linewidth:
        narrower = _NARROWING * np.abs(fit.offsets).max()
        if narrower < max(distances[:_FEWEST_ROWS][-1], _NARROWEST):
            break
        span, fit = narrower, fit_band(*band, narrower, negligible=negligible)
    return fit_band(*band, half_width, negligible=negligible, compare=span) if half_width else fit
