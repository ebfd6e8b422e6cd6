"""The noise floor σ: each line of the signal obeys da = … + √2 σ dW, with ⟨|dW|²⟩ = dT.

The steppers know nothing of it. Each span gets one Gaussian kick before it and one after, of
variances σ² u and σ² v. A free coordinate, such as a soliton's position, keeps both, and so needs
u + v = 2ΔT. A dark line damps the first, and so needs u exp(−2ΔT) + v = 1 − exp(−2ΔT). Meeting both
makes the diffusion and the level of the floor exact for a span of any length.
"""

import math

import numpy as np

from pdsc_explorer.model.grid import ComplexArray

# Over this span the variance of a mode with any rate from −2 to 1 is right to 1%.
_NOISY_SPAN = 0.1
# A floor up to this, 50 dB below the vacuum of the paper's ring, only seeds instabilities.
_FAINT_SEED = 1e-7


def longest_span(noise_floor: float) -> float:
    """Return for how long a run may go without a kick."""
    return _NOISY_SPAN if noise_floor > _FAINT_SEED else math.inf


def variance_before(span: float) -> float:
    """Return u."""
    return max(2 * span / -math.expm1(-2 * span) - 1, 0.0)


def variance_after(span: float, covered: float) -> float:
    """Return v, once the stepper has covered some or all of the span that u was meant for."""
    return max(2 * covered - variance_before(span), 0.0)


def kick(
    signal_hat: ComplexArray, noise_floor: float, variance: float, random: np.random.Generator
) -> None:
    """Add a kick of variance σ² times `variance` to each line, in place."""
    spread = noise_floor * math.sqrt(variance / 2)
    signal_hat += spread * random.standard_normal(2 * len(signal_hat)).view(complex)
