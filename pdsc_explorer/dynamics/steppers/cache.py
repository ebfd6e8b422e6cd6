"""A cache of compiled kernels that can be shared, and whose troubles never stop a run.

numba's own passes over a folder that the user cannot write, such as the one that a hub's
administrator has filled, and it raises if the disk is full.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching


def _without_write_test(locator: type) -> Any:
    return type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})


_LOCATORS = [_without_write_test(each) for each in caching.CacheImpl._locator_classes]


class _FirstChoice(caching.FunctionCache):
    """The folder that numba tries first, writable or not: NUMBA_CACHE_DIR, or the package's."""

    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = _LOCATORS


class KernelCache(caching.NullCache):
    """Reads from numba's first choice of folder too, and writes wherever numba can."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._shared = _FirstChoice(function)
        self._own: Any = caching.NullCache()
        with suppress(RuntimeError):  # no folder can be written
            self._own = caching.FunctionCache(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled code, or None to have it compiled."""
        for cache in self._shared, self._own:
            with suppress(OSError):
                if (compiled := cache.load_overload(sig, target_context)) is not None:
                    return compiled
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep compiled code, if there is room."""
        with suppress(OSError):
            self._own.save_overload(sig, cres)
