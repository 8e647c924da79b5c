"""The setup between two options of one machine.

Setups are *flat* unless there are lots, loads, or too many kinds of operation by their attributes.
"""

import numpy as np

from cpsched_heuristics.core.plant.tables import FORBIDDEN, NONE, Plant
from cpsched_heuristics.core.records import Ints, Row
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference


@inlined
def setup_between(plant: Plant, row: int, column: int) -> int:
    """With the later one's own setup, but no mount. It may be FORBIDDEN."""
    if plant.extended and len(plant.setup_keys):
        return _by_keys(plant, row, column)
    return int(plant.setup_times[row + column])


@inlined
def is_lot(plant: Plant, column: int) -> bool:
    return len(plant.setup_keys) > 0 and bool(plant.setup_keys[column].lots_of != NONE)


@inlined
def are_lots_of_one_step(plant: Plant, row: int, column: int) -> bool:
    return is_lot(plant, column) and bool(plant.setup_keys[row].lots_of == plant.setup_keys[column].lots_of)


@inlined
def _entry(before: Row, after: Row) -> int:
    if after.change:
        return int(after.change * (before.row != NONE and before.row != after.column))
    return int(before.row + after.column)


@subroutine
def _by_keys(plant: Plant, row: int, column: int) -> int:
    before, after, setup = plant.setup_keys[row], plant.setup_keys[column], 0
    if are_lots_of_one_step(plant, row, column):
        return 0
    for part in range(after.end_part - after.first_part):
        entry = _entry(plant.setup_parts[before.first_part + part], plant.setup_parts[after.first_part + part])
        time = plant.setup_times[entry]
        if time == FORBIDDEN:
            return FORBIDDEN
        setup = max(setup, time) if plant.longest_setup_counts else setup + time
    return int(setup + after.own)


@subroutine
def setup_cost(plant: Plant, goal: int, row: int, column: int) -> int:
    """The plant must have `setup_costs`."""
    if not len(plant.setup_keys):
        return int(plant.setup_costs[goal, row + column])
    before, after, cost = plant.setup_keys[row], plant.setup_keys[column], 0
    if are_lots_of_one_step(plant, row, column):
        return 0
    for part in range(after.end_part - after.first_part):
        entry = _entry(plant.setup_parts[before.first_part + part], plant.setup_parts[after.first_part + part])
        if plant.setup_times[entry] == FORBIDDEN:
            return 0
        cost += plant.setup_costs[goal, entry]
    return int(cost)


def setups_between(plant: Plant, rows: Ints, columns: Ints, goal: int = NONE) -> Ints:
    """`setup_between` for arrays that broadcast; or with a goal, `setup_cost`."""
    if not len(plant.setup_keys):
        return np.asarray((plant.setup_times if goal == NONE else plant.setup_costs[goal])[rows + columns])
    pairs = np.array(np.broadcast_arrays(rows, columns), np.int64, order="C")
    found = np.zeros(pairs[0].size, np.int64)
    _look_up(plant, pairs.reshape(2, -1), goal, found)
    return found.reshape(pairs[0].shape)


@kernel
def _look_up(plant: Plant, pairs: Ints, goal: int, found: Ints) -> None:
    plant = by_reference(plant)
    for index in range(len(found)):
        row, column = pairs[0, index], pairs[1, index]
        found[index] = _by_keys(plant, row, column) if goal == NONE else setup_cost(plant, goal, row, column)
