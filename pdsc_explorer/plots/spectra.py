"""An optical spectrum analyser's screen: a simulated comb, and a measured trace over it."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.patterns import as_signs
from pdsc_explorer.analysis.spectra.matching import PatternMatch
from pdsc_explorer.analysis.spectra.trace import Spectrum, analyser_outline
from pdsc_explorer.model.grid import RealArray
from pdsc_explorer.model.state import AnyState, check_state
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.theme import (
    FAINT,
    FIELD_COLOURS,
    INK,
    SIGNAL,
    Figure,
    frame,
    panel_figure,
    style_legend,
)

_CURVES = ("simulated", "measured", "best pattern")
_MOST_SAMPLES_AT_REST = 60_000
_DEEPEST = 120
# In dB under the highest line, which for the pump is the laser's.
_FRAMED = {"signal": 30, "pump": 90}


class SpectrumPanel:
    """An optical spectrum analyser's screen, in dBm against nm, to draw again and again.

    Args:
        field: "signal" or "pump".
        most_samples: A measured trace is thinned to this many, keeping its peaks, so that frames
            stay quick.
        **options: For bokeh's `figure`.

    Attributes:
        figure: The bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """

    def __init__(
        self, field: str = "signal", *, most_samples: int = 6000, **options: object
    ) -> None:
        self.field = checks.choice("field", field, FIELD_COLOURS)
        self._most_samples = checks.whole_number("most_samples", most_samples, at_least=100)
        labels = {"x_label": "wavelength (nm)", "y_label": "dBm in the waveguide"}
        self.figure = panel_figure(
            f"{field.capitalize()} spectrum", name=f"{field} spectrum", **labels, **options
        )
        self._sources = {
            name: ColumnDataSource({"x": [], "level": []}, name=f"{field} spectrum {name}")
            for name in _CURVES
        }

        def data(name: str) -> dict[str, object]:
            return {"x": "x", "y": "level", "source": self._sources[name], "legend_label": name}

        drawn = [
            self.figure.line(**data("measured"), color=FAINT, line_width=2.5, line_alpha=0.5),
            self.figure.line(**data("simulated"), color=FIELD_COLOURS[field]),
        ]
        self.figure.scatter(**data("best pattern"), size=5, line_color=INK, fill_color=None)
        tips = [("wavelength", "@x{0.000} nm"), ("level", "@level{0.0} dBm")]
        self.figure.add_tools(HoverTool(renderers=drawn, tooltips=tips, visible=False))
        style_legend(self.figure, border_line_color=None)
        self.figure.legend.visible = False
        self.overlay(None)

    def overlay(self, measured: Spectrum | None, match: PatternMatch | None = None) -> None:
        """From the next `show` on, lay a trace over the simulation, and mark its best pattern.

        Args:
            measured: The trace, or None to remove it.
            match: What `match_patterns` made of it.

        Raises:
            ValueError: If an argument is not allowed.
        """
        if measured is not None:
            checks.instance("measured", measured, Spectrum)
        if match is not None:
            checks.instance("match", match, PatternMatch)
        self._measured, self._match = measured, match
        self._band: Spectrum | None = None
        self._carrier: float | None = None  # of the ring for which the band was cut out

    def show(
        self,
        device: Device,
        state: AnyState,
        *,
        resolution_nm: float = 0.1,
        floor_dbm: float = -90,
        align: bool = False,
    ) -> None:
        """Draw a state's comb.

        Args:
            device: The ring as it is driven.
            state: The fields: a `State` or a `SteadyState`.
            resolution_nm: The analyser's, as in `analyser_spectrum`.
            floor_dbm: Its smooth floor.
            align: Move the simulation by the attenuation that brings it to the trace's level.

        Raises:
            ValueError: If an argument is not allowed.
        """
        state = check_state("state", state)
        simulated = analyser_outline(device, state, self.field, resolution_nm, floor_dbm)
        if self._carrier != device.carrier_frequency:
            self._carrier = device.carrier_frequency
            self._draw_measured(self._measured and self._measured.band(device, self.field))
        title = f"{self.field.capitalize()}, resolution {resolution_nm:g} nm"
        levels = simulated.levels_dbm
        align = align and levels.max() > floor_dbm + 3  # a dark ring has no level to match
        if align and self._band and (gain := _gain(simulated, self._band)) is not None:
            levels = levels + gain
            title += f", moved by {gain:+.1f} dB".replace("-", "−")
        self._draw("simulated", simulated.wavelengths_nm, levels)
        self._finish(title, self._band or simulated, max(levels.max(), floor_dbm + 20))

    def show_alone(self) -> None:
        """Draw all of the trace that `overlay` was given, as the figure's only curve."""
        trace, match = checks.instance("the overlay", self._measured, Spectrum), self._match
        self._draw_measured(trace)
        self.figure.renderers[0].glyph.update(line_color=SIGNAL, line_width=1, line_alpha=1)
        self.figure.yaxis.axis_label = "level (dBm)"
        title = "Spectrum" + (
            f", resolution {trace.resolution_nm:g} nm" if trace.resolution_nm else ""
        )
        if match and match.best:
            lead = "Best" if match.fits else "No fit; nearest"
            title = f"{lead} pattern: {as_signs(match.best.pattern)}"
        self._finish(title, trace, trace.levels_dbm.max())

    def _draw_measured(self, band: Spectrum | None) -> None:
        self._band, nothing = band, np.empty(0)
        self._draw("measured", *(_thinned(band, self._most_samples) if band else [nothing] * 2))
        self._draw("best pattern", nothing, nothing)
        match = self._match
        if band and match and match.lines and match.best and self.field == "signal":
            lit = np.isfinite(match.best.levels_dbm)
            self._draw("best pattern", match.lines.wavelengths_nm[lit], match.best.levels_dbm[lit])
        if band:
            # Analysers write about −210 dBm for a reading below zero.
            real = band.levels_dbm[band.levels_dbm > band.levels_dbm.max() - _DEEPEST]
            self._measured_range = float(np.quantile(real, 0.05)), float(real.max())

    def _draw(self, name: str, wavelengths: RealArray, levels: RealArray) -> None:
        self._sources[name].data = {"x": wavelengths, "level": levels}

    def _finish(self, title: str, framed: Spectrum, top: float) -> None:
        """Set the title, the legend and the ranges, in round steps so that a live view is calm."""
        self.figure.title.text = title
        caption(self.figure, title=title[0].lower() + title[1:])
        legend = self.figure.legend[0]
        for item in legend.items:
            item.visible = len(item.renderers[0].data_source.data["x"]) > 0
        legend.visible = sum(item.visible for item in legend.items) > 1
        low, high = framed.wavelengths_nm[[0, -1]]
        if framed is self._band:
            bottom, top = self._measured_range[0], max(top, self._measured_range[1])
        else:
            # The far wings would crowd the lines together; they are there to zoom out to.
            bright = framed.wavelengths_nm[framed.levels_dbm > top - _FRAMED[self.field]]
            if len(bright) and np.ptp(bright) > (high - low) / 10:
                low, high = bright[[0, -1]]
            bottom, step = framed.levels_dbm.min(), 10 ** np.floor(np.log10((high - low) / 4))
            low, high = step * np.floor(low / step), step * np.ceil(high / step)
        frame(self.figure.x_range, low, max(high, low + 1e-3), f"{framed is self._band}")
        frame(self.figure.y_range, 5 * np.floor(bottom / 5 - 0.5), 10 * np.ceil(top / 10 + 0.2))


def plot_spectrum(
    device: Device,
    state: AnyState,
    field: str = "signal",
    *,
    measured: Spectrum | PatternMatch | None = None,
    resolution_nm: float | None = None,
    floor_dbm: float = -90,
    align: bool = False,
) -> Figure:
    """Draw a comb as an optical spectrum analyser shows it.

    Args:
        device: The ring as it is driven.
        state: The fields: a `State` or a `SteadyState`.
        field: "signal" or "pump".
        measured: A trace to lay over it, or a match, whose best pattern is marked too.
        resolution_nm: By default the trace's, or else 0.1.
        floor_dbm: The simulation's smooth floor.
        align: Move the simulation by the attenuation that brings it to the trace's level.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed, or the trace lies outside that band.
    """
    state = check_state("state", state)
    trace, match = _trace_and_match(measured)
    panel = SpectrumPanel(field, most_samples=_MOST_SAMPLES_AT_REST)
    panel.overlay(trace, match)
    if trace and not trace.band(device, field):
        low, high = trace.wavelengths_nm[[0, -1]]
        raise ValueError(f"measured runs from {low:.5g} to {high:.5g} nm, outside that band")
    if resolution_nm is None:
        resolution_nm = (trace and trace.resolution_nm) or 0.1
    panel.show(device, state, resolution_nm=resolution_nm, floor_dbm=floor_dbm, align=align)
    return caption(panel.figure, device.cavity())


def plot_trace(result: Spectrum | PatternMatch) -> Figure:
    """Draw a trace on its own, or with the lines of the pattern that it matches best."""
    panel = SpectrumPanel(most_samples=_MOST_SAMPLES_AT_REST)
    panel.overlay(*_trace_and_match(result))
    panel.show_alone()
    return panel.figure


def _trace_and_match(
    given: Spectrum | PatternMatch | None,
) -> tuple[Spectrum | None, PatternMatch | None]:
    return (given.spectrum, given) if isinstance(given, PatternMatch) else (given, None)


def _thinned(trace: Spectrum, most: int) -> tuple[RealArray, RealArray]:
    """Keep the highest and the lowest of each run of samples."""
    size = -(-2 * len(trace.levels_dbm) // most)
    if size <= 2:
        return trace.wavelengths_nm, trace.levels_dbm
    runs = np.pad(trace.levels_dbm, (0, -len(trace.levels_dbm) % size), "edge").reshape(-1, size)
    kept = np.unique(np.array([runs.argmin(1), runs.argmax(1)]) + size * np.arange(len(runs)))
    return trace.wavelengths_nm[kept], trace.levels_dbm[kept]


def _gain(simulated: Spectrum, measured: Spectrum) -> float | None:
    """Return the median step in dB between the two's highest levels in stretches of their span."""
    low = max(simulated.wavelengths_nm[0], measured.wavelengths_nm[0])
    high = min(simulated.wavelengths_nm[-1], measured.wavelengths_nm[-1])
    if low >= high:
        return None
    tops = np.full((2, 12), -np.inf)
    for row, each in zip(tops, (simulated, measured), strict=True):
        stretch = np.floor(len(row) * (each.wavelengths_nm - low) / (high - low)).astype(int)
        inside = (stretch >= 0) & (stretch < len(row))
        np.maximum.at(row, stretch[inside], each.levels_dbm[inside])
    # Further down, either may have reached its floor.
    both = (tops > tops.max(axis=1, keepdims=True) - 30).all(axis=0)
    return float(np.median(tops[1, both] - tops[0, both])) if both.any() else None
