import pytest

import cpsched
from cpsched import InputError, Problem
from cpsched.methods.papers import PAPER_METHODS
from tests.support.exhaustive import optimum
from tests.support.papers import tiny_problem_for

NAMES = [method.name for method in PAPER_METHODS]


@pytest.mark.parametrize("method", NAMES)
def test_gives_a_checked_schedule_and_a_true_bound(method):
    for seed in range(100, 106):
        document = tiny_problem_for(method, seed)
        problem = Problem.model_validate(document)
        result = cpsched.solve(problem, method=method, iterations=2, workers=1)
        assert cpsched.check(problem, result).ok
        assert result.bound - 1e-9 <= optimum(document) <= result.objective + 1e-9, seed


@pytest.mark.parametrize("method", NAMES)
def test_gives_a_schedule_with_no_time_at_all(method):
    problem = Problem.from_arrays(range(1, 1001 if method in ("jiv", "sap-sl", "bottleneck") else 21), machines=3)
    assert cpsched.check(problem, cpsched.solve(problem, method=method, time_limit=1e-6)).ok


@pytest.mark.parametrize(
    ("kind", "method", "fault", "able"),
    [
        ("lopez", "sap-sl", "release dates", "jiv"),
        ("ramirez", "genetic", "several stages", "bottleneck"),
        ("haddad", "mip-rabadi", "deterioration", "mip-haddad"),
        ("haddad", "bottleneck", "deterioration", "ecga"),
        ("rabadi", "ecga", "setups", "meta-raps"),
    ],
)
def test_a_refusal_names_the_methods_that_can(kind, method, fault, able):
    with pytest.raises(InputError, match=f"{method} does not handle {fault}.*can solve.* {able}"):
        cpsched.solve(cpsched.generate(kind), method=method)


def test_refuses_a_model_too_large_to_build():
    with pytest.raises(InputError, match="more than 100 jobs on 10 machines"):
        cpsched.solve(Problem.from_arrays(range(101), machines=10), method="mip-vallada")
