"""The normalized parameters of the resonator and its drive."""

import dataclasses
from dataclasses import dataclass

from pdsc_explorer.model import checks, tables

# Far beyond any device, yet small enough that no product of coefficients overflows.
LARGEST_COEFFICIENT = 1e9
_LOWER_BOUNDS = {"drive": 0.0, "loss_ratio": 1e-6, "round_trip": 1e-3}


@dataclass(frozen=True, kw_only=True)
class Cavity:
    """The coefficients of the two-field model; the defaults are the paper's AlN ring.

        A_T = (−1 − iδ + iη ∂tt) A + i[(|A|² + 2|B|²) A + g B A*]
        B_T = (−r_l − i(2δ + δ0) − d ∂t + i r_g ∂tt) B + i[r_n (|B|² + 2|A|²) B + g A²] + P

    Third- and fourth-order dispersion add i c3 (i∂t)³ + i c4 (i∂t)⁴ to a field's bracket, so
    c3 and c4 have the signs of β3 and β4.

    >>> Cavity().replace(drive=6.5).drive
    6.5
    """

    drive: float = 2.5  #: P
    detuning: float = 2.0  #: δ
    walk_off: float = 669.0  #: d
    chi2: float = 12.2  #: g
    phase_mismatch: float = 0.0  #: δ0
    loss_ratio: float = 4.0  #: r_l
    dispersion_ratio: float = -1.0  #: r_g
    kerr_ratio: float = 2.0  #: r_n
    round_trip: float = 66.36  #: L
    signal_dispersion: float = 1.0  #: η: 1 is anomalous, −1 is normal
    signal_third_order: float = 0.0
    signal_fourth_order: float = 0.0
    pump_third_order: float = 0.0
    pump_fourth_order: float = 0.0

    _repr_html_ = tables.table()

    def __post_init__(self) -> None:
        for name in PARAMETERS:
            lowest = _LOWER_BOUNDS.get(name, -LARGEST_COEFFICIENT)
            value = checks.number(
                name, getattr(self, name), at_least=lowest, at_most=LARGEST_COEFFICIENT
            )
            object.__setattr__(self, name, value)

    def replace(self, **changes: float) -> "Cavity":
        """Return a copy with some parameters changed."""
        for name in changes:
            checks.choice("a parameter's name", name, PARAMETERS)
        return dataclasses.replace(self, **changes)

    def differences(self, other: "Cavity") -> dict[str, float]:
        """Return this cavity's parameters wherever they differ from `other`'s."""
        return {n: getattr(self, n) for n in PARAMETERS if getattr(self, n) != getattr(other, n)}


PARAMETERS = tuple(field.name for field in dataclasses.fields(Cavity))
