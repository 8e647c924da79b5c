"""A large plant without resources that are seldom all in use. A move there costs a tenth as much."""

from functools import partial

import numpy as np

from cpsched_heuristics.core.plant.dispatch import list_schedule
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import SETUP, Plan, Plant
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.shop.tables import NEVER

_FEWEST_OPERATIONS = 1000
_LEAST_CAPACITY = 2


def suits_sketch(plant: Plant) -> bool:
    """Crews that only set up have less to do the better the plan gets."""
    resources = plant.resources
    crews = (resources.during == SETUP) & (resources.capacity >= _LEAST_CAPACITY)
    return len(plant.operations) >= _FEWEST_OPERATIONS and bool(crews.all())


class Sketch(Projection[PlantRun]):
    def __init__(self, outer: PlantRun) -> None:
        super().__init__(outer, PlantRun(_unshared(outer.plant), **outer.inherited()), partial(_served, outer.plant))

    def best_plan(self) -> Plan:
        plan: Plan = self._schedule_back(self.run.best.schedule)
        return plan


def _served(plant: Plant, plan: Plan) -> Plan:
    """With the resources serving in the order in which they are asked for."""
    held_back = np.append(plant.options.max_wait[plan.option][1:] < NEVER, False)
    priority = np.argsort(np.lexsort((np.argsort(plan.order), plan.setup_start)))
    return list_schedule(plant, priority, plan.option, (np.zeros_like(plan.start), plan.start * held_back))


def _unshared(plant: Plant) -> Plant:
    """Everything is due a little earlier, to leave room for the odd wait."""
    options, jobs = plant.options.copy(), plant.jobs.copy()
    options.end_demand = options.first_demand = 0
    jobs.due -= (jobs.due < NEVER) * (plant.typical // 4)
    return plant._replace(options=options, jobs=jobs, resources=plant.resources[:0], demands=plant.demands[:0])
