"""The parts that moves are made of: marking operations, and putting those somewhere else in the wish."""

from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import NONE, Plant, option_on
from cpsched_heuristics.core.randomness import random_below, random_fraction
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.lists.state import State


@inlined
def mark(search: State, operation: int) -> None:
    if not search.notes[operation].marked:
        status = search.status[0]
        search.marked[status.marked], search.notes[operation].marked = operation, True
        status.marked += 1


@inlined
def joins_at(search: State, place: int) -> bool:
    """Whether the operation at this place of the current plan is in a load with the one before."""
    return place < len(search.current.joins) and search.current.joins[search.current.order[place]] != 0


@subroutine
def load_around(search: State, place: int) -> tuple[int, int]:
    """The places at which it begins, and after it ends."""
    first, end = place, place + 1
    while joins_at(search, first):
        first -= 1
    while joins_at(search, end):
        end += 1
    return first, end


@subroutine
def leave_load(search: State, operation: int) -> None:
    joins, place = search.trial.joins, search.notes[operation].place
    if len(joins):
        while not joins[operation] and joins_at(search, place + 1):  # the next that stays now leads the load
            place += 1
            if not search.notes[search.current.order[place]].marked:
                joins[search.current.order[place]] = False
                break
        joins[operation] = False


@subroutine
def any_option(plant: Plant, search: State, operation: int, machine: int) -> int:
    """Rather a quick one. It is on `machine` unless that is NONE; NONE if there is none."""
    facts = plant.operations[operation]
    first, end = (
        int(facts.first_option),
        facts.end_option - is_left_out(plant, plant.options[facts.end_option - 1].machine),
    )
    if machine != NONE:
        first = end = option_on(plant, operation, machine)
        while first != NONE and end < facts.end_option and plant.options[end].machine == machine:
            end += 1
    if first == end:
        return NONE
    one, other = first + random_below(search.stream, end - first), first + random_below(search.stream, end - first)
    return other if plant.options[other].time < plant.options[one].time and random_below(search.stream, 3) else one


@inlined
def some_distance(search: State, most: int) -> int:
    """From 1 to `most`, rather a short one."""
    return int((most + 1) ** random_fraction(search.stream) ** 1.3)


@subroutine
def neighbour(search: State, place: int, machine: int, count: int, step: int) -> int:
    """The place of the `count`-th operation or load on a machine in this direction, or of the last; else NONE."""
    found, order = NONE, search.current.order
    while count and search.status[0].first <= place + step < len(order):
        place += step
        if (machine == NONE or search.notes[order[place]].machine == machine) and not joins_at(search, place):
            found, count = place, count - 1
    return found


@subroutine
def place_at(search: State, moment: int) -> int:
    """About where in the order work starts at this moment."""
    low, high = int(search.status[0].first), len(search.wish)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if search.notes[search.current.order[middle]].start < moment else (low, middle)
    return low


@subroutine
def mark_predecessors(plant: Plant, search: State, target: int) -> None:
    """All from the place `target` on that the marked operations wait for."""
    index = 0
    while index < search.status[0].marked:
        facts = plant.operations[search.marked[index]]
        for link in range(facts.first_link, facts.end_link):
            earlier = plant.links[link].operation
            if search.notes[earlier].place >= target and not search.notes[earlier].marked:
                leave_load(search, earlier)
                mark(search, earlier)
        index += 1


@subroutine
def move_marked(search: State, target: int) -> None:
    """To just before the place `target`, in the order that they have. It takes the marks off."""
    order, notes, wish, status = search.current.order, search.notes, search.wish, search.status[0]
    low, high = target, target
    for index in range(status.marked):
        low, high = min(low, notes[search.marked[index]].place), max(high, notes[search.marked[index]].place + 1)
    count = low
    for part in range(3):
        for place in range(target if part == 2 else low, target if part == 0 else high):
            if (notes[order[place]].marked != 0) == (part == 1):
                wish[count], count = order[place], count + 1
    unmark(search)


@inlined
def unmark(search: State) -> None:
    for index in range(search.status[0].marked):
        search.notes[search.marked[index]].marked = False
    search.status[0].marked = 0
