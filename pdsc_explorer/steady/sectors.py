"""The eigenvalue problem of one Bloch sector, and its solution on the modes that can grow."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pdsc_explorer.model.grid import ComplexArray, RealArray, mode_numbers
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.fourier import Linearisation, Mask, Symmetry, to_fields

Matrix = NDArray[Any]
Sides = tuple[Mask, Mask]  #: the modes of a sector, and those of its conjugate
Split = tuple[Sides, Sides]  #: the slow modes and the fast ones

ROUGH_ERROR = 0.3  #: allowed for in a rough real part; 0.03 is usual, and 0.18 the most seen
LARGEST_MATRIX = 12_000


@lru_cache(maxsize=2)  # each sector of a state asks
def split_modes(linear: Linearisation, *, rough: bool = False) -> tuple[Mask, Mask]:
    """Return the modes that can grow, and those that turn too fast to do more than follow.

    A `rough` choice has all that can grow too, but few of the others.
    """
    couplings, turning = linear.couplings, linear.symbol.imag
    # Gain goes to pairs ±q whose mean detuning is small, however fast each turns by itself.
    pair_turning = np.abs(turning + np.roll(turning[:, ::-1], 1, axis=1)) / 2
    gains = np.abs(linear.conjugate).max(axis=2).diagonal()
    needed = pair_turning < couplings.diagonal()[:, None] + 1
    needed &= (gains > -linear.symbol.real[:, 0] / 2)[:, None]
    needed[0] |= _energies(linear)[0] > 1e-2
    if linear.raman:
        needed[0] |= linear.raman.largest_gains() > 0.5
    # No mode may be left to follow one that turns faster than itself.
    fastest = np.abs(turning[needed]).max(initial=couplings[0, 0])
    reach = fastest + 0.1 if rough else max(2 * couplings[0, 0] + 10, 1.5 * fastest)
    pump_reach = reach + 3 * np.sqrt(couplings[0, 1] * couplings[1, 0]) + couplings[1, 1]
    slow = np.abs(turning) < [[reach], [pump_reach]]
    felt = felt_modes(linear, slow, 1e-3, 0) if rough else felt_modes(linear, slow, 1e-8, 1.5)
    return slow, felt & ~slow


def felt_modes(linear: Linearisation, slow: Mask, faintest: float, breadth: float) -> Mask:
    """Return the band that holds the slow modes, and at least `breadth` times the signal's.

    A mode moves an eigenvalue by about its energy times its rate, so faint ones are left out.
    """
    numbers = np.abs(mode_numbers(slow.shape[1]))
    felt = slow | (_energies(linear) * np.abs(linear.symbol) > faintest)
    widths = np.where(felt, numbers, 0).max(axis=1, keepdims=True)
    return numbers <= np.maximum(widths, breadth * numbers[slow[0]].max())


def _energies(linear: Linearisation) -> RealArray:
    return np.abs(linear.spectrum) ** 2 / np.abs(linear.spectrum[0]).max() ** 2


class Sector:
    """The Jacobian on the perturbations of one Bloch sector.

    A vector holds some modes' real and imaginary parts if the sector is real, and otherwise the
    modes of one side and then the conjugates of the other's. Heating's θ is the last slow entry.
    """

    def __init__(self, linear: Linearisation, symmetry: Symmetry, index: int) -> None:
        self.linear, self.index, self.real = linear, index, symmetry.is_real(index)
        self.heating = linear.heating if index == 0 else None
        self._symmetry = symmetry
        self._sides = symmetry.sector(index), symmetry.sector(-index)

    def widened(self) -> "Sector":
        """Return this sector on the linearisation's widened grid, if it has one."""
        if (wide := self.linear.widened) is None:
            return self
        return Sector(wide, replace(self._symmetry, points=wide.spectrum.shape[1]), self.index)

    def beyond_grid(self) -> ComplexArray:
        """Return the estimated eigenvalues of this sector's lines that lie beyond the grid."""
        values, cells = [], self._symmetry.cells
        for line, field, value in self.linear.outer_lines:
            offset = line - self._symmetry.offsets[field]
            if self.index in (offset % cells, -offset % cells):
                values += [value, value.conjugate()] if self.real else [value]
        return np.array(values, dtype=complex)

    def split(self, *, rough: bool = False) -> Split:
        """Return the sector's share of `split_modes`."""
        slow, fast = split_modes(self.linear, rough=rough)
        return self.among(slow), self.among(fast)

    def among(self, modes: Mask) -> Sides:
        """Return the sector's share of some modes."""
        return modes & self._sides[0], modes & self._sides[1]

    def matrix(self, rows: Sides, columns: Sides, slow: Sides) -> Matrix:
        """Return a block of the Jacobian, with θ on whichever side is `slow`."""
        if not self.real:
            return self.linear.complex_matrix(rows, columns)
        matrix = self.linear.real_matrix(rows[0], columns[0])
        if not self.heating:
            return matrix
        row, column = rows is slow, columns is slow
        return self.heating.bordered(matrix, rows[0], columns[0], row=row, column=column)

    def gather(self, spectra: ComplexArray, modes: Sides) -> Matrix:
        """Return the vectors of spectra, which have the shape (…, 2, points)."""
        flat = spectra.reshape(*spectra.shape[:-2], -1)
        forward = flat.compress(modes[0].ravel(), axis=-1)
        if self.real:
            return forward.view(spectra.real.dtype)
        return np.concatenate([forward, flat.compress(modes[1].ravel(), axis=-1).conj()], axis=-1)

    def scatter(self, vectors: Matrix, modes: Sides, spectra: ComplexArray) -> None:
        """Write into spectra the changes that vectors and their conjugates make together."""
        flat, forward = spectra.reshape(*spectra.shape[:-2], -1), np.flatnonzero(modes[0])
        if self.real:
            parts = np.ascontiguousarray(vectors[..., : 2 * len(forward)].real)
            flat[..., forward] = parts.view(spectra.dtype)
        else:
            flat[..., forward] = vectors[..., : len(forward)]
            flat[..., np.flatnonzero(modes[1])] = vectors[..., len(forward) :].conj()

    def translation(self, modes: Sides) -> Matrix:
        """Return the vector of a shift of the state in fast time, which belongs to sector 0."""
        return self.gather(1j * self.linear.q * self.linear.spectrum, modes)

    def perturbation(self, slow: tuple[Matrix, Sides], *fast: tuple[Matrix, Sides]) -> State:
        """Return the change of state that the parts of a vector make, scaled to a height of 1."""
        spectrum = np.zeros_like(self.linear.spectrum)
        for part, modes in (slow, *fast):
            self.scatter(part, modes, spectrum)
        fields, theta = to_fields(spectrum), slow[0][-1].real if self.heating else 0.0
        largest = max(np.abs(fields).max(), abs(theta))
        signal, pump = fields / largest
        return State(signal=signal, pump=pump, theta=theta / largest)


class MatrixTooLargeError(ValueError):
    """A state's stability would take too long, or too much memory."""


def check_size(rows: int) -> None:
    """Refuse a matrix that would take too long, or too much memory."""
    if rows > LARGEST_MATRIX:
        raise MatrixTooLargeError(
            f"the state's stability needs a matrix of more than {LARGEST_MATRIX} rows; "
            "use a pattern that repeats, or a shorter round_trip"
        )


class Condensed:
    """All eigenvalues of a sector's slow modes, largest real part first.

    The fast modes y follow the slow ones x as y = −(J_ff − λ)⁻¹ J_fs x. Expanding that to first
    order in λ leaves a small ordinary eigenvalue problem, which is exact at λ = 0.
    """

    def __init__(self, sector: Sector, split: Split, *, with_modes: bool = False) -> None:
        slow, fast = split
        self.sector, self._slow, self._fast = sector, slow, fast
        check_size(int(np.sum(slow) + np.sum(fast)))
        matrix = sector.matrix(slow, slow, slow)
        self._following = np.zeros((0, len(matrix)))
        if np.any(fast) and np.any(slow):
            factors = linalg.lu_factor(sector.matrix(fast, fast, slow), check_finite=False)
            self._following = -linalg.lu_solve(
                factors, sector.matrix(fast, slow, slow), check_finite=False
            )
            lagging = linalg.lu_solve(factors, self._following, check_finite=False)
            feedback = sector.matrix(slow, fast, slow)
            inertia = np.eye(len(matrix)) - feedback @ lagging
            matrix = np.linalg.solve(inertia, matrix + feedback @ self._following)
        values, vectors = self._eigenpairs(matrix, with_modes)
        order = np.argsort(-values.real, kind="stable")
        self.values: ComplexArray = values[order].astype(complex)
        self._vectors = vectors[order].astype(complex)

    def _eigenpairs(self, whole: Matrix, with_vectors: bool) -> tuple[Matrix, Matrix]:
        matrix = whole
        if self.sector.index == 0:
            # Working modulo the shift removes its eigenvalue and no other, however close to zero.
            shift = self.sector.translation(self._slow)
            shift = np.pad(shift, (0, len(matrix) - len(shift)))
            pivot = int(np.abs(shift).argmax())
            shift, others = shift / shift[pivot], np.arange(len(shift)) != pivot
            matrix = (matrix - np.outer(shift, matrix[pivot]))[np.ix_(others, others)]
        if not with_vectors or not len(matrix):
            return np.linalg.eigvals(matrix), np.zeros((len(matrix), 0))
        values, columns = np.linalg.eig(matrix)
        vectors = columns.T
        if self.sector.index == 0:
            vectors = np.insert(vectors, pivot, 0, axis=1)
            drifts = vectors @ whole[pivot] / np.where(values == 0, 1, values)
            vectors = vectors + np.outer(drifts, shift)
        return values, vectors

    def mode(self, rank: int, phase: complex) -> State:
        """Return the perturbation of one eigenvalue, at one phase of its oscillation."""
        vector = phase * self._vectors[rank]
        fast = self._following @ vector
        return self.sector.perturbation((vector, self._slow), (fast, self._fast))
