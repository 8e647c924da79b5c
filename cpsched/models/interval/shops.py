"""Shows a problem without plant rules to the interval model as a plant. It needs none of a plant's kernels."""

from typing import Literal

import numpy as np

from cpsched.models.interval.solving import fits, least_size
from cpsched_heuristics.plant import tables
from cpsched_heuristics.plant.run import BestPlan, PlantRun
from cpsched_heuristics.plant.tables import NONE, Plan, Plant, table
from cpsched_heuristics.plant.timing import Timing
from cpsched_heuristics.run import Incumbent, Run
from cpsched_heuristics.shop import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    machines_and_setups,
    visits,
)
from cpsched_heuristics.timing import time_orders


def could_fit(run: Run) -> bool:
    """Whether the whole model is worth a closer look."""
    return fits(run, least_size(int(np.count_nonzero(run.shop.processing != CANNOT_RUN))))


class ShopAsPlant(PlantRun):
    """Plans and bounds are kept by the shop's own run."""

    def __init__(self, run: Run) -> None:
        super().__init__(_as_plant(run.shop), run.rules, seed=run.seed, workers=run.workers, clock=run.clock)
        self._run, self._shop = run, run.shop
        self._options = np.cumsum(run.shop.processing != CANNOT_RUN).reshape(run.shop.processing.shape) - 1
        operations = self.plant.operations
        self._operations = np.repeat(np.arange(len(operations)), operations.end_option - operations.first_option)
        self._seen: tuple[Incumbent, BestPlan] | None = None

    @property
    def incumbent(self) -> BestPlan | None:
        best, seen = self._run.incumbent, self._seen
        if best is not None and (seen is None or seen[0] is not best):
            seen = self._seen = (best, BestPlan(*self._timing(best.orders), best.source))
        return seen and seen[1]

    def bound(self, goal: int) -> int:
        return self._run.bound

    def offer(self, plan: Plan, source: str) -> bool:
        return self._run.offer(self._orders(plan), source)

    def raise_bound(self, goal: int, bound: int, source: str) -> None:
        self._run.raise_bound(bound, source)

    def improved_at(self) -> float | None:
        return self._run.improved_at()

    def _good_enough(self) -> Literal["proof", "gap"] | None:
        return self._run._good_enough()

    def timed(self, plan: Plan) -> Timing:
        """With everything as early as its order allows."""
        return self._timing(self._orders(plan))

    def _orders(self, plan: Plan) -> Orders:
        machines = self.plant.options.machine[plan.option[plan.order]]
        jobs = self.plant.operations.job[plan.order[np.argsort(machines, kind="stable")]]
        counts = np.bincount(machines, minlength=machine_count(self._shop))
        return Orders(jobs.astype(np.int64), np.append(0, np.cumsum(counts)).astype(np.int64))

    def _timing(self, orders: Orders) -> Timing:
        shop, timing, jobs = self._shop, time_orders(self._shop, orders), orders.jobs
        machines, setups = machines_and_setups(shop, orders)
        options, starts = self._options[jobs, machines], timing.ends - shop.processing[jobs, machines]
        order = self._operations[options]
        place = np.argsort(order)
        plan = Plan(order, options[place], (starts - setups)[place], starts[place])
        return Timing((0, int(timing.cost)), plan, timing.ends[place])


def _as_plant(shop: Shop) -> Plant:
    job, machine = np.nonzero(shop.processing != CANNOT_RUN)
    options, machines = table(len(job), tables.OPTION), table(machine_count(shop), tables.MACHINE)
    options.machine, options.time, options.release = machine, shop.processing[job, machine], shop.release[job, machine]
    options.row, options.column = shop.setup_row[machine, job], shop.setup_column[machine, job]
    options.max_wait = NEVER
    machines.available, machines.first_row = shop.available, shop.setup_row[:, NO_JOB]
    machines.stage = np.repeat(np.arange(len(shop.stage_starts) - 1), np.diff(shop.stage_starts))

    steps, jobs = visits(shop).sum(axis=1), table(job_count(shop), tables.JOB)
    jobs.first, jobs.last, jobs.due, jobs.deadline = np.cumsum(steps) - steps, np.cumsum(steps) - 1, shop.due, NEVER
    operations, numbers = table(steps.sum(), tables.OPERATION), np.arange(steps.sum())
    operations.first_option = np.flatnonzero(
        np.diff(job, prepend=NONE) | np.diff(machines.stage[machine], prepend=NONE)
    )
    operations.end_option = np.append(operations.first_option[1:], len(options))
    operations.job, operations.fixed_start, operations.former_machine = job[operations.first_option], NEVER, NONE
    waits, is_awaited = numbers != jobs.first[operations.job], numbers != jobs.last[operations.job]
    operations.end_link, operations.first_link = np.cumsum(waits), np.cumsum(waits) - waits
    operations.end_follower, operations.first_follower = np.cumsum(is_awaited), np.cumsum(is_awaited) - is_awaited
    links, followers = table(waits.sum(), tables.LINK), table(waits.sum(), tables.LINK)
    links.operation, followers.operation = numbers[is_awaited], numbers[waits]

    goals, weights = table(1, tables.GOAL), table(len(jobs), tables.JOB_WEIGHT)
    goals.makespan, goals.max_tardiness, goals.setup = (
        shop.makespan_weight,
        shop.max_tardiness_weight,
        shop.setup_weight,
    )
    weights.completion, weights.tardiness, weights.tardy = (
        shop.completion_weight,
        shop.tardiness_weight,
        shop.tardy_weight,
    )
    calendars, stretches, nothing = table(1, tables.CALENDAR), table(1, tables.STRETCH), np.zeros(0, np.int64)
    calendars.closes_at, calendars.longest_later, calendars.end, stretches.end = NEVER, NEVER, 1, NEVER
    return Plant(
        jobs, operations, options, machines, links, followers, shop.setup_times, calendars, stretches,
        table(0, tables.RESOURCE), table(0, tables.DEMAND), nothing, nothing, goals, weights.reshape(1, -1),
        setup_after_arrival=shop.setup_after_arrival,
        permutation=shop.permutation and len(machines) > 1,
        horizon=shop.horizon,
        typical=max(1, round(options.time.mean())),
    )  # fmt: skip
