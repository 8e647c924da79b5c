"""A planner's own plan: bare orders, edits and frames; and two plans side by side."""

import pytest

from cpsched import InputError, Result, check, compare, replan, solve
from tests.support.plants import COLOURS, DAYS, job, plant, rows, spans, steps
from tests.support.random_plans import random_drafts, random_plant

PAINT = plant(
    "M N",
    A=job(4, "black", due=4),
    B=job(3, "white", due=9),
    C=job(5, "white", due=5),
    setups=COLOURS,
    start="2027-03-01T06:00",
    objective="weighted_tardiness",
)


def test_bare_orders_are_timed_and_can_be_saved(tmp_path):
    report = check(PAINT, {"M": ["A", "B"], "N": ["C"]})
    assert (report.ok, report.objective) == (True, 4)
    assert spans(report.result) == {"A": ("M", 0, 4), "B": ("M", 10, 13), "C": ("N", 0, 5)}
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        report.result.write(tmp_path / name)
        assert check(PAINT, tmp_path / name).result.operations == report.result.operations
    assert Result.model_validate(report.result.to_dict()) == report.result


@pytest.mark.parametrize(
    "text",
    [
        "M,N\nA,C\nB,\n",
        "Week 9,,\nNo.,m,n\n1,A,C\n2,B,\n",
        "M,A,B\nN,C,\n",
        "Job,Machine\nA,M\nC,N\nB,M\n",
        "Order;Line;Position\nB;M;20\nC;N;1\nA;M;3\n",
        'Machine,Jobs\nM,"A, B"\nN,C\n',
        "Job,Machine,Start\nA,M,2027-03-01 09:00\nB,M,\nC,N,0\n",
        '{"M": ["A", "B"], "N": ["C"]}',
    ],
)
def test_each_way_to_write_the_orders(text, tmp_path):
    (path := tmp_path / "orders.csv").write_text(text)
    assert spans(check(PAINT, path).result) == {"A": ("M", 0, 4), "B": ("M", 10, 13), "C": ("N", 0, 5)}


def test_the_problem_s_own_workbook_is_no_plan(tmp_path):
    problem = plant([{"id": "M", "speed": 2}], A=1)
    problem.write(tmp_path / "orders.xlsx")
    with pytest.raises(InputError, match='no sheet "Operations"'):
        check(problem, tmp_path / "orders.xlsx")


def test_what_is_wrong_with_the_orders_is_listed_and_the_rest_is_timed():
    problem = plant("M N", A=1, B=job({"M": 2}), C=job(3, after="B"), D=1)
    report = check(problem, {"M": ["A", "a", "A"], "N": ["B", "C"], "O": ["D"]})
    found = sorted(violation.kind for violation in report.violations)
    assert found == ["duplicate", "ineligible", "missing", "missing", "unknown_job", "unknown_machine"]
    assert spans(report.result) == {"A": ("M", 0, 1), "C": ("N", 0, 3)}


def test_orders_that_wait_for_each_other():
    problem = plant("M N", A=steps(("M", 1), ("N", 1)), B=steps(("N", 1), ("M", 1)))
    with pytest.raises(InputError, match='"B" on "M" waits for its step 1, further down on "N"; "A" on "N" waits'):
        check(problem, {"M": ["B", "A"], "N": ["A", "B"]})


def test_steps_are_told_from_the_machines_or_can_be_named():
    problem = plant("M N", A={"route": [{"processing": 1}, {"processing": {"M": 2}}, {"processing": 3}]})
    assert spans(check(problem, {"M": ["A"], "N": ["A", "A"]}).result)["A"] == [("N", 0, 1), ("M", 1, 3), ("N", 3, 6)]
    named = {"M": ["A [2]", {"job": "A", "step": 3}], "N": ["A"]}
    assert spans(check(problem, named).result)["A"] == [("N", 0, 1), ("M", 1, 3), ("M", 3, 6)]


def test_a_tool_serves_whoever_is_ready_first():
    problem = plant("M N", A=job(2, release=9), B=3, C=4, resources=[{"id": "tool", "each": 1}])
    assert spans(check(problem, {"M": ["A"], "N": ["B", "C"]}).result) == {
        "A": ("M", 9, 11),
        "B": ("N", 0, 3),
        "C": ("N", 3, 7),
    }


def test_any_orders_that_can_be_run_keep_the_hard_rules():
    for seed in range(40):
        problem, orders = random_plant(seed, soft=False), {}
        for draft in random_drafts(problem, seed):
            orders.setdefault(draft.machine, []).append(f"{draft.job} [{draft.step}]")
        assert {each.kind for each in check(problem, orders).violations} <= {"calendar_end"}, seed


def test_an_edited_plan_is_judged_as_it_stands_or_timed_afresh():
    problem, edited = plant(A=6, B=6, C=1, calendars=DAYS), rows("A M 1, C M 3, B M 2")
    assert check(problem, edited).result.status == "unknown"
    assert spans(check(problem, edited, retime=True).result) == {
        "A": ("M", 0, 6),
        "B": ("M", 6, 22),
        "C": ("M", 22, 23),
    }
    assert spans(check(problem, edited, retime=True, now=1.5).result)["A"] == ("M", 1, 7)


def test_retiming_an_unedited_plan_changes_nothing():
    for seed in range(30):
        problem = random_plant(seed, jobs=8, soft=seed % 2)
        result = solve(problem, method="search", iterations=3, workers=1)
        plan = result if seed % 2 else result.to_dict()["operations"]  # with longest waits, it needs its figures
        assert check(problem, plan, retime=True).result.operations == check(problem, result).result.operations, seed


FITTED = {"setups": COLOURS, "resources": [{"id": "fitter", "each": 1, "during": "setup"}]}


def test_a_crew_keeps_its_order_unless_a_move_holds_one_changeover_up():
    machines = [{"id": name, "state": "black"} for name in "MN"]
    problem = plant(machines, A=job(1, "white", release=20), B=job(1, "white"), C=job(30, "black"), **FITTED)
    plan = rows("A M 20, B N 12, C N 15", A={"setup_start": 0}, B={"setup_start": 6}, C={"setup_start": 13})
    assert spans(check(problem, plan, retime=True).result)["B"] == ("N", 12, 13)
    plan[2] |= {"machine": "M", "start": 0}  # A's changeover is now from 30 to 36, and B need not wait for it
    assert spans(check(problem, plan, retime=True).result) == {"A": ("M", 36, 37), "B": ("N", 6, 7), "C": ("M", 0, 30)}


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_frozen_work_keeps_its_start(name, tmp_path):
    problem = plant(A=2, C=2)
    replan(problem, rows("A M 0, B M 2, C M 4"), 1, freeze=9, workers=1).write(tmp_path / name)
    assert spans(check(problem, tmp_path / name, retime=True).result)["C"] == ("M", 4, 6)


def test_the_state_that_a_deleted_job_left_stays_with_its_machine():
    problem = plant("M N", B=job(1, "white"), C=job(1, "white"), setups=COLOURS)
    plan = replan(problem, rows("A M 0, B M 10, C M 11", A={"family": "black"}), 4, freeze=99, workers=1).to_dict()
    plan["operations"][0]["machine"] = "N"
    assert spans(check(problem, plan, retime=True).result) == {"B": ("N", 4, 5), "C": ("M", 10, 11)}


def test_a_frame_is_a_plan_and_a_hint():
    problem = plant(
        "M N", A=job(4, labels={"Line": "x", "Position": "3"}), B=3, C=job(2.5, release=0.1), start="2027-03-01"
    )
    frame = check(problem, {"M": ["A"], "N": ["B", "C"]}).result.to_frame()
    assert (check(problem, frame).ok, check(problem, frame).objective) == (True, 5.5)
    assert solve(problem, hint=frame, time_limit=0, method="search").objective == 5.5
    frame.loc[frame.job == "C", "machine"] = "M"
    assert "overlap" in {violation.kind for violation in check(problem, frame).violations}
    assert check(problem, frame, retime=True).objective == check(problem, frame[["job", "machine"]]).objective == 6.5


def test_a_plan_follows_a_problem_that_starts_at_another_time():
    result = check(plant(A=job(5, release=60), start="2027-03-01T06:00"), {"M": ["A"]}).result
    later = plant(A=5, start="2027-03-01T06:30")
    assert [check(later, plan).objective for plan in (result, result.to_dict(), result.to_frame())] == [35] * 3


def test_two_plans_side_by_side():
    found = compare(PAINT, {"M": ["A", "B"], "N": ["C"]}, {"M": ["A"], "N": ["B", "C"]})
    assert {name: tuple(figure) for name, figure in found.figures.items()} == {
        "objective": (4, 3),
        "late_jobs": (1, 1),
        "lateness": (4, 3),
        "changeovers": (1, 0),
        "changeover_time": (6, 0),
        "finish": (13, 8),
        "violations": (0, 0),
    }
    assert (found.later, found.sooner) == ((("C", 0, 3),), (("B", 4, 0),))
    assert [(each.job, each.machine_after, each.follows_after) for each in found.moved] == [
        ("B", "N", None),
        ("C", "N", "B"),
    ]
    assert "C: 3 minutes late, was on time" in str(found)
    assert "B: Moves from M to N, first" in str(found)


def test_a_plan_beside_the_order_of_the_rows():
    # A takes M. B ends first on N. C would end at 15 on M, after the changeover, and ends at 8 behind B.
    found = compare(PAINT, {"M": ["A"], "N": ["C", "B"]})
    assert spans(found.first) == {"A": ("M", 0, 4), "B": ("N", 0, 3), "C": ("N", 3, 8)}
    assert found.figures["objective"] == (3, 0)


def test_the_order_of_the_rows_puts_predecessors_first():
    found = compare(plant(A=job(1, after="C"), B=2, C=3), {"M": ["B", "C", "A"]})
    assert [op.job for op in found.first.operations] == ["C", "A", "B"]
