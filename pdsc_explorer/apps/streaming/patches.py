"""Work out what has changed in some bokeh figures since it was last sent."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import (
    Axis,
    ColumnDataSource,
    FixedTicker,
    Legend,
    LegendItem,
    LinearColorMapper,
    Range1d,
    Title,
)

from pdsc_explorer.plots.theme import Figure

_WATCHED = (
    (Title, "text"),
    (Axis, "axis_label"),
    (Axis, "major_label_overrides"),
    (FixedTicker, "ticks"),
    (Legend, "visible"),
    (Legend, "title"),
    (LegendItem, "visible"),
    (LinearColorMapper, "high"),
    (Range1d, "range"),
    (ColumnDataSource, "data"),
)
# Short columns place things on long axes and need every digit; long ones are only drawn.
_LONGEST_EXACT = 16


class Patcher:
    """Remembers the data, ranges, titles, labels and colour scales that a view has."""

    def __init__(self, figures: Iterable[Figure]) -> None:
        models = {model.id: model for figure in figures for model in figure.references()}
        self._watched = [
            (model, attribute)
            for model in models.values()
            for kind, attribute in _WATCHED
            if isinstance(model, kind)
        ]
        self.ids = list({model.id: None for model, _ in self._watched})
        self._sent = [_read(model, attribute) for model, attribute in self._watched]

    def changes(self) -> tuple[list[Any], list[bytes]]:
        """Return [model id, attribute, value] for each change, and the buffers they point into."""
        changes: list[Any] = []
        buffers: list[bytes] = []
        for index, (model, attribute) in enumerate(self._watched):
            before, now = self._sent[index], _read(model, attribute)
            if attribute == "data":
                if columns := _changed_columns(before, now, buffers):
                    changes.append([model.id, attribute, columns])
            elif now != before:
                changes.append([model.id, attribute, now])
            self._sent[index] = now
        return changes, buffers


def _read(model: Any, attribute: str) -> Any:
    if attribute == "range":
        return [model.start, model.end, *model.tags]
    if attribute == "major_label_overrides":
        return list(model.major_label_overrides.items())
    return dict(model.data) if attribute == "data" else getattr(model, attribute)


def _changed_columns(before: Any, now: Any, buffers: list[bytes]) -> dict[str, Any]:
    columns: dict[str, Any] = {}

    def pack(array: Any) -> dict[str, Any]:
        buffers.append(array.tobytes())
        return {"buffer": len(buffers) - 1, "dtype": array.dtype.name}

    for name, values in now.items():
        if name == "image" and "rows_added" in now:
            if new_rows := int(now["rows_added"][0] - before["rows_added"][0]):
                columns[name] = pack(values[0][-new_rows:]) | {"shape": values[0].shape}
        elif values is before.get(name):
            continue
        elif not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
            if list(values) != list(before.get(name, ())):
                columns[name] = {"list": np.asarray(values, dtype=object).tolist()}
        elif not np.array_equal(values, before.get(name)):
            columns[name] = pack(values.astype("f8" if len(values) <= _LONGEST_EXACT else "f4"))
    return columns
