"""Hold a soliton away from its place in a live run, let it go, and say what comes of it."""

import numpy as np

from pdsc_explorer._support import checks
from pdsc_explorer.analysis.solitons import Solitons, find_solitons, refilled_pump
from pdsc_explorer.dynamics.editing import move_soliton
from pdsc_explorer.dynamics.live.live_run import LiveRun
from pdsc_explorer.model.grid import wrap

# The pump answers within a unit of T and the gaps within hundreds, so each has its own speed.
_HELD_SPEED, _FREED_SPEED = 5, 300
_LONGEST_WAIT = 4000.0
# These are shares of an even gap.
_NEAREST, _NUDGE, _SLIP, _EVEN, _LONG = 0.25, 0.08, 0.004, 0.01, 0.1
# Pursuing pulses pass through even gaps too, but with unequal peaks, and do not stay.
_EQUAL_PEAKS, _STAY = 0.02, 60.0
_HIGHER = 1.01  # the remark gives whole per cent, so less is not worth telling


class Grip:
    """One pull at a time. The run goes on meanwhile, with `follow` after each of its frames."""

    def __init__(self, live: LiveRun) -> None:
        self._live = live
        self._seen = live.regime.solitons
        self.forget()

    def forget(self) -> None:
        """Let go, and have nothing more to say."""
        self.held: int | None = None  #: the soliton's index
        self.remark = ""
        self._target = 0.0
        self._freed_at: float | None = None
        self._even_at: float | None = None
        self._outcome = ""

    @property
    def speed(self) -> float | None:
        """The units of T a second that suit the pull; None if there is none to watch."""
        if self.held is not None:
            return _HELD_SPEED
        return None if self._freed_at is None else _FREED_SPEED

    def grab(self, position: float) -> None:
        """Take the soliton nearest a fast time."""
        self.forget()
        self._seen = self._find()
        self.held = self._seen.nearest(position)
        self._target = self._seen.positions[self.held]

    def pull(self, position: float) -> None:
        """Move the soliton that is held toward a fast time, but not onto a neighbour."""
        self.follow()
        if self.held is None:
            return
        found, here = self._seen, self._seen.positions[self.held]
        shift = float(wrap(position - here, found.round_trip))
        if found.count > 1:
            gaps = found.spacings[[self.held - 1, self.held]]
            back, ahead = np.maximum(gaps - _NEAREST * self._even_gap, 0)
            shift = float(np.clip(shift, -back, ahead))
        self._target = here + shift
        self.follow()

    def nudge(self, index: int, way: int) -> None:
        """Move a soliton a little, later (1) or earlier (−1). One that is held already stays so."""
        if self.held is None:
            found = self._find()
            self.grab(
                found.positions[checks.whole_number("soliton", index, at_most=found.count - 1)]
            )
        self.pull(self._target + way * _NUDGE * self._even_gap)

    def release(self) -> None:
        """Let go, and watch whether the gaps even out."""
        if self.held is None:
            return
        self.held, self.remark = None, self._outcome
        if self._seen.spacing_error > _EVEN and not self._outcome:
            self._freed_at = self._live.simulation.time
            self.remark = "You have let go. Time is speeded up: watch the gaps."

    def follow(self) -> None:
        """Keep the soliton where it is held, and bring `remark` up to date."""
        if self.speed is None and not self.remark:
            return
        before, self._seen = self._seen, self._find()
        if self.speed is None:  # the last word stands only while it is true
            uneven = self._even_at is not None and self._seen.spacing_error > 2 * _EVEN
            if uneven or self._seen.count != before.count:
                self.forget()
            return
        if self._seen.count != before.count:
            self._outcome = _birth_or_death(before, self._seen)
            self.remark, self._freed_at = self._outcome, None
        if self.held is not None:
            self._hold(before.positions[self.held])
        elif self._freed_at is not None:
            self._watch(self._live.simulation.time - self._freed_at)

    @property
    def _even_gap(self) -> float:
        return self._seen.round_trip / max(self._seen.count, 1)

    def _find(self) -> Solitons:
        return find_solitons(self._live.simulation.cavity, self._live.simulation.state)

    def _hold(self, last_place: float) -> None:
        simulation, found = self._live.simulation, self._seen
        distances = np.abs(wrap(found.positions - last_place, found.round_trip))
        if distances.min(initial=np.inf) > _NEAREST * self._even_gap / 2:  # it has died
            self.held = None
            return
        index = int(distances.argmin())
        shift = float(wrap(self._target - found.positions[index], found.round_trip))
        if abs(shift) > _SLIP * self._even_gap:
            self._live.set_state(move_soliton(simulation.cavity, simulation.state, index, shift))
            self._seen = self._find()
        else:  # only then has the pump had time to answer
            self.remark = self._outcome or self._feeding()
        self.held = self._seen.nearest(self._target) if self._seen.count else None

    def _feeding(self) -> str:
        simulation, found = self._live.simulation, self._seen
        if found.count == 1:
            return "A lone pulse has one gap, the whole ring, so it has no place to spring back to."
        longest, shortest = found.spacings.argmax(), found.spacings.argmin()
        pumps = refilled_pump(simulation.cavity, simulation.state, found)
        long, short = (f"{found.spacings[n] / found.round_trip:.0%}" for n in (longest, shortest))
        no_higher = pumps[longest] < _HIGHER * pumps[shortest]
        if no_higher and found.spacing_error > _LONG:
            return "Here the longer gap does not leave the pump any higher."
        if no_higher or long == short:
            return "Pull it further, and watch the blue pump in the gaps."
        return (
            f"A longer gap feeds the next pulse more: the pump refills "
            f"{pumps[longest] / pumps[shortest] - 1:.0%} higher in the {long} gap than in the "
            f"{short} one. Now let go."
        )

    def _watch(self, waited: float) -> None:
        if self._seen.spacing_error >= _EVEN or self._seen.peak_error >= _EQUAL_PEAKS:
            self._even_at = None
        elif self._even_at is None:
            self._even_at = waited
        if self._even_at is not None and waited >= self._even_at + _STAY:
            self.remark = (
                f"It sprang back: the gaps came even again after T = {self._even_at:.0f}. "
                "Pulses that are fed unequally move at unequal speeds."
            )
        elif waited > _LONGEST_WAIT or self._live.regime.kind in ("chaotic", "pursuing"):
            self.remark = f"The gaps had not settled after T = {waited:.0f}."
        else:
            return
        self._freed_at = None


def _birth_or_death(before: Solitons, after: Solitons) -> str:
    if after.count < before.count:
        return "A pulse has died, so the gaps cannot come back as they were."
    if before.count and _born_in_long_gap(before, after):
        return "A new pulse was born in the long gap."
    return "A new pulse was born."


def _born_in_long_gap(before: Solitons, after: Solitons) -> bool:
    distances = np.abs(wrap(after.positions[:, None] - before.positions, after.round_trip))
    newcomer = after.positions[distances.min(axis=1).argmax()]
    longest = before.spacings.argmax()
    gap, even = before.spacings[longest], before.round_trip / before.count
    along = (newcomer - before.positions[longest]) % after.round_trip
    return bool(gap > (1 + _LONG) * even and along < gap)
