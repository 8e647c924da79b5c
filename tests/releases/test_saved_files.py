"""Files that released versions saved still open, and mean what they did. Never regenerate or edit them."""

import csv
import gzip
import json
import shutil
from pathlib import Path

import pytest

import cpsched
from tests.support.command import run

RELEASE = Path(__file__).parent / "1"
SAVED = RELEASE / "saved"
MEANING = json.loads((RELEASE / "meaning.json").read_text("utf-8"))
SAVED_2 = RELEASE.with_name("2") / "saved"
MEANING_2 = json.loads(SAVED_2.with_name("meaning.json").read_text("utf-8"))


def assert_holds_all_of(old, new):
    """A map may have gained keys, and a later version."""
    if isinstance(old, dict):
        for key in old.keys() - {"version"}:
            assert_holds_all_of(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_holds_all_of(*pair)
    else:
        assert new == (pytest.approx(old) if isinstance(new, float) else old)


def read(name):
    answers = {"weight": "Priority"} if name == "orders.xlsx" else None  # that heading was typed in after it was saved
    return cpsched.read(SAVED / name, on_note=lambda _: None, columns=answers)


@pytest.mark.parametrize("name", MEANING["problems"])
def test_a_problem_has_the_same_document_and_optimum(name):
    meaning, problem = MEANING["problems"][name], read(name)
    assert_holds_all_of(MEANING["documents"][meaning["document"]], problem.to_dict())
    result = cpsched.solve(problem, time_limit=20, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(meaning["optimum"]))


@pytest.mark.parametrize("name", MEANING["plans"])
def test_a_plan_has_the_same_metrics_and_serves_as_a_hint(name):
    meaning = MEANING["plans"][name]
    problem = read(meaning["problem"])
    report = cpsched.check(problem, SAVED / name)
    assert_holds_all_of(meaning["report"], {"ok": report.ok, "objective": report.objective, "metrics": report.metrics})
    assert cpsched.solve(problem, hint=SAVED / name, time_limit=0, workers=1).objective <= report.objective + 1e-9


@pytest.mark.parametrize("name", [name for name in MEANING["plans"] if ".json" in name])
def test_a_result_loads_whole(name):
    data = (SAVED / name).read_bytes()
    document = json.loads(gzip.decompress(data) if name.endswith(".gz") else data)
    assert_holds_all_of(document, cpsched.Result.model_validate(document).to_dict())


def test_a_half_done_benchmark_is_resumed(tmp_path):
    runs = Path(shutil.copyfile(SAVED / "runs.csv", tmp_path / "runs.csv"))
    old = list(csv.DictReader(runs.read_text("utf-8-sig").splitlines()))
    options = ("--method", "auto,search", "--iterations", 200, "--seeds", 2, "--time-limit", 20, "--workers", 1)
    assert run("bench", SAVED / "bench", *options, "-o", runs).status == 0
    new = list(csv.DictReader(runs.read_text("utf-8-sig").splitlines()))
    assert_holds_all_of(old, new[: len(old)])
    assert [row["seed"] for row in new[len(old) :]] == ["1"] * len(old)


@pytest.mark.parametrize("name", MEANING_2["problems"])
def test_a_problem_of_release_2_has_the_same_document(name):
    meaning, problem = MEANING_2["problems"][name], read(SAVED_2 / name)
    assert_holds_all_of(MEANING_2["problems"][meaning] if isinstance(meaning, str) else meaning, problem.to_dict())
    if name.startswith("plant"):
        result = cpsched.solve(problem, time_limit=20, workers=1)
        assert [result.status, *(goal.objective for goal in result.goals)] == ["optimal", *MEANING_2["goals"]]


def test_a_mapping_of_release_2_reads_the_same_problem():
    problem = cpsched.read(SAVED_2 / "export.csv", mapping=SAVED_2 / "export.toml", on_note=lambda _: None)
    assert_holds_all_of(MEANING_2["problems"]["export.xlsx"], problem.to_dict())


@pytest.mark.parametrize("name", MEANING_2["plans"])
def test_a_plan_of_release_2_has_the_same_report(name):
    meaning, plan = MEANING_2["plans"][name], SAVED_2 / name
    problem = read(SAVED_2 / meaning["problem"])
    report = cpsched.check(problem, plan)
    assert_holds_all_of(meaning["report"], {"ok": report.ok, "objective": report.objective, "metrics": report.metrics})
    if plan.suffix == ".json":
        document = json.loads(plan.read_bytes())
        assert_holds_all_of(document, cpsched.Result.model_validate(document).to_dict())
    if plan.stem == "replanned":
        again = cpsched.replan(problem, plan, now=3, change_cost=1, time_limit=20, workers=1)
        assert (again.objective, again.changes) == (report.objective, ())
