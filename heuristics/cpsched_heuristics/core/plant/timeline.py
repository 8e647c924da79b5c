"""Times a whole order of operations under every rule.

A rule that reaches backwards is a *push*: it raises the floor of an earlier operation, and timing goes back to that
one.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.features import ALONG_THE_ORDER, Feature
from cpsched_heuristics.core.plant.loads import add_to_load, with_spare_rows
from cpsched_heuristics.core.plant.open_time import start_to_end_at
from cpsched_heuristics.core.plant.placement import (
    WorkingPlan,
    append,
    arrival_of,
    floor_of,
    is_left_out,
    judge,
    link,
    new_working_plan,
    overrun,
    set_times,
    unlink,
)
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.stock import Stock, book, new_stock, restock, supplied_at, want
from cpsched_heuristics.core.plant.tables import COMPLETION, FORBIDDEN, NONE, OPTION, UNTIL_END, Plan, Plant
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine

_ALONG_THE_ORDER = int(ALONG_THE_ORDER)
_PUSHING = int(Feature.BLOCKING | Feature.LOTS)
_WAITS = int(Feature.WAITS)
_MOST_PUSHES, _MORE_WITH_CALENDARS = 4, 24  # of one operation; more go round in a circle
_MOST_REPAIRS = 4  # of one wait; holding a step back can push the next one away for ever
_STEPS_AN_OPERATION, _SPARE_STEPS = 20, 2000  # of timing again, for all longest waits together
_DEADLOCK = -1

TURN = record(narrow="place pushes repairs")
"""`place` is where its load begins in the order, or NONE while it is not timed."""

TOOL_USE = record(narrow="operation resource user_before")


class Timeline(NamedTuple):
    working: WorkingPlan
    turns: Table  # [operation]
    load: Table  # one option, which stands for all those of a load
    stock: Stock
    tool_users: Ints  # [resource]: the last operation that used it; and then the length of `tool_uses`
    tool_uses: Table


def own_plant(plant: Plant) -> Plant:
    """With copies of the tables that timing writes to."""
    if not plant.features & (Feature.LOADS | Feature.OVERTIME):
        return plant
    return plant._replace(**with_spare_rows(plant)._asdict())


def new_timeline(plant: Plant) -> Timeline:
    count, tools = len(plant.operations), plant.resources.mount[plant.demands.resource] > 0
    before = np.append(0, np.cumsum(tools))
    most_tools = int((before[plant.options.end_demand] - before[plant.options.first_demand]).max()) if before[-1] else 0
    return Timeline(
        working=new_working_plan(plant),
        turns=table(count, TURN),
        load=table(1, OPTION),
        stock=new_stock(plant),
        tool_users=np.zeros(len(plant.resources) + 1, np.int64),
        tool_uses=table(count * most_tools, TOOL_USE),
    )


@subroutine
def time_in_order(plant: Plant, timeline: Timeline, plan: Plan, holds_back: bool) -> bool:
    """False if blocked machines wait for each other in a circle. With `holds_back`, it tries to keep longest waits."""
    _clear(plant, timeline, plan)
    if not plant.extended:
        for operation in plan.order:
            append(plant, timeline.working, operation, plan.option[operation])
        return True
    order, place, count = plan.order, 0, len(plan.order)
    steps_left = _STEPS_AN_OPERATION * count + _SPARE_STEPS if holds_back and plant.features & _WAITS else 0
    while place < count:
        end = place + 1
        while end < len(plan.joins) and plan.joins[order[end]]:
            end += 1
        if plant.features & _ALONG_THE_ORDER:
            _place_together(plant, timeline, plan, place, end)
        else:
            append(plant, timeline.working, order[place], plan.option[order[place]])
            timeline.turns[order[place]].place = place
        back = end
        for index in range(place, end if plant.features & _PUSHING or steps_left > 0 else 0):
            back = min(back, _push(plant, timeline, order[index], steps_left > 0))
        if back == _DEADLOCK:
            return False
        for index in range(end - 1, back - 1, -1):
            _take_back(plant, timeline, order[index])
        place, steps_left = back, steps_left - (end - back)
    return True


@inlined
def _clear(plant: Plant, timeline: Timeline, plan: Plan) -> None:
    slots, count = timeline.working.slots, len(plan.order)
    for operation in range(count):
        slot, turn = slots[operation], timeline.turns[operation]
        slot.setup_floor, slot.floor = plan.setup_start[operation], plan.start[operation]
        turn.place, turn.pushes, turn.repairs = NONE, 0, 0
    for head in range(count, len(slots)):
        slots[head].before = slots[head].after = timeline.working.cursors[head - count] = head
    for resource in range(len(plant.resources)):
        timeline.tool_users[resource] = NONE
    timeline.tool_users[-1] = 0
    if plant.extended:
        restock(plant, timeline.stock)


@subroutine
def _place_together(plant: Plant, timeline: Timeline, plan: Plan, place: int, end: int) -> None:
    """One operation, or those of a load."""
    working, first = timeline.working, plan.order[place]
    slots, mode = working.slots, plant.options[plan.option[first]]
    machine, last = mode.machine, working.cursors[mode.machine]
    before, counts = slots[last], not is_left_out(plant, machine)
    if end > place + 1:
        timeline.load[0], mode = mode, timeline.load[0]
    for index in range(place, end):
        operation = plan.order[index]
        link(plant, working, operation, plan.option[operation], last)
        slots[operation].joins, timeline.turns[operation].place, last = index > place, place, operation
        if index > place:
            add_to_load(plant, mode, plant.options[plan.option[operation]])
    arrival, floor, not_before = 0, 0, NEVER
    for index in range(place, end):
        operation = plan.order[index]
        arrival = max(arrival, arrival_of(plant, working, operation, plant.options[plan.option[operation]]))
        floor = max(floor, slots[operation].floor, floor_of(plant, working, operation, mode))
        not_before = min(not_before, plant.operations[operation].setup_not_before)
        if counts:
            want(plant, timeline.stock, operation, mode.time > 0)
    for index in range(place, end if counts else 0):
        floor = max(floor, supplied_at(plant, timeline.stock, plan.order[index]))
    leader, stated = slots[first], setup_between(plant, before.row, mode.column)
    mount, tools_free = _take_tools(plant, timeline, first, mode)
    free = max(_left_at(plant, timeline, leader.before, place), tools_free, not_before, leader.setup_floor)
    set_times(plant, working, leader, mode, max(stated, mount), free, floor, arrival)
    for index in range(place, end):
        operation = plan.order[index]
        slot = slots[operation]
        slot.setup, slot.setup_start, slot.setup_end = leader.setup, leader.setup_start, leader.setup_end
        slot.start, slot.end = leader.start, leader.end
        judge(plant, working, operation, plant.options[slot.option], stated == FORBIDDEN and index == place)
        if counts:
            book(plant, timeline.stock, operation, slot, 1)
    working.cursors[machine] = last


@inlined
def _take_tools(plant: Plant, timeline: Timeline, operation: int, mode: Row) -> tuple[int, int]:
    """The longest mount that is due, and when the tools are free. They serve in the order of the list."""
    users, mount, free = timeline.tool_users, 0, 0
    for index in range(mode.first_demand, mode.end_demand if mode.time else 0):
        resource = plant.demands[index].resource
        if not plant.resources[resource].mount:
            continue
        place = int(plant.resources[resource].mounted_on) - 1
        if users[resource] != NONE:
            user = timeline.working.slots[users[resource]]
            place, free = user.machine, max(free, user.end)
        if NONE != place != mode.machine and not plant.machines[mode.machine].kind:
            mount = max(mount, plant.resources[resource].mount)
        use = timeline.tool_uses[users[-1]]
        use.operation, use.resource, use.user_before = operation, resource, users[resource]
        users[resource], users[-1] = operation, users[-1] + 1
    return mount, free


@inlined
def _holds_until(plant: Plant, slot: Row, next_step: Row) -> int:
    return int(next_step.end if plant.machines[slot.machine].blocks == UNTIL_END else next_step.start)


@inlined
def _left_at(plant: Plant, timeline: Timeline, number: int, place: int) -> int:
    """When the work that ends with this slot has left its machine, as far as is known before `place`."""
    slots = timeline.working.slots
    moment = slots[number].end
    while plant.machines[slots[number].machine].blocks and slots[number].job != NONE:
        if number < plant.jobs[slots[number].job].last and NONE < timeline.turns[number + 1].place < place:
            moment = max(moment, _holds_until(plant, slots[number], slots[number + 1]))
        if not slots[number].joins:
            break
        number = slots[number].before
    return int(moment)


@subroutine
def _push(plant: Plant, timeline: Timeline, operation: int, holds_back: bool) -> int:
    """The place from which to time again; NEVER if none, or _DEADLOCK."""
    slots, turns = timeline.working.slots, timeline.turns
    slot, mode = slots[operation], plant.options[slots[operation].option]
    if plant.machines[slot.machine].kind == COMPLETION:
        return _push_last_lot(plant, timeline, operation)
    if operation == plant.jobs[slot.job].first:
        return NEVER
    earlier, facts = slots[operation - 1], plant.operations[operation - 1]
    if plant.machines[earlier.machine].blocks:
        behind = earlier.after
        while slots[behind].joins:
            behind = slots[behind].after
        waits = slots[behind].job != NONE and turns[behind].place != turns[operation].place
        leave = _holds_until(plant, earlier, slot)
        if waits and slots[behind].setup_start < leave:
            if plant.operations[behind].kept:  # what has happened stays as it is
                return NEVER
            slots[behind].setup_floor, turns[behind].pushes = leave, turns[behind].pushes + 1
            most = _MOST_PUSHES + _MORE_WITH_CALENDARS * (len(plant.stretches) > 1 or len(plant.resources) > 0)
            return _DEADLOCK if turns[behind].pushes > most else int(turns[behind].place)
    may_wait = holds_back and not facts.kept and facts.fixed_start == NEVER and turns[operation].repairs < _MOST_REPAIRS
    if may_wait and slot.start - mode.max_wait > earlier.end:
        turns[operation].repairs += 1
        return _end_no_sooner(plant, timeline, operation - 1, slot.start - mode.max_wait)
    return NEVER


@inlined
def _push_last_lot(plant: Plant, timeline: Timeline, operation: int) -> int:
    """A completion cannot wait by itself."""
    slots, facts, last, end = timeline.working.slots, plant.operations[operation], NONE, 0
    for index in range(facts.first_link, facts.end_link):
        lot = plant.links[index].operation
        end = max(end, slots[lot].end)
        if not plant.operations[lot].kept and (last == NONE or slots[lot].end >= slots[last].end):
            last = lot
    slot = slots[operation]
    if slot.end > end and last != NONE:
        return _end_no_sooner(plant, timeline, last, slot.end)
    if slot.end > end:
        slot.setup_start = slot.setup_end = slot.start = slot.end = end
        slot.violation = overrun(plant, end - plant.jobs[slot.job].deadline)
    return NEVER


@subroutine
def _end_no_sooner(plant: Plant, timeline: Timeline, operation: int, end: int) -> int:
    slots, place = timeline.working.slots, timeline.turns[operation].place
    slot, mode = slots[operation], plant.options[slots[operation].option]
    if slot.joins or slots[slot.after].joins:
        slot.floor = slot.start + end - slot.end
    else:
        slot.floor = start_to_end_at(plant, mode.calendar, end, mode.time, mode.pauses != 0)
    return int(place)


@inlined
def _take_back(plant: Plant, timeline: Timeline, operation: int) -> None:
    working, users, slot = timeline.working, timeline.tool_users, timeline.working.slots[operation]
    working.cursors[slot.machine], timeline.turns[operation].place = slot.before, NONE
    unlink(working, operation)
    if not is_left_out(plant, slot.machine):
        book(plant, timeline.stock, operation, slot, -1)
    while users[-1] and timeline.tool_uses[users[-1] - 1].operation == operation:
        users[-1] -= 1
        users[timeline.tool_uses[users[-1]].resource] = timeline.tool_uses[users[-1]].user_before
