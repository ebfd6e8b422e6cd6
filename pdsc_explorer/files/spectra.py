"""Read and write the trace of an optical spectrum analyser."""

import re
from collections import Counter
from importlib import resources

import numpy as np

from pdsc_explorer.analysis.spectrum import FEWEST_SAMPLES, NM_HERTZ, Spectrum
from pdsc_explorer.files.cells import Row, count_numbers, split_table
from pdsc_explorer.files.columns import Column
from pdsc_explorer.files.layout import complete_rows, header_of, role_of, shown, titles_of, upright
from pdsc_explorer.files.sheets import chosen_sheet, sheets_of
from pdsc_explorer.files.spectral_units import (
    LEVEL_SPELLINGS,
    SPELLINGS,
    check_level_unit,
    check_unit,
    levels_in_dbm,
    positions_in_hertz,
)
from pdsc_explorer.files.streams import (
    FileError,
    MissingArgumentError,
    Source,
    Target,
    reading,
    writing,
)
from pdsc_explorer.model import checks

MAX_SPECTRUM_BYTES = 16 * 2**20
#: The shipped traces, all synthetic. `python -m benchmarks.spectra --samples` writes them.
EXAMPLES = {"yokogawa": "yokogawa.csv", "ando": "ando.txt", "columns": "columns.csv"}

_MAX_CELLS = 800_000  # seven traces of 50,001 samples
_MEANINGS = ("wavelength or frequency", "level")
_TRACE_TITLE = re.compile(r"tr ?([a-g]) ?\(wl", re.IGNORECASE)
_SECTION = re.compile(r"\[TRACE ?([A-G])\]")
# Yokogawa took over Ando's analysers, and kept their names for the settings.
_SETTINGS = ("CTRWL", "RESLN")


def read_spectrum(
    source: Source,
    *,
    unit: str | None = None,
    level_unit: str | None = None,
    columns: tuple[int, int] | None = None,
    sheet: str | None = None,
) -> Spectrum:
    """Read two columns, or a Yokogawa's or an Ando's file, from a path, bytes or a binary file.

    The arguments override what the header and the numbers suggest; what neither settles raises
    `MissingArgumentError`.

    unit: of the wavelengths or frequencies, such as "nm" or "THz".
    level_unit: "dBm", "dBW", or a linear one from "pW" to "W".
    columns: the places of the two, counted from 1.
    sheet: a workbook's sheet, a MATLAB variable, or one of a Yokogawa's traces "A" to "G".

    >>> trace = read_spectrum(example_spectrum())
    >>> len(trace.wavelengths_nm), trace.resolution_nm
    (3001, 0.5)
    """
    unit, level_unit = check_unit("unit", unit), check_level_unit(level_unit)
    with reading(source, MAX_SPECTRUM_BYTES) as (file, _):
        sheets = sheets_of(file.read())
    suffixes = frozenset(SPELLINGS) | frozenset(LEVEL_SPELLINGS)
    tables = {name: split_table(text, suffixes, _MAX_CELLS) for name, text in sheets.items()}
    rows = tables[chosen_sheet(tables, sheet)]
    trace, places = _chosen_trace(rows, None if sheet in tables else sheet)
    settings = _settings(rows, trace)
    from_analyser = any(name in settings for name in _SETTINGS)
    position, level, skipped = _columns(upright(rows), columns or places, from_analyser)

    if from_analyser and not settings.get("WLFREQ"):
        unit = unit or "nm"
    scale = " linear" * ("BASEL" in settings)  # only a linear scale has a base level
    hertz, unit = positions_in_hertz(position.cells, position.title, unit)
    levels, said = levels_in_dbm(level.cells, level.title + scale, level_unit)
    notes = [
        f"Read {len(levels)} samples{f' of trace {trace}' * bool(trace)}: column "
        f"{position.place} in {unit}, and column {level.place} {said}."
    ]
    resolution = settings.get("RESLN") or _stated_resolution(rows)
    if settings.get("LSUNT") == 1 or re.search(r"(dbm|w) ?/ ?nm", level.title):
        if resolution:
            levels = levels + 10 * np.log10(resolution)
        done = "were multiplied by the resolution" if resolution else "are shown as they are"
        notes.append(f"The levels are per nm, and {done}.")
    if (stated := settings.get("SMPL")) and stated > len(levels) + len(skipped):
        notes.append(f"The header promises {stated:.0f} samples, so the file may be cut short.")
    if skipped:
        lines = ", ".join(map(str, skipped[:10])) + ", …" * (len(skipped) > 10)
        notes.append(f"Skipped for want of a value: line {lines}.")
    steps = np.sign(np.diff(hertz))
    if min((steps > 0).sum(), (steps < 0).sum()):
        notes.append("The rows were not in order, and were sorted; they may be of several sweeps.")
    return Spectrum(
        wavelengths_nm=NM_HERTZ / hertz,
        levels_dbm=levels,
        resolution_nm=resolution,
        notes=tuple(notes),
    )


def export_spectrum(spectrum: Spectrum, target: Target) -> None:
    """Write a trace as CSV, in nm and dBm, which `read_spectrum` reads."""
    checks.instance("spectrum", spectrum, Spectrum)
    header = "wavelength_nm,level_dbm"
    if spectrum.resolution_nm:
        header = f"# resolution: {spectrum.resolution_nm:g} nm\n{header}"
    table = np.column_stack([spectrum.wavelengths_nm, spectrum.levels_dbm])
    with writing(target) as file:
        np.savetxt(file, table, fmt="%.7f,%.3f", header=header, comments="")


def example_spectrum(name: str = "yokogawa") -> bytes:
    """Return the file of a synthetic trace of the paper's ring: "yokogawa", "ando" or "columns"."""
    file = EXAMPLES[checks.choice("name", name, EXAMPLES)]
    return resources.files(__package__).joinpath("samples", file).read_bytes()


def _chosen_trace(rows: list[Row], wanted: str | None) -> tuple[str, tuple[int, int] | None]:
    """Return the letter and the columns of a trace, in a file that holds all of an analyser's."""
    titles = next((row for row in rows if _TRACE_TITLE.match(row[0].text)), [])
    found = ((_TRACE_TITLE.match(cell.text), place) for place, cell in enumerate(titles, start=1))
    traces = {title[1].upper(): (place, place + 1) for title, place in found if title}
    if len(traces) > 1 and wanted is None:
        raise MissingArgumentError(
            f"the file holds several traces; give sheet= as one of {', '.join(map(repr, traces))}",
            "sheet",
            choices=traces,
        )
    if not traces:
        return "", None
    letter = checks.choice("sheet", wanted or next(iter(traces)), traces)
    return letter, traces[letter]


def _settings(rows: list[Row], trace: str) -> dict[str, float]:
    """Return the rows such as "RESLN",0.2 above or below the samples, less other traces' own."""
    settings, section = {}, trace
    for row in rows:
        if row[0].number is None:
            if heading := _SECTION.fullmatch(row[0].text.upper()):
                section = heading[1]
            elif section == trace and len(row) > 1 and row[1].number is not None:
                settings[row[0].text.upper()] = row[1].number
    if settings.get("RESLN", 1) <= 0:
        del settings["RESLN"]
    return settings


def _stated_resolution(rows: list[Row]) -> float | None:
    remarks = " ".join(cell.text for row in rows[:100] for cell in row).lower()
    found = re.search(r"(?:resolution|rbw)[ :=]*(\d{1,3}(?:[.,]\d{1,9})?) ?nm", remarks)
    return (float(found[1].replace(",", ".")) or None) if found else None


def _columns(
    rows: list[Row], places: tuple[int, int] | None, from_analyser: bool
) -> tuple[Column, Column, list[int]]:
    """Return the positions, the levels, and the lines that lack one of them."""
    shapes = [tuple(i for i, cell in enumerate(row) if cell.number is not None) for row in rows]
    tally = Counter(shape for shape in shapes if len(shape) > 1)
    if tally.total() < FEWEST_SAMPLES:
        middle = rows[len(rows) // 2]
        raise FileError(
            f"a trace needs {FEWEST_SAMPLES} rows with a wavelength or frequency and a level, and "
            f"the file has {tally.total()}; line {middle[0].line} reads {shown(middle)}"
        )
    usual = tally.most_common(1)[0][0]
    first = next(i for i, shape in enumerate(shapes) if set(shape) >= set(usual))
    if from_analyser:
        # Its label may read like a title, and its settings like damaged rows.
        header = next((row for row in rows[:first] if _TRACE_TITLE.match(row[0].text)), [])
        last = max(i for i, row in enumerate(rows) if count_numbers(row) > 1)
        rows = [row for i, row in enumerate(rows) if first <= i <= last or row[0].number]
        first = next(i for i, row in enumerate(rows) if count_numbers(row) >= len(usual))
    else:
        header = header_of(rows[:first], usual)
    titles = titles_of(header, len(rows[first]), usual)
    if places is None:
        chosen = _by_titles(rows[first:], {i: titles.get(i, "") for i in usual})
    else:
        chosen = _checked_places(places, max(shape[-1] for shape in tally) + 1)
    # One trace may be shorter than those beside it.
    rows = [row for row in rows if any(cell.text for cell in row[min(chosen) : max(chosen) + 1])]
    if sum(all(i in shape for i in chosen) for shape in shapes) < FEWEST_SAMPLES:
        raise FileError(f"columns {chosen[0] + 1} and {chosen[1] + 1} hold too few numbers")
    complete, skipped = complete_rows(rows, chosen, _MEANINGS)
    position, level = (
        Column(i + 1, titles.get(i, ""), list(cells))
        for i, cells in zip(chosen, zip(*complete, strict=True), strict=True)
    )
    return position, level, skipped


def _by_titles(rows: list[Row], titles: dict[int, str]) -> list[int]:
    roles = {place: role_of(title) for place, title in titles.items()}
    for role, kind in ("index", "effective index"), ("dint", "dispersion"), ("mode", "resonances"):
        if role in roles.values() and "spectrum" not in roles.values():
            raise FileError(f"this looks like a table of {kind}, not a spectrum")
    positions = [place for place, role in roles.items() if role in ("wavelength", "frequency")]
    levels = [place for place, role in roles.items() if role == "spectrum"]
    if positions and len(levels) == 1:
        return [positions[0], levels[0]]
    if len(titles) > 2:
        raise MissingArgumentError(
            f"line {rows[0][0].line} holds {len(titles)} numbers, and no header tells which are "
            f"the {' and the '.join(_MEANINGS)}; give their places, as in columns=(1, 2)",
            "columns",
        )

    def turns(place: int) -> int:
        values = [row[place].number for row in rows if len(row) > place]
        steps = np.sign(np.diff([value for value in values if value is not None]))
        return int((steps[1:] != steps[:-1]).sum())

    # A sweep runs one way, and its levels go up and down.
    return sorted(titles, key=lambda place: (place not in positions, turns(place)))


def _checked_places(places: tuple[int, int], width: int) -> list[int]:
    if not isinstance(places, tuple | list) or len(places) != 2 or places[0] == places[1]:
        raise ValueError("columns must be two different column numbers, such as (1, 2)")
    return [
        checks.whole_number("each of columns", place, at_least=1, at_most=width) - 1
        for place in places
    ]
