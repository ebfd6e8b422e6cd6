"""Find the table to read in a file: the file itself, a workbook's sheet or MATLAB variables."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.resonances.table import FEWEST_RESONANCES
from pdsc_explorer.files.streams import FileError, Source, asking, reading
from pdsc_explorer.files.tabular.matlab import is_matlab, matlab_sheets
from pdsc_explorer.files.tabular.text import Row, Sheet, count_numbers, split_table
from pdsc_explorer.files.tabular.workbooks import workbook_sheets

MAX_FILE_BYTES = 32 * 2**20

_GLANCE = 20_000  # bytes of a sheet that tell whether it is a table
_MOST_NAMED = 4
_OTHER_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Office file; save it as plain .xlsx or CSV",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file; save it again with save(..., '-v7')",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or netCDF file; export the table as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00": "a picture, not a table",
    rb"%PDF": "a PDF document, not a table",
    rb"\x1f\x8b|7z\xbc|Rar!": "a compressed archive; unpack it first",
    rb"\x93NUMPY": "a NumPy array; write it with numpy.savetxt",
    rb"\s*<[?!a-zA-Z]": "a web page or XML, not a table",
    rb"\s*\[?\s*\{\s*\"": "JSON or a notebook, not a table",
}


class Rows(NamedTuple):
    """A file's table."""

    name: str  #: of its sheet; empty for a text file
    rows: list[Row]
    notes: list[str]  #: on the sheets that were passed over


def read_rows(source: Source, sheet: str | None, units: Iterable[str], max_cells: int) -> Rows:
    """Return the table that was asked for, or the only one. A number may end in one of `units`."""
    with reading(source, MAX_FILE_BYTES) as (file, _):
        sheets = _sheets_of(file.read(), max_cells)
    units, notes = frozenset(units), []
    if "" in sheets:
        name = ""
    elif sheet is not None:
        name = checks.choice("sheet", sheet, sheets)
    else:
        name = _only_table(sheets, units)
        if large := [repr(each[:60]) for each in sheets if sheets[each].text is None]:
            notes = [f"Passed over as too large: {listed(large, most=_MOST_NAMED)}."]
    if (text := sheets[name].text) is None:
        raise FileError(
            f"{name[:60]!r} has more than the limit of {max_cells:,} cells, or spans too wide a "
            "range; save the table by itself"
        )
    return Rows(name, split_table(text, units, max_cells), notes)


def _sheets_of(data: bytes, max_cells: int) -> dict[str, Sheet]:
    for signature, kind in _OTHER_KINDS.items():
        if re.match(signature, data[:200]):
            raise FileError(f"this looks like {kind}")
    if not (is_matlab(data) or data.startswith(b"PK\x03\x04")):
        return {"": Sheet(data)}
    try:
        return (matlab_sheets if is_matlab(data) else workbook_sheets)(data, max_cells)
    except (FileError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        kind = "MATLAB file" if is_matlab(data) else "workbook"
        raise FileError(f"the {kind} is truncated or damaged ({str(error)[:100]})") from error


def _only_table(sheets: dict[str, Sheet], units: frozenset[str]) -> str:
    """Return the name of the only sheet with numbers, or ask which of several to read."""
    if not sheets:
        raise FileError("the file holds no numeric array; save a MATLAB table with table2array")
    tables = {}
    for name, (text, is_part) in sheets.items():
        if text and not is_part:
            rows = split_table(text.lstrip()[:_GLANCE], units, _GLANCE)
            counts = [count_numbers(row) for row in rows]
            if max([sum(map(bool, counts)), *counts]) >= FEWEST_RESONANCES:
                tables[name] = rows[0]
    if len(tables) > 1:
        error = asking(f"the file holds {len(tables)} tables", "sheet", choices=list(tables))
        error.preview = tuple(
            (name[:60], *(cell.text[:30] for cell in row[:_MOST_NAMED]))
            for name, row in list(tables.items())[: 2 * _MOST_NAMED]
        )
        raise error
    large = [name for name in sheets if sheets[name].text is None]
    return next(iter(tables or large or sheets))
