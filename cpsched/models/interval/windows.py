"""Improves a plan by solving one window of it after another."""

import random
from contextlib import suppress

from ortools.sat.python import cp_model

from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.formulation.goals import Goals
from cpsched.models.interval.formulation.model import IntervalModel, OutOfTimeError
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.variables import Expression
from cpsched.models.interval.neighbourhoods import Neighbourhood, choose_centre, kinds_for, slice_length
from cpsched.models.interval.solving import new_interval_solver
from cpsched.models.runner import run_solver
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.timing import Timing
from cpsched_heuristics.core.shop.tables import NEVER

SOURCE = "interval model, by windows"
_FIRST_SIZE, _LEAST_SIZE = 8.0, 3.0  # free operations
_GROWTH, _SHRINKAGE = 1.1, 0.8
_LEAST_SECONDS = 0.15  # for a window; more where it takes long to build
_STALE_WINDOWS, _MOST_PATIENCE = 8, 8  # with earliness, so many without a gain add that time again
_FIRST_GOAL_SHARE = 0.7
_REACH = 4  # places by which an operation that is not free may shift in time
_ROOM = 20  # typical operations by which the slice may grow
_MOST_OBJECTIVE = 2**60


class Windows:
    """One worker's walk, which also takes equally good plans."""

    def __init__(self, run: PlantRun, facts: Facts, worker: int = 0) -> None:
        self._facts = facts
        self._rng = random.Random(f"{run.seed} {worker}")
        self._sizes = dict.fromkeys(kinds_for(facts), _FIRST_SIZE)
        self._current: Timing | None = None
        self._count = self._gained_at = 0

    def improve(self, run: PlantRun) -> None:
        """Until the run stops, or has had its iterations, which count windows."""
        with suppress(OutOfTimeError):
            while not run.stopped() and self._count != run.rules.iterations:
                self._step(run.part(workers=1))
                self._count += 1

    def _step(self, run: PlantRun) -> None:
        facts, rng, best, began = self._facts, self._rng, run.incumbent, run.clock.elapsed()
        assert best is not None
        if self._current is None or best.score < self._current.score:
            self._current = Timing(*best[:3])
        placed, goal, goals = Placed(facts, *self._current[1:]), None, len(facts.plant.goals)
        if best.keeps_rules or (run.infeasible and rng.random() > _FIRST_GOAL_SHARE):
            goal = min(run.open_goal(), goals - 1)
            goal = goal if rng.random() < _FIRST_GOAL_SHARE else rng.randrange(goal, goals)
        kind, centre = rng.choice([*self._sizes]), choose_centre(facts, placed, goal, rng)
        around = Neighbourhood(facts, placed, centre, rng, slice_length(facts.plant, self._sizes[kind], kind))
        if not (around.inside or placed.left_out.any()):
            raise OutOfTimeError
        free, anywhere = around.choose(kind, round(self._sizes[kind]))
        if not free:
            return
        scope = around.scope(
            free, anywhere, window_horizon(facts, placed, [*around.inside, *free]), not best.keeps_rules
        )
        if not scope.ways:
            return
        scope.confine_chains(_REACH)
        model = self._model(scope, goal, run)
        solver = new_interval_solver(run)
        solver.parameters.random_seed = rng.randrange(2**31)
        seconds = max(_LEAST_SECONDS, 4 * (run.clock.elapsed() - began))
        if facts.minds_earliness:  # a small, plain linear program then finds the times
            solver.parameters.add_lp_constraints_lazily, solver.parameters.cut_level = False, 0
            seconds *= min(1 + (self._count - self._gained_at) / _STALE_WINDOWS, _MOST_PATIENCE)
        status = run_solver(run.part(seconds), solver, model.cp)
        size = self._sizes[kind] * (_GROWTH if status == cp_model.OPTIMAL else _SHRINKAGE)
        self._sizes[kind] = min(max(_LEAST_SIZE, size), 2 * len(around.inside) + _LEAST_SIZE)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return
        timing = facts.settle(model.read_plan(solver.value))
        if timing.score < self._current.score:
            self._gained_at = self._count
        if timing.score <= self._current.score:
            self._current = timing
        if timing.score < best.score:
            run.offer(timing.plan, SOURCE)

    def _model(self, scope: Scope, goal: int | None, run: PlantRun) -> IntervalModel:
        """It minimises the goal, or the violation if there is none, and lets what comes next break ties."""
        assert self._current is not None
        caps = () if goal is None or scope.soft else self._current.score[1 : 2 + goal]
        model = IntervalModel(scope.tighten(caps), run.stopped)
        goals, following = Goals(model), 0 if goal is None else goal + 1
        costs = [model.violation, *map(goals.cost, range(following))]
        for cost in costs:
            model.cp.add(cost <= model.variables.hinted(cost))
        ties = [goals.cost(following)] if following < len(scope.facts.plant.goals) else []
        if scope.facts.minds_earliness and goal is not None and scope.facts.plant.job_costs.early_rate[goal].any():
            model.cp.minimize(costs[-1])  # with a tie, CP-SAT would creep from one solution to the next
        else:
            minimise_in_turn(model, costs[-1], ties[0] if ties and self._rng.random() < 0.8 else goals.machine_ends())
        model.variables.give_hints()
        return model


def window_horizon(facts: Facts, placed: Placed, inside: list[int]) -> int:
    """Later than anything in the window ends, with some room."""
    end = int(placed.end[inside].max())
    room = max(
        _ROOM * facts.plant.typical,
        (end - int(placed.start[inside].min(where=~placed.left_out[inside], initial=end))) // 2,
    )
    plant = facts.plant
    jobs = plant.operations.job[inside]
    awaited = plant.jobs.due[jobs][(plant.job_costs.early_rate[:, jobs] > 0).any(axis=0)]
    ready = (
        plant.options.release[plant.operations.first_option[inside]],
        plant.operations.end_not_before[inside],
        awaited[awaited < NEVER],
    )
    return max(
        end,
        min(max(end, *(int(each.max(initial=0)) for each in ready)) + room, facts.worked_out_until, facts.latest_end),
    )


def minimise_in_turn(model: IntervalModel, cost: Expression, tie: Expression, span: int | None = None) -> None:
    """One unit of the cost outweighs `span` of the tie; by default, all of its value in the hint."""
    weight = 1 + (model.variables.hinted(tie) if span is None else span)
    too_large = weight * model.variables.highest(cost) + model.variables.highest(tie) > _MOST_OBJECTIVE
    model.cp.minimize(cost if too_large else weight * cost + tie)
