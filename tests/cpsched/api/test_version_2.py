"""The defaults of version 2, and a job's own setup. Version 1 keeps its meaning."""

import pytest

import cpsched
from cpsched import InputError, Problem, check, solve
from cpsched.methods import METHODS
from cpsched_heuristics.core.features import Feature
from tests.support.against_exhaustive import disagreement
from tests.support.copies import in_unit, in_version_2
from tests.support.exhaustive import optimum
from tests.support.plants import COLOURS, job, plant, rows, spans, steps
from tests.support.random_problems import random_problem
from tests.support.tables import to_plant, to_shop
from tests.support.tiny_plants import tiny_plant

DUE = {"A": job(40, "white", due=700), "B": job(1, "black", due=18)}
SHIFT = [{"open": [[0, 8]], "repeat": 24}]


@pytest.mark.parametrize(
    ("fields", "objective"),
    [
        (DUE, ("weighted_tardiness", "makespan")),
        (DUE | {"objective": None}, ("weighted_tardiness", "makespan")),
        (DUE | {"setups": COLOURS}, ("weighted_tardiness", "total_setup")),
        (DUE | {"C": job(1, setup=2)}, ("weighted_tardiness", "total_setup")),
        (DUE | {"deterioration": 0.5}, "weighted_tardiness"),
        (DUE | {"objective": "makespan"}, "makespan"),
        (DUE | {"version": 1}, "makespan"),
        ({"A": job(1, "white"), "setups": COLOURS}, "makespan"),
    ],
)
def test_the_goal_that_is_chosen_and_saved(fields, objective):
    problem = plant(**{"version": 2} | fields)
    assert (problem.version, problem.objective) == (2, objective)
    assert Problem(**problem.to_dict()) == problem


def test_a_chosen_goal_follows_the_jobs():
    document = Problem.from_arrays([40, 1]).to_dict()
    document["jobs"][1]["due"] = 18
    assert Problem(**document).objective == Problem.from_arrays([40, 1], due=[700, 18]).objective
    assert spans(solve(Problem(**document)))["2"] == ("M1", 0, 1)


@pytest.mark.parametrize("rules", [{}, {"calendars": SHIFT}])
def test_lateness_counts_from_a_due_date_before_the_start(rules):
    result = solve(plant(A=job(2, due=-10), version=2, **rules))
    assert (result.status, result.objective) == ("optimal", 12)


@pytest.mark.parametrize(
    ("version", "filling", "end"),
    [
        (2, {}, 31),  # it cannot be over by 8, so both steps wait for 24
        (1, {}, 26),  # it fills from 6 to 8, and from 24 to 26
        (2, {"pauses": True}, 26),
        (2, {"processing": {"filler": 9}}, 31),  # too long for a shift: from 6 to 8, and from 24 to 31
    ],
)
def test_work_after_a_longest_wait_does_not_pause(version, filling, end):
    batch = steps(("mixer", 3, {"pauses": False}), ("filler", 4, {"max_wait": 1} | filling), release=3)
    problem = plant("mixer filler", A=batch, calendars=SHIFT, version=version)
    for each in (problem, Problem(**problem.to_dict())):
        result = solve(each)
        assert (result.status, result.objective) == ("optimal", end)
    early = [{"job": "A", "machine": "mixer", "start": 3}, {"job": "A", "machine": "filler", "start": 6}]
    assert [each.kind for each in check(problem, early).violations] == ["pauses"] * (version == 2 and not filling)


def test_a_replan_keeps_own_setups_and_lets_long_work_pause():
    batch = steps(("M", 1), ("N", 9, {"max_wait": 0}), release=26)
    problem = plant("M N", A=job({"M": 2}, setup=1), B=job({"M": 1}, setup=3), C=batch, calendars=SHIFT, version=2)
    plan = [*rows("A M 1, B M 26", A={"actual_start": 1, "actual_end": 3}, B={"setup_start": 7})]
    result = cpsched.replan(problem, plan, now=25)
    # B's setup runs from 7 to 8 and from 24 to 26. C then takes 4 on that day, and 5 on the next.
    assert (result.status, spans(result)["B"], result.objective) == ("optimal", ("M", 26, 27), 53)
    assert result.metrics["total_setup"] == 4


def test_an_own_setup_adds_to_the_changeover():
    setups = [{"keys": ["white", "black"], "times": [[0, 0.2], [6, 0]]}]
    machines = [{"id": "M", "speed": 2}]
    problem = plant(machines, A=job(2, "white", setup=1), B=job(2, "black", setup=0.1), setups=setups)
    result = solve(problem)
    assert [(op.job, op.setup, op.end) for op in result.operations] == [("A", 1, 2), ("B", 0.3, 3.3)]
    assert [each.kind for each in check(problem, rows("A M 1, B M 2.2")).violations] == ["setup"]
    assert (result.states, result.time_unit) == ({"M": "black"}, None)


def test_an_own_setup_names_known_places():
    with pytest.raises(InputError, match='job "A", step 1, setup: there is no machine or stage "N"'):
        plant(A=steps(("M", 1, {"setup": {"N": 1}})))


def test_a_conflict_names_its_changeovers_beside_own_setups():
    setups = [{"keys": ["white", "black"], "times": [[0, None], [None, 0]]}]
    result = solve(plant(A=job(1, "white", setup=1), B=job(1, "black", setup=2), setups=setups))
    assert 'no changeover from "white" to "black", no changeover from "black" to "white"' in result.conflict


def test_own_setups_cost_no_table_of_jobs():
    jobs = [{"id": n, "processing": 1, "family": ("white", "black")[n % 2], "setup": n / 100} for n in range(2000)]
    problem = Problem(machines=[{"id": "M"}, {"id": "N"}], jobs=jobs, setups=COLOURS)
    assert max(len(to_shop(problem)[0].setup_times), len(to_plant(problem)[0].setup_times)) < 4 * len(jobs)


@pytest.mark.parametrize("seed", range(16))
def test_shops_against_exhaustive_search(seed):
    document = in_version_2(random_problem(seed), seed)
    problem, best = Problem(**document), float(optimum(document))
    for result in (solve(problem), solve(problem, method="cp"), cpsched.build_model(problem).solve()):
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("seed", range(8))
def test_the_chosen_goals_are_both_proven(seed):
    document = in_version_2(random_problem(seed, jobs=3, stages=1 + seed % 2, speeds=False, decimals=False), seed)
    del document["objective"]
    document["jobs"][0]["due"] = 10
    assert disagreement(document | {"objective": [*Problem(**document).objective]}, document) is None


@pytest.mark.parametrize("method", [name for name in METHODS if Feature.SETUPS in METHODS[name].takes])
def test_every_method_pays_own_setups(method):
    # One machine a job, whose times include its setup: 5 + 2, and 3 + 6.
    problem = plant("M N", A=job({"M": 5, "N": 50}, setup=2), B=job({"M": 50, "N": 3}, setup=6))
    result = solve(problem, method=method, iterations=20, workers=1)
    assert result.bound <= 9 <= result.objective
    assert result.metrics["total_setup"] == 8


@pytest.mark.parametrize("seed", range(24, 48))
def test_plants_against_exhaustive_search(seed):
    document = in_version_2(tiny_plant(seed, further=True), seed)
    assert disagreement(document, in_unit(document, "hour"), method=("auto", "cp")[seed % 2]) is None


def test_a_result_is_read_in_the_unit_of_a_later_problem():
    dated = {"start": "2027-05-03T06:00"}
    saved = solve(plant(A=job(100, setup=20), **dated)).to_dict()
    later = plant(A=job(100 / 60, setup=1 / 3), time_unit="hour", start="2027-05-03T05:00")
    assert (saved["time_unit"], spans(check(later, saved).result)) == ("minute", {"A": ("M", 4 / 3, 3)})
