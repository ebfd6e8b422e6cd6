"""Turn the numeric arrays of a MAT-file of version 5 to 7 into text tables.

SciPy's reader allocates whatever a file claims, and a damaged one can crash the interpreter.
Here nothing is allocated that the file does not hold.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from pdsc_explorer.analysis.resonances.table import FEWEST_RESONANCES
from pdsc_explorer.files.streams import check_unpacked
from pdsc_explorer.files.tabular.text import Sheet, as_text
from pdsc_explorer.model.grid import RealArray

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_STRUCT_CLASS, _NUMERIC_CLASSES = 2, range(6, 16)
_DEEPEST = 4
_MAX_VARIABLE_BYTES, _MAX_BYTES = 32 * 2**20, 1024 * 2**20  # unpacked, one at a time
_NAMED_WITHIN = 512  # bytes of a variable that hold its class, shape and name
_MOST_TABLES = 4


def is_matlab(data: bytes) -> bool:
    """Say whether a file begins as a MAT-file does."""
    return data.startswith(b"MATLAB") and data[126:_HEADER_BYTES] in (b"IM", b"MI")


def matlab_sheets(data: bytes, max_cells: int) -> dict[str, Sheet]:
    """Return each matrix as a table, and vectors of one length as the columns of another.

    A matrix with a side of that length joins them, as an index does its axis of frequency.
    """
    sheets: dict[str, Sheet] = {}
    matrices: dict[str, RealArray] = {}
    vectors: dict[int, dict[str, RealArray]] = {}
    for name, array in _variables(data, max_cells):
        if array is None:
            sheets[name] = Sheet(None)
        elif array.size and array.ndim == 2:
            matrices[name] = array if len(array) >= array.shape[1] else array.T
        elif array.size and array.ndim == 1:
            vectors.setdefault(len(array), {})[name] = array
    joined: set[str] = set()
    for length, group in vectors.items():
        columns = [[name.rpartition(".")[2], *vector.tolist()] for name, vector in group.items()]
        beside = {
            name: matrix
            for name, matrix in matrices.items()
            if length in matrix.shape and length >= FEWEST_RESONANCES
        }
        sheets[", ".join(group)] = Sheet(as_text(zip(*columns, strict=True)), bool(beside))
        joined.update(beside)
        if beside:
            # Nothing tells which side of a square matrix goes with the vectors.
            is_open = any(matrix.shape == (length, length) for matrix in beside.values())
            for way in (" by its columns", " by its rows") if is_open else ("",):
                table = columns + _lines_of(beside, length, by_rows="rows" in way)
                name = ", ".join([*group, *beside]) + way
                sheets[name] = Sheet(as_text(zip(*table, strict=True)))
    for name, matrix in matrices.items():
        sheets[name] = Sheet(as_text(matrix.tolist()), name in joined)
    return sheets


def _lines_of(matrices: dict[str, RealArray], length: int, by_rows: bool) -> list[list[Any]]:
    """Return the matrices' columns or rows of some length, each after its title."""
    lines = []
    for name, matrix in matrices.items():
        along_rows = matrix.shape[1] == length and (by_rows or len(matrix) != length)
        numbered = enumerate((matrix if along_rows else matrix.T).tolist(), start=1)
        lines += [[f"{name.rpartition('.')[2]}({i})", *line] for i, line in numbered]
    return lines


def _variables(data: bytes, max_cells: int) -> Iterator[tuple[str, RealArray | None]]:
    """Yield the name and real part of each array, or None for one that is too large.

    Those in structs are named "struct.field".
    """
    order, unpacked, cells = "<" if data[126:_HEADER_BYTES] == b"IM" else ">", 0, 0
    for kind, body in _elements(data[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            element = zlib.decompressobj().decompress(body, _MAX_VARIABLE_BYTES)
            check_unpacked(unpacked := unpacked + len(element), _MAX_BYTES, "bytes")
            if len(element) == _MAX_VARIABLE_BYTES:
                _, _, (_, text) = islice(_elements(element[8:_NAMED_WITHIN], order), 3)
                if _name(text):
                    yield _name(text), None
                continue
            kind, body = next(_elements(element, order))
        for name, array in _arrays(body, order, []) if kind == _MATRIX else ():
            # Arrays that are each within the limit must not fill the memory together.
            cells += array.size if array.size <= max_cells else 0
            is_spare = cells > _MOST_TABLES * max_cells and array.size > max_cells / 100
            yield name, None if array.size > max_cells or is_spare else array.copy()


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(order + "II", data, place)
        start, end = place + 8, place + 8 + size + (kind != _COMPRESSED) * (-size % 8)
        if kind >> 16:  # up to four bytes share the eight of their tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        if start + size > min(end, len(data)):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        place = end


def _arrays(body: bytes, order: str, path: list[str]) -> Iterator[tuple[str, RealArray]]:
    parts = _elements(body, order)
    kind = struct.unpack(order + "II", next(parts)[1])[0] & 0xFF if body else 0
    if kind != _STRUCT_CLASS and kind not in _NUMERIC_CLASSES:
        return
    shape = np.frombuffer(next(parts)[1], order + "i4")
    name = _name(next(parts)[1])
    path = path or [name]
    # MATLAB keeps the contents of its objects in a variable without a name.
    if kind != _STRUCT_CLASS and path[0]:
        element, values = next(parts)
        array = np.frombuffer(values, order + _TYPES[element]).reshape(shape, order="F")
        yield ".".join(path), array.squeeze()
    elif kind == _STRUCT_CLASS and np.all(shape == 1) and len(path) < _DEEPEST:
        (width,), names = struct.unpack(order + "i", next(parts)[1]), next(parts)[1]
        for start, (_, member) in zip(range(0, len(names), width), parts, strict=True):
            yield from _arrays(member, order, [*path, _name(names[start : start + width])])


def _name(text: bytes) -> str:
    return text[:64].partition(b"\0")[0].decode("ascii", errors="replace")
