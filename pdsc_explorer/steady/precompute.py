"""Compute the shipped diagrams again: `python -m pdsc_explorer.steady.precompute [part ...]`."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdsc_explorer._support.paths import expanded
from pdsc_explorer._support.wording import in_ascii
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.steady.atlas import DATA, write_part
from pdsc_explorer.steady.bifurcations import bifurcation_diagram
from pdsc_explorer.steady.homogeneous import homogeneous_diagram, homogeneous_map
from pdsc_explorer.steady.orbits.pursuit import papers_pursuit
from pdsc_explorer.steady.phases import phase_diagram
from pdsc_explorer.steady.regime_maps import regime_map
from pdsc_explorer.steady.surveys import chi2_folds, walk_off_folds

RECIPES: dict[str, Callable[..., Any]] = {
    "homogeneous_drive": lambda **_: homogeneous_diagram(Cavity(), "drive", (0, 12)),
    "homogeneous_detuning": lambda **_: homogeneous_diagram(Cavity(drive=3), "detuning", (-8, 8)),
    "homogeneous_map": lambda **_: homogeneous_map(Cavity()),
    "bifurcations": lambda **how: bifurcation_diagram(Cavity(), range(1, 9), **how),
    "pursuit": lambda progress, **_: papers_pursuit(progress),
    "phases": lambda **how: phase_diagram(Cavity(), **how),
    "walk_off_drive": lambda **how: walk_off_folds(Cavity(), "drive", **how),
    "walk_off_detuning": lambda **how: walk_off_folds(Cavity(), "detuning", **how),
    "drive_chi2": lambda **how: chi2_folds(Cavity(), **how),
    "regimes": lambda **how: regime_map(
        Cavity(), np.arange(0.25, 11, 0.5), np.arange(-3, 6.1, 0.5), **how
    ),
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Write the chosen parts of the atlas, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(RECIPES)}")
    parser.add_argument("--workers", type=int, help="the number of processes; all cores by default")
    parser.add_argument("--folder", type=expanded, default=DATA, help="where to write")
    options = parser.parse_args(arguments)
    if unknown := set(options.parts) - set(RECIPES):
        parser.error(f"unknown part {min(unknown)!r}; choose from {', '.join(RECIPES)}")
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.parts or RECIPES:
        diagram = RECIPES[name](workers=options.workers, progress=True)
        if getattr(diagram, "stop_reason", "finished") != "finished":
            raise SystemExit(f"{name} was interrupted, and its file is unchanged")
        for failure in getattr(diagram, "failures", ()):
            print(in_ascii(f"{name} is incomplete at {failure}"))
        write_part(options.folder, name, diagram)
        print(f"wrote {name}", flush=True)


if __name__ == "__main__":
    main()
