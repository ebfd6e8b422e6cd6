"""Synthetic analyser traces of solved crystals: the shipped samples, and how often they match.

python -m benchmarks.spectra             the table in docs/validation.md
python -m benchmarks.spectra --samples   writes pdsc_explorer/files/samples

The traces share no code with the matching or with `analyser_spectrum`: the lines come from a
steady state's FFT, and pass through a flat-topped filter with skirts.
"""

import argparse
import dataclasses
import functools
import time
from collections import Counter
from pathlib import Path

import numpy as np

import pdsc_explorer as pdsc

C = 299_792_458e9  # nm/s
RING = pdsc.model.ALN_RING
DRIVES = {1: 1.3, 2: 2.5, 3: 4.0, 4: 5.2, 5: 6.5, 6: 7.5, 7: 8.8}
COMBS = [group.patterns[0] for n in range(1, 7) for group in pdsc.analysis.catalogue(n)]
SAMPLES = Path(__file__).parents[1] / "pdsc_explorer" / "files" / "samples"


@dataclasses.dataclass(frozen=True)
class Bench:
    """What lies between the ring and the saved trace."""

    loss_db: float = 7.0
    tilt_db_per_nm: float = 0.0
    offset_nm: float = 0.0
    fsr_ratio: float = 1.0
    scatter_db: float = 0.3  #: rms, of each line's power
    floor_dbm: float = -70.0
    notch_nm: float = 0.0  #: the full width of a 35 dB notch on the carrier
    resolution_nm: float = 0.2
    step_nm: float = 0.08
    span_nm: tuple[float, float] = (1380.0, 1740.0)


def random_bench(rng: np.random.Generator, **fixed: object) -> Bench:
    """Draw a laboratory; every second one filters the centre out."""
    drawn = Bench(
        loss_db=rng.uniform(0, 20),
        tilt_db_per_nm=rng.uniform(-0.03, 0.03),
        offset_nm=rng.uniform(-0.5, 0.5),
        fsr_ratio=rng.uniform(0.98, 1.02),
        scatter_db=0.5,
        floor_dbm=rng.uniform(-75, -60),
        notch_nm=rng.choice([0, rng.uniform(2, 25)]),
    )
    return dataclasses.replace(drawn, **fixed)


@functools.cache
def solved(pattern: str) -> pdsc.State:
    """Return a pattern's steady state in the paper's cavity."""
    return pdsc.steady_state(pdsc.Cavity(drive=DRIVES[len(pattern)]), pattern).state


def milliwatts(
    state: pdsc.State, bench: Bench, rng: np.random.Generator, field: str = "signal"
) -> tuple[np.ndarray, np.ndarray]:
    """Return the wavelengths in nm and the readings, which noise may take below zero."""
    scales, harmonic = RING.scales(), 1 + (field == "pump")
    modes = np.arange(-150, 151)
    lines = 1e3 * scales.output_watts(
        np.abs(np.fft.fft(getattr(state, field))[modes] / state.points) ** 2, field
    )
    if field == "pump":
        lines[modes == 0] = 200  # the laser, as it may be after the ring
    carrier = C / (harmonic * RING.carrier_frequency)
    centres = C / (C / carrier - modes * scales.fsr * bench.fsr_ratio)
    gains = bench.tilt_db_per_nm * (centres - carrier) - bench.loss_db
    gains += rng.normal(0, bench.scatter_db, len(modes))
    if width := bench.notch_nm / harmonic**2:  # as many lines in either band
        gains -= 35 / (1 + (2 * (centres - carrier) / width) ** 12)
    low, high = bench.span_nm if field == "signal" else (735, 815)
    wavelengths = np.linspace(low, high, round((high - low) / bench.step_nm) + 1)
    away = (2 * (wavelengths[:, None] - centres - bench.offset_nm) / bench.resolution_nm) ** 2
    passed = np.exp2(-np.minimum(away * away, 200)) + 1e-3 / (1 + away * away)
    noise = 10 ** (bench.floor_dbm / 10) * rng.normal(1, 0.7, len(wavelengths))
    return wavelengths, passed @ (lines * 10 ** (gains / 10)) + noise


def in_dbm(readings: np.ndarray) -> np.ndarray:
    """Return readings as analysers save them, with −210 dBm for those below zero."""
    return 10 * np.log10(np.maximum(readings, 1e-21))


def trace(
    state: pdsc.State, bench: Bench, rng: np.random.Generator, field: str = "signal"
) -> pdsc.analysis.Spectrum:
    """Return a synthetic trace."""
    wavelengths, readings = milliwatts(state, bench, rng, field)
    return pdsc.analysis.Spectrum(wavelengths_nm=wavelengths, levels_dbm=in_dbm(readings))


def samples() -> dict[str, str]:
    """Return the text of each shipped file."""

    def measured(pattern: str, bench: Bench) -> tuple[np.ndarray, np.ndarray]:
        return milliwatts(solved(pattern), bench, np.random.default_rng(0))

    def rows(pattern: str, bench: Bench) -> list[str]:
        wavelengths, readings = measured(pattern, bench)
        return [f"{x:.4f},{y:8.3f}" for x, y in zip(wavelengths, in_dbm(readings), strict=True)]

    def settings(bench: Bench, count: int) -> list[str]:
        low, high = bench.span_nm
        values = {"CTRWL": (low + high) / 2, "SPAN": high - low, "START WL": low, "STOP WL": high}
        values |= {"WLFREQ": 0, "REFL": 0, "LSCL": 10, "RESLN": bench.resolution_nm, "AVG": 1}
        values |= {"SMPL": count, "LSUNT": 0}
        return [f'"{name}",{value:g}' for name, value in values.items()] + ['"HIGH 1"', '"MEAS"']

    wide = Bench(resolution_nm=0.5, step_nm=0.1, span_nm=(1400, 1700), offset_nm=0.06)
    above = settings(wide, 3001)
    yokogawa = ["70BCSV", "// SYNTHETIC, NOT MEASURED: PPPNN AT P = 6.5 //", str(len(above))]
    yokogawa += [*above, "", "[TRACE DATA]", *rows("PPPNN", wide)]

    short = Bench(resolution_nm=0.5, step_nm=0.2, span_nm=(1450, 1650), notch_nm=10, loss_db=12)
    ando = ["LATXT", "SYNTHETIC, NOT MEASURED: PPN AT P = 4, CENTRE FILTERED", "00"]
    ando += [*rows("PPN", short), *settings(short, 1001)]

    tilted = dataclasses.replace(short, notch_nm=0, tilt_db_per_nm=0.02, fsr_ratio=1.01)
    columns = ["# Synthetic, not measured: PPNN at P = 5.2", "frequency (THz),power (mW)"]
    pairs = zip(*measured("PPNN", tilted), strict=True)
    columns += [f"{C / x / 1e12:.5f},{y:.3e}" for x, y in pairs]
    files = {"yokogawa.csv": yokogawa, "ando.txt": ando, "columns.csv": columns}
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


CONDITIONS = {
    "0.5 dB": {},
    "1 dB": {"scatter_db": 1.0},
    "2 dB": {"scatter_db": 2.0},
    "0.5 dB, span 1500–1600 nm": {"span_nm": (1500, 1600)},
    "0.5 dB, floor −35 dBm after 10 dB of loss": {"floor_dbm": -35, "loss_db": 10},
    "0.5 dB, resolution 1 nm": {"resolution_nm": 1.0, "step_nm": 0.2},
}


def survey(seeds: int) -> None:
    """Print how the matching fares on every comb of up to six solitons."""
    kinds = "first", "tied", "no fit", "wrong"
    print("| scatter and trace | traces |", " | ".join(kinds), "| first, with the pump's trace |")
    print("|---" * 7 + "|")
    seconds = []
    for name, fixed in CONDITIONS.items():
        tally: Counter[str] = Counter()
        for number, pattern in enumerate(COMBS):
            for seed in range(seeds):
                rng = np.random.default_rng([number, seed])
                bench = random_bench(rng, **fixed)
                signal = trace(solved(pattern), bench, rng)
                fine = dataclasses.replace(bench, resolution_nm=0.1, step_nm=0.04)
                pump = trace(solved(pattern), fine, rng, "pump")
                start = time.process_time()
                tally[outcome(pdsc.analysis.match_patterns(signal, RING, limit=99), pattern)] += 1
                seconds.append(time.process_time() - start)
                both = pdsc.analysis.match_patterns(signal, RING, pump=pump)
                tally["both"] += outcome(both, pattern) == "first"
        counts = [len(COMBS) * seeds, *(tally[kind] for kind in (*kinds, "both"))]
        print(f"| {name} |", " | ".join(map(str, counts)), "|", flush=True)
    print(f"median CPU time of a match: {np.median(seconds):.3f} s")


def outcome(match: pdsc.analysis.PatternMatch, pattern: str | None) -> str:
    """Say where a match puts the true pattern."""
    if not match.fits:
        return "no fit"
    if pattern in match.candidates[0].patterns:
        return "first"
    return "tied" if any(x.tied and pattern in x.patterns for x in match.candidates) else "wrong"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", action="store_true", help="write the shipped samples")
    parser.add_argument("--seeds", type=int, default=10, help="traces of each comb")
    arguments = parser.parse_args()
    if arguments.samples:
        SAMPLES.mkdir(exist_ok=True)
        for file, text in samples().items():
            (SAMPLES / file).write_text(text, encoding="ascii", newline="\n")
    else:
        survey(arguments.seeds)
