import os
import threading
from pathlib import Path

from pdsc_explorer.apps import compiling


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
