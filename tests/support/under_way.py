"""Tiny problems with all rules, part-way through a random plan; and what any replan of them must keep."""

import random

import cpsched
from cpsched import InputError, Problem, check
from cpsched.checking.findings import SOFT_KINDS
from cpsched.checking.timetable import time_drafts
from tests.support.random_plans import random_choices
from tests.support.tiny_plants import tiny_problem


def under_way(seed, jobs=None):
    """The document, a plan that keeps its rules, and a moment within that."""
    rng = random.Random(seed)
    while True:
        document = tiny_problem(rng.randrange(10**6), rng.choice(["all", "costs", "machines", "quantities"]), jobs)
        try:
            problem = Problem.model_validate(document)
            table = time_drafts(problem, *random_choices(problem, seed))
        except InputError:
            continue
        if table.operations and (
            report := check(problem, {"operations": table.operations, "overtime": table.overtime})
        ):
            return document, report.result, rng.randint(0, int(report.metrics["makespan"])), rng


def lots(result):
    return {(op.job, op.step, lot): op for op in result.operations for lot in op.lots or [1]}


def reported(result, now):
    """The plan with reports that agree with it."""
    plan = result.to_dict()
    for op in (op for op in plan["operations"] if op["start"] < now):
        op |= {"actual_start": op["start"]} | ({"actual_end": op["end"]} if op["end"] <= now else {})
    return plan


def faults_of(problem, previous, result, now):
    """Of a replan with no news from the past."""
    yield from (each for each in check(problem, result.to_dict()).violations if each.kind not in SOFT_KINDS)
    before, after = lots(previous), lots(result)
    for name, was in before.items():
        if was.start < now and name[2] == (was.lots or [1])[0]:
            op, fields = after.get(name), ("machine", "mode", "resources", "start")
            if op is None or any(getattr(op, each) != getattr(was, each) for each in fields):
                yield f"{was} had begun, and is now {op}"
            elif was.load:
                mates = (
                    {name for name, x in plan.items() if (x.machine, x.load) == (own.machine, own.load)}
                    for plan, own in ((before, was), (after, op))
                )
                if len(set(map(frozenset, mates))) > 1:
                    yield f"the load of {was} had begun, and has changed"
    for name, op in after.items():
        if (
            op.setup_start < now - 1e-9
            and name[2] == (op.lots or [1])[0]
            and (name not in before or before[name].setup_start >= now)
        ):
            yield f"{op} begins in the past"
    if [x for x in previous.overtime if x.from_ < now] != [x for x in result.overtime if x.from_ < now]:
        yield "the overtime of the past has changed"


def with_news(document, previous, now, rng):
    """Today's problem and the plan, after a day on which much went otherwise."""
    plan, document = previous.to_dict(), Problem.model_validate(document).to_dict()
    for op in (op for op in plan["operations"] if op["start"] < now and rng.random() < 0.4):
        end = op["end"] + rng.randint(-2, 2)
        op |= (
            {"actual_end": max(end, op["start"])} if max(end, op["start"]) <= now else {"time_left": rng.randint(1, 9)}
        )
        op |= {"actual_start": op["start"]} if rng.random() < 0.5 else {}
    links = (link for job in document["jobs"] for link in job.get("after", ()))
    named = {each["job"] if isinstance(each, dict) else each for each in (*document.get("fixed", ()), *links)}
    if all("keys" in table or "change" in table for table in document.get("setups", ())):
        document["jobs"][1:] = [job for job in document["jobs"][1:] if job["id"] in named or rng.random() < 0.7]
    machine = rng.choice(document["machines"])
    if rng.random() < 0.4:
        since = now - rng.choice([0, 0, 2])
        document.setdefault("calendars", []).append({"on": [machine["id"]], "closed": [[max(0, since), now + 9]]})
    elif rng.random() < 0.15:
        machine["available"] = now + 3
    return Problem.model_validate(document), plan


def quick_replan(problem, plan, now, **options):
    quick = {"method": "search", "iterations": 30, "workers": 1, "on_note": len}
    return cpsched.replan(problem, plan, now, **quick | options)
