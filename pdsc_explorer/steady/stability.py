"""The eigenvalues and modes of small perturbations of a steady state."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pdsc_explorer.model import checks, tables
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, mode_numbers
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.effects import LONGEST_THERMAL_TIME
from pdsc_explorer.steady.effort import spend
from pdsc_explorer.steady.fourier import (
    Linearisation,
    Mask,
    Symmetry,
    find_symmetry,
    to_fields,
    to_spectrum,
)
from pdsc_explorer.steady.results import SteadyState
from pdsc_explorer.steady.running import one_thread

NEUTRAL = 1e-6  #: growth rates below this count as stable
METHODS = ("condensed", "dense")
_LARGEST_MATRIX = 12_000


def neutral_rate(cavity: Cavity, sector: int) -> float:
    """Return the growth rate below which a sector is stable. θ runs away no faster than 1/τ."""
    if sector or not cavity.heated:
        return NEUTRAL
    return NEUTRAL * 10 / min(max(cavity.thermal_time, 10), LONGEST_THERMAL_TIME)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stability:
    """How perturbations of a steady state grow: as exp(λT), for each eigenvalue λ."""

    eigenvalues: ComplexArray  #: largest real part first, without the translation mode
    sectors: NDArray[np.int64]  #: the Bloch sector of each eigenvalue
    #: The perturbations (a, b) of the first eigenvalues, each with a largest modulus of 1. Those of
    #: a complex pair are the same oscillation a quarter of a period apart.
    modes: tuple[State, ...]
    neutral: float = NEUTRAL  #: the rate that counts as growth in sector 0; less if θ is slow

    _repr_html_ = tables.table(
        "stable",
        "growth_rate",
        without=["eigenvalues", "sectors", "modes", "neutral"],
        eigenvalues=lambda self: list(self.eigenvalues),
    )

    @property
    def growth_rate(self) -> float:
        """The largest real part."""
        return float(self.eigenvalues[0].real)

    @property
    def stable(self) -> bool:
        """Whether no perturbation grows."""
        return bool(np.all(self.eigenvalues.real < np.where(self.sectors, NEUTRAL, self.neutral)))

    def __repr__(self) -> str:
        verdict = "stable" if self.stable else "unstable"
        return f"<Stability: {verdict}, leading eigenvalue {self.eigenvalues[0]:.4g}>"


@one_thread
def stability(steady: SteadyState, *, modes: int = 6, method: str = "condensed") -> Stability:
    """Return the eigenvalues of a steady state on the whole ring, and the first `modes` modes.

    "condensed" finds all eigenvalues of the Fourier modes that can take part in an instability,
    with the rest following them. "dense" treats every mode alike, and is far slower.
    """
    checks.instance("steady", steady, SteadyState)
    modes = checks.whole_number("modes", modes)
    checks.choice("method", method, METHODS)
    spectrum = to_spectrum(steady.state)
    symmetry = find_symmetry(spectrum)
    linear = Linearisation(steady.cavity, spectrum, steady.frame_delay)
    found: list[tuple[complex, Sector, Any]] = []
    for index in symmetry.sectors:
        sector = Sector(linear, symmetry, index, dense=method == "dense")
        values, vectors = sector.eigenpairs(with_vectors=modes > 0)
        for value, vector in zip(values, vectors, strict=True):
            if not sector.real or value.imag > 0:
                found += [(value, sector, vector), (value.conjugate(), sector, 1j * vector)]
            elif value.imag == 0:
                found.append((value, sector, vector))
    found.sort(key=lambda entry: (-entry[0].real, -entry[0].imag))
    return Stability(
        eigenvalues=np.array([value for value, _, _ in found]),
        sectors=np.array([sector.index for _, sector, _ in found]),
        modes=tuple(sector.perturbation(vector) for _, sector, vector in found[:modes]),
        neutral=neutral_rate(steady.cavity, 0),
    )


def is_stable(steady: SteadyState) -> bool:
    """Return `stability(steady).stable`, stopping at the first sector with a growing mode."""
    spectrum = to_spectrum(steady.state)
    symmetry, linear = (
        find_symmetry(spectrum),
        Linearisation(steady.cavity, spectrum, steady.frame_delay),
    )
    rates = (Sector(linear, symmetry, index).eigenpairs()[0].real for index in symmetry.sectors)
    return all((each < neutral_rate(steady.cavity, n)).all() for n, each in enumerate(rates))


def split_modes(linear: Linearisation) -> tuple[Mask, Mask]:
    """Return the modes that can grow, and those that turn too fast to do more than follow."""
    couplings, turning = linear.couplings, linear.symbol.imag
    energy = np.abs(linear.spectrum) ** 2 / np.abs(linear.spectrum[0]).max() ** 2
    numbers = np.abs(mode_numbers(turning.shape[1]))
    reach = 2 * couplings[0, 0] + 10
    # Gain goes to pairs ±q whose mean detuning is small, however fast each turns by itself.
    pair_turning = np.abs(turning + np.roll(turning[:, ::-1], 1, axis=1)) / 2
    gains = np.abs(linear.conjugate).max(axis=2).diagonal()
    needed = pair_turning < couplings.diagonal()[:, None] + 1
    needed &= (gains > -linear.symbol.real[:, 0] / 2)[:, None]
    needed[0] |= energy[0] > 1e-2
    if linear.raman:
        needed[0] |= linear.raman.largest_gains() > 0.5
    # No mode may be left to follow one that turns faster than itself.
    reach = max(reach, 1.5 * np.abs(turning[needed]).max())
    pump_reach = reach + 3 * np.sqrt(couplings[0, 1] * couplings[1, 0]) + couplings[1, 1]
    slow = np.abs(turning) < [[reach], [pump_reach]]
    # A mode moves an eigenvalue by about its energy times its rate, so faint ones are left out.
    felt = slow | (energy * np.abs(linear.symbol) > 1e-8)
    widths = np.where(felt, numbers, 0).max(axis=1, keepdims=True)
    widths = np.maximum(widths, 1.5 * numbers[slow[0]].max())
    return slow, (numbers <= widths) & ~slow


class Sector:
    """The eigenvalue problem of one Bloch sector, reduced to its slow modes.

    The fast modes y follow the slow ones x as y = −(J_ff − λ)⁻¹ J_fs x. Expanding that to first
    order in λ leaves a small ordinary eigenvalue problem, which is exact at λ = 0.
    """

    def __init__(
        self, linear: Linearisation, symmetry: Symmetry, index: int, *, dense: bool = False
    ) -> None:
        self.linear, self.index, self.real = linear, index, symmetry.is_real(index)
        every = np.ones_like(symmetry.modes)
        sides = symmetry.sector(index), symmetry.sector(-index)
        slow, fast = (
            (chosen & sides[0], chosen & sides[1])
            for chosen in ((every, ~every) if dense else split_modes(linear))
        )
        self.slow, self.fast = slow, fast
        self.heating = linear.heating if index == 0 else None  # θ is then the last slow unknown
        if np.sum(slow) + np.sum(fast) > _LARGEST_MATRIX:
            raise ValueError(
                f"steady needs a matrix of more than {_LARGEST_MATRIX} rows for its stability; "
                "use a pattern that repeats, or a shorter round_trip"
            )
        rows, slow_rows = float(np.sum(slow) + np.sum(fast)), float(np.sum(slow))
        spend(flops=(1 if self.real else 3) * (rows**3 + 15 * slow_rows**3 + 6000 * slow_rows**2))
        self.matrix = self._jacobian(slow, slow)
        self.following = np.zeros((0, len(self.matrix)))
        if np.any(fast) and np.any(slow):
            factors = linalg.lu_factor(self._jacobian(fast, fast), check_finite=False)
            self.following = -linalg.lu_solve(
                factors, self._jacobian(fast, slow), check_finite=False
            )
            lagging = linalg.lu_solve(factors, self.following, check_finite=False)
            feedback = self._jacobian(slow, fast)
            inertia = np.eye(len(self.matrix)) - feedback @ lagging
            self.matrix = np.linalg.solve(inertia, self.matrix + feedback @ self.following)

    def _jacobian(self, rows: tuple[Mask, Mask], columns: tuple[Mask, Mask]) -> NDArray[Any]:
        if not self.real:
            return self.linear.complex_matrix(rows, columns)
        matrix = self.linear.real_matrix(rows[0], columns[0])
        if not self.heating:
            return matrix
        row, column = rows is self.slow, columns is self.slow
        return self.heating.bordered(matrix, rows[0], columns[0], row=row, column=column)

    def eigenpairs(self, *, with_vectors: bool = False) -> tuple[ComplexArray, ComplexArray]:
        """Return the eigenvalues, largest real part first, and a row for each eigenvector."""
        matrix = self.matrix
        if self.index == 0:
            # Working modulo the shift removes its eigenvalue and no other, however close to zero.
            shift = (1j * self.linear.q * self.linear.spectrum)[self.slow[0]].view(float)
            shift = np.pad(shift, (0, len(matrix) - len(shift)))
            pivot = int(np.abs(shift).argmax())
            shift, others = shift / shift[pivot], np.arange(len(shift)) != pivot
            matrix = (matrix - np.outer(shift, matrix[pivot]))[np.ix_(others, others)]
        if not with_vectors or not len(matrix):
            values, vectors = np.linalg.eigvals(matrix), np.zeros((len(matrix), 0))
        else:
            values, columns = np.linalg.eig(matrix)
            vectors = columns.T
            if self.index == 0:
                vectors = np.insert(vectors, pivot, 0, axis=1)
                drifts = vectors @ self.matrix[pivot] / np.where(values == 0, 1, values)
                vectors = vectors + np.outer(drifts, shift)
        order = np.argsort(-values.real, kind="stable")
        return values[order].astype(complex), vectors[order].astype(complex)

    def perturbation(self, vector: ComplexArray) -> State:
        """Return the change of the fields that an eigenvector and its conjugate make together."""
        spectrum = np.zeros_like(self.linear.spectrum)
        slow, theta = (vector[:-1], vector[-1].real) if self.heating else (vector, 0.0)
        for (forward, backward), part in (self.slow, slow), (self.fast, self.following @ vector):
            if self.real:
                spectrum[forward] = part.real.copy().view(complex)
            else:
                spectrum[forward] += part[: forward.sum()]
                spectrum[backward] += part[forward.sum() :].conj()
        fields = to_fields(spectrum)
        largest = max(np.abs(fields).max(), abs(theta))
        signal, pump = fields / largest
        return State(signal=signal, pump=pump, theta=theta / largest)
