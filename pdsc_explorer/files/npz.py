"""Read arrays from an .npz file that may be damaged or hostile, checking sizes first."""

import math
import reprlib
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from pdsc_explorer.files.streams import FileError

#: Above `ALWAYS_UNPACKED_BYTES`, a file may unpack to no more than this many times its size.
MAX_COMPRESSION = 100
ALWAYS_UNPACKED_BYTES = 16 * 2**20
_LONGEST_READ = 2**20

# What zipfile and NumPy raise on damaged input; RuntimeError covers passwords and odd methods.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, OverflowError, SyntaxError),
)


class NpzReader:
    """The arrays of an .npz file. Each one's shape is known before it is allocated."""

    def __init__(self, file: IO[bytes], size: int, max_unpacked_bytes: int) -> None:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise FileError("the file is not a PDSC Explorer file: it is not an .npz archive")
        with _damage_named("the file is truncated or damaged"):
            self._zip = zipfile.ZipFile(cast(IO[bytes], _ShortReads(file)))
        unpacked = sum(member.file_size for member in self._zip.infolist())
        limit = min(max_unpacked_bytes, max(ALWAYS_UNPACKED_BYTES, MAX_COMPRESSION * size))
        if unpacked > limit:
            raise FileError(
                f"the file unpacks to {unpacked:,} bytes, and the limit for a file of its size "
                f"is {limit:,}"
            )

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._zip.namelist()

    def describe(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """Return an array's shape and type, having checked them against its stored size."""
        if name not in self:
            raise FileError(f"the file lacks the array {name!r}")
        member = self._zip.getinfo(f"{name}.npy")
        # zipfile bounds its output for these two methods only.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FileError(f"the array {name!r} is compressed in a way that NumPy does not use")
        with _damage_named(f"the array {name!r} is damaged"), self._zip.open(member) as file:
            if np.lib.format.read_magic(file) != (1, 0):
                raise FileError(f"the array {name!r} is not in version 1.0 of the .npy format")
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            stored = member.file_size - file.tell()
        if dtype.hasobject:
            raise FileError(f"the array {name!r} holds pickled objects, which are never loaded")
        if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != stored:
            raise FileError(
                f"the array {name!r} claims the shape {reprlib.repr(shape)} but holds "
                f"{stored:,} bytes"
            )
        return shape, dtype

    def read(self, name: str) -> NDArray[Any]:
        """Return an array."""
        self.describe(name)
        with _damage_named(f"the array {name!r} is damaged"), self._zip.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)


class _ShortReads:
    """Keeps zipfile from loading a huge list of members, which it fetches in a single read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        if size > _LONGEST_READ:
            raise FileError("the file is not a PDSC Explorer file: it has far too many parts")
        return self._file.read(size)


@contextmanager
def _damage_named(what: str) -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except _DAMAGE as error:
        raise FileError(f"{what} ({str(error)[:120]})") from error
