"""What a column of a resonance table could be, by its title and by the shape of its numbers."""

import re

import numpy as np

from pdsc_explorer.analysis.resonances.table import MAX_MODE, is_within
from pdsc_explorer.files.tabular.columns import Column
from pdsc_explorer.files.tabular.header import role_of
from pdsc_explorer.files.tabular.text import Cell
from pdsc_explorer.files.tabular.units import could_be_optical
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT

_SAME_DATA = 1e-9  # one quantity in two units agrees to its rounding and this share
# These limits say what untitled numbers could be. They separate the example tables in the tests.
INDICES, _NANOMETRES = (1, 5), (300, 10_000)
# Integrated dispersion has a point where it is within these shares of its largest value and slope.
_NEAR_ZERO, _NEARLY_FLAT = 0.02, 0.3
_ROUGHEST = 0.15  # a smooth curve leaves this share of its spread when a cubic is taken off
# Of mode numbers, these shares are whole and consecutive. Of resonances, this share more rise than
# fall, or the reverse.
_MOSTLY_WHOLE, _CONSECUTIVE, _ONE_WAY = 0.9, 0.4, 0.4
_WIDEST_STEP = 1000  # between untitled mode numbers, on average


def role_in_table(column: Column) -> str:
    """Return the role that its title gives a column; a "position" is a frequency or wavelength."""
    role = role_of(column.title)
    if role == "mode" and column.cells and not is_mode_like(column, loosely=True):
        return ""  # such as the index of "mode 1"
    return "position" if role in ("frequency", "wavelength") else role


def without_repeats(columns: list[Column], role: str) -> list[Column]:
    """Leave out the columns that repeat another with fewer digits."""
    distinct: list[Column] = []
    for column in sorted(columns, key=lambda x: x.last_digit / (np.abs(x.values).max() or 1)):
        if not any(_is_same(column, each, role) for each in distinct):
            distinct.append(column)
    return sorted(distinct, key=lambda column: column.place)


def _is_same(one: Column, other: Column, role: str) -> bool:
    """Say whether two columns are one quantity, in two units or counted from two origins."""
    a, b = one.values, other.values
    if len(a) != len(b) or role == "index":
        return np.array_equal(a, b)
    if role == "mode":
        return bool(np.ptp(a - b) == 0)
    with np.errstate(all="ignore"):
        for converted in b, 2 * np.pi * b, b / (2 * np.pi), SPEED_OF_LIGHT / b:
            scaled = converted * 10 ** np.round(np.log10(np.abs(a).max() / np.abs(converted).max()))
            rounding = one.last_digit + other.last_digit * np.abs(a).max() / np.abs(b).max()
            if np.abs(a - scaled).max() <= rounding + _SAME_DATA * np.abs(a).max():
                return True
    return False


def curve_kind(first: Column, second: Column) -> str | None:
    """Return the kind of curve that two columns could be in this order, if any."""
    role, is_by_mode = (
        role_in_table(second),
        is_mode_like(first) and role_in_table(first) != "position",
    )
    dint = "dint by mode" if is_by_mode else "dint by frequency"
    if role in ("index", "dint", "d2"):
        return {"index": "index", "dint": dint, "d2": "d2 by frequency"}[role]
    is_titled = role in ("position", "mode") and first.title != second.title
    if is_titled or not 0 < len(first.cells) == len(second.cells):
        return None
    order = first.values.argsort()
    x, y = first.values[order], second.values[order]
    if (slopes := smooth_slopes(x, y)) is None:
        return None
    if x[0] > 0 and INDICES[0] <= y.min() <= y.max() < INDICES[1]:
        # Wavelengths in μm fall about as 1/m, much faster than an index does with wavelength.
        is_gentle = abs(np.log(y[-1] / y[0])) < np.log(x[-1] / x[0]) / 2
        is_nanometres = is_within(x, _NANOMETRES).all()
        if not is_mode_like(first, loosely=True) or (is_gentle and is_nanometres):
            return "index"
    is_centre = (np.abs(y) < _NEAR_ZERO * np.abs(y).max()) & (slopes < _NEARLY_FLAT * slopes.max())
    return dint if is_centre.any() and not is_mode_like(second) else None


def smooth_slopes(x: RealArray, y: RealArray) -> RealArray | None:
    """Return the steepness of a smooth curve at each point, or None if it is rough."""
    if len(np.unique(x)) < max(len(x) / 2, 5):
        return None
    scaled = (x - x.mean()) / np.ptp(x)
    cubic = np.linalg.lstsq(np.vander(scaled, 4), y)[0]
    misfit = np.median(np.abs(y - np.polyval(cubic, scaled)))
    if misfit >= _ROUGHEST * np.median(np.abs(y - np.median(y))):
        return None
    return np.abs(np.polyval(np.polyder(cubic), scaled))


def is_even(values: RealArray) -> bool:
    """Say whether some values are exactly evenly spaced."""
    steps = np.diff(np.unique(values))
    return len(steps) > 2 and bool(np.ptp(steps) < 1e-9 * steps.min() + 1e-14 * values.max())


def is_mode_like(column: Column, loosely: bool = False) -> bool:
    """Mode numbers are mostly whole and distinct and, unless `loosely`, mostly consecutive."""
    if loosely and np.mean((column.values % 1 == 0) & (np.abs(column.values) <= MAX_MODE)) > 1 / 2:
        return True
    values = np.unique([cell.number or 0 for cell in ungrouped(column.cells)]).clip(-1e99, 1e99)
    is_whole = (values % 1 == 0) & (np.abs(values) <= MAX_MODE)
    is_varied = len(values) > max(len(column.cells) / 4, 1)
    return bool(
        is_varied
        and is_whole.mean() > _MOSTLY_WHOLE
        and np.mean(np.diff(values) == 1) > _CONSECUTIVE
    )


def is_plain_table(modes: Column, values: Column) -> bool:
    """Resonances mostly rise, or mostly fall, from one mode to the next; a spectrum does not."""
    if len(modes.cells) != len(values.cells) or not modes.cells:
        return True  # reading it names the rows that are at fault
    rows = np.unique(modes.values, return_index=True)[1]
    signs = np.sign(np.diff(values.values[rows]))
    is_steady = abs(signs.sum()) >= _ONE_WAY * len(signs) and np.median(values.values) > 0
    if role_in_table(modes) == "mode":
        return bool(is_steady) or could_be_optical(values)
    is_close = np.ptp(modes.values) < _WIDEST_STEP * len(rows)
    return is_mode_like(modes, loosely=True) and bool(is_steady and is_close)


def unlikeness_to_modes(column: Column) -> tuple[bool, float]:
    """If both columns are whole, the mode numbers are the closer together."""
    return not is_mode_like(column, loosely=True), float(np.ptp(np.abs(column.values)))


def ungrouped(modes: list[Cell]) -> list[Cell]:
    """Read 1,180 or 1.180 as a thousand and more, where the column is not whole otherwise."""
    is_grouped = re.compile(r"[+-]?[1-9]\d?[.,]\d{3}").fullmatch
    fractions = [cell for cell in modes if cell.number and not cell.number.is_integer()]
    if len(fractions) < 2 or not all(is_grouped(cell.text) for cell in fractions):
        return modes
    return [
        Cell(c.text, c.line, float(re.sub("[.,]", "", c.text))) if is_grouped(c.text) else c
        for c in modes
    ]
