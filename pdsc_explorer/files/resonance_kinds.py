"""Find which kind of resonance table a file holds, and which of its columns matter."""

import re
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.resonances.table import is_within
from pdsc_explorer.files.resonance_columns import (
    INDICES,
    curve_kind,
    is_even,
    is_mode_like,
    is_plain_table,
    role_in_table,
    smooth_slopes,
    unlikeness_to_modes,
    without_repeats,
)
from pdsc_explorer.files.streams import FileError, MissingArgumentError, asking
from pdsc_explorer.files.tabular.columns import Column, Table
from pdsc_explorer.files.tabular.header import GEOMETRY_WORD, shown
from pdsc_explorer.files.tabular.units import could_be_optical


class Kind(NamedTuple):
    """A kind of table."""

    label: str
    roles: tuple[str, ...]  #: of its columns, in the order of the argument `columns`

    @property
    def meanings(self) -> tuple[str, ...]:
        """What its columns hold, in words."""
        words = [_MEANINGS[role] for role in self.roles]
        return (*words[:-1], "resonance" if self.roles[-1] == "position" else words[-1])


#: A header that names the columns of several is taken for the first.
KINDS = {
    "resonances": Kind("mode numbers and resonances", ("mode", "position")),
    "index": Kind("effective index", ("position", "index")),
    "dint by frequency": Kind("integrated dispersion by frequency", ("position", "dint")),
    "dint by mode": Kind("integrated dispersion by mode", ("mode", "dint")),
    "d2 by frequency": Kind("D2 by frequency", ("position", "d2")),
    "list": Kind("a list of resonances", ("position",)),
}
_MEANINGS = {
    "mode": "mode number",
    "position": "wavelength or frequency",
    "index": "effective index",
    "dint": "integrated dispersion",
    "d2": "dispersion D2",
}
# The others need a centre or an FSR, which differ between the bands.
_OF_TWO_BANDS = "resonances", "index", "list"
_NOT_RESONANCES = {
    "group index": "a table of group index, which fixes no resonance; export the effective index",
    "dispersion": "a table of group-velocity dispersion; type its β2 into the device, or export "
    "the effective index",
    "square": "a table of the index squared; export its root",
    "time": "a trace in time, not a list of resonances",
    "spectrum": "a spectrum, not a list of resonances; find its dips or peaks first",
}
_NAMES_POSITION = re.compile(r"freq|omega|wavel|lam|lda|λ|^(f|nu|ν|ω|wl)(?![a-z])")


def choose_columns(
    table: Table, kind: str | None, places: Any, implied: str
) -> tuple[str, list[list[Column]]]:
    """Return the kind of table, and the columns of each of its one or two bands.

    `implied` is the role, if any, that the caller's other arguments give an untitled column.
    """
    if places is None:
        kind, chosen = _by_titles(table, kind) or _by_numbers(table, kind, implied)
        return kind, [chosen]
    given = table.at(places, KINDS[kind or "resonances"].meanings, (1, 2, 3, 4))
    if (
        kind is None
        and len(given) <= 2
        and all(role_in_table(column) == "position" for column in given)
    ):
        kind = "list" if len({column.title for column in given}) == len(given) else None
    if kind is None:
        kind = "list" if len(given) == 1 else _kind_of_pair(given[0], given[1], implied)
    size = len(KINDS[kind].roles)
    signal, pump = given[:size], given[size:]
    if len(signal) < size or len(pump) > (size if kind in _OF_TWO_BANDS else 0):
        wanted = " and the ".join(KINDS[kind].meanings)
        raise ValueError(f"columns must give the places of the {wanted}, not {len(given)} places")
    return kind, [signal, signal[: size - len(pump)] + pump] if pump else [signal]


def _by_titles(table: Table, kind: str | None) -> tuple[str, list[Column]] | None:
    """Return what the header says that the table is, unless it says too little."""
    untitled = [column for column in table.columns if not role_in_table(column)]
    found = _by_role(table, untitled)
    roles = {role_in_table(column) for column in table.columns}
    for name, (_, needed) in KINDS.items():
        if kind not in (None, name) or not all(found[role] for role in needed):
            continue
        # Other columns describe each resonance, or else the positions are only their axis.
        is_list = roles <= {"position"} or "loss" in roles
        if len(table.columns) > 2 and not roles & set(_NOT_RESONANCES):
            is_list |= not is_even(found[needed[0]][0].values)
        if kind is None and name == "list" and (any(map(is_mode_like, untitled)) or not is_list):
            continue
        rivals = [without_repeats(found[role], role) for role in needed]
        if needed[0] == "mode" and len(rivals[1]) > 1:  # each band has its own numbers
            rivals[0] = found["mode"]
        if any(len(each) > 1 for each in rivals):
            raise _asking_which(name, rivals)
        return name, [each[0] for each in rivals]
    return None


def _by_role(table: Table, untitled: list[Column]) -> dict[str, list[Column]]:
    """Return the columns that could have each role."""
    found = {role: _candidates(table, role) for role in _MEANINGS}
    if len(table.columns) == 2 and not (found["mode"] or found["dint"] or found["d2"]):
        found["mode"] = [column for column in untitled if is_mode_like(column)]
    if not found["mode"]:
        found["mode"] = [x for x in found["index"] if x.title == "n" and is_mode_like(x)]
    if found["index"] and any(len(set(x.values)) <= len(x.cells) / 2 for x in found["position"]):
        found["mode"] = []  # several transverse modes at each wavelength
    if any(x.title == "n" or "refractive" in x.title for x in found["index"]):  # the material's?
        found["index"] += [x for x in untitled if is_within(x.values, INDICES).all()]
    return found


def _candidates(table: Table, role: str) -> list[Column]:
    """Return the columns that the header gives a role."""
    found = [column for column in (*table.columns, *table.shorter) if role_in_table(column) == role]
    if len(table.columns) > 2:  # a constant is a setting, or the number of the transverse mode
        found = [column for column in found if np.ptp(column.values) > 0]
    if role == "position" and len(found) > 1:
        found = [column for column in found if could_be_optical(column)] or found
        found = [column for column in found if _NAMES_POSITION.search(column.title)] or found
    return sorted(found, key=lambda column: column.place)


def _asking_which(kind: str, rivals: list[list[Column]]) -> MissingArgumentError:
    """Offer each column that could be the one wanted, and two of them as signal and pump."""
    axes, values = rivals[0], rivals[-1]
    if len(rivals) == 1:
        readings = [[value] for value in values]
    elif len(values) == 1:
        readings = [[axis, values[0]] for axis in axes]
    else:  # each value goes with the last axis before it
        readings = [
            [[axes[0], *(axis for axis in axes if axis.place < value.place)][-1], value]
            for value in values
        ]
    open_one = 0 if len(values) == 1 else -1
    choices = {each[open_one].name: tuple(column.place for column in each) for each in readings}
    if len(values) == 2 and kind in _OF_TWO_BANDS:
        for signal, pump in permutations(readings):
            own = [column for column in pump if column is not signal[0]]
            halved = ", at half the wavelength" if kind == "index" and len(own) == 1 else ""
            label = f"{signal[-1].name} as the signal and {pump[-1].name} as the pump{halved}"
            choices[label] = tuple(column.place for column in signal + own)
    names = listed((column.name for column in rivals[open_one]), most=4, last=" and ")
    finding = f"{names} could each be the {KINDS[kind].meanings[open_one]}"
    return asking(finding, "columns", choices=choices)


def _by_numbers(table: Table, kind: str | None, implied: str) -> tuple[str, list[Column]]:
    """Return what a table can only be, where the header leaves it open, or else ask."""
    columns = table.columns
    roles = [role_in_table(column) for column in columns]
    if len(columns) == 1 and kind in (None, "list"):
        if roles[0] in (*_MEANINGS, *_NOT_RESONANCES):
            title = columns[0].title[:40]
            raise FileError(f"the only column is {title!r}, which lists no resonances")
        return "list", columns
    if kind == "list":
        return kind, columns[:1]
    for role, looks in _NOT_RESONANCES.items():
        if kind is None and role in roles and "mode" not in roles:
            raise FileError(f"this looks like {looks}")
    if len(columns) != 2:
        raise table.asking_for_columns(KINDS[kind or "resonances"].meanings)
    for pair in columns, columns[::-1]:
        if (looks_like := curve_kind(*pair)) and kind in (None, looks_like):
            return kind or _kind_of_pair(pair[0], pair[1], implied), pair
    by_mode = sorted(columns, key=unlikeness_to_modes)
    if kind:
        return kind, by_mode if KINDS[kind].roles[0] == "mode" else columns
    if is_plain_table(*by_mode):
        return "resonances", by_mode
    return _kind_of_pair(columns[0], columns[1], implied), columns


def _kind_of_pair(first: Column, second: Column, implied: str) -> str:
    """Return the kind of two columns in this order, or ask if only their numbers suggest one."""
    if looks_like := curve_kind(first, second):
        if GEOMETRY_WORD.search(first.title):
            raise FileError(f"{first.name} is a size, and the table must be against wavelength")
        if KINDS[looks_like].roles[1] in (role_in_table(second), implied):
            return looks_like
    elif role_in_table(second) == "position" or is_plain_table(first, second):
        return "resonances"
    axis = "mode" if is_mode_like(first) and role_in_table(first) != "position" else "position"
    if looks_like:
        axis = KINDS[looks_like].roles[0]
    finding = f"nothing says what {second.name} holds; it begins with {shown(second.cells[:1])}"
    if len(first.cells) == len(second.cells) and smooth_slopes(first.values, second.values) is None:
        finding += ", and is so rough that this looks like a spectrum, not a list of resonances"
    choices = {label: name for name, (label, roles) in KINDS.items() if roles[0] == axis}
    raise asking(finding, "kind", choices=choices)
