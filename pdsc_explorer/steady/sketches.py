"""States kept roughly, as their strong modes: enough to start Newton's method or a run."""

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.model.grid import ComplexArray, mode_numbers

# A sketch keeps the lines above this share of the tallest, in these units.
_SHARE, _UNIT = 2e-3, 1e-5


def sketch(fields: ComplexArray) -> NDArray[np.int64]:
    """Return fields of shape (length, 2, points) as whole numbers: (length, 2, modes, 2)."""
    spectra = np.fft.fft(fields, norm="forward")
    points, height = spectra.shape[2], np.abs(spectra[:, 0])
    strong = (height > _SHARE * height.max(axis=1, keepdims=True)).any(axis=0)
    modes = min(2 * np.abs(mode_numbers(points)[strong]).max() + 1, points)
    kept = spectra[..., mode_numbers(modes)]
    return np.rint(np.stack([kept.real, kept.imag], axis=-1) / _UNIT).astype(np.int64)


def sketched_spectrum(one: NDArray[np.int64], points: int) -> ComplexArray:
    """Return the modes of one sketched state on a grid: shape (2, points)."""
    spectrum = np.zeros((2, points), dtype=complex)
    spectrum[:, mode_numbers(one.shape[1])] = one @ [1, 1j]
    spectrum *= _UNIT
    return spectrum
