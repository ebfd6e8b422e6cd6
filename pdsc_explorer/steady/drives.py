"""Find the drive at which a cavity holds a crystal."""

import functools

from pdsc_explorer.model import checks
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.steady.search import crystal_branches


def suitable_drive(cavity: Cavity, count: int, *, stable: bool = True) -> float:
    """Return a drive P well inside the range in which `count` solitons form a stable crystal.

    It lies on the first stable stretch that `crystal_branches` finds: some 5% from both ends,
    or in the middle of a narrower one. The in-phase crystal is solved and judged at that very P.

    Args:
        cavity: The ring. Its own drive plays no part.
        count: The number of solitons.
        stable: If false, a P at which the crystal merely exists will do where none is stable.

    Raises:
        SearchError: If there is no such drive. It is a `ConvergenceError`, whose `outcome` is
            "unstable", "fragile", "not found" or "cut short".
        ValueError: If `count` is not a whole number of at least 1.

    Examples:
        >>> 4.7 < suitable_drive(Cavity(), 4) < 6.1
        True
    """
    checks.instance("cavity", cavity, Cavity)
    count = checks.whole_number("count", count, at_least=1)
    return _suitable_drive(cavity.replace(drive=0), count, bool(stable))


@functools.lru_cache(maxsize=256)
def _suitable_drive(cavity: Cavity, count: int, stable: bool) -> float:
    search = crystal_branches(cavity, "P" * count, coarse=True, scope="first stretch")
    return search.example(stable=stable).cavity.drive
