import numpy as np
import pytest

from cpsched import InputError, Problem, build_model
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem


def solved(model):
    result = model.solve(workers=1)
    return result, {(operation.job, operation.stage): operation for operation in result.operations}


@pytest.mark.parametrize("seed", range(400, 430))
def test_without_constraints_it_finds_the_optimum(seed):
    document = random_problem(seed)
    result, _ = solved(build_model(Problem.model_validate(document)))
    assert (result.status, result.objective) == ("optimal", float(optimum(document)))


def test_a_precedence_forces_the_long_setup():
    model = build_model(Problem.from_arrays([2, 3], [[0, 9], [1, 0]]))
    assert solved(model)[0].objective == 3 + 1 + 2
    model.cp.add(model.end("1") <= model.start("2"))
    result, _ = solved(model)
    assert (result.status, result.objective) == ("optimal", 2 + 9 + 3)


def test_waiting_is_kept_and_can_make_a_job_late():
    model = build_model(Problem.from_arrays([10, 20], due=[500, 500], objective="weighted_tardiness"))
    model.cp.add(model.start("1") >= model.ticks(1000.5))
    result, operations = solved(model)
    assert (result.status, result.objective, operations["1", None].start) == ("optimal", 510.5, 1000.5)


@pytest.mark.parametrize("release", [0, 7, 1_700_000_000.5])
def test_moments_and_durations_convert_alike(release):
    model = build_model(Problem.from_arrays([10, 20], release=[release] * 2))
    model.cp.add(model.start("1") >= model.ticks(release + 3))
    model.cp.add(model.end("1") + model.ticks(4) <= model.start("2"))
    assert solved(model)[0].objective == release + 3 + 10 + 4 + 20


def test_like_machines_can_be_told_apart():
    model = build_model(Problem.from_arrays([5, 5], machines=3))
    model.cp.add(model.assigned("1", "M3") + model.assigned("2", "M3") == 2)
    result, operations = solved(model)
    assert (result.objective, operations["1", None].machine) == (10, "M3")


def test_a_machine_that_cannot_run_the_job_is_never_assigned():
    model = build_model(Problem.from_arrays([[1, np.inf]]))
    model.cp.add(model.assigned("1", "M2") == 1)
    with pytest.raises(InputError, match="infeasible"):
        model.solve(workers=1)


def test_stages_and_setups():
    jobs = [{"id": "A", "processing": 4}, {"id": "B", "processing": {"fill": 1}}]
    machines = [{"id": "mixer", "stage": "mix"}, {"id": "filler", "stage": "fill"}]
    setups = [{"on": ["fill"], "times": [[0, 1], [2, 0]]}]
    model = build_model(Problem(version=1, stages=["mix", "fill"], machines=machines, jobs=jobs, setups=setups))
    model.cp.add(model.start("A", "fill") >= model.end("A", "mix") + model.ticks(6))
    model.cp.add(model.setup("A", "fill") == 0)  # so A is filled first
    assert solved(model)[0].objective == 4 + 6 + 4 + 1 + 1
    with pytest.raises(InputError, match='skips stage "mix"'):
        model.start("B", "mix")
    with pytest.raises(InputError, match='Did you mean "fill"'):
        model.end("A", "fil")


def test_another_objective_proves_nothing():
    model = build_model(Problem.from_arrays([2, 3]), horizon=50)
    model.cp.maximize(model.end("1"))
    result, _ = solved(model)
    assert (result.status, result.objective, result.bound) == ("feasible", 50, 5)


def test_a_finer_time_needs_a_finer_resolution():
    problem = Problem.from_arrays([1])
    with pytest.raises(InputError, match="finer resolution"):
        build_model(problem).ticks(1 / 60)
    assert build_model(problem, resolution=1 / 60).ticks(1 / 60) == 1


def test_no_time_is_not_infeasibility():
    with pytest.raises(TimeoutError):
        build_model(Problem.from_arrays([1])).solve(time_limit=0)


@pytest.mark.parametrize("options", [{"horizon": 4}, {"horizon": "9"}, {"resolution": 0}, {"resolution": np.nan}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        build_model(Problem.from_arrays([5]), **options)
