"""Cells that may mean something else get the right reading, or a note that names the cure."""

import pytest

from cpsched import Problem
from cpsched.sheets import write_problem
from tests.support.spreadsheets import book, of_jobs, read, refusal

START = {"start": "2027-03-01 06:00", "time_unit": "hour"}


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (("2027-03-01 00:00:00.000", "2027-03-02 00:00:00.000"), "00:00"),
        (("01.03.2027 00:00", "02.03.2027 00:00"), "00:00"),
        (("20270301", "20270302"), "yyyymmdd"),
        (("46447", "46448.0"), "serial"),
        (("202703020000", "202703021200"), "yyyymmdd"),
        (("1 de marzo de 2027", "Di, 2. März 2027"), ""),
    ],
)
def test_due_dates(cells, words, tmp_path):
    orders = "Order|Time|Due / A|1|{} / B|1|{} / C|1|".format(*cells)
    problem, notes = book(tmp_path, 1, START, Orders=orders)
    assert of_jobs(problem, "due") == [18, 30 if cells[1].endswith("1200") else 42, None]
    assert words in notes


def test_midnight_can_be_meant(tmp_path):
    options = START | {"settings": {"midnight": "start"}}
    assert book(tmp_path, 1, options, Orders="Order|Time|Due / A|1|2027-03-02 00:00")[0].jobs[0].due == 18


def test_dates_that_say_never_and_a_time_in_its_own_column(tmp_path):
    orders = "Order|Time|Due date|Due time / A|1|31.12.9999| / B|1|00.00.0000| / C|1|01.03.2027|14:00 / D|1|01.03.2027|"
    assert of_jobs(book(tmp_path, 1, START, Orders=orders)[0], "due") == [None, None, 8, 18]


@pytest.mark.parametrize(
    ("column", "weights", "words"),
    [
        (("Weight (kg)", "5", "7"), [None, None], "a mass in kg"),
        (("Weight", "5 kg", "7 kg"), [None, None], "a mass in kg"),
        (("Gewicht", "500", "70"), [None, None], "a mass"),
        (("Weight", "500", "70"), [500, 70], '--column "label=Weight"'),
        (("Prio", "1", "3"), [None, 3], '--column "rank=Prio"'),
        (("Rank", "1", "3"), [3, None], "1 is the most urgent"),
    ],
)
def test_weights(column, weights, words, tmp_path):
    problem, notes = book(tmp_path, 1, Orders="Order|Time|{} / A|1|{} / B|1|{}".format(*column))
    assert (of_jobs(problem, "weight"), words in notes) == (weights, True)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("Availability / L1|85%", "percentage"),
        ("Available (%) / L1|85", "percentage"),
        ("Verfügbarkeit / L1|0,85", "percentage"),
        ("Speed (pcs/h) / L1|900", "not used"),
        ("Utilisation / L1|0.8", '--column "machines.efficiency=Utilisation"'),
        ("Hours per day / L1|16", '"Shifts"'),
        ("Capacity / L1|3", "the number of such machines"),
    ],
)
def test_columns_of_machines_that_are_not_used(column, words, tmp_path):
    problem, notes = book(tmp_path, Orders="Order|Time / A|1", Machines=f"Machine|{column}")
    assert (problem.to_dict()["machines"], words in notes) == ([{"id": "L1"}], True)


def test_zero_under_a_machine(tmp_path):
    problem, notes = book(tmp_path, 2, Orders="Order|M1|M2 / A|5|0 / B|0:00|0:05 / C|0 min|5 / D|0|0")
    assert of_jobs(problem, "processing") == [{"M1": 5}, {"M2": 5}, {"M1": 0, "M2": 5}, {"M1": 0, "M2": 0}]
    assert "the 0 in row 2" in notes


@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_what_cpsched_saved_means_just_what_it_says(name, tmp_path):
    times = [("A", 1), ("B", 2), ("Summe", 3), ("Total B", 3)]
    jobs = [{"id": job, "processing": {"Qty": time, "Tool": 0}, "due": 46447.0001} for job, time in times]
    problem = Problem(version=1, start="2027-03-01", machines=[{"id": "Qty"}, {"id": "Tool"}], jobs=jobs)
    write_problem(problem, tmp_path / name)
    assert read(tmp_path / name)[0] == problem


def test_release_1_wrote_such_machines_as_bare_headings(tmp_path):
    sheets = {"Machines": "Machine|Speed / Qty|1 / Tool|1", "Settings": "Setting|Value / Setup rule|early"}
    assert book(tmp_path, Jobs="Job|Qty|Tool / A|1|0", **sheets)[0].jobs[0].processing == {"Qty": 1, "Tool": 0}


def test_rival_columns_and_unknown_dates(tmp_path):
    notes = book(tmp_path, 1, START, Orders="Order|Time|Ship date|Due / A|1|2027-03-03|2027-03-02")[1]
    assert '--column "due=Ship date"' in notes
    assert '--column "due=Wanted"' in book(tmp_path, 1, Orders="Order|Time|Wanted / A|1|2027-03-02")[1]


def test_a_line_may_be_a_line_of_the_order(tmp_path):
    orders = "Order|Line|Time / 7|10|1 / 7|20|1"
    assert '--column "position=HEADING"' in refusal(tmp_path, 1, Orders=orders)
    assert of_jobs(book(tmp_path, 1, {"columns": {"position": "Line"}}, Orders=orders)[0], "id") == ["7/10", "7/20"]


def test_changeovers_by_another_column(tmp_path):
    orders = "Order|Family|Shade|Time / A|jar|white|1 / B|jar|black|1"
    problem, notes = book(tmp_path, 1, Orders=orders, Changeovers="From|To|Time / white|black|X / black|white|9999")
    assert of_jobs(problem, "family") == ["white", "black"]
    assert problem.to_dict()["setups"][0]["times"] == [[0, None], [9999, 0]]
    assert "To forbid it, write X" in notes
