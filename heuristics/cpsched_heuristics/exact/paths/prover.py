"""Which shops the branch and price takes, with what horizon and what first multipliers."""

from functools import partial

from cpsched_heuristics.bounds.first_multipliers import first_multipliers
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    Shop,
    job_count,
    machine_count,
)
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.exact.paths.network import arcs_needed, takes_time
from cpsched_heuristics.exact.paths.tree import Tree

_MOST_JOBS = 200
_MOST_ARCS = 50_000_000  # 200 MB, twice over while a network is narrowed
_ARCS_PER_SECOND = 5_000_000  # of the time allowed; one that is then too slow gives up after its trial
_FEWEST_ARCS = 5_000_000
_TRIAL_SHARE = 0.4  # of the time, after which the network must have shrunk to `_FEWEST_ARCS`
_GROWTH = 1.3  # of a horizon that was too short


def suits_paths(shop: Shop) -> bool:
    return job_count(shop) <= _MOST_JOBS and takes_time(shop)


def prove_by_paths(run: ShopRun, horizon: int | None = None) -> None:
    """Returns at once if the network would be too large for the time or the memory."""
    shop = run.shop
    assert run.incumbent is not None
    if horizon is None:
        makespan = int(time_orders(shop, run.incumbent.schedule).ends.max())
        horizon = makespan + 1 + makespan * min(machine_count(shop), 3) // 20
    while not run.stopped():
        horizon = min(horizon, shop.horizon)
        if arcs_needed(shop, horizon) > min(max(_ARCS_PER_SECOND * run.remaining(), _FEWEST_ARCS), _MOST_ARCS):
            return
        tree = Tree(run, horizon, first_multipliers(shop, run.incumbent.schedule))
        tree.explore(partial(_hopeless, tree, run, (1 - _TRIAL_SHARE) * run.remaining()))
        if not tree.needs_longer_horizon:
            return
        horizon = int(_GROWTH * horizon) + 1


def _hopeless(tree: Tree, run: ShopRun, seconds_left: float) -> bool:
    return tree.arcs > _FEWEST_ARCS and run.remaining() < seconds_left
