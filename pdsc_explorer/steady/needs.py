"""What crystals need of a ring, checked at once and without solving anything."""

import math
from dataclasses import dataclass

from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.sech import sech_train
from pdsc_explorer.model.units import Device
from pdsc_explorer.steady.homogeneous import threshold

#: No crystal was found above this g²/d in a dozen cavities. It is a pattern, not a proven limit.
LARGEST_BITE = 0.6
#: A pump this many linewidths off resonance needs 1 + 4 × 3² = 37 times the power.
LARGEST_MISMATCH = 3.0
#: The fast time that one soliton takes up in the paper's densest crystals.
SMALLEST_CELL = 8.0
#: Crystals are looked for from δ = 0 to this.
LARGEST_DETUNING = 4.0
_MOST_SOLVED = 20  # solitons


@dataclass(frozen=True, kw_only=True)
class Need:
    """One figure of a ring, against what crystals need of it."""

    label: str
    value: float
    found: str  #: the value in words
    wanted: str  #: what crystals need, in words
    met: bool

    _repr_html_ = tables.table()


def bite(cavity: Cavity) -> float:
    """Return g²/|d|, which measures the step that each soliton leaves in the pump."""
    return cavity.chi2**2 / abs(cavity.walk_off) if cavity.walk_off else math.inf


def most_solitons(cavity: Cavity) -> int:
    """Return about how many solitons the ring has room for."""
    return int(cavity.round_trip / SMALLEST_CELL)


def solvable_part(cavity: Cavity) -> tuple[Cavity, int]:
    """Return the ring, or a part of it that is short enough to solve, and how often that fits."""
    repeats = max(math.ceil(most_solitons(cavity) / _MOST_SOLVED), 1)
    return cavity.replace(round_trip=cavity.round_trip / repeats), repeats


def is_promising(cavity: Cavity) -> bool:
    """Say whether the dispersion, the bite and the room leave a crystal any likelihood."""
    has_room = most_solitons(cavity) >= 2
    return has_room and cavity.signal_dispersion > 0 and bite(cavity) < 2 * LARGEST_BITE


def assess(device: Device) -> dict[str, Need]:
    """Return the ring's "power", "detuning", "dispersion", "bite", "mismatch" and "room".

    These are rules of thumb; `verdict` solves the equations.

    >>> from pdsc_explorer.model import ALN_RING
    >>> assess(ALN_RING)["bite"].found
    '0.22'
    """
    cavity = checks.instance("device", device, Device).cavity()
    is_anomalous = cavity.signal_dispersion > 0
    d2 = device.quoted("signal_d2_mhz")["signal_d2_mhz"]
    sign = "anomalous" if is_anomalous else "normal" if cavity.signal_dispersion else "none"
    linewidths = cavity.phase_mismatch / (2 * cavity.loss_ratio)
    return {
        "power": _power(device, cavity),
        "detuning": Need(
            label="Detuning",
            value=cavity.detuning / 2,
            found=f"{cavity.detuning / 2:.3g} × the signal's linewidth",
            wanted=f"0 to about {device.to_lab('detuning', LARGEST_DETUNING):.4g} MHz",
            met=0 < cavity.detuning <= LARGEST_DETUNING * (1 + 1e-4),
        ),
        "dispersion": Need(
            label="Signal dispersion",
            value=d2,
            found=f"{sign}, D2/2π = {d2:.3g} MHz",
            wanted="anomalous",
            met=is_anomalous,
        ),
        "bite": Need(
            label="Pump's bite g²/d",
            value=bite(cavity),
            found=f"{bite(cavity):.2g}" if bite(cavity) < 10 else f"{bite(cavity):.0f}",
            wanted=f"below about {LARGEST_BITE}",
            met=bite(cavity) <= LARGEST_BITE,
        ),
        "mismatch": Need(
            label="Mismatch",
            value=linewidths,
            found=f"{round(linewidths, 3) + 0.0:.3g} × the pump's linewidth",
            wanted=f"within about {LARGEST_MISMATCH:g} ×",
            met=abs(linewidths) <= LARGEST_MISMATCH,
        ),
        "room": Need(
            label="Room",
            value=most_solitons(cavity),
            found=f"for about {most_solitons(cavity)} solitons",
            wanted="at least 2",
            met=most_solitons(cavity) >= 2,
        ),
    }


def _power(device: Device, cavity: Cavity) -> Need:
    onset = threshold(cavity, patterned=True)
    if math.isinf(onset):
        found, wanted = "no power reaches threshold", "a stronger quadratic coefficient"
        return Need(label="Power", value=0.0, found=found, wanted=wanted, met=False)
    # From one soliton with no gain to spare, to a full ring of tall ones.
    square = max(cavity.detuning, 0.25)
    ends = (1, square), (max(most_solitons(cavity), 1), square + 1.5)
    low, high = sorted(
        float(sech_train(cavity, count, math.sqrt(each)).drive[0] / onset) ** 2
        for count, each in ends
    )
    multiple = (cavity.drive / onset) ** 2
    return Need(
        label="Power",
        value=multiple,
        found=f"{rounded(multiple, 3)} × the threshold of {device.to_lab('drive', onset):.3g} mW",
        wanted=f"about {rounded(low, 1)} to {rounded(high, 2)} ×",
        met=low / 1.5 <= multiple <= 1.5 * high,
    )


def rounded(value: float, digits: int = 3) -> str:
    """Return some significant digits of a value, written out: 108,000 and not 1.08e+05."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"
