"""Cells that may mean something else get the right reading, where their column settles it."""

import pytest

from cpsched import Problem
from cpsched.sheets import write_problem
from tests.support.spreadsheets import book, of_jobs, read

START = {"start": "2027-03-01 06:00", "time_unit": "hour"}


@pytest.mark.parametrize(
    "cells",
    [
        ("2027-03-01 00:00:00.000", "2027-03-02 00:00:00.000"),
        ("01.03.2027 00:00", "02.03.2027 00:00"),
        ("20270301", "20270302"),
        ("46447", "46448.0"),
        ("202703020000", "202703021200"),
        ("1 de marzo de 2027", "Di, 2. März 2027"),
    ],
)
def test_due_dates(cells, tmp_path):
    orders = "Order|Time|Due / A|1|{} / B|1|{} / C|1|".format(*cells)
    problem, _ = book(tmp_path, 1, START, Orders=orders)
    assert of_jobs(problem, "due") == [18, 30 if cells[1].endswith("1200") else 42, None]


def test_midnight_can_be_meant(tmp_path):
    options = START | {"settings": {"midnight": "start"}}
    assert book(tmp_path, 1, options, Orders="Order|Time|Due / A|1|2027-03-02 00:00")[0].jobs[0].due == 18


def test_dates_that_say_never_and_a_time_in_its_own_column(tmp_path):
    orders = "Order|Time|Due date|Due time / A|1|31.12.9999| / B|1|00.00.0000| / C|1|01.03.2027|14:00 / D|1|01.03.2027|"
    assert of_jobs(book(tmp_path, 1, START, Orders=orders)[0], "due") == [None, None, 8, 18]


def test_zero_under_a_machine(tmp_path):
    problem, _ = book(tmp_path, 2, Orders="Order|M1|M2 / A|5|0 / B|0:00|0:05:00 / C|0 min|5 / D|0|0")
    assert of_jobs(problem, "processing") == [{"M1": 5}, {"M2": 5}, {"M1": 0, "M2": 5}, {"M1": 0, "M2": 0}]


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


@pytest.mark.parametrize(
    ("column", "answers", "weights"),
    [
        (("Weight (kg)", "5", "7"), [], [None, None]),
        (("Weight", "5 kg", "7 kg"), [], [None, None]),
        (("Weight", "2", "7"), [], [2, 7]),
        (("Weight", "500", "70"), ["weight="], [500, 70]),
        (("Prio", "1", "3"), ["weight="], [None, 3]),
        (("Prio", "1", "3"), ["rank="], [3, None]),
        (("Priority", "high", "low"), ["rank="], [3, None]),
        (("Rank", "1", "3"), [], [3, None]),
    ],
)
def test_weights(column, answers, weights, tmp_path):
    problem, _ = book(tmp_path, 1, {"answers": answers}, Orders="Order|Time|{} / A|1|{} / B|1|{}".format(*column))
    assert of_jobs(problem, "weight") == weights


def test_a_line_may_be_a_line_of_the_order(tmp_path):
    problem, _ = book(tmp_path, 1, {"answers": ["position=Line"]}, Orders="Order|Line|Time / 7|10|1 / 7|20|1")
    assert of_jobs(problem, "id") == ["7/10", "7/20"]


def test_changeovers_by_another_column(tmp_path):
    orders, pairs = "Order|Family|Shade|Time / A|jar|white|1 / B|jar|black|1", "white|black|X / black|white|9999"
    answers = {"answers": ["changeovers by=Shade", "large times=times"]}
    problem, _ = book(tmp_path, 1, answers, Orders=orders, Changeovers=f"From|To|Time / {pairs}")
    assert of_jobs(problem, "family") == ["white", "black"]
    assert problem.to_dict()["setups"][0]["times"] == [[0, None], [9999, 0]]


def test_a_due_date_before_the_start_stays(tmp_path):
    """The end of 1 February is 27 days and 6 hours before the start."""
    problem, _ = book(tmp_path, 1, START, Orders="Order|Time|Due / A|1|2027-02-01")
    assert (problem.jobs[0].due, problem.jobs[0].labels, problem.states_objective) == (-654, None, False)


@pytest.mark.parametrize(
    ("settings", "objective", "pauses"),
    [
        ("Setup rule|early", "makespan", True),  # as releases 1 and 2 saved it
        ("Setup rule|early / Version|2", ("weighted_tardiness", "makespan"), None),
        ("Name|mine", ("weighted_tardiness", "makespan"), None),
        ("Version|1", "makespan", True),
    ],
)
def test_the_defaults_are_those_of_the_version_that_saved_it(settings, objective, pauses, tmp_path):
    sheets = {"Jobs": "Job|Processing|Due|Max wait / A|1|5|2", "Machines": "Machine|Speed / M|1"}
    problem, _ = book(tmp_path, Settings=f"Setting|Value / {settings}", **sheets)
    assert (problem.objective, problem.jobs[0].pauses) == (objective, pauses)
