"""List schedules of a plant: operations in order of priority, each at the end of a machine."""

from functools import partial

import numpy as np

from cpsched_heuristics.core.costs import minds_due_date
from cpsched_heuristics.core.features import ALONG_THE_ORDER, CHOOSING, Feature
from cpsched_heuristics.core.plant.arrangement import arranged
from cpsched_heuristics.core.plant.gathering import GATHERED, gather, lead_of_earlier_steps
from cpsched_heuristics.core.plant.heap import heap_pop, heap_push, heap_size, new_heap
from cpsched_heuristics.core.plant.open_time import latest_start, start_to_end_at
from cpsched_heuristics.core.plant.placement import (
    FORBIDDEN_WEIGHT,
    WorkingPlan,
    append,
    arrival_of,
    earliest_times,
    is_left_out,
    new_working_plan,
    time_violation,
    units_held,
    unlink,
)
from cpsched_heuristics.core.plant.rejection import without_losses
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, NONE, Plan, Plant, untimed_plan
from cpsched_heuristics.core.records import Ints, Row, Table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference

_VIOLATION_PRICE = 8  # ticks of delay for each tick by which a rule is broken
_RETRIES_PER_STEP = 6
_UNSEEN = ALONG_THE_ORDER | Feature.OVERTIME | Feature.OPTIONAL_JOBS  # while the options are chosen


def dispatch_plant(plant: Plant) -> Plan:
    """Job by job, the most urgent first."""
    operations, options = plant.operations, plant.options
    release = np.minimum.reduceat(options.release, operations.first_option)[plant.jobs.first]
    urgency = np.minimum.reduceat(needed_by(plant), plant.jobs.first)
    rank = np.argsort(np.lexsort((release, urgency)))
    priority = rank[operations.job] + (lead_of_earlier_steps(plant) if plant.features & Feature.LOADS else 0)
    plan = list_schedule(plant, priority)
    if not plant.features & Feature.OPTIONAL_JOBS:
        return plan
    return without_losses(plant, plan, partial(list_schedule, plant, priority))


def list_schedule(
    plant: Plant,
    priority: Ints,
    option: Ints | None = None,
    floors: tuple[Ints, Ints] | None = None,
    joins: Ints | None = None,
    bought: Ints | None = None,
) -> Plan:
    """Of the operations that wait for nothing, the one with the least `priority` goes next.

    Where `option` is NONE it takes the machine on which it ends first. `floors` are for setups and for starts.
    Without `bought`, it buys all overtime or none, whichever is better.
    """
    count, working = len(plant.operations), new_working_plan(plant)
    if plant.permutation:
        priority = priority[plant.jobs.first].astype(float)
        begun = plant.operations.job[plant.kept[np.isin(plant.kept, plant.jobs.first)]]
        priority[begun] = priority.min() - np.arange(len(begun), 0, -1)
        priority = priority[plant.operations.job]
    rank = np.argsort(np.argsort(priority, kind="stable"))
    rank[plant.kept] = np.arange(-len(plant.kept), 0)
    if floors:
        working.slots.setup_floor[:count], working.slots.floor[:count] = floors
    wanted = np.full(count, NONE) if option is None else np.array(option, np.int64)
    wanted[plant.kept] = plant.operations.first_option[plant.kept]
    order, waiting = np.zeros(count, np.int64), np.array(plant.operations.end_link - plant.operations.first_link, int)
    _fill(plant, working, new_heap(count), rank, wanted, waiting, order)
    plan = plan_so_far(working, order)
    if not plant.features & _UNSEEN:
        return plan
    plan = Plan(order, plan.option, *floors) if floors else untimed_plan(order, plan.option)
    plan = plan._replace(joins=working.slots.joins[:count] | (0 if joins is None else joins))
    purchases = [bought] if bought is not None else [np.full(len(plant.offers), each) for each in (0, 1)]
    plans = [plan._replace(bought=each) for each in purchases[: 1 + bool(len(plant.offers))]]
    return min((arranged(plant, each, not floors) for each in plans), key=lambda timing: timing.score).plan


def with_unseen_rules(plant: Plant, plan: Plan) -> Plan:
    """One that was made by appending operations, with the rules that this overlooks."""
    return list_schedule(plant, np.argsort(plan.order), plan.option) if plant.features & _UNSEEN else plan


def plan_so_far(working: WorkingPlan, order: Ints) -> Plan:
    slots = working.slots[: len(order)]
    return Plan(order, *(np.array(column, np.int64) for column in (slots.option, slots.setup_start, slots.start)))


def last_ends(plant: Plant) -> Ints:
    """For each operation, the last end that its own due date, deadline or pin allows."""
    operations, jobs = plant.operations, plant.jobs
    minded = minds_due_date(plant.job_costs).any(axis=0) | plant.goals.max_tardiness.any()
    limit = np.full(len(operations), NEVER)
    limit[jobs.last] = np.minimum(np.where(minded, jobs.due, NEVER), jobs.deadline)
    times = np.minimum.reduceat(plant.options.time, operations.first_option)
    return np.asarray(np.minimum(limit, operations.fixed_start + times))


def needed_by(plant: Plant, ends: Ints | None = None) -> Ints:
    """For each operation, about the last end that lets it and all after it keep their `last_ends`, or these."""
    operations, limit = plant.operations, last_ends(plant) if ends is None else ends.copy()
    times = np.minimum.reduceat(plant.options.time, operations.first_option)
    waiting = np.array(operations.end_follower - operations.first_follower, np.int64)
    _pass_back(plant, times, waiting, np.zeros_like(waiting), limit)
    return limit


@kernel
def _pass_back(plant: Plant, times: Ints, waiting: Ints, ready: Ints, limit: Ints) -> None:
    plant, count = by_reference(plant), 0
    for operation in range(len(limit)):
        if not waiting[operation]:
            ready[count], count = operation, count + 1
    while count:
        count -= 1
        operation = ready[count]
        facts, start = plant.operations[operation], limit[operation]
        mode = plant.options[facts.first_option]
        if 0 < start <= plant.horizon:
            start = latest_start(plant, mode.calendar, start, times[operation] + plant.typical // 2) - mode.min_wait
        for index in range(facts.first_link, facts.end_link):
            earlier = plant.links[index].operation
            if start <= plant.horizon:
                limit[earlier] = min(limit[earlier], start - plant.links[index].lag)
            waiting[earlier] -= 1
            if not waiting[earlier]:
                ready[count], count = earlier, count + 1


@kernel
def _fill(
    plant: Plant, working: WorkingPlan, heap: Table, rank: Ints, wanted: Ints, waiting: Ints, order: Ints
) -> None:
    plant, working = by_reference(plant), by_reference(working)
    for operation in range(len(order)):
        if not waiting[operation]:
            heap_push(heap, rank[operation], operation)
    count = 0
    while heap_size(heap):
        operation, first = heap_pop(heap), count
        if waiting[operation] == GATHERED:
            continue
        order[count] = operation
        append_in_time(plant, working, order, count, wanted)
        count += 1
        while (
            plant.extended and plant.machines[working.slots[operation].machine].capacity and wanted[operation] == NONE
        ):
            operation = gather(plant, working, heap, operation, wanted, waiting)
            if operation == NONE:
                break
            order[count], count = operation, count + 1
        for place in range(first, count):
            facts = plant.operations[order[place]]
            for index in range(facts.first_follower, facts.end_follower):
                follower = plant.followers[index].operation
                waiting[follower] -= 1
                if not waiting[follower]:
                    heap_push(heap, rank[follower], follower)


@subroutine
def append_in_time(plant: Plant, working: WorkingPlan, order: Ints, count: int, wanted: Ints) -> None:
    """Append `order[count]`, on its `wanted` option unless that is NONE, and hold back the steps just before it."""
    operation = step = order[count]
    retries = _RETRIES_PER_STEP * (operation - plant.jobs[plant.operations[operation].job].first)
    while step <= operation:
        append(
            plant, working, step, soonest_option(plant, working, step, NONE) if wanted[step] == NONE else wanted[step]
        )
        place = count + step - operation
        if retries and place > len(plant.kept) and order[place - 1] == step - 1 and _hold_back(plant, working, step):
            step, retries = step - 1, retries - 1
        else:
            step += 1


@inlined
def _hold_back(plant: Plant, working: WorkingPlan, operation: int) -> bool:
    """If it waited too long for the step before, take both off the working plan, and raise that step's floor."""
    slot, earlier = working.slots[operation], working.slots[operation - 1]
    end, mode = slot.start - plant.options[slot.option].max_wait, plant.options[earlier.option]
    if end <= earlier.end:
        return False
    earlier.floor = start_to_end_at(plant, mode.calendar, end, mode.time, mode.pauses != 0)
    for step in (operation, operation - 1):
        working.cursors[working.slots[step].machine] = working.slots[step].before
        unlink(working, step)
    return True


@inlined
def soonest_option(plant: Plant, working: WorkingPlan, operation: int, machine: int) -> int:
    """On that machine, or on any if it is NONE."""
    facts = plant.operations[operation]
    best, least = int(facts.first_option), NEVER
    for option in range(
        facts.first_option, facts.end_option - is_left_out(plant, plant.options[facts.end_option - 1].machine)
    ):
        if machine != NONE and plant.options[option].machine != machine:
            continue
        cost = _appending_cost(plant, working, operation, plant.options[option], least)
        if cost < least:
            best, least = option, cost
    return best


@inlined
def _appending_cost(plant: Plant, working: WorkingPlan, operation: int, mode: Row, to_beat: int) -> int:
    """Its end there. A setup counts twice, as it also holds up all that come later."""
    before, facts = working.slots[working.cursors[mode.machine]], plant.operations[operation]
    stated = setup_between(plant, before.row, mode.column)
    setup, floor = max(stated, 0), max(facts.not_before, working.slots[operation].floor)
    if before.end + 2 * setup + mode.time >= to_beat:
        return NEVER
    _, _, start, end = earliest_times(
        plant, mode, setup, before.end, floor, arrival_of(plant, working, operation, mode)
    )
    broken = time_violation(plant, working, operation, mode, start, end)
    broken += FORBIDDEN_WEIGHT * plant.typical * (stated == FORBIDDEN)
    if plant.extended and facts.end_option - facts.first_option > 1 and plant.features & CHOOSING:
        end += _wait_for_people(plant, working, mode, start)
    return int(end + setup + _VIOLATION_PRICE * broken)


@inlined
def _wait_for_people(plant: Plant, working: WorkingPlan, mode: Row, start: int) -> int:
    """About how long until its resources are free, by the last work of their machines."""
    free = start
    for index in range(mode.first_demand, mode.end_demand):
        number = plant.demands[index].resource
        resource, units, soonest = plant.resources[number], plant.demands[index].units, NEVER
        for user in range(resource.first_user, resource.end_user):
            slot = working.slots[working.cursors[plant.users[user]]]
            held = units_held(plant, slot, number) if slot.job != NONE and slot.end > start else 0
            if held:
                units, soonest = units + held, min(soonest, slot.end)
        free = max(free, soonest) if units > resource.capacity and soonest < NEVER else free
    return free - start
