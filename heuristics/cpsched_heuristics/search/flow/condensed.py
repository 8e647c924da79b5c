"""The search for a long permutation shop and any objective: search it as one machine first, and then as it is.

All stages run one order, so a machine with their mean times ranks orders much as the shop does. Its moves are priced in
O(1), and it sorts the jobs into batches long before the shop's own search could.
"""

from collections.abc import Iterator

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    has_setups,
    job_count,
    machine_count,
    orders_from_lists,
)
from cpsched_heuristics.search.flow.general import FlowSearch
from cpsched_heuristics.search.flow.priorities import setup_families
from cpsched_heuristics.search.flow.stage_steps import SteppedSearch, search_stage, try_batches
from cpsched_heuristics.search.parallel.batching import Tuning

_FEWEST_JOBS, _FEWEST_JOBS_WITHOUT_SETUPS = 41, 150
_MOST_SETUPS = 1 << 24  # of all machines, by family
_BATCHING_SHARE, _ONE_MACHINE_SHARE = 0.1, 0.45  # of the work that is left


def suits_condensing(shop: Shop) -> bool:
    family = setup_families(shop)
    fits = (int(family[NO_JOB]) + 1) ** 2 * machine_count(shop) <= _MOST_SETUPS
    long = job_count(shop) >= (_FEWEST_JOBS if has_setups(shop) else _FEWEST_JOBS_WITHOUT_SETUPS)
    return long and fits


def as_one_machine(shop: Shop, family: Ints) -> Shop:
    """A job is due there as much sooner as it needs to pass the other machines."""
    machines, sample = machine_count(shop), np.unique(family, return_index=True)[1]
    rows, columns = shop.setup_row[:, sample, None], shop.setup_column[:, None, sample]
    processing = shop.processing.sum(axis=1) // machines
    passage = shop.processing.sum(axis=1) - processing
    return shop._replace(
        processing=processing[:, None].copy(),
        release=shop.release[:, :1].copy(),
        available=shop.available[:1].copy(),
        speed=np.ones(1),
        stage_starts=np.array([0, 1]),
        setup_times=np.rint(shop.setup_times[rows + columns].mean(axis=0)).astype(np.int64).ravel(),
        setup_row=family[None] * len(sample),
        setup_column=family[None].copy(),
        permutation=False,
        due=np.where(shop.due == NEVER, NEVER, shop.due - passage),
        setup_weight=shop.setup_weight * machines,
    )


class CondensedSearch(SteppedSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        family = setup_families(shop)
        self._shop, self._stream, self._machine = shop, stream, as_one_machine(shop, family)
        self._general, self._tuning = FlowSearch(shop, stream, worker), Tuning(np.random.default_rng(stream))
        self.cycle_work = self._general.cycle_work

    def _cycle(self) -> Iterator[int]:
        machine, budget = self._machine, self._budget
        order = orders_from_lists([self._best.jobs[: job_count(machine)]])
        while not budget.is_known() or budget.done() < _BATCHING_SHARE:
            order = yield from try_batches(machine, order, self._tuning, budget, 0.0)
            self._keep(order)
        order = yield from search_stage(machine, order, self._stream, budget, budget.allot(_ONE_MACHINE_SHARE), 0.0)
        yield from self._follow(self._general, self._keep(order), np.inf)

    def _keep(self, order: Orders) -> Orders:
        """The order on every machine, which is kept if it is the best."""
        orders = orders_from_lists([order.jobs] * machine_count(self._shop))
        self._keep_if_best(orders)
        return orders
