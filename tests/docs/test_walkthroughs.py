"""The guide's longer pages, followed step by step; and the examples of the reference."""

import json
import re
import shutil
from datetime import datetime
from pathlib import Path

import pytest

import cpsched
from tests.support.walkthrough import ROOT, follow


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_project(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)


def briefly(arguments, iterations=300):
    return ("--iterations", iterations, "--workers", 1) if "--time-limit" in arguments else ()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "reference" / page).read_text("utf-8"), re.DOTALL)


def test_one_week():
    outputs = {}
    for arguments, outcome in follow("week.md", briefly):
        assert outcome.status == 0, (arguments, outcome)
        outputs[arguments[0]] = outcome.out
    assert "J-160 ends at" in outputs["explain"]
    assert "Nothing moved" not in outputs["compare"]
    problem = cpsched.read("week.xlsx")
    monday, thursday = (cpsched.check(problem, Path(name)).result for name in ("monday.xlsx", "thursday.json"))
    tuesday_at_ten = problem.time_of(datetime(2027, 5, 4, 10))
    places = {op.job: (op.machine, op.start) for op in thursday.operations}
    assert all(places[op.job] == (op.machine, op.start) for op in monday.operations if op.start < tuesday_at_ten)
    assert places["RUSH"][1] >= tuesday_at_ten
    [overrun] = (op for op in thursday.operations if op.job == "J-139")
    assert problem.moment(overrun.end) == datetime(2027, 5, 6, 13)


def test_a_plant():
    *_, (_, best), (_, why), (_, nearest) = steps = [*follow("plant.md")]
    assert [outcome.status for _, outcome in steps] == [0, 0, 0, 0, 1]
    assert "The plan is proven best" in best.out
    assert "late, by 4 h 50 min" in best.out
    assert re.search(r"total_setup +230\n", best.out)
    assert "It gives way to other jobs" in why.out
    conflict = nearest.out[nearest.out.index("No plan keeps all of these") :]
    assert all(f'the deadline of "{job}"' in conflict for job in ("Pump 1", "Impeller"))
    assert all(Path(name).stat().st_size for name in ("nearest.xlsx", "nearest.html"))


def test_the_problems_of_the_format_can_be_planned():
    for block in blocks("problem-format.md", "json"):
        assert cpsched.solve(cpsched.Problem(**json.loads(block)), workers=1).status == "optimal"


@pytest.mark.parametrize(("pauses", "times"), [(True, (360, 390, 1530)), (False, (450, 1440, 1620))])
def test_the_example_of_timing(pauses, times):
    problem = cpsched.Problem(
        version=1,
        start="2027-05-03T06:00",
        machines=[{"id": "M", "available": 360}],
        jobs=[{"id": "A", "processing": 180, "pauses": pauses}],
        setups=[{"times": [[0]], "initial": [30]}],
        calendars=[{"weekly": ["Mon-Fri 06:00-14:00"]}],
    )
    [op] = cpsched.check(problem, {"M": ["A"]}).result.operations
    assert (op.setup_start, op.start, op.end) == times


def test_the_library_s_examples(capsys):
    for block in blocks("library.md", "python"):
        exec(block.replace("time_limit=2", "iterations=300, workers=1"), {})
    assert "order of the rows" in capsys.readouterr().out


def test_the_plants_with_processes():
    outcomes = [outcome for _, outcome in follow("processes.md", lambda arguments: briefly(arguments, 10))]
    assert [outcome.status for outcome in outcomes] == [0] * 7
    assert "B-305 ends at" in outcomes[3].out
    assert "{load} and how full" in outcomes[4].out


def test_an_overloaded_week():
    (_, plan), (_, why) = follow("money.md", briefly)
    assert (plan.status, why.status) == (0, 0)
    assert "for jobs left out" in plan.out  # 114 hours of work do not fit into 96
