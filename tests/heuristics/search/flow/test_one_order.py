import pytest

import cpsched
from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.search.flow.one_order import OneOrderSearch
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop


def test_jobs_overtake_where_one_order_would_cost_a_changeover():
    # Each machine has a changeover of 50 in the order that suits the other. With A, B and then B, A it ends at 4.
    setups = [{"on": ["mix"], "times": [[0, 0], [50, 0]]}, {"on": ["fill"], "times": [[0, 50], [0, 0]]}]
    machines = [{"id": stage + "er", "stage": stage} for stage in ("mix", "fill")]
    jobs = [{"id": name, "processing": 1} for name in "AB"]
    problem = Problem(stages=["mix", "fill"], machines=machines, jobs=jobs, setups=setups)
    assert isinstance(search_on(to_shop(problem)[0], new_stream(0), 0), OneOrderSearch)
    assert cpsched.solve(problem, method="search", iterations=2000, workers=1).objective == 4


@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_line_reaches_its_optimum(seed):
    objective = ("makespan", "max_tardiness", "tardy_jobs")[seed % 3]
    document = random_problem(seed, jobs=4, stages=2, machines=1, objective=objective, permutation=False, skips=False)
    result = cpsched.solve(Problem(**document), method="search", iterations=5000, workers=1)
    assert result.objective == float(optimum(document))
