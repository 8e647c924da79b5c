"""A Shop as a Plant, for the interval model and for later goals. Nothing is lost either way."""

from functools import partial
from typing import Any

import numpy as np

from cpsched_heuristics.core.costs import GOAL
from cpsched_heuristics.core.features import SHOP_SHAPES
from cpsched_heuristics.core.plant import tables
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import (
    NONE,
    Plan,
    Plant,
    linked_operations,
    options_on,
    typical_length,
    untimed_plan,
)
from cpsched_heuristics.core.plant.timing import Timing, time_plan
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.records import table
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.dispatch import orders_by_machine
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Orders, job_count, machine_count, visits

_FOLLOWING_SHARE = 0.05  # of a thread's time


class ShopAsPlant(Projection[PlantRun]):
    """It also follows what the shop's own engines find meanwhile."""

    def __init__(self, outer: ShopRun, **options: Any) -> None:
        plant, self._next_look = _as_plant(outer), 0.0
        self._followed: Incumbent[Orders] | None = None
        run = PlantRun(plant, **outer.inherited(), stated=outer.stated, tolerance=outer.tolerance, **options)
        super().__init__(outer, run, partial(_orders_of, plant))
        self._follow()
        self.run = run.until(self._follow)

    def _follow(self) -> bool:
        run, best, began = self.run, self.outer.best, self.run.clock.elapsed()
        if began >= self._next_look and best is not self._followed:
            self._followed, self._next_look = best, np.inf  # an offer asks whether the run has stopped
            run.offer(_plan_of(run.plant, best), best.source)
            self._next_look = began + (run.clock.elapsed() - began) / _FOLLOWING_SHARE
        for goal, bound in enumerate(self.outer.bounds):
            if bound > run.bounds[goal]:
                run.raise_bound(bound, self.outer.bound_source(goal), goal)
        return False

    def _on_change(self) -> None:
        """A later goal's bound may rest on the incumbent, so that goes first."""
        if self.run.best.score < self.outer.best.score:
            self._carry_schedule()
        for goal, bound in enumerate(self.run.bounds):
            self.outer.raise_bound(bound, self.run.bound_source(goal), goal)


def best_on_plant(run: ShopRun | PlantRun) -> tuple[Plant, Timing]:
    """For bounds that take either. A Shop's deterioration is left out."""
    if isinstance(run, PlantRun):
        return run.plant, Timing(*run.best[:3])
    plant = _as_plant(run)
    return plant, time_plan(plant, _plan_of(plant, run.best))


def _orders_of(plant: Plant, plan: Plan) -> Orders:
    jobs, machines = plant.operations.job[plan.order], plant.options.machine[plan.option[plan.order]]
    return orders_by_machine(jobs.astype(np.int64), machines.astype(np.int64), len(plant.machines))


def _plan_of(plant: Plant, best: Incumbent[Orders]) -> Plan:
    row = np.argsort(best.schedule.jobs, kind="stable")  # of each operation, as both go stage by stage
    machines = np.repeat(np.arange(len(plant.machines)), np.diff(best.schedule.starts))[row]
    return untimed_plan(np.lexsort((row, best.end[row])), options_on(plant, np.arange(len(row)), machines))


def _as_plant(run: ShopRun) -> Plant:
    shop, shops = run.shop, [run.shop, *run.later]
    job, machine = np.nonzero(shop.processing != CANNOT_RUN)
    options, machines = table(len(job), tables.OPTION), table(machine_count(shop), tables.MACHINE)
    options.machine, options.time, options.release = machine, shop.processing[job, machine], shop.release[job, machine]
    options.row, options.column, options.max_wait = shop.setup_row[machine, job], shop.setup_column[machine, job], NEVER
    machines.available, machines.first_row = shop.available, shop.setup_row[:, NO_JOB]
    machines.zeros = shop.setup_column[:, NO_JOB]
    machines.stage = np.repeat(np.arange(len(shop.stage_starts) - 1), np.diff(shop.stage_starts))

    steps, jobs = visits(shop).sum(axis=1), table(job_count(shop), tables.JOB)
    jobs.first, jobs.last, jobs.due, jobs.deadline = np.cumsum(steps) - steps, np.cumsum(steps) - 1, shop.due, NEVER
    begins = np.diff(job, prepend=NONE) | np.diff(machines.stage[machine], prepend=NONE)
    later = np.delete(np.arange(steps.sum()), jobs.first)
    operations, links, followers = linked_operations(
        job[begins != 0], np.cumsum(begins != 0) - 1, later - 1, later, np.zeros_like(later)
    )

    goals, nothing = table(len(shops), GOAL), np.zeros(0, np.int64)
    goals[:] = [(each.makespan_weight, each.max_tardiness_weight, each.setup_weight, 0, 0) for each in shops]
    calendars, stretches = table(1, tables.CALENDAR), table(1, tables.STRETCH)
    calendars.closes_at, calendars.longest_later, calendars.end, stretches.end = NEVER, NEVER, 1, NEVER
    return Plant(
        jobs, operations, options, machines, links, followers, shop.setup_times, calendars, stretches,
        table(0, tables.RESOURCE), table(0, tables.DEMAND), nothing, nothing, goals,
        job_costs=np.stack([each.job_costs for each in shops]).view(np.recarray),
        features=int(run.features & SHOP_SHAPES),
        setup_after_arrival=shop.setup_after_arrival,
        permutation=shop.permutation,
        horizon=shop.horizon,
        typical=typical_length(operations, options.time, shop.setup_times),
    )  # fmt: skip
