import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import loky
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pdsc_explorer.dynamics.parallel import TaskFailure, run_tasks


def assert_reciprocals(results):
    assert dict(results) == {0: 0.5, 1: TaskFailure("ZeroDivisionError: division by zero"), 2: 0.25}


def test_a_task_that_raises_does_not_sink_the_rest():
    assert_reciprocals(run_tasks(lambda x: 1 / x, [2, 0, 4], workers=1))
    with ThreadPoolExecutor(2) as executor:
        assert_reciprocals(run_tasks(lambda x: 1 / x, [2, 0, 4], executor=executor))
        assert executor.submit(abs, -1).result() == 1


def test_more_tasks_than_are_handed_out_at_once(monkeypatch):
    monkeypatch.setattr("pdsc_explorer.dynamics.parallel._MOST_IN_FLIGHT", 3)
    with ThreadPoolExecutor(2) as executor:
        assert dict(run_tasks(abs, range(10), executor=executor)) == {n: n for n in range(10)}


def test_no_tasks():
    assert list(run_tasks(abs, [], workers=2)) == []


def test_a_dead_process_costs_at_most_its_own_task(tmp_path):
    def work(task):
        if task == "always dies" or (task == "dies once" and not (tmp_path / task).exists()):
            (tmp_path / task).touch()
            os._exit(1)
        return 1 / 0 if task == "raises" else os.getpid()

    tasks = ["always dies", "fine", "dies once", "raises", "fine"]
    results = dict(run_tasks(work, tasks, workers=2))
    assert "TerminatedWorkerError" in results.pop(0).reason
    assert "ZeroDivisionError" in results.pop(3).reason
    assert sorted(results) == [1, 2, 4]
    assert not any(psutil.pid_exists(process) for process in results.values())


def test_cancelling_ends_busy_processes():
    cancel, finished = threading.Event(), []
    tasks = [0, 3600, 3600, 3600]
    for _, process in run_tasks(
        lambda pause: time.sleep(pause) or os.getpid(), tasks, workers=2, cancel=cancel
    ):
        finished.append(process)
        cancel.set()
    assert len(finished) == 1
    assert not psutil.pid_exists(finished[0])


def test_cancelling_in_this_process():
    cancel = threading.Event()
    assert list(run_tasks(lambda _: cancel.set(), range(5), workers=1, cancel=cancel)) == [
        (0, None)
    ]


def test_an_executor_that_breaks_fails_its_tasks_instead_of_hanging():
    with loky.ProcessPoolExecutor(1) as executor:
        for _ in range(2):  # the second time it is broken from the start
            results = dict(run_tasks(os._exit, [1, 1], executor=executor))
            assert [type(results[n]) for n in (0, 1)] == [TaskFailure] * 2


def test_tasks_get_one_blas_thread_and_the_caller_gets_its_own_back():
    def threads(_=None):
        return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        before = threads()
        assert dict(run_tasks(threads, [0], workers=1))[0] <= {1}
        assert threads() == before


def test_bad_arguments_are_refused_at_the_call():
    for name, value in [("workers", 0), ("workers", 1.5), ("executor", "dask"), ("cancel", True)]:
        with pytest.raises(ValueError, match=name):
            run_tasks(abs, [1], **{name: value})
    with ThreadPoolExecutor(1) as executor, pytest.raises(ValueError, match="not both"):
        run_tasks(abs, [1], executor=executor, workers=2)


@pytest.mark.slow
def test_a_function_from_a_script_may_use_any_folder_of_the_package():
    script = (
        "import pdsc_explorer as pdsc\n"
        "def task(count):\n"
        "    pdsc.dynamics.AtTimes, pdsc.steady.threshold\n"
        "    return len(pdsc.analysis.catalogue(count))\n"
        "task(2)\n"
        "print(sorted(pdsc.dynamics.run_tasks(task, [2, 4], workers=2)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "[(0, 2), (1, 4)]", done.stderr


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Windows cannot block a signal")
def test_a_worker_ignores_ctrl_c_even_while_it_starts(tmp_path):
    # Python runs this file first of all, so each worker gets the signal at its very start.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, signal, sys\n"
        "if '--process-name' in sys.orig_argv:\n"
        "    os.write(1, b'Ctrl-C ')\n"
        "    os.kill(os.getpid(), signal.SIGINT)"
    )
    script = (
        "import signal, pdsc_explorer as pdsc\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print(sorted(pdsc.dynamics.run_tasks(abs, [-1, -2], workers=2)))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("Ctrl-C Ctrl-C [(0, 1), (1, 2)]\n", "")
