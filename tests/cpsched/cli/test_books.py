"""Small order books as planners keep them, from file to plan. Their optima come from an independent solver."""

import json
import re
from pathlib import Path

import pytest

from tests.support.command import run

BOOKS = Path(__file__).parents[2] / "books"
CASES = json.loads((BOOKS / "expected.json").read_text("utf-8"))


def mentions(messages: list[str], names: list[str]) -> bool:
    """A list of the columns that were left aside explains nothing."""
    causes = [text for text in messages if not re.search("ignored (column|sheet)|only as labels|Remarks", text)]
    return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.I) for name in names for text in causes)


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_book_is_read_rightly_or_the_doubt_is_named(case):
    file = BOOKS / case["file"]
    outcome = run("solve", file, *case.get("flags", ()), "--json", "-o", "plan.csv", "--workers", 2)
    messages = outcome.err.replace(str(file), "").splitlines()
    if outcome.status == 2:
        assert case.get("ambiguous"), outcome.err
        assert mentions(messages, case["names"]), outcome.err
        return
    result = json.loads(outcome.out)
    is_noted = mentions([text for text in messages if text.startswith("note:")], case.get("names", []))
    assert is_noted or "names" not in case or (case.get("ambiguous") and case["objective"] is not None), outcome.err
    assert len({operation["job"] for operation in result["operations"]}) == case["jobs"]
    if case["objective"] is not None:
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(case["objective"]))
    if "total_setup" in case:
        assert result["metrics"]["total_setup"] == case["total_setup"]
    rows = Path("plan.csv").read_text("utf-8-sig").splitlines()
    assert any(all(text in row for text in case.get("shows", ())) for row in rows)
