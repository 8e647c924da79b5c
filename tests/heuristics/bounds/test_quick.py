import numpy as np
import pytest

from cpsched import Problem
from cpsched_heuristics.bounds.quick import quick_bound
from tests.support.lone_runs import least_cost
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop


def bound(problem: Problem) -> float:
    shop, scale = to_shop(problem)
    return float(scale.value(quick_bound(shop)))


@pytest.mark.parametrize("seed", range(120))
def test_never_above_the_optimum(seed):
    document = random_problem(seed, deterioration=seed % 10 == 0)
    shop, _ = to_shop(Problem.model_validate(document))
    assert quick_bound(shop) <= least_cost(document)


def test_work_and_all_setups_but_the_first_ones_are_shared_out():
    # Each machine runs two jobs of 5 with a setup of 3 between them.
    assert bound(Problem.from_arrays([5] * 4, np.full((4, 4), 3), machines=2)) == 13


def test_one_machine_takes_the_odd_job():
    assert bound(Problem.from_arrays([10, 11, 12], machines=2)) == 21


def test_late_jobs_follow_their_release():
    # The two jobs of 4 that arrive at 20 end no sooner than 28, whatever came before.
    assert bound(Problem.from_arrays([1, 4, 4], release=[0, 20, 20])) == 28


def test_speeds_add_up():
    jobs = [{"id": str(number), "processing": 6} for number in range(8)]
    assert bound(Problem(version=1, jobs=jobs, machines=[{"id": "a"}, {"id": "b", "speed": 3}])) == 48 / 4


def test_a_bottleneck_has_a_head_and_a_tail():
    jobs = [{"id": name, "processing": {"a": 1, "b": 10, "c": 2}} for name in "xyz"]
    machines = [{"id": stage + "1", "stage": stage} for stage in "abc"]
    assert bound(Problem(version=1, stages=list("abc"), jobs=jobs, machines=machines)) == 1 + 30 + 2


def test_one_machine_runs_in_order_of_weight_per_time():
    problem = Problem.from_arrays([2, 3], weight=[1, 6], objective="weighted_completion")
    assert bound(problem) == 6 * 3 + 1 * 5


def test_every_family_but_one_is_changed_to():
    jobs = [{"id": f"{family}{number}", "family": family, "processing": 1} for family in "abc" for number in range(2)]
    setups = [{"keys": list("abc"), "times": 7 - 7 * np.eye(3)}]
    assert bound(Problem(version=1, jobs=jobs, machines=[{"id": "m"}], setups=setups, objective="total_setup")) == 14
