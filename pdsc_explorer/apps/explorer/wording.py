"""What the light is doing, in plain words that claim no more than has been seen."""

import math

import numpy as np

from pdsc_explorer.analysis.combs import DARK, Comb, comb, dark_families, decibels
from pdsc_explorer.analysis.patterns import line_weights
from pdsc_explorer.analysis.regimes import Regime
from pdsc_explorer.analysis.solitons import Solitons
from pdsc_explorer.dynamics.live.history import Moment
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.steady.homogeneous import threshold

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_HEADLINES = {
    "growing": "Light is rising out of noise",
    "uniform": "The ring glows evenly all round",
    "patterned": "The light ripples, with no separate pulses",
    "domain walls": "Walls divide the light into opposite phases",
    "structured pump": "The signal is dark, but the pump has a pattern",
    "changing": "The light is uneven, with no separate pulses",
    "chaotic": "Pulses keep appearing and dying",
    "ordering": "The gaps between {count} pulses are evening out",
    "crystal": "{count} pulses hold steady, evenly spaced",
    "pursuing": "{count} pulses chase each other",
    "breathing": "{count} pulses swell and shrink",
}
_ALONE = {
    "crystal": "One steady pulse circles the ring",
    "breathing": "One pulse swells and shrinks",
}
# Gaps and heights that differ by less than these shares look equal on the ring.
_LOOKS_EVEN, _LOOKS_EQUAL = 0.02, 0.05
_WHAT_IS_A_COMB = "A comb is the light's spectrum: evenly spaced colours, or lines."
_UNEQUAL = "the pulses are too uneven for lines to cancel"
_SAME_DECIBELS, _SHOWN_DECIBELS = 1.0, 30.0


def in_words(count: int) -> str:
    """Return a small number as a word."""
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)


def headline(moment: Moment) -> str:
    """Return one sentence for someone who has never met a soliton."""
    regime, count = moment.regime, moment.regime.solitons.count
    if regime.kind == "below threshold":
        return _why_dark(warmed(moment.cavity, moment.frame.theta))
    if regime.kind in ("pulses", "disturbed"):
        return _as_seen(regime).capitalize()
    if regime.kind == "chaotic" and not count:
        return "The light flickers all round the ring"
    sentences = _HEADLINES | (_ALONE if count == 1 else {})
    return sentences[regime.kind].format(count=in_words(count)).capitalize()


def _why_dark(cavity: Cavity) -> str:
    if not cavity.drive:
        return "The laser is off"
    if not cavity.chi2:
        return "With no coupling, the pump makes no signal"
    # The signal's resonance is at δ = 0, and the pump's at −δ0/2.
    resonant = (cavity.replace(detuning=each) for each in (0, -cavity.phase_mismatch / 2))
    if cavity.drive > min(threshold(each, patterned=True) for each in resonant):
        return "At this drive the laser is too far from resonance"
    return "The laser is too weak to light the ring"


def _as_seen(regime: Regime) -> str:
    found, count = regime.solitons, in_words(regime.solitons.count)
    if regime.gained < 0:
        lost = "a pulse has" if regime.gained == -1 else f"{in_words(-regime.gained)} pulses have"
        return f"{lost} died, leaving {count if found.count else 'none'}"
    if not found.count:
        return _HEADLINES["changing"]
    if regime.gained == found.count:
        return "pulses are forming" if found.count > 1 else "a pulse has formed"
    if regime.gained:
        born = "a pulse was" if regime.gained == 1 else f"{in_words(regime.gained)} pulses were"
        return f"{born} born, making {count}"
    if found.count == 1:
        return "one pulse circles the ring"
    if found.peak_error > _LOOKS_EQUAL:
        return f"{count} pulses of unequal height circle the ring"
    spaced = "evenly" if found.spacing_error < _LOOKS_EVEN else "unevenly"
    return f"{count} pulses circle the ring, {spaced} spaced"


def regime_term(moment: Moment) -> str:
    """Return the field's word for what the headline says; empty while there is no evidence."""
    terms = {"pulses": "", "changing": "", "disturbed": "", "patterned": "Ripples"}
    return terms.get(moment.regime.kind, moment.regime.name.capitalize())


def lighting_drive(moment: Moment) -> float | None:
    """Return the drive that would light a ring that is dark; None if it is not, or none would."""
    if moment.regime.kind != "below threshold":
        return None
    drive = threshold(warmed(moment.cavity, moment.frame.theta), patterned=True)
    return drive if math.isfinite(drive) else None


def comb_note(moment: Moment, found: Solitons | None, before: Comb | None) -> tuple[str, str]:
    """Return a lead and a text on the combs; `before` is from just before a flip."""
    if not (found and found.count > 1):
        if before:
            return "The combs are as they were.", "Only differences of phase change them."
        return "", _WHAT_IS_A_COMB
    lines = comb(moment.state)
    dark, weights = dark_families(lines, found.count), line_weights(found.pattern) ** 2
    # Unequal gaps or heights spoil the selection rule, and then no family is worth naming.
    clean = dark == np.flatnonzero(weights < DARK * weights.max()).tolist()
    now = _cancelled(dark, found.count) if clean else _UNEQUAL
    if before is None:
        advice = " Flip a pulse, and watch them." if clean else ""
        return "", f"{_WHAT_IS_A_COMB} Here {now}.{advice}"
    pump = " The pump comb stays put." if _alike(before.pump, lines.pump) else ""
    if _alike(before.signal, lines.signal):
        return "The signal comb is as it was.", f"Here {now}.{pump}"
    pale, earlier = "The pale bars are from before the flip", dark_families(before, found.count)
    if not clean:
        return "The lines have changed,", f"but {now}. {pale}."
    if not (dark or earlier):
        return "The lines have changed,", f"though none cancels. {pale}.{pump}"
    when = _cancelled(earlier, found.count).replace("cancels", "cancel")
    return f"Now {now}.", f"{pale}, when {when}led.{pump}"


def _cancelled(dark: list[int], count: int) -> str:
    for parity, name in enumerate(("even", "odd")):
        if count % 2 == 0 and dark == list(range(parity, count, 2)):
            return f"the {name} lines cancel"
    if not dark:
        return "no family of lines cancels"
    if len(dark) == 1:
        return f"one line in every {in_words(count)} cancels"
    return f"{in_words(len(dark))} lines in every {in_words(count)} cancel"


def _alike(before: np.ndarray, after: np.ndarray) -> bool:
    """Tell whether the strong lines of two combs have the same powers."""
    if before.shape != after.shape:
        return False
    levels = decibels(np.stack([before, after]))
    strong = levels.max(axis=0) > levels.max() - _SHOWN_DECIBELS
    return bool(np.ptp(levels[:, strong], axis=0).max() < _SAME_DECIBELS)


def shows_theta(moment: Moment) -> bool:
    """Tell whether θ is worth a mention: the ring is heated, or has yet to cool."""
    return moment.cavity.heated or abs(moment.frame.theta) > 1e-3


def whose_units(device: Device) -> str:
    """Return the line under an instrument, whose axes are always physical."""
    name = device.name or "Your ring"
    return f"The units are those of the ring “{name}”. The tab Your device sets another."
