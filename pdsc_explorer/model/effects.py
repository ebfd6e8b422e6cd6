"""Where the laboratory's effects enter the equations. All of them only detune the light."""

import numpy as np

from pdsc_explorer.model import heating, raman
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, RealArray


def mode_detunings(cavity: Cavity, q: RealArray) -> RealArray | float:
    """Return what is added to the detuning of the waves exp(iqt): signal, then pump."""
    if not (cavity.signal_shifts or cavity.pump_shifts):
        return 0.0
    modes = q * (cavity.round_trip / (2 * np.pi))
    return np.stack([cavity.signal_shifts.at(modes), cavity.pump_shifts.at(modes)])


def uniform_heating(cavity: Cavity) -> RealArray:
    """Return what steady heating adds to each field's Kerr shift by each one's mean power."""
    return np.outer(heating.pulls(cavity), heating.sources(cavity))


def added_turning(cavity: Cavity, fields: ComplexArray) -> RealArray:
    """Return V, which adds iVA and iVB to the rates of `fields`. Here θ has its steady value."""
    turning = np.zeros(fields.shape)
    if cavity.heated:
        turning += heating.pulls(cavity)[:, None] * heating.steady_theta(cavity, fields)
    if cavity.raman_fraction:
        response = raman.grid_response(cavity, fields.shape[1])
        turning[0] += np.fft.ifft(response * np.fft.fft(np.abs(fields[0]) ** 2)).real
    return turning
