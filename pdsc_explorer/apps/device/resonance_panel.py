"""Upload tables of resonances, see their fit, and put it in the device form."""

import functools
import math
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from pdsc_explorer.apps.streaming.figure_view import show
from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.apps.widgets.controls import (
    Table,
    Text,
    button,
    close_all,
    column,
    dropdown,
    row,
    watched,
)
from pdsc_explorer.files.dispersion import ResonanceFit, fit_resonances
from pdsc_explorer.files.resonances import MAX_TABLE_BYTES, UNITS, ResonanceTable, read_resonances
from pdsc_explorer.plots.resonances import plot_resonance_fit

if TYPE_CHECKING:
    from pdsc_explorer.apps.device.page import DevicePage


class ResonancePanel:
    """The fit is around the form's signal wavelength."""

    def __init__(self, page: "DevicePage") -> None:
        self._page = page
        self._tables: dict[str, tuple[str, ResonanceTable]] = {}
        self.fit: ResonanceFit | None = None
        guarded = page.bench.desk.guarded
        uploads = [
            Upload(label, guarded(functools.partial(self.open, band)), guarded, MAX_TABLE_BYTES)
            for band, label in (("signal", "Open a table"), ("pump", "Open a separate pump table"))
        ]
        units = {"as in the file": None} | {unit: unit for unit in UNITS}
        self._unit = dropdown("Unit", units, "For the next table you open", lambda _: None)
        self._columns = widgets.Text(
            description="Columns", placeholder="found by themselves, or 1, 3"
        )
        self._width = watched(
            widgets.IntText(10, description="Modes each side"), guarded(lambda _: self._refit())
        )
        self.facts, self._verdict, self._figures = Table(), column(), column()
        self.widget = column(
            Text(
                "A text table of mode numbers and resonances: one spanning both bands, or one "
                "for each. The signal is the resonance nearest the form's wavelength."
            ),
            row(
                *uploads,
                self._unit,
                self._columns,
                self._width,
                button("Fit again", "After changing the form's wavelength", guarded(self._refit)),
            ),
            self.facts,
            self._verdict,
            self._figures,
        )

    def open(self, band: str, name: str, content: bytes) -> None:
        """Read a table for the "signal", or both bands, or for the "pump", and fit."""
        places = self._columns.value.replace(",", " ").split()
        if places and (len(places) != 2 or not all(place.isdecimal() for place in places)):
            raise ValueError("columns must be two numbers: the mode number's, then the resonance's")
        columns = (int(places[0]), int(places[1])) if places else None
        try:
            self._tables[band] = (
                name,
                read_resonances(content, unit=self._unit.value, columns=columns),
            )
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        self._refit()

    def _refit(self) -> None:
        if "signal" not in self._tables:
            raise ValueError("Open a table that holds the signal's band.")
        device = self._page.read()
        names, tables = zip(
            *(self._tables[b] for b in ("signal", "pump") if b in self._tables), strict=True
        )
        self.fit = fit = fit_resonances(
            *tables,
            signal_frequency=device.carrier_frequency,
            half_width=self._width.value,
            pump_linewidth=device.pump_loss / (2 * math.pi),
        )
        self._page.bench.desk.notice.clear()
        self.facts.fill(_fit_rows(fit))
        source = " and ".join(names)
        headline = (
            "cannot host bright solitons as it is."
            if fit.reasons
            else "shows no bar to bright solitons."
        )
        use = button(
            "Use it in the form",
            "Take over FSR, dispersion, walk-off and mismatch",
            self._page.action(self._apply),
        )
        lines = [Text(line, "pdsc-warning") for line in (*fit.reasons, *fit.cautions)]
        _replace(
            self._verdict, [row(Text("", lead=f"The ring in {source} {headline}"), use), *lines]
        )
        _replace(self._figures, [show(plot_resonance_fit(fit), columns=4, height=220)])

    def _apply(self) -> None:
        assert self.fit is not None
        self._page.fill(self.fit.apply(self._page.read()))


def _replace(box: Any, children: list[Any]) -> None:
    old, box.children = box.children, children
    for child in old:
        close_all(child)


def _fit_rows(fit: ResonanceFit) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("", "mode", "frequency", "FSR", "D2/2π", "D3/2π", "")]
    notes = (
        f"walk-off {(fit.walk_off or 0) * 1e15:.4g} fs a round trip",
        f"mismatch {(fit.mismatch or 0) / 1e9:.4g} GHz",
    )
    for name, band, note in zip(("Signal", "Pump"), fit.bands.values(), notes, strict=False):
        frequencies = f"{band.frequency / 1e12:.4f} THz", f"{band.fsr / 1e9:.2f} GHz"
        rows.append(
            (
                name,
                str(band.mode),
                *frequencies,
                f"{band.d2 / 1e6:.4g} MHz",
                f"{band.d3 / 1e3:.4g} kHz",
                note,
            )
        )
    return rows
