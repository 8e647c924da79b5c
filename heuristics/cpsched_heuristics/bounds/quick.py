"""Lower bounds that take one pass over the arrays, for every shop and objective.

Each stage is relaxed to machines that share out divisible work. A job's work there is its least processing time plus
the least setup that any other job leaves it with, so nothing rests on the triangle inequality.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.windows import EarliestTimes, earliest_windows
from cpsched_heuristics.core.costs import JOB_COST, minds_due_date
from cpsched_heuristics.core.records import Floats, Ints, table
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, job_count, stage_count, stage_machines

_ROUNDING = 1e-10  # of the terms' sizes; more than a floating-point sum of a million terms can gain


class _Relaxation(NamedTuple):
    """One stage. In every schedule, the spans [end − work / rate, end] of one machine's jobs do not overlap."""

    jobs: Ints
    rates: Floats  # [machine], at most 1
    opens: Floats  # [machine]: no span on it starts earlier
    heads: Floats  # [job]: its span starts no earlier
    work: Floats
    tails: Floats  # [job]: the least time from its end here to its completion


def quick_bound(shop: Shop) -> int:
    """A cost that no schedule beats: each term of the objective is bounded alone."""
    windows = earliest_windows(shop)
    completion = windows.completion
    lateness = np.maximum(completion - shop.due, 0)
    makespan, max_tardiness = int(completion.max()), int(lateness.max())
    flow, tardiness = int(shop.job_costs.rate @ completion), int(shop.job_costs.late_rate @ lateness)
    dated = shop.due < NEVER
    cares_for_dates = shop.max_tardiness_weight or minds_due_date(shop.job_costs).any()
    setups = _total_setup(shop, windows) if shop.setup_weight else 0
    stages = _relaxations(shop, windows.end, windows.setup_following, windows.tail)
    del windows  # its other tables would set a long order book's peak of memory
    for stage in stages:
        if shop.makespan_weight:
            makespan = max(makespan, _last_end(stage))
        if shop.job_costs.rate.any():
            flow = max(flow, _weighted_ends(stage, shop.job_costs.rate, completion))
        if cares_for_dates and (kept := dated[stage.jobs]).any():
            jobs, tails = stage.jobs[kept], stage.tails[kept] - shop.due[stage.jobs[kept]]
            due_stage = stage._replace(jobs=jobs, heads=stage.heads[kept], work=stage.work[kept], tails=tails)
            max_tardiness = max(max_tardiness, _last_end(due_stage))
            if shop.job_costs.late_rate.any():
                tardiness = max(tardiness, _weighted_ends(due_stage, shop.job_costs.late_rate, lateness))
    fees = int(shop.job_costs.late_fee[lateness > 0].sum())
    if max_tardiness > 0:  # some job is that late, whichever it is
        tardiness = max(tardiness, max_tardiness * int(shop.job_costs.late_rate[dated].min()))
        fees = max(fees, int(shop.job_costs.late_fee[dated].min()))
    worst_cases = shop.makespan_weight * makespan + shop.max_tardiness_weight * max_tardiness
    return int(worst_cases + flow + tardiness + fees + shop.setup_weight * setups)


def with_terms(shop: Shop, *, makespan_weight: int = 0, max_tardiness_weight: int = 0, setup_weight: int = 0) -> Shop:
    """The shop with only these terms in its cost."""
    shop = shop._replace(job_costs=table(job_count(shop), JOB_COST), setup_weight=setup_weight)
    return shop._replace(makespan_weight=makespan_weight, max_tardiness_weight=max_tardiness_weight)


def other_terms_bound(shop: Shop) -> int:
    """A bound on the terms of the cost that are not sums over jobs."""
    weights = {name: getattr(shop, name) for name in ("makespan_weight", "max_tardiness_weight", "setup_weight")}
    return quick_bound(with_terms(shop, **weights)) if any(weights.values()) else 0


def round_up_safely(value: float, size: float) -> int:
    """The ceiling of a bound that was summed in floating point from terms of about `size` in all."""
    return math.ceil(value - _ROUNDING * size)


def _relaxations(shop: Shop, end: Ints, setup_following: Ints, tail: Ints) -> Iterator[_Relaxation]:
    """Each stage with equal rates, and again with rates that follow the machines' speeds where those differ."""
    for stage in range(stage_count(shop)):
        machines = slice(shop.stage_starts[stage], shop.stage_starts[stage + 1])
        ends, busy = end[machines], shop.processing[:, machines].T.copy()
        eligible = busy != CANNOT_RUN
        jobs, useful = np.flatnonzero(eligible.any(axis=0)), np.flatnonzero(eligible.any(axis=1))
        if not len(jobs):
            continue
        busy += setup_following[machines]
        mean_times = 1 + np.array([busy[machine].mean(where=eligible[machine]) for machine in useful])
        speeds = mean_times.min() / mean_times
        for rates in [np.ones_like(speeds)] + [speeds] * bool(speeds.min() < 0.9):
            work, heads, opens = np.full(job_count(shop), np.inf), np.full(job_count(shop), np.inf), []
            for machine, rate in zip(useful, rates, strict=True):  # one at a time stays in the processor's cache
                np.minimum(work, busy[machine] * rate, out=work, where=eligible[machine])
            for machine, rate in zip(useful, rates, strict=True):
                starts = np.where(eligible[machine], ends[machine] - work / rate, np.inf)
                np.minimum(heads, starts, out=heads)
                opens.append(starts.min())
            tails = tail[stage, jobs].astype(float)
            yield _Relaxation(jobs, rates, np.array(opens), heads[jobs], work[jobs], tails)


def _last_end(stage: _Relaxation) -> int:
    """A bound on the greatest end plus tail."""
    heads, work, tails, capacity = stage.heads, stage.work, stage.tails, stage.rates.sum()
    # The machines that open first are filled to one level.
    by_opening = np.argsort(stage.opens)
    rates = stage.rates[by_opening]
    levels = (work.sum() + np.cumsum(rates * stage.opens[by_opening])) / np.cumsum(rates)
    bounds = [levels.min() + tails.min()]
    # The jobs with the longest heads, or tails, must fit between the shortest of their heads and of their tails.
    for one_side, other_side in ((heads, tails), (tails, heads)):
        order = np.argsort(-one_side)
        spans = one_side[order] + np.cumsum(work[order]) / capacity + np.minimum.accumulate(other_side[order])
        bounds.append(spans.max())
    if stage.rates.min() == 1 < len(rates):
        # Each machine in use has a first and a last job of its own, and one machine has at least its share of jobs.
        most, share = min(len(rates), len(work)), -(-len(work) // len(rates))
        idle = np.cumsum(np.sort(heads)[:most] + np.sort(tails)[:most])
        bounds.append(((work.sum() + idle) / np.arange(1, most + 1)).min())
        bounds.append(heads.min() + np.sort(work)[:share].sum() + tails.min())
    size = work.sum() / stage.rates.min() + sum(np.abs(times).max() for times in (heads, tails, stage.opens))
    return round_up_safely(max(bounds), size)


def _weighted_ends(stage: _Relaxation, all_weights: Ints, floors: Ints) -> int:
    """A bound on Σ weight × (end + tail), plus weight × floor for the jobs that are not in the stage.

    The weighted middles of the spans are least on one machine with all the capacity, in order of weight per work.
    """
    weights, work = all_weights[stage.jobs].astype(float), stage.work
    order = np.argsort(-weights / np.maximum(work, 1e-300 * (1 + weights.max())))
    middles = weights[order] @ (np.cumsum(work[order]) - work[order] / 2) / stage.rates.sum()
    total = middles + weights @ (stage.heads.min() + work / 2 + stage.tails)
    size = middles + weights @ (np.abs(stage.heads).max() + work + np.abs(stage.tails))
    return round_up_safely(total, size) + int(all_weights @ floors - all_weights[stage.jobs] @ floors[stage.jobs])


def _total_setup(shop: Shop, windows: EarliestTimes) -> int:
    """Every job is set up for, and every family changed to, but only one a machine can come first."""
    total = 0
    for stage in range(stage_count(shop)):
        machines = stage_machines(shop, stage)
        eligible = shop.processing[:, machines].T != CANNOT_RUN
        jobs = np.flatnonzero(eligible.any(axis=0))
        first, following, entering = (
            np.where(eligible, setups[machines], NEVER).min(axis=0)[jobs]
            for setups in (windows.setup_first, windows.setup_following, windows.setup_entering)
        )
        bound = _sum_with_firsts(following, first, len(machines))
        columns = shop.setup_column[machines][:, jobs]
        if len(jobs) and np.all(columns - columns[:, :1] == columns[0] - columns[0, 0]):
            order = np.argsort(columns[0])
            families = np.flatnonzero(np.diff(columns[0, order], prepend=-1))
            least = np.minimum(first, following)
            extras = (np.minimum.reduceat((setups - least)[order], families) for setups in (entering, first))
            bound = max(bound, int(least.sum()) + _sum_with_firsts(next(extras), next(extras), len(machines)))
        total += bound
    return total


def _sum_with_firsts(usual: Ints, first: Ints, machines: int) -> int:
    """The least sum of `usual`, when from one to `machines` of its entries are swapped for those of `first`."""
    changes = np.sort(first - usual)[:machines]
    return int(usual.sum() + changes[:1].sum() + np.minimum(changes[1:], 0).sum())
