"""What the pages share: one lock, and one place for messages."""

import threading
from collections.abc import Callable
from typing import Any

from pdsc_explorer.apps.widgets.controls import Notice
from pdsc_explorer.apps.widgets.plain import explanation


class Dispatcher:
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
        except Exception as error:
            self.notice.tell(explanation(error), "problem")
            return False
        return True

    def quietly(self, action: Callable[[], Any]) -> None:
        """Set controls from the program's side, without their callbacks taking it for the user."""
        with self.lock:
            was, self._displaying = self._displaying, True
            try:
                action()
            finally:
                self._displaying = was
