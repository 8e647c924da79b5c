import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from cpsched_heuristics.search.single import population
from cpsched_heuristics.search.single.population import PopulationSearch
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop

OBJECTIVES = ["weighted_tardiness", "weighted_completion", {"weighted_tardiness": 1, "makespan": 2, "total_setup": 3}]


@pytest.mark.parametrize("seed", range(12))
def test_one_machine_reaches_the_optimum_and_knows_its_cost(seed):
    document = random_problem(seed, jobs=12, stages=1, machines=1, releases=False, objective=OBJECTIVES[seed % 3])
    shop = to_shop(Problem(**document))[0]
    part = search_on(shop, new_stream(seed), 0)
    assert isinstance(part, PopulationSearch)
    part.restart(dispatch(shop))
    part.advance(0.0, np.iinfo(np.int32).max, 3000)
    assert is_schedule(shop, part.best_schedule())
    run = ShopRun(shop, StoppingRules())
    prove_by_branching(run)
    assert part.best_cost() == time_orders(shop, part.best_schedule()).cost == run.bound


@pytest.mark.parametrize("seed", range(6))
def test_a_kinder_problem_never_shows_in_the_cost(seed, monkeypatch):
    for patience in ("_FIRST_PATIENCE", "_KIND_PATIENCE", "_LAST_PATIENCE"):
        monkeypatch.setattr(population, patience, 0)
    monkeypatch.setattr(population, "_MOST_GRACE", 5.0)
    features = {"jobs": 30, "stages": 1, "machines": 1, "releases": False, "setups": True}
    shop = to_shop(Problem(**random_problem(seed, objective=OBJECTIVES[seed % 2 * 2], **features)))[0]
    part = PopulationSearch(shop, new_stream(seed))
    part.restart(dispatch(shop))
    for _ in range(30):
        before = part.best_cost()
        assert part.advance(0.0, 10**9, 20) == 20
        assert is_schedule(shop, part.best_schedule())
        assert part.best_cost() == time_orders(shop, part.best_schedule()).cost <= before
