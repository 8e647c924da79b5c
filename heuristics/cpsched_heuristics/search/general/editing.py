"""Takes operations off the working plan and puts them back, with a journal from which a move is undone."""

from cpsched_heuristics.core.plant.heap import heap_push
from cpsched_heuristics.core.plant.open_time import last_start_by, latest_start
from cpsched_heuristics.core.plant.placement import WorkingPlan, arrival_of, earliest_times, link, unlink
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.randomness import random_fraction
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.energy import arc_cost_into, time_cost
from cpsched_heuristics.search.general.state import FROZEN, KEY_SHIFT, State

LATER, EITHER_WAY = 1, 2  # how a queued operation may move


@inlined
def remember(search: State, number: int) -> None:
    slot, status = search.working.slots[number], search.status[0]
    if not slot.journaled:
        search.journal[status.journaled], search.journaled[status.journaled] = slot, number
        status.journaled += 1
        slot.journaled = True


@inlined
def _remember_with_neighbours(search: State, operation: int, before: int, after: int) -> None:
    for turn in range(3):
        remember(search, operation if turn == 0 else before if turn == 1 else after)


@inlined
def roll_back(search: State) -> None:
    status = search.status[0]
    for index in range(status.journaled):
        search.working.slots[search.journaled[index]] = search.journal[index]
    status.journaled = status.hopes = search.heap[0].key = 0


@inlined
def enqueue(plant: Plant, search: State, number: int, direction: int) -> None:
    """Have an operation timed again. A machine's head is priced at once."""
    slot = search.working.slots[number]
    if slot.queued >= direction or slot.removed or (slot.job == NONE and not search.prices[0].excess):
        return
    remember(search, number)
    if slot.job == NONE:
        set_time_cost(search, number, time_cost(plant, search, number))
        return
    if not slot.queued:
        heap_push(search.heap, slot.key, number)
    slot.queued = direction
    search.status[0].hopes += direction == EITHER_WAY


@subroutine
def enqueue_successors(plant: Plant, search: State, operation: int, direction: int) -> None:
    first = plant.operations[operation].first_follower
    for index in range(first - 1, plant.operations[operation].end_follower):
        later = search.working.slots[operation].after if index < first else plant.followers[index].operation
        enqueue(plant, search, later, direction)


@inlined
def set_time_cost(search: State, number: int, cost: float) -> None:
    slot, status = search.working.slots[number], search.status[0]
    status.delta += cost - slot.time_cost
    status.unseen += cost - slot.time_cost if slot.job == NONE else -slot.time_cost
    slot.time_cost = cost


@inlined
def price_arc(plant: Plant, search: State, number: int) -> None:
    slot = search.working.slots[number]
    before = search.working.slots[slot.before]
    cost = arc_cost_into(plant, search, before.row, before.job, number)
    search.status[0].delta += cost - slot.arc_cost
    slot.arc_cost = cost


@subroutine
def remove(plant: Plant, search: State, operation: int) -> None:
    """Its slot keeps its last place and times."""
    working, status = search.working, search.status[0]
    slot = working.slots[operation]
    _remember_with_neighbours(search, operation, slot.before, slot.after)
    unlink(working, operation)
    if working.cursors[slot.machine] == operation:
        working.cursors[slot.machine] = slot.before
    status.hopes -= slot.queued == EITHER_WAY
    status.delta -= slot.arc_cost
    slot.removed, slot.queued, slot.floor, slot.arc_cost = True, 0, 0, 0.0
    set_time_cost(search, operation, 0.0)
    price_arc(plant, search, slot.after)
    enqueue_successors(plant, search, operation, EITHER_WAY)


@inlined
def punctual_floor(plant: Plant, search: State, operation: int, mode: Row, following: Row) -> int:
    """Where earliness costs, a job waits for its due date for as long as that holds up nothing on its machine."""
    job = plant.operations[operation].job
    if not plant.extended or not search.job_prices[job].early_rate or operation != plant.jobs[job].last:
        return 0
    return _last_start(plant, mode, plant.jobs[job].due, following)


@subroutine
def _last_start(plant: Plant, mode: Row, end: int, following: Row) -> int:
    if following.job != NONE:
        setup = max(setup_between(plant, mode.row, following.column), 0)
        end = min(end, latest_start(plant, plant.options[following.option].setup_calendar, following.start, setup))
    return max(0, last_start_by(plant, mode, max(end, 0)))


@subroutine
def insert(plant: Plant, search: State, operation: int, option: int, before: int) -> bool:
    """False if that is beyond the window, closes a cycle, or moves too many keys."""
    working, facts = search.working, plant.operations[operation]
    slot = working.slots[operation]
    _remember_with_neighbours(search, operation, before, working.slots[before].after)
    link(plant, working, operation, option, before)
    slot.removed, slot.next_key = False, -NEVER  # so its timing counts as a change
    low = max(working.slots[before].key, -1)
    for index in range(facts.first_link, facts.end_link):
        if not working.slots[plant.links[index].operation].removed:
            low = max(low, working.slots[plant.links[index].operation].key)
    mode, previous = plant.options[option], working.slots[before]
    setup, arrival = (
        max(setup_between(plant, previous.row, mode.column), 0),
        arrival_of(plant, working, operation, mode),
    )
    slot.floor = punctual_floor(plant, search, operation, mode, working.slots[slot.after])
    floor = max(facts.not_before, slot.floor)
    _, _, slot.start, slot.end = earliest_times(plant, mode, setup, previous.end, floor, arrival)
    start = slot.start  # until it is timed in its turn
    if len(plant.resources):  # its turn at a resource is part of the move
        start += int(plant.typical * (3 * random_fraction(search.stream) - 1.5))
    high = NEVER if working.slots[slot.after].job == NONE else working.slots[slot.after].key
    slot.key = max(low + 1, min(start << KEY_SHIFT, (low + high) >> 1))
    if low >= FROZEN or not _raise_later_keys(plant, search, operation):
        return False
    for turn in range(2):
        number = slot.after if turn else operation
        price_arc(plant, search, number)
        enqueue(plant, search, number, EITHER_WAY)
    return True


@inlined
def _raise_later_keys(plant: Plant, search: State, operation: int) -> bool:
    slots, stack = search.working.slots, search.stack
    stack[0], count, budget = operation, 1, len(stack)
    while count:
        count -= 1
        earlier = stack[count]
        first = plant.operations[earlier].first_follower
        for index in range(first - 1, plant.operations[earlier].end_follower):
            later = slots[earlier].after if index < first else plant.followers[index].operation
            if slots[later].key <= slots[earlier].key and slots[later].job != NONE and not slots[later].removed:
                budget -= 1
                if later == operation or not budget:
                    return False
                remember(search, later)
                slots[later].key = slots[earlier].key + 1
                stack[count], count = later, count + 1
    return True


@inlined
def seek(working: WorkingPlan, machine: int, key: int) -> int:
    """Move the machine's cursor to its last slot with a lower key, which may be its head."""
    slots, number = working.slots, working.cursors[machine]
    if slots[number].machine != machine or slots[number].removed:  # after a move was undone
        number = len(slots) - len(working.cursors) + machine
    while slots[number].key >= key and slots[number].job != NONE:
        number = slots[number].before
    while slots[slots[number].after].key < key and slots[slots[number].after].job != NONE:
        number = slots[number].after
    working.cursors[machine] = number
    return int(number)
