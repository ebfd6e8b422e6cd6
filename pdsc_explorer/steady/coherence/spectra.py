"""The spectra of a crystal's motion: its responses, weighted by the noise that drives them.

Every density here is two-sided in ω and normalized, so that a variance is ∫ S dω/2π.
"""

import numpy as np
from scipy import fft

from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.analysis.timing import beat_notes, steadiest_harmonic
from pdsc_explorer.model.grid import ComplexArray, RealArray, fast_times, wrap
from pdsc_explorer.steady.coherence.drift import Drift
from pdsc_explorer.steady.linear.response import Response
from pdsc_explorer.steady.linear.symmetry import to_fields


class Motion:
    """The rate of change of one coordinate, which is ⟨probe, u⟩ for a small change u."""

    def __init__(self, drift: Drift, probe: ComplexArray, sectors: range) -> None:
        others = [Response(drift.linear, drift.symmetry, index) for index in sectors[1:]]
        self._responses, self._probe = [drift.response, *others], probe
        self._forces = np.array([drift.force("detuning"), drift.force("drive")])
        self._known: dict[float, tuple[complex, ...]] = {}

    @one_thread
    def at(self, frequencies: RealArray) -> tuple[RealArray, ComplexArray, ComplexArray]:
        """Return its density for a noise floor of 1, and its responses to δ and to P."""
        rows = np.array([self._at(float(each)) for each in np.ravel(frequencies)]).reshape(-1, 3)
        floor, by_detuning, by_drive = rows.T.reshape(3, *np.shape(frequencies))
        return floor.real, by_detuning, by_drive

    def _at(self, frequency: float) -> tuple[complex, ...]:
        if frequency not in self._known:
            rates = [each.of_rate(self._probe, frequency) for each in self._responses]
            # White noise drives each sector independently. The laser keeps the state's symmetry.
            floor = sum(
                np.sum(np.abs(rate[each.signal]) ** 2)
                for rate, each in zip(rates, self._responses, strict=True)
            )
            self._known[frequency] = floor, *(self._forces @ rates[0])
        return self._known[frequency]


def timing_motion(drift: Drift) -> Motion:
    """Return the motion of the whole train, as the phase of its strongest beat note shows it."""
    signal = to_fields(drift.linear.spectrum)[0]
    harmonic = steadiest_harmonic(signal)
    waves = np.exp(-2j * np.pi * harmonic * np.arange(len(signal)) / len(signal))
    weights = (waves / beat_notes(signal)[harmonic]).imag
    return Motion(drift, _probe(drift, weights), range(1))


def gap_motion(drift: Drift, found: Solitons, gap: int) -> Motion:
    """Return the motion of the gap after a soliton, between the centres of their energies."""
    times = fast_times(found.round_trip, drift.symmetry.points)
    offsets = wrap(times - found.positions[:, None], found.round_trip)
    owners = np.abs(offsets).argmin(axis=0)
    intensity = np.abs(to_fields(drift.linear.spectrum)[0]) ** 2

    def centre(soliton: int) -> ComplexArray:
        own = owners == soliton
        middle = np.average(offsets[soliton], weights=own * intensity)
        return _probe(drift, own * (offsets[soliton] - middle))

    probe = centre(gap) - centre((gap + 1) % found.count)
    return Motion(drift, probe, drift.symmetry.sectors)


def _probe(drift: Drift, weights: RealArray) -> ComplexArray:
    """Return the gradient of Σ weights |A|², scaled to read 1 for an advance of 1."""
    spectrum = drift.linear.spectrum
    probe = np.zeros_like(spectrum)
    probe[0] = fft.fft(weights * to_fields(spectrum)[0], norm="forward")
    return probe / np.vdot(probe, 1j * drift.linear.q * spectrum).real


def line_width(frequencies: RealArray, density: RealArray) -> float:
    """Return the ω above which a phase has the variance 1/π, given the density of its rate."""
    if not density.any():
        return 0.0
    # Between samples, and beyond them, the density is taken as level. That is exact if it is white.
    periods = np.append(1 / frequencies, 0)
    levels = np.append(np.sqrt(density[:-1] * density[1:]), density[-1])
    above = np.cumsum((levels * -np.diff(periods))[::-1])[::-1]  # π times the variance
    if above[0] <= 1:
        return float(1 / (periods[0] + (1 - above[0]) / density[0]))
    return float(1 / np.interp(1, np.append(above, 0)[::-1], periods[::-1]))
