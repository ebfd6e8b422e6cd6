"""Regimes judged from eight samples in each unit of T, to hold `RegimeTracker` against.

The tracker looks once in two units. These rules share only `find_solitons` with it.
"""

import numpy as np
from scipy.signal import find_peaks

import pdsc_explorer as pdsc
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS

PER_UNIT = 8


def random_case(seed):
    """Return a cavity within the explorer's sliders, and noise or a crystal to start from."""
    random = np.random.default_rng(seed)
    walk_off = 669 if random.random() < 0.5 else random.uniform(0, 1500)
    if seed % 3 == 0:
        drive, detuning = random.uniform(0, 11), random.uniform(-3, 6)
        cavity = pdsc.Cavity(drive=drive, detuning=detuning, walk_off=walk_off)
        return cavity, pdsc.noise(cavity, seed)
    count, detuning = int(random.integers(1, 6)), random.uniform(0.5, 5.5)
    drive = count * 1.35 * random.uniform(0.7, 1.5) + 0.2 * (detuning - 2)
    cavity = pdsc.Cavity(drive=drive, detuning=detuning, walk_off=walk_off)
    return cavity, pdsc.crystal(cavity, "".join(random.choice(list("PN"), count)))


def watch(cavity, start, duration):
    """Return the tracker's kind at each of its looks, with the fine samples up to there."""
    simulation = pdsc.dynamics.Simulation(cavity, start, LIVE_SETTINGS)
    tracker, samples, looks = pdsc.analysis.RegimeTracker(), [], []
    for index in range(duration * PER_UNIT + 1):
        simulation.run_until(index / PER_UNIT)
        found = pdsc.find_solitons(cavity, simulation.state)
        top = found.peaks.max() if found.count else np.abs(simulation.fields[0]).max()
        samples.append((found.count, top, found.spacing_error))
        if index % (2 * PER_UNIT) == 0:
            looks.append((index, tracker.observe(simulation.time, cavity, simulation.state).kind))
    samples = np.array(samples)
    return [(kind, samples[: index + 1]) for index, kind in looks]


def _last(samples, duration):
    return samples[-duration * PER_UNIT - 1 :].T


def _swells(tops, share):
    return len(find_peaks(tops, prominence=share * tops.max())[0])


def clear_label(samples):
    """Return the regime if the last T = 40 leave no doubt of it, and otherwise None."""
    if len(samples) <= 40 * PER_UNIT:
        return None
    counts, tops, gap_errors = _last(samples, 40)
    if all(np.count_nonzero(np.diff(part)) >= 10 for part in np.array_split(counts, 4)):
        return "chaotic"
    if np.ptp(counts) or not counts[0]:
        return None
    if np.ptp(tops) < 0.005 * tops.max() and gap_errors.max() < 0.003:
        return "crystal"
    return "breathing" if all(_swells(x, 0.05) >= 2 for x in np.array_split(tops, 4)) else None


def supports(samples, kind):
    """Tell whether the fine samples bear out a name. Those that claim no behaviour always pass."""
    counts, tops, gap_errors = _last(samples, 16)
    if kind == "crystal":
        return not np.ptp(counts) and np.ptp(tops) < 0.02 * tops.max() and gap_errors.max() < 0.006
    if kind == "breathing":
        return _swells(_last(samples, 30)[1], 0.01) >= 2
    if kind == "chaotic":
        changes = np.diff(_last(samples, 30)[0])
        comes_and_goes = np.count_nonzero(changes) >= 3 and changes.min() < 0 < changes.max()
        return comes_and_goes or (not counts[-1] and _swells(tops, 0.01) >= 1)
    if kind == "ordering":
        return counts[0] == counts[-1] > 1 and gap_errors[-1] < gap_errors[0]
    return True
