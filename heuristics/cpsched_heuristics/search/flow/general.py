"""The search for any flow shop and objective: anneal a job order through a dispatching rule, then the plan itself."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop, has_setups, job_count, machine_count, stage_count
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.search.flow.moves import change_job_order, change_stages, stages_to_change
from cpsched_heuristics.search.flow.priorities import priority_orders, setup_families
from cpsched_heuristics.search.flow.queues import (
    Machines,
    Queues,
    copy_plan,
    earliest_releases,
    new_machines,
    orders_from_queues,
    plan_cost,
    plan_from_orders,
    queue_by_arrival,
    time_stage,
)
from cpsched_heuristics.search.shop_search import ShopSearch

# What an iteration does to the trial plan before timing it.
_DISPATCH, _CHANGE_ORDER, _CHANGE_STAGES = range(3)

_ORDER_ACCEPTANCE = (0.08, 0.02)  # the first and last share of worsening moves to accept, in a small shop
_SMALL_SHOP = 20  # jobs
_MOST_JOBS_TO_START_AFRESH = 40
_THERMOSTAT_GAIN = 0.03
_SETUP_AVERSIONS = (0.0, 0.5, 1.0, 4.0, 30.0)


class _Recipe(NamedTuple):
    order_share: float  # of a cycle
    stage_acceptance: tuple[float, float]


_POLISH = _Recipe(0.6, (0.015, 0.002))
_MELT = _Recipe(0.15, (0.09, 0.004))  # finds the optima that lie far from any dispatched schedule
_MOST_JOBS_TO_MELT_OFTEN = 12


class _Walk(NamedTuple):
    """What the annealing carries from one slice to the next."""

    energy: float  # of the current plan: its cost, and a little of its completions
    temperature: float
    best_cost: int  # of the best plan, which is this cycle's own when it has started afresh


class _Settings(NamedTuple):
    move: int
    acceptance: float
    setup_aversion: float
    completion_price: float


class FlowSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        family = setup_families(shop)
        self._shop, self._stream = shop, stream
        self._releases, self._family = earliest_releases(shop), family
        self._machines = new_machines(shop)
        jobs, stages = job_count(shop), stage_count(shop)
        self.iteration_work = 100 + jobs * (8 * stages + machine_count(shop) * (12 if shop.deterioration else 2))
        self.cycle_work = 10.0 * jobs**3 * stages * self.iteration_work
        self._setup_aversion = 0.0
        self._cycles = worker
        self._untried_starts = self._starts()
        self._best_start: tuple[float, Ints, float] | None = None

    def restart(self, orders: Orders) -> None:
        self._current = plan_from_orders(self._shop, orders, self._releases)
        self._trial, self._best = (Queues(*(array.copy() for array in self._current)) for _ in range(2))
        timing = time_orders(self._shop, orders)
        self._given, self._given_cost = orders, timing.cost
        self._walk = _Walk(math.inf, 0.0, timing.cost)
        self._completion_price = _completion_price(self._shop, timing.completion)
        self._move, self._recipe = _DISPATCH, _POLISH
        self._cycles += 1

    def advance(self, progress: float, work: int, iterations: int) -> int:
        count = max(1, min(iterations, work // self.iteration_work))
        if self._move == _DISPATCH:
            return self._choose_start(count)
        share = 1.0 if self._shop.permutation else self._recipe.order_share
        if progress > share and self._move == _CHANGE_ORDER:
            self._begin_stage_moves()
        cooled = progress / share if self._move == _CHANGE_ORDER else (progress - share) / (1 - share)
        first, last = _ORDER_ACCEPTANCE if self._move == _CHANGE_ORDER else self._recipe.stage_acceptance
        acceptance = first * (last / first) ** min(1.0, max(0.0, cooled))
        self._run(count, acceptance * min(1.0, _SMALL_SHOP / job_count(self._shop)) ** 0.5)
        return count

    def is_starting(self) -> bool:
        """Whether it is still trying priority rules."""
        return self._move == _DISPATCH

    def best_cost(self) -> int:
        return min(self._walk.best_cost, self._given_cost)

    def best_schedule(self) -> Orders:
        if self._given_cost <= self._walk.best_cost:
            return self._given
        return orders_from_queues(self._shop, self._best.queue, self._best.machine)

    def _starts(self) -> Iterator[tuple[Ints, float]]:
        choice_matters = has_setups(self._shop) and machine_count(self._shop) > stage_count(self._shop)
        for order in priority_orders(self._shop, self._releases, self._family):
            for aversion in _SETUP_AVERSIONS if choice_matters else _SETUP_AVERSIONS[:1]:
                yield order, aversion

    def _choose_start(self, count: int) -> int:
        """Try up to `count` priority rules. With none left, go on from the best of them or from the given order."""
        for tried in range(count):
            start = next(self._untried_starts, None)
            if start is None:
                given = plan_from_orders(self._shop, self.best_schedule(), self._releases).queue[0]
                if self._best_start and self._dispatch(given, self._best_start[2]) > self._best_start[0]:
                    self._dispatch(*self._best_start[1:])
                if job_count(self._shop) <= _MOST_JOBS_TO_START_AFRESH and self._cycles % 4:
                    self._start_afresh()
                self._move = _CHANGE_ORDER
                return tried + 1
            energy = self._dispatch(*start)
            if self._best_start is None or energy < self._best_start[0]:
                self._best_start = (energy, *start)
        return count

    def _dispatch(self, order: Ints, setup_aversion: float) -> float:
        self._trial.queue[0], self._setup_aversion = order, setup_aversion
        self._walk = self._walk._replace(energy=math.inf)
        self._run(1, 0.0)
        return self._walk.energy

    def _start_afresh(self) -> None:
        """Small shops have deep, separate valleys: forget the best plan, and vary the dispatching rule."""
        self._given, self._given_cost = self.best_schedule(), self.best_cost()
        self._walk = self._walk._replace(best_cost=NEVER)
        self._dispatch(self._current.queue[0], _SETUP_AVERSIONS[self._cycles % 4 - 1])
        if self._cycles % 5 < (4 if job_count(self._shop) <= _MOST_JOBS_TO_MELT_OFTEN else 1):
            self._recipe = _MELT

    def _begin_stage_moves(self) -> None:
        self._move = _CHANGE_STAGES
        for best, current, trial in zip(self._best, self._current, self._trial, strict=True):
            current[:] = trial[:] = best
        energy = self._walk.best_cost + self._completion_price * float(self._best.arrival[-1].sum(dtype=float))
        self._walk = self._walk._replace(energy=energy, temperature=self._walk.temperature / 2)

    def _run(self, count: int, acceptance: float) -> None:
        settings = _Settings(self._move, acceptance, self._setup_aversion, self._completion_price)
        plans = self._current, self._trial, self._best
        self._walk = _anneal(self._shop, self._stream, self._family, self._machines, plans, settings, self._walk, count)


def _completion_price(shop: Shop, completion: Ints) -> float:
    """Maxima and counts are flat nearly everywhere. A small price on every completion gives them a slope."""
    per_tick = shop.makespan_weight + shop.max_tardiness_weight + shop.job_costs.late_fee.sum() / (completion.max() + 1)
    return float(0.2 * per_tick / job_count(shop))


@kernel
def _anneal(
    shop: Shop,
    stream: Stream,
    family: Ints,
    machines: Machines,
    plans: tuple[Queues, Queues, Queues],
    settings: _Settings,
    walk: _Walk,
    count: int,
) -> _Walk:
    """Objectives differ too much in scale for a fixed temperature, so it is steered to a rate of acceptance."""
    current, trial, best = plans
    energy, temperature, best_cost = walk
    stages = stage_count(shop)
    for _ in range(count):
        first = dispatched_from = int(np.int64(0))  # a literal would compile the callees twice
        if settings.move == _CHANGE_ORDER:
            change_job_order(stream, trial.queue[0], family)
        elif settings.move == _CHANGE_STAGES:
            first, last = stages_to_change(stream, stages)
            change_stages(stream, trial, shop.stage_starts, first, last)
            dispatched_from = last + 1 if random_below(stream, 4) == 0 else stages
        for stage in range(first, stages):
            if stage >= dispatched_from:
                queue_by_arrival(shop, trial, stage)
            time_stage(shop, trial, stage, machines, settings.setup_aversion)
        cost, completions = plan_cost(shop, trial)
        if cost < best_cost:
            best_cost = cost
            copy_plan(trial, best, int(np.int64(0)))
        trial_energy = cost + settings.completion_price * completions
        rise = trial_energy - energy
        accepted = rise <= -temperature * math.log(random_fraction(stream))
        if rise > 0:
            temperature = temperature or rise * settings.acceptance**2 * 10
            temperature *= 1 + _THERMOSTAT_GAIN * (settings.acceptance - accepted)
        if accepted:
            energy = trial_energy
            copy_plan(trial, current, first)
        else:
            copy_plan(current, trial, first)
    return _Walk(energy, temperature, best_cost)
