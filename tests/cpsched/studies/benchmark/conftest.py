import json
from contextlib import nullcontext

import pytest

from cpsched.studies.benchmark import campaign


class InProcess:
    """Spares the tests that are not about processes from starting any."""

    def __init__(self):
        self.runs = 0

    def outcomes(self, makers):
        for index, make in enumerate(makers):
            self.runs += 1
            try:
                outcome = make()()
            except Exception as error:
                outcome = error
            yield index, outcome


@pytest.fixture
def pool(monkeypatch):
    pool = InProcess()
    monkeypatch.setattr(campaign, "pool_for", lambda *_: nullcontext(pool))
    return pool


@pytest.fixture
def folder(tmp_path):
    """One machine and no setups, so each makespan is the sum of the times: 10, 30 and 6."""
    folder = tmp_path / "shops"
    folder.mkdir()
    for name, times in {"a2.json": [4, 6], "a10.json": [10, 20], "b.json": [1, 2, 3]}.items():
        jobs = [{"id": str(number), "processing": time} for number, time in enumerate(times)]
        (folder / name).write_text(json.dumps({"version": 1, "machines": [{"id": "M"}], "jobs": jobs}))
    (folder / "best.csv").write_text("file,format,best,optimal,old\na2.json,json,10,yes,8\na10.json,json,40,no,20\n")
    (folder / "README.md").write_text("Not a problem.")
    return folder
