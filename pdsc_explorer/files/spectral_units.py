"""The units of frequency, wavelength and power that a table may be in."""

import math
import re

import numpy as np

from pdsc_explorer.files.cells import Cell
from pdsc_explorer.files.streams import FileError, MissingArgumentError
from pdsc_explorer.files.table import is_within
from pdsc_explorer.model import checks
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.scales import SPEED_OF_LIGHT

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_ANGULAR = {"rad/s": 1.0, "rad/ns": 1e9, "rad/ps": 1e12, "rad/fs": 1e15}
HERTZ |= {unit: size / (2 * math.pi) for unit, size in _ANGULAR.items()}
METRES = {"m": 1.0, "um": 1e-6, "nm": 1e-9, "pm": 1e-12}
UNITS = (*HERTZ, *METRES)
SPELLINGS = {unit.lower(): unit for unit in UNITS} | {"μm": "um", "micron": "um", "microns": "um"}
# A bare "m" in a header is the mode number, so metres count only in brackets.
UNIT_WORD = re.compile(
    r"(?<![a-z])(?:[kmgt]?hz|rad/[npf]?s|[nuμp]m|microns?)(?![a-z])|(?<=[(\[])m(?=[)\]])"
)
# This spans less than the factor of 1000 between units.
_USUAL_HERTZ = (30e12, 1000e12)

#: The size of each unit of level in dBm.
_LEVELS = {"dBm": 0, "dBW": 30, "W": 30, "mW": 0, "uW": -30, "nW": -60, "pW": -90}
LEVEL_SPELLINGS = {unit.lower(): unit for unit in _LEVELS} | {"μw": "uW", "db": "dBm"}
_LEVEL_WORD = re.compile(r"(?<![a-z])(?:db[mw]?|[muμnp]?w)(?![a-z])")


def check_unit(name: str, unit: str | None, allowed: tuple[str, ...] = UNITS) -> str | None:
    """Return the usual spelling of a unit, if one is given."""
    if unit is None:
        return None
    spelling = unit.lower().replace("µ", "μ") if isinstance(unit, str) else ""
    return checks.choice(name, SPELLINGS.get(spelling, unit), allowed)


def in_hertz(values: RealArray, unit: str) -> RealArray:
    """Return optical frequencies or wavelengths as frequencies."""
    values = values.clip(1e-100, 1e100)
    return values * HERTZ[unit] if unit in HERTZ else SPEED_OF_LIGHT / (values * METRES[unit])


def optical_units(values: RealArray) -> list[str]:
    """Return the units in which most of the values lie between 30 and 1000 THz."""
    shares = {
        unit: is_within(in_hertz(values, unit), _USUAL_HERTZ).mean()
        for unit in UNITS
        if unit not in _ANGULAR
    }
    likely = [unit for unit, share in shares.items() if share > 0.9]
    return likely or [unit for unit, share in shares.items() if share > 0.5]


def positions_in_hertz(cells: list[Cell], title: str, unit: str | None) -> tuple[RealArray, str]:
    """Return a trace's wavelengths or frequencies in Hz, and the unit in which they were read."""
    values = np.array([cell.number for cell in cells], dtype=float)
    possible = optical_units(values)
    unit = unit or _named_unit(cells, UNIT_WORD.findall(title), SPELLINGS)
    if unit is None:
        kind = HERTZ if "freq" in title else METRES if re.search("wavel|lambda|λ", title) else UNITS
        possible = [each for each in possible if each in kind]
        if len(possible) > 1:
            raise MissingArgumentError(
                f"values such as {cells[0].text} may be in {' or '.join(possible)}; give unit=",
                "unit",
                choices=possible,
            )
        if not possible:
            raise FileError(
                f"values such as {cells[0].text!r} on line {cells[0].line} are no optical "
                "wavelengths or frequencies in any unit"
            )
        unit = possible[0]
    hertz = in_hertz(values, unit)
    if not (optical := is_within(hertz, (10e12, 3000e12))).all():
        cell = cells[optical.argmin()]
        raise FileError(f"line {cell.line}: {cell.text!r} in {unit} is not in the optical range")
    return hertz, unit


def check_level_unit(unit: str | None) -> str | None:
    """Return the usual spelling of a unit of level, if one is given."""
    if unit is None:
        return None
    spelling = unit.lower().replace("µ", "μ") if isinstance(unit, str) else ""
    return checks.choice("level_unit", LEVEL_SPELLINGS.get(spelling, unit), _LEVELS)


def levels_in_dbm(cells: list[Cell], title: str, unit: str | None) -> tuple[RealArray, str]:
    """Return a trace's levels in dBm, and in words the unit in which they were read."""
    values = np.array([cell.number for cell in cells], dtype=float).clip(-1e100, 1e100)
    # On a linear scale a comb's floor lies about zero, far under its lines.
    is_negative, is_given = np.quantile(values, 0.25) < -0.1 * max(values.max(), 0), bool(unit)
    unit = unit or _named_unit(cells, _LEVEL_WORD.findall(title), LEVEL_SPELLINGS)
    if unit is None and (scale := re.search(r"(?<![a-z])(lin|log)(ear)?(?![a-z])", title)):
        unit = "mW" if scale[1] == "lin" else "dBm"
    said = f"in {unit}"
    if unit is None:
        unit = "dBm" if is_negative else "mW"
        if unit == "mW" and np.median(values) > 0.05 * values.max():
            raise MissingArgumentError(
                "the levels may be in dB or on a linear scale; give level_unit=",
                "level_unit",
                choices=_LEVELS,
            )
        said = f"taken as {unit}, since the file names no unit"
    if not unit.startswith("dB"):
        if values.max() <= 0 or (is_negative and not is_given):
            raise MissingArgumentError(
                f"many levels are well below zero, and so hardly in {unit}; give level_unit=",
                "level_unit",
                choices=_LEVELS,
            )
        # Noise takes a linear reading below zero, where it has no logarithm.
        values = 10 * np.log10(np.maximum(values, values[values > 0].min()))
    if values.max() > 200:
        cell = cells[values.argmax()]
        raise FileError(f"line {cell.line}: {cell.text!r} is too high for a level in {unit}")
    return np.maximum(values + _LEVELS[unit], -300), said


def _named_unit(cells: list[Cell], in_title: list[str], spellings: dict[str, str]) -> str | None:
    """Return the unit that follows a column's numbers, or else the one in its title."""
    marked = [cell for cell in cells if cell.suffix]
    for cell in marked:
        if cell.suffix not in spellings or cell.suffix != marked[0].suffix:
            raise FileError(f"line {cell.line}: {cell.text!r} is not in its column's unit")
    names = [marked[0].suffix] if marked else in_title
    return spellings[names[0]] if names else None
