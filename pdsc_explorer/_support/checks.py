"""Argument checks, whose errors name the argument and what is allowed, and warnings."""

import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Collection
from typing import Any, TypeVar

T = TypeVar("T")


def unwrapped(value: Any) -> Any:
    """Return what a 0-d array or an xarray scalar holds, and anything else as it is."""
    if getattr(value, "shape", None) != () or getattr(value, "mask", False):
        return value
    return value.item()


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds."""
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a real number, not {reprlib.repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}")
    if above is not None and result <= above:
        raise ValueError(f"{name} must be above {above:g}, not {result:g}")
    if at_least is not None and result < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, not {result:g}")
    if at_most is not None and result > at_most:
        raise ValueError(f"{name} must be at most {at_most:g}, not {result:g}")
    return result


def whole_number(name: str, value: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
    """Return `value` as an int within the given bounds."""
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    result = int(value)
    if result < at_least or (at_most is not None and result > at_most):
        allowed = f"at least {at_least}" if at_most is None else f"from {at_least} to {at_most}"
        raise ValueError(f"{name} must be {allowed}, not {reprlib.repr(result)}")
    return result


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        listed = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {listed}, not {reprlib.repr(value)}")
    return value


def instance(name: str, value: Any, kind: type[T]) -> T:
    """Return `value` if it is of the given class."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be {_one(kind)}, not {_one(type(value))}")
    return value


def _one(kind: type) -> str:
    return f"{'an' if kind.__name__[0] in 'AEIOUaeiou' else 'a'} {kind.__name__}"


def warn(problem: str, category: type[Warning]) -> None:
    """Issue a warning that points at the caller's line, not at the package's."""
    package, frame, level = __name__.partition(".")[0], sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(problem, category, stacklevel=level)
