"""Find a comb's grid in an analyser's trace, and measure each line and the floor beside it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from pdsc_explorer._support import display
from pdsc_explorer._support.wording import counted
from pdsc_explorer.analysis.catalogue import MAX_COUNT
from pdsc_explorer.analysis.spectra.trace import NM_HERTZ, Spectrum
from pdsc_explorer.model.grid import RealArray

#: Under 1/MAX_COUNT, or the lines of one catalogued crystal could be taken for the next one's.
FSR_TOLERANCE = 0.04
FEWEST_LINES = 6
#: A line is seen if it stands this many dB above the floor.
CLEARANCE = 6.0
_WINDOW = 0.125  # a line is sought within this share of an FSR from its place
_MOST_PEAKS = 40
# Peaks lie on a grid if their mean phasor on it is this long; random ones give about 0.2. A coarser
# grid must hold this share of their power.
_ON_GRID, _ON_COARSE_GRID = 0.75, 0.9
_AS_GOOD = 0.98  # of the longest phasor; lines many FSR apart lie on several grids equally well
_LONGEST_GAP = 2 * MAX_COUNT
_BRIGHT = 12.0  # dB by which a bright line stands above the faintest on either side
_FEWEST_BRIGHT = 3
_WIDEST_PEAK = 1001  # samples


class NoCombError(ValueError):
    """A trace shows no comb of this ring; the message says why."""


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredLines:
    """A trace at each place of a comb's grid, from the first line seen to the last.

    Attributes:
        carrier_nm: Where line 0 lies on the trace's own scale.
        fsr_ghz: The measured line spacing.
        modes: k, rising with wavelength.
        levels_dbm: The trace's level at each line.
        floors_dbm: The highest that the trace comes between the lines nearby.
    """

    carrier_nm: float
    fsr_ghz: float
    modes: NDArray[np.int64]
    levels_dbm: RealArray
    floors_dbm: RealArray

    _repr_html_ = display.table()

    @property
    def wavelengths_nm(self) -> RealArray:
        """The place of each line."""
        return self.wavelength_of(self.modes)

    @property
    def seen(self) -> NDArray[np.bool_]:
        """Which lines stand clear of the floor. Of the others only an upper limit is known."""
        return self.levels_dbm > self.floors_dbm + CLEARANCE

    @property
    def bright_spacing(self) -> tuple[int, int]:
        """The usual least and greatest distance between bright lines, in FSRs.

        They are the peaks that the lines fall 12 dB from, on each side, if there are three or more
        and most lines between are 6 dB down. Otherwise they are all the lines that are seen.
        """
        levels = np.where(self.seen, self.levels_dbm, self.floors_dbm.min())
        peaks = find_peaks(levels, prominence=_BRIGHT)[0]
        drops = [min(levels[[a, b]]) - np.median(levels[a + 1 : b]) for a, b in pairwise(peaks)]
        stand_out = len(peaks) >= _FEWEST_BRIGHT and np.median(drops) > CLEARANCE
        steps = np.diff(self.modes[peaks if stand_out else self.seen])
        low, high = np.quantile(steps, [1 / 4, 3 / 4], method="nearest")
        return int(low), int(high)

    def within(self, reach: int) -> "MeasuredLines":
        """Return the lines up to `reach` from the carrier.

        Args:
            reach: The largest |k| to keep.

        Returns:
            Those lines.
        """
        kept = np.abs(self.modes) <= reach
        arrays = {name: getattr(self, name)[kept] for name in ("modes", "levels_dbm", "floors_dbm")}
        return replace(self, **arrays)

    def wavelength_of(self, modes: NDArray[np.int64] | float) -> RealArray:
        """Return the wavelengths of any mode numbers, in nm.

        Args:
            modes: Comb line numbers k.

        Returns:
            The vacuum wavelengths on the measured grid.
        """
        return NM_HERTZ / (NM_HERTZ / self.carrier_nm - np.multiply(modes, self.fsr_ghz * 1e9))


def measure_lines(spectrum: Spectrum, carrier: float, fsr: float) -> MeasuredLines:
    """Measure the comb whose spacing is near `fsr`; line 0 is the nearest to `carrier`, in Hz."""
    hertz = NM_HERTZ / spectrum.wavelengths_nm
    if (samples := _samples_per_fsr(spectrum, fsr)) < 1 / (2 * _WINDOW):
        raise NoCombError(
            f"The trace has {samples:.2g} samples to the ring's FSR of {fsr / 1e9:.4g} GHz, and "
            f"{1 / (2 * _WINDOW):g} are needed to tell the lines from the floor."
        )
    carrier, fsr = _grid(*_peaks(spectrum, fsr), carrier, fsr)
    # Even slots lie on the lines and odd ones halfway between, where the same rule finds the floor.
    places = 2 * (carrier - hertz) / fsr
    slots = places.round().astype(int)
    inside = np.abs(places - slots) <= 2 * _WINDOW
    modes = np.arange(slots[0] // 2, slots[-1] // 2 + 2)
    tops = np.full(2 * len(modes) + 1, -np.inf)
    np.maximum.at(tops, slots[inside] - 2 * modes[0] + 1, spectrum.levels_dbm[inside])
    levels, beside = tops[1::2], np.maximum(tops[:-1:2], tops[2::2])
    covered = np.isfinite(levels) & np.isfinite(tops[:-1:2] + tops[2::2])
    modes, levels, beside = modes[covered], levels[covered], beside[covered]
    floors = np.maximum(beside, median_filter(beside, size=9, mode="mirror"))
    seen = np.flatnonzero(levels > floors + CLEARANCE)
    # A stray peak far out in the floor is no part of the comb.
    gaps = np.diff(seen)
    longest = max(_LONGEST_GAP, 2 * np.median(gaps)) if len(gaps) else 0
    seen = max(np.split(seen, np.flatnonzero(gaps > longest) + 1), key=len)
    if len(seen) < FEWEST_LINES:
        raise _too_few(len(seen))
    kept = slice(seen[0], seen[-1] + 1)
    return MeasuredLines(
        carrier_nm=NM_HERTZ / carrier,
        fsr_ghz=fsr / 1e9,
        modes=modes[kept],
        levels_dbm=levels[kept],
        floors_dbm=floors[kept],
    )


def pump_spacing(spectrum: Spectrum, fsr: float) -> int | None:
    """Return the spacing of a pump's comb in FSRs, if it is plain."""
    hertz, weights = _peaks(spectrum, fsr)
    if len(hertz) < FEWEST_LINES or _samples_per_fsr(spectrum, fsr) < 2:
        return None
    return _coarsest_grid(hertz / fsr, weights)


def signal_spacing(lines: MeasuredLines) -> int:
    """Return the spacing in FSRs of the coarsest grid that holds nearly all the lines' power."""
    seen = lines.seen
    return _coarsest_grid(lines.modes[seen].astype(float), _capped(lines.levels_dbm[seen])) or 1


def peak_spacing(spectrum: Spectrum) -> float | None:
    """Return the usual distance in Hz between a trace's highest peaks, whatever ring made them."""
    levels = spectrum.levels_dbm
    peaks = find_peaks(levels, prominence=CLEARANCE, wlen=_WIDEST_PEAK)[0]
    peaks = peaks[_capped(levels[peaks]) > 10 ** (-_BRIGHT / 20)]
    steps = -np.diff(NM_HERTZ / spectrum.wavelengths_nm[peaks])
    if len(steps) < _FEWEST_BRIGHT - 1:
        return None
    usual = float(np.median(steps))
    is_regular = np.mean(np.abs(steps - usual) < usual * _WINDOW) > _ON_GRID
    return float(steps[np.abs(steps - usual) < usual * _WINDOW].mean()) if is_regular else None


def _coarsest_grid(places: RealArray, weights: RealArray) -> int | None:
    places = places - places[weights.argmax()]
    spacings = np.arange(1, max(np.ptp(places) // (FEWEST_LINES - 2), 1) + 1)[:, None]
    is_near = np.abs(places - spacings * (places / spacings).round()) < 2 * _WINDOW
    # By power, so that the faint lines of a slightly uneven crystal do not count.
    on_grid = is_near @ weights**2 > _ON_COARSE_GRID * (weights @ weights)
    return int(spacings[on_grid].max()) if on_grid[0] else None


def _samples_per_fsr(spectrum: Spectrum, fsr: float) -> float:
    steps = -np.diff(NM_HERTZ / np.unique(spectrum.wavelengths_nm))
    return fsr / float(np.median(steps)) if len(steps) else 0.0


def _peaks(spectrum: Spectrum, fsr: float) -> tuple[RealArray, RealArray]:
    """Return the frequencies of the highest peaks, and their amplitudes with the top few capped."""
    levels, apart = spectrum.levels_dbm, max(_samples_per_fsr(spectrum, fsr) / 2, 1)
    peaks = find_peaks(levels, distance=apart, prominence=CLEARANCE, wlen=int(8 * apart))[0]
    peaks = np.sort(peaks[np.argsort(-levels[peaks], kind="stable")[:_MOST_PEAKS]])
    return NM_HERTZ / spectrum.wavelengths_nm[peaks], _capped(levels[peaks])


def _capped(levels: RealArray) -> RealArray:
    """Return amplitudes of at most the third highest, so that a laser's line decides nothing."""
    cap = np.sort(levels)[-3:].min(initial=np.inf)
    return 10 ** (np.minimum(levels - cap, 0) / 20)


def _grid(hertz: RealArray, weights: RealArray, carrier: float, fsr: float) -> tuple[float, float]:
    """Return the frequency of line 0 and the FSR that put the peaks on a grid."""
    if len(hertz) < FEWEST_LINES:
        raise _too_few(len(hertz))
    tries = 21 + int(40 * FSR_TOLERANCE * np.abs(hertz - carrier).max() / fsr)
    spacings = fsr * (1 + FSR_TOLERANCE * np.linspace(-1, 1, tries))
    # The peaks' mean phase on each grid has modulus 1 if they all lie on it.
    phasors = np.exp(2j * np.pi * (hertz - carrier) / spacings[:, None]) @ weights / weights.sum()
    lengths = np.abs(phasors)
    if lengths.max() < _ON_GRID:
        raise NoCombError(
            f"The trace's peaks lie on no grid within {FSR_TOLERANCE:.0%} of the ring's FSR of "
            f"{fsr / 1e9:.4g} GHz: they may be of another ring, or only noise."
        )
    summits = find_peaks(np.pad(lengths, 1), height=_AS_GOOD * lengths.max())[0] - 1
    best = summits[np.abs(spacings[summits] - fsr).argmin()]
    places = (hertz - carrier) / spacings[best] - np.angle(phasors[best]) / (2 * np.pi)
    near = np.abs(places - places.round()) < 2 * _WINDOW
    trust = np.sqrt(weights[near])  # the faintest may be noise, yet the outer ones fix the spacing
    spacing, offset = np.polyfit(places[near].round(), hertz[near] - carrier, 1, w=trust)
    return float(carrier + offset), float(spacing)


def _too_few(count: int) -> NoCombError:
    return NoCombError(
        f"The trace has {counted(count, 'line')} {CLEARANCE:g} dB clear of the floor, and "
        f"{FEWEST_LINES} are needed. The comb may be too faint, the span too narrow or the "
        "resolution too coarse."
    )
