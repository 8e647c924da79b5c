"""Runs a paper's method alone, with no bound or schedule from anywhere else."""

from pathlib import Path
from typing import Any

from cpsched import Problem
from cpsched.methods import METHODS
from cpsched.methods.attempt import traits_of
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import orders_as_lists
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop

INSTANCES = Path(__file__).parents[2] / "instances"


def run_alone(problem: Problem, method: str, iterations: int | None = None, seed: int = 0, **params: Any) -> ShopRun:
    shop, scale = to_shop(problem)
    run = ShopRun(shop, StoppingRules(time_limit=600, iterations=iterations), seed=seed)
    assert METHODS[method].objection(traits_of(scale, run)) is None
    METHODS[method].execute(run, scale, METHODS[method].settle(params))
    return run


def written(run: ShopRun) -> str:
    """The schedule as Rabadi et al. write one: "4 1 3; 5 6 2"."""
    return "; ".join(" ".join(str(job + 1) for job in jobs) for jobs in orders_as_lists(run.incumbent.schedule))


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
