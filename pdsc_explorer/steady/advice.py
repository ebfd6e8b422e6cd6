"""What to change in a cavity in which no crystal was found: only what applies to it."""

from collections.abc import Sequence

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.sech import felt_kerr, is_focusing, typical_sharpness
from pdsc_explorer.steady.needs import LARGEST_BITE, bite

_LEAST_CELL = 5.0  # in widths 1/β


def advice(cavity: Cavity, count: int, drives: Sequence[float] = ()) -> str:
    """Return a sentence on what to try. `drives` are those known to hold the crystal."""
    if drives:
        return f"Try drive = {min(drives, key=lambda drive: abs(drive - cavity.drive)):g}."
    if not cavity.chi2:
        return "Try a chi2 other than 0, without which the signal has no gain."
    tips, sharpness = [], typical_sharpness(cavity)
    kerr, side = felt_kerr(cavity), -1 if cavity.signal_dispersion < 0 else 1
    if not is_focusing(cavity):
        wanted = "anomalous" if kerr.real > 0 else "normal"
        tips.append(
            f"{wanted} signal dispersion, to balance a Kerr term (cascading included) "
            f"of {kerr.real:.2g}"
        )
    elif side * cavity.detuning < 0.5:
        tips.append(f"a detuning near {2 * side}")
    if cavity.round_trip / count * sharpness < _LEAST_CELL:
        tips.append("fewer solitons or " * (count > 1) + "a longer round_trip")
    mismatch = abs(2 * cavity.detuning + cavity.phase_mismatch)
    if bite(cavity) > LARGEST_BITE and mismatch < 5 * cavity.loss_ratio:
        tips.append(
            f"a weaker bite out of the pump (chi2²/|walk_off| below {LARGEST_BITE}) or a "
            "phase_mismatch many times the loss_ratio"
        )
    return f"Try {'; or '.join(tips or ['another number of solitons, or another detuning'])}."
