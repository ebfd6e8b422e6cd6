"""A resonator in SI units, and the way to and from its normalized parameters."""

import copy
import dataclasses
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.checks import warn
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import EFFECT_FIELDS, SHIFTS
from pdsc_explorer.model.equations import critical_conversion, power
from pdsc_explorer.model.shifts import NO_SHIFTS, Shifts
from pdsc_explorer.model.units import lab_units, quotes
from pdsc_explorer.model.units.normalization import decay_length, drive_per_root_watt, factors
from pdsc_explorer.model.units.scales import Scales
from pdsc_explorer.model.units.validity import (
    ModelWarning,
    model_problem,
    warn_if_driven_differently,
)

# Far beyond any device, yet such that no scale overflows or vanishes.
_LARGEST = 1e25
_POSITIVE = (
    *("length", "round_trip_time", "carrier_frequency", "fast_time_unit", "signal_kerr"),
    *("signal_loss", "pump_loss", "signal_coupling", "pump_coupling"),
    *("raman_shift", "raman_linewidth", "thermal_time"),
)
_SHARES = ("signal_coupling", "pump_coupling", "raman_fraction")
MAX_NAME_CHARACTERS = 200


class Conversion(NamedTuple):
    """What a normalized parameter becomes in the laboratory."""

    label: str
    unit: str
    name: str  #: its name in `Device.from_quoted`


#: The parameters that `Device.to_lab` converts.
LAB_UNITS = {
    "drive": Conversion("Power", "mW", "power_mw"),
    "detuning": Conversion("Detuning", "MHz", "detuning_mhz"),
    "walk_off": Conversion("Walk-off", "ps/mm", "walk_off_ps_per_mm"),
    "phase_mismatch": Conversion("Mismatch", "GHz", "mismatch_ghz"),
    "signal_shifts": Conversion("Signal shift", "MHz", "signal_shifts_mhz"),
    "pump_shifts": Conversion("Pump shift", "MHz", "pump_shifts_mhz"),
    "raman_fraction": Conversion("Raman fraction", "", "raman_fraction"),
    "raman_frequency": Conversion("Raman shift", "THz", "raman_shift_thz"),
    "raman_damping": Conversion("Raman linewidth", "GHz", "raman_linewidth_ghz"),
    "signal_heating": Conversion("Heating by the signal", "MHz/W", "signal_heating_mhz_per_w"),
    "pump_heating": Conversion("Heating by the pump", "MHz/W", "pump_heating_mhz_per_w"),
    "thermal_time": Conversion("Thermal time", "µs", "thermal_time_us"),
    "thermal_ratio": Conversion("Thermal ratio", "", "thermal_ratio"),
}


@dataclass(frozen=True, kw_only=True)
class Device:
    """A microresonator and its laser in SI units, where |A|² and |B|² are circulating watts.

        A_T = (−α1/2 − iδ + iv Σ β_k (i∂t)^k / k!) A + iv[γ1 (|A|² + 2|B|²) A + g B A*]
        B_T = (−α2/2 − i(2δ + vΔβ0) − vΔβ1 ∂t + iv Σ β_k (i∂t)^k / k!) B
              + iv[γ2 (|B|² + 2|A|²) B + g A²] + √(κ P_in / T_R)

    Here v = length/T_R, each field has its own β2, β3 and β4, and κ = `pump_coupling` × α2.
    `from_quoted` takes laboratory units instead, and `cavity` gives the normalized parameters.
    Shifted modes, Raman scattering and heating are off unless they are given.

    Attributes:
        name: Your own words for this ring.
        length: The ring's circumference, in m.
        round_trip_time: T_R, in s, of the signal: the inverse of the free spectral range (FSR).
        carrier_frequency: Of the signal, in Hz: half the laser's frequency.
        signal_loss: α1, in 1/s: 2π × the signal's loaded linewidth.
        pump_loss: α2, in 1/s, likewise.
        signal_coupling: The waveguide's share of α1, up to 1; 0.5 is critical coupling.
        pump_coupling: The waveguide's share of α2.
        chi2: g, the χ² coefficient, in 1/(√W m).
        signal_kerr: γ1, the signal's Kerr coefficient, in 1/(W m).
        pump_kerr: γ2, the pump's, in 1/(W m).
        walk_off: Δβ1, the group-velocity mismatch, in s/m; positive if the pump is the slower.
        phase_mismatch: Δβ0, in 1/m; positive if the pump's resonance is above twice the signal's.
        signal_beta2: The signal's group-velocity dispersion (GVD), in s²/m; negative if anomalous.
        signal_beta3: Its third-order dispersion, in s³/m.
        signal_beta4: Its fourth-order dispersion, in s⁴/m.
        pump_beta2: The pump's GVD, in s²/m.
        pump_beta3: Its third-order dispersion, in s³/m.
        pump_beta4: Its fourth-order dispersion, in s⁴/m.
        input_power: P_in, in W, in the waveguide just before the coupler.
        detuning: δ, in rad/s: the signal's resonance minus its carrier.
        fast_time_unit: t_s, in s. None takes the one that makes |η| = 1.
        signal_shifts: A dict {k: rad/s}, by which the resonance of the signal's comb line k is
            higher.
        pump_shifts: The same for the pump, in rad/s.
        raman_fraction: Raman scattering's share of γ1, from 0 to 1.
        raman_shift: The vibration's frequency, in Hz.
        raman_linewidth: The Raman gain's full width at half maximum, in Hz.
        signal_heating: The red shift of the signal's resonance, in rad/s for each circulating watt
            of the signal.
        pump_heating: The same shift, in rad/s for each circulating watt of the pump.
        thermal_time: How slowly that shift follows, in s.
        thermal_ratio: The pump's shift over twice the signal's; None is 1.

    Raises:
        ValueError: If a value is not allowed, or an effect is half given.

    Warns:
        ModelWarning: If the mean-field model does not apply to this ring.

    Examples:
        >>> from pdsc_explorer.model import ALN_RING
        >>> cavity = ALN_RING.cavity()
        >>> round(cavity.walk_off), round(cavity.chi2, 1)
        (669, 12.2)
    """

    name: str = ""
    length: float
    round_trip_time: float
    carrier_frequency: float
    signal_loss: float
    pump_loss: float
    signal_coupling: float = 0.5
    pump_coupling: float = 0.5
    chi2: float
    signal_kerr: float
    pump_kerr: float
    walk_off: float
    phase_mismatch: float = 0.0
    signal_beta2: float
    signal_beta3: float = 0.0
    signal_beta4: float = 0.0
    pump_beta2: float
    pump_beta3: float = 0.0
    pump_beta4: float = 0.0
    input_power: float
    detuning: float
    fast_time_unit: float | None = None

    signal_shifts: Shifts = NO_SHIFTS
    pump_shifts: Shifts = NO_SHIFTS
    raman_fraction: float | None = None
    raman_shift: float | None = None
    raman_linewidth: float | None = None
    signal_heating: float | None = None
    pump_heating: float | None = None
    thermal_time: float | None = None
    thermal_ratio: float | None = None

    def __post_init__(self) -> None:
        self._check_fields()
        if problem := model_problem(self):
            warn(problem, ModelWarning)

    def _check_values(self) -> None:
        if len(checks.instance("name", self.name, str)) > MAX_NAME_CHARACTERS:
            raise ValueError(f"name must have at most {MAX_NAME_CHARACTERS} characters")
        for field in dataclasses.fields(self)[1:]:
            if (value := getattr(self, field.name)) is not None or field.default is not None:
                object.__setattr__(self, field.name, _checked(field.name, value))

    def _check_fields(self) -> None:
        self._check_values()
        quotes.check_effects(vars(self))
        if self.fast_time_unit is None and abs(self.signal_beta2) < _LARGEST**-2:
            raise ValueError(
                "signal_beta2 sets the unit of fast time, so it may be zero only if "
                "fast_time_unit is given"
            )

    @classmethod
    def from_quoted(cls, *, name: str = "", **quoted: Any) -> "Device":
        """Build a device from laboratory numbers, each with its unit in its name.

        Give two of `fsr_ghz`, `length_mm` (or `radius_um`) and `group_index`, and one choice from
        each line:

            wavelength_nm, pump_wavelength_nm, frequency_thz
            signal_linewidth_mhz, signal_q              (loaded; likewise pump_…)
                or signal_intrinsic_q with signal_coupling_q
            signal_beta2_fs2_per_mm, signal_d2_mhz      (D2/2π; likewise pump_…)
            walk_off_ps_per_mm, pump_fsr_ghz
            chi2_per_sqrt_w_m, g0_khz                   (g0/2π; H = ħ g0 (a†² b + a² b†))
            signal_kerr_per_w_m                         (likewise pump_…)
                or signal_mode_area_um2 with n2_m2_per_w
            power_mw, power_dbm
            detuning_mhz

        Args:
            name: Your own words for this ring.
            **quoted: The numbers. The manual's "Check my ring" lists the optional ones. None counts
                as not given.

        Returns:
            The device, in SI units.

        Raises:
            ValueError: If a number is missing or unknown, or two ways of giving one thing differ by
                over 1%.
        """
        return cls(name=name, **quotes.to_si(quoted))

    def quoted(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Return the device in laboratory units, as arguments for `from_quoted`.

        Args:
            names: Those wanted, such as "power_mw". By default, a set that rebuilds this device.

        Returns:
            The values by name, less those of effects that are not given. The intrinsic Q is
            infinite if the waveguide takes all the loss.

        Raises:
            ValueError: If a name is unknown, or is n₂ or a mode area, which a device does not keep.

        Examples:
            >>> from pdsc_explorer.model import ALN_RING
            >>> round(ALN_RING.quoted(["power_mw"])["power_mw"])
            170
        """
        return quotes.from_si(vars(self), names)

    def replace(self, **changes: Any) -> "Device":
        """Return a copy with some parameters changed, in SI or laboratory units.

        Every other field keeps its SI value, so a new wavelength keeps the linewidths and not the
        Qs. Some laboratory values set two fields. Given alone, `fsr_ghz`, `length_mm` and
        `radius_um` keep the group index, and `group_index` keeps the length. An intrinsic Q keeps
        the coupling Q, and a coupling Q the intrinsic one.

        Args:
            **changes: New values, by the fields' names or by those that `from_quoted` takes.

        Returns:
            The new device. It gives no `ModelWarning`; ask `model_problem`.

        Raises:
            ValueError: If a name is unknown, a value is not allowed, or two contradict each other.

        Examples:
            >>> from pdsc_explorer.model import ALN_RING
            >>> ALN_RING.replace(power_dbm=20).input_power
            0.1
        """
        # Not through the constructor, whose warning every conversion of units would repeat.
        changed = copy.copy(self)
        fields = {name: value for name, value in changes.items() if name in _NAMES}
        vars(changed).update(fields)
        if len(fields) < len(changes):
            changed._check_values()  # the conversions use them
            vars(changed).update(quotes.revised(vars(changed), changes))
        changed._check_fields()
        return changed

    def in_use(self) -> dict[str, Any]:
        """Return the fields, less those of effects that are not given."""
        return {
            name: value
            for name, value in vars(self).items()
            if name not in EFFECT_FIELDS or value != getattr(Device, name)
        }

    def scales(self, cavity: Cavity | None = None) -> Scales:
        """Return the physical size of the normalized units.

        Args:
            cavity: The cavity whose units are meant, if it is not this device's own.

        Returns:
            The conversions to seconds, watts and hertz.
        """
        if cavity is not None:
            return self.with_cavity(cavity).scales()
        slow_time = 2 / self.signal_loss
        distance = decay_length(vars(self))
        return Scales(
            fast_time=self.fast_time_unit or math.sqrt(abs(self.signal_beta2) * distance / 2),
            slow_time=slow_time,
            amplitude=1 / math.sqrt(self.signal_kerr * distance),
            fsr=1 / self.round_trip_time,
            carrier_frequency=self.carrier_frequency,
            signal_output=self.signal_coupling * self.signal_loss * self.round_trip_time,
            pump_output=self.pump_coupling * self.pump_loss * self.round_trip_time,
        )

    def cavity(self) -> Cavity:
        """Return the normalized parameters."""
        scales = self.scales()
        values = {
            normalized: getattr(self, physical) * factor
            for normalized, (physical, factor) in factors(vars(self), scales).items()
            if getattr(self, physical) is not None
        }
        if self.fast_time_unit is None:
            values["signal_dispersion"] = -math.copysign(1, self.signal_beta2)
        try:
            return Cavity(
                drive=math.sqrt(self.input_power) * drive_per_root_watt(scales),
                round_trip=self.round_trip_time / scales.fast_time,
                **values,
            )
        except ValueError as error:
            raise ValueError(f"check this device's units: its normalized {error}") from error

    def with_cavity(self, cavity: Cavity) -> "Device":
        """Return the device, input power and detuning that have these normalized parameters.

        It keeps this one's length, FSR, carrier, couplings, and the signal's loss and Kerr
        coefficient, and so T_s and A_s. The signal's β2 follows from `cavity.round_trip`, and the
        effects are those of the cavity.

        Args:
            cavity: The parameters to match.

        Returns:
            A device whose `cavity()` is that one.

        Raises:
            ValueError: If an argument is not allowed.
        """
        checks.instance("cavity", cavity, Cavity)
        with suppress(ValueError):
            if cavity == self.cavity():
                return self
        fast_time = self.round_trip_time / cavity.round_trip
        ring = self.replace(
            fast_time_unit=fast_time, pump_loss=cavity.loss_ratio * self.signal_loss
        )
        scales, in_use = ring.scales(), cavity.in_use()
        return ring.replace(
            input_power=(cavity.drive / drive_per_root_watt(scales)) ** 2,
            fast_time_unit=None if abs(cavity.signal_dispersion) == 1 else fast_time,
            **{
                physical: in_use[name] / factor if name in in_use else getattr(Device, physical)
                for name, (physical, factor) in factors(vars(ring), scales).items()
            },
        )

    def driven(self, drive: float, detuning: float) -> "Device":
        """Return the same ring with its laser set to a normalized P and δ.

        Args:
            drive: P.
            detuning: δ.

        Returns:
            A device that differs only in `input_power` and `detuning`.
        """
        return self.replace(
            input_power=self.to_lab("drive", drive) / 1e3,
            detuning=detuning / self.scales().slow_time,
        )

    def to_lab(self, parameter: str, value: Any) -> Any:
        """Convert a normalized parameter to the laboratory's unit.

        Args:
            parameter: A field of `Cavity`. "drive" goes to mW, "detuning" and the shifts to MHz,
                "walk_off" to ps/mm and "phase_mismatch" to GHz. The Raman frequency goes to THz and
                its damping to a linewidth in GHz, heating to MHz/W, and the thermal time to µs.
            value: A number, a list, an array or a dict of shifts.

        Returns:
            The same in that unit; a list becomes an array.

        Raises:
            ValueError: If the parameter has no laboratory unit, or the value is not numeric.

        Examples:
            >>> from pdsc_explorer.model import ALN_RING
            >>> round(ALN_RING.to_lab("drive", 2.5)), round(ALN_RING.to_lab("detuning", 2))
            (170, 650)
        """
        value = _scalable(parameter, value)
        return self._lab_unit(parameter) * (value**2 if parameter == "drive" else value)

    def from_lab(self, parameter: str, value: Any) -> Any:
        """Convert a parameter from the laboratory's unit; the inverse of `to_lab`.

        Args:
            parameter: A field of `Cavity`, as in `to_lab`.
            value: A number, a list, an array or a dict of shifts.

        Returns:
            The normalized value.

        Raises:
            ValueError: As for `to_lab`, or if a power is negative.
        """
        ratio = _scalable(parameter, value) / self._lab_unit(parameter)
        if parameter == "drive" and np.any(ratio < 0):
            raise ValueError("the power must be at least 0 mW")
        return ratio**0.5 if parameter == "drive" else ratio

    @property
    def noise_floor(self) -> float:
        """The `noise_floor` of a run with half a photon in each of the signal's lines.

        >>> from pdsc_explorer.model import ALN_RING
        >>> f"{ALN_RING.noise_floor:.1e}"
        '3.5e-05'
        """
        return math.sqrt(lab_units.half_photon_watts(vars(self))) / self.scales().amplitude

    def conversion_efficiency(self, state: Any) -> float:
        """Return the conversion efficiency: the signal power in the waveguide over the input power.

        The signal leaves at the rate `signal_coupling` × α1; the rest of α1 is lost in the ring.

        Args:
            state: The fields: a `State` or a `SteadyState`.

        Returns:
            A share, not a percentage.

        Raises:
            ValueError: If `state` is not one, or the input power is 0.

        Warns:
            ModelWarning: If the state was driven differently from this device.
        """
        fields = getattr(state, "state", state)  # a SteadyState holds its State
        if np.ndim(getattr(fields, "signal", 0)) != 1:
            raise ValueError(f"state must be a State, not a {type(state).__name__}")
        checks.number("input_power", self.input_power, above=0)
        warn_if_driven_differently(self, state)
        critical = critical_conversion(self.cavity(), float(power(fields.signal).mean()))
        return (2 * self.signal_coupling) * (2 * self.pump_coupling) * critical

    def _repr_html_(self) -> str:
        rows = [
            (name, x, lab_units.UNITS_BY_NAME[name].unit) for name, x in self.quoted().items() if x
        ]
        return display.html_table("Device", [("name", self.name, ""), *rows])

    def __repr__(self) -> str:
        return f"Device({', '.join(f'{name}={x!a}' for name, x in self.in_use().items())})"

    def _lab_unit(self, parameter: str) -> float:
        """Return the laboratory's value of a parameter that is 1."""
        scales = self.scales()
        if checks.choice("parameter", parameter, LAB_UNITS) == "drive":
            return 1e3 / drive_per_root_watt(scales) ** 2
        unit = lab_units.UNITS_BY_NAME[LAB_UNITS[parameter].name]
        return unit.from_si(1 / factors(vars(self), scales)[parameter][1], vars(self))


_NAMES = tuple(field.name for field in dataclasses.fields(Device))


def _checked(name: str, value: Any) -> Any:
    if name in SHIFTS:
        return Shifts.checked(name, value, _LARGEST)
    highest = 1 if name in _SHARES else _LARGEST
    if name in _POSITIVE:
        return checks.number(name, value, above=0, at_least=1 / _LARGEST, at_most=highest)
    lowest = 0 if name in ("input_power", "raman_fraction") else -_LARGEST
    return checks.number(name, value, at_least=lowest, at_most=highest)


def _scalable(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return _checked(name, value)
    with suppress(ValueError):  # raised by rows of unequal lengths
        if (numbers := np.asarray(value)).dtype.kind in "iuf":
            return numbers if isinstance(value, Sequence) else value
    raise ValueError(f"value must be a real number or a list of them, not {reprlib.repr(value)}")


def check_device(device: Device | None) -> None:
    """Make sure that what a result holds as its ring is one, or None."""
    if device is not None:
        checks.instance("device", device, Device)
