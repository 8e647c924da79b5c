"""Raises a limit on the makespan until some schedule of the tightest stage leaves the others enough time."""

import numpy as np

from cpsched_heuristics.core.shop.dispatch import orders_by_machine
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Orders, Shop, job_count, machine_classes, machine_count, stage_machines
from cpsched_heuristics.exact.bottleneck.fitting import FAILS, FITS, MOST_MACHINES, UNDECIDED, Fitting, new_fitting
from cpsched_heuristics.exact.bottleneck.listing import PAUSED, Listing, go_on, new_listing
from cpsched_heuristics.exact.bottleneck.tables import FAR, Dense, SetTimes, dense_of, set_times

SOURCE = "bottleneck listing"

_MOST_JOBS, _MOST_BYTES = 22, 400 << 20  # the latter for one stage's table; two are held at a time
_QUICK_ROUND = 0.02  # of the time left


def suits_bottleneck(shop: Shop) -> bool:
    jobs = job_count(shop)
    if jobs > _MOST_JOBS or shop.horizon >= FAR or np.diff(shop.stage_starts).max() > MOST_MACHINES:
        return False
    stages = np.searchsorted(shop.stage_starts, [alike[0] for alike in machine_classes(shop)], side="right")
    return int(np.bincount(stages).max()) * 4 * jobs << jobs <= _MOST_BYTES


def prove_by_bottleneck(run: ShopRun) -> None:
    """It is complete for two stages. With more, it returns at the first limit that it cannot decide."""
    dense = dense_of(run.shop)
    fitting = new_fitting(dense)
    times, step = _tightest_stage(run, dense, fitting), 1
    while times and not run.stopped() and run.bound < run.best_cost:
        began = run.clock.elapsed()
        if not _try_limit(run, dense, times, fitting, run.bound + step - 1):
            return
        quick = run.clock.elapsed() - began < _QUICK_ROUND * run.remaining()
        step = min(2 * step, 1 + run.bound // 200) if quick else 1 + run.bound // 1000


def _tightest_stage(run: ShopRun, dense: Dense, fitting: Fitting) -> SetTimes | None:
    """The one that needs longest on its own, which is a bound. None if the run stops first."""
    tightest, bound = None, 0
    for stage in np.argsort(-fitting.work.sum(axis=1) / np.diff(dense.stage_starts)).tolist():
        if not dense.visitors[stage]:
            continue
        if (times := set_times(run, dense, stage)) is None:
            return None
        low, high, limit = bound, run.best_cost, bound
        while low < high:
            listing = new_listing(dense, stage)
            while (answer := go_on(dense, times, listing, fitting, limit, True)) == PAUSED:
                if run.stopped():
                    return None
            if answer == FITS:
                kinds = dense.kind[stage_machines(run.shop, stage)]
                high = int(times.whole[kinds, listing.levels.taken].max())
            else:
                low = limit + 1
                run.raise_bound(low, SOURCE)
            limit = (low + high) // 2
        if tightest is None or low > bound:
            tightest, bound = times, low
    return tightest


def _try_limit(run: ShopRun, dense: Dense, times: SetTimes, fitting: Fitting, limit: int) -> bool:
    """Find the best schedule that ends by `limit`, or prove that there is none. False if it could do neither."""
    listing = new_listing(dense, times.stage)
    while not run.stopped():
        limit = min(limit, run.best_cost - 1)
        answer = go_on(dense, times, listing, fitting, limit, False)
        if answer == FAILS:
            run.raise_bound(limit + 1, SOURCE)
            return True
        if answer == FITS:
            run.offer(_schedule(run.shop, listing), SOURCE)
            if run.best_cost > limit:
                return False
            listing = new_listing(dense, times.stage)  # the same orders may allow a still shorter one
        elif answer == UNDECIDED:
            return False
    return False


def _schedule(shop: Shop, listing: Listing) -> Orders:
    visited = listing.machine >= 0
    by_rank = np.argsort(listing.rank[visited], kind="stable")
    return orders_by_machine(np.nonzero(visited)[1][by_rank], listing.machine[visited][by_rank], machine_count(shop))
