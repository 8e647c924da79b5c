"""The beam's vectors agree with exact timing, and the moves between cuts with exhaustive search."""

import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.search.flow.beam.layers import Beam, Guide, tables_of
from cpsched_heuristics.search.flow.beam.passage import new_passages, orders_of, pass_job, passages_of
from cpsched_heuristics.search.flow.beam.search import BeamSearch
from cpsched_heuristics.search.flow.cuts.search import CutSearch
from tests.support.lone_runs import least_cost
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop

SUMS = {"weighted_completion": 1, "weighted_tardiness": 2, "total_setup": 1}


def shop_of(document):
    return to_shop(Problem.model_validate(document))[0]


def random_guide(shop, rng):
    """In small whole numbers, which single precision holds exactly."""
    jobs, machines = shop.processing.shape
    return Guide(
        line=rng.permutation(jobs),
        time_price=rng.integers(0, 9, (jobs + 1, machines)).astype(float),
        job_price=rng.integers(0, 300, (jobs + 1, jobs)).astype(np.float32),
        knot=np.arange(jobs + 1),
        thrift=rng.integers(0, 3, machines) / 2,
    )


def beam_order(shop, guide, width, slots):
    beam = Beam(shop, tables_of(shop, np.random.default_rng(0)), guide, width, slots)
    while beam.depth < len(guide.line):
        beam.deepen(7, max(1, width - beam.depth % 3))
    return beam.best_order()


def run_cycle(search, orders, work):
    search.restart(orders)
    for step in range(12):
        search.advance(step / 12, work, 10**9)
    return search


@pytest.mark.parametrize("seed", range(24))
def test_a_beam_of_one_takes_the_job_of_least_promise(seed):
    plain = {"setups": False, "skips": False, "machines": 1} if seed % 4 == 0 else {}
    objective = SUMS | {"tardy_jobs": 5}
    shop = shop_of(random_problem(seed, jobs=18, stages=3, objective=objective, speeds=False, decimals=False, **plain))
    guide, passages = random_guide(shop, np.random.default_rng(seed)), new_passages(shop, 1)
    order = beam_order(shop, guide, 1, 32)
    free, last = shop.available.copy(), np.full(len(shop.available), NO_JOB)

    def promise(job, depth):
        after = free.copy()
        cost = pass_job(shop, job, guide.thrift, after, last.copy(), passages, 0)
        spent, fed_from = free.astype(float), 0
        for stage in np.split(spent, shop.stage_starts[1:-1]):
            fed_from = np.maximum(stage, fed_from, out=stage).mean()
        return cost + guide.time_price[depth] @ np.maximum(after, spent) - guide.job_price[depth, job]

    for place, job in enumerate(order):
        assert promise(job, place + 1) <= min(promise(other, place + 1) for other in order[place:]) + 0.01
        pass_job(shop, job, guide.thrift, free, last, passages, 0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("width", [1, 5, 200])
def test_every_job_passes_through_a_small_pool(seed, width):
    shop = shop_of(random_problem(seed, jobs=70, stages=2, objective=SUMS, families=True))
    guide = random_guide(shop, np.random.default_rng(seed))
    order = beam_order(shop, guide, width, 16)
    assert is_schedule(shop, orders_of(shop, order, passages_of(shop, order, guide.thrift)))


def test_beams_alone_find_the_order_of_smiths_rule():
    # The packer takes no time, so the mixer is one machine, whose best order is by time over weight.
    rng = np.random.default_rng(0)
    times, weights = rng.integers(1, 50, 40), rng.integers(1, 9, 40)
    jobs = [
        {"id": f"J{job}", "processing": {"mix": int(times[job]), "pack": 0}, "weight": int(weights[job])}
        for job in range(40)
    ]
    machines = [{"id": "mixer", "stage": "mix"}, {"id": "packer", "stage": "pack"}]
    shop = shop_of({"objective": "weighted_completion", "stages": ["mix", "pack"], "machines": machines, "jobs": jobs})
    search, smith = BeamSearch(shop, new_stream(0)), np.argsort(times / weights)
    search.restart(dispatch(shop, np.arange(40)))
    for step in range(12):
        search.advance(step / 20, 10**7, 10**9)
    assert search.best_cost() == time_orders(shop, dispatch(shop, smith)).cost


@pytest.mark.parametrize("seed", range(16))
def test_moves_in_a_tiny_shop_reach_the_optimum(seed):
    document = random_problem(seed, stages=2 + seed % 2, objective=SUMS)
    shop = shop_of(document)
    assert run_cycle(CutSearch(shop, new_stream(seed)), dispatch(shop), 10**5).best_cost() == least_cost(document)


@pytest.mark.parametrize("seed", range(16))
def test_moves_keep_the_true_cost(seed):
    shop = shop_of(random_problem(seed, jobs=25, stages=2 + seed % 5, objective=SUMS, setups=seed % 2 == 0))
    search, orders = CutSearch(shop, new_stream(seed)), dispatch(shop)
    for _ in range(2):  # the second cycle begins with jobs that overtake
        cost, orders = time_orders(shop, orders).cost, run_cycle(search, orders, 10**5).best_schedule()
        assert is_schedule(shop, orders)
        assert search.best_cost() == time_orders(shop, orders).cost <= cost
