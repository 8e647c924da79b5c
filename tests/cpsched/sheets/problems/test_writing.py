"""Problems survive the way to sheets and back."""

import csv
import itertools
import random
from contextlib import suppress

import openpyxl
import pytest

from cpsched import InputError, Problem
from cpsched.sheets import write_problem, write_template
from tests.support.random_problems import random_problem
from tests.support.spreadsheets import read
from tests.support.tiny_plants import tiny_plant

AWKWARD = [
    *("=1+1", "'=1", "+1", "-", "@x", "<b>&amp;", "007", "7", "1.0", "1,5", "1:30", "2027-03-01", "TRUE", "#N/A", "*"),
    *(
        " a",
        "a ",
        "A",
        "a",
        "a, A",
        "a;b",
        '"a"',
        '" a"',
        '"',
        "a\nb",
        "\t",
        "\x01",
        "_x0041_",
        "\\",
        "é",
        "日本",
        "🙂",
    ),
    *("Job", "Due", "Weight", "Time", "From", "To", "On", "Machine", "Stage", "Total", "Start", "(start)", "all"),
    *("Release on a", "Processing on a", "a time", "a (h)", "Minutes", "From job", "Priority", '="a"', "Value"),
]


def awkward_problem(seed: int) -> Problem:
    draw = random.Random(seed)

    def number():
        return draw.choice([draw.randrange(100), draw.random(), 1e15, 1e-7, 1.25, 1440 - 360])

    def some(names):
        return draw.sample(names, draw.randint(1, len(names)))

    places, names = draw.sample(AWKWARD, 5), draw.sample(AWKWARD, 7)
    stages, ids, families = places[:2], places[2:], names[4:]
    jobs = [
        {
            "id": name,
            "family": draw.choice(families),
            "processing": draw.choice([number(), {place: number() for place in some(places)}]),
            "release": draw.choice([0, number(), {machine: number() for machine in some(ids)}]),
            "due": draw.choice([None, number()]),
            "weight": number(),
        }
        for name in names[:4]
    ]
    setups = []
    for on in draw.choice([[], [None], [[stages[1]], ids[:1]], [ids[1:]]]):
        keys = draw.choice([None, families, names])
        size = len(keys or jobs)
        times = [[number() for _ in range(size)] for _ in range(size)]
        setups.append({"on": on, "keys": keys, "times": times, "initial": draw.choice([None, times[0]])})
    state = draw.choice([None, families[0]]) if all(table["keys"] for table in setups) else None
    return Problem(
        version=1,
        name=draw.choice([None, "", *AWKWARD]),
        objective=draw.choice(["tardy_jobs", {"makespan": 1}, {"total_setup": 1e-7, "makespan": 1.125}]),
        stages=stages,
        machines=[
            {"id": name, "stage": stage, "speed": 0.1 + number() / 7, "available": number(), "state": state}
            for name, stage in zip(ids, [stages[0], stages[1], stages[1]], strict=True)
        ],
        jobs=jobs,
        setups=setups,
        deterioration=draw.choice([0, 0.1]),
        start=draw.choice([None, "2027-03-01T06:00", "2027-03-01T06:00:00.5", "2027-03-01T00:00+01:00"]),
        time_unit=draw.choice([None, "second", "day"]),
    )


def plant_with_all_rules(seed: int) -> dict:
    for later in itertools.count(1000 * seed):
        with suppress(InputError):  # some are impossible on their face
            return Problem.model_validate(tiny_plant(later, further=True)).to_dict()
    raise AssertionError


@pytest.mark.parametrize("name", ["problem.xlsx", "problem"])
@pytest.mark.parametrize("make", [awkward_problem, random_problem, plant_with_all_rules])
def test_nothing_is_lost(make, name, tmp_path):
    for seed in (*range(10), 240, 300, 710):  # the last three have names like delimiters and keywords
        problem, path = Problem.model_validate(make(seed)), tmp_path / f"{seed}{name}"
        write_problem(problem, path)
        assert read(path)[0].to_dict() == problem.to_dict(), seed


def test_dates_are_written_as_dates(tmp_path):
    jobs = [{"id": "A", "processing": 1, "release": 90, "due": 18 * 60}]
    write_problem(Problem(version=1, start="2027-03-01T06:00", machines=[{"id": "M"}], jobs=jobs), tmp_path)
    assert (tmp_path / "Jobs.csv").read_text().splitlines()[1] == "A,1,2027-03-01 07:30,2027-03-01"


def test_a_name_is_never_a_formula(tmp_path):
    problem = Problem(version=1, machines=[{"id": "M"}], jobs=[{"id": "=1+1", "processing": 1}])
    write_problem(problem, tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["Jobs"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    write_problem(problem, tmp_path)
    assert list(csv.reader((tmp_path / "Jobs.csv").read_text().splitlines()))[1][0] == "'=1+1"


def test_the_template_reads_without_a_note_and_explains_each_column(tmp_path):
    write_template(tmp_path / "a.xlsx")
    write_template(tmp_path / "a")
    problem, notes = read(tmp_path / "a.xlsx")
    assert (len(problem.jobs), notes) == (6, "")
    assert problem.objective == ("tardy_jobs", "total_setup")
    assert problem.calendars[0].weekly == ("Mon-Fri 06:00-14:00", "Mon-Fri 14:00-22:00")
    assert read(tmp_path / "a")[0] == problem
    assert all(cell.comment.text for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for cell in sheet[1])


@pytest.mark.parametrize("name", ["problem.xlsx", "problem"])
def test_a_route_stays_with_its_job_when_families_and_labels_are_named_like_jobs(name, tmp_path):
    jobs = [
        {"id": "1", "family": "2", "route": [{"processing": 100}, {"processing": 200}]},
        {"id": "2", "family": "2", "route": [{"processing": 1}, {"processing": 2}]},
        {"id": "3", "family": "1", "processing": 7, "labels": {"For order": "1"}},
    ]
    write_problem(problem := Problem(version=1, machines=[{"id": "Saw"}], jobs=jobs), tmp_path / name)
    assert read(tmp_path / name)[0] == problem
