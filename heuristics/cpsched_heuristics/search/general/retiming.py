"""Times again only what a move has disturbed, in the order of the keys."""

from cpsched_heuristics.core.features import CHOOSING
from cpsched_heuristics.core.plant.heap import heap_pop, heap_push, heap_size
from cpsched_heuristics.core.plant.open_time import start_to_end_at
from cpsched_heuristics.core.plant.placement import WorkingPlan, takes_resources, time_operation
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import PROCESSING, Plant
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.editing import (
    EITHER_WAY,
    LATER,
    enqueue,
    enqueue_successors,
    remember,
    set_time_cost,
)
from cpsched_heuristics.search.general.energy import time_cost
from cpsched_heuristics.search.general.sharing import hand_over, seek_users
from cpsched_heuristics.search.general.slack import frozen_cost
from cpsched_heuristics.search.general.staffing import staff
from cpsched_heuristics.search.general.state import FROZEN, KEY_GAP, KEY_SHIFT, State

_MOST_REPAIRS = 4  # of one wait in one move; holding a step back can push the next one away for ever
_TIMING_WORK = 60


@subroutine
def retime(plant: Plant, search: State, most: int) -> bool:
    """At most so many operations. With NEVER, it gives up once the move cannot come in under the threshold."""
    working, status, heap, left = search.working, search.status[0], search.heap, most
    while heap_size(heap) and left:
        if most == NEVER and status.delta - (max(status.unseen, 0.0) if status.hopes else 0.0) > status.threshold:
            return False
        key, operation = heap[1].key, heap_pop(heap)
        slot = working.slots[operation]
        if not slot.queued:
            continue
        if key < slot.key:
            heap_push(heap, slot.key, operation)
            continue
        mode, may_gain, left = plant.options[slot.option], slot.queued == EITHER_WAY, left - 1
        slot.queued, status.hopes, status.work = 0, status.hopes - may_gain, status.work + _TIMING_WORK
        if slot.next_key >= FROZEN:
            set_time_cost(search, operation, frozen_cost(plant, search, operation))
            continue
        if mode.max_wait < NEVER and may_gain and not slot.repairs and _let_go(plant, search, operation):
            continue
        end, next_key, shares = slot.end, slot.next_key, mode.first_demand < mode.end_demand
        if shares:
            search.former[0] = slot
            if takes_resources(plant, mode, max(setup_between(plant, working.slots[slot.before].row, slot.column), 0)):
                seek_users(plant, search, mode, slot.key)
        time_operation(plant, working, operation)
        if plant.extended and shares and plant.features & CHOOSING:
            staff(plant, search, operation, search.former[0])
        slot.next_key = key_after_timing(plant, working, operation)
        if slot.end != end or slot.next_key != next_key:
            enqueue_successors(plant, search, operation, LATER if slot.end >= end and next_key >= 0 else EITHER_WAY)
        if shares:
            hand_over(plant, search, operation, search.former[0])
        if mode.max_wait == NEVER or not _hold_back(plant, search, operation):
            set_time_cost(search, operation, time_cost(plant, search, operation))
    return most < NEVER or status.delta <= status.threshold


@inlined
def key_after_timing(plant: Plant, working: WorkingPlan, operation: int) -> int:
    slot, facts = working.slots[operation], plant.operations[operation]
    key = max(_turn_of(plant, slot) << KEY_SHIFT, working.slots[slot.before].next_key + KEY_GAP)
    for index in range(facts.first_link, facts.end_link):
        if not working.slots[plant.links[index].operation].removed:
            key = max(key, working.slots[plant.links[index].operation].next_key + KEY_GAP)
    return int(key)


@inlined
def _turn_of(plant: Plant, slot: Row) -> int:
    """When it first holds a resource. Served in that order again, a plan gets no later."""
    for index in range(plant.options[slot.option].first_demand, plant.options[slot.option].end_demand):
        if plant.resources[plant.demands[index].resource].during != PROCESSING:
            return int(slot.setup_start)
    return int(slot.start)


@subroutine
def _let_go(plant: Plant, search: State, operation: int) -> bool:
    """Drop the floors that held the steps before it back, as it may now start earlier."""
    slots, step = search.working.slots, operation
    while slots[step - 1].floor and slots[step - 1].job == slots[operation].job and not plant.operations[step - 1].kept:
        step -= 1
    for number in range(step, operation + (step < operation)):
        remember(search, number)
        slots[number].repairs = max(slots[number].repairs, 1)
        if number < operation:
            slots[number].floor = 0
        enqueue(plant, search, number, EITHER_WAY)
    return step < operation


@subroutine
def _hold_back(plant: Plant, search: State, operation: int) -> bool:
    """If it waits too long, have the step before end later."""
    slot, earlier, facts = (
        search.working.slots[operation],
        search.working.slots[operation - 1],
        plant.operations[operation - 1],
    )
    end = slot.start - plant.options[slot.option].max_wait
    if (
        end <= earlier.end
        or earlier.removed
        or facts.kept
        or facts.fixed_start < NEVER
        or slot.repairs >= _MOST_REPAIRS
    ):
        return False
    remember(search, operation - 1)
    mode = plant.options[earlier.option]
    earlier.floor = start_to_end_at(plant, mode.calendar, end, mode.time, mode.pauses != 0)
    earlier.repairs, slot.repairs = max(earlier.repairs, 1), slot.repairs + 1
    for number in range(operation - 1, operation + 1):
        enqueue(plant, search, number, EITHER_WAY)
    return True
