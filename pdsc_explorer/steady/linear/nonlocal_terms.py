"""The parts of the Jacobian by which Raman scattering and heating tie distant points together."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from pdsc_explorer.model import heating, raman
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import power
from pdsc_explorer.model.grid import ComplexArray, RealArray

#: A slower θ is given this time, since its eigenvalue would be lost in the others' rounding.
LONGEST_THERMAL_TIME = 1e9


class RamanTerm:
    """a ↦ iA K(A* a + A a*), where the filter K takes |A|² to f (R − |A|²)."""

    def __init__(self, cavity: Cavity, signal_hat: ComplexArray) -> None:
        self._cavity, self._signal_hat = cavity, signal_hat
        self._signal = fft.ifft(signal_hat, norm="forward")
        self._response = raman.grid_response(cavity, len(signal_hat))

    def apply(self, change: ComplexArray) -> ComplexArray:
        """Return the term for a change of the signal on the grid."""
        beat_hat = fft.fft(2 * (self._signal.conj() * change).real)
        return 1j * self._signal * fft.ifft(self._response * beat_hat).real

    def apply_adjoint(self, change: ComplexArray) -> ComplexArray:
        """Return the same for the transpose, whose filter runs backward in fast time."""
        beat_hat = fft.fft(2 * (self._signal.conj() * change).imag)
        return self._signal * fft.ifft(self._response.conj() * beat_hat).real

    def block(
        self, rows: NDArray[np.intp], columns: NDArray[np.intp], *, conjugate: bool
    ) -> ComplexArray:
        """Return the matrix that takes some signal modes, or their conjugates, to others."""
        points = len(self._signal)
        # Row l is the spectrum of mode l's beat with the signal.
        sign, lines = (1, self._signal_hat) if conjugate else (-1, self._signal_hat.conj())
        beats = lines.take(columns[:, None] + sign * np.arange(points), mode="wrap")
        return fft.fft(1j * self._signal * fft.ifft(self._response * beats))[:, rows].T

    def largest_gains(self) -> RealArray:
        """Return the gain that light in each line would have if it kept to the signal's peak."""
        powers = power(self._signal)
        return raman.line_gains(self._cavity, self._signal_hat) * (powers.max() / powers.mean())


class HeatingTerm:
    """How θ acts on the modes, and they on it. It meets only changes of the state's symmetry."""

    def __init__(self, cavity: Cavity, spectrum: ComplexArray) -> None:
        self.pull = 1j * heating.pulls(cavity)[:, None] * spectrum  #: ∂(A_T, B_T)/∂θ
        self.source = 2 * heating.sources(cavity)[:, None] * spectrum  #: the gradient of the heat
        self._rate = 1 / min(cavity.thermal_time, LONGEST_THERMAL_TIME)

    def settled(self, change: ComplexArray) -> ComplexArray:
        """Return what a changed spectrum adds to the rates once θ has followed it."""
        return self.pull * np.vdot(self.source, change).real

    def apply(self, changes: ComplexArray, thetas: RealArray) -> tuple[ComplexArray, RealArray]:
        """Return what changes of θ add to the rates of changed spectra, and their own rates."""
        heat = np.tensordot(changes, self.source.conj()).real
        return np.multiply.outer(thetas, self.pull), self._rate * (heat - thetas)

    def bordered(
        self,
        matrix: RealArray,
        rows: NDArray[np.bool_],
        columns: NDArray[np.bool_],
        *,
        row: bool = True,
        column: bool = True,
    ) -> RealArray:
        """Return a real matrix between two sets of modes, with θ as a last row, column or both."""
        pull, source = self.pull[rows].view(float), self.source[columns].view(float)
        whole = np.block([[matrix, pull[:, None]], [self._rate * source, -self._rate]])
        return whole[: len(pull) + row, : len(source) + column]
