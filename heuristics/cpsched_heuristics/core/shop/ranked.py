"""A Shop's first two goals as one cost, once the first is proven."""

import numpy as np

from cpsched_heuristics.core.costs import MOST_COST, costs_at
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Shop, shop_terms

_WEIGHTS = ("makespan_weight", "max_tardiness_weight", "setup_weight")


class SecondGoal(Projection[ShopRun]):
    """One unit of the first goal outweighs all that the second costs in the incumbent, so none is traded for it."""

    def __init__(self, outer: ShopRun) -> None:
        first, second, factor = outer.shop, outer.later[0], outer.best.score[2] + 1
        costs = first.job_costs.copy()
        for name in costs.dtype.names:
            costs[name] = factor * costs[name] + second.job_costs[name]
        weights = {name: factor * getattr(first, name) + getattr(second, name) for name in _WEIGHTS}
        run = ShopRun(first._replace(job_costs=costs, **weights), **outer.inherited())
        self._proven = factor * outer.best.cost
        run.offer(outer.best.schedule, outer.best.source)
        run.raise_bound(self._proven, outer.bound_source())
        super().__init__(outer, run, lambda orders: orders)

    def _on_change(self) -> None:
        self._carry_schedule()
        self.outer.raise_bound(self.run.bound - self._proven, self.run.bound_source(), 1)


def can_weigh_goals(run: ShopRun) -> bool:
    """Whether the first goal is proven to the tick, the second is open, and their costs stay in range."""
    if run.open_goal() != 1 or run.bound < run.best_cost or not run.later:
        return False
    worst = (run.best.score[2] + 1) * _worst_cost(run.shop) + _worst_cost(run.later[0])
    return worst < MOST_COST and shop_terms(run.shop) | shop_terms(run.later[0]) != Feature.MAKESPAN


def _worst_cost(shop: Shop) -> float:
    span = shop.horizon - min(0, int(shop.due.min()))
    return float(
        costs_at(shop.job_costs, shop.due, np.array(shop.horizon)).sum()
        + span * sum(getattr(shop, name) for name in _WEIGHTS)
    )
