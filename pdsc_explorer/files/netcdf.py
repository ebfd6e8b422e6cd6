"""Export to netCDF 3, which SciPy writes and xarray reads with nothing more installed."""

import re
import reprlib
import unicodedata
from collections.abc import Container, Mapping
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
_LONGEST_NAME_BYTES = 256  # the netCDF library's NC_MAX_NAME
_ATTRIBUTE_NAME = re.compile(r"[\w\x80-\xff][^/\x00-\x1f\x7f]*(?<! )")  # the format's rule
# SciPy keeps attributes among its objects' own, which these would overwrite.
_TAKEN_IN_FILE = {"mode", "fp", "variables", "dimensions", "version_byte", "flush", "close"}
_TAKEN_IN_VARIABLE = {"data", "dimensions", "typecode", "itemsize"}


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
    numbers beyond 32 bits become doubles while those are exact, and beyond that text. Names are in
    UTF-8; one that is not ASCII, such as δ, needs a reader other than SciPy's, such as netCDF4.

    Args:
        result: Anything that `save` takes, or an `xarray.Dataset`.
        target: A path or a binary file.
        cavity: Needed only for a `State` that names no ring.
        device: The ring, in place of the result's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change.
        scales: Units to use instead of the ring's.
        normalized: Keep the model's units, even if the ring is known.

    Raises:
        ValueError: If an argument or a name is not allowed, or an array is over 2 GB.
        OSError: If the file is write-protected, or cannot be written.
    """
    import xarray

    if not isinstance(result, xarray.Dataset):
        result = to_xarray(
            result, cavity=cavity, device=device, scales=scales, normalized=normalized
        )
    elif (cavity, device, scales) != (None, None, None):
        raise ValueError("cavity, device and scales must be left out for a dataset")
    coordinates = _variables(result.coords, taken=())
    variables = _variables(result.data_vars, taken=coordinates)
    storable = xarray.Dataset(variables, coordinates, _attributes(result.attrs, _TAKEN_IN_FILE))
    with writing(target) as file:
        file.write(storable.to_netcdf(engine="scipy"))


def _variables(variables: Mapping[Any, Any], taken: Container[str]) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    for name, variable in variables.items():
        values = variable.values
        dimensions = tuple(map(_encoded, variable.dims))
        attributes = _attributes(variable.attrs, _TAKEN_IN_VARIABLE)
        parts = {name: values}
        if np.iscomplexobj(values):
            parts = {f"{name}_real": values.real, f"{name}_imag": values.imag}
        for part, array in parts.items():
            if array.nbytes > _LARGEST_ARRAY_BYTES:
                raise ValueError(f"{name} is over netCDF's 2 GB; keep fewer frames, or use save")
            if (key := _encoded(part)) in stored or key in taken:
                raise ValueError(f"two variables would be named {part!r} in netCDF; rename one")
            stored[key] = dimensions, _narrowed(array), attributes
    return stored


def _attributes(attributes: Mapping[Any, Any], taken: Container[str]) -> dict[str, Any]:
    stored = {}
    for name, value in as_attributes(attributes).items():
        if name in taken or not _ATTRIBUTE_NAME.fullmatch(key := _encoded(name)):
            raise ValueError(f"an attribute cannot be named {name!r} in netCDF; rename it")
        if isinstance(value, str):  # a ring named after a file may hold bytes that are not text
            value = value.encode(errors="replace").decode()
        stored[key] = _narrowed(np.asarray(value)).tolist()
    return stored


def _encoded(name: Any) -> str:
    """Return what SciPy, which writes names in Latin-1, must be given to write netCDF's UTF-8."""
    encoded = unicodedata.normalize("NFC", name).encode() if isinstance(name, str) else b""
    if not 0 < len(encoded) <= _LONGEST_NAME_BYTES:
        raise ValueError(
            f"a name in netCDF must be text of 1 to {_LONGEST_NAME_BYTES} bytes, "
            f"not {reprlib.repr(name)}"
        )
    return encoded.decode("latin-1")


def _narrowed(array: np.ndarray) -> np.ndarray:
    """Return whole numbers in the first of the format's types that holds them exactly."""
    if array.dtype.kind not in "iuO" or not all(
        isinstance(x, int | np.integer) for x in array.flat
    ):
        return array
    return array.astype(exact_type(max((abs(int(number)) for number in array.flat), default=0)))
