"""The search for one machine: one population after another, most of them raised on a kinder problem.

Where few jobs need be late, the best order often keeps a cheap job nearly on time, which pays only once the setups are
close to their least. Until then it is better to give that job up, and so every population does. One that grows up with
later due dates, and a higher weight on a job that was given up, does not.
"""

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop, job_count, machine_count
from cpsched_heuristics.search.shop_search import ShopSearch
from cpsched_heuristics.search.single.breeding import BEST, MEMBERS, breed, new_population
from cpsched_heuristics.search.single.descent import new_descent
from cpsched_heuristics.search.single.line import Line, cost_of, empty_sequence, line_of

_FEWEST_JOBS, _MOST_JOBS = 12, 200
# In children for each job, without a better one:
_FIRST_PATIENCE, _KIND_PATIENCE, _LAST_PATIENCE = 60, 70, 30
_MOST_GRACE = 0.3  # of the best order's setup time: how much later the kinder due dates are
_HEAVIER_CHANCE = 0.6
_CYCLE_WORK_PER_PAIR = 1e6  # of jobs


def suits_population(shop: Shop) -> bool:
    return machine_count(shop) == 1 and _FEWEST_JOBS <= job_count(shop) <= _MOST_JOBS


class PopulationSearch(ShopSearch):
    """Populations outlive the frame's cycles. Only the first cycle's start joins one, so that workers stay apart."""

    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._line = self._true_line = line_of(shop)
        self._sequence, self._descent = empty_sequence(shop), new_descent(self._line)
        self._stream, self._rng = stream, np.random.default_rng(stream)
        self._population = new_population(job_count(shop))
        self._barren = 0
        self._scatter()
        self._carry_on(self._true_line, _FIRST_PATIENCE)
        self.cycle_work = _CYCLE_WORK_PER_PAIR * job_count(shop) ** 2

    def restart(self, orders: Orders) -> None:
        population, cost = self._population, cost_of(self._true_line, orders.jobs)
        if population.costs[BEST] == NEVER:
            population.orders[0] = orders.jobs
        if cost < population.costs[BEST]:
            population.orders[BEST], population.costs[BEST] = orders.jobs, cost

    def advance(self, progress: float, work: int, iterations: int) -> int:
        done, self._barren = breed(
            self._line, self._true_line, self._sequence, self._descent, self._stream, self._population,
            self._barren, work, iterations,
        )  # fmt: skip
        if self._barren > self._patience and self._line is self._true_line:
            self._scatter()
            self._carry_on(self._kinder_line(), _KIND_PATIENCE)
        elif self._barren > self._patience:
            self._carry_on(self._true_line, _LAST_PATIENCE)
        return done

    def best_cost(self) -> int:
        return int(self._population.costs[BEST])

    def best_schedule(self) -> Orders:
        order = self._population.orders[BEST].copy()
        return Orders(order, np.array([0, len(order)]))

    def _scatter(self) -> None:
        members = self._population.orders[:MEMBERS]
        self._rng.permuted(members, axis=1, out=members)

    def _carry_on(self, line: Line, patience: int) -> None:
        self._line, self._patience, self._barren = line, patience * len(line.due), 0
        self._population.costs[:MEMBERS] = NEVER

    def _kinder_line(self) -> Line:
        line, order = self._true_line, self._population.orders[BEST]
        setups = line.setups[np.append(len(order), order[:-1]), order]
        lateness = line.available + np.cumsum(setups + line.processing[order]) - line.due[order]
        losses, weights = line.late_rate[order] * lateness.clip(0).astype(float), line.late_rate.copy()
        if losses.any() and self._rng.random() < _HEAVIER_CHANCE:
            weights[self._rng.choice(order, p=losses / losses.sum())] *= 2
        grace = int(self._rng.random() * _MOST_GRACE * setups.sum())
        return line._replace(due=line.due + grace, late_rate=weights)
