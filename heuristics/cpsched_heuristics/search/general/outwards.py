"""A replan's search near its news. What an earlier plan did badly stays, unless that is a large part of all."""

from functools import partial

import numpy as np

from cpsched_heuristics.core.driver import Cycle, Searchers
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant
from cpsched_heuristics.core.plant.timing import timed_working_plan
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.search.general.cycles import GeneralSearch, suits_general_search
from cpsched_heuristics.search.general.windows import NewsWindows

_FEWEST_OPERATIONS = 100  # that are not kept; with fewer, all of the plan is near the news
_HEAT = 1.0
_CYCLE_WORK = 300_000  # for each operation
_LEAST_GAIN = 20  # a change away from the news must save this part of the first goal


def is_large_replan(plant: Plant) -> bool:
    return bool(plant.features & Feature.REPLANNING) and len(plant.operations) - len(plant.kept) >= _FEWEST_OPERATIONS


def suits_outwards(plant: Plant) -> bool:
    return is_large_replan(plant) and suits_general_search(plant)


class OutwardSearch(GeneralSearch):
    """Moves start from what is new, changed or troubled. So they spread only as far as their changes are kept."""

    source = "search from the news"

    def __init__(self, plant: Plant, stream: Stream, worker: int = 0) -> None:
        super().__init__(plant, stream, worker)
        self._windows = self._windows and NewsWindows(plant, stream)
        self.cycle_work = _CYCLE_WORK * len(plant.operations)

    def begin(self, best: Incumbent[Plan], cycle: Cycle) -> None:
        super().begin(best, cycle)
        self._search.settings.outwards, self._hot = True, _HEAT

    def _set_prices(self, progress: float) -> None:
        super()._set_prices(1.0)  # nothing is to be changed just to save load


def search_outwards(run: PlantRun, part: PlantRun, former_ends: Ints) -> None:
    """A job costs only as far as it ends later than it did in the earlier plan. That is NONE for a new one."""
    plant = run.plant
    jobs, costs, known = plant.jobs.copy(), plant.job_costs.copy(), former_ends != NONE
    jobs.due = np.where(known & (costs.rate.any(axis=0) | (former_ends > jobs.due)), former_ends, jobs.due)
    costs.late_rate += costs.rate * known
    costs.rate *= ~known
    _search(run, part, plant._replace(jobs=jobs, job_costs=costs))


def search_for_large_gains(run: PlantRun, part: PlantRun) -> None:
    """From the best plan, at a higher cost of a change. It finds news that moves no time, as a new due date."""
    plant, (working, _) = run.plant, timed_working_plan(run.plant, run.best.schedule)
    operations, goals, slots = plant.operations.copy(), plant.goals.copy(), working.slots[: run.size]
    operations.former_machine, operations.former_before = slots.machine, working.slots.job[slots.before]
    goals.change[0] = max(goals.change[0], (run.best.cost - run.bound) // _LEAST_GAIN)
    _search(run, part, plant._replace(operations=operations, goals=goals))


def _search(run: PlantRun, part: PlantRun, plant: Plant) -> None:
    inner = PlantRun(plant, **run.inherited(), stated=run.stated, polishing=run.polishing)
    inner.offer(run.best.schedule, run.best.source)
    Projection(run, inner, lambda plan: plan).solve(part, Searchers(inner, partial(OutwardSearch, plant)).search)
