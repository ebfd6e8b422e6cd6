"""Measure both steppers beside their rivals, print a table, and draw error against time."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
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


def best_time(work: Callable[[], Any], budget: float = 0.4) -> tuple[float, Any]:
    """Return the least time of as many calls as fit in the budget, and a result."""
    times: list[float] = []
    while sum(times) < budget or (len(times) < 3 and sum(times) < 2):
        begin = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - begin)
    return min(times), result


def ours(method: str, kind: str, setting: float) -> Any:
    start, options = pdsc.State(signal=START[0], pump=START[1]), {kind: setting}
    return pdsc.simulate(
        CAVITY, start, DURATION, method=method, frame_delay=0, **options
    ).final.signal


def curve(solve: Callable[[float], Any], settings: Iterable[float], enough: float) -> Curve:
    """Refine until the error is small enough, or a run takes too long to matter."""
    points = []
    for setting in settings:
        seconds, signal = best_time(partial(solve, setting))
        error = float(np.linalg.norm(signal - END) / np.linalg.norm(END))
        points.append((setting, seconds, error))
        if error < enough or seconds > 2.5:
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


def accuracy_curves() -> dict[str, Curve]:
    def ladder(first: float, ratio: float) -> Any:
        return first / ratio ** np.arange(40)

    textbook = partial(rivals.strang, CAVITY, START, DURATION)
    curves = {
        "etdrk4, adaptive": curve(
            partial(ours, "etdrk4", "tolerance"), ladder(1e-3, 10**0.25), 1e-6
        ),
        "etdrk4, fixed": curve(partial(ours, "etdrk4", "step"), ladder(0.04, 2**0.5), 2e-6),
        "split-step": curve(partial(ours, "split-step", "step"), ladder(0.05, 2**0.25), 2e-5),
        "textbook Strang": curve(textbook, ladder(0.002, 2**0.25), 1e-3),
    }
    for method in ("ETD35", "ETD34", "IF34", "IF45DP", "ETD5", "ETD4", "IF4"):
        settings = (
            ladder(0.0125, 2**0.25)
            if len(method) < 5 and method != "IF34"
            else ladder(1e-2, 10**0.25)
        )
        solve = partial(rivals.rkstiff, method, CAVITY, START, DURATION)
        curves[f"rkstiff {method}"] = curve(solve, settings, 3e-5)
    return curves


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
    costs = [
        (
            best_time(lambda: stepper.advance(CAVITY, CAVITY, 0.41, steps * step), 0.05)[0],
            best_time(lambda: [plan() for plan in plans], 0.05)[0],
        )
        for _ in range(8)
    ]
    whole, transforms = np.min(costs, axis=0) / steps
    return whole, transforms


def accuracy_rows(curves: dict[str, Curve]) -> list[tuple[str, ...]]:
    rows = []
    fastest = min(
        (name for name in curves if "rkstiff" in name), key=lambda n: time_to(curves[n], 1e-4)
    )
    for error, own, rival, target in (
        (1e-4, "etdrk4, adaptive", fastest, 10),
        (1e-2, "split-step", "textbook Strang", 20),
    ):
        seconds, setting = time_to(curves[own], error, strict=True)
        rival_seconds, rival_setting = time_to(curves[rival], error)
        detail = f"{1e3 * seconds:.1f} ms at {setting:.2g}; "
        detail += f"{1e3 * rival_seconds:.0f} ms at {rival_setting:.2g}"
        rows.append(
            (
                f"time to error {error:.0e}: {own} against {rival}",
                f"{rival_seconds / seconds:.1f} × faster ({detail})",
                f"{target} ×",
            )
        )
    return rows


def cost_rows() -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    costs = {points: step_costs("etdrk4", points) for points in (512, 4096, 8192)}
    for points in (512, 4096):
        whole, transforms = costs[points]
        rows.append(
            (
                f"etdrk4 step over its transforms, {points} points",
                f"{whole / transforms:.2f} ({1e6 * whole:.1f} µs; {1e6 * transforms:.1f} µs)",
                "at most 1.5",
            )
        )
    step_growth, transform_growth = np.divide(costs[8192], costs[512])
    rows.append(
        (
            "growth from 512 to 8192 points: step; transforms",
            f"{step_growth:.1f} ×; {transform_growth:.1f} ×",
            "no faster",
        )
    )

    plain_seconds, plain = best_time(
        partial(rivals.numpy_split_step(CAVITY, START, DEFAULT_STEP), 4000)
    )
    np.testing.assert_allclose(plain, ours("split-step", "step", DEFAULT_STEP), atol=1e-9)
    fused = step_costs("split-step", 512)[0]
    rows.append(
        (
            "split-step against the same step in NumPy",
            f"{plain_seconds / 4000 / fused:.1f} × faster ({1e6 * fused:.1f} µs a step)",
            "4 ×",
        )
    )
    pair = pdsc.crystal(CAVITY, "PN")
    seconds = best_time(
        lambda: pdsc.simulate(CAVITY, pair, 300, method="split-step", noise_floor=1e-8)
    )[0]
    rows.append(
        (
            "split-step as the dashboard sets it, 512 points",
            f"{300 / seconds:.0f} T a second",
            "300",
        )
    )

    schedule = {
        "detuning": pdsc.ramp(2, 2.5, duration=300),
        "drive": pdsc.ramp(2.5, 3, duration=300),
    }
    level, moving = (
        best_time(partial(pdsc.simulate, CAVITY, pair, 300, step=0.02, schedule=s))[0]
        for s in (None, schedule)
    )
    rows.append(
        ("etdrk4 with P and δ on schedules, over without", f"{moving / level:.2f}", "near 1")
    )
    times = [
        best_time(partial(pdsc.simulate, CAVITY, pdsc.noise(CAVITY, seed), 5000), 0)[0]
        for seed in range(5)
    ]
    rows.append(
        (
            "Fig. 1: P = 2.5, T = 5000, defaults, seeds 0 to 4",
            f"median {np.median(times):.1f} s ({min(times):.1f} to {max(times):.1f})",
            "about 5 s",
        )
    )
    return rows


def draw(curves: dict[str, Curve], path: Path) -> None:
    figure, axes = plt.subplots(figsize=(8.5, 4.4), layout="constrained")
    for index, (name, points) in enumerate(curves.items()):
        _, seconds, errors = np.array(points).T
        style = (
            {"color": SERIES[index], "marker": "o"}
            if index < 4
            else {"color": "0.55", "marker": "sD^vx+*"[index - 4], "linewidth": 0.7}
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
    picture = parser.parse_args().picture
    warnings.simplefilter("ignore")  # coarse settings are meant to be under-resolved
    warm_up()
    rivals.strang(CAVITY, START, 0.01, 0.01)
    curves = accuracy_curves()
    draw(curves, picture)
    print("| measure | result | target |\n|---|---|---|")
    for row in accuracy_rows(curves) + cost_rows():
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
