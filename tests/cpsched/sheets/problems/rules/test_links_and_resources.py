"""Predecessors, fixed starts, crews, tools and ranked goals."""

import pytest

from tests.support.spreadsheets import book, of_jobs, refusal


@pytest.mark.parametrize("cell", ["A, B", "a;b", "A B", "A / B".replace(" / ", "/"), "A + B"])
def test_predecessors(cell, tmp_path):
    problem, _ = book(tmp_path, 1, Orders=f"Order|Time|Depends on / A|1|- / B|1|none / C|1|{cell}")
    assert of_jobs(problem, "after") == [None, None, ["A", "B"]]


def test_lags_and_successors(tmp_path):
    problem, _ = book(tmp_path, 1, Orders="Order|Time|After|Successor / A|1||C / B|1|A + 2 h| / C|1||")
    assert of_jobs(problem, "after") == [None, [{"job": "A", "lag": 120}], ["A"]]
    assert 'column C ("After"): there is no job "Z"' in refusal(tmp_path, 1, Orders="Order|Time|After / A|1|Z")


def test_a_fixed_start_needs_one_machine(tmp_path):
    orders = "Order|Time|Pinned start|May pause / A|1|30|no / B|1||yes"
    problem, _ = book(tmp_path, 1, Orders=orders)
    assert problem.to_dict()["fixed"] == [{"job": "A", "machine": "M1", "start": 30}]
    assert of_jobs(problem, "pauses") == [False, True]
    assert "a fixed start needs one machine" in refusal(tmp_path, 2)


def test_crews_and_tools(tmp_path):
    sheets = {
        "Orders": "Order|Item|Time|Operators / A|Cup|1|2 / B|Lid|1|",
        "Products": "Item|Mold / Cup|MD-1 / Lid|MD-2",
        "Machines": "Machine / L1",
        "Tools": "Tool|Copies / MD-1|2",
        "Resources": "Name|Count|Shifts / Operators|3| / Setters|1|Mon-Fri 06:00-14:00",
    }
    problem, notes = book(tmp_path, None, {"start": "2027-03-01"}, **sheets)
    document = problem.to_dict()
    assert of_jobs(problem, "needs") == [{"MD-1": 1, "Operators": 2}, {"MD-2": 1}]
    assert document["resources"] == [
        {"id": "MD-1", "capacity": 2, "during": "both"},
        {"id": "Operators", "capacity": 3},
        {"id": "Setters", "during": "setup", "each": 1},
        {"id": "MD-2", "during": "both"},
    ]
    assert document["calendars"] == [{"on": ["Setters"], "weekly": ["Mon-Fri 06:00-14:00"]}]
    assert 'there is one "MD-2"' in notes


@pytest.mark.parametrize(
    "settings",
    [
        "Objective|tardy jobs then total setup",
        "Goals|Few late orders first, then few changeovers",
        "Ziel|verspätete Aufträge; Rüstzeit",
        "Goal 2|total_setup / Goal 1|late jobs",
        "Objective|tardy jobs / Second objective|changeovers",
    ],
)
def test_ranked_goals(settings, tmp_path):
    problem, _ = book(tmp_path, 1, Orders="Order|Time / A|1", Settings=f"Setting|Value / {settings}")
    assert problem.objective == ("tardy_jobs", "total_setup")


def test_a_finished_order_holds_up_nothing(tmp_path):
    problem, notes = book(tmp_path, 1, Orders="Order|Time|Status|After / A|1|Done| / B|1|Open|A")
    assert (of_jobs(problem, "after"), "1 row (finished or cancelled)" in notes) == ([None], True)
