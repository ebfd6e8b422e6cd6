"""Whether the matching is ever sure and wrong, on traces of runs and of other kinds of comb.

python -m benchmarks.matching [--seeds 100] [--first 3000]  the table in docs/validation.md

Each case is a field, and the pattern that is true of it, or None if it has none.
"""

import argparse
from collections import Counter

import numpy as np
from scipy.special import jv

import pdsc_explorer as pdsc
from benchmarks.spectra import COMBS, DRIVES, RING, outcome, random_bench, solved, trace

Case = tuple[pdsc.State, str | None]
MODES = np.fft.fftfreq(512, 1 / 512)
OUTCOMES = "first", "tied", "no fit", "doubted", "wrong"


def of_lines(amplitudes: np.ndarray, pump: np.ndarray | None = None) -> pdsc.State:
    """Return a state with these lines."""
    pump = 0 * amplitudes if pump is None else pump
    return pdsc.State(
        signal=np.fft.ifft(amplitudes, norm="forward"), pump=np.fft.ifft(pump, norm="forward")
    )


def swept(cavity: pdsc.Cavity, start: pdsc.State, duration: float, averaged: float) -> Case:
    """Return a run's mean spectrum over its last stretch, as an analyser averages it."""
    run = pdsc.simulate(cavity, start, duration, frame_interval=0.5)
    last = run.times >= duration - averaged
    powers = (
        np.mean(np.abs(np.fft.fft(field[last], norm="forward")) ** 2, axis=0)
        for field in (run.signal, run.pump)
    )
    patterns = [pdsc.find_solitons(cavity, run.state(i)).pattern for i in np.flatnonzero(last)]
    kinds = {pdsc.analysis.canonical_pattern(each) if each else None for each in patterns}
    return of_lines(*map(np.sqrt, powers)), kinds.pop() if len(kinds) == 1 else None


def displaced(rng: np.random.Generator, low: float, high: float, **changes: object) -> Case:
    """Run a crystal whose worst gap starts a share from `low` to `high` off the mean."""
    pattern = rng.choice(COMBS[1:])
    cavity, state = pdsc.Cavity(drive=DRIVES[len(pattern)], **changes), solved(pattern)
    moves = rng.normal(size=len(pattern))
    moves *= rng.uniform(low, high) / np.abs(moves - np.roll(moves, 1)).max() / len(pattern)
    times = np.arange(state.points) / state.points
    places = pdsc.find_solitons(cavity, state).positions / cavity.round_trip + 0.5
    warped = times - np.interp(times, places + moves, moves, period=1)
    waves = np.exp(2j * np.pi * np.outer(warped, np.fft.fftfreq(state.points, 1 / state.points)))
    signal, pump = (waves @ np.fft.fft(x, norm="forward") for x in (state.signal, state.pump))
    return swept(cavity, pdsc.State(signal=signal, pump=pump), 15, 1)


def with_crossing(rng: np.random.Generator) -> Case:
    """Run a crystal in a ring with one or two shifted modes."""
    lines = rng.integers(-40, 41, rng.integers(1, 3))
    return displaced(rng, 0, 0.005, signal_shifts={int(k): rng.normal(0, 4) for k in lines})


def from_noise(rng: np.random.Generator) -> Case:
    """Run from noise, and stop when the pulses may be chaotic, ordering or a crystal."""
    cavity = pdsc.Cavity(drive=rng.uniform(2, 8))
    start = pdsc.noise(cavity, seed=int(rng.integers(2**31)))
    return swept(cavity, start, rng.uniform(40, 300), 20)


def large(rng: np.random.Generator) -> Case:
    """Return 9 to 24 narrow solitons: in phase, alternating, or of random phases."""
    count = int(rng.integers(9, 25))
    choices = ["P" * count, "PN" * (count // 2 + 1), "".join(rng.choice(["P", "N"], count))]
    pattern = pdsc.analysis.canonical_pattern(rng.choice(choices))
    signs = [1 if letter == "P" else -1 for letter in pattern]
    weights = np.fft.fft(signs)[MODES.astype(int) % len(signs)]
    return of_lines(0.03 * weights / np.cosh(MODES / rng.uniform(20, 30))), pattern


def foreign(rng: np.random.Generator) -> Case:
    """Return a comb that this model does not make."""
    soliton = 0.05 / np.cosh(MODES / rng.uniform(10, 30))
    laser = (MODES == 0) * 10 ** rng.uniform(-0.5, 1)
    sites, kind = int(rng.integers(6, 40)), rng.integers(6)
    if kind == 0:  # a Kerr crystal with vacancies
        places = rng.choice(sites, sites - rng.integers(1, 4), replace=False) / sites
    elif kind == 1:  # one with a wider gap
        places = np.arange(sites) / (sites + rng.uniform(0.2, 0.8))
    elif kind == 2:  # Kerr solitons wherever they were born
        places = rng.random(rng.integers(2, 9))
    if kind <= 2:
        return of_lines(soliton * np.exp(2j * np.pi * np.outer(MODES, places)).sum(1) + laser), None
    if kind == 3:  # Turing rolls
        period = rng.integers(5, 20)
        fall = rng.uniform(1.5, 3) * np.abs(MODES) / period
        return of_lines(0.5 * (MODES % period == 0) * np.exp(-fall) + laser), None
    if kind == 4:  # an electro-optic comb
        return of_lines(0.3 * jv(MODES, rng.uniform(5, 40))), None
    # A dark pulse, whose edges give the lines of a rectangle.
    return of_lines(soliton * 5 * np.sinc(MODES * rng.uniform(0.05, 0.4)) + laser), None


def cropped(rng: np.random.Generator) -> dict[str, object]:
    """Return a span of 40 to 150 nm, which may miss the carrier."""
    centre, width = 1550 + rng.uniform(-40, 40), rng.uniform(40, 150)
    return {"span_nm": (centre - width / 2, centre + width / 2), "scatter_db": rng.uniform(0.3, 1)}


def noisy(rng: np.random.Generator) -> dict[str, object]:
    """Return scattered lines over a high floor."""
    return {"scatter_db": rng.uniform(1, 2), "floor_dbm": rng.uniform(-50, -35), "loss_db": 10}


#: The field, and what differs from `random_bench`.
FAMILIES = {
    "gaps up to 0.5% off": (lambda rng: displaced(rng, 0, 0.005), None),
    "gaps 0.5 to 2% off": (lambda rng: displaced(rng, 0.005, 0.02), None),
    "gaps 2 to 30% off": (lambda rng: displaced(rng, 0.02, 0.3), None),
    "up to 2% off, noisy": (lambda rng: displaced(rng, 0, 0.02), noisy),
    "up to 2% off, cropped": (lambda rng: displaced(rng, 0, 0.02), cropped),
    "up to 30% off, cropped": (lambda rng: displaced(rng, 0, 0.3), cropped),
    "with crossings": (with_crossing, None),
    "from noise": (from_noise, None),
    "9 to 26 solitons": (large, None),
    "not of this model": (foreign, None),
    "not of this model, cropped": (foreign, cropped),
}


def trial(family: str, seed: int) -> tuple[str, str]:
    """Return the outcome of one case, and what was true and what was said."""
    rng = np.random.default_rng([list(FAMILIES).index(family), seed])
    field, settings = FAMILIES[family]
    state, pattern = field(rng)
    bench = random_bench(
        rng, resolution_nm=0.4, step_nm=0.16, **(settings(rng) if settings else {})
    )
    match = pdsc.analysis.match_patterns(trace(state, bench, rng), RING, limit=999)
    found = outcome(match, pattern)
    names_rolls = pattern is None and "could also be Turing rolls" in match.message
    if found == "wrong" and (names_rolls or match.message.startswith("One smooth envelope")):
        found = "doubted"
    return found, f"{pattern}: {match.message}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="cases of each family")
    parser.add_argument("--first", type=int, default=3000, help="the first seed")
    arguments = parser.parse_args()
    print("| traces |", " | ".join(OUTCOMES), "|\n" + "|---" * (len(OUTCOMES) + 1) + "|")
    errors = []
    for name in FAMILIES:
        seeds = range(arguments.first, arguments.first + arguments.seeds)
        results = {seed: trial(name, seed) for seed in seeds}
        tally = Counter(found for found, _ in results.values())
        errors += [f"{name}, {n}: {said}" for n, (x, said) in results.items() if x == "wrong"]
        print(f"| {name} |", " | ".join(str(tally[each]) for each in OUTCOMES), "|", flush=True)
    print(*errors, sep="\n")
