"""The search's part for any objective on parallel machines: annealing, by ruin and recreate and by small trades."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.compiled import inlined, kernel
from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.parallel.lanes import Aim, Lanes, Totals, empty_lanes, retime, totals
from cpsched_heuristics.search.parallel.ruin import Rubble, empty_rubble, ruin_and_recreate
from cpsched_heuristics.search.parallel.thermostat import allowance, cooling
from cpsched_heuristics.search.parallel.trades import trade
from cpsched_heuristics.shop import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Ints,
    Orders,
    Shop,
    job_count,
    machine_count,
    orders_from_rows,
)

_CYCLE_WORK_PER_PAIR = 1e5  # of jobs
_LEAST_CYCLE_WORK = 1e7
_TRADING_SHARE = 0.5  # of the work
# Temperatures are in units of what it costs to delay one job by another.
_HOT, _COLD = 6.0, 0.25
_MOST_CONGESTION = 2.0
_WORK_TO_MELT = 2e6  # for each job; a shorter cycle stays cooler, as it could not repair the damage
_QUENCH = 0.05  # of a cycle
_TIME_PRICE = 0.3  # temperatures for the time of one job


class _Best(NamedTuple):
    jobs: Ints
    length: Ints
    stale: Ints  # [machine]: whether it has changed since it was last copied here


class GeneralPart:
    def __init__(self, shop: Shop, stream: Stream) -> None:
        jobs, machines = shop.processing.shape
        self._shop, self._stream = shop, stream
        self._lanes = empty_lanes(shop)
        self._best = _Best(np.zeros_like(self._lanes.jobs), np.zeros(machines, np.int64), np.ones(machines, np.int64))
        self._rubble, self._scratch = empty_rubble(self._lanes), np.zeros((2, jobs + 1), np.int64)
        self._best_cost, self._spent = NEVER, 0
        self._job_time, self._delay_cost = _usual_time_and_delay_cost(shop)
        self.cycle_work = _LEAST_CYCLE_WORK + _CYCLE_WORK_PER_PAIR * jobs**2

    def restart(self, orders: Orders) -> None:
        lanes = self._lanes
        lanes.length[:] = np.diff(orders.starts)
        for machine, row in enumerate(lanes.jobs):
            row[0] = row[lanes.length[machine] + 1] = NO_JOB
            row[1 : lanes.length[machine] + 1] = orders.jobs[orders.starts[machine] : orders.starts[machine + 1]]
        self._best.stale[:] = 1
        self._best_cost, self._spent = NEVER, 0
        self.advance(0.0, 0, 0)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        temperature = self._temperature(progress)
        done, spent, self._best_cost = _anneal(
            self._shop, self._lanes, self._best, self._rubble, self._scratch, self._stream,
            self._best_cost, temperature, _TIME_PRICE * temperature / self._job_time, work, iterations,
        )  # fmt: skip
        self._spent += spent
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_orders(self) -> Orders:
        return orders_from_rows(self._best.jobs[:, 1:], self._best.length)

    def _temperature(self, progress: float) -> float:
        """Where few jobs are late, a delay seldom costs anything; where many are, it holds up a queue."""
        jobs = job_count(self._shop)
        congestion = min(((self._best_cost + 1) / jobs / self._delay_cost) ** 0.5, _MOST_CONGESTION)
        effort = min(self._spent / max(progress, 1e-9) / jobs / _WORK_TO_MELT, 1.0)
        cold = _COLD * min(congestion, 1.0)
        quench = min((1 - progress) / _QUENCH + 0.01, 1.0)
        return self._delay_cost * cooling(max(_HOT * congestion * effort, cold), cold, progress) * quench


def _usual(numbers: Ints) -> float:
    """A median, so that a few huge ones set no scale."""
    return float(np.median(numbers[numbers > 0])) if numbers.any() else 0.0


def _usual_time_and_delay_cost(shop: Shop) -> tuple[float, float]:
    shortest = shop.processing.min(axis=1, where=shop.processing != CANNOT_RUN, initial=NEVER)
    time = max(_usual(shortest), 1.0)
    maxima = (shop.makespan_weight + shop.max_tardiness_weight) * min(machine_count(shop) / job_count(shop), 1)
    per_tick = _usual(shop.completion_weight + shop.tardiness_weight) + shop.setup_weight + maxima
    return time, max(float(per_tick * time + shop.tardy_weight.mean()), 1.0)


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
