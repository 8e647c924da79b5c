"""A schedule that grows only at the machines' ends, for list rules that heed release dates."""

import copy

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Orders, Shop, job_count, orders_from_lists

_ALWAYS_FINISHED = 200  # jobs; so few take no time worth saving


def must_give_up(run: ShopRun) -> bool:
    """Whether a constructive rule should drop its unfinished schedule."""
    return job_count(run.shop) > _ALWAYS_FINISHED and run.stopped()


def setups_between(shop: Shop, machine: int, before: int | Ints, after: Ints) -> Ints:
    return np.asarray(shop.setup_times[shop.setup_row[machine, before] + shop.setup_column[machine, after]])


class Frontier:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.free = shop.available.copy()
        self.completion = np.zeros(job_count(shop), np.int64)  # of each job's latest operation
        self.sequences: list[list[int]] = [[] for _ in shop.available]

    def arrivals(self, machine: int, jobs: Ints) -> Ints:
        return np.asarray(np.maximum(self.completion[jobs], self.shop.release[jobs, machine]))

    def setups(self, machine: int, jobs: Ints) -> Ints:
        last = self.sequences[machine][-1] if self.sequences[machine] else NO_JOB
        return setups_between(self.shop, machine, last, jobs)

    def ends(self, machine: int, jobs: Ints) -> Ints:
        """When each job would end if it were the next on `machine`, or NEVER."""
        free, arrivals, setups = self.free[machine], self.arrivals(machine, jobs), self.setups(machine, jobs)
        if self.shop.setup_after_arrival:
            starts = np.maximum(free, arrivals) + setups
        else:
            starts = np.maximum(free + setups, arrivals)
        processing = self.shop.processing[jobs, machine]
        return np.where(processing == CANNOT_RUN, NEVER, starts + processing)

    def append(self, machine: int, job: int) -> None:
        self.free[machine] = self.completion[job] = self.ends(machine, np.array([job]))[0]
        self.sequences[machine].append(int(job))

    def fork(self) -> "Frontier":
        fork = copy.copy(self)
        fork.free, fork.completion = self.free.copy(), self.completion.copy()
        fork.sequences = [list(sequence) for sequence in self.sequences]
        return fork

    def orders(self) -> Orders:
        return orders_from_lists(self.sequences)
