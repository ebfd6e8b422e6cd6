"""Survey random cavities: do the default settings agree with a far more precise run, or warn?

python -m benchmarks.cavities [--count 200] [--first 0]
"""

import argparse
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

import pdsc_explorer as pdsc
from pdsc_explorer.dynamics.parallel import run_tasks
from pdsc_explorer.model.grid import is_noise, resample, wavenumbers

DURATION, INTERVAL = 20, 0.5
#: Steps × points, after which a precise run is cut short; thrice that before T = 2.
MOST_WORK = 4e7
MOST_POINTS = 4096  # a ring that needs more is halved, to keep the survey within an hour
METHODS = ("etdrk4", "split-step")
# A trajectory is predictable while a run with drive and start off by NUDGE stays within PARTED.
NUDGE, PARTED = 1e-3, 0.01
SEED_LEVEL = 0.01  # the peak of the starting noise
TRAJECTORY_LIMIT = 0.03  # the split-step's usual 3e-3, amplified tenfold as the nudge may be
STATISTICS_LIMIT, MOST_SAMPLES = 0.1, 30


@dataclass(frozen=True)
class Outcome:
    """How one method fared in one cavity."""

    verdict: str  #: "agrees", "warned" or "wrong"
    trajectory_error: float = np.nan
    statistics_error: float = np.nan
    predictable: float = np.nan  #: the share of the run that is
    duration: float = np.nan
    warning: str = ""


def case(number: int, draw: int = 0) -> tuple[pdsc.Cavity, pdsc.State]:
    """Return one of the survey's cavities, and noise or two pulses to start from.

    Each `draw` has other noise.
    """
    random = np.random.default_rng([1, number])

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sign() -> float:
        return float(random.choice([-1, 1]))

    walk_offs = [0, sign() * spread(1, 3000), random.uniform(-3000, 3000)]
    cavity = pdsc.Cavity(
        chi2=spread(1, 500),
        walk_off=random.choice(walk_offs, p=[0.2, 0.4, 0.4]),
        detuning=random.uniform(-8, 8),
        phase_mismatch=random.choice([0, random.uniform(-60, 60)]),
        round_trip=spread(15, 700),
        signal_dispersion=sign(),
        dispersion_ratio=sign() * spread(0.1, 3),
        loss_ratio=spread(1, 8),
        kerr_ratio=random.uniform(0, 3),
    )
    threshold = pdsc.steady.threshold(cavity, patterned=True)
    # A weak χ² may never beat the pump's Kerr shift; such a cavity is driven as if it could.
    if not np.isfinite(threshold):
        threshold = pdsc.steady.threshold(
            cavity.replace(detuning=0, signal_dispersion=1), patterned=True
        )
    cavity = cavity.replace(drive=threshold * spread(0.8, 10))
    while pdsc.model.choose_points(cavity) > MOST_POINTS:
        cavity = cavity.replace(round_trip=cavity.round_trip / 2)
    if number % 4 < 3:
        return cavity, pdsc.noise(cavity, number + 1000 * draw)
    # Without a seed, rounding would decide when an unstable ring between the pulses lights up.
    pulses = pdsc.crystal(cavity, "PN")
    seed = pdsc.noise(cavity, draw, points=pulses.points, amplitude=1e-6)
    return cavity, pdsc.State(signal=pulses.signal + seed.signal, pump=pulses.pump)


def fields_of(
    cavity: pdsc.Cavity, start: pdsc.State, duration: float, **options: Any
) -> tuple[Any, str]:
    """Return a run's fields, shaped (2, frames, points), and its warning or its error."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            run = pdsc.simulate(
                cavity, start, duration, frame_delay=0, frame_interval=INTERVAL, **options
            )
        except OverflowError as error:
            return None, str(error)
    return np.stack([run.signal, run.pump]), str(caught[0].message) if caught else ""


def distance(fields: Any, reference: Any) -> Any:
    """Return the larger of the two fields' relative L2 errors, for each frame."""
    sizes = np.linalg.norm(reference, axis=2)
    # Noise is a seed, not a result, so no field is measured against less than it.
    sizes = np.maximum(sizes, SEED_LEVEL * np.sqrt(reference.shape[2]))
    errors = np.linalg.norm(resample(fields, reference.shape[2]) - reference, axis=2)
    # Nor do the phases of that noise count, while it dies away.
    seed = reference[0, 0] * is_noise(reference[0, 0, ::2])
    errors[0] -= 2 * np.linalg.norm(seed) * np.exp(-INTERVAL * np.arange(reference.shape[1]))
    return (errors / sizes).max(axis=0)[1:]


def statistics(fields: Any) -> Any:
    """Return each field's power and the signal's rms bandwidth, averaged over the second half."""
    lines = np.abs(np.fft.fft(fields[:, fields.shape[1] // 2 :], norm="forward")) ** 2
    powers = lines.sum(axis=2) + SEED_LEVEL**2
    orders = wavenumbers(2 * np.pi, fields.shape[2])
    return np.array([*powers, np.sqrt(1 + lines[0] @ orders**2 / powers[0])]).mean(axis=1)


def references(cavity: pdsc.Cavity, start: pdsc.State) -> tuple[float, Any, Any]:
    """Return a duration, the precise run on a doubled grid, and which frames are predictable."""

    duration: float = DURATION

    def too_dear(simulation: pdsc.Simulation) -> bool:
        nonlocal duration
        duration, work = simulation.time, simulation.stepper.steps_taken * 2 * start.points
        return work > MOST_WORK * (1 if duration >= 2 else 3)

    doubled = start.resampled(2 * start.points)
    precise, _ = fields_of(cavity, doubled, DURATION, tolerance=1e-8, until=too_dear)
    # Both twins are computed alike, so that numerical error cannot pass for chaos.
    nudged = pdsc.State(signal=start.signal * (1 + NUDGE), pump=start.pump)
    twins = (cavity, start), (cavity.replace(drive=cavity.drive * (1 + NUDGE)), nudged)
    parting = distance(*(fields_of(*twin, duration)[0] for twin in twins))
    return duration, precise, np.maximum.accumulate(parting) < PARTED


def judge(number: int, method: str, duration: float, precise: Any, predictable: Any) -> Outcome:
    """Compare trajectories while they are predictable, and statistics if they part."""
    cavity, start = case(number)
    fields, warning = fields_of(cavity, start, duration, method=method)
    if warning:
        return Outcome("warned", warning=warning)
    errors = distance(fields, precise)
    trajectory, miss = errors[predictable].max(initial=0), 0.0
    if errors.max() > TRAJECTORY_LIMIT:
        # One stretch of chaos is only a sample, so more are drawn if it is not near enough.
        wanted, samples = statistics(precise), [statistics(fields)]
        while True:
            nearest = np.clip(wanted, np.min(samples, axis=0), np.max(samples, axis=0))
            miss = np.abs(nearest / wanted - 1).max()
            if miss < STATISTICS_LIMIT or len(samples) == MOST_SAMPLES:
                break
            nudged = cavity.replace(drive=cavity.drive * (1 + len(samples) * NUDGE / 10))
            _, other = case(number, len(samples))
            samples.append(statistics(fields_of(nudged, other, duration, method=method)[0]))
    verdict = "agrees" if trajectory < TRAJECTORY_LIMIT and miss < STATISTICS_LIMIT else "wrong"
    return Outcome(verdict, float(trajectory), float(miss), float(predictable.mean()), duration)


def survey_case(number: int) -> dict[str, Outcome]:
    """Return each method's outcome in one cavity."""
    reference = references(*case(number))
    return {method: judge(number, method, *reference) for method in METHODS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.count)
    results = {}
    for index, outcomes in run_tasks(survey_case, numbers):
        results[numbers[index]] = outcomes
        for name, outcome in outcomes.items():
            if outcome.verdict != "agrees":
                print(numbers[index], name, outcome, flush=True)
    for name in METHODS:
        outcomes = [each[name] for each in results.values()]
        errors = [each.trajectory_error for each in outcomes if each.verdict == "agrees"]
        whole = sum(each.predictable == 1 for each in outcomes)
        short = [sum(each.duration < time for each in outcomes) for time in (DURATION, 2)]
        print(f"cut short: {short[0]}, of which {short[1]} before T = 2")
        print(
            f"{name}: {dict(Counter(each.verdict for each in outcomes))}; {whole} predictable to "
            f"the end; errors: median {np.median(errors):.1e}, most {max(errors):.1e}"
        )


if __name__ == "__main__":
    main()
