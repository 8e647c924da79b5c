"""The setup time that no plan avoids."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, ORDINARY, Plant
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER

_MOST_CELLS = 20_000_000  # read from the tables; setups on the machines beyond that count as 0


class LeastSetups(NamedTuple):
    anywhere: Ints  # [option]
    following: Ints  # [option]: after another operation
    entering: Ints  # [option]: after an operation of another key; at least `following`
    saved: Ints  # [machine]: the most that its first operation pays less than `entering`


def options_by_machine(plant: Plant) -> list[Ints]:
    machine = plant.options.machine
    ends = np.cumsum(np.bincount(machine, minlength=len(plant.machines)))
    return np.split(np.argsort(machine, kind="stable"), ends[:-1])


def least_setups(plant: Plant) -> LeastSetups:
    sizes = (len(plant.options), len(plant.options), len(plant.options), len(plant.machines))
    least = LeastSetups(*(np.zeros(size, np.int64) for size in sizes))
    if not (plant.setup_times.any() or plant.setup_keys.own.any()):
        return least
    cells_left, rows, columns = (
        _MOST_CELLS // (10 if len(plant.setup_keys) else 1),
        plant.options.row,
        plant.options.column,
    )
    for machine, options in enumerate(options_by_machine(plant)):
        if plant.machines.kind[machine] != ORDINARY or plant.machines.capacity[machine]:  # a load shares one setup
            continue
        keys, example, key, counts = np.unique(columns[options], True, True, True)
        if not 0 < len(keys) ** 2 <= cells_left:
            continue
        cells_left -= len(keys) ** 2
        times = setups_between(
            plant, np.append(rows[options[example]], plant.machines.first_row[machine])[:, None], keys
        )
        times[times == FORBIDDEN] = NEVER
        first, same = times[-1], np.where(counts > 1, times.diagonal(), NEVER)
        np.fill_diagonal(times, NEVER)
        entering = times[:-1].min(axis=0)
        # A key that no other may precede can only come first.
        entering = np.where(entering < NEVER, entering, np.where(first < NEVER, first, 0))
        following = np.minimum(entering, same)
        least.anywhere[options], least.following[options] = np.minimum(following, first)[key], following[key]
        least.entering[options], least.saved[machine] = entering[key], max(0, (entering - first).max())
    return least


def least_busy_time(plant: Plant, least: LeastSetups, machines: Ints, operations: Ints, times: Ints) -> int:
    """The `times` (by option) and setups that fall on these machines, given operations that can run nowhere else.

    Each operation pays `following`, each of their keys is entered once, and each machine has one first operation.
    """
    firsts, columns = plant.operations.first_option, plant.options.column
    each = np.minimum.reduceat(times + least.following, firsts)[operations].sum()
    keys = np.minimum.reduceat(columns, firsts)[operations]
    keys = np.unique(keys[keys == np.maximum.reduceat(columns, firsts)[operations]])
    here, extras = np.isin(plant.options.machine, machines), np.full(columns.max() + 1, NEVER)
    np.minimum.at(extras, columns[here], (least.entering - least.following)[here])
    plain = np.minimum.reduceat(times + least.anywhere, firsts)[operations].sum()
    return int(max(plain, each + extras[keys].sum() - least.saved[machines].sum()))
