"""Score the regime names against finely sampled runs, over the range of the explorer's sliders."""

import argparse
from collections import Counter

import pdsc_explorer as pdsc
from harness import fine_labels

DURATION = 120
CLAIMS = ("crystal", "breathing", "chaotic", "ordering")


def score(seed: int) -> Counter[tuple[str, str]]:
    """Count one run's looks: those that make each claim, and those where one regime is clear."""
    counts: Counter[tuple[str, str]] = Counter()
    for kind, samples in fine_labels.watch(*fine_labels.random_case(seed), DURATION):
        counts[kind, "named"] += 1
        counts[kind, "not borne out"] += not fine_labels.supports(samples, kind)
        if label := fine_labels.clear_label(samples):
            counts[label, "clear"] += 1
            counts[label, "left unnamed"] += kind in ("pulses", "disturbed")
            counts[label, "misnamed"] += kind not in (label, "pulses", "disturbed")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    # The rules were chosen on seeds below 150.
    seeds = range(1000, 1000 + parser.parse_args().runs)
    total: Counter[tuple[str, str]] = Counter()
    for _, counts in pdsc.dynamics.run_tasks(score, list(seeds)):
        if isinstance(counts, pdsc.dynamics.TaskFailure):
            raise RuntimeError(counts.reason)
        total.update(counts)
    columns = ("named", "not borne out", "clear", "left unnamed", "misnamed")
    print(f"| regime | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for kind in CLAIMS:
        print(f"| {kind} | {' | '.join(str(total[kind, column]) for column in columns)} |")


if __name__ == "__main__":
    main()
