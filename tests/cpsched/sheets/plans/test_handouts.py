"""The sheets that people read, for the plan in tests/support/workshop.py."""

import csv
from datetime import datetime

import openpyxl
import pytest

import cpsched
from tests.support import workshop
from tests.support.plants import job, plant
from tests.support.workshop import CUSTOMER, PRESS, RUSH


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    workshop.plan().write(path := tmp_path_factory.mktemp("plan") / "plan.xlsx")
    return openpyxl.load_workbook(path)


def column(sheet, heading, header=1):
    headings, *rows = sheet.iter_rows(min_row=header, values_only=True)
    return [row[headings.index(heading)] for row in rows]


def march(day, hour=0, minute=0):
    return datetime(2027, 3, day, hour, minute)


def test_the_sheets(book):
    reports = ["Summary", "Operations", "Late jobs", "Broken rules", "Changes", "Utilisation"]
    assert book.sheetnames == [*reports, "saw", PRESS, "fitter"]
    summary = dict(book["Summary"].values)
    assert (summary["Conflict"], summary["Broken rules"], summary["End"]) == (workshop.CONFLICT, 1, march(29, 8, 10))
    assert column(book["Broken rules"], "Job") == ["B-200"]
    assert column(book["Changes"], "Start before") == [march(26, 8)]


def test_a_run_list_has_a_heading_day_breaks_and_labels(book):
    sheet = book[PRESS]
    assert sheet["A1"].value == f"Run list: {PRESS}"
    assert sheet["A2"].value.startswith("Fri 2027-03-26 08:00 to Mon 2027-03-29 08:10 · 3 operations · 1 changeover")
    assert column(sheet, "No.", 3) == ["Friday 26 March 2027", 1, 2, "Monday 29 March 2027", 3]
    assert column(sheet, "Step", 3) == [None, 2, 1, None, 2]
    assert column(sheet, "Changeover start", 3)[-1] == march(29, 6, 40)
    assert column(sheet, "Customer", 3) == [None, CUSTOMER, "Acme", None, "Acme"]
    assert column(sheet, "Notes", 3)[-1] == "Breaks a rule: deadline. Must finish by Mon 2027-03-29 08:00."
    assert column(book["saw"], "Notes", 3) == [None, "Under way. Fixed start.", "Pauses Fri 14:00 to Mon 06:00."]


def test_a_run_list_prints_one_page_wide_under_its_heading(book):
    sheet = book[PRESS]
    assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 0)
    assert sheet.print_title_rows == "$1:$3"
    assert sheet.row_dimensions[8].height >= 24  # its notes take several lines


def test_an_overdue_order_shows_its_true_due_date(book):
    sheet = book["Late jobs"]
    assert column(sheet, "Job") == [RUSH, "B-200"]
    assert column(sheet, "Due") == [march(24), march(29, 6, 40)]
    assert column(sheet, "Late by (minutes)") == [180, 90]


def test_utilisation_counts_open_time(book):
    """The plan ends at 4390, after 480 + 130 open minutes. The fitter rests when the machines do."""
    assert [row[:6] for row in book["Utilisation"].values][1:] == [
        ("saw", 2, 520, 30, 610, round(100 * 550 / 610, 1)),
        (PRESS, 3, 210, 30, 610, round(100 * 240 / 610, 1)),
        ("fitter", 2, 0, 60, 610, round(100 * 60 / 610, 1)),
    ]


def test_a_crew_has_its_own_list(book):
    assert column(book["fitter"], "Machine", 3) == [None, "saw", None, PRESS]
    assert column(book["fitter"], "Until", 3) == [None, march(26, 8, 30), None, march(29, 7, 10)]


def test_csv_tells_of_the_conflict_and_keeps_labels_apart_from_its_own_columns(tmp_path):
    result = workshop.plan()
    result.write(tmp_path / "plan.csv")
    first, *_, last = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert first["Notes"].startswith(workshop.CONFLICT)
    assert result.violations[0].message in last["Notes"]
    assert (first["Customer"], last["Start"], last["Label: Start"]) == (f"'{CUSTOMER}", "2027-03-29 07:10", "007")


def test_the_data_frame_has_rules_and_labels():
    frame = workshop.plan().to_frame()
    assert frame.attrs["conflict"] == workshop.CONFLICT
    assert list(frame["violations"].notna()) == [False, False, False, False, True]
    assert list(frame["changed"]) == [False, False, False, True, False]
    assert list(frame.iloc[4][["step", "setup_start", "deadline", "label_Start"]]) == [2, 4300, 4380, "007"]


def test_tools_share_a_sheet_and_a_due_day_is_shown_as_that_day(tmp_path):
    jobs = {name: job(60, needs={tool: 1}, due=due) for name, tool, due in (("A", "cup", 42 * 60), ("B", "lid", 120))}
    problem = plant(**jobs, resources=[{"id": "cup"}, {"id": "lid"}], start="2027-03-01T06:00")
    cpsched.check(problem, {"M": ["A", "B"]}).result.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[-2:] == ["M", "Tools"]
    assert [row[0] for row in book["Tools"].values][-2:] == ["cup", "lid"]
    assert column(book["Operations"], "Due") == [march(2), march(1, 8)]


def test_a_replan_lists_the_orders_whose_completion_moved(tmp_path):
    problem = plant(A=4, B=4, C=4, R=job(2, deadline=6))
    cpsched.replan(problem, [{"job": name, "machine": "M", "start": 4 * at} for at, name in enumerate("ABC")], 1).write(
        tmp_path / "plan.xlsx"
    )
    listed = [*openpyxl.load_workbook(tmp_path / "plan.xlsx")["Moved completions"].values]
    assert listed[1:] == [("R", None, 6, "new"), ("B", 8, 10, "2 later"), ("C", 12, 14, "2 later")]
