"""The units of frequency, wavelength and power that a table may be in."""

import math
import re
from collections.abc import Callable, Collection

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.resonances.table import POSSIBLE_HERTZ, is_within
from pdsc_explorer.files.streams import FileError, asking
from pdsc_explorer.files.tabular.columns import Column
from pdsc_explorer.files.tabular.header import UNIT_WORD, shown
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_ANGULAR = {"rad/s": 1.0, "rad/ns": 1e9, "rad/ps": 1e12, "rad/fs": 1e15}
HERTZ |= {unit: size / (2 * math.pi) for unit, size in _ANGULAR.items()}
HERTZ["1/cm"] = 100 * SPEED_OF_LIGHT
METRES = {"m": 1.0, "um": 1e-6, "nm": 1e-9, "pm": 1e-12}
UNITS = (*HERTZ, *METRES)
SPELLINGS = {unit.lower(): unit for unit in UNITS} | {"μm": "um", "micron": "um", "microns": "um"}
SPELLINGS |= {f"cm{power}{sign}1": "1/cm" for power in ("", "^") for sign in "-−_"}
MEDIA = ("vacuum", "air")
IN_AIR = re.compile(r"(?<![a-z])air(?![a-z]|.?clad|\W+(off|no|false)\b)")
# This spans less than the factor of 1000 between units.
_USUAL_HERTZ = (30e12, 1000e12)
_NEARLY_ALL = 0.9  # allows for a few mistyped values

#: The size of each unit of level in dBm.
LEVELS = {"dBm": 0, "dBW": 30, "W": 30, "mW": 0, "uW": -30, "nW": -60, "pW": -90}
LEVEL_SPELLINGS = {unit.lower(): unit for unit in LEVELS} | {"μw": "uW", "db": "dBm"}
_LEVEL_WORD = re.compile(r"(?<![a-z])(?:db[mw]?|[muμnp]?w)(?![a-z])")
# On a linear scale a comb's floor is under this share of its top, and noise does not take a quarter
# of the samples this far below zero.
_LINEAR_FLOOR, _BELOW_ZERO = 0.05, 0.1
_HIGHEST_DBM = 200
_ODD_UNIT = re.compile(
    r"(?:(?<![a-z_/\d.])|(?<=x))(?:[\d.]+|10[\^*{( ]*[-−+]?\d+[)}]?|1e[-+]?\d+)[ x×*·]*"
    r"(?:[kmgt]?hz|rad|[muμnp]?w)(?![a-z])|rad\W*[kmgt]?hz|hz\W*rad|(?<![a-z])db[uμnpk]"
)


def check_unit(name: str, unit: str | None, allowed: Collection[str] = UNITS) -> str | None:
    """Return the usual spelling of a unit, if one is given."""
    if unit is None:
        return None
    spelling = unit.lower().replace("µ", "μ") if isinstance(unit, str) else ""
    return checks.choice(name, (SPELLINGS | LEVEL_SPELLINGS).get(spelling, unit), allowed)


def stated_unit(
    column: Column, words: re.Pattern[str] = UNIT_WORD, spellings: dict[str, str] = SPELLINGS
) -> str | None:
    """Return the unit that follows a column's numbers, or else the only one in its title."""
    marked = [cell for cell in column.cells if cell.suffix]
    for cell in marked:
        if cell.suffix not in spellings:
            raise FileError(f"line {cell.line}: {shown([cell])} is not in its column's unit")
        if spellings[cell.suffix] != spellings[marked[0].suffix]:
            lines = f"lines {marked[0].line} and {cell.line}"
            raise FileError(f"{lines} are in different units; use one")
    named = [marked[0].suffix] if marked else words.findall(column.title)
    units = {spellings[word] for word in named}
    return units.pop() if len(units) == 1 else None


def has_odd_unit(column: Column) -> bool:
    """Say whether a title's unit has a factor, as in 10^3 MHz, or is of a kind not read."""
    return bool(_ODD_UNIT.search(column.title))


def in_hertz(
    column: Column,
    unit: str | None,
    fits: Callable[[RealArray, bool], bool] = lambda _, is_only_unit: is_only_unit,
) -> tuple[RealArray, str, str]:
    """Return optical frequencies or wavelengths in Hz, with their unit and how that is known.

    With no unit given or stated, it is the first in which the values are optical and that `fits`.
    That is asked with the values in Hz, and whether no other unit is possible.
    """
    how = "as given" if unit else "as the file says"
    unit = unit or stated_unit(column)
    if unit is None:
        unit, how = _unit_by_size(column, fits), "to judge by its size"
    frequencies = _converted(column.values, unit)
    if not (is_optical := is_within(frequencies, POSSIBLE_HERTZ)).all():
        cell = column.cells[is_optical.argmin()]
        raise FileError(
            f"line {cell.line}: {shown([cell])} read in {unit} lies outside 10 to 3000 THz; "
            "correct it, or name its unit (a lone comma or point is read as a decimal mark)"
        )
    return frequencies, unit, how


def in_vacuum(
    hertz: RealArray, unit: str, column: Column, medium: str | None
) -> tuple[RealArray, list[str]]:
    """Correct what `in_hertz` gave if `medium` or the title says air, with a note of that.

    The index is Ciddor's of 1996, for dry air at 15 °C and 101.325 kPa.
    """
    is_in_air = medium == "air" if medium else IN_AIR.search(column.title)
    if unit not in METRES or not is_in_air:
        return hertz, []
    squared = np.minimum(1e-6 * hertz / SPEED_OF_LIGHT, 5) ** 2  # 1/μm²; air absorbs below 200 nm
    index = 1 + 0.05792105 / (238.0185 - squared) + 0.00167917 / (57.362 - squared)
    return hertz / index, ["The wavelengths were converted from standard air to vacuum."]


def could_be_optical(column: Column) -> bool:
    """Say whether a column holds optical frequencies or wavelengths, in its own unit or in any."""
    unit = stated_unit(column)
    units = [unit] if unit else UNITS
    hertz = (np.median(_converted(column.values, each)) for each in units)
    return any(POSSIBLE_HERTZ[0] < value < POSSIBLE_HERTZ[1] for value in hertz)


def _unit_by_size(column: Column, fits: Callable[[RealArray, bool], bool]) -> str:
    where = f"line {column.cells[0].line}: {shown(column.cells[:1])}"
    is_angular = re.search("omega|ω|angular", column.title)
    options = [] if is_angular else _optical_units(column.values)
    if hints := re.findall("freq|wavel|lambda|λ", column.title):
        options = [unit for unit in options if (unit in HERTZ) == (hints[0] == "freq")]
    if not options:
        finding = f"{where} is not an optical frequency or wavelength in a usual unit"
        raise asking(finding, "unit", hint=f" as one of {', '.join(UNITS)}")
    for unit in options:
        if fits(_converted(column.values, unit), len(options) == 1):
            return unit
    finding = f"{where} has no unit, and the other values do not settle it"
    raise asking(finding, "unit", choices=options)


def _optical_units(values: RealArray) -> list[str]:
    """Return the units in which nearly all the values are optical, or failing that most."""
    shares = {
        unit: is_within(_converted(values, unit), _USUAL_HERTZ).mean()
        for unit in UNITS
        if unit not in (*_ANGULAR, "1/cm")
    }
    likely = [unit for unit, share in shares.items() if share > _NEARLY_ALL]
    return likely or [unit for unit, share in shares.items() if share > 1 / 2]


def _converted(values: RealArray, unit: str) -> RealArray:
    values = values.clip(1e-100, 1e100)
    return values * HERTZ[unit] if unit in HERTZ else SPEED_OF_LIGHT / (values * METRES[unit])


def levels_in_dbm(column: Column, unit: str | None) -> tuple[RealArray, str]:
    """Return a trace's levels in dBm, and in words the unit in which they were read."""
    values = column.values
    is_negative, is_given = (
        np.quantile(values, 1 / 4) < -_BELOW_ZERO * max(values.max(), 0),
        bool(unit),
    )
    if not unit and has_odd_unit(column):
        finding = f"the unit of {column.name} is not one that is read"
        raise asking(finding, "level_unit", choices=list(LEVELS))
    unit = unit or stated_unit(column, _LEVEL_WORD, LEVEL_SPELLINGS)
    if unit is None and (scale := re.search(r"(?<![a-z])(lin|log)(ear)?(?![a-z])", column.title)):
        unit = "mW" if scale[1] == "lin" else "dBm"
    said = f"in {unit}"
    if unit is None:
        unit = "dBm" if is_negative else "mW"
        if unit == "mW" and np.median(values) > _LINEAR_FLOOR * values.max():
            finding = "the levels may be in dB or on a linear scale"
            raise asking(finding, "level_unit", choices=list(LEVELS))
        said = f"taken as {unit}, since the file names no unit"
    if not unit.startswith("dB"):
        if values.max() <= 0 or (is_negative and not is_given):
            finding = f"many levels are well below zero, and so hardly in {unit}"
            raise asking(finding, "level_unit", choices=list(LEVELS))
        # Noise takes a linear reading below zero, where it has no logarithm.
        values = 10 * np.log10(np.maximum(values, values[values > 0].min()))
    if values.max() > _HIGHEST_DBM:
        cell = column.cells[values.argmax()]
        raise FileError(f"line {cell.line}: {cell.text!r} is too high for a level in {unit}")
    return np.maximum(values + LEVELS[unit], -300), said
