import copy

import numpy as np
import pytest

import cpsched
from cpsched.models.interval import prove_by_intervals, prover
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.formulation.model import OutOfTimeError
from cpsched_heuristics.core.plant.of_shop import ShopAsPlant
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.exhaustive import optimum
from tests.support.lone_runs import assert_proves_optimum, poor_start, solved_at_its_hint
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop

ALIKE = dict.fromkeys(["unrelated", "speeds", "eligibility", "availability", "machine_tables", "states"], False)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("method", ["cp", "hybrid"])
def test_methods_agree_with_exhaustive_search(method, seed):
    document, bounds = random_problem(seed), []
    problem, best = cpsched.Problem.model_validate(document), float(optimum(document))
    result = cpsched.solve(
        problem, method=method, workers=1 + seed % 2, on_progress=lambda now: bounds.append(now.bound)
    )
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)
    assert max(bounds) <= best


@pytest.mark.parametrize("seed", range(100, 150))
def test_proves_from_a_poor_incumbent(seed):
    assert_proves_optimum(prove_by_intervals, random_problem(seed, **(ALIKE if seed % 2 else {})))


@pytest.mark.parametrize("seed", range(200, 250))
def test_the_hint_is_complete_and_feasible(seed):
    run = poor_start(random_problem(seed, **(ALIKE if seed % 2 else {})))
    view = ShopAsPlant(run).run
    model, cost = prover.hinted_model(Facts(view.plant), view.incumbent, 0)
    assert solved_at_its_hint(model).value(cost) == run.best_cost


@pytest.mark.parametrize("seed", range(300, 312))
def test_times_of_eleven_digits(seed):
    document = copy.deepcopy(random_problem(seed, stages=1, unrelated=False, eligibility=False, decimals=False))
    for number, job in enumerate(document["jobs"]):
        job["processing"] = job["processing"] * 1_000_000_007 + number
    assert_proves_optimum(prove_by_intervals, document)


def test_a_model_too_large_is_never_built(monkeypatch):
    monkeypatch.setattr(prover, "IntervalModel", None)
    shop, _ = to_shop(cpsched.Problem.from_arrays(np.ones(400), np.ones((400, 400)), machines=4))
    run = ShopRun(shop, StoppingRules())
    prove_by_intervals(run)
    assert run.bound == 0


def test_building_stops_when_asked():
    view = ShopAsPlant(poor_start(random_problem(0))).run
    with pytest.raises(OutOfTimeError):
        prover.hinted_model(Facts(view.plant), view.incumbent, 0, lambda: True)


def test_cp_improves_a_model_too_large_by_windows():
    rng = np.random.default_rng(0)
    problem = cpsched.Problem.from_arrays(rng.integers(1, 50, (300, 4)), rng.integers(1, 50, (300, 300)))
    listed = cpsched.solve(problem, method="cp", time_limit=0)
    result = cpsched.solve(problem, method="cp", iterations=6, workers=1)
    assert (result.objective < listed.objective, result.found_by) == (True, "interval model, by windows")
