"""A schedule as queues that differ as little as they can, and its timing from one cut to another.

A *cut* is a place before which all queues have the same jobs. The cost of the jobs behind it is convex in the times at
which the machines become free there, and the weight that flows back along the critical paths is its slope.
"""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    has_setups,
    job_count,
    machine_count,
    orders_as_lists,
    setup,
    stage_count,
    stage_machines,
)
from cpsched_heuristics.core.shop.timing import earliest_start, job_cost, time_orders
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.flow.queues import NO_MACHINE

ANY_MACHINE = -2  # timing replaces it with the one where the job ends first

_STATE = record(wide="free slope setup_slope", narrow="last following")
"""Of a machine before a place. The slopes are what a tick more costs at least: of `free`, and of the next setup."""


class Plan(NamedTuple):
    """Each machine takes its jobs in the order of its stage's queue."""

    queue: Ints  # [row, place]: a row for each stage, or one for all; it has even the jobs that skip the stage
    machine: Ints  # [stage, job], or NO_MACHINE


class Timed(NamedTuple):
    """What is known of the current plan."""

    place: Ints  # [row, job]
    cut: Ints  # [2, place + 1]: the nearest at or before the place, and at or after it
    state: Table  # [place + 1, machine]
    cost: Ints  # [cut]: of the jobs before it
    waits: Ints  # [stage, place]: 1 if the job there starts as soon as its machine allows
    weight: Ints  # [job]: the cost of a tick more


class Front(NamedTuple):
    """How far a trial has been timed."""

    free: Ints  # [machine]
    last: Ints  # [machine]
    arrival: Ints  # [job]
    times: Ints  # [machine, job]: of processing
    is_plain: bool  # one machine a stage, no skips and no setups


def plan_of(shop: Shop, orders: Orders) -> Plan:
    lists = orders_as_lists(orders)
    rank = _common_rank(lists, time_orders(shop, orders).completion.tolist())
    machine, queue = np.full((stage_count(shop), len(rank)), NO_MACHINE), []
    for stage in range(stage_count(shop)):
        held_until, position = rank.copy(), np.zeros_like(rank)
        for number in stage_machines(shop, stage):
            jobs = lists[number]
            machine[stage, jobs], position[jobs] = number, np.arange(len(jobs))
            held_until[jobs] = np.maximum.accumulate(rank[jobs])
        queue.append(np.lexsort((position, held_until)))
    return Plan(np.array(queue[:1] if np.all(np.equal(queue, queue[0])) else queue), machine)


def _common_rank(lists: list[list[int]], completion: list[int]) -> Ints:
    """[job]: its place in an order that all machines keep. Where there is none, completions decide."""
    followers: list[list[int]] = [[] for _ in completion]
    waiting, rank = [0] * len(completion), np.full(len(completion), -1)
    for before, after in (pair for jobs in lists for pair in pairwise(jobs)):
        followers[before].append(after)
        waiting[after] += 1
    heap, placed = sorted((waiting[job] > 0, end, job) for job, end in enumerate(completion)), 0
    while heap:
        job = heapq.heappop(heap)[2]
        if rank[job] < 0:
            rank[job], placed = placed, placed + 1
            for after in followers[job]:
                waiting[after] -= 1
                if not waiting[after]:
                    heapq.heappush(heap, (False, completion[after], after))
    return rank


def new_timed(shop: Shop, plan: Plan) -> Timed:
    """`adopt` fills it."""
    jobs, machines = job_count(shop), machine_count(shop)
    state = table((jobs + 1) * machines, _STATE).reshape(jobs + 1, machines)
    state.free[0], state.last[0], state.following[-1] = shop.available, NO_JOB, NO_JOB
    cuts, cost = np.zeros((2, jobs + 1), np.int64), np.zeros(jobs + 1, np.int64)
    return Timed(plan.queue.copy(), cuts, state, cost, plan.machine.copy(), cost[1:].copy())


def new_front(shop: Shop) -> Front:
    free, last = np.zeros((2, machine_count(shop)), np.int64)
    plain = not has_setups(shop) and len(free) == stage_count(shop) and bool(np.all(shop.processing != CANNOT_RUN))
    return Front(free, last, np.zeros(job_count(shop), np.int64), np.ascontiguousarray(shop.processing.T), plain)


@inlined
def _quickest_machine(shop: Shop, front: Front, stage: int, job: int) -> int:
    chosen, least = NO_MACHINE, NEVER
    for machine in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
        ready, setup_time = (
            max(front.arrival[job], shop.release[job, machine]),
            setup(shop, machine, front.last[machine], job),
        )
        end = earliest_start(shop, front.free[machine], ready, setup_time) + front.times[machine, job] + setup_time
        if front.times[machine, job] != CANNOT_RUN and end < least:
            chosen, least = machine, end
    return chosen


@inlined
def time_stretch(shop: Shop, plan: Plan, front: Front, first: int, end: int) -> int:
    """Go on from one cut to another, and return the cost of the jobs between."""
    arrival, cost, last_row = front.arrival, 0, len(plan.queue) - 1
    for place in range(first, end):
        index = unsigned(plan.queue[0, unsigned(place)])
        arrival[index] = shop.release[index, 0] if front.is_plain else 0
    for stage in range(len(plan.machine)):
        queue = plan.queue[unsigned(min(stage, last_row))]
        if front.is_plain:
            times, free = front.times[stage], front.free[stage]
            for place in range(first, end):
                index = unsigned(queue[unsigned(place)])
                arrival[index] = free = max(free, arrival[index]) + times[index]
            front.free[stage] = free
            continue
        for place in range(first, end):
            index = unsigned(queue[unsigned(place)])
            if plan.machine[stage, index] == ANY_MACHINE:
                plan.machine[stage, index] = _quickest_machine(shop, front, stage, queue[place])
            if plan.machine[stage, index] != NO_MACHINE:
                machine = unsigned(plan.machine[stage, index])
                setup_time = setup(shop, machine, front.last[machine], index)
                start = earliest_start(
                    shop, front.free[machine], max(arrival[index], shop.release[index, machine]), setup_time
                )
                front.free[machine] = arrival[index] = start + front.times[machine, index]
                front.last[machine] = index
                cost += shop.setup_weight * setup_time
    for place in range(first, end):
        job = plan.queue[0, unsigned(place)]
        cost += job_cost(shop, job, arrival[unsigned(job)])
    return cost


@inlined
def least_rise(shop: Shop, timed: Timed, front: Front, cut: int) -> tuple[int, bool]:
    """How much more the jobs behind the cut cost at least, and whether they would notice any change."""
    rise, differs = 0, False
    for machine in range(len(front.free)):
        state = timed.state[unsigned(cut), unsigned(machine)]
        delay, longer = front.free[machine] - state.free, 0
        if not front.is_plain and front.last[machine] != state.last:
            longer = setup(shop, machine, front.last[machine], state.following)
            longer -= setup(shop, machine, state.last, state.following)
        rise += state.slope * delay + state.setup_slope * longer
        differs |= delay != 0 or longer != 0
    return rise, differs


@subroutine
def adopt(shop: Shop, plan: Plan, timed: Timed, front: Front, first: int, end: int) -> None:
    """Bring `timed` up to date with a plan that has changed between two cuts."""
    _find_cuts(plan, timed, first, end)
    jobs, arrival, last_row = job_count(shop), front.arrival, len(plan.queue) - 1
    for place in range(first, jobs):
        arrival[plan.queue[0, place]] = timed.cost[place + 1] = 0
    for stage in range(stage_count(shop)):
        queue = plan.queue[min(stage, last_row)]
        for place in range(first, jobs):
            here, after = timed.state[unsigned(place)], timed.state[unsigned(place + 1)]
            for each in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
                after[unsigned(each)].free, after[unsigned(each)].last = (
                    here[unsigned(each)].free,
                    here[unsigned(each)].last,
                )
            job = unsigned(queue[unsigned(place)])
            if plan.machine[stage, job] != NO_MACHINE:
                machine = unsigned(plan.machine[stage, job])
                state = after[machine]
                setup_time = 0 if front.is_plain else setup(shop, machine, state.last, job)
                start = earliest_start(shop, state.free, max(arrival[job], shop.release[job, machine]), setup_time)
                timed.waits[stage, unsigned(place)] = start == state.free + setup_time
                state.free = arrival[job] = start + front.times[machine, job]
                state.last = job
                timed.cost[unsigned(place + 1)] += shop.setup_weight * setup_time
    for place in range(first, jobs):
        other = plan.queue[0, place]
        timed.cost[place + 1] += timed.cost[place] + job_cost(shop, other, arrival[other])
        timed.weight[other] = shop.job_costs[other].rate + shop.job_costs[other].late_rate * (
            arrival[other] > shop.due[other]
        )
    _flow_back(shop, plan, timed, arrival)


@inlined
def _find_cuts(plan: Plan, timed: Timed, first: int, end: int) -> None:
    reach = first
    for row in range(len(plan.queue)):
        for place in range(first, end):
            timed.place[row, plan.queue[row, place]] = place
    for place in range(first, end + 1):
        timed.cut[0, place] = place if reach == place else timed.cut[0, place - 1]
        for row in range(len(plan.queue) if place < end else 0):
            reach = max(reach, timed.place[0, plan.queue[row, place]] + 1)
    for place in range(end, first - 1, -1):
        timed.cut[1, place] = place if timed.cut[0, place] == place else timed.cut[1, place + 1]


@inlined
def _flow_back(shop: Shop, plan: Plan, timed: Timed, flow: Ints) -> None:
    for other in range(len(flow)):
        flow[other] = timed.weight[other]
    for stage in range(stage_count(shop) - 1, -1, -1):
        queue = plan.queue[min(stage, len(plan.queue) - 1)]
        for place in range(len(flow) - 1, -1, -1):
            here, after = timed.state[unsigned(place)], timed.state[unsigned(place + 1)]
            for each in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
                state, later = here[unsigned(each)], after[unsigned(each)]
                state.slope, state.setup_slope, state.following = later.slope, later.setup_slope, later.following
            job = unsigned(queue[unsigned(place)])
            if plan.machine[stage, job] != NO_MACHINE:
                state = here[unsigned(plan.machine[stage, job])]
                weight = state.slope + flow[job]
                state.slope, state.following = weight * timed.waits[stage, unsigned(place)], job
                state.setup_slope = shop.setup_weight + (weight if shop.setup_after_arrival else state.slope)
                flow[job] = weight - state.slope
