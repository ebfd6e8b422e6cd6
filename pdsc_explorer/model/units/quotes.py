"""From a set of laboratory values to a ring's SI fields and back: is it enough, does it agree."""

import difflib
import math
import reprlib
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from pdsc_explorer.model.effects import EFFECTS, on_device
from pdsc_explorer.model.grid import FIELDS
from pdsc_explorer.model.units.lab_units import (
    FIELD_OF,
    QUANTITIES,
    UNITS_BY_NAME,
    LabUnit,
    Ring,
    angular_frequency,
)
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT

#: Two ways of giving one thing may differ by this share, as rounded numbers do.
AGREEMENT = 0.01
_ROUND_OFF = 1e-12  # by which equal loaded and coupling Qs may give a share above 1
_SIZES = ("length_mm", "radius_um")
# Either one gives only a part of the loss, and needs a second value.
_PARTIAL_QS = {field: (f"{field}_intrinsic_q", f"{field}_coupling_q") for field in FIELDS}

Given = Mapping[str, Any]  # checked laboratory values, by name
Derived = tuple[dict[str, float], list[str]]  # some fields, and the names that gave them


def check_effects(ring: Ring, names: Callable[[str], list[str]] = lambda field: [field]) -> None:
    """Refuse an effect that is half given, calling each field by its `names`."""
    for effect in EFFECTS:
        strengths = on_device(effect.strengths)
        given = {field for field in on_device(effect.fields) if ring.get(field) is not None}
        if not any(ring[field] or field not in strengths for field in given):
            continue
        # One strength will do, but each of the other fields is needed.
        missing = [strengths] if given.isdisjoint(strengths) else []
        missing += [(field,) for field in on_device(effect.needs) if field not in given]
        if missing:
            words = (" or ".join(n for field in each for n in names(field)) for each in missing)
            raise ValueError(f"{effect.name} also needs {'; '.join(words)}")


def to_si(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a `Device` from laboratory values."""
    units = {name: _unit(name) for name in values}
    given = {name: units[name].checked(x) for name, x in values.items() if x is not None}
    _check_complete(given)
    return _converted(given, {})


def revised(ring: Ring, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields that the laboratory values among `changes` set; `ring` has the others."""
    for name in changes:
        if name not in ring and name not in UNITS_BY_NAME:
            raise ValueError(
                f"a name must be a field or a laboratory value, not {reprlib.repr(name)}; "
                f"try {_suggestions(name, {**ring, **UNITS_BY_NAME})}"
            )
    # Ratios have one name in both systems, and as fields they may be None.
    given = {
        name: UNITS_BY_NAME[name].checked(x)
        for name, x in changes.items()
        if name in UNITS_BY_NAME and not (name in ring and x is None)
    }
    found = _converted(given | from_si(ring, _kept(given)), ring)
    if twice := [name for name in changes if name in found and name not in given]:
        raise ValueError(
            f"{twice[0]} also follows from the laboratory values; leave it out, or give it as "
            f"{_names_of(twice[0])[0]}"
        )
    return found


def from_si(ring: Ring, names: Iterable[str] | None = None) -> dict[str, Any]:
    """Return a ring's named laboratory values, or the usual ones, where it has them."""
    if names is None:
        names = ["fsr_ghz", "length_mm", *(each.units[0].name for each in QUANTITIES)]
    units = [*map(_unit, [names] if isinstance(names, str) else names)]
    if lost := [unit.name for unit in units if unit.name not in FIELD_OF]:
        raise ValueError(f"a device does not keep {lost[0]}, but only the Kerr γ that it gives")
    return {
        # Adding zero turns −0 into 0, for the sake of forms.
        unit.name: unit.from_si(value, ring) + ({} if unit.by_line else 0.0)
        for unit in units
        if (value := ring[FIELD_OF[unit.name]]) not in (None, {})
    }


def _unit(name: str) -> LabUnit:
    if name not in UNITS_BY_NAME:
        known = _suggestions(name, UNITS_BY_NAME)
        raise ValueError(f"{reprlib.repr(name)} is not a laboratory value; try {known}")
    return UNITS_BY_NAME[name]


def _suggestions(name: str, known: Collection[str]) -> str:
    """Return the nearest names with their meanings, since the nearest may mean something else."""
    near = difflib.get_close_matches(str(name), known)
    explained = [f"{n} ({UNITS_BY_NAME[n].label})" if n in UNITS_BY_NAME else n for n in near]
    return ", ".join(explained or known)


def _names_of(field: str) -> list[str]:
    return [name for name in FIELD_OF if FIELD_OF[name] == field]


def _geometry_count(given: Given) -> int:
    return ("fsr_ghz" in given) + ("group_index" in given) + any(name in given for name in _SIZES)


def _check_complete(given: Given) -> None:
    fields = {FIELD_OF.get(name) for name in given}
    # `_kerr` and `_losses` say what these lack.
    for field in FIELDS:
        if "n2_m2_per_w" in given or f"{field}_mode_area_um2" in given:
            fields.add(f"{field}_kerr")
        if f"{field}_coupling_q" in given:
            fields.add(f"{field}_loss")
    missing = [
        " or ".join(_names_of(each.field))
        for each in QUANTITIES
        if each.required and each.field not in fields
    ]
    if _geometry_count(given) < 2:
        missing.insert(0, "two of fsr_ghz, length_mm and group_index (or radius_um for length_mm)")
    if missing:
        raise ValueError(f"the device needs {'; '.join(missing)}")


def _kept(given: Given) -> list[str]:
    """Return the names whose old values complete those that mean nothing alone."""
    kept = []
    if _geometry_count(given) == 1:
        kept.append("length_mm" if "group_index" in given else "group_index")
    for field, (intrinsic, coupling) in _PARTIAL_QS.items():
        if (names := _loss_names(field, given)) in ([intrinsic], [coupling]):
            kept.append(coupling if names == [intrinsic] else intrinsic)
    return kept


def _converted(given: Given, old: Ring) -> dict[str, Any]:
    """Return the fields that `given` sets, taking from `old` any others that conversions need."""
    found, sources = _length(given)
    origins = dict.fromkeys(found, sources)
    ring = ChainMap(found, dict(old))
    partial = [name for names in _PARTIAL_QS.values() for name in names]
    direct = [name for name in FIELD_OF if name in given and name not in partial]
    for name in direct:
        if (field := FIELD_OF[name]) not in found:
            found[field], origins[field] = UNITS_BY_NAME[name].to_si(given[name], ring), [name]
    for field in FIELDS:
        for fields, sources in (_losses(field, given, ring), _kerr(field, given, ring)):
            found |= fields
            origins |= dict.fromkeys(fields, sources)
    for name in direct:
        field, unit = FIELD_OF[name], UNITS_BY_NAME[name]
        if name in origins[field]:
            continue
        if not math.isclose(found[field], unit.to_si(given[name], ring), rel_tol=AGREEMENT):
            rivals = origins[field] + (origins["length"] if name == "group_index" else [])
            raise ValueError(
                f"{name}={given[name]:g} contradicts {_stated(rivals, given)}, by which it would "
                f"be {unit.from_si(found[field], ring):.5g}; leave one out"
            )
    check_effects(ring, _names_of)
    return found


def _stated(names: Iterable[str], given: Given) -> str:
    return " and ".join(f"{name}={given[name]:g}" for name in names)


def _length(given: Given) -> Derived:
    """Return the length, from which the round-trip time is found like any other field."""
    for name in _SIZES:
        if name in given:
            return {"length": UNITS_BY_NAME[name].to_si(given[name], {})}, [name]
    if "fsr_ghz" not in given:
        return {}, []
    length = SPEED_OF_LIGHT / (given["group_index"] * given["fsr_ghz"] * 1e9)
    return {"length": length}, ["fsr_ghz", "group_index"]


def _loss_names(field: str, given: Given) -> list[str]:
    """Return the names given for a band's losses, with first those that rounding harms least."""
    names = (*_PARTIAL_QS[field], f"{field}_linewidth_mhz", f"{field}_q", f"{field}_coupling")
    return [name for name in names if name in given]


def _losses(field: str, given: Given, ring: Ring) -> Derived:
    """Return a band's loss and the waveguide's share, by 1/Q = 1/Q_intrinsic + 1/Q_coupling."""
    intrinsic, coupling = _PARTIAL_QS[field]
    loss_name, share_name = f"{field}_loss", f"{field}_coupling"
    names = _loss_names(field, given)[:2]
    rates = {
        n: angular_frequency(field, ring) / given[n] for n in (intrinsic, coupling) if n in names
    }
    if not rates:
        return {}, []
    if len(names) == 1:
        other = coupling if intrinsic in names else intrinsic
        raise ValueError(f"{names[0]} also needs {other}, {field}_q or {share_name}")
    if len(rates) == 2:
        loss = sum(rates.values())
    elif share_name not in names:
        loss = ring[loss_name]
    elif coupling in rates:
        loss = rates[coupling] / given[share_name]
    elif given[share_name] < 1:
        loss = rates[intrinsic] / (1 - given[share_name])
    else:
        raise ValueError(
            f"{_stated(names, given)} contradict each other: 1 means no intrinsic loss"
        )
    share = rates[coupling] / loss if coupling in rates else 1 - rates[intrinsic] / loss
    if not 0 < share <= 1 + _ROUND_OFF:
        raise ValueError(
            f"{names[0]} must be above the loaded Q, which is "
            f"{angular_frequency(field, ring) / loss:.5g}, not {given[names[0]]:g}"
        )
    return {loss_name: loss, share_name: min(share, 1)}, names


def _kerr(field: str, given: Given, ring: Ring) -> Derived:
    """Return a band's γ = n₂ω/(c A_eff)."""
    names = ["n2_m2_per_w", f"{field}_mode_area_um2"]
    if all(name in given for name in names):
        index, area = (UNITS_BY_NAME[name].to_si(given[name], ring) for name in names)
        kerr = index * angular_frequency(field, ring) / (SPEED_OF_LIGHT * area)
        return {f"{field}_kerr": kerr}, names
    if names[1] in given:
        raise ValueError(f"{names[1]} also needs {names[0]}")
    is_used = any(f"{each}_mode_area_um2" in given for each in FIELDS)
    if names[0] in given and not (is_used and f"{field}_kerr" in ring):
        raise ValueError(f"{names[0]} also needs {names[1]}")
    return {}, []
