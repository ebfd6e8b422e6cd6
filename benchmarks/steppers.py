"""Measure both steppers beside their rivals, print a table, and draw error against time."""

import argparse
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import pdsc_explorer as pdsc
from benchmarks import rivals
from pdsc_explorer.dynamics.run import DEFAULT_STEP, Settings
from pdsc_explorer.dynamics.simulation import warm_up
from pdsc_explorer.plots.theme import SERIES

ROOT = Path(__file__).parents[1]
CAVITY = pdsc.Cavity()
with np.load(ROOT / "tests" / "data" / "benchmark.npz") as problem:
    START, END, DURATION = problem["start"], problem["end"][0], float(problem["duration"])
Curve = list[tuple[float, float, float]]  # setting, seconds, error; from coarse to fine
Row = tuple[str, str]
OURS = "etdrk4, adaptive"
AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}


def best_time(work: Callable[[], Any], budget: float = 0.1, least: int = 2) -> tuple[float, Any]:
    """Return the least time of as many calls as fit in the budget, and a result."""
    times: list[float] = []
    while sum(times) < budget or (len(times) < least and sum(times) < 1):
        begin = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - begin)
    return min(times), result


def in_turns(*works: Callable[[], Any], rounds: int = 8) -> list[float]:
    """Return the least time of each, taking turns so that the machine's moods affect all alike."""
    times = [[best_time(work, 0.05, least=1)[0] for work in works] for _ in range(rounds)]
    return np.min(times, axis=0).tolist()


def ours(method: str, kind: str, setting: float) -> Any:
    start, options = pdsc.State(signal=START[0], pump=START[1]), {kind: setting}
    return pdsc.simulate(
        CAVITY, start, DURATION, method=method, frame_delay=0, **options
    ).final.signal


def contestants() -> dict[str, tuple[Callable[[float], Any], float, float, float]]:
    """Return each solver, its first setting, the ratio to the next, and the error to stop at."""
    problem, finer_step, tighter = (CAVITY, START, DURATION), 2**0.25, 10**0.25
    return {
        OURS: (partial(ours, "etdrk4", "tolerance"), 1e-3, tighter, 1e-6),
        "etdrk4, fixed": (partial(ours, "etdrk4", "step"), 0.04, 2**0.5, 2e-6),
        "split-step": (partial(ours, "split-step", "step"), 0.05, finer_step, 2e-5),
        "textbook Strang": (partial(rivals.strang, *problem), 0.002, finer_step, 1e-3),
        "JAX ETDRK4": (partial(rivals.jax_etdrk4, *problem), 0.0125, finer_step, 3e-5),
        **{
            f"rkstiff {method}": (partial(rivals.rkstiff, method, *problem), *ladder, 3e-5)
            for methods, ladder in [
                (("ETD35", "ETD34", "IF34", "IF45DP"), (1e-2, tighter)),
                (("ETD5", "ETD4", "IF4"), (0.0125, finer_step)),
            ]
            for method in methods
        },
    }


def curve(name: str) -> Curve:
    """Refine until the error is small enough, or a run takes too long to matter."""
    solve, first, ratio, enough = contestants()[name]
    points = []
    for setting in first / ratio ** np.arange(40):
        seconds, signal = best_time(partial(solve, setting))
        error = float(np.linalg.norm(signal - END) / np.linalg.norm(END))
        points.append((setting, seconds, error))
        if error < enough or seconds > 2:
            break
    return points


def time_to(points: Curve, error: float, *, strict: bool = False) -> tuple[float, float]:
    """Return the seconds and setting of the fastest run within an error.

    With `strict`, every finer setting must be within it too, so that luck does not count.
    """
    within = [
        (seconds, setting)
        for index, (setting, seconds, own) in enumerate(points)
        if own <= error and not (strict and any(later[2] > error for later in points[index:]))
    ]
    return min(within, default=(np.inf, np.nan))


def step_costs(method: str, points: int) -> tuple[float, float]:
    """Return the seconds of one step, and of its transforms alone, timed in turns."""
    step = DEFAULT_STEP if method == "split-step" else 0.002
    start, settings = pdsc.crystal(CAVITY, "PN", points=points), Settings(method=method, step=step)
    stepper, steps = pdsc.Simulation(CAVITY, start, settings).stepper, 200
    # The transforms run on a twin, since repeating them alone would spoil the fields.
    twin: Any = pdsc.Simulation(
        CAVITY, pdsc.noise(CAVITY, points=points, amplitude=0), settings
    ).stepper
    order = [0, 2, 0, 3, 0, 4, 0, 1] if method == "etdrk4" else [0, 2, 3, 1]
    plans = [twin.transforms.plans[index].execute for index in order] * steps
    whole, transforms = in_turns(
        lambda: stepper.advance(CAVITY, CAVITY, 0.41, steps * step),
        lambda: [plan() for plan in plans],
    )
    return whole / steps, transforms / steps


def race(curves: dict[str, Curve], error: float, own: str, rival: str) -> Row:
    """Time two solvers again, each at its fastest setting that meets an error."""
    settings = time_to(curves[own], error, strict=True)[1], time_to(curves[rival], error)[1]
    solvers = [contestants()[name][0] for name in (own, rival)]
    seconds = in_turns(*map(partial, solvers, settings))
    details = (f"{1e3 * t:.3g} ms at {x:.2g}" for t, x in zip(seconds, settings, strict=True))
    return (
        f"time to error {error:.0e}: {own} against {rival}",
        f"{seconds[1] / seconds[0]:.1f} × faster ({'; '.join(details)})",
    )


def race_with_avx2(rival: str) -> Row:
    """Run the main race in a process whose kernels use nothing beyond AVX2."""
    command = [sys.executable, "-m", "benchmarks.steppers", "--against", rival]
    output = subprocess.check_output(command, env=os.environ | AVX2, cwd=ROOT, text=True)
    return "the same, with numba held to AVX2", output.strip()


def accuracy_rows(curves: dict[str, Curve]) -> Iterator[Row]:
    fastest = min(
        (name for name in curves if "rkstiff" in name), key=lambda n: time_to(curves[n], 1e-4)
    )
    yield race(curves, 1e-4, OURS, fastest)
    if platform.machine().lower() in ("x86_64", "amd64"):
        yield race_with_avx2(fastest)
    yield race(curves, 1e-4, OURS, "JAX ETDRK4")
    yield race(curves, 1e-2, "split-step", "textbook Strang")


def step_rows() -> Iterator[Row]:
    costs = {points: step_costs("etdrk4", points) for points in (512, 4096, 8192)}
    for points in (512, 4096):
        whole, transforms = costs[points]
        yield (
            f"etdrk4 step over its transforms, {points} points",
            f"{whole / transforms:.2f} ({1e6 * whole:.1f} µs; {1e6 * transforms:.1f} µs)",
        )
    step_growth, transform_growth = np.divide(costs[8192], costs[512])
    yield (
        "growth from 512 to 8192 points: step; transforms",
        f"{step_growth:.1f} ×; {transform_growth:.1f} ×",
    )
    plain_seconds, plain = best_time(
        partial(rivals.numpy_split_step(CAVITY, START, DEFAULT_STEP), 4000)
    )
    np.testing.assert_allclose(plain, ours("split-step", "step", DEFAULT_STEP), atol=1e-9)
    fused = step_costs("split-step", 512)[0]
    yield (
        "split-step against the same step in NumPy",
        f"{plain_seconds / 4000 / fused:.1f} × faster ({1e6 * fused:.1f} µs a step)",
    )


def run_rows() -> Iterator[Row]:
    pair = pdsc.crystal(CAVITY, "PN")

    def run(cavity: pdsc.Cavity = CAVITY, **options: Any) -> Callable[[], Any]:
        return partial(pdsc.simulate, cavity, pair, 100, **options)

    seconds = best_time(run(method="split-step", noise_floor=1e-8), 1)[0]
    yield "split-step as the dashboard sets it, 512 points", f"{100 / seconds:.0f} T a second"
    schedule = {
        "detuning": pdsc.ramp(2, 2.2, duration=100),
        "drive": pdsc.ramp(2.5, 2.7, duration=100),
    }
    level, moving = in_turns(run(step=0.02), run(step=0.02, schedule=schedule))
    yield "etdrk4 with P and δ on schedules, over without", f"{moving / level:.2f}"
    effects = [{}, {"signal_shifts": {3: -0.1}}, {"signal_heating": 0.1}, {"raman_fraction": 0.05}]
    for method in "etdrk4", "split-step":
        plain, *others = in_turns(*(run(CAVITY.replace(**on), method=method) for on in effects))
        ratios = "; ".join(f"{each / plain:.2f}" for each in others)
        yield f"{method} with shifts; heating; Raman scattering, over without", ratios
    times = [
        best_time(partial(pdsc.simulate, CAVITY, pdsc.noise(CAVITY, seed), 5000), 0, 1)[0]
        for seed in range(5)
    ]
    yield (
        "Fig. 1: P = 2.5, T = 5000, defaults, seeds 0 to 4",
        f"median {np.median(times):.1f} s ({min(times):.1f} to {max(times):.1f})",
    )


def draw(curves: dict[str, Curve], path: Path) -> None:
    figure, axes = plt.subplots(figsize=(8.5, 4.4), layout="constrained")
    for index, (name, points) in enumerate(curves.items()):
        _, seconds, errors = np.array(points).T
        style = (
            {"color": SERIES[index], "marker": "o"}
            if index < 5
            else {"color": "0.55", "marker": "sD^vx+*"[index - 5], "linewidth": 0.7}
        )
        axes.loglog(seconds, errors, label=name, markersize=4, **style)
    axes.set(xlabel="seconds", ylabel="relative L2 error of A at T = 20", ylim=(3e-7, 3))
    axes.grid(color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--picture", type=Path, default=ROOT / "docs" / "images" / "error-against-time.png"
    )
    parser.add_argument("--against", choices=contestants(), help="only race this rival to 1e-4")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # coarse settings are meant to be under-resolved
    warm_up()
    if rival := arguments.against:
        print(race({name: curve(name) for name in (OURS, rival)}, 1e-4, OURS, rival)[1])
        return
    for solve in rivals.strang, rivals.jax_etdrk4:
        solve(CAVITY, START, 0.01, 0.01)
    curves = {name: curve(name) for name in contestants()}
    draw(curves, arguments.picture)
    print("| measure | result |\n|---|---|")
    for row in chain(accuracy_rows(curves), step_rows(), run_rows()):
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
