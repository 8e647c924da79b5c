"""The one place where job orders become times and costs."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import cost_at
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    setup,
    stage_count,
    visits,
)
from cpsched_heuristics.jit.decorators import inlined, kernel

_ROUND_DOWN = 1 - 1e-11  # more than floating point can add to a slowed time, so that bounds stay valid


class Timing(NamedTuple):
    cost: int
    ends: Ints  # of each operation, in the order of `Orders.jobs`
    completion: Ints  # [job]


@inlined
def earliest_start(shop: Shop, free: int, arrival: int, setup_time: int) -> int:
    if shop.setup_after_arrival:
        return max(free, arrival) + setup_time
    return max(free + setup_time, arrival)


@inlined
def duration(shop: Shop, job: int, machine: int, worked: float) -> int:
    """Ticks that `job` takes, after jobs whose `normal_time` on this machine sums to `worked`."""
    if shop.deterioration == 0:
        return int(shop.processing[job, machine])
    slowed = shop.normal_time[job, machine] * (1 + worked) ** shop.deterioration
    return max(int(shop.processing[job, machine]), int(slowed / shop.tick * _ROUND_DOWN))


@inlined
def normal_time(shop: Shop, job: int, machine: int) -> float:
    """What `job` adds to the `worked` of `duration`."""
    return float(shop.normal_time[job, machine]) if shop.deterioration else 0.0


@inlined
def job_cost(shop: Shop, job: int, completion: int) -> int:
    """The terms of the cost that are sums over jobs."""
    return cost_at(shop.job_costs[job], shop.due[job], completion)


@kernel
def fill_times(shop: Shop, orders: Orders, ends: Ints, completion: Ints) -> int:
    """Start everything as early as the orders allow, and return the cost."""
    for job in range(job_count(shop)):
        completion[job] = 0
    total_setup = 0
    for machine in range(machine_count(shop)):
        free, before, worked = shop.available[machine], NO_JOB, 0.0
        for position in range(orders.starts[machine], orders.starts[machine + 1]):
            job = orders.jobs[position]
            setup_time = setup(shop, machine, before, job)
            arrival = max(completion[job], shop.release[job, machine])
            free = earliest_start(shop, free, arrival, setup_time) + duration(shop, job, machine, worked)
            ends[position] = completion[job] = free
            total_setup += setup_time
            worked += normal_time(shop, job, machine)
            before = job
    cost, makespan, max_tardiness = shop.setup_weight * total_setup, 0, 0
    for job in range(job_count(shop)):
        cost += job_cost(shop, job, completion[job])
        makespan = max(makespan, completion[job])
        max_tardiness = max(max_tardiness, completion[job] - shop.due[job])
    return cost + shop.makespan_weight * makespan + shop.max_tardiness_weight * max_tardiness


def time_orders(shop: Shop, orders: Orders) -> Timing:
    ends, completion = np.empty_like(orders.jobs), np.empty(job_count(shop), np.int64)
    return Timing(fill_times(shop, orders, ends, completion), ends, completion)


def is_schedule(shop: Shop, orders: Orders) -> bool:
    """Whether every operation appears once, on a machine that can run it, and in one order where that is required."""
    jobs, stages = job_count(shop), stage_count(shop)
    if len(orders.starts) != machine_count(shop) + 1 or not np.all((orders.jobs >= 0) & (orders.jobs < jobs)):
        return False
    machine = np.repeat(np.arange(machine_count(shop)), np.diff(orders.starts))
    stage = np.searchsorted(shop.stage_starts, machine, side="right") - 1
    appearances = np.bincount(orders.jobs * stages + stage, minlength=jobs * stages)
    if np.any(shop.processing[orders.jobs, machine] == CANNOT_RUN) or np.any(appearances != visits(shop).ravel()):
        return False
    return not shop.permutation or bool(np.all(orders.jobs.reshape(stages, jobs) == orders.jobs[:jobs]))
