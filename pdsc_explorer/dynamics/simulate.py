"""Run a simulation from start to finish and return its record."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping

from pdsc_explorer._support import checks
from pdsc_explorer._support.progress import Progress, reporting
from pdsc_explorer.dynamics.observers import AtTimes, RegimeWatch
from pdsc_explorer.dynamics.recorder import Recorder, assemble_run
from pdsc_explorer.dynamics.run import Run, Settings, stored_frame
from pdsc_explorer.dynamics.schedules import Pulse, Schedule
from pdsc_explorer.dynamics.simulation import Simulation, SimulationOverflowError, simulation_at
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.resolution import ResolutionWarning as ResolutionWarning  # as released
from pdsc_explorer.model.state import AnyState

DEFAULT_MAX_FRAMES = 2002
# By default a fine grid stores fewer frames: this many samples of each field, or 128 MB in all.
_DEFAULT_SAMPLES = 2**22

StopRule = str | Callable[[Simulation], bool] | None


def simulate(
    cavity: Cavity,
    start: AnyState,
    duration: float,
    *,
    method: str = "etdrk4",
    step: float | None = None,
    tolerance: float | None = None,
    frame_delay: float | str = "auto",
    noise_floor: float = 0.0,
    seed: int = 0,
    corrects: str | None = None,
    schedule: Mapping[str, Schedule] | None = None,
    pulses: Iterable[Pulse] = (),
    until: StopRule = None,
    frame_interval: float | None = None,
    max_frames: int | None = None,
    progress: Progress = False,
) -> Run:
    """Integrate the equations in slow time, and record the fields.

    Ctrl-C returns what has been computed, with the `stop_reason` "interrupted".

    Args:
        cavity: The normalized parameters.
        start: The fields at T = 0, which also set the grid: a `State` or a `SteadyState`.
        duration: How long to run, in units of T.
        method: "etdrk4", fourth-order exponential time differencing, which is adaptive unless given
            a `step`. Or "split-step", of second order, which unless given a `step` shortens its
            own, or hands over to etdrk4, where it would go wrong.
        step: A fixed step. Split-step begins with 0.005 without one.
        tolerance: The relative error that adaptive etdrk4 allows in one step; 1e-6 by default.
        frame_delay: d_c, or "auto" to follow the solitons. The frame holds still whatever comes
            earlier by d_c in each unit of T.
        noise_floor: White noise, as the rms amplitude that it keeps in each line of a dark signal.
            Without it, a signal that has died below threshold may never come back.
        seed: Of that noise.
        corrects: What the run may change by itself, as in `Settings`.
        schedule: Parameters that change, as in {"detuning": ramp(-2, 2, duration=100)}.
        pulses: Signal light to inject, as a list of `Pulse`.
        until: "crystal" to stop once a crystal has been even for T = 30 and every schedule is over;
            or a function of the running `Simulation`, which stops it by returning true.
        frame_interval: The slow time between stored frames: 1, or less if the run is shorter than
            20.
        max_frames: When this many are stored, every other one is dropped. By default it is 2002, or
            what fits in 128 MB.
        progress: True for a bar, or a function that takes the fraction done.

    Returns:
        The frames, of which the last is the exact final state.

    Raises:
        SimulationOverflowError: If the fields blow up. Its `run` has the frames so far.
        ValueError: If an argument is not allowed.

    Warns:
        ResolutionWarning: If the grid or the step is too coarse.
        RamanLasingWarning: If the signal is above the threshold for Raman lasing.

    Examples:
        >>> from pdsc_explorer import crystal, find_solitons
        >>> run = simulate(Cavity(), crystal(Cavity(), "PN"), duration=50)
        >>> find_solitons(run.cavity, run.final).peaks.round(3)
        array([2.047, 2.047])
    """
    settings = Settings(
        method=method,
        step=step,
        tolerance=tolerance,
        frame_delay=frame_delay,
        noise_floor=noise_floor,
        seed=seed,
        corrects=corrects,
    )
    simulation = Simulation(cavity, start, settings, schedule=schedule, pulses=pulses)
    return resume(
        simulation,
        duration,
        until=until,
        frame_interval=frame_interval,
        max_frames=max_frames,
        progress=progress,
    )


def reopen(run: Run) -> Simulation:
    """Return a simulation that stands where a run stopped."""
    last = stored_frame(checks.instance("run", run, Run), -1)
    return simulation_at(last, run.cavity, run.settings, run.schedule, run.pulses, run.device)


def resume(
    run: Run | Simulation,
    duration: float,
    *,
    until: StopRule = None,
    frame_interval: float | None = None,
    max_frames: int | None = None,
    progress: Progress = False,
) -> Run:
    """Continue a run, with its clock, schedule and settings.

    Args:
        run: A `Run`, or a `Simulation`, which is then itself advanced.
        duration: How much longer to run, in units of T.
        until: A rule for stopping early, as in `simulate`.
        frame_interval: The slow time between stored frames, as in `simulate`.
        max_frames: The most frames to store, as in `simulate`.
        progress: True for a bar, or a function that takes the fraction done.

    Returns:
        The new stretch alone.

    Raises:
        SimulationOverflowError: If the fields blow up.
        ValueError: If an argument is not allowed.
    """
    simulation = run if isinstance(run, Simulation) else reopen(run)
    duration = checks.number("duration", duration, above=0)
    if frame_interval is None:
        frame_interval = _usual_interval(duration)
    frame_interval = checks.number("frame_interval", frame_interval, above=0)
    if max_frames is None:
        max_frames = min(DEFAULT_MAX_FRAMES, _DEFAULT_SAMPLES // simulation.stepper.points)
    recorder = Recorder(checks.whole_number("max_frames", max_frames, at_least=2))
    should_stop, early_reason = _stop_rule(until)

    begin, end = simulation.time, simulation.time + duration
    recorder.offer(simulation)
    record = AtTimes(_frame_times(begin, end, frame_interval), recorder.offer)
    progress = progress if callable(progress) else bool(progress)
    with reporting(progress, "simulating", total=duration, unit="T") as report:

        def show_progress(simulation: Simulation) -> None:
            report((simulation.time - begin) / (end - begin))

        try:
            # Recording comes last, since the frame at which a run stops is kept in any case.
            observers = show_progress, Simulation.warn_once, should_stop, record
            stop_reason = early_reason if simulation.run_until(end, *observers) else "finished"
        except KeyboardInterrupt:
            stop_reason = "interrupted"
        except SimulationOverflowError as error:
            error.run = assemble_run(simulation, recorder.frames, "overflow")
            raise
    return assemble_run(simulation, recorder.frames, stop_reason)


def _usual_interval(duration: float) -> float:
    """Return a unit of T, or less for a short run, so that it has at least ten frames."""
    if duration >= 20:
        return 1.0
    return 0.2 if duration >= 2 else duration / 10


def _frame_times(begin: float, end: float, interval: float) -> Iterator[float]:
    """Return the times of the frames between the first and the last."""
    times = (begin + frame * interval for frame in itertools.count(1))
    return itertools.takewhile(lambda time: time < end - 1e-9 * interval, times)


def _stop_rule(until: StopRule) -> tuple[Callable[[Simulation], bool], str]:
    if until is None:
        return lambda _: False, "finished"
    if callable(until):
        return until, "condition met"
    checks.choice("until, unless it is a function,", until, ["crystal"])
    return RegimeWatch(), "crystallised"
