"""A flow line without waiting, as one machine with setups: each job trails the one before by a fixed delay."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, Plant
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop
from cpsched_heuristics.core.shop.timing import time_orders

_MOST_JOBS = 3000


class NoWaitLine(NamedTuple):
    shop: Shop  # the line's last machine, with the plant's first goal
    lead_times: Ints  # [job, step]: from the step's start to the job's completion
    is_exact: bool  # no plan of the plant is left out

    def plan(self, orders: Orders) -> Plan:
        jobs, steps = self.lead_times.shape
        completions = np.empty(jobs, np.int64)
        completions[orders.jobs] = time_orders(self.shop, orders).ends
        order = (orders.jobs[:, None] * steps + np.arange(steps)).ravel()
        starts = (completions[:, None] - self.lead_times).ravel()
        return Plan(order, np.arange(len(order)), np.zeros_like(order), starts)


def is_line_with_short_waits(plant: Plant) -> bool:
    """Whether all jobs pass the same machines, with a longest wait before each, and no other rule that binds them."""
    jobs, options, operations = plant.jobs, plant.options, plant.operations
    steps = int(jobs.last[0]) + 1
    if not (len(jobs) <= _MOST_JOBS and steps > 1 and len(options) == len(operations)):
        return False
    if (jobs.last - jobs.first != steps - 1).any() or len(plant.links) != len(operations) - len(jobs):
        return False
    machines, waits = (column.reshape(-1, steps) for column in (options.machine, options.max_wait))
    if (machines != machines[0]).any() or len(set(machines[0])) < steps or waits[:, 1:].max() >= NEVER:
        return False
    return not (plant.setup_after_arrival and plant.setup_times.any())


class TourProjection(Projection[ShopRun]):
    def __init__(self, outer: PlantRun) -> None:
        tour = to_tour(outer.plant)
        self.is_exact = tour.is_exact
        super().__init__(outer, ShopRun(tour.shop, **outer.inherited()), tour.plan, "route search")

    def _carry_bounds(self) -> None:
        if self.is_exact:
            self.outer.raise_bound(self.run.bound, self.run.bound_source())


def to_tour(plant: Plant) -> NoWaitLine:
    """Every wait is as short as it may be."""
    count, options = len(plant.jobs), plant.options.reshape(len(plant.jobs), -1)
    waits = np.where(np.arange(options.shape[1]) > 0, options.min_wait, 0)
    ends = np.cumsum(options.time + waits, axis=1)
    after, lead_times = ends[:, -1:] - ends, ends[:, -1:] - ends + options.time
    gaps = np.zeros((count + 1, count + 1), np.int64)  # from one completion to the next; the last row is from time 0
    for step, machine in enumerate(plant.machines[options.machine[0]]):
        rows, freed = np.append(options.row[:, step], machine.first_row), np.append(-after[:, step], machine.available)
        setups = plant.setup_times[rows[:, None] + options.column[:, step]]
        np.maximum(gaps[:, :-1], freed[:, None] + setups + lead_times[:, step], out=gaps[:, :-1])
    last_times, goal = np.array(options.time[:, -1:]), plant.goals[0]
    gaps[:, :-1] -= last_times.T
    np.fill_diagonal(gaps, 0)
    release = np.where(options.release[:, :1] > 0, options.release[:, :1] + lead_times[:, :1] - last_times, 0)
    shop = Shop(
        processing=last_times,
        release=release,
        available=np.zeros(1, np.int64),
        stage_starts=np.arange(2),
        setup_times=gaps.ravel(),
        setup_row=np.arange(count + 1)[None] * (count + 1),
        setup_column=np.arange(count + 1)[None].copy(),
        setup_after_arrival=False,
        permutation=False,
        horizon=int(release.max() + gaps.max(axis=0).sum() + last_times.sum()),
        deterioration=0.0,
        normal_time=np.zeros((0, 0)),
        tick=1.0,
        due=np.array(plant.jobs.due),
        makespan_weight=int(goal.makespan),
        max_tardiness_weight=int(goal.max_tardiness),
        job_costs=plant.job_costs[0],
        setup_weight=0,
        speed=np.ones(1),
    )
    # A job can overtake another only while that waits, or by a step that takes no time.
    one_order = plant.permutation or (not waits.any() and options.time.all())
    is_exact = one_order and (options.max_wait == waits)[:, 1:].all() and plant.jobs.deadline.min() >= NEVER
    return NoWaitLine(shop, lead_times, bool(is_exact))
