import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.bounds.quick import with_terms
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, orders_as_lists, orders_from_lists
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.search.parallel.stretches import Stretch, StretchSearch
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop


def shop_of(seed, **features):
    return to_shop(Problem(**random_problem(seed, stages=1, **features)))[0]


def stretch_of(shop, ranks):
    orders = dispatch(shop)
    return Stretch(shop, orders, time_orders(shop, orders).ends, ranks)


def shuffled(shop, rng):
    lists = [[] for _ in shop.available]
    for job in rng.permutation(len(shop.processing)):
        lists[rng.choice(np.flatnonzero(shop.processing[job] != CANNOT_RUN))].append(job)
    return orders_from_lists(lists)


@pytest.mark.parametrize("ranks", [range(6), range(5, 6), range(4, 10), range(9, 15), range(15)])
def test_any_order_of_a_stretch_goes_back_as_a_schedule(ranks):
    rng = np.random.default_rng(0)
    for seed in range(40):
        shop = shop_of(seed, jobs=15)
        stretch = stretch_of(shop, ranks)
        assert orders_as_lists(stretch.put_back(stretch.orders)) == orders_as_lists(dispatch(shop)), seed
        assert is_schedule(shop, stretch.put_back(shuffled(stretch.shop, rng))), seed


def test_the_last_stretch_prices_every_change_exactly():
    rng = np.random.default_rng(0)
    objective = {"weighted_completion": 1, "weighted_tardiness": 2, "tardy_jobs": 3, "total_setup": 1}
    for seed in range(40):
        shop = shop_of(seed, jobs=15, objective=objective)
        stretch = stretch_of(shop, range(8, 15))
        changed = shuffled(stretch.shop, rng)
        modelled = time_orders(stretch.shop, changed).cost - time_orders(stretch.shop, stretch.orders).cost
        real = time_orders(shop, stretch.put_back(changed)).cost - time_orders(shop, dispatch(shop)).cost
        assert modelled == real, seed


def test_a_rest_weighs_what_its_jobs_lose_by_a_shift():
    # Jobs of 10 end at 10, 20, 30 and 40. Of the last three, one is late (weight 2), one just on time (3), one early.
    dues = [(100, 1), (0, 2), (30, 3), (100, 7)]
    jobs = [{"id": str(k), "processing": 10, "due": due, "weight": weight} for k, (due, weight) in enumerate(dues)]
    shop = to_shop(Problem(version=1, objective="weighted_tardiness", machines=[{"id": "M"}], jobs=jobs))[0]
    orders = orders_from_lists([range(4)])
    small = Stretch(shop, orders, time_orders(shop, orders).ends, range(1)).shop
    assert (small.processing[1, 0] * shop.tick, small.due[1] * shop.tick) == (30, 40)
    assert (small.job_costs[1].rate, small.job_costs[1].late_rate) == (2, 3)


def test_the_cost_is_true_in_every_cycle():
    for seed in range(20):
        shop = shop_of(seed, jobs=(5, 300)[seed % 2], families=True, deterioration=False)
        part, orders = StretchSearch(shop, new_stream(seed)), dispatch(shop)
        for _ in range(4):
            given = time_orders(shop, orders).cost
            part.restart(orders)
            for progress in (0.0, 0.001, 0.9):
                part.advance(progress, 4 * 10**6, 100)
            orders = part.best_schedule()
            assert is_schedule(shop, orders), seed
            assert part.best_cost() == time_orders(shop, orders).cost <= given, seed


def test_a_rest_is_as_late_as_its_latest_job():
    rng = np.random.default_rng(0)
    for seed in range(40):
        shop = shop_of(seed, jobs=15, objective="max_tardiness", deterioration=False)
        stretch = stretch_of(shop, range(int(rng.integers(1, 15))))
        peak_only = with_terms(stretch.shop, max_tardiness_weight=stretch.shop.max_tardiness_weight)
        assert time_orders(peak_only, stretch.orders).cost == time_orders(shop, dispatch(shop)).cost, seed


@pytest.mark.parametrize("objective", ["weighted_tardiness", "max_tardiness"])
def test_sweeps_reach_every_part_of_a_long_list(objective):
    # Jobs arrive in pairs, and both are on time if the even one goes first. At the start, the odd one always does.
    jobs = [{"id": str(k), "processing": 1, "release": k // 2 * 5, "due": k // 2 * 5 + 1 + k % 2} for k in range(1000)]
    if objective == "max_tardiness":  # only a few pairs are that tight
        jobs = [job | {"due": job["due"] + (k % 300 > 1)} for k, job in enumerate(jobs)]
    shop = to_shop(Problem(version=1, objective=objective, machines=[{"id": "M"}], jobs=jobs))[0]
    part = search_on(shop, new_stream(0), 0)
    assert isinstance(part, StretchSearch)
    part.restart(orders_from_lists([np.arange(1000).reshape(500, 2)[:, ::-1].ravel()]))
    for step in range(300):
        if part.best_cost():
            part.advance(0.7 + step / 1000, 10**7, 10**9)
    assert part.best_cost() == 0
