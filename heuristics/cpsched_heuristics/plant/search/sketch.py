"""A large plant without resources that are seldom all in use. A move there costs a tenth as much."""

from dataclasses import replace

import numpy as np

from cpsched_heuristics.plant.dispatch import list_schedule
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.tables import SETUP, Plan, Plant
from cpsched_heuristics.shop import NEVER

_FEWEST_OPERATIONS = 1000
_LEAST_CAPACITY = 2
_CARRYING_SHARE = 0.03  # of a thread's time


def suits_sketch(plant: Plant) -> bool:
    """Crews that only set up have less to do the better the plan gets."""
    resources = plant.resources
    crews = (resources.during == SETUP) & (resources.capacity >= _LEAST_CAPACITY)
    return len(plant.operations) >= _FEWEST_OPERATIONS and len(resources) > 0 and bool(crews.all())


class Sketch:
    def __init__(self, outer: PlantRun) -> None:
        self._outer, self._next_carry = outer, 0.0
        rules = replace(outer.rules, gap=0.0, stall=None)
        plant, options = _unshared(outer.plant), {"seed": outer.seed, "workers": outer.workers}
        self.run = PlantRun(plant, rules, clock=outer.clock, on_change=self._on_change, **options)

    def carried(self) -> Plan:
        """Its best plan, with the resources serving in the order in which they are asked for."""
        best, plant = self.run.incumbent, self._outer.plant
        assert best is not None
        plan = best.plan
        held_back = np.append(plant.options.max_wait[plan.option][1:] < NEVER, False)
        priority = np.argsort(np.lexsort((np.argsort(plan.order), plan.setup_start)))
        carried = list_schedule(plant, priority, plan.option, (np.zeros_like(plan.start), plan.start * held_back))
        self._outer.offer(carried, best.source)
        return carried

    def _on_change(self, run: PlantRun) -> None:
        if run.incumbent is not None and (began := run.clock.elapsed()) >= self._next_carry:
            self.carried()
            self._next_carry = began + (run.clock.elapsed() - began) / _CARRYING_SHARE


def _unshared(plant: Plant) -> Plant:
    """Everything is due a little earlier, to leave room for the odd wait."""
    options, jobs = plant.options.copy(), plant.jobs.copy()
    options.end_demand = options.first_demand
    jobs.due -= (jobs.due < NEVER) * (plant.typical // 4)
    return plant._replace(options=options, jobs=jobs, resources=plant.resources[:0])
