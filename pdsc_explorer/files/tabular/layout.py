"""Find whether a table's samples run down its columns or along its rows."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.resonances.table import FEWEST_RESONANCES
from pdsc_explorer.files.streams import FileError, asking
from pdsc_explorer.files.tabular.header import shown
from pdsc_explorer.files.tabular.text import Cell, Row, count_numbers

LAYOUTS = {
    "samples that run down the columns": "columns",
    "samples that run along the rows": "rows",
}
_SHORTEST_AXIS = 5  # fewer values rise in like steps by chance
_LIKE_STEPS = 5  # the ratio of an axis' longest step to its shortest; an octave's is 4


def upright(rows: list[Row], layout: str | None) -> tuple[list[Row], bool]:
    """Return the table with one sample in each row, and whether it had to be transposed."""
    numeric = [row for row in rows if count_numbers(row)]
    if not numeric:
        example = f"; line {rows[-1][0].line} reads {shown(rows[-1])}" if rows else ""
        raise FileError(f"this looks like text, not a table: no line holds a number{example}")
    longest = max(map(count_numbers, numeric))
    long_rows = [row for row in numeric if count_numbers(row) > longest / 2]
    if layout is None:
        layout = _layout(numeric, long_rows, longest)
    if checks.choice("layout", layout, LAYOUTS.values()) == "columns":
        return rows, False
    # Labels with spaces shift a row's cells, so rows of one length are lined up by their ends.
    if len({count_numbers(row) for row in long_rows}) == 1:
        labels = [" ".join(c.text for c in row if c.number is None).strip() for row in long_rows]
        long_rows = [
            [Cell(label, row[0].line), *(cell for cell in row if cell.number is not None)]
            for label, row in zip(labels, long_rows, strict=True)
        ]
    elif len({len(row) for row in long_rows}) > 1:
        lines = " and ".join(str(row[0].line) for row in long_rows[:4])
        raise FileError(f"lines {lines} must hold as many values as each other")
    return [list(column) for column in zip(*long_rows, strict=True)], True


def is_axis(cells: Row) -> bool:
    """Say whether some cells' numbers run one way in like steps, as mode numbers or a sweep do."""
    values = np.clip([cell.number for cell in cells if cell.number is not None], -1e100, 1e100)
    if len(values) < _SHORTEST_AXIS:
        return False
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    return bool(0 < steps.max() < _LIKE_STEPS * steps.min())


def _layout(numeric: list[Row], long_rows: list[Row], longest: int) -> str:
    """Go by where the axis lies, and failing that take the longer side for the samples."""
    if longest < FEWEST_RESONANCES or 2 * len(long_rows) * longest < len(numeric):
        return "columns"
    side = [row[0] for row in long_rows]
    is_across, is_down = is_axis(long_rows[0]), is_axis(side)
    if is_across and is_down:
        raise asking(
            f"the first row ({shown(long_rows[0])}) and the first column ({shown(side)}) could "
            "each be the axis",
            "layout",
            choices=LAYOUTS,
        )
    if is_across != is_down:
        return "rows" if is_across else "columns"
    return "rows" if longest > len(numeric) else "columns"
