"""The motion of a state with its drift taken out, and the exchanges of its solitons.

A vector is real. It holds the modes of A, those of B, and θ.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdsc_explorer.analysis.timing import beat_notes
from pdsc_explorer.dynamics.error_control import LARGEST_AMPLITUDE
from pdsc_explorer.dynamics.run import DEFAULT_TOLERANCE
from pdsc_explorer.dynamics.steppers.etdrk4 import Etdrk4
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.grid import ComplexArray, RealArray, mode_numbers
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.linear.symmetry import to_fields, to_spectrum
from pdsc_explorer.steady.results import ConvergenceError


def to_vector(state: State) -> RealArray:
    """Return the vector of a state."""
    return np.append(to_spectrum(state).ravel().view(float), state.theta)


def to_state(vector: RealArray) -> State:
    """Undo `to_vector`."""
    signal, pump = to_fields(spectrum_of(vector))
    return State(signal=signal, pump=pump, theta=vector[-1])


def spectrum_of(vectors: RealArray) -> ComplexArray:
    """Return the modes of a vector, or of rows of them: shape (…, 2, points)."""
    return np.ascontiguousarray(vectors[..., :-1]).view(complex).reshape(*vectors.shape[:-1], 2, -1)


def shifted(vector: RealArray, turns: float, sign: int = 1) -> RealArray:
    """Return a state later by a share of the round trip, with its signal times `sign`."""
    spectrum = spectrum_of(vector)
    spectrum = spectrum * np.exp(-2j * np.pi * turns * mode_numbers(spectrum.shape[1]))
    spectrum[0] *= sign
    return np.append(spectrum.ravel().view(float), vector[-1])


@dataclass(frozen=True)
class Exchange:
    """A symmetry of the equations: each of `count` solitons takes the place of another."""

    places: int
    count: int
    sign: int

    @property
    def order(self) -> int:
        """How often it must act to bring every soliton back."""
        order = self.count // math.gcd(self.places, self.count)
        return order if self.sign**order == 1 else 2 * order

    def __call__(self, vector: RealArray, times: int = 1) -> RealArray:
        return shifted(vector, times * self.places / self.count, self.sign ** abs(times))

    def moves(self, vector: RealArray, distance: float) -> bool:
        """Say whether a state differs from each of its images, by more than a distance."""
        images = (self(vector, times) for times in range(1, self.order))
        return all(np.linalg.norm(image - vector) > distance for image in images)


def exchanges(count: int) -> list[Exchange]:
    """Return every exchange, beginning with the one that changes nothing."""
    return [Exchange(places, count, sign) for places in range(count) for sign in (1, -1)]


@dataclass(frozen=True)
class Flow:
    """Steps vectors, and shifts them back so that a beat note keeps its phase.

    That is the method of slices. A fixed step makes the result a smooth function of the start.
    """

    cavity: Cavity
    points: int
    frame_delay: float  #: it need only be near the true drift
    harmonic: int
    beat: complex  #: that harmonic of |A|² in any state on the slice
    step: float | None  #: None is adaptive

    @classmethod
    def through(cls, cavity: Cavity, state: State, frame_delay: float, harmonic: int) -> "Flow":
        """Return the adaptive flow whose slice holds a state."""
        beat = beat_notes(state.signal)[harmonic]
        return cls(cavity, state.points, frame_delay, harmonic, beat, None)

    @cached_property
    def stepper(self) -> Etdrk4:
        """Its own stepper."""
        return Etdrk4(self.points, self.step, None if self.step else DEFAULT_TOLERANCE)

    def with_cavity(self, cavity: Cavity) -> "Flow":
        """Return the same flow in another cavity. It shares the stepper, which is dear to make."""
        flow = replace(self, cavity=cavity)
        vars(flow)["stepper"] = self.stepper
        return flow

    def with_step(self, factor: float) -> "Flow":
        """Return the same flow with a multiple of its fixed step."""
        return replace(self, step=self.step and factor * self.step)

    def advance(self, vector: RealArray, span: float) -> tuple[RealArray, float]:
        """Return a vector some time later, and the fast time by which it had come earlier."""
        stepper = self.stepper
        if self.step:
            stepper.load(spectrum_of(vector), vector[-1])
        else:  # `load` would begin again from its most cautious step
            stepper.fields_hat[:], stepper.unknowns[2 * self.points] = (
                spectrum_of(vector),
                vector[-1],
            )
        left = span
        while left > 0:
            covered = stepper.advance(self.cavity, self.cavity, self.frame_delay, left)
            if not (covered and np.abs(stepper.unknowns.view(float)).max() < LARGEST_AMPLITUDE):
                raise ConvergenceError("the fields overflowed")
            left -= covered
        beat = beat_notes(to_fields(stepper.fields_hat[0]))[self.harmonic]
        turns = float(np.angle(beat * self.beat.conjugate())) / (2 * np.pi * self.harmonic)
        later = np.append(stepper.fields_hat.ravel().view(float), stepper.theta)
        return shifted(later, turns), turns * self.cavity.round_trip + self.frame_delay * span

    def track(self, vector: RealArray, duration: float, spans: int) -> tuple[RealArray, float]:
        """Return vectors at equal times from 0 to a duration, and the whole advance."""
        vectors, total = [vector], 0.0
        for _ in range(spans):
            later, advance = self.advance(vectors[-1], duration / spans)
            vectors.append(later)
            total += advance
        return np.array(vectors), total
