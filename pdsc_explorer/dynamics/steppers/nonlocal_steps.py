"""Raman scattering and heating inside a step. Shifted modes need nothing but the linear symbol."""

from typing import Any

import numpy as np

from pdsc_explorer.dynamics.steppers.fft import (
    BACKWARD,
    FORWARD,
    Transforms,
    aligned_zeros,
    execute,
)
from pdsc_explorer.dynamics.steppers.jit import inlined, inner_kernel, rows
from pdsc_explorer.model import heating, raman
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import power

# Compiled code takes arrays, not objects. These are the places in `Effects._numbers`, in its table
# of transforms, and in `Effects.arrays`.
_WARM, _SCATTERS, _RATE, _SOURCES, _PULLS = 0, 1, 2, 3, 5
_TO_MODES, _TO_GRID = range(2)
RAMAN_RATE = 1


class Effects:
    """Holds `arrays`, which the steppers hand to the kernels below."""

    def __init__(self, points: int) -> None:
        self._numbers, self._table = np.zeros(7), np.zeros((2, 4), dtype=np.uintp)
        self._work = rows(aligned_zeros(3, points))
        self._transforms: Transforms | None = None
        self.arrays = self._numbers, *self._work, self._table

    def set_heating(self, cavity: Cavity, theta: float) -> None:
        """Take the heating of a cavity, which must also act while an earlier θ fades."""
        self._numbers[_WARM] = is_warm = cavity.heated or theta != 0
        if is_warm:
            rate = 1 / cavity.thermal_time
            self._numbers[_RATE:] = rate, *heating.sources(cavity), *heating.pulls(cavity)

    def set_raman(self, cavity: Cavity) -> None:
        """Take the Raman response of a cavity."""
        self._numbers[_SCATTERS] = cavity.raman_fraction != 0
        if cavity.raman_fraction:
            on_grid, in_modes, response = self._work
            response[:] = raman.grid_response(cavity, len(response)) / len(response)
            routes = (on_grid, in_modes, FORWARD), (in_modes, on_grid, BACKWARD)
            self._transforms = self._transforms or Transforms(routes)
            self._table[:] = self._transforms.table


@inlined
def is_warm(effects: Any) -> bool:
    """Tell whether θ takes part."""
    return bool(effects[0][_WARM])


@inlined
def scatters(effects: Any) -> bool:
    """Tell whether there is Raman scattering."""
    return bool(effects[0][_SCATTERS])


@inlined
def with_thermal_shift(values: Any, theta: float, effects: Any) -> Any:
    """Return the pointwise values with both detunings moved by θ."""
    drive, chi2, kerr_ratio, signal_offset, pump_offset, loss = values
    signal_offset -= effects[0][_PULLS] * theta
    pump_offset -= effects[0][_PULLS + 1] * theta
    return drive, chi2, kerr_ratio, signal_offset, pump_offset, loss


@inner_kernel
def heat_flow(signal: Any, pump: Any, effects: Any) -> float:
    """Return θ_T + θ/τ."""
    of_signal = of_pump = 0.0
    for j in range(len(signal)):
        of_signal += power(signal[j])
        of_pump += power(pump[j])
    numbers = effects[0]
    heat = numbers[_SOURCES] * of_signal + numbers[_SOURCES + 1] * of_pump
    return float(numbers[_RATE] * heat / len(signal))


@inlined
def relaxed_theta(theta: float, signal: Any, pump: Any, effects: Any, span: float) -> Any:
    """Return θ after a span in which the fields stand still."""
    rate = effects[0][_RATE]
    return theta - np.expm1(-rate * span) * (heat_flow(signal, pump, effects) / rate - theta)


@inner_kernel
def find_raman_rate(signal: Any, effects: Any) -> None:
    """Leave f (R − |A|²) in the real part of `effects[RAMAN_RATE]`, which the caller may reuse."""
    _, on_grid, in_modes, response, table = effects
    for j in range(len(signal)):
        on_grid[j] = power(signal[j])
    execute(table, _TO_MODES)
    for k in range(len(signal)):
        in_modes[k] *= response[k]
    execute(table, _TO_GRID)
