"""Time steady states, their stability and the δ = 2 diagram against a dense whole-ring solver.

Run `python -m benchmarks.steady`. It uses one core and prints a Markdown table.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from pdsc_explorer.dynamics.starts import crystal
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import rates
from pdsc_explorer.model.grid import peak_height
from pdsc_explorer.steady.bifurcations import bifurcation_diagram
from pdsc_explorer.steady.fourier import Linearisation, to_fields, to_spectrum
from pdsc_explorer.steady.newton import steady_state
from pdsc_explorer.steady.stability import stability

CASES = [("P", 1.3), ("PN", 2.5), ("PPPP", 5.2), ("PPPN", 5.2), ("PPPPPP", 7.5), ("PPNPNNNP", 10)]
EVERY_MODE = np.ones((2, 512), dtype=bool)


def dense_newton(cavity: Cavity, pattern: str) -> Linearisation:
    """Solve for all 2048 real unknowns and d_c, factorising the analytic Jacobian at each step."""
    spectrum, delay = to_spectrum(crystal(cavity, pattern)), 270 / cavity.walk_off
    for _ in range(20):
        linear = Linearisation(cavity, spectrum, delay)
        residual = np.fft.fft(rates(cavity, to_fields(spectrum), delay), norm="forward")
        if np.linalg.norm(residual) < 1e-10:
            return linear
        slope = (1j * linear.q * spectrum).ravel().view(float)
        matrix = np.block(
            [[linear.real_matrix(EVERY_MODE, EVERY_MODE), -slope[:, None]], [slope, 0]]
        )
        step = linalg.lu_solve(
            linalg.lu_factor(matrix), np.append(-residual.ravel().view(float), 0)
        )
        spectrum, delay = spectrum + step[:-1].view(complex).reshape(2, -1), delay + step[-1]
    raise RuntimeError(f"the dense baseline did not converge for {pattern}")


def dense_growth_rate(linear: Linearisation) -> float:
    """Return the largest real part among all 2048 eigenvalues but the one nearest zero."""
    values = np.linalg.eigvals(linear.real_matrix(EVERY_MODE, EVERY_MODE))
    return float(np.delete(values, np.abs(values).argmin()).real.max())


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return a function's result and its median time in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - began)
    return result, float(np.median(seconds))


def main() -> None:
    """Print the table."""
    print("| task | seconds | dense baseline | times faster | difference |")
    print("|---|---|---|---|---|")
    for pattern, drive in CASES:
        cavity, name = Cavity(drive=drive), f"{pattern} at P = {drive:g}"
        steady, fast = timed(partial(steady_state, cavity, pattern), 5)
        linear, slow = timed(partial(dense_newton, cavity, pattern))
        gap = abs(peak_height(to_fields(linear.spectrum)[0]) - steady.signal_peak)
        print(
            f"| steady {name} | {fast:.3f} | {slow:.2f} | {slow / fast:.0f} | {gap:.0e} in peak |"
        )
        modes, fast = timed(partial(stability, steady), 5)
        growth, slow = timed(partial(dense_growth_rate, linear))
        gap = abs(growth - modes.growth_rate)
        print(
            f"| its stability | {fast:.3f} | {slow:.2f} | {slow / fast:.0f} | {gap:.0e} in Re λ |"
        )
    long_ring = Cavity(drive=10, round_trip=170)
    _, fast = timed(partial(steady_state, long_ring, "PPNPNNNPPPNPNPNNPPPN"), 5)
    print(f"| steady, 20 solitons without symmetry, L = 170 | {fast:.3f} | | | |")
    diagram, fast = timed(partial(bifurcation_diagram, Cavity(), workers=1))
    points = sum(len(curve.drives) for curve in diagram.curves)
    print(f"| δ = 2 diagram, N = 1 to 6, {points} points with stability | {fast:.1f} | | | |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
