"""The choice of provers, and the chosen steps run in turn without the search."""

import pytest

import cpsched
from cpsched.engine.ticks import to_shop
from cpsched.methods.general_proofs import plan, prove_by_prices
from cpsched.models.successors import bound_by_successors
from cpsched_heuristics.bounds.batches.prover import bound_by_batches
from tests.support.lone_runs import assert_proves_optimum
from tests.support.random_problems import random_problem


def steps_for(document):
    return plan(to_shop(cpsched.Problem.model_validate(document))[0])


@pytest.mark.parametrize("seed", range(300, 312))
def test_the_steps_after_the_first_glance_reach_a_proof(seed):
    def prove(run):
        for step in plan(run.shop)[1:]:
            step.prove(run)

    assert_proves_optimum(prove, random_problem(seed))


def test_a_large_flow_shop_without_setups_is_left_to_the_search():
    assert steps_for(random_problem(0, jobs=60, stages=5, objective="makespan", setups=False)) == []


def test_a_large_permutation_shop_gets_only_the_assignment():
    document = random_problem(0, jobs=40, stages=5, objective="makespan", setups=True, permutation=True)
    assert [step.prove for step in steps_for(document)] == [bound_by_successors]


def test_an_order_book_gets_priced_batches():
    (step,) = steps_for(random_problem(0, jobs=300, stages=1, machines=2, objective="weighted_tardiness"))
    assert step.prove is bound_by_batches


def test_a_large_flow_shop_gets_a_short_turn_of_prices():
    (step,) = steps_for(random_problem(0, jobs=150, stages=2, machines=2, objective="weighted_tardiness"))
    assert step.prove is prove_by_prices
    assert step.share <= 0.25
