"""What labels a result on its way out: its ring, its units, and xarray's axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer._support import checks
from pdsc_explorer._support.records import as_attributes, plain
from pdsc_explorer._support.version import __version__
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.records import SERIES, Result, take_apart, with_device
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import fast_times
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import MAX_NAME_CHARACTERS, Device
from pdsc_explorer.model.units.scales import Scales
from pdsc_explorer.model.units.validity import reshaping, warn_if_not_its_ring
from pdsc_explorer.steady.orbits.results import OrbitBranch
from pdsc_explorer.steady.results import Branch

if TYPE_CHECKING:
    import xarray


_ADJUSTED = " (adjusted to this result)"


def to_xarray(
    result: Result,
    *,
    cavity: Cavity | None = None,
    device: Device | None = None,
    scales: Scales | None = None,
    normalized: bool = False,
) -> "xarray.Dataset":
    """Return a result as an xarray dataset, in seconds and √W if the ring is known.

    Args:
        result: Anything that `save` takes.
        cavity: Needed only for a `State` that names no ring.
        device: The ring, in place of the result's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change.
        scales: Units to use instead of the ring's.
        normalized: Keep the model's units, even if the ring is known.

    Returns:
        The fields along `fast_time`, and along `slow_time` in a run or `point` on a branch, with
        the parameters as attributes.

    Raises:
        ValueError: If an argument is not allowed.
    """
    import xarray

    header, arrays, cavity, device = parts_of(result, cavity, device)
    scales = scales_of(device, scales, normalized)
    fast, slow, amplitude, seconds, root_watts = 1.0, 1.0, 1.0, "1", "1"
    if scales is not None:
        fast, slow, amplitude = scales.fast_time, scales.slow_time, scales.amplitude
        seconds, root_watts = "s", "W^0.5"
    times = fast_times(cavity.round_trip, arrays["signal"].shape[-1])
    coordinates: dict[str, Any] = {"fast_time": ("fast_time", times * fast, {"units": seconds})}
    along: tuple[str, ...] = ()
    variables: dict[str, Any] = {}
    if isinstance(result, Run):
        along = ("slow_time",)
        coordinates["slow_time"] = (along, arrays.pop("times") * slow, {"units": seconds})
        for name, schedule in result.schedule.items():
            values = np.interp(result.times, schedule.times, schedule.values)
            coordinates[name] = (along, values, {"units": "1"})
    elif isinstance(result, Branch | OrbitBranch):
        along = ("point",)
        coordinates[result.parameter] = (along, arrays.pop("values"), {"units": "1"})
    for name, array in arrays.items():
        if name in SERIES[header["kind"]]:
            sizes = {"peaks": (amplitude, root_watts), "periods": (slow, seconds)}
            size, unit = sizes.get(name.rpartition("_")[2], (None, "1"))
            variables[name] = (along, array * size if size else array.copy(), {"units": unit})
        else:
            variables[name] = ((*along, "fast_time"), array * amplitude, {"units": root_watts})
    ring = {f"device_{name}": value for name, value in header.pop("device", {}).items()}
    entries = header.pop("cavity") | header.pop("settings", {}) | header | ring
    attributes = as_attributes(entries | {"package_version": __version__})
    return xarray.Dataset(variables, coordinates, attributes)


def ring_of(result: Result, device: Device | None, cavity: Cavity | None) -> Device | None:
    """Return the given ring or else the result's own, adjusted to have `cavity`."""
    ring = with_device(result, device).device
    if device is not None:
        warn_if_not_its_ring(result, device, cavity)
    if ring is None or cavity is None:
        return ring
    if reshaping(ring, cavity):  # or its values would pass for those of the named ring
        name = (ring.name or "unnamed")[: MAX_NAME_CHARACTERS - len(_ADJUSTED)]
        ring = ring.replace(name=name + _ADJUSTED)
    return ring.with_cavity(cavity)


def scales_of(device: Device | None, scales: Scales | None, normalized: bool) -> Scales | None:
    """Return the units to write in, or None for the model's."""
    if normalized:
        return None
    if scales is None:
        return device.scales() if device else None
    return checks.instance("scales", scales, Scales)


def parts_of(
    result: Result, cavity: Cavity | None, device: Device | None
) -> tuple[dict[str, Any], dict[str, NDArray[Any]], Cavity, Device | None]:
    """Return a result's header, arrays, cavity and ring, without the effects that it lacks."""
    header, arrays = take_apart(result)
    del header["device"]
    if not isinstance(result, State):
        if cavity is not None and cavity != result.cavity:
            raise ValueError("cavity must be left out for a result that holds its own")
        cavity = result.cavity
    device = ring_of(result, device, cavity)
    cavity = cavity or (device.cavity() if device else None)
    cavity = checks.instance("cavity, which a bare State needs,", cavity, Cavity)
    varied = (
        [result.parameter]
        if isinstance(result, Branch | OrbitBranch)
        else header.get("schedule", ())
    )
    header["cavity"] = plain(cavity.in_use(varied))
    if device is not None:
        header["device"] = plain(device.in_use())
    for part in (header, arrays):
        if not (cavity.heated or np.any(part.get("theta"))):
            part.pop("theta", None)
    return header, arrays, cavity, device
