"""How fine a shop's grid is, and how long its prices are sought."""

import itertools
import math

import numpy as np

from cpsched_heuristics.bounds.ends.grid import Grid, grid_of
from cpsched_heuristics.bounds.ends.smoothing import Smoothing
from cpsched_heuristics.bounds.ends.tables import NO_TABLES, Tables, path_tables, set_table_bytes, set_tables
from cpsched_heuristics.bounds.quick import other_terms_bound
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Shop, job_count, machine_classes, visits
from cpsched_heuristics.core.shop.timing import time_orders

SOURCE = "priced ends"

_MOST_BYTES = 300_000_000
_MOST_CELLS = 400_000  # of kinds, periods and jobs
_MOST_PERIODS_PER_JOB = 150
_SHARE = 0.3  # of the time, at most
_ROUNDS_PER_JOB = 35
_SOFTNESS, _SOFTER_SHARE = 0.015, 0.28  # of the stake; and of the rounds, which are softer than that
_COOLING, _MOST_COOLING = 0.01, 7.0  # as powers of e, in a round and in all. Prices cannot follow a quicker one


def priced_tables(run: ShopRun, effort: float = 1.0) -> Tables:
    """Raises the run's bound on the way. There are no tables without a schedule, or once the run has stopped."""
    if run.incumbent is None or run.stopped():
        return NO_TABLES
    shop, jobs = run.shop, job_count(run.shop)
    completion = time_orders(shop, run.best.schedule).completion
    horizon = int(completion.max()) * (jobs + 2) // jobs + 1
    periods = min(_MOST_CELLS // (jobs * len(machine_classes(shop))), math.ceil(effort * _MOST_PERIODS_PER_JOB * jobs))
    shift = (horizon // periods).bit_length()
    grid = grid_of(shop, shift, (horizon >> shift) + 1)
    prices = _prices(run, grid, _SOFTNESS * _stake(shop, completion), effort * _ROUNDS_PER_JOB * jobs)
    if not np.isfinite(prices).all():
        return NO_TABLES
    tables, bound = path_tables(grid, prices)
    run.raise_bound(math.ceil(bound) + other_terms_bound(shop), SOURCE)
    return set_tables(grid, prices, tables, run.stopped) if set_table_bytes(grid) <= _MOST_BYTES else tables


def _stake(shop: Shop, completion: Ints) -> float:
    """A mean operation's share of the cost. A late job counts from time 0, as all before it delay it."""
    costs, ends = shop.job_costs, completion.astype(float)
    stakes = costs.rate * ends + (costs.late_rate * ends + costs.late_fee) * (completion > shop.due)
    return float(max(stakes.sum(), 1.0) / visits(shop).sum())


def _prices(run: ShopRun, grid: Grid, softness: float, most_rounds: float) -> Floats:
    """The fewer rounds the time allows, the narrower is the range of their softness."""
    began, seconds = run.clock.elapsed(), _SHARE * run.remaining()
    smoothing = Smoothing(grid, softness)
    for done in itertools.count():
        rounds = min(most_rounds, seconds * (done + 1) / (run.clock.elapsed() - began + 1e-9))
        if done >= rounds or run.stopped():
            break
        smoothing.improve(softness * math.exp(min(_COOLING * rounds, _MOST_COOLING) * (_SOFTER_SHARE - done / rounds)))
    return smoothing.prices
