"""Time the search and what is built on it against another checkout, in one run.

    git worktree add ../before ce2e167
    python -m benchmarks.search_speed ../before

Each task is timed in CPU seconds on one thread, in one checkout and then at once in the other.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import pdsc_explorer as pdsc

#: Every value is illustrative, of a periodically poled lithium niobate ring with a Q of 10⁶.
NIOBATE = {
    **{"wavelength_nm": 1560, "fsr_ghz": 200, "group_index": 2.25},
    **{"signal_q": 1e6, "pump_q": 5e5, "chi2_per_sqrt_w_m": 500, "walk_off_ps_per_mm": 0.4},
    **{"signal_kerr_per_w_m": 0.6, "pump_kerr_per_w_m": 2},
    **{"signal_beta2_fs2_per_mm": -60, "pump_beta2_fs2_per_mm": 300},
    **{"power_mw": 5, "detuning_mhz": 200},
}


def perform(name: str, *arguments: Any) -> None:
    """Do one task, through names that every release has."""
    if name == "suitable_drive":
        with suppress(pdsc.steady.ConvergenceError):
            pdsc.steady.suitable_drive(pdsc.Cavity(**arguments[0]), arguments[1])
    elif name == "coarse regions":
        pdsc.steady.phase_diagram(pdsc.Cavity(walk_off=800), coarse=True, workers=1)
    elif name == "niobate":
        pdsc.steady.verdict(pdsc.Device.from_quoted(**NIOBATE), workers=1)
    else:
        pdsc.steady.verdict(getattr(pdsc.model, name), workers=1)


def serve() -> None:
    """Time each task that arrives as a line of JSON."""
    warnings.simplefilter("ignore")
    pdsc.dynamics.warm_up()
    perform("suitable_drive", {}, 2)
    for line in sys.stdin:
        began = time.process_time()
        perform(*json.loads(line))
        print(time.process_time() - began, flush=True)


def start(checkout: Path) -> "subprocess.Popen[str]":
    """Start a process that times tasks with a checkout's package."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, "--serve"]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True)


def seconds(process: Any, *task: Any) -> float:
    """Return how long a process takes over a task."""
    print(json.dumps(task), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    """Print a table of both times, and their ratio."""
    from benchmarks.searches import random_cavity  # the other checkout may not have what it imports

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--count", type=int, default=200, help="of random cavities")
    options = parser.parse_args()
    with start(options.checkout) as theirs, start(Path(__file__).parents[1]) as ours:
        print("| task | that checkout | this one | ratio |\n|---|---|---|---|")
        cases = (random_cavity(0, index) for index in range(options.count))
        tasks = (("suitable_drive", cavity.in_use(), count) for cavity, count in cases)
        times = np.array([(seconds(theirs, *task), seconds(ours, *task)) for task in tasks])
        rows = {
            "suitable_drive: median": np.median(times, axis=0),
            "suitable_drive: mean": times.mean(axis=0),
            "suitable_drive: worst ratio": times[(times[:, 1] / times[:, 0]).argmax()],
        }
        for name in ("coarse regions", "ALN_RING", "ILLUSTRATIVE_RING"):
            rows[name] = seconds(theirs, name), seconds(ours, name)
        for name, (before, now) in rows.items():
            print(f"| {name} | {before:.2f} | {now:.2f} | {now / before:.2f} |")
        print(f"| niobate | not timed | {seconds(ours, 'niobate'):.2f} | |")


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else main()
