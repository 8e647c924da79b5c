"""The files in version-1/ stand for those that users have saved. They must keep opening, so never edit them."""

import json
from pathlib import Path

import pytest

from cpsched import InputError, Problem, Result, check, read
from cpsched.formats import read_schedule, write_problem
from tests.support.random_problems import random_problem

SAVED = Path(__file__).parent / "version-1"


@pytest.fixture
def problem():
    return read(SAVED / "problem.json")


@pytest.fixture
def result():
    return Result.model_validate_json((SAVED / "result.json").read_bytes())


def test_saved_files_keep_their_meaning(problem, result):
    report = check(problem, read_schedule(SAVED / "result.json", problem))
    assert report.ok
    # B is mixed from 30 to 55 and filled by 67.5. A ends at 10 + 5 + 40 / 2 + 15 = 50, which is 10 late.
    assert report.objective == 67.5 + 2 * 10
    assert report.metrics.items() >= result.metrics.items()


def test_a_result_is_written_as_it_was_saved(result, tmp_path):
    result.write(tmp_path / "result.json")
    written, saved = (json.loads((folder / "result.json").read_text()) for folder in (tmp_path, SAVED))
    operations = [operation | {"step": None, "setup_start": None} for operation in saved["operations"]]
    assert written == saved | {"version": 2, "operations": operations, "violations": [], "rejected": [], "overtime": []}


@pytest.mark.parametrize("name", ["plan.json", "plan.json.gz", "PLAN.XLSX", "plan.csv"])
def test_a_written_schedule_checks_out(problem, result, tmp_path, name):
    result.for_problem(problem).write(tmp_path / name)
    report = check(problem, read_schedule(tmp_path / name, problem))
    assert (report.ok, report.objective) == (True, result.objective)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("seed", range(20))
def test_json_loses_nothing(tmp_path, seed):
    problem = Problem.model_validate(random_problem(seed))
    write_problem(problem, tmp_path / "problem.json")
    assert read(tmp_path / "problem.json") == problem


def test_other_endings_are_refused(problem, result, tmp_path):
    with pytest.raises(InputError, match=r'"\.ods" file'):
        result.write(tmp_path / "plan.ods")
    with pytest.raises(InputError, match="folder of CSV files"):
        write_problem(problem, tmp_path / "problem.csv")


def test_an_old_sheet_never_joins_a_new_problem(problem, tmp_path):
    write_problem(problem, tmp_path / "orders")
    before = read(tmp_path / "orders")
    with pytest.raises(InputError, match="would be read as part of this problem"):
        write_problem(Problem.from_arrays([1, 2]), tmp_path / "orders")
    assert read(tmp_path / "orders") == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 3, "operations": []}', "not a known result version"),
        ('{"operations": [{"job": "A", "start": 0}]}', '"machine" is missing'),
        ('{"jobs": []}', "a problem, not a schedule"),
        ("3 2 1", "not a schedule"),
    ],
)
def test_bad_schedules(problem, tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=rf"plan\.json: .*{message}"):
        read_schedule(tmp_path / "plan.json", problem)
