"""Clean environments for the tests of installing. uv makes one in seconds."""

import os
import socket
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: Keeps the checkout, and another environment's compiled code, from standing in for an install.
CLEAN = {"PYTHONPATH": "", "NUMBA_CACHE_DIR": ""}
#: The date keeps the libraries' own dependencies as old as they are.
OLDEST = ["--resolution", "lowest-direct", "--exclude-newer", "2024-12-01"]
# Before 0.6, which is younger than that, a module hides the function that has its name.
OLDEST += ["--exclude-newer-package", "lazy-loader=false"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=os.environ | CLEAN, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments):
    return run(sys.executable, "-m", "uv", "--no-python-downloads", *arguments)


def make_environment(folder, *options, python=sys.executable):
    """Install the project and its dependencies; return the folder of the programs."""
    uv("venv", "--python", python, folder)
    uv("pip", "install", "--python", folder, "-r", ROOT / "pyproject.toml", *options)
    uv("pip", "install", "--python", folder, "--no-deps", "--reinstall-package=pdsc-explorer", ROOT)
    return folder / "bin"
