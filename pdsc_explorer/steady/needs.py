"""What crystals need of a ring, checked at once and without solving anything."""

import math
from dataclasses import dataclass

import numpy as np

from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.heating import sources, warmed
from pdsc_explorer.model.sech import is_focusing, sech_train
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
_USUAL_EXCESS = 0.75  # β² − δ of a soliton in the middle of its range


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


def cascading_mismatch(cavity: Cavity) -> float:
    """Return a |δ0| at which no harmonic of a soliton finds the pump resonant, so none depletes it.

    A soliton's intensity reaches to q ≈ 5, and walk-off detunes that harmonic by 5d.
    """
    return 15 * cavity.loss_ratio + 5 * abs(cavity.walk_off)


def typical_theta(cavity: Cavity, count: int, detunings: RealArray) -> RealArray:
    """Return about how far `count` solitons heat the ring, at each δ − θ that they feel."""
    if not cavity.heated:
        return np.zeros(len(detunings))
    train = sech_train(cavity, count, np.sqrt(np.abs(detunings) + _USUAL_EXCESS))
    signal = 2 * count * train.peak**2 / (train.sharpness * cavity.round_trip)
    pump = np.full(len(signal), (1 + _USUAL_EXCESS**2) / max(cavity.chi2**2, 1))
    return sources(cavity) @ [signal, pump]


def warm_detunings(cavity: Cavity, count: int, felt: tuple[float, float]) -> tuple[float, float]:
    """Return the range of δ over which `count` solitons feel a range of δ − θ."""
    cold = np.linspace(*felt, 9)
    warm = cold + typical_theta(cavity, count, cold)
    return float(warm.min()), float(warm.max())


def _as_felt(cavity: Cavity) -> Cavity:
    """Return the cavity as warmed by the crystal that feels the detuning nearest the usual one."""
    cold = np.linspace(0, LARGEST_DETUNING, 33)
    counts = np.unique(np.linspace(1, max(most_solitons(cavity), 1), 10).round().astype(int))
    thetas = np.array([typical_theta(cavity, count, cold) for count in counts])
    felt = cavity.detuning - thetas
    misfit = np.abs(felt - cold) + 0.1 * np.abs(felt - LARGEST_DETUNING / 2)
    return warmed(cavity, thetas.flat[misfit.argmin()])


def is_promising(cavity: Cavity) -> bool:
    """Say whether the dispersion, the bite and the room leave a crystal any likelihood."""
    if most_solitons(cavity) < 2:
        return False
    if abs(cavity.phase_mismatch) > cascading_mismatch(cavity) / 2:
        return is_focusing(cavity)
    return cavity.signal_dispersion > 0 and bite(cavity) < 2 * LARGEST_BITE


def assess(device: Device) -> dict[str, Need]:
    """Return the ring's "power", "detuning", "dispersion", "bite", "mismatch" and "room".

    These are rules of thumb; `verdict` solves the equations. They allow for heating by a typical
    crystal, but not for Raman scattering or shifted modes.

    >>> from pdsc_explorer.model import ALN_RING
    >>> assess(ALN_RING)["bite"].found
    '0.22'
    """
    given = checks.instance("device", device, Device).cavity()
    cavity = _as_felt(given) if given.heated else given
    is_anomalous = cavity.signal_dispersion > 0
    d2 = device.quoted("signal_d2_mhz")["signal_d2_mhz"]
    sign = "anomalous" if is_anomalous else "normal" if cavity.signal_dispersion else "none"
    linewidths = cavity.phase_mismatch / (2 * cavity.loss_ratio)
    return {
        "power": _power(device, cavity),
        "detuning": _detuning(device, given),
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


def _detuning(device: Device, cavity: Cavity) -> Need:
    counts = 1, max(most_solitons(cavity), 1)
    ends = [end for n in counts for end in warm_detunings(cavity, n, (0, LARGEST_DETUNING))]
    low, high = (device.to_lab("detuning", end) for end in (min(ends), max(ends)))
    return Need(
        label="Detuning",
        value=cavity.detuning / 2,
        found=f"{cavity.detuning / 2:.3g} × the signal's linewidth",
        wanted=f"about {rounded(low, 2)} to {rounded(high, 2)} MHz, once warm"
        if cavity.heated
        else f"0 to about {high:.4g} MHz",
        met=min(ends) < cavity.detuning <= max(ends) + LARGEST_DETUNING * 1e-4,
    )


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
