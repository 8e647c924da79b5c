"""The tutorial's commands, and the edits that it describes."""

import json
import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

from tests.support.command import run

ROOT = Path(__file__).parents[2]
BRIEFLY = ("--iterations", 200, "--workers", 1, "--method", "search")


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_project(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances" / "paint-shop", tmp_path / "instances" / "paint-shop")
    monkeypatch.chdir(tmp_path)


def test_every_command_succeeds():
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "guide" / "first-plan.md").read_text("utf-8"), re.DOTALL)
    for program, *arguments in map(shlex.split, "".join(blocks).splitlines()):
        assert program == "cpsched"
        outcome = run(*arguments, *(("--stall", 0.2) if arguments[0] == "solve" else ()))
        assert outcome.status == 0, outcome.err
    assert all(Path(name).stat().st_size for name in ("orders.xlsx", "plan.xlsx", "plan.html", "new-plan.xlsx"))


def plan_the_paint_shop() -> None:
    assert run("convert", "instances/paint-shop", "paint.xlsx").status == 0
    assert run("solve", "paint.xlsx", "-o", "plan.xlsx", *BRIEFLY).status == 0


def test_a_plan_that_was_edited_into_a_clash():
    plan_the_paint_shop()
    book = openpyxl.load_workbook("plan.xlsx")
    header, first, second, *_ = book["Operations"].rows
    start, end = ([cell.value for cell in header].index(heading) for heading in ("Start", "End"))
    second[start].value, second[end].value = first[start].value, None
    book.save("plan.xlsx")
    outcome = run("check", "paint.xlsx", "plan.xlsx", "--json")
    assert outcome.status == 1
    assert "overlap" in {violation["kind"] for violation in json.loads(outcome.out)["violations"]}


def test_planning_again_after_orders_changed():
    plan_the_paint_shop()
    book = openpyxl.load_workbook("paint.xlsx")
    book["Jobs"].delete_rows(2)
    book["Jobs"].append(["RUSH", "red", "1:00", "0:20"])
    book.save("paint.xlsx")
    outcome = run("solve", "paint.xlsx", "--hint", "plan.xlsx", "--json", *BRIEFLY)
    jobs = {operation["job"] for operation in json.loads(outcome.out)["operations"]}
    assert ("RUSH" in jobs, "PO-1041" in jobs, len(jobs)) == (True, False, 18)
