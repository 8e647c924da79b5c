"""Cuts a metaheuristic's iterations into slices, between which the stopping rules are checked."""

import time
from collections.abc import Iterator

from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER

_SLICE_SECONDS = 0.02


def slices(run: ShopRun, iterations: int = NEVER) -> Iterator[int]:
    """How many iterations to do next. The run's own limit replaces `iterations`; there is always time for one."""
    left, count = iterations if run.rules.iterations is None else run.rules.iterations, 1
    while left > 0 and not (run.incumbent and run.stopped()):
        count, began = min(count, left), time.perf_counter()
        yield count
        left -= count
        count = 2 * count if time.perf_counter() - began < _SLICE_SECONDS else max(1, count // 2)
