"""How the kernels are compiled: cached on disk, with the GIL released."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from pdsc_explorer.dynamics.steppers.cache import KernelCache
from pdsc_explorer.model import equations

# numba checks only a kernel's own file for changes. Putting this in the cache's file names makes
# an edit to the equations, or to a kernel that another one calls, take effect too.
_SOURCES = [Path(equations.__file__), *sorted(Path(__file__).parent.glob("*.py"))]
_FINGERPRINT = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))
# Reordering sums is left out: freshly compiled code then rounds differently from cached code.
_FAST_MATH = {"contract", "nsz", "nnan", "ninf"}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop over the grid, taking every number to be finite."""
    return _compile(function, fastmath=_FAST_MATH)


def inner_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a `kernel` that only kernels call. With no way in from Python, that is quicker."""
    return _compile(function, fastmath=_FAST_MATH, no_cpython_wrapper=True)


def strict_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that must be able to see NaN and infinity."""
    return _compile(function, fastmath=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Let kernels call a function at no cost. LLVM inlines it, far sooner than numba would."""
    return register_jitable(forceinline=True, fastmath=_FAST_MATH, **_OPTIONS)(function)


for _term in (equations.power, equations.signal_nonlinearity, equations.pump_nonlinearity):
    inlined(_term)


def rows(array: Any) -> tuple[Any, ...]:
    """Return an array's rows as flat views. Loops over rows of one array do not vectorise."""
    return tuple(array.reshape(len(array), -1))


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    options |= {"nogil": True, **_OPTIONS}
    options["_nrt"] = False  # kernels allocate nothing, so counting references is wasted work
    compiled = numba.njit(**options)(function)
    compiled._cache = KernelCache(function)  # where `cache=True` would put numba's own
    return compiled
