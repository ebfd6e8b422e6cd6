"""Run independent tasks on local processes, any Executor or a Dask cluster."""

import concurrent.futures as futures
import functools
import itertools
import multiprocessing.resource_tracker
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from loky import ProcessPoolExecutor, cpu_count
from threadpoolctl import threadpool_limits

from pdsc_explorer._support import checks, display
from pdsc_explorer._support.progress import check_cancel

T = TypeVar("T")
Results = Generator[tuple[int, Any], None, None]

# Tasks are handed out a batch at a time, so that a huge sweep does not flood a scheduler.
_MOST_IN_FLIGHT = 1024
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class TaskFailure:
    """Stands in for the result of a task that raised, or whose worker died.

    Attributes:
        reason: The error's type and first line.
    """

    reason: str

    _repr_html_ = display.table()


def run_tasks(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    executor: Any = None,
    workers: int | None = None,
    cancel: threading.Event | None = None,
) -> Results:
    """Run a function on many tasks in parallel.

    Args:
        function: Takes one task.
        tasks: Its arguments.
        executor: A `concurrent.futures.Executor` or a `dask.distributed.Client`; it is left open.
        workers: Without an executor, the number of local processes. By default there is one for
            each core, and 1 means this process. A task whose process dies gets one more try.
        cancel: An event to set, from any thread, to stop early and keep what is done.

    Returns:
        A generator of (index, result), as the tasks finish. One that fails gives a `TaskFailure`.

    Raises:
        ValueError: If both `executor` and `workers` are given, or either is not allowed.

    Examples:
        >>> list(run_tasks(abs, [-1, 2], workers=1))
        [(0, 1), (1, 2)]
    """
    waiting = deque(enumerate(tasks))
    stop = check_cancel(cancel)
    if executor is not None:
        if workers is not None:
            raise ValueError("give either executor or workers, not both")
        return _share_out(function, waiting, stop, [_as_executor(executor)] * _MOST_IN_FLIGHT)
    count = checks.whole_number("workers", cpu_count() if workers is None else workers, at_least=1)
    if count == 1:
        unless_cancelled = itertools.takewhile(lambda _: not stop.is_set(), waiting)
        return ((index, _attempt(function, task)) for index, task in unless_cancelled)
    return _on_local_processes(function, waiting, stop, min(count, len(waiting)))


def _as_executor(executor: Any) -> futures.Executor:
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures.Executor or a dask.distributed.Client, "
            f"not a {type(executor).__name__}"
        )
    return executor


def _share_out(
    function: Callable[[Any], Any],
    waiting: deque[tuple[int, Any]],
    cancel: threading.Event,
    idle: list[futures.Executor],
    new_worker: Callable[[], futures.Executor] | None = None,
) -> Results:
    """Keep one task running for each entry of `idle`; `new_worker` replaces one that breaks."""
    running: dict[futures.Future[Any], tuple[int, Any, futures.Executor]] = {}
    retried = set()
    try:
        while (waiting or running) and not cancel.is_set():
            while waiting and idle:
                (index, task), worker = waiting.popleft(), idle.pop()
                running[_submit(worker, function, task)] = index, task, worker
            futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED)
            # `wait` overlooks the futures that an executor cancels as it shuts down.
            for future in [future for future in running if future.done()]:
                index, task, worker = running.pop(future)
                error = futures.CancelledError() if future.cancelled() else future.exception()
                broken = isinstance(error, futures.BrokenExecutor)
                idle.append(new_worker() if broken and new_worker else worker)
                if broken and new_worker and index not in retried:
                    retried.add(index)
                    waiting.append((index, task))
                else:
                    yield index, future.result() if error is None else _failure(error)
    finally:
        # Local processes are killed instead, which fails their futures.
        for future in () if new_worker else running:
            future.cancel()


def _submit(
    worker: futures.Executor, function: Callable[[Any], Any], task: Any
) -> futures.Future[Any]:
    try:
        return worker.submit(_attempt, function, task)
    except futures.BrokenExecutor as error:
        refused: futures.Future[Any] = futures.Future()
        refused.set_exception(error)
        return refused


def _on_local_processes(
    function: Callable[[Any], Any],
    waiting: deque[tuple[int, Any]],
    cancel: threading.Event,
    count: int,
) -> Results:
    """Give each process a pool of its own, so that its death touches no other task."""
    with ExitStack() as cleanup:

        def new_worker() -> futures.Executor:
            # Unlike the standard pool, loky's needs no `__main__` guard and works in notebooks.
            pool = _Pool(
                1, initializer=_serve, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
            )
            cleanup.callback(pool.shutdown, kill_workers=True)
            return pool

        pools = [new_worker() for _ in range(count)]
        yield from _share_out(function, waiting, cancel, pools, new_worker)


class _Pool(ProcessPoolExecutor):
    """A pool whose processes are deaf to Ctrl-C even before `_serve`, while they import."""

    def submit(self, *task: Any) -> Any:
        # A task may start a process. On another thread, no KeyboardInterrupt cuts that short.
        with futures.ThreadPoolExecutor(1, initializer=_block_ctrl_c) as thread:
            return thread.submit(super().submit, *task).result()


def _block_ctrl_c() -> None:
    """Keep the signal from this thread, and from the processes that it starts."""
    if os.name == "posix":
        multiprocessing.resource_tracker.ensure_running()  # starting it would lift the block
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent process, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _attempt(function: Callable[[Any], Any], task: Any) -> Any:
    try:
        # One BLAS thread a task: no crowding of cores, and the same rounding everywhere.
        with threadpool_limits(1):
            return function(task)
    except Exception as error:
        return _failure(error)


def _failure(error: BaseException) -> TaskFailure:
    first_line = str(error).partition("\n")[0]
    return TaskFailure(f"{type(error).__name__}: {first_line}")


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
        *,
        labels: Sequence[Any] | None = None,
        takes_cancel: bool = True,
    ) -> dict[Any, T]:
        """Return the result of each task that finishes, by its label and in the tasks' order.

        A task is its own label unless `labels` are given. `arrived` is called at once with each
        label and result, and `failed` with each label and error. If the function `takes_cancel`,
        it gets that keyword.
        """
        labels = tasks if labels is None else labels
        # An event cannot reach another process, whose task is simply abandoned.
        shares_cancel = takes_cancel and self.workers == 1
        if takes_cancel:
            function = functools.partial(function, cancel=self.cancel if shares_cancel else None)
        finishing = run_tasks(
            function, tasks, executor=self.executor, workers=self.workers, cancel=self.cancel
        )
        results, done = {}, 0
        with closing(finishing), suppress(KeyboardInterrupt):
            for index, result in finishing:
                if shares_cancel and self.cancel.is_set():
                    break  # this task may have been stopped half-way
                if isinstance(result, TaskFailure):
                    self.failures.append(f"{labels[index]}: {result.reason}")
                    failed(labels[index], result.reason)
                else:
                    results[index] = result
                    arrived(labels[index], result)
                done += 1
                report(done / len(tasks))
        if done < len(tasks):
            self.stop_reason = "interrupted"
        return {labels[index]: results[index] for index in sorted(results)}


def uninterrupted(result: T) -> T:
    """Return a result, or raise again the Ctrl-C that its computation caught."""
    if getattr(result, "stop_reason", "") == "interrupted":
        raise KeyboardInterrupt
    return result
