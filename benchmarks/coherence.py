"""Time the diffusion against `stability`, noisy runs against quiet, and an orbit against a run.

Run `python -m benchmarks.coherence`. It uses one core and prints a Markdown table.
"""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import pdsc_explorer as pdsc
from benchmarks.steady import header, row, timed

FLOORS = 0, 1e-8, 3.5e-5
CRYSTALS = [("P", 1.3), ("PN", 2.8), ("PPNN", 5.2), ("PPPPP", 6.5)]


def main() -> None:
    """Print the table."""
    header("task", "seconds", "over")
    for pattern, drive in CRYSTALS:
        steady = pdsc.steady_state(pdsc.Cavity(drive=drive), pattern)
        baseline = timed(partial(pdsc.stability, steady), 5)[1]
        seconds = timed(partial(pdsc.steady.timing_noise, steady, 3.5e-5), 5)[1]
        row(f"diffusion of {pattern}", f"{seconds:.3f}", f"{seconds / baseline:.2f} of stability")

    for method in "split-step", "etdrk4":
        run = partial(pdsc.simulate, steady.cavity, steady, 100, method=method)
        turns = [[timed(partial(run, noise_floor=x))[1] for x in FLOORS] for _ in range(9)]
        quiet, *noisy = np.min(turns, axis=0)
        for floor, seconds in zip(FLOORS[1:], noisy, strict=True):
            row(f"{method}, floor {floor:g}", f"{seconds:.2f}", f"{seconds / quiet:.2f} of none")

    cavity = pdsc.Cavity(drive=2.4)
    start = pdsc.simulate(cavity, pdsc.crystal(cavity, "PN"), 1000, noise_floor=1e-8).final
    orbit, seconds = timed(partial(pdsc.steady.periodic_orbit, cavity, start), 3)
    period = timed(partial(pdsc.simulate, cavity, start, 20 * orbit.period), 3)[1] / 20
    row("the orbit at P = 2.4", f"{seconds:.2f}", f"{seconds / period:.1f} periods of simulate")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
