"""The successor assignment alone, against exhaustive search and a hand calculation."""

import pytest

from cpsched.models.successors import bound_by_successors
from tests.support.lone_runs import least_cost, poor_start
from tests.support.random_problems import random_problem

pytestmark = pytest.mark.filterwarnings("error::cpsched_heuristics.core.run.RefutedBoundWarning")


@pytest.mark.parametrize("permutation", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_never_above_the_optimum(seed, permutation):
    objective = "makespan" if seed % 5 else {"makespan": 3, "total_setup": 0.5}
    document = random_problem(seed, objective=objective, setups=True, permutation=permutation)
    run = poor_start(document)
    bound_by_successors(run)
    assert run.bound <= least_cost(document)


def test_machines_that_want_opposite_orders_are_averaged():
    """Alone, each machine has an order of length 3. In one order they are 3 and 13 long, which averages 8."""
    document = {
        "version": 1,
        "stages": ["cut", "sew"],
        "permutation": True,
        "machines": [{"id": "saw", "stage": "cut"}, {"id": "needle", "stage": "sew"}],
        "jobs": [{"id": "A", "processing": 1}, {"id": "B", "processing": 1}],
        "setups": [{"on": ["cut"], "times": [[0, 0], [10, 0]]}, {"on": ["sew"], "times": [[0, 10], [0, 0]]}],
    }
    run = poor_start(document)
    bound_by_successors(run)
    assert run.bound == 8
