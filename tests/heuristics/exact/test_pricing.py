from itertools import permutations

import numpy as np
import pytest

from cpsched_heuristics.core.shop.tables import NO_JOB, setup
from cpsched_heuristics.core.shop.timing import earliest_start
from cpsched_heuristics.exact import pricing
from cpsched_heuristics.exact.pricing import Pricer
from cpsched_heuristics.exact.walks import Walks
from tests.support.lone_runs import poor_start
from tests.support.random_problems import random_problem


def end_of(shop, machine, order):
    free, before = shop.available[machine], NO_JOB
    for job in order:
        start = earliest_start(shop, free, shop.release[job, machine], setup(shop, machine, before, job))
        free, before = start + shop.processing[job, machine], job
    return free


@pytest.mark.parametrize("rows", [1, 6, 10_000])
@pytest.mark.parametrize("seed", range(30))
def test_table_and_search_agree_with_every_order(seed, rows, monkeypatch):
    monkeypatch.setattr(pricing, "_STEPS_PER_SLICE", 7)
    run = poor_start(random_problem(seed, jobs=5, stages=1, objective="makespan"))
    shop, deadline, rng = run.shop, run.best_cost, np.random.default_rng(seed)
    walks = Walks(shop, deadline, rows)
    pricer, prices = Pricer(walks, 1000, lambda: False), walks.whole_prices(rng.uniform(-0.3, 1, 5))
    for kind, (machine, *_) in enumerate(walks.classes):
        allowed = walks.eligible[kind] & (rng.random(5) < 0.9)
        orders = [order for size in range(1, 6) for order in permutations(np.flatnonzero(allowed), size)]
        values = {
            frozenset(each): prices[list(each)].sum() for each in orders if end_of(shop, machine, each) <= deadline
        }
        most = max([0, *values.values()])
        assert walks.fill(kind, prices, allowed, deadline)[-1] >= most

        dearer, complete = pricer.dearest(kind, prices, deadline, 1, steps=10**6)
        assert complete
        assert (values[frozenset(dearer[-1].jobs)] if dearer else 0) == most

        floor = most // 2 if seed % 2 else -(2**30)
        wanted = {jobs for jobs, value in values.items() if value >= floor}
        listed = pricer.every(kind, prices, deadline, floor, most=1000, steps=10**6)
        assert {frozenset(pattern.jobs) for pattern in listed} == wanted
        assert all(pattern.end == end_of(shop, machine, pattern.jobs) <= deadline for pattern in listed)
        if wanted:
            assert pricer.every(kind, prices, deadline, floor, most=len(wanted) - 1, steps=10**6) is None
            assert pricer.every(kind, prices, deadline, floor, most=1000, steps=1) is None
