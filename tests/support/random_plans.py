"""Small random problems with every plant rule, and random orders for them."""

import random

from cpsched import InputError, Problem, check
from cpsched.checking.timetable import time_drafts
from cpsched.data.changeovers import tables_by_machine
from cpsched.data.replanning import Draft
from cpsched.data.routes import Routes
from cpsched.data.rule_consistency import impossible_jobs, obstacle_on
from tests.support.tiny_plants import tiny_problem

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


def random_choices(problem, seed):
    """Drafts and overtime for a problem with any rules. Under blocking or one order, lots go through one by one."""
    rng, routes, drafts = random.Random(seed), Routes(problem), []
    left_out = routes.with_successors(name for name in sorted(routes.optional) if rng.random() < 0.2)
    left_out |= impossible_jobs(problem)
    jobs = [job for job in problem.jobs if job.id not in left_out]
    queues = {(job.id, lot): routes.tasks(job) for job in jobs for lot in range(1, job.lots + 1)}
    blocks, tables, loads, name = (
        problem.permutation or any(each.blocks_until for each in problem.machines),
        tables_by_machine(problem),
        {},
        None,
    )
    while queues:
        if not (blocks and name in queues):
            unfinished = {job for job, _ in queues}
            ready = [
                key for key, tasks in queues.items() if unfinished.isdisjoint(x.job for x in tasks[0].job.predecessors)
            ]
            name = rng.choice(ready)
        task = queues[name].pop(0)
        ways = [(way, each) for each in routes.allowed_machines(task) for way in routes.ways(task, each)]
        way, machine = rng.choice([each for each in ways if not obstacle_on(routes, *each)])
        load = loads.get(machine.id)
        if machine.capacity and not (load and not blocks and _may_join(way, load[1], machine, tables[machine.id])):
            load = loads[machine.id] = len(drafts) + 1, []
        if load:
            load[1].append(way)
        drafts.append(Draft(name[0], way.step, machine.id, 0, 0, way.mode, way.picks, name[1], load[0] if load else 0))
        if not queues[name]:
            del queues[name]
    offers = [offer for machine in problem.machines for offer in routes.calendars.offers(machine)]
    return drafts, [offer for offer in offers if rng.random() < 0.7]


def _may_join(task, members, machine, tables):
    """Only work that waits for nothing does, so that no load waits for itself."""
    both = [task, *members]
    return (
        task.step == 1
        and not task.job.after
        and len({(each.family, *(table.key(each.job, each.own) for table in tables)) for each in both}) == 1
        and sum(each.size for each in both) <= machine.capacity
        and all(each.max_processing is None for each in both)
    )


def random_judgements(seeds, plans):
    """Tiny problems with all rules, each with so many checked plans."""
    for seed in seeds:
        try:
            problem = Problem.model_validate(tiny_problem(seed, "all", jobs=3))
            tables = [time_drafts(problem, *random_choices(problem, each)) for each in range(plans)]
        except InputError:
            continue
        documents = ({"operations": table.operations, "overtime": table.overtime} for table in tables)
        yield problem, [check(problem, document) for document in documents]
