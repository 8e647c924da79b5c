import numpy as np
import pytest

from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.exact.paths.beam import NetworkBeam
from cpsched_heuristics.exact.paths.network import full_network
from tests.support.lone_runs import least_cost, poor_start
from tests.support.random_problems import random_problem

COSTS = {"weighted_tardiness": 2, "weighted_completion": 1, "tardy_jobs": 3, "total_setup": 1}


@pytest.mark.parametrize("seed", range(20))
def test_a_wide_beam_finds_the_optimum_with_any_multipliers_and_nothing_below(seed):
    document = random_problem(seed, stages=1, objective=COSTS, zeros=False, decimals=False, speeds=False)
    shop, least = poor_start(document).shop, least_cost(document)
    multipliers = np.append(np.random.default_rng(seed).uniform(0, 50, len(shop.due)), 0)
    beam = NetworkBeam(shop, *full_network(shop, shop.horizon), multipliers, 1.0)
    found = beam.search(10_000, float(least) + 0.5, bool)
    assert is_schedule(shop, found)
    assert time_orders(shop, found).cost == least
    assert beam.search(10_000, float(least) - 0.5, bool) is None
