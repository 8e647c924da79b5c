"""The Lagrangian relaxation of a shop on a time grid, for the terms of the cost that are sums over jobs.

Two rules are priced instead of kept: each operation runs once (`multipliers`), and a job starts a stage no earlier than
it ended the one before (`rises`). The second price is a curve over time that never falls. A job pays its height on
ending a stage and is paid its height on starting the next, so no real schedule gains by the prices.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.cost_to_go import NO_TABLES, CostToGo
from cpsched_heuristics.bounds.machine_paths import Tariff, cheapest_path, new_paths, without_instant_jobs
from cpsched_heuristics.bounds.stage_sets import fill_sets
from cpsched_heuristics.bounds.time_grid import Grid, Lane
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import Shop, job_count, machine_count, stage_count, stage_machines, visits

_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 2.0**-52, 2.0**-23  # twice what one operation can lose
_SETS_PER_SLICE = 128


class Prices(NamedTuple):
    multipliers: Floats  # [stage, job]
    rises: Floats  # [stage, segment, job], at least 0: what the curve after that stage gains over a segment of time


class PricedShop:
    def __init__(self, shop: Shop, grid: Grid, by_job: bool, segment: float, pivots: Ints) -> None:
        """`segment` is in ticks. Each curve is 0 about `pivots[stage, job]`, so it hardly disturbs the multipliers."""
        self.shop, self.grid, self._by_job, self._segment, self._pivots = shop, grid, by_job, segment, pivots
        self.visited = visits(shop).T
        counts = self.visited.cumsum(axis=0)
        self.linked = self.visited & (counts < counts[-1])  # [stage, job]: a later stage follows
        stages = np.where(self.visited, np.arange(stage_count(shop))[:, None], -1)
        self._previous = np.vstack([np.full(job_count(shop), -1), np.maximum.accumulate(stages, axis=0)[:-1]])
        self._lanes = [without_instant_jobs(grid.lanes[group[0]], by_job, grid.last) for group in grid.classes]
        self._stage_of = np.searchsorted(shop.stage_starts, [group[0] for group in grid.classes], side="right") - 1
        self._rows = max(len(lane.spans) for lane in grid.lanes)
        self._paths = new_paths(grid.last, self._rows, job_count(shop))
        self._no_curve = np.zeros_like(grid.job_costs)

    def tariffs(self, prices: Prices) -> list[Tariff]:
        """By stage. A stage that a job skips passes its curve on, and its last stage charges its real cost."""
        whole, part = self._segments(np.arange(self.grid.last + 1), prices.rises.shape[1])
        tariffs, starting = [], self._no_curve
        for stage, rises in enumerate(prices.rises):
            ending = self.grid.job_costs
            if self.linked[stage].any():
                heights = rises.cumsum(axis=0) - rises - (rises * self._before_pivots(stage, len(rises))).sum(axis=0)
                curve = heights[whole] + rises[whole] * part[:, None]
                ending = curve if self.linked[stage].all() else np.where(self.linked[stage], curve, ending)
            tariffs.append(Tariff(starting, ending, prices.multipliers[stage] * self.visited[stage]))
            starting = ending if self.visited[stage].all() else np.where(self.visited[stage], ending, starting)
        return tariffs

    def evaluate(self, prices: Prices, stopped: Callable[[], bool]) -> tuple[float, Prices] | None:
        """A lower bound, and the direction in which the prices would raise it; None if stopped."""
        tariffs, last = self.tariffs(prices), self.grid.last
        value, trips = 0.0, []
        for stage, tariff in enumerate(tariffs):
            overdue = self._overdue_prices(stage, tariff)
            value += tariff.multiplier.sum() + np.minimum(overdue, 0).sum()
            jobs = np.flatnonzero(overdue < 0)
            trips.append((stage, 1, np.column_stack([jobs, np.full((len(jobs), 2), last)])))
        for number, group in enumerate(self.grid.classes):
            if stopped():
                return None
            stage = self._stage_of[number]
            instant_cost, trip = self._solve_class(number, tariffs[stage])
            lane = self._lanes[number][0]
            value += len(group) * (instant_cost + self._paths.cost[lane.opens, len(lane.spans) - 1, 0])
            trips.append((stage, len(group), trip))
        return value - self._rounding(prices, _DOUBLE_ROUNDING * last), self._violations(prices, trips)

    def path_tables(self, prices: Prices) -> CostToGo:
        """For the branch and bound: what each machine can still collect, whichever jobs remain."""
        shop, grid, tariffs = self.shop, self.grid, self.tariffs(prices)
        table = np.zeros((machine_count(shop), 1, self._rows, grid.last + 1), np.float32)
        wholes = np.zeros(machine_count(shop))
        for number, group in enumerate(grid.classes):
            instant_cost, _ = self._solve_class(number, tariffs[self._stage_of[number]])
            lane = self._lanes[number][0]
            table[group, 0] = self._paths.cost[:, : len(lane.spans), 0].T + instant_cost
            wholes[group] = self._paths.cost[lane.opens, len(lane.spans) - 1, 0] + instant_cost
        for stage, tariff in enumerate(tariffs):
            later = np.minimum(self._overdue_prices(stage, tariff), 0).sum()
            for machine in reversed(stage_machines(shop, stage)):
                table[machine] += later
                later += wholes[machine]
        margin = 2 * _SINGLE_ROUNDING * stage_count(shop) * float(np.abs(table).max())
        margin += self._rounding(prices, _DOUBLE_ROUNDING * grid.last)
        return CostToGo(grid.period, table, self._job_rest(tariffs), margin)

    def set_tables(self, prices: Prices, stopped: Callable[[], bool]) -> CostToGo:
        """Stronger tables, for few jobs and a grid by job: each stage runs exactly the jobs that remain."""
        shop, grid, tariffs, jobs = self.shop, self.grid, self.tariffs(prices), job_count(self.shop)
        table = np.empty((machine_count(shop), 1 << jobs, jobs + 1, grid.last + 1), np.float32)
        largest = 0.0
        for stage, tariff in enumerate(tariffs):
            closing = np.zeros(1)  # by set: whatever the last machine leaves is overdue
            for price in self._overdue_prices(stage, tariff):
                closing = np.concatenate([closing, closing + price])
            largest += (abs(tariff.starting).max(axis=0) + abs(tariff.ending - tariff.multiplier).max(axis=0)).sum()
            for machine in reversed(stage_machines(shop, stage)):
                lane = grid.lanes[machine]
                at_begin, at_end = (np.ascontiguousarray(each.T, np.float32) for each in _span_prices(lane, tariff))
                for first in range(0, 1 << jobs, _SETS_PER_SLICE):
                    if stopped():
                        return NO_TABLES
                    sets = (first, min(first + _SETS_PER_SLICE, 1 << jobs))
                    fill_sets(lane, at_begin, at_end, closing, sets, table[machine])
                closing = table[machine, :, jobs, lane.opens].astype(float)
        margin = _SINGLE_ROUNDING * (jobs + 2) * largest + self._rounding(prices, _DOUBLE_ROUNDING * grid.last)
        return CostToGo(grid.period, table, self._job_rest(tariffs), margin)

    def _solve_class(self, number: int, tariff: Tariff) -> tuple[float, Ints]:
        """Fill the paths of one kind of machine. Returns what its instant jobs add, and all its operations."""
        lane, instant = self._lanes[number]
        trip = self._paths.trip[: cheapest_path(lane, tariff, self._by_job, self._paths)].copy()
        if not len(instant):
            return 0.0, trip
        costs = (tariff.ending - tariff.starting - tariff.multiplier)[:, instant]
        costs[np.arange(len(costs))[:, None] < lane.first_end[instant]] = np.inf
        ends, least = costs.argmin(axis=0), costs.min(axis=0)
        return least[least < 0].sum(), np.vstack([trip, np.column_stack([instant, ends, ends])[least < 0]])

    def _overdue_prices(self, stage: int, tariff: Tariff) -> Floats:
        return np.where(self.visited[stage], tariff.ending[-1] - tariff.starting[-1] - tariff.multiplier, 0)

    def _job_rest(self, tariffs: list[Tariff]) -> Floats:
        rest = np.zeros((len(tariffs) + 1, *self.grid.job_costs.shape))
        multipliers = np.zeros(job_count(self.shop))
        for stage in reversed(range(len(tariffs))):
            multipliers += tariffs[stage].multiplier
            rest[stage] = (tariffs[stage].starting + multipliers) * self.visited[stage:].any(axis=0)
        return rest

    def _violations(self, prices: Prices, trips: list[tuple[int, int, Ints]]) -> Prices:
        sizes = [len(trip) for _, _, trip in trips]
        stages, counts = (np.repeat([trip[place] for trip in trips], sizes) for place in (0, 1))
        jobs, starts, ends = np.concatenate([trip for _, _, trip in trips]).T
        missing = self.visited.astype(float)
        np.subtract.at(missing, (stages, jobs), counts)
        segments = prices.rises.shape[1]
        if not self.linked.any():
            return Prices(missing, np.zeros_like(prices.rises))
        # Ends less starts at each corner of a curve; the spare stage takes the starts that follow no stage.
        corners = np.zeros((len(missing) + 1, segments + 1, missing.shape[1]))
        for curves, periods, signed in ((stages, ends, counts), (self._previous[stages, jobs], starts, -counts)):
            whole, part = self._segments(periods, segments)
            np.add.at(corners, (curves, whole, jobs), signed * (1 - part))
            np.add.at(corners, (curves, whole + 1, jobs), signed * part)
        totals = corners[:-1].sum(axis=1, keepdims=True)
        before = np.array([self._before_pivots(stage, segments) for stage in range(len(missing))])
        return Prices(missing, (totals * ~before - corners[:-1, :-1].cumsum(axis=1)) * self.linked[:, None])

    def _segments(self, periods: Ints, segments: int) -> tuple[Ints, Floats]:
        """The segment of each period, and how far into it the period lies."""
        places = np.minimum(periods * (self.grid.period / self._segment), segments)
        whole = np.minimum(places.astype(np.int64), segments - 1)
        return whole, places - whole

    def _before_pivots(self, stage: int, segments: int) -> NDArray[np.bool_]:
        return np.asarray((np.arange(segments)[:, None] + 0.5) * self._segment < self._pivots[stage])

    def _rounding(self, prices: Prices, error: float) -> float:
        """More than floating point can add to sums of one operation a period and machine, each off by `error`."""
        largest = self.grid.job_costs[-1].max() + abs(prices.multipliers).max() + 2 * prices.rises.sum(axis=1).max()
        return float(4 * error * largest * (self.grid.last + job_count(self.shop)) * machine_count(self.shop))


def _span_prices(lane: Lane, tariff: Tariff) -> tuple[Floats, Floats]:
    """`setup_price` and `operation_price`, by [period, job]."""
    periods = np.arange(len(tariff.ending))[:, None]
    at_end = np.where(periods < lane.first_end, np.inf, tariff.ending - tariff.multiplier)
    if lane.after_arrival:
        return np.where(periods < lane.first_start, np.inf, -tariff.starting), at_end
    starts = np.maximum(periods - lane.processing, 0)
    return np.zeros_like(at_end), at_end - np.take_along_axis(tariff.starting, starts, axis=0)
