"""Plans on their way out, and back in."""

from datetime import datetime

import openpyxl
import pytest

from cpsched import InputError, Problem, Result, check
from cpsched.sheets import plan_frame, read_plan, write_plan


def shop(**fields) -> Problem:
    return Problem(
        version=1,
        machines=[{"id": "Line 1/2", "state": "white", "speed": fields.pop("speed", 1)}, {"id": "Summary"}],
        jobs=[
            {"id": "=1+1", "family": "black", "processing": 60, "due": 90},
            {"id": "007", "family": "white", "processing": 30, "due": 100},
        ],
        setups=[{"keys": ["white", "black"], "times": [[0, 10], [45, 0]]}],
        **{"start": "2027-03-01T06:00"} | fields,
    )


def result_of(problem: Problem) -> Result:
    """Both jobs on the first machine: 10 to black, 60 of work, 45 to white, 30 of work."""
    speed, place = problem.machines[0].speed, {"stage": None, "machine": "Line 1/2"}
    first = 10 + 60 / speed
    last = first + 45 + 30 / speed
    operations = [
        {"job": "=1+1", "setup": 10, "start": 10, "end": first, **place},
        {"job": "007", "setup": 45, "start": first + 45, "end": last, **place},
    ]
    figures = {"objective": last, "bound": 0, "gap": 1, "seconds": 0, "metrics": {"makespan": last}}
    return Result(status="feasible", method="search", operations=operations, **figures)


def at(hour: int, minute: int) -> datetime:
    return datetime(2027, 3, 1, hour, minute)


def test_the_workbook(tmp_path):
    write_plan(result_of(shop()), shop(), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Operations", "Late jobs", "Utilisation", "Line 1_2", "Summary (2)"]
    summary = dict(book["Summary"].values)
    assert (summary["Objective"], summary["End"], summary["Late jobs"]) == (145, at(8, 25), 1)
    assert [row[:6] for row in book["Late jobs"].values][1:] == [("007", "white", at(7, 40), at(8, 25), 45, 1)]
    assert list(book["Line 1_2"].values)[4:] == [
        (1, "=1+1", "black", "white", at(6, 0), 10, at(6, 10), at(7, 10), at(7, 30), None),
        (2, "007", "white", "black", at(7, 10), 45, at(7, 55), at(8, 25), at(7, 40), 45),
    ]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_csv(tmp_path):
    write_plan(result_of(shop()), None, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "Job,Machine,Changeover,Start,End",
        "'=1+1,Line 1/2,10,10,70",
        "007,Line 1/2,45,115,145",
    ]


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"start": None, "speed": 7},
        {"speed": 7},
        {"speed": 7, "time_unit": "second"},
        {"speed": 3, "time_unit": "day"},
        {"start": "2027-03-01T23:50+01:00"},
        {"start": "2027-03-01T06:00:00.25"},
        {"start": "9998-12-31T23:00"},
    ],
)
def test_a_plan_reads_back_as_it_was(fields, name, tmp_path):
    problem = shop(**fields)
    result = result_of(problem)
    write_plan(result, problem, tmp_path / name)
    plan = read_plan(tmp_path / name, problem, on_note=pytest.fail)
    assert check(problem, plan).ok
    assert [op.start for op in plan] == pytest.approx([op.start for op in result.operations], rel=1e-14)


def test_an_edited_date_wins_over_the_exact_time_beside_it(tmp_path):
    problem, path = shop(speed=7), tmp_path / "plan.xlsx"
    write_plan(result_of(problem), problem, path)
    book = openpyxl.load_workbook(path)
    book["Operations"]["E3"], book["Operations"]["F3"] = at(6, 15), None
    book["Operations"]["A2"].data_type = "s"
    book.save(path)
    plan = read_plan(path, problem)
    assert (plan[1].start, plan[1].end) == (15, None)
    assert [violation.kind for violation in check(problem, plan).violations] == ["overlap"]


def test_a_plan_typed_by_hand(tmp_path):
    (path := tmp_path / "plan.csv").write_text(
        "Order;Line;Start\n7;summary;01.03.2027 06:30\ngone;Summary;2027-03-01\n"
    )
    plan = read_plan(path, shop())
    assert [(op.job, op.machine, op.start) for op in plan] == [("007", "Summary", 30), ("gone", "Summary", -360)]
    path.write_text("Job,Machine,Start\n007,,soon\n")
    with pytest.raises(InputError, match=r'(?s)row 2, column B \("Machine"\).*row 2, column C \("Start"\)'):
        read_plan(path, shop())


def test_the_data_frame():
    row = plan_frame(result_of(shop()), shop()).iloc[1]
    assert (row["job"], row["start"], row["tardiness"], row["end_date"]) == ("007", 115, 45, at(8, 25))
    assert list(plan_frame(result_of(shop()), None)) == ["job", "stage", "machine", "setup", "start", "end"]
