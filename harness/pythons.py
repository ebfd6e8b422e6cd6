"""Stops make on a Python for which pip would start a compiler. It must run on old ones too."""

import platform
import sys
import sysconfig

OLDEST = (3, 11)
NEWEST = (3, 14)  # pyfftw has no wheels beyond it
NEWEST_ON_INTEL_MACS = (3, 13)  # nor has numba there


def problem(version, system, machine):
    """Return why a Python will not do, or nothing. `system` is as sysconfig names it."""
    if system == "win-arm64":
        return "pyfftw has no wheels for Windows on ARM."
    is_intel_mac = system.startswith("macosx") and machine == "x86_64"
    newest = NEWEST_ON_INTEL_MACS if is_intel_mac else NEWEST
    if OLDEST <= version <= newest:
        return None
    this, first, last = (".".join(map(str, each)) for each in (version, OLDEST, newest))
    return (
        f"This is Python {this}, but on this system pdsc-explorer's libraries have wheels for "
        f"{first} to {last}.\nRemove any .venv, and name one: make run PYTHON=python{last}"
    )


if __name__ == "__main__":
    sys.exit(problem(sys.version_info[:2], sysconfig.get_platform(), platform.machine()))
