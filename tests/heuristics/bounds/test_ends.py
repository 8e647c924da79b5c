"""The bound from priced ends, and the branch and bound that it prunes, against exhaustive search."""

import random

import numpy as np
import pytest

from cpsched_heuristics.bounds.ends.grid import grid_of
from cpsched_heuristics.bounds.ends.pricing import priced_tables
from cpsched_heuristics.bounds.ends.smoothing import Smoothing
from cpsched_heuristics.bounds.ends.tables import path_tables, set_tables
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching, prove_by_priced_branching
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import least_cost, poor_start, proven
from tests.support.random_problems import random_problem

OBJECTIVES = [
    "weighted_completion",
    "weighted_completion",
    "weighted_tardiness",
    "tardy_jobs",
    {"weighted_completion": 1, "tardy_jobs": 3, "makespan": 0.5, "total_setup": 1},
]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def one_machine(jobs, **fields):
    document = {"version": 1, "objective": "weighted_completion", "machines": [{"id": "M"}], "jobs": jobs}
    return poor_start(document | fields)


@pytest.mark.parametrize("seed", range(25))
def test_bound_and_tables_hold_on_any_grid(seed):
    """Few periods make spans of zero, and a short horizon makes operations overdue."""
    rng = random.Random(seed)
    document = random_problem(seed, objective=rng.choice(OBJECTIVES))
    run, least = poor_start(document), least_cost(document)
    horizon = int(rng.choice([0.5, 1, 1.25]) * run.best.end.max())
    shift = (horizon // rng.choice([1, 8, 30, 300, 300])).bit_length()
    grid, softness = grid_of(run.shop, shift, (horizon >> shift) + 1), (run.best_cost + 1) / 100
    smoothing = Smoothing(grid, softness)
    for done in range(150):
        smoothing.improve(softness * 0.97**done)
    tables, bound = path_tables(grid, smoothing.prices)
    assert bound <= least
    for each in (tables, set_tables(grid, smoothing.prices, tables, bool)):
        fresh = ShopRun(run.shop, StoppingRules())
        prove_by_branching(fresh, each)
        assert fresh.bound == fresh.best_cost == least


@pytest.mark.parametrize("seed", range(100, 104))
def test_prices_change_no_optimum_on_shuffled_and_rescaled_copies(seed):
    document = random_problem(seed, jobs=6, stages=1 + seed % 2, objective=OBJECTIVES[1 + seed % 4])
    shop = poor_start(document).shop
    least = proven(shop, prove_by_branching)
    assert proven(poor_start(shuffled(document, seed)).shop, prove_by_priced_branching) == least
    assert proven(rescaled(shop, 37), prove_by_priced_branching) == 37 * least


def test_one_machine_reaches_smiths_rule():
    """By time per weight the order is B, C, A: 3 × 2 + 2 × 5 + 1 × 9 = 25."""
    times_and_weights = {"A": (4, 1), "B": (2, 3), "C": (3, 2)}
    jobs = [{"id": name, "processing": time, "weight": weight} for name, (time, weight) in times_and_weights.items()]
    priced_tables(run := one_machine(jobs))
    assert run.bound == 25


def test_a_job_that_takes_no_time_may_bridge_a_long_setup():
    """In the order A, Z, B there is no setup, so A and B can end at 1 and 2, and earn 5 each."""
    jobs = [{"id": "A", "processing": 1}, {"id": "Z", "processing": 0}, {"id": "B", "processing": 1}]
    run = one_machine(jobs, setups=[{"times": [[0, 0, 9], [9, 0, 0], [9, 9, 0]], "initial": [0, 9, 9]}])
    prices = np.zeros((1, 3, 30))
    prices[0, 0, 1] = prices[0, 2, 2] = 5
    tables, _ = path_tables(grid_of(run.shop, 0, 30), prices)
    assert tables.income[0, 0, 1] * tables.quantum[0] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(("after_arrival", "share"), [(False, 0.9), (True, 0.8)])
def test_bound_is_close_in_flow_shops(after_arrival, share):
    """Of a setup that waits for its job, the job's chain counts only the least."""
    plain = dict.fromkeys(["zeros", "decimals", "availability", "permutation", "speeds"], False)
    shares = []
    for seed in range(4):
        features = plain | {"after_arrival": after_arrival, "setups": True}
        document = random_problem(seed, jobs=4, stages=2, objective="weighted_completion", **features)
        priced_tables(run := poor_start(document))
        shares.append(run.bound / least_cost(document))
    assert share < min(shares) <= max(shares) <= 1
