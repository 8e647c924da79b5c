"""The exhaustive search against cases that were worked by hand, and the checker and exact timing against it."""

import csv
import json
from pathlib import Path

import pytest

import cpsched
from tests.support.against_schedules import hold_against_schedules, plan_of
from tests.support.exhaustive_rules import best_goals, best_schedule
from tests.support.tiny_plants import KINDS, tiny_problem

CASES = Path(__file__).parents[2] / "cases"
BEST = {
    f"{folder}/{row['file']}": float(row["best"])
    for folder in ("costs", "processes")
    for row in csv.DictReader((CASES / folder / "best.csv").read_text(encoding="utf-8").splitlines())
}


@pytest.mark.parametrize("name", BEST)
def test_a_case_that_was_worked_by_hand(name):
    document = json.loads((CASES / name).read_text(encoding="utf-8"))
    assert best_goals(document)[0] == BEST[name]
    hold_against_schedules(document)


@pytest.mark.parametrize("kind", KINDS)
def test_random_problems(kind):
    for seed in range(6):
        hold_against_schedules(tiny_problem(seed, kind), seed)


@pytest.mark.parametrize("name", BEST)
def test_a_workbook_loses_no_field(name, tmp_path):
    problem = cpsched.read(CASES / name)
    problem.write(tmp_path / "problem.xlsx")
    assert cpsched.read(tmp_path / "problem.xlsx").to_dict() == problem.to_dict()


@pytest.mark.parametrize("name", BEST)
def test_a_checked_plan_can_be_shown_and_saved(name, tmp_path):
    problem = cpsched.read(CASES / name)
    best = best_schedule(json.loads((CASES / name).read_text(encoding="utf-8")))
    result = cpsched.check(problem, plan_of(best.schedule, best.times)).result
    assert result.objective == BEST[name]
    assert all(op.job in result.gantt().html for op in result.operations)
    result.write(tmp_path / "plan.xlsx")
    result.write(tmp_path / "plan.json")
    assert cpsched.check(problem, tmp_path / "plan.json").result == result
