"""Seeded job shops that the searches on routes take in full, and the scores of all a tiny plant's orders."""

import random
from itertools import permutations, product

import numpy as np

from cpsched import Problem
from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.plant.timing import time_plan
from tests.support.tables import to_plant


def plant_of(document):
    return to_plant(Problem.model_validate({"version": 1, **document}))[0]


def random_routes(seed, jobs, steps, resources=False):
    """Every fourth is a plain one, which has a loop of its own."""
    rng, machines, rich = random.Random(seed), ["A", "B", "C"], seed % 4 > 0

    def some(share, **fields):
        return fields if rich and rng.random() < share else {}

    def step():
        times = {name: rng.randint(0, 9) for name in rng.sample(machines, rng.choice([1, 1, 2]))}
        return {"processing": times} | ({"needs": {"crew": rng.randint(0, 2)}} if resources else {})

    def job(number):
        earlier = [{"job": str(each), "lag": rng.randint(0, 3)} for each in range(number) if rng.random() < 0.2]
        return (
            {"id": str(number), "family": rng.choice("xyz"), "route": [step() for _ in range(steps)]}
            | {"release": rng.randint(0, 9) * (number > 0)}
            | some(0.5, after=earlier)
            | some(0.2, min_wait=2)
        )

    document = {"machines": [{"id": name} for name in machines], "jobs": [job(number) for number in range(jobs)]}
    if resources:
        return document | {"resources": [{"id": "crew", "capacity": 2}, {"id": "tool", "each": 1, "on": ["A", "B"]}]}
    table = {"keys": list("xyz"), "times": [[rng.randint(0, 6) for _ in "xyz"] for _ in "xyz"], "initial": [1, 0, 2]}
    return document | some(0.7, setups=[table], setup_starts=rng.choice(["early", "after_arrival"]))


def with_people(document, seed):
    """Most steps need Ann or Bo, who differ in speed. In every other shop they make the setups too."""
    rng = random.Random(seed)

    def modes(times):
        names = rng.sample(["Ann", "Bo"], rng.choice([1, 2]))
        ways = [({on: time + rng.randint(0, 2) for on, time in times.items()}, name) for name in names]
        return {"modes": [{"processing": own, "needs": {name: 1}} for own, name in ways]}

    def manned(route):
        return [modes(step["processing"]) if rng.random() < 0.8 else step for step in route]

    people = [{"id": name, "during": "both" if seed % 2 else "processing"} for name in ("Ann", "Bo")]
    jobs = [job | {"route": manned(job["route"])} for job in document["jobs"]]
    return document | {"version": 2, "resources": people, "jobs": jobs}


def every_score(plant):
    operations = plant.operations
    waiting = np.repeat(np.arange(len(operations)), operations.end_link - operations.first_link)
    links = list(zip(plant.links.operation.tolist(), waiting.tolist(), strict=True))
    choices = list(product(*map(range, operations.first_option, operations.end_option)))
    for order in permutations(range(len(operations))):
        if all(order.index(earlier) < order.index(later) for earlier, later in links):
            for choice in choices:
                yield time_plan(plant, untimed_plan(np.array(order), np.array(choice))).score
