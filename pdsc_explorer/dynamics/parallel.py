"""Run independent tasks on local processes, any Executor or a Dask cluster."""

import concurrent.futures as futures
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from loky import ProcessPoolExecutor, cpu_count
from threadpoolctl import threadpool_limits

from pdsc_explorer.model import checks

# Tasks are handed out a batch at a time, so that a huge sweep does not flood a scheduler.
_MOST_IN_FLIGHT = 1024
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class TaskFailure:
    """Stands in for the result of a task that raised, or whose worker died."""

    reason: str


def run_tasks(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    executor: Any = None,
    workers: int | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[tuple[int, Any]]:
    """Yield (index, function(task)) as tasks finish; one that fails yields a `TaskFailure`.

    executor: a `concurrent.futures.Executor` or a `dask.distributed.Client`; it is left open.
    workers: without an executor, how many local processes; all cores by default, and 1 means
        this process.
    cancel: set it to stop early.
    """
    waiting = dict(enumerate(tasks))
    cancel = cancel or threading.Event()
    if executor is not None:
        if workers is not None:
            raise ValueError("give either executor or workers, not both")
        return _on_executor(_as_executor(executor), function, waiting, cancel)
    workers = checks.whole_number(
        "workers", cpu_count() if workers is None else workers, at_least=1
    )
    if workers == 1 or len(waiting) <= 1:
        unless_cancelled = itertools.takewhile(lambda _: not cancel.is_set(), waiting.items())
        return ((index, _attempt(function, task)) for index, task in unless_cancelled)
    return _on_local_processes(min(workers, len(waiting)), function, waiting, cancel)


def _as_executor(executor: Any) -> futures.Executor:
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures.Executor or a dask.distributed.Client, "
            f"not a {type(executor).__name__}"
        )
    return executor


def _attempt(function: Callable[[Any], Any], task: Any) -> Any:
    try:
        # One BLAS thread a task: no crowding of cores, and the same rounding everywhere.
        with threadpool_limits(1):
            return function(task)
    except Exception as error:
        return _failure(error)


def _failure(error: BaseException) -> TaskFailure:
    return TaskFailure(f"{type(error).__name__}: {error}")


def _on_executor(
    executor: futures.Executor,
    function: Callable[[Any], Any],
    waiting: dict[int, Any],
    cancel: threading.Event,
    in_flight: int = _MOST_IN_FLIGHT,
) -> Iterator[tuple[int, Any]]:
    """Take tasks out of `waiting` and run them, for as long as the executor accepts any."""
    running: dict[futures.Future[Any], int] = {}
    try:
        while (waiting or running) and not cancel.is_set():
            for index in list(itertools.islice(waiting, in_flight - len(running))):
                task = waiting.pop(index)
                try:
                    running[executor.submit(_attempt, function, task)] = index
                except futures.BrokenExecutor as error:
                    yield index, _lost(error)
            done, _ = futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED)
            for future in done:
                index = running.pop(future)
                try:
                    result = future.result()
                except Exception as error:
                    result = _lost(error)
                yield index, result
    finally:
        for future in running:
            future.cancel()


@dataclass(frozen=True)
class LostTask(TaskFailure):
    """A failure of the machinery, not of the task: worth another try."""


def _lost(error: BaseException) -> LostTask:
    return LostTask(_failure(error).reason.splitlines()[0])


def _on_local_processes(
    workers: int, function: Callable[[Any], Any], waiting: dict[int, Any], cancel: threading.Event
) -> Iterator[tuple[int, Any]]:
    """Run on a pool that is rebuilt when a worker dies; its tasks get a second try, each alone."""
    tasks = dict(waiting)
    while waiting and not cancel.is_set():
        suspects = []
        with _Pool(workers) as pool:
            for index, result in _on_executor(pool, function, waiting, cancel, 2 * workers):
                if not isinstance(result, LostTask):
                    yield index, result
                    continue
                # Emptying the queue lets the broken pool drain; its tasks go to the next one.
                suspects.append(index)
                if len(suspects) == 1:
                    postponed = dict(waiting)
                    waiting.clear()
        for index in suspects:
            with _Pool(1) as pool:
                yield from _on_executor(pool, function, {index: tasks[index]}, cancel)
        if suspects:
            waiting = postponed


class _Pool(ProcessPoolExecutor):
    """loky's pool needs no `__main__` guard and works from notebooks; this one ends at once."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers, env={"OPENBLAS_NUM_THREADS": "1"})

    def __exit__(self, *details: object) -> None:
        self.shutdown(kill_workers=True)
