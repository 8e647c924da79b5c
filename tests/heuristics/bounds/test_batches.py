"""The bound from priced batches, against exhaustive search and the branch and price."""

import itertools
import random

import numpy as np
import pytest

from cpsched import InputError, Problem
from cpsched_heuristics.bounds.ascent import climb
from cpsched_heuristics.bounds.batches import kinds
from cpsched_heuristics.bounds.batches.book import book_of
from cpsched_heuristics.bounds.batches.exchanges import may_follow, may_go_on
from cpsched_heuristics.bounds.batches.graph import RANK, graph_of
from cpsched_heuristics.bounds.batches.kinds import kind_of, machine_kinds
from cpsched_heuristics.bounds.batches.prover import bound_by_batches
from cpsched_heuristics.bounds.batches.relaxation import PricedBatches
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.of_shop import best_on_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plant, left_out
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from tests.support.copies import rescaled, shuffled
from tests.support.exhaustive_rules import best_goals
from tests.support.lone_runs import least_cost, poor_start, proven
from tests.support.plants import DAYS, job, plant
from tests.support.random_problems import random_problem
from tests.support.tables import to_plant
from tests.support.tiny_plants import tiny_plant, tiny_problem

OBJECTIVES = [
    "weighted_completion",
    "weighted_tardiness",
    "tardy_jobs",
    "total_setup",
    {"weighted_tardiness": 1, "makespan": 3, "total_setup": 1},
    {"weighted_completion": 1, "tardy_jobs": 3, "max_tardiness": 3},
]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def drawn(seed, **features):
    return random_problem(seed, stages=1, objective=OBJECTIVES[seed % len(OBJECTIVES)], **features)


def dispatched(shop):
    run = ShopRun(shop, StoppingRules())
    run.offer(dispatch(shop), "dispatch")
    return run


def relaxed(tables, period=1):
    """Of a Shop or a Plant."""
    tables, best = (
        (tables, time_plan(tables, dispatch_plant(tables)))
        if isinstance(tables, Plant)
        else best_on_plant(dispatched(tables))
    )
    book = book_of(tables, 0, best)
    kept = np.where(book.shop.processing == CANNOT_RUN, NEVER, book.shop.processing).min(axis=1) >= period
    groups = [kind_of(book.shop, machines, kept) for machines in machine_kinds(book.shop)]
    return PricedBatches(book, groups), len(groups), len(kept)


def bounds_while_climbing(tables, rng):
    """Long periods leave jobs without a machine, and a short horizon makes them overdue."""
    period, horizon = rng.choice([1, 1, 1, 3]), rng.choice([8, 60, 200])
    relaxation, groups, jobs = relaxed(tables, period)
    multipliers, periods = np.zeros(jobs), [rng.randint(1, period) for _ in range(groups)]
    for softness in (10, 1, 0.1):
        multipliers = climb(relaxation.smoothed(period, horizon, softness, bool), multipliers, softness, 15)
        yield relaxation.bound(multipliers, periods, horizon, bool)


def bound_alone(shop):
    bound_by_batches(run := dispatched(shop))
    return run.bound


def one_machine(jobs, objective="weighted_completion", **fields):
    return poor_start({"version": 1, "objective": objective, "machines": [{"id": "M"}], "jobs": jobs} | fields).shop


@pytest.mark.parametrize("seed", range(50))
def test_good_rewards_give_a_true_bound_on_any_grid(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(kinds, "_NEAREST", rng.choice([0, 1, 12]))
    monkeypatch.setattr(kinds, "_LARGEST_ORDERED_FAMILY", rng.choice([1, 100, 100]))
    document = drawn(seed, families=seed % 5 > 0, decimals=False)
    assert max(bounds_while_climbing(poor_start(document).shop, rng)) <= least_cost(document)


@pytest.mark.parametrize("seed", range(36))
def test_no_plan_under_random_rules_beats_it(seed):
    document = tiny_plant(seed, further=seed % 2 > 0) if seed % 3 else tiny_problem(seed, "costs")
    document["objective"] = OBJECTIVES[seed // 3 % len(OBJECTIVES)]
    try:
        tables, scale = to_plant(Problem.model_validate(document))
    except InputError:
        return
    if not left_out(tables, tables.operations.first_option).all() and (best := best_goals(document)):
        assert scale.value(max(bounds_while_climbing(tables, random.Random(seed)))) <= best[0]


def graph_of_one_family(jobs, within):
    jobs = [each | {"id": f"J{number}", "family": "x"} for number, each in enumerate(jobs)]
    shop = one_machine(jobs, "weighted_tardiness", setups=[{"keys": ["x"], "times": [[within]]}])
    assert shop.tick == 1
    tables, best = best_on_plant(dispatched(shop))
    book = book_of(tables, 0, best)
    return graph_of(book, kind_of(book.shop, np.array([0]), np.ones(len(jobs), bool)), 1, 100, rounded=True)


def test_a_release_does_not_let_a_batch_begin_again():
    """Nothing is late. Job 0 is due first, and may follow job 2 only because it was not yet released at 0."""
    jobs = [{"processing": 3, "release": release, "due": due} for release, due in ((2, 20), (0, 31), (0, 40))]
    graph = graph_of_one_family(jobs, 0)
    assert may_follow(graph, 2, 0, 3)
    assert may_follow(graph, 0, 1, 6)
    assert not may_go_on(graph, 2, 0, 1, 3)


@pytest.mark.parametrize("seed", range(12))
def test_the_first_of_the_best_orders_keeps_the_rule_for_neighbours(seed):
    rng, within = random.Random(seed), seed % 2
    draws = {"processing": (1, 4), "release": (0, 7), "due": (4, 20), "weight": (1, 3)}
    jobs = [{name: rng.randint(*limits) for name, limits in draws.items()} for _ in range(5)]
    jobs[0]["release"] = 0  # ticks count from the first release
    graph = graph_of_one_family(jobs, within)

    def timed(order):
        ends, cost = [-within], 0
        for each in (jobs[number] for number in order):
            ends.append(max(ends[-1] + within, each["release"]) + each["processing"])
            cost += each["weight"] * max(ends[-1] - each["due"], 0)
        return cost, graph.traits[order, RANK].tolist(), order, ends[1:]

    *_, order, ends = min(map(timed, itertools.permutations(range(5))))
    assert all(may_follow(graph, *order[place : place + 2], ends[place]) for place in range(4))
    assert all(may_go_on(graph, *order[place : place + 3], ends[place]) for place in range(3))


def test_a_setup_pushes_a_job_into_the_next_day():
    """Open 0-10 and 20-30. One job ends at 4, and the other after 3 + 4 more: at 21."""
    setups = [{"keys": ["x", "y"], "times": [[0, 3], [3, 0]]}]
    problem = plant(A=job(4, "x"), B=job(4, "y"), setups=setups, calendars=DAYS, objective="weighted_completion")
    tables, scale = to_plant(problem)
    run = PlantRun(tables, StoppingRules())
    run.offer(dispatch_plant(tables), "dispatch")
    bound_by_batches(run)
    assert scale.value(run.bound) == 4 + 21


@pytest.mark.parametrize("seed", range(100, 112))
def test_holds_on_shuffled_and_rescaled_copies(seed):
    document = drawn(seed, jobs=9, families=True, ties=seed % 4 == 0, zeros=seed % 4 == 1)
    shop = poor_start(document).shop
    least = proven(shop, prove_by_branching)
    assert bound_alone(poor_start(shuffled(document, seed)).shop) <= least
    assert bound_alone(rescaled(shop, 37)) <= 37 * least


def test_a_batch_cannot_go_round_to_save_a_setup():
    """Two machines, three families of four equal jobs: some machine changes over, which takes 10."""
    jobs = [{"id": f"{family}{n}", "family": family, "processing": 2, "due": 8} for family in "abc" for n in range(4)]
    fields = {
        "machines": [{"id": "M1"}, {"id": "M2"}],
        "setups": [{"keys": list("abc"), "times": [[0, 10, 10], [10, 0, 10], [10, 10, 0]]}],
    }
    shop = one_machine(jobs, "weighted_tardiness", **fields)
    # Each machine takes half of the third family, which ends at 20 and 22. Without setups it would be 10 and 12.
    assert quick_bound(shop) * shop.tick <= 2 * (2 + 4)
    assert bound_alone(shop) * shop.tick == 2 * (12 + 14)


def test_a_job_that_takes_no_time_may_bridge_a_long_setup():
    """In the order A, Z, B there is no setup: 1 + 1 + 2."""
    jobs = [{"id": "A", "processing": 1}, {"id": "Z", "processing": 0}, {"id": "B", "processing": 1}]
    shop = one_machine(jobs, setups=[{"times": [[0, 0, 9], [9, 0, 0], [9, 9, 0]], "initial": [0, 9, 9]}])
    assert 3 <= bound_alone(shop) <= 4


def test_a_machine_that_opens_late_and_stays_empty_adds_nothing_to_the_makespan():
    """The first machine ends the jobs at 1 and 2, so the cost is 1 + 2 + 10 × 2."""
    jobs, machines = [{"id": name, "processing": 1} for name in "AB"], [{"id": "M1"}, {"id": "M2", "available": 50}]
    shop = one_machine(jobs, {"weighted_completion": 1, "makespan": 10}, machines=machines)
    assert relaxed(shop)[0].bound(np.full(2, 2.0), [1], 60, bool) == 23


def test_the_slope_is_that_of_the_estimate():
    shop = poor_start(drawn(0, jobs=12, families=True, releases=True, zeros=False, decimals=False)).shop
    estimate, multipliers = relaxed(shop)[0].smoothed(3, 150, 20.0, bool), np.linspace(60, 200, 12)
    rises = [(estimate(multipliers + step)[0] - estimate(multipliers - step)[0]) / 2 for step in np.eye(12)]
    assert estimate(multipliers)[1] == pytest.approx(rises, abs=0.05)


def test_a_pass_cut_short_proves_nothing():
    shop = one_machine([{"id": "A", "processing": 1}])
    assert relaxed(shop)[0].bound(np.ones(1), [1], 5, bool) == 1
    assert relaxed(shop)[0].bound(np.ones(1), [1], 5, lambda: True) == 0
