"""Seeks multipliers in rounds, ever less soft and on ever finer grids, and turns them into bounds on the finest."""

import itertools

import numpy as np

from cpsched_heuristics.bounds.ascent import climb
from cpsched_heuristics.bounds.batches.book import Kind, kind_of, machine_kinds
from cpsched_heuristics.bounds.batches.graph import work_per_period
from cpsched_heuristics.bounds.batches.relaxation import PricedBatches
from cpsched_heuristics.bounds.first_multipliers import first_multipliers
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, job_count, machine_count, stage_count
from cpsched_heuristics.core.shop.timing import time_orders

SOURCE = "priced batches"

_MOST_PAIRS = 500_000  # of a job and a machine
_MOST_SETUPS = 10_000_000
_SOFT_ARC_SECONDS, _HARD_ARC_SECONDS = 1.5e-8, 7e-9  # of one arc in one period
_MOST_SOFT_ARCS, _MOST_HARD_ARCS = 20_000_000, 400_000_000  # in all periods, which also limits the memory
_FIRST_PERIODS_PER_JOB, _MOST_PERIODS_PER_JOB = 1.5, 150
_MOST_COPIES = 16  # of a job in the first period; a shorter one takes no machine
_REFINEMENT = 1.5
_SOFTNESS = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03)  # by round, of what it costs to delay one job by another
_STEPS = 30  # in a round
_FEWEST_ROUNDS = 2
_CLIMBING_SHARE, _BOUND_SHARE = 0.7, 0.07  # of the time; the second is for each true bound
_FIRST_REACH, _GROWTH = 1.1, 1.2  # of the horizon, in makespans
_OVERDUE_SHARE = 0.02  # of the jobs, above which the horizon grows


def suits_batches(shop: Shop) -> bool:
    if stage_count(shop) > 1 or shop.processing.size > _MOST_PAIRS:
        return False
    # A table may have far more columns than rows, but is made square here.
    return max(len(shop.setup_times), int(shop.setup_column.max()) ** 2) <= _MOST_SETUPS


def bound_by_batches(run: ShopRun) -> None:
    """Returns at once if the time would not allow a few rounds."""
    assert run.incumbent is not None
    shop, climbing = run.shop, run.part(_CLIMBING_SHARE * run.remaining())
    makespan = int(time_orders(shop, run.incumbent.schedule).ends.max())
    shortest = np.where(shop.processing == CANNOT_RUN, NEVER, shop.processing).min(axis=1)
    usual = max(float(shortest.mean()), makespan * machine_count(shop) / job_count(shop) / 4, 1.0)
    horizon, coarse = int(_FIRST_REACH * makespan) + 1, int(usual / _FIRST_PERIODS_PER_JOB) + 1
    if not (kinds := _affordable_kinds(climbing, shortest, coarse, horizon)):
        return
    relaxation, multipliers = PricedBatches(shop, kinds), first_multipliers(shop, run.incumbent.schedule)
    work, scale = sum(map(work_per_period, kinds)), _cost_of_a_delay(shop, usual, run.best_cost)
    hard_arcs = min(_BOUND_SHARE * run.remaining() / _HARD_ARC_SECONDS + 1, _MOST_HARD_ARCS)
    fine = max(work * horizon / hard_arcs, usual / _MOST_PERIODS_PER_JOB, 1)
    fine = int(min(fine, shortest[shortest > coarse // _MOST_COPIES].min()))
    earlier = multipliers
    for number, softness in enumerate(_SOFTNESS, 1):
        horizon = min(horizon, _last_useful_time(shop))
        guess = (
            multipliers + (multipliers - earlier) / 2 if number > 2 else multipliers
        )  # they move in step with the softness
        earlier, multipliers = multipliers, _climbed(climbing, relaxation, guess, coarse, horizon, softness * scale)
        if (last := climbing.stopped()) or number % _FEWEST_ROUNDS == 0:
            run.raise_bound(relaxation.bound(multipliers, fine, horizon, run.stopped), SOURCE)
        if last or run.stopped():
            return
        if relaxation.overdue_jobs(multipliers, horizon) > _OVERDUE_SHARE * job_count(shop):
            horizon = int(_GROWTH * horizon)
        coarse = int(max(coarse / _REFINEMENT, work * horizon / _MOST_SOFT_ARCS, fine))


def _last_useful_time(shop: Shop) -> int:
    """If only the late jobs are counted, nothing matters after the last due date."""
    timed = shop.job_costs.rate.any() or shop.job_costs.late_rate.any() or shop.makespan_weight or shop.setup_weight
    return shop.horizon if timed else int(shop.due.max(where=shop.due < NEVER, initial=1))


def _affordable_kinds(run: ShopRun, shortest: Ints, period: int, horizon: int) -> list[Kind] | None:
    kept = shortest > period // _MOST_COPIES
    most = min(run.remaining() / (_FEWEST_ROUNDS * _STEPS * _SOFT_ARC_SECONDS), _MOST_SOFT_ARCS) / (horizon / period)
    if not kept.any() or len(shortest) > most:
        return None
    kinds = []
    for machines in machine_kinds(run.shop):
        kinds.append(kind_of(run.shop, machines, kept))
        if run.stopped() or sum(map(work_per_period, kinds)) > most:
            return None
    return kinds


def _climbed(
    run: ShopRun, relaxation: PricedBatches, multipliers: Floats, period: int, horizon: int, softness: float
) -> Floats:
    estimate = relaxation.smoothed(period, horizon, softness, run.stopped)
    for better in itertools.islice(climb(estimate, multipliers, softness), _STEPS):
        multipliers = better
        if run.stopped():
            break
    return multipliers


def _cost_of_a_delay(shop: Shop, ticks: float, best_cost: int) -> float:
    """For a mean job, and no more than its share of the best cost."""
    per_tick = (shop.job_costs.rate + shop.job_costs.late_rate).mean() + shop.makespan_weight / machine_count(shop)
    cost = min((per_tick + shop.setup_weight) * ticks + shop.job_costs.late_fee.mean(), best_cost / job_count(shop))
    return max(float(cost), 0.01)
