"""Which phase patterns explain a measured trace, and which of them it cannot tell apart."""

import html
from dataclasses import dataclass

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.wording import in_ascii
from pdsc_explorer.analysis.catalogue import MAX_COUNT
from pdsc_explorer.analysis.spectra import findings
from pdsc_explorer.analysis.spectra.candidates import PatternFit, explain
from pdsc_explorer.analysis.spectra.line_detection import (
    MeasuredLines,
    NoCombError,
    measure_lines,
    pump_spacing,
    signal_spacing,
)
from pdsc_explorer.analysis.spectra.trace import NM_HERTZ, Spectrum
from pdsc_explorer.model.units.device import Device

MOST_SOLITONS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternMatch:
    """The answer to `match_patterns`.

    Attributes:
        spectrum: The trace's signal band, or all of it if it has none.
        message: The answer in words, with the lines' spacing, every kind of tie and any doubt.
        fits: Whether the first candidate explains the lines.
        candidates: The likeliest, its ties, then by rising misfit.
        lines: The lines that were measured; None if the trace shows no comb.
        filtered: The modes of a notch at the centre, which a fit set aside.
    """

    spectrum: Spectrum
    message: str
    fits: bool = False
    candidates: tuple[PatternFit, ...] = ()
    lines: MeasuredLines | None = None
    filtered: tuple[int, ...] = ()

    @property
    def best(self) -> PatternFit | None:
        """The first candidate, which is only the nearest unless `fits`."""
        return self.candidates[0] if self.candidates else None

    def __repr__(self) -> str:
        return in_ascii(f"<PatternMatch: {self.message}>")

    def _repr_html_(self) -> str:
        rows = [
            (
                " = ".join(each.patterns),
                f"{each.name}; misfit {each.misfit_db:.2f} dB",
                each.remark,
            )
            for each in self.candidates
        ]
        title = "Likeliest patterns" if self.fits else "Nearest patterns"
        table = display.html_table(title, rows) if rows else ""
        return f"<p>{html.escape(self.message)}</p>{table}"


def match_patterns(
    spectrum: Spectrum,
    device: Device,
    *,
    pump: Spectrum | None = None,
    count: int | None = None,
    max_count: int = 8,
    limit: int = 5,
) -> PatternMatch:
    """Find the phase patterns that explain a measured trace of an optical spectrum analyser.

    The attenuation, its tilt, the envelope, the floor and a notch at the centre are all fitted,
    and so are gaps that differ by up to 2%.

    Args:
        spectrum: The trace, which must cover the signal's band.
        device: Gives the carrier, to within half an FSR, and the FSR, to within 4%.
        pump: A trace of the pump's comb, whose spacing is the only soliton number tried. By default
            it is the part of `spectrum` in the pump's band, if there is one.
        count: The soliton number, if it is known.
        max_count: Otherwise, the most solitons of which every pattern is tried; at most 20.
            Beyond it, and beyond a `count` of 20, they are only in phase or alternating.
        limit: How many candidates to return. The message counts every tie.

    Returns:
        The match. If no crystal explains the lines, `fits` is false and `message` says why.

    Raises:
        ValueError: If an argument is not allowed.
    """
    checks.instance("spectrum", spectrum, Spectrum)
    max_count = checks.whole_number("max_count", max_count, at_least=1, at_most=MAX_COUNT)
    limit = checks.whole_number("limit", limit, at_least=1)
    if count is not None:
        count = checks.whole_number("count", count, at_least=1, at_most=MOST_SOLITONS)
    pump_band = checks.instance("pump", pump or spectrum, Spectrum).band(device, "pump")
    if (signal := spectrum.band(device, "signal")) is None:
        low, high = spectrum.wavelengths_nm[[0, -1]]
        message = (
            f"The trace runs from {low:.5g} to {high:.5g} nm. Only the signal's comb shows the "
            f"pattern, and this ring's lies about {NM_HERTZ / device.carrier_frequency:.5g} nm."
        )
        return PatternMatch(spectrum=spectrum, message=message)
    try:
        lines = measure_lines(signal, device.carrier_frequency, device.scales().fsr)
    except NoCombError as error:
        return PatternMatch(spectrum=signal, message=f"{error} {findings.peaks(signal)}".strip())

    has_pump = count is None and bool(pump or pump_band)
    spacing = pump_spacing(pump_band, lines.fsr_ghz * 1e9) if has_pump and pump_band else None
    known = count or spacing
    counts = [known] if known else sorted({*range(1, max_count + 1), signal_spacing(lines)})
    most = MAX_COUNT if known else max_count
    found = explain(lines, counts, most)
    scope = str(known) if known else f"up to {max_count}"
    said = findings.no_fit(found, scope) if found.flaw else findings.fit(lines, found)
    said += findings.grid(lines, device.scales().fsr)
    if has_pump:
        said.append(findings.pump(spacing, found))
    said += findings.other_carrier(lines, found, device.carrier_frequency, counts, most)
    said += findings.limits(signal, lines, found, None if known else max_count)
    return PatternMatch(
        spectrum=signal,
        message=" ".join(said),
        fits=not found.flaw,
        candidates=tuple(found.candidates[:limit]),
        lines=lines,
        filtered=() if found.flaw else tuple(lines.modes[found.ranking.filtered].tolist()),
    )
