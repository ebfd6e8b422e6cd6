"""A fit to a table of resonances, and what it leaves over."""

from pdsc_explorer.files.dispersion import ResonanceFit
from pdsc_explorer.model import checks
from pdsc_explorer.plots.theme import FIELD_COLOURS, INK, Figure, new_figure


def plot_resonance_fit(fit: ResonanceFit) -> list[Figure]:
    """Draw each band's integrated dispersion with its fit, then each band's residuals."""
    checks.instance("fit", fit, ResonanceFit)
    fits, residuals = [], []
    for field, colour in FIELD_COLOURS.items():
        band = getattr(fit, field)
        name, x_label = field.capitalize(), f"mode number − {band.mode}"
        figure = new_figure(f"{name} band: table and fit", x_label, "integrated dispersion (GHz)")
        figure.line(band.offsets, band.fitted / 1e9, color=INK)
        figure.scatter(band.offsets, band.measured / 1e9, color=colour, size=6)
        fits.append(figure)
        figure = new_figure(f"{name} band: residuals", x_label, "table − fit (MHz)")
        figure.scatter(band.offsets, band.residuals / 1e6, color=colour, size=6)
        residuals.append(figure)
    return fits + residuals
