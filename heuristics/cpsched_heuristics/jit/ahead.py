"""Compiles many kernels at once, each on a core of its own."""

import gc
import pkgutil
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import suppress

from cpsched_heuristics.jit.kernels import Variant
from cpsched_heuristics.processes import process_pool

_POLL_SECONDS = 0.05


def compile_all(
    variants: Sequence[Variant],
    processes: int,
    on_progress: Callable[[float], None] = lambda _: None,
    stopped: Callable[[], bool] = lambda: False,
) -> None:
    """`on_progress` hears the share that is done. No process is left afterwards."""
    left, whole = sorted(variants, key=lambda variant: -variant.size), sum(variant.size for variant in variants)

    def finish(variant: Variant) -> None:
        left.remove(variant)
        on_progress(1 - sum(each.size for each in left) / whole)

    if len(left) > 1:
        with suppress(Exception):  # where no process is to be had, or one dies, this one does the rest
            _compile_elsewhere(list(left), min(processes, len(left)), finish, stopped)
    while left and not stopped():
        with suppress(Exception):  # its recorded types may be out of date; a true fault shows when it is called
            left[0].compile()
        finish(left[0])


def _compile_elsewhere(
    variants: list[Variant], processes: int, finish: Callable[[Variant], None], stopped: Callable[[], bool]
) -> None:
    with process_pool(processes) as pool:
        tasks = {
            pool.submit(_entry, each.kernel.name, each.signature, each.kernel.cache.entry_name(each.signature)): each
            for each in variants
        }
        while tasks and not stopped():
            for task in wait(tasks, _POLL_SECONDS, FIRST_COMPLETED).done:
                variant = tasks.pop(task)
                if task.exception() is None and (entry := task.result()):
                    if not variant.saved:
                        variant.kernel.cache.unsaved[variant.signature] = entry
                    finish(variant)


def _entry(name: str, signature: str, entry_name: str) -> bytes | None:
    """The cache entry for another process, unless that has other code or settings."""
    gc.set_threshold(2_000_000)  # compiling makes many objects, and little garbage
    variant = Variant(pkgutil.resolve_name(name), signature)
    if entry_name != variant.kernel.cache.entry_name(signature):
        return None
    variant.compile()
    return variant.kernel.cache.entry(signature)
