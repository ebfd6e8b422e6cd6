"""Temporary stand-ins for the folders of a home that cannot be written, as in a container."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from jupyter_core import paths


def _usual_folders() -> dict[str, Path]:
    """Return where the server and its kernels write, by the variable that moves each folder."""
    lab, home = Path(paths.jupyter_config_dir(), "lab"), Path.home()
    return {
        "JUPYTER_DATA_DIR": Path(paths.jupyter_data_dir()),
        "JUPYTER_RUNTIME_DIR": Path(paths.jupyter_runtime_dir()),
        "JUPYTERLAB_SETTINGS_DIR": lab / "user-settings",
        "JUPYTERLAB_WORKSPACES_DIR": lab / "workspaces",
        "IPYTHONDIR": home / ".ipython",
        "MPLCONFIGDIR": home / ".config" / "matplotlib",
        "XDG_CACHE_HOME": home / ".cache",  # numba's
    }


def _can_write(folder: Path) -> bool:
    """Tell whether a folder can be written, or made."""
    nearest = next(filter(os.path.exists, (folder, *folder.parents)), folder)
    return nearest.is_dir() and os.access(nearest, os.W_OK)


@contextlib.contextmanager
def writable_folders() -> Iterator[None]:
    """Replace the folders that cannot be written. HOME stays, so its settings are still read."""
    with tempfile.TemporaryDirectory(prefix="pdsc-home-", ignore_cleanup_errors=True) as spare:
        for variable, usual in _usual_folders().items():
            if not _can_write(Path(os.environ.get(variable) or usual)):
                Path(spare, variable).mkdir()
                os.environ[variable] = str(Path(spare, variable))
        yield
