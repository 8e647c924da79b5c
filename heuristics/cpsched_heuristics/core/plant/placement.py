"""Gives one operation its times, from those that are placed before it."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.open_time import latest_start, open_span, start_to_end_at
from cpsched_heuristics.core.plant.setups import are_lots_of_one_step, is_lot, setup_between
from cpsched_heuristics.core.plant.tables import (
    BOTH,
    FORBIDDEN,
    LEFT_OUT,
    NONE,
    PROCESSING,
    SETUP,
    Plant,
    share_of,
)
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine

FORBIDDEN_WEIGHT = 2  # a forbidden changeover counts as this many typical operations
_MOST_HOLDS = 4096  # that overlap one activity; it waits out any more

SLOT = record(
    wide="setup setup_start setup_end start end floor setup_floor violation key next_key latest",
    real="arc_cost time_cost rate price",
    narrow="option machine before after row column job row_before changed part joins waited "
    "removed journaled queued repairs unsaved",
)
"""An operation's place and times. `before` and `after` link each machine's operations into a ring, through a last
row for each machine, its head. It has `waited` if a resource held it up. One that `joins` the load of the slot before
it repeats that load's times and setup.
The fields from `key` to `price`, and from `removed` on, are the search's own."""

HOLD = record(wide="begin end units")


class WorkingPlan(NamedTuple):
    """A schedule being worked on."""

    slots: Table  # operations, and then the machines' heads
    cursors: Ints  # [machine]: its last operation that is served before the one being timed
    holds: Table  # scratch


def new_working_plan(plant: Plant) -> WorkingPlan:
    count, machines = len(plant.operations), len(plant.machines)
    slots, heads = table(count + machines, SLOT), np.arange(count, count + machines)
    slots.job[:count], slots.job[count:] = plant.operations.job, NONE
    slots.before[count:] = slots.after[count:] = heads
    slots.machine[count:], slots.row[count:] = np.arange(machines), plant.machines.first_row
    slots.end[count:] = plant.machines.available
    slots.key[count:] = slots.next_key[count:] = -NEVER
    return WorkingPlan(slots, heads, table(min(count, _MOST_HOLDS), HOLD))


@inlined
def link(plant: Plant, working: WorkingPlan, operation: int, option: int, before: int) -> None:
    """Put an operation on a machine, after the slot `before`."""
    slot, mode = working.slots[operation], plant.options[option]
    slot.option, slot.machine, slot.row, slot.column = option, mode.machine, mode.row, mode.column
    slot.before, slot.after = before, working.slots[before].after
    working.slots[slot.after].before = working.slots[before].after = operation


@inlined
def unlink(working: WorkingPlan, operation: int) -> None:
    slot = working.slots[operation]
    working.slots[slot.before].after, working.slots[slot.after].before = slot.after, slot.before


@inlined
def arrival_of(plant: Plant, working: WorkingPlan, operation: int, mode: Row) -> int:
    arrival, facts = mode.release, plant.operations[operation]
    for index in range(facts.first_link, facts.end_link):
        earlier = working.slots[plant.links[index].operation]
        if not earlier.removed:
            passed = (
                _first_share_done(plant, facts, earlier, mode) if plant.extended and facts.transfer else earlier.end
            )
            arrival = max(arrival, passed + plant.links[index].lag + mode.min_wait)
    return int(arrival)


@inlined
def _overlap(plant: Plant, earlier: Row, mode: Row) -> bool:
    one, other = plant.machines[earlier.machine], plant.machines[mode.machine]
    return not (one.capacity or other.capacity or one.kind or other.kind)


@subroutine
def _first_share_done(plant: Plant, facts: Row, earlier: Row, mode: Row) -> int:
    if not _overlap(plant, earlier, mode):
        return int(earlier.end)
    work = plant.options[earlier.option]
    return open_span(plant, work.calendar, earlier.start, share_of(work.time, facts.transfer), True)[1]


@inlined
def floor_of(plant: Plant, working: WorkingPlan, operation: int, mode: Row) -> int:
    """What the rules ask of its start, besides its arrival."""
    facts = plant.operations[operation]
    if plant.extended and (facts.end_not_before or facts.transfer):
        return _floor_by_end(plant, working, operation, mode)
    return int(facts.not_before)


@subroutine
def _floor_by_end(plant: Plant, working: WorkingPlan, operation: int, mode: Row) -> int:
    facts, earlier = plant.operations[operation], working.slots[operation - 1]
    floor = facts.not_before
    if facts.end_not_before:
        floor = max(floor, start_to_end_at(plant, mode.calendar, facts.end_not_before, mode.time, mode.pauses != 0))
    if facts.transfer and not earlier.removed and _overlap(plant, earlier, mode):  # its last share must not run dry
        ahead = mode.time - share_of(mode.time, facts.transfer)
        floor = max(floor, latest_start(plant, mode.calendar, earlier.end + mode.min_wait, ahead))
    return int(floor)


@inlined
def earliest_times(
    plant: Plant, mode: Row, setup: int, setup_floor: int, floor: int, arrival: int
) -> tuple[int, int, int, int]:
    """The start and end of the setup and of processing, resources aside. `setup_floor` includes the machine's time."""
    begin = ready = max(setup_floor, arrival) if plant.setup_after_arrival else setup_floor
    if setup:
        begin, ready = open_span(plant, mode.setup_calendar, begin, setup, True)
    start, end = open_span(plant, mode.calendar, max(ready, arrival, floor), mode.time, mode.pauses != 0)
    if plant.extended and setup and plant.attached:
        return _attached_times(plant, mode, setup, start)
    return (begin, ready, start, end) if setup else (start, start, start, end)


@subroutine
def _attached_times(plant: Plant, mode: Row, setup: int, floor: int) -> tuple[int, int, int, int]:
    """From `floor` on, with no open time between the two. Work that may not pause does not let its setup pause."""
    pauses = mode.pauses != 0
    while True:
        start, end = open_span(plant, mode.calendar, floor, mode.time, pauses)
        late = latest_start(plant, mode.setup_calendar, start, setup) if pauses else start - setup
        begin, ready = open_span(plant, mode.setup_calendar, late, setup, pauses)
        if open_span(plant, mode.calendar, ready, 0, True)[0] >= start if pauses else ready == start:
            return begin, ready, start, end
        floor = open_span(plant, mode.setup_calendar, start, 0, True)[0] + 1 if pauses else ready


@inlined
def time_operation(plant: Plant, working: WorkingPlan, operation: int) -> None:
    """Start a linked operation as early as the slots before it allow, and note what it breaks."""
    slot, facts = working.slots[operation], plant.operations[operation]
    mode, before = plant.options[slot.option], working.slots[slot.before]
    stated, arrival = setup_between(plant, before.row, slot.column), arrival_of(plant, working, operation, mode)
    setup_floor = max(before.end, facts.setup_not_before, slot.setup_floor)
    floor = max(floor_of(plant, working, operation, mode), slot.floor)
    set_times(plant, working, slot, mode, max(stated, 0), setup_floor, floor, arrival)
    judge(plant, working, operation, mode, stated == FORBIDDEN)


@inlined
def set_times(
    plant: Plant, working: WorkingPlan, slot: Row, mode: Row, setup: int, setup_floor: int, floor: int, arrival: int
) -> None:
    begin, ready, start, end = earliest_times(plant, mode, setup, setup_floor, floor, arrival)
    if takes_resources(plant, mode, setup):
        unhindered = begin + start
        begin, ready, start, end = _wait_for_resources(plant, working, slot, mode, setup, setup_floor, floor, arrival)
        slot.waited = begin + start > unhindered
    slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end = setup, begin, ready, start, end


@inlined
def judge(plant: Plant, working: WorkingPlan, operation: int, mode: Row, forbidden: bool) -> None:
    """Note what a timed operation breaks, and what it is charged for."""
    slot = working.slots[operation]
    before = working.slots[slot.before]
    slot.changed = is_change(plant, operation, mode.machine, before.job)
    if plant.extended:
        slot.row_before, slot.part = before.row, is_lot(plant, slot.column) and not _runs_on(plant, before, slot, mode)
    violation = FORBIDDEN_WEIGHT * plant.typical * forbidden
    violation += time_violation(plant, working, operation, mode, slot.start, slot.end)
    if slot.setup:
        violation += overrun(plant, slot.setup_end - plant.calendars[mode.setup_calendar].closes_at)
    slot.violation = violation


@subroutine
def _runs_on(plant: Plant, before: Row, slot: Row, mode: Row) -> bool:
    """Whether a lot is one operation with the one before it."""
    if not are_lots_of_one_step(plant, before.row, slot.column):
        return False
    other, may_rest = plant.options[before.option], mode.pauses and mode.first_demand == mode.end_demand
    resumed = open_span(plant, mode.calendar, before.end, 0, True)[0] if may_rest else before.end
    return bool(slot.start == resumed and other.time == mode.time and other.first_demand == mode.first_demand)


@inlined
def is_left_out(plant: Plant, machine: int) -> bool:
    return bool(plant.machines[machine].kind == LEFT_OUT) if plant.extended else False


@inlined
def takes_resources(plant: Plant, mode: Row, setup: int) -> bool:
    for index in range(mode.first_demand, mode.end_demand):
        if setup or plant.resources[plant.demands[index].resource].during != SETUP:
            return True
    return False


@inlined
def is_change(plant: Plant, operation: int, machine: int, job_before: int) -> bool:
    facts = plant.operations[operation]
    moved = facts.former_machine != NONE and (facts.former_machine != machine or facts.former_before != job_before)
    return bool(moved and not is_left_out(plant, machine))


@inlined
def time_violation(plant: Plant, working: WorkingPlan, operation: int, mode: Row, start: int, end: int) -> int:
    facts = plant.operations[operation]
    violation = overrun(plant, start - facts.fixed_start)
    violation += overrun(plant, max(end, start + 1) - plant.calendars[mode.calendar].closes_at)
    if mode.max_wait < NEVER and not working.slots[operation - 1].removed:
        violation += overrun(plant, start - working.slots[operation - 1].end - mode.max_wait)
    if operation == plant.jobs[facts.job].last:
        violation += overrun(plant, end - plant.jobs[facts.job].deadline)
    return 0 if violation and is_left_out(plant, mode.machine) else violation


@inlined
def overrun(plant: Plant, ticks: int) -> int:
    return ticks + plant.typical if ticks > 0 else 0


@subroutine
def _wait_for_resources(
    plant: Plant, working: WorkingPlan, slot: Row, mode: Row, setup: int, setup_floor: int, floor: int, arrival: int
) -> tuple[int, int, int, int]:
    throughout = crewed = False
    for index in range(mode.first_demand, mode.end_demand):
        throughout |= plant.resources[plant.demands[index].resource].during == BOTH
        crewed |= plant.resources[plant.demands[index].resource].during == SETUP
    throughout &= not (crewed and slot.floor > 0)  # in a timed plan, the crew may be promised to others later on
    while True:
        begin, ready, start, end = earliest_times(plant, mode, setup, setup_floor, floor, arrival)
        # A tool that is held throughout should not wait for the job, so its setup is tried late first.
        late = latest_start(plant, mode.setup_calendar, start, setup) if throughout else begin
        raised_setup_floor, raised_floor = setup_floor, floor
        for attempt in range(0 if late > begin else 1, 2):
            first, last = (begin, ready) if attempt else open_span(plant, mode.setup_calendar, late, setup, True)
            clear = True
            for index in range(mode.first_demand, mode.end_demand):
                demand = plant.demands[index]
                during = plant.resources[demand.resource].during
                low, high = start if during == PROCESSING else first, last if during == SETUP else end
                freed = _freed_at(plant, working, demand, low, high) if low < high else NONE
                if freed != NONE:
                    clear = False
                    if during == PROCESSING:
                        raised_floor = max(raised_floor, freed)
                    elif attempt or during == BOTH:
                        raised_setup_floor = max(raised_setup_floor, freed)
            if clear:
                return first, last, start, end
        setup_floor, floor = raised_setup_floor, raised_floor


@inlined
def _freed_at(plant: Plant, working: WorkingPlan, demand: Row, low: int, high: int) -> int:
    """NONE if the demand fits from `low` to `high`; else a later moment before which its hold cannot begin."""
    resource, holds, count, total = plant.resources[demand.resource], working.holds, 0, demand.units
    for user in range(resource.first_user, resource.end_user):
        slot, of_load = working.slots[working.cursors[plant.users[user]]], 0
        while slot.job != NONE and slot.end > low:
            units = units_held(plant, slot, demand.resource) if slot.setup_start < high else 0
            if plant.extended:  # a load takes the most that any of its jobs does
                units, of_load = (0, max(units, of_load)) if slot.joins else (max(units, of_load), 0)
            if units:
                begin, end = hold_of(slot, resource.during)
                if begin < high and end > max(low, begin):
                    if count == len(holds):
                        return end
                    holds[count].begin, holds[count].end, holds[count].units = max(begin, low), end, units
                    count, total = count + 1, total + units
            slot = working.slots[slot.before]
    freed = NONE
    for one in range(count if total > resource.capacity else 0):
        moment, used, soonest = holds[one].begin, demand.units, NEVER
        for other in range(count):
            if holds[other].begin <= moment < holds[other].end:
                used, soonest = used + holds[other].units, min(soonest, holds[other].end)
        if used > resource.capacity:
            freed = max(freed, soonest)
    return freed


@inlined
def units_held(plant: Plant, slot: Row, resource: int) -> int:
    if plant.resources[resource].during == SETUP and slot.setup == 0:
        return 0
    for index in range(plant.options[slot.option].first_demand, plant.options[slot.option].end_demand):
        if plant.demands[index].resource == resource:
            return int(plant.demands[index].units)
    return 0


@inlined
def hold_of(slot: Row, during: int) -> tuple[int, int]:
    return slot.start if during == PROCESSING else slot.setup_start, slot.setup_end if during == SETUP else slot.end


@subroutine
def append(plant: Plant, working: WorkingPlan, operation: int, option: int) -> None:
    """Time an operation at the end of its machine, served after all that are on the working plan."""
    machine = plant.options[option].machine
    link(plant, working, operation, option, working.cursors[machine])
    time_operation(plant, working, operation)
    working.cursors[machine] = operation
