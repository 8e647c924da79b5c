"""A beam may refute a ceiling only if no schedule meets it, whatever the multipliers, the horizon and the width."""

import random

import numpy as np
import pytest

from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.exact.paths.beam import NetworkBeam
from cpsched_heuristics.exact.paths.network import full_network
from tests.support.lone_runs import least_cost, poor_start
from tests.support.random_problems import random_problem

COSTS = {"weighted_tardiness": 2, "weighted_completion": 1, "tardy_jobs": 3, "total_setup": 1}
WIDE = 10_000


def beam_of(shop, horizon, seed):
    multipliers = np.append(np.random.default_rng(seed).uniform(0, 50, len(shop.due)), 0)
    return NetworkBeam(shop, *full_network(shop, horizon), multipliers)


def full_of_ties(rng):
    """Few lengths and loose due dates: many partial schedules differ only in their last jobs."""
    jobs = [{"id": str(job), "processing": rng.randint(1, 3), "due": rng.randint(2, 7)} for job in range(6)]
    machines = [{"id": f"M{machine}"} for machine in range(rng.randint(1, 2))]
    objective = rng.choice(["tardy_jobs", "weighted_tardiness"])
    return {"version": 1, "objective": objective, "machines": machines, "jobs": jobs}


def drawn(seed, objective):
    if seed % 2:
        return full_of_ties(random.Random(seed))
    return random_problem(seed, stages=1, objective=objective, zeros=False, decimals=False, speeds=False)


@pytest.mark.parametrize("seed", range(20))
def test_a_wide_beam_finds_the_optimum_and_refutes_less(seed):
    document = drawn(seed, COSTS)
    shop, least = poor_start(document).shop, float(least_cost(document))
    beam = beam_of(shop, shop.horizon, seed)
    found, refuted = beam.search(WIDE, 1, 1.0, least + 0.5, bool)
    assert is_schedule(shop, found)
    assert (time_orders(shop, found).cost, refuted) == (least, False)
    assert beam.search(WIDE, 1, 1.0, least - 0.5, bool) == (None, True)


@pytest.mark.parametrize("seed", range(20, 32))
def test_no_beam_refutes_the_optimum(seed):
    document = drawn(seed, {"weighted_tardiness": 1, "max_tardiness" if seed % 4 else "makespan": 5})
    shop, least = poor_start(document).shop, float(least_cost(document))
    for horizon in (3, 6, 15, shop.horizon):
        for reach in (1, 4, WIDE):
            assert not beam_of(shop, horizon, seed).search(reach, 1, 1.0, least + 0.5, bool).refuted
