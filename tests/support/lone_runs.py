"""Runs one prover or bound alone on a problem document, and holds what it claims against exhaustive search."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from ortools.sat.python import cp_model

from cpsched.data.problem import Problem
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Shop
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.exhaustive import Document, optimum
from tests.support.tables import to_shop

_PATIENT = StoppingRules(time_limit=600)  # compiling counts, and takes minutes on a busy machine


def poor_start(document: Document) -> ShopRun:
    """A run whose incumbent is the worst of a few random dispatches, so that a wrong "nothing is better" shows."""
    shop, _ = to_shop(Problem.model_validate(document))
    rng = np.random.default_rng(0)
    tries = [dispatch(shop, rng.permutation(len(document["jobs"]))) for _ in range(4)]
    run = ShopRun(shop, _PATIENT)
    run.offer(max(tries, key=lambda orders: time_orders(shop, orders).cost), "poor start")
    return run


def least_cost(document: Document) -> Fraction:
    """The optimum in the Shop's units of cost."""
    _, scale = to_shop(Problem.model_validate(document))
    return (optimum(document) - scale.costs[0].offset) / scale.costs[0].unit


def proven(shop: Shop, prove: Callable[[ShopRun], None]) -> int:
    """The optimum that `prove` reaches from a list schedule."""
    run = ShopRun(shop, _PATIENT)
    run.offer(dispatch(shop), "dispatch")
    prove(run)
    assert run.bound == run.best_cost
    return run.bound


def assert_proves_optimum(prove: Callable[[ShopRun], None], document: Document) -> None:
    run = poor_start(document)
    prove(run)
    assert run.bound == run.best_cost == least_cost(document)


def solved_at_its_hint(model):
    assert sorted(model.cp.proto.solution_hint.vars) == list(range(len(model.cp.proto.variables)))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model.cp) == cp_model.OPTIMAL
    return solver
