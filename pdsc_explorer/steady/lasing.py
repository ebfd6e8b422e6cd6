"""Cut a phase diagram back to where its crystals feed no Raman laser.

Stability finds such a laser only if its line lies on the grid, which in many rings it does not.
"""

from dataclasses import replace

import numpy as np

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import MAX_POINTS, fast_times, wrap
from pdsc_explorer.model.raman import lasing_problem
from pdsc_explorer.model.sech import felt_kerr
from pdsc_explorer.steady.phases import PhaseDiagram, Region


def below_lasing(diagram: PhaseDiagram) -> PhaseDiagram:
    """Return the part of a diagram that is below threshold, or the same object if all of it is."""
    cavity = diagram.cavity
    if not cavity.raman_fraction:
        return diagram
    parts = {region: _quiet_part(cavity, region) for region in diagram.regions}
    cut = {region.count for region, part in parts.items() if part is not region}
    if not cut:
        return diagram
    return replace(
        diagram,
        regions=tuple(filter(None, parts.values())),
        boundaries=tuple(each for each in diagram.boundaries if each.count not in cut),
    )


def _quiet_part(cavity: Cavity, region: Region) -> Region | None:
    """The gain rises with the solitons' height, and that with drive and detuning."""
    low, high = region.signal_peaks.min(), region.signal_peaks.max()
    if not _lases(cavity, region.count, high):
        return region
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if _lases(cavity, region.count, middle) else (middle, high)
    rows = int(np.cumprod(region.signal_peaks[:, 0] < low).sum())
    if not rows:
        return None
    drives, peaks = region.drives[:rows].copy(), region.signal_peaks[:rows].copy()
    for drive, peak in zip(drives, peaks, strict=True):
        kept = np.linspace(drive[0], np.interp(low, np.maximum.accumulate(peak), drive), len(drive))
        peak[:], drive[:] = np.interp(kept, drive, peak), kept
    return replace(region, detunings=region.detunings[:rows], drives=drives, signal_peaks=peaks)


def _lases(cavity: Cavity, count: int, peak: float) -> bool:
    """Judge a crystal by sech pulses of its height."""
    sharpness = peak * abs(felt_kerr(cavity) / (2 * (cavity.signal_dispersion or 1))) ** 0.5
    points = min(2 * int(2 * sharpness * cavity.round_trip) + 64, MAX_POINTS)
    phases = sharpness * wrap(fast_times(cavity.round_trip, points), cavity.round_trip / count)
    return bool(lasing_problem(cavity, peak / np.cosh(phases.clip(-300, 300)) + 0j))
