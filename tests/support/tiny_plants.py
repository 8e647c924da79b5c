"""Seeded documents with plant rules, in whole numbers and tiny enough for exhaustive search."""

import random

from tests.support.copies import in_version_2
from tests.support.exhaustive_rules import search_size
from tests.support.random_problems import OBJECTIVES, random_problem
from tests.support.tiny_rules import RULES, goals, places, some

KINDS = ("costs", "machines", "quantities", "all")
_MOST_SCHEDULES = 600


def tiny_problem(seed, kind, jobs=None):
    """Some rules of one of the KINDS, mixed with the plant rules. "all" mixes the other three.

    With a number of `jobs`, it may be too large for exhaustive search.
    """
    rng = random.Random(f"{kind} {seed}")
    rules = [rule for name, listed in RULES.items() if kind in (name, "all") for rule in listed]
    chosen = some(rng, rules, 0.25 if kind == "all" else 0.4)
    while True:
        base = rng.randrange(10**9)
        document = tiny_plant(base, further=rng.random() < 0.8, jobs=jobs or rng.choice([None, None, 2, 3]))
        document = in_version_2(document, base) if rng.random() < 0.5 else document | {"version": 2}
        for machine in () if "setups" in document else document["machines"]:
            machine.pop("state", None)
        if rng.random() < 0.5:  # fixed starts make many of them impossible
            document.pop("fixed", None)
        for rule in (*chosen, goals):
            rule(rng, document)
        if jobs or search_size(document) <= _MOST_SCHEDULES:
            return document


def tiny_plant(seed, further=False, jobs=None):
    """The everyday rules; with `further`, also routes, waits and shared resources."""
    rng = random.Random(f"rules {seed}")
    stages = rng.choice([1, 2, 2, 3] if further else [1, 1, 2])
    jobs = jobs or rng.choice({1: [2, 3, 4, 4], 2: [2, 3, 3], 3: [2]}[stages])
    plain = dict.fromkeys(["speeds", "decimals", "availability"], False)
    document = random_problem(seed, jobs=jobs, stages=stages, **plain)
    for machine in document["machines"]:
        if rng.random() < 0.2:
            machine["available"] = rng.randint(0, 12)
    rules = [_routes, _waits, _resources] if further else []
    rules += [_calendars, _calendars, _deadlines, _predecessors, _fixed, _forbidden, _ranked_goals]
    for rule in [rule for rule in rules if rng.random() < (0.6 if rule in (_waits, _resources) else 0.4)] or [
        _calendars
    ]:
        rule(rng, document)
    return document


def _span(rng, latest, longest):
    begin = rng.randint(0, latest)
    return [begin, begin + rng.randint(1, longest)]


def _calendars(rng, document):
    calendar, kind = {}, rng.random()
    if kind < 0.6:
        period = rng.choice([8, 12, 12, 24])
        begin = rng.randint(0, period // 2)
        calendar = {"open": [[begin, begin + rng.randint(period // 2, period - 1)]], "repeat": period}
    elif kind < 0.75:
        calendar = {"open": [_span(rng, 5, 20), [rng.randint(10, 30), rng.randint(31, 90)]]}
    if not calendar or rng.random() < 0.3:
        calendar["closed"] = [_span(rng, 30, 10) for _ in range(rng.randint(1, 2))]
    if rng.random() < 0.2:
        calendar["extra"] = [_span(rng, 30, 14)]
    if rng.random() < 0.6:
        calendar["on"] = some(rng, places(document) + 2 * [each["id"] for each in document.get("resources", ())], 0.3)
        calendar["on"] = sorted(set(calendar["on"]))
    if rng.random() < 0.3:
        calendar["during"] = rng.choice(["processing", "setup"])
    document.setdefault("calendars", []).append(calendar)
    steps = [step for job in document["jobs"] for step in job.get("route", ())]
    for each in (*document["jobs"], *document["machines"], *steps):
        if rng.random() < 0.08:
            each["pauses"] = False


def _deadlines(rng, document):
    for job in some(rng, document["jobs"], 0.5):
        job["deadline"] = rng.randint(10, 40 + 20 * len(document.get("stages", "1")))


def _predecessors(rng, document):
    jobs = rng.sample(document["jobs"], len(document["jobs"]))
    for place in some(rng, range(1, len(jobs))):
        names = [job["id"] for job in some(rng, jobs[:place])]
        jobs[place]["after"] = [rng.choice([name, {"job": name, "lag": rng.randint(0, 6)}]) for name in names]


def _fixed(rng, document):
    document["fixed"] = []
    for job in some(rng, document["jobs"], 0.25):
        step = rng.randrange(len(job["route"])) if "route" in job else None
        work = job["processing"] if step is None else job["route"][step]["processing"]
        able = [
            machine["id"]
            for machine in document["machines"]
            if not isinstance(work, dict) or machine["id"] in work or machine.get("stage") in work
        ]
        fixed = {"job": job["id"], "machine": rng.choice(able)}
        fixed |= {"start": rng.randint(5, 45)} if rng.random() < 0.7 else {}
        document["fixed"].append(fixed | ({"step": step + 1} if step is not None and rng.random() < 0.7 else {}))


def _forbidden(rng, document):
    for table in document.get("setups", ()):
        for row in (*table["times"], table.get("initial", [])):
            row[:] = [None if rng.random() < 0.2 else time for time in row]


def _ranked_goals(rng, document):
    document["objective"] = [document["objective"], *rng.sample(OBJECTIVES, rng.randint(1, 2))]


def _routes(rng, document):
    document.pop("permutation", None)
    for job in some(rng, document["jobs"], 0.7):
        del job["processing"]
        job["route"] = []
        for _ in range(rng.randint(1, 2 if len(document["jobs"]) < 4 and "stages" in document else 1)):
            chosen = rng.sample(places(document), min(rng.randint(1, 2), len(places(document))))
            step = {"processing": {place: rng.choice([0, *range(1, 9)]) for place in chosen}}
            job["route"].append(
                step | ({"family": rng.choice("abc")} if "family" in job and rng.random() < 0.4 else {})
            )
        if len(document["jobs"]) == 2:
            job["route"].append({"processing": dict(job["route"][0]["processing"])})


def _waits(rng, document):
    for job in some(rng, document["jobs"], 0.6):
        owner, least = rng.choice([job, *job.get("route", ())]), rng.choice([0, 0, 2, 5])
        for field, wait in (("min_wait", least), ("max_wait", least + rng.choice([0, 0, 1, 4]))):
            by_stage = owner is job and "stages" in document and rng.random() < 0.3
            if rng.random() < 0.7:
                owner[field] = dict.fromkeys(some(rng, document["stages"]), wait) if by_stage else wait


def _resources(rng, document):
    document["resources"] = []
    for name in ["crew", "tool"][: rng.randint(1, 2)]:
        capacity, during = rng.choice([1, 1, 2, 3]), rng.choice(["processing", "setup", "both"])
        resource = {"id": name, "capacity": capacity, "during": during, "each": rng.choice([0, 1, 1])}
        document["resources"].append(
            resource | ({"on": some(rng, places(document), 0.6)} if rng.random() < 0.3 else {})
        )
        for job in some(rng, document["jobs"], 0.6):
            owner = rng.choice([job, *job.get("route", ())])
            owner["needs"] = owner.get("needs", {}) | {name: rng.randint(rng.random() < 0.8, capacity)}
