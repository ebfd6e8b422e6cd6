"""Read and write the trace of an optical spectrum analyser."""

import re
from dataclasses import replace
from importlib import resources

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.spectra.trace import FEWEST_SAMPLES, NM_HERTZ, Spectrum
from pdsc_explorer.files.analyser_headers import (
    chosen_trace,
    samples_of_analyser,
    settings_of,
    stated_medium,
    stated_resolution,
    thorlabs_header,
)
from pdsc_explorer.files.streams import FileError, Source, Target, asking
from pdsc_explorer.files.tabular.columns import Column, Table, skipped_note
from pdsc_explorer.files.tabular.header import role_of, shown
from pdsc_explorer.files.tabular.sheets import MAX_FILE_BYTES, read_rows
from pdsc_explorer.files.tabular.units import (
    HERTZ,
    IN_AIR,
    LEVEL_SPELLINGS,
    LEVELS,
    MEDIA,
    SPELLINGS,
    check_unit,
    in_hertz,
    in_vacuum,
    levels_in_dbm,
    stated_unit,
)
from pdsc_explorer.files.tabular.writer import write_csv
from pdsc_explorer.model.grid import RealArray

MAX_SPECTRUM_BYTES = MAX_FILE_BYTES
#: The shipped traces, all synthetic. `python -m benchmarks.spectra --samples` writes them.
EXAMPLES = {"yokogawa": "yokogawa.csv", "ando": "ando.txt", "columns": "columns.csv"}

_MAX_CELLS = 1_500_000  # seven traces of 100,001 samples
_MEANINGS = ("wavelength or frequency", "level")
# Yokogawa took over Ando's analysers, and kept their names for the settings.
_SETTINGS = ("CTRWL", "RESLN")
_DENSITY = re.compile(r"(?:dbm?|w)[)\]]? ?(?:/|per) ?(\d*\.?\d+)? ?(nm|[kmgt]?hz)(?![a-z])")


def read_spectrum(
    source: Source,
    *,
    unit: str | None = None,
    level_unit: str | None = None,
    columns: tuple[int, int] | None = None,
    sheet: str | None = None,
    layout: str | None = None,
    medium: str | None = None,
) -> Spectrum:
    """Read a trace of an optical spectrum analyser (OSA): Yokogawa, Ando, Thorlabs or two columns.

    The header, or else the numbers, tell the columns and the units, and arguments override them.
    Whatever the file leaves open is asked for.

    Args:
        source: A text, .xlsx or .mat file, as a path, bytes or a binary file.
        unit: Of the wavelengths or frequencies, such as "nm" or "THz".
        level_unit: "dBm", "dBW", or a linear one from "pW" to "W".
        columns: The places of those two, counted from 1.
        sheet: A workbook's sheet, a MATLAB variable, or one of a Yokogawa's traces "A" to "G".
        layout: "columns" if the samples run down the columns, or "rows".
        medium: "vacuum" or "air", in which the wavelengths were measured.

    Returns:
        The trace in dBm against vacuum wavelengths in nm, with `notes` on how it was read.

    Raises:
        MissingArgumentError: If the file leaves something open. It names the argument to give.
        FileError: If the file is damaged, too large, or no trace.
        OSError: If the path cannot be opened.

    Examples:
        >>> trace = read_spectrum(example_spectrum())
        >>> len(trace.wavelengths_nm), trace.resolution_nm
        (3001, 0.5)
    """
    unit, level_unit = check_unit("unit", unit), check_unit("level_unit", level_unit, LEVELS)
    if medium is not None:
        checks.choice("medium", medium, MEDIA)
    name, rows, passed_over = read_rows(source, sheet, [*SPELLINGS, *LEVEL_SPELLINGS], _MAX_CELLS)
    trace, places = chosen_trace(rows, None if sheet == name else sheet)
    settings = settings_of(rows, trace)
    from_analyser, header = any(each in settings for each in _SETTINGS), thorlabs_header(rows)

    table = samples_of_analyser(rows) if from_analyser else Table(rows, header, layout)
    with table.previewed():
        places = columns or places
        chosen = _choose_columns(table) if places is None else table.at(places, _MEANINGS, (2,))
        (position, level), skipped = table.pick_columns(chosen, _MEANINGS, FEWEST_SAMPLES)
        if from_analyser and not settings.get("WLFREQ"):
            unit = unit or "nm"
        if header and not (unit or stated_unit(position)):
            raise asking(f"the file's unit {shown(header[:1])} is not one that is read", "unit")
        if "BASEL" in settings:  # only a linear scale has a base level
            level = replace(level, title=f"{level.title} linear")
        if not (medium or header or IN_AIR.search(position.title)):
            medium = stated_medium(rows)
        hertz, unit, _ = in_hertz(position, unit)
        hertz, converted = in_vacuum(hertz, unit, position, medium)
        levels, said = levels_in_dbm(level, level_unit)

    of_trace = f" of trace {trace}" if trace else ""
    notes = [
        f"Read {len(levels)} samples{of_trace}: {table.word} {position.place} in {unit}, and "
        f"{table.word} {level.place} {said}."
    ]
    notes += converted
    if settings.get("MEASWL") == 0 and not medium:
        notes.append("MEASWL is 0, which may mean air, but the wavelengths were taken as vacuum.")
    notes += passed_over + ([] if trace else table.unused_notes(chosen))
    resolution = settings.get("RESLN") or stated_resolution(rows, float(np.median(hertz)))
    gain, density = _per_resolution(
        "dbm/nm" if settings.get("LSUNT") == 1 else level.title, hertz, resolution
    )
    levels, notes = levels + gain, notes + density
    if (stated := settings.get("SMPL")) and stated > len(levels) + len(skipped):
        notes.append(f"The header promises {stated:.0f} samples, so the file may be cut short.")
    if skipped:
        notes.append(skipped_note(skipped))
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
    """Write an analyser's trace as CSV, in nm and dBm, which `read_spectrum` reads.

    Args:
        spectrum: The trace.
        target: A path or a binary file.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    checks.instance("spectrum", spectrum, Spectrum)
    remarks = [f"resolution: {spectrum.resolution_nm:g} nm"] if spectrum.resolution_nm else []
    columns = {
        "wavelength_nm": spectrum.wavelengths_nm.round(7),
        "level_dbm": spectrum.levels_dbm.round(3),
    }
    write_csv(columns, target, remarks)


def example_spectrum(name: str = "yokogawa") -> bytes:
    """Return the file of a synthetic analyser's trace of the paper's ring.

    Args:
        name: "yokogawa", "ando" or "columns".

    Returns:
        Its bytes, for `read_spectrum`.

    Raises:
        ValueError: If an argument is not allowed.
    """
    file = EXAMPLES[checks.choice("name", name, EXAMPLES)]
    return resources.files(__package__).joinpath("samples", file).read_bytes()


def _per_resolution(
    title: str, hertz: RealArray, resolution: float | None
) -> tuple[RealArray | float, list[str]]:
    """Return the dB that turn a spectral density into power within the resolution, and a note."""
    if (density := _DENSITY.search(title)) is None:
        is_unnamed = re.search("norm|density|psd", title)
        return 0, ["The levels may be a density, and are shown as they are."] if is_unnamed else []
    unit = SPELLINGS[density[2]]
    note = f"The levels are per {f'{density[1]} ' if density[1] else ''}{unit}, and"
    if not resolution:
        return 0, [f"{note} are shown as they are, since no resolution was found."]
    width = resolution if unit == "nm" else resolution * hertz**2 / NM_HERTZ / HERTZ[unit]
    gain = 10 * np.log10(width / (float(density[1] or 1) or 1))
    return gain, [f"{note} were multiplied by the resolution."]


def _choose_columns(table: Table) -> list[Column]:
    """Return the positions and the levels, by their titles or else by their numbers."""
    columns = table.columns
    if len(columns) < 2 or len(columns[0].cells) < FEWEST_SAMPLES:
        count, row = (len(columns[0].cells) if len(columns) > 1 else 0), table.first_row
        raise FileError(
            f"a trace needs {FEWEST_SAMPLES} rows with a wavelength or frequency and a level, and "
            f"the file has {count}; line {row[0].line} reads {shown(row)}"
        )
    roles = [role_of(column.title) for column in columns]
    for role, kind in ("index", "effective index"), ("dint", "dispersion"), ("mode", "resonances"):
        if role in roles and "spectrum" not in roles:
            raise FileError(f"this looks like a table of {kind}, not a spectrum")
    positions = [each for each in columns if role_of(each.title) in ("wavelength", "frequency")]
    levels = [each for each in columns if role_of(each.title) == "spectrum"]
    if positions and levels:
        # Each level goes with the last positions before it.
        pairs = [
            [[positions[0], *(x for x in positions if x.place < level.place)][-1], level]
            for level in levels
        ]
        if len(pairs) == 1:
            return [positions[0], levels[0]]
        choices = {level.name: (position.place, level.place) for position, level in pairs}
        raise asking(f"{len(pairs)} {table.word}s hold levels", "columns", choices=choices)
    if len(columns) > 2:
        raise table.asking_for_columns(_MEANINGS)

    def reversals(column: Column) -> int:
        steps = np.sign(np.diff(column.values))
        return int((steps[1:] != steps[:-1]).sum())

    # A sweep runs one way, and its levels go up and down.
    return sorted(columns, key=lambda column: (column not in positions, reversals(column)))
