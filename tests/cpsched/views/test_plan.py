"""What is shown of random plans with every rule must agree with the problem's own numbers."""

import pytest

from cpsched.checking.timetable import time_drafts
from cpsched.data.routes import Routes
from cpsched.engine.assembly import Proof, assemble
from cpsched.views.closures import Closure, all_closed
from cpsched.views.loads import machine_utilisation, resource_loads
from cpsched.views.plan import PlanView
from tests.support.random_plans import random_drafts, random_plant


def length(spans):
    return sum(end - start for start, end in spans)


@pytest.mark.parametrize("unit", [1, 0.1])
def test_pieces_add_up_and_loads_keep_to_capacity(unit):
    pauses = 0
    for seed in range(60):
        problem = random_plant(seed, unit=unit)
        result = assemble(problem, time_drafts(problem, random_drafts(problem, seed)), Proof([0], True), "hand")
        view, routes = PlanView(result, problem), Routes(problem)
        for run in view.runs:
            work = run.closure.pieces(run.op.start, run.op.end)
            time = routes.tasks(run.job)[run.step - 1].time_on(view.machines[run.op.machine])
            assert length(work) == pytest.approx(float(time)), seed
            assert length(run.setup_closure.pieces(run.setup_start, run.setup_end)) == pytest.approx(run.op.setup), seed
            pauses += len(work) - 1
        assert all(load.peak <= load.resource.capacity for load in resource_loads(view)), seed
        if not result.violations:
            assert all(each.processing <= each.open_time + 1e-9 for each in machine_utilisation(view).values()), seed
        assert {rule for run in view.runs for rule in view.broken_by(run)} == set(result.violations), seed
    assert pauses > 20


def test_when_all_are_closed():
    nights, breakdown = Closure([(8, 24), (32, 48)]), Closure([(0, 12)], for_good=40)
    assert all_closed([nights, breakdown], until=50) == [(8, 12), (40, 48)]
    assert all_closed([nights, breakdown], until=50, but=[(9, 10)]) == [(8, 9), (10, 12), (40, 48)]
