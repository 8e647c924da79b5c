"""The bound from priced capacity, alone, against hand calculation and exhaustive search."""

import random

import numpy as np
import pytest

from cpsched import InputError, Problem
from cpsched_heuristics.bounds.ascent import climb
from cpsched_heuristics.bounds.capacity.network import network_of
from cpsched_heuristics.bounds.capacity.paths import Grid
from cpsched_heuristics.bounds.capacity.prover import bound_by_capacity
from cpsched_heuristics.bounds.capacity.relaxation import PricedCapacity
from cpsched_heuristics.bounds.plant import SUMS, bound_without, quick_bounds
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from tests.support.copies import rescaled, shuffled
from tests.support.exhaustive_rules import best_goals
from tests.support.lone_runs import poor_start, proven
from tests.support.plants import DAYS, job, plant, shop, steps
from tests.support.random_problems import random_problem
from tests.support.tables import to_plant
from tests.support.tiny_plants import KINDS, tiny_plant, tiny_problem

GOALS = ["weighted_completion", "weighted_tardiness", {"tardy_jobs": 5, "weighted_completion": 1}]
CREW = [{"id": "crew", "each": 1}]
CASES = {
    "shortest first: 1 + 3 + 6": (plant(A=3, B=1, C=2), 10),
    "two machines that are alike: 2 + 2 + 4 + 4": (plant("M N", A=2, B=2, C=2, D=2), 12),
    "one crew for both: 2 + 4 + 6 + 8": (plant("M N", A=2, B=2, C=2, D=2, resources=CREW), 20),
    "the second job pauses for the night: 6 + 22": (plant(A=6, B=6, calendars=DAYS), 28),
    "or it waits for the morning: 6 + 26": (
        plant(A=job(6, pauses=False), B=job(6, pauses=False), calendars=DAYS),
        32,
    ),
    "a queue at the second step: 4 + 7": (plant("M N", **dict.fromkeys("AB", steps(("M", 1), ("N", 3)))), 11),
    "a setup before the second job: 2 + 7": (plant(A=2, B=2, setups=[{"times": [[0, 3], [3, 0]]}]), 9),
}
EARLY = {"due": 10, "early_weight": 1, "weight": 3}
COSTS = {
    "one job is 2 early": (shop(A=job(2, **EARLY), B=job(2, **EARLY)), 2),
    "one fits, and the cheaper is left out": (
        shop(A=job(4, due=4, weight=9, rejection=7), B=job(4, due=4, weight=9, rejection=5)),
        5,
    ),
    "one job must go to the dear machine: 2 × 1 + 2 × 3": (
        shop([{"id": "M", "cost": 1}, {"id": "N", "cost": 3}], A=job(2, deadline=2), B=job(2, deadline=2)),
        8,
    ),
    "a load takes two of three: 0 + 0 + 2": (
        shop([{"id": "M", "capacity": 2}], **dict.fromkeys("ABC", job(2, due=2))),
        2,
    ),
    "a job that waits for another is part of its route: B is 2 late, or A 2 early at half the price": (
        shop("M N", A=job({"M": 2}, due=10, early_weight=1), B=job({"N": 2}, due=10, weight=2, after=["A"])),
        2,
    ),
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def bound_alone(shop):
    run = ShopRun(shop, StoppingRules())
    run.offer(dispatch(shop), "dispatch")
    bound_by_capacity(run)
    return run.bound


def test_a_search_may_reach_a_cost_of_0_meanwhile(monkeypatch):
    problem = shop([{"id": "M", "cost": 1}, {"id": "N"}], A=3, B=4, objective="running_cost")
    run = PlantRun(to_plant(problem)[0], StoppingRules())
    run.offer(untimed_plan(np.arange(2), run.plant.operations.first_option + 1), "search")
    for question, answer in {"open_goal": 0, "stopped": False, "remaining": 60.0}.items():  # as they were just before
        monkeypatch.setattr(PlantRun, question, lambda _, answer=answer: answer)
    bound_by_capacity(run)
    assert (run.best_cost, run.bound) == (0, 0)


def assert_true_on_any_grid(document, seed):
    """Also with long periods, and horizons that cut most plans short."""
    try:
        tables, scale = to_plant(Problem.model_validate(document))
    except InputError:
        return
    if (best := best_goals(document)) is None:
        return
    assert scale.value(quick_bounds(tables)[0]) <= best[0]
    rng, network, others = random.Random(seed), network_of(tables, 0), bound_without(tables, 0, *SUMS)
    for period_bits, bucket_bits in ((0, 0), (rng.randint(0, 2), rng.randint(2, 3))):
        grid = Grid(period_bits, bucket_bits, rng.choice([8, 40, 100]), 0.0, 1000.0)
        rates = np.zeros((len(network.pools), (grid.horizon >> bucket_bits) + 1))
        for softness in (1.0, 0.1):
            soft = PricedCapacity(network, grid._replace(softness=softness), bool)

            def estimate(point, soft=soft, softness=softness, shape=rates.shape):
                value, slope = soft.estimate(point.reshape(shape), softness)
                return value, slope.ravel()

            rates = climb(estimate, rates.ravel(), softness, 15).reshape(rates.shape)
            assert scale.value(others + PricedCapacity(network, grid, bool).bound(rates)) <= best[0]


@pytest.mark.parametrize("name", CASES | COSTS)
def test_it_reaches_optima_worked_out_by_hand(name):
    problem, expected = (CASES | COSTS)[name]
    tables, scale = to_plant(problem.model_copy(update={"objective": "weighted_completion"} if name in CASES else {}))
    run = PlantRun(tables, StoppingRules())
    run.offer(dispatch_plant(tables), "dispatch")
    bound_by_capacity(run)
    assert scale.value(run.bound) == expected


@pytest.mark.parametrize("seed", range(24))
def test_no_plan_under_random_rules_beats_it(seed):
    assert_true_on_any_grid(tiny_plant(seed, further=seed % 4 > 0) | {"objective": GOALS[seed % 3]}, seed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_no_plan_with_costs_and_processes_beats_it(seed, kind):
    document = tiny_problem(seed, kind)
    assert_true_on_any_grid(document | {"objective": GOALS[seed % 3]} if seed % 4 == 0 else document, seed)


@pytest.mark.parametrize("seed", range(8))
def test_it_holds_on_shuffled_and_rescaled_copies(seed):
    goal = {"weighted_tardiness": 2, "makespan": 1, "total_setup": 1} if seed % 4 == 3 else GOALS[seed % 4]
    document = random_problem(seed, jobs=6, stages=1 + seed % 2, families=True, objective=goal)
    shop = poor_start(document).shop
    least = proven(shop, prove_by_branching)
    assert bound_alone(poor_start(shuffled(document, seed)).shop) <= least
    assert bound_alone(rescaled(shop, 37)) <= 37 * least


def test_a_long_period_costs_no_more_than_any_start_in_it():
    problem = plant("M N", A=steps(("M", 5), ("N", 3), due=9), B=steps(("N", 7), ("M", 2), due=4), calendars=DAYS)
    network = network_of(to_plant(problem.model_copy(update={"objective": "weighted_tardiness"}))[0], 0)
    for rates in np.random.default_rng(0).exponential(5, (30, 2, 8)):
        exact, *rough = (PricedCapacity(network, Grid(bits, 3, 63, 0.0, 0.0), bool).bound(rates) for bits in range(4))
        assert max(rough) <= exact


def test_the_slope_is_that_of_the_estimate():
    problem = plant("M N", A=5, B=steps(("N", 7), ("M", 2)), C=4, calendars=DAYS, resources=CREW)
    network = network_of(to_plant(problem.model_copy(update={"objective": "weighted_completion"}))[0], 0)
    relaxation, rates = PricedCapacity(network, Grid(1, 2, 40, 5.0, 0.0), bool), np.linspace(3, -1, 33).reshape(3, 11)
    nudges = 1e-4 * np.eye(33).reshape(33, 3, 11)
    rises = [relaxation.estimate(rates + each, 0.5)[0] - relaxation.estimate(rates - each, 0.5)[0] for each in nudges]
    assert relaxation.estimate(rates, 0.5)[1].ravel() == pytest.approx(np.array(rises) / 2e-4, abs=0.01)


def test_a_pass_cut_short_proves_nothing():
    network = network_of(to_plant(plant(A=1, objective="weighted_completion"))[0], 0)
    assert PricedCapacity(network, Grid(0, 0, 5, 0.0, 0.0), bool).bound(np.zeros((1, 6))) == 1
    assert PricedCapacity(network, Grid(0, 0, 5, 0.0, 0.0), lambda: True).bound(np.zeros((1, 6))) == 0
