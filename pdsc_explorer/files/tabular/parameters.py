"""A parametric sweep: one table for each value of a parameter, stacked in the same columns."""

import math
import numbers
import reprlib
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.resonances.table import FEWEST_RESONANCES
from pdsc_explorer.files.streams import asking
from pdsc_explorer.files.tabular.text import Row

Value = float | str
_MOST_NAMED = 6
_REPEAT = "repeat"  # stands for a parameter that has no column, such as a solver's mode


def checked(
    where: Any, titles: dict[int, str], rows: list[Row]
) -> tuple[dict[int, Value], int | None]:
    """Return a user's `where` by the index of each column, and any repeat that it names."""
    if not isinstance(where, Mapping) or not all(
        isinstance(value, numbers.Real | str) for value in where.values()
    ):
        raise ValueError("where must map titles or column numbers to values, such as {'w': 1e-6}")
    keys = _keys(titles, max(map(len, rows)))
    indices = {name: i for i, key in enumerate(keys) for name in (key, i + 1, titles.get(i))}
    wanted, number = {}, None
    for key, value in where.items():
        if key == _REPEAT and key not in indices:
            number = checks.whole_number(_REPEAT, value, at_least=1)
            continue
        index = indices.get(key.lower() if isinstance(key, str) else key)
        if index is None:
            raise ValueError(
                f"where names {reprlib.repr(key)}, and the table's columns are "
                f"{listed(map(repr, keys), most=_MOST_NAMED)}"
            )
        found = dict.fromkeys(_value(row, index) for row in rows)
        wanted[index] = value
        if not (rows := [row for row in rows if has(row, {index: value})]):
            raise ValueError(
                f"no row has {key} = {reprlib.repr(value)}; its values are "
                f"{listed(map(reprlib.repr, found), most=_MOST_NAMED)}"
            )
    return wanted, number


def repeat(rows: list[Row], axis: int, number: int) -> list[Row]:
    """Return, of the rows that share each value of an axis, the one that comes `number`th."""
    groups = _by_axis(rows, axis)
    kept = [group[number - 1] for group in groups if len(group) >= number]
    if not kept:
        raise ValueError(f"{_REPEAT} must be at most {max(map(len, groups))}, not {number}")
    return kept


def has(row: Row, wanted: dict[int, Value]) -> bool:
    """Say whether a row has the wanted values."""

    def same(one: Value, other: Value) -> bool:
        if isinstance(one, str) or isinstance(other, str):
            return str(one).lower() == str(other).lower()
        return math.isclose(one, other)

    return all(same(_value(row, index), value) for index, value in wanted.items())


def check_one_sweep(rows: list[Row], used: list[int], titles: dict[int, str]) -> None:
    """Ask for a parameter's value, if the axis at `used[0]` is gone through once for each."""
    rows = [row for row in rows if isinstance(_value(row, used[0]), float)]
    if not rows or _is_monotonic(_axes(rows, used[0], [])[()]):
        return
    width = max(map(len, rows))
    swept: list[int] = []
    for index in range(width):
        count = len(_axes(rows, used[0], [*swept, index]))
        is_finer = count > len(_axes(rows, used[0], swept))
        if index not in used and is_finer and count <= len(rows) / FEWEST_RESONANCES:
            swept.append(index)
            if _restarts(list((axes := _axes(rows, used[0], swept)).values())):
                keys = [_keys(titles, width)[i] for i in swept]
                names = [titles.get(i) or f"column {i + 1}" for i in swept]
                raise asking(
                    f"the table holds {count} sweeps, one for each value of "
                    f"{listed(map(reprlib.repr, names), last=' and ')}",
                    "where",
                    choices={
                        _label(names, values): dict(zip(keys, values, strict=True))
                        for values in axes
                    },
                )
    groups = _by_axis(rows, used[0])
    count = min(len({_value(row, used[-1]) for row in group}) for group in groups)
    if count > 1 and len(groups) >= FEWEST_RESONANCES:
        raise asking(
            f"the table has {count} values at each point, as of several modes or sweeps",
            "where",
            choices={f"number {n} at each point": {_REPEAT: n} for n in range(1, count + 1)},
        )


def _by_axis(rows: list[Row], axis: int) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[_value(row, axis)].append(row)
    return list(groups.values())


def _axes(rows: list[Row], axis: int, swept: list[int]) -> dict[tuple[Value, ...], list[Any]]:
    axes = defaultdict(list)
    for row in rows:
        axes[tuple(_value(row, index) for index in swept)].append(row[axis].number)
    return axes


def _restarts(axes: list[list[float]]) -> bool:
    """Say whether some runs of values each cover the same range once, unlike one table's parts."""
    if any(len(set(axis)) < len(axis) for axis in axes):
        return False
    every = [value for axis in axes for value in axis]
    if len(set(every)) < len(every):
        return True
    # Resonances of two rings never repeat, but each ring's run one way, one ring after the other.
    one, other = axes[:2]
    overlap = max(min(one), min(other)) < min(max(one), max(other))
    return overlap and all(_is_monotonic(axis) for axis in axes)


def _is_monotonic(values: list[float]) -> bool:
    return len(values) >= FEWEST_RESONANCES and len(set(np.sign(np.diff(values)))) == 1


def _keys(titles: dict[int, str], width: int) -> list[str | int]:
    """Return what `where` calls each column: its title without the unit, or else its place."""
    names = [titles.get(i, "").partition("(")[0].partition("[")[0].strip() for i in range(width)]
    return [name if name and names.count(name) == 1 else i + 1 for i, name in enumerate(names)]


def _label(names: list[str], values: tuple[Value, ...]) -> str:
    texts = [value[:30] if isinstance(value, str) else f"{value:.10g}" for value in values]
    return ", ".join(f"{name[:30]} = {text}" for name, text in zip(names, texts, strict=True))


def _value(row: Row, index: int) -> Value:
    if index >= len(row):
        return ""
    number = row[index].number
    return row[index].text if number is None else number
