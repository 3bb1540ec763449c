"""Compiling loops with Numba."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gleamherd.runtime.machine_code import take_over_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without fast-math a herd's result is the same to the last bit in any batch. Threads come from
# `runtime.threads`, since Numba's default thread pool aborts when two callers share it.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
#: To start a count that goes to a helper. With a plain 0, Numba compiles the helper for that too.
ZERO = cast(int, np.int64(0))


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the machine code on disk.

    It compiles sooner if its caller makes the arrays: Numba compiles each form of `np.empty` too.
    """
    with contextlib.suppress(RuntimeError):  # Numba finds no folder that it can write to.
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        if take_over_cache(compiled):
            return cast(Function, compiled)
    return shared(function)  # To compile in each process is slow, but never out of date.


def inlined(function: Function) -> Function:
    """A small helper that becomes part of the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def shared(function: Function) -> Function:
    """A helper that kernels call, too large to copy into each."""
    return cast(Function, numba.njit(**_OPTIONS)(function))
