"""The rows of the designer's table of merits: a name, a value and a definition."""

from dataclasses import replace

from pdsc_explorer.analysis.merit import DEFINITIONS, figures_of_merit
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.validity import reshaping
from pdsc_explorer.steady.coherence.timing import TimingNoise
from pdsc_explorer.steady.results import SteadyState

_OFFSET = 1e4  # Hz


def merit_rows(steady: SteadyState) -> list[tuple[str, str, str]]:
    """Return those of the comb."""
    merits = figures_of_merit(steady.cavity, steady.state)
    forms = {
        "line_spacing": "{}\u00a0FSR",
        "bandwidth": "{}\u00a0FSR",
        "suppression": "{:.0f}\u00a0dB",
        "conversion": "{:.1%}",
    }
    return [
        (
            name.replace("_", "\u00a0").capitalize(),
            "none" if (value := getattr(merits, name)) is None else form.format(value),
            DEFINITIONS[name],
        )
        for name, form in forms.items()
    ]


def noise_rows(unit_noise: TimingNoise | None, device: Device) -> list[tuple[str, str, str]]:
    """Return those of the in-phase crystal's coherence, from its noise at a floor of 1."""
    if unit_noise is None:
        reason = "The in-phase crystal was not shown to be stable, which the theory needs."
        return [("Timing\u00a0noise", "not\u00a0computed", reason)]
    floor = device.noise_floor
    vacuum = replace(
        unit_noise, noise_floor=floor, diffusion=unit_noise.diffusion * floor**2, device=device
    )
    ring = device.name or "the explorer's ring"
    if reshaping(device, unit_noise.cavity):
        ring += ", adjusted to this cavity"
    rows = [
        (
            "Diffusion",
            f"{unit_noise.diffusion:.3g}",
            "D: white noise σ makes the variance of the timing grow as D σ² T. This row and the "
            "next two are of the in-phase crystal.",
        ),
        (
            "Phase noise",
            f"{vacuum.phase_noise(_OFFSET):.0f} dBc/Hz",
            f"At 10 kHz from a carrier of one FSR, from half a photon a line alone. Ring: {ring}.",
        ),
        (
            "Drift slope",
            f"{unit_noise.drift_sensitivity('drive'):.2g}",
            "∂d_c/∂P: how the repetition rate follows the drive. It is 0 at a quiet point.",
        ),
    ]
    return [
        (name.replace(" ", "\u00a0"), value.replace(" ", "\u00a0").replace("-", "−"), words)
        for name, value, words in rows
    ]
