"""What a match says in words: what is plain in the trace, what fits, and what stays in doubt."""

import dataclasses

import numpy as np

from pdsc_explorer._support.wording import counted, listed, written
from pdsc_explorer.analysis.patterns import line_weights
from pdsc_explorer.analysis.spectra.candidates import (
    LIKE_ROLLS,
    LOOSE,
    WILD,
    Explanation,
    PatternFit,
    explain,
    fewest_alike,
    laser_excess,
    same_shape,
)
from pdsc_explorer.analysis.spectra.line_detection import (
    CLEARANCE,
    FSR_TOLERANCE,
    MeasuredLines,
    peak_spacing,
)
from pdsc_explorer.analysis.spectra.trace import NM_HERTZ, Spectrum

_MOST_NAMED = 4
_LONGEST_SPELLED = 8  # solitons; more are counted, if their phases are simple
_SIGMAS = 3  # by which the envelope's centre must be nearer another line, to doubt a good fit
_BETWEEN = 0.3  # FSRs from line 0, beyond which the ring's carrier may belong to the next line


def peaks(spectrum: Spectrum) -> str:
    """Say how far apart the peaks are, in a trace that has no comb of this ring."""
    spacing = peak_spacing(spectrum)
    return f"Its highest peaks are {written(spacing / 1e9)} GHz apart." if spacing else ""


def grid(lines: MeasuredLines, ring_fsr: float) -> list[str]:
    """Say what the FSR is, and how far apart the bright lines are."""
    (low, high), fsr = lines.bright_spacing, lines.fsr_ghz
    step = int(np.gcd.reduce(np.diff(lines.modes[lines.seen])))
    if step == 1:
        apart = f"{low} to {high}" if high > low else low
        return [f"The FSR is {fsr:.5g} GHz, and the bright lines are {apart} FSR apart."]
    # No line lies between, so it is the ring that says into how many FSRs the spacing divides.
    said = [f"The lines are {step * fsr:.5g} GHz apart, which is {step} FSR of {fsr:.5g} GHz."]
    others = [
        n for n in (step - 1, step + 1) if abs(step * fsr * 1e9 / n / ring_fsr - 1) < FSR_TOLERANCE
    ]
    if others:
        said.append(
            f"It could be {listed(others, last=' or ')} FSR, with as many solitons, unless the "
            f"ring's FSR is known to {0.5 / step:.1%}."
        )
    return said


def no_fit(found: Explanation, scope: str) -> list[str]:
    """Say that no crystal of `scope` solitons fits, and why not the nearest."""
    solitons = "soliton" if scope in ("1", "up to 1") else "solitons"
    nearest = _named(found.candidates[0])
    return [f"No crystal of {scope} {solitons} fits. The nearest is {nearest}: {found.flaw}."]


def fit(lines: MeasuredLines, found: Explanation) -> list[str]:
    """Say what fits, which lines it leaves out, and what cannot be told from it."""
    best, ranking = found.candidates[0], found.ranking
    wild = np.abs(ranking.residuals) > WILD
    seen, explained = lines.seen.sum(), (lines.seen & ~wild & ~ranking.filtered).sum()
    share = f"the {seen}" if explained == seen else f"{explained} of the {seen}"
    said = [f"{_named(best, capital=True)} explains {share} lines to {best.misfit_db:.1f} dB."]
    if same_shape(best.pattern, "P") and not best.spacing_error:
        said = [
            f"One smooth envelope holds {share} lines to {best.misfit_db:.1f} dB. {_named(best)} "
            "makes that, but so does the average of a chaotic comb, which no trace rules out."
        ]
    if best.misfit_db > LOOSE:
        said.append("The fit is loose, as that of noisy lines is, or of other solitons that move.")
    if best.spacing_error:
        said.append(f"Its gaps must then differ from their mean by up to {best.spacing_error:.2%}.")
    if others := list(best.patterns[1:]):
        said.append(f"No spectrum can tell it from {_some_of(others)}, with the very same comb.")
    tied = [each.pattern for each in found.candidates if each.tied]
    if alike := [each for each in tied if same_shape(best.pattern, each)]:
        said.append(
            f"The signal's comb has the same shape for {_some_of(alike)}; the pump's comb would "
            "give the soliton number."
        )
    if close := [each for each in tied if each not in alike]:
        said.append(f"This trace is too noisy or too short to rule out {_some_of(close)}.")
    if ranking.bell.width < LIKE_ROLLS * best.count:
        said.append("The envelope is so narrow that they could also be Turing rolls.")
    if ranking.filtered.any():
        low, high = lines.wavelengths_nm[ranking.filtered][[0, -1]]
        where = f"at {low:.1f} nm" if low == high else f"from {low:.1f} to {high:.1f} nm"
        said.append(f"The centre looks filtered {where}, and was set aside.")
    if excess := laser_excess(lines, ranking):
        said.append(
            f"The carrier's line stands {excess:.0f} dB above the fit, as a laser's would; a "
            "parametrically driven signal has none."
        )
        wild &= lines.modes != 0
    if wild.any():
        places = _some_of([f"{nm:.1f}" for nm in lines.wavelengths_nm[wild]])
        said.append(f"It misses {counted(wild.sum(), 'line')} by over {WILD:g} dB, at {places} nm.")
    return said


def pump(spacing: int | None, found: Explanation) -> str:
    """Say what the pump's comb tells of the soliton number."""
    if spacing is None:
        return "The pump's band shows no comb that gives the soliton number."
    if not found.flaw and found.candidates[0].count == spacing:
        solitons = "one soliton" if spacing == 1 else f"{spacing} evenly spaced solitons"
        return f"The pump's lines are {spacing} FSR apart, as those of {solitons} are."
    return (
        f"The pump's lines are {spacing} FSR apart, which need not be the soliton number: uneven "
        "solitons give closer lines."
    )


def other_carrier(
    lines: MeasuredLines, found: Explanation, carrier: float, counts: list[int], most: int
) -> list[str]:
    """Warn that line 0 may be another line, on which the whole answer turns."""
    bell, offset = found.ranking.bell, (NM_HERTZ / lines.carrier_nm - carrier) / lines.fsr_ghz / 1e9
    is_sure = abs(bell.centre) - _SIGMAS * bell.centre_error > 1 / 2
    doubts = {}
    if abs(offset) > _BETWEEN:
        doubts[int(np.sign(offset))] = (
            f"The ring's carrier lies between the lines at {lines.carrier_nm:.2f} and {{}} nm."
        )
    if round(bell.centre) and (found.flaw or is_sure):
        doubts[round(bell.centre)] = (
            f"The envelope is centred near {{}} nm, not on line 0 at {lines.carrier_nm:.2f} nm."
        )
    said = []
    for shift, doubt in doubts.items():
        nm = float(lines.wavelength_of(shift))
        if lines.modes[0] < shift < lines.modes[-1]:
            moved = dataclasses.replace(lines, modes=lines.modes - shift, carrier_nm=nm)
            if not (other := explain(moved, counts, most)).flaw:
                said.append(
                    f"{doubt.format(f'{nm:.2f}')} If {nm:.2f} nm is twice the laser's wavelength, "
                    f"{_spelled(other.candidates[0].pattern)} fits best."
                )
    return said


def limits(
    signal: Spectrum, lines: MeasuredLines, found: Explanation, max_count: int | None
) -> list[str]:
    """Say what the trace could not have shown, and which patterns were not tried."""
    said = []
    if np.median(np.diff(signal.wavelengths_nm)) > (signal.resolution_nm or np.inf):
        said.append("The samples lie further apart than the resolution, and miss lines' peaks.")
    forbidden = not line_weights(found.candidates[0].pattern).all()
    is_hidden = np.all(found.ranking.envelope < lines.floors_dbm + CLEARANCE)
    if not found.flaw and forbidden and is_hidden:
        said.append("The floor would hide the lines that a missing soliton makes.")
    if max_count and not found.flaw and (fewest := fewest_alike(found.candidates[0].pattern)):
        said.append(f"{fewest} unevenly spaced solitons can also make a comb of this shape.")
    if max_count:
        said.append(f"Beyond {max_count} solitons, only equal and alternating phases were tried.")
    return said


def _spelled(pattern: str, capital: bool = False) -> str:
    phases = {"P" * len(pattern): "in phase", "PN" * (len(pattern) // 2): "of alternating phase"}
    if len(pattern) <= _LONGEST_SPELLED or pattern not in phases:
        return pattern
    return f"{'A' if capital else 'a'} crystal of {len(pattern)} solitons {phases[pattern]}"


def _named(fit: PatternFit, capital: bool = False) -> str:
    return f"{_spelled(fit.pattern, capital)} ({fit.name})"


def _some_of(names: list[str]) -> str:
    return listed(names, most=_MOST_NAMED, last=" and ")
