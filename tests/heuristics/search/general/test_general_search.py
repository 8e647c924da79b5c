import os
import random
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
import pytest

import cpsched
from cpsched.methods.engines import PLANT_BATCHES
from cpsched_heuristics.core.driver import Searchers
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import plant_features, untimed_plan
from cpsched_heuristics.core.plant.timing import is_plan, time_plan
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.general.batching import Batching
from cpsched_heuristics.search.general.cycles import GeneralSearch
from cpsched_heuristics.search.general.sketch import Sketch, suits_sketch
from cpsched_heuristics.search.general.windows import suits_windows
from tests.support.exhaustive_rules import best_goals
from tests.support.random_routes import plant_of
from tests.support.tiny_plants import tiny_plant, tiny_problem

CREW = [{"id": "fitters", "capacity": 2, "during": "setup", "each": 1}]


def book(orders, stages=3, families=5, **fields):
    """One machine a stage, and every changeover takes 10. Each stage needs one fewer than there are families."""
    rng, names = random.Random(orders), [f"S{stage}" for stage in range(stages)]
    keys = [f"F{family}" for family in range(families)]
    return {
        "objective": ["weighted_tardiness", "total_setup"],
        "stages": names,
        "machines": [{"id": f"M{name}", "stage": name} for name in names],
        "jobs": [
            {"id": str(job), "family": keys[job % families], "processing": rng.randint(2, 6), "due": 40 * orders + job}
            for job in range(orders)
        ],
        "setups": [{"keys": keys, "times": (10 - 10 * np.eye(families, dtype=int)).tolist()}],
        "calendars": [{"open": [[0, 160]], "repeat": 240}],
    } | fields


def searched(plant, iterations, seed=0):
    run = PlantRun(plant, StoppingRules(iterations=iterations), seed=seed)
    run.offer(dispatch_plant(plant), "dispatch")
    Searchers(run, partial(GeneralSearch, plant)).search(run)
    return run.incumbent


def tiny_plants(count):
    for seed in range(count):
        try:
            yield tiny_plant(seed, further=seed % 2), plant_of(tiny_plant(seed, further=seed % 2))
        except cpsched.InputError:  # impossible on its face
            continue


def test_the_search_alone_solves_nearly_all_tiny_problems():
    # It starts everything as early as it can, and a few optima with longest waits or resources need a later start.
    reached = []
    for document, _ in tiny_plants(30):
        problem, best = cpsched.Problem.model_validate(document), best_goals(document)
        result = cpsched.solve(problem, method="search", iterations=400, workers=1)
        goals = list(cpsched.check(problem, result).goals)
        assert result.violations or (best is not None and goals >= best)
        reached.append(best is None or (goals == best and not result.violations))
    assert np.mean(reached) >= 0.9


def test_a_seed_fixes_the_plan():
    plant = plant_of(book(30, objective="weighted_completion", resources=CREW))
    one, again, other = (searched(plant, 500, seed).schedule for seed in (1, 1, 2))
    assert all(map(np.array_equal, one, again))
    assert not all(map(np.array_equal, one, other))


@pytest.mark.parametrize(("orders", "in_windows"), [(20, False), (150, True)])
def test_the_score_that_the_search_keeps_is_its_plans(orders, in_windows):
    document = book(orders)
    for number, job in enumerate(document["jobs"]):
        job |= {"due": 9 * number + 30} | ({"max_wait": 20} if number % 7 == 0 else {})
    plant = plant_of(document)
    assert suits_windows(plant) == in_windows
    first, annealer = time_plan(plant, dispatch_plant(plant)), GeneralSearch(plant, new_stream(0))
    annealer.restart(first.plan, 1, 0.3)
    for step in range(30):
        annealer.advance(step / 30, 10**9, 100)
        assert time_plan(plant, annealer.best_schedule()).score == annealer.best_score()
    assert annealer.best_score() < first.score


def test_people_are_chosen_by_who_is_free():
    # Four machines run three jobs of 1 each, and four people can weld. So nobody need wait: 4 × (1 + 2 + 3).
    jobs = [{"id": str(job), "processing": {str(job % 4): 1}, "needs": {"weld": 1}} for job in range(12)]
    people = [{"id": name, "skills": ["weld"]} for name in "abcd"]
    document = {"version": 2, "objective": "weighted_completion", "machines": [{"id": name} for name in "0123"]}
    plant = plant_of(document | {"jobs": jobs, "resources": people})
    all_by_one = time_plan(plant, untimed_plan(np.arange(12), plant.operations.first_option))
    assert all_by_one.score == (0, sum(range(1, 13)))
    annealer = GeneralSearch(plant, new_stream(0))
    annealer.restart(all_by_one.plan, 1, 0.1)
    for step in range(20):
        annealer.advance(step / 20, 10**9, 10)
        assert time_plan(plant, annealer.best_schedule()).score <= annealer.best_score()
    assert annealer.best_score() == (0, 24)


def test_an_aim_that_cannot_be_lowered_stays_in_range():
    # Nothing is late, so every slice meets its aim of 0 and would aim twice as far.
    plant = plant_of(book(5, objective={"max_tardiness": 1, "total_setup": 1}))
    annealer = GeneralSearch(plant, new_stream(0))
    annealer.restart(dispatch_plant(plant), 1, 0.3)
    for _ in range(100):
        annealer.advance(1.0, 10**9, 1)
    assert annealer.best_score() == (0, 3 * 4 * 10)


def test_batches_are_plans_whatever_the_rules():
    for _, plant in tiny_plants(80):
        if not plant.permutation:
            assert all(is_plan(plant, timing.plan) for timing in islice(Batching(plant).rounds(0.01), 2))


def test_batches_are_plans_with_costs_and_processes():
    taken = 0
    for seed in range(int(os.environ.get("CPSCHED_TEST_SEEDS", 60))):
        with suppress(cpsched.InputError):
            plant = plant_of(tiny_problem(seed, "all", jobs=6))
            if plant_features(plant, 0).within(PLANT_BATCHES.takes):
                taken += 1
                assert all(is_plan(plant, timing.plan) for timing in islice(Batching(plant).rounds(0.01), 2))
    assert taken >= 5


def test_batches_go_by_attributes_and_take_whoever_is_free():
    # Two machines, each with all of one colour, need no changeover. With a person each, they end together at 20.
    jobs = [
        {"id": str(k), "processing": 1, "attributes": {"colour": "rb"[k % 2]}, "needs": {"x": 1}} for k in range(40)
    ]
    people = [{"id": name, "skills": ["x"]} for name in ("ann", "bob")]
    document = {"machines": [{"id": "M"}, {"id": "N"}], "jobs": jobs, "resources": people, "version": 2}
    [timing] = Batching(plant_of(document | {"setups": [{"by": "colour", "change": 9}]})).rounds(0.01)
    assert timing.end.max() == 20


def test_with_loose_due_dates_each_family_is_one_batch():
    [timing] = Batching(plant_of(book(100, stages=1))).rounds(0.01)
    assert timing.score == (0, 0, 4 * 10)


def test_what_is_late_in_one_round_of_batches_goes_earlier_in_the_next():
    # The first family's batch takes some 80, and the second family's first job is due at 30.
    document = book(100, stages=1)
    document["jobs"][0]["due"], document["jobs"][1]["due"] = 20, 30
    for job in document["jobs"][5::5]:
        job["due"] = 200
    first, *_, last = islice(Batching(plant_of(document)).rounds(0.01), 100)
    assert first.score[1] > 0
    assert last.score[:2] == (0, 0)


def test_a_sketch_leaves_the_crew_out_and_its_plan_takes_it_up_again():
    plant = plant_of(book(400, resources=CREW))
    assert suits_sketch(plant)
    run = PlantRun(plant, StoppingRules())
    sketch = Sketch(run)
    sketch.run.offer(dispatch_plant(sketch.run.plant), "dispatch")

    def most_setups_at_once(plan):
        begins = plan.setup_start[plan.setup_start < plan.start]
        moments = begins[begins % 240 <= 150]  # those that no night interrupts
        return max(np.sum((moments <= moment) & (moment < moments + 10)) for moment in moments)

    assert most_setups_at_once(sketch.run.incumbent.schedule) == 3
    assert most_setups_at_once(run.incumbent.schedule) == 2
