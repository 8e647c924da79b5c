"""Runs a paper's method alone, with no bound or schedule from anywhere else."""

from pathlib import Path
from typing import Any

from cpsched import Problem
from cpsched.engine.ticks import to_shop
from cpsched.methods import METHODS
from cpsched.methods.features import shop_traits
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import orders_as_lists
from cpsched_heuristics.stopping import StoppingRules
from tests.support.random_problems import random_problem

INSTANCES = Path(__file__).parents[2] / "instances"


def run_alone(problem: Problem, method: str, iterations: int | None = None, seed: int = 0, **params: Any) -> Run:
    shop, _ = to_shop(problem)
    assert METHODS[method].objection(shop_traits(shop)) is None
    run = Run(shop, StoppingRules(time_limit=600, iterations=iterations), seed=seed)
    METHODS[method].execute(run, METHODS[method].settle(params))
    return run


def written(run: Run) -> str:
    """The schedule as Rabadi et al. write one: "4 1 3; 5 6 2"."""
    return "; ".join(" ".join(str(job + 1) for job in jobs) for jobs in orders_as_lists(run.incumbent.orders))


def tiny_problem_for(method: str, seed: int) -> dict[str, Any]:
    """A random mix of all the features that the method takes."""
    if method == "bottleneck":
        return random_problem(seed, permutation=False)
    if method == "annealing":
        return random_problem(seed, stages=1, deterioration=seed % 2 == 0)
    features = {"releases": method.startswith("jiv")}
    if method in ("ecga", "mip-haddad"):
        features |= {"setups": False, "deterioration": seed % 5 > 0}
    document = random_problem(seed, stages=1, objective="makespan", **features)
    if "deterioration" in document and seed % 4 == 0:
        document["deterioration"] = 1.5  # above 1, the best order on a machine turns round
    return document
