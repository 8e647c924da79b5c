"""The search for makespan under deterioration, where there are no setups and no releases.

Swapping two neighbours shows that each machine does best with its longest job first (its shortest, if δ > 1), so only
the assignment is searched.
"""

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    Orders,
    Shop,
    job_count,
    machine_count,
    orders_from_lists,
)
from cpsched_heuristics.core.shop.timing import duration
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.search.shop_search import ShopSearch

_MOST_JOBS = 3000
_UPHILL_SHARES = (0.1, 0.001)  # at the start and the end of a cycle
_CYCLE_WORK_PER_PAIR = 1e5  # of jobs
_MOST_MOVED = 6
_NEIGHBOURS = 4  # jobs this close in length are traded, which changes loads only a little
_LOAD_WEIGHT = 0.02  # of a machine's finish, beside its excess over the best makespan


def suits_assignments(shop: Shop) -> bool:
    """Each step looks at every job."""
    return job_count(shop) <= _MOST_JOBS


class DeterioratingSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        jobs = job_count(shop)
        self._shop, self._stream = shop, stream
        lengths = shop.normal_time.T * (1 if shop.deterioration > 1 else -1)
        self._order = np.ascontiguousarray(np.argsort(lengths, axis=1, kind="stable"), np.int64)
        self._machine_of, self._best_machine_of = np.zeros(jobs, np.int64), np.zeros(jobs, np.int64)
        self._finish, self._moved = np.zeros(machine_count(shop), np.int64), np.zeros(_MOST_MOVED, np.int64)
        self._best = NEVER
        self._temperature = 0.0
        self.cycle_work = _CYCLE_WORK_PER_PAIR * jobs**2

    def restart(self, orders: Orders) -> None:
        self._machine_of[orders.jobs] = np.repeat(np.arange(len(self._finish)), np.diff(orders.starts))
        self._best = NEVER
        self.advance(0.0, 0, 0)
        self._temperature = self._best / len(orders.jobs) ** 2

    def advance(self, progress: float, work: int, iterations: int) -> int:
        done, self._best, self._temperature = _anneal(
            self._shop, self._order, self._machine_of, self._best_machine_of, self._finish, self._moved, self._stream,
            self._best, self._temperature, cooling(*_UPHILL_SHARES, progress), work, iterations,
        )  # fmt: skip
        return done

    def best_cost(self) -> int:
        return self._best

    def best_schedule(self) -> Orders:
        return orders_from_lists(order[self._best_machine_of[order] == k] for k, order in enumerate(self._order))


@subroutine
def _finish_of(shop: Shop, order: Ints, machine_of: Ints, machine: int) -> int:
    end, worked, used = shop.available[machine], 0.0, False
    for job in order[machine]:
        if machine_of[job] == machine:
            end += duration(shop, job, machine, worked)
            worked += shop.normal_time[job, machine]
            used = True
    return int(end) if used else 0


@inlined
def _guided_change(before: int, after: int, best: int) -> float:
    return max(after, best - 1) - max(before, best - 1) + _LOAD_WEIGHT * (after - before)


@inlined
def _trade(
    shop: Shop, order: Ints, machine_of: Ints, moved: Ints, stream: Stream, one: int, other: int, at: int
) -> int:
    """Send a few jobs from each of two machines to the other, mostly in pairs of similar length. Returns how many."""
    jobs, count = job_count(shop), 0
    for turn in range(1 + random_below(stream, _MOST_MOVED)):
        source, target = (other, one) if turn % 2 else (one, other)
        if turn:
            near = turn % 2 and random_below(stream, 4)
            at = (
                (at + jobs * _NEIGHBOURS - random_below(stream, _NEIGHBOURS)) % jobs
                if near
                else random_below(stream, jobs)
            )
        for step in range(jobs):
            job = order[one, (at + step) % jobs]
            if machine_of[job] == source and shop.processing[job, target] != CANNOT_RUN:
                moved[count], machine_of[job], at = job, target, (at + step + 1) % jobs
                count += 1
                break
    return count


@kernel
def _anneal(
    shop: Shop,
    order: Ints,
    machine_of: Ints,
    best_machine_of: Ints,
    finish: Ints,
    moved: Ints,
    stream: Stream,
    best: int,
    temperature: float,
    uphill_share: float,
    work: int,
    iterations: int,
) -> tuple[int, int, float]:
    jobs, machines = job_count(shop), machine_count(shop)
    for machine in range(machines):
        finish[machine] = _finish_of(shop, order, machine_of, machine)
    done = 0
    while True:
        latest = 0
        for machine in range(machines):
            latest = machine if finish[machine] > finish[latest] else latest
        if finish[latest] < best:
            best = finish[latest]
            for job in range(jobs):
                best_machine_of[job] = machine_of[job]
        if work <= 0 or done == iterations or machines == 1:
            return done, best, temperature
        done, work = done + 1, work - 100 - 2 * jobs - 30 * jobs // machines - machines
        one = latest if random_below(stream, 3) == 0 else random_below(stream, machines)
        other = (one + 1 + random_below(stream, machines - 1)) % machines
        count = _trade(shop, order, machine_of, moved, stream, one, other, random_below(stream, jobs))
        ends = _finish_of(shop, order, machine_of, one), _finish_of(shop, order, machine_of, other)
        change = _guided_change(finish[one], ends[0], best) + _guided_change(finish[other], ends[1], best)
        accepted = change <= allowance(stream, temperature)
        temperature = adjusted(temperature, uphill_share, accepted and change > 0)
        if accepted:
            finish[one], finish[other] = ends
        for index in range(0 if accepted else count):
            machine_of[moved[index]] = one + other - machine_of[moved[index]]
