import numpy as np
import pytest

import cpsched
from cpsched_heuristics.bounds.soft_flow import SoftFlow
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.search.parallel.makespan.chains import Chains
from cpsched_heuristics.search.parallel.makespan.relinking import ChainSearch
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop

pytestmark = pytest.mark.filterwarnings("error")


def mixed_shop(seed, jobs):
    features = {"releases": False, "setups": True, "families": False}
    document = random_problem(seed, jobs=jobs, stages=1, machines=1 + seed % 5, objective="makespan", **features)
    return to_shop(cpsched.Problem(**document))[0]


def refined_flow(shop):
    flow = SoftFlow(shop)
    for _ in range(16):
        flow.refine(2.0)
    return flow


def test_the_flow_passes_each_job_once_and_levels_the_loads():
    flow = refined_flow(to_shop(cpsched.generate("vallada", jobs=60, machines=4, seed=1))[0])
    assert flow.flow.sum(axis=1) == pytest.approx(flow.flow.sum(axis=2), abs=0.05)
    through = np.bincount(flow.members[:, :-1].ravel(), flow.flow.sum(axis=1)[:, :-1].ravel())
    assert through == pytest.approx(np.ones(60), abs=0.05)
    loads = (flow.flow * (flow.setups + flow.processing[:, None, :])).sum(axis=(1, 2))
    assert loads.max() < 1.05 * loads.min()


@pytest.mark.parametrize("seed", range(20))
def test_chains_make_schedules_and_keep_their_loads_right(seed):
    shop = mixed_shop(seed, 30)
    flow = refined_flow(shop)
    chains = Chains(shop, flow, new_stream(seed))
    assert is_schedule(shop, chains.take_best())  # every end is still open
    state = chains._state
    state.dials[0] = 50  # a fee that closes the gaps
    for _ in range(200):
        chains.wander(1.0, 1, 1)
        if state.open_ends[-1] == 0:
            break
    state.dials[2] = np.inf
    orders = chains.take_best()
    assert is_schedule(shop, orders)
    if state.open_ends[-1] == 0:
        used = np.diff(orders.starts) > 0
        ends = time_orders(shop, orders).ends[orders.starts[1:][used] - 1]
        assert state.load[used] * flow.blur == pytest.approx(ends, abs=1e-3)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_part_reports_true_costs_in_every_kind_of_cycle(seed):
    shop = mixed_shop(seed, 60)
    part = search_on(shop, new_stream(seed), 0)
    assert isinstance(part, ChainSearch)
    for _ in range(5):
        part.restart(dispatch(shop))
        for progress in np.linspace(0, 1, 20):
            part.advance(progress, 10**9, 50)
        assert part.best_cost() == time_orders(shop, part.best_schedule()).cost
    assert part._chains is not None
