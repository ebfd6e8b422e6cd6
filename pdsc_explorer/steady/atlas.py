"""The diagrams of the paper's cavity, which ship with the package as compressed JSON."""

import dataclasses
import functools
import gzip
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.shifts import Shifts
from pdsc_explorer.steady.bifurcations import BifurcationDiagram, Curve
from pdsc_explorer.steady.boundaries import EventCurve
from pdsc_explorer.steady.homogeneous import HomogeneousCurve, HomogeneousDiagram, HomogeneousMap
from pdsc_explorer.steady.outcomes import RegimeMap
from pdsc_explorer.steady.phases import Boundary, PhaseDiagram, Region
from pdsc_explorer.steady.results import Event
from pdsc_explorer.steady.rows import Row
from pdsc_explorer.steady.surveys import FoldDiagram

DATA = Path(__file__).parent / "data"
_RECORDS = {
    record.__name__: record
    for record in (
        *(Cavity, Event, Curve, BifurcationDiagram, Region, Boundary, PhaseDiagram, EventCurve),
        *(FoldDiagram, HomogeneousCurve, HomogeneousDiagram, HomogeneousMap, RegimeMap, Row),
    )
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Atlas:
    """The precomputed diagrams. Their arrays are read-only, since every caller shares them."""

    bifurcations: BifurcationDiagram  #: N = 1 to 8 at δ = 2
    phases: PhaseDiagram
    walk_off_drive: FoldDiagram  #: one soliton in (d, P), at δ = 2, 2.5 and 3
    walk_off_detuning: FoldDiagram  #: one soliton in (d, δ), at P = 1 and 2
    drive_chi2: FoldDiagram  #: two solitons in (P, g)
    homogeneous_drive: HomogeneousDiagram  #: at δ = 2
    homogeneous_detuning: HomogeneousDiagram  #: at P = 3
    homogeneous_map: HomogeneousMap


@functools.cache
def shipped_atlas() -> Atlas:
    """Return the default cavity's diagrams without computing anything.

    >>> shipped_atlas().phases.counts_at(drive=5.2, detuning=2)
    (4,)
    """
    return Atlas(**{part.name: read_part(DATA, part.name) for part in dataclasses.fields(Atlas)})


@functools.cache
def shipped_regimes() -> RegimeMap:
    """Return what runs from noise come to in the default cavity, over the sliders' range."""
    return read_part(DATA, "regimes")


def read_part(folder: Path, name: str) -> Any:
    """Return one diagram from a folder."""
    return _decode(json.loads(gzip.decompress((folder / f"{name}.json.gz").read_bytes())))


def write_part(folder: Path, name: str, diagram: Any) -> None:
    """Store one diagram in a folder."""
    text = json.dumps(_encode(diagram), separators=(",", ":"))
    (folder / f"{name}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def _encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = {
            part.name: _encode(getattr(value, part.name)) for part in dataclasses.fields(value)
        }
        return {"record": type(value).__name__, "fields": fields}
    if isinstance(value, Shifts):
        return {"shifts": list(value.items())}
    if isinstance(value, np.ndarray):
        return {"array": value.ravel().tolist(), "shape": value.shape, "type": value.dtype.str}
    if isinstance(value, tuple):
        return [_encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    if "record" in value:
        return _RECORDS[value["record"]](**{k: _decode(v) for k, v in value["fields"].items()})
    if "shifts" in value:
        return Shifts(value["shifts"])
    array = np.array(value["array"], dtype=value["type"]).reshape(value["shape"])
    array.flags.writeable = False
    return array
