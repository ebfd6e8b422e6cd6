"""An append-only file of finished tasks, in JSON Lines, that survives a kill at any moment."""

import json
import os
from pathlib import Path
from typing import Any

FORMAT = "pdsc-explorer sweep"
VERSION = 1
Record = dict[str, Any]


class Checkpoint:
    """The records of one sweep, which `fingerprint` identifies. Any other file is left alone."""

    def __init__(self, path: Any, fingerprint: str) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be a file's path, not a {type(path).__name__}")
        self.path = Path(path)
        self._header = {"format": FORMAT, "version": VERSION, "fingerprint": fingerprint}

    def open(self) -> list[Record]:
        """Return the records so far, having made the file ready for more."""
        try:
            with self.path.open("a+b") as file:
                file.seek(0)
                content = file.read()
                header = _line(self._header)
                if header.startswith(content):  # new, or killed while the header was written
                    file.write(header[len(content) :])
                    return []
                *lines, torn = content.split(b"\n")
                self._check_header(lines[0] if lines else b"")
                records = [self._parse(line, number) for number, line in enumerate(lines[1:], 2)]
                file.truncate(len(content) - len(torn))
                return records
        except OSError as error:
            raise ValueError(f"checkpoint must be a file that can be written: {error}") from error

    def append(self, record: Record) -> None:
        """Put one record on the disk."""
        with self.path.open("ab") as file:
            file.write(_line(record))
            file.flush()
            os.fsync(file.fileno())

    def refusal(self, problem: str) -> ValueError:
        """Return the error for a file that cannot be resumed."""
        return ValueError(f"checkpoint {self.path} {problem}; name another file or delete it")

    def _check_header(self, line: bytes) -> None:
        header = _decoded(line) or {}
        if header.get("format") != FORMAT:
            raise self.refusal("is not a sweep's checkpoint")
        if header.get("version") != VERSION:
            raise self.refusal(f"has format version {header.get('version')!r}, not {VERSION}")
        if header != self._header:
            raise self.refusal("belongs to another sweep, or to another release of this package")

    def _parse(self, line: bytes, number: int) -> Record:
        record = _decoded(line)
        if record is None:
            raise self.refusal(f"is damaged at line {number}")
        return record


def _line(record: Record) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def _decoded(line: bytes) -> Record | None:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
