"""Each rule of cost, with plans that are worked out by hand."""

from datetime import datetime, timedelta
from fractions import Fraction

import pytest

from cpsched import Calendar, InputError, Job, Machine, Overtime, Problem, check
from cpsched.checking.timetable import time_drafts
from cpsched.data.replanning import Draft
from cpsched.data.routes import Routes
from cpsched.data.rule_consistency import impossible_jobs
from tests.support.plants import COLOURS, DAYS, job, kinds, rows, shop, steps

EVENING = [DAYS[0] | {"overtime": [{"from": 10, "to": 14, "cost": 7}]}]


def buying(text, *machines, **fields):
    return {
        "operations": rows(text),
        "overtime": [{"machine": each, "from": 10, "to": 14} | fields for each in machines],
    }


def test_earliness_is_priced_and_may_be_limited():
    problem = shop(A=job(2, due=10, early_weight=1.5, max_early=3), B=job(1, early_weight=9, max_early=0))
    assert check(problem, rows("B M 0, A M 6")).metrics["weighted_earliness"] == 3
    assert [kinds(problem, f"B M 0, A M {start}") for start in (4, 5)] == ["max_early", ""]
    assert check(problem, rows("B M 0, A M 4", A={"actual_start": 4})).ok


def test_bare_orders_wait_for_max_early_and_floors_wait_on_purpose():
    problem = shop(A=job(2, due=10, early_weight=0.1, max_early=3))
    assert check(problem, {"M": ["A"]}).result.operations[0].end == 7
    assert time_drafts(problem, [Draft("A", 1, "M", 0, 7)]).objective == Fraction(1, 10)


def test_a_job_that_is_left_out_counts_in_nothing_else():
    fixed = [{"job": "A", "machine": "M", "start": 1}]
    problem = shop(A=job(5, due=-3, deadline=1, early_weight=1, rejection=4), B=2, fixed=fixed)
    report = check(problem, rows("B M 0"))
    assert (report.ok, report.objective, report.result.rejected) == (True, 4, ("A",))


def test_what_follows_a_job_that_is_left_out_goes_with_it():
    problem = shop(A=steps(("M", 1), ("M", 1), rejection=4), B=job(1, after="A", rejection=1))
    assert [kinds(problem, plan) for plan in ([], "B M 5", "A M 0")] == ["", "after", "missing"]
    assert time_drafts(problem, []).goals == (5, 0)


def test_a_job_without_a_price_keeps_its_predecessors():
    problem = shop(A=job(1, rejection=1), B=job(1, after="A", rejection=1), C=job(1, after="B"), D=job(1, rejection=0))
    assert Routes(problem).optional == {"D"}
    assert kinds(problem, []) == "missing"


def test_an_optional_job_that_cannot_be_done_is_no_fault_until_another_needs_it():
    problem = shop(A=job(11, pauses=False, rejection=1), B=job(1, after="A", rejection=1), C=1, calendars=DAYS)
    assert impossible_jobs(problem) == {"A", "B"}
    with pytest.raises(InputError, match='job "A", pauses: it may not pause'):
        problem.change("C", after="B")


def test_a_plan_that_leaves_everything_out_can_be_shown(tmp_path):
    result = check(shop(A=job(1, rejection=2), calendars=DAYS), []).result
    for name in ("plan.xlsx", "plan.csv", "plan.json"):
        result.write(tmp_path / name)
    result.gantt(tmp_path / "plan.html")
    assert "rejection_cost" in result._repr_html_()


def test_a_machine_costs_only_while_it_processes():
    machines = [{"id": "M", "cost": 0.5, "speed": 2, "state": "black"}]
    problem = shop(machines, A=job(24, "white"), setups=COLOURS, calendars=DAYS)
    assert check(problem, rows("A M 6")).metrics["running_cost"] == 6


def test_a_first_changeover_costs_by_the_state_or_nothing():
    table = COLOURS[0] | {"initial": [1, 1], "costs": [[0, 3], [8, 0]]}
    problem = shop([{"id": "M", "state": "black"}, {"id": "N"}], A=job(1, "white"), B=job(1, "black"), setups=[table])
    assert [check(problem, {name: ["A", "B"]}).metrics["setup_cost"] for name in "MN"] == [11, 3]


def test_overtime_opens_one_machine_and_is_paid_whole():
    problem = shop("M N", A=11, B=11, calendars=EVENING)
    result = check(problem, buying("A M 0, B N 0", "M", "M")).result
    assert ([op.end for op in result.operations], result.objective) == ([11, 21], 7)
    assert result.to_dict()["overtime"] == [{"machine": "M", "from": 10, "to": 14}]
    assert kinds(problem, buying("A M 0, B N 10", "M")) == "closed"
    assert (
        kinds(problem, buying("A M 0, B N 0", "M", to=12)) == kinds(problem, buying("A M 0, B N 0", "X")) == "overtime"
    )


def test_the_overtime_of_a_crew_is_bought_for_the_machine_that_it_serves():
    calendars = [EVENING[0], EVENING[0] | {"on": ["crew"]}]
    problem = shop(A=11, calendars=calendars, resources=[{"id": "crew", "each": 1}])
    both, one = (check(problem, buying("A M 0", "M", **which)).result for which in ({}, {"calendar": 1}))
    assert (both.goals[1].objective, both.objective, [each.calendar for each in both.overtime]) == (11, 14, [1, 2])
    assert (one.goals[1].objective, one.objective) == (21, 7)


def test_work_may_need_overtime_to_fit_a_stretch():
    assert kinds(shop(A=job(13, pauses=False), calendars=EVENING), buying("A M 0", "M")) == ""
    with pytest.raises(InputError, match="never open for longer than 14"):
        shop(A=job(15, pauses=False), calendars=EVENING)


def test_dates_and_durations_and_a_plan_from_another_day():
    saturday = Overtime(from_=datetime(2027, 5, 8, 6), to="2027-05-08T14:00", cost=400)
    fields = {
        "machines": [Machine(id="M")],
        "jobs": [Job(id="A", processing=60, due=datetime(2027, 5, 8, 9), max_early=timedelta(hours=2))],
        "calendars": [Calendar(weekly="Mon-Fri 06:00-14:00", overtime=[saturday])],
    }
    friday, thursday = (Problem(start=datetime(2027, 5, day), **fields) for day in (7, 6))
    assert friday.to_dict()["calendars"][0]["overtime"][0]["from"] == "2027-05-08T06:00:00"
    result = check(friday, buying("A M 1800", "M", **{"from": 1800, "to": 2280})).result
    assert (result.violations, check(thursday, result).ok, check(thursday, result).objective) == ((), True, 400)


@pytest.mark.parametrize(
    ("fields", "goals"),
    [
        ({"A": job(1, early_weight=1)}, [{"makespan": 1}]),
        ({"A": job(1, rejection=0)}, [{"rejection_cost": 1}, {"makespan": 1}]),
        (
            {"A": job(1, "white", due=1, early_weight=2), "setups": COLOURS, "calendars": EVENING},
            [{"weighted_tardiness": 1, "weighted_earliness": 1, "overtime_cost": 1}, {"total_setup": 1}],
        ),
        ({"A": job(1, rejection=1), "objective": "makespan"}, [{"makespan": 1, "rejection_cost": 1}]),
        (
            {"A": job(1, rejection=1), "objective": ["makespan", "rejection_cost"]},
            [{"makespan": 1}, {"rejection_cost": 1}],
        ),
        ({"A": 1, "objective": {"makespan": 2, "setup_cost": 1}}, [{"makespan": 2}]),
    ],
)
def test_the_goals(fields, goals):
    assert shop(**fields).goals == goals


def test_the_chosen_goal_follows_changes():
    problem = shop(A=1).add(Job(id="B", processing=1, rejection=3))
    assert (problem.objective, problem.remove("B").objective) == (("rejection_cost", "makespan"), "makespan")
    assert problem.model_copy(update={"jobs": problem.jobs[:1]}).costs == []


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"objective": "running_cost"},
            'objective: nothing in the problem prices running_cost.*Give a machine or a mode a "cost"',
        ),
        ({"objective": ["makespan", {"tardy_jobs": 1, "setup_cost": 1}]}, "prices tardy_jobs or setup_cost"),
        ({"A": job(1, rejection=-1)}, 'job "A", rejection: -1 is too small'),
        ({"setups": [{"times": [[0]], "costs": [[0, 1], [1, 0]]}]}, "number 1, costs: it has 2 rows, but there are 1"),
        ({"setups": [{"times": [[0]], "costs": [["PT1H"]]}]}, "costs: it holds a duration"),
        ({"setups": [{"times": [[0]], "costs": [[None]]}]}, "costs: row 1, column 1 is null"),
        (
            {"calendars": [{"overtime": [{"from": 5, "to": 4, "cost": 1}]}]},
            "overtime, entry 1: it ends before it begins",
        ),
        ({"calendars": [{"overtime": EVENING[0]["overtime"] * 2}]}, "entry 2: an earlier entry offers the same span"),
        ({"calendars": [{"overtime": [{"form": 1, "to": 4, "cost": 1}]}]}, 'no field "form". Did you mean "from"'),
    ],
)
def test_bad_input(fields, message):
    with pytest.raises(InputError, match=message):
        shop(**{"A": 1} | fields)
