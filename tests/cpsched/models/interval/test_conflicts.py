from contextlib import suppress

import numpy as np

import cpsched
from cpsched.models.interval.conflicts.finding import _impossible
from cpsched.models.interval.conflicts.relaxation import PartialPlant
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.formulation.placed import Placed
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.tables import to_plant
from tests.support.tiny_plants import tiny_problem


def solved(jobs, machines=("M1",), method="cp", **fields):
    document = {"version": 1, "machines": [{"id": name} for name in machines], "jobs": jobs} | fields
    result = cpsched.solve(
        cpsched.Problem.model_validate(document), method=method, workers=1, time_limit=20, iterations=1
    )
    assert (result.status, result.bound) == ("infeasible", None)
    return result


def test_a_deadline_against_a_fixed_start():
    """A needs 5 hours without a break from 06:00 on, and B is in the way at 09:00. C's deadline is not to blame."""
    jobs = [
        {"id": "A", "processing": 300, "deadline": 480},
        {"id": "B", "processing": 60},
        {"id": "C", "processing": 10, "deadline": 900},
    ]
    result = solved(jobs, start="2027-05-04T06:00:00", fixed=[{"job": "B", "machine": "M1", "start": 180}])
    rules = 'the deadline of "A" (Tue 4 May 14:00), "B" fixed on "M1" at Tue 4 May 09:00'
    assert result.conflict == f"No plan keeps all of these: {rules}. Drop or move one."
    # A after B is an hour late; A before B would put B off by two.
    assert [(each.kind, each.job) for each in result.violations] == [("deadline", "A")]


def test_a_pin_without_a_start_is_named():
    jobs = [{"id": "A", "processing": {"M1": 9, "M2": 1}, "deadline": 5}]
    result = solved(jobs, ("M1", "M2"), fixed=[{"job": "A", "machine": "M1"}])
    assert 'the deadline of "A" (5), "A" fixed on "M1".' in result.conflict


def test_a_calendar_that_ends():
    result = solved([{"id": "A", "processing": 6}, {"id": "B", "processing": 6}], calendars=[{"open": [[0, 10]]}])
    assert result.conflict == 'No plan keeps this: the end of open time on "M1" (10). Drop or move it.'


def test_shifts_that_never_meet():
    """The mixer closes at 8 and the filler opens at 12, every day, so no batch can go straight on."""
    machines = [{"id": "mixer", "stage": "mix"}, {"id": "filler", "stage": "fill"}]
    calendars = [{"on": ["mix"], "open": [[0, 8]], "repeat": 24}, {"on": ["fill"], "open": [[12, 20]], "repeat": 24}]
    document = {"version": 1, "stages": ["mix", "fill"], "machines": machines, "calendars": calendars}
    problem = cpsched.Problem.model_validate(document | {"jobs": [{"id": "A", "processing": 2, "max_wait": 3}]})
    result = cpsched.solve(problem, method="cp", workers=1)
    assert result.conflict == 'No plan keeps this: the longest wait of "A" before "fill" (3). Drop or move it.'


def book(count, family="plain"):
    return [{"id": f"J{n}", "family": family, "processing": 20, "deadline": 50_000 + n} for n in range(count)]


SETUPS = [{"keys": ["plain", "black", "white"], "times": [[0, 5, 25], [15, 0, 90], [5, 5, 0]]}]


def rush(deadline):
    return [
        {"id": "black", "family": "black", "processing": {"M1": 10}},
        {"id": "white", "family": "white", "processing": {"M1": 10}, "release": 1, "deadline": deadline},
    ]


def test_two_rules_clash_in_a_book_that_is_too_large_to_model():
    """From black to white takes 90, or 15 + 20 + 25 by way of a plain order. So white cannot end before 80."""
    fixed = [{"job": "black", "machine": "M1", "start": 0}]
    result = solved(book(600) + rush(79), ("M1", "M2"), setups=SETUPS, fixed=fixed)
    assert result.conflict == (
        'No plan keeps all of these: the deadline of "white" (79), "black" fixed on "M1" at 0. Drop or move one.'
    )


def test_jobs_that_are_left_out_may_bridge_a_changeover():
    from cpsched_heuristics.core.plant.dispatch import dispatch_plant

    for deadline, impossible in ((79, True), (80, False)):
        document = {"version": 1, "machines": [{"id": "M1"}], "jobs": rush(deadline) + book(2), "setups": SETUPS}
        problem = cpsched.Problem.model_validate(document | {"fixed": [{"job": "black", "machine": "M1", "start": 0}]})
        plant, _ = to_plant(problem)
        facts = Facts(plant)
        relaxation = PartialPlant(facts, Placed(facts, *time_plan(plant, dispatch_plant(plant))[1:]), [0, 1])
        assert _impossible(PlantRun(plant, StoppingRules()), relaxation, []) == impossible


def test_an_overload_is_summed_up():
    """30 orders of 20 are due by 290 on two machines, which have 580 between them."""
    jobs = [{"id": f"R{n}", "family": "plain", "processing": 20, "deadline": 290} for n in range(30)]
    result = solved(jobs + book(400), ("M1", "M2"), setups=SETUPS)
    assert "more deadlines" in result.conflict
    assert '"J' not in result.conflict


def test_a_shortage_that_no_plan_cures_names_the_material():
    jobs = [{"id": name, "processing": 1, "consumes": {"resin": 2, "dye": 1}} for name in "AB"]
    result = solved(jobs, version=2, materials=[{"id": "dye", "stock": 2}, {"id": "resin", "stock": 3}])
    assert result.conflict == 'No plan keeps this: no shortage of "resin". Supply more material, or sooner.'


def test_a_deadline_against_a_delivery():
    """The lots of A need the resin that comes at 5, and then take until 9. C's deadline is not to blame."""
    jobs = [
        {"id": "C", "processing": 1, "deadline": 30},
        {"id": "A", "processing": 8, "lots": 2, "deadline": 8, "consumes": {"resin": 2}},
    ]
    result = solved(jobs, ("M1", "M2"), version=2, materials=[{"id": "resin", "deliveries": [[5, 2]]}])
    rules = 'the deadline of "A" (8), no shortage of "resin"'
    assert (
        result.conflict == f"No plan keeps all of these: {rules}. Drop or move one, or supply more material, or sooner."
    )


def test_a_deadline_against_a_job_that_may_not_be_early():
    jobs = [
        {"id": "A", "processing": 1, "due": 10, "max_early": 2},
        {"id": "B", "processing": 1, "deadline": 8, "after": ["A"]},
    ]
    rules = 'the deadline of "B" (8), "A" not complete before 8, "B" after "A"'
    assert solved(jobs, version=2).conflict == f"No plan keeps all of these: {rules}. Drop or move one."


def test_no_part_of_a_possible_plant_with_costs_and_processes_is_called_impossible():
    checked = 0
    for seed in range(60):
        with suppress(cpsched.InputError):
            plant, scale = to_plant(cpsched.Problem.model_validate(tiny_problem(seed, "all", jobs=3)))
            facts, timing = Facts(plant), time_plan(plant, dispatch_plant(plant))
            if not timing.score[0]:
                jobs = np.flatnonzero(scale.layout.order != seed % 3).tolist()
                part = PartialPlant(facts, Placed(facts, *timing[1:]), jobs)
                assert not _impossible(PlantRun(plant, StoppingRules()), part, [])
                checked += 1
    assert checked > 10


def test_an_oven_that_gets_no_work_does_not_hide_a_conflict():
    # B is fixed at 27 and takes 4, so it cannot be complete by 28. A is not to blame.
    machines = [{"id": "M", "unlimited": True}, {"id": "oven", "capacity": 2}]
    jobs = [{"id": "A", "processing": 4}, {"id": "B", "processing": 4, "deadline": 28}]
    fixed = [{"job": "A", "machine": "M", "start": 33}, {"job": "B", "machine": "M", "start": 27}]
    result = cpsched.solve(cpsched.Problem(machines=machines, jobs=jobs, fixed=fixed), workers=1, time_limit=20)
    assert (result.status, '"A"' in result.conflict) == ("infeasible", False)
