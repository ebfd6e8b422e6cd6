"""Time `import pdsc_explorer` and a `Cavity()` against `import numpy`, in fresh interpreters."""

import subprocess
import sys

REPEATS = 9
CASES = {
    "NumPy": "import numpy",
    "a Cavity": "import pdsc_explorer as pdsc; pdsc.Cavity()",
    "the whole top level": "from pdsc_explorer import *",
}


def seconds(code: str) -> float:
    script = f"from time import perf_counter as now; t = now(); {code}; print(now() - t)"
    return float(subprocess.check_output([sys.executable, "-c", script]))


def main() -> None:
    rounds = [[seconds(code) for code in CASES.values()] for _ in range(REPEATS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print("| loading | ms | against NumPy |\n|---|---|---|")
    for name, each in zip(CASES, best, strict=True):
        print(f"| {name} | {1000 * each:.0f} | {each / best[0]:.2f} |")


if __name__ == "__main__":
    main()
