import pytest

from cpsched import Problem
from cpsched_heuristics.bounds.plant import quick_bounds
from tests.support.exhaustive import optimum
from tests.support.random_plans import random_plant
from tests.support.random_problems import OBJECTIVES, random_problem
from tests.support.random_routes import every_score
from tests.support.tables import to_plant

TRIALS = 40


def bounds_of(document):
    plant, scale = to_plant(Problem.model_validate({"version": 1, **document}))
    return [scale.value(bound, goal) for goal, bound in enumerate(quick_bounds(plant))]


def shop(*routes, machines="ABC", **fields):
    jobs = [
        {"id": str(number), "route": [{"processing": step} for step in route]}
        | {name: values[number] for name, values in fields.items()}
        for number, route in enumerate(routes)
    ]
    return {"machines": [{"id": name} for name in machines], "jobs": jobs}


THREE_ON_A = shop([{"A": 2}], [{"A": 2}], [{"A": 2}], family="xyy", due=[2, 2, 2])
FAMILIES = {"setups": [{"keys": ["x", "y"], "times": [[0, 5], [7, 0]]}]}
CASES = {
    "a chain with a lag": (shop([{"A": 2}, {"B": 3}], [{"C": 4}], after=[[], [{"job": "0", "lag": 1}]]), 10),
    "a machine's load, with head and tail": (shop(*[[{"A": 1}, {"B": 5}, {"C": 2}]] * 2), 1 + 10 + 2),
    "a group's load": (shop(*([{"A": time, "B": time}] for time in (3, 4, 5))), 6),
    "a resource's load": (shop([{"A": 4}], [{"B": 4}], [{"C": 4}]) | {"resources": [{"id": "R", "each": 1}]}, 12),
    "closed time: 4 in the first shift, 2 in the next": (
        THREE_ON_A | {"calendars": [{"open": [[0, 4]], "repeat": 10}]},
        12,
    ),
    "two calendars: A has done 4 by then, and B 8": (
        shop(*([{"A": time, "B": time}] for time in (3, 4, 3, 2)))
        | {"calendars": [{"on": ["A"], "open": [[0, 4]], "repeat": 10}]},
        8,
    ),
    "one changeover in the load": (THREE_ON_A | FAMILIES, 6 + 5),
    "one changeover": (THREE_ON_A | FAMILIES | {"objective": "total_setup"}, 5),
    "a queue's completions": (THREE_ON_A | {"objective": "weighted_completion"}, 2 + 4 + 6),
    "a queue's delays": (THREE_ON_A | {"objective": "weighted_tardiness"}, 0 + 2 + 4),
    "a queue's longest delay": (THREE_ON_A | {"objective": "max_tardiness"}, 4),
    "a job that cannot be in time": (shop([{"A": 2}], [{"B": 2}], due=[1, 2]) | {"objective": "tardy_jobs"}, 1),
}


@pytest.mark.parametrize(("document", "expected"), CASES.values(), ids=CASES)
def test_bounds_worked_out_by_hand(document, expected):
    assert bounds_of(document) == [expected]


@pytest.mark.parametrize("seed", range(TRIALS))
def test_no_bound_is_above_the_optimum_of_a_shop(seed):
    document = random_problem(seed, jobs=3)
    assert bounds_of(document)[0] <= optimum(document)


@pytest.mark.parametrize("seed", range(TRIALS))
def test_no_plan_under_random_rules_beats_a_bound(seed):
    problem = random_plant(seed, jobs=2 + seed % 2, most_steps=2 - seed % 2, soft=seed % 3 == 0)
    plant, _ = to_plant(problem.model_copy(update={"objective": OBJECTIVES}))
    bounds = quick_bounds(plant)
    assert len(bounds) == len(OBJECTIVES)
    for violation, *costs in every_score(plant):
        assert violation or all(bound <= cost for bound, cost in zip(bounds, costs, strict=True))
