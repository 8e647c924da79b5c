"""Every flow shop part keeps true costs, and reaches the optimum of tiny shops."""

from typing import Any

import numpy as np
import pytest

from cpsched.data.problem import Problem
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import Shop, orders_as_lists
from cpsched_heuristics.core.shop.timing import is_schedule, time_orders
from cpsched_heuristics.search.flow.beam.search import BeamSearch
from cpsched_heuristics.search.flow.general import FlowSearch
from cpsched_heuristics.search.flow.identical import QueueSearch
from cpsched_heuristics.search.flow.permutation import PermutationSearch
from cpsched_heuristics.search.shop_search import ShopSearch
from tests.support.lone_runs import least_cost
from tests.support.random_problems import CHANCES, random_problem
from tests.support.tables import search_on, to_shop

PLAIN = dict.fromkeys(CHANCES.keys() - {"zeros", "ties", "decimals"}, False)
KINDS: dict[str, dict[str, Any]] = {
    "any": {},
    "deteriorating": {"deterioration": True},
    "permutation": {"permutation": True, "objective": "makespan", "after_arrival": False},
    "one order, any objective": {"permutation": True, "setups": True, "deterioration": False},
    "identical": PLAIN | {"objective": "makespan", "machines": 2},
}
SLICES = 12


def shop_of(document: dict[str, Any]) -> Shop:
    return to_shop(Problem.model_validate(document))[0]


def anneal(shop: Shop, seed: int, cycles: int, iterations: int) -> ShopSearch:
    """Run the part as the frame would, and recompute its cost after every slice."""
    part, orders = search_on(shop, new_stream(seed), seed % 2), dispatch(shop)
    for _ in range(cycles):
        part.restart(orders)
        cost = time_orders(shop, orders).cost
        assert part.best_cost() == cost
        for step in range(SLICES):
            assert 1 <= part.advance(step / SLICES, 10**9, iterations) <= iterations
            orders = part.best_schedule()
            assert is_schedule(shop, orders)
            assert time_orders(shop, orders).cost == part.best_cost() <= cost
            cost = part.best_cost()
    return part


@pytest.mark.parametrize("kind", ["any", "permutation", "identical"])
@pytest.mark.parametrize("seed", range(20))
def test_tiny_shops_reach_the_optimum_of_exhaustive_search(kind: str, seed: int) -> None:
    document = random_problem(seed, stages=2 + seed % 2, **KINDS[kind])
    assert anneal(shop_of(document), seed, cycles=4, iterations=400).best_cost() == least_cost(document)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("jobs", [1, 2, 7, 18, 33, 140])
@pytest.mark.parametrize("seed", range(3))
def test_costs_match_a_full_timing(kind: str, jobs: int, seed: int) -> None:
    features = KINDS[kind] | ({"families": True} if jobs > 100 else {})
    anneal(shop_of(random_problem(100 * jobs + seed, jobs=jobs, stages=2 + seed, **features)), seed, 2, 60)


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_schedule(kind: str) -> None:
    shop = shop_of(random_problem(5, jobs=30, stages=3, **KINDS[kind] | {"zeros": False, "ties": False}))
    first, again, other = (orders_as_lists(anneal(shop, seed, 1, 600).best_schedule()) for seed in (0, 0, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        (KINDS["permutation"] | {"releases": True, "availability": True, "setups": True}, PermutationSearch),
        (KINDS["permutation"] | {"after_arrival": True, "setups": True}, FlowSearch),
        (KINDS["permutation"] | {"objective": "weighted_completion"}, BeamSearch),
        (KINDS["permutation"] | {"deterioration": True}, FlowSearch),
        (KINDS["identical"], QueueSearch),
        *(
            (KINDS["identical"] | {feature: True}, FlowSearch)
            for feature in ("unrelated", "eligibility", "skips", "releases", "availability", "setups", "deterioration")
        ),
    ],
)
def test_a_special_part_takes_only_what_it_models(features: dict[str, Any], expected: type) -> None:
    assert type(search_on(shop_of(random_problem(1, jobs=20, stages=3, **features)), new_stream(0), 0)) is expected


def test_a_job_overtakes_where_no_common_order_is_optimal() -> None:
    # Either common order ends at 14. With A first on two machines and B first on the other two, both end by 12.
    stages = ["S1", "S2", "S3", "S4"]
    times = {"A": [1, 4, 4, 1], "B": [4, 1, 1, 4]}
    document = {
        "version": 1,
        "stages": stages,
        "machines": [{"id": f"{stage}M", "stage": stage} for stage in stages],
        "jobs": [{"id": job, "processing": dict(zip(stages, row, strict=True))} for job, row in times.items()],
    }
    assert anneal(shop_of(document), 0, 1, 200).best_cost() == 12
    assert anneal(shop_of(document | {"permutation": True}), 0, 1, 200).best_cost() == 14


@pytest.mark.parametrize("permutation", [False, True])
def test_thousands_of_jobs_are_gathered_into_families(permutation: bool) -> None:
    # Ten families need nine changes a machine. In the order given, nearly every job needs one.
    families = [f"F{number}" for number in range(10)]
    document = {
        "version": 1,
        "objective": "total_setup",
        "permutation": permutation,
        "stages": ["mix", "fill"],
        "machines": [{"id": "mixer", "stage": "mix"}, {"id": "filler", "stage": "fill"}],
        "jobs": [{"id": f"J{job}", "family": families[job % 10], "processing": 1 + job % 7} for job in range(3000)],
        "setups": [{"keys": families, "times": 1 - np.eye(10)}],
    }
    assert anneal(shop_of(document), 0, 1, 5).best_cost() == 18


@pytest.mark.parametrize("longest", [3, 99, 10**7])
@pytest.mark.parametrize(("jobs", "counts"), [(4, [1, 9, 2]), (40, [1, 2]), (40, [5, 6, 7, 1]), (300, [12, 3, 5])])
def test_identical_machines_in_any_number_and_with_any_times(jobs: int, counts: list[int], longest: int) -> None:
    stages = [f"S{stage}" for stage in range(len(counts))]
    times = np.random.default_rng(jobs).integers(0, longest + 1, (jobs, len(stages))).tolist()
    document = {
        "version": 1,
        "stages": stages,
        "machines": [
            {"id": f"{stage}M{machine}", "stage": stage}
            for stage, count in zip(stages, counts, strict=True)
            for machine in range(count)
        ],
        "jobs": [{"id": f"J{job}", "processing": dict(zip(stages, row, strict=True))} for job, row in enumerate(times)],
    }
    assert isinstance(anneal(shop_of(document), 0, 2, 100), QueueSearch)
