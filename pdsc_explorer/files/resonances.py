"""Read a ring's resonances from any of the kinds of table that people have."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.resonances.table import FEWEST_RESONANCES, ResonanceTable
from pdsc_explorer.files.resonance_conversion import Converter
from pdsc_explorer.files.resonance_kinds import KINDS, choose_columns
from pdsc_explorer.files.streams import Source
from pdsc_explorer.files.tabular.columns import Column, Table, skipped_note
from pdsc_explorer.files.tabular.sheets import MAX_FILE_BYTES, read_rows
from pdsc_explorer.files.tabular.units import SPELLINGS, UNITS

__all__ = ["MAX_TABLE_BYTES", "UNITS", "ResonanceTable", "read_resonances"]

MAX_TABLE_BYTES = MAX_FILE_BYTES
_MAX_CELLS = 200_000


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
    where: Mapping[str | int, float | str] | None = None,
    layout: str | None = None,
    medium: str | None = None,
) -> ResonanceTable:
    """Read a ring's resonances, effective index or dispersion from a table.

    The header tells the kind, the columns and the units, and arguments override it. Whatever the
    file leaves open is asked for.

    Args:
        source: A text, .xlsx or .mat file, as a path, bytes or a binary file.
        unit: Of the frequencies or wavelengths, such as "THz", "nm" or "rad/s".
        columns: The places of the kind's one or two columns, counted from 1. Any more are of a
            pump's band beside them, which with three shares the first: an index is then at half
            the wavelength.
        kind: "resonances", "list", "index", "dint by mode", "dint by frequency" or
            "d2 by frequency".
        sheet: A workbook's sheet, or a MATLAB variable.
        length: The ring's, in m, for a table of effective index.
        centre_frequency: In Hz, for D2, or for integrated dispersion against mode numbers.
        fsr: In Hz, likewise, or for integrated dispersion that samples a curve.
        dint_unit: Of the dispersion. One in hertz is taken as D_int/2π or D2/2π.
        where: In a parametric sweep, the parameters' values by title or place: {"w": 1e-6}.
            {"repeat": 2} takes the second row at each point, where no column tells them apart.
        layout: "columns" if the samples run down the columns, or "rows". With rows, `columns`
            counts rows.
        medium: "vacuum" or "air", in which the wavelengths were measured.

    Returns:
        The resonances, with `notes` on how they were read.

    Raises:
        MissingArgumentError: If the file leaves something open. It names the argument to give,
            and has the `choices`.
        FileError: If the file is damaged, too large, or no such table.
        OSError: If the path cannot be opened.

    Examples:
        >>> read_resonances(b"m;THz\\n7;193,1\\n8;193,2\\n10;193,4\\n9;193,3").frequencies / 1e12
        array([193.1, 193.2, 193.3, 193.4])
    """
    reader = Converter(unit, dint_unit, length, centre_frequency, fsr, medium, kind is not None)
    if kind is not None:
        checks.choice("kind", kind, KINDS)
    name, rows, notes = read_rows(source, sheet, SPELLINGS, _MAX_CELLS)
    table = Table(rows, layout=layout, where=where)
    origin = f" of {name[:60]!r}" if name else ""
    if where:
        named = (key if isinstance(key, str) else f"{table.word} {key}" for key in where)
        origin += " with " + " and ".join(map("{} = {}".format, named, where.values()))
    with table.previewed():
        kind, bands = choose_columns(table, kind, columns, reader.implied)
        notes += table.unused_notes([column for band in bands for column in band])
        pump = None
        if len(bands) == 2:
            of_pump = copy.deepcopy(reader)
            if kind == "index" and bands[1][0] is bands[0][0]:
                of_pump.harmonic = 2
                of_pump.notes.append("It was taken at half the wavelengths.")
            pump = _read_band(table, kind, bands[1], of_pump, origin)
            notes += [f"For the pump: {' '.join(pump.notes)}"]
        signal = _read_band(table, kind, bands[0], reader, origin)
    return replace(signal, pump=pump, notes=(*signal.notes, *notes))


def _read_band(
    table: Table, kind: str, chosen: list[Column], reader: Converter, origin: str
) -> ResonanceTable:
    table.keep_one_sweep(chosen)
    meanings = KINDS[kind].meanings
    found, skipped = table.pick_columns(chosen, meanings, FEWEST_RESONANCES)
    places = (f"the {what} in {c.name}" for what, c in zip(meanings, found, strict=True))
    is_told = reader.is_kind_given or all(column.title for column in found)
    reader.notes.insert(
        0,
        f"Read {len(found[0].cells)} {'rows' if table.word == 'column' else 'columns'}{origin}, "
        f"with {' and '.join(places)}{'' if is_told else ', to judge by the numbers'}.",
    )
    if skipped:
        reader.notes.append(skipped_note(skipped))
    return reader.read(kind, found)
