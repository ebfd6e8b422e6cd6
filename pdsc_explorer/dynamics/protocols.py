"""Ways to turn noise into a crystal."""

from pdsc_explorer.dynamics.schedules import Schedule, ramp
from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity


def dependable_schedule(cavity: Cavity) -> dict[str, Schedule]:
    """Return the schedule likeliest to make a crystal from noise; it ends at `cavity`'s values."""
    checks.instance("cavity", cavity, Cavity)
    return {"detuning": ramp(-2.0, cavity.detuning, duration=100)}


def detuning_scan(cavity: Cavity, duration: float) -> dict[str, Schedule]:
    """Return a straight scan from δ = −2 to the cavity's detuning; none if `duration` is 0."""
    checks.instance("cavity", cavity, Cavity)
    if checks.number("duration", duration, at_least=0) == 0:
        return {}
    return {"detuning": ramp(-2.0, cavity.detuning, duration=duration)}
