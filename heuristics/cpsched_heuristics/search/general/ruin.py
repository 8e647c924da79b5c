"""Chooses a few strings of operations that could trade places, to be put back one by one where they are cheapest."""

from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.randomness import random_below, random_fraction
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.editing import seek
from cpsched_heuristics.search.general.state import FROZEN, KEY_SHIFT, State

_MOST_STRINGS = 4
_LONGEST_STRING = 5
_MOST_STEPS = 24


@inlined
def is_movable(plant: Plant, search: State, number: int) -> bool:
    job, in_window = search.working.slots[number].job, search.working.slots[number].key < FROZEN
    return bool(
        job != NONE and in_window and not plant.operations[plant.jobs[job].first if plant.permutation else number].kept
    )


@inlined
def last_in_window(plant: Plant, search: State, operation: int) -> int:
    """Of its job's steps."""
    last = plant.jobs[search.working.slots[operation].job].last
    while search.working.slots[last].key >= FROZEN:
        last -= 1
    return int(last)


@inlined
def likely_option(plant: Plant, search: State, operation: int) -> int:
    """A random one; where load has a price, rather a quick one."""
    facts = plant.operations[operation]
    option = facts.first_option + random_below(search.stream, facts.end_option - facts.first_option)
    for _ in range(random_below(search.stream, 4) if search.prices[0].excess else 0):
        other = facts.first_option + random_below(search.stream, facts.end_option - facts.first_option)
        option = other if plant.options[other].time < plant.options[option].time else option
    return int(option)


@subroutine
def choose_ruin(plant: Plant, search: State, focus: int, span: int) -> None:
    slots, stream, status = search.working.slots, search.stream, search.status[0]
    reach = 2 if plant.permutation else random_below(stream, 3)  # one step, the rest of its job, or the whole job
    seed, steps, longest = focus, 0, 1 + random_below(stream, _LONGEST_STRING)
    for _ in range(1 + random_below(stream, _MOST_STRINGS)):
        length = 1 + random_below(stream, longest)
        for _ in range(random_below(stream, length)):
            seed = slots[seed].before if is_movable(plant, search, slots[seed].before) else seed
        while length and steps < _MOST_STEPS and is_movable(plant, search, seed):
            steps += _add_unit(plant, search, seed, reach)
            seed, length = slots[seed].after, length - 1
        if status.units:
            unit = search.units[random_below(stream, status.units)]
            seed = related_seed(plant, search, unit.first, unit.centre, span)
    _order_units(search)


@inlined
def _add_unit(plant: Plant, search: State, operation: int, reach: int) -> int:
    job, status = plant.jobs[search.working.slots[operation].job], search.status[0]
    first, last = operation, last_in_window(plant, search, operation) if reach else operation
    while reach == 2 and first > job.first and not plant.operations[first - 1].kept:
        first -= 1
    for index in range(status.units):
        if search.units[index].first <= last and first <= search.units[index].last:
            return 0
    unit = search.units[status.units]
    unit.first, unit.last, unit.option, unit.before = first, last, NONE, NONE
    unit.centre, status.units = search.working.slots[first].key, status.units + 1
    overdue = search.working.slots[first].end - search.needed_by[first]
    if search.settings[0].outwards and overdue > 0 and last == job.last:  # a repair may have put it far away
        unit.centre -= int(overdue * random_fraction(search.stream)) << KEY_SHIFT
    return int(last - first + 1)


@subroutine
def related_seed(plant: Plant, search: State, operation: int, key: int, span: int) -> int:
    """A slot near `key` on a machine that could run `operation`; half the time, one that it would follow cheaply."""
    slots, stream, mode = search.working.slots, search.stream, plant.options[likely_option(plant, search, operation)]
    number = seek(search.working, mode.machine, key)
    forwards, picky = random_below(stream, 2), random_below(stream, 2)
    best, least = int(slots[number].after if slots[number].job == NONE else number), 1e300
    for _ in range(int(span ** random_fraction(stream)) + picky * span // 2):
        number = slots[number].after if forwards else slots[number].before
        if not is_movable(plant, search, number):
            break
        setup = setup_between(plant, slots[number].row, mode.column)
        cost = (setup + 0.1 * plant.typical) * (1 + random_fraction(stream)) if picky and setup >= 0 else least
        if cost <= least and number != operation:
            best, least = number, cost
    return best


@inlined
def _order_units(search: State) -> None:
    """At random, or the most urgent first."""
    units, count, by_urgency = search.units, search.status[0].units, random_below(search.stream, 3) == 0
    spare = len(units) - 1
    for place in range(count - 1):
        chosen = place + random_below(search.stream, count - place)
        for other in range(place, count if by_urgency else 0):
            if search.needed_by[units[other].first] < search.needed_by[units[chosen].first]:
                chosen = other
        units[spare] = units[place]
        units[place] = units[chosen]
        units[chosen] = units[spare]
