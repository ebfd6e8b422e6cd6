"""The crystals of one cavity in any phase pattern, each at a drive that suits its number."""

from contextlib import suppress

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.combs import Comb
from pdsc_explorer.analysis.merit import predicted_comb
from pdsc_explorer.analysis.patterns import parse_pattern
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.steady.coherence.timing import TimingNoise, timing_noise
from pdsc_explorer.steady.crystals import steady_state, suitable_drive
from pdsc_explorer.steady.results import ConvergenceError, SteadyState


class CrystalFamily:
    """Finds the drive for each soliton number once, so that changing a pattern is quick.

    >>> CrystalFamily(Cavity()).solve("++--").pattern
    'PPNN'
    """

    def __init__(self, cavity: Cavity) -> None:
        self.cavity = checks.instance("cavity", cavity, Cavity)
        self._in_phase: dict[int, SteadyState | str] = {}
        self._noise: dict[int, TimingNoise | None] = {}

    def in_phase(self, count: int) -> SteadyState:
        """Return the all-P crystal, or raise `ConvergenceError` if no stable one is found."""
        if count not in self._in_phase:
            try:
                cavity = self.cavity.replace(drive=suitable_drive(self.cavity, count))
                self._in_phase[count] = steady_state(cavity, "P" * count)
            except ConvergenceError as error:
                self._in_phase[count] = str(error)
        if isinstance(found := self._in_phase[count], str):
            raise ConvergenceError(found)
        return found

    def noise(self, count: int) -> TimingNoise | None:
        """Return the all-P crystal's timing noise for σ = 1; None if it is not surely stable."""
        if count not in self._noise:
            self._noise[count] = None
            with suppress(ValueError, ConvergenceError):
                self._noise[count] = timing_noise(self.in_phase(count), noise_floor=1)
        return self._noise[count]

    def solve(self, pattern: str) -> SteadyState:
        """Return the steady crystal with a pattern."""
        reference = self.in_phase(len(parse_pattern(pattern)))
        return steady_state(reference.cavity, pattern, points=reference.state.points)

    def predict(self, pattern: str) -> Comb:
        """Return the combs that the selection rule gives for a pattern."""
        reference = self.in_phase(len(parse_pattern(pattern)))
        return predicted_comb(reference.cavity, reference.state, pattern)
