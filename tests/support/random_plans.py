"""Small random problems with every plant rule, and random orders for them."""

import random

from cpsched import InputError, Problem
from cpsched.data.replanning import Draft
from cpsched.data.routes import Routes
from cpsched.data.rule_consistency import obstacle_on

MACHINES = ["M1", "M2", "M3"]
FAMILIES = ["a", "b", "c"]
DURING = ["both", "setup", "processing"]


def random_plant(seed, jobs=6, unit=1, most_steps=3, soft=True):
    rng = random.Random(seed)
    while True:
        try:
            return Problem.model_validate(_document(rng, jobs, unit, most_steps, soft, 1 + seed % 2))
        except InputError:
            continue


def _document(rng, count, unit, most_steps, soft, version):
    def time(least, most):
        return rng.randint(least, most) * unit

    def some(share, value):
        return value if rng.random() < share else None

    def given(**fields):
        return {name: value for name, value in fields.items() if value is not None}

    resources = [
        {"id": f"R{number}", "capacity": rng.randint(1, 2), "during": rng.choice(DURING), "each": rng.randint(0, 1)}
        for number in range(rng.choice([0, 1, 2]))
    ]
    jobs = [
        given(
            id=f"J{number}",
            family=rng.choice(FAMILIES),
            route=[
                given(
                    processing={name: time(rng.random() < 0.9, 6) for name in rng.sample(MACHINES, rng.randint(1, 2))},
                    family=some(0.2, rng.choice(FAMILIES)),
                    min_wait=some(0.2, time(0, 2)),
                    max_wait=some(0.25 * soft, time(0, 4)),
                )
                for _ in range(rng.randint(1, most_steps))
            ],
            release=some(0.3, time(0, 12)),
            due=time(4, 30),
            setup=time(0, 2) if version == 2 else None,
            deadline=some(0.1 * soft, time(10, 60)),
            pauses=some(0.2, False),
            after=some(0.2 * bool(number), [{"job": f"J{rng.randrange(number or 1)}", "lag": time(0, 3)}]),
            needs=some(0.4, {each["id"]: rng.randint(0, each["capacity"]) for each in resources}),
        )
        for number in range(count)
    ]
    calendars = [
        given(
            on=some(0.6, [rng.choice(MACHINES + [each["id"] for each in resources])]),
            open=[[time(0, 2), time(8, 11)]],
            repeat=some(1 - 0.1 * soft, 12 * unit),
            during=rng.choice(DURING),
        )
        for _ in range(rng.choice([0, 1, 2]))
    ]
    pinned = rng.choice(jobs)
    fixed = {"job": pinned["id"], "machine": next(iter(pinned["route"][0]["processing"])), "start": time(0, 20)}
    return {
        "version": version,
        "objective": rng.choice(["makespan", "weighted_tardiness", "total_setup", "weighted_completion"]),
        "machines": [{"id": name, "available": time(0, 2)} for name in MACHINES],
        "jobs": jobs,
        "setups": [
            {"keys": FAMILIES, "times": [[some(1 - 0.03 * soft, time(0, 3)) for _ in FAMILIES] for _ in FAMILIES]}
        ],
        "setup_starts": rng.choice(["early", "after_arrival"]),
        "calendars": calendars,
        "resources": resources,
        "fixed": [fixed] if rng.random() < 0.3 * soft else [],
    }


def machine_choices(problem):
    """The machines on which each (job, step) may run."""
    routes = Routes(problem)
    choices = {
        (job.id, task.step): [each.id for each in routes.machines_for(task) if not obstacle_on(routes, task, each)]
        for job in problem.jobs
        for task in routes.tasks(job)
    }
    return choices | {name: [fixed.machine] for name, fixed in routes.pins().items()}


def random_drafts(problem, seed):
    rng, left, drafts = random.Random(seed), machine_choices(problem), []
    before = {job.id: {link.job for link in job.predecessors} for job in problem.jobs}
    while left:
        unfinished = {job for job, _ in left}
        job, step = rng.choice([(j, s) for j, s in left if (j, s - 1) not in left and not before[j] & unfinished])
        drafts.append(Draft(job, step, rng.choice(left.pop((job, step)))))
    return drafts
