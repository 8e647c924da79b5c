"""The cheapest way to finish a whole stage at given prices, for every set of remaining jobs. For few jobs only."""

import numpy as np

from cpsched_heuristics.bounds.cost_to_go import Singles
from cpsched_heuristics.bounds.time_grid import Lane
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.jit.decorators import kernel


@kernel
def fill_sets(
    lane: Lane, at_begin: Singles, at_end: Singles, closing: Floats, sets: tuple[int, int], table: Singles
) -> None:
    """Fill `table[set, last job, period]` for a range of sets, given the smaller ones.

    `at_begin` and `at_end` are prices by [job, period] of a span; `closing[set]` is the cost of leaving a set to the
    stage's later machines.
    """
    jobs, last = len(at_end), table.shape[2] - 1
    for remaining in range(sets[0], sets[1]):
        for row in range(jobs + 1):
            if (remaining >> row) & 1:
                continue
            costs = table[remaining, row]
            for now in range(last + 1):
                costs[now] = closing[remaining]
            for job in range(jobs):
                if (remaining >> job) & 1:
                    span = lane.spans[row, job]
                    beginning, ending, onward = (
                        at_begin[job],
                        at_end[job, span:],
                        table[remaining ^ 1 << job, job, span:],
                    )
                    for now in range(last - span):
                        costs[now] = min(costs[now], beginning[now] + ending[now] + onward[now])
            least = np.float32(closing[remaining])
            for now in range(last, -1, -1):  # the machine may wait
                costs[now] = least = min(least, costs[now])
