"""An append-only file of finished tasks, in JSON Lines, that survives a kill at any moment."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pdsc_explorer._support.paths import expanded, writable
from pdsc_explorer.dynamics.run import Settings, unrecorded_corrections

FORMAT = "pdsc-explorer sweep"
VERSION = 1
Record = dict[str, Any]
# Both are part of format 1, and must never change. Any other field counts only away from its
# default, so a class may gain fields without disowning the checkpoints on users' disks.
_PREFIX = "0.1.0"
_ALWAYS_COUNTED = frozenset(
    {"cavity", "schedule", "settings", "points", "duration", "hold", "times", "values"}
    | {"method", "step", "tolerance", "frame_delay", "noise_floor", "seed"}
    | {"drive", "detuning", "walk_off", "chi2", "phase_mismatch", "round_trip"}
    | {"loss_ratio", "dispersion_ratio", "kerr_ratio", "signal_dispersion"}
    | {"signal_third_order", "signal_fourth_order", "pump_third_order", "pump_fourth_order"}
)


def fingerprint(axes: Mapping[str, list[Any]], trials: Iterable[Any]) -> str:
    """Return what identifies a sweep in every release. Each trial is a dataclass."""
    digest = hashlib.sha256(json.dumps([_PREFIX, dict(axes)]).encode())
    for trial in trials:
        digest.update(_described(trial).encode())
    return digest.hexdigest()


def _described(value: Any) -> str:
    return json.dumps(value, default=_plain, sort_keys=True)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, Mapping):
        return dict(value)
    if not dataclasses.is_dataclass(value):
        return f"{value.__module__}.{getattr(value, '__qualname__', type(value).__qualname__)}"
    counted = {
        field.name: getattr(value, field.name)
        for field in dataclasses.fields(value)
        if field.name in _ALWAYS_COUNTED or not _is_default(field, getattr(value, field.name))
    }
    if isinstance(value, Settings) and value.corrects == unrecorded_corrections(value):
        del counted["corrects"]
    return counted


def _is_default(field: "dataclasses.Field[Any]", value: Any) -> bool:
    factory = field.default_factory
    default = field.default if factory is dataclasses.MISSING else factory()
    return default is not dataclasses.MISSING and _described(value) == _described(default)


class Checkpoint:
    """The records of one sweep, which `fingerprint` identifies. Any other file is left alone."""

    def __init__(self, path: Any, fingerprint: str) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be a file's path, not a {type(path).__name__}")
        self.path = path
        self._header = {"format": FORMAT, "version": VERSION, "fingerprint": fingerprint}

    def is_begun(self) -> bool:
        """Return whether the file is there already, and is this very sweep's."""
        header = _line(self._header)
        try:
            with expanded(self.path).open("rb") as file:
                return file.read(len(header)) == header
        except OSError:
            return False

    def open(self) -> list[Record]:
        """Return the records so far, having made the file ready for more."""
        try:
            with writable(self.path) as path, path.open("a+b") as file:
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
        with writable(self.path) as path, path.open("ab") as file:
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
            raise self.refusal("belongs to another sweep, with other arguments")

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
