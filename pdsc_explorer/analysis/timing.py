"""Where a train of pulses stands, read as a photodiode reads it: from a beat note's phase."""

import numpy as np

from pdsc_explorer.model.equations import power
from pdsc_explorer.model.grid import ComplexArray, RealArray


def beat_notes(signals: ComplexArray) -> ComplexArray:
    """Return the harmonics 0, 1, 2, … of |A|², for a field or for rows of fields."""
    return np.fft.rfft(power(signals), norm="forward")


def steadiest_harmonic(signals: ComplexArray) -> int:
    """Return the harmonic that is strongest at its weakest. For a crystal it is N."""
    return 1 + int(np.abs(beat_notes(np.atleast_2d(signals))[:, 1:]).min(axis=0).argmax())


def advances(signals: ComplexArray, harmonic: int, round_trip: float) -> RealArray:
    """Return by how much fast time each row's pulses come earlier than the first row's.

    From row to row they must move by less than half the harmonic's period.
    """
    phases = np.unwrap(np.angle(beat_notes(signals)[:, harmonic]))
    return (phases - phases[0]) * round_trip / (2 * np.pi * harmonic)
