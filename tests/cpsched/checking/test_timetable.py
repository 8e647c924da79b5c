import os
import random
from fractions import Fraction

import pytest

from cpsched import InputError, Problem, check
from cpsched.checking.findings import SOFT_KINDS
from cpsched.checking.timetable import table_of, time_drafts, timed_activities
from cpsched.data.decimals import exact
from cpsched.data.replanning import Draft
from tests.support.copies import in_unit
from tests.support.random_plans import random_choices, random_drafts, random_plant
from tests.support.tiny_plants import tiny_problem

SEEDS = range(int(os.environ.get("CPSCHED_TEST_SEEDS", 30)))


def hard(report):
    return [each.message for each in report.violations if each.kind not in SOFT_KINDS]


def with_floors(drafts, table, factor=1):
    timed = {(op.job, op.step): op for op in table.operations}
    times = ((draft, timed[draft.job, draft.step]) for draft in drafts)
    return [
        each._replace(setup_start=exact(op.setup_start) * factor, start=exact(op.start) * factor) for each, op in times
    ]


@pytest.mark.parametrize("unit", [1, 0.25, 100 / 3])
def test_any_orders_keep_the_hard_rules_whatever_is_left_unsaid(unit):
    for seed in SEEDS:
        problem = random_plant(seed, unit=unit)
        table = time_drafts(problem, random_drafts(problem, seed))
        report = check(problem, [*table.operations])
        assert not hard(report), seed
        assert report.metrics["weighted_completion"] == pytest.approx(table.metrics["weighted_completion"]), seed
        bare = [{"job": op.job, "machine": op.machine, "start": op.start} for op in table.operations]
        if all(op.end - op.start > 1e-9 for op in table.operations):
            assert not hard(check(problem, bare)), seed


def test_a_timed_plan_comes_back_unchanged_even_from_floors_a_hair_early():
    for seed in SEEDS:
        problem = random_plant(seed)
        drafts = random_drafts(problem, seed)
        table = time_drafts(problem, drafts)
        assert time_drafts(problem, with_floors(drafts, table)) == table, seed
        rounded = time_drafts(problem, with_floors(drafts, table, 1 - Fraction(1, 10**9)))
        assert [op.end for op in rounded.operations] == pytest.approx([op.end for op in table.operations]), seed
        assert len(check(problem, [*rounded.operations]).violations) == len(
            check(problem, [*table.operations]).violations
        ), seed


def times(drafts, **fields):
    names = sorted({machine for _, _, machine, *_ in drafts})
    problem = Problem(version=1, machines=[{"id": name} for name in names], **fields)
    table = time_drafts(problem, [Draft(*each) for each in drafts])
    assert not hard(check(problem, [*table.operations]))
    return {(op.job, op.step): (op.setup_start, op.start, op.end) for op in table.operations}


def test_a_setup_comes_just_in_time_and_pauses_overnight():
    # Open 0-10 and 20-30. The job arrives at 22, so its setup of 5 takes 7-10 and 20-22.
    jobs = [{"id": "A", "processing": 9, "release": 22}]
    setups, calendars = [{"times": [[0]], "initial": [5]}], [{"open": [[0, 10]], "repeat": 20}]
    assert times([("A", 1, "M")], jobs=jobs, setups=setups, calendars=calendars) == {("A", 1): (7, 22, 41)}


def test_float_noise_does_not_push_work_over_a_night():
    jobs = [{"id": name, "processing": 100 / 3, "pauses": name != "C"} for name in "ABC"]
    timed = times([(name, 1, "M") for name in "ABC"], jobs=jobs, calendars=[{"open": [[0, 100]], "repeat": 200}])
    assert timed["C", 1][2] == pytest.approx(100)


def test_work_is_held_back_for_a_longest_wait_and_for_a_fixed_start():
    # B is fixed at 3 and has M2 until 13, so A, which may wait for 2, must end on M1 at 11.
    route = [{"processing": {"M1": 4}}, {"processing": {"M2": 1}, "max_wait": 2}]
    jobs = [{"id": "A", "route": route}, {"id": "B", "processing": {"M2": 10}}]
    fixed = [{"job": "B", "machine": "M2", "start": 3}]
    timed = times([("A", 1, "M1"), ("B", 1, "M2"), ("A", 2, "M2")], jobs=jobs, fixed=fixed)
    assert timed == {("A", 1): (7, 7, 11), ("B", 1): (3, 3, 13), ("A", 2): (13, 13, 14)}


def test_a_wait_that_the_order_cannot_keep_delays_nothing():
    jobs = [{"id": "A", "route": [{"processing": 4}, {"processing": 1, "max_wait": 2}]}, {"id": "B", "processing": 3}]
    timed = times([("A", 1, "M"), ("B", 1, "M"), ("A", 2, "M")], jobs=jobs)
    assert timed == {("A", 1): (0, 0, 4), ("B", 1): (4, 4, 7), ("A", 2): (7, 7, 8)}


def test_a_hair_of_overlap_does_not_send_work_behind_a_later_user_of_its_tool():
    jobs = [{"id": "A", "processing": 10}, {"id": "B", "processing": 10}]
    drafts = [("A", 1, "M1", 0, 10 - Fraction(1, 10**9)), ("B", 1, "M2")]
    timed = times(drafts, jobs=jobs, resources=[{"id": "tool", "each": 1}])
    assert timed == {("A", 1): (10, 10, 20), ("B", 1): (0, 0, 10)}


@pytest.mark.parametrize("unit", [1, 0.25])
def test_the_short_cut_for_settled_times_agrees_with_timing_one_by_one(unit):
    for seed in SEEDS:
        problem, rng = random_plant(seed, unit=unit), random.Random(seed)
        drafts = random_drafts(problem, seed)
        settled = with_floors(drafts, time_drafts(problem, drafts))
        for _ in range(4):
            place, field = rng.randrange(len(settled)), rng.choice(["setup_start", "start"])
            floor = max(0, getattr(settled[place], field) + rng.randint(-2, 1) * exact(unit))
            nudged = [*settled[:place], settled[place]._replace(**{field: floor}), *settled[place + 1 :]]
            assert time_drafts(problem, nudged) == table_of(timed_activities(problem, nudged, False)), seed


def mixed_plans(unit):
    """Problems of ten jobs with all rules, and random decisions for them."""
    for seed in SEEDS:
        document = {"objective": "makespan"} | tiny_problem(seed, "all", jobs=10)
        try:
            problem = Problem(**in_unit(document, unit) if unit else document)
        except InputError:  # impossible on its face
            continue
        yield seed, problem, *random_choices(problem, seed)


@pytest.mark.parametrize("unit", [None, "hour"])
def test_any_decisions_keep_the_hard_rules_and_then_their_starts(unit):
    for seed, problem, drafts, bought in mixed_plans(unit):
        activities = timed_activities(problem, drafts, True, None, bought)
        table, lists, time = table_of(activities), activities.lists, activities.times.time
        report = check(problem, {"operations": table.operations, "overtime": table.overtime})
        assert not hard(report), seed
        assert report.metrics == pytest.approx(table.metrics), seed
        rows = zip(lists.jobs, lists.steps, lists.lots, activities.setup_starts, activities.starts, strict=True)
        floors = {(job.id, step, lot): (time(begin), time(start)) for job, step, lot, begin, start in rows}
        timed = [Draft(*each[:3], *floors[each.job, each.step, each.lot], *each[5:]) for each in drafts]
        assert time_drafts(problem, timed, bought) == table, seed
