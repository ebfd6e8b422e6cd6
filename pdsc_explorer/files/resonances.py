"""Read a ring's resonances from any of the kinds of table that people have."""

from pdsc_explorer.files.cells import split_table
from pdsc_explorer.files.columns import KINDS, find_columns
from pdsc_explorer.files.conversion import Converter
from pdsc_explorer.files.sheets import chosen_sheet, sheets_of
from pdsc_explorer.files.spectral_units import (
    SPELLINGS,
    UNITS,
)
from pdsc_explorer.files.streams import Source, reading
from pdsc_explorer.files.table import (
    ResonanceTable,
)
from pdsc_explorer.model import checks

__all__ = ["MAX_TABLE_BYTES", "UNITS", "ResonanceTable", "read_resonances"]

MAX_TABLE_BYTES = 4 * 2**20


def read_resonances(
    source: Source,
    *,
    unit: str | None = None,
    columns: tuple[int, ...] | None = None,
    kind: str | None = None,
    sheet: str | None = None,
    length: float | None = None,
    centre_frequency: float | None = None,
    fsr: float | None = None,
    dint_unit: str | None = None,
) -> ResonanceTable:
    """Read a text, .xlsx or .mat table from a path, bytes or a binary file.

    It may list resonances, with or without mode numbers; effective index, which needs the ring's
    `length` in metres; or integrated dispersion, which against mode numbers needs
    `centre_frequency` and `fsr` in Hz. What is lacking raises `MissingArgumentError`.

    The other arguments override what the header and the numbers suggest: `kind` is one of
    `KINDS`, `columns` are counted from 1, and `sheet` names a sheet or a MATLAB variable.

    >>> read_resonances(b"m;THz\\n7;193,1\\n8;193,2\\n10;193,4\\n9;193,3").frequencies / 1e12
    array([193.1, 193.2, 193.3, 193.4])
    """
    reader = Converter(unit, dint_unit, length, centre_frequency, fsr)
    if kind is not None:
        checks.choice("kind", kind, KINDS)
    with reading(source, MAX_TABLE_BYTES) as (file, _):
        sheets = sheets_of(file.read())
    tables = {name: split_table(text, frozenset(SPELLINGS)) for name, text in sheets.items()}
    sheet = chosen_sheet(tables, sheet)
    kind, found, skipped = find_columns(tables[sheet], kind, columns)
    places = (f"the {what} in column {c.place}" for what, c in zip(KINDS[kind], found, strict=True))
    where = f" of {sheet[:60]!r}" * bool(sheet)
    reader.notes.append(f"Read {len(found[0].cells)} rows{where}, with {' and '.join(places)}.")
    if skipped:
        lines = ", ".join(map(str, skipped[:10])) + ", …" * (len(skipped) > 10)
        reader.notes.append(f"Skipped for want of a value: line {lines}.")
    return reader.read(kind, found)
