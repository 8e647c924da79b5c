"""What the parts for long order books share: a small shop whose jobs are runs of the whole shop's, and the way back."""

from collections.abc import Callable

import numpy as np

from cpsched_heuristics.search.part import Part
from cpsched_heuristics.shop import NO_JOB, Ints, Orders, Shop
from cpsched_heuristics.timing import time_orders


class SmallShopPart:
    """Each cycle searches a small shop, whose costs only guide: every schedule kept is timed in the whole shop."""

    _shop: Shop

    def _follow(self, search: Part, put_back: Callable[[Orders], Orders], given: Orders, given_cost: int) -> None:
        """Begin a cycle with a restarted `search`, whose orders `put_back` turns into the whole shop's."""
        self._search, self._put_back, self._seen_cost = search, put_back, search.best_cost()
        self._best, self._best_cost = given, given_cost

    def advance(self, progress: float, work: int, iterations: int) -> int:
        done = self._search.advance(progress, work, iterations)
        if self._search.best_cost() < self._seen_cost:
            self._seen_cost = self._search.best_cost()
            orders = self._put_back(self._search.best_orders())
            if (cost := time_orders(self._shop, orders).cost) < self._best_cost:
                self._best, self._best_cost = orders, cost
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_orders(self) -> Orders:
        return self._best


def shop_of_runs(shop: Shop, firsts: Ints, lasts: Ints) -> Shop:
    """A shop whose job k is a copy of `firsts[k]` that leaves its machine as `lasts[k]` would."""
    return shop._replace(
        processing=shop.processing[firsts],
        release=shop.release[firsts],
        setup_row=shop.setup_row.take(np.append(lasts, NO_JOB), axis=1),
        setup_column=shop.setup_column.take(np.append(firsts, NO_JOB), axis=1),
        due=shop.due[firsts],
        completion_weight=shop.completion_weight[firsts],
        tardiness_weight=shop.tardiness_weight[firsts],
        tardy_weight=shop.tardy_weight[firsts],
    )


def spell_out(pieces: Orders, jobs: Ints, cuts: Ints) -> Orders:
    """Orders of pieces as orders of their jobs."""
    sizes = np.diff(cuts)[pieces.jobs]
    places = np.append(0, np.cumsum(sizes))
    return Orders(jobs[np.arange(len(jobs)) + np.repeat(cuts[pieces.jobs] - places[:-1], sizes)], places[pieces.starts])
