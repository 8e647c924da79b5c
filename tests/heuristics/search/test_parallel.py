import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, orders_as_lists, orders_from_lists
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.parallel import lanes as lane_tables
from cpsched_heuristics.search.parallel.batching import start_in_batches
from cpsched_heuristics.search.parallel.makespan import routes as route_tables
from cpsched_heuristics.search.parallel.makespan.campaigns import start_in_campaigns
from cpsched_heuristics.search.specialists import search
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop


def shop_of(seed, **features):
    return to_shop(Problem(**random_problem(seed, stages=1, **features)))[0]


def started_part(shop, seed=0):
    part = search_on(shop, new_stream(seed), 0)
    part.restart(dispatch(shop))
    return part


@pytest.mark.parametrize("objective", ["makespan", None])
def test_incremental_costs_match_recomputation(objective):
    for seed in range(60):
        shop = shop_of(seed, jobs=(3, 12, 40)[seed % 3], objective=objective, deterioration=seed % 7 == 0)
        part = started_part(shop, seed)
        for progress in (0, 0.5, 1):
            part.advance(progress, 10**9, 300)
            assert is_schedule(shop, part.best_schedule()), seed
            assert part.best_cost() == time_orders(shop, part.best_schedule()).cost, seed


def test_an_insertion_is_priced_as_retiming_would():
    for seed in range(30):
        shop = shop_of(seed, jobs=7, machines=1, objective="makespan", releases=True, availability=False)
        routes, order = route_tables.empty_routes(shop), list(range(6))
        if not routes.timed:
            continue
        routes.jobs[0, :8], routes.length[0] = [7, *order, 7], 6
        route_tables.measure(routes, 0)
        for position in range(7):
            retimed = time_orders(shop, orders_from_lists([[*order[:position], 6, *order[position:]]]))
            assert route_tables.finish_with(routes, 0, position, np.uint32(6)) == retimed.cost, seed


def test_a_change_is_priced_as_retiming_would_and_its_quick_bounds_lie_under_that():
    rng = np.random.default_rng(0)
    for seed in range(120):
        objective = {"weighted_tardiness": 2, "weighted_completion": seed % 2, "total_setup": 1}
        objective |= {"tardy_jobs": int(seed % 5 == 0), "makespan": 3, "max_tardiness": 2}
        shop = shop_of(seed, jobs=9, machines=1, objective=objective, deterioration=seed % 6 == 0)
        lanes, order = started_part(shop)._lanes, orders_as_lists(dispatch(shop))[0]
        first = int(rng.integers(1, 8))
        stretch = rng.permutation(order[first - 1 : first + 2])
        trial = lane_tables.try_change(shop, lanes, 0, first, first + 3, stretch, 3)
        retimed = time_orders(shop, orders_from_lists([[*order[: first - 1], *stretch, *order[first + 2 :]]])).cost
        after, _ = lane_tables.complete_trial(shop, lanes, 0, trial, np.inf)
        assert (
            retimed == after.summed + shop.makespan_weight * after.finish + shop.max_tardiness_weight * after.tardiest
        )
        assert np.all(np.array(lane_tables.least_totals(lanes, 0, trial)) <= after), seed
        assert lane_tables.complete_trial(shop, lanes, 0, trial, after.summed)[0] == after, seed


@pytest.mark.parametrize("objective", ["makespan", None])
def test_the_search_finds_the_optimum_of_tiny_problems(objective):
    for seed in range(40):
        document = random_problem(seed, stages=1, objective=objective)
        shop, scale = to_shop(Problem(**document))
        run = ShopRun(shop, StoppingRules(iterations=20_000))
        search(run)
        assert scale.value(run.best_cost) == optimum(document), seed


@pytest.mark.parametrize("exponent", [0.4, 1.7])
def test_assignments_alone_reach_the_optimum_under_deterioration(exponent):
    for seed in range(8):
        plain = random_problem(seed, stages=1, objective="makespan", setups=False, releases=False, states=False)
        document = plain | {"deterioration": exponent}
        shop, scale = to_shop(Problem(**document))
        part = started_part(shop)
        part.advance(0, 10**9, 5000)
        assert part.best_cost() == time_orders(shop, part.best_schedule()).cost, seed
        assert float(scale.value(part.best_cost())) == pytest.approx(float(optimum(document)), rel=1e-6), seed


@pytest.mark.parametrize("start", [start_in_batches, start_in_campaigns])
def test_a_start_runs_each_family_once(start):
    # 3 families of 20 unit jobs and a changeover of 10: two changeovers are needed, and enough.
    jobs = [{"id": str(number), "processing": 1, "family": "abc"[number % 3]} for number in range(60)]
    table = {"keys": list("abc"), "times": 10 - 10 * np.eye(3)}
    run = ShopRun(to_shop(Problem(version=1, machines=[{"id": "M"}], jobs=jobs, setups=[table]))[0], StoppingRules())
    start(run)
    assert run.best_cost == 80


def test_campaigns_are_the_answer_when_there_is_no_time():
    jobs = [{"id": str(number), "processing": 1, "family": "abc"[number % 3]} for number in range(600)]
    table = {"keys": list("abc"), "times": 10 - 10 * np.eye(3)}
    run = ShopRun(to_shop(Problem(version=1, machines=[{"id": "M"}], jobs=jobs, setups=[table]))[0], StoppingRules(0))
    search(run)
    assert run.best_cost == 600 + 2 * 10


def test_campaigns_make_a_schedule_with_every_feature():
    offered = 0
    for seed in range(40):
        shop = shop_of(seed, jobs=150, objective="makespan", families=True, setups=True)
        start_in_campaigns(run := ShopRun(shop, StoppingRules()))  # an offer that is no schedule raises
        offered += run.incumbent is not None
    assert offered > 20


@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness"])
def test_long_order_books_with_every_feature_are_scheduled(objective):
    for seed in range(4):
        shop = shop_of(seed, jobs=600, machines=3, objective=objective, families=True, eligibility=True, unrelated=True)
        assert (shop.processing == CANNOT_RUN).any()
        run = ShopRun(shop, StoppingRules(iterations=2000))
        search(run)
        assert run.best_cost <= time_orders(shop, dispatch(shop)).cost < NEVER
