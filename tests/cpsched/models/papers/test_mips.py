import numpy as np
import pytest

import cpsched
from cpsched import Problem
from cpsched.models.papers import haddad
from tests.support.exhaustive import optimum
from tests.support.papers import INSTANCES, run_alone, tiny_problem_for
from tests.support.tables import to_shop


def bound_and_objective(problem, method):
    run, scale = run_alone(problem, method), to_shop(problem)[1]
    assert run.bound <= run.best_cost
    return float(scale.value(run.bound)), float(scale.value(run.best_cost))


@pytest.mark.parametrize("method", ["mip-vallada", "mip-rabadi", "mip-haddad"])
def test_agrees_with_exhaustive_search(method):
    for seed in range(15):
        document = tiny_problem_for(method, seed)
        best = pytest.approx(float(optimum(document)), rel=1e-6, abs=1e-9)
        assert bound_and_objective(Problem.model_validate(document), method) == (best, best), seed


@pytest.mark.parametrize("method", ["mip-vallada", "mip-rabadi"])
def test_proves_table_1(method):
    result = cpsched.solve(cpsched.read(INSTANCES / "rabadi-table-1.json"), method=method, workers=1, hint="sap-sl")
    assert (result.status, result.objective, result.proved_by) == ("optimal", 390, method)


@pytest.mark.parametrize("method", ["mip-vallada", "mip-rabadi"])
def test_jobs_that_take_no_time_cannot_hide_in_a_cycle(method):
    # Jobs 2 and 3 could follow each other for nothing, but a setup of 5 must lead to or from them.
    problem = Problem.from_arrays([1, 0, 0], [[0, 5, 5], [5, 0, 0], [5, 0, 0]], machines=1)
    assert bound_and_objective(problem, method) == (6, 6)


def test_proves_the_deterioration_case():
    problem = Problem.from_arrays([12, 47, 3, 85, 29, 60], machines=2, deterioration=0.4)
    result = cpsched.solve(problem, method="mip-haddad", workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(337.333389))


@pytest.mark.parametrize("steps", [1, haddad._STEPS])
@pytest.mark.parametrize("rate", [0.3, 3])
@pytest.mark.parametrize("size", [1e-4, 1, 1e7])
def test_the_bound_stays_true_with_coarse_steps_and_awkward_times(monkeypatch, steps, rate, size):
    monkeypatch.setattr(haddad, "_STEPS", steps)
    times = size * np.random.default_rng(0).uniform(0.01, 10, 5)
    problem = Problem.from_arrays(times, machines=2, deterioration=rate)
    bound, _ = bound_and_objective(problem, "mip-haddad")
    assert 0 < bound <= optimum(problem.to_dict())
