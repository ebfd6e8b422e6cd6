"""pyfftw plans that compiled code can execute without going back to Python."""

import ctypes
import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyfftw
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pdsc_explorer.dynamics.steppers.jit import inlined
from pdsc_explorer.model.grid import ComplexArray

FORWARD, BACKWARD = "FFTW_FORWARD", "FFTW_BACKWARD"
Route = tuple[ComplexArray, ComplexArray, str]  # source, target and direction
_ALIGNMENT = 64
_MOST_PLANS = 32
_plans: dict[tuple[Any, ...], Any] = {}


def aligned_zeros(*shape: int) -> ComplexArray:
    """Return a buffer aligned for the widest vector instructions."""
    return pyfftw.zeros_aligned(shape, dtype="complex128", n=_ALIGNMENT)


class Transforms:
    """Unnormalized transforms, each from one fixed buffer to another.

    Row i of `table` is a C function and its three arguments, which `execute(table, i)` calls.
    """

    def __init__(self, routes: Sequence[Route]) -> None:
        self.plans = [_shared_plan(*route) for route in routes]
        rows = [
            _native_call(plan, *route[:2]) for plan, route in zip(self.plans, routes, strict=True)
        ]
        self._routes = routes  # the table holds their addresses
        self.native = None not in rows
        if not self.native:
            self.plans = [_plan(*route) for route in routes]
            # `execute` is compiled, so Ctrl-C cannot be raised, and lost, inside the callback.
            self._callbacks = [ctypes.CFUNCTYPE(None)(plan.execute) for plan in self.plans]
            addresses = [ctypes.cast(call, ctypes.c_void_p).value for call in self._callbacks]
            rows = [(address or 0, 0, 0, 0) for address in addresses]
        self.table = np.array(rows, dtype=np.uintp)


def _shared_plan(source: ComplexArray, target: ComplexArray, direction: str) -> Any:
    """Return a plan that serves any buffers of this shape and alignment."""
    key = source.shape, direction, source.ctypes.data % _ALIGNMENT, target.ctypes.data % _ALIGNMENT
    if (plan := _plans.get(key)) is None:
        if len(_plans) >= _MOST_PLANS:
            _plans.clear()
        plan = _plans[key] = _plan(source, target, direction)
    return plan


def _plan(source: ComplexArray, target: ComplexArray, direction: str) -> Any:
    """Plan without timing anything, or using others' timings: those would change the rounding."""
    # pyfftw locks its planner but not its wisdom, which only a lone thread can safely touch.
    alone = len(sys._current_frames()) == 1
    if alone:
        wisdom = pyfftw.export_wisdom()
        pyfftw.forget_wisdom()
    try:
        return pyfftw.FFTW(source, target, direction=direction, flags=["FFTW_ESTIMATE"])
    finally:
        if alone:
            pyfftw.import_wisdom(wisdom)


def _native_call(
    plan: Any, source: ComplexArray, target: ComplexArray
) -> tuple[int, int, int, int] | None:
    """Read FFTW's entry point out of a plan, if it is laid out as `pyfftw.pxd` declares."""
    words_needed = 12
    if (
        os.environ.get("PDSC_EXPLORER_PORTABLE_FFT")
        or sys.implementation.name != "cpython"
        or not pyfftw.__version__.startswith("0.15.")
        or type(plan).__basicsize__ < words_needed * ctypes.sizeof(ctypes.c_size_t)
    ):
        return None
    words = (ctypes.c_size_t * words_needed).from_address(id(plan))
    first, second = plan.input_array, plan.output_array
    if words[8:12] != [id(first), first.ctypes.data, id(second), second.ctypes.data]:
        return None
    return words[4], words[7], source.ctypes.data, target.ctypes.data


@intrinsic
def _call(typing_context: Any, function: Any, plan: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values[1:]])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.void(function, plan, source, target), generate


@inlined
def execute(table: Any, row: int) -> None:
    """Run one transform of `Transforms.table`, from compiled code."""
    _call(table[row, 0], table[row, 1], table[row, 2], table[row, 3])  # type: ignore[call-arg]
