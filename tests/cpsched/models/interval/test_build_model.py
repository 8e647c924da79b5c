import numpy as np
import pytest
from ortools.sat.python import cp_model

from cpsched import InputError, NoScheduleError, Problem, build_model
from cpsched.models.interval.own.solving import ConstrainedSolve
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


@pytest.mark.parametrize("seed", range(24))
def test_a_later_start_and_a_barred_machine_cost_what_a_release_and_eligibility_would(seed):
    rng = np.random.default_rng(seed)
    machines = [{"id": "M1", "speed": 1 + seed % 3}, {"id": "M2"}, {"id": "M3", "speed": 2}]
    jobs = [{"id": str(job), "processing": 2 * int(rng.integers(5)), "release": job % 2} for job in range(5)]
    jobs[0]["release"] = {"M2": 12} if seed % 4 else 0
    setups = [{"times": rng.choice([0, 1, 9], (5, 5)).tolist()}]
    objective = ["makespan", "weighted_completion"][seed % 2]
    document = {"version": 1, "objective": objective, "machines": machines, "jobs": jobs, "setups": setups}
    model, earliest = build_model(Problem.model_validate(document)), int(rng.integers(1, 9)) / 2
    model.cp.add(model.start("0") >= model.ticks(earliest))
    model.cp.add(model.assigned("1", "M3") == 0)
    model.cp.add(model.assigned("2", "M2") == 1)
    model.cp.add_bool_or(model.assigned("3", name) for name in ("M1", "M2", "M3"))  # this bars nothing
    jobs[0]["release"] = {"M1": earliest, "M2": 12 if seed % 4 else earliest, "M3": earliest}
    jobs[1]["processing"] = {"M1": jobs[1]["processing"] / machines[0]["speed"], "M2": jobs[1]["processing"]}
    jobs[2]["processing"] = {"M2": jobs[2]["processing"]}
    result, _ = solved(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum(document))))


def test_a_later_start_does_not_hold_back_a_setup_after_arrival():
    jobs, setups = [{"id": "A", "processing": 1}], [{"times": [[0]], "initial": [4]}]
    model = build_model(
        Problem(version=1, machines=[{"id": "M"}], jobs=jobs, setups=setups, setup_starts="after_arrival")
    )
    model.cp.add(model.start("A") >= model.ticks(6))
    result, _ = solved(model)
    assert (result.objective, result.bound) == (7, 7)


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
    model = build_model(Problem.from_arrays([1]))
    assert model.solve(time_limit=0).objective == 1
    model.cp.add(model.start("1") >= 1)
    with pytest.raises(NoScheduleError) as caught:
        model.solve(time_limit=0)
    assert isinstance(caught.value, TimeoutError)


def test_a_solver_of_ones_own_gets_the_whole_problem():
    model = build_model(Problem.from_arrays([2, 3], [[0, 9], [1, 0]]), resolution=1)
    model.cp.add(model.end("1") <= model.start("2"))
    solver = cp_model.CpSolver()
    assert solver.solve(model.cp) == cp_model.OPTIMAL
    assert (solver.objective_value, solver.value(model.end("2")), solver.value(model.setup("2"))) == (14, 14, 9)
    model.cp.add(model.start("1") >= 5)
    result, _ = solved(model)
    assert (result.status, result.objective) == ("optimal", 19)


def test_steps_and_plant_rules():
    """The oven is closed from 4 to 10. The second firing, held to 3 or later, starts at 3 and ends at 13."""
    route = [{"processing": {"oven": 1}}, {"processing": {"bench": 1}}, {"processing": {"oven": 4}}]
    document = {"version": 1, "machines": [{"id": "oven"}, {"id": "bench"}], "jobs": [{"id": "A", "route": route}]}
    model = build_model(Problem.model_validate(document | {"calendars": [{"on": ["oven"], "closed": [[4, 10]]}]}))
    model.cp.add(model.start("A", step=3) >= model.end("A", step=1) + model.ticks(2))
    model.cp.add(model.assigned("A", "oven", step=3) == 1)
    result, _ = solved(model)
    assert (result.status, result.objective) == ("optimal", 13)
    with pytest.raises(InputError, match="its steps 1, 3"):
        model.assigned("A", "oven")
    with pytest.raises(InputError, match="no step 4"):
        model.end("A", step=4)


def test_ones_own_variables_and_intervals():
    """A cleaning of 5 must fall between the two jobs, which run on different machines."""
    model = build_model(Problem.from_arrays([2, 3], machines=2))
    begin = model.cp.new_int_var(0, model.ticks(100), "cleaning")
    model.cp.add(begin >= model.end("1"))
    second = model.cp.new_fixed_size_interval_var(model.start("2"), model.ticks(3), "")
    model.cp.add_no_overlap([model.cp.new_fixed_size_interval_var(begin, model.ticks(5), ""), second])
    model.cp.add(model.start("2") >= begin)
    assert solved(model)[0].objective == 2 + 5 + 3


def test_a_problem_too_large_to_model_whole_is_repaired():
    count = 500
    setups = [{"keys": ["a", "b"], "times": [[0, 3], [3, 0]]}]
    jobs = [{"id": str(number), "family": "ab"[number % 2], "processing": 10} for number in range(count)]
    model = build_model(Problem(version=1, machines=[{"id": "M1"}, {"id": "M2"}], jobs=jobs, setups=setups))
    model.cp.add(model.start("0") == model.ticks(20_000))
    result = model.solve(time_limit=60, workers=1)
    assert result.status == "optimal"  # the search's bound knows of the late start
    assert (result.objective, next(each.start for each in result.operations if each.job == "0")) == (20_010, 20_000)


def test_pins_that_hold_the_makespan_up_are_brought_forward(monkeypatch):
    # 100 jobs of 10 fill two machines until 500. The first schedule stands in for a repair that put one job far out.
    setups = [{"keys": ["a", "b"], "times": [[0, 3], [3, 0]]}]
    jobs = [{"id": str(number), "family": "ab"[number % 2], "processing": 10} for number in range(100)]
    model = build_model(Problem(version=1, machines=[{"id": "M1"}, {"id": "M2"}], jobs=jobs, setups=setups))
    model.cp.add(model.start("0") == model.start("2") + model.ticks(70))
    starts = {job: 10 * (job // 2) for job in range(100)} | {2: 900, 0: 970}
    hint = [{"job": str(job), "machine": f"M{1 + job % 2}", "start": start} for job, start in starts.items()]
    for step in ("_repair", "_search_afresh", "_improve"):
        monkeypatch.setattr(ConstrainedSolve, step, lambda *_: None)
    assert model.solve(workers=1, hint=hint).objective == 500


@pytest.mark.parametrize("options", [{"horizon": 4}, {"horizon": "9"}, {"resolution": 0}, {"resolution": np.nan}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        build_model(Problem.from_arrays([5]), **options)
