"""Compiles every kernel before any solve needs it.

Annotations do not give an array's dimensions, so each kernel's argument types are recorded from the tests, by
`scripts/record_signatures.py`. A kernel that the record lacks is compiled when it is first called.
"""

import json
import pkgutil
import queue
import threading
from collections.abc import Generator, Iterable
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from numba.core.errors import TypingError

import cpsched_heuristics
from cpsched_heuristics.compiler.helpers import Helper
from cpsched_heuristics.compiler.kernels import Kernel
from cpsched_heuristics.compiler.signatures import argument_types

RECORD = Path(__file__).with_name("signatures.json")


class Variant(NamedTuple):
    kernel: Kernel
    signature: str

    @property
    def saved(self) -> bool:
        return self.kernel.cache.saved_entry(self.signature) is not None


def all_kernels() -> list[Kernel]:
    found = pkgutil.walk_packages(cpsched_heuristics.__path__, f"{cpsched_heuristics.__name__}.")
    members = (member for each in found for member in vars(import_module(each.name)).values())
    return sorted({member for member in members if isinstance(member, Kernel)}, key=lambda kernel: kernel.name)


def recorded_variants() -> list[Variant]:
    """Those that fit today's source."""
    record = json.loads(RECORD.read_text(encoding="utf-8"))
    variants = (
        Variant(kernel, json.dumps(described, separators=(",", ":")))
        for kernel in all_kernels()
        for described in record.get(kernel.name, ())
    )
    return list(filter(_fits, variants))


def _fits(variant: Variant) -> bool:
    try:
        return bool(len(argument_types(variant.signature)) == variant.kernel.py_func.__code__.co_argcount)
    except ValueError:
        return False


def compile_all(variants: Iterable[Variant], processes: int) -> Generator[Variant, None, None]:
    """Yields each as it is done. A package goes to one process, as its kernels share most of their subroutines."""
    packages = [list(group) for _, group in groupby(sorted(variants, key=_package), _package)]
    waiting = iter(sorted(packages, key=len, reverse=True))
    finished: queue.SimpleQueue[tuple[Variant, bool]] = queue.SimpleQueue()
    abandoned = threading.Event()

    def keep_busy(helper: Helper) -> None:
        for variant in (each for package in waiting for each in package if not abandoned.is_set()):
            kernel, signature = variant
            order = helper.order(kernel.name, signature, kernel.cache.entry_name(signature))
            order.done.wait()
            finished.put((variant, order.entry is not None))

    for _ in range(min(processes, len(packages))):
        threading.Thread(target=keep_busy, args=(Helper(),), daemon=True).start()
    try:
        for _ in range(sum(map(len, packages))):
            variant, compiled = finished.get()
            if compiled or _compiled_here(variant):
                yield variant
    finally:
        abandoned.set()


def _compiled_here(variant: Variant) -> bool:
    try:
        variant.kernel.compile(argument_types(variant.signature))
    except TypingError:  # the source has changed since the record was made
        return False
    return True


def _package(variant: Variant) -> str:
    return variant.kernel.name.partition(":")[0].rpartition(".")[0]
