"""The search in layers alone, from poor incumbents."""

import random

import numpy as np
import pytest

from cpsched_heuristics.bounds.ends import pricing
from cpsched_heuristics.bounds.ends.grid import grid_of
from cpsched_heuristics.bounds.ends.tables import path_tables, set_tables
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from cpsched_heuristics.exact.flow import moves
from cpsched_heuristics.exact.flow.layers import Pass, explore
from cpsched_heuristics.exact.flow.prover import prove_by_layers, search_in_layers, suits_layers
from cpsched_heuristics.exact.flow.states import layout_of
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import least_cost, poor_start, proven
from tests.support.random_problems import random_problem

OBJECTIVES = ["weighted_completion", "weighted_completion", "weighted_tardiness", "tardy_jobs"]

pytestmark = pytest.mark.filterwarnings("error::cpsched_heuristics.core.run.RefutedBoundWarning")


@pytest.fixture(autouse=True)
def rough_prices(monkeypatch):
    monkeypatch.setattr(pricing, "_ROUNDS_PER_JOB", 6)


def drawn(seed, objectives=OBJECTIVES, **features):
    """The first suitable problem from this seed on."""
    rng = random.Random(seed)
    while True:
        document = random_problem(rng.randrange(10**9), objective=rng.choice(objectives), decimals=False, **features)
        if suits_layers(poor_start(document).shop):
            return document


@pytest.mark.parametrize("seed", range(2, 30))
def test_any_prices_on_any_grid_lead_to_the_optimum(seed, monkeypatch):
    """Random prices make every leap look harmless, a short horizon makes jobs overdue, and narrow passes drop much."""
    monkeypatch.setattr(moves, "_PARENTS_PER_SLICE", 2)
    document, rng = drawn(seed), np.random.default_rng(seed)
    run, least = poor_start(document), least_cost(document)
    last = int(rng.choice([5, 40, 200]))
    grid, layout = grid_of(run.shop, int(rng.choice([0, 0, 1, 2])), last), layout_of(run.shop)
    prices = rng.uniform(-1, 2, (*grid.priced.shape, last)) * grid.priced[..., None] * rng.choice([0, 1, 10])
    tables, bound = path_tables(grid, prices)
    assert bound <= least
    if seed % 3:
        tables = set_tables(grid, prices, tables, run.stopped)
    for width, for_bound in ((1, False), (3, True), (1000, False)):
        assert explore(run, layout, tables, Pass(run.best_cost + 1, width, 0, for_bound)).bound <= least
    search_in_layers(run, tables, width=2)
    assert run.bound == run.best_cost == least


@pytest.mark.parametrize("seed", range(100, 112))
def test_agrees_with_branching_on_shuffled_and_rescaled_copies(seed):
    document = drawn(seed, jobs=6, stages=2 + seed % 2, permutation=seed % 3 == 0, speeds=False)
    shop = poor_start(document).shop
    least = proven(shop, prove_by_branching)
    assert proven(poor_start(shuffled(document, seed)).shop, prove_by_layers) == least
    assert proven(rescaled(shop, 37), prove_by_layers) == 37 * least


@pytest.mark.parametrize("seed", range(200, 210))
def test_other_terms_add_their_own_bounds(seed):
    document = drawn(seed, [{"weighted_completion": 1, "makespan": 2, "max_tardiness": 1, "total_setup": 3}])
    run = poor_start(document)
    prove_by_layers(run)
    assert 0 < run.bound <= least_cost(document)
