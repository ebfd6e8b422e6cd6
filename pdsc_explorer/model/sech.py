"""An estimate of a crystal: sech pulses on the pump that they deplete, balanced on average."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import linear_symbol
from pdsc_explorer.model.grid import ComplexArray, RealArray
from pdsc_explorer.model.resolution import sharpness_at

_MOST_HARMONICS = 2000


@dataclass(frozen=True)
class SechTrain:
    """Trains of pulses a sech βt, one for each sharpness β."""

    sharpness: RealArray
    peak: RealArray  #: a, at which nonlinearity balances dispersion
    kerr: ComplexArray  #: γ, the signal's Kerr coefficient with the cascaded part that it feels
    #: The pump holds a train of phase φ if i g P/`pump_rate` = `need` e^(2iφ).
    need: ComplexArray
    pump_rate: ComplexArray
    chi2: float

    @property
    def drive(self) -> RealArray:
        """The P that sustains each train."""
        return np.abs(self.need * self.pump_rate) / max(abs(self.chi2), 1e-100)


def typical_sharpness(cavity: Cavity) -> float:
    """Return the β at which dispersion matches the detuning, or the loss if that is larger."""
    detuning = cavity.detuning * (-1 if cavity.signal_dispersion < 0 else 1)
    return sharpness_at(cavity, max(detuning, 1.0)) or 1.0


def felt_kerr(cavity: Cavity) -> complex:
    """Return the Kerr coefficient, cascaded part included, that a typical soliton feels."""
    return complex(sech_train(cavity, 1, typical_sharpness(cavity)).kerr[0])


def is_focusing(cavity: Cavity) -> bool:
    """Tell whether that Kerr term can balance the signal's dispersion in a bright pulse."""
    return cavity.signal_dispersion * felt_kerr(cavity).real > 0


def sech_train(cavity: Cavity, count: int, sharpness: ArrayLike) -> SechTrain:
    """Project the equations on `count` equal pulses round the ring.

    The pump answers each harmonic q of |A|² with the rate that it has there, and so acts on the
    signal as a Kerr term i g²/rate. Walk-off leaves only q = 0, which depletes but does not focus.
    """
    beta = np.atleast_1d(np.asarray(sharpness, dtype=float))[:, None]
    cell = cavity.round_trip / count
    last = min(int(1.5 * beta.max() * cell) + 2, _MOST_HARMONICS)
    q = np.arange(-last, last + 1, dtype=np.float64) * (2 * np.pi / cell)
    x = np.clip(np.abs(q) * (np.pi / 2) / beta, 1e-9, 300)
    strengths = (x / np.sinh(x)) ** 2
    rates = -linear_symbol(cavity, q)[1]
    narrowing = strengths * (x / np.tanh(x) - 1) + 1e-300  # what each gains as a pulse narrows
    kerr = 1 + 1j * cavity.chi2**2 * (narrowing @ (1 / rates)) / narrowing.sum(axis=1)

    beta = beta[:, 0]
    dispersion = (cavity.signal_dispersion or 1.0) * beta**2
    top_power = 2 * np.abs(dispersion) / np.maximum(np.abs(kerr), 0.05)
    mean_power = 2 * top_power / (beta * cell)
    # The gain that such a pulse needs tells how strong the pump under it is.
    gain_squared = 1 + (dispersion - cavity.detuning) ** 2
    pump_power = gain_squared / np.maximum(cavity.chi2**2, gain_squared)
    shifted = rates - 2j * cavity.kerr_ratio * mean_power[:, None]
    turning = cavity.detuning - 2 * pump_power + dispersion / 3 - 2 * top_power / 3
    depletion = cavity.chi2**2 * mean_power * (strengths / shifted).sum(axis=1)
    return SechTrain(
        sharpness=beta,
        peak=np.sqrt(top_power),
        kerr=kerr,
        need=1 + 1j * turning + depletion,
        pump_rate=shifted[:, last],
        chi2=cavity.chi2,
    )
