"""Find what kind of table a file holds, and which of its columns matter."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pdsc_explorer.files.cells import Cell, Row
from pdsc_explorer.files.layout import complete_rows, header_of, role_of, shown, titles_of, upright
from pdsc_explorer.files.streams import FileError, MissingArgumentError
from pdsc_explorer.files.table import MAX_MODE
from pdsc_explorer.model import checks
from pdsc_explorer.model.grid import RealArray

#: Each kind of table, and what its columns hold, in the order of the argument `columns`.
KINDS = {
    "resonances": ("mode number", "resonance"),
    "list": ("resonance",),
    "index": ("wavelength or frequency", "effective index"),
    "dint by mode": ("mode number", "integrated dispersion"),
    "dint by frequency": ("wavelength or frequency", "integrated dispersion"),
}
_NOT_RESONANCES = {
    "group index": "a table of group index, which fixes no resonance; export the effective index",
    "dispersion": "a table of group-velocity dispersion; type its β2 into the device, or export "
    "the effective index",
    "time": "a trace in time, not a list of resonances",
    "spectrum": "a spectrum, not a list of resonances; find its dips or peaks first",
}


@dataclass(frozen=True)
class Column:
    """The cells of one column, on the rows where every column that is used has a number."""

    place: int  #: counted from 1
    title: str  #: in lower case; empty if there is no header
    cells: list[Cell]

    @property
    def values(self) -> RealArray:
        """The cells' numbers."""
        return np.array([cell.number for cell in self.cells], dtype=float).clip(-1e100, 1e100)


def find_columns(
    rows: list[Row], kind: str | None, places: tuple[int, ...] | None
) -> tuple[str, list[Column], list[int]]:
    """Return the kind of table, its columns in the order of `KINDS`, and the lines skipped."""
    rows = upright(rows)
    shapes = [tuple(i for i, cell in enumerate(row) if cell.number is not None) for row in rows]
    tally = Counter(filter(None, shapes))
    several = Counter({shape: count for shape, count in tally.items() if len(shape) > 1})
    usual = (several if several.total() > tally.total() / 4 else tally).most_common(1)[0][0]
    first = shapes.index(usual)
    header = header_of(rows[:first], usual)
    titles = titles_of(header, len(rows[first]), usual)
    data = [row for row, shape in zip(rows, shapes, strict=True) if shape == usual]
    found = {i: Column(i + 1, titles.get(i, ""), [row[i] for row in data]) for i in usual}
    if places is not None:
        chosen = _checked_places(places, kind, usual[-1] + 1)
        empty = [Cell("", cell.line) for cell in found[usual[0]].cells]
        given = [found.get(i, Column(i + 1, titles.get(i, ""), empty)) for i in chosen]
        kind = kind or ("list" if len(given) == 1 else _kind_of_pair(*given) or "resonances")
    else:
        kind, given = _choose(list(found.values()), kind, data[0])
    complete, skipped = complete_rows(rows, [column.place - 1 for column in given], KINDS[kind])
    columns = [
        Column(column.place, column.title, list(cells))
        for column, cells in zip(given, zip(*complete, strict=True), strict=True)
    ]
    return kind, columns, skipped


def _checked_places(places: tuple[int, ...], kind: str | None, width: int) -> list[int]:
    sizes = [len(KINDS[kind])] if kind else [1, 2]
    if not isinstance(places, tuple | list) or len(places) not in sizes:
        wanted = " and the ".join(KINDS[kind or "resonances"])
        raise ValueError(f"columns must give the places of the {wanted}, such as (1, 2)")
    chosen = [
        checks.whole_number("each of columns", place, at_least=1, at_most=width) - 1
        for place in places
    ]
    if len(set(chosen)) < len(chosen):
        raise ValueError("columns must be two different column numbers, such as (1, 2)")
    return chosen


def _choose(columns: list[Column], kind: str | None, example: Row) -> tuple[str, list[Column]]:
    """Go by the titles, and failing that by the numbers."""
    by_role = {role_of(column.title): column for column in reversed(columns)}
    position = by_role.get("frequency") or by_role.get("wavelength")
    mode = by_role.get("mode")
    if mode and len(columns) > 2 and np.ptp(mode.values) == 0:
        mode = None  # the number of the transverse mode
    if position and not mode and len(columns) == 2 and not by_role.get("dint"):
        other = columns[columns[0] is position]
        mode = other if role_of(other.title) == "" and _is_mode_like(other) else None
    titled = {
        "resonances": [mode, position],
        "index": [position, by_role.get("index")],
        "dint by frequency": [position, by_role.get("dint")],
        "dint by mode": [mode, by_role.get("dint")],
    }
    if (index := by_role.get("index")) and index.title == "n" and _is_mode_like(index):
        titled["resonances"][0] = mode or index
    for name, (first, second) in titled.items():
        if kind in (None, name) and first and second:
            return name, [first, second]
    if len(columns) == 1 and kind in (None, "list"):
        if role_of(columns[0].title) not in ("dint", "index", "mode", *_NOT_RESONANCES):
            return "list", columns
        raise FileError(f"the only column is {columns[0].title[:40]!r}, which lists no resonances")
    if kind == "list":
        return kind, [position or columns[0]]
    for role, looks in _NOT_RESONANCES.items():
        if kind is None and role in by_role and not (mode or "loss" in by_role):
            raise FileError(f"this looks like {looks}")
    if len(columns) == 2:
        if kind is None and position and "loss" in by_role:
            return "list", [position]
        pair = sorted(columns, key=_unlikeness_to_modes)
        for x, y in (columns, columns[::-1]):
            if (guess := _kind_of_pair(x, y)) and guess != "resonances" and kind in (None, guess):
                return guess, [x, y]
        if kind or _is_plain_table(*pair):
            by_mode = KINDS[kind or "resonances"][0] == "mode number"
            return kind or "resonances", pair if by_mode else columns
        raise MissingArgumentError(
            f"this looks like {_NOT_RESONANCES['spectrum']}, or give kind='list' if its first "
            "column does list them",
            "kind",
        )
    unnamed = [column for column in columns if not role_of(column.title)]
    if position and kind is None and not any(map(_is_mode_like, unnamed)):
        return "list", [position]
    raise MissingArgumentError(
        f"line {example[0].line} holds {len(columns)} numbers ({shown(example)}) and no header "
        f"tells which are the {' and the '.join(KINDS[kind or 'resonances'])}; give their places, "
        "as in columns=(1, 2), or save with semicolons if commas are also decimal marks",
        "columns",
    )


def _kind_of_pair(first: Column, second: Column) -> str | None:
    """Return what two columns look like in this order, unless it is a plain table or nothing."""
    if any(cell.number is None for cell in (*first.cells, *second.cells)):
        return None
    role, is_by_mode = role_of(second.title), _is_mode_like(first)
    order = first.values.argsort()
    x, y = first.values[order], second.values[order]
    if role in ("frequency", "wavelength", "mode") and first.title != second.title:
        return None
    if role == "index" or (x[0] > 0 and x[-1] > x[0] and 1 <= y.min() <= y.max() < 5):
        # Wavelengths in μm fall about as 1/m, much faster than an index does with wavelength.
        is_gentle = role == "index" or abs(np.log(y[-1] / y[0])) < 0.5 * np.log(x[-1] / x[0])
        is_nanometres = x[0] >= 300 and x[-1] <= 10_000
        if role == "index" or not _is_mode_like(first, loosely=True) or is_gentle & is_nanometres:
            return "index" if role == "index" or _is_smooth(x, y) else None
    # Integrated dispersion is smooth, and comes to zero at its centre.
    if role == "dint" or (np.abs(y).min() < 0.02 * np.abs(y).max() and _is_smooth(x, y)):
        is_position = role_of(first.title) in ("frequency", "wavelength")
        if role == "dint" or not _is_mode_like(second):
            return "dint by mode" if is_by_mode and not is_position else "dint by frequency"
    return None


def _is_smooth(x: RealArray, y: RealArray) -> bool:
    if len(np.unique(x)) < max(len(x) / 2, 5):
        return False
    powers = np.vander((x - x.mean()) / np.ptp(x), 4)
    misfit = y - powers @ np.linalg.lstsq(powers, y)[0]
    return bool(np.median(np.abs(misfit)) < 0.15 * np.median(np.abs(y - np.median(y))))


def _is_mode_like(column: Column, loosely: bool = False) -> bool:
    """Mode numbers are mostly whole and distinct and, unless `loosely`, mostly consecutive."""
    if loosely and np.mean((column.values % 1 == 0) & (np.abs(column.values) <= MAX_MODE)) > 0.5:
        return True
    values = np.unique([cell.number or 0 for cell in ungrouped(column.cells)]).clip(-1e99, 1e99)
    is_whole = (values % 1 == 0) & (np.abs(values) <= MAX_MODE)
    is_varied = len(values) > max(len(column.cells) / 4, 1)
    return bool(is_varied and is_whole.mean() > 0.9 and np.mean(np.diff(values) == 1) > 0.4)


def _is_plain_table(modes: Column, values: Column) -> bool:
    """Resonances mostly rise, or mostly fall, from one mode to the next; a spectrum does not."""
    if role_of(modes.title) == "mode":
        return True
    rows = np.unique(modes.values, return_index=True)[1]
    signs = np.sign(np.diff(values.values[rows]))
    is_steady = abs(signs.sum()) >= 0.4 * len(signs) and np.median(values.values) > 0
    return _is_mode_like(modes, loosely=True) and bool(is_steady)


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
