"""Paths that a user gives: `~`, write protection, and errors that name them."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

UserPath = str | os.PathLike[str]

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def expanded(path: UserPath) -> Path:
    """Return the path with the home folder in place of a leading `~`."""
    # Path.expanduser raises for a name such as "~run.npz", which a shell leaves as it is.
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextmanager
def writable(given: UserPath) -> Iterator[Path]:
    """Yield the path to write to, unless its file is protected. An `OSError` will name `given`."""
    path = expanded(given)
    try:
        # The system lets root write to any file, and lets anyone rename another over it.
        if path.is_file() and not (path.stat().st_mode & _WRITE_BITS and os.access(path, os.W_OK)):
            raise PermissionError(errno.EACCES, "The file is write-protected")
        yield path
    except OSError as error:  # it names a draft, or for a full disk nothing
        if error.errno is None:
            raise OSError(f"{error}: {os.fspath(given)!r}") from None
        raise OSError(error.errno, error.strerror, os.fspath(given)) from None
