import copy
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from cpsched import Problem, solve
from cpsched.checking.timetable import timetable
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import machine_classes, orders_as_lists
from cpsched_heuristics.core.shop.timing import time_orders
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem
from tests.support.tables import to_shop


def transformed(document, factor="1", shift="0"):
    def times(value, added):
        if isinstance(value, dict):
            return {key: times(each, added) for key, each in value.items()}
        if isinstance(value, list):
            return [times(each, added) for each in value]
        return None if value is None else float(Decimal(str(value)) * Decimal(factor) + Decimal(added))

    document = copy.deepcopy(document)
    for machine in document["machines"]:
        machine["available"] = times(machine.get("available", 0), shift)
    for job in document["jobs"]:
        job |= {"release": times(job.get("release", 0), shift), "due": times(job.get("due"), shift)}
        job["processing"] = times(job["processing"], 0)
    for table in document.get("setups", []):
        table |= {field: times(table.get(field), 0) for field in ("times", "initial")}
    return document


@pytest.mark.parametrize(("factor", "shift"), [("1000", "0"), ("0.001", "0"), ("1", "1790000000"), ("0.3", "7.7")])
def test_scaling_and_shifting_leave_the_shop_as_it_is(factor, shift):
    for seed in range(40):
        document = random_problem(seed, objective=("makespan", "weighted_completion", "weighted_tardiness")[seed % 3])
        plain, _ = to_shop(Problem(**document))
        moved, scale = to_shop(Problem(**transformed(document, factor, shift)))
        assert scale.exact
        for field in set(plain._fields) - {"tick", "horizon"}:
            assert np.array_equal(getattr(plain, field), getattr(moved, field)), (seed, field)


def test_ticks_and_exact_timing_agree():
    for seed in range(200):
        shop, scale = to_shop(Problem(**random_problem(seed)))
        orders = dispatch(shop)
        timing = time_orders(shop, orders)
        assert (
            scale.value(timing.cost)
            == timetable(scale.layout.problem, scale.layout.machines, orders_as_lists(orders)).objective
        ), seed
        assert timing.ends.max() <= shop.horizon


def test_thirds_and_tenths_are_exact():
    problem = Problem(
        version=1,
        machines=[{"id": "M", "speed": 3}],
        jobs=[{"id": "A", "processing": 0.1}, {"id": "B", "processing": 10}],
    )
    shop, scale = to_shop(problem)
    assert (scale.tick, shop.processing.ravel().tolist()) == (Fraction(1, 30), [1, 100])


@pytest.mark.parametrize("seed", range(25))
def test_rounded_ticks_keep_bounds_valid_and_proofs_close(seed):
    document = random_problem(seed, jobs=3, objective=("makespan", "weighted_completion")[seed % 2])
    for number, machine in enumerate(document["machines"]):
        machine["speed"] = (number + 2.5) ** 0.5
    for number, job in enumerate(document["jobs"]):
        job["weight"] = (number + 0.5) ** 0.5
    best = optimum(document)
    result = solve(Problem(**document), time_limit=20)
    assert result.bound <= float(best)
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(best), rel=1e-6))


def test_a_family_table_is_not_expanded():
    jobs = [{"id": str(number), "processing": 1, "family": "ab"[number % 2]} for number in range(500)]
    table = {"keys": ["a", "b"], "times": [[0, 1], [2, 0]]}
    shop, _ = to_shop(Problem(version=1, machines=[{"id": "M1"}, {"id": "M2"}], jobs=jobs, setups=[table]))
    assert len(shop.setup_times) < 20


def test_machines_with_equal_tables_are_interchangeable():
    same, other = [[0, 1], [2, 0]], [[0, 1], [3, 0]]
    shop, _ = to_shop(Problem.from_arrays([4, 5], [same, other, same], machines=3))
    assert machine_classes(shop) == [[0, 2], [1]]


def test_weights_of_times_survive_rounding_beside_those_of_tardy_jobs():
    for seed in range(30):
        document = random_problem(seed, objective={"makespan": 0.5, "tardy_jobs": 300}, deterioration=True)
        shop, scale = to_shop(Problem(**document))
        assert shop.makespan_weight * scale.costs[0].unit == scale.tick / 2, seed
