"""The one way from a file to columns of numbers. Each reader only chooses which it wants."""

import re
import reprlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.resonances.table import FEWEST_RESONANCES
from pdsc_explorer.files.streams import FileError, MissingArgumentError, asking
from pdsc_explorer.files.tabular import parameters
from pdsc_explorer.files.tabular.header import header_of, joined, shown, titles_of
from pdsc_explorer.files.tabular.layout import is_axis, upright
from pdsc_explorer.files.tabular.text import Cell, Row, count_numbers
from pdsc_explorer.model.grid import RealArray

# A table of several columns may have a long header with one number in each line. So rows with
# several numbers count as the table once they are this share of all rows with a number.
_SEVERAL = 1 / 4
_MOST_LINES_NAMED = 10
_MOST_COLUMNS_NAMED = 4
_MOST_DIGITS = 13
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_TEXT = 5, 8, 30


@dataclass(frozen=True)
class Column:
    """The cells of one column, on the rows where every column that is used has a number."""

    place: int  #: counted from 1
    title: str  #: in lower case; empty if there is no header
    cells: list[Cell]
    word: str = "column"  #: "row" if the file has it so

    @property
    def values(self) -> RealArray:
        """The cells' numbers."""
        return np.array([cell.number for cell in self.cells], dtype=float).clip(-1e100, 1e100)

    @property
    def last_digit(self) -> float:
        """The largest power of ten of which all the numbers are multiples, or 0."""
        values = self.values
        for place in range(_MOST_DIGITS):
            digit = 10.0 ** (np.floor(np.log10(np.abs(values).max() or 1)) - place)
            if np.abs(values / digit - np.round(values / digit)).max() < 1e-3:
                return float(digit)
        return 0.0

    @property
    def name(self) -> str:
        """Its place and title, for a message."""
        title = f" ({reprlib.repr(self.title)})" if self.title else ""
        return f"{self.word} {self.place}{title}"


class Table:
    """Rows, with the columns in which most of them have numbers, and those columns' titles.

    `header` replaces the one that would be looked for above the numbers. `layout` and `where` are
    as in `read_resonances`.
    """

    def __init__(
        self,
        rows: list[Row],
        header: Row | None = None,
        layout: str | None = None,
        where: Any = None,
    ) -> None:
        rows, is_transposed = upright(rows, layout)
        self.word = "row" if is_transposed else "column"
        shapes = [tuple(i for i, cell in enumerate(row) if cell.number is not None) for row in rows]
        tally = Counter(filter(None, shapes))
        several = Counter({shape: count for shape, count in tally.items() if len(shape) > 1})
        if several.total() > _SEVERAL * tally.total():
            tally = several
        usual = tally.most_common(1)[0][0]
        self._width = max(shape[-1] for shape in tally) + 1
        wider = {shape for shape in tally if set(shape) >= set(usual)}
        extra = Counter(i for shape in shapes if shape in wider for i in shape if i not in usual)
        shorter = sorted(i for i, count in extra.items() if count >= FEWEST_RESONANCES)

        first = next(i for i, shape in enumerate(shapes) if shape in wider)
        if not shorter:
            first = shapes.index(usual)
        self.first_row = rows[first]
        if header is None:
            header = header_of(rows[:first], usual)
        self._titles = titles_of(header, len(rows[first]), usual)
        self._rows = rows
        self._data = [rows[i] for i in range(first, len(rows)) if shapes[i] in wider]
        self._repeat = None
        if where is not None:
            wanted, self._repeat = parameters.checked(where, self._titles, self._data)
            self._data = [row for row in self._data if parameters.has(row, wanted)]
            self._rows = [row for row in rows if parameters.has(row, wanted)]
        self.columns = [self._column(i) for i in usual]
        #: Those that only some of the rows fill.
        self.shorter = [column for i in shorter if (column := self._column(i)).cells]

    def at(self, places: Any, meanings: tuple[str, ...], sizes: Iterable[int]) -> list[Column]:
        """Return the columns at a user's places, of which there may be any of `sizes`."""
        if not isinstance(places, tuple | list) or len(places) not in sizes:
            wanted = " and the ".join(meanings)
            raise ValueError(f"columns must give the places of the {wanted}, such as (1, 2)")
        chosen = [
            checks.whole_number("each of columns", place, at_least=1, at_most=self._width)
            for place in places
        ]
        if len(set(chosen)) < len(chosen):
            raise ValueError("columns must be different column numbers, such as (1, 2)")
        return [self._column(place - 1) for place in chosen]

    def asking_for_columns(self, meanings: tuple[str, ...]) -> MissingArgumentError:
        """Return the error for a table in which nothing tells which columns are wanted."""
        first, *others = self.columns
        # Commas that part the cells split decimals too, into two columns of whole numbers.
        is_split = len(others) == 2 and not any(np.any(each.values % 1) for each in others)
        if len(meanings) == 2 and is_axis(first.cells) and len(others) > 1 and not is_split:
            return asking(
                f"{first.name} is an axis, and no header tells which of the {len(others)} other "
                f"{self.word}s to read",
                "columns",
                choices={each.name: (first.place, each.place) for each in others},
            )
        return asking(
            f"line {self.first_row[0].line} holds {len(self.columns)} numbers "
            f"({shown(self.first_row)}) and no header tells which are the "
            f"{' and the '.join(meanings)} (if commas are also decimal marks, save with "
            "semicolons)",
            "columns",
            hint=", such as (1, 2)",
        )

    def keep_one_sweep(self, chosen: list[Column]) -> None:
        """Ask which sweep to read, if the first of some columns is gone through several times."""
        places = [column.place - 1 for column in chosen]
        if self._repeat:
            self._rows = self._data = parameters.repeat(self._data, places[0], self._repeat)
            self._repeat = None
        parameters.check_one_sweep(self._data, places, self._titles)

    def pick_columns(
        self, chosen: list[Column], meanings: tuple[str, ...], fewest: int
    ) -> tuple[list[Column], list[int]]:
        """Return some columns on every row that fills them all, and the lines that were skipped."""
        places = [column.place - 1 for column in chosen]
        # One pair of columns may be shorter than those beside it, whose rows are then no fault.
        rows = [
            row
            for row in self._rows
            if count_numbers(row) < 2
            or any(cell.text for cell in row[min(places) : max(places) + 1])
        ]
        complete, skipped = _complete_rows(rows, places, meanings, fewest)
        filled = zip(chosen, zip(*complete, strict=True), strict=True)
        return [replace(column, cells=list(cells)) for column, cells in filled], skipped

    def unused_notes(self, chosen: list[Column]) -> list[str]:
        """Return the note on the columns of numbers that were not chosen, if there are any."""
        used = {column.place for column in chosen}
        names = [each.name for each in (*self.columns, *self.shorter) if each.place not in used]
        if not names:
            return []
        return [f"Not used: {listed(names, most=_MOST_COLUMNS_NAMED, last=' and ')}."]

    @contextmanager
    def previewed(self) -> Iterator[None]:
        """Give any refusal of the file this table's first rows."""
        try:
            yield
        except FileError as error:
            places = range(min(self._width, _PREVIEW_COLUMNS))
            rows = [[f"{self.word} {i + 1}" for i in places]]
            if any(titles := [self._titles.get(i, "") for i in places]):
                rows.append(titles)
            rows += [[_cell(row, i).text for i in places] for row in self._data[:_PREVIEW_ROWS]]
            error.preview = tuple(tuple(text[:_PREVIEW_TEXT] for text in row) for row in rows)
            raise

    def _column(self, index: int) -> Column:
        cells = [cell for row in self._data if (cell := _cell(row, index)).number is not None]
        return Column(index + 1, self._titles.get(index, ""), cells, self.word)


def skipped_note(lines: list[int]) -> str:
    """Return the note on the lines that `pick_columns` skipped."""
    return f"Skipped for want of a value: line {listed(lines, most=_MOST_LINES_NAMED)}."


def _cell(row: Row, index: int) -> Cell:
    return row[index] if index < len(row) else Cell("", row[0].line)


_LABEL = re.compile(r"(?!inf(inity)?$)[^\W\d]{3}.*(?<!\d)", re.IGNORECASE)


_NUMERALS = re.compile(r"[-+]?\d[-+\d.,;|eE\s]*")


def _a(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"


def _complete_rows(
    rows: list[Row], places: list[int], meanings: tuple[str, ...], fewest: int
) -> tuple[list[Row], list[int]]:
    """Return the cells of the rows with a number at each place, and the lines skipped.

    Titles, remarks and empty cells pass, but a damaged value is refused.
    """
    picked = [[_cell(row, i) for i in places] for row in rows]
    complete = [cells for cells in picked if count_numbers(cells) == len(places)]
    if len(complete) < fewest:
        raise FileError(
            f"the table holds {len(complete)} rows with the {' and the '.join(meanings)}, and "
            f"{fewest} are needed"
        )
    numbers = np.array([[cell.number for cell in cells] for cells in complete], dtype=float)
    lowest, highest = numbers.clip(-1e300, 1e300).min(0), numbers.clip(-1e300, 1e300).max(0)
    width = np.median([count_numbers(row) for row in rows if count_numbers(row) >= len(places)])
    has_begun, skipped = False, []
    for row, cells in zip(rows, picked, strict=True):
        sound = [i for i, cell in enumerate(cells) if cell.number is not None]
        has_begun |= len(sound) == len(places)
        if not sound:
            is_slip = len(places) == 1 and re.match(r"[-+]?\d\S*$", cells[0].text)
            if (is_slip or _NUMERALS.fullmatch(joined(row))) and has_begun and not row[0].comment:
                raise FileError(f"line {row[0].line}: {shown(row)} does not fit the columns")
            if has_begun and len(row) == len(places) == 1 and not row[0].comment:
                skipped.append(row[0].line)
        elif len(sound) < len(places):
            column = sound[0]
            span, other = highest[column] - lowest[column], cells[1 - column]
            is_like_data = lowest[column] - span <= cells[column].number <= highest[column] + span
            is_label = column == 1 and _LABEL.fullmatch(other.text)
            if not (has_begun or is_like_data) or is_label:
                continue
            if other.text.strip("-") or count_numbers(row) >= width:
                raise FileError(
                    f"line {other.line}: {shown([other])} is not {_a(meanings[1 - column])}; "
                    "correct it, or remove that row"
                )
            skipped.append(other.line)
    return complete, skipped
