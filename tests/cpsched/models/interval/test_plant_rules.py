import pytest
from ortools.sat.python import cp_model

import cpsched
from cpsched.models.interval import windows
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.prover import hinted_model
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.timing import is_plan, time_plan
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.against_exhaustive import disagreement
from tests.support.exhaustive_rules import Replan, best_goals
from tests.support.lone_runs import solved_at_its_hint
from tests.support.tables import to_plant
from tests.support.tiny_plants import KINDS, tiny_plant, tiny_problem


@pytest.mark.parametrize("seed", range(50))
def test_agrees_with_exhaustive_search(seed):
    assert not disagreement(tiny_plant(seed, further=seed % 3 > 0), method="cp" if seed % 4 else "auto", workers=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", sorted({*range(53)} - {17, 24, 35}))  # exhaustive search takes seconds on those
def test_costs_and_processes_agree_with_exhaustive_search(kind, seed):
    assert not disagreement(tiny_problem(seed, kind), method="cp", workers=1)


def test_a_tool_held_throughout_does_not_push_its_setup_onto_the_crew():
    """A's setup must be 0 to 2, as the one fitter sets B up from 2 to 4. So both run from 4 to 5."""
    document = {
        "version": 1,
        "objective": "weighted_completion",
        "machines": [{"id": "M1"}, {"id": "M2", "available": 2}],
        "jobs": [
            {"id": "A", "processing": {"M1": 1}, "release": 4, "needs": {"tool": 1}},
            {"id": "B", "processing": {"M2": 2}},
        ],
        "setups": [{"times": [[0, 0], [0, 0]], "initial": [2, 2]}],
        "resources": [{"id": "fitter", "during": "setup", "each": 1}, {"id": "tool", "during": "both"}],
    }
    result = cpsched.solve(cpsched.Problem.model_validate(document), method="cp", workers=1, time_limit=5)
    assert (result.status, result.objective) == ("optimal", 5 + 6)


def dispatched(document, **rules):
    plant, scale = to_plant(cpsched.Problem.model_validate(document))
    run = PlantRun(plant, StoppingRules(**rules))
    run.offer(dispatch_plant(plant), "dispatch")
    return run, Facts(plant, scale.best_by)


def dispatched_plants(kind, seeds, jobs, **rules):
    for seed in seeds:
        try:
            yield dispatched(tiny_problem(seed, kind, jobs) if kind else tiny_plant(seed, True, jobs), **rules)
        except cpsched.InputError:
            continue


@pytest.mark.parametrize("kind", [None, "all"])
def test_the_hint_is_complete_and_has_the_incumbents_cost(kind):
    runs = [
        (run, facts)
        for run, facts in dispatched_plants(kind, range(80), 3 if kind else None)
        if run.incumbent.keeps_rules
    ]
    assert len(runs) > 20
    for run, facts in runs:
        model, cost = hinted_model(facts, run.incumbent, len(run.plant.goals) - 1)
        assert solved_at_its_hint(model).value(cost) == run.incumbent.score[-1]


@pytest.mark.parametrize("kind", [None, "all"])
def test_a_window_admits_its_plan_and_its_solutions_are_as_good_as_it_says(kind, monkeypatch):
    """Slices of a few operations, so that most of the plan lies outside."""
    monkeypatch.setattr(windows, "slice_length", lambda *_: 5)
    build, improved = windows.Windows._model, 0

    def checked(self, scope, goal, run):
        nonlocal improved
        model, before = build(self, scope, goal, run), self._current.score
        solved_at_its_hint(model)
        solver = windows.new_interval_solver(run)
        solver.parameters.max_deterministic_time = 0.02
        if solver.solve(model.cp) != cp_model.UNKNOWN:
            plan = model.read_plan(solver.value)
            assert is_plan(run.plant, plan)
            after = time_plan(run.plant, plan).score
            assert after[: 1 if goal is None else 2 + goal] <= before[: 1 if goal is None else 2 + goal]
            improved += after < before
        return model

    monkeypatch.setattr(windows.Windows, "_model", checked)
    for run, facts in dispatched_plants(kind, range(15), 8, iterations=3):
        windows.Windows(run, facts).improve(run)
    assert improved > 5


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_a_replan_agrees_with_exhaustive_search(seed):
    """The plan before was made for another goal, so that there is something to change."""
    document = tiny_plant(seed, further=seed % 2 > 0)
    if best_goals(document) is None:
        return
    problem = cpsched.Problem.model_validate(document)
    before = cpsched.solve(problem, objective="total_setup", method="cp", workers=1).operations
    now, change_cost = 1 + seed % 7, seed % 3
    begun = [each for each in before if each.setup_start < now]
    result = cpsched.replan(problem, before, now=now, change_cost=change_cost, method="cp", workers=1)
    after = {(each.job, each.step): each for each in result.operations}
    if any(after[each.job, each.step].start != each.start or each.start >= now for each in begun):
        return  # a setup that has begun keeps more than itself
    kept = tuple((each.job, each.step, each.machine, int(each.setup_start), int(each.start)) for each in begun)
    former = tuple(
        (each.job, each.step, each.machine, earlier.job if earlier and earlier.machine == each.machine else None)
        for earlier, each in zip([None, *before], before, strict=False)
    )
    *best, _ = best_goals(document, Replan(now, kept, former, change_cost))
    first, *others = cpsched.check(problem, result).goals
    assert (result.status, [first + change_cost * len(result.changes), *others]) == ("optimal", best)


@pytest.mark.parametrize("shifts", [31, 32, 33, 160])
def test_work_in_the_last_stretch_of_a_calendar_waits_for_its_release(shifts):
    """The look-up of a stretch widens its range at these counts."""
    spans = [[2 * shift, 2 * shift + 1] for shift in range(shifts)]
    job = {"id": "A", "processing": 2, "release": 2 * shifts + 3, "pauses": False}
    calendar = {"closed": [[end, end + 1] for _, end in spans]}
    run, _ = dispatched({"machines": [{"id": "M"}], "jobs": [job], "calendars": [calendar]})
    assert run.incumbent.score == (0, 2 * shifts + 5)
