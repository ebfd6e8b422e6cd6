"""The model: a linear symbol plus a pointwise nonlinear term, written once for every solver."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, RealArray, wavenumbers


def linear_symbol(cavity: Cavity, q: RealArray, frame_delay: float = 0.0) -> ComplexArray:
    """Return the linear rates of the waves exp(iqt): shape (2, len(q)), signal then pump."""
    signal_turning = cavity.detuning + q * (
        frame_delay
        + q
        * (
            cavity.signal_dispersion
            + q * (cavity.signal_third_order - q * cavity.signal_fourth_order)
        )
    )
    pump_turning = (2 * cavity.detuning + cavity.phase_mismatch) + q * (
        (cavity.walk_off + frame_delay)
        + q
        * (cavity.dispersion_ratio + q * (cavity.pump_third_order - q * cavity.pump_fourth_order))
    )
    return np.stack([-1 - 1j * signal_turning, -cavity.loss_ratio - 1j * pump_turning])


# The next functions take arrays from NumPy and single numbers from the compiled steppers.


@register_jitable(inline="always")
def power(field: Any) -> Any:
    """Return |field|²."""
    return field.real * field.real + field.imag * field.imag


@register_jitable(inline="always")
def signal_nonlinearity(signal: Any, pump: Any, chi2: float) -> Any:
    """Return i[(|A|² + 2|B|²) A + g B A*]."""
    return 1j * ((power(signal) + 2 * power(pump)) * signal + chi2 * (pump * np.conj(signal)))


@register_jitable(inline="always")
def pump_nonlinearity(signal: Any, pump: Any, chi2: float, kerr_ratio: float) -> Any:
    """Return i[r_n (|B|² + 2|A|²) B + g A²]."""
    return 1j * (kerr_ratio * (power(pump) + 2 * power(signal)) * pump + chi2 * (signal * signal))


def rates(cavity: Cavity, fields: ComplexArray, frame_delay: float = 0.0) -> ComplexArray:
    """Return (A_T, B_T) for `fields` = (A, B), both of shape (2, points)."""
    signal, pump = fields
    symbol = linear_symbol(cavity, wavenumbers(cavity.round_trip, len(signal)), frame_delay)
    result = np.fft.ifft(symbol * np.fft.fft(fields))
    result[0] += signal_nonlinearity(signal, pump, cavity.chi2)
    result[1] += pump_nonlinearity(signal, pump, cavity.chi2, cavity.kerr_ratio) + cavity.drive
    return result


def dark_pump(cavity: Cavity) -> complex:
    """Return the uniform pump of a cavity without signal; the weakest, if there are three."""
    detuning, kerr = 2 * cavity.detuning + cavity.phase_mismatch, cavity.kerr_ratio
    cubic = [kerr**2, -2 * kerr * detuning, cavity.loss_ratio**2 + detuning**2, -(cavity.drive**2)]
    roots = np.roots(cubic)
    pump_power = roots.real[np.abs(roots.imag) <= 1e-7 * np.abs(roots)].min()
    return complex(cavity.drive / (cavity.loss_ratio + 1j * (detuning - kerr * pump_power)))


def dark_growth_rate(cavity: Cavity, q: RealArray) -> RealArray:
    """Return the rate at which a faint signal at ±q grows over the dark cavity's pump.

    The rate is −1 + Re √(g²|B|² − Δ²), where Δ is the mean detuning of the pair.
    """
    pump_power = abs(dark_pump(cavity)) ** 2
    turning = -(linear_symbol(cavity, q)[0] + linear_symbol(cavity, -q)[0]).imag / 2
    gain_squared = cavity.chi2**2 * pump_power - (turning - 2 * pump_power) ** 2
    return np.sqrt(np.maximum(gain_squared, 0)) - 1
