"""Numbers and lists, as a sentence or a control shows them."""

import unicodedata
from collections.abc import Iterable

_SIGNS = {"−": "-", "–": "-", "×": "x", "≈": "~", "…": "...", "±": "+/-", "²": "^2", "µ": "u"}
_SIGNS |= {"“": '"', "”": '"', "λ": "lambda"}  # Unicode's own name for it lacks the b


def significant(value: float, digits: int) -> float:
    """Return a number rounded to some significant digits.

    >>> significant(2.4463, 3)
    2.45
    """
    return float(f"{value:.{digits}g}")


def written(value: float, digits: int = 3) -> str:
    """Return some significant digits without an exponent.

    >>> written(108_432)
    '108,000'
    """
    return f"{significant(value, digits):,.12g}"


def in_ascii(text: str) -> str:
    r"""Return text that any stream can print: Greek is spelled, and unknown letters are escaped.

    >>> print(in_ascii("δ ≈ −2π, Δβ at 5°"))
    delta ~ -2pi, Deltabeta at 5\xb0
    """
    spelled = "".join(_SIGNS.get(letter) or _greek(letter) or letter for letter in text)
    return spelled.encode("ascii", "backslashreplace").decode()


def _greek(letter: str) -> str:
    match unicodedata.name(letter, "").lower().split():
        case ["greek", size, "letter", name]:
            return name.title() if size == "capital" else name
    return ""


def counted(count: int, noun: str) -> str:
    """Return a number with its noun.

    >>> counted(1, "flip"), counted(2, "flip")
    ('1 flip', '2 flips')
    """
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(items: Iterable[object], *, most: int | None = None, last: str = ", ") -> str:
    """Return items on one line, with the separator `last` before the last one.

    >>> listed([1, 2, 3]), listed("ABCDE", most=2, last=" and ")
    ('1, 2, 3', 'A, B and 3 more')
    """
    words = [str(item) for item in items]
    if most is not None and len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return ", ".join(words[:-1]) + last + words[-1]
