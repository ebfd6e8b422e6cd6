"""Keep the frames of a run within a fixed budget."""

from typing import NamedTuple

import numpy as np

from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.dynamics.simulation import Simulation
from pdsc_explorer.model.grid import ComplexArray, resample


class Frame(NamedTuple):
    """What is recorded of one instant."""

    time: float
    fields: ComplexArray  #: (2, points)
    frame_delay: float
    theta: float

    def on_grid(self, points: int) -> "Frame":
        """Return the same instant on another grid."""
        return self._replace(fields=resample(self.fields, points))


def stored_frame(run: Run, index: int) -> Frame:
    """Return one of a run's frames."""
    fields = np.stack([run.signal[index], run.pump[index]])
    time, delay, theta = (float(x[index]) for x in (run.times, run.frame_delays, run.theta))
    return Frame(time, fields, delay, theta)


def current_frame(simulation: Simulation) -> Frame:
    """Return a simulation's present instant."""
    return Frame(simulation.time, simulation.fields, simulation.frame_delay, simulation.theta)


def assemble_run(simulation: Simulation, frames: list[Frame], stop_reason: str) -> Run:
    """Return the record of a simulation: the given earlier frames, then its present one."""
    frames = [*(each for each in frames if each.time < simulation.time), current_frame(simulation)]
    # A run that has changed its grid is stored on the finest, which loses nothing.
    points = max(frame.fields.shape[1] for frame in frames)
    times, fields, delays, theta = zip(*(frame.on_grid(points) for frame in frames), strict=True)
    signal, pump = np.stack(fields, axis=1)
    return Run(
        cavity=simulation.base_cavity,
        settings=simulation.settings,
        times=np.array(times),
        signal=signal,
        pump=pump,
        frame_delays=np.array(delays),
        schedule=dict(simulation.schedule),
        pulses=tuple(simulation.pulses),
        stop_reason=stop_reason,
        device=simulation.device,
        theta=np.array(theta),
    )


class Recorder:
    """Keeps evenly spaced frames, dropping every other one whenever it is full."""

    def __init__(self, max_frames: int) -> None:
        self.frames: list[Frame] = []
        self._room = max_frames - 1  # the final state needs a place too
        self._offered = 0
        self._stride = 1

    def offer(self, simulation: Simulation) -> None:
        """Consider a simulation's present frame."""
        if self._offered % self._stride == 0:
            self.frames.append(current_frame(simulation))
        if len(self.frames) > self._room:
            self.frames, self._stride = self.frames[::2], 2 * self._stride
        self._offered += 1
