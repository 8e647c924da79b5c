"""Small problems whose optima are known from exhaustive search, from file to checked result."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.command import run

CASES = Path(__file__).parents[2] / "cases"
ROWS = list(csv.DictReader((CASES / "best.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=[row["file"] for row in ROWS])
def test_the_optimum_is_found_and_proven(row, tmp_path):
    problem, saved = CASES / row["file"], tmp_path / "result.json"
    assert run("solve", problem, "-o", saved, "--workers", 2).status == 0
    result = json.loads(saved.read_text())
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(float(row["best"]), rel=1e-6)
    assert run("check", problem, saved).status == 0
