import pytest

from cpsched import Problem
from cpsched_heuristics.exact.bottleneck.prover import prove_by_bottleneck
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import assert_proves_optimum, least_cost, poor_start, proven
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop

MAKESPAN = {"objective": "makespan", "permutation": False}


@pytest.mark.parametrize("seed", range(30))
def test_two_stages_are_proven(seed):
    assert_proves_optimum(prove_by_bottleneck, random_problem(seed, stages=2, **MAKESPAN))


@pytest.mark.parametrize("seed", range(12))
def test_more_stages_get_a_true_bound(seed):
    document = random_problem(seed, stages=3, **MAKESPAN)
    prove_by_bottleneck(run := poor_start(document))
    assert 0 <= run.bound <= least_cost(document)


@pytest.mark.parametrize("seed", range(8))
def test_larger_shops_agree_with_branch_and_bound(seed):
    alike = {"unrelated": False, "speeds": False, "machine_tables": False, "machines": 2 + seed % 3} if seed % 2 else {}
    shop = to_shop(Problem(**random_problem(seed, jobs=6, stages=2, **MAKESPAN, **alike)))[0]
    assert proven(shop, prove_by_bottleneck) == proven(shop, prove_by_branching)


@pytest.mark.parametrize("seed", range(8))
def test_shuffled_and_rescaled_copies_agree(seed):
    document = random_problem(seed, jobs=9, stages=2, setups=True, families=False, **MAKESPAN)
    for table in document["setups"]:
        table.setdefault("keys", [job["id"] for job in document["jobs"]])
    shop, other = (to_shop(Problem(**each))[0] for each in (document, shuffled(document, seed)))
    least = proven(shop, prove_by_bottleneck)
    assert proven(other, prove_by_bottleneck) == least
    assert proven(rescaled(shop, 7), prove_by_bottleneck) == 7 * least
