"""Find which kind of resonance table a file holds, and which of its columns matter."""

import re
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.resonances.table import MAX_MODE, is_within
from pdsc_explorer.files.streams import FileError, MissingArgumentError, asking
from pdsc_explorer.files.tabular.columns import Column, Table
from pdsc_explorer.files.tabular.header import GEOMETRY_WORD, role_of, shown
from pdsc_explorer.files.tabular.text import Cell
from pdsc_explorer.files.tabular.units import could_be_optical
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT


class Kind(NamedTuple):
    """A kind of table."""

    label: str
    roles: tuple[str, ...]  #: of its columns, in the order of the argument `columns`

    @property
    def meanings(self) -> tuple[str, ...]:
        """What its columns hold, in words."""
        words = [_MEANINGS[role] for role in self.roles]
        return (*words[:-1], "resonance" if self.roles[-1] == "position" else words[-1])


#: A header that names the columns of several is taken for the first.
KINDS = {
    "resonances": Kind("mode numbers and resonances", ("mode", "position")),
    "index": Kind("effective index", ("position", "index")),
    "dint by frequency": Kind("integrated dispersion by frequency", ("position", "dint")),
    "dint by mode": Kind("integrated dispersion by mode", ("mode", "dint")),
    "d2 by frequency": Kind("D2 by frequency", ("position", "d2")),
    "list": Kind("a list of resonances", ("position",)),
}
_MEANINGS = {
    "mode": "mode number",
    "position": "wavelength or frequency",
    "index": "effective index",
    "dint": "integrated dispersion",
    "d2": "dispersion D2",
}
# The others need a centre or an FSR, which differ between the bands.
_OF_TWO_BANDS = "resonances", "index", "list"
_NOT_RESONANCES = {
    "group index": "a table of group index, which fixes no resonance; export the effective index",
    "dispersion": "a table of group-velocity dispersion; type its β2 into the device, or export "
    "the effective index",
    "square": "a table of the index squared; export its root",
    "time": "a trace in time, not a list of resonances",
    "spectrum": "a spectrum, not a list of resonances; find its dips or peaks first",
}
_NAMES_POSITION = re.compile(r"freq|omega|wavel|lam|lda|λ|^(f|nu|ν|ω|wl)(?![a-z])")
_SAME_DATA = 1e-9  # one quantity in two units agrees to its rounding and this share

# These limits say what untitled numbers could be. They separate the example tables in the tests.
_INDICES, _NANOMETRES = (1, 5), (300, 10_000)
# Integrated dispersion has a point where it is within these shares of its largest value and slope.
_NEAR_ZERO, _NEARLY_FLAT = 0.02, 0.3
_ROUGHEST = 0.15  # a smooth curve leaves this share of its spread when a cubic is taken off
# Of mode numbers, these shares are whole and consecutive. Of resonances, this share more rise than
# fall, or the reverse.
_MOSTLY_WHOLE, _CONSECUTIVE, _ONE_WAY = 0.9, 0.4, 0.4
_WIDEST_STEP = 1000  # between untitled mode numbers, on average


def choose_columns(
    table: Table, kind: str | None, places: Any, implied: str
) -> tuple[str, list[list[Column]]]:
    """Return the kind of table, and the columns of each of its one or two bands.

    `implied` is the role, if any, that the caller's other arguments give an untitled column.
    """
    if places is None:
        kind, chosen = _by_titles(table, kind) or _by_numbers(table, kind, implied)
        return kind, [chosen]
    given = table.at(places, KINDS[kind or "resonances"].meanings, (1, 2, 3, 4))
    if kind is None and len(given) <= 2 and all(_role(column) == "position" for column in given):
        kind = "list" if len({column.title for column in given}) == len(given) else None
    if kind is None:
        kind = "list" if len(given) == 1 else _kind_of_pair(given[0], given[1], implied)
    size = len(KINDS[kind].roles)
    signal, pump = given[:size], given[size:]
    if len(signal) < size or len(pump) > (size if kind in _OF_TWO_BANDS else 0):
        wanted = " and the ".join(KINDS[kind].meanings)
        raise ValueError(f"columns must give the places of the {wanted}, not {len(given)} places")
    return kind, [signal, signal[: size - len(pump)] + pump] if pump else [signal]


def _role(column: Column) -> str:
    role = role_of(column.title)
    if role == "mode" and column.cells and not _is_mode_like(column, loosely=True):
        return ""  # such as the index of "mode 1"
    return "position" if role in ("frequency", "wavelength") else role


def _by_titles(table: Table, kind: str | None) -> tuple[str, list[Column]] | None:
    """Return what the header says that the table is, unless it says too little."""
    found = {role: _candidates(table, role) for role in _MEANINGS}
    untitled = [column for column in table.columns if not _role(column)]
    if len(table.columns) == 2 and not (found["mode"] or found["dint"] or found["d2"]):
        found["mode"] = [column for column in untitled if _is_mode_like(column)]
    if not found["mode"]:
        found["mode"] = [x for x in found["index"] if x.title == "n" and _is_mode_like(x)]
    if found["index"] and any(len(set(x.values)) <= len(x.cells) / 2 for x in found["position"]):
        found["mode"] = []  # several transverse modes at each wavelength
    if any(x.title == "n" or "refractive" in x.title for x in found["index"]):  # the material's?
        found["index"] += [x for x in untitled if is_within(x.values, _INDICES).all()]
    roles = {_role(column) for column in table.columns}
    for name, (_, needed) in KINDS.items():
        if kind not in (None, name) or not all(found[role] for role in needed):
            continue
        # Other columns describe each resonance, or else the positions are only their axis.
        is_list = roles <= {"position"} or "loss" in roles
        if len(table.columns) > 2 and not roles & set(_NOT_RESONANCES):
            is_list |= not is_even(found[needed[0]][0].values)
        if kind is None and name == "list" and (any(map(_is_mode_like, untitled)) or not is_list):
            continue
        rivals = [_distinct(found[role], role) for role in needed]
        if needed[0] == "mode" and len(rivals[1]) > 1:  # each band has its own numbers
            rivals[0] = found["mode"]
        if any(len(each) > 1 for each in rivals):
            raise _asking_which(name, rivals)
        return name, [each[0] for each in rivals]
    return None


def _candidates(table: Table, role: str) -> list[Column]:
    """Return the columns that the header gives a role."""
    found = [column for column in (*table.columns, *table.shorter) if _role(column) == role]
    if len(table.columns) > 2:  # a constant is a setting, or the number of the transverse mode
        found = [column for column in found if np.ptp(column.values) > 0]
    if role == "position" and len(found) > 1:
        found = [column for column in found if could_be_optical(column)] or found
        found = [column for column in found if _NAMES_POSITION.search(column.title)] or found
    return sorted(found, key=lambda column: column.place)


def _distinct(columns: list[Column], role: str) -> list[Column]:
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


def _asking_which(kind: str, rivals: list[list[Column]]) -> MissingArgumentError:
    """Offer each column that could be the one wanted, and two of them as signal and pump."""
    axes, values = rivals[0], rivals[-1]
    if len(rivals) == 1:
        readings = [[value] for value in values]
    elif len(values) == 1:
        readings = [[axis, values[0]] for axis in axes]
    else:  # each value goes with the last axis before it
        readings = [
            [[axes[0], *(axis for axis in axes if axis.place < value.place)][-1], value]
            for value in values
        ]
    open_one = 0 if len(values) == 1 else -1
    choices = {each[open_one].name: tuple(column.place for column in each) for each in readings}
    if len(values) == 2 and kind in _OF_TWO_BANDS:
        for signal, pump in permutations(readings):
            own = [column for column in pump if column is not signal[0]]
            halved = ", at half the wavelength" if kind == "index" and len(own) == 1 else ""
            label = f"{signal[-1].name} as the signal and {pump[-1].name} as the pump{halved}"
            choices[label] = tuple(column.place for column in signal + own)
    names = listed((column.name for column in rivals[open_one]), most=4, last=" and ")
    finding = f"{names} could each be the {KINDS[kind].meanings[open_one]}"
    return asking(finding, "columns", choices=choices)


def _by_numbers(table: Table, kind: str | None, implied: str) -> tuple[str, list[Column]]:
    """Return what a table can only be, where the header leaves it open, or else ask."""
    columns = table.columns
    roles = [_role(column) for column in columns]
    if len(columns) == 1 and kind in (None, "list"):
        if roles[0] in (*_MEANINGS, *_NOT_RESONANCES):
            title = columns[0].title[:40]
            raise FileError(f"the only column is {title!r}, which lists no resonances")
        return "list", columns
    if kind == "list":
        return kind, columns[:1]
    for role, looks in _NOT_RESONANCES.items():
        if kind is None and role in roles and "mode" not in roles:
            raise FileError(f"this looks like {looks}")
    if len(columns) != 2:
        raise table.asking_for_columns(KINDS[kind or "resonances"].meanings)
    for pair in columns, columns[::-1]:
        if (looks_like := _looks_like(*pair)) and kind in (None, looks_like):
            return kind or _kind_of_pair(pair[0], pair[1], implied), pair
    by_mode = sorted(columns, key=_unlikeness_to_modes)
    if kind:
        return kind, by_mode if KINDS[kind].roles[0] == "mode" else columns
    if _is_plain_table(*by_mode):
        return "resonances", by_mode
    return _kind_of_pair(columns[0], columns[1], implied), columns


def _kind_of_pair(first: Column, second: Column, implied: str) -> str:
    """Return the kind of two columns in this order, or ask if only their numbers suggest one."""
    if looks_like := _looks_like(first, second):
        if GEOMETRY_WORD.search(first.title):
            raise FileError(f"{first.name} is a size, and the table must be against wavelength")
        if KINDS[looks_like].roles[1] in (_role(second), implied):
            return looks_like
    elif _role(second) == "position" or _is_plain_table(first, second):
        return "resonances"
    axis = "mode" if _is_mode_like(first) and _role(first) != "position" else "position"
    if looks_like:
        axis = KINDS[looks_like].roles[0]
    finding = f"nothing says what {second.name} holds; it begins with {shown(second.cells[:1])}"
    if len(first.cells) == len(second.cells) and _slopes(first.values, second.values) is None:
        finding += ", and is so rough that this looks like a spectrum, not a list of resonances"
    choices = {label: name for name, (label, roles) in KINDS.items() if roles[0] == axis}
    raise asking(finding, "kind", choices=choices)


def _looks_like(first: Column, second: Column) -> str | None:
    """Return the kind of curve that two columns could be in this order, if any."""
    role, is_by_mode = _role(second), _is_mode_like(first) and _role(first) != "position"
    dint = "dint by mode" if is_by_mode else "dint by frequency"
    if role in ("index", "dint", "d2"):
        return {"index": "index", "dint": dint, "d2": "d2 by frequency"}[role]
    is_titled = role in ("position", "mode") and first.title != second.title
    if is_titled or not 0 < len(first.cells) == len(second.cells):
        return None
    order = first.values.argsort()
    x, y = first.values[order], second.values[order]
    if (slopes := _slopes(x, y)) is None:
        return None
    if x[0] > 0 and _INDICES[0] <= y.min() <= y.max() < _INDICES[1]:
        # Wavelengths in μm fall about as 1/m, much faster than an index does with wavelength.
        is_gentle = abs(np.log(y[-1] / y[0])) < np.log(x[-1] / x[0]) / 2
        is_nanometres = is_within(x, _NANOMETRES).all()
        if not _is_mode_like(first, loosely=True) or (is_gentle and is_nanometres):
            return "index"
    is_centre = (np.abs(y) < _NEAR_ZERO * np.abs(y).max()) & (slopes < _NEARLY_FLAT * slopes.max())
    return dint if is_centre.any() and not _is_mode_like(second) else None


def _slopes(x: RealArray, y: RealArray) -> RealArray | None:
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


def _is_mode_like(column: Column, loosely: bool = False) -> bool:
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


def _is_plain_table(modes: Column, values: Column) -> bool:
    """Resonances mostly rise, or mostly fall, from one mode to the next; a spectrum does not."""
    if len(modes.cells) != len(values.cells) or not modes.cells:
        return True  # reading it names the rows that are at fault
    rows = np.unique(modes.values, return_index=True)[1]
    signs = np.sign(np.diff(values.values[rows]))
    is_steady = abs(signs.sum()) >= _ONE_WAY * len(signs) and np.median(values.values) > 0
    if _role(modes) == "mode":
        return bool(is_steady) or could_be_optical(values)
    is_close = np.ptp(modes.values) < _WIDEST_STEP * len(rows)
    return _is_mode_like(modes, loosely=True) and bool(is_steady and is_close)


def _unlikeness_to_modes(column: Column) -> tuple[bool, float]:
    """If both columns are whole, the mode numbers are the closer together."""
    return not _is_mode_like(column, loosely=True), float(np.ptp(np.abs(column.values)))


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
