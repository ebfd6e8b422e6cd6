"""What the pages share: one lock, one place for messages, and threads that stop when asked."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.controls import Notice, button, reveal, row

_FASTEST_FRAME_RATE = 30
_IDLE_FRAME_RATE, _IDLE_SHARE_OF_CORE = 4, 0.1
_log = logging.getLogger(__name__)


class Desk:
    """Controls are heard on the kernel's thread while workers compute; the lock takes turns."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.notice = Notice()
        #: Called after each of the user's actions.
        self.afterwards: list[Callable[[], None]] = []
        self._displaying = False

    def guarded(
        self, action: Callable[..., Any], then: Callable[[], Any] | None = None
    ) -> Callable[..., None]:
        """Return `action` as a callback that waits its turn and shows its errors on the page.

        `then` follows it whether or not it worked, to bring the page back in line.
        """

        def callback(*arguments: Any) -> None:
            with self.lock:
                if not self._displaying:
                    self.attempt(action, *arguments)
                    for each in filter(None, [then, *self.afterwards]):
                        self.attempt(each)

        return callback

    def attempt(self, action: Callable[..., Any], *arguments: Any) -> bool:
        """Do something, and return whether it worked; if not, say why on the page."""
        try:
            action(*arguments)
        except (ValueError, RuntimeError, OSError) as error:
            self.notice.tell(str(error), "problem")
        except Exception as error:
            _log.debug("an action failed", exc_info=True)
            self.notice.tell(f"Something went wrong: {type(error).__name__}: {error}", "problem")
        else:
            return True
        return False

    def quietly(self, action: Callable[[], Any]) -> None:
        """Set controls from the program's side, without their callbacks taking it for the user."""
        with self.lock:
            was, self._displaying = self._displaying, True
            try:
                action()
            finally:
                self._displaying = was


class Job:
    """Long work on a thread of its own, with a progress bar and a button to cancel it."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.cancel = threading.Event()
        self.thread: threading.Thread | None = None
        self._bar = widgets.FloatProgress(max=1.0)
        stop = button("Cancel", "Stop, and keep what is done", lambda: self.cancel.set())
        self.widget = row(self._bar, stop)
        reveal(self.widget, False)

    def start(self, work: Callable[[], None]) -> None:
        """Run `work`, which should heed `cancel` and call `report`."""
        if self.thread and self.thread.is_alive():
            raise ValueError("a computation is under way; cancel it first")

        def run() -> None:
            self._desk.attempt(work)
            reveal(self.widget, False)

        self.cancel.clear()
        self.report("", 0.0)
        reveal(self.widget, True)
        self.thread = threading.Thread(target=run, name="pdsc-job", daemon=True)
        self.thread.start()

    def report(self, stage: str, fraction: float) -> None:
        """Show how far the work has come."""
        self._bar.description, self._bar.value = stage, fraction


class Animator:
    """Calls `draw(seconds since the last call)` on a thread, as fast as the browser paints.

    It waits for the browser without a time-out, so a closed or hidden tab costs nothing. While
    `idling`, it draws a few frames a second, and fewer if they are dear.
    """

    def __init__(self, view: FigureView, draw: Callable[[float], None]) -> None:
        self._view, self._draw = view, draw
        self._wanted = threading.Event()
        self._stirred = threading.Event()
        self._closed = self.idling = False
        self.thread = threading.Thread(target=self._loop, name="pdsc-animator", daemon=True)
        self.thread.start()

    def set_running(self, running: bool) -> None:
        """Start or pause, and stop idling at once."""
        self.idling = False
        self._stirred.set()
        (self._wanted.set if running else self._wanted.clear)()

    def close(self) -> None:
        """End the thread."""
        self._closed = True
        self.set_running(True)
        self._view.has_room.set()

    def _loop(self) -> None:
        last = time.perf_counter()
        while self._wanted.wait() and self._view.has_room.wait() and not self._closed:
            now, worked = time.perf_counter(), time.thread_time()
            self._stirred.clear()
            if self._wanted.is_set():
                self._draw(now - last)
            last = now
            if self.idling:
                period = (time.thread_time() - worked) / _IDLE_SHARE_OF_CORE
                self._stirred.wait(now + max(period, 1 / _IDLE_FRAME_RATE) - time.perf_counter())
            # Always sleeping a little lets a control have the lock.
            time.sleep(max(now + 1 / _FASTEST_FRAME_RATE - time.perf_counter(), 0.002))
