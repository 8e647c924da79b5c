"""A first schedule for long order books, which local moves alone would take too long to sort into batches.

Whenever a machine comes free it takes the waiting job with the best index: apparent tardiness cost with setups, in
which a setup counts for less the more jobs wait behind it. A few settings of the index are tried.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.compiled import kernel
from cpsched_heuristics.dispatch import default_priority, orders_by_machine
from cpsched_heuristics.run import Run
from cpsched_heuristics.search.parallel.makespan.campaigns import batches
from cpsched_heuristics.search.parallel.makespan.prices import slowness
from cpsched_heuristics.shop import CANNOT_RUN, NO_JOB, Floats, Ints, Orders, Shop, setup
from cpsched_heuristics.timing import duration, earliest_start, normal_time

_MOST_WAITING = 4096  # jobs looked at for one decision
_MOST_WAITING_AT_FIRST = 512  # so that one schedule comes quickly
_FEWEST_WAITING = 64
_DECISIONS_PER_SLICE = 1000
_TIME_SHARE = 0.3
_ITERATIONS_PER_DECISION = 30  # under a limit on iterations, these earn each further setting about that share
# (look-ahead for due dates, patience with lost time, both in mean processing times; power of a batch's size)
_SETTINGS = (
    (4.0, 0.15, 0.3),
    (15.0, 0.1, 0.25),
    (4.0, 0.15, 0.3),
    (8.0, 0.07, 0.5),
    (8.0, 0.1, 0.15),
    (3.0, 0.3, 0.0),
    (30.0, 0.03, 1.0),
)


class _Index(NamedTuple):
    queue: Ints  # jobs in the order that they start to wait
    value: Floats  # [job]: the logarithm of its weight per tick
    waste: Floats  # [machine, job]: how much worse than its best machine, allowing for speed; infinite if it cannot run
    batch: Ints  # [job]: equal for jobs with the same setups
    due_scale: float
    loss_scale: float
    batch_power: float
    most_waiting: int


class _Floor(NamedTuple):
    """The state between slices."""

    waiting: Ints
    batch_size: Ints
    discount: Floats  # [batch], on its setups
    free: Ints
    awake: Ints  # like `free`, but later for a machine that found nothing to run
    last: Ints
    worked: Floats
    sequence: Ints
    machine_of: Ints


def start_in_batches(run: Run) -> None:
    shop, deadline = run.shop, run.clock.elapsed() + _TIME_SHARE * run.remaining()
    iterations, jobs = run.rules.iterations, len(shop.processing)
    settings = None if iterations is None else 1 + iterations // (_ITERATIONS_PER_DECISION * jobs)
    indices = iter(list(_indices(shop))[:settings])

    def try_settings() -> None:
        for index in indices:
            if (orders := _dispatch(run, index)) is not None:
                run.offer(orders, "batching")
            if run.stopped() or (iterations is None and run.clock.elapsed() > deadline):
                return

    run.in_parallel([try_settings] * min(run.workers, len(_SETTINGS)))


def _indices(shop: Shop) -> Iterator[_Index]:
    waste = shop.processing.T.astype(float, order="C")  # changed in place, because it may be large
    waste[waste == CANNOT_RUN] = np.inf
    waste += 1
    shortest, slow = waste.min(axis=0), slowness(shop)
    least_work = reduce(np.minimum, (times / slow[machine] for machine, times in enumerate(waste)))
    for machine, times in enumerate(waste):
        times -= least_work * slow[machine]
    mean = float(shortest.mean())
    weight = shop.completion_weight + shop.tardiness_weight + shop.tardy_weight / mean
    value = np.log((weight + 1e-9) / shortest) if weight.any() else 1e-3 * np.log(shortest)  # else long jobs first
    batch = batches(shop)
    queue = default_priority(shop)
    for number, (look_ahead, patience, power) in enumerate(_SETTINGS):
        waiting = _MOST_WAITING if number else _MOST_WAITING_AT_FIRST
        yield _Index(queue, value, waste, batch, 1 / (look_ahead * mean), 1 / (patience * mean), power, waiting)


def _dispatch(run: Run, index: _Index) -> Orders | None:
    shop = run.shop
    jobs, machines = shop.processing.shape
    waiting, batch_size, sequence, machine_of = (np.zeros(jobs, np.int64) for _ in range(4))
    free, awake, last = shop.available.copy(), shop.available.copy(), np.full(machines, NO_JOB)
    floor = _Floor(waiting, batch_size, np.ones(jobs), free, awake, last, np.zeros(machines), sequence, machine_of)
    admitted = placed = 0
    while placed < jobs:
        if run.stopped():
            return None
        admitted, placed = _decide(shop, index, floor, admitted, placed)
    return orders_by_machine(sequence, machine_of, machines)


@kernel
def _decide(shop: Shop, index: _Index, floor: _Floor, admitted: int, placed: int) -> tuple[int, int]:
    jobs = len(index.queue)
    for _ in range(_DECISIONS_PER_SLICE):
        if placed == jobs:
            break
        machine = 0
        for other in range(len(floor.awake)):
            machine = other if floor.awake[other] < floor.awake[machine] else machine
        free = floor.free[machine]
        while admitted < jobs and admitted - placed < index.most_waiting:
            job = index.queue[admitted]
            if admitted - placed >= _FEWEST_WAITING and shop.release[job, machine] > floor.awake[machine]:
                break
            floor.waiting[admitted - placed] = job
            floor.batch_size[index.batch[job]] += 1
            floor.discount[index.batch[job]] = float(floor.batch_size[index.batch[job]]) ** -index.batch_power
            admitted += 1
        best_score, best_slot = -np.inf, -1
        for slot in range(admitted - placed):
            job = floor.waiting[slot]
            slack = 0 if shop.completion_weight[job] else max(0, min(shop.due[job], shop.horizon) - free)
            setup_time = setup(shop, machine, floor.last[machine], job)
            lost = index.waste[machine, job] + setup_time * floor.discount[index.batch[job]]
            score = index.value[job] - slack * index.due_scale - lost * index.loss_scale
            if score > best_score:  # only then is the release worth fetching
                idle = earliest_start(shop, free, shop.release[job, machine], setup_time) - free - setup_time
                score -= idle * index.loss_scale
                if score > best_score:
                    best_score, best_slot = score, slot
        if best_slot < 0:
            nap = min(floor.awake[machine] - free, shop.horizon) + 1 + int(1 / index.loss_scale)
            floor.awake[machine] += nap
            continue
        job = floor.waiting[best_slot]
        floor.waiting[best_slot] = floor.waiting[admitted - placed - 1]
        floor.batch_size[index.batch[job]] -= 1
        floor.discount[index.batch[job]] = max(1.0, floor.batch_size[index.batch[job]]) ** -index.batch_power
        start = earliest_start(shop, free, shop.release[job, machine], setup(shop, machine, floor.last[machine], job))
        floor.free[machine] = floor.awake[machine] = start + duration(shop, job, machine, floor.worked[machine])
        floor.worked[machine] += normal_time(shop, job, machine)
        floor.last[machine] = floor.sequence[placed] = job
        floor.machine_of[placed] = machine
        placed += 1
    return admitted, placed
