"""Workbooks that LibreOffice has opened and saved again mean what they did."""

import shutil
import subprocess

import pytest

from cpsched import Problem, check, read, solve
from cpsched.sheets import read_plan, write_template
from tests.support import workshop


def awkward_problem(idle_machines=2):
    """Sevenths of a minute, names that a spreadsheet would alter, and a list of machines that may overflow a cell."""
    idle = [f"{'press ' * 30}{number}" for number in range(idle_machines)]
    names = ["=1+1", "007", "1/2", " padded ", "TRUE", "1e5", "a  b", "名"]
    return Problem(
        version=1,
        start="2027-03-01T06:00",
        stages=["used", "idle"],
        machines=[{"id": "M1", "stage": "used", "speed": 7}, *({"id": name, "stage": "idle"} for name in idle)],
        jobs=[{"id": name, "family": "f", "processing": {"used": 10 + at}} for at, name in enumerate(names)],
        setups=[{"on": idle[1:], "keys": ["f"], "times": [[1]]}],
    )


@pytest.fixture(scope="module")
def saved_again(tmp_path_factory):
    """Gives a workbook's path before and after."""
    if (program := shutil.which("soffice")) is None:
        pytest.skip("LibreOffice is not installed")
    before, after = tmp_path_factory.mktemp("before"), tmp_path_factory.mktemp("after")
    write_template(before / "template.xlsx")
    workshop.plan().write(before / "workshop.xlsx")
    awkward_problem(idle_machines=200).write(before / "awkward.xlsx")
    solve(awkward_problem(), time_limit=0).write(before / "sevenths.xlsx")
    profile = f"-env:UserInstallation={tmp_path_factory.mktemp('office').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", after, *before.iterdir()]
    subprocess.run(command, capture_output=True, timeout=300, check=True)
    return lambda name: (before / f"{name}.xlsx", after / f"{name}.xlsx")


@pytest.mark.parametrize("name", ["template", "awkward"])
def test_a_problem(saved_again, name):
    before, after = (read(path).to_dict() for path in saved_again(name))
    assert after == before


@pytest.mark.parametrize(
    ("name", "problem", "broken"), [("workshop", workshop.problem, ["deadline"]), ("sevenths", awkward_problem, [])]
)
def test_a_plan(saved_again, name, problem, broken):
    before, after = (read_plan(path, problem(), on_note=pytest.fail) for path in saved_again(name))
    assert [(op.job, op.machine, op.step) for op in after] == [(op.job, op.machine, op.step) for op in before]
    assert [op.start for op in after] == pytest.approx([op.start for op in before], rel=1e-14)
    assert [violation.kind for violation in check(problem(), after).violations] == broken
