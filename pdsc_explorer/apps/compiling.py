"""Fill numba's cache in a process of the launcher's, so that no kernel does the same work."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

#: Names a file that exists while the launcher compiles. Kernels inherit it.
_MARK = "PDSC_EXPLORER_COMPILING"
_LONGEST_WAIT = 30.0  # seconds; a busy machine may starve a process of low priority
# The first frame waits for split-step alone, so the rest gives way to the server and the browser.
_WARM_UP = """
import os
from pdsc_explorer.dynamics.simulation import warm_up
warm_up("split-step")
getattr(os, "nice", int)(19)
warm_up("etdrk4")
"""


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Compile the steppers on the side, while the server starts and the user finds the page."""
    handle, name = tempfile.mkstemp(prefix="pdsc-compiling-")
    os.close(handle)
    os.environ[_MARK] = name
    # A failure here is met again in the kernel, which can show it.
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen([sys.executable, "-P", "-c", _WARM_UP], **quiet) as process:

        def finish() -> None:
            process.wait()
            Path(name).unlink(missing_ok=True)

        threading.Thread(target=finish, daemon=True).start()
        try:
            yield
        finally:
            process.kill()
            finish()


def wait_for_launcher() -> None:
    """Return once the launcher, if there is one, has finished compiling."""
    mark, deadline = os.environ.get(_MARK), time.monotonic() + _LONGEST_WAIT
    while mark and Path(mark).exists() and time.monotonic() < deadline:
        time.sleep(0.1)
