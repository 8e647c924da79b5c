"""List schedules of a plant: operations in order of priority, each at the end of a machine."""

import numpy as np

from cpsched_heuristics.compiled import inlined, kernel, subroutine
from cpsched_heuristics.costs import minds_due_date
from cpsched_heuristics.plant.heap import heap_pop, heap_push, heap_size, new_heap
from cpsched_heuristics.plant.open_time import latest_start, start_to_end_at
from cpsched_heuristics.plant.tables import FORBIDDEN, NONE, Plan, Plant
from cpsched_heuristics.plant.timing import (
    FORBIDDEN_WEIGHT,
    Board,
    append,
    arrival_of,
    earliest_times,
    new_board,
    time_violation,
    unlink,
)
from cpsched_heuristics.records import Ints, Row, Table
from cpsched_heuristics.references import by_reference
from cpsched_heuristics.shop import NEVER

_VIOLATION_PRICE = 8  # ticks of delay for each tick by which a rule is broken
_RETRIES_PER_STEP = 6


def dispatch_plant(plant: Plant) -> Plan:
    """Job by job, the most urgent first."""
    operations, options = plant.operations, plant.options
    release = np.minimum.reduceat(options.release, operations.first_option)[plant.jobs.first]
    urgency = np.minimum.reduceat(needed_by(plant), plant.jobs.first)
    rank = np.argsort(np.lexsort((release, urgency)))
    return list_schedule(plant, rank[operations.job])


def list_schedule(
    plant: Plant, priority: Ints, option: Ints | None = None, floors: tuple[Ints, Ints] | None = None
) -> Plan:
    """Of the operations that wait for nothing, the one with the least `priority` goes next.

    Where `option` is NONE it takes the machine on which it ends first. `floors` are for setups and for starts.
    """
    count, board = len(plant.operations), new_board(plant)
    if plant.permutation:
        priority = priority[plant.jobs.first].astype(float)
        begun = plant.operations.job[plant.kept[np.isin(plant.kept, plant.jobs.first)]]
        priority[begun] = priority.min() - np.arange(len(begun), 0, -1)
        priority = priority[plant.operations.job]
    rank = np.argsort(np.argsort(priority, kind="stable"))
    rank[plant.kept] = np.arange(-len(plant.kept), 0)
    if floors:
        board.slots.setup_floor[:count], board.slots.floor[:count] = floors
    wanted = np.full(count, NONE) if option is None else np.array(option, np.int64)
    order, waiting = np.zeros(count, np.int64), np.array(plant.operations.end_link - plant.operations.first_link, int)
    _fill(plant, board, new_heap(count), rank, wanted, waiting, order)
    return plan_on_board(board, order)


def plan_on_board(board: Board, order: Ints) -> Plan:
    slots = board.slots[: len(order)]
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
        way = plant.options[facts.first_option]
        if 0 < start <= plant.horizon:
            start = latest_start(plant, way.calendar, start, times[operation] + plant.typical // 2) - way.min_wait
        for index in range(facts.first_link, facts.end_link):
            earlier = plant.links[index].operation
            if start <= plant.horizon:
                limit[earlier] = min(limit[earlier], start - plant.links[index].lag)
            waiting[earlier] -= 1
            if not waiting[earlier]:
                ready[count], count = earlier, count + 1


@kernel
def _fill(plant: Plant, board: Board, heap: Table, rank: Ints, wanted: Ints, waiting: Ints, order: Ints) -> None:
    plant, board = by_reference(plant), by_reference(board)
    for operation in range(len(order)):
        if not waiting[operation]:
            heap_push(heap, rank[operation], operation)
    count = 0
    while heap_size(heap):
        operation = order[count] = heap_pop(heap)
        facts = plant.operations[operation]
        append_in_time(plant, board, order, count, wanted)
        count += 1
        for index in range(facts.first_follower, facts.end_follower):
            follower = plant.followers[index].operation
            waiting[follower] -= 1
            if not waiting[follower]:
                heap_push(heap, rank[follower], follower)


@subroutine
def append_in_time(plant: Plant, board: Board, order: Ints, count: int, wanted: Ints) -> None:
    """Append `order[count]`, on its `wanted` option unless that is NONE, and hold back the steps just before it."""
    operation = step = order[count]
    retries = _RETRIES_PER_STEP * (operation - plant.jobs[plant.operations[operation].job].first)
    while step <= operation:
        append(plant, board, step, _soonest_option(plant, board, step) if wanted[step] == NONE else wanted[step])
        place = count + step - operation
        if retries and place > len(plant.kept) and order[place - 1] == step - 1 and _hold_back(plant, board, step):
            step, retries = step - 1, retries - 1
        else:
            step += 1


@inlined
def _hold_back(plant: Plant, board: Board, operation: int) -> bool:
    """If it waited too long for the step before, take both off the board, and raise that step's floor."""
    slot, earlier = board.slots[operation], board.slots[operation - 1]
    end, way = slot.start - plant.options[slot.option].max_wait, plant.options[earlier.option]
    if end <= earlier.end:
        return False
    earlier.floor = start_to_end_at(plant, way.calendar, end, way.time, way.pauses != 0)
    for step in (operation, operation - 1):
        board.cursors[board.slots[step].machine] = board.slots[step].before
        unlink(board, step)
    return True


@inlined
def _soonest_option(plant: Plant, board: Board, operation: int) -> int:
    facts = plant.operations[operation]
    best, least = int(facts.first_option), NEVER
    for option in range(facts.first_option, facts.end_option):
        cost = _appending_cost(plant, board, operation, plant.options[option], least)
        if cost < least:
            best, least = option, cost
    return best


@inlined
def _appending_cost(plant: Plant, board: Board, operation: int, way: Row, to_beat: int) -> int:
    """Its end there. A setup counts twice, as it also holds up all that come later."""
    before = board.slots[board.cursors[way.machine]]
    stated = plant.setup_times[before.row + way.column]
    setup, floor = max(stated, 0), max(plant.operations[operation].not_before, board.slots[operation].floor)
    if before.end + 2 * setup + way.time >= to_beat:
        return NEVER
    _, _, start, end = earliest_times(plant, way, setup, before.end, floor, arrival_of(plant, board, operation, way))
    broken = time_violation(plant, board, operation, way, start, end)
    broken += FORBIDDEN_WEIGHT * plant.typical * (stated == FORBIDDEN)
    return int(end + setup + _VIOLATION_PRICE * broken)
