"""Turn the columns of each kind of table into resonances."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.resonances.table import (
    FEWEST_RESONANCES,
    MAX_MODE,
    POSSIBLE_HERTZ,
    ResonanceTable,
    bands,
    is_azimuthal,
    is_whole,
    is_within,
    renumbered,
    steps_in_fsrs,
)
from pdsc_explorer.files.resonance_columns import is_even, ungrouped
from pdsc_explorer.files.resonance_kinds import KINDS
from pdsc_explorer.files.streams import FileError, asking
from pdsc_explorer.files.tabular.columns import Column
from pdsc_explorer.files.tabular.header import shown
from pdsc_explorer.files.tabular.text import Cell
from pdsc_explorer.files.tabular.units import (
    HERTZ,
    MEDIA,
    check_unit,
    has_odd_unit,
    in_hertz,
    in_vacuum,
    stated_unit,
)
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.units.scales import SPEED_OF_LIGHT

_MOST_INTERPOLATED = 2_000_000
_POSSIBLE_INDICES = 0.5, 10
# In FSRs. Within these, a step is nearer to one than a second family or a missed mode would put it.
_STEPS = 0.55, 1.8
_MUCH_CLOSER = 20  # rows are resonances if taking D_int off straightens them this many times
_MUCH_STRAIGHTER = 3
_EXACT = 1e-9  # of a step
_NEEDS = {"centre_frequency": "its centre", "fsr": "the FSR there", "dint_unit": "its unit"}


class Converter:
    """Holds what the caller gave beside the file, and keeps notes of how the file was read."""

    def __init__(
        self,
        unit: str | None,
        dint_unit: str | None,
        length: float | None,
        centre: float | None,
        fsr: float | None,
        medium: str | None,
        is_kind_given: bool,
    ) -> None:
        def given(name: str, value: float | None, low: float, high: float) -> float | None:
            return None if value is None else checks.number(name, value, at_least=low, at_most=high)

        self.unit = check_unit("unit", unit)
        self.dint_unit = check_unit("dint_unit", dint_unit, tuple(HERTZ))
        self.length = given("length, in metres,", length, 1e-6, 10)
        self.centre = given("centre_frequency, in Hz,", centre, *POSSIBLE_HERTZ)
        self.fsr = given("fsr, in Hz,", fsr, 1e6, 50e12)
        self.medium = None if medium is None else checks.choice("medium", medium, MEDIA)
        self.is_kind_given = is_kind_given
        self.harmonic = 1  #: 2 for a pump that is listed against the signal's wavelengths
        self.notes: list[str] = []

    @property
    def implied(self) -> str:
        """The role of a column that the arguments are meant for, if there is one."""
        if self.dint_unit or self.centre or self.fsr:
            return "dint"
        return "index" if self.length else ""

    def read(self, kind: str, columns: list[Column]) -> ResonanceTable:
        method: Callable[..., dict[str, Any]] = getattr(self, "_" + kind.replace(" ", "_"))
        fields = method(*columns)
        try:
            return ResonanceTable(
                kind=kind, unit=self.unit or "Hz", notes=tuple(self.notes), **fields
            )
        except ValueError as error:
            raise FileError(f"read as {kind!r}, the table gives no resonances: {error}") from error

    def _resonances(self, modes: Column, values: Column) -> dict[str, Any]:
        numbers, values = _by_mode(modes, values)

        def rises(frequencies: RealArray, is_only_unit: bool) -> bool:
            fsr = np.median(np.diff(frequencies) / np.diff(numbers))
            # 775 may be THz or nm. Only azimuthal numbers, near f/FSR, are sure to rise with f.
            is_true = is_azimuthal(np.median(numbers), fsr, np.median(frequencies))
            return bool(fsr > 0 and (is_only_unit or is_true))

        frequencies, cells = self._frequencies(values, rises), values.cells
        if np.median(np.diff(frequencies)) < 0:
            self.notes.append("The mode numbers rise with wavelength, so their sign was turned.")
            numbers, frequencies, cells = -numbers[::-1], frequencies[::-1], cells[::-1]
        cautions: list[str] = []
        if np.all(np.diff(frequencies) > 0):
            numbers, cautions = renumbered(numbers, frequencies)
        _check_smooth(numbers, frequencies, cells)
        # A sweep's axis may stand beside the number of its row.
        is_counter = numbers[0] in (0, 1) or numbers[-1] in (0, -1)
        self._check_no_axis("resonances", numbers, frequencies, values, is_counter)
        return {"modes": numbers, "frequencies": frequencies, "cautions": tuple(cautions)}

    def _list(self, values: Column) -> dict[str, Any]:
        frequencies, rows = np.unique(self._frequencies(values), return_index=True)
        self._check_no_axis("list", np.arange(len(rows), dtype=float), frequencies, values, True)
        modes = self._counted(frequencies, [values.cells[row] for row in rows])
        spacing = np.median(np.diff(frequencies) / np.diff(modes))
        if self.fsr and not _STEPS[0] < spacing / self.fsr < _STEPS[1]:
            raise FileError(
                f"the list's resonances are {spacing / 1e9:.4g} GHz apart, which is not the FSR "
                "that was given; number them in a column of their own"
            )
        return {"modes": modes, "frequencies": frequencies, "relative": True}

    def _index(self, positions: Column, indices: Column) -> dict[str, Any]:
        index = indices.values
        if not (is_sound := is_within(index, _POSSIBLE_INDICES)).all():
            cell = indices.cells[is_sound.argmin()]
            raise FileError(f"line {cell.line}: {shown([cell])} is not an effective index")
        # An effective index rises with frequency, which tells THz from nm.
        frequencies = self._frequencies(
            positions, lambda f, is_only_unit: is_only_unit or np.cov(f, index)[0, 1] > 0
        )
        if np.cov(frequencies, index)[0, 1] < 0:
            raise FileError(
                f"the index rises with {positions.name} read as a wavelength, as no waveguide's "
                "does; it may be a sweep of the width or the height"
            )
        if self.length is None:
            finding = "a table of effective index needs the length of the ring"
            raise asking(finding, "length", hint=" in metres")
        self.notes.append(f"Each resonance has whole waves in n_eff × {self.length * 1e3:g} mm.")
        modes = index * self.length * frequencies / SPEED_OF_LIGHT
        return _sampled(modes, frequencies, indices.cells) | {"length": self.length}

    def _dint_by_mode(self, modes: Column, dispersion: Column) -> dict[str, Any]:
        numbers, dispersion = _by_mode(modes, dispersion)
        if self.unit in HERTZ:  # it can mean no other column
            self.dint_unit = self.dint_unit or self.unit
        dint = self._dispersion(dispersion, centre_frequency=self.centre, fsr=self.fsr)
        assert self.centre and self.fsr
        zero = 0 if numbers[0] <= 0 <= numbers[-1] else numbers[np.abs(dint).argmin()]
        self.notes.append(
            f"Mode {zero:.0f} was put at {self.centre / 1e12:.9g} THz, with an FSR of "
            f"{self.fsr / 1e9:.9g} GHz."
        )
        frequencies = self.centre + (numbers - zero) * self.fsr + dint
        self.unit = self.dint_unit
        return {"modes": numbers, "frequencies": frequencies, "centre_frequency": self.centre}

    def _dint_by_frequency(self, positions: Column, dispersion: Column) -> dict[str, Any]:
        frequencies, rows = np.unique(self._frequencies(positions), return_index=True)
        dint, cells = self._dispersion(dispersion)[rows], [positions.cells[row] for row in rows]
        centre = self.centre or float(frequencies[np.abs(dint).argmin()])
        known = {"relative": True, "centre_frequency": centre}
        if self.fsr is not None:
            self.notes.append(
                f"The rows sample a curve around {centre / 1e12:.9g} THz, with an FSR of "
                f"{self.fsr / 1e9:.9g} GHz."
            )
            return _sampled((frequencies - dint - centre) / self.fsr, frequencies, cells) | known
        finding = "the integrated dispersion is at points that are not, or not clearly, resonances"
        lacking = asking(finding, "fsr", hint=" in Hz")
        try:
            modes = self._counted(frequencies, cells)
        except FileError as error:
            raise lacking from error
        # Resonances less their integrated dispersion lie on a line, up to rounding. That line
        # restores the digits that a column of frequencies usually lacks.
        for band in bands(frequencies):
            steps, grid = modes[band] - modes[band[0]], frequencies[band] - dint[band]
            line = np.polyval(np.polyfit(steps, grid, 1), steps)
            is_rounding = np.std(grid - line) <= np.std(np.diff(grid - line)) + 1
            is_closer = np.std(grid - line) < np.std(dint[band]) / _MUCH_CLOSER
            if is_even(positions.values) or not (is_rounding or is_closer):
                raise lacking
            frequencies[band] = line + dint[band]
        return {"modes": modes, "frequencies": frequencies} | known

    def _d2_by_frequency(self, positions: Column, dispersion: Column) -> dict[str, Any]:
        frequencies, rows = np.unique(self._frequencies(positions), return_index=True)
        d2 = self._dispersion(dispersion, centre_frequency=self.centre, fsr=self.fsr)[rows]
        assert self.centre and self.fsr
        if len(rows) < FEWEST_RESONANCES or not frequencies[0] <= self.centre <= frequencies[-1]:
            raise FileError(
                f"the table has {len(rows)} points from {frequencies[0] / 1e12:.5g} to "
                f"{frequencies[-1] / 1e12:.5g} THz, and needs {FEWEST_RESONANCES} around the centre"
            )

        def from_centre(values: RealArray) -> RealArray:
            integral = make_interp_spline(frequencies, values, k=3).antiderivative()
            return integral(frequencies) - integral(self.centre)

        # D2 = dFSR/dμ = FSR dFSR/df, and dμ = df/FSR. Integrating only the FSR's departure from
        # its central value keeps the digits.
        growth = 2 * from_centre(d2) / self.fsr**2
        if growth.min() <= -1:
            raise FileError("with this D2 the FSR falls to zero within the table; check the units")
        modes = (frequencies - self.centre + from_centre((1 + growth) ** -0.5 - 1)) / self.fsr
        self.notes.append(
            f"D2 was integrated from {self.centre / 1e12:.9g} THz, where the FSR is "
            f"{self.fsr / 1e9:.9g} GHz."
        )
        known = {"relative": True, "centre_frequency": self.centre}
        return _sampled(modes, frequencies, [positions.cells[row] for row in rows]) | known

    def _check_no_axis(
        self, kind: str, modes: RealArray, hertz: RealArray, column: Column, may_be_axis: bool
    ) -> None:
        """Refuse the evenly spaced points of a sweep, or ask if rounding could make them so."""
        advice = "so this looks like the axis of a spectrum or a sweep, not a list of resonances"
        for band in bands(hertz):
            if len(band) < FEWEST_RESONANCES:
                continue
            bend = _bend(modes[band], hertz[band])
            # Even wavelengths would need D2 = 2 FSR²/f, ten times a very dispersive ring's.
            if _bend(modes[band], 1 / hertz[band]) < bend / _MUCH_STRAIGHTER:
                raise FileError(f"the wavelengths are evenly spaced, {advice}")
            if not may_be_axis:
                continue
            finding = f"the frequencies are evenly spaced to their last digit, {advice}"
            if kind == "list" and bend < _EXACT:
                raise FileError(finding)
            steps = np.diff(np.unique(column.values))
            if not self.is_kind_given and bend * np.median(steps) < column.last_digit / 2:
                raise asking(finding, "kind", choices={KINDS[kind].label: kind})

    def _frequencies(
        self, column: Column, fits: Callable[[RealArray, bool], bool] = lambda _, only: only
    ) -> RealArray:
        frequencies, self.unit, how = in_hertz(column, self.unit, fits)
        self.notes.append(f"{column.word.capitalize()} {column.place} is in {self.unit}, {how}.")
        frequencies, converted = in_vacuum(frequencies, self.unit, column, self.medium)
        self.notes += converted
        return self.harmonic * frequencies

    def _dispersion(self, column: Column, **needed: float | None) -> RealArray:
        """Return a dispersion over 2π in Hz, or ask for all that is lacking at once."""
        stated = None if has_odd_unit(column) else stated_unit(column)
        self.dint_unit = self.dint_unit or (stated if stated in HERTZ else None)
        given = {**needed, "dint_unit": self.dint_unit}
        if lacking := [name for name, value in given.items() if value is None]:
            words = listed((_NEEDS[name] for name in lacking), last=" and ")
            hint = " (frequencies in Hz, and a unit such as 'MHz' or 'rad/s')"
            raise asking(f"the dispersion in {column.name} needs {words}", *lacking, hint=hint)
        assert self.dint_unit
        self.notes.append(f"The dispersion is in {self.dint_unit}.")
        return column.values * HERTZ[self.dint_unit]

    def _counted(self, frequencies: RealArray, cells: list[Cell]) -> RealArray:
        """Number rising frequencies by their spacing."""
        modes, missing = np.zeros(len(frequencies)), 0
        for band in bands(frequencies):
            if len(band) < FEWEST_RESONANCES:
                raise FileError(
                    f"line {cells[band[0]].line}: {shown([cells[band[0]]])} has too few "
                    "neighbours to be numbered by their spacing; correct it, or remove it"
                )
            steps = steps_in_fsrs(frequencies[band])
            if not is_whole(steps).all():
                index = int(is_whole(steps).argmin())
                one, other = cells[band[index]], cells[band[index + 1]]
                raise FileError(
                    f"{shown([one])} on line {one.line} and {shown([other])} on line {other.line} "
                    f"are {steps[index]:.2f} FSRs apart, so the list cannot be counted; keep the "
                    "resonances of one mode family"
                )
            # The gap between two bands is too long to count, and is only estimated.
            fsr, before = np.ptp(frequencies[band]) / steps.round().sum(), max(band[0] - 1, 0)
            first = modes[before] + round((frequencies[band[0]] - frequencies[before]) / fsr)
            modes[band] = first + np.cumsum(np.r_[0, steps.round()])
            missing += int(steps.round().sum()) - len(steps)
        gaps = f", leaving {missing} out as missing" if missing else ""
        self.notes.append(f"The resonances were counted by their spacing{gaps}.")
        return modes


def _bend(modes: RealArray, values: RealArray) -> float:
    """Return how far values lie from a straight line, as an rms in steps."""
    steps = (values - values[0]) * np.ptp(modes) / np.ptp(values)
    centred = modes - modes.mean()
    return float(np.std(steps - np.polyval(np.polyfit(centred, steps, 1), centred)))


def _by_mode(modes: Column, values: Column) -> tuple[RealArray, Column]:
    """Return the mode numbers in order and without repeats, and their values."""
    found: dict[float, Cell] = {}
    for mode, value in zip(ungrouped(modes.cells), values.cells, strict=True):
        number = float(mode.number or 0)
        if not (number.is_integer() and abs(number) <= MAX_MODE) or mode.suffix:
            raise FileError(
                f"line {mode.line}: the mode number {shown([mode])} must be whole, and at most "
                f"{MAX_MODE:,}"
            )
        earlier = found.setdefault(number, value)
        if earlier.number != value.number:
            raise FileError(
                f"line {value.line}: mode {number:.0f} has another value on line {earlier.line}; "
                "keep one mode family, and put bands that are numbered separately in separate files"
            )
    if len(found) < FEWEST_RESONANCES:
        raise FileError(f"the table repeats {len(found)} modes; a fit needs {FEWEST_RESONANCES}")
    numbers = sorted(found)
    return np.array(numbers), replace(values, cells=[found[n] for n in numbers])


def _sampled(modes: RealArray, frequencies: RealArray, cells: list[Cell]) -> dict[str, Any]:
    """Return the resonances on a curve that is known at fractional mode numbers."""
    samples, rows = np.unique([frequencies, modes], axis=1, return_index=True)
    frequencies, modes = samples
    if not (is_rising := np.all(np.diff(samples) > 0, axis=0)).all():
        one, other = (cells[row] for row in rows[is_rising.argmin() :][:2])
        raise FileError(
            f"lines {one.line} and {other.line} do not lie on one rising curve of mode number "
            "against frequency; check their values, and keep one mode family"
        )
    if np.ptp(modes) > _MOST_INTERPOLATED:
        raise FileError(f"the table spans over {_MOST_INTERPOLATED:,} modes; check length= or fsr=")
    whole: list[float] = []
    resonances: list[float] = []
    for band in bands(frequencies):
        if len(band) >= FEWEST_RESONANCES:
            numbers = np.arange(np.ceil(modes[band[0]] - 1e-3), modes[band[-1]] + 1e-3) + 0.0
            curve = make_interp_spline(modes[band], frequencies[band], k=3)
            whole += numbers.tolist()
            resonances += curve(numbers).tolist()
    return {"modes": whole, "frequencies": resonances, "samples": samples[::-1]}


def _check_smooth(modes: RealArray, frequencies: RealArray, cells: list[Cell]) -> None:
    """Catch a mistyped or cut-off value, or a second mode family, by the step that it makes."""
    steps = np.diff(frequencies) / np.diff(modes)
    usual = np.median(steps)
    is_odd = ~((steps > usual * _STEPS[0]) & (steps < usual * _STEPS[1]))
    if is_odd.any():
        index = int(is_odd.argmax())
        one, other = cells[index : index + 2]
        raise FileError(
            f"{shown([one])} on line {one.line} and {shown([other])} on line {other.line} are "
            f"{steps[index] / 1e9:.4g} GHz a mode apart, where the table's FSR is "
            f"{usual / 1e9:.4g} GHz; check their values, digits and mode numbers"
        )
