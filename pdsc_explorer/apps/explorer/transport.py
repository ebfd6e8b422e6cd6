"""The buttons and the slider that stop a live run, and look back through it."""

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.widgets.controls import Slider, button, reveal, row


class Transport:
    """`playing` holds Pause and Step, and `past` the ways back. Each shows when it is of use."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer, act = explorer, explorer.action
        self._play = button("Pause", "Stop or carry on", act(explorer.toggle_playing))
        self._step = button("Step", "Advance a little", act(explorer.step))
        self._return = button(
            "Back to now", "Leave the run as it was", act(lambda: explorer.playback.go_to_share(1))
        )
        self._replay = button(
            "Replay", "Watch the run again", act(lambda: explorer.playback.replay())
        )
        self._timeline = Slider(
            "Moment",
            "Drag back through the run",
            (0, 1, 0.005),
            act(lambda share: explorer.playback.go_to_share(share)),
        )
        self._timeline.add_class("pdsc-timeline")
        self.playing = row(self._step, self._play, style="pdsc-row pdsc-playing")
        self.past = row(self._timeline, self._return, self._replay, style="pdsc-row pdsc-past")
        explorer.listeners.append(self._display)
        explorer.dispatcher.quietly(self._display)

    def _display(self) -> None:
        explorer, playback = self._explorer, self._explorer.playback
        self._timeline.display(playback.share)
        standing = playback.past is not None and not playback.replaying
        moving = playback.replaying or explorer.playing
        self._play.description = "Carry on from here" if standing else "Pause" if moving else "Play"
        reveal(self._step, playback.past is None and not moving)
        reveal(self._replay, playback.past is None)
        reveal(self._return, playback.past is not None)
