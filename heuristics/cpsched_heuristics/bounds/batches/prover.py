"""Seeks multipliers in rounds, ever less soft and on ever finer grids, and turns them into bounds on the finest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpsched_heuristics.bounds.ascent import climb
from cpsched_heuristics.bounds.batches.book import book_of
from cpsched_heuristics.bounds.batches.graph import work_per_period
from cpsched_heuristics.bounds.batches.guidance import Guidance
from cpsched_heuristics.bounds.batches.kinds import Kind, kind_of, machine_kinds
from cpsched_heuristics.bounds.batches.relaxation import PricedBatches
from cpsched_heuristics.core.plant.of_shop import best_on_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plant, ordinary_machines
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.run import Run
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER, Shop, job_count, machine_count

SOURCE = "priced batches"

_MOST_PAIRS = 500_000  # of a job and a machine
_MOST_SETUPS = 10_000_000
_SOFT_ARC_SECONDS, _HARD_ARC_SECONDS = 1.5e-8, 1.2e-8  # of one arc in one period
_MOST_SOFT_ARCS, _MOST_HARD_ARCS = 10_000_000, 400_000_000  # in all periods, which also limits the memory
_FIRST_PERIODS_PER_JOB, _MOST_PERIODS_PER_JOB = 1.5, 150
_MOST_COPIES = 16  # of a job in the first period; a shorter one takes no machine
_LEAST_REFINEMENT, _MOST_REFINEMENT = 1.1, 1.7
_SOFTNESS = (0.5, 0.25, 0.12, 0.06, 0.03)  # by round, of what it costs to delay one job by another
_STEPS = 25  # in a round
_FEWEST_ROUNDS = 2
_CLIMBING_SHARE, _FIRST_BOUND_SHARE, _LAST_BOUND_SHARE = 0.85, 0.06, 0.6  # of the time left
_PERIODS_TRIED = 64
_FIRST_REACH, _GROWTH = 1.1, 1.2  # of the horizon, in makespans
_OVERDUE_SHARE = 0.02  # of the jobs, above which the horizon grows


def suits_batches(tables: Shop | Plant) -> bool:
    if isinstance(tables, Plant):
        if len(tables.setup_keys) or tables.machines.kind[tables.options.machine].all():
            return False
        pairs, columns = len(tables.operations) * ordinary_machines(tables), tables.options.column
    else:
        pairs, columns = tables.processing.size, tables.setup_column
    # A table may have far more columns than rows, but is made square here.
    small = pairs <= _MOST_PAIRS and max(len(tables.setup_times), int(columns.max()) ** 2) <= _MOST_SETUPS
    return bool(small and tables.setup_times.any())


def bound_by_batches(run: ShopRun | PlantRun) -> None:
    """For the first goal that is open. Returns at once if the time would not allow a few rounds."""
    if run.best_cost == NEVER or (goal := run.open_goal()) >= run.goals:
        return
    plant, best = best_on_plant(run)
    book, climbing = book_of(plant, goal, best), run.part(_CLIMBING_SHARE * run.remaining())
    shop, guidance = book.shop, Guidance(book)
    shortest, makespan = guidance.shortest, guidance.makespan
    usual = max(float(shortest.mean()), makespan * machine_count(shop) / job_count(shop) / 4, 1.0)
    horizon, coarse = int(_FIRST_REACH * makespan) + 1, int(usual / _FIRST_PERIODS_PER_JOB) + 1
    if not (kinds := _affordable_kinds(climbing, shop, shortest, coarse, horizon)):
        return
    relaxation, work, waves = PricedBatches(book, kinds), sum(map(work_per_period, kinds)), guidance.waves()
    scale, arc_seconds = _cost_of_a_delay(shop, guidance.stretch * usual, best.score[1 + goal]), _HARD_ARC_SECONDS
    finest, longest = max(usual / _MOST_PERIODS_PER_JOB, 1), int(shortest[shortest > coarse // _MOST_COPIES].min())
    earlier = multipliers = guidance.first_multipliers()
    for number, softness in enumerate(_SOFTNESS, 1):
        horizon = min(horizon, _last_useful_time(shop))
        guess = multipliers + (multipliers - earlier) / 2 * (number > 2)  # they move in step with the softness
        estimate = relaxation.smoothed(coarse, horizon, softness * scale, climbing.stopped)
        began, earlier = run.clock.elapsed(), multipliers
        multipliers = _climbed(climbing, estimate, guess, waves, softness * scale)
        spare = climbing.remaining() / max(len(_SOFTNESS) - number, 1) / (run.clock.elapsed() - began + 1e-9)
        last = climbing.stopped() or number == len(_SOFTNESS)
        if last or number == _FEWEST_ROUNDS:
            seconds = (_LAST_BOUND_SHARE if last else _FIRST_BOUND_SHARE) * run.remaining()
            arcs, began = min(seconds / arc_seconds + 1, _MOST_HARD_ARCS), run.clock.elapsed()
            periods = [_neatest_period(shop, kind, max(work * horizon / arcs, finest), longest) for kind in kinds]
            run.raise_rounded_bound(relaxation.bound(multipliers, periods, horizon, run.stopped), SOURCE, goal)
            arc_seconds = (run.clock.elapsed() - began) * max(periods) / (work * horizon + 1) + 1e-12
            # With other stages, or jobs to leave out, these changeovers may not be what the cost comes from.
            last |= machine_count(shop) < len(plant.machines) and run.bound_source(goal) != SOURCE
        if last or run.stopped() or run.open_goal() > goal:
            return
        if relaxation.overdue_jobs(multipliers, horizon) > _OVERDUE_SHARE * job_count(shop):
            horizon = int(_GROWTH * horizon)
        refinement = min(max(spare, _LEAST_REFINEMENT), _MOST_REFINEMENT)
        coarse = int(max(coarse / refinement, work * horizon / _MOST_SOFT_ARCS, finest))


def _neatest_period(shop: Shop, kind: Kind, wanted: float, longest: int) -> int:
    """Near the one that is wanted, the one by which rounding takes least off the jobs; or any that takes nothing."""
    periods = np.unique(np.linspace(0.85 * wanted, 2 * wanted, _PERIODS_TRIED).astype(np.int64).clip(1, longest))[::-1]
    times = np.append(shop.processing[kind.jobs, kind.machines[0]], kind.setups[kind.setups < NEVER][: len(kind.jobs)])
    exact = int(np.gcd.reduce(np.concatenate([times, shop.release[kind.jobs, kind.machines[0]], shop.available])))
    if periods[-1] <= exact <= longest:
        return exact
    return int(periods[(times % periods[:, None]).sum(axis=1).argmin()])


def _last_useful_time(shop: Shop) -> int:
    """If only the late jobs are counted, nothing matters after the last due date."""
    timed = shop.job_costs.rate.any() or shop.job_costs.late_rate.any() or shop.makespan_weight or shop.setup_weight
    return shop.horizon if timed else int(shop.due.max(where=shop.due < NEVER, initial=1))


def _affordable_kinds(run: Run[Any], shop: Shop, shortest: Ints, period: int, horizon: int) -> list[Kind] | None:
    kept = shortest > period // _MOST_COPIES
    most = min(run.remaining() / (_FEWEST_ROUNDS * _STEPS * _SOFT_ARC_SECONDS), _MOST_SOFT_ARCS) / (horizon / period)
    if not kept.any() or len(shortest) > most:
        return None
    kinds = []
    for machines in machine_kinds(shop):
        kinds.append(kind_of(shop, machines, kept))
        if run.stopped() or sum(map(work_per_period, kinds)) > most:
            return None
    return kinds


def _climbed(
    run: Run[Any], estimate: Callable[[Floats], tuple[float, Floats]], start: Floats, waves: Floats, softness: float
) -> Floats:
    def multipliers(change: Floats) -> Floats:
        return np.asarray(start + change[: len(start)] + (waves * change[len(start) :]).sum(axis=1))

    def by_change(change: Floats) -> tuple[float, Floats]:
        value, slope = estimate(multipliers(change))
        return value, np.append(slope, (waves.T * slope).sum(axis=1))

    return multipliers(climb(by_change, np.zeros(sum(waves.shape)), softness, _STEPS, run.stopped))


def _cost_of_a_delay(shop: Shop, ticks: float, best_cost: int) -> float:
    """For a mean job, and no more than its share of the best cost."""
    per_tick = (shop.job_costs.rate + shop.job_costs.late_rate).mean() + shop.makespan_weight / machine_count(shop)
    cost = min((per_tick + shop.setup_weight) * ticks + shop.job_costs.late_fee.mean(), best_cost / job_count(shop))
    return max(float(cost), 0.01)
