"""The search for a line on which jobs may overtake: a race with the searches for a permutation shop.

Those are far quicker, and often end better. But a search with free orders seldom leaves their valley, so each keeps to
its own schedules until the end of a cycle.
"""

import math
from collections.abc import Iterator

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    Orders,
    Shop,
    job_count,
    machine_count,
    orders_from_lists,
    shop_features,
    stage_count,
)
from cpsched_heuristics.search.flow.stage_steps import SteppedSearch
from cpsched_heuristics.search.shop_search import ShopSearch
from cpsched_heuristics.search.specialists import CUTS, ONE_ORDER, search_after

_TRIAL_SHARE = 0.08  # of a cycle, for each search; and as much for overtaking in the best order


def suits_one_order(shop: Shop) -> bool:
    """The search by cuts begins with one order anyway."""
    is_line = machine_count(shop) == stage_count(shop) and (shop.processing != CANNOT_RUN).all()
    return bool(is_line and not CUTS.suits(shop_features(shop), shop))


class OneOrderSearch(SteppedSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        shops = (shop._replace(permutation=True), shop)
        self._ordered, self._free = (search_after(ONE_ORDER, each).load()(each, stream, worker) for each in shops)
        self._shop, self.cycle_work = shop, min(self._ordered.cycle_work, self._free.cycle_work)
        self._own: dict[ShopSearch, Orders] = {}

    def _cycle(self) -> Iterator[int]:
        shop, ordered, free = self._shop, self._ordered, self._free
        in_one_order = orders_from_lists([self._best.jobs[: job_count(shop)]] * stage_count(shop))
        own = self._own = self._own or {ordered: in_one_order, free: self._best}
        own[ordered] = yield from self._follow(ordered, own[ordered], _TRIAL_SHARE)
        own[free] = yield from self._follow(free, own[free], 2 * _TRIAL_SHARE)
        if ordered.best_cost() < free.best_cost():
            own[ordered] = yield from self._follow(ordered, own[ordered], 1 - _TRIAL_SHARE)
        else:
            own[free] = yield from self._follow(free, self._best, 1.0)
        yield from self._follow(free, self._best, math.inf)
