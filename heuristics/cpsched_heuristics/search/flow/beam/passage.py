"""A job's way through all stages, behind the jobs before it in one order."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.dispatch import orders_by_machine
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Orders,
    Shop,
    machine_count,
    setup,
    stage_count,
)
from cpsched_heuristics.core.shop.timing import earliest_start, job_cost
from cpsched_heuristics.jit.decorators import kernel, subroutine
from cpsched_heuristics.search.flow.queues import NO_MACHINE

BEST_FIT = 1 / 1024  # breaks ties for the machine that would idle least


class Passages(NamedTuple):
    """By place in a job order."""

    machine: Ints  # [place, stage], or NO_MACHINE
    wait: Ints  # [place, stage]: of the job for the machine; negative if the machine waits for the job
    completion: Ints  # [place]


def new_passages(shop: Shop, count: int) -> Passages:
    shape = count, stage_count(shop)
    return Passages(np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.zeros(count, np.int64))


def passages_of(shop: Shop, order: Ints, thrift: Floats) -> Passages:
    passages = new_passages(shop, len(order))
    _pass_all(shop, order, thrift, shop.available.copy(), np.full(machine_count(shop), NO_JOB), passages)
    return passages


def orders_of(shop: Shop, order: Ints, passages: Passages) -> Orders:
    visited = passages.machine != NO_MACHINE
    return orders_by_machine(order[np.nonzero(visited)[0]], passages.machine[visited], machine_count(shop))


@subroutine
def pass_job(shop: Shop, job: int, thrift: Floats, free: Ints, last: Ints, passages: Passages, place: int) -> int:
    """Append the job at every stage, and return what that costs.

    It takes the machine where it ends first, counting the machine's `thrift` more for each tick that it works there.
    """
    arrival = setups = 0
    for stage in range(stage_count(shop)):
        chosen, chosen_end, chosen_setup, wait, least = NO_MACHINE, arrival, 0, 0, np.inf
        for machine in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
            if shop.processing[job, machine] != CANNOT_RUN:
                setup_time, ready = setup(shop, machine, last[machine], job), max(arrival, shop.release[job, machine])
                end = earliest_start(shop, free[machine], ready, setup_time) + shop.processing[job, machine]
                score = end + thrift[machine] * (setup_time + shop.processing[job, machine])
                score += BEST_FIT * (end - free[machine])
                if score < least:
                    chosen, chosen_end, chosen_setup, least = machine, end, setup_time, score
                    wait = free[machine] - ready + (0 if shop.setup_after_arrival else setup_time)
        passages.machine[place, stage], passages.wait[place, stage] = chosen, wait
        if chosen != NO_MACHINE:
            free[chosen], last[chosen] = chosen_end, job
        arrival, setups = chosen_end, setups + chosen_setup
    passages.completion[place] = arrival
    return job_cost(shop, job, arrival) + shop.setup_weight * setups


@kernel
def _pass_all(shop: Shop, order: Ints, thrift: Floats, free: Ints, last: Ints, passages: Passages) -> None:
    for place in range(len(order)):
        pass_job(shop, order[place], thrift, free, last, passages, place)
