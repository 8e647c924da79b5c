"""A book's questions in a terminal, in a script and as a draft."""

import io
import tomllib
from pathlib import Path

import pytest

from cpsched import Problem
from cpsched.cli import reading
from tests.support.command import run

EXPORT = "Order,Line,Minutes,Prio,Size,Due\nA,L1,30,1,7,2027-03-02\nB,L1,40,2,9,2027-03-03\n"
START = ("--start", "2027-03-01")


@pytest.fixture(autouse=True)
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("week9.csv").write_text(EXPORT)


@pytest.fixture
def typing(monkeypatch):
    monkeypatch.setattr(reading, "is_terminal", lambda: True)
    return lambda *lines: monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))


def test_a_script_gets_the_questions_and_no_plan():
    outcome = run("solve", "week9.csv", "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert all(flags in outcome.err for flags in ('--column "rank=Prio"', "--start now", '"other columns=labels"'))
    assert not list(Path().glob("*.toml"))


def test_answers_are_saved_and_serve_until_the_export_has_a_new_column(typing, monkeypatch):
    typing("7", "", "2", "soon", "2", "2027-03-01", "")  # two slips are asked again
    outcome = run("convert", "week9.csv", "week9.json")
    assert outcome.status == 0, outcome.err
    assert "--mapping week9.toml --start 2027-03-01" in outcome.err
    assert tomllib.loads(Path("week9.toml").read_text()) == {"columns": {"rank": "Prio", "label": "Size"}}
    monkeypatch.setattr(reading, "is_terminal", lambda: False)
    Path("week10.csv").write_text(EXPORT.replace("A,", "C,"))
    assert run("inspect", "week10.csv", "--mapping", "week9.toml", *START).status == 0
    Path("week10.csv").write_text(EXPORT.replace("Size", "Depth"))
    assert "Depth" in run("inspect", "week10.csv", "--mapping", "week9.toml", *START).err


def test_new_answers_join_a_mapping_and_keep_its_comments(typing):
    Path("plant.toml").write_text('# Ask Maria\n[columns]\nlabel = ["Customer"]\nweight = "Prio"  # 3 is urgent\n')
    typing("")
    assert run("inspect", "week9.csv", "--mapping", "plant.toml", *START).status == 0
    text = Path("plant.toml").read_text()
    assert text == '# Ask Maria\n[columns]\nlabel = ["Customer", "Size"]\nweight = "Prio"  # 3 is urgent\n'


def test_the_end_of_the_input_answers_nothing(typing):
    typing()
    assert run("solve", "week9.csv").status == 2


def test_a_draft_has_the_likeliest_answers_and_replaces_no_file():
    assert run("inspect", "week9.csv", "--write-mapping", "draft.toml").status == 0
    text = Path("draft.toml").read_text()
    assert tomllib.loads(text) == {"columns": {"rank": "Prio", "label": "Size"}, "settings": {"start": "now"}}
    assert 'or: --column "weight=Prio"' in text
    assert run("inspect", "week9.csv", "--mapping", "draft.toml").status == 0
    assert "it exists" in run("inspect", "week9.csv", "--write-mapping", "draft.toml").err


def test_the_objective_takes_the_words_of_the_setting():
    answers = ("--column", "label=Prio", "--column", "label=Size", *START)
    outcome = run("inspect", "week9.csv", *answers, "--objective", "late orders then changeovers + 2 * lateness")
    assert "tardy jobs, then total setup + 2 × weighted tardiness" in outcome.out


def test_inspect_shows_what_each_step_needs_and_takes():
    route = [{"processing": 5, "consumes": {"legs": 8}}, {"processing": 3, "needs": {"painter": 1}, "transfer": 0.5}]
    rules = {"resources": [{"id": "painter"}], "materials": [{"id": "legs", "stock": 8}]}
    Problem(machines=[{"id": "M"}], jobs=[{"id": "A", "route": route}], **rules).write("chairs.json")
    assert "A 5 > 3 - > 50% 8 legs > - - > 1 × painter" in " ".join(run("inspect", "chairs.json").out.split())
