"""What the lines around an analyser's samples say: its traces, settings, units and medium."""

import re

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.spectra.trace import NM_HERTZ
from pdsc_explorer.files.streams import FileError, asking
from pdsc_explorer.files.tabular.columns import Table
from pdsc_explorer.files.tabular.header import joined, shown
from pdsc_explorer.files.tabular.text import Cell, Row, count_numbers
from pdsc_explorer.files.tabular.units import (
    IN_AIR,
    MEDIA,
)

_TRACE_TITLE = re.compile(r"tr ?([a-g]) ?\(wl", re.IGNORECASE)
_SECTION = re.compile(r"\[TRACE ?([A-G])\]")
_THORLABS_UNIT = re.compile(r"([xy])axisunit\W+(.*)", re.IGNORECASE)
_SAYS_AIR = re.compile(
    r"(wavelengths?|wl|medium)[\W_]+((are|is|in|mode|unit|nm|standard)[\W_]+)*air\W*$"
)
_RESOLUTION = re.compile(
    r"(?:resolution|rbw)[ :=(\[]*(?P<before>nm|pm|ghz)?[ :=)\]]*"
    r"(?P<number>\d{1,4}(?:[.,]\d{1,9})?) ?(?P<after>nm|pm|ghz)?"
)
_MOST_REMARKS = 100  # lines


def chosen_trace(rows: list[Row], wanted: str | None) -> tuple[str, tuple[int, int] | None]:
    """Return the letter and the columns of a trace, in a file that holds all of an analyser's."""
    titles = next((row for row in rows if _TRACE_TITLE.match(row[0].text)), [])
    found = ((_TRACE_TITLE.match(cell.text), place) for place, cell in enumerate(titles, start=1))
    traces = {title[1].upper(): (place, place + 1) for title, place in found if title}
    if len(traces) > 1 and wanted is None:
        raise asking(f"the file holds {len(traces)} traces", "sheet", choices=list(traces))
    if not traces:
        return "", None
    letter = checks.choice("sheet", wanted or next(iter(traces)), traces)
    return letter, traces[letter]


def settings_of(rows: list[Row], trace: str) -> dict[str, float]:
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


def stated_resolution(rows: list[Row], hertz: float) -> float | None:
    """Return the resolution in nm that a remark gives, for a trace around some frequency."""
    remarks = "\n".join(map(joined, rows[:_MOST_REMARKS])).lower()
    found = _RESOLUTION.search(remarks)
    if not found or not (unit := found["before"] or found["after"]):
        return None
    nm = {"nm": 1, "pm": 1e-3, "ghz": 1e9 * NM_HERTZ / hertz**2}[unit]
    return nm * float(found["number"].replace(",", ".")) or None


def samples_of_analyser(rows: list[Row]) -> Table:
    """Leave out an analyser's label, which may read like a title, and its settings."""
    header = next((row for row in rows if _TRACE_TITLE.match(row[0].text)), [])
    samples = [i for i, row in enumerate(rows) if count_numbers(row) > 1 and not _is_setting(row)]
    if not samples:
        raise FileError("the file has an analyser's settings, but no samples")
    # A lone number above the samples counts the settings; below them it is a sample cut short.
    above = [row for row in rows[: samples[0]] if row[0].number and len(row) > 1]
    below = [row for row in rows[samples[-1] + 1 :] if row[0].number]
    kept = above + rows[samples[0] : samples[-1] + 1] + below
    return Table(kept, header)


def thorlabs_header(rows: list[Row]) -> Row | None:
    """Return titles from the lines #XAxisUnit and #YAxisUnit, if the file has them."""
    lines = (_THORLABS_UNIT.match(joined(row)) for row in rows[:_MOST_REMARKS])
    units = {found[1].lower(): found[2] for found in lines if found}
    if "x" not in units:
        return None
    return [Cell(units["x"], 0), Cell(f"level {units.get('y', '')}", 0)]


def stated_medium(rows: list[Row]) -> str | None:
    """Return "air" if a remark says that the wavelengths are in it, and ask if one may."""
    for row in rows[:_MOST_REMARKS]:
        remark = joined(row).lower()
        is_of_air = IN_AIR.search(remark) and re.search(r"wavel|\bwl\b|medium|\bvac", remark)
        if is_of_air or re.search(r"\b(vac\w*|in air)\W+(off|no|false)\b", remark):
            if "vac" in remark or not _SAYS_AIR.search(remark):
                finding = f"line {row[0].line} ({shown(row)}) may mean wavelengths in air"
                raise asking(finding, "medium", choices=MEDIA)
            return "air"
    return None


def _is_setting(row: Row) -> bool:
    return row[0].number is None and bool(row[0].text)
