"""Fills the loads of a list schedule, from the operations that are ready."""

import numpy as np

from cpsched_heuristics.core.plant.heap import heap_size
from cpsched_heuristics.core.plant.placement import WorkingPlan, arrival_of, link
from cpsched_heuristics.core.plant.tables import NONE, Plant, option_on
from cpsched_heuristics.core.records import Ints, Table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import subroutine

GATHERED = -1  # in place of the number of operations that it waits for
_MOST_LOOKED_AT = 1000
_LOADS_AHEAD = 2  # of each family, whose earlier steps are done before the first of them is formed


def lead_of_earlier_steps(plant: Plant) -> Ints:
    """[operation]: by how many jobs it should follow its job's first step, so that loads have something to gather."""
    capacity = np.maximum.reduceat(plant.machines.capacity[plant.options.machine], plant.operations.first_option)
    if not (in_load := capacity > 0).any():
        return np.zeros(len(capacity), np.int64)
    families = len(np.unique(plant.setup_keys.family[plant.options.column[plant.operations.first_option[in_load]]]))
    lead = int(_LOADS_AHEAD * families * capacity[in_load].mean() / max(1, plant.operations.bulk[in_load].mean()))
    ovens = np.cumsum(in_load)
    return np.asarray(
        min(lead, _MOST_LOOKED_AT // 2) * (ovens - (ovens - in_load)[plant.jobs.first[plant.operations.job]])
    )


@subroutine
def gather(plant: Plant, working: WorkingPlan, heap: Table, last: int, wanted: Ints, waiting: Ints) -> int:
    """The most urgent operation in the heap that fits the load which ends with `last`, or NONE. It is put there.

    A load waits for it for up to half its length. Their times are only estimates.
    """
    slots, load = working.slots, working.slots[last]
    room, limit, longest, member = plant.machines[load.machine].capacity, NEVER, 0, last
    while member != NONE:
        room, limit = room - plant.operations[member].bulk, min(limit, plant.operations[member].max_time)
        longest = max(longest, plant.options[slots[member].option].time)
        member = slots[member].before if slots[member].joins else NONE
    best, best_option, least, latest = NONE, NONE, NEVER, load.start + longest // 2
    for index in range(1, 1 + min(heap_size(heap), _MOST_LOOKED_AT)):
        operation = heap[index].operation
        facts = plant.operations[operation]
        if heap[index].key >= least or waiting[operation] or wanted[operation] != NONE or facts.bulk > room:
            continue
        option = option_on(plant, operation, load.machine)
        if (
            option == NONE
            or plant.setup_keys[plant.options[option].column].family != plant.setup_keys[load.column].family
        ):
            continue
        fits = max(longest, plant.options[option].time) <= min(limit, facts.max_time)
        if fits and max(facts.not_before, arrival_of(plant, working, operation, plant.options[option])) <= latest:
            best, best_option, least = operation, option, heap[index].key
    if best != NONE:
        slot, mode = slots[best], plant.options[best_option]
        link(plant, working, best, best_option, last)
        slot.start = slot.setup_start = slot.setup_end = load.start
        slot.end = load.end + max(0, arrival_of(plant, working, best, mode) - load.start) + max(0, mode.time - longest)
        slot.joins, working.cursors[load.machine], waiting[best] = True, best, GATHERED
    return best
