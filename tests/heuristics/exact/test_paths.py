"""The branch and price alone, from poor incumbents."""

import random

import pytest

from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from cpsched_heuristics.exact.paths import beam, tree
from cpsched_heuristics.exact.paths.prover import prove_by_paths, suits_paths
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import least_cost, poor_start, proven
from tests.support.random_problems import random_problem

OBJECTIVES = [
    "weighted_completion",
    "weighted_tardiness",
    "weighted_tardiness",
    "tardy_jobs",
    {"weighted_tardiness": 1, "makespan": 3, "total_setup": 1},
    {"weighted_completion": 1, "tardy_jobs": 3, "max_tardiness": 3},
]

pytestmark = pytest.mark.filterwarnings("error::cpsched_heuristics.core.run.RefutedBoundWarning")


def drawn(seed, **features):
    """The first problem from this seed on in which every job takes time."""
    rng = random.Random(seed)
    while True:
        document = random_problem(rng.randrange(10**9), stages=1, objective=rng.choice(OBJECTIVES), **features)
        if suits_paths(poor_start(document).shop):
            return document


@pytest.mark.parametrize("seed", range(50))
def test_proves_the_optimum_from_any_horizon(seed):
    document = drawn(seed, decimals=False)
    run = poor_start(document)
    prove_by_paths(run, horizon=random.Random(seed).choice([None, None, 1, 12]))
    assert run.bound == run.best_cost == least_cost(document)


@pytest.mark.parametrize("seed", range(100, 116))
def test_agrees_with_branching_on_shuffled_and_rescaled_copies(seed, monkeypatch):
    if seed % 2:  # depth first, and by branching alone
        monkeypatch.setattr(tree, "_MOST_BYTES", 0)
        monkeypatch.setattr(beam, "_MOST_NODES", 0)
    document = drawn(seed, jobs=10, decimals=False, speeds=False)
    shop = poor_start(document).shop
    least = proven(shop, prove_by_branching)
    assert proven(poor_start(shuffled(document, seed)).shop, prove_by_paths) == least
    assert proven(rescaled(shop, 3), prove_by_paths) == 3 * least


def test_jobs_that_take_no_time_are_left_to_other_provers():
    jobs = [{"id": name, "processing": 0, "due": 0} for name in "AB"] + [{"id": "C", "processing": 1}]
    document = {"version": 1, "objective": "weighted_tardiness", "machines": [{"id": "M"}], "jobs": jobs}
    assert not suits_paths(poor_start(document).shop)
