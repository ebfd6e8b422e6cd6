"""The resonances of a ring, and how to number them from their spacing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from pdsc_explorer._support import display
from pdsc_explorer.model.grid import RealArray

MAX_MODE = 10**7
FEWEST_RESONANCES = 4
POSSIBLE_HERTZ = (10e12, 3000e12)
_BAND_GAP = 1.25  # neighbours further apart than this ratio of frequencies lie in two bands
_LONGEST_STEP = 5  # in modes, across which a missed resonance can be told
_WHOLE = 0.15  # FSRs by which a step may differ from a whole number of them


@dataclass(frozen=True, kw_only=True, eq=False)
class ResonanceTable:
    """The resonances of one mode family, sorted by mode number; modes may be missing.

    Attributes:
        modes: The mode numbers, ascending.
        frequencies: Their resonances, in Hz.
        unit: The unit that the file was read in.
        kind: What the file held, as in `read_resonances`.
        relative: Whether the mode numbers are known not to be the azimuthal ones.
        length: In m, if reading needed it.
        centre_frequency: In Hz, about which integrated dispersion was given.
        samples: If the file samples a curve, its fractional mode numbers and frequencies, of shape
            (2, rows). The resonances are then interpolated, and a fit uses these instead.
        notes: What was read, and how.
        cautions: What had to be mended.
        pump: The pump's band, if the file has it in columns of its own.

    Raises:
        ValueError: If there are under four, or the frequencies are not optical and rising with the
            modes.
    """

    modes: NDArray[np.int64]
    frequencies: RealArray
    unit: str = "Hz"
    kind: str = "resonances"
    relative: bool = False
    length: float | None = None
    centre_frequency: float | None = None
    samples: RealArray | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    pump: "ResonanceTable | None" = None

    _repr_html_ = display.table()

    def __post_init__(self) -> None:
        try:
            modes, frequencies = np.array([self.modes, self.frequencies], dtype=float)
        except (TypeError, ValueError):
            raise ValueError("modes and frequencies must be numbers, as many of each") from None
        if modes.ndim != 1 or len(modes) < FEWEST_RESONANCES:
            raise ValueError(f"modes must list at least {FEWEST_RESONANCES} resonances")
        if not np.all((np.abs(modes) <= MAX_MODE) & (modes == modes.round())):
            raise ValueError(f"modes must be whole numbers of at most {MAX_MODE:,}")
        if not is_within(frequencies, POSSIBLE_HERTZ).all():
            raise ValueError("frequencies must be in Hz, from 10 to 3000 THz")
        order = modes.argsort()
        if not np.all(np.diff([modes[order], frequencies[order]]) > 0):
            raise ValueError("modes must differ, and frequencies must rise with them")
        for name, values in ("modes", modes.astype(np.int64)), ("frequencies", frequencies):
            values = values[order]
            values.flags.writeable = False
            object.__setattr__(self, name, values)


def is_within(values: RealArray, bounds: tuple[float, float]) -> NDArray[np.bool_]:
    """Say which values lie between two bounds."""
    return (bounds[0] <= values) & (values <= bounds[1])


def is_azimuthal(mode: float, fsr: float, frequency: float) -> bool:
    """Say whether a mode number may be the true one, which counts the wavelengths round the ring.

    Times FSR/f, that is the phase index over the group index, which lies between a half and two.
    """
    return bool(1 / 2 < mode * fsr / frequency < 2)


def bands(frequencies: RealArray) -> list[NDArray[np.intp]]:
    """Return the indices of each band of rising frequencies."""
    gaps = np.flatnonzero(frequencies[1:] > _BAND_GAP * frequencies[:-1])
    return np.split(np.arange(len(frequencies)), gaps + 1)


def steps_in_fsrs(frequencies: RealArray, counts: RealArray | None = None) -> RealArray:
    """Return each step of one band in units of the FSR around it; `counts` is a first guess."""
    steps = np.diff(frequencies)
    if counts is None:
        # The lower quartile is a single step even if half of the resonances are missing.
        counts = np.maximum(np.round(steps / np.quantile(steps, 0.25, method="lower")), 1)
    return steps / median_filter(steps / counts, size=9, mode="mirror")


def is_whole(steps: RealArray) -> NDArray[np.bool_]:
    """Say which steps span one or more whole FSRs."""
    return (np.abs(steps - steps.round()) < _WHOLE) & (steps.round() >= 1)


def renumbered(modes: RealArray, frequencies: RealArray) -> tuple[RealArray, list[str]]:
    """Undo the numbering-on that follows a missed resonance, and say where it happened.

    Nothing tells which side has the true numbers, so the longest stretch keeps its own.
    """
    modes, cautions = modes.astype(float), []
    for band in bands(frequencies):
        if len(band) < FEWEST_RESONANCES:
            continue
        given = np.diff(modes[band])
        steps = steps_in_fsrs(frequencies[band], given)
        # Over a long step the FSR itself changes by enough to hide or mimic a mode.
        is_slip = is_whole(steps) & (given <= _LONGEST_STEP) & (steps.round() > given)
        missed = np.where(is_slip, steps.round() - given, 0)
        cautions += [
            f"{'A resonance was' if missed[i] == 1 else f'{missed[i]:.0f} resonances were'} missed "
            f"between the table's modes {modes[band[i]]:.0f} and {modes[band[i + 1]]:.0f}, which "
            f"lie {steps[i]:.2f} FSRs apart, so the modes were renumbered."
            for i in np.flatnonzero(missed)
        ]
        shifts = np.cumsum(np.r_[0, missed])
        values, sizes = np.unique(shifts, return_counts=True)
        modes[band] += shifts - values[sizes.argmax()]
    return modes, cautions
