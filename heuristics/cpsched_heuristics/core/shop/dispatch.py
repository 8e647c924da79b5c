"""List scheduling: a schedule for any shop, at once."""

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    setup,
    stage_count,
)
from cpsched_heuristics.core.shop.timing import duration, earliest_start, normal_time
from cpsched_heuristics.jit.decorators import kernel


def dispatch(shop: Shop, priority: Ints | None = None) -> Orders:
    """Stage by stage, jobs in order of arrival (at first, of `priority`) go to the machine where they end first."""
    queue = default_priority(shop) if priority is None else priority
    completion = np.zeros(job_count(shop), np.int64)
    free, last, worked = shop.available.copy(), np.full(machine_count(shop), NO_JOB), np.zeros(machine_count(shop))
    jobs, machines = [], []
    for stage in range(stage_count(shop)):
        chosen = np.empty_like(queue)
        _dispatch_stage(shop, stage, queue, chosen, completion, free, last, worked)
        jobs.append(queue[chosen >= 0])
        machines.append(chosen[chosen >= 0])
        if not shop.permutation:
            queue = queue[np.argsort(completion[queue], kind="stable")]
    return orders_by_machine(np.concatenate(jobs), np.concatenate(machines), machine_count(shop))


def orders_by_machine(jobs: Ints, machine: Ints, machines: int) -> Orders:
    """The orders in which `machine[k]` runs `jobs[k]`, for k in turn."""
    by_machine = np.argsort(machine, kind="stable")
    return Orders(jobs[by_machine], np.searchsorted(machine[by_machine], np.arange(machines + 1)).astype(np.int64))


def default_priority(shop: Shop) -> Ints:
    """By release, then by due date, then by weight per tick, then longest first."""
    eligible = shop.processing != CANNOT_RUN
    shortest = shop.processing.min(axis=1, where=eligible, initial=NEVER)
    release = shop.release.sum(axis=1, dtype=float, where=eligible) / eligible.sum(axis=1)
    return np.lexsort((-shortest, -shop.job_costs.rate / (shortest + 1), shop.due, release)).astype(np.int64)


@kernel
def _dispatch_stage(
    shop: Shop, stage: int, queue: Ints, chosen: Ints, completion: Ints, free: Ints, last: Ints, worked: Floats
) -> None:
    for place in range(len(queue)):
        job, best_machine, best_end = queue[place], -1, NEVER
        for machine in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
            if shop.processing[job, machine] != CANNOT_RUN:
                arrival = max(completion[job], shop.release[job, machine])
                start = earliest_start(shop, free[machine], arrival, setup(shop, machine, last[machine], job))
                end = start + duration(shop, job, machine, worked[machine])
                if end < best_end:
                    best_machine, best_end = machine, end
        chosen[place] = best_machine
        if best_machine >= 0:
            completion[job] = free[best_machine] = best_end
            last[best_machine] = job
            worked[best_machine] += normal_time(shop, job, best_machine)
