"""Export results for other tools: CSV, MATLAB and xarray."""

import csv
import io
import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.analysis.combs import comb, decibels
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.records import SERIES, Result, take_apart
from pdsc_explorer.files.streams import Target, writing
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import power
from pdsc_explorer.model.grid import fast_times
from pdsc_explorer.model.scales import FIELDS, Scales, dbm
from pdsc_explorer.model.state import State
from pdsc_explorer.model.version import __version__
from pdsc_explorer.steady.results import Branch, SteadyState

if TYPE_CHECKING:
    import xarray

Columns = Mapping[str, NDArray[Any]]


def export_profile(
    cavity: Cavity, state: State, target: Target, *, scales: Scales | None = None, note: str = ""
) -> None:
    """Write both fields against fast time as CSV: normalized, or in ps, √W and W with `scales`."""
    checks.instance("cavity", cavity, Cavity)
    checks.instance("state", state, State)
    times = fast_times(cavity.round_trip, state.points)
    if scales is None:
        columns, amplitude, root_unit, unit = {"fast_time": times}, 1.0, "", ""
    else:
        amplitude = checks.instance("scales", scales, Scales).amplitude
        columns = {"fast_time_ps": scales.fast_seconds(times) * 1e12}
        root_unit, unit = "_sqrt_w", "_w"
    for name in FIELDS:
        field = getattr(state, name) * amplitude
        columns[f"{name}_real{root_unit}"] = field.real
        columns[f"{name}_imag{root_unit}"] = field.imag
        columns[f"{name}_power{unit}"] = power(field)
    _write_csv(columns, target, note)


def export_comb(
    state: State, target: Target, *, scales: Scales | None = None, note: str = ""
) -> None:
    """Write both combs as CSV: normalized, or in THz, nm, W and dBm with `scales`."""
    lines = comb(state)
    columns: dict[str, NDArray[Any]] = {"mode": lines.modes}
    for name in FIELDS:
        powers = getattr(lines, name)
        if scales is None:
            columns |= {f"{name}_power": powers, f"{name}_db": decibels(powers)}
        else:
            checks.instance("scales", scales, Scales)
            columns |= {
                f"{name}_frequency_thz": scales.frequencies(lines.modes, name) / 1e12,
                f"{name}_wavelength_nm": scales.wavelengths(lines.modes, name) * 1e9,
                f"{name}_power_w": scales.watts(powers),
                f"{name}_dbm": dbm(scales.watts(powers)),
                f"{name}_output_dbm": dbm(scales.output_watts(powers, name)),
            }
    _write_csv(columns, target, note)


def export_branch(branch: Branch, target: Target, *, note: str = "") -> None:
    """Write a branch's diagram as CSV, in normalized units, with its events at their points."""
    checks.instance("branch", branch, Branch)
    events = np.full(len(branch.values), "", dtype=object)
    for event in branch.events:
        events[event.index] = event.kind
    columns = {
        branch.parameter: branch.values,
        "signal_peak": branch.signal_peaks,
        "pump_peak": branch.pump_peaks,
        "frame_delay": branch.frame_delays,
        "stable": branch.stable.astype(int),
        "event": events,
    }
    _write_csv(columns, target, note)


def _write_csv(columns: Columns, target: Target, note: str) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    for line in checks.instance("note", note, str).splitlines():
        text.write(_as_comment(line))
    writer.writerow(columns)
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        writer.writerow("" if value == np.inf else value for value in row)
    # Excel needs the byte-order mark to read UTF-8, but other readers trip over it.
    encoding = "ascii" if note.isascii() else "utf-8-sig"
    with writing(target) as file:
        file.write(text.getvalue().encode(encoding, errors="replace"))


def _as_comment(line: str) -> str:
    """Return a line that stays text wherever a spreadsheet splits it, so no formula can run."""
    printable = "".join(c if c.isprintable() else " " for c in line).replace('"', "'")
    return "# " + re.sub(r"(?:^|(?<=[,; ]))(?=[-+=@＝＋－＠])", "'", printable) + "\r\n"


def export_mat(
    result: Result, target: Target, *, cavity: Cavity | None = None, scales: Scales | None = None
) -> None:
    """Write a result as a MATLAB .mat file: normalized arrays, and structs for the parameters.

    A bare State needs its `cavity`. `scales` adds a struct of the factors to SI units.
    """
    from scipy.io import savemat

    header, arrays = take_apart(result)
    cavity = _cavity_of(result, cavity)
    contents = header | arrays
    contents["cavity"] = vars(cavity)
    contents["fast_time"] = fast_times(cavity.round_trip, arrays["signal"].shape[-1])
    contents["package_version"] = __version__
    if scales is not None:
        contents["scales"] = vars(checks.instance("scales", scales, Scales))
    with writing(target) as file:
        savemat(file, {name: _for_matlab(value) for name, value in contents.items()})


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _for_matlab(each) for name, each in value.items()}
    if isinstance(value, list):
        is_numeric = all(isinstance(each, float) for each in value)
        return np.array([*map(_for_matlab, value)], dtype=float if is_numeric else object)
    if type(value) is int:  # a seed may be too long for a double, and MATLAB has no larger type
        return float(value) if abs(value) <= 2**53 else str(value)
    return np.empty(0) if value is None else value


def to_xarray(
    result: Result, *, cavity: Cavity | None = None, scales: Scales | None = None
) -> "xarray.Dataset":
    """Return a result with labelled axes: normalized, or in seconds and √W with `scales`.

    The fields lie along `fast_time`, and along `slow_time` in a run or `point` on a branch.
    A bare State needs its `cavity`.
    """
    import xarray

    header, arrays = take_apart(result)
    cavity = _cavity_of(result, cavity)
    fast, slow, amplitude, seconds, root_watts = 1.0, 1.0, 1.0, "1", "1"
    if scales is not None:
        checks.instance("scales", scales, Scales)
        fast, slow, amplitude = scales.fast_time, scales.slow_time, scales.amplitude
        seconds, root_watts = "s", "W^0.5"
    times = fast_times(cavity.round_trip, arrays["signal"].shape[-1])
    coordinates: dict[str, Any] = {"fast_time": ("fast_time", times * fast, {"units": seconds})}
    along: tuple[str, ...] = ()
    variables: dict[str, Any] = {}
    if isinstance(result, Run):
        along = ("slow_time",)
        coordinates["slow_time"] = (along, arrays.pop("times") * slow, {"units": seconds})
        for name, course in result.schedule.items():
            values = np.interp(result.times, course.times, course.values)
            coordinates[name] = (along, values, {"units": "1"})
    elif isinstance(result, Branch):
        along = ("point",)
        coordinates[result.parameter] = (along, arrays.pop("values"), {"units": "1"})
    for name, array in arrays.items():
        if name in SERIES[header["kind"]]:
            is_peak = name.endswith("peaks")
            values = array * amplitude if is_peak else array.copy()
            variables[name] = (along, values, {"units": root_watts if is_peak else "1"})
        else:
            variables[name] = ((*along, "fast_time"), array * amplitude, {"units": root_watts})
    header.pop("cavity", None)
    entries = vars(cavity) | header.pop("settings", {}) | header
    # netCDF takes only numbers and text as attributes.
    attributes = {
        name: json.dumps(value) if isinstance(value, dict | list) else value
        for name, value in entries.items()
        if value is not None
    }
    return xarray.Dataset(variables, coordinates, attributes | {"package_version": __version__})


def _cavity_of(result: Result, cavity: Cavity | None) -> Cavity:
    if not isinstance(result, Run | SteadyState | Branch):
        return checks.instance("cavity, which a bare State needs,", cavity, Cavity)
    if cavity is not None and cavity != result.cavity:
        raise ValueError("cavity must be left out for a result that holds its own")
    return result.cavity
