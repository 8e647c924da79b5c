"""Total setup time of jobs in families: only the order of the families counts, so each is searched as a few pieces."""

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Orders, Shop, job_count, machine_count, orders_from_lists
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.search.parallel.general import ParallelSearch
from cpsched_heuristics.search.parallel.makespan.campaigns import families
from cpsched_heuristics.search.parallel.small_shop import shop_of_runs, spell_out
from cpsched_heuristics.search.shop_search import ShopSearch

_PIECES = 3  # of a family: a single job may open a machine, or bridge a long changeover
_JOBS_PER_PIECE = 2  # at least


def suits_families(shop: Shop) -> bool:
    """Whether few jobs differ."""
    family = families(shop)
    sample = np.unique(family, return_index=True)[1]
    if shop.setup_times[shop.setup_row[:, sample] + shop.setup_column[:, sample]].any():
        return False  # a family that is not free within itself may do better in many pieces
    return bool(_PIECES * _JOBS_PER_PIECE * (family.max() + 1) <= job_count(shop))


class FamilySearch(ShopSearch):
    """It goes on from its own best schedule, as another's may cut the families elsewhere."""

    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        family = families(shop)
        self._shop, self._jobs = shop, np.argsort(family, kind="stable")
        rank = np.arange(len(family)) - np.searchsorted(family[self._jobs], family[self._jobs])
        self._cuts = np.append(np.flatnonzero(rank < _PIECES), len(family))
        firsts = self._jobs[self._cuts[:-1]]
        pieces = shop_of_runs(shop._replace(deterioration=0.0), firsts, firsts)
        machine = (pieces.processing != CANNOT_RUN).argmax(axis=1)
        self._search = ParallelSearch(pieces, stream)
        self._search.restart(orders_from_lists(np.flatnonzero(machine == k) for k in range(machine_count(shop))))
        self.cycle_work = self._search.cycle_work

    def restart(self, orders: Orders) -> None:
        self._given, self._given_cost = orders, time_orders(self._shop, orders).cost
        self._search.restart(self._search.best_schedule())

    def advance(self, progress: float, work: int, iterations: int) -> int:
        return self._search.advance(progress, work, iterations)

    def best_cost(self) -> int:
        return min(self._given_cost, self._search.best_cost())

    def best_schedule(self) -> Orders:
        if self._given_cost <= self._search.best_cost():
            return self._given
        return spell_out(self._search.best_schedule(), self._jobs, self._cuts)
