"""The mean-field equations of a degenerate optical parametric oscillator (OPO) with Kerr terms.

The pump B, at 2ω, is down-converted to the signal A, at ω, by the term g B A*. The term g A² is the
reverse, second-harmonic generation, which depletes the pump. Each equation is a linear symbol,
which acts on Fourier modes, plus a nonlinear term, which acts on the grid.
"""

from typing import Any

import numpy as np

from pdsc_explorer.model import heating, raman
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import SHIFTED_MODES
from pdsc_explorer.model.grid import ComplexArray, RealArray, wavenumbers

# Rounding splits a double root by about √ε, so this share of imaginary part still counts as real.
_DOUBLE_ROOT = 1e-7


def linear_symbol(cavity: Cavity, q: RealArray, frame_delay: float = 0.0) -> ComplexArray:
    """Return the linear operator in Fourier space: loss, detuning, walk-off and dispersion.

    Args:
        cavity: The normalized parameters.
        q: Wavenumbers, as from `wavenumbers`.
        frame_delay: d_c. Whatever comes earlier by d_c in each unit of T stands still.

    Returns:
        The complex rate of each wave exp(iqt), of shape (2, len(q)): signal, then pump.
    """
    q = np.asarray(q)
    # Both are polynomials in q, in Horner's form.
    higher = cavity.signal_third_order - q * cavity.signal_fourth_order
    signal = cavity.detuning + q * (frame_delay + q * (cavity.signal_dispersion + q * higher))

    higher = cavity.pump_third_order - q * cavity.pump_fourth_order
    detuning, delay = 2 * cavity.detuning + cavity.phase_mismatch, cavity.walk_off + frame_delay
    pump = detuning + q * (delay + q * (cavity.dispersion_ratio + q * higher))

    symbol = np.stack([-1 - 1j * signal, -cavity.loss_ratio - 1j * pump])
    return symbol - 1j * mode_detunings(cavity, q)


def mode_detunings(cavity: Cavity, q: RealArray) -> RealArray | float:
    """Return what is added to the detuning of the waves exp(iqt): signal, then pump."""
    if not SHIFTED_MODES.is_on(cavity):
        return 0.0
    modes = q * (cavity.round_trip / (2 * np.pi))
    return np.stack([cavity.signal_shifts.at(modes), cavity.pump_shifts.at(modes)])


# The next functions take arrays from NumPy and single numbers from the compiled steppers.


def power(field: Any) -> Any:
    """Return |field|²."""
    return field.real * field.real + field.imag * field.imag


def signal_nonlinearity(signal: Any, pump: Any, chi2: float) -> Any:
    """Return the signal's Kerr and down-conversion terms, i[(|A|² + 2|B|²) A + g B A*].

    Args:
        signal: A, as a number or an array.
        pump: B, of the same shape.
        chi2: g.

    Returns:
        That part of A_T.
    """
    return 1j * ((power(signal) + 2 * power(pump)) * signal + chi2 * (pump * signal.conjugate()))


def pump_nonlinearity(signal: Any, pump: Any, chi2: float, kerr_ratio: float) -> Any:
    """Return the pump's Kerr and second-harmonic terms, i[r_n (|B|² + 2|A|²) B + g A²].

    Args:
        signal: A, as a number or an array.
        pump: B, of the same shape.
        chi2: g.
        kerr_ratio: r_n.

    Returns:
        That part of B_T.
    """
    return 1j * (kerr_ratio * (power(pump) + 2 * power(signal)) * pump + chi2 * (signal * signal))


def added_phase_rates(cavity: Cavity, fields: ComplexArray) -> RealArray:
    """Return V of the terms iVA and iVB from heating, at its steady θ, and Raman scattering."""
    rates = np.zeros(fields.shape)
    if cavity.heated:
        rates += heating.pulls(cavity)[:, None] * heating.steady_theta(cavity, fields)
    if cavity.raman_fraction:
        response = raman.grid_response(cavity, fields.shape[1])
        rates[0] += np.fft.ifft(response * np.fft.fft(np.abs(fields[0]) ** 2)).real
    return rates


def nonlinear_rates(cavity: Cavity, fields: ComplexArray) -> ComplexArray:
    """Return all of (A_T, B_T) that the linear symbol leaves out, for `fields` = (A, B)."""
    signal, pump = fields
    result = 1j * added_phase_rates(cavity, fields) * fields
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


def uniform_heating(cavity: Cavity) -> RealArray:
    """Return what steady heating adds to each field's Kerr shift by each one's mean power."""
    return np.outer(heating.pulls(cavity), heating.sources(cavity))


def uniform_kerr(cavity: Cavity) -> RealArray:
    """Return the matrix that takes steady, uniform |A|² and |B|² to the shifts of those lines."""
    return np.array([[1, 2], [2 * cavity.kerr_ratio, cavity.kerr_ratio]]) + uniform_heating(cavity)


def dark_cubic(cavity: Cavity) -> RealArray:
    """Return P² as a cubic in |B|², highest power first, for the trivial state A = 0."""
    detuning, kerr = uniform_detunings(cavity)[1], uniform_kerr(cavity)[1, 1]
    return np.array([kerr**2, -2 * kerr * detuning, cavity.loss_ratio**2 + detuning**2, 0])


def dark_pumps(cavity: Cavity) -> list[complex]:
    """Return the pump of each trivial state, the weakest first; Kerr bistability gives three."""
    roots = np.roots(dark_cubic(cavity) - [0, 0, 0, cavity.drive**2])
    powers = np.sort(roots.real[np.abs(roots.imag) <= _DOUBLE_ROOT * np.abs(roots)])
    detuning, kerr = uniform_detunings(cavity)[1], uniform_kerr(cavity)[1, 1]
    return [
        complex(cavity.drive / (cavity.loss_ratio + 1j * (detuning - kerr * each)))
        for each in powers
    ]


def dark_pump(cavity: Cavity, near: float = 0.0) -> complex:
    """Return the uniform pump of the trivial state, which has no signal.

    Args:
        cavity: The normalized parameters.
        near: If Kerr bistability gives three, the one whose |B|² is nearest this is taken. By
            default that is the weakest.

    Returns:
        The complex B.

    Examples:
        >>> round(abs(dark_pump(Cavity(drive=1))), 3)
        0.178
    """
    return min(dark_pumps(cavity), key=lambda pump: abs(abs(pump) ** 2 - near))


def dark_growth_rate(cavity: Cavity, q: RealArray) -> RealArray:
    """Return the modulation-instability gain of the trivial state, less the loss.

    A faint signal at ±q grows at the rate −1 + Re √(g²|B|² − Δ²), where Δ is the pair's mean
    detuning.

    Args:
        cavity: The normalized parameters.
        q: Wavenumbers, as from `wavenumbers`.

    Returns:
        The growth rate of the amplitude at each q; negative below threshold.
    """
    growth = pair_growth_rates(cavity, np.ravel(q), abs(dark_pump(cavity)) ** 2)[0]
    return growth.reshape(np.shape(q))


def pair_growth_rates(cavity: Cavity, q: RealArray, pump_power: float) -> RealArray:
    """Return how fast sidebands at ±q grow on a uniform pump: in the signal, then in the pump."""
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


def critical_conversion(cavity: Cavity, signal_power: float) -> float:
    """Return the conversion efficiency r_l ⟨|A|²⟩/P² of a ring that is critically coupled."""
    return cavity.loss_ratio * signal_power / cavity.drive**2
