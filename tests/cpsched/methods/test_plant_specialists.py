import numpy as np
import pytest

from cpsched.methods import engines
from cpsched.methods.portfolio.plant import SPECIALISTS
from cpsched.methods.portfolio.sharing import Provers
from cpsched.methods.portfolio.shop import solve_shop
from cpsched_heuristics.core.driver import Cycle
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.random_routes import every_score, plant_of, random_routes, with_people

OBJECTIVES = {"longest delay": "max_tardiness"}


def fast_run(plant, iterations, seed=0, workers=1):
    run = PlantRun(plant, StoppingRules(iterations=iterations), seed=seed, workers=workers)
    run.offer(untimed_plan(np.arange(len(plant.operations)), plant.operations.first_option), "job by job")
    if engines.NO_WAIT_TOUR.suits(run.features, plant):
        engines.NO_WAIT_TOUR.load()(run).solve(run, lambda inner: solve_shop(inner, Provers.ALL))
    elif engine := next((each for each in SPECIALISTS if each.suits(run.features, plant)), None):
        engine.load()(run).search(run)
    return run


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["plain", "shifts", "longest delay", "resources", "people"])
def test_tiny_shops_are_solved_as_by_trying_every_order(kind, seed):
    document = random_routes(4 * seed if kind == "shifts" else seed, 3, 2, resources=kind == "resources")
    for job in document["jobs"][1:]:
        job["route"] = [step | {"processing": dict([step["processing"].popitem()])} for step in job["route"]]
    if kind == "people":
        document = with_people(document | {"jobs": document["jobs"][1:]}, seed)
        document["jobs"] = [job | {"after": []} for job in document["jobs"]]
    if kind == "shifts":
        document["calendars"] = [{"open": [[2, 9]], "repeat": 12}]
    if kind in OBJECTIVES:
        document["objective"] = OBJECTIVES[kind]
        document["jobs"] = [job | {"due": 15 - 5 * at, "weight": 3 - at} for at, job in enumerate(document["jobs"])]
    plant = plant_of(document)
    assert fast_run(plant, 3000, workers=1 + seed % 2).incumbent.score == min(every_score(plant))


@pytest.mark.parametrize("resources", [False, True])
def test_a_seed_fixes_the_plan(resources):
    plant = plant_of(random_routes(1, 12, 5, resources))
    one, again, other = (fast_run(plant, 5000, seed).incumbent.schedule for seed in (1, 1, 2))
    assert all(map(np.array_equal, one, again))
    assert not all(map(np.array_equal, one, other))


def test_other_goals_are_left_alone():
    plant = plant_of(random_routes(1, 4, 3) | {"objective": "tardy_jobs"})
    assert fast_run(plant, 1000).incumbent.source == "job by job"


@pytest.mark.parametrize(("max_wait", "bound"), [(0, 8), (1, 0)])
def test_a_line_without_waiting_takes_its_tours_bound_only_if_that_is_true(max_wait, bound):
    # With the quick start first, the second machine works from 1 to 8 without a break.
    machines = [{"id": "A", "stage": "a"}, {"id": "B", "stage": "b"}]
    jobs = [{"id": str(a), "processing": {"a": a, "b": b}, "max_wait": max_wait} for a, b in ((4, 2), (1, 5))]
    plant = plant_of({"stages": ["a", "b"], "machines": machines, "jobs": jobs})
    run = fast_run(plant, None)
    assert time_plan(plant, run.incumbent.schedule).score == (0, 8)
    assert run.bounds[0] == bound


def test_a_cycle_that_ends_before_its_first_step_has_nothing_to_offer():
    run = fast_run(plant_of(random_routes(1, 4, 3)), 0)
    search = engines.TABU.load()(run).search_of(0)
    search.begin(run.best, Cycle(1, 1000))
    assert not search.has_news(run.best.score)
