"""The guide's way from an export to a plan: its files, its commands, and what it says that they print."""

import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import openpyxl

from tests.support.command import run

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/guide/erp-export.md").read_text("utf-8"), re.DOTALL)
FILES = {"text": ROOT / "instances/erp-export.csv", "toml": ROOT / "instances/erp-export.toml"}


def test_the_page_shows_what_happens(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("instances").mkdir()
    for file in ROOT.glob("instances/erp-export*"):
        shutil.copy(file, "instances")
    shown = {kind: file.read_text("utf-8") for kind, file in FILES.items()}
    for (kind, text), (following, _) in pairwise([*BLOCKS, ("", "")]):
        if kind == "sh":
            status, shown["output"], shown["questions"] = run(*shlex.split(text)[1:])
            assert status == (2 if following == "questions" else 0), shown["questions"]
        else:
            assert text in shown[kind]
    run_list = openpyxl.load_workbook("plan.xlsx")["Press 1"].values
    assert any({"WO-5101", "Alpine Foods", "LID-80"} <= set(row) for row in run_list)
