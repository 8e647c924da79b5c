"""Solves the whole model, one goal after another, from the incumbent."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.formulation.goals import Goals
from cpsched.models.interval.formulation.model import IntervalModel, OutOfTimeError
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.interval.formulation.scope import Scope, whole_scope
from cpsched.models.interval.solving import SOURCE, new_interval_solver, whole_bound
from cpsched.models.interval.windows import minimise_in_turn
from cpsched.models.runner import Solution, run_solver
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan
from cpsched_heuristics.core.plant.timing import Timing, time_plan
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.tables import NEVER

_FIRST_PATIENCE = 2.0  # seconds
_COMPACTING_SECONDS = 0.3


def prove_goals(run: PlantRun, facts: Facts) -> bool:
    """Offer plans and bounds until all goals are proven or the run stops. True says that no plan keeps the rules."""
    patience = _FIRST_PATIENCE
    with suppress(OutOfTimeError):
        while not (run.stopped() or run.infeasible) and (goal := run.open_goal()) < len(facts.plant.goals):
            attempt = _Round(run, facts, goal)
            if attempt.solve(patience) == cp_model.INFEASIBLE:  # with a plan in hand, that would be CP-SAT's mistake
                return not (run.incumbent and run.incumbent.keeps_rules)
            if run.open_goal() == goal:
                if not attempt.overtaken():
                    break
                patience *= 4
    return False


def approach_rules(run: PlantRun, facts: Facts) -> None:
    """Look among all plans for the one that breaks the rules least, and then is best in the first goal."""
    best = run.incumbent
    assert best is not None
    horizon = max(facts.latest_end, int(best.end.max()))
    with suppress(OutOfTimeError):
        scope = whole_scope(facts, Placed(facts, best.schedule, best.end), horizon, soft=True)
        model = IntervalModel(scope.tighten(), run.stopped)
        model.cp.add(model.violation <= best.score[0])
        cost = Goals(model).cost(0)
        minimise_in_turn(model, model.violation, cost, model.variables.highest(cost))
        model.variables.give_hints()
        solver = new_interval_solver(run)
        if run_solver(run, solver, model.cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            run.offer(facts.settle(model.read_plan(solver.value)).plan, SOURCE)


def hinted_model(
    facts: Facts, best: Incumbent[Plan], goal: int, stopped: Callable[[], bool] = bool
) -> tuple[IntervalModel, LinearExpr]:
    """The plans that are no worse than `best` up to this goal, and its cost. `best` stays in, to be the hint."""
    caps = best.score[1 : 2 + goal] if best.keeps_rules else ()
    scope = whole_scope(facts, Placed(facts, best.schedule, best.end), facts.latest_end).tighten(caps)
    model = IntervalModel(scope, stopped)
    if facts.extension is None:
        model.break_symmetry()
    goals = Goals(model)
    for each, cap in enumerate(caps):
        model.cp.add(goals.cost(each) <= cap)
    model.cp.minimize(goals.cost(goal))
    model.variables.give_hints()
    return model, goals.cost(goal)


class _Round:
    """One solve. CP-SAT cannot be told of a better plan that the search finds meanwhile, so it may be given up."""

    def __init__(self, run: PlantRun, facts: Facts, goal: int) -> None:
        self._run, self._facts, self._goal = run, facts, goal
        self._known, self._restart_at = NEVER, 0.0
        self._limits_waits = (facts.plant.options.max_wait < NEVER).any()

    def solve(self, patience: float) -> cp_model.CpSolverStatus:
        run, best, began = self._run, self._run.incumbent, self._run.clock.elapsed()
        assert best is not None
        self._model, self._cost = hinted_model(self._facts, best, self._goal, run.stopped)
        self._known = best.score[1 + self._goal] if best.keeps_rules else NEVER
        self._restart_at = run.clock.elapsed() + max(patience, 30 * (run.clock.elapsed() - began))
        solver = new_interval_solver(run)
        status = run_solver(run, solver, self._model.cp, self._on_solution, self._on_bound, self._pointless)
        if status == cp_model.OPTIMAL:
            run.raise_bound(solver.value(self._cost), SOURCE, self._goal)
        elif status == cp_model.FEASIBLE:
            self._on_bound(solver.best_objective_bound)
        return status

    def overtaken(self) -> bool:
        best = self._run.incumbent
        ahead = best is not None and best.keeps_rules and best.score[1 + self._goal] < self._known
        return ahead and best is not None and best.source != SOURCE and self._run.clock.elapsed() > self._restart_at

    def _pointless(self) -> bool:
        return self._run.open_goal() != self._goal or self._run.infeasible or self.overtaken()

    def _on_bound(self, bound: float) -> None:
        if whole_bound(bound) <= self._known:  # above that it would say that a plan in hand does not exist
            self._run.raise_bound(min(whole_bound(bound), NEVER - 1), SOURCE, self._goal)

    def _on_solution(self, solution: Solution) -> None:
        run, plant, plan = self._run, self._facts.plant, self._model.read_plan(solution.value)
        self._known = min(self._known, solution.value(self._cost))
        timing = self._facts.settle(plan)
        better = run.incumbent is not None and timing.score < run.incumbent.score and not timing.score[0]
        waits = np.array_equal(timing.plan.start, plan.start) and (
            len(plant.resources) + len(plant.materials) or self._limits_waits
        )
        if waits and better and not plant.goals.makespan[: 1 + self._goal].any():
            timing = compacted(run, self._facts, timing)
        run.offer(timing.plan, SOURCE)


def compacted(run: PlantRun, facts: Facts, timing: Timing) -> Timing:
    """The same orders with no more waiting than they need. A goal that ignores time lets CP-SAT wait for weeks."""
    placed = Placed(facts, timing.plan, timing.end)
    scope = Scope(facts, placed, {}, int(timing.end.max()), pinned=set(facts.plant.kept.tolist()))
    for operation in placed.plan.order.tolist():
        scope.keep_in_order(operation)
    model = IntervalModel(scope.tighten())
    for operation, task in model.tasks.items():
        model.cp.add(task.end <= int(placed.end[operation]))
    if facts.may_gain_by_waiting and model.possible:
        for cost, cap in zip(map(Goals(model).cost, range(len(facts.plant.goals))), timing.score[1:], strict=True):
            model.cp.add(cost <= cap)
    minimise_in_turn(model, LinearExpr.sum([task.end for task in model.tasks.values()]), 0)
    model.variables.give_hints()
    part = run.part(_COMPACTING_SECONDS, workers=1)
    solver = new_interval_solver(part)
    if run_solver(part, solver, model.cp) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return timing
    return min(time_plan(facts.plant, model.read_plan(solver.value)), timing, key=lambda each: each.score)
