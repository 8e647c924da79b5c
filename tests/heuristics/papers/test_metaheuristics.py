import csv
from pathlib import Path
from statistics import fmean

import pytest

import cpsched
from tests.support.exhaustive import optimum
from tests.support.papers import INSTANCES, run_alone, tiny_problem_for, written
from tests.support.tables import to_shop

DATA = Path(__file__).parents[4] / "shared" / "data"
ITERATIONS = {"genetic": 500, "meta-raps": 500, "ecga": 3, "annealing": 200_000}


@pytest.mark.parametrize("method", ITERATIONS)
def test_reaches_the_optimum_of_tiny_problems(method):
    for seed in range(10):
        document = tiny_problem_for(method, seed)
        problem = cpsched.Problem.model_validate(document)
        cost = run_alone(problem, method, ITERATIONS[method]).best_cost
        assert float(to_shop(problem)[1].value(cost)) == pytest.approx(float(optimum(document)), 1e-6, 1e-6), seed


@pytest.mark.parametrize("method", ITERATIONS)
def test_one_seed_gives_one_schedule(method):
    problem = cpsched.generate("haddad" if method == "ecga" else "vallada", jobs=40, machines=4)
    first, again, other = (written(run_alone(problem, method, ITERATIONS[method], seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_meta_raps_without_chance_or_improvement_is_sap_sl():
    problem = cpsched.read(INSTANCES / "rabadi-table-1.json")
    assert written(run_alone(problem, "meta-raps", 20, priority=100, improvement=0)) == "4 1 3; 5 6 2"
    assert run_alone(problem, "meta-raps", 1, priority=100).best_cost < 411


def test_the_genetic_algorithm_improves_on_its_founders():
    problem = cpsched.generate("vallada")
    founders, evolved = (run_alone(problem, "genetic", iterations).best_cost for iterations in (80, 5000))
    assert evolved < founders <= run_alone(problem, "multiple-insertion").best_cost


def test_ecga_improves_on_its_first_generation():
    problem = cpsched.generate("haddad", jobs=40)
    assert run_alone(problem, "ecga", 20).best_cost < run_alone(problem, "ecga", 1).best_cost


@pytest.mark.parametrize("method", ["ecga", "annealing"])
def test_the_deterioration_case(method):
    problem = cpsched.Problem.from_arrays([12, 47, 3, 85, 29, 60], machines=2, deterioration=0.4)
    assert cpsched.solve(problem, method=method, iterations=ITERATIONS[method]).objective == pytest.approx(337.333389)


@pytest.mark.skipif(not DATA.exists(), reason="the benchmark data is absent")
@pytest.mark.parametrize(
    ("folder", "step", "method", "column", "lowest", "highest"),
    [
        ("rabadi-small", 9, "meta-raps", "best", 0, 0.1),
        ("rabadi-large", 1, "partitioning", "partitioning", -2, 2),
        ("vallada-50", 10, "genetic", "best_2011", -100, 3),
    ],
)
def test_mean_excess_over_published_values(folder, step, method, column, lowest, highest):
    rows = list(csv.DictReader((DATA / folder / "best.csv").read_text().splitlines()))[::step]
    problems = [cpsched.read(DATA / folder / row["file"]) for row in rows]
    found = [cpsched.solve(problem, method=method, iterations=5000).objective for problem in problems]
    assert (
        lowest <= fmean(100 * (ours / float(row[column]) - 1) for ours, row in zip(found, rows, strict=True)) <= highest
    )
