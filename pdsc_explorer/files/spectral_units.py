"""The units of frequency and wavelength that a table may be in."""

import math
import re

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
