"""The ring seen from above, by someone who rides round it with the light."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, DataRange1d
from numpy.typing import ArrayLike

from pdsc_explorer.analysis.patterns import as_signs
from pdsc_explorer.analysis.solitons import Solitons, find_solitons
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import dark_pump
from pdsc_explorer.model.grid import ComplexArray, RealArray, resample
from pdsc_explorer.model.heating import warmed
from pdsc_explorer.model.state import AnyState, check_state
from pdsc_explorer.plots.captions import caption
from pdsc_explorer.plots.theme import FONT, NIGHT, PHASE_COLOURS, Figure, new_figure

GLASS, CAPTION, PUMP_BAND = "#232C42", "#AEB8CC", "#56B4E9"
# Lengths are in radii of the ring.
_THICKEST, _PUMP_BASE, _PUMP_HEIGHT, _LETTERS, _GUIDE = 0.17, 0.5, 0.3, 1.29, -1.17
_GAP_ARCS, _MOST_GAPS = 0.875, 12
# An arc stops short of its pulses and of its label by these shares of the ring.
_ARC_MARGIN, _LABEL_ROOM = 0.022, 0.022
_HALOS = np.geomspace(0.36, 0.08, 12)
_MOST_HALOS, _MOST_SAMPLES = 16, 512
_SEEN = 0.1  # of a bright signal; with less, no comb comes out


def ring_point(share: ArrayLike, radius: ArrayLike = 1.0) -> tuple[RealArray, RealArray]:
    """Return x and y at a fast time, given as a share of the round trip.

    t = 0 is at the top and later is clockwise, so the top half reads as a profile does.
    """
    angle = 2 * np.pi * np.asarray(share)
    return np.multiply(radius, np.sin(angle)), np.multiply(radius, np.cos(angle))


def lit_amplitudes(cavity: Cavity) -> RealArray:
    """Return a signal and a pump that count as bright, however weak the drive.

    They follow the pump 1/g whose gain equals the signal's loss, or the laser's if that is more.
    """
    at_threshold = 1 / max(abs(cavity.chi2), 1)
    return np.array([2 * max(abs(dark_pump(cavity)), at_threshold), at_threshold])


def ring_share(x: float, y: float) -> float:
    """Return the fast time, as a share of the round trip, in the direction of a point."""
    return float(np.arctan2(x, y) / (2 * np.pi))


def _band(inner: ArrayLike, outer: ArrayLike, detailed: ArrayLike = False) -> dict[str, RealArray]:
    """Return the outline between two radii, sampled as the fields are but sparsely where it can."""
    points = max(np.size(outer), 96)
    sparse = np.arange(points) % (points // 96) == 0
    lit = np.broadcast_to(detailed, points)
    kept = np.append(np.flatnonzero(sparse | lit | np.roll(lit, 1) | np.roll(lit, -1)), points)
    out, back = (np.broadcast_to(edge, points)[kept % points] for edge in (outer, inner))
    x, y = ring_point(np.append(kept, kept[::-1]) / points - 0.5, np.append(out, back[::-1]))
    return {"x": x, "y": y}


def _thinned(values: ComplexArray) -> ComplexArray:
    """Return as many samples as are drawn, each the tallest of its stretch so no pulse is lost."""
    if len(values) <= _MOST_SAMPLES:
        return resample(values, _MOST_SAMPLES) if len(values) < _MOST_SAMPLES else values
    starts = np.arange(_MOST_SAMPLES) * len(values) // _MOST_SAMPLES
    stretches = starts[:, None] + np.arange(-(-len(values) // _MOST_SAMPLES))
    return values[starts + np.abs(values.take(stretches, mode="wrap")).argmax(axis=1)]


class RingPanel:
    """The signal as light on the ring, coloured by its phase, and the pump as a band inside."""

    def __init__(self, title: str = "The ring") -> None:
        ranges = {f"{axis}_range": DataRange1d(range_padding=0) for axis in "xy"}
        self.figure = figure = new_figure(
            title, name="ring", width=380, height=380, match_aspect=True, **ranges
        )
        figure.update(background_fill_color=NIGHT, border_fill_color=NIGHT, outline_line_color=None)
        figure.update(toolbar_location=None, min_border=0, min_border_left=0, min_border_right=0)
        figure.toolbar.active_drag = None
        figure.title.visible = figure.axis.visible = figure.grid.visible = False
        caption(figure, title="the ring: phase + amber, phase − violet, pump blue")

        def source(name: str, *columns: str) -> ColumnDataSource:
            return ColumnDataSource({key: [] for key in ("x", "y", *columns)}, name=f"ring {name}")

        self._laser, self._output = source("laser"), source("output")
        self._draw_chip()
        self._arcs, self._gaps = source("arcs"), source("gaps", "text")
        figure.line("x", "y", source=self._arcs, color=CAPTION, alpha=0.45)
        self._pump = source("pump")
        figure.patch("x", "y", source=self._pump, color=PUMP_BAND, fill_alpha=0.4, line_color=None)
        self._halos = {phase: source(f"{phase} halos", "radius") for phase in PHASE_COLOURS}
        self._bodies = {phase: source(phase) for phase in PHASE_COLOURS}
        for phase, colour in PHASE_COLOURS.items():
            style = {"fill_color": colour, "line_color": None}
            figure.circle("x", "y", "radius", source=self._halos[phase], fill_alpha=0.055, **style)
            figure.patch("x", "y", source=self._bodies[phase], fill_alpha=0.9, **style)
        self._cores = source("cores", "radius")
        figure.circle(
            "x", "y", "radius", source=self._cores, color="white", alpha=0.45, line_color=None
        )
        self._letters = source("letters", "text")
        self._write("x", "y", "text", source=self._letters, size="18px", colour="white")
        self._write("x", "y", "text", source=self._gaps, size="11px", colour="white")
        #: Where each soliton is, for a view that lets them be dragged.
        self.handles = source("handles", "radius")
        outline = {"fill_color": None, "line_color": "white", "line_dash": "dotted"}
        figure.circle("x", "y", "radius", source=self.handles, **outline)
        self._scales = np.zeros(2)

    def _draw_chip(self) -> None:
        figure = self.figure
        extent = figure.scatter([-1.38, 1.38], [-1.42, 1.38], alpha=0)
        figure.x_range.renderers = figure.y_range.renderers = [extent]
        glass = {"color": GLASS, "line_color": None}
        figure.patch(**_band(0.955, 1.045), **glass)
        figure.patch([-4, 4, 4, -4], _GUIDE + np.array([1, 1, -1, -1]) / 30, **glass)
        figure.line("x", "y", source=self._laser, color=PUMP_BAND, line_width=2)
        figure.line("x", "y", source=self._output, color=PHASE_COLOURS["P"], line_width=2)
        self._write([-0.98, 0.98], [_GUIDE - 0.14] * 2, ["laser in →", "comb out →"])
        self._write([0], [0], ["pump B"], colour=PUMP_BAND)
        # An arrow for the way that the light goes round.
        arc = np.append(np.linspace(0.165, 0.09, 12), [0.098, 0.09, 0.098])
        figure.line(*ring_point(arc, [1.42] * 12 + [1.46, 1.42, 1.38]), color=CAPTION, alpha=0.7)
        self._write([-1.08], [1.22], ["signal A"], colour=PHASE_COLOURS["P"])

    def _write(
        self, *columns: object, size: str = "12px", colour: str = CAPTION, **options: object
    ) -> None:
        place = {"text_align": "center", "text_baseline": "middle", "text_font": value(FONT)}
        self.figure.text(*columns, text_font_size=size, text_color=colour, **place, **options)

    def show(
        self,
        cavity: Cavity,
        fields: ComplexArray,
        solitons: Solitons | None = None,
        *,
        held: int | None = None,
        bright: float = 0.0,
    ) -> None:
        """Draw the signal and the pump, with the signs and gaps of `solitons` and the one `held`.

        Fields weaker than `lit_amplitudes`, or a signal weaker than `bright`, are drawn that much
        thinner, so that noise looks dark.
        """
        signal, pump = map(_thinned, fields)
        peaks, least = np.abs([signal, pump]).max(axis=1), lit_amplitudes(cavity)
        tallest = np.maximum(np.maximum(peaks, least), [bright, 0])
        self._laser.data = _beam(-4, lit=cavity.drive > 0)
        self._output.data = _beam(4, lit=peaks[0] > _SEEN * least[0])
        self._mark(solitons, held)
        # The scales fall slowly, so that a pulse is seen to breathe.
        self._scales = np.clip(0.99 * self._scales, tallest, 1.3 * tallest)
        heights, depths = np.abs([signal, pump]) / self._scales[:, None]
        bends = np.abs(np.diff(depths, 2, prepend=depths[-1], append=depths[0])) > 4e-3
        self._pump.data = _band(_PUMP_BASE, _PUMP_BASE + _PUMP_HEIGHT * depths, bends)

        # The same rule as `find_solitons`: A² gives the axis that the two phases share.
        axis = np.angle(np.sum(signal**2 * heights**2) * -1j) / 2 + np.pi / 4
        is_p = (signal * np.exp(-1j * axis)).real > 0
        tops = np.flatnonzero((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1)))
        tops = tops[heights[tops] > 0.15]
        # A crowd of pulses shares the glow, which keeps them apart and the drawing quick.
        crowding = max(1.0, len(tops) / _MOST_HALOS)
        halos = _HALOS[round(len(_HALOS) * (1 - 1 / crowding)) :]

        def discs(at: np.ndarray, radii: RealArray) -> dict[str, RealArray]:
            x, y = ring_point(np.repeat(at / len(signal) - 0.5, len(radii)))
            return {"x": x, "y": y, "radius": np.outer(heights[at], radii).ravel()}

        for phase, own in zip("PN", (is_p, ~is_p), strict=True):
            reach = _THICKEST * heights * (own & (heights > 0.01))
            self._bodies[phase].data = _band(1 - reach, 1 + reach, reach > 0.01)
            self._halos[phase].data = discs(tops[own[tops]], halos)
        self._cores.data = discs(tops, np.array([0.055, 0.04, 0.025]) / crowding)

    def _mark(self, solitons: Solitons | None, held: int | None) -> None:
        shares = solitons.positions / solitons.round_trip if solitons else np.empty(0)
        x, y = ring_point(shares, _LETTERS)
        signs = as_signs(solitons.pattern) if solitons else ""
        self._letters.data = {"x": x, "y": y, "text": list(signs)}
        x, y = ring_point(shares)
        self.handles.data = {"x": x, "y": y, "radius": 0.22 * (np.arange(len(x)) == held)}

        shares = shares if 1 < len(shares) <= _MOST_GAPS else shares[:0]
        gaps = np.diff(shares, append=shares[:1] + 1)
        labelled = gaps > _ARC_MARGIN + 2 * _LABEL_ROOM
        middles, gaps = (shares + gaps / 2)[labelled], gaps[labelled]
        x, y = ring_point(middles, _GAP_ARCS)
        self._gaps.data = {"x": x, "y": y, "text": [f"{gap:.0%}" for gap in gaps]}
        # An arc either side of each label; a NaN lifts the pen between them.
        reach = np.maximum(gaps / 2 - _ARC_MARGIN - _LABEL_ROOM, 0)
        along = _LABEL_ROOM + np.outer(reach, [*np.linspace(0, 1, 12), np.nan])
        arcs = np.ravel([middles[:, None] - along, middles[:, None] + along])
        self._arcs.data = dict(zip("xy", ring_point(arcs, _GAP_ARCS), strict=True))


def _beam(end: float, *, lit: bool) -> dict[str, list[float]]:
    """Return the light in one half of the waveguide."""
    return {"x": [end, 0.0], "y": [_GUIDE, _GUIDE]} if lit else {"x": [], "y": []}


def plot_ring(cavity: Cavity, state: AnyState) -> Figure:
    """Draw the ring: pulses coloured by their phase, + or −, their gaps, and the pump inside.

    Args:
        cavity: The normalized parameters.
        state: The fields: a `State` or a `SteadyState`.

    Returns:
        A bokeh figure.

    Raises:
        ValueError: If an argument is not allowed.
    """
    state = check_state("state", state)
    panel, found = RingPanel(), find_solitons(cavity, state)
    panel.show(warmed(cavity, state.theta), np.stack([state.signal, state.pump]), found)
    return caption(panel.figure, cavity)
