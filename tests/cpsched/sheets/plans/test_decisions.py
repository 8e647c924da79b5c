"""Loads, modes, lots, people, overtime and declined orders come back from a saved plan."""

import json
from contextlib import suppress
from pathlib import Path

import pytest

import cpsched
from cpsched import InputError, Problem
from tests.support.against_schedules import plan_of
from tests.support.exhaustive_rules import best_schedule
from tests.support.tiny_plants import tiny_problem

CASES = Path(__file__).parents[3] / "cases"
NAMES = ["costs/leave-out", "costs/overtime-pays", "processes/tank", "processes/oven-loads", "processes/skills"]
NAMES += ["processes/quicker-with-help", "processes/split"]


def best_result(document, start):
    """From exhaustive search. None if there is none."""
    with suppress(InputError):
        problem = Problem.model_validate(document | {"start": start})
        if found := best_schedule(document):
            return problem, cpsched.check(problem, plan_of(*found[-2:])).result
    return None


def comes_back(problem, result, tmp_path):
    for name in ("plan.xlsx", "plan.csv"):
        result.write(tmp_path / name)
    retimed = cpsched.check(problem, result, retime=True).result
    return all(
        cpsched.check(problem, saved).result == result and cpsched.check(problem, saved, retime=True).result == retimed
        for saved in (tmp_path / "plan.xlsx", tmp_path / "plan.csv", result.to_frame())
    )


@pytest.mark.parametrize("name", NAMES)
def test_each_decision_comes_back(name, tmp_path):
    document = json.loads((CASES / f"{name}.json").read_text("utf-8"))
    assert comes_back(*best_result(document, document.get("start", "2027-03-01T06:00")), tmp_path)


def test_mixed_rules_come_back(tmp_path):
    found = [best_result(tiny_problem(seed, "all"), "2027-03-01T06:00" if seed % 2 else None) for seed in range(4)]
    assert any(found)
    assert all(comes_back(*each, tmp_path) for each in found if each)


SHOP = {
    "start": "2027-03-01T06:00",
    "machines": [{"id": "M"}],
    "jobs": [{"id": "A", "processing": 120, "lots": 4, "needs": {"weld": 1}}],
    "resources": [{"id": "Ann", "skills": "weld"}, {"id": "Bob", "skills": "weld"}],
    "calendars": [{"open": [[0, 60]], "repeat": 1440, "overtime": [{"from": 60, "to": 120, "cost": 7}]}],
}
HEADER = "Job;Machine;Start;Lots;People and tools;Overtime bought\n"


def test_a_plan_typed_by_hand(tmp_path):
    rows = "A;M;2027-03-01 06:00;1 to 3;bob;M: 2027-03-01 07:00 to 2027-03-01 08:00\nA;M;2027-03-01 07:30;4;Ann;"
    (path := tmp_path / "plan.csv").write_text(HEADER + rows)
    report = cpsched.check(Problem(**SHOP), path)
    assert (report.ok, report.metrics["makespan"], report.metrics["overtime_cost"]) == (True, 120, 7)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [("all;Ann;", "column D.*List the lots"), ("1;Anne;", 'Did you mean "Ann"'), ("1;Ann;Saturday", "Write it like")],
)
def test_a_bad_cell_is_named(cells, fault, tmp_path):
    (path := tmp_path / "plan.csv").write_text(f"{HEADER}A;M;2027-03-01 06:00;{cells}")
    with pytest.raises(InputError, match=fault):
        cpsched.check(Problem(**SHOP), path)
