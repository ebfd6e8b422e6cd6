"""The equations linearised about a steady state, for Newton's method and for linear stability.

This is the derivative of `model/equations.py`, written out by hand. The tests compare it with
finite differences.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import added_phase_rates, linear_symbol, power
from pdsc_explorer.model.grid import (
    ComplexArray,
    Mask,
    RealArray,
    regrid,
    wavenumbers,
)
from pdsc_explorer.model.heating import steady_theta, warmed
from pdsc_explorer.steady.linear.nonlocal_terms import HeatingTerm, RamanTerm
from pdsc_explorer.steady.linear.outer_lines import (
    CERTAIN_RATE,
    OuterLine,
    outer_lines,
    points_holding,
)
from pdsc_explorer.steady.linear.symmetry import to_fields


class Jacobian:
    """The Jacobian u ↦ (symbol + direct) u + conjugate u*, for a small change u = (a, b).

    Raman scattering adds a term. θ is held at its steady value; `heating` tells how it moves.
    """

    def __init__(self, cavity: Cavity, spectrum: ComplexArray, frame_delay: float) -> None:
        self.cavity, self.spectrum, self._frame_delay = cavity, spectrum, frame_delay
        signal, pump = fields = to_fields(spectrum)
        self.raman = RamanTerm(cavity, spectrum[0]) if cavity.raman_fraction else None
        self.heating = HeatingTerm(cavity, spectrum) if cavity.heated else None
        cavity = warmed(cavity, steady_theta(cavity, fields))
        self.q = wavenumbers(cavity.round_trip, spectrum.shape[1])
        self.symbol = linear_symbol(cavity, self.q, frame_delay)
        chi2, kerr = cavity.chi2, cavity.kerr_ratio
        total, both = 2 * (power(signal) + power(pump)), 2 * signal * pump
        beat = 2 * signal * pump.conj()
        self.direct = 1j * np.array(
            [
                [total + added_phase_rates(cavity, fields)[0], beat + chi2 * signal.conj()],
                [kerr * beat.conj() + 2 * chi2 * signal, kerr * total],
            ]
        )
        self.conjugate = 1j * np.array(
            [[signal**2 + chi2 * pump, both], [kerr * both, kerr * pump**2]]
        )

    def apply(self, change: ComplexArray) -> ComplexArray:
        """Return the Jacobian times spectra of shape (…, 2, points), in their precision."""
        fields = to_fields(change)
        single = change.dtype == np.complex64
        symbol, direct, conjugate = self._single if single else self._coefficients
        sources = fields[..., None, :, :]
        terms = direct * sources + conjugate * sources.conj()
        pointwise = terms[..., 0, :] + terms[..., 1, :]
        if self.raman:
            pointwise[..., 0, :] += self.raman.apply(fields[..., 0, :])
        return symbol * change + fft.fft(pointwise, norm="forward")

    def apply_adjoint(self, change: ComplexArray) -> ComplexArray:
        """Return what `apply` does with the transpose, for the inner product Re Σ u* v."""
        fields = to_fields(change)
        targets = fields[..., None, :]
        terms = self.direct.conj() * targets + self.conjugate * targets.conj()
        pointwise = terms.sum(axis=-3)
        if self.raman:
            pointwise[..., 0, :] += self.raman.apply_adjoint(fields[..., 0, :])
        return self.symbol.conj() * change + fft.fft(pointwise, norm="forward")

    @property
    def _coefficients(self) -> list[ComplexArray]:
        return [self.symbol, self.direct, self.conjugate]

    @cached_property
    def _single(self) -> list[ComplexArray]:
        return [each.astype(np.complex64) for each in self._coefficients]

    @cached_property
    def outer_lines(self) -> list[OuterLine]:
        """The lines beyond the grid that may grow."""
        return outer_lines(self.cavity, self.spectrum, self._frame_delay)

    @cached_property
    def widened(self) -> "Jacobian | None":
        """The same on a grid that holds those lines, if their estimates leave a doubt."""
        lines, points = self.outer_lines, self.spectrum.shape[1]
        if not lines or lines[0].eigenvalue.real > CERTAIN_RATE:
            return None
        # The state itself has no light so far out, so it need not be solved again.
        spectrum = regrid(self.spectrum, points_holding(lines, points))
        if spectrum.shape[1] == points:
            return None
        return Jacobian(self.cavity, spectrum, self._frame_delay)

    @cached_property
    def couplings(self) -> RealArray:
        """The greatest rate at which each field acts on each: shape (2, 2)."""
        return (np.abs(self.direct) + np.abs(self.conjugate)).max(axis=2)

    @cached_property
    def _series(self) -> ComplexArray:
        """The Fourier series of the coefficients, twice over so that no index needs wrapping."""
        return np.tile(fft.fft(np.stack([self.direct, self.conjugate]), norm="forward"), 2)

    def block(self, rows: Mask, columns: Mask, *, conjugate: bool) -> ComplexArray:
        """Return the matrix that takes the modes `columns`, or their conjugates, to `rows`."""
        points = rows.shape[1]
        (row_field, row), (column_field, column) = np.nonzero(rows), np.nonzero(columns)
        # Multiplying by a function of t is a convolution: entry (k, l) is its mode k ∓ l.
        offsets = 2 * points * column_field + (column if conjugate else points - column)
        matrix = self._series[int(conjugate)].take(
            (4 * points * row_field + row)[:, None] + offsets
        )
        if self.raman:
            lines = np.flatnonzero(rows[0]), np.flatnonzero(columns[0])
            matrix[: len(lines[0]), : len(lines[1])] += self.raman.block(
                *lines, conjugate=conjugate
            )
        if not conjugate:
            shared = rows & columns
            diagonal = np.flatnonzero(shared[rows]), np.flatnonzero(shared[columns])
            matrix[diagonal] += self.symbol[shared]
        return matrix

    def real_matrix(self, rows: Mask, columns: Mask) -> RealArray:
        """Return the Jacobian between real and imaginary parts, which alternate as in memory."""
        direct = self.block(rows, columns, conjugate=False)
        conjugate = self.block(rows, columns, conjugate=True)
        matrix = np.empty((2 * direct.shape[0], 2 * direct.shape[1]))
        np.add(direct.real, conjugate.real, out=matrix[::2, ::2])
        np.add(direct.imag, conjugate.imag, out=matrix[1::2, ::2])
        np.subtract(conjugate.imag, direct.imag, out=matrix[::2, 1::2])
        np.subtract(direct.real, conjugate.real, out=matrix[1::2, 1::2])
        return matrix

    def complex_matrix(self, rows: tuple[Mask, Mask], columns: tuple[Mask, Mask]) -> ComplexArray:
        """Return the Jacobian on one set of modes followed by the conjugates of a second set."""
        upper = [self.block(rows[0], columns[side], conjugate=side == 1) for side in (0, 1)]
        lower = [self.block(rows[1], columns[side], conjugate=side == 0).conj() for side in (0, 1)]
        return np.block([upper, lower])
