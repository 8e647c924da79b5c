"""Holds reading, the checker and exact timing against the schedules of the exhaustive search."""

import json
import random
from fractions import Fraction
from itertools import pairwise

import pytest

import cpsched
from cpsched.checking.findings import SOFT_KINDS
from cpsched.checking.timetable import time_drafts
from cpsched.data.calendars import Offer
from cpsched.data.replanning import Draft
from tests.support.exhaustive_plant import TinyPlant
from tests.support.exhaustive_rules import best_schedule, schedules
from tests.support.exhaustive_timing import BEGIN, START

_OTHERS, _TRIED, _NUDGES = 2, 40, 5


def hold_against_schedules(document, seed=0):
    """Asserts that all agree on the best schedule, on a few others, and on each with one run moved."""
    rng, best, plant = random.Random(seed), best_schedule(document), TinyPlant(document)
    try:
        problem = cpsched.Problem.model_validate(document)
    except cpsched.InputError:
        assert best is None
        return
    assert cpsched.Problem.model_validate(json.loads(json.dumps(problem.to_dict()))) == problem
    if best:
        assert _agreed(problem, best.schedule, best.times).goals == tuple(best.goals)
    others, found = [*schedules(plant)], 0
    for schedule in rng.sample(others, min(_TRIED, len(others))):
        if found < _OTHERS and schedule.allowed() and (timed := schedule.best_timing(schedule.limits(), None)):
            found += 1
            _agreed(problem, schedule, timed.times)
            for _ in range(_NUDGES if schedule.runs else 0):
                _nudge(problem, schedule, timed.times, rng)


def plan_of(schedule, times, fields=("setup", "setup_start", "start", "end", "leave")):
    """As a result's document, with an operation for each lot."""
    operations = [
        {name: row[name] for name in ("job", "step", "machine", "mode", "load", *fields)}
        | {"resources": row["held"], "lots": [row["lot"]]}
        for row in schedule.rows(times)
    ]
    bought = [{"machine": name, "calendar": at + 1, "from": a, "to": b} for name, at, a, b, _ in schedule.bought]
    return {"operations": operations, "overtime": bought}


def drafts_of(schedule, times, factor=1):
    """In the order of their starts, as a list scheduler has them."""
    return [
        Draft(
            *(row["job"], row["step"], row["machine"], row["setup_start"] * factor, row["start"] * factor),
            *(row["mode"] or 0, row["picks"], row["lot"], row["load"] or 0),
        )
        for row in sorted(schedule.rows(times), key=lambda row: row["start"])
    ]


def _agreed(problem, schedule, times):
    metrics = schedule.metrics_of(times)
    report = cpsched.check(problem, plan_of(schedule, times))
    assert not report.violations
    assert report.metrics == pytest.approx(metrics)
    bought = [Offer(*each) for each in schedule.bought]
    table = time_drafts(problem, drafts_of(schedule, times), bought)
    assert table.metrics == metrics
    assert report.goals == pytest.approx(table.goals)
    assert (table.rejected, table.overtime) == (report.result.rejected, report.result.overtime)
    assert _starts(table.operations) == _starts(report.result.operations)
    saved = report.result.model_copy(update={"operations": table.operations})
    assert cpsched.Result.model_validate(json.loads(json.dumps(saved.to_dict()))) == saved
    again = cpsched.check(problem, saved.to_dict())
    assert (again.violations, again.metrics) == ((), report.metrics)
    for factor in (0, 1 - Fraction(1, 10**9)):
        timed = time_drafts(problem, drafts_of(schedule, times, factor), bought)
        again = cpsched.check(problem, {"operations": timed.operations, "overtime": timed.overtime})
        assert not [each for each in again.violations if factor or each.kind not in SOFT_KINDS]
        if factor:
            assert again.metrics == pytest.approx(metrics, abs=1e-4)
    return table


def _starts(operations):
    fields = {"job", "step", "machine", "setup", "start", "end", "leave", "load", "mode", "resources", "share"}
    return sorted(json.dumps(op.model_dump(include=fields), sort_keys=True) for op in operations)


def _nudge(problem, schedule, times, rng):
    """The checker must accept exactly what the exhaustive search does."""
    moved, at, by = [[*each] for each in times], rng.randrange(len(times)), rng.choice([-3, -1, -1, 1, 1, 2, 7])
    for moment in rng.choice([[BEGIN], [START], [BEGIN, START]]) if schedule.setups[at] else [BEGIN, START]:
        moved[at][moment] += by
    begins, starts = ([each[moment] for each in moved] for moment in (BEGIN, START))
    if min(begins + starts) < 0:
        return
    if kept := schedule.keeps_rules(begins, starts):
        _agreed(problem, schedule, kept)
        return
    pairs = [(before, at) for at, before in enumerate(schedule.before) if before is not None]
    pairs += [pair for order in schedule.tools.values() for pair in pairwise(order)]
    if all(starts[one] < starts[other] for one, other in pairs):  # else it reads as another schedule
        plan = plan_of(schedule, moved, ("setup_start", "start"))
        assert not cpsched.check(problem, plan).ok, plan
