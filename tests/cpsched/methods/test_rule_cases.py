"""Small problems with plant rules, whose answers come from an independent model."""

import csv
from pathlib import Path

import pytest

import cpsched

CASES = Path(__file__).parents[2] / "cases" / "rules"
ROWS = list(csv.DictReader((CASES / "best.csv").read_text(encoding="utf-8").splitlines()))
BY_HAND = {
    f"{folder}/{row['file']}": float(row["best"])
    for folder in ("costs", "processes")
    for row in csv.DictReader((CASES.parent / folder / "best.csv").read_text(encoding="utf-8").splitlines())
}


@pytest.mark.parametrize("method", ["auto", "cp"])
@pytest.mark.parametrize("row", ROWS, ids=[row["file"] for row in ROWS])
def test_every_goal_is_proven_or_a_conflict_is_named(row, method):
    problem = cpsched.read(CASES / row["file"])
    result = cpsched.solve(problem, method=method, workers=2)
    report = cpsched.check(problem, result)
    if row["goals"] == "infeasible":
        assert (result.status, report.ok) == ("infeasible", False)
        assert result.conflict.startswith("No plan keeps")
    else:
        known = [float(goal) for goal in row["goals"].split()]  # of the first goals, at least
        assert (result.status, report.ok) == ("optimal", True)
        assert list(report.goals[: len(known)]) == known


@pytest.mark.parametrize("method", ["auto", "cp"])
@pytest.mark.parametrize("name", BY_HAND)
def test_costs_and_processes_are_proven_at_the_value_worked_by_hand(name, method):
    result = cpsched.solve(cpsched.read(CASES.parent / name), method=method, workers=2)
    assert (result.status, result.objective) == ("optimal", BY_HAND[name])
