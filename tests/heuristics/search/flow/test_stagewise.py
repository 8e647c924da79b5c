import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import orders_from_lists
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.search.flow.priorities import setup_families
from cpsched_heuristics.search.flow.stage_shops import Stage, needed_completions
from cpsched_heuristics.search.flow.stagewise import StagewiseSearch
from tests.support.random_problems import random_problem
from tests.support.tables import search_on, to_shop

TWO_STAGES = {
    "version": 1,
    "stages": ["mix", "fill"],
    "machines": [{"id": "mixer", "stage": "mix"}, {"id": "filler", "stage": "fill"}],
}


def run_cycle(shop, slices, work, seed=0):
    part = StagewiseSearch(shop, new_stream(seed), setup_families(shop))
    part.restart(dispatch(shop))
    for step in range(slices):
        part.advance(step / slices, work, 10**9)
    return part


@pytest.mark.parametrize("seed", range(30))
def test_rounds_keep_a_schedule_and_its_true_cost_with_every_feature(seed):
    features = {"jobs": (3, 12, 30)[seed % 3], "stages": 2 + seed % 4, "deterioration": seed % 5 == 0}
    shop = to_shop(Problem(**random_problem(seed, permutation=False, **features)))[0]
    part = run_cycle(shop, 20, 10**6, seed)
    assert is_schedule(shop, part.best_schedule())
    assert part.best_cost() == time_orders(shop, part.best_schedule()).cost <= time_orders(shop, dispatch(shop)).cost


def test_latest_starts_leave_room_for_what_follows():
    # The filler runs A from 2 to 5, a changeover of 4, and B from 9 to 14. B is due at 20, so it may start at 15.
    # A is due at 50, but must end by 15 − 4, and so start by 8.
    jobs = [
        {"id": "A", "processing": {"mix": 2, "fill": 3}, "due": 50},
        {"id": "B", "processing": {"mix": 1, "fill": 5}, "due": 20},
    ]
    setups = [{"on": ["fill"], "times": [[0, 4], [4, 0]]}]
    shop = to_shop(Problem(**TWO_STAGES, objective="weighted_tardiness", jobs=jobs, setups=setups))[0]
    stage, needed = Stage(shop, 1, 3.0), np.array([50, 20])
    stage.take(orders_from_lists([[0, 1], [0, 1]]))
    own = stage.shop(np.array([2, 3]), needed)
    assert stage.ends(own, np.array([2, 3])).tolist() == [5, 14]
    assert stage.latest_starts(own, needed).tolist() == [8, 15]


@pytest.mark.parametrize(
    ("objective", "expected"),
    [("makespan", [9, 9]), ("weighted_completion", [0, 0]), ("tardy_jobs", [3, 8]), ("max_tardiness", [5, 10])],
)
def test_a_job_is_needed_when_it_would_begin_to_cost(objective, expected):
    jobs = [{"id": "A", "processing": 3, "due": 3}, {"id": "B", "processing": 4, "due": 8}]
    shop = to_shop(Problem(**TWO_STAGES, objective=objective, jobs=jobs))[0]
    assert needed_completions(shop, np.array([5, 9])).tolist() == expected


def test_the_first_stage_serves_the_batches_of_the_second():
    # Only the filler has changeovers, and it is the bottleneck. It starts at 1, and needs 60 × 2 and two changeovers,
    # but only if the mixer, to which the order is all the same, sends one family after another.
    jobs = [{"id": str(k), "family": "abc"[k % 3], "processing": {"mix": 1, "fill": 2}} for k in range(60)]
    setups = [{"on": ["fill"], "keys": list("abc"), "times": 10 - 10 * np.eye(3)}]
    shop = to_shop(Problem(**TWO_STAGES, jobs=jobs, setups=setups))[0]
    assert run_cycle(shop, 40, 5 * 10**6).best_cost() == 1 + 120 + 20


def test_a_cycle_that_turns_out_longer_than_estimated_does_not_overheat():
    # The beams use up the work that a first, slow slice let one expect. Then the cycle turns out to have hardly begun.
    shop = to_shop(Problem(**random_problem(1, jobs=12, stages=3, objective="weighted_completion")))[0]
    part = search_on(shop, new_stream(0), 0)
    part.restart(dispatch(shop))
    for progress in (0.0, *[0.999] * 60, *[0.001] * 3):
        part.advance(progress, 10**6, 10**9)
    assert part.best_cost() == time_orders(shop, part.best_schedule()).cost
