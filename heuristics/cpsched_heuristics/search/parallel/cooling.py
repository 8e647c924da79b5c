"""How hot the search for any objective runs, over a cycle."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, job_count, machine_count
from cpsched_heuristics.search.parallel.thermostat import cooling

_CYCLE_WORK_PER_PAIR = 1e5  # of jobs
_LEAST_CYCLE_WORK = 1e7
# Temperatures are in units of what it costs to delay one job by another.
_HOT, _COLD = 6.0, 0.25
_MOST_CONGESTION = 2.0
_WORK_TO_MELT = 2e6  # for each job; a shorter cycle stays cooler, as it could not repair the damage
_QUENCH = 0.05  # of a cycle
_TIME_PRICE = 0.3  # temperatures for the time of one job


class Heat(NamedTuple):
    temperature: float
    time_price: float  # of a tick of machine time


def full_cycle_work(shop: Shop) -> float:
    return _LEAST_CYCLE_WORK + _CYCLE_WORK_PER_PAIR * job_count(shop) ** 2


class Cooling:
    def __init__(self, shop: Shop) -> None:
        shortest = shop.processing.min(axis=1, where=shop.processing != CANNOT_RUN, initial=NEVER)
        self._jobs, self._job_time = job_count(shop), max(_usual(shortest), 1.0)
        maxima = (shop.makespan_weight + shop.max_tardiness_weight) * min(machine_count(shop) / self._jobs, 1)
        per_tick = _usual(shop.job_costs.rate + shop.job_costs.late_rate) + shop.setup_weight + maxima
        self._delay_cost = max(float(per_tick * self._job_time + shop.job_costs.late_fee.mean()), 1.0)

    def heat(self, progress: float, cycle_work: float, best_cost: int) -> Heat:
        """Where few jobs are late, a delay seldom costs anything; where many are, it holds up a queue."""
        congestion = min(((best_cost + 1) / self._jobs / self._delay_cost) ** 0.5, _MOST_CONGESTION)
        effort, cold = min(cycle_work / self._jobs / _WORK_TO_MELT, 1.0), _COLD * min(congestion, 1.0)
        quench = min((1 - progress) / _QUENCH + 0.01, 1.0)
        temperature = self._delay_cost * cooling(max(_HOT * congestion * effort, cold), cold, progress) * quench
        return Heat(temperature, _TIME_PRICE * temperature / self._job_time)


def _usual(numbers: Ints) -> float:
    """A median, so that a few huge ones set no scale."""
    return float(np.median(numbers[numbers > 0])) if numbers.any() else 0.0
