"""A flow shop's turns at searching one stage, in steps that fit the frame's slices. Each step yields its work."""

import math
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import Orders, Shop
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.search.parallel.batching import Tuning, in_batches, index_of
from cpsched_heuristics.search.shop_search import ShopSearch
from cpsched_heuristics.search.specialists import new_search

Steps = Generator[int, None, None]

_LAST_PROGRESS = 0.97  # an unfinished round would be lost
_COOLING_STEPS = 10  # at least, in a turn
_COOLEST_START = 0.7  # of a stage's own cycle: where it begins in the last round
_PREPARATION_WORK, _PREPARATION_WORK_PER_PAIR = 100_000, 10  # of a job and a machine


class Budget:
    """The work of one cycle. How much there will be is estimated from the progress that it has made."""

    def __init__(self) -> None:
        self.spent, self._total = 0, math.inf
        self._slice_ends = self._iterations_left = 0
        self._iterations_per_work = 0.0

    def spend(self, steps: Iterator[int], progress: float, work: int, iterations: int) -> int:
        """Take steps for one slice, and return its iterations."""
        if progress and self.spent:
            self._total = self.spent / progress * _LAST_PROGRESS
        self._slice_ends, self._iterations_left = self.spent + work, iterations
        self._iterations_per_work = iterations / work
        while self.spent < self._slice_ends and self._iterations_left > 0:
            self.spent += next(steps)
        self.spent = max(self.spent, self._slice_ends)
        return max(1, min(iterations, iterations - self._iterations_left))

    def is_known(self) -> bool:
        return self._total < math.inf

    def left(self) -> float:
        return self._total - self.spent

    def done(self) -> float:
        return min(1.0, self.spent / self._total)

    def allot(self, share: float) -> Callable[[], float]:
        """What remains, at any later time, of this `share` of the work that is left now."""
        began = self.spent
        return lambda: began + share * (self._total - began) - self.spent if share else 0.0

    def advance(self, part: ShopSearch, progress: float, most_work: float) -> int:
        """Run `part` within the slice, and return the work."""
        work = 1 + int(min(most_work, self._slice_ends - self.spent))
        iterations = max(1, min(self._iterations_left, int(work * self._iterations_per_work)))
        # The estimate of the total can rise, so progress since an earlier moment may be far out of range.
        self._iterations_left -= part.advance(min(max(progress, 0.0), 1.0), work, iterations)
        return work

    def count_iterations(self, count: int) -> None:
        self._iterations_left -= count


class SteppedSearch(ShopSearch):
    """A part whose cycle is a generator, which `advance` resumes until the slice's work is spent."""

    _shop: Shop

    def restart(self, orders: Orders) -> None:
        self._best, self._best_cost = orders, time_orders(self._shop, orders).cost
        self._budget, self._steps = Budget(), self._cycle()

    def advance(self, progress: float, work: int, iterations: int) -> int:
        return self._budget.spend(self._steps, progress, work, iterations)

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        return self._best

    @abstractmethod
    def _cycle(self) -> Iterator[int]: ...

    def _keep_if_best(self, orders: Orders) -> int:
        """Returns their cost."""
        cost = time_orders(self._shop, orders).cost
        if cost < self._best_cost:
            self._best, self._best_cost = orders, cost
        return cost

    def _follow(self, search: ShopSearch, start: Orders, until: float) -> Generator[int, None, Orders]:
        """Cool it until this much of the cycle is done."""
        budget, began = self._budget, self._budget.done()
        search.restart(start)
        while True:
            yield budget.advance(search, (budget.done() - began) / max(min(until, 1) - began, 1e-9), math.inf)
            if search.best_cost() < self._best_cost:
                self._keep_if_best(search.best_schedule())
            if budget.done() >= until:
                return search.best_schedule()


def _preparation_work(shop: Shop) -> int:
    return _PREPARATION_WORK + _PREPARATION_WORK_PER_PAIR * shop.processing.size


def try_batches(
    shop: Shop, orders: Orders, tuning: Tuning, budget: Budget, work: float
) -> Generator[int, None, Orders]:
    """The best of `orders` and a dispatch rule's schedules. Orders made for other arrivals can be far worse."""
    index, best, owed = index_of(shop), time_orders(shop, orders).cost, tuning.forget_cost() + 1
    while owed > 0 or work > 0:
        setting, owed = tuning.propose(), owed - 1
        for spent, found in in_batches(shop, index, setting):
            if found:
                budget.count_iterations(1)
                tuning.note(setting, cost := time_orders(shop, found).cost)
                if cost < best:
                    orders, best = found, cost
            step = spent + (_preparation_work(shop) if found else 0)
            work -= step
            yield step
    return orders


def search_stage(
    shop: Shop, orders: Orders, stream: Stream, budget: Budget, left: Callable[[], float], done: float
) -> Generator[int, None, Orders]:
    """Anneal while work is `left`; the cooler, the more of the whole cycle is `done`."""
    yield _preparation_work(shop)
    if left() <= 0:
        return orders
    part = new_search(shop, stream)
    start = _COOLEST_START * done
    while left() > 0:
        part.restart(orders)
        began, cycles, progress = budget.spent, max(1, round(left() / part.cycle_work)), 0.0
        while progress < 1:
            length = max(1.0, (budget.spent + left() - began) / cycles)
            yield budget.advance(part, start + (1 - start) * progress, length / _COOLING_STEPS)
            progress = (budget.spent - began) / length
        orders = part.best_schedule()
        yield _PREPARATION_WORK
    return orders
