"""The frequency combs of a state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdsc_explorer._support import display
from pdsc_explorer.model.equations import power
from pdsc_explorer.model.grid import RealArray, mode_numbers
from pdsc_explorer.model.state import AnyState, check_state

DECIBEL_FLOOR = -300.0
#: A family of lines with less than this share of the brightest one's power is dark.
DARK = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class Comb:
    """The frequency combs of both fields; the lines of a field add up to its mean power.

    Line k is the part of the field that varies as exp(+2πi kt/L), as in the paper. The carrier's
    phase falls with time, so that line lies k free spectral ranges below its frequency.

    Attributes:
        modes: The line numbers k, ascending, with 0 at the carrier; shape (points,).
        signal: The power in each of the signal's lines.
        pump: The power in each of the pump's.
    """

    modes: NDArray[np.int64]
    signal: RealArray
    pump: RealArray

    _repr_html_ = display.table()


def comb(state: AnyState) -> Comb:
    """Return the frequency combs of a state: the power in each line of the signal and the pump.

    Args:
        state: The fields: a `State` or a `SteadyState`.

    Returns:
        The lines, in normalized units and inside the ring. `waveguide_comb` gives those that leave.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> from pdsc_explorer import Cavity, crystal
        >>> lines = comb(crystal(Cavity(), "PN"))
        >>> abs(int(lines.modes[lines.signal.argmax()]))
        1
    """
    state = check_state("state", state)
    lines = np.fft.fftshift(np.fft.fft([state.signal, state.pump], norm="forward"), axes=-1)
    signal, pump = power(lines)
    return Comb(modes=np.fft.fftshift(mode_numbers(state.points)), signal=signal, pump=pump)


def decibels(powers: ArrayLike) -> RealArray:
    """Return 10 log10 of powers, with an empty line at −300 dB instead of −∞."""
    return 10 * np.log10(np.maximum(powers, 10 ** (DECIBEL_FLOOR / 10)))


def dark_families(lines: Comb, period: int) -> list[int]:
    """Return each r whose signal lines k = period·m + r are 20 dB below the brightest family."""
    powers = np.bincount(lines.modes % period, lines.signal, minlength=period)
    return np.flatnonzero(powers < DARK * powers.max()).tolist()
