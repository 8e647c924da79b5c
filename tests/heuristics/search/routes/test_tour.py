import random
from itertools import permutations

import numpy as np
import pytest

from cpsched.methods.engines import NO_WAIT_TOUR
from cpsched_heuristics.core.plant.tables import plant_features
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.shop.tables import orders_from_lists
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.search.routes.tour import is_line_with_short_waits, to_tour
from tests.support.random_routes import plant_of

LINE = {"stages": list("abc"), "machines": [{"id": stage.upper(), "stage": stage} for stage in "abc"]}


def line(*times, **fields):
    jobs = [{"id": str(at), "processing": dict(zip("abc", each, strict=True))} for at, each in enumerate(times)]
    return LINE | {"jobs": [{"max_wait": 0} | job | fields for job in jobs]}


@pytest.mark.parametrize("seed", range(12))
def test_each_order_costs_the_same_as_a_tour_and_no_job_can_start_sooner(seed):
    rng = random.Random(seed)
    document = line(*([rng.randint(1, 9) for _ in "abc"] for _ in range(3)))
    document["machines"] = [each | {"available": rng.randint(0, 9)} for each in document["machines"]]
    document["objective"] = rng.choice(["makespan", "weighted_completion", "weighted_tardiness"])
    document["setups"] = [{"on": ["b"], "times": [rng.sample(range(9), 3) for _ in "abc"], "initial": [4, 0, 7]}]
    for job in document["jobs"]:
        job |= {"release": rng.randint(0, 12), "due": rng.randint(10, 30), "weight": rng.randint(1, 3)}
    plant = plant_of(document)
    tour = to_tour(plant)
    assert tour.is_exact
    for order in permutations(range(3)):
        plan = tour.plan(orders := orders_from_lists([order]))
        assert time_plan(plant, plan).score == (0, time_orders(tour.shop, orders).cost)
        for job in order:
            sooner = plan.start - (plant.operations.job == job)
            assert not np.array_equal(time_plan(plant, plan._replace(start=sooner)).plan.start, sooner)


@pytest.mark.parametrize(
    "document",
    [
        line([1, 2, 3], [3, 2, 1], max_wait=1),
        line([1, 2, 3], [3, 2, 1], min_wait=9, max_wait=9),
        line([1, 0, 3], [3, 2, 1]),
        line([1, 2, 3], [3, 2, 1], deadline=9),
    ],
    ids=["slack", "overtaking while one waits", "overtaking in no time", "deadlines"],
)
def test_a_tour_that_leaves_out_plans_says_so(document):
    assert is_line_with_short_waits(plant_of(document))
    assert not to_tour(plant_of(document)).is_exact


@pytest.mark.parametrize(
    "changes",
    [
        {"machines": [*LINE["machines"], {"id": "D", "stage": "a"}]},
        {"calendars": [{"closed": [[2, 3]]}]},
        {"resources": [{"id": "crew", "each": 1}]},
        {"jobs": [{"id": "1", "processing": 1, "max_wait": 0}, {"id": "2", "processing": 1}]},
    ],
)
def test_other_rules_leave_no_tour(changes):
    plant = plant_of(line([1, 2, 3], [3, 2, 1]) | changes)
    assert not NO_WAIT_TOUR.suits(plant_features(plant, 0), plant)
