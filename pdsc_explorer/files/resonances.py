"""Read a table of mode numbers and resonance frequencies or wavelengths."""

import math
import re
import reprlib
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.files.cells import Cell, Row, count_numbers, split_table
from pdsc_explorer.files.streams import FileError, Source, reading
from pdsc_explorer.model import checks
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.scales import SPEED_OF_LIGHT

MAX_TABLE_BYTES = 4 * 2**20
MAX_MODE = 10**7
FEWEST_RESONANCES = 4

_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12, "rad/s": 1 / (2 * math.pi)}
_METRES = {"m": 1.0, "um": 1e-6, "nm": 1e-9, "pm": 1e-12}
UNITS = (*_HERTZ, *_METRES)
_SPELLINGS = {unit.lower(): unit for unit in UNITS} | {"μm": "um"}
# A bare "m" in a header is the mode number, so metres count only in brackets.
_UNIT_WORD = re.compile(r"(?<![a-z])(?:[kmgt]?hz|rad/s|[nuμp]m)(?![a-z])|(?<=[(\[])m(?=[)\]])")
_MODE_WORD = re.compile(r"mode|azimuth|^(m|mu|μ)$")
_VALUE_WORDS = (re.compile(r"freq|hz|omega|^(f|nu|ν|ω)\b"), re.compile(r"wavel|lambda|λ|[nuμ]m\b"))
_LABEL = re.compile(r"(?!(nan|inf|infinity|null|none)$)[^\W\d]{3}.*(?<!\d)", re.IGNORECASE)
_NUMERALS = re.compile(r"[-+]?\d[-+\d.,;|eE\s]*")

# Both ranges span less than the factor of 1000 between units. A unit is guessed only in the first.
_USUAL_HERTZ = (30e12, 1000e12)
_POSSIBLE_HERTZ = (10e12, 3000e12)


@dataclass(frozen=True, kw_only=True, eq=False)
class ResonanceTable:
    """The resonances of one mode family, sorted by mode number; modes may be missing."""

    modes: NDArray[np.int64]  #: (resonances,)
    frequencies: RealArray  #: (resonances,), Hz, rising with the mode number
    unit: str = "Hz"  #: the one that the file was read in

    def __post_init__(self) -> None:
        try:
            modes, frequencies = np.array([self.modes, self.frequencies], dtype=float)
        except (TypeError, ValueError):
            raise ValueError("modes and frequencies must be numbers, as many of each") from None
        if modes.ndim != 1 or len(modes) < FEWEST_RESONANCES:
            raise ValueError(f"modes must list at least {FEWEST_RESONANCES} resonances")
        if not np.all((np.abs(modes) <= MAX_MODE) & (modes == modes.round())):
            raise ValueError(f"modes must be whole numbers of at most {MAX_MODE:,}")
        if not _is_within(frequencies, _POSSIBLE_HERTZ).all():
            raise ValueError("frequencies must be in Hz, from 10 to 3000 THz")
        order = modes.argsort()
        if not np.all(np.diff([modes[order], frequencies[order]]) > 0):
            raise ValueError("modes must differ, and frequencies must rise with them")
        for name, values in ("modes", modes.astype(np.int64)), ("frequencies", frequencies):
            values = values[order]
            values.flags.writeable = False
            object.__setattr__(self, name, values)


def read_resonances(
    source: Source, *, unit: str | None = None, columns: tuple[int, int] | None = None
) -> ResonanceTable:
    """Read a text table of mode numbers and resonances from a path, bytes or a binary file.

    The unit comes from the header or, failing that, from the size of the values; `unit` overrides
    both. `columns` gives the places of the mode number and the resonance, counted from 1.

    >>> read_resonances(b"m;THz\\n7;193,1\\n8;193,2\\n10;193,4\\n9;193,3").frequencies / 1e12
    array([193.1, 193.2, 193.3, 193.4])
    """
    if unit is not None:
        spelling = unit.lower().replace("µ", "μ") if isinstance(unit, str) else ""
        unit = checks.choice("unit", _SPELLINGS.get(spelling, unit), UNITS)
    with reading(source, MAX_TABLE_BYTES) as (file, _):
        rows = _upright(split_table(file.read(), frozenset(_SPELLINGS)))
    title, mode_column, value_column = _layout(rows, columns)
    pairs = _pairs(rows, mode_column, value_column)
    modes, values = np.array([[cell.number for cell in pair] for pair in pairs], dtype=float).T
    cells = [value for _, value in pairs]
    unit = unit or _stated_unit(title, cells) or _guessed_unit(modes, values, cells)
    frequencies = _in_hertz(values, unit)
    _check_optical(frequencies, cells, unit)
    if np.median(np.diff(frequencies)) < 0:
        modes = -modes  # numbered by rising wavelength
    _check_smooth(modes, frequencies, cells)
    return ResonanceTable(modes=modes, frequencies=frequencies, unit=unit)


def _upright(rows: list[Row]) -> list[Row]:
    """Return the table with one resonance in each row."""
    numeric = [row for row in rows if count_numbers(row) >= 2]
    if not numeric:
        example = f"; line {rows[-1][0].line} reads {_shown(rows[-1])}" if rows else ""
        raise FileError(f"no line holds both a mode number and a resonance{example}")
    longest = max(map(count_numbers, numeric))
    long_rows = [row for row in numeric if count_numbers(row) > longest / 2]
    if len(long_rows) < 2 or longest <= len(numeric):
        return rows
    # Labels with spaces shift a row's cells, so rows of one length are lined up by their ends.
    if len({count_numbers(row) for row in long_rows}) == 1:
        labels = [[c.text for c in row if c.number is None] for row in long_rows]
        long_rows = [
            [Cell(" ".join(label).strip(), row[0].line), *(c for c in row if c.number is not None)]
            for label, row in zip(labels, long_rows, strict=True)
        ]
    elif len({len(row) for row in long_rows}) > 1:
        lines = " and ".join(str(row[0].line) for row in long_rows[:4])
        raise FileError(f"lines {lines} must hold as many values as each other")
    return [list(column) for column in zip(*long_rows, strict=True)]


def _layout(rows: list[Row], columns: tuple[int, int] | None) -> tuple[str, int, int]:
    """Return the title of the resonances, the column of mode numbers and that of resonances."""
    shapes = [tuple(i for i, cell in enumerate(row) if cell.number is not None) for row in rows]
    usual = Counter(shape for shape in shapes if len(shape) >= 2).most_common(1)[0][0]
    first = shapes.index(usual)
    header = _header(rows[:first], usual[-1])
    titles = _titles(header, len(rows[first]))
    if columns is not None:
        if not isinstance(columns, tuple | list) or len(columns) != 2 or columns[0] == columns[1]:
            raise ValueError("columns must be two different column numbers, such as (1, 2)")
        mode, value = (
            checks.whole_number("each of columns", place, at_least=1, at_most=usual[-1] + 1) - 1
            for place in columns
        )
        return titles.get(value, ""), mode, value
    data = [row for row, shape in zip(rows, shapes, strict=True) if shape == usual]
    if len(usual) == 2:
        mode, value = sorted(usual, key=lambda i: _unlikeness_to_modes([row[i] for row in data]))
        # Spaces within titles shift the header's cells, but only one of two columns has a unit.
        return _text(header).lower(), mode, value
    titles = {i: title for i, title in titles.items() if i in usual}
    named = [[i for i, title in titles.items() if words.search(title)] for words in _VALUE_WORDS]
    values = named[0] or named[1]
    modes = [i for i, title in titles.items() if _MODE_WORD.search(title) and i not in values]
    if len(modes) == len(values) == 1:
        return titles[values[0]], modes[0], values[0]
    raise FileError(
        f"line {rows[first][0].line} holds {len(usual)} numbers ({_shown(rows[first])}) and no "
        "header tells which are the mode and the resonance; give their places, as in "
        "columns=(1, 2), or save with semicolons if commas are also decimal marks"
    )


def _header(above: list[Row], last_column: int) -> Row:
    """Return the titles of the columns, with any row of units beneath them joined on."""
    # Titles and remarks may name other units ("width 1000 nm"), but they hold numbers too.
    titles = [
        row
        for row in above
        if sum(bool(cell.text) for cell in row) >= min(2, last_column)
        or _UNIT_WORD.fullmatch(row[-1].text.lower().strip("()[]"))
        if not re.search(r"\d ?[nuμ]m", _text(row))
    ]
    return [
        Cell(" ".join(cell.text for cell in cells if cell).strip(), titles[-1][0].line)
        for cells in zip_longest(*titles[-2:])
    ]


def _titles(header: Row, width: int) -> dict[int, str]:
    """Return the title of each column, or nothing if the header does not line up with them."""
    titles: list[str] = []
    for cell in header:
        if titles and len(header) > width and cell.text.startswith(("(", "[")):
            titles[-1] += " " + cell.text.lower()
        else:
            titles.append(cell.text.lower())
    return {} if any(titles[width:]) else dict(enumerate(titles))


def _unlikeness_to_modes(cells: list[Cell]) -> tuple[bool, float]:
    """Mode numbers are mostly whole and, if both columns are, the closer together."""
    numbers = [min(abs(cell.number or 0.0), 1e300) for cell in cells]
    whole = sum(x.is_integer() and x <= MAX_MODE for x in numbers)
    return whole <= len(numbers) / 2, max(numbers) - min(numbers)


def _pairs(rows: list[Row], mode_column: int, value_column: int) -> list[tuple[Cell, Cell]]:
    """Return the cells of each resonance, sorted by mode number."""
    modes, values = (
        [row[i] if i < len(row) else Cell("", row[0].line) for row in rows]
        for i in (mode_column, value_column)
    )
    pairs = list(zip(_ungrouped(modes), values, strict=True))
    complete = [pair for pair in pairs if pair[0].number is not None and pair[1].number is not None]
    if len(complete) < FEWEST_RESONANCES:
        raise FileError(
            f"the table holds {len(complete)} resonances, and a fit needs {FEWEST_RESONANCES}"
        )
    _check_incomplete_rows(rows, pairs, complete)
    found: dict[float, tuple[Cell, Cell]] = {}
    for mode, value in complete:
        number = float(mode.number or 0)
        if not (number.is_integer() and abs(number) <= MAX_MODE) or mode.suffix:
            raise FileError(
                f"line {mode.line}: the mode number {_shown([mode])} must be whole, and at most "
                f"{MAX_MODE:,}"
            )
        earlier = found.setdefault(number, (mode, value))[1]
        if earlier.number != value.number:
            raise FileError(
                f"line {value.line}: mode {number:.0f} has another value on line {earlier.line}; "
                "keep one mode family, and put bands that are numbered separately in separate files"
            )
    if len(found) < FEWEST_RESONANCES:
        raise FileError(f"the table repeats {len(found)} modes; a fit needs {FEWEST_RESONANCES}")
    return [found[mode] for mode in sorted(found)]


def _ungrouped(modes: list[Cell]) -> list[Cell]:
    """Read 1,180 or 1.180 as a thousand and more, where the column is not whole otherwise."""
    is_grouped = re.compile(r"[+-]?[1-9]\d?[.,]\d{3}").fullmatch
    fractions = [cell for cell in modes if cell.number and not cell.number.is_integer()]
    if len(fractions) < 2 or not all(is_grouped(cell.text) for cell in fractions):
        return modes
    return [
        Cell(c.text, c.line, float(re.sub("[.,]", "", c.text))) if is_grouped(c.text) else c
        for c in modes
    ]


def _check_incomplete_rows(
    rows: list[Row], pairs: list[tuple[Cell, Cell]], complete: list[tuple[Cell, Cell]]
) -> None:
    """Let titles, remarks and modes without a value pass, but no damaged resonance."""
    numbers = np.array([[cell.number for cell in pair] for pair in complete], dtype=float)
    lowest, highest = numbers.clip(-1e300, 1e300).min(0), numbers.clip(-1e300, 1e300).max(0)
    width = np.median([count_numbers(row) for row in rows if count_numbers(row) >= 2])
    has_begun = False
    for row, pair in zip(rows, pairs, strict=True):
        sound = [i for i, cell in enumerate(pair) if cell.number is not None]
        has_begun |= len(sound) == 2
        if len(sound) != 1:
            if not sound and _NUMERALS.fullmatch(_text(row)) and has_begun and not row[0].comment:
                raise FileError(f"line {row[0].line}: {_shown(row)} does not fit the columns")
            continue
        column = sound[0]
        span, other = highest[column] - lowest[column], pair[1 - column]
        is_like_data = lowest[column] - span <= pair[column].number <= highest[column] + span
        is_label = column == 1 and _LABEL.fullmatch(other.text)
        is_missing = column == 0 and not other.text.strip("-") and count_numbers(row) < width
        if (has_begun or is_like_data) and not (is_label or is_missing):
            raise FileError(
                f"line {other.line}: {_shown([other])} is not a "
                f"{('resonance', 'mode number')[column]}; correct it, or remove that mode"
            )


def _stated_unit(title: str, cells: list[Cell]) -> str | None:
    marked = {cell.suffix: cell for cell in reversed(cells) if cell.suffix}
    if len(marked) > 1:
        one, other, *_ = marked.values()
        raise FileError(f"lines {one.line} and {other.line} are in different units; use one")
    words = set(marked or _UNIT_WORD.findall(title))
    return _SPELLINGS[words.pop()] if len(words) == 1 else None


def _guessed_unit(modes: RealArray, values: RealArray, cells: list[Cell]) -> str:
    """Return the only unit in which the values are optical and rise with the mode number."""
    readings = {unit: _in_hertz(values, unit) for unit in UNITS if unit != "rad/s"}
    optical = [unit for unit, f in readings.items() if _is_within(f, _USUAL_HERTZ).mean() > 0.9]
    optical = optical or [
        unit for unit, f in readings.items() if _is_within(f, _USUAL_HERTZ).mean() > 0.5
    ]
    where = f"line {cells[0].line}: {_shown(cells[:1])}"
    if not optical:
        raise FileError(
            f"{where} is not an optical frequency or wavelength in a usual unit; "
            f"give unit= as one of {', '.join(UNITS)}"
        )
    for unit in optical:
        fsr = np.median(np.diff(readings[unit]) / np.diff(modes))
        # 775 may be THz or nm. Only true azimuthal numbers, near f/FSR, are sure to rise with f.
        is_azimuthal = 0.5 < np.median(modes) * fsr / np.median(readings[unit]) < 2
        if fsr > 0 and (len(optical) == 1 or is_azimuthal):
            return unit
    options = " or ".join(f"unit={unit!r}" for unit in optical)
    raise FileError(f"{where} has no unit, and the mode numbers do not settle it; give {options}")


def _in_hertz(values: RealArray, unit: str) -> RealArray:
    values = values.clip(1e-100, 1e100)
    return values * _HERTZ[unit] if unit in _HERTZ else SPEED_OF_LIGHT / (values * _METRES[unit])


def _is_within(frequencies: RealArray, bounds: tuple[float, float]) -> NDArray[np.bool_]:
    return (bounds[0] <= frequencies) & (frequencies <= bounds[1])


def _check_optical(frequencies: RealArray, cells: list[Cell], unit: str) -> None:
    is_optical = _is_within(frequencies, _POSSIBLE_HERTZ)
    if not is_optical.all():
        cell = cells[is_optical.argmin()]
        raise FileError(
            f"line {cell.line}: {_shown([cell])} read in {unit} lies outside 10 to 3000 THz; "
            "correct it, or give unit= (a lone comma or point is read as a decimal mark)"
        )


def _check_smooth(modes: RealArray, frequencies: RealArray, cells: list[Cell]) -> None:
    """Catch a mistyped or cut-off value, or a second mode family, by the step that it makes."""
    steps = np.diff(frequencies) / np.diff(modes)
    usual = np.median(steps)
    is_odd = ~((steps > usual / 2) & (steps < usual * 2))
    if is_odd.any():
        index = int(is_odd.argmax())
        one, other = cells[index : index + 2]
        raise FileError(
            f"{_shown([one])} on line {one.line} and {_shown([other])} on line {other.line} are "
            f"{steps[index] / 1e9:.4g} GHz a mode apart, where the table's FSR is "
            f"{usual / 1e9:.4g} GHz; check their values, digits and mode numbers"
        )


def _shown(cells: Row) -> str:
    return reprlib.repr(_text(cells))


def _text(cells: Row) -> str:
    return " ".join(cell.text for cell in cells)
