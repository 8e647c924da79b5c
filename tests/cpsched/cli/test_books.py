"""Small order books as planners keep them, from file to plan. Their optima come from an independent solver.

A case with `names` is open to doubt: it must be refused with one of those words, and its `answer`, if it has one, must
be among the options offered.
"""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support.command import run

BOOKS = Path(__file__).parents[2] / "books"
CASES = json.loads((BOOKS / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_book_is_read_rightly_or_asked_about(case):
    command = ["solve", BOOKS / case["file"], *case["flags"], "--json", "-o", "plan.csv", "--workers", 2]
    if "names" in case:
        refusal = run(*command)
        assert refusal.status == 2
        assert any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", refusal.err, re.I) for name in case["names"])
        if "answer" not in case:
            return
        offered = (line for line in refusal.err.splitlines() if line.startswith("  --") and case["answer"] in line)
        command += shlex.split(next(offered).split("  ")[1])
    outcome = run(*command)
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    assert len({operation["job"] for operation in result["operations"]}) == case["jobs"]
    if case["objective"] is not None:
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(case["objective"]))
    if "total_setup" in case:
        assert result["metrics"]["total_setup"] == case["total_setup"]
    rows = Path("plan.csv").read_text("utf-8-sig").splitlines()
    assert any(all(text in row for text in case.get("shows", ())) for row in rows)
