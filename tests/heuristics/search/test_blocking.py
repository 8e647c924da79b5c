import random
from itertools import permutations

import numpy as np
import pytest

from cpsched import Problem
from cpsched.methods.engines import JOB_INSERTION, LINE_BEAM
from cpsched_heuristics.core.driver import Cycle
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.blocking.annealing import JobInsertion
from cpsched_heuristics.search.blocking.line import order_line, search_beam, to_line
from tests.support.exhaustive_rules import best_goals
from tests.support.plants import steps
from tests.support.tables import to_plant

GOALS = [
    "makespan",
    "max_tardiness",
    "weighted_tardiness",
    "makespan",
    "weighted_completion",
    "total_setup",
    "tardy_jobs",
]


def bufferless(seed, jobs, length, shortest=1, line=False):
    rng, names = random.Random(seed), "ABCD"[: max(3, length)]

    def some(share, **fields):
        return fields if rng.random() < share else {}

    def step(number):
        machines = names[number] if line else rng.sample(names, rng.choice([1, 1, 1, 2]))
        return {"processing": {name: rng.randint(shortest, 9) for name in machines}} | some(0.1 * number, min_wait=2)

    def job(number):
        route = [step(each) for each in range(length)]
        fields = {"id": str(number), "family": rng.choice("xyz"), "due": rng.randint(5, 25), "route": route}
        return fields | some(0.3, release=rng.randint(0, 9))

    machines = [
        {"id": name}
        | some(1 if name == "A" else 0.7, blocks_until=rng.choice(["next_start", "next_start", "next_end"]))
        | some(0.2, available=3)
        for name in names
    ]
    table = {"keys": list("xyz"), "times": [[rng.choice([0, 0, 2, 5]) for _ in "xyz"] for _ in "xyz"]}
    goal = "makespan" if line else GOALS[seed % len(GOALS)]
    starts = rng.choice(["early", "after_arrival", "attached"])
    setups = some(1 if goal == "total_setup" else 0.5, setups=[table], setup_starts=starts)
    return {"version": 2, "machines": machines, "jobs": [job(each) for each in range(jobs)], "objective": goal} | setups


def started(document):
    plant, scale = to_plant(Problem.model_validate(document))
    run = PlantRun(plant, StoppingRules(iterations=1))
    run.offer(dispatch_plant(plant), "dispatch")
    return run, scale.costs[0]


def searching(run, seed):
    assert JOB_INSERTION.suits(run.features, run.plant)
    search = JobInsertion(run.plant, new_stream(seed), 0)
    search.begin(run.best, Cycle(1, NEVER))
    return search


@pytest.mark.parametrize("seed", range(14))
def test_job_insertion_finds_the_best_plan_of_a_tiny_shop(seed):
    document = bufferless(seed, jobs=3, length=2)
    if seed % 3 == 1:
        document["jobs"][2] |= {"release": 0, "deadline": 28}
    if seed % 2 and "setups" in document:
        document["setups"][0]["times"][0][1] = document["setups"][0]["times"][1][2] = None
    run, costs = started(document)
    search = searching(run, seed)
    search.advance(0.0, NEVER, 500)
    run.offer(search.best_schedule(), search.source)
    assert run.best_cost * costs.unit + costs.offset == best_goals(document)[0]


@pytest.mark.parametrize("seed", range(28))
def test_its_plans_keep_their_starts_and_cost_what_it_says(seed):
    run, _ = started(bufferless(seed, jobs=40 if seed < 4 else 8, length=4, shortest=seed % 2))
    search = searching(run, seed)
    for _ in range(5):
        search.advance(0.0, NEVER, 10)
        timing = time_plan(run.plant, plan := search.best_schedule())
        assert timing.score[:2] == search.best_score()
        assert timing.plan.start.tolist() == plan.start.tolist()


def makespan_in_order(plant, order):
    operations = np.arange(len(plant.operations))
    return time_plan(plant, untimed_plan(operations.reshape(len(order), -1)[[*order]].ravel(), operations)).score[1]


@pytest.mark.parametrize("seed", range(20))
def test_a_beam_that_drops_nothing_finds_the_best_order(seed):
    plant = started(bufferless(seed, jobs=3, length=4, line=True))[0].plant
    order = search_beam(to_line(plant), np.zeros(3), 10, lambda: False)
    assert makespan_in_order(plant, order) == min(makespan_in_order(plant, each) for each in permutations(range(3)))


def test_the_beam_keeps_the_bottleneck_busy():
    """Job k takes k and then k + 1, so the rising order keeps the second machine busy from time 1 on."""
    sizes = random.Random(0).sample(range(1, 41), 40)
    run, _ = started(
        {
            "stages": ["A", "B"],
            "machines": [{"id": name + "1", "stage": name, "blocks_until": "next_start"} for name in "AB"],
            "jobs": [{"id": str(size), "processing": {"A": size, "B": size + 1}} for size in sizes],
        }
    )
    assert LINE_BEAM.suits(run.features, run.plant)
    order_line(run)
    assert run.best_cost == 1 + sum(range(2, 42))


@pytest.mark.parametrize(
    ("rule", "makespan"),
    [
        ({}, 7),  # the short mix first: 1, then 5 beside 5, then 1
        ({"jobs": [{"deadline": 6}, {}]}, 11),  # the long mix must come first: 5, 1 beside 1, and 5
        ({"setups": [{"keys": ["quick", "slow"], "times": [[0, None], [0, 0]]}]}, 11),
    ],
)
def test_a_fine_keeps_deadlines_and_forbidden_changeovers(rule, makespan):
    jobs = [steps(("A", 5), ("B", 1), id="slow"), steps(("A", 1), ("B", 5), id="quick")]
    document = {"machines": [{"id": "A", "blocks_until": "next_start"}, {"id": "B"}], "objective": "makespan"} | rule
    document["jobs"] = [job | more for job, more in zip(jobs, rule.get("jobs", [{}, {}]), strict=True)]
    run, _ = started(document)
    search = searching(run, 0)
    search.advance(0.0, NEVER, 100)
    assert time_plan(run.plant, search.best_schedule()).score[:2] == (0, makespan)


def test_long_routes_with_many_machines_are_spread_in_a_few_moves():
    """Each job has a machine on which all its steps take 1, so each can end at 30."""
    names = "ABCDEF"
    jobs = [
        {"id": own, "route": [{"processing": {name: 1 if name == own else 2 for name in names}}] * 30} for own in names
    ]
    machines = [{"id": name, "blocks_until": "next_start"} for name in names]
    run, _ = started({"machines": machines, "jobs": jobs, "objective": "weighted_completion"})
    poor = time_plan(run.plant, untimed_plan(np.arange(run.size), run.plant.operations.first_option.astype(np.int64)))
    search = JobInsertion(run.plant, new_stream(0), 0)
    search.begin(Incumbent(*poor, "all on one machine"), Cycle(1, 50))
    search.advance(0.0, NEVER, 50)
    assert search.best_score() == (0, 6 * 30)
