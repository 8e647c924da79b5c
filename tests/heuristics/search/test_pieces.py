import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, orders_as_lists, orders_from_lists
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.parallel.makespan.pieces import PieceSearch, shop_of_pieces
from cpsched_heuristics.search.parallel.small_shop import spell_out
from cpsched_heuristics.search.specialists import search
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop


def shop_of(seed, **features):
    return to_shop(Problem(**random_problem(seed, stages=1, objective="makespan", **features)))[0]


def test_orders_of_pieces_are_spelt_out_job_by_job():
    jobs, cuts = np.array([5, 3, 0, 1, 4, 2]), np.array([0, 2, 3, 6])  # pieces 5 3 | 0 | 1 4 2
    assert orders_as_lists(spell_out(orders_from_lists([[2, 0], [], [1]]), jobs, cuts)) == [[1, 4, 2, 5, 3], [], [0]]


@pytest.mark.parametrize("after_arrival", [False, True])
def test_pieces_end_when_their_jobs_would_on_any_machine(after_arrival):
    rng = np.random.default_rng(0)
    for seed in range(80):
        shop = shop_of(seed, jobs=14, after_arrival=after_arrival)
        orders = dispatch(shop)
        cuts = np.union1d(orders.starts, rng.integers(14, size=3))
        small = shop_of_pieces(shop, orders.jobs, cuts)
        lists = [[] for _ in shop.available]
        for piece in rng.permutation(len(cuts) - 1):
            lists[rng.choice(np.flatnonzero(small.processing[piece] != CANNOT_RUN))].append(piece)
        spelt = spell_out(orders_from_lists(lists), orders.jobs, cuts)
        assert is_schedule(shop, spelt), seed
        modelled, real = time_orders(small, orders_from_lists(lists)).cost, time_orders(shop, spelt).cost
        assert modelled >= real if after_arrival else modelled == real, seed


def test_the_cost_is_true_in_every_cycle():
    for seed in range(12):
        shop = shop_of(seed, jobs=(5, 150)[seed % 2])
        part, orders = PieceSearch(shop, new_stream(seed)), dispatch(shop)
        for _ in range(3):
            given = time_orders(shop, orders).cost
            part.restart(orders)
            for progress in (0, 0.9):
                part.advance(progress, 10**9, 200)
                orders = part.best_schedule()
                assert is_schedule(shop, orders), seed
                assert part.best_cost() == time_orders(shop, orders).cost <= given, seed


def two_families():
    # 600 unit jobs and a changeover of 50. With a family each, both machines end at 300.
    jobs = [{"id": str(number), "processing": 1, "family": "ab"[number // 300]} for number in range(600)]
    table = {"keys": ["a", "b"], "times": [[0, 50], [50, 0]]}
    return to_shop(Problem(version=1, machines=[{"id": "M1"}, {"id": "M2"}], jobs=jobs, setups=[table]))[0]


def test_whole_batches_change_machines():
    shop = two_families()
    part = search_on(shop, new_stream(0), 0)
    assert isinstance(part, PieceSearch)
    part.restart(orders_from_lists([np.r_[0:150, 300:450], np.r_[450:600, 150:300]]))
    assert part.best_cost() == 350
    for _ in range(10):
        for progress in np.linspace(0, 1, 10):
            part.advance(progress, 10**9, 1000)
        part.restart(part.best_schedule())
    assert part.best_cost() == 300


def test_a_seed_gives_one_schedule():
    shop, found = shop_of(1, jobs=500, machines=2, releases=True, families=True), []
    for _ in range(2):
        run = ShopRun(shop, StoppingRules(iterations=20_000), seed=3)
        search(run)
        found.append(orders_as_lists(run.incumbent.schedule))
    assert found[0] == found[1]
