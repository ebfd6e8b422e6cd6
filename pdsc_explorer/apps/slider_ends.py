"""The names and the ends of the sliders of P, δ and d."""

import math

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.plots.theme import round_up
from pdsc_explorer.steady.homogeneous import threshold

#: Each slider's label and hint.
SLIDER_WORDS = {
    "drive": ("Drive P", "Laser strength. More drive, more solitons."),
    "detuning": ("Detuning δ", "How far the laser is from resonance."),
    "walk_off": ("Walk-off d", "How fast the pump slips past the signal."),
}
PAPER_ENDS = {"drive": (0.0, 11.0), "detuning": (-3.0, 6.0), "walk_off": (0.0, 1500.0)}


def slider_ends(cavity: Cavity) -> dict[str, tuple[float, float]]:
    """Return ends that suit a ring as the usual ones suit the paper's, and hold its values."""
    ends = dict(PAPER_ENDS)
    ratio = threshold(cavity.replace(detuning=2)) / threshold(Cavity())
    if math.isfinite(ratio) and not 0.7 < ratio < 1.4:
        ends["drive"] = (0.0, round_up(11 * ratio))
    for name, (low, high) in ends.items():
        if not low <= (value := getattr(cavity, name)) <= high:
            reach = math.copysign(round_up(2 * abs(value)), value)
            ends[name] = (min(low, reach), max(high, reach))
    return ends
