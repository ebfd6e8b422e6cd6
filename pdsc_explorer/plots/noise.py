"""The spectra of a crystal's timing noise."""

import numpy as np

from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.curves import plot_curves
from pdsc_explorer.plots.theme import Figure
from pdsc_explorer.steady.coherence.timing import TimingNoise

_FREQUENCIES = np.geomspace(1e-4, 10, 41)
_ROUND_A_PEAK = 1 + np.array([-0.08, -0.02, -0.004, 0, 0.004, 0.02, 0.08])
_LOWEST_OFFSET = 1e3  # Hz, where a phase-noise analyser's trace often begins


def plot_timing_noise(noise: TimingNoise) -> list[Figure]:
    """Draw the spectra of the timing and of the first gap, and with a device the phase noise."""
    if not (noise.noise_floor or noise.frequency_noise or noise.power_noise):
        raise ValueError("there is no noise to draw: give a noise_floor, or the laser's noise")
    peaks = np.outer(noise.resonances[noise.resonances < _FREQUENCIES[-1]], _ROUND_A_PEAK)
    frequencies = np.union1d(_FREQUENCIES, peaks)
    curves = {"timing": (frequencies, noise.spectrum(frequencies))}
    if noise.noise_floor and find_solitons(noise.cavity, noise.state).count > 1:
        curves["a gap"] = frequencies, noise.gap_spectrum(frequencies)
    labels = "How the crystal wanders", "angular frequency ω in slow time", "spectral density"
    figures = [
        plot_curves(*labels, curves, legend="top_right", x_axis_type="log", y_axis_type="log")
    ]
    if noise.device:
        offsets = frequencies / (2 * np.pi * noise.device.scales(noise.cavity).slow_time)
        offsets = np.union1d(np.geomspace(_LOWEST_OFFSET, offsets[0], 9), offsets)
        labels = "Phase noise on a carrier of one FSR", "offset (Hz)", "dBc/Hz"
        trace = {"phase noise": (offsets, noise.phase_noise(offsets))}
        figures.append(plot_curves(*labels, trace, x_axis_type="log"))
    return [caption(figure, noise.cavity) for figure in figures]
