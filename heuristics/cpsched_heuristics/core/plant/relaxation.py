"""A plant without its rules, as a Shop for the specialists. No plan that keeps the rules beats its best schedule."""

import math
from functools import partial

import numpy as np

from cpsched_heuristics.core.costs import JOB_COST
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.dispatch import list_schedule
from cpsched_heuristics.core.plant.open_time import first_moments, open_before, united
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import FORBIDDEN, Plan, Plant, options_on, owners, plant_features
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.records import Ints, Table, table
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    minimises_makespan,
    setup_places,
)
from cpsched_heuristics.core.shop.timing import time_orders

_MOST_PAIRS = 10_000_000  # of a job and a machine
_FORBIDDEN_FACTOR = 4  # times the longest setup; any time is valid, as no plan that counts has one
_SLIGHT_LOSS = 0.002


def suits_relaxation(plant: Plant) -> bool:
    return len(plant.jobs) * len(plant.machines) <= _MOST_PAIRS


class Relaxation(Projection[ShopRun]):
    """For one goal. Its clock runs only while some machine can work.

    Where one calendar for all machines is the only rule, nothing is lost for makespan, late fees and setups.
    """

    def __init__(self, outer: PlantRun, goal: int) -> None:
        self._plant, self.goal, features = outer.plant, goal, plant_features(outer.plant, goal)
        self._stretches = _stretches_of_any_work(outer.plant, bool(features & Feature.COMPLETIONS))
        shop, self._tick, self._unit = _in_largest_units(_as_shop(outer.plant, goal, self._stretches))
        super().__init__(outer, ShopRun(shop, **outer.inherited()), partial(plan_of_orders, outer.plant, shop))
        self._by_makespan = minimises_makespan(shop)
        self.keeps_rules = self.loses_nothing = False
        """Said of the last schedule that was carried back."""
        self.lossless_until = 0.0

    def _in_plant(self, cost: int) -> int:
        """What the goal costs at least in the plant, where it costs this much without the rules."""
        if not self._by_makespan:
            return cost * self._unit
        return int(first_moments(self._stretches, np.array(cost * self._tick))) * (self._unit // self._tick)

    def _carry_bounds(self) -> None:
        bound, best = self._in_plant(self.run.bound), self.outer.incumbent
        if self.outer.tolerance and best is not None:  # rounded calendars may cut a hair off a plan
            bound = min(bound, best.score[1 + self.goal])
        self.outer.raise_bound(bound, self.run.bound_source(), self.goal)

    def _on_carried(self, best: Incumbent[Orders], schedule: Plan) -> None:
        score, goal = time_plan(self._plant, schedule).score, 1 + self.goal
        if self.loses_nothing:
            self.lossless_until = self.run.clock.elapsed()
        self.keeps_rules = not score[0]
        leads = self.keeps_rules and score[:goal] <= self.outer.best.score[:goal]
        self.loses_nothing = leads and score[goal] <= self._in_plant(best.cost) * (1 + _SLIGHT_LOSS)


def plan_of_orders(plant: Plant, shop: Shop, orders: Orders) -> Plan:
    row = np.argsort(orders.jobs, kind="stable")  # of each operation, as both go stage by stage
    machines = np.repeat(np.arange(len(plant.machines)), np.diff(orders.starts))[row]
    rank = np.argsort(np.argsort(time_orders(shop, orders).ends, kind="stable"))
    return list_schedule(plant, rank[row], options_on(plant, np.arange(len(row)), machines))


def _stretches_of_any_work(plant: Plant, always_open: bool) -> Table:
    """A sum of completions loses more by a clock that stops than it gains."""
    options = plant.options
    calendars = [options.calendar, options.setup_calendar[: len(options) * plant.setup_times.any()]]
    return united(plant, np.zeros(1, np.int64) if always_open else np.unique(np.concatenate(calendars)))


def _as_shop(plant: Plant, goal: int, stretches: Table) -> Shop:
    options, jobs, machines, weights = plant.options, len(plant.jobs), plant.machines, plant.goals[goal]
    job, machine = plant.operations.job[owners(plant)], options.machine
    processing, release = np.full((jobs, len(machines)), CANNOT_RUN), np.zeros((jobs, len(machines)), np.int64)
    available = open_before(stretches, machines.available)
    processing[job, machine], release[job, machine] = options.time, open_before(stretches, options.release)
    release[release <= available] = 0
    setup_times = np.where(
        plant.setup_times == FORBIDDEN, _FORBIDDEN_FACTOR * max(1, plant.setup_times.max()), plant.setup_times
    )
    row, column = (setup_places(processing.shape, job, machine, each) for each in (options.row, options.column))
    row[:, NO_JOB], column[:, NO_JOB] = machines.first_row, machines.zeros
    due, costs = plant.jobs.due, plant.job_costs[goal]
    minded = (due < NEVER) & bool(weights.max_tardiness or costs.late_rate.any() or costs.late_fee.any())
    longest = np.maximum.reduceat(options.time, plant.operations.first_option).sum()
    horizon = int(max(release.max(), available.max()) + longest + len(plant.operations) * setup_times.max())
    due = np.minimum(due, open_before(stretches, np.maximum(due, 0)))
    return Shop(
        processing=processing,
        release=release,
        available=available,
        stage_starts=np.searchsorted(machines.stage, np.arange(machines.stage.max() + 2)).astype(np.int64),
        setup_times=setup_times,
        setup_row=row,
        setup_column=column,
        setup_after_arrival=plant.setup_after_arrival,
        permutation=plant.permutation,
        horizon=horizon,
        deterioration=0.0,
        normal_time=np.zeros((0, 0)),
        tick=1.0,
        due=np.where(minded & (due <= horizon), due, NEVER),
        makespan_weight=int(weights.makespan),
        max_tardiness_weight=int(weights.max_tardiness),
        setup_weight=int(weights.setup),
        job_costs=costs,
        speed=np.ones(len(machines)),
    )


def _in_largest_units(shop: Shop) -> tuple[Shop, int, int]:
    """With its tick and its unit of cost, in the plant's. Rules that were dropped may have made those finer."""
    times = (shop.processing.clip(0), shop.release, shop.available, shop.setup_times, shop.due[shop.due < NEVER])
    tick = math.gcd(*map(_divisor, times)) or 1
    weights = {name: getattr(shop, name) * tick for name in ("makespan_weight", "max_tardiness_weight", "setup_weight")}
    costs = table(len(shop.due), JOB_COST)
    costs.rate, costs.late_rate, costs.late_fee = (
        shop.job_costs.rate * tick,
        shop.job_costs.late_rate * tick,
        shop.job_costs.late_fee,
    )
    unit = math.gcd(*weights.values(), _divisor(costs.view(np.int64))) or 1
    costs.view(np.int64)[:] //= unit
    coarse = shop._replace(
        processing=shop.processing // tick,
        release=shop.release // tick,
        available=shop.available // tick,
        setup_times=shop.setup_times // tick,
        horizon=shop.horizon // tick,
        due=np.where(shop.due < NEVER, shop.due // tick, NEVER),
        job_costs=costs,
        **{name: weight // unit for name, weight in weights.items()},
    )
    return coarse, tick, unit


def _divisor(numbers: Ints) -> int:
    return int(np.gcd.reduce(numbers, axis=None, initial=0))
