"""Makespan of a flexible flow shop with identical machines and no setups: grow a job order, then refine its queues."""

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    Orders,
    Shop,
    job_count,
)
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.search.flow.justification import Walk, anneal_queues, assign_machines, new_stages
from cpsched_heuristics.search.flow.queues import orders_from_queues, plan_from_orders
from cpsched_heuristics.search.flow.ramps import Ramps
from cpsched_heuristics.search.shop_search import ShopSearch

_RAMPS_UNTIL, _OWN_QUEUES_UNTIL = 0.6, 0.92  # shares of a cycle; its rest goes to the best schedule known
_HOT, _COLD = 0.006, 0.002  # times the mean operation
_REACHES = (0.25, 0.4)  # of `Ramps.restart`; workers and cycles take turns


def suits_queues(shop: Shop) -> bool:
    if shop.available.any() or np.any(shop.processing == CANNOT_RUN):
        return False
    first_of_stage = np.repeat(shop.stage_starts[:-1], np.diff(shop.stage_starts))
    keys_fit = shop.horizon << job_count(shop).bit_length() < NEVER
    return keys_fit and np.array_equal(shop.processing, shop.processing[:, first_of_stage])


class QueueSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream, self._cycles = shop, stream, worker
        self._times = shop.processing[:, shop.stage_starts[:-1]].T.copy()
        self._machines = np.minimum(np.diff(shop.stage_starts), job_count(shop))
        self._ramps = Ramps(self._times, self._machines, stream)
        self._stages = new_stages(self._times, self._machines)
        self._queues = np.zeros((3, *self._times.shape), np.int64)
        self._mean = float(self._times.mean())
        self._iteration_work = 100 + job_count(shop) * int(np.maximum(8, 2 * self._machines).sum())
        self.cycle_work = 10.0 * job_count(shop) ** 3 * self._iteration_work

    def restart(self, orders: Orders) -> None:
        self._given, self._given_cost = orders, time_orders(self._shop, orders).cost
        self._best = plan_from_orders(self._shop, orders, np.zeros(job_count(self._shop), np.int64)).queue
        self._walk = Walk(NEVER, False, self._given_cost, False)
        self._ramps.restart(_REACHES[self._cycles % len(_REACHES)])
        self._cycles += 1
        self._progress = 0.0

    def advance(self, progress: float, work: int, iterations: int) -> int:
        before, self._progress = self._progress, progress
        if progress <= _RAMPS_UNTIL:
            return self._ramps.advance(progress / _RAMPS_UNTIL, work, iterations)
        if before <= _RAMPS_UNTIL:
            self._go_on_from(self._joined_ramps(), mirrored=False)
        elif before <= _OWN_QUEUES_UNTIL < progress:
            self._go_on_from(self._best, self._walk.best_mirrored)
        temperature = self._mean * _HOT * (_COLD / _HOT) ** ((progress - _RAMPS_UNTIL) / (1 - _RAMPS_UNTIL))
        count = max(1, min(iterations, work // self._iteration_work))
        self._walk = anneal_queues(self._stages, self._stream, self._queues, self._best, self._walk, temperature, count)
        return count

    def best_cost(self) -> int:
        return self._walk.best_makespan

    def best_schedule(self) -> Orders:
        if self.best_cost() == self._given_cost:
            return self._given
        mode = -1 if self._walk.best_mirrored else 1
        machine, arrival = np.empty_like(self._best), np.zeros(job_count(self._shop), np.int64)
        for stage in range(len(machine))[::mode]:
            machine[stage] = self._shop.stage_starts[stage] + self._run_stage(stage, self._best[stage], arrival)
        return orders_from_queues(self._shop, self._best[:, ::mode], machine)

    def _go_on_from(self, queues: Ints, mirrored: bool) -> None:
        self._queues[0] = queues
        self._walk = self._walk._replace(makespan=NEVER, mirrored=mirrored)

    def _joined_ramps(self) -> Ints:
        """Queues with the front half in order of arrival, then the back half as its mirrored schedule has it."""
        front, back = self._ramps.halves()
        queues, arrival = np.empty_like(self._times), np.zeros(job_count(self._shop), np.int64)
        for stage, mirror in enumerate(reversed(range(len(queues)))):
            queues[stage, : len(front)] = front
            self._run_stage(stage, front, arrival)
            self._run_stage(mirror, back, arrival)
            front, back = (jobs[np.lexsort((jobs, arrival[jobs]))] for jobs in (front, back))
            queues[mirror, len(front) :] = back[::-1]
        return queues

    def _run_stage(self, stage: int, queue: Ints, arrival: Ints) -> Ints:
        """Each job's machine, counted within the stage. Arrivals become ends."""
        machine = np.zeros_like(arrival)
        assign_machines(self._times[stage], queue, np.zeros(self._machines[stage], np.int64), arrival, machine)
        return machine
