"""How a cavity, a device or a result is shown: as a table in a notebook, and else in ASCII."""

import dataclasses
import html
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support.wording import in_ascii

#: How the equations write the parameters of `Cavity`.
SYMBOLS = {
    "drive": "P",
    "detuning": "δ",
    "walk_off": "d",
    "chi2": "g",
    "phase_mismatch": "δ0",
    "loss_ratio": "r_l",
    "dispersion_ratio": "r_g",
    "kerr_ratio": "r_n",
    "round_trip": "L",
    "signal_dispersion": "η",
    "raman_fraction": "f",
    "raman_frequency": "Ω",
    "raman_damping": "Γ",
    "signal_heating": "h_A",
    "pump_heating": "h_B",
    "thermal_time": "τ",
    "thermal_ratio": "ρ",
    "theta": "θ",
    "frame_delay": "d_c",
}
_MOST_ITEMS, _MOST_ROWS, _LONGEST_TEXT = 6, 12, 300
_CELL = "text-align: left; padding: 1px 8px; vertical-align: top"


def table(*properties: str, without: Iterable[str] = (), **derived: Callable[[Any], Any]) -> Any:
    """Return a `_repr_html_` that lists some `properties`, the fields, and `derived` values.

    The class that takes it also gets its `repr` in ASCII, since on Windows `print` refuses a δ
    whenever it writes to a file or a pipe.
    """

    def _repr_html_(self: Any) -> str:
        names = [*properties, *(f.name for f in dataclasses.fields(self) if f.name not in without)]
        rows = [(name, getattr(self, name), SYMBOLS.get(name, "")) for name in names]
        rows += [(name, derive(self), "") for name, derive in derived.items()]
        return html_table(type(self).__name__, rows)

    return _Display(_repr_html_)


@dataclasses.dataclass
class _Display:
    """Gives a class both ways of being shown, when Python calls `__set_name__` on making it."""

    as_html: Callable[[Any], str]

    def __set_name__(self, owner: Any, name: str) -> None:
        as_text = vars(owner).get("__repr__", _usual_repr)
        owner._repr_html_, owner.__repr__ = self.as_html, lambda each: in_ascii(as_text(each))


def _usual_repr(record: Any) -> str:
    """Return what `dataclass` would, which has yet to write its `__repr__` at that moment."""
    if not record.__dataclass_params__.repr:
        return object.__repr__(record)
    names = [field.name for field in dataclasses.fields(record) if field.repr]
    values = ", ".join(f"{name}={getattr(record, name)!r}" for name in names)
    return f"{type(record).__name__}({values})"


def html_table(title: str, rows: Iterable[tuple[str, Any, str]]) -> str:
    """Return a table of (name, value, remark), less the rows that hold nothing."""
    lines = [
        _row([name, _cell(value), remark], raw=1)
        for name, value, remark in rows
        if not (value is None or (isinstance(value, str | tuple | list | Mapping) and not value))
    ]
    heading = f'<tr><th colspan="3" style="{_CELL}">{html.escape(title)}</th></tr>'
    # The classes keep a notebook from typesetting a note that has dollar signs in it.
    return f'<table class="tex2jax_ignore mathjax_ignore">{heading}{"".join(lines)}</table>'


def _row(cells: Iterable[str], raw: int | None = None) -> str:
    texts = (text if index == raw else html.escape(text) for index, text in enumerate(cells))
    return "<tr>" + "".join(f'<td style="{_CELL}">{text}</td>' for text in texts) + "</tr>"


def _cell(value: Any) -> str:
    """Return one value's HTML; several things of one kind get a line each."""
    if isinstance(value, tuple | list) and dataclasses.is_dataclass(value[0]):
        return "<br>".join(map(html.escape, _first(value, _MOST_ROWS)))
    return html.escape(brief(value))


def brief(value: Any) -> str:
    """Return a value in a few words."""
    if isinstance(value, str):
        return value if len(value) <= _LONGEST_TEXT else value[:_LONGEST_TEXT] + "…"
    if isinstance(value, bool | np.bool_ | numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Complex):
        return f"{value:.6g}" if isinstance(value, numbers.Real) else f"{value:.4g}"
    if isinstance(value, np.ndarray) and (value.ndim != 1 or len(value) > _MOST_ITEMS):
        return _array(value)
    if isinstance(value, Mapping):
        items = [f"{key}: {brief(each)}" for key, each in value.items()]
        return "; ".join(_first(items, _MOST_ROWS))
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(_first(value, _MOST_ITEMS)) or "none"
    if dataclasses.is_dataclass(value) and not repr(value).startswith("<"):
        return ", ".join(f"{name}={text}" for name, text in _notable_fields(value))
    return repr(value).removeprefix("<").removesuffix(">")


def _first(items: Any, most: int) -> list[str]:
    words = [brief(each) for each in items[:most]]
    if len(items) > most:
        words.append(f"… {len(items)} in all")
    return words


def _array(values: np.ndarray) -> str:
    size = " × ".join(map(str, values.shape))
    if values.dtype.kind == "b":
        return f"true at {values.sum()} of {size}"
    if values.dtype.kind in "fiu" and np.isfinite(values).any():
        return f"{size} values from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
    if values.dtype.kind == "c" and values.size:
        return f"{size} complex values, up to {np.abs(values).max():.6g} in modulus"
    return f"{size} values"


def _notable_fields(value: Any) -> list[tuple[str, str]]:
    """Return a dataclass's first two fields, and the others unless they are at their defaults."""
    return [
        (field.name, brief(each))
        for index, field in enumerate(dataclasses.fields(value))
        if (each := getattr(value, field.name)) is not None
        and (index < 2 or brief(each) != brief(_default(field)))
    ]


def _default(field: "dataclasses.Field[Any]") -> Any:
    factory = field.default_factory
    return field.default if factory is dataclasses.MISSING else factory()
