"""Solve one periodic orbit, from a state that is on it or near it."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer._support.checks import warn
from pdsc_explorer._support.threads import one_thread
from pdsc_explorer.analysis.solitons import find_solitons, soliton_tops
from pdsc_explorer.analysis.timing import advances, steadiest_harmonic
from pdsc_explorer.dynamics.comoving import drift_delay
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import RealArray, refine_peaks
from pdsc_explorer.model.resolution import RESOLVED_EDGE, ResolutionWarning, spectral_edge
from pdsc_explorer.model.state import AnyState, State, check_state
from pdsc_explorer.steady.linear.symmetry import to_fields
from pdsc_explorer.steady.orbits.floquet import floquet_multipliers
from pdsc_explorer.steady.orbits.flow import Flow, spectrum_of, to_state, to_vector
from pdsc_explorer.steady.orbits.poincare import Loop, sooner_return
from pdsc_explorer.steady.orbits.recurrence import find_return
from pdsc_explorer.steady.orbits.results import Orbit
from pdsc_explorer.steady.orbits.shooting import Solution, closed, solve
from pdsc_explorer.steady.results import ConvergenceError

_COUNTED_SAMPLES = 9  # of a track, in which the solitons are counted


@one_thread
def periodic_orbit(cavity: Cavity, start: AnyState) -> Orbit:
    """Solve a pursuing or breathing state, with its period, drift and Floquet multipliers.

    It runs the start until that comes back to where it has been, and closes the loop by Newton's
    method. If the solitons come back exchanged, it solves only that part of the period.

    Args:
        cavity: The normalized parameters.
        start: Fields on or near the orbit, such as the end of a run or another `Orbit`.

    Returns:
        The orbit. From a start that never settles, it may be an unstable one nearby.

    Raises:
        ConvergenceError: If the start stands still or does not repeat, or the loop does not close.
        ValueError: If an argument is not allowed.

    Warns:
        ResolutionWarning: If the grid is too coarse, or halving the step goes on changing it.

    Examples:
        >>> from pdsc_explorer import crystal
        >>> cavity = Cavity(drive=3, detuning=4)
        >>> orbit = periodic_orbit(cavity, crystal(cavity, "P"))
        >>> round(orbit.period, 2), orbit.outcome
        (0.76, 'stable')
    """
    checks.instance("cavity", cavity, Cavity)
    start = check_state("start", start)
    frame_delay = drift_delay(cavity, np.stack([start.signal, start.pump]))
    flow = Flow.through(cavity, start, frame_delay, train_harmonic(cavity, start))
    vector = to_vector(start)
    vector[-1] *= cavity.heated
    try:
        guess = Loop.of(*find_return(flow, vector))
        try:
            solution = solve(guess, guess.flow, guess.anchor)
            loop = closed(guess, solution)
            while sooner := sooner_return(loop):
                guess = Loop.of(solution.flow, solution.vector, *sooner)
                solution = solve(guess, guess.flow, guess.anchor)
                loop = closed(guess, solution)
        except ConvergenceError as error:
            raise ConvergenceError(
                f"the state nearly repeats after T = {guess.time:.3g}, but {error}. It may be "
                "quasi-periodic, chaotic or slowly settling: run it for longer first"
            ) from None
        orbit = record(guess, solution, loop, start)
    except ConvergenceError as error:
        raise ConvergenceError(f"No periodic orbit was found: {error}.") from None
    if (edge := largest_edge(loop)) > RESOLVED_EDGE:
        warn(
            f"The grid is too coarse: the edge of the signal's spectrum reaches {edge:.1e} of its "
            f"top. To trust the orbit, use more than {start.points} points.",
            ResolutionWarning,
        )
    warn_if_unconverged(solution)
    return orbit


def warn_if_unconverged(solution: Solution) -> None:
    """Warn if the last halving of the step changed an orbit by more than is allowed."""
    cavity, excess = solution.flow.cavity, solution.excess
    if excess > 1:
        warn(
            f"The orbit at P = {cavity.drive:g}, δ = {cavity.detuning:g} has not converged: the "
            f"last halving of the step changed it by {excess:.2g} times what is allowed.",
            ResolutionWarning,
        )


def train_harmonic(cavity: Cavity, state: State) -> int:
    """Return the beat note whose phase marks where the pulses are."""
    return find_solitons(cavity, state).count or steadiest_harmonic(state.signal)


def soliton_count(cavity: Cavity, track: RealArray) -> int:
    """Return how many solitons some vectors usually hold. A faint moment may hide one."""
    looks = track[:: len(track) // _COUNTED_SAMPLES]
    return int(np.median([len(soliton_tops(cavity, to_state(each))) for each in looks]))


def largest_edge(loop: Loop) -> float:
    """Return the most light that the signal ever has at the edge of the grid."""
    return float(np.max(spectral_edge(spectrum_of(loop.track)[:, 0])))


def record(guess: Loop, solution: Solution, loop: Loop, like: State) -> Orbit:
    """Measure a solution of a guess's map along its own loop, in the units of another state."""
    cavity, signals = solution.flow.cavity, to_fields(spectrum_of(loop.track)[:, 0])
    count = soliton_count(cavity, loop.track)
    places, peaks = _tallest(loop.track, count or 1)
    # A peak may overshoot briefly, so look more closely round each extreme.
    extremes = peaks.min(axis=1).argmin(), peaks.max(axis=1).argmax()
    closer = np.concatenate([loop.around(int(index)) for index in extremes])
    peaks = np.concatenate([peaks, _tallest(closer, count or 1)[1]])
    gaps = np.diff(places, append=places[:, :1] + 1)
    # The slice may have held another beat note still than the solitons' own.
    advance = loop.advance + advances(signals, count or loop.flow.harmonic, cavity.round_trip)[-1]
    multipliers, multiplier_error = floquet_multipliers(guess, solution)
    return Orbit(
        cavity=cavity,
        state=to_state(solution.vector),
        period=float(loop.time * loop.exchange.order),
        exchanges=loop.exchange.order,
        frame_delay=float(advance / loop.time),
        least_peak=float(peaks.min()),
        greatest_peak=float(peaks.max()),
        least_gap=float(gaps.min()),
        multipliers=multipliers,
        multiplier_error=float(multiplier_error),
        error=float(solution.error),
        device=like.device,
    )


def _tallest(vectors: RealArray, count: int) -> RealArray:
    """Return the places of each vector's tallest peaks, in round trips, and their heights."""
    rows = []
    for signal in to_fields(spectrum_of(vectors)[:, 0]):
        height = np.abs(signal)
        is_top = (height >= np.roll(height, 1)) & (height > np.roll(height, -1))
        places, values = refine_peaks(signal, np.sort(np.argsort(height * is_top)[-count:]))
        rows.append([places / len(signal), np.abs(values)])
    return np.stack(rows, axis=1)
