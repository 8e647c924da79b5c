import copy
import json
import pickle
from datetime import datetime

import numpy as np
import pytest

import cpsched
from cpsched import InputError, Problem
from tests.support.random_problems import random_problem

PAINT_LINE = {
    "version": 1,
    "stages": ["mix", "fill"],
    "machines": [
        {"id": "mixer-1", "stage": "mix", "speed": 2},
        {"id": "mixer-2", "stage": "mix", "available": 30, "state": "black"},
        {"id": "filler", "stage": "fill"},
    ],
    "jobs": [
        {"id": "A", "family": "white", "processing": {"mix": 40, "fill": 15}, "release": 10, "due": 120},
        {"id": "B", "family": "black", "processing": {"mixer-2": 25, "fill": 12.5}, "weight": 3},
    ],
    "setups": [{"on": ["mix"], "keys": ["white", "black"], "times": [[0, 10], [45, 0]], "initial": [5, 5]}],
}


def changed(path, value):
    document = copy.deepcopy(PAINT_LINE)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    target = document
    for step in steps:
        target = target[step]
    target[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("version", 3, ["version", "upgrade"]),
        ("version", True, ["version"]),
        ("setup_start", "early", ['"setup_start"', 'Did you mean "setup_starts"']),
        ("objective", "makespn", ['Did you mean "makespan"']),
        ("objective", {"makespan": 0}, ["objective", "weight"]),
        ("objective", {"makespan": -1}, ["objective", "at least 0"]),
        ("jobs", [], ["jobs", "empty"]),
        ("jobs.0.relese", 1, ['job "A"', 'Did you mean "release"']),
        ("jobs.0.release", -1, ['job "A", release', "at least 0"]),
        ("jobs.0.release", {"mixer1": 1}, ['job "A", release', 'Did you mean "mixer-1"']),
        ("jobs.0.due", float("nan"), ['job "A", due']),
        ("jobs.0.weight", 1e300, ['job "A", weight', "too large"]),
        ("jobs.0.weight", 10**400, ['job "A", weight']),
        ("jobs.0.weight", True, ['job "A", weight', "not a number"]),
        ("jobs.0.processing", "12", ['job "A", processing', "not a number"]),
        ("jobs.0.processing", {}, ['job "A", processing', "no machine can run"]),
        ("jobs.0.processing", {"mixer1": 4}, ['job "A", processing', 'Did you mean "mixer-1"']),
        ("jobs.0.family", "whit", ['job "A", family', 'Did you mean "white"']),
        ("jobs.0.family", None, ['job "A", family', "Give it a family"]),
        ("jobs.1.id", "A", ['job "A"', "duplicate"]),
        ("machines.0.speed", 0, ['machine "mixer-1", speed']),
        ("machines.0.stage", "mixx", ['machine "mixer-1", stage', 'Did you mean "mix"']),
        ("machines.0.stage", None, ['machine "mixer-1", stage', "missing"]),
        ("machines.0.id", "mix", ["same name"]),
        ("machines.1.state", "blak", ['machine "mixer-2", state', 'Did you mean "black"']),
        ("stages", ["mix", "fill", "pack"], ['"pack" has no machine']),
        ("setups.0.times", [[0, 1], [1]], ["table number 1, times", "row 2"]),
        ("setups.0.times", [[0, "1"], [1, 0]], ["row 1, column 2"]),
        ("setups.0.times", [[0, 1], [-1, 0]], ["row 2, column 1"]),
        ("setups.0.times", [[0]], ["1 rows", "2 keys"]),
        ("setups.0.initial", [1], ["initial", "2 keys"]),
        ("setups.0.on", ["mx"], ['Did you mean "mix"']),
        ("setups", PAINT_LINE["setups"] * 2, ["table number 2", 'covers machine "mixer-1"']),
        ("permutation", True, ["one machine a stage", '"mix"']),
        ("deterioration", 11, ["deterioration", "at most 10"]),
        ("start", "4 March", ["start", "ISO 8601"]),
    ],
)
def test_a_fault_is_named_with_its_place_and_cure(path, value, words):
    document = changed(path, value)
    builders = (Problem.model_validate, lambda d: Problem(**d), lambda d: Problem.model_validate_json(json.dumps(d)))
    for build in builders:
        with pytest.raises(InputError) as error:
            build(document)
        assert all(word in str(error.value) for word in words), str(error.value)


def test_control_characters_in_names_are_spelt_out_in_errors():
    with pytest.raises(InputError) as error:
        Problem.model_validate(changed("jobs.0", {"id": "\x1b[31m\x9b", "processing": -1}))
    assert str(error.value).isprintable()


def test_too_many_pairs_are_refused_before_the_jobs_are_looked_at():
    with pytest.raises(InputError, match="limit"):
        Problem.model_validate({"version": 1, "jobs": [None] * 100_000, "machines": [None] * 1000})


@pytest.mark.parametrize("seed", range(10))
def test_a_problem_survives_json_and_pickling(seed):
    problem = Problem.model_validate(random_problem(seed))
    assert Problem.model_validate(json.loads(json.dumps(problem.to_dict()))) == problem
    assert pickle.loads(pickle.dumps(problem)) == problem


def test_matrices_are_read_only_copies():
    times = np.array([[0, 1], [2, 0]])
    problem = Problem.from_arrays([1, 1], times)
    times[0, 1] = 9
    assert problem.setups[0].times[0, 1] == 1
    assert not problem.setups[0].times.flags.writeable


def test_from_arrays_reads_machine_before_after():
    # Only M2 can run the jobs, and there 2 then 1 costs 3 where 1 then 2 costs 7.
    problem = Problem.from_arrays([[np.inf, 4], [np.inf, 5]], [[[0, 0], [0, 0]], [[0, 7], [3, 0]]])
    result = cpsched.solve(problem, method="search", iterations=200, workers=1)
    assert [(op.job, op.machine, op.end) for op in result.operations] == [("2", "M2", 5), ("1", "M2", 12)]


def test_single_precision_arrays_keep_their_decimals():
    assert Problem.from_arrays(np.array([0.1], np.float32)).jobs[0].processing == 0.1


@pytest.mark.parametrize(
    "arguments",
    [{"setups": np.zeros((3, 3))}, {"release": [1]}, {"due": ["a", "b"]}, {"machines": 0}, {"weight": [1, np.nan]}],
)
def test_from_arrays_names_the_wrong_argument(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        Problem.from_arrays([1, 2], **arguments)


def test_a_time_becomes_a_date():
    problem = Problem.from_arrays([1], start="2027-03-04T06:00", time_unit="hour")
    assert problem.moment(19.5) == datetime(2027, 3, 5, 1, 30)
