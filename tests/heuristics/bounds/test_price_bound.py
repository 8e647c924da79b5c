import numpy as np
import pytest

import cpsched
from cpsched_heuristics.bounds import prices
from cpsched_heuristics.bounds.prices import bound_by_prices
from cpsched_heuristics.bounds.soft_flow import suits_soft_flow
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.subsets import prove_by_subsets
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import least_cost, poor_start
from tests.support.random_problems import random_problem


@pytest.mark.parametrize("seed", range(60))
def test_never_exceeds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(prices, "_STEPS", 50)
    monkeypatch.setattr(prices, "_MAX_ROWS", [3, 12, 2500][seed % 3])
    document = random_problem(seed, stages=1, objective="makespan", deterioration=seed % 7 == 0)
    run = poor_start(document)
    bound_by_prices(run)
    assert run.bound <= least_cost(document)


@pytest.mark.parametrize("kind", ["vallada", "rabadi"])
def test_rises_to_near_the_optimum(kind):
    document = cpsched.generate(kind, jobs=14, machines=4, seed=1).to_dict()
    run, exact = poor_start(document), poor_start(document)
    bound_by_prices(run)
    prove_by_subsets(exact)
    assert 0.9 * exact.best_cost <= run.bound <= exact.best_cost


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("seed", "factor"), [(0, 1), (1, 7), (2, 1000), (3, 10**7)])
def test_prices_from_the_soft_flow_hold_in_shuffled_and_rescaled_copies(seed, factor, monkeypatch):
    # Three machines each run 20 jobs in turn without setups, and no job is quicker elsewhere: the optimum is 20 × 3.
    monkeypatch.setattr(prices, "_STEPS", 25)
    rng, names = np.random.default_rng(seed), [str(job) for job in range(60)]
    times = np.tile([0, 3, 3, 6], 15)[:, None] + rng.choice([0, 1, 9], (60, 3)) * (
        np.arange(60)[:, None] // 20 != range(3)
    )
    setups = rng.choice([0, 2, 2, 40], (3, 60, 60))
    setups[:, range(59), range(1, 60)] = 0
    document = {
        "version": 1,
        "machines": [{"id": name} for name in "abc"],
        "jobs": [
            {"id": name, "processing": dict(zip("abc", row, strict=True))}
            for name, row in zip(names, times.tolist(), strict=True)
        ],
        "setups": [
            {"on": [name], "keys": names, "times": table} for name, table in zip("abc", setups.tolist(), strict=True)
        ],
    }
    start = poor_start(shuffled(document, seed))
    run = ShopRun(rescaled(start.shop, factor), StoppingRules())
    run.offer(start.incumbent.schedule, "poor start")
    assert suits_soft_flow(run.shop)
    bound_by_prices(run)
    assert 0 < run.bound <= 60 * factor
