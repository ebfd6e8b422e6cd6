"""A limit on the work of a search, so that it answers soon.

Work is counted, not timed, so a slow or busy machine gives the same answer. Its unit is about a
second of one core.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.sech import typical_sharpness

_FLOPS_A_SECOND = 3e10
_USUAL_WIDTHS = 150  # a cell longer than this many 1/β takes longer to answer for


class _Exhausted(Exception):
    """Not a `ConvergenceError`, after which a search would go on to its next guess."""


@dataclass
class Allowance:
    """The work that is left to one stage of a search."""

    left: float

    @property
    def ran_out(self) -> bool:
        """Whether the stage was cut short."""
        return self.left < 0


_allowances: ContextVar[tuple[Allowance, ...]] = ContextVar("allowances", default=())


@contextmanager
def limited(work: float) -> Iterator[Allowance]:
    """Leave the block quietly as soon as it would exceed an amount of work."""
    outer, allowance = _allowances.get(), Allowance(work)
    token = _allowances.set((*outer, allowance))
    try:
        yield allowance
    except _Exhausted:
        if any(each.ran_out for each in outer):
            raise
    finally:
        _allowances.reset(token)


def spend(work: float = 0.0, *, flops: float = 0.0) -> None:
    """Announce work that is about to be done; `flops` are those of dense linear algebra."""
    for allowance in _allowances.get():
        allowance.left -= work + flops / _FLOPS_A_SECOND
        if allowance.ran_out:
            raise _Exhausted


def size_of(cavity: Cavity, count: int, points: int) -> float:
    """Return how much more work than usual it takes just to solve and judge such a crystal."""
    widths = cavity.round_trip * typical_sharpness(cavity)
    return max(1, count * (widths / count / _USUAL_WIDTHS) ** 3, points / 2048)
