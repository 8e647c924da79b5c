"""Turns an earlier schedule into plans of a plant, even when the problem has changed since."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cpsched.data.result import Placements
from cpsched.engine.plant.building import PlantScale
from cpsched.engine.plant.layout import numbered
from cpsched.errors import InputError
from cpsched_heuristics.plant.dispatch import dispatch_plant, list_schedule
from cpsched_heuristics.plant.tables import NONE, Plan, Plant, options_on

_HAIR = 1e-12  # of a time, which was saved as a float


def plans_from_hint(plant: Plant, scale: PlantScale, hint: Placements, needs_match: bool = True) -> Iterator[Plan]:
    """The hint as early as can be, and at its own times. What it lacks goes where a plain dispatch would put it."""
    rows = list(_matches(scale, hint))
    if not rows and needs_match:
        raise InputError("hint: none of its jobs and machines are in this problem. Give a schedule of this problem.")
    if not rows:
        return
    operations, machines = np.array([row[:2] for row in rows]).T
    times = np.clip(np.array([row[2:] for row in rows]).T / float(scale.tick) * (1 + _HAIR), 0, plant.horizon)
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


def _matches(scale: PlantScale, hint: Placements) -> Iterator[tuple[int, int, float, float]]:
    """Each operation of the hint that the problem still has: its number, machine, setup start and start."""
    layout = scale.layout
    machines, seen, visits = numbered(each.id for each in layout.machines), set(), Counter[str]()
    by_stage = {(task.job.id, task.stage): number for number, task in enumerate(layout.tasks) if task.own is None}
    for each in sorted(hint, key=lambda each: (each.start, each.end != each.start)):
        visits[each.job] += 1
        machine = machines.get(each.machine)
        number = None if machine is None else by_stage.get((each.job, layout.machines[machine].stage))
        if number is None:
            number = layout.numbers.get((each.job, each.step or visits[each.job]))
        if number is not None and number not in seen:
            seen.add(number)
            yield number, NONE if machine is None else machine, each.setup_start or 0, each.start
