"""Binary phase patterns, and the rule by which they select comb lines."""

import math
import reprlib

import numpy as np

from pdsc_explorer.model.grid import RealArray

#: A weight below this is a zero of the selection rule, up to rounding.
CANCELLED = 1e-9
_ALPHABETS = ("PN", "+-", "01")


def parse_pattern(pattern: str) -> str:
    """Return a typed phase pattern as capital P and N.

    Args:
        pattern: Letters, signs or the digits 0 and 1, with any spaces.

    Returns:
        One letter for each soliton.

    Raises:
        ValueError: If the text is empty, or mixes notations.

    Examples:
        >>> [parse_pattern(text) for text in ("ppnn", "P P N N", "++--", "0011")]
        ['PPNN', 'PPNN', 'PPNN', 'PPNN']
    """
    if isinstance(pattern, str):
        letters = "".join(pattern.split()).upper().replace("−", "-")
        for alphabet in _ALPHABETS:
            if letters and set(letters) <= set(alphabet):
                return letters.translate(str.maketrans(alphabet, "PN"))
    raise ValueError(
        "pattern must give each soliton's phase in one notation, such as 'PPNN', '++--' or "
        f"'0011', not {reprlib.repr(pattern)}"
    )


def pattern_signs(pattern: str) -> RealArray:
    """Return s_n: +1 for each P and −1 for each N."""
    return np.array([1.0 if letter == "P" else -1.0 for letter in parse_pattern(pattern)])


def as_signs(pattern: str) -> str:
    """Return a pattern as pictures and pages show it, where P is the drive and N the count.

    >>> as_signs("PPN")
    '++−'
    """
    return pattern.replace("P", "+").replace("N", "−")


def flipped(pattern: str, index: int) -> str:
    """Return the pattern with one soliton's phase turned over.

    >>> flipped("PPPP", 1)
    'PNPP'
    """
    letters = list(parse_pattern(pattern))
    letters[index] = "N" if letters[index] == "P" else "P"
    return "".join(letters)


def line_weights(pattern: str) -> RealArray:
    """Return the comb selection rule of a phase pattern: the magnitude of its discrete transform.

    The weights are |C_k|, where C_k = Σ s_n exp(−2πi kn/N) and s_n = ±1. Comb line k is one
    soliton's spectrum times C_(k mod N), so a zero removes a whole family of lines.

    Args:
        pattern: Each soliton's phase in order round the ring, such as "PPNN".

    Returns:
        The weights for k = 0 … N−1, of shape (N,).

    Raises:
        ValueError: If the pattern is empty, or has another letter.

    Examples:
        >>> line_weights("PN")
        array([0., 2.])
    """
    weights = np.abs(np.fft.fft(pattern_signs(pattern)))
    return np.where(weights < CANCELLED, 0.0, weights)


def line_spacing(pattern: str) -> int:
    """Return the line spacing of a phase pattern's signal comb.

    Args:
        pattern: Each soliton's phase in order round the ring, such as "PPNN".

    Returns:
        The spacing, in free spectral ranges, of the coarsest grid that holds every line.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> line_spacing("PNPN"), line_spacing("PPPN")
        (4, 1)
    """
    weights = line_weights(pattern)
    families = np.flatnonzero(weights)
    return math.gcd(len(weights), *(families - families[0]))


def comb_name(pattern: str) -> str:
    """Say in words which signal modes a phase pattern lights.

    Args:
        pattern: Each soliton's phase in order round the ring, such as "PPNN".

    Returns:
        The families of lines, and their spacing.

    Raises:
        ValueError: If an argument is not allowed.

    Examples:
        >>> comb_name("PN"), comb_name("PNPN"), comb_name("PPPN")
        ('odd modes, 2 FSR', 'k = 4m + 2, 4 FSR', 'all modes, 1 FSR')
    """
    weights, spacing = line_weights(pattern), line_spacing(pattern)
    first = int(np.flatnonzero(weights)[0]) % spacing
    if spacing <= 2:
        name = "all modes" if spacing == 1 else ("even modes", "odd modes")[first]
    else:
        name = _family_name(spacing, first)
    gaps = [k for k in range(first, len(weights), spacing) if weights[k] == 0]
    if gaps:
        name += " but " + " and ".join(_family_name(len(weights), k) for k in gaps)
    return f"{name}, {spacing} FSR"


def _family_name(period: int, remainder: int) -> str:
    return f"k = {period}m" + (f" + {remainder}" if remainder else "")
