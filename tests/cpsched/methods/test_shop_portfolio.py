"""The choice of provers, and the chosen steps run in turn without the search."""

import random

import pytest

from cpsched.data.problem import OBJECTIVES
from cpsched.methods import engines
from cpsched.methods.portfolio.sharing import Provers
from cpsched.methods.portfolio.shop import turns
from tests.support.against_exhaustive import disagreement
from tests.support.lone_runs import assert_proves_optimum, poor_start
from tests.support.random_problems import random_problem


def steps_for(document):
    return turns(poor_start(document), Provers.ALL)


@pytest.mark.parametrize("seed", range(300, 312))
def test_the_steps_after_the_first_glance_reach_a_proof(seed):
    def prove(run):
        for step in turns(run, Provers.ALL)[1:]:
            step.engine.load()(run)

    assert_proves_optimum(prove, random_problem(seed))


def test_a_large_flow_shop_without_setups_is_left_to_the_search():
    assert steps_for(random_problem(0, jobs=60, stages=5, objective="makespan", setups=False)) == []


def test_a_large_permutation_shop_gets_only_the_assignment():
    document = random_problem(0, jobs=40, stages=5, objective="makespan", setups=True, permutation=True)
    assert [step.engine for step in steps_for(document)] == [engines.SUCCESSORS]


@pytest.mark.parametrize("stages", [1, 2])
@pytest.mark.parametrize("setups", [False, True])
def test_an_order_book_gets_priced_capacity_and_with_setups_priced_batches(stages, setups):
    document = random_problem(0, jobs=300, stages=stages, machines=2, objective="weighted_tardiness", setups=setups)
    assert [step.engine for step in steps_for(document)] == [engines.CAPACITY, *[engines.BATCH_BOUND] * setups]


@pytest.mark.parametrize("seed", range(12))
def test_the_second_goal_of_a_tiny_shop_is_proven_by_its_own_provers(seed):
    names = random.Random(seed).sample(OBJECTIVES[:6], 2)
    document = random_problem(seed, jobs=4, stages=1 + seed % 2, deterioration=False, decimals=False, speeds=False) | {
        "objective": names
    }
    assert disagreement(document) is None
