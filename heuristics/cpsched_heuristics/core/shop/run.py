"""A run on the compact arrays, whose schedules are job orders."""

from collections.abc import Sequence
from typing import Any

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.run import Run, Score
from cpsched_heuristics.core.shop.tables import Orders, Shop, job_count, shop_features
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.core.stopping import StoppingRules


class ShopRun(Run[Orders]):
    """`shop` has the first goal, and `later` the same shop with each other one."""

    def __init__(self, shop: Shop, rules: StoppingRules, later: Sequence[Shop] = (), **options: Any) -> None:
        super().__init__(1 + len(later), shop_features(shop), job_count(shop), rules, **options)
        self.shop, self.later = shop, later

    def _timed(self, schedule: Orders) -> tuple[Score, Orders, Ints] | None:
        if not is_schedule(self.shop, schedule):
            return None
        timing = time_orders(self.shop, schedule)
        score = (0, timing.cost, *(time_orders(shop, schedule).cost for shop in self.later))
        return score, Orders(schedule.jobs.copy(), schedule.starts.copy()), timing.ends
