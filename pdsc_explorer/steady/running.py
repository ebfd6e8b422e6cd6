"""What long computations share: one BLAS thread, a progress report and a way to cancel."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

from pdsc_explorer.model import checks

P = ParamSpec("P")
T = TypeVar("T")
Progress = bool | Callable[[float], object]

_controller = functools.cache(ThreadpoolController)


def one_thread(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function on one BLAS thread; on matrices this small, more only get in the way."""

    @functools.wraps(function)
    def limited(*args: P.args, **kwargs: P.kwargs) -> T:
        with _controller().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited


def check_cancel(cancel: threading.Event | None) -> threading.Event:
    """Return the caller's event, or one that is never set."""
    return (
        threading.Event() if cancel is None else checks.instance("cancel", cancel, threading.Event)
    )


@contextmanager
def reporting(progress: Progress, description: str) -> Iterator[Callable[[float], object]]:
    """Yield a function that takes the fraction done."""
    if callable(progress):
        yield progress
    elif progress is False:
        yield lambda fraction: None
    elif progress is True:
        layout = "{l_bar}{bar}| {elapsed}"
        with tqdm(total=100, desc=description, bar_format=layout) as bar:
            yield lambda fraction: bar.update(round(100 * fraction) - bar.n)
    else:
        raise ValueError(f"progress must be True, False or a function, not {progress!r}")
