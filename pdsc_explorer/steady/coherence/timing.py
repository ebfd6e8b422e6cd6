"""A crystal's timing noise, in the model's units and as a laboratory measures it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.analysis.solitons import find_solitons
from pdsc_explorer.analysis.timing import advances, steadiest_harmonic
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import FIELDS, RealArray
from pdsc_explorer.model.state import State
from pdsc_explorer.model.units.device import Device, check_device
from pdsc_explorer.model.units.scales import Scales
from pdsc_explorer.model.units.validity import warn_if_not_its_ring
from pdsc_explorer.steady.coherence.drift import Drift
from pdsc_explorer.steady.coherence.laser import (
    Levels,
    check_levels,
    frequency_density,
    power_density,
)
from pdsc_explorer.steady.coherence.spectra import Motion, gap_motion, line_width, timing_motion
from pdsc_explorer.steady.linear.leading import FLOOR
from pdsc_explorer.steady.results import SteadyState, measure
from pdsc_explorer.steady.stability import stability

_LOWEST, _HIGHEST = 1e-12, 100.0  # ω in a spectrum; below that a gap's is lost in rounding
_WIDTH_FREQUENCIES = np.geomspace(1e-16, 10, 137)  # at which a line's phase noise is summed
_DIFFERENCE = 1e-6  # of a laboratory value, for its derivative
_JITTER_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimingNoise:
    """How noise moves a stable crystal, by linear theory. The methods solve for each frequency.

    Attributes:
        cavity: The normalized parameters.
        state: The steady fields.
        frame_delay: Their drift d_c.
        noise_floor: σ, as in `simulate`.
        diffusion: By how much the noise floor makes the variance of the crystal's position grow in
            each unit of T, over long times. It is D σ², and leaves out the laser's noise.
        frequency_noise: The laser's, as pairs of an offset in Hz and a level in Hz²/Hz.
        power_noise: The laser's, as pairs of an offset in Hz and a level in dB/Hz.
        device: The ring that gives it physical units, if it names one.
    """

    cavity: Cavity
    state: State
    frame_delay: float
    noise_floor: float
    diffusion: float
    frequency_noise: Levels = ()
    power_noise: Levels = ()
    device: Device | None = None

    _repr_html_ = display.table()

    def __post_init__(self) -> None:
        check_device(self.device)
        checks.number("noise_floor", self.noise_floor, at_least=0, at_most=1)
        for name in ("frequency_noise", "power_noise"):
            object.__setattr__(self, name, check_levels(name, getattr(self, name)))
            if getattr(self, name) and self.device is None:
                raise ValueError(f"{name} is in the laboratory's units, so it needs a device")

    @cached_property
    def resonances(self) -> RealArray:
        """The frequencies ω of the weakly damped modes, at which a spectrum may peak sharply."""
        values = stability(self._steady, modes=0).eigenvalues
        return np.unique(values.imag[(values.real > FLOOR) & (values.imag > -values.real)])

    def drift_sensitivity(self, parameter: str) -> float:
        """Return the derivative of the drift d_c by a parameter, once the state has settled.

        Args:
            parameter: Any field of `Cavity` but the shifts.

        Returns:
            Such as ∂d_c/∂P for "drive".

        Raises:
            ValueError: If there is no such parameter.
        """
        return self._drift.sensitivity(parameter)

    def rate_sensitivity(self, name: str) -> float:
        """Return how the rate at which the pattern goes round the ring follows a laboratory value.

        That rate is FSR × (1 + d_c t_s/T_s). N solitons repeat N times as fast.

        Args:
            name: One that `Device.quoted` takes, such as "power_mw" or "detuning_mhz".

        Returns:
            Hertz for each unit of that value.

        Raises:
            ValueError: If there is no device, or it has no such number.
        """
        ring = self._ring()
        value = ring.quoted([name]).get(name)
        if not isinstance(value, float | int):
            raise ValueError(
                f"name must be one of this ring's numbers, and it has no number {name}"
            )
        step = _DIFFERENCE * (abs(value) or 1) * (-1 if value > 0 else 1)  # away from any limit
        changes: dict[str, Any] = {name: value + step}
        (fsr, drift), (new_fsr, new_drift) = (
            (s.fsr, s.fsr * s.fast_time / s.slow_time * self._drift.in_cavity(each.cavity()))
            for each in (ring, ring.replace(**changes))
            for s in [each.scales()]
        )
        return ((new_fsr - fsr) + (new_drift - drift)) / step

    def spectrum(self, frequencies: ArrayLike) -> RealArray:
        """Return the spectral density S of the crystal's timing, with the laser's noise if any.

        It is two-sided: a variance is ∫ S dω/2π over both signs of ω. At low frequencies the noise
        floor's part is `diffusion`/ω².

        Args:
            frequencies: Angular frequencies ω in slow time, from 1e-12 to 100.

        Returns:
            An array of the same shape.

        Raises:
            ValueError: If a frequency is not allowed.
        """
        return self._density(self._timing, _checked("frequencies", frequencies))

    def gap_spectrum(self, frequencies: ArrayLike, gap: int = 0) -> RealArray:
        """Return the same for the gap between two solitons. It stays finite at low frequencies.

        Args:
            frequencies: Angular frequencies ω in slow time, from 1e-12 to 100.
            gap: The index of the soliton before it, as in `find_solitons`.

        Returns:
            An array of the same shape.

        Raises:
            ValueError: If an argument is not allowed, or there are not two solitons.
        """
        found = find_solitons(self.cavity, self.state)
        if found.count < 2:
            raise ValueError(f"a gap needs two solitons, and this state has {found.count}")
        gap = checks.whole_number("gap", gap, at_most=found.count - 1)
        frequencies = _checked("frequencies", frequencies)
        return self._density(gap_motion(self._drift, found, gap), frequencies)

    def measure(self, run: Run) -> RealArray:
        """Return the timing that `spectrum` is of, in each frame of a run of this crystal.

        Args:
            run: One with `frame_delay=steady.frame_delay`, since "auto" would follow the noise.

        Returns:
            The fast time by which the crystal comes earlier than in the first frame.

        Raises:
            ValueError: If the run's frame, cavity or number of solitons is not this crystal's.
        """
        delay = checks.instance("run", run, Run).settings.frame_delay
        if isinstance(delay, str) or not np.isclose(delay, self.frame_delay, rtol=1e-9):
            raise ValueError(
                f"run must have the crystal's own frame_delay, {self.frame_delay!r}, not {delay!r}"
            )
        harmonic = steadiest_harmonic(self.state.signal)
        if run.cavity != self.cavity or steadiest_harmonic(run.signal) != harmonic:
            raise ValueError(
                "run must have this crystal's cavity, and hold its solitons throughout"
            )
        return advances(run.signal, harmonic, self.cavity.round_trip)

    def phase_noise(self, offsets: ArrayLike, harmonic: int = 1) -> RealArray:
        """Return the single-sideband phase noise of the beat note, without a detector's own noise.

        Args:
            offsets: From the carrier, in Hz.
            harmonic: The carrier, in FSRs. The default compares crystals fairly. A photodiode sees
                N solitons beat at N FSRs, where the noise is higher by 20 log N.

        Returns:
            dBc/Hz, in an array of the same shape. It is small-angle theory, so it holds only at
            offsets above the beat note's own width.

        Raises:
            ValueError: If there is no device or no noise, or an argument is not allowed.
        """
        harmonic = checks.whole_number("harmonic", harmonic, at_least=1)
        if not (self.noise_floor or self.frequency_noise or self.power_noise):
            raise ValueError("there is no noise: give a noise_floor, or the laser's noise")
        radians = 2 * np.pi * harmonic / self.cavity.round_trip
        density = self._density(self._timing, self._frequencies("offsets", offsets))
        return 10 * np.log10(radians**2 * density * self._scales.slow_time)

    def jitter(self, low: float, high: float) -> float:
        """Return the rms timing jitter over a band of offsets.

        Args:
            low: Its lower end, in Hz.
            high: Its upper end, in Hz.

        Returns:
            Seconds.

        Raises:
            ValueError: If there is no device, or the band is not allowed.
        """
        high = checks.number("high", high, above=checks.number("low", low, above=0))
        ends = np.log(self._frequencies("the band", [low, high]))
        offsets = [offset for offset, _ in self.frequency_noise + self.power_noise]
        corners = np.log(self._frequencies("", [x for x in offsets if low < x < high]))
        # A weakly damped mode makes a peak so narrow that the quadrature could step over it.
        peaks = np.log(self.resonances)
        breaks = [*corners, *peaks[(ends[0] < peaks) & (peaks < ends[1])]]
        variance, _ = scipy.integrate.quad(
            lambda log: np.exp(log) * self._density(self._timing, np.exp(log)) / np.pi,
            *ends,
            points=breaks or None,
            limit=50 + 2 * len(breaks),
            epsabs=0,
            epsrel=_JITTER_TOLERANCE,
        )
        return float(np.sqrt(variance)) * self._scales.fast_time

    def line_widths(self, modes: ArrayLike, field: str = "signal") -> RealArray:
        """Return the widths of comb lines, from the laser's frequency and the crystal's timing.

        A line's width is the offset above which its phase noise adds up to 1/π rad². For white
        frequency noise that is the full width at half maximum of its Lorentzian.

        Args:
            modes: Comb line numbers k, as in `comb`.
            field: "signal" or "pump".

        Returns:
            Hertz, in an array of the same shape. A line that the pattern forbids gets one too.

        Raises:
            ValueError: If there is no device, or an argument is not allowed.
        """
        harmonic = 1 + FIELDS.index(checks.choice("field", field, FIELDS))
        modes = np.asarray(modes)
        if modes.dtype.kind not in "iu":
            raise ValueError(f"modes must be whole comb line numbers, not of type {modes.dtype}")
        frequencies, slow_time = _WIDTH_FREQUENCIES, self._scales.slow_time
        floor, by_detuning, by_drive = self._timing.at(frequencies)
        of_detuning, of_drive = self._laser(frequencies)
        # A line's frequency is −(harmonic × δ + q d_c), so the two effects of δ interfere.
        q = (2 * np.pi / self.cavity.round_trip) * modes.reshape(-1, 1)
        densities = q**2 * (self.noise_floor**2 * floor + of_drive * np.abs(by_drive) ** 2)
        densities += of_detuning * np.abs(harmonic + q * by_detuning) ** 2
        widths = [line_width(frequencies, density) for density in densities]
        return np.reshape(widths, modes.shape) / (2 * np.pi * slow_time)

    @cached_property
    def _steady(self) -> SteadyState:
        fields = np.stack([self.state.signal, self.state.pump])
        return measure(self.cavity, fields, self.frame_delay)

    @cached_property
    def _drift(self) -> Drift:
        return Drift(self._steady)

    @cached_property
    def _timing(self) -> Motion:
        return timing_motion(self._drift)

    @cached_property
    def _scales(self) -> Scales:
        return self._ring().scales()

    def _ring(self) -> Device:
        if self.device is None:
            raise ValueError("this needs the laboratory's units; give timing_noise a device")
        return self.device.with_cavity(self.cavity)

    def _frequencies(self, name: str, offsets: ArrayLike) -> RealArray:
        return _checked(f"{name}, in Hz,", offsets, 2 * np.pi * self._scales.slow_time)

    def _laser(self, frequencies: RealArray) -> tuple[Any, Any]:
        """Return the two-sided densities of δ and of P."""
        if self.device is None:
            return 0.0, 0.0
        slow_time = self._scales.slow_time
        offsets = frequencies / (2 * np.pi * slow_time)
        # The signal's carrier is half the laser's frequency, and P the root of its power.
        of_detuning = (np.pi * slow_time) ** 2 * frequency_density(self.frequency_noise, offsets)
        of_drive = (self.cavity.drive / 2) ** 2 * power_density(self.power_noise, offsets)
        return of_detuning / (2 * slow_time), of_drive / (2 * slow_time)

    def _density(self, motion: Motion, frequencies: RealArray) -> RealArray:
        floor, by_detuning, by_drive = motion.at(frequencies)
        of_detuning, of_drive = self._laser(frequencies)
        laser = of_detuning * np.abs(by_detuning) ** 2 + of_drive * np.abs(by_drive) ** 2
        return (self.noise_floor**2 * floor + laser) / frequencies**2

    def __repr__(self) -> str:
        return (
            f"<TimingNoise at P = {self.cavity.drive:g}, δ = {self.cavity.detuning:g}: "
            f"diffusion {self.diffusion:.4g} at a noise floor of {self.noise_floor:.3g}>"
        )


def _checked(name: str, values: ArrayLike, per_unit: float = 1.0) -> RealArray:
    """Return frequencies, or offsets of which each unit is so much ω, as frequencies."""
    try:
        frequencies = per_unit * np.asarray(values, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers") from None
    if not np.all((frequencies >= _LOWEST) & (frequencies <= _HIGHEST)):
        raise ValueError(
            f"{name} must be from {_LOWEST / per_unit:.3g} to {_HIGHEST / per_unit:.3g}"
        )
    return frequencies


@one_thread
def timing_noise(
    steady: SteadyState,
    noise_floor: float | None = None,
    *,
    device: Device | None = None,
    frequency_noise: Any = None,
    power_noise: Any = None,
) -> TimingNoise:
    """Compute how noise moves a stable crystal, from the adjoint of its translation mode.

    The pump locks the solitons' phases, so only their positions wander. The laser's noise is one
    number, or a dict of levels by offset in Hz, which are joined by straight lines on log axes and
    held beyond the ends. It is one-sided, and its two kinds are taken as independent.

    Args:
        steady: The state. It may have shifted modes, Raman scattering and heating.
        noise_floor: As in `simulate`. With a device it is by default half a photon in each line.
        device: The ring, in place of the state's own. It is adjusted to the cavity, as by
            `with_cavity`, with a `ModelWarning` if more than its laser must change.
        frequency_noise: Of the pump laser, in Hz²/Hz. A Lorentzian line of width Δν has Δν/π.
        power_noise: Its relative intensity noise (RIN), in dB/Hz, such as −140.

    Returns:
        The diffusion, with methods for the spectra and the sensitivities.

    Raises:
        ValueError: If the state is not stable, or an argument is not allowed.

    Examples:
        >>> from pdsc_explorer import Cavity, steady_state
        >>> noise = timing_noise(steady_state(Cavity(drive=2.8), "PN"), noise_floor=1e-3)
        >>> round(noise.diffusion / 1e-3**2, 1), round(noise.drift_sensitivity("drive"), 4)
        (14.6, -0.0103)
    """
    checks.instance("steady", steady, SteadyState)
    check_device(device)
    if device is not None:
        warn_if_not_its_ring(steady, device, steady.cavity)
    device = device or steady.device
    if noise_floor is None:
        if device is None:
            raise ValueError("give a noise_floor, or a device for half a photon in each line")
        noise_floor = device.with_cavity(steady.cavity).noise_floor
    noise_floor = checks.number("noise_floor", noise_floor, at_least=0, at_most=1)
    modes = stability(steady, modes=0)
    if modes.outcome != "stable":
        raise ValueError(
            f"steady must be stable for its noise to stay small, but it is {modes.outcome}, "
            f"with the leading eigenvalue {modes.eigenvalues[0]:.3g}"
        )
    return TimingNoise(
        cavity=steady.cavity,
        state=replace(steady, device=device).state,
        frame_delay=steady.frame_delay,
        noise_floor=noise_floor,
        diffusion=Drift(steady).diffusion() * noise_floor**2,
        frequency_noise=frequency_noise,
        power_noise=power_noise,
        device=device,
    )
