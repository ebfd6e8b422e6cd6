"""The model: a linear symbol plus a pointwise nonlinear term, written once for every solver."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import added_turning, mode_detunings, uniform_heating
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
    symbol = np.stack([-1 - 1j * signal_turning, -cavity.loss_ratio - 1j * pump_turning])
    return symbol - 1j * mode_detunings(cavity, q)


# The next functions take arrays from NumPy and single numbers from the compiled steppers.


@register_jitable(inline="always")
def power(field: Any) -> Any:
    """Return |field|²."""
    return field.real * field.real + field.imag * field.imag


@register_jitable(inline="always")
def signal_nonlinearity(signal: Any, pump: Any, chi2: float) -> Any:
    """Return i[(|A|² + 2|B|²) A + g B A*]."""
    return 1j * ((power(signal) + 2 * power(pump)) * signal + chi2 * (pump * signal.conjugate()))


@register_jitable(inline="always")
def pump_nonlinearity(signal: Any, pump: Any, chi2: float, kerr_ratio: float) -> Any:
    """Return i[r_n (|B|² + 2|A|²) B + g A²]."""
    return 1j * (kerr_ratio * (power(pump) + 2 * power(signal)) * pump + chi2 * (signal * signal))


def nonlinear_rates(cavity: Cavity, fields: ComplexArray) -> ComplexArray:
    """Return all of (A_T, B_T) that the linear symbol leaves out, for `fields` = (A, B)."""
    signal, pump = fields
    result = 1j * added_turning(cavity, fields) * fields
    result[0] += signal_nonlinearity(signal, pump, cavity.chi2)
    result[1] += pump_nonlinearity(signal, pump, cavity.chi2, cavity.kerr_ratio) + cavity.drive
    return result


def rates(cavity: Cavity, fields: ComplexArray, frame_delay: float = 0.0) -> ComplexArray:
    """Return (A_T, B_T) for `fields` = (A, B), both of shape (2, points)."""
    symbol = linear_symbol(cavity, wavenumbers(cavity.round_trip, fields.shape[1]), frame_delay)
    return np.fft.ifft(symbol * np.fft.fft(fields)) + nonlinear_rates(cavity, fields)


def uniform_detunings(cavity: Cavity) -> RealArray:
    """Return the detunings of the signal's central line and of the pump's."""
    return -linear_symbol(cavity, np.zeros(1))[:, 0].imag


def uniform_kerr(cavity: Cavity) -> RealArray:
    """Return the matrix that takes steady, uniform |A|² and |B|² to the shifts of those lines."""
    return np.array([[1, 2], [2 * cavity.kerr_ratio, cavity.kerr_ratio]]) + uniform_heating(cavity)


def dark_pump(cavity: Cavity, near: float = 0.0) -> complex:
    """Return the uniform pump of a cavity without signal.

    If there are three, it is the one whose power is nearest `near`: by default the weakest.
    """
    detuning, kerr = uniform_detunings(cavity)[1], uniform_kerr(cavity)[1, 1]
    cubic = [kerr**2, -2 * kerr * detuning, cavity.loss_ratio**2 + detuning**2, -(cavity.drive**2)]
    roots = np.roots(cubic)
    powers = roots.real[np.abs(roots.imag) <= 1e-7 * np.abs(roots)]
    pump_power = powers[np.abs(powers - near).argmin()]
    return complex(cavity.drive / (cavity.loss_ratio + 1j * (detuning - kerr * pump_power)))


def dark_growth_rate(cavity: Cavity, q: RealArray) -> RealArray:
    """Return the rate at which a faint signal at ±q grows over the dark cavity's pump.

    The rate is −1 + Re √(g²|B|² − Δ²), where Δ is the mean detuning of the pair.
    """
    return pair_growth_rates(cavity, q, abs(dark_pump(cavity)) ** 2)[0]


def pair_growth_rates(cavity: Cavity, q: RealArray, pump_power: float) -> RealArray:
    """Return how fast ripples at ±q grow on a uniform pump: in the signal, then in the pump."""
    pair = (linear_symbol(cavity, q) + linear_symbol(cavity, -q)) / 2
    gains, shifts = pair_couplings(cavity, pump_power)[..., None]
    return np.sqrt(np.maximum(gains**2 - (pair.imag + shifts) ** 2, 0)) + pair.real


def pair_couplings(cavity: Cavity, pump_power: float) -> RealArray:
    """Return the parametric gains and the Kerr shifts that a uniform pump gives both fields."""
    kerr = cavity.kerr_ratio * pump_power
    shifts = np.array([2 * pump_power, 2 * kerr]) + uniform_heating(cavity)[:, 1] * pump_power
    return np.array([[abs(cavity.chi2) * pump_power**0.5, abs(kerr)], shifts])


def effective_kerr(cavity: Cavity) -> complex:
    """Return γ such that a broad signal feels iγ|A|²A: its own Kerr term and the cascaded one.

    The imaginary part is its loss to the pump.
    """
    detuning = 2 * cavity.detuning + cavity.phase_mismatch
    return 1 + 1j * cavity.chi2**2 / complex(cavity.loss_ratio, detuning)


def signal_scale(cavity: Cavity) -> float:
    """Return the |A| at which the signal acts on itself as fast as it decays.

    >>> round(signal_scale(Cavity()), 2)
    0.19
    """
    return float((1 + abs(effective_kerr(cavity) - 1)) ** -0.5)
