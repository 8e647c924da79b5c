"""Makes a plan of any wish: an order that the rules allow, whole loads, and no job without its predecessors."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.heap import heap_pop, heap_push, heap_size, new_heap
from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant, untimed_plan
from cpsched_heuristics.core.plant.timing import Timing, completed, time_plan
from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference

_PULLED = -2

_ENTRY = record(narrow="rank waiting place before next_starved")
"""`before` is on its machine. One that is `_PULLED` has no `place` until the machine that it wants is left."""

_STORE = record(wide="delivered level", narrow="starved")
_PROGRESS = record(wide="bulk longest limit", narrow="count read load_begins")


class Arranger(NamedTuple):
    entries: Table  # [operation]
    stores: Table  # [material]
    progress: Table  # one row
    lasts: Ints  # [machine]
    deferred: Table  # a heap of those whose turn has passed, and that wait for nothing now
    stack: Ints


def new_arranger(plant: Plant) -> Arranger:
    count, stores, before = (
        len(plant.operations),
        table(len(plant.materials), _STORE),
        np.cumsum(np.append(0, plant.deliveries.amount)),
    )
    stores.delivered = before[plant.materials.end_delivery] - before[plant.materials.first_delivery]
    lasts, stack = np.zeros(len(plant.machines), np.int64), np.zeros(count, np.int64)
    return Arranger(table(count, _ENTRY), stores, table(1, _PROGRESS), lasts, new_heap(count), stack)


def arranged(plant: Plant, wish: Plan, holds_back: bool = True) -> Timing:
    """If blocked machines would wait for each other in a circle, it goes job by job, those that have begun first."""
    timing = _arranged(plant, wish, holds_back)
    if timing.score[0] < NEVER:
        return timing
    job, place = plant.operations.job, np.argsort(wish.order)
    order = np.lexsort((place, np.where(plant.operations.kept, -1, place[plant.jobs.first][job])))
    return _arranged(plant, untimed_plan(order, wish.option)._replace(bought=wish.bought), holds_back)


def _arranged(plant: Plant, wish: Plan, holds_back: bool) -> Timing:
    plan = completed(plant, wish)
    _arrange(plant, new_arranger(plant), plan.order.copy(), plan)
    return time_plan(plant, plan, holds_back)


@kernel
def _arrange(plant: Plant, arranger: Arranger, wish: Ints, plan: Plan) -> None:
    arrange(by_reference(plant), by_reference(arranger), wish, by_reference(plan))


@subroutine
def arrange(plant: Plant, arranger: Arranger, wish: Ints, plan: Plan) -> None:
    """Write `plan.order`, and mend its options and loads. `wish` has the kept operations first.

    An operation is put off while it waits for another, or for material that nothing before it makes. One that wants a
    blocked machine pulls ahead the step that frees it. Under `permutation`, both orders go job by job.
    """
    entries, progress, count = arranger.entries, arranger.progress[0], len(wish)
    for rank in range(count):
        entry, facts = entries[wish[rank]], plant.operations[wish[rank]]
        entry.rank, entry.waiting, entry.place = rank, facts.end_link - facts.first_link, NONE
    for machine in range(len(arranger.lasts)):
        arranger.lasts[machine] = NONE
    for material in range(len(arranger.stores)):
        arranger.stores[material].level, arranger.stores[material].starved = arranger.stores[material].delivered, NONE
    progress.count = progress.read = arranger.deferred[0].key = forced = 0
    while progress.count < count:
        goes_on = progress.read < len(plan.joins) and plan.joins[wish[progress.read]]
        may_starve = True
        if heap_size(arranger.deferred) and not goes_on and progress.count >= len(plant.kept):
            operation = heap_pop(arranger.deferred)
        elif progress.read < count:
            operation, progress.read = wish[progress.read], progress.read + 1
        else:  # all that are left lack material, or wait for one that does
            while entries[wish[forced]].place != NONE or entries[wish[forced]].waiting:
                forced = (forced + 1) % count
            operation, may_starve = wish[forced], False
        if entries[operation].place != NONE or entries[operation].waiting:
            continue
        _follow_the_left_out(plant, plan, operation)
        if not (may_starve and len(plant.materials) and _starves(plant, arranger, plan, operation)):
            job = plant.jobs[plant.operations[operation].job]
            whole = plant.permutation and operation == job.first and not plant.operations[operation].kept
            for step in range(operation, job.last + 1 if whole else operation + 1):
                _follow_the_left_out(plant, plan, step)
                _take_machine(plant, arranger, plan, step)


@inlined
def _follow_the_left_out(plant: Plant, plan: Plan, operation: int) -> None:
    facts = plant.operations[operation]
    for index in range(facts.first_link, facts.end_link):
        if is_left_out(plant, plant.options[plan.option[plant.links[index].operation]].machine):
            plan.option[operation] = facts.end_option - 1


@inlined
def _starves(plant: Plant, arranger: Arranger, plan: Plan, operation: int) -> bool:
    facts = plant.operations[operation]
    if facts.kept or is_left_out(plant, plant.options[plan.option[operation]].machine):
        return False
    if plant.permutation and operation != plant.jobs[facts.job].first:
        return False
    for index in range(facts.first_flow, facts.end_flow):
        store = arranger.stores[plant.flows[index].material]
        if plant.flows[index].consumed > max(store.level, 0):
            arranger.entries[operation].next_starved, store.starved = store.starved, operation
            return True
    return False


@inlined
def _take_machine(plant: Plant, arranger: Arranger, plan: Plan, operation: int) -> None:
    """Where the pulls go round in a circle, the jobs swap machines, or timing finds that they cannot."""
    stack, depth = arranger.stack, 1
    stack[0] = operation
    while depth:
        operation = stack[depth - 1]
        joins = len(plan.joins) > 0 and _joins(plant, arranger, plan, operation)
        arranger.entries[operation].place = _PULLED
        freeing = (
            NONE if joins or plant.operations[operation].kept else _step_that_frees(plant, arranger, plan, operation)
        )
        if freeing == NONE:
            _add(plant, arranger, plan, operation, joins)
            depth -= 1
        else:
            stack[depth], depth = freeing, depth + 1


@inlined
def _step_that_frees(plant: Plant, arranger: Arranger, plan: Plan, operation: int) -> int:
    machine = plant.options[plan.option[operation]].machine
    holder = arranger.lasts[machine] if plant.machines[machine].blocks else NONE
    while holder != NONE:
        if holder < plant.jobs[plant.operations[holder].job].last and arranger.entries[holder + 1].place == NONE:
            return int(holder + 1)
        holder = arranger.entries[holder].before if len(plan.joins) and plan.joins[holder] else NONE
    return NONE


@inlined
def _joins(plant: Plant, arranger: Arranger, plan: Plan, operation: int) -> bool:
    """Whether it wants to, and can, join the load that the order ends with."""
    progress, facts, mode = arranger.progress[0], plant.operations[operation], plant.options[plan.option[operation]]
    if facts.kept or not (plan.joins[operation] and progress.count > len(plant.kept)):
        return bool(facts.kept and plan.joins[operation])
    other = plant.options[plan.option[plan.order[progress.count - 1]]]
    capacity = plant.machines[mode.machine].capacity
    if other.machine != mode.machine or not capacity or progress.bulk + facts.bulk > capacity:
        return False
    if plant.setup_keys[other.column].family != plant.setup_keys[mode.column].family:
        return False
    for index in range(facts.first_link, facts.end_link):
        if arranger.entries[plant.links[index].operation].place >= progress.load_begins:
            return False
    return bool(max(progress.longest, mode.time) <= min(progress.limit, facts.max_time))


@inlined
def _add(plant: Plant, arranger: Arranger, plan: Plan, operation: int, joins: bool) -> None:
    entries, progress, facts = arranger.entries, arranger.progress[0], plant.operations[operation]
    mode, entry = plant.options[plan.option[operation]], entries[operation]
    if len(plan.joins):
        if not joins:
            progress.bulk, progress.longest, progress.limit, progress.load_begins = 0, 0, facts.max_time, progress.count
        progress.bulk, progress.longest = progress.bulk + facts.bulk, max(progress.longest, mode.time)
        progress.limit, plan.joins[operation] = min(progress.limit, facts.max_time), joins
    plan.order[progress.count], entry.place, progress.count = operation, progress.count, progress.count + 1
    entry.before, arranger.lasts[mode.machine] = arranger.lasts[mode.machine], operation
    for index in range(facts.first_follower, facts.end_follower):
        follower = entries[plant.followers[index].operation]
        follower.waiting -= 1
        if not follower.waiting and follower.rank < progress.read:
            heap_push(arranger.deferred, follower.rank, plant.followers[index].operation)
    for index in range(facts.first_flow, facts.first_flow if is_left_out(plant, mode.machine) else facts.end_flow):
        flow, store = plant.flows[index], arranger.stores[plant.flows[index].material]
        store.level += flow.produced - flow.consumed
        while flow.produced > flow.consumed and store.starved != NONE:
            heap_push(arranger.deferred, entries[store.starved].rank, store.starved)
            store.starved = entries[store.starved].next_starved
