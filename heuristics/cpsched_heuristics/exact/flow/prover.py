"""Which shops the search in layers takes, and how its time is shared: prices first, then ever wider passes."""

import math

import numpy as np

from cpsched_heuristics.bounds.lagrangian import LagrangianBound
from cpsched_heuristics.bounds.quick import other_terms_bound
from cpsched_heuristics.bounds.time_grid import Grid, time_grid
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Orders, Shop, job_count, machine_classes, machine_count, visits
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.exact.flow.layers import Pass, bytes_per_state, explore
from cpsched_heuristics.exact.flow.smoothing import Smoothing
from cpsched_heuristics.exact.flow.stages import stages_of
from cpsched_heuristics.exact.flow.states import LATE, MACHINE_BITS, MOST_JOBS, StateLayout, layout_of
from cpsched_heuristics.exact.flow.tables import Tables, path_tables, set_table_bytes, set_tables
from cpsched_heuristics.exact.paths.network import takes_time

SOURCE = "layered search"

_MOST_COST = 2**50  # so that floating point holds it
_MOST_BYTES = 300_000_000  # for the tables, and again for the states
_MOST_CELLS = 400_000  # of kinds, periods and jobs
_MOST_PERIODS_PER_JOB = 150
_ROUGH_PERIODS_PER_JOB = 20
_ROUGH_SECONDS_PER_PAIR = 0.0025  # of jobs
_ROUGH_SHARE, _SMOOTHING_SHARE = 0.08, 0.25  # of the time, at most
_ROUNDS_PER_JOB = 22
_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.12, 0.0005  # of the cost for each operation
_FIRST_WIDTH, _WIDENING = 200, 4
_SCHEDULE_SHARE = 0.3  # of the time left: the most for a pass that also seeks schedules
_BOUND_PASS_COST = 0.4  # of a pass that also seeks schedules
_LAST_PASS_SHARE = 0.8


def suits_layers(shop: Shop) -> bool:
    if shop.permutation or shop.deterioration:
        return False
    small = job_count(shop) <= MOST_JOBS and machine_count(shop) <= 1 << MACHINE_BITS
    per_tick = int(shop.job_costs.rate.sum() + shop.job_costs.late_rate.sum())
    dearest = per_tick * (shop.horizon - min(int(shop.due.min()), 0)) + int(shop.job_costs.late_fee.sum())
    return small and 2 * shop.horizon < LATE and dearest < _MOST_COST and takes_time(shop)


def prove_by_layers(run: ShopRun) -> None:
    assert run.incumbent is not None
    if (grid := _grid_for(run.shop, run.incumbent.schedule)) and (tables := priced_tables(run, grid)):
        search_in_layers(run, layout_of(run.shop, grid), tables)


def _grid_for(shop: Shop, orders: Orders) -> Grid | None:
    """None if the periods must be so long that a job could take no time."""
    jobs, makespan = job_count(shop), int(time_orders(shop, orders).ends.max())
    horizon = makespan + 2 * makespan // jobs + 1
    periods = min(_MOST_CELLS // (jobs * len(machine_classes(shop))), _MOST_PERIODS_PER_JOB * jobs)
    period = 1 << (horizon // periods).bit_length()
    grid = time_grid(shop, period, horizon // period + 1, by_job=True)
    return grid if all(lane.spans[:-1].all() for lane in grid.lanes) else None


def priced_tables(run: ShopRun, grid: Grid) -> Tables | None:
    """Smoothing is slow to move prices far, so subgradient steps on a rough grid come first."""
    assert run.incumbent is not None
    shop, jobs, others = run.shop, job_count(run.shop), other_terms_bound(run.shop)
    rough = LagrangianBound(shop, run.incumbent.schedule, _ROUGH_PERIODS_PER_JOB * jobs, by_job=True)
    rough.ascend(run.part(min(_ROUGH_SECONDS_PER_PAIR * jobs**2, _ROUGH_SHARE * run.remaining())))
    if run.stopped():
        return None
    stages, softness = stages_of(shop, grid), _FIRST_SOFTNESS * (run.best_cost - others) / visits(shop).sum()
    smoothing = Smoothing(stages, rough.operation_prices(grid), softness)
    began, seconds, done, progress = run.clock.elapsed(), _SMOOTHING_SHARE * run.remaining(), 0, 0.0
    while progress < 1 and not run.stopped():
        smoothing.improve(softness * (_LAST_SOFTNESS / _FIRST_SOFTNESS) ** progress)
        done += 1
        progress = max(done / (_ROUNDS_PER_JOB * jobs), (run.clock.elapsed() - began) / seconds)
    if not np.isfinite(smoothing.prices).all():
        return None
    tables, bound = path_tables(stages, grid, smoothing.prices)
    run.raise_bound(math.ceil(bound) + others, SOURCE)
    if set_table_bytes(stages) <= _MOST_BYTES:
        return set_tables(stages, smoothing.prices, tables, run.stopped)
    return tables


def search_in_layers(run: ShopRun, layout: StateLayout, tables: Tables, width: int = _FIRST_WIDTH) -> None:
    """Widen the passes until one drops nothing. Where a leap has let a false schedule through, ask a longer lead."""
    shop, others, lead, for_bound = run.shop, other_terms_bound(run.shop), 0, False
    sums = shop._replace(makespan_weight=0, max_tardiness_weight=0, setup_weight=0)
    while not run.stopped():
        began = run.clock.elapsed()
        outcome = explore(run, layout, tables, Pass(run.best_cost - others, width, lead, for_bound))
        if outcome.orders:
            run.offer(outcome.orders, SOURCE)
        run.raise_bound(outcome.bound + others, SOURCE)
        if outcome.orders and outcome.cost < min(time_orders(sums, outcome.orders).cost, run.best_cost - others):
            lead += lead // 2 + 1 + int(time_orders(shop, outcome.orders).ends.max()) // (2 * job_count(shop))
            continue
        if outcome.bound == outcome.cost:
            return
        affordable = run.remaining() / max(run.clock.elapsed() - began, 1e-6)  # in passes like this one
        if not for_bound and _SCHEDULE_SHARE * affordable < 2:
            for_bound, affordable = True, affordable / _BOUND_PASS_COST
        if for_bound:
            growth = _WIDENING if affordable > 4 * _WIDENING else _LAST_PASS_SHARE * affordable
        else:
            growth = min(_WIDENING, _SCHEDULE_SHARE * affordable)
        wider = int(min(growth * width, _MOST_BYTES // bytes_per_state(layout)))
        if wider <= 1.2 * width:
            return
        width = wider
