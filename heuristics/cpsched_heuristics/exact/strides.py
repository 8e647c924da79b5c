"""Raises a bound on the makespan by refuting ever later deadlines."""

from collections.abc import Callable

from cpsched_heuristics.core.shop.run import ShopRun

HAIR = 1_000  # deadlines that differ by less than one part in this are not worth telling apart


def refute_by_strides(run: ShopRun, attempt: Callable[[int], object]) -> None:
    """`attempt` raises the run's bound above a deadline if it can. Ends within a hair of one where it could not."""
    admitted, stride = run.best_cost, 2 * run.bound // HAIR
    while not run.stopped():
        bound = run.bound
        gap = min(admitted, run.best_cost) - bound
        if gap <= bound // HAIR:
            return
        attempt(deadline := bound + min(stride, gap // 2))
        if run.bound > deadline:
            stride += stride // 2 + (bound > HAIR // 5)
        else:
            admitted = deadline
