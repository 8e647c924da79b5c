"""Which shops the branch and price takes, with what horizon and what first multipliers."""

import itertools

from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    Shop,
    job_count,
    machine_classes,
    machine_count,
)
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.exact.paths.choices import Gains
from cpsched_heuristics.exact.paths.first_multipliers import first_multipliers
from cpsched_heuristics.exact.paths.network import arcs_needed, full_network, takes_time
from cpsched_heuristics.exact.paths.tree import Tree
from cpsched_heuristics.exact.simplex import MOST_ROWS

SOURCE = "branch and price"
_MOST_JOBS = 200
_MOST_ARCS = 50_000_000  # 200 MB, twice over while a network is narrowed
_ARCS_PER_SECOND = 5_000_000  # of the time allowed; one that is then too slow gives up after its trial
_FEWEST_ARCS = 5_000_000
_TRIAL_SHARE = 0.4  # of the time, after which the network must have shrunk to `_FEWEST_ARCS`
_GROWTH = 1.3  # of a horizon that was too short


def suits_paths(shop: Shop) -> bool:
    jobs = job_count(shop)
    return jobs <= _MOST_JOBS and jobs + len(machine_classes(shop)) <= MOST_ROWS and takes_time(shop, unless_first=True)


def prove_by_paths(run: ShopRun, horizon: int | None = None) -> None:
    """Returns at once if the network would be too large for the time or the memory."""
    shop = run.shop
    assert run.incumbent is not None
    if horizon is None:
        makespan = int(time_orders(shop, run.incumbent.schedule).ends.max())
        horizon = makespan + 1 + makespan * min(machine_count(shop), 3) // 20
    while not run.stopped() and network_fits(run, horizon := min(horizon, shop.horizon)):
        if not _explore(run, horizon):
            return
        horizon = int(_GROWTH * horizon) + 1


def network_fits(run: ShopRun, horizon: int) -> bool:
    return arcs_needed(run.shop, horizon) <= min(max(_ARCS_PER_SECOND * run.remaining(), _FEWEST_ARCS), _MOST_ARCS)


def _explore(run: ShopRun, horizon: int) -> bool:
    """Whether the horizon proved too short."""
    tree, after_trial = Tree(run, SOURCE, lambda: run.best_cost, Gains()), (1 - _TRIAL_SHARE) * run.remaining()
    multipliers = first_multipliers(run.shop, run.best.schedule)
    root = tree.settle_root(*full_network(run.shop, horizon), multipliers, run.best_cost - run.bound)
    for bound in itertools.chain(root, tree.explore()):
        run.raise_bound(bound, SOURCE)
        if tree.arcs > _FEWEST_ARCS and run.remaining() < after_trial:
            break
    return tree.needs_longer_horizon
