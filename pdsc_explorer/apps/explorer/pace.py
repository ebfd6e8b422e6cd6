"""How fast the explorer runs: slowly while much happens, and idling while nothing does."""

import numpy as np

from pdsc_explorer.analysis.regimes import SPACING_TOLERANCE, Regime
from pdsc_explorer.apps.explorer.pictures import VISIBLE_CHANGE, faintest
from pdsc_explorer.dynamics.live.history import Moment
from pdsc_explorer.dynamics.live.live_run import LiveRun

_COMPUTE_SECONDS = 0.015  # in each frame; a hard run slows down, so that the picture need not
_FIRST_SPEED, _OPENING_SPEED, _USUAL_SPEED = 4, 12, 80
# Pulses that only even out their gaps move slowly, and can do with fewer frames.
_HURRIED_SPEED, _HURRIED_SECONDS = 300, 0.05
# The fields are compared over as much of T as this many seconds take at the chosen speed.
_WATCH_SECONDS = 1.5
# The usual noise floor alone changes a crystal by less than this.
_NOISE = 1e-5
_HELD_STRIDE = 0.25  # short enough that the pump is seen to answer a pull
_STEADY_GROWTH = 1.1  # from one span to the next; more may be an instability


class Pace:
    """Advances a live run frame by frame. It takes every step, however it spreads them out."""

    def __init__(self) -> None:
        self.idling = False  #: whether a few frames a second will do
        self._owed = 0.0
        self._reference: Moment | None = None
        self._last_change = np.inf

    def wake(self) -> None:
        """Stop idling, and watch the fields afresh."""
        self.idling, self._reference, self._last_change = False, None, np.inf

    def advance(
        self, live: LiveRun, speed: float, seconds: float, *, from_noise: bool, pulled: bool = False
    ) -> None:
        """Run on for one frame, some seconds after the last; `pulled` while a pull is watched."""
        wanted, budget = speed, _COMPUTE_SECONDS
        if pulled:
            budget = _HURRIED_SECONDS / 2
        elif from_noise:  # noise turns into pulses early on, too fast to follow otherwise
            time = live.simulation.time
            wanted = min(speed, _FIRST_SPEED * (1 + time), _OPENING_SPEED + time / 3)
            if speed >= _USUAL_SPEED and _only_drifts(live.regime) and not live.steered:
                wanted, budget = _HURRIED_SPEED, _HURRIED_SECONDS
        self._owed += wanted * seconds
        # Stopping at whole strides keeps a run the same however the frames happen to fall.
        stride = min(live.frame_interval, _HELD_STRIDE if pulled and speed < _USUAL_SPEED else 1.0)
        due, self._owed = divmod(self._owed, stride)
        live.advance(due * stride, budget)
        # Whoever asks for more than the usual speed is waiting for something slow.
        if speed > _USUAL_SPEED or pulled or live.writing or not live.simulation.undisturbed:
            self.wake()
        else:
            self._watch(live.now, _WATCH_SECONDS * speed)

    def _watch(self, now: Moment, span: float) -> None:
        """Idle after a span in which nothing moved by a pixel, unless the movement is growing."""
        if self._reference is None or (change := _change(self._reference, now)) > VISIBLE_CHANGE:
            self.wake()
            self._reference = now
        elif now.time >= self._reference.time + span:
            change *= span / (now.time - self._reference.time)
            self.idling = change <= max(_STEADY_GROWTH * self._last_change, _NOISE)
            self._reference, self._last_change = now, change


def _only_drifts(regime: Regime) -> bool:
    """Tell whether lasting pulses are unevenly spaced, with nothing quick known of them."""
    uneven = regime.solitons.spacing_error >= SPACING_TOLERANCE
    return regime.kind in ("ordering", "pulses") and uneven and not regime.gained


def _change(before: Moment, after: Moment) -> float:
    """Return how far either field has moved, as a share of its height on the screen."""
    if before.frame.fields.shape != after.frame.fields.shape:
        return np.inf
    heights = np.maximum(np.abs(after.frame.fields).max(axis=1), faintest(after))
    return float((np.abs(after.frame.fields - before.frame.fields).max(axis=1) / heights).max())
