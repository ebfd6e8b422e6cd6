"""What long computations share: one BLAS thread, a progress report and a way to cancel."""

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

from pdsc_explorer.dynamics.parallel import TaskFailure, run_tasks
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


def check_so_far(so_far: Any) -> None:
    """Refuse anything but a function to hand partial results to, or None."""
    if so_far is not None and not callable(so_far):
        raise ValueError(f"so_far must be a function of a partial result, not {so_far!r}")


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


class Batch:
    """Tasks shared out by `run_tasks`, with a record of their failures and of an interruption."""

    def __init__(self, executor: Any, workers: int | None, cancel: threading.Event | None) -> None:
        self.executor, self.workers, self.cancel = executor, workers, check_cancel(cancel)
        self.failures: list[str] = []
        self.stop_reason = "finished"

    def run(
        self,
        function: Callable[..., T],
        tasks: Sequence[Any],
        report: Callable[[float], object],
        arrived: Callable[[Any, T], object] = lambda task, result: None,
        failed: Callable[[Any, str], object] = lambda task, reason: None,
    ) -> dict[Any, T]:
        """Return `function(task, cancel=…)` for each task that finishes, in the tasks' order.

        `arrived` is called with each task and its result at once, and `failed` with an error's.
        """
        # An event cannot reach another process, whose task is simply abandoned.
        bound = functools.partial(function, cancel=self.cancel if self.workers == 1 else None)
        results, done = {}, 0
        with suppress(KeyboardInterrupt):
            for index, result in run_tasks(
                bound, tasks, executor=self.executor, workers=self.workers, cancel=self.cancel
            ):
                if self.workers == 1 and self.cancel.is_set():
                    break  # this task may have been stopped half-way
                if isinstance(result, TaskFailure):
                    self.failures.append(f"{tasks[index]}: {result.reason}")
                    failed(tasks[index], result.reason)
                else:
                    results[index] = result
                    arrived(tasks[index], result)
                report((done := done + 1) / len(tasks))
        if done < len(tasks):
            self.stop_reason = "interrupted"
        return {tasks[index]: results[index] for index in sorted(results)}


def uninterrupted(result: Any) -> Any:
    """Pass on an interruption that a task's own computation caught, so that its batch stops."""
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result
