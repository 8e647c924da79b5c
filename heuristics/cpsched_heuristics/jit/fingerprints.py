"""What a kernel's machine code depends on. It is read from byte code, as a frozen program has no source."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.registry import CPUDispatcher, cpu_target

from cpsched_heuristics.jit.pipeline import subroutines

# They tell Numba how to make code, without being called by it.
_CODE_GENERATORS = ("lowering", "pipeline", "references", "vectors")


class Fingerprint(NamedTuple):
    digest: str
    size: int  # of the byte code; the time to compile it is about in proportion


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


def globals_used(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """By name, with the members that it may use of modules."""
    names = [name for code in _nested(function.__code__) for name in code.co_names]
    for name in filter(function.__globals__.__contains__, names):
        yield name, (value := function.__globals__[name])
        if isinstance(value, ModuleType) and value.__name__.startswith("cpsched"):
            yield from ((member, vars(value)[member]) for member in names if member in vars(value))


def fingerprint(function: Callable[..., Any]) -> Fingerprint:
    """Of the function, the compiled functions that it calls, and the constants that they use."""
    called, texts = [function], []
    for caller in called:
        texts += [_code_text(caller.__code__), repr(caller.__defaults__)]
        for name, value in globals_used(caller):
            texts += [name, _value_text(value)]
            compiled = subroutines.get(value, value) if callable(value) else value
            if isinstance(compiled, CPUDispatcher) and compiled.py_func not in called:
                called.append(compiled.py_func)
                texts.append(repr(compiled.targetoptions))
    return Fingerprint(digest(platform(), *texts), sum(len(each.__code__.co_code) for each in called))


@cache
def platform() -> str:
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = (config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT)
    versions = (numba.__version__, llvmlite.__version__, sys.implementation.cache_tag)
    return digest(repr((processor, settings, versions)), *(_module_text(name) for name in _CODE_GENERATORS))


def _module_text(name: str) -> str:
    spec: Any = find_spec(f"cpsched_heuristics.jit.{name}")
    return _code_text(spec.loader.get_code(spec.name))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _code_text(outer: CodeType) -> str:
    """Without file names and line numbers."""
    return repr(
        [
            (code.co_code, code.co_names, code.co_varnames, code.co_argcount, [*map(_value_text, code.co_consts)])
            for code in _nested(outer)
        ]
    )


def _value_text(value: object) -> str:
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if isinstance(value, frozenset):
        return repr(sorted(map(_value_text, value)))
    if isinstance(value, CodeType):
        return value.co_name
    if callable(value) or isinstance(value, ModuleType):
        return repr([getattr(value, name, None) for name in ("__module__", "__name__", "_fields")])
    return repr(value)
