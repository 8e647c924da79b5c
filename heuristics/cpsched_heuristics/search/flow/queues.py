"""A flow shop's schedule as a queue and a choice of machines at each stage, and how it is timed."""

from typing import NamedTuple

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
    machines_and_setups,
    setup,
    stage_count,
)
from cpsched_heuristics.core.shop.timing import duration, earliest_start, job_cost, normal_time, time_orders
from cpsched_heuristics.jit.decorators import inlined, subroutine

NO_MACHINE = -1


class Queues(NamedTuple):
    """Each machine takes its jobs in the order of its stage's queue, so a plan can express every schedule."""

    queue: Ints  # [stage, place]: all jobs, even those that skip the stage
    machine: Ints  # [stage, job]; timing replaces NO_MACHINE, or one that cannot run the job, with its own choice
    arrival: Ints  # [stage + 1, job]; the last row holds the completions
    setups: Ints  # [stage]: total setup time


class Machines(NamedTuple):
    """Scratch: the state of each machine while a stage is timed."""

    free: Ints
    last: Ints
    worked: Floats


def new_machines(shop: Shop) -> Machines:
    count = machine_count(shop)
    return Machines(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count))


def earliest_releases(shop: Shop) -> Ints:
    """[job]: its least release on the machines of its first stage."""
    releases = np.where(shop.processing != CANNOT_RUN, shop.release, NEVER)
    by_stage = np.minimum.reduceat(releases, shop.stage_starts[:-1], axis=1)
    return np.asarray(np.where(by_stage == NEVER, 0, by_stage).max(axis=1))


def plan_from_orders(shop: Shop, orders: Orders, releases: Ints) -> Queues:
    """The plan of `orders`, with each queue sorted by start."""
    stages, jobs = stage_count(shop), job_count(shop)
    plan = Queues(
        *(np.empty(shape, np.int64) for shape in [(stages, jobs), (stages, jobs), (stages + 1, jobs), stages])
    )
    machine, setups = machines_and_setups(shop, orders)
    ends = time_orders(shop, orders).ends
    plan.machine[:] = NO_MACHINE
    plan.arrival[0] = releases
    for stage in range(stages):
        here = slice(*orders.starts[shop.stage_starts[stage : stage + 2]])
        visitors = orders.jobs[here]
        plan.machine[stage, visitors] = machine[here]
        plan.arrival[stage + 1] = plan.arrival[stage]
        plan.arrival[stage + 1, visitors] = ends[here]
        plan.setups[stage] = setups[here].sum()
        start, position = plan.arrival[stage + 1].copy(), np.zeros(jobs, np.int64)
        start[visitors] -= shop.processing[visitors, machine[here]]
        position[visitors] = np.arange(len(visitors))  # orders the jobs that take no time
        plan.queue[stage] = np.lexsort((position, start))
    return plan


def orders_from_queues(shop: Shop, queue: Ints, machine: Ints) -> Orders:
    """Orders from the `queue` and `machine` of a plan."""
    machines = np.take_along_axis(machine, queue, axis=1).ravel()
    by_machine = np.argsort(machines, kind="stable")[np.count_nonzero(machines == NO_MACHINE) :]
    starts = np.searchsorted(machines[by_machine], np.arange(machine_count(shop) + 1))
    return Orders(queue.ravel()[by_machine], starts.astype(np.int64))


@subroutine
def copy_plan(source: Queues, target: Queues, first_stage: int) -> None:
    for stage in range(first_stage, len(source.setups)):
        target.setups[stage] = source.setups[stage]
        for job in range(source.queue.shape[1]):
            target.queue[stage, job] = source.queue[stage, job]
            target.machine[stage, job] = source.machine[stage, job]
            target.arrival[stage + 1, job] = source.arrival[stage + 1, job]


@subroutine
def sort_queue(queue: Ints, times: Ints) -> None:
    """Shell sort by `times[job]`: as quick as insertion on a short, nearly sorted queue, and safe on a long one."""
    gap = len(queue) // 64 | 1
    while gap:
        for place in range(gap, len(queue)):
            job, hole = queue[place], place
            while hole >= gap and times[queue[hole - gap]] > times[job]:
                queue[hole] = queue[hole - gap]
                hole -= gap
            queue[hole] = job
        gap = gap // 5 | 1 if gap > 1 else 0


@inlined
def queue_by_arrival(shop: Shop, plan: Queues, stage: int) -> None:
    """Leave `stage` to the dispatching rule. The first stage keeps its queue, which is the job order."""
    for place in range(job_count(shop)):
        plan.machine[stage, place] = NO_MACHINE
        plan.queue[stage, place] = plan.queue[max(stage - 1, 0), place]
    if stage > 0 and not shop.permutation:
        sort_queue(plan.queue[stage], plan.arrival[stage])


@inlined
def time_stage(shop: Shop, plan: Queues, stage: int, machines: Machines, setup_aversion: float) -> None:
    """A job with no machine takes the one where it ends first, counting `setup_aversion` more per tick of setup."""
    first, after_last = shop.stage_starts[stage], shop.stage_starts[stage + 1]
    for machine in range(first, after_last):
        machines.free[machine], machines.last[machine], machines.worked[machine] = shop.available[machine], NO_JOB, 0.0
    total_setup = 0
    for place in range(job_count(shop)):
        job = plan.queue[stage, place]
        given, arrival = plan.machine[stage, job], plan.arrival[stage, job]
        fixed = given != NO_MACHINE and shop.processing[job, given] != CANNOT_RUN
        chosen, chosen_end, chosen_setup, least = NO_MACHINE, arrival, 0, np.inf
        for machine in range(given if fixed else first, given + 1 if fixed else after_last):
            if shop.processing[job, machine] != CANNOT_RUN:
                setup_time = setup(shop, machine, machines.last[machine], job)
                end = earliest_start(shop, machines.free[machine], max(arrival, shop.release[job, machine]), setup_time)
                end += duration(shop, job, machine, machines.worked[machine])
                score = end + setup_aversion * setup_time
                if score < least:
                    chosen, chosen_end, chosen_setup, least = machine, end, setup_time, score
        plan.machine[stage, job], plan.arrival[stage + 1, job] = chosen, chosen_end
        if chosen != NO_MACHINE:
            machines.free[chosen], machines.last[chosen] = chosen_end, job
            machines.worked[chosen] += normal_time(shop, job, chosen)
            total_setup += chosen_setup
    plan.setups[stage] = total_setup


@inlined
def plan_cost(shop: Shop, plan: Queues) -> tuple[int, float]:
    """The cost of a timed plan, and the sum of its completions."""
    cost, makespan, max_tardiness, completions = 0, 0, 0, 0.0
    for stage in range(stage_count(shop)):
        cost += shop.setup_weight * plan.setups[stage]
    for job in range(job_count(shop)):
        completion = plan.arrival[stage_count(shop), job]
        cost += job_cost(shop, job, completion)
        makespan = max(makespan, completion)
        max_tardiness = max(max_tardiness, completion - shop.due[job])
        completions += completion
    return cost + shop.makespan_weight * makespan + shop.max_tardiness_weight * max_tardiness, completions
