"""Where files come from and go to: paths, bytes and open binary files."""

import io
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from pdsc_explorer._support.paths import expanded, writable
from pdsc_explorer._support.wording import listed

Target = str | os.PathLike[str] | IO[bytes]
Source = Target | bytes | bytearray | memoryview
_MOST_OFFERS_NAMED = 6


class FileError(ValueError):
    """A file's contents cannot be used; the message names the cause.

    Attributes:
        preview: The first rows of its table as text, if it could be read that far.
    """

    preview: tuple[tuple[str, ...], ...] = ()


class MissingArgumentError(FileError):
    """A file leaves its meaning open, and can be read once the caller gives some arguments.

    Args:
        message: What was found, and what to give.
        *arguments: Their names; kept as an attribute.
        choices: What the argument may be, if the file settles that; kept likewise.

    Attributes:
        finding: What was found, without the request.
        labels: Each choice in words.
    """

    def __init__(self, message: str, *arguments: str, choices: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.arguments, self.choices = arguments, tuple(choices)
        self.finding, self.labels = message, tuple(map(str, self.choices))


def asking(
    finding: str, *arguments: str, choices: Mapping[str, Any] | Iterable[str] = (), hint: str = ""
) -> MissingArgumentError:
    """Return the error that says what was found and asks. `choices` may map words to values."""
    offers = choices if isinstance(choices, Mapping) else {each: each for each in choices}
    request = " and ".join(f"{name}=" for name in arguments) + hint
    if offers:
        spelled = [
            f"{arguments[0]}={value!r:.80}" + ("" if label == value else f" for {label}")
            for label, value in offers.items()
        ]
        request = listed(spelled, most=_MOST_OFFERS_NAMED, last=" or ")
    error = MissingArgumentError(f"{finding}; give {request}", *arguments, choices=offers.values())
    error.finding, error.labels = finding, tuple(offers)
    return error


@contextmanager
def reading(source: Source, max_bytes: int) -> Iterator[tuple[IO[bytes], int]]:
    """Yield a seekable binary file and its size, unless it is empty or above `max_bytes`."""
    if isinstance(source, str | os.PathLike):
        with expanded(source).open("rb") as file, reading(file, max_bytes) as opened:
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
