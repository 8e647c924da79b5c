"""The search for any objective on parallel machines: annealing, by ruin and recreate and by small trades."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, NO_JOB, Orders, Shop, machine_count, orders_from_rows
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.search.parallel.cooling import Cooling, Heat, full_cycle_work
from cpsched_heuristics.search.parallel.lanes import Aim, Lanes, Totals, empty_lanes, retime, totals
from cpsched_heuristics.search.parallel.ruin import Rubble, empty_rubble, ruin_and_recreate
from cpsched_heuristics.search.parallel.thermostat import allowance
from cpsched_heuristics.search.parallel.trades import trade
from cpsched_heuristics.search.shop_search import ShopSearch

_TRADING_SHARE = 0.5  # of the work


class _Best(NamedTuple):
    jobs: Ints
    length: Ints
    stale: Ints  # [machine]: whether it has changed since it was last copied here


class ParallelSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        jobs, machines = shop.processing.shape
        self._shop, self._stream = shop, stream
        self._lanes = empty_lanes(shop)
        self._best = _Best(np.zeros_like(self._lanes.jobs), np.zeros(machines, np.int64), np.ones(machines, np.int64))
        self._rubble, self._scratch = empty_rubble(self._lanes), np.zeros((2, jobs + 1), np.int64)
        self._best_cost, self._spent = NEVER, 0
        self.cycle_work = full_cycle_work(shop)

    def restart(self, orders: Orders) -> None:
        lanes = self._lanes
        lanes.length[:] = np.diff(orders.starts)
        for machine, row in enumerate(lanes.jobs):
            row[0] = row[lanes.length[machine] + 1] = NO_JOB
            row[1 : lanes.length[machine] + 1] = orders.jobs[orders.starts[machine] : orders.starts[machine + 1]]
        self._best.stale[:] = 1
        self._best_cost, self._spent = NEVER, 0
        self.anneal(Heat(0.0, 0.0), 0, 0)

    @cached_property
    def _cooling(self) -> Cooling:
        return Cooling(self._shop)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        heat = self._cooling.heat(progress, self._spent / max(progress, 1e-9), self._best_cost)
        return self.anneal(heat, work, iterations)

    def anneal(self, heat: Heat, work: int, iterations: int) -> int:
        done, spent, self._best_cost = _anneal(
            self._shop, self._lanes, self._best, self._rubble, self._scratch, self._stream,
            self._best_cost, *heat, work, iterations,
        )  # fmt: skip
        self._spent += spent
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        return orders_from_rows(self._best.jobs[:, 1:], self._best.length)

    def current_orders(self) -> Orders:
        return orders_from_rows(self._lanes.jobs[:, 1:], self._lanes.length)


@kernel
def _anneal(
    shop: Shop,
    lanes: Lanes,
    best: _Best,
    rubble: Rubble,
    scratch: Ints,
    stream: Stream,
    best_cost: int,
    temperature: float,
    time_price: float,
    work: int,
    iterations: int,
) -> tuple[int, int, int]:
    """Returns the steps, their work and the best cost."""
    for machine in range(machine_count(shop) if best_cost == NEVER else 0):
        retime(shop, lanes, machine, 1)
    done, changed, aim, rubble.work[0], trading = 0, True, Aim(0, 0, time_price), 0, 0
    while True:
        if changed:
            whole = _whole(lanes)
            best_cost, aim = (
                _keep_if_best(shop, lanes, best, best_cost, whole),
                Aim(whole.finish, whole.tardiest, time_price),
            )
        if rubble.work[0] + trading >= work or done == iterations:
            return done, rubble.work[0] + trading, best_cost
        done += 1
        limit = allowance(stream, temperature)
        if trading < _TRADING_SHARE * (rubble.work[0] + trading + 1):
            changed, spent = trade(shop, lanes, best.stale, scratch, stream, aim, limit)
            trading += spent
        else:
            changed = ruin_and_recreate(shop, lanes, rubble, stream, aim, limit) <= limit
            rubble.work[0] += 100
            for machine in range(machine_count(shop) if changed else 0):
                best.stale[machine] |= rubble.changed_from[machine]


@inlined
def _whole(lanes: Lanes) -> Totals:
    summed = finish = tardiest = 0
    for machine in range(len(lanes.length)):
        own = totals(lanes, machine)
        summed, finish, tardiest = summed + own.summed, max(finish, own.finish), max(tardiest, own.tardiest)
    return Totals(summed, 0, finish, tardiest)


@inlined
def _keep_if_best(shop: Shop, lanes: Lanes, best: _Best, best_cost: int, whole: Totals) -> int:
    cost = whole.summed + shop.makespan_weight * whole.finish + shop.max_tardiness_weight * whole.tardiest
    if cost < best_cost:
        for machine in range(len(lanes.length)):
            if best.stale[machine]:
                best.stale[machine], best.length[machine] = 0, lanes.length[machine]
                for at in range(1, lanes.length[machine] + 1):
                    best.jobs[machine, at] = lanes.jobs[machine, at]
    return min(cost, best_cost)
