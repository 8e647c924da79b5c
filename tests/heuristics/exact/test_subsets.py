import pytest

from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact import subsets
from cpsched_heuristics.exact.subsets import prove_by_subsets, subsets_fit
from tests.support.lone_runs import assert_proves_optimum, least_cost, poor_start
from tests.support.random_problems import random_problem


def makespan_problem(seed, **choices):
    return random_problem(seed, stages=1, objective="makespan", **choices)


def plain_problem(times, machines):
    jobs = [{"id": f"J{number}", "processing": time} for number, time in enumerate(times)]
    return {"version": 1, "machines": [{"id": f"M{number}"} for number in range(machines)], "jobs": jobs}


@pytest.mark.parametrize("seed", range(80))
def test_proves_the_optimum(seed):
    assert_proves_optimum(prove_by_subsets, makespan_problem(seed))


@pytest.mark.parametrize("seed", range(20))
def test_resumes_between_slices_and_needs_no_incumbent(seed, monkeypatch):
    monkeypatch.setattr(subsets, "_SETS_PER_SLICE", 3)
    monkeypatch.setattr(subsets, "_STEPS_PER_SLICE", 2)
    document = makespan_problem(seed, jobs=5, machines=3)
    run = ShopRun(poor_start(document).shop, StoppingRules())
    prove_by_subsets(run)
    assert run.bound == run.best_cost == least_cost(document)


@pytest.mark.parametrize("seed", range(25))
def test_deterioration_is_proven_from_below_to_a_part_in_a_million(seed):
    document = makespan_problem(seed, deterioration=True)
    run, least = poor_start(document), least_cost(document)
    prove_by_subsets(run)
    assert least * (1 - 1e-6) <= run.bound <= run.best_cost <= least


def test_finds_a_perfect_split_of_eighteen_jobs():
    # Each row sums to 1000, so no machine idles.
    times = [401, 350, 249, 500, 263, 237, 611, 200, 189, 334, 333, 333, 702, 151, 147, 455, 420, 125]
    run = poor_start(plain_problem(times, machines=6))
    assert run.best_cost > 1000
    prove_by_subsets(run)
    assert run.bound == run.best_cost == 1000


def test_a_stopped_search_proves_nothing(monkeypatch):
    run = poor_start(plain_problem([9, 8, 7, 6, 5, 4, 3], machines=3))
    monkeypatch.setattr(subsets, "_STEPS_PER_SLICE", 1)
    monkeypatch.setattr(subsets, "_index_fitting_sets", _then(subsets._index_fitting_sets, run.cancel))
    prove_by_subsets(run)
    assert run.bound == 0


def _then(first, second):
    return lambda *arguments: (first(*arguments), second())


def test_tables_over_the_memory_cap_do_not_fit():
    assert subsets_fit(poor_start(plain_problem([1] * 20, machines=500)).shop)
    assert not subsets_fit(poor_start(plain_problem([1] * 23, machines=2)).shop)
    assert not subsets_fit(poor_start(makespan_problem(0, jobs=20, machines=90, unrelated=True)).shop)
