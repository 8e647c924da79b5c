"""The branch and bound alone, from poor incumbents, against exhaustive search."""

import csv
from pathlib import Path

import pytest

import cpsched
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact import branch_and_bound, dominance
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from tests.support.exhaustive import optimum
from tests.support.lone_runs import assert_proves_optimum, least_cost, poor_start
from tests.support.random_problems import OBJECTIVES, random_problem
from tests.support.tables import to_shop

CASES = Path(__file__).parents[2] / "cases"
KNOWN = list(csv.DictReader((CASES / "best.csv").read_text().splitlines()))

pytestmark = pytest.mark.filterwarnings("error::cpsched_heuristics.core.run.RefutedBoundWarning")


@pytest.mark.parametrize("seed", range(80))
def test_any_shop_and_objective(seed):
    assert_proves_optimum(prove_by_branching, random_problem(seed))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(4))
def test_permutation_shops(seed, objective):
    assert_proves_optimum(prove_by_branching, random_problem(seed, jobs=5, permutation=True, objective=objective))


@pytest.mark.parametrize("seed", range(40))
def test_deterioration_with_every_other_feature(seed):
    document = random_problem(seed, deterioration=True, objective=OBJECTIVES[seed % len(OBJECTIVES)])
    run = poor_start(document)
    prove_by_branching(run)
    scale = to_shop(cpsched.Problem.model_validate(document))[1]
    assert run.bound == run.best_cost
    assert float(scale.value(run.bound)) == pytest.approx(float(optimum(document)), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(200, 230))
def test_bounds_on_the_way_are_true_with_no_incumbent_and_little_memory(seed, monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_WORK_PER_SLICE", 1)
    monkeypatch.setattr(dominance, "_MOST_NUMBERS", 200)
    document, bounds = random_problem(seed), []
    run = ShopRun(poor_start(document).shop, StoppingRules())
    run.watch(lambda: bounds.append(run.bound))
    prove_by_branching(run)
    assert max(bounds) == run.best_cost == least_cost(document)


def test_a_search_cut_short_proves_nothing(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_WORK_PER_SLICE", 1)
    run = poor_start(random_problem(1, jobs=9, stages=2, objective="weighted_completion", zeros=False))
    answers = iter([False] * 30)
    monkeypatch.setattr(run, "stopped", lambda: next(answers, True))
    prove_by_branching(run)
    assert 0 < run.bound < run.best_cost


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: row["file"])
def test_known_optima(row):
    shop, scale = to_shop(cpsched.read(CASES / row["file"]))
    run = ShopRun(shop, StoppingRules())
    prove_by_branching(run)
    assert run.bound == run.best_cost
    assert float(scale.value(run.bound)) == pytest.approx(float(row["best"]), rel=1e-6)
