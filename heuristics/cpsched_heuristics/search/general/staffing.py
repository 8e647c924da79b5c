"""Chooses who does the work, among the options that modes and skills put on one machine.

Moves choose machines and places without a look at people. Whoever is then held up tries the others as it is timed.
"""

from cpsched_heuristics.core.plant.placement import arrival_of, time_operation
from cpsched_heuristics.core.plant.tables import Plant
from cpsched_heuristics.core.randomness import random_below
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.editing import price_arc
from cpsched_heuristics.search.general.energy import arc_cost
from cpsched_heuristics.search.general.sharing import seek_users
from cpsched_heuristics.search.general.state import FROZEN, State

_MOST_TRIED = 12
_TRIAL_WORK = 60
_STUBBORN_ODDS = 16  # one new operation in so many waits, as that may keep another person free


@inlined
def are_alike(plant: Plant, search: State, one: int, other: int) -> bool:
    """Whether two options of an operation differ only in who does the work."""
    mode, twin = plant.options[one], plant.options[other]
    same = mode.machine == twin.machine and mode.time == twin.time and mode.calendar == twin.calendar
    return bool(same and not search.status[0].charged)


@subroutine
def staff(plant: Plant, search: State, operation: int, former: Row) -> None:
    """Give an operation that has just been timed the option on its machine that ends first, at no higher charge."""
    slot, facts, stream = search.working.slots[operation], plant.operations[operation], search.stream
    is_new = former.next_key < 0 and slot.key < FROZEN
    if not (random_below(stream, _STUBBORN_ODDS) if is_new else slot.waited):
        return
    low, high, own = int(slot.option), slot.option + 1, int(slot.option)
    while low > facts.first_option and plant.options[low - 1].machine == slot.machine:
        low -= 1
    while high < facts.end_option and plant.options[high].machine == slot.machine:
        high += 1
    ready = max(
        search.working.slots[slot.before].end + slot.setup,
        arrival_of(plant, search.working, operation, plant.options[own]),
    )
    to_beat = slot.end + (is_new and random_below(stream, 2) == 0)  # an equal will do, now and then
    best, offset, tried, price = own, random_below(stream, high - low), 0, _charge(plant, search, operation, own)
    for turn in range(high - low):
        option = low + (turn + offset) % (high - low)
        mode = plant.options[option]
        if option == own or ready + mode.time >= to_beat or mode.row != slot.row or mode.column != slot.column:
            continue
        if slot.option == best != own and not slot.waited and are_alike(plant, search, option, best):
            continue
        if tried < _MOST_TRIED and _charge(plant, search, operation, option) <= price:
            _time_with(plant, search, operation, option)
            best, to_beat, tried = option if slot.end < to_beat else best, min(to_beat, slot.end), tried + 1
    if slot.option != best:
        _time_with(plant, search, operation, best)
    if best != own:
        price_arc(plant, search, operation)


@inlined
def _charge(plant: Plant, search: State, operation: int, option: int) -> float:
    """Its arc cost but for the time, in steps that hide rounding errors."""
    if not search.status[0].charged:
        return 0.0
    before = search.working.slots[search.working.slots[operation].before]
    cost = arc_cost(plant, search, before.row, before.job, operation, option)
    return float((cost - search.prices[0].load * plant.options[option].time + 5e-7) // 1e-6)


@subroutine
def _time_with(plant: Plant, search: State, operation: int, option: int) -> None:
    slot = search.working.slots[operation]
    slot.option, slot.waited = option, False
    search.status[0].work += _TRIAL_WORK
    seek_users(plant, search, plant.options[option], slot.key)
    time_operation(plant, search.working, operation)
