"""Finds the operations that a change in the hold on a resource can disturb."""

from cpsched_heuristics.core.features import CHOOSING
from cpsched_heuristics.core.plant.placement import hold_of, units_held
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.editing import EITHER_WAY, LATER, enqueue, seek
from cpsched_heuristics.search.general.state import FROZEN, State

_WORK_PER_USER = 15
_RELEASING, _COUNTING, _CLAIMING = 0, 1, 2


@inlined
def _last_served(search: State, machine: int, key: int, own_machine: int) -> int:
    """Equal keys are served by machine. Else, two that start together would not see each other's holds."""
    return seek(search.working, machine, key + (machine < own_machine))


@inlined
def seek_users(plant: Plant, search: State, mode: Row, key: int) -> None:
    for index in range(mode.first_demand, mode.end_demand):
        resource = plant.resources[plant.demands[index].resource]
        search.status[0].work += _WORK_PER_USER * (resource.end_user - resource.first_user)
        for user in range(resource.first_user, resource.end_user):
            _last_served(search, plant.users[user], key, mode.machine)


@subroutine
def hand_over(plant: Plant, search: State, operation: int, former: Row) -> None:
    """Queue those served after it that waited for its `former` holds, or that its new ones may crowd out."""
    slot = search.working.slots[operation]
    mode, was_placed = plant.options[slot.option], former.next_key >= 0
    if plant.extended and was_placed and former.option != slot.option:
        was_placed = False
        for index in range(plant.options[former.option].first_demand, plant.options[former.option].end_demand):
            number = plant.demands[index].resource
            begin, end = hold_of(former, plant.resources[number].during)
            _visit_holders(plant, search, operation, number, begin, end, _RELEASING)
    for index in range(mode.first_demand, mode.end_demand):
        demand = plant.demands[index]
        resource = plant.resources[demand.resource]
        (old_begin, old_end), (begin, end) = hold_of(former, resource.during), hold_of(slot, resource.during)
        if was_placed and old_begin < old_end and (slot.removed or begin > old_begin or end < old_end):
            _visit_holders(plant, search, operation, demand.resource, old_begin, old_end, _RELEASING)
        if begin < end and not slot.removed and (not was_placed or begin < old_begin or end > old_end):
            units = demand.units + _visit_holders(plant, search, operation, demand.resource, begin, end, _COUNTING)
            if units > resource.capacity:
                _visit_holders(plant, search, operation, demand.resource, begin, end, _CLAIMING)


@subroutine
def _visit_holders(plant: Plant, search: State, operation: int, number: int, begin: int, end: int, task: int) -> int:
    """Return the units that others hold at some time from `begin` to `end`."""
    slots, resource, total = search.working.slots, plant.resources[number], 0
    stands_in = False  # for whoever the others wait for
    if plant.extended:
        stands_in = task == _RELEASING and plant.features & CHOOSING != 0
    search.status[0].work += _WORK_PER_USER * (resource.end_user - resource.first_user)
    for user in range(resource.first_user, resource.end_user):
        other = _last_served(search, plant.users[user], slots[operation].key, slots[operation].machine)
        while task == _COUNTING and slots[other].job != NONE and slots[other].end > begin:
            other = slots[other].before
        other = slots[other].after
        while slots[other].job != NONE and slots[other].key < FROZEN:
            slot = slots[other]
            if slot.setup_start > end and not slot.queued:
                break
            low, high = hold_of(slot, resource.during)
            if other != operation and low <= end and high > max(begin, low):
                units = units_held(plant, slot, number)
                total += units * (low < end)
                if (units or stands_in) and (slot.waited if task == _RELEASING else task == _CLAIMING and low < end):
                    enqueue(plant, search, other, EITHER_WAY if task == _RELEASING else LATER)
            other = slot.after
    return total
