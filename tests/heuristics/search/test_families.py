import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.search.parallel.families import FamilySearch, suits_families
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop


def searched(shop):
    part = FamilySearch(shop, new_stream(0))
    part.restart(dispatch(shop))
    for step in range(10):
        part.advance(step / 10, 10**6, 10**9)
    return part


def star(diagonal):
    """Every changeover takes 50, but those to and from the hub take 1."""
    times = np.full((4, 4), 50) - (50 - diagonal) * np.eye(4)
    times[0, 1:] = times[1:, 0] = 1
    jobs = [{"id": str(k), "processing": 1 + k % 5, "family": "habc"[k % 4]} for k in range(400)]
    table = {"keys": list("habc"), "times": times}
    return to_shop(Problem(version=1, objective="total_setup", machines=[{"id": "M"}], jobs=jobs, setups=[table]))[0]


def test_single_jobs_of_a_family_bridge_long_changeovers():
    part = searched(star(0))  # a, hub, b, hub, c
    assert suits_families(star(0))
    assert part.best_cost() == 4


def test_a_family_with_setups_inside_is_not_held_together():
    assert not suits_families(star(7))


@pytest.mark.parametrize("seed", range(12))
def test_the_cost_is_true_with_every_feature(seed):
    document = random_problem(seed, stages=1, jobs=250, objective="total_setup", families=True, setups=True)
    for table in document["setups"]:
        table["times"] = np.array(table["times"]) * (1 - np.eye(len(table["times"])))
    shop = to_shop(Problem(**document))[0]
    part = searched(shop)
    assert suits_families(shop)
    assert is_schedule(shop, part.best_schedule())
    assert part.best_cost() == time_orders(shop, part.best_schedule()).cost
