import random

import numpy as np
import pytest

import cpsched
from cpsched.methods.engines import TIME_WARP
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.parallel.time_warp.search import WarpSearch, warp_searchers
from tests.support.random_routes import every_score, plant_of


def one_stage(seed, count):
    rng, machines, span = random.Random(seed), ["A", "B"], 5 * count

    def job(number):
        own = {"id": str(number), "processing": {name: rng.randint(1, 9) for name in machines}}
        if rng.random() < 0.3:
            own |= rng.choice([{"release": rng.randint(1, span // 2)}, {"deadline": rng.randint(span // 2, span)}])
        return own | ({"after": [str(rng.randrange(number))]} if number and rng.random() < 0.3 else {})

    jobs = [*map(job, range(count - 1)), {"id": "pinned", "processing": 2}]
    return {
        "version": 1,
        "machines": [{"id": name} for name in machines],
        "jobs": jobs,
        "setups": [{"times": [[rng.randint(0, 5) for _ in jobs] for _ in jobs]}],
        "fixed": [{"job": "pinned", "machine": "A", "start": 6}],
        "calendars": [{"open": [[1, 20]], "repeat": 24}] * (seed % 2),
    }


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_plant_is_solved_as_by_trying_every_order(seed):
    plant = plant_of(one_stage(seed, 4))
    run = PlantRun(plant, StoppingRules(iterations=3000))
    run.offer(dispatch_plant(plant), "dispatch")
    warp_searchers(run).search(run)
    best = min(every_score(plant))
    assert run.incumbent.score[:2] == best[:2] if best[0] == 0 else not run.incumbent.keeps_rules


def test_it_is_chosen_and_a_seed_fixes_the_plan():
    plant = plant_of(one_stage(0, 40))

    def best(seed):
        run = PlantRun(plant, StoppingRules(iterations=5000), seed=seed)
        run.offer(dispatch_plant(plant), "dispatch")
        assert TIME_WARP.suits(run.features, plant)
        warp_searchers(run).search(run)
        assert (run.incumbent.source, run.incumbent.keeps_rules) == (WarpSearch.source, True)
        return run.incumbent.schedule

    assert all(map(np.array_equal, best(1), best(1)))
    assert not np.array_equal(best(1), best(2))


def test_impossible_deadlines_still_give_a_conflict():
    document = one_stage(0, 40)
    document["jobs"][:3] = [{"id": str(number), "processing": 4, "deadline": 5} for number in range(3)]
    result = cpsched.solve(cpsched.Problem.model_validate(document), workers=2, time_limit=30)
    assert result.status == "infeasible"
    assert "the deadline of" in result.conflict
