"""Which kernels there are, and with which types they are called, so that they can be compiled ahead.

Annotations do not give an array's dimensions, so the types are recorded from the tests, by
`scripts/record_signatures.py`. A kernel that the record lacks is compiled when it is first called.
"""

import json
import pkgutil
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FunctionType

import cpsched_heuristics
from cpsched_heuristics.compiler.fingerprints import globals_used
from cpsched_heuristics.compiler.kernels import Kernel, Variant
from cpsched_heuristics.compiler.signatures import argument_types

RECORD = Path(__file__).with_name("signatures.json")


def all_kernels() -> list[Kernel]:
    found = pkgutil.walk_packages(cpsched_heuristics.__path__, f"{cpsched_heuristics.__name__}.")
    members = (member for each in found for member in vars(import_module(each.name)).values())
    return sorted({member for member in members if isinstance(member, Kernel)}, key=lambda kernel: kernel.name)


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
    record = json.loads(RECORD.read_text(encoding="utf-8"))
    variants = (
        Variant(kernel, json.dumps(described, separators=(",", ":")))
        for kernel in kernels
        for described in record.get(kernel.name, ())
    )
    return list(filter(_fits, variants))


def _fits(variant: Variant) -> bool:
    try:
        return bool(len(argument_types(variant.signature)) == variant.kernel.py_func.__code__.co_argcount)
    except ValueError:
        return False
