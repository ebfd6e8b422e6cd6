import os
import threading
from pathlib import Path

from pdsc_explorer.apps import compiling
from tests.apps.test_workbench import run_for, workbench

__all__ = ["workbench"]


def test_a_kernel_waits_while_the_launcher_compiles_and_no_longer(monkeypatch):
    monkeypatch.setattr(compiling, "_WARM_UP", "import time; time.sleep(600)")
    monkeypatch.setenv("PDSC_EXPLORER_COMPILING", "")
    kernel = threading.Thread(target=compiling.wait_for_launcher)
    with compiling.compiling():
        kernel.start()
        kernel.join(0.3)
        assert kernel.is_alive()
    kernel.join()
    assert not Path(os.environ["PDSC_EXPLORER_COMPILING"]).exists()


def test_a_run_moves_and_says_that_it_is_unchecked_until_the_checker_is_ready(
    workbench, monkeypatch
):
    compiled, explorer = threading.Event(), workbench.explorer
    explorer._checker_ready.wait()  # or the workbench's own thread would set it later
    monkeypatch.setattr("pdsc_explorer.apps.explorer.explorer.wait_for_launcher", compiled.wait)
    status = workbench.explorer_page.status.headline
    explorer._checker_ready.clear()
    explorer.prepare()
    run_for(workbench, 2)
    explorer.refresh()
    assert "Accuracy not checked yet" in status.value
    compiled.set()
    explorer._checker_ready.wait()
    explorer.refresh()
    assert "not checked" not in status.value
