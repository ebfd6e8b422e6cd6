"""Heating, or with negative coefficients a photorefractive shift.

    τ θ_T = −θ + h_A ⟨|A|²⟩ + h_B ⟨|B|²⟩

The signal's δ becomes δ − θ, and the pump's 2δ becomes 2δ − 2ρθ.
"""

import numpy as np

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, RealArray


def sources(cavity: Cavity) -> RealArray:
    """Return the θ that a unit of mean power sustains: in the signal, then in the pump."""
    return np.array([cavity.signal_heating, cavity.pump_heating])


def pulls(cavity: Cavity) -> RealArray:
    """Return what a unit of θ takes from the signal's detuning, and from the pump's."""
    return np.array([1.0, 2 * cavity.thermal_ratio])


def steady_theta(cavity: Cavity, fields: ComplexArray) -> float:
    """Return the θ that `fields` = (A, B) would sustain."""
    return float(sources(cavity) @ np.mean(np.abs(fields) ** 2, axis=1)) if cavity.heated else 0.0


def warmed(cavity: Cavity, theta: float) -> Cavity:
    """Return the cavity without heating whose resonances lie where θ has put them.

    >>> warmed(Cavity(detuning=3, signal_heating=2), theta=0.5).detuning
    2.5
    """
    if not (theta or cavity.heated):
        return cavity
    signal, pump = theta * pulls(cavity)
    return cavity.replace(
        detuning=cavity.detuning - signal,
        phase_mismatch=cavity.phase_mismatch + (2 * signal - pump),
        signal_heating=0,
        pump_heating=0,
    )
