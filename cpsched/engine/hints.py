"""Turns an earlier schedule into one of the solver's, even when the problem has changed since.

Operations that no longer fit are dropped. Those that the hint lacks go where a plain dispatch would put them.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cpsched.data.result import Placements
from cpsched.engine.layout import numbered
from cpsched.engine.scale import Scale
from cpsched.errors import InputError
from cpsched_heuristics.core.plant.dispatch import dispatch_plant, list_schedule
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant, options_on
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Orders, Shop, orders_as_lists, orders_from_lists
from cpsched_heuristics.core.shop.timing import time_orders

_HAIR = 1e-12  # of a time, which was saved as a float

_Match = tuple[int, int, float, float]  # an operation, its machine or NONE, its setup's start and its start


def orders_from_hint(shop: Shop, scale: Scale, hint: Placements) -> Orders:
    lists: list[list[int]] = [[] for _ in scale.layout.machines]
    stage_of, placed = [machine.stage for machine in scale.layout.machines], set()
    rows = [(start, int(scale.layout.job[number]), machine) for number, machine, _, start in _matches(scale, hint)]
    for _, job, machine in sorted(rows, key=lambda row: (row[0], shop.processing[row[1:]] > 0)):
        if machine != NONE and shop.processing[job, machine] != CANNOT_RUN and (job, stage_of[machine]) not in placed:
            placed.add((job, stage_of[machine]))
            lists[machine].append(job)
    plain = dispatch(shop)
    plain_ends = time_orders(shop, plain).ends
    for machine, plain_jobs in enumerate(orders_as_lists(plain)):
        ends = plain_ends[plain.starts[machine] : plain.starts[machine + 1]]
        for job, end in zip(plain_jobs, ends, strict=True):
            if (job, stage_of[machine]) not in placed:
                lists[machine].insert(int(np.searchsorted(ends, end)), job)
    return orders_from_lists([lists[0]] * len(lists) if shop.permutation else lists)


def plans_from_hint(plant: Plant, scale: Scale, hint: Placements) -> Iterator[Plan]:
    """The hint as early as can be, and at its own times."""
    if not (rows := _matches(scale, hint)):
        return
    operations, machines = np.array([row[:2] for row in rows]).T
    times = (np.array([row[2:] for row in rows]).T * (1 + _HAIR) - float(scale.origin)) / float(scale.tick)
    times = np.clip(times, 0, plant.horizon)
    count = len(plant.operations)
    option, floors = np.full(count, NONE), np.zeros((2, count), np.int64)
    option[operations] = options_on(plant, operations, machines)
    floors[:, operations] = times
    starts = np.zeros(count) if len(rows) == count else dispatch_plant(plant).start.astype(float)
    starts[operations] = times[1]
    listed = np.full(count, count)
    listed[operations] = np.arange(len(rows))
    priority = np.argsort(np.lexsort((listed, starts)))
    yield list_schedule(plant, priority, option)
    yield list_schedule(plant, priority, option, (floors[0], floors[1]))


def _matches(scale: Scale, hint: Placements) -> list[_Match]:
    """Each operation of the hint that the problem still has."""
    layout, found = scale.layout, dict[int, _Match]()
    machines, visits = numbered(each.id for each in layout.machines), Counter[str]()
    by_stage = {(task.job.id, task.stage): number for number, task in enumerate(layout.tasks) if task.own is None}
    for each in sorted(hint, key=lambda each: (each.start, each.end != each.start)):
        visits[each.job] += 1
        machine = machines.get(each.machine)
        number = None if machine is None else by_stage.get((each.job, layout.machines[machine].stage))
        if number is None:
            number = layout.numbers.get((each.job, each.step or visits[each.job]))
        if number is not None:
            found.setdefault(number, (number, NONE if machine is None else machine, each.setup_start or 0, each.start))
    if not scale.commitments and all(machine == NONE for _, machine, *_ in found.values()):
        raise InputError("hint: none of its jobs and machines are in this problem. Give a schedule of this problem.")
    return list(found.values())
