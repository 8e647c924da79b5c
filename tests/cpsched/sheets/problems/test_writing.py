"""Problems survive the way to every type of file, and back."""

import csv
import itertools
import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest

import cpsched
from cpsched import InputError, Problem
from cpsched.sheets import write_problem, write_template
from tests.support import workshop
from tests.support.random_problems import random_problem
from tests.support.spreadsheets import read
from tests.support.tiny_plants import tiny_plant, tiny_problem
from tests.support.tiny_rules import RULES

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
    *(
        "Label: a",
        "Setup",
        "Setup on a",
        "Needs",
        "Step",
        "Qty",
        "Tool",
        "Status",
        "Done",
        "2 × a",
        "a + 1",
        "a/1",
        "<r>a</r>",
    ),
    *(
        "1",
        "2",
        "none",
        "Machines",
        "Sum",
        "Gesamt",
        "Min wait",
        "Customer",
        "x005F_",
        "9999",
        "a #1",
        "X",
        "Mon",
        "-1",
    ),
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


def colliding_plant(seed: int) -> dict:
    """Jobs, families, labels, machines and tools take their names from the same few, and every field occurs."""
    draw = random.Random(seed)
    pool = draw.sample(AWKWARD, 7)
    machines, tools, ids = pool[:3], pool[3:5], draw.sample(pool, 4)

    def maybe(value):
        return draw.choice([None, value])

    def amount():
        return draw.choice([0, draw.randrange(1, 50), 5 / 3, 0.1 + 0.2, 9999])

    def amounts():
        return draw.choice([amount(), {name: amount() for name in draw.sample(machines, draw.randint(1, 3))}])

    def work():
        rules = {"family": maybe(draw.choice(pool)), "setup": maybe(amounts()), "pauses": maybe(draw.random() < 0.5)}
        return rules | {"needs": maybe({name: draw.randrange(3) for name in draw.sample(tools, draw.randrange(3))})}

    def job(at, name):
        steps = [work() | {"processing": amounts(), "min_wait": maybe(amount())} for _ in range(draw.randint(1, 3))]
        after = [
            draw.choice([other, other, {"job": other, "lag": amount()}]) for other in ids[:at] if draw.random() < 0.3
        ]
        times = {"due": maybe(amount() - 3), "deadline": maybe(amount()), "max_wait": maybe(9999 + amount())}
        labels = maybe({each: draw.choice([*pool, ""]) for each in draw.sample(pool, 2)})
        route = draw.choice([{"processing": amounts()}, {"route": steps}])
        return {"id": name, "after": after, "labels": labels} | work() | times | route

    keys = draw.sample(pool, len(pool))
    times = [[maybe(amount()) for _ in keys] for _ in keys]
    return {
        "start": (start := maybe("2027-10-30T06:00")),
        "time_zone": start and maybe("Europe/Berlin"),
        "time_unit": maybe("hour"),
        "objective": maybe(["tardy_jobs", {"makespan": 1.125}]),
        "machines": [{"id": name, "pauses": draw.random() < 0.8} for name in machines],
        "jobs": [job(at, name) for at, name in enumerate(ids)],
        "setups": draw.choice(
            [[], [{"on": maybe(machines[:2]), "keys": keys, "times": times, "initial": maybe(times[0])}]]
        ),
        "resources": [
            {"id": name, "capacity": 2, "on": maybe(machines[1:]), "each": draw.randrange(2)} for name in tools
        ],
        "calendars": [{"on": maybe(draw.sample(pool[:5], 2)), "closed": [[1, 1 + 5 / 3]]}],
    }


def plant_with_all_rules(seed: int) -> dict:
    for later in itertools.count(1000 * seed):
        with suppress(InputError):  # some are impossible on their face
            return Problem.model_validate(tiny_plant(later, further=True)).to_dict()
    raise AssertionError


def priced_processes(seed: int) -> dict:
    for later in itertools.count(1000 * seed):
        with suppress(InputError):
            document = Problem.model_validate(tiny_problem(later, [*RULES, "all"][seed % 4])).to_dict()
            for owner in (each for job in document["jobs"] for each in (job, *job.get("route", ()))):
                for key in [key for key in ("setup", "release") if owner.get(key) == {}]:
                    del owner[key]  # an empty map has no cell
            return document
    raise AssertionError


def colliding_processes(seed: int) -> dict:
    """Every field of costs and processes at once. Attributes, values, skills and materials have awkward names."""
    document, draw = colliding_plant(seed), random.Random(f"processes {seed}")
    machines, tools = document["machines"], document["resources"]
    pool = [name for name in draw.sample(AWKWARD, 10) if name not in [each["id"] for each in tools]]
    by, values, skills, materials = pool[:2], pool[1:4], pool[3:5], pool[4:7]

    def some(**fields):
        return {name: value for name, value in fields.items() if draw.random() < 0.5}

    def amount():
        return draw.choice([draw.randrange(1, 50), 5 / 3, draw.random(), 50 / 1440, 9999])

    def attributes(least):
        return {name: draw.choice(values) for name in draw.sample(by, draw.randint(least, 2))}

    def amounts():
        return {name: draw.choice([0, amount()]) for name in draw.sample(materials, draw.randint(1, 2))}

    def matrix():
        return [[amount() for _ in values] for _ in values]

    for job in document["jobs"]:
        job |= some(early_weight=amount(), max_early=amount(), rejection=draw.choice([0, amount()]), lots=3)
        for at, owner in enumerate((job, *job.get("route", ()))):
            owner |= some(size=amount(), max_processing=20_000, consumes=amounts(), produces=amounts())
            owner |= some(transfer=1 / 3) if at != 1 else {}
            owner["attributes"] = attributes(1 if at else 2)
            if "processing" in owner and draw.random() < 0.5:
                ways = [some(cost=amount(), needs={draw.choice(skills): 1}) for _ in range(draw.randint(1, 3))]
                first = owner.pop("processing")
                owner["modes"] = [way | {"processing": draw.choice([first, amount()])} for way in ways]
    machines[0] |= some(cost=amount(), capacity=10_000.5, blocks_until=draw.choice(["next_start", "next_end"]))
    machines[1] |= some(cost=amount(), state=attributes(1))
    machines[2] |= some(unlimited=True)
    tools[0] |= {"skills": skills}
    tools[1] |= some(skills=skills[:1]) | ({"capacity": 1, "mount": amount()} if seed % 5 == 0 else {})
    for table in document["setups"]:
        table |= some(costs=[[time and amount() for time in row] for row in table["times"]])
    on = some(on=[machines[1]["id"]])
    document["setups"] += [
        {"by": by[0], "keys": values, "times": matrix()} | some(costs=matrix(), initial=matrix()[0]) | on,
        {"by": by[1], "change": amount()} | some(cost=amount()),
        *([] if document["setups"] else [{"change": 0, "cost": 0}]),
    ]
    document["calendars"] += [
        {"open": [[0, 50_000]], "overtime": [{"from": 7, "to": 9.5, "cost": draw.choice([0, 3])}]}
    ]
    document["materials"] = [
        {"id": name} | some(stock=amount(), deliveries=[[amount(), amount()]]) for name in materials
    ]
    return document | some(setups_combine="max", setup_starts="attached")


@pytest.mark.parametrize("name", ["problem.xlsx", "problem"])
@pytest.mark.parametrize("make", [priced_processes, colliding_processes])
def test_no_cost_or_process_is_lost(make, name, tmp_path):
    problems = []
    for seed in range(6):
        with suppress(InputError):  # a mounted tool may be needed twice
            problems.append(Problem.model_validate(make(seed)))
    assert len(problems) > 3
    for at, problem in enumerate(problems):
        problem.write(path := tmp_path / f"{at}{name}")
        assert cpsched.read(path, on_note=pytest.fail).to_dict() == problem.to_dict(), at


@pytest.mark.parametrize("name", ["problem.xlsx", "problem", "problem.json", "problem.json.gz"])
@pytest.mark.parametrize("make", [awkward_problem, colliding_plant, random_problem, plant_with_all_rules])
def test_nothing_is_lost(make, name, tmp_path):
    for seed in (*range(3), 26, 28, 35, 42, 78, 639, 897):
        problem, path = Problem.model_validate(make(seed)), tmp_path / f"{seed}{name}"
        problem.write(path)
        assert cpsched.read(path, on_note=pytest.fail).to_dict() == problem.to_dict(), seed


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


def test_the_filter_of_a_plan_has_the_name_that_excel_expects(tmp_path):
    workshop.plan().write(tmp_path / "plan.xlsx")
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        assert b"_xlnm._FilterDatabase" in archive.read("xl/workbook.xml")
