"""Prices the arcs by the LP, and searches among those that a better schedule could use."""

import math

import numpy as np

from cpsched.models.load.aiming import aim_at
from cpsched.models.load.arcs import Arcs, arcs_among, assignment_arcs, count_sequence_arcs, sequence_arcs
from cpsched.models.load.branching import branch_and_cut
from cpsched.models.load.model import SOURCE, news_limit, solve_core
from cpsched.models.load.relaxation import Prices, improving_prices
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.bounds.windows import EarliestTimes, earliest_windows
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import has_releases, has_setups, job_count, minimises_makespan, stage_count

_MOST_JOBS = 20_000
_MOST_PRICED_ARCS = 3_000_000
_MOST_MODEL_ARCS = 20_000
_FIRST_ARCS_PER_JOB = 20
_FIRST_HARD_JOBS = 6
_FIRST_TURN_SECONDS = 0.3
_MODEL_TURNS = 10  # CP-SAT forgets what it has learnt between turns, so its turns are the long ones
_PRICING_SHARE = 0.6  # of the time left


def bound_by_loads(run: ShopRun) -> None:
    """Raise the bound to that of the LP. Where pairs of jobs are too many, each job counts with its least setup."""
    if applies(run):
        _price(run, earliest_windows(run.shop))


def prove_by_loads(run: ShopRun) -> None:
    """Raise the bound as `bound_by_loads` does, and close the gap if the arcs that are left are few enough."""
    if not applies(run):
        return
    shop, windows = run.shop, earliest_windows(run.shop)
    if (priced := _price(run.part(_PRICING_SHARE * run.remaining()), windows)) is None:
        return
    arcs, prices = priced
    if shop.deterioration or arcs.sequenced != has_setups(shop) or run.stopped():
        return
    floors = np.maximum(prices.bound + prices.reduced_cost, arcs.end)  # of the makespan, with each arc in use
    least = np.full(job_count(shop), np.inf)
    np.minimum.at(least, arcs.after, floors)
    run.raise_bound(min(math.ceil(least.max()), news_limit(run) + 1), SOURCE)
    if not arcs.sequenced:
        _widen_cores(run, windows, arcs, floors, prices)
    elif has_releases(shop):
        _take_turns(run, windows, arcs, floors)
    else:
        _branch(run, arcs, floors)


def applies(run: ShopRun) -> bool:
    shop = run.shop
    return stage_count(shop) == 1 and minimises_makespan(shop) and job_count(shop) <= _MOST_JOBS and not run.stopped()


def _price(run: ShopRun, windows: EarliestTimes) -> tuple[Arcs, Prices] | None:
    """The best prices found in time. What they show holds for schedules within the limit, so bounds stop above it."""
    shop, limit = run.shop, news_limit(run)
    run.raise_bound(bound := quick_bound(shop), "simple bound")
    sequenced = has_setups(shop) and count_sequence_arcs(windows, limit) <= _MOST_PRICED_ARCS
    arcs = (sequence_arcs if sequenced else assignment_arcs)(shop, windows, limit)
    if not np.bincount(arcs.after, minlength=job_count(shop)).all():
        run.raise_bound(limit + 1, SOURCE)
        return None
    best = None
    for best in improving_prices(run, windows, arcs, bound):
        run.raise_bound(min(math.ceil(best.bound), limit + 1), SOURCE)
    return None if best is None else (arcs, best)


def _widen_cores(run: ShopRun, windows: EarliestTimes, arcs: Arcs, floors: Floats, prices: Prices) -> None:
    """Without setups: CP-SAT and the search take turns on ever more of the assignments that the LP favours."""
    jobs, ranked = job_count(run.shop), np.argsort(prices.reduced_cost, kind="stable")
    size, searched, seconds = 2 * jobs, 2 * jobs, _FIRST_TURN_SECONDS
    while not run.stopped():
        alive = ranked[floors[ranked] <= (limit := news_limit(run))]
        if len(alive) <= min(2 * size, _MOST_MODEL_ARCS):
            if solve_core(run.part(3 * seconds), windows, arcs.take(np.sort(alive)), limit):
                return
        elif size <= _MOST_MODEL_ARCS and size < len(alive):
            core, outside = arcs.take(np.sort(alive[:size])), floors[alive[size:]].min()
            solve_core(run.part(seconds), windows, core, limit, outside)
        # Ties are let in, so every job keeps its cheapest machine.
        favoured = prices.reduced_cost <= prices.reduced_cost[ranked[min(searched, len(ranked) - 1)]]
        aim_at(run.part(2 * seconds), arcs.take(favoured), run.bound)
        size, searched, seconds = 2 * size, searched + jobs // 2, 2 * seconds


def _take_turns(run: ShopRun, windows: EarliestTimes, arcs: Arcs, floors: Floats) -> None:
    """With releases: the hardest jobs alone, the search at the bound, and the whole model, for ever longer turns."""
    seconds = _FIRST_TURN_SECONDS
    _bound_by_hard_jobs(run, windows, arcs, seconds)
    while not run.stopped():
        before, limit = (run.bound, run.best_cost), news_limit(run)
        for target in sorted({run.bound, (run.bound + limit) // 2, limit}):
            if run.bound <= target < run.best_cost:
                aim_at(run.part(seconds / 2), arcs.take(floors <= target), target)
        core = arcs.take(floors <= (limit := news_limit(run)))
        if len(core.after) <= _MOST_MODEL_ARCS:
            solve_core(run.part(_MODEL_TURNS * seconds), windows, core, limit)
        elif (run.bound, run.best_cost) == before:
            return
        else:
            _bound_by_hard_jobs(run, windows, arcs, 3 * seconds)
        seconds *= 3


def _bound_by_hard_jobs(run: ShopRun, windows: EarliestTimes, arcs: Arcs, seconds: float) -> None:
    """Ever more of the jobs that end last or have the fewest arcs, while they can be solved in `seconds`."""
    jobs, count = job_count(run.shop), _FIRST_HARD_JOBS
    choices = np.bincount(arcs.after[arcs.end <= run.bound], minlength=jobs)
    while 2 * count < 0.7 * jobs and not run.stopped():
        hard, limit = np.union1d(np.argsort(-windows.completion)[:count], np.argsort(choices)[:count]), news_limit(run)
        relaxed = arcs_among(run.shop, arcs.take(arcs.end <= limit), hard)
        if len(relaxed.after) > _MOST_MODEL_ARCS:
            return
        if not solve_core(run.part(seconds), windows, relaxed, limit, relaxed=True):
            return
        count += count // 2


def _branch(run: ShopRun, arcs: Arcs, floors: Floats) -> None:
    """Otherwise: rule out makespans from below, in widening steps. The lower the ceiling, the fewer the arcs."""
    ranked, size = np.sort(floors), _FIRST_ARCS_PER_JOB * job_count(run.shop)
    while not run.stopped():
        ceiling = news_limit(run) + 1
        if np.searchsorted(ranked, ceiling - 1, side="right") > 1.3 * size:
            ceiling = min(ceiling, max(math.ceil(ranked[size]), run.bound + 1))
        core = arcs.take(floors <= ceiling - 1)
        if len(core.after) > _MOST_MODEL_ARCS // 2:
            return
        branch_and_cut(run, core, ceiling, SOURCE)
        if run.bound < min(ceiling, run.best_cost) or ceiling > run.shop.horizon:
            return
        size += size // 2
