"""Prices that prune the provers of small shops, found by the volume algorithm (an averaged subgradient)."""

import math

import numpy as np

from cpsched_heuristics.bounds.cost_to_go import NO_TABLES, CostToGo
from cpsched_heuristics.bounds.priced_shop import PricedShop, Prices
from cpsched_heuristics.bounds.quick import other_terms_bound
from cpsched_heuristics.bounds.time_grid import Grid, time_grid
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    Orders,
    Shop,
    has_setups,
    job_count,
    machine_classes,
    machine_count,
    orders_as_lists,
    stage_count,
    stage_machines,
)
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.exact.branch_and_bound import (
    prove_by_branching,
    within_reach_of_branching,
)

SOURCE = "Lagrangian bound"

_FIRST_ASCENT_SECONDS = 0.001  # doubled for each job
_ROUGH_STEP = 0.005  # polishing the prices further saves less branching than it costs
_SEGMENTS_PER_JOB = 2
_PERIODS_PER_JOB = 80  # of one machine: more would hardly sharpen the bound
_FEWEST_PERIODS_PER_JOB = 4
_FEWEST_ARCS, _MOST_ARCS = 8_000_000, 40_000_000  # that one evaluation may take
_ARCS_PER_SECOND = 1_500_000  # of the time allowed, which leaves room for some hundreds of evaluations
_MOST_CELLS = 2_000_000  # of stages, periods and jobs
_MOST_SET_CELLS = 100_000_000  # 400 MB, of which half is touched

_SHORTEST_MEMORY, _LONGEST_MEMORY = 15, 100  # in subgradients; the average takes in more as the steps shrink
_RISE_SCALE = 0.5  # how fast the curves move, against the multipliers
_SMALLEST_STEP = 1e-3


def affordable_grid(shop: Shop, seconds: float = math.inf) -> tuple[int, bool] | None:
    """How many periods the grid may have, and whether setups count by job; None if no useful grid is small enough."""
    jobs, classes = job_count(shop), len(machine_classes(shop))
    queue = math.ceil(jobs / np.diff(shop.stage_starts).clip(1).min()) + stage_count(shop)
    most = min(int(_PERIODS_PER_JOB * queue), _MOST_CELLS // (jobs * stage_count(shop)))
    arcs = int(min(max(_ARCS_PER_SECOND * seconds, _FEWEST_ARCS), _MOST_ARCS))
    by_job = min(most, arcs // (classes * jobs * (jobs + 1)))
    if by_job >= (2 * _FEWEST_PERIODS_PER_JOB * queue if has_setups(shop) else most):
        return by_job, True
    shared = min(most, arcs // (classes * jobs * 3))
    return (shared, False) if shared >= _FEWEST_PERIODS_PER_JOB * queue else None


class LagrangianBound:
    """The prices, and the state of their ascent, for a shop with job sums and an affordable grid."""

    def __init__(self, shop: Shop, orders: Orders, periods: int, by_job: bool, reach: float = 1.25) -> None:
        """`orders` is a fair schedule, which sets the first prices; the horizon is `reach` times its makespan."""
        self._shop, self._by_job = shop, by_job
        ends = _stage_ends(shop, orders)
        horizon = int(reach * ends.max()) + 1
        period = -(-horizon // periods)
        grid = time_grid(shop, period, -(-horizon // period), by_job)
        segments = 1 if stage_count(shop) == 1 else min(grid.last, int(_SEGMENTS_PER_JOB * job_count(shop)))
        self._relaxation = PricedShop(shop, grid, by_job, grid.last * period / segments, ends)
        self._other_terms = other_terms_bound(shop)
        self._prices = self._first_prices(orders, ends, segments)
        self._value, self._step = -math.inf, 0.1
        self._direction: Prices | None = None

    def ascend(self, run: ShopRun, smallest_step: float = _SMALLEST_STEP) -> None:
        """Raise the run's bound until the run stops or the prices settle."""
        failures = 0
        while self._step > smallest_step and not run.stopped():
            trial = self._next_prices(run.best_cost - self._other_terms)
            outcome = self._relaxation.evaluate(trial, run.stopped)
            if outcome is None:
                return
            value, gradient = outcome
            old = self._direction or gradient
            memory = min(max(1.5 / self._step, _SHORTEST_MEMORY), _LONGEST_MEMORY)
            self._direction = Prices(*(a + (b - a) / memory for a, b in zip(old, gradient, strict=True)))
            if value > self._value:
                self._value, self._prices, failures = value, trial, 0
                run.raise_bound(math.ceil(value) + self._other_terms, SOURCE)
                if _dot(gradient, old) >= 0:
                    self._step = min(self._step * 1.1, 2.0)
            elif (failures := failures + 1) >= memory:
                self._step, failures = self._step * 0.66, 0

    def cost_to_go(self, run: ShopRun, most_cells: int = _MOST_SET_CELLS) -> CostToGo:
        """The strongest tables that fit in memory, at the best prices so far."""
        jobs, last = job_count(self._shop), self._relaxation.grid.last
        if run.stopped():
            return NO_TABLES
        if self._by_job and (machine_count(self._shop) * (jobs + 1) * (last + 1) << jobs) <= most_cells:
            return self._relaxation.set_tables(self._prices, run.stopped)
        return self._relaxation.path_tables(self._prices)

    def operation_prices(self, grid: Grid) -> Floats:
        """[kind of machine, end, job] on another grid: what a machine gains by an operation, at the best prices."""
        tariffs, own = self._relaxation.tariffs(self._prices), self._relaxation.grid
        known, ends = np.arange(own.last + 1) * own.period, np.arange(grid.last) * grid.period
        prices = np.empty((len(grid.classes), grid.last, job_count(self._shop)))
        for kind, (machine, *_) in enumerate(grid.classes):
            starting, ending, multiplier = tariffs[np.searchsorted(self._shop.stage_starts, machine, side="right") - 1]
            for job, length in enumerate(self._shop.processing[:, machine]):
                paid = np.interp(ends, known, ending[:, job]) - np.interp(ends - length, known, starting[:, job])
                prices[kind, :, job] = multiplier[job] - paid
        return prices

    def _first_prices(self, orders: Orders, ends: Ints, segments: int) -> Prices:
        """Each of a job's stages bears an equal share of its cost. A multiplier pays that and others' delay."""
        shop, relaxation, grid = self._shop, self._relaxation, self._relaxation.grid
        corners = grid.job_costs[np.linspace(0, grid.last, segments + 1).astype(np.int64)]
        counts = relaxation.visited.sum(axis=0)
        shares = relaxation.linked * relaxation.visited.cumsum(axis=0) / counts
        prices = Prices(np.zeros(ends.shape), shares[:, None] * np.diff(corners, axis=0))
        urgency = (shop.job_costs.rate + shop.job_costs.late_rate * (ends.max(axis=0) > shop.due)) / counts
        lists = orders_as_lists(orders)
        for stage, tariff in enumerate(relaxation.tariffs(prices)):
            for machine in stage_machines(shop, stage):
                jobs = np.array(lists[machine], np.int64)
                periods = np.minimum(ends[stage, jobs] // grid.period, grid.last)
                delays = shop.processing[jobs, machine] * (urgency[jobs].sum() - urgency[jobs].cumsum())
                prices.multipliers[stage, jobs] = (tariff.ending - tariff.starting)[periods, jobs] + delays
        return prices

    def _next_prices(self, target: float) -> Prices:
        if self._direction is None:
            return self._prices
        multipliers, rises = self._direction
        direction = Prices(multipliers, np.where((self._prices.rises > 0) | (rises > 0), rises, 0))
        length = self._step * max(target - self._value, 1e-3 * target, 1.0) / max(_dot(direction, direction), 1e-3)
        rises = np.maximum(self._prices.rises + length * _RISE_SCALE * direction.rises, 0)
        return Prices(self._prices.multipliers + length * multipliers, rises)


def _dot(one: Prices, other: Prices) -> float:
    return float((one.multipliers * other.multipliers).sum() + _RISE_SCALE * (one.rises * other.rises).sum())


def _stage_ends(shop: Shop, orders: Orders) -> Ints:
    """[stage, job]: when each operation ends."""
    ends = np.zeros((stage_count(shop), job_count(shop)), np.int64)
    stages = np.repeat(np.arange(stage_count(shop)), np.diff(orders.starts[shop.stage_starts]))
    ends[stages, orders.jobs] = time_orders(shop, orders).ends
    return ends


def suits_prices(shop: Shop) -> bool:
    return within_reach_of_branching(shop) and affordable_grid(shop) is not None


def prove_by_prices(run: ShopRun) -> None:
    """The branch and bound, pruned by prices. Rough ones often do, and better ones take longer than such a proof."""
    shop, grid, incumbent = run.shop, affordable_grid(run.shop, run.remaining()), run.incumbent
    if grid is None or incumbent is None:
        return
    bound = LagrangianBound(shop, incumbent.schedule, *grid)
    seconds = min(_FIRST_ASCENT_SECONDS * 2 ** job_count(shop), 1.0, run.remaining() / 10)
    bound.ascend(run.part(seconds), _ROUGH_STEP)
    prove_by_branching(run.part(3 * seconds), bound.cost_to_go(run))
    bound.ascend(run.part(run.remaining() / 3), _ROUGH_STEP)
    prove_by_branching(run, bound.cost_to_go(run))
