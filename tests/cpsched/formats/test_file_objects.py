import gzip
import io

import pytest

import cpsched
from tests.support.plants import COLOURS, job, plant

PROBLEM = plant(A=job(3, "white"), B=job(4, "black"), setups=COLOURS)


def written(record, *format, name=None):
    file = io.BytesIO()
    if name:
        file.name = name
    record.write(file, *format)
    file.seek(0)
    return file


@pytest.mark.parametrize(
    ("format", "name", "begins"), [(None, None, b"{"), ("xlsx", None, b"PK"), (None, "a.XLSX", b"PK")]
)
def test_a_problem_goes_through_a_file_object(format, name, begins):
    file = written(PROBLEM, format, name=name)
    assert file.getvalue().startswith(begins)
    assert cpsched.read(file) == PROBLEM
    assert not file.closed


@pytest.mark.parametrize("format", ["json", "xlsx", "csv"])
def test_a_plan_goes_through_a_file_object(format):
    plan = cpsched.check(PROBLEM, {"M": ["B", "A"]}).result
    assert cpsched.check(PROBLEM, written(plan, format)).objective == 4 + 6 + 3


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_content_tells_the_format(pack):
    problem = cpsched.read(io.BytesIO(pack(b"Job,Duration\nA,5\nB,7\n")), machines=1, on_note=lambda _: None)
    assert [each.processing for each in problem.jobs] == [5, 7]


def test_a_file_object_s_name_is_only_a_name(tmp_path):
    PROBLEM.write(tmp_path / "folder")
    file = io.BytesIO(b"")
    file.name = str(tmp_path / "folder")
    with pytest.raises(cpsched.InputError, match="folder: it is empty"):
        cpsched.read(file)


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: cpsched.read(io.StringIO("{}")), "binary mode"),
        (lambda: PROBLEM.write(io.StringIO()), "binary mode"),
        (lambda: PROBLEM.write(io.BytesIO(), "csv"), 'cannot be written as "csv"'),
        (lambda: PROBLEM.write("a.json", "xlsx"), "End the name in .xlsx"),
        (lambda: cpsched.read(io.BytesIO(b"{")), "^the file: line 1"),
    ],
)
def test_what_is_refused(call, fault):
    with pytest.raises(cpsched.InputError, match=fault):
        call()
