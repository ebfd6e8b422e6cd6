"""Save and load results as versioned .npz files; docs/file-formats.md gives the layout."""

import json
import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.version import __version__
from pdsc_explorer.files.npz import NpzReader
from pdsc_explorer.files.records import (
    KINDS,
    SERIES,
    Arrays,
    Result,
    array_types,
    put_together,
    required,
    take_apart,
    with_device,
)
from pdsc_explorer.files.streams import FileError, Source, Target, reading, writing
from pdsc_explorer.model.grid import MAX_POINTS, MIN_POINTS
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.validity import warn_if_not_its_ring

FORMAT = "pdsc-explorer"
FORMAT_VERSION = 4

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_FRAMES = 1_000_000
MAX_HEADER_CHARACTERS = 2**21
# More than the zip and .npy headers of any result take up.
_PACKAGING_BYTES = 8192

Description = tuple[tuple[int, ...], np.dtype[Any]]


def save(result: Result, target: Target, *, device: Device | None = None) -> None:
    """Write a result exactly, as a versioned .npz file that `load` reads.

    Args:
        result: A `State`, `Run`, `SteadyState`, `Branch`, `TimingNoise`, `Orbit` or `OrbitBranch`.
        target: A path, which is replaced atomically, or a binary file.
        device: The ring to name, in place of the result's own.

    Raises:
        FileError: If `load` would refuse the file; nothing is then written.
        ValueError: If the result is of another kind, or the folder does not exist.
        OSError: If the file is write-protected, or cannot be written.

    Warns:
        ModelWarning: If the result was not computed for `device`.
    """
    header, arrays = take_apart(with_device(result, device))
    if device is not None:
        warn_if_not_its_ring(result, device, getattr(result, "cavity", None))
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "package_version": __version__}
    try:
        text = json.dumps(stamp | header)
        _check_header_length(len(text))
        _check_layout(header["kind"], {name: (a.shape, a.dtype) for name, a in arrays.items()})
        size = sum(array.nbytes for array in arrays.values())
        limit = min(MAX_FILE_BYTES, MAX_UNPACKED_BYTES)
        if size + 4 * len(text) + _PACKAGING_BYTES > limit:
            raise ValueError(f"it is larger than the limit of {limit:,} bytes; keep fewer frames")
        contents: dict[str, Any] = _finite(header["kind"], arrays)
        put_together(header["kind"], _parse(text), contents)
    except (ValueError, TypeError) as error:
        raise FileError(f"the result cannot be saved: {error}") from error
    with writing(target) as file:
        # Fields hardly compress, and an uncompressed file cannot be mistaken for a zip bomb.
        np.savez(file, header=np.array(text), **contents)


def load(source: Source, *, max_bytes: int | None = None) -> Result:
    """Read a result that `save` wrote, in this release or an earlier one.

    Args:
        source: A path, bytes or a binary file. Nothing in it is unpickled.
        max_bytes: Lowers the limits on the file's size and its unpacked size, which are 1 GiB.

    Returns:
        The result that was saved. Only a `State` compares by value.

    Raises:
        FileError: If anything is wrong with the contents. It is a `ValueError` that names the
            cause.
        OSError: If the path cannot be opened.

    Examples:
        >>> import io
        >>> from pdsc_explorer import Cavity, crystal
        >>> state, file = crystal(Cavity(), "PN"), io.BytesIO()
        >>> save(state, file)
        >>> load(file.getvalue()) == state
        True
    """
    limit = max(MAX_FILE_BYTES, MAX_UNPACKED_BYTES)
    if max_bytes is not None:
        limit = checks.whole_number("max_bytes", max_bytes, at_least=1)
    with reading(source, min(limit, MAX_FILE_BYTES)) as (file, size):
        reader = NpzReader(file, size, min(limit, MAX_UNPACKED_BYTES))
        header = _read_header(reader)
        kind = header["kind"]
        needed = {"signal", "pump"} | required(KINDS[kind])
        names = [name for name in array_types(kind) if name in needed or name in reader]
        _check_layout(kind, {name: reader.describe(name) for name in names})
        arrays = _finite(kind, {name: reader.read(name) for name in names})
    for array in arrays.values():
        array.flags.writeable = False
    try:
        return put_together(kind, header, arrays)
    except ValueError as error:
        raise FileError(f"the file holds an invalid {kind}: {error}") from error


def _read_header(reader: NpzReader) -> dict[str, Any]:
    if "header" not in reader:
        raise FileError("the file is not a PDSC Explorer file: it has no header")
    shape, dtype = reader.describe("header")
    if shape != () or dtype.kind != "U":
        raise FileError("the file is not a PDSC Explorer file: its header is not text")
    _check_header_length(dtype.itemsize // 4)
    # Decoding the bytes, as NumPy builds a broken str from code points beyond Unicode.
    encoded = reader.read("header").astype(dtype.newbyteorder("<")).tobytes()
    return _parse(encoded.decode("utf-32-le", errors="replace").rstrip("\0"))


def _check_header_length(characters: int) -> None:
    if characters > MAX_HEADER_CHARACTERS:
        raise FileError(
            f"the header, with its note and schedules, exceeds {MAX_HEADER_CHARACTERS:,} characters"
        )


def _parse(text: str) -> dict[str, Any]:
    try:
        header = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError("the file is not a PDSC Explorer file: its header is not JSON") from error
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise FileError("the file is not a PDSC Explorer file: its header names another format")
    version, kind = header.get("format_version"), header.get("kind")
    if type(version) is not int or version < 1:
        raise FileError(f"the file's format_version is invalid: {reprlib.repr(version)}")
    if version > FORMAT_VERSION:
        raise FileError(
            f"the file has the newer format {reprlib.repr(version)}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade pdsc-explorer"
        )
    if not isinstance(kind, str) or kind not in KINDS:
        raise FileError(f"the file holds an unknown kind of result: {reprlib.repr(kind)}")
    return header


def _check_layout(kind: str, described: Mapping[str, Description]) -> None:
    shape, has_frames = described["signal"][0], bool(SERIES[kind])
    if len(shape) != 1 + has_frames:
        expected = "(frames, points)" if has_frames else "(points,)"
        raise FileError(f"signal must have the shape {expected}, not {shape}")
    if not MIN_POINTS <= shape[-1] <= MAX_POINTS:
        raise FileError(f"signal must have {MIN_POINTS} to {MAX_POINTS} points, not {shape[-1]}")
    if not 1 <= math.prod(shape[:-1]) <= MAX_FRAMES:
        raise FileError(f"signal must have 1 to {MAX_FRAMES:,} frames, not {shape[0]:,}")
    for name, (found, dtype) in described.items():
        element = array_types(kind)[name]
        wanted = shape if element is complex else shape[:-1]
        if found != wanted:
            raise FileError(f"{name} must have the shape {wanted} to match signal, not {found}")
        # Widening a narrower type would take more memory than the limits allow for.
        if not np.can_cast(dtype, element, casting="equiv"):
            raise FileError(f"{name} must be of type {np.dtype(element)}, not {dtype.name}")


def _finite(kind: str, arrays: Arrays) -> dict[str, Any]:
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise FileError(f"{name} must be finite, but holds NaN or infinity")
    return {name: np.asarray(array, array_types(kind)[name]) for name, array in arrays.items()}
