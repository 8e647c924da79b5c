"""How functions are compiled. An edit here recompiles everything; `compiler/` decides when, and keeps the results.

`kernel` and `inlined` code runs without reference counting, which would otherwise cost more than the work itself when
tuples of arrays are passed around. Such code cannot allocate: callers hand it scratch arrays, and it copies in loops.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from cpsched_heuristics.compiler.kernels import new_kernel
from cpsched_heuristics.compiler.parts import register_part

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART_OPTIONS = _KERNEL_OPTIONS | {"nogil": False, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    return cast(Function, new_kernel(function, _KERNEL_OPTIONS | {"_nrt": False}))


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may create arrays; for set-up work rather than hot loops."""
    return cast(Function, new_kernel(function, _KERNEL_OPTIONS | {"_nrt": True}))


def inlined(function: Function) -> Function:
    """Compile a short function into each of its compiled callers. Called from Python, it stays Python."""
    return cast(Function, register_part(function, _PART_OPTIONS | {"forceinline": True}))


def subroutine(function: Function) -> Function:
    """Like `inlined`, but compiled once and called: for long functions with several callers."""
    return cast(Function, register_part(function, _PART_OPTIONS | {"forceinline": False}))
