"""How functions are compiled and cached.

`kernel` and `inlined` code runs without reference counting, which would otherwise cost more than the work itself when
tuples of arrays are passed around. Such code cannot allocate: callers hand it scratch arrays, and it copies in loops.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_IMPORT = re.compile(r"^from (cpsched_heuristics[\w.]*) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    return _cached(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may create arrays; for set-up work rather than hot loops."""
    return _cached(function, allocates=True)


def inlined(function: Function) -> Function:
    """Compile a short function into each of its compiled callers. Called from Python, it stays Python."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function))


def subroutine(function: Function) -> Function:
    """Like `inlined`, but compiled once and called: for long functions with several callers."""
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


def _cached(function: Function, allocates: bool) -> Function:
    # Numba notices edits only in a function's own file. Its cache files are named after the function, so a name
    # that covers the imported files too keeps a stale caller from surviving an edit or an upgrade.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates, "no_cfunc_wrapper": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(**options)(function))


@cache
def _source_digest(module_name: str) -> str:
    module = sys.modules[module_name]
    get_source = getattr(module.__loader__, "get_source", None)
    source = (get_source(module_name) if get_source else None) or ""
    imported = [_source_digest(name) for name in _OWN_IMPORT.findall(source) if name in sys.modules]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:10]
