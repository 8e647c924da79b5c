import numpy as np
import pytest

from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.timing import is_plan, time_plan
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.routes.dispatching import (
    FIRST_WEIGHTS,
    SOURCE,
    Dispatcher,
    RuleTuning,
    suits_dispatching,
)
from tests.support.random_routes import plant_of, random_routes


@pytest.mark.parametrize("seed", range(24))
def test_any_weights_give_a_plan(seed):
    plant, random = plant_of(random_routes(seed, 8, 3, resources=seed % 3 == 0)), np.random.default_rng(seed)
    weights = {name: weight * np.exp(4 * random.normal()) for name, weight in FIRST_WEIGHTS.items()}
    assert is_plan(plant, Dispatcher(plant, 100).plan(weights))


def test_a_machine_stays_with_its_family():
    route = [{"processing": {"cut": 2}}, {"processing": {"pack": 1}}]
    jobs = [{"id": str(number), "family": "xy"[number % 2], "route": route} for number in range(6)]
    setups = [{"on": ["cut"], "keys": ["x", "y"], "times": [[0, 5], [5, 0]]}]
    plant = plant_of({"machines": [{"id": "cut"}, {"id": "pack"}], "jobs": jobs, "setups": setups})
    assert time_plan(plant, Dispatcher(plant, 100).plan(FIRST_WEIGHTS)).score[1] == 6 * 2 + 5 + 1


def test_tuning_beats_the_first_weights_and_a_seed_fixes_it():
    plant = plant_of(random_routes(1, 130, 4) | {"objective": "weighted_completion"})
    assert suits_dispatching(plant)

    def tuned(iterations):
        run = PlantRun(plant, StoppingRules(iterations=iterations))
        run.offer(dispatch_plant(plant), "dispatch")
        RuleTuning().search(run)
        assert run.incumbent.source == SOURCE
        return run.incumbent.score

    assert tuned(30) == tuned(30) < tuned(1)
