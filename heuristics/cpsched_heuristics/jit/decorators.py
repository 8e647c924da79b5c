"""The decorators of compiled code.

It runs without reference counting, which would otherwise cost more than the work itself when tuples of arrays are
passed around. So it cannot allocate: callers hand it scratch arrays, and it copies in loops.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core import config

from cpsched_heuristics.jit.kernels import Kernel
from cpsched_heuristics.jit.pipeline import register_subroutine

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    return function if config.DISABLE_JIT else cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """Compile a short function into each of its compiled callers. Called from Python, it stays Python."""
    register_subroutine(function, inline=True)
    return function


def subroutine(function: Function) -> Function:
    """Like `inlined`, but compiled once and called: for long functions with several callers."""
    register_subroutine(function, inline=False)
    return function
