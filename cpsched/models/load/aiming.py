"""Sends the search after a schedule that meets a target, on a shop from which the hopeless arcs are taken away.

With releases, the bound is often the optimum, but only one choice of predecessors lets the last jobs reach it. To the
search that choice is worth a few ticks, and it passes it by unless every other choice is made dear. Without setups, it
does better among the few machines that the LP favours for each job than among all.
"""

import numpy as np

from cpsched.models.load.arcs import Arcs
from cpsched_heuristics.run import Run
from cpsched_heuristics.search.frame import search
from cpsched_heuristics.shop import CANNOT_RUN, Shop, job_count, machine_count, setup_matrix
from cpsched_heuristics.stopping import StoppingRules

SOURCE = "aimed search"


def aim_at(run: Run, arcs: Arcs, target: int) -> None:
    """Search among `arcs`, of which each job has one, until a schedule ends by `target`. This proves nothing."""
    if not run.stopped():
        search(_NarrowedRun(_narrowed(run.shop, arcs), run, target))


class _NarrowedRun(Run):
    def __init__(self, shop: Shop, real: Run, target: int) -> None:
        rules = StoppingRules(time_limit=real.clock.elapsed() + real.remaining())
        seed = real.seed + round(1000 * real.clock.elapsed())  # each attempt takes another path
        super().__init__(shop, rules, seed=seed, workers=real.workers, clock=real.clock, on_change=self._pass_on)
        self._real, self._target = real, target

    def _pass_on(self, _: Run) -> None:
        if self.incumbent is not None:
            self._real.offer(self.incumbent.orders, SOURCE)

    def stopped(self) -> bool:
        return super().stopped() or self._real.stopped() or self._real.best_cost <= self._target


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
