"""Leaves jobs out, and takes them in again. Each goes whole, and with the jobs that depend on it."""

from cpsched_heuristics.core.plant.placement import WorkingPlan, is_left_out
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.randomness import random_below, random_fraction
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.ruin import is_movable, related_seed
from cpsched_heuristics.search.general.state import FROZEN, State


@inlined
def may_be_left_out(plant: Plant, working: WorkingPlan, operation: int) -> tuple[bool, bool]:
    """Whether it must be, and whether it can be all by itself."""
    facts = plant.operations[operation]
    if not is_left_out(plant, plant.options[facts.end_option - 1].machine):
        return False, False
    must, alone = facts.end_option == facts.first_option + 1, facts.first_follower == facts.end_follower
    for index in range(facts.first_link, facts.end_link):
        earlier = working.slots[plant.links[index].operation]
        must |= not earlier.removed and is_left_out(plant, earlier.machine)
        alone &= not plant.links[index].within
    return must, alone


@subroutine
def are_whole(plant: Plant, search: State) -> bool:
    """Whether the move has left no job half done, nor done one without a job that it comes after."""
    slots = search.working.slots
    for row in range(search.status[0].units):
        for operation in range(search.units[row].first, search.units[row].last + 1):
            facts, out = plant.operations[operation], is_left_out(plant, slots[operation].machine)
            for index in range(facts.first_link, facts.end_link):
                link = plant.links[index]
                if is_left_out(plant, slots[link.operation].machine) != out and (link.within or not out):
                    return False
            for index in range(facts.first_follower, facts.end_follower):
                link = plant.followers[index]
                if is_left_out(plant, slots[link.operation].machine) != out and (link.within or out):
                    return False
    return True


@subroutine
def choose_trade(plant: Plant, search: State, focus: int, span: int) -> None:
    """Leave out the focus's job. Or take it in, often in place of one that is in its way."""
    slots, status = search.working.slots, search.status[0]
    takes_in = is_left_out(plant, slots[focus].machine)
    if takes_in and random_below(search.stream, 3):
        other = related_seed(plant, search, focus, search.working.slots[focus].key, span)
        if is_movable(plant, search, other) and not is_left_out(plant, slots[other].machine):
            _add_with_dependants(plant, search, other)
    if not _add_with_dependants(plant, search, focus):
        status.units = 0


@subroutine
def _add_with_dependants(plant: Plant, search: State, operation: int) -> bool:
    """As units, in the order of their keys. False, and none, if one of them cannot go."""
    slots, units, status = search.working.slots, search.units, search.status[0]
    takes_in, first, count = is_left_out(plant, slots[operation].machine), status.units, status.units + 1
    units[first].first, row = plant.jobs[slots[operation].job].first, first
    while row < count:
        unit = units[row]
        unit.last, row = plant.jobs[slots[unit.first].job].last, row + 1
        head, tail = plant.operations[unit.first], plant.operations[unit.last]
        way_out = head.end_option - 1
        if slots[unit.last].key >= FROZEN or not is_left_out(plant, plant.options[way_out].machine):
            return False
        unit.option = NONE if takes_in else way_out
        unit.before = NONE if takes_in else len(plant.operations) + plant.options[way_out].machine
        unit.centre = int(
            slots[unit.first].key * random_fraction(search.stream) ** (0.2 * random_below(search.stream, 2))
        )
        links = head.end_link - head.first_link
        for index in range(links + tail.end_follower - tail.first_follower):
            link = (
                plant.links[head.first_link + index]
                if index < links
                else plant.followers[tail.first_follower + index - links]
            )
            other = plant.jobs[slots[link.operation].job].first
            is_new = (link.within or (index < links) == takes_in) and is_left_out(
                plant, slots[other].machine
            ) == takes_in
            for known in range(first, count):
                is_new &= units[known].first != other
            if is_new and count == len(units) - 2:
                return False
            if is_new:
                units[count].first, count = other, count + 1
    for row in range(first + 1, count):
        while row > first and slots[units[row - 1].first].key > slots[units[row].first].key:
            units[-1] = units[row]
            units[row] = units[row - 1]
            units[row - 1], row = units[-1], row - 1
    status.units = count
    return True
