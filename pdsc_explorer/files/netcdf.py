"""Export to netCDF 3, which SciPy writes and xarray reads with nothing more installed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pdsc_explorer._support.records import as_attributes, exact_type
from pdsc_explorer.files.labelled import to_xarray
from pdsc_explorer.files.records import Result
from pdsc_explorer.files.streams import Target, writing
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.scales import Scales

if TYPE_CHECKING:
    import xarray

_LARGEST_ARRAY_BYTES = 2**31 - 4


def export_netcdf(
    result: "Result | xarray.Dataset",
    target: Target,
    *,
    cavity: Cavity | None = None,
    device: Device | None = None,
    scales: Scales | None = None,
    normalized: bool = False,
) -> None:
    """Write a result, laid out as by `to_xarray`, or a dataset such as a sweep's, as netCDF 3.

    The format has no complex numbers, so `signal` becomes `signal_real` and `signal_imag`. Whole
    numbers beyond 32 bits become doubles while those are exact, and beyond that text.

    Args:
        result: A `State`, `Run`, `SteadyState`, `Branch` or `xarray.Dataset`.
        target: A path or a binary file.
        cavity: Needed only for a `State` that names no ring.
        device: The ring, in place of the result's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change.
        scales: Units to use instead of the ring's.
        normalized: Keep the model's units, even if the ring is known.

    Raises:
        ValueError: If an argument is not allowed, or an array is over 2 GB.
        OSError: If the file is write-protected, or cannot be written.
    """
    import xarray

    if not isinstance(result, xarray.Dataset):
        result = to_xarray(
            result, cavity=cavity, device=device, scales=scales, normalized=normalized
        )
    elif (cavity, device, scales) != (None, None, None):
        raise ValueError("cavity, device and scales must be left out for a dataset")
    storable = xarray.Dataset(
        _variables(result.data_vars), _variables(result.coords), _attributes(result.attrs)
    )
    with writing(target) as file:
        file.write(storable.to_netcdf(engine="scipy"))


def _variables(variables: Mapping[Any, Any]) -> dict[str, Any]:
    stored = {}
    for name, variable in variables.items():
        values = variable.values
        parts = {name: values}
        if np.iscomplexobj(values):
            parts = {f"{name}_real": values.real, f"{name}_imag": values.imag}
        for part, array in parts.items():
            if array.nbytes > _LARGEST_ARRAY_BYTES:
                raise ValueError(f"{name} is over netCDF's 2 GB; keep fewer frames, or use save")
            stored[part] = variable.dims, _narrowed(array), _attributes(variable.attrs)
    return stored


def _attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    entries = as_attributes(attributes).items()
    return {name: _narrowed(np.asarray(value)).tolist() for name, value in entries}


def _narrowed(array: np.ndarray) -> np.ndarray:
    """Return whole numbers in the first of the format's types that holds them exactly."""
    if array.dtype.kind not in "iuO" or not all(
        isinstance(x, int | np.integer) for x in array.flat
    ):
        return array
    return array.astype(exact_type(max((abs(int(number)) for number in array.flat), default=0)))
