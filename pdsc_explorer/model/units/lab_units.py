"""Laboratory units: the ways in which experimenters give a ring, to and from SI units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pdsc_explorer._support import checks
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.model.shifts import Shifts
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT, dbm

_PLANCK = 6.62607015e-34
_MEGAHERTZ = 2e6 * math.pi  # rad/s

Ring = Mapping[str, Any]  # the SI values found so far, by the names of Device's fields
Converter = Callable[[Any, Ring], Any]


@dataclass(frozen=True)
class LabUnit:
    """One way to give a quantity: an argument of `Device.from_quoted`, and a line in a form."""

    name: str
    label: str
    unit: str
    to_si: Converter
    from_si: Converter
    positive: bool = False
    at_least: float = -1e30
    at_most: float = 1e30
    by_line: bool = False  #: whether it is a dict of values by comb line

    def checked(self, value: Any) -> Any:
        """Return `value` if this quantity can have it."""
        if self.by_line:
            return Shifts.checked(self.name, value, self.at_most)
        return checks.number(
            self.name,
            value,
            above=0 if self.positive else None,
            at_least=1e-30 if self.positive else self.at_least,
            at_most=self.at_most,
        )


@dataclass(frozen=True)
class Quantity:
    """A field of `Device`, and the alternative ways to give it; the first is the usual one."""

    field: str
    units: tuple[LabUnit, ...]
    required: bool = True


def _times(
    name: str, label: str, unit: str, factor: float | Callable[[Ring], float], **bounds: Any
) -> LabUnit:
    """Return a unit whose SI value is the given one times a factor."""
    size = factor if callable(factor) else lambda _: factor
    return LabUnit(
        name, label, unit, lambda x, ring: x * size(ring), lambda x, ring: x / size(ring), **bounds
    )


def _inverse(name: str, label: str, unit: str, product: Callable[[Ring], float]) -> LabUnit:
    """Return a unit whose SI value times the given one is a fixed product."""

    def convert(value: float, ring: Ring) -> float:
        return product(ring) / value

    return LabUnit(name, label, unit, convert, convert, positive=True)


def beta_per_hertz(order: int, ring: Ring) -> float:
    """Return the β_k that moves resonance μ by μ^k/k! hertz, so β_k = this × D_k/2π.

    It is the mean-field relation D_k = −(L/T_R) β_k D1^k with the signal's D1 for both fields,
    which puts the model's resonances exactly on the ring's.
    """
    period = ring["round_trip_time"]
    return -2 * math.pi * period / ring["length"] * (period / (2 * math.pi)) ** order


def half_photon_watts(ring: Ring) -> float:
    """Return the circulating power of half a photon of the signal, ħω/2T_R."""
    return _PLANCK * ring["carrier_frequency"] / (2 * ring["round_trip_time"])


def angular_frequency(field: str, ring: Ring) -> float:
    """Return the ω of the signal's or the pump's carrier."""
    return 2 * math.pi * (1 + FIELDS.index(field)) * ring["carrier_frequency"]


def _loss(field: str) -> Quantity:
    def loaded(ring: Ring) -> float:
        return angular_frequency(field, ring)

    def intrinsic(ring: Ring) -> float:
        share = 1 - ring[f"{field}_coupling"]
        return loaded(ring) / share if share else math.inf

    width = f"{field}_linewidth_mhz", f"{field} linewidth, loaded", "MHz"
    units = (
        _times(*width, _MEGAHERTZ, positive=True),
        _inverse(f"{field}_intrinsic_q", f"{field} Q, intrinsic", "", intrinsic),
        _inverse(f"{field}_q", f"{field} Q, loaded", "", loaded),
    )
    return Quantity(f"{field}_loss", units)


def _coupling(field: str) -> Quantity:
    def loaded_q(ring: Ring) -> float:
        return angular_frequency(field, ring) / ring[f"{field}_loss"]

    name, label = f"{field}_coupling", f"{field} coupling / total loss"
    return _optional(
        name,
        _times(name, label, "", 1, positive=True, at_most=1),
        _inverse(f"{field}_coupling_q", f"{field} Q, coupling", "", loaded_q),
    )


def _chi2_per_kilohertz(ring: Ring) -> float:
    """Return the g of a ring whose g0/2π is 1 kHz, where H = ħ g0 (a†² b + a² b†).

    That gives da/dt = −2i g0 a† b, and `Device` has A_T = i v g B A*. As |B|² = 2ħω b†b/T_R,
    g0 = v g √(ħω/2T_R).
    """
    speed = ring["length"] / ring["round_trip_time"]
    return 2e3 * math.pi / (speed * math.sqrt(half_photon_watts(ring)))


def _kerr(field: str) -> Quantity:
    words = f"{field}_kerr_per_w_m", f"{field} Kerr γ", "1/(W m)"
    return Quantity(f"{field}_kerr", (_times(*words, 1, positive=field == "signal"),))


def _dispersion(field: str, order: int) -> Quantity:
    unit, hertz, exponent = {2: ("MHz", 1e6, "²"), 3: ("kHz", 1e3, "³"), 4: ("Hz", 1, "⁴")}[order]
    beta = f"{field}_beta{order}_fs{order}_per_mm", f"{field} β{order}", f"fs{exponent}/mm"
    modal = f"{field}_d{order}_{unit.lower()}", f"{field} D{order}/2π", unit
    units = (
        _times(*beta, 1e-15**order / 1e-3),
        _times(*modal, lambda ring: hertz * beta_per_hertz(order, ring)),
    )
    return Quantity(f"{field}_beta{order}", units, required=order == 2)


def _optional(field: str, *units: LabUnit) -> Quantity:
    return Quantity(field, units, required=False)


def _shifts(field: str) -> Quantity:
    words = f"{field}_shifts_mhz", f"{field} mode shifts", "MHz"
    return _optional(f"{field}_shifts", _times(*words, _MEGAHERTZ, by_line=True))


def _raman(what: str, unit: str, hertz: float) -> Quantity:
    field, label = f"raman_{what}", f"Raman {what}"
    return _optional(
        field,
        _times(f"{field}_{unit.lower()}", label, unit, hertz, positive=True),
        _times(f"{field}_per_cm", label, "1/cm", 100 * SPEED_OF_LIGHT, positive=True),
    )


def _heating(field: str) -> Quantity:
    words = f"{field}_heating_mhz_per_w", f"heating by the {field}", "MHz/W"
    return _optional(f"{field}_heating", _times(*words, _MEGAHERTZ))


#: Any two of these, but for the length with the radius, fix the length and the round-trip time.
GEOMETRY = (
    _inverse("fsr_ghz", "FSR", "GHz", lambda _: 1e-9),
    _times("length_mm", "length", "mm", 1e-3, positive=True),
    _times("radius_um", "radius", "µm", 2e-6 * math.pi, positive=True),
    _times("group_index", "group index", "", lambda r: r["length"] / SPEED_OF_LIGHT, positive=True),
)
_GEOMETRY_FIELDS = ("round_trip_time", "length", "length", "round_trip_time")

#: These give γ = n₂ω/(c A_eff). A device keeps only γ, so it cannot quote them.
KERR_FACTORS = (
    _times("n2_m2_per_w", "nonlinear index n₂", "m²/W", 1, positive=True),
    *(_times(f"{f}_mode_area_um2", f"{f} mode area", "µm²", 1e-12, positive=True) for f in FIELDS),
)

_CARRIER = (
    _inverse("wavelength_nm", "signal wavelength", "nm", lambda _: SPEED_OF_LIGHT * 1e9),
    _inverse("pump_wavelength_nm", "pump wavelength", "nm", lambda _: SPEED_OF_LIGHT * 0.5e9),
    _times("frequency_thz", "signal frequency", "THz", 1e12, positive=True),
)
_CHI2 = (
    _times("chi2_per_sqrt_w_m", "quadratic coefficient g", "1/(√W m)", 1),
    _times("g0_khz", "single-photon coupling g₀/2π", "kHz", _chi2_per_kilohertz),
)
_WALK_OFF = (
    _times("walk_off_ps_per_mm", "walk-off Δβ1", "ps/mm", 1e-9),
    LabUnit(
        "pump_fsr_ghz",
        "pump FSR",
        "GHz",
        lambda x, ring: (x * 1e9 - 1 / ring["round_trip_time"]) * beta_per_hertz(1, ring),
        lambda x, ring: (x / beta_per_hertz(1, ring) + 1 / ring["round_trip_time"]) / 1e9,
        positive=True,
    ),
)
_MISMATCH = (
    _times(
        "mismatch_ghz",
        "mismatch, pump − 2 × signal",
        "GHz",
        lambda ring: -1e9 * beta_per_hertz(0, ring),
    ),
    _times("phase_mismatch_per_m", "phase mismatch Δβ0", "1/m", 1),
)
_POWER = (
    _times("power_mw", "input power", "mW", 1e-3, at_least=0),
    LabUnit(
        "power_dbm",
        "input power",
        "dBm",
        lambda x, _: 10 ** (x / 10 - 3),
        lambda x, _: float(dbm(x)),
        at_most=200,
    ),
)
_FAST_TIME = _times("fast_time_unit_fs", "unit of fast time", "fs", 1e-15, positive=True)
_RAMAN_FRACTION = _times("raman_fraction", "Raman fraction", "", 1, at_least=0, at_most=1)

#: Everything but the geometry, in an order in which each needs only those before it.
QUANTITIES = (
    Quantity("carrier_frequency", _CARRIER),
    *map(_loss, FIELDS),
    *map(_coupling, FIELDS),
    Quantity("chi2", _CHI2),
    *map(_kerr, FIELDS),
    Quantity("walk_off", _WALK_OFF),
    _optional("phase_mismatch", *_MISMATCH),
    *(_dispersion(field, order) for order in (2, 3, 4) for field in FIELDS),
    Quantity("input_power", _POWER),
    Quantity("detuning", (_times("detuning_mhz", "signal detuning", "MHz", _MEGAHERTZ),)),
    _optional("fast_time_unit", _FAST_TIME),
    *map(_shifts, FIELDS),
    _optional("raman_fraction", _RAMAN_FRACTION),
    _raman("shift", "THz", 1e12),
    _raman("linewidth", "GHz", 1e9),
    *map(_heating, FIELDS),
    _optional("thermal_time", _times("thermal_time_us", "thermal time", "µs", 1e-6, positive=True)),
    _optional("thermal_ratio", _times("thermal_ratio", "thermal ratio", "", 1)),
)

#: Every laboratory unit by its name.
UNITS_BY_NAME = {
    u.name: u for u in (*GEOMETRY, *(u for each in QUANTITIES for u in each.units), *KERR_FACTORS)
}
#: The field of `Device` that each unit converts to and from.
FIELD_OF = {u.name: field for u, field in zip(GEOMETRY, _GEOMETRY_FIELDS, strict=True)} | {
    u.name: each.field for each in QUANTITIES for u in each.units
}
