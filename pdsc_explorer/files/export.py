"""Export results for other tools: CSV, MATLAB and xarray.

Each export uses the ring that its result names, or the one given as `device`. `scales` overrides
the ring's units, and `normalized=True` keeps the model's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.combs import comb, decibels
from pdsc_explorer.analysis.spectra.waveguide import unchecked_comb
from pdsc_explorer.dynamics.laser_scan import LASER_PER_DETUNING, LaserScan
from pdsc_explorer.files.labelled import ring_of, scales_of, to_xarray
from pdsc_explorer.files.mat import export_mat
from pdsc_explorer.files.netcdf import export_netcdf
from pdsc_explorer.files.streams import Target
from pdsc_explorer.files.tabular.writer import Columns, write_csv
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import SHIFTS
from pdsc_explorer.model.equations import power
from pdsc_explorer.model.grid import FIELDS, fast_times
from pdsc_explorer.model.heating import steady_theta
from pdsc_explorer.model.state import AnyState, check_state
from pdsc_explorer.model.units.device import LAB_UNITS, Device
from pdsc_explorer.model.units.scales import Scales, dbm
from pdsc_explorer.steady.orbits.results import OrbitBranch
from pdsc_explorer.steady.results import Branch

__all__ = [
    "export_branch",
    "export_comb",
    "export_mat",
    "export_netcdf",
    "export_profile",
    "export_scan",
    "to_xarray",
]


def export_profile(
    cavity: Cavity,
    state: AnyState,
    target: Target,
    *,
    device: Device | None = None,
    scales: Scales | None = None,
    normalized: bool = False,
    note: str = "",
) -> None:
    """Write both fields against fast time as CSV, in ps, √W and W if the ring is known.

    Args:
        cavity: The normalized parameters.
        state: The fields: a `State` or a `SteadyState`.
        target: A path or a binary file.
        device: The ring, in place of the state's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change.
        scales: Units to use instead of the ring's.
        normalized: Keep the model's units, even if the ring is known.
        note: Your own words, written above the table.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    checks.instance("cavity", cavity, Cavity)
    state = check_state("state", state)
    device = ring_of(state, device, cavity)
    scales = scales_of(device, scales, normalized)
    times = fast_times(cavity.round_trip, state.points)
    if scales is None:
        columns, amplitude, root_unit, unit = {"fast_time": times}, 1.0, "", ""
    else:
        columns = {"fast_time_ps": scales.fast_seconds(times) * 1e12}
        amplitude, root_unit, unit = scales.amplitude, "_sqrt_w", "_w"
    for name in FIELDS:
        field = getattr(state, name) * amplitude
        columns[f"{name}_real{root_unit}"] = field.real
        columns[f"{name}_imag{root_unit}"] = field.imag
        columns[f"{name}_power{unit}"] = power(field)
    _write_result(columns, target, cavity, device, note, theta=state.theta)


def export_comb(
    state: AnyState,
    target: Target,
    *,
    cavity: Cavity | None = None,
    device: Device | None = None,
    scales: Scales | None = None,
    normalized: bool = False,
    note: str = "",
) -> None:
    """Write both frequency combs as CSV, in THz, nm, W and dBm if the ring is known.

    `pump_output_dbm` is the ring's own light. `pump_waveguide_dbm` adds the laser's that passes it,
    as in `waveguide_comb`.

    Args:
        state: The fields: a `State` or a `SteadyState`.
        target: A path or a binary file.
        cavity: The parameters to state; by default a steady state's, or else the ring's.
        device: The ring, in place of the state's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change.
        scales: Units to use instead of the ring's.
        normalized: Keep the model's units, even if the ring is known.
        note: Your own words, written above the table.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    cavity = cavity or getattr(state, "cavity", None)
    state = check_state("state", state)
    lines = comb(state)
    device = ring_of(state, device, cavity)
    scales = scales_of(device, scales, normalized)
    columns: dict[str, NDArray[Any]] = {"mode": lines.modes}
    for name in FIELDS:
        powers = getattr(lines, name)
        if scales is None:
            columns |= {f"{name}_power": powers, f"{name}_db": decibels(powers)}
        else:
            columns |= {
                f"{name}_frequency_thz": scales.frequencies(lines.modes, name) / 1e12,
                f"{name}_wavelength_nm": scales.wavelengths(lines.modes, name) * 1e9,
                f"{name}_power_w": scales.watts(powers),
                f"{name}_dbm": dbm(scales.watts(powers)),
                f"{name}_output_dbm": dbm(scales.output_watts(powers, name)),
            }
    if scales is not None and device is not None:
        columns["pump_waveguide_dbm"] = dbm(unchecked_comb(device, state).pump)
    if scales is not None:
        is_light = scales.frequencies(lines.modes) > 0
        columns = {name: column[is_light] for name, column in columns.items()}
    cavity = cavity or (device.cavity() if device else None)
    _write_result(columns, target, cavity, device, note, theta=state.theta)


def export_branch(
    branch: Branch | OrbitBranch, target: Target, *, device: Device | None = None, note: str = ""
) -> None:
    """Write a branch as CSV: of steady states, with its events at their points, or of orbits.

    Args:
        branch: The branch.
        target: A path or a binary file.
        device: The ring, in place of the branch's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change. With one,
            columns in the laboratory's units follow the normalized ones.
        note: Your own words, written above the table.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    if isinstance(branch, OrbitBranch):
        columns, peaks = _orbit_columns(branch), ("least_peak", "greatest_peak")
    else:
        columns = _steady_columns(checks.instance("branch", branch, Branch))
        peaks = "signal_peak", "pump_peak"
    device = ring_of(branch, device, branch.cavity)
    if device is not None:
        if branch.parameter in LAB_UNITS:
            name = LAB_UNITS[branch.parameter].name
            columns[name] = device.to_lab(branch.parameter, branch.values)
        for name in peaks:
            columns[f"{name}_w"] = device.scales().watts(columns[name] ** 2)
        if "period" in columns:
            columns["period_ns"] = 1e9 * device.scales().slow_seconds(columns["period"])
    _write_result(columns, target, branch.cavity, device, note)


def _orbit_columns(branch: OrbitBranch) -> dict[str, NDArray[Any]]:
    names = "period", "least_peak", "greatest_peak", "least_gap", "frame_delay"
    numbers = {name: np.array([getattr(x, name) for x in branch.orbits]) for name in names}
    return {branch.parameter: branch.values, **numbers, "stable": branch.stable.astype(int)}


def _steady_columns(branch: Branch) -> dict[str, NDArray[Any]]:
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
    cavities = [branch.cavity.replace(**{branch.parameter: value}) for value in branch.values]
    if any(each.heated for each in cavities):
        fields = np.stack([branch.signal, branch.pump], axis=1)
        columns["theta"] = np.array([*map(steady_theta, cavities, fields)])
    return columns


def _write_result(
    columns: Columns,
    target: Target,
    cavity: Cavity | None,
    device: Device | None,
    note: str,
    *,
    theta: float | None = None,
) -> None:
    """Write columns, with the note, ring and shifts above them and the parameters beside."""
    stated = cavity.in_use(columns) if cavity else {}
    if theta or (theta is not None and cavity and cavity.heated):
        stated["theta"] = theta
    remarks = checks.instance("note", note, str).splitlines()
    if device is not None:
        remarks += [f"Ring: {device.name or 'unnamed'}", _words(device.quoted(), ".10g")]
    remarks += [_words({name: stated[name]}, "") for name in SHIFTS if name in stated]
    # As columns, the parameters leave the header on the first line, where readers look for it.
    parameters = {n: x for n, x in stated.items() if n not in columns and n not in SHIFTS}
    length = len(next(iter(columns.values())))
    repeated = {name: np.full(length, value) for name, value in parameters.items()}
    write_csv({**columns, **repeated}, target, remarks)


def _words(values: Mapping[str, Any], style: str) -> str:
    """Return each value as name:value, and each shift as name[line]:value."""
    flat: dict[str, float] = {}
    for name, value in values.items():
        is_shifts = isinstance(value, Mapping)
        flat |= {f"{name}[{k}]": x for k, x in value.items()} if is_shifts else {name: value}
    return " ".join(f"{name}:{value:{style}}" for name, value in flat.items())


def export_scan(scan: LaserScan, target: Target, *, note: str = "") -> None:
    """Write a laser scan's trace as CSV, one sample a row, with the ring and its parameters.

    Args:
        scan: The scan.
        target: A path or a binary file.
        note: Your own words, written above the table.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    checks.instance("scan", scan, LaserScan)
    columns = {
        "time_us": scan.times_us,
        "laser_mhz": scan.laser_mhz,
        "transmission": scan.transmission,
        "signal_mw": scan.signal_mw,
        "solitons": scan.counts,
        "theta": scan.theta,
        "detuning": scan.device.from_lab("detuning", scan.laser_mhz / LASER_PER_DETUNING),
    }
    cavity = scan.run.final_cavity
    _write_result(columns, target, cavity, scan.device.with_cavity(cavity), note)
