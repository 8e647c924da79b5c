import pytest

import cpsched
from cpsched_heuristics.bounds import prices
from cpsched_heuristics.bounds.prices import bound_by_prices
from cpsched_heuristics.exact.subsets import prove_by_subsets
from tests.support.lone_runs import least_cost, poor_start
from tests.support.random_problems import random_problem


@pytest.mark.parametrize("seed", range(60))
def test_never_exceeds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(prices, "_STEPS", 50)
    monkeypatch.setattr(prices, "_MAX_ROWS", [3, 12, 2500][seed % 3])
    document = random_problem(seed, stages=1, objective="makespan", deterioration=seed % 7 == 0)
    run = poor_start(document)
    bound_by_prices(run)
    assert run.bound <= least_cost(document)


@pytest.mark.parametrize("kind", ["vallada", "rabadi"])
def test_rises_to_near_the_optimum(kind):
    document = cpsched.generate(kind, jobs=14, machines=4, seed=1).to_dict()
    run, exact = poor_start(document), poor_start(document)
    bound_by_prices(run)
    prove_by_subsets(exact)
    assert 0.9 * exact.best_cost <= run.bound <= exact.best_cost
