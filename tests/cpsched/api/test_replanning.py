"""Replans that are small enough to work out by hand, or to try in full."""

import os
import random
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

import cpsched
from cpsched import InputError, Problem, check, explain
from cpsched.checking.findings import SOFT_KINDS
from cpsched.checking.timetable import time_drafts
from tests.support.exhaustive_rules import Replan, best_goals
from tests.support.plants import COLOURS, DAYS, job, plant, rows, spans, steps
from tests.support.random_plans import random_drafts
from tests.support.random_plans import random_plant as larger_plant
from tests.support.tiny_plants import tiny_plant

SEEDS = range(int(os.environ.get("CPSCHED_TEST_SEEDS", 15)))


def replan(problem, previous, now, notes=None, **options):
    on_note = pytest.fail if notes is None else notes.append
    result = cpsched.replan(problem, previous, now=now, time_limit=20, workers=1, on_note=on_note, **options)
    assert [*map(str, check(problem, result.to_dict()).violations)] == [*map(str, result.violations)]
    return result


def changed(result):
    return sorted(change.job for change in result.changes)


def test_a_plan_that_cannot_be_bettered_comes_back_as_it_was():
    problem, previous = plant("M N", A=3, B=3, C=3, D=3), rows("D N 0, B N 3, C M 0, A M 3")
    result = replan(problem, previous, 1)
    assert (result.operations, result.changes, result.now) == (check(problem, previous).result.operations, (), 1)


@pytest.mark.parametrize(
    ("options", "order", "lateness"),
    [({}, "ARBC", 1), ({"freeze": 3}, "ABRC", 5), ({"change_cost": 7}, "ARBC", 1), ({"change_cost": 9}, "ABCR", 9)],
)
def test_a_rush_order_goes_as_far_forward_as_is_worth_it(options, order, lateness):
    # A runs until 4. Putting R before B is one change, and saves 8.
    problem = plant(A=4, B=4, C=4, R=job(2, due=5), objective="weighted_tardiness")
    result = replan(problem, rows("A M 0, B M 4, C M 8"), 2, **options)
    assert ("".join(op.job for op in result.operations), result.objective) == (order, lateness)
    assert changed(result) == [*order.partition("R")[2][:1]]


def test_with_no_time_a_rush_order_is_put_in_and_by_default_a_change_must_pay():
    # A change costs half of a typical 4 units. Putting R before B saves 8 for one change.
    problem = plant(A=4, B=4, C=4, R=job(2, due=5), objective="weighted_tardiness")
    result = cpsched.replan(problem, rows("A M 0, B M 4, C M 8"), now=2, time_limit=0)
    assert ("".join(op.job for op in result.operations), result.change_cost) == ("ARBC", 2)
    assert (result.repair.objective, result.repair.changes) == (1, 1)


def test_with_no_time_work_is_set_aside_to_keep_a_deadline_behind_it():
    # The stop of 1 pushes B to 9-13, and so C past its deadline. Without B, C is set up from 3 to 9 and ends in time.
    jobs = {"A": job(2, "black"), "B": job(4, "white"), "C": job(2, "white", deadline=14)}
    problem = plant(**jobs, setups=COLOURS, calendars=[{"closed": [[2, 3]]}])
    result = cpsched.replan(problem, rows("A M 0, B M 8, C M 12"), now=1, time_limit=0)
    assert ("".join(op.job for op in result.operations), result.violations) == ("ACB", ())


@pytest.mark.parametrize("rule", [{}, {"rejection": 50}, {"needs": {"crew": 1}}], ids=str)
def test_by_default_a_large_plan_is_changed_only_for_the_news(rule):
    # Every tenth job is 30 late, and could be on time for three changes. That was so yesterday, too.
    # The rush order goes in at 10 for one change, and fills the gap before the release at 20.
    windows = [(10 * k - 10, 10 * k) if k % 10 == 9 else (10 * k + 20, 9000) for k in range(400)]
    jobs = {f"J{k}": job(10, release=release, due=due, **rule) for k, (release, due) in enumerate(windows)}
    previous = [{"job": name, "machine": "M", "start": 20 + 10 * k} for k, name in enumerate(jobs)]
    goal = {"weighted_tardiness": 1, "rejection_cost": 1}
    problem = plant(**jobs, R=job(10, due=20), objective=goal, resources=[{"id": "crew"}], version=2)
    result = replan(problem, previous, 10, iterations=3000)
    assert (result.objective, changed(result)) == (40 * 30, ["J0"])
    assert replan(problem, previous, 10, iterations=3000, change_cost=5).objective < 40 * 30


def test_all_of_a_plan_may_be_cancelled_before_it_begins():
    result = replan(plant(R=2), rows("A M 9"), 5, notes := [])
    assert (spans(result), len(notes)) == ({"R": ("M", 5, 7)}, 1)
    with pytest.raises(InputError, match="Give a plan of it"):
        replan(plant(R=2), rows("A lathe 9"), 5)


def test_nothing_starts_or_is_set_up_in_the_past():
    problem = plant(
        [{"id": "M"}, {"id": "N", "state": "black"}], A=job({"M": 20}, "black"), R=job(1, "white"), setups=COLOURS
    )
    [_, rush] = replan(problem, rows("A M 0"), 5).operations
    assert (rush.setup_start, rush.start) == (5, 11)


def test_a_breakdown_pauses_running_work_and_frees_what_has_not_begun():
    problem = plant("M N", A=job({"M": 4}), B=4, C=3, calendars=[{"on": ["M"], "closed": [[2, 10]]}])
    result = replan(problem, rows("A M 0, B M 4, C N 0"), 2, freeze=5)
    assert spans(result) == {"A": ("M", 0, 12), "B": ("N", 3, 7), "C": ("N", 0, 3)}
    [change] = result.changes
    assert (change.machine_before, change.machine_after, change.start_before, change.start_after) == ("M", "N", 4, 3)


def test_frozen_work_stays_where_its_shift_opens_a_rounding_error_later():
    problem = plant("M N", A=1, calendars=[{"on": ["M"], "closed": [[0, 13 * (100 / 3)]]}])
    assert not replan(problem, [{"job": "A", "machine": "M", "start": 1300 / 3}], 0, freeze=500).changes


def test_kept_work_starts_later_only_if_it_must():
    result = replan(plant("M N", A=6, B=1, C=1), rows("A M 0, B M 4, C M 9"), 2, freeze=8)
    assert spans(result) == {"A": ("M", 0, 6), "B": ("M", 6, 7), "C": ("M", 9, 10)}


def test_frozen_work_that_must_wait_for_a_new_job_is_freed():
    result = replan(plant(A=2, B=job(2, after="R"), C=2, R=1), rows("A M 0, B M 2, C M 4"), 1, freeze=9)
    assert spans(result) == {"A": ("M", 0, 2), "C": ("M", 4, 6), "R": ("M", 6, 7), "B": ("M", 7, 9)}


def test_a_setup_under_way_keeps_its_job_s_earlier_step_too():
    machines, table = [{"id": "M"}, {"id": "N", "state": "black"}], COLOURS[0] | {"on": ["N"]}
    problem = plant(machines, A=job({"M": 4}), B=steps(("M", 2), ("N", 1), family="white"), setups=[table])
    result = replan(problem, check(problem, {"M": ["A", "B"], "N": ["B"]}).result, 3)
    assert spans(result)["B"] == [("M", 4, 6), ("N", 6, 7)]


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_a_deleted_job_leaves_its_machine_in_its_state(name, tmp_path):
    later = {"B": job(1, "white", release=12), "setups": COLOURS}
    check(plant(A=job(4, "black"), **later), {"M": ["A", "B"]}).result.write(tmp_path / name)
    today = plant(R=job(1, "black"), **later)
    result = replan(today, tmp_path / name, 5, objective="total_setup")
    assert [(op.job, op.setup, op.setup_from) for op in result.operations] == [("R", 0, "black"), ("B", 6, None)]
    assert result.objective == 6
    result.write(tmp_path / name)
    assert replan(today, tmp_path / name, 5, objective="total_setup").operations == result.operations


def test_deleting_finished_work_changes_nothing_for_what_follows():
    machines, later = [{"id": "M", "state": "black"}], {"B": job(4, "white"), "C": job(1, "white"), "setups": COLOURS}
    previous = check(plant(machines, A=job(1, "white"), **later), {"M": ["A", "B", "C"]}).result
    result = replan(plant(machines, **later), previous, 8)
    assert (spans(result), result.changes) == ({"B": ("M", 7, 11), "C": ("M", 11, 12)}, ())


WEEK = plant("M N", A=job(4, release=1), B=job({"M": 4}), C=job({"M": 2}), calendars=DAYS)


@pytest.mark.parametrize(
    ("reports", "now", "expected"),
    [
        ({"A": {"actual_start": 0, "actual_end": 2}}, 3, [(0, 2), (3, 7), (7, 9)]),  # before its release, and quick
        ({"A": {"actual_end": 7}}, 8, [(1, 7), (7, 21), (21, 23)]),
        ({"A": {"actual_start": 3}}, 4, [(3, 7), (7, 21), (21, 23)]),
        ({"A": {"time_left": 3}}, 6, [(1, 9), (9, 23), (23, 25)]),
        ({"A": {"share_left": 0.5}}, 6, [(1, 8), (8, 22), (22, 24)]),
        ({"A": {"actual_start": 1}, "B": {"actual_start": 4}}, 6, [(1, 4), (4, 8), (8, 10)]),
        ({"B": {"actual_start": 7, "actual_end": 12}}, 13, [(1, 5), (7, 12), (20, 22)]),  # into the night
        ({"B": {"not_started": True}}, 8, [(1, 5), (8, 22), (22, 24)]),
        ({"B": {"not_started": True}, "C": {"actual_start": 5}}, 6, [(1, 5), (7, 21), (5, 7)]),
    ],
)
def test_what_really_happened(reports, now, expected):
    result = replan(WEEK, rows("A M 1, B M 5, C M 9", **reports), now)
    assert ([spans(result)[name][1:] for name in "ABC"], result.changes) == (expected, ())
    assert replan(WEEK, result, now).operations == result.operations


def test_work_that_a_late_job_holds_back_has_not_begun_and_may_move():
    result = replan(plant("M N", A=4, B=4), rows("A M 0, B M 4", A={"time_left": 9}), 6)
    assert spans(result) == {"A": ("M", 0, 15), "B": ("N", 6, 10)}


def test_running_work_keeps_its_tool():
    problem = plant("M N", A=4, B=job({"N": 1}), resources=[{"id": "tool", "each": 1}])
    assert spans(replan(problem, rows("A M 0, B N 4", A={"time_left": 5}), 3))["B"] == ("N", 8, 9)


@pytest.mark.parametrize(
    ("reports", "message"),
    [
        ({"A": {"actual_end": 7}}, "its actual end, 7, is after now, 6"),
        ({"A": {"actual_start": 3, "actual_end": 2}}, "its actual end is before its actual start"),
        ({"A": {"actual_end": 2, "time_left": 1}}, "an actual end, and also work left"),
        ({"B": {"actual_start": 3}}, 'job "A" on machine "M": by the plan, it was not over when job "B" began'),
        ({"A": {"time_left": 1}, "B": {"actual_start": 5}}, "by its report, it was not over"),
        ({"C": {"job": "A"}}, "lists this operation twice"),
        ({"B": {"machine": "N", "actual_start": 5}}, "it has run there, but the problem no longer allows that"),
    ],
)
def test_reports_that_cannot_be_true(reports, message):
    with pytest.raises(InputError, match=message):
        cpsched.replan(WEEK, rows("A M 1, B M 5, C M 9", **reports), now=6)


def test_a_machine_that_is_gone():
    previous, notes = rows("A M 0, B N 0", B={"end": 4}), []
    assert spans(replan(plant(A=2, B=4), previous, 3, notes))["B"] == ("M", 3, 7)
    assert "planned anew" in notes[0]
    with pytest.raises(InputError, match="close it from now on"):
        cpsched.replan(plant(A=2, B=4), previous, now=5)


def test_dates_and_lengths_of_time():
    problem, previous = plant(A=60, B=60, R=job(5, due=0), start="2027-03-01T06:00"), rows("A M 0, B M 60")
    for now, freeze in ((datetime(2027, 3, 1, 6, 30), timedelta(hours=1)), ("2027-03-01 06:30", "1 h"), ("30", "0:31")):
        result = replan(problem, previous, now, freeze=freeze, objective="max_tardiness")
        assert (result.now, result.objective) == (30, 125)
    for wrong in (
        {"now": "2027-02-01"},
        {"now": "soon"},
        {"now": -1},
        {"freeze": "x"},
        {"change_cost": -1},
        {"sede": 1},
    ):
        with pytest.raises(InputError, match=next(iter(wrong))):
            cpsched.replan(problem, previous, **{"now": 0} | wrong)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_now_may_be_read_from_the_clock(zone):
    start = datetime.now(zone and ZoneInfo(zone)).replace(tzinfo=None, second=0, microsecond=0) - timedelta(minutes=9)
    assert check(plant(A=1, start=start, time_zone=zone), {"M": ["A"]}, now="now").result.now in (9, 10)


def test_today_s_problem_may_start_later_than_the_plan():
    previous, notes = check(plant(A=30, B=60, C=10, start="2027-03-01T06:00"), {"M": ["A", "B", "C"]}).result, []
    result = replan(plant(B=60, C=10, start="2027-03-01T07:00"), previous, 0, notes)
    assert (spans(result), result.changes, len(notes)) == ({"B": ("M", 0, 30), "C": ("M", 30, 40)}, (), 1)


def test_who_pays_for_an_order_to_be_on_time():
    problem = plant(A=job(4, due=4, weight=9), B=job(2, due=3), C=job(1, due=9), objective="weighted_tardiness")
    found = explain(problem, {"M": ["A", "B", "C"]}, "B", on_time=True, workers=1)
    assert (found.on_time.later, found.on_time.sooner) == ((("A", 0, 2),), (("B", 3, 0),))
    assert "B can be on time, ending at 2. 1 other job then pays." in str(found)
    too_late = explain(problem, rows("A M 0, B M 4, C M 6"), "B", now=1, on_time=True, workers=1)
    assert "No plan has B on time" in str(too_late)


def under_way(seed):
    """A tiny problem, any plan that keeps its rules, and a moment within it."""
    rng = random.Random(seed)
    while True:
        document = tiny_plant(rng.randrange(10**6), further=seed % 2)
        try:
            problem = Problem.model_validate(document)
        except InputError:
            continue
        orders = {}
        for draft in random_drafts(problem, seed):
            orders.setdefault(draft.machine, []).append({"job": draft.job, "step": draft.step})
        if report := check(problem, orders):
            return document, report.result, rng.randint(0, int(report.metrics["makespan"]) * 2 // 3), rng


def committed(document, previous, until):
    """What begins before `until`, and all that comes before that."""
    ops = previous.operations
    after = {
        each["id"]: [x if isinstance(x, str) else x["job"] for x in each.get("after", ())] for each in document["jobs"]
    }

    def precedes(one, other):
        on_machine = one.machine == other.machine and ops.index(one) < ops.index(other)
        return on_machine or (one.job == other.job and one.step < other.step) or one.job in after[other.job]

    kept = [op for op in ops if op.setup_start < until]
    for op in kept:
        kept += [each for each in ops if precedes(each, op) and each not in kept]
    return tuple((op.job, op.step, op.machine, int(op.setup_start), int(op.start)) for op in ops if op in kept)


@pytest.mark.parametrize("reported", [False, True])
def test_tiny_replans_reach_the_optimum_with_its_changes(reported):
    for seed in SEEDS:
        document, previous, now, rng = under_way(seed)
        freeze, cost, ops = rng.choice([0, 0, 4]), rng.choice([0, 1, 5]), previous.operations
        before = [
            None,
            *(one.job if one.machine == other.machine else None for one, other in pairwise(ops)),
        ]
        former = tuple((op.job, op.step, op.machine, name) for op, name in zip(ops, before, strict=True))
        for each in document["jobs"]:
            each |= {"due": rng.randint(0, 30), "weight": rng.randint(1, 3)}
        *best, changes = best_goals(document, Replan(now, committed(document, previous, now + freeze), former, cost))
        plan = previous.to_dict()["operations"]
        for op in plan if reported else ():  # reports that agree with the plan must change nothing
            op |= {"actual_start": op["start"]} if op["start"] < now else {}
            op |= {"actual_end": op["end"]} if op["start"] < now and op["end"] <= now else {}
        result = replan(Problem.model_validate(document), plan, now, freeze=freeze, change_cost=cost)
        goals = [goal.objective for goal in result.goals or [result]]
        found = [goals[0] + cost * len(result.changes), *goals[1:], len(result.changes)]
        assert (result.status, found) == ("optimal", pytest.approx([*best, changes])), seed


def with_news(seed, unit=1):
    """Today's problem and the plan, after a day on which much went otherwise."""
    problem, rng = larger_plant(seed, unit=unit), random.Random(seed)
    plan = [op.model_dump() for op in time_drafts(problem, random_drafts(problem, seed)).operations]
    now, document = rng.randint(1, int(max(op["end"] for op in plan) / unit)) * unit, problem.to_dict()
    for op in (op for op in plan if op["start"] < now and rng.random() < 0.5):
        end = op["end"] + rng.randint(-2, 2) * unit
        op |= {"actual_end": max(end, op["start"])} if end <= now else {"time_left": rng.randint(1, 9) * unit}
        op |= {"actual_start": op["start"]} if rng.random() < 0.5 else {}
    named = {
        each["job"] for each in (*document.get("fixed", ()), *(x for j in document["jobs"] for x in j.get("after", ())))
    }
    document["jobs"] = [
        each for each in document["jobs"] if each["id"] in named or each["id"] == "J0" or rng.random() < 0.8
    ]
    if rng.random() < 0.3:
        document.setdefault("calendars", []).append({"on": ["M1"], "closed": [[now, now + 5 * unit]]})
    if rng.random() < 0.15:
        document["machines"][1]["available"] = now + 3 * unit
    return Problem.model_validate(document), plan, now, rng.choice([0, 5]) * unit


@pytest.mark.parametrize("unit", [1, 100 / 3])
def test_whatever_happened_the_replan_passes_the_check_and_can_be_replanned(unit):
    refused = 0
    for seed in SEEDS:
        problem, plan, now, freeze = with_news(seed, unit)
        try:
            result = replan(problem, plan, now, [], freeze=freeze, method="search", iterations=5)
        except InputError:
            refused += 1
            continue
        assert {each.kind for each in result.violations} <= SOFT_KINDS, seed
        former = {(op["job"], op["step"]): op for op in plan}
        for op in result.operations:
            was = former[op.job, op.step]
            assert op.setup_start >= now * (1 - 1e-12) or (was["setup_start"] < now and was["machine"] == op.machine), (
                seed
            )
            assert op.end == pytest.approx(was["actual_end"] or op.end), seed
        again = replan(problem, result, now + 4 * unit, [], freeze=10**6, method="search", iterations=5)
        assert [op.end for op in again.operations] == pytest.approx(
            [op.end for op in result.operations]
        ) or result.violations, seed
    assert refused < len(SEEDS) / 2
