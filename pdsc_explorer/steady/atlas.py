"""The diagrams of the paper's cavity, which ship with the package as compressed JSON."""

import dataclasses
import functools
import gzip
import json
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdsc_explorer._support.records import from_plain, plain
from pdsc_explorer.steady.bifurcations import BifurcationDiagram
from pdsc_explorer.steady.homogeneous import HomogeneousDiagram, HomogeneousMap
from pdsc_explorer.steady.orbits.pursuit import PursuitCurve
from pdsc_explorer.steady.phases import PhaseDiagram
from pdsc_explorer.steady.regime_maps import RegimeMap
from pdsc_explorer.steady.surveys import FoldDiagram

DATA = Path(__file__).parent / "data"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Atlas:
    """The precomputed diagrams. Their arrays are read-only, since every caller shares them.

    Attributes:
        bifurcations: The branches of one to eight solitons against P, at δ = 2.
        phases: Their stable regions, for 0 ≤ δ ≤ 5.
        walk_off_drive: One soliton's folds in (d, P), at δ = 2, 2.5 and 3.
        walk_off_detuning: One soliton's folds in (d, δ), at P = 1 and 2.
        drive_chi2: Two solitons' folds in (P, g).
        homogeneous_drive: The uniform states against P, at δ = 2.
        homogeneous_detuning: The same against δ, at P = 3.
        homogeneous_map: Their thresholds, folds and cusps in (P, δ).
    """

    bifurcations: BifurcationDiagram
    phases: PhaseDiagram
    walk_off_drive: FoldDiagram
    walk_off_detuning: FoldDiagram
    drive_chi2: FoldDiagram
    homogeneous_drive: HomogeneousDiagram
    homogeneous_detuning: HomogeneousDiagram
    homogeneous_map: HomogeneousMap


@functools.cache
def shipped_atlas() -> Atlas:
    """Return the paper's cavity's bifurcation and phase diagrams, which ship with the package.

    Returns:
        The diagrams. Nothing is computed.

    Examples:
        >>> shipped_atlas().phases.counts_at(drive=5.2, detuning=2)
        (4,)
    """
    return Atlas(**{part.name: read_part(DATA, part.name) for part in dataclasses.fields(Atlas)})


@functools.cache
def shipped_regimes() -> RegimeMap:
    """Return the paper's cavity's `regime_map`, which ships with the package.

    Returns:
        The map, every 0.5 in P and δ over the range of the explorer's sliders.
    """
    return read_part(DATA, "regimes")


@functools.cache
def shipped_pursuit() -> PursuitCurve:
    """Return the pursuit of a pair in the paper's cavity, which ships with the package.

    Returns:
        A summary of its orbits against P at δ = 2, as `follow_orbit` finds them.
    """
    return read_part(DATA, "pursuit")


def read_part(folder: Path, name: str) -> Any:
    """Return one diagram from a folder."""
    kind = (typing.get_type_hints(Atlas) | {"regimes": RegimeMap, "pursuit": PursuitCurve})[name]
    return from_plain(kind, json.loads(gzip.decompress((folder / f"{name}.json.gz").read_bytes())))


def write_part(folder: Path, name: str, diagram: Any) -> None:
    """Store one diagram in a folder."""
    text = json.dumps(plain(diagram), separators=(",", ":"))
    (folder / f"{name}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
