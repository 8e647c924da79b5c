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
    return cpsched.read(SAVED / name, on_note=lambda _: None)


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
