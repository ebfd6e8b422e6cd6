"""Where files come from and go to: paths, bytes and open binary files."""

import io
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pdsc_explorer._support.paths import writable

Target = str | os.PathLike[str] | IO[bytes]
Source = Target | bytes | bytearray | memoryview


class FileError(ValueError):
    """A file's contents cannot be used; the message names the cause."""


class MissingArgumentError(FileError):
    """A file can be read once the caller gives the arguments that it lacks.

    Args:
        message: What is in doubt, and what to give.
        *arguments: Their names; kept as an attribute.
        choices: What the argument may be, if the file settles that; kept likewise.
    """

    def __init__(self, message: str, *arguments: str, choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.arguments = arguments
        self.choices = tuple(choices)  #: what the argument may be, if the file settles that


@contextmanager
def reading(source: Source, max_bytes: int) -> Iterator[tuple[IO[bytes], int]]:
    """Yield a seekable binary file and its size, unless it is empty or above `max_bytes`."""
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file, reading(file, max_bytes) as opened:
            yield opened
        return
    if isinstance(source, bytes | bytearray | memoryview):
        _check_size(memoryview(source).nbytes, max_bytes)
        source = io.BytesIO(source)
    if not hasattr(source, "read") or isinstance(source, io.TextIOBase):
        raise ValueError(
            f"source must be a path, bytes or a binary file, not a {type(source).__name__}"
        )
    if not source.seekable():
        source = io.BytesIO(source.read(max_bytes + 1))
    size = source.seek(0, os.SEEK_END)
    _check_size(size, max_bytes)
    source.seek(0)
    yield source, size


def _check_size(size: int, max_bytes: int) -> None:
    if size == 0:
        raise FileError("the file is empty")
    if size > max_bytes:
        raise FileError(f"the file is larger than the limit of {max_bytes:,} bytes")


def check_unpacked(size: int, limit: int, what: str) -> None:
    """Refuse a file that holds more bytes or cells than `limit` once it is unpacked."""
    if size > limit:
        raise FileError(f"the file unpacks to more than the limit of {limit:,} {what}")


@contextmanager
def writing(target: Target) -> Iterator[IO[bytes]]:
    """Yield a binary file. A path is replaced in one step, and only if writing succeeds."""
    if not isinstance(target, str | os.PathLike):
        if not hasattr(target, "write") or isinstance(target, io.TextIOBase):
            raise ValueError(
                f"target must be a path or a binary file, not a {type(target).__name__}"
            )
        yield target
        return
    with writable(target) as given:
        path = given.resolve()  # a link stays, and its file is replaced
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise ValueError(
                f"target must name a file in a folder that exists, not {os.fspath(target)!r}"
            )
        # Renaming is atomic only within one file system, so the draft lies beside its target.
        draft = path.with_name(f".{secrets.token_hex(8)}.part")
        try:
            with draft.open("xb") as file:
                if path.exists():
                    draft.chmod(path.stat().st_mode)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
