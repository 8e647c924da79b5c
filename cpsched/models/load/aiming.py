"""Sends the search after a schedule that meets a target, on a shop from which the hopeless arcs are taken away.

With releases, the bound is often the optimum, but only one choice of predecessors lets the last jobs reach it. To the
search that choice is worth a few ticks, and it passes it by unless every other choice is made dear. Without setups, it
does better among the few machines that the LP favours for each job than among all.
"""

from dataclasses import replace

import numpy as np

from cpsched.models.load.arcs import Arcs
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, job_count, machine_count, setup_matrix
from cpsched_heuristics.search.specialists import search

SOURCE = "aimed search"


def aim_at(run: ShopRun, arcs: Arcs, target: int) -> None:
    """Search among `arcs`, of which each job has one, until a schedule ends by `target`. This proves nothing."""
    if not run.stopped():
        seed = run.seed + round(1000 * run.clock.elapsed())  # each attempt takes another path
        narrowed = ShopRun(_narrowed(run.shop, arcs), **run.inherited())
        narrowed.seed, narrowed.rules = seed, replace(narrowed.rules, iterations=None)
        Projection(run, narrowed, lambda orders: orders, SOURCE).solve(
            run.until(lambda: run.best_cost <= target), search
        )


def _narrowed(shop: Shop, arcs: Arcs) -> Shop:
    jobs, machines = job_count(shop), machine_count(shop)
    useful = np.zeros((jobs, machines), bool)
    useful[arcs.after, arcs.machine] = True
    shop = shop._replace(processing=np.where(useful, shop.processing, CANNOT_RUN))
    if not arcs.sequenced:
        return shop
    detour = 1 + shop.horizon // jobs  # about the longest that a job and its setup take
    tables = np.stack([setup_matrix(shop, machine) for machine in range(machines)])
    tables[:, :, :-1] += detour
    tables[arcs.machine, arcs.before, arcs.after] -= detour
    return shop._replace(
        setup_times=tables.ravel(),
        setup_row=np.arange(0, tables.size, jobs + 1).reshape(machines, jobs + 1),
        setup_column=np.tile(np.arange(jobs + 1), (machines, 1)),
        horizon=shop.horizon + jobs * detour,
    )
