"""Keep a panel of the drawer up to date while it is open, at no cost otherwise."""

import time
from collections.abc import Callable

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.streaming.figure_view import FigureView
from pdsc_explorer.apps.widgets.controls import watched
from pdsc_explorer.apps.widgets.folds import Accordion


def follow_while_open(
    explorer: Explorer,
    heading: Accordion,
    display: Callable[[], None],
    view: FigureView | None = None,
    rest: float = 0.0,
) -> None:
    """Call `display` now, and whenever the run has moved on.

    A `view` is slow to paint, so while the ring runs it waits for the browser, and `rest` seconds.
    """
    due = 0.0

    def update(*, at_once: bool = False) -> None:
        nonlocal due
        rested = time.perf_counter() > due and (view is None or view.has_room.is_set())
        if at_once or (heading.value and (rested or not explorer.running)):
            explorer.dispatcher.attempt(display)
            due = time.perf_counter() + rest

    def opened(is_open: bool) -> None:
        explorer.dispatcher.quietly(lambda: update(at_once=is_open))

    explorer.listeners.append(update)
    watched(heading, opened)
    opened(True)
