"""Experiments to start from, each with a sentence on what to watch."""

from dataclasses import dataclass
from operator import attrgetter

from pdsc_explorer.apps.setups import Setup, from_noise
from pdsc_explorer.dynamics.schedules import Schedule, ramp
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.shifts import Shifts


@dataclass(frozen=True)
class Preset:
    """A set-up, and what to watch in it."""

    watch: str
    setup: Setup


PRESETS = {
    "Two solitons from noise": Preset(
        "Noise grows into ripples and chaos. Two pulses survive, and even out their gaps.",
        from_noise(Cavity(drive=2.5)),
    ),
    "Five solitons from noise": Preset(
        "A stronger drive feeds five pulses. Their gaps even out as they share the pump.",
        from_noise(Cavity(drive=6.5)),
    ),
    "The detuning scan": Preset(
        "As δ rises from −2 to 2, ripples turn to chaos and then sharpen into solitons.",
        Setup(schedule={"detuning": ramp(-2, 2, duration=100)}, speed=15),
    ),
    "Pursuing": Preset(
        "With too little drive for equal shares, the two take turns to be tall and chase.",
        Setup(cavity=Cavity(drive=2.2), start="PN"),
    ),
    "The falling staircase": Preset(
        "P falls to 0, and six solitons go out one by one; in half the runs, chaos interrupts.",
        Setup(
            cavity=Cavity(drive=7.5),
            start="PPPPPP",
            schedule={"drive": ramp(7.5, 0, duration=3000)},
            speed=150,
        ),
    ),
    "Walk-off removed": Preset(
        "d falls to 0. Near d = 200 the solitons break up, and the light fills the ring.",
        Setup(
            start="PN",
            schedule={"walk_off": Schedule(times=(20, 220), values=(669, 0))},
            speed=15,
        ),
    ),
    "A scan in a warm ring": Preset(
        "Heat pushes the resonance ahead of the laser. Pulses live past δ = 6, where a cold ring "
        "is dark. Then it cools.",
        Setup(
            cavity=Cavity(detuning=9, signal_heating=15, thermal_time=20),
            schedule={"detuning": ramp(-2, 9, duration=800)},
            speed=40,
        ),
    ),
    "A mode crossing": Preset(
        "Line 30 stands out of the comb, and its wave fills the ring. A flip cancels that line.",
        Setup(cavity=Cavity(signal_shifts=Shifts({30: -10.0})), start="PP", speed=15),
    ),
}


def preset_of(setup: Setup) -> str | None:
    """Return the name of the preset that a set-up is, whatever its noise, numerics and units."""
    essence = attrgetter("cavity", "start", "schedule")
    return next((name for name, x in PRESETS.items() if essence(x.setup) == essence(setup)), None)
