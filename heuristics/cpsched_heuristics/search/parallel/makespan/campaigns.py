"""A first schedule for the makespan of a long order book in families.

Each family queues by release, and a machine stays with its family until the queue runs dry. It then changes to the one
where the time lost is least for the run that it can expect, given the machines that are already there. A decision looks
at families, not at jobs, so batches can be of any length.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.dispatch import default_priority, orders_by_machine
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Shop, setup
from cpsched_heuristics.core.shop.timing import earliest_start
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.search.parallel.makespan.prices import slowness

_FEWEST_JOBS = 40
_MOST_FAMILIES = 1000
_JOBS_PER_FAMILY = 4  # at least
_DECISIONS_PER_SLICE = 2000
_RUN_POWERS = (1.0, 2.0, 0.5, 1.5, 0.75)  # how much a long run counts against a short changeover
_PLACED = 100_000  # jobs in all, after which no further power is tried


class _Floor(NamedTuple):
    queue: Ints  # the jobs, family by family
    head: Ints  # [family]: its next job's place in the queue
    released: Ints  # [family]: the place of its first job that has not arrived
    end: Ints  # [family]
    serving: Floats  # [family]: the summed rates of the machines that are set up for it
    rate: Floats  # [machine]
    free: Ints  # [machine]; NEVER once nothing is left for it
    last: Ints  # [machine]: a job
    family: Ints  # [machine], or −1
    sequence: Ints
    machine_of: Ints


def batches(shop: Shop) -> Ints:
    """[job]: numbered from 0, and equal for jobs that leave a machine in one state, whatever their own setups."""
    return _numbered(_mixers(shop) @ shop.setup_row[:, :-1])


def families(shop: Shop) -> Ints:
    """[job]: the same, but a machine runs all of a family or none."""
    family, barred = batches(shop), shop.processing == CANNOT_RUN
    return _numbered(family + np.einsum("jm,m->j", barred, _mixers(shop))) if barred.any() else family


def _mixers(shop: Shop) -> Ints:
    return np.random.default_rng(0).integers(1 << 40, size=len(shop.available))


def _numbered(fingerprints: Ints) -> Ints:
    return np.unique(fingerprints, return_inverse=True)[1].astype(np.int64)


def suits_campaigns(shop: Shop) -> bool:
    jobs = len(shop.processing)
    return jobs >= _FEWEST_JOBS and bool(families(shop).max() < min(_MOST_FAMILIES, jobs // _JOBS_PER_FAMILY))


def start_in_campaigns(run: ShopRun) -> None:
    shop, family = run.shop, families(run.shop)
    (jobs, machines), sizes = shop.processing.shape, np.bincount(family)
    queue, ends, rate = default_priority(shop), np.cumsum(sizes), 1 / slowness(shop)
    queue = queue[np.argsort(family[queue], kind="stable")]
    for power in _RUN_POWERS[: 1 + _PLACED // jobs]:
        floor = _Floor(
            queue, ends - sizes, ends - sizes, ends, np.zeros(len(sizes)), rate, shop.available.copy(),
            np.full(machines, NO_JOB), np.full(machines, -1), np.zeros(jobs, np.int64), np.zeros(jobs, np.int64),
        )  # fmt: skip
        placed = 0
        while placed < jobs:
            if run.answered():
                return
            placed = _decide(shop, floor, power, placed)
        run.offer(orders_by_machine(floor.sequence, floor.machine_of, machines), "batching")


@kernel
def _decide(shop: Shop, floor: _Floor, power: float, placed: int) -> int:
    for _ in range(min(_DECISIONS_PER_SLICE, len(floor.queue) - placed)):
        machine = 0
        for other in range(len(floor.free)):
            machine = other if floor.free[other] < floor.free[machine] else machine
        family, free = floor.family[machine], floor.free[machine]
        dry = family < 0 or floor.head[family] == floor.end[family]
        if dry or shop.release[floor.queue[floor.head[family]], machine] > free:
            if family >= 0:
                floor.serving[family] -= floor.rate[machine]
            family = floor.family[machine] = _next_family(shop, floor, machine, power)
            if family < 0:
                floor.free[machine] = NEVER
                continue
            floor.serving[family] += floor.rate[machine]
        job = floor.queue[floor.head[family]]
        floor.head[family] += 1
        start = earliest_start(shop, free, shop.release[job, machine], setup(shop, machine, floor.last[machine], job))
        floor.free[machine] = start + shop.processing[job, machine]
        floor.last[machine] = floor.sequence[placed] = job
        floor.machine_of[placed] = machine
        placed += 1
    return placed


@inlined
def _next_family(shop: Shop, floor: _Floor, machine: int, power: float) -> int:
    free, best, least = floor.free[machine], -1, np.inf
    for family in range(len(floor.head)):
        head, end = floor.head[family], floor.end[family]
        if head == end or shop.processing[floor.queue[head], machine] == CANNOT_RUN:
            continue
        job, released = floor.queue[head], max(head, floor.released[family])
        while released < end and shop.release[floor.queue[released], machine] <= free:
            released += 1
        floor.released[family] = released
        start = earliest_start(shop, free, shop.release[job, machine], setup(shop, machine, floor.last[machine], job))
        expected_run = max(1, released - head) / (1 + max(0.0, floor.serving[family]) / floor.rate[machine])
        loss = (start - free + 1e-3) / expected_run**power
        if loss < least:
            best, least = family, loss
    return best
