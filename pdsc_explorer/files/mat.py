"""Export to MATLAB 5 files, in a form that Octave reads too."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from pdsc_explorer._support.records import plain
from pdsc_explorer._support.version import __version__
from pdsc_explorer.files.labelled import parts_of, scales_of
from pdsc_explorer.files.records import Result
from pdsc_explorer.files.streams import Target, writing
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import fast_times
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.scales import Scales

# The format's header, and its codes for miMATRIX, miUTF8 and miUTF16.
_HEADER_BYTES = 128
_MATRIX, _UTF8, _UTF16 = 14, 16, 17
# A MATLAB character has 16 bits, and readers disagree on the length of a text with wider ones.
_NOT_16_BITS = re.compile(r"[\ud800-\udfff\U00010000-\U0010ffff]")
_ABOUT_EVENTS = "index counts from 0, as in Python; row counts from 1, so use values(events{1}.row)"


def export_mat(
    result: Result,
    target: Target,
    *,
    cavity: Cavity | None = None,
    device: Device | None = None,
    scales: Scales | None = None,
) -> None:
    """Write a result as a MATLAB file: normalized arrays, and structs for the parameters.

    An event's `index` counts from 0, as in Python, and its `row` from 1, as in MATLAB. A character
    beyond 16 bits, such as an emoji, becomes U+FFFD.

    Args:
        result: Anything that `save` takes.
        target: A path or a binary file.
        cavity: Needed only for a `State` that names no ring.
        device: The ring, in place of the result's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change. It adds the
            structs `device` and `scales`.
        scales: Units to store instead of the ring's.

    Raises:
        ValueError: If an argument is not allowed.
        OSError: If the file is write-protected, or cannot be written.
    """
    from scipy.io import savemat

    header, arrays, cavity, device = parts_of(result, cavity, device)
    scales = scales_of(device, scales, normalized=False)
    contents = header | arrays
    contents["fast_time"] = fast_times(cavity.round_trip, arrays["signal"].shape[-1])
    contents["package_version"] = __version__
    if scales is not None:
        contents["scales"] = plain(scales)
    if "events" in contents:
        contents["events"] = [event | {"row": event["index"] + 1} for event in contents["events"]]
        contents["about_events"] = _ABOUT_EVENTS
    draft = io.BytesIO()
    savemat(draft, _for_matlab(contents))
    saved = draft.getbuffer()
    with writing(target) as file:
        for part in (saved[:_HEADER_BYTES], *_recoded(saved[_HEADER_BYTES:])):
            file.write(part)


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict) and any(isinstance(key, int) for key in value):
        return np.array([*value.items()], dtype=float)  # shifts, as rows of line and shift
    if isinstance(value, dict):
        return {name: _for_matlab(each) for name, each in value.items()}
    if isinstance(value, list):
        is_numeric = all(isinstance(each, float) for each in value)
        return np.array([*map(_for_matlab, value)], dtype=float if is_numeric else object)
    if isinstance(value, str):
        return _NOT_16_BITS.sub("\ufffd", value)
    if type(value) is int:  # a seed may be too long for a double, and MATLAB has no larger type
        return float(value) if abs(value) <= 2**53 else str(value)
    return np.empty(0) if value is None else value


def _recoded(elements: memoryview) -> Iterator[bytes | memoryview]:
    """Yield the elements of a file, with text that is not ASCII changed from UTF-8 to UTF-16.

    SciPy writes only UTF-8, of which Octave keeps as many bytes as the text has characters.
    """
    while elements:
        (kind, size), start = struct.unpack_from("II", elements), 8
        if kind >> 16:  # a small element, whose size and kind share one word
            (size, kind), start = divmod(kind, 2**16), 4
        content, end = elements[start : start + size], start + size + -(start + size) % 8
        if kind == _MATRIX:
            yield from _element(_MATRIX, *_recoded(content))
        elif kind == _UTF8 and not (text := str(content, "utf-8")).isascii():
            yield from _element(_UTF16, struct.pack(f"{len(text)}H", *map(ord, text)))
        else:
            yield elements[:end]
        elements = elements[end:]


def _element(kind: int, *parts: bytes | memoryview) -> list[bytes | memoryview]:
    size = sum(map(len, parts))
    return [struct.pack("II", kind, size), *parts, bytes(-size % 8)]
