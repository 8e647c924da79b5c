"""Which kernels there are, and with which types they are called, so that they can be compiled ahead.

Annotations do not give an array's dimensions, so the types are recorded from the tests, by
`scripts/record_signatures.py`. A kernel that the record lacks is compiled when it is first called.
"""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np

import cpsched_heuristics
from cpsched_heuristics.jit.fingerprints import globals_used
from cpsched_heuristics.jit.kernels import Kernel, Variant
from cpsched_heuristics.jit.signatures import argument_types, row_text

RECORD = Path(__file__).with_name("signatures.json")


def _all_modules() -> list[ModuleType]:
    found = pkgutil.walk_packages(cpsched_heuristics.__path__, f"{cpsched_heuristics.__name__}.")
    return [import_module(each.name) for each in found]


def all_kernels() -> list[Kernel]:
    members = (member for module in _all_modules() for member in vars(module).values())
    return sorted({member for member in members if isinstance(member, Kernel)}, key=lambda kernel: kernel.name)


def named_rows() -> dict[str, str]:
    """The name of each kind of table row, by its text in a signature."""
    return {
        row_text(row): f"{module.__name__.partition('.')[2]}:{name}"
        for module in reversed(_all_modules())
        for name, row in vars(module).items()
        if isinstance(row, np.dtype) and f"\n{name} = " in inspect.getsource(module)
    }


def called_variants(kernels: Iterable[Kernel]) -> list[Variant]:
    """Those in the cache that fit today's code."""
    rows = named_rows().keys()
    variants = (Variant(kernel, each) for kernel in kernels for each in sorted({*kernel.cache.saved_signatures()}))
    return [
        variant
        for variant in filter(_fits, variants)
        if variant.saved and rows >= {*re.findall(r'"(\w+:\w+(?:,\w+:\w+)*) \d', variant.signature)}
    ]


def kernels_behind(roots: Iterable[object]) -> list[Kernel]:
    """Those that these functions and classes may call, by way of the names that their modules import."""
    reached = {id(root): root for root in roots}
    waiting = list(reached.values())
    while waiting:
        for each in _mentioned(waiting.pop()):
            if id(each) not in reached:
                reached[id(each)] = each
                waiting.append(each)
    return [each for each in reached.values() if isinstance(each, Kernel)]


def _mentioned(value: object) -> list[object]:
    if isinstance(value, partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, property):
        return [value.fget]
    if not str(getattr(value, "__module__", "")).startswith("cpsched"):
        return []
    if isinstance(value, type):
        return [*value.__bases__, *vars(value).values()]
    return [each for _, each in globals_used(value)] if isinstance(value, FunctionType) else []


def recorded_variants(kernels: Iterable[Kernel]) -> list[Variant]:
    """Those that fit today's code."""
    record = json.loads(re.sub(r"@([\w.]+:\w+)", _spelt_out, RECORD.read_text(encoding="utf-8")))
    variants = (
        Variant(kernel, json.dumps(described, separators=(",", ":")))
        for kernel in kernels
        for described in record.get(kernel.name, ())
    )
    return list(filter(_fits, variants))


def _spelt_out(name: re.Match[str]) -> str:
    """A table's row is recorded by its name, so that the record still fits when it gains a column."""
    try:
        return row_text(pkgutil.resolve_name(f"cpsched_heuristics.{name[1]}"))
    except (ImportError, AttributeError):
        return "unknown"


def _fits(variant: Variant) -> bool:
    try:
        return bool(len(argument_types(variant.signature)) == variant.kernel.py_func.__code__.co_argcount)
    except ValueError:
        return False
