"""Benchmarks of problems with plant rules: ranked goals, and schedules that break a rule."""

import pytest

import cpsched
from cpsched.studies.benchmark import Benchmark, Row, read_rows
from cpsched.studies.benchmark.folder import instances_in
from cpsched.studies.benchmark.rows import ResultsFile


@pytest.fixture
def instances(folder):
    listing = "file,best,optimal,goals\na2.json,10,yes,10 4\na10.json,infeasible,yes,\nb.json,6,no,6 4\n"
    (folder / "best.csv").write_text(listing)
    return tuple(instances_in(folder))


def row(file, status, *goals):
    return Row(
        file=file,
        method="m",
        seed=0,
        time_limit=1,
        workers=1,
        status=status,
        objective=goals[0],
        goals=goals,
        reference=10,
    )


@pytest.mark.parametrize(
    ("run", "fault"),
    [
        (("a2.json", "optimal", 10, 4), None),
        (("a2.json", "feasible", 10, 5), None),
        (("a2.json", "feasible", 11, 0), None),  # a later goal may be better where an earlier one is worse
        (("a2.json", "unknown", 3), None),  # breaking a rule can pay
        (("b.json", "feasible", 6, 3), None),
        (("a10.json", "infeasible", 30), None),
        (("a2.json", "optimal", 10, 5), "goal 2 is called optimal at 5, but 4 is known"),
        (("a2.json", "feasible", 10, 3), "goal 2 is 3, below the proven optimum, 4"),
        (("a2.json", "infeasible", 12), "called infeasible"),
        (("a10.json", "feasible", 30), "listed as infeasible"),
    ],
)
def test_contradictions(instances, run, fault):
    found = Benchmark((row(*run),), instances).contradictions()
    assert [fault in each for each in found] == ([True] if fault else [])


def test_a_schedule_that_breaks_a_rule_counts_in_no_mean():
    rows = (row("a", "feasible", 11), row("b", "unknown", 1), row("c", "infeasible", 1))
    (line,) = Benchmark(rows).summary()
    assert (line.distance, line.errors, line.unknown, line.proofs) == (pytest.approx(0.1), 0, 1, 1)


def test_goals_are_saved(tmp_path):
    results = ResultsFile(tmp_path / "rows.csv")
    results.prepare()
    results.add(row("a", "optimal", 10.0, 4.5))
    assert read_rows(results.path)[0].goals == (10, 4.5)


@pytest.mark.usefixtures("instances", "pool")
def test_refusing_a_problem_that_is_listed_as_infeasible_is_no_failure(folder):
    (folder / "a10.json").write_text(
        '{"version": 1, "machines": [{"id": "M"}], "jobs": [{"id": "A", "processing": {}}]}'
    )
    report = cpsched.bench(folder, files="a10.json")
    assert ([each.status for each in report.rows], report.errors) == (["infeasible"], [])
