"""What has run, and the state that it leaves, through breakdowns, deleted jobs, new units and typed reports."""

from datetime import datetime, time

import openpyxl
import pytest

import cpsched
from cpsched import check
from tests.support.plants import COLOURS, DAYS, job, plant, rows, spans, steps
from tests.support.spreadsheets import book
from tests.support.weeks import faults_of_week

KINDS = ["plan.json", "plan.xlsx", "plan.csv", "frame"]


def replan(problem, previous, now, **options):
    result = cpsched.replan(problem, previous, now, **{"change_cost": 0, "workers": 1, "on_note": len} | options)
    assert check(problem, result.to_dict()).ok
    return result


def saved(result, folder, kind):
    if kind == "frame":
        return result.to_frame()
    result.write(folder / kind)
    return folder / kind


def down(machine, begin, end):
    return [{"on": [machine], "closed": [[begin, end]]}]


@pytest.mark.parametrize("seed", [9, 15, 18])
def test_a_week_of_news_agrees_with_an_account_of_what_has_run(seed, tmp_path):
    assert faults_of_week(seed, tmp_path) == []


@pytest.mark.parametrize(("during", "now", "begin"), [("setup", 3, 14), ("both", 3, 19), ("processing", 9, 19)])
def test_work_that_a_breakdown_pauses_keeps_its_crew_or_tool(during, now, begin):
    # Z is done and deleted. A's changeover runs from 1 to 7, and A until 12. M then stands still for 7.
    fields = {
        "setups": COLOURS,
        "resources": [{"id": "R", "during": during, "each": 1}],
        "objective": "weighted_completion",
    }
    machines, first = [{"id": "M"}, {"id": "N", "state": "black"}], job({"M": 5}, "white")
    previous = check(plant(machines, Z=job(1, "black"), A=first, **fields), {"M": ["Z", "A"]}).result
    today = plant(machines, A=first, B=job({"N": 1}, "white"), calendars=down("M", now, now + 7), **fields)
    [held, other] = replan(today, previous, now).operations
    assert (held.end, other.start if during == "processing" else other.setup_start) == (19, begin)


@pytest.mark.parametrize("kind", KINDS)
def test_an_idle_machine_keeps_its_state_through_replans(kind, tmp_path):
    long = {"B": job({"N": 100}, "white"), "setups": COLOURS}
    result = check(plant("M N", A=job(4, "black"), **long), {"M": ["A"], "N": ["B"]}).result
    for now in (10, 20):
        result = replan(plant("M N", **long), saved(result, tmp_path, kind), now)
    result = replan(plant("M N", C=job({"M": 1}, "white"), **long), saved(result, tmp_path, kind), 30)
    assert spans(result)["C"] == ("M", 36, 37)


def test_a_family_that_is_no_longer_listed_costs_the_longest_changeover():
    table = {"keys": ["nuts", "white", "black"], "times": [[0, 6, 6], [2, 0, 2], [6, 6, 0]]}
    previous, notes = check(plant(A=job(4, "nuts"), setups=[table]), {"M": ["A"]}).result, []
    result = replan(plant(B=job(1, "white"), setups=COLOURS), previous, 5, on_note=notes.append)
    assert (spans(result)["B"], "The longest changeover" in notes[-1]) == (("M", 11, 12), True)


def test_a_cancelled_job_that_an_overrun_held_up_leaves_no_state():
    previous = rows("A M 0, X M 6", A={"time_left": 2}, X={"family": "black"})
    result = replan(plant(A=job(4, "white"), B=job(1, "black"), setups=COLOURS), previous, 8)
    assert spans(result)["B"] == ("M", 12, 13)


BROKEN = {"A": job({"M": 10, "N": 20}, "white", due=30), "setups": COLOURS, "objective": "weighted_tardiness"}
MACHINES = [{"id": "M"}, {"id": "N", "state": "black"}]


@pytest.mark.parametrize(
    ("until", "cost", "expected"), [(99, 0, ("N", 10, 22)), (99, 80, ("M", 0, 105)), (9, 0, ("M", 0, 15))]
)
def test_the_rest_of_an_interrupted_order_moves_if_that_pays(until, cost, expected):
    # Six tenths are left at 4. They take 12 on N, after a changeover of 6.
    today = plant(MACHINES, **BROKEN, calendars=down("M", 4, until))
    result = replan(today, rows("A M 0", A={"end": 10}), 4, change_cost=cost)
    assert (spans(result)["A"], len(result.changes), result.status) == (expected, expected[0] == "N", "optimal")


@pytest.mark.parametrize("kind", KINDS)
def test_a_rest_stays_a_rest_and_its_machine_keeps_its_state(kind, tmp_path):
    first = replan(plant(MACHINES, **BROKEN, calendars=down("M", 4, 99)), rows("A M 0"), 4)
    # N breaks down in its changeover, and M is mended early. It is still set up for A.
    today = plant(MACHINES, **BROKEN, calendars=down("M", 4, 6) + down("N", 5, 99))
    assert spans(replan(today, saved(first, tmp_path, kind), 5))["A"] == ("M", 6, 12)


def test_a_bound_holds_whether_the_rest_moves_or_not():
    # At best, B runs on N from 4 to 13, and then A from 19 to 31. If A waits for M, it is 75 late.
    today = plant(MACHINES, **BROKEN, B=job({"N": 9}, "black", due=10), calendars=down("M", 4, 99))
    assert replan(today, rows("A M 0"), 4, time_limit=0).bound <= replan(today, rows("A M 0"), 4).objective == 4


def test_work_that_an_earlier_breakdown_kept_from_starting_is_free():
    # M has been down since 2. So B did not start at 4, and neither did A's second step.
    jobs = {"A": steps(("M", 4), ("N", 1)), "B": 3, "C": job({"N": 2})}
    today = plant("M N", **jobs, calendars=down("M", 2, 50), objective="weighted_completion")
    result = replan(today, rows("A M 0, B M 4, A N 4, C N 5"), 6)
    assert spans(result) == {"A": [("M", 0, 52), ("N", 52, 53)], "B": ("N", 8, 11), "C": ("N", 6, 8)}


def test_an_overrun_into_the_night_is_no_interruption():
    today = plant("M N", A=9, calendars=[DAYS[0] | {"on": ["M"]}])
    assert spans(replan(today, rows("A M 0", A={"end": 9, "time_left": 4}), 8))["A"] == ("M", 0, 22)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("start", [None, "2027-03-01T06:00"])
def test_the_unit_may_change(kind, start, tmp_path):
    minutes = replan(plant(A=120, B=120, time_unit="minute", start=start), rows("A M 0, B M 120"), 60)
    result = replan(plant(A=2, B=2, time_unit="hour", start=start), saved(minutes, tmp_path, kind), 3)
    assert spans(result) == {"A": ("M", 0, 2), "B": ("M", 2, 4)}


@pytest.mark.parametrize(
    ("typed", "began"),
    [("14:10", (5, 14, 10)), (time(21, 40), (5, 21, 40)), ("2:10 pm", (5, 14, 10)), ("06:05", (5, 6, 5))],
)
def test_an_actual_start_may_be_a_time_of_day(typed, began, tmp_path):
    problem = plant(A=job(900, release=4 * 1440 + 450), start="2027-03-01T06:00")  # Friday 13:30
    check(problem, {"M": ["A"]}).result.write(path := tmp_path / "plan.xlsx")
    workbook = openpyxl.load_workbook(path)
    header, row = workbook["Operations"].rows
    row[[cell.value for cell in header].index("Actual start")].value = typed
    workbook.save(path)
    assert replan(problem, path, "2027-03-06 06:00").dated()[0].start == datetime(2027, 3, *began)


def test_a_time_of_day_keeps_to_the_shifts(tmp_path):
    problem = plant(A=60, start="2027-03-01T06:00", calendars=[{"weekly": ["Mon-Fri 06:00-22:00"]}])
    (path := tmp_path / "plan.csv").write_text("Job,Machine,Start,Actual start\nA,M,2027-03-05 21:00,06:10\n")
    assert replan(problem, path, "2027-03-08 07:00").dated()[0].start == datetime(2027, 3, 8, 6, 10)


def test_an_export_leaves_out_finished_steps_and_says_what_is_open_of_the_others(tmp_path):
    def export(*made):
        text = " / ".join(f"A|{at + 1}|{name}|1|10|{made[at]}" for at, name in enumerate(["Saw", "Mill", "Pack"]))
        return book(tmp_path, Jobs=f"Order|Step|Machine|Min/pc|Quantity|Qty done / {text}")[0]

    previous = check(export(0, 0, 0), {name: ["A"] for name in ("Saw", "Mill", "Pack")}).result  # 0, 10 and 20
    assert spans(replan(export(10, 6, 0), previous, 25))["A"] == [("Mill", 10, 29), ("Pack", 29, 39)]
