"""The Lagrangian bound, and the pruning by its prices, against exhaustive search."""

import random

import pytest

from cpsched_heuristics.bounds.lagrangian import LagrangianBound, affordable_grid
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from tests.support.lone_runs import least_cost, poor_start
from tests.support.random_problems import random_problem

OBJECTIVES = [
    "weighted_completion",
    "weighted_completion",
    "weighted_tardiness",
    "tardy_jobs",
    {"weighted_completion": 1, "tardy_jobs": 3, "makespan": 0.5, "total_setup": 1},
]

pytestmark = pytest.mark.filterwarnings("error::cpsched_heuristics.core.run.RefutedBoundWarning")


@pytest.mark.parametrize("seed", range(25))
def test_bound_and_tables_hold_on_any_grid(seed):
    """Few periods make spans of zero, and a short reach makes operations overdue."""
    rng = random.Random(seed)
    document = random_problem(seed, objective=rng.choice(OBJECTIVES))
    run, least = poor_start(document), least_cost(document)
    grid = {"periods": rng.choice([1, 8, 30, 300, 300]), "by_job": rng.random() < 0.7}
    bound = LagrangianBound(run.shop, run.incumbent.schedule, **grid, reach=rng.choice([0.5, 1, 1.25]))
    bound.ascend(run, smallest_step=0.02)
    assert run.bound <= least
    for most_cells in (0, 10**7):  # tables of paths, and of sets
        fresh = ShopRun(run.shop, StoppingRules())
        prove_by_branching(fresh, bound.cost_to_go(fresh, most_cells))
        assert fresh.bound == fresh.best_cost == least


def test_one_machine_reaches_smiths_rule():
    """By time per weight the order is B, C, A: 3 × 2 + 2 × 5 + 1 × 9 = 25."""
    times_and_weights = {"A": (4, 1), "B": (2, 3), "C": (3, 2)}
    jobs = [{"id": name, "processing": time, "weight": weight} for name, (time, weight) in times_and_weights.items()]
    run = poor_start({"version": 1, "objective": "weighted_completion", "machines": [{"id": "M"}], "jobs": jobs})
    LagrangianBound(run.shop, run.incumbent.schedule, *affordable_grid(run.shop)).ascend(run)
    assert run.bound == 25


@pytest.mark.parametrize("after_arrival", [False, True])
def test_bound_is_close_in_flow_shops(after_arrival):
    plain = dict.fromkeys(["zeros", "decimals", "availability", "permutation", "speeds"], False)
    shares = []
    for seed in range(4):
        features = plain | {"after_arrival": after_arrival, "setups": True}
        document = random_problem(seed, jobs=4, stages=2, objective="weighted_completion", **features)
        run = poor_start(document)
        LagrangianBound(run.shop, run.incumbent.schedule, *affordable_grid(run.shop)).ascend(run)
        shares.append(run.bound / least_cost(document))
    assert 0.9 < min(shares) <= max(shares) <= 1
