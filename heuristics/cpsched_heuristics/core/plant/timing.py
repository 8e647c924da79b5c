"""The one place where a plant's rules become times, violations and costs."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import cost_at
from cpsched_heuristics.core.plant.open_time import latest_start, open_span
from cpsched_heuristics.core.plant.tables import BOTH, FORBIDDEN, NONE, PROCESSING, SETUP, Plan, Plant
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference

FORBIDDEN_WEIGHT = 2  # a forbidden changeover counts as this many typical operations
_MOST_HOLDS = 4096  # that overlap one activity; it waits out any more

SLOT = record(
    wide="setup setup_start setup_end start end floor setup_floor violation key next_key latest",
    real="arc_cost time_cost rate price",
    narrow="option machine before after row column job changed waited removed journaled queued repairs unsaved",
)
"""An operation's place and times. `before` and `after` link each machine's operations into a ring, through a last
row for each machine, its head. It has `waited` if a resource held it up.
The fields from `key` to `price`, and from `removed` on, are the search's own."""

HOLD = record(wide="begin end units")


class WorkingPlan(NamedTuple):
    """A schedule being worked on."""

    slots: Table  # operations, and then the machines' heads
    cursors: Ints  # [machine]: its last operation that is served before the one being timed
    holds: Table  # scratch


class Timing(NamedTuple):
    score: tuple[int, ...]  # the violation, and then each goal's cost; less is better
    plan: Plan  # with its true times
    end: Ints  # [operation]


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
            arrival = max(arrival, earlier.end + plant.links[index].lag + mode.min_wait)
    return int(arrival)


@inlined
def earliest_times(
    plant: Plant, mode: Row, setup: int, setup_floor: int, floor: int, arrival: int
) -> tuple[int, int, int, int]:
    """The start and end of the setup and of processing, resources aside. `setup_floor` includes the machine's time."""
    begin = ready = max(setup_floor, arrival) if plant.setup_after_arrival else setup_floor
    if setup:
        begin, ready = open_span(plant, mode.setup_calendar, begin, setup, True)
    start, end = open_span(plant, mode.calendar, max(ready, arrival, floor), mode.time, mode.pauses != 0)
    return (begin, ready, start, end) if setup else (start, start, start, end)


@inlined
def time_operation(plant: Plant, working: WorkingPlan, operation: int) -> None:
    """Start a linked operation as early as the slots before it allow, and note what it breaks."""
    slot, facts = working.slots[operation], plant.operations[operation]
    mode, before = plant.options[slot.option], working.slots[slot.before]
    stated = plant.setup_times[before.row + slot.column]
    setup, arrival = max(stated, 0), arrival_of(plant, working, operation, mode)
    setup_floor, floor = max(before.end, facts.setup_not_before, slot.setup_floor), max(facts.not_before, slot.floor)
    begin, ready, start, end = earliest_times(plant, mode, setup, setup_floor, floor, arrival)
    if takes_resources(plant, mode, setup):
        unhindered = begin + start
        begin, ready, start, end = _wait_for_resources(plant, working, slot, setup, setup_floor, floor, arrival)
        slot.waited = begin + start > unhindered
    slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end = setup, begin, ready, start, end
    slot.changed = is_change(facts, mode.machine, before.job)
    violation = FORBIDDEN_WEIGHT * plant.typical * (stated == FORBIDDEN)
    violation += time_violation(plant, working, operation, mode, start, end)
    if setup:
        violation += overrun(plant, ready - plant.calendars[mode.setup_calendar].closes_at)
    slot.violation = violation


@inlined
def takes_resources(plant: Plant, mode: Row, setup: int) -> bool:
    for index in range(mode.first_demand, mode.end_demand):
        if setup or plant.resources[plant.demands[index].resource].during != SETUP:
            return True
    return False


@inlined
def is_change(facts: Row, machine: int, job_before: int) -> bool:
    return bool(facts.former_machine != NONE and (facts.former_machine != machine or facts.former_before != job_before))


@inlined
def time_violation(plant: Plant, working: WorkingPlan, operation: int, mode: Row, start: int, end: int) -> int:
    facts = plant.operations[operation]
    violation = overrun(plant, start - facts.fixed_start)
    violation += overrun(plant, max(end, start + 1) - plant.calendars[mode.calendar].closes_at)
    if mode.max_wait < NEVER and not working.slots[operation - 1].removed:
        violation += overrun(plant, start - working.slots[operation - 1].end - mode.max_wait)
    if operation == plant.jobs[facts.job].last:
        violation += overrun(plant, end - plant.jobs[facts.job].deadline)
    return violation


@inlined
def overrun(plant: Plant, ticks: int) -> int:
    return ticks + plant.typical if ticks > 0 else 0


@subroutine
def _wait_for_resources(
    plant: Plant, working: WorkingPlan, slot: Row, setup: int, setup_floor: int, floor: int, arrival: int
) -> tuple[int, int, int, int]:
    mode, throughout, crewed = plant.options[slot.option], False, False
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
        slot = working.slots[working.cursors[plant.users[user]]]
        while slot.job != NONE and slot.end > low:
            units = units_held(plant, slot, demand.resource) if slot.setup_start < high else 0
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


@inlined
def job_cost(plant: Plant, goal: int, job: int, completion: int) -> int:
    """The terms of a goal that are sums over jobs."""
    return cost_at(plant.job_costs[goal, job], plant.jobs[job].due, completion)


@kernel
def fill_working_plan(plant: Plant, working: WorkingPlan, plan: Plan, score: Ints) -> None:
    """Time a plan on an empty working plan, and write its violation and its goals' costs to `score`."""
    plant, working = by_reference(plant), by_reference(working)
    setups = changes = makespan = max_tardiness = 0
    for operation in plan.order:
        slot = working.slots[operation]
        slot.setup_floor, slot.floor = plan.setup_start[operation], plan.start[operation]
        append(plant, working, operation, plan.option[operation])
        score[0], setups, changes = score[0] + slot.violation, setups + slot.setup, changes + slot.changed
    for job in range(len(plant.jobs)):
        completion = working.slots[plant.jobs[job].last].end
        makespan, max_tardiness = max(makespan, completion), max(max_tardiness, completion - plant.jobs[job].due)
        for goal in range(len(plant.goals)):
            score[1 + goal] += job_cost(plant, goal, job, completion)
    for goal in range(len(plant.goals)):
        weights = plant.goals[goal]
        score[1 + goal] += weights.makespan * makespan + weights.max_tardiness * max_tardiness
        score[1 + goal] += weights.setup * setups + weights.change * changes


def time_plan(plant: Plant, plan: Plan) -> Timing:
    """Start everything as early as the order and the floors allow. A plan within the hard rules keeps its starts."""
    working, score = new_working_plan(plant), np.zeros(1 + len(plant.goals), np.int64)
    plan = Plan(*(np.array(column, np.int64) for column in plan))
    fill_working_plan(plant, working, plan, score)
    slots = working.slots[: len(plant.operations)]
    timed = plan._replace(setup_start=np.array(slots.setup_start), start=np.array(slots.start))
    return Timing(tuple(score.tolist()), timed, np.array(slots.end))


def is_plan(plant: Plant, plan: Plan) -> bool:
    """Whether every operation appears once, with an option of its own, in an order that the rules allow."""
    operations, count = plant.operations, len(plant.operations)
    if any(len(column) != count for column in plan) or not np.array_equal(np.sort(plan.order), np.arange(count)):
        return False
    if not np.all((operations.first_option <= plan.option) & (plan.option < operations.end_option)):
        return False
    place = np.argsort(plan.order)
    waiting = np.repeat(np.arange(count), operations.end_link - operations.first_link)
    if np.any(place[plant.links.operation] > place[waiting]) or np.any(plan.order[: len(plant.kept)] != plant.kept):
        return False
    if not plant.permutation:
        return True
    orders = np.argsort(place.reshape(len(plant.jobs), -1), axis=0)
    return bool(np.all(orders == orders[:, :1]))
