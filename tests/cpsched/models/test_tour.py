import numpy as np
import pytest

import cpsched
from cpsched.models import tour as model
from cpsched.models.tour import prove_tour
from cpsched_heuristics.bounds.tour import is_tour, successors_of, tour_of
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.subsets import prove_by_subsets
from cpsched_heuristics.search.parallel.makespan.tours import EdgeAssembly
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import assert_proves_optimum, poor_start
from tests.support.random_problems import random_problem

pytestmark = pytest.mark.filterwarnings("error")

OBJECTIVES = ("makespan", "total_setup", {"makespan": 0.5, "total_setup": 3})


def one_machine(seed, jobs=None, objective=None):
    objective = objective or OBJECTIVES[seed % 3]
    releases = objective == "total_setup"
    return random_problem(seed, jobs=jobs, stages=1, machines=1, objective=objective, setups=True, releases=releases)


def proven(prove, run):
    prove(run)
    assert run.bound == run.best_cost
    return run.best_cost


def test_proves_the_optimum():
    for seed in range(90):
        assert_proves_optimum(prove_tour, one_machine(seed))


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_the_subset_table_and_claims_no_more_with_few_arcs(seed, monkeypatch):
    document = one_machine(seed, 13, "makespan")
    least = proven(prove_by_subsets, poor_start(document))
    assert proven(prove_tour, poor_start(document)) == least
    monkeypatch.setattr(model, "_MOST_ARCS", 14 + 2 * seed)
    prove_tour(run := poor_start(document))
    assert run.bound <= least


@pytest.mark.parametrize("seed", range(6))
def test_shuffled_and_rescaled_copies_agree(seed):
    document = one_machine(seed, 30)
    other = poor_start(shuffled(document, seed))
    larger = ShopRun(rescaled(other.shop, 7), StoppingRules())
    larger.offer(other.incumbent.schedule, "poor start")
    assert proven(prove_tour, larger) == 7 * proven(prove_tour, poor_start(document))


@pytest.mark.parametrize("seed", range(6))
def test_the_search_reports_true_costs_and_reaches_the_optimum(seed):
    run = poor_start(one_machine(seed, 24))
    assert is_tour(run.shop)
    part = EdgeAssembly(run.shop, new_stream(seed))
    part.restart(run.incumbent.schedule)
    for _ in range(150):
        part.advance(0.0, 10**9, 50)
        assert part.best_cost() == time_orders(run.shop, part.best_schedule()).cost
    assert part.best_cost() == proven(prove_tour, run)


def test_an_assignment_cut_short_still_prices_every_tour():
    run = poor_start(one_machine(2, 30))
    tour = tour_of(run.shop, lambda: True)
    assert tour.excess.min() >= 0
    assert (
        tour.least + tour.rate * tour.excess[np.arange(31), successors_of(run.incumbent.schedule)].sum()
        == run.best_cost
    )


def test_releases_make_no_tour_of_a_makespan():
    assert not is_tour(poor_start(one_machine(1, 30) | {"objective": "makespan"}).shop)


def test_auto_finds_a_planted_order():
    rng = np.random.default_rng(0)
    setups, order = rng.integers(2, 100, (1, 80, 80)), rng.permutation(80)
    setups[0, order[:-1], order[1:]] = 1
    result = cpsched.solve(cpsched.Problem.from_arrays(processing=np.full((80, 1), 5), setups=setups), workers=2)
    assert (result.status, result.objective) == ("optimal", 80 * 5 + 79)
