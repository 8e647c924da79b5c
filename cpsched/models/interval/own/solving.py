"""Solves under a user's constraints: from the search's schedule, repaired where they break it, and then improved."""

import math
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ortools.sat.python import cp_model

from cpsched.checking.timetable import Timetable, time_drafts
from cpsched.data.entries import plan_from
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Result
from cpsched.data.rules import Fixed
from cpsched.engine.assembly import Proof, assemble
from cpsched.engine.hints import plans_from_hint
from cpsched.engine.options import Options
from cpsched.engine.scale import Scale
from cpsched.engine.supervisor import Supervisor
from cpsched.errors import InputError, NoScheduleError
from cpsched.models.interval.formulation.facts import Facts, untimed
from cpsched.models.interval.formulation.goals import Goals
from cpsched.models.interval.formulation.model import IntervalModel, OutOfTimeError
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.interval.formulation.scope import Scope, whole_scope
from cpsched.models.interval.neighbourhoods import Neighbourhood
from cpsched.models.interval.own.constraints import ImpossibleError, OwnConstraints
from cpsched.models.interval.own.narrowing import narrowed
from cpsched.models.interval.prover import compacted
from cpsched.models.interval.solving import SOURCE, fits, model_size, new_interval_solver
from cpsched.models.interval.strategy import SMALL, Strategy
from cpsched.models.interval.windows import minimise_in_turn
from cpsched.models.runner import run_solver
from cpsched_heuristics.core.features import WAITING_PAYS
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, left_out
from cpsched_heuristics.core.plant.timing import Timing, time_plan
from cpsched_heuristics.core.stopping import StoppingRules

Search = Callable[[Options, Problem, Placements | None], Result]
"""Solves a problem without the constraints, from a hint."""

_SEARCH_SHARE, _SMALL_SEARCH_SHARE, _SMALL_SEARCH_SECONDS = 0.25, 0.1, 1.0
_SETTLING_SHARE, _PINNED_SEARCH_SHARE, _REPAIR_SHARE = 0.1, 0.85, 0.15  # of the time left
_NARROWING_SHARE, _RESTART_SHARE = 0.03, 0.06  # likewise
_MOST_RESTARTS = 3
_SLIGHT_LOSS = 0.01  # against the schedule that need not meet the constraints
_MOST_PINNED = 0.25  # of the operations
_LEAST_CHECK_SECONDS = 2.0  # to see whether a plan meets the constraints, even when time is up
_NEIGHBOURS = (0, 8, 30)  # that each try at a repair frees, besides the culprits
_FEW_NAMED = 4  # operations; a repair that may move them all lets them meet half-way
_MOST_COMPACTED = 2000  # operations


class ConstrainedSolve:
    """The run's clock stands still during a search, which keeps its own time."""

    def __init__(self, facts: Facts, scale: Scale, own: OwnConstraints, options: Options, search: Search) -> None:
        self._plant, self._scale, self._own, self._search = facts.plant, scale, own, search
        self._facts = Facts(facts.plant, facts.latest_end, self._settle, own)
        self._options, self._searched, self._narrowed = options, 0.0, scale.layout.problem
        self._run = PlantRun(
            facts.plant,
            StoppingRules(float(options.time_limit), float(options.gap)),
            seed=int(options.seed),
            workers=options.worker_count,
            tolerance=scale.tolerance,
        )

    def solve(self, hint: Placements | None, own_objective: bool, has_rules: bool) -> Result:
        """With `own_objective` the user's model has an objective in place of the problem's.

        Without plant rules, the search is far stronger than it is around pins, so more is left to it.
        """
        run, small = self._run, model_size(self._plant) <= SMALL
        if hint is not None:
            self._supervise(lambda: self._take(hint, "hint"))
        if not has_rules:
            self._supervise(self._narrow)
        left = self._left().remaining()
        seconds = min(_SMALL_SEARCH_SHARE * left, _SMALL_SEARCH_SECONDS) if small else _SEARCH_SHARE * left
        found = self._run_search(self._narrowed, seconds if self._own.handles or small else left, hint)
        if found.status == "infeasible":
            raise InputError(
                f"problem: it is infeasible even without added constraints. {found.conflict or ''}".strip()
            )
        self._supervise(lambda: self._start_from(found, own_objective))
        if own_objective:
            return self._result(self._by_own_objective, SOURCE, "finished")
        if not small and self._own.handles:
            if not has_rules:
                self._search_afresh(found)
            self._supervise(lambda: self._improve(_SETTLING_SHARE))
            self._search_around_pins()
        self._supervise(lambda: self._improve(1))
        assert run.incumbent is not None
        return self._result(run.incumbent.schedule, run.incumbent.source, run.stop_reason() or "time_limit")

    def _left(self, share: float = 1) -> PlantRun:
        return self._run.part(share * max(0, self._run.remaining() - self._searched))

    def _supervise(self, work: Callable[[], object]) -> None:
        Supervisor(self._options, self._run.clock).supervise(self._run, work)

    def _narrow(self) -> None:
        self._narrowed = narrowed(self._left(_NARROWING_SHARE), self._scale, self._own)

    def _run_search(self, problem: Problem, seconds: float, hint: Placements | None, restarts: int = 0) -> Result:
        seconds = 0 if self._run.stop_reason() == "interrupt" else seconds
        options = replace(self._options, time_limit=seconds)
        if restarts:  # the first search has given the bound
            options = replace(options, method="search", seed=self._run.seed + restarts)
        with self._run.clock.paused():
            result = self._search(options, problem, hint)
        self._searched += result.seconds
        if result.stopped_by == "interrupt":
            self._run.interrupt()
        return result

    def _checking(self) -> PlantRun:
        seconds = max(_LEAST_CHECK_SECONDS, self._left(_REPAIR_SHARE).remaining())
        return PlantRun(self._plant, StoppingRules(seconds))

    def _admits(self, timing: Timing) -> bool:
        return not timing.score[0] and self._own.admit(self._checking(), Placed(self._facts, *timing[1:]))

    def _settle(self, plan: Plan) -> Timing:
        early, waiting = time_plan(self._plant, untimed(plan)), time_plan(self._plant, plan)
        return early if early.score <= waiting.score and self._admits(early) else waiting

    def _take(self, schedule: Placements, source: str) -> Timing:
        """Offer it if it meets the constraints, with its waiting or without. Return its best timing, admitted first."""
        timings = [time_plan(self._plant, plan) for plan in plans_from_hint(self._plant, self._scale, schedule)]
        admitted = list(filter(self._admits, timings))
        for timing in admitted:
            self._run.offer(timing.plan, source)
        return min(admitted or timings, key=lambda timing: timing.score)

    def _take_result(self, found: Result) -> Timing:
        return self._take(plan_from(found, self._scale.problem).placements(), found.found_by or "search")

    def _start_from(self, found: Result, own_objective: bool) -> None:
        run, timing = self._run, self._take_result(found)
        self._take_bounds(found, timing)
        if run.incumbent is None or run.incumbent.score > timing.score:
            self._repair(Placed(self._facts, *timing[1:]))
        if run.incumbent is None:
            if run.stop_reason() == "interrupt":
                raise KeyboardInterrupt
            raise NoScheduleError(
                "No schedule that meets the added constraints was found in time. Raise time_limit, or give a hint."
            )
        if own_objective:
            self._by_own_objective = self._solve_for_own_objective(run.incumbent.schedule)

    def _take_bounds(self, found: Result, timing: Timing) -> None:
        """What holds without the constraints holds with them; but a proof for whole ticks does not for finer ones."""
        problem, run, source = self._scale.layout.problem, self._run, found.proved_by or SOURCE
        waits = (self._plant.options.max_wait <= self._plant.horizon).any() or self._plant.features & WAITING_PAYS
        if found.bound is None or (problem.calendars and waits):
            return
        margin = Fraction(1, 10**12) if self._scale.exact else Fraction(1, 10**6)
        bound = Fraction(found.bound) * (1 - margin) / self._scale.costs[0].unit
        run.raise_bound(math.ceil(bound) if self._scale.exact else math.floor(bound), source)
        if found.status == "optimal" and run.incumbent is not None and run.incumbent.score == timing.score:
            for goal, cost in enumerate(timing.score[1:]):
                run.raise_bound(cost, source, goal)

    def _repair(self, placed: Placed, tries: int = len(_NEIGHBOURS)) -> None:
        """Move the operations that the constraints object to; then also their neighbours; and then everything."""
        run, facts = self._run, self._facts
        culprits = self._own.culprits(self._checking(), placed) or set()
        culprits |= {*placed.breaking_rules().tolist(), int(placed.end.argmax())} if not culprits else set()
        for neighbours in _NEIGHBOURS[:tries]:
            around = Neighbourhood(facts, placed, min(culprits), random.Random(run.seed), len(placed.end))
            moved = culprits | {operation for _, operation, _ in self._own.handles}
            moved = moved if len(moved) <= max(_FEW_NAMED, len(culprits) + neighbours) else culprits
            free = around.by_time(neighbours)[0]
            jobs = {facts.operations[each].job for each in moved}
            free |= {each: facts.ways(each) for each in around.of_jobs(jobs)}
            if model_size(self._plant) > SMALL and fits(run, 2 * len(free) * len(placed.end)):
                status = self._solve_scope(self._left(_REPAIR_SHARE), around.scope(free, True, facts.latest_end, False))
                if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                    return
        if run.incumbent is None and fits(run, model_size(self._plant)):
            scope = whole_scope(facts, placed, facts.latest_end)
            if self._solve_scope(self._left(), scope, first_only=True) == cp_model.INFEASIBLE:
                raise ImpossibleError

    def _solve_scope(self, run: PlantRun, scope: Scope, first_only: bool = False) -> cp_model.CpSolverStatus:
        with suppress(OutOfTimeError):
            model = IntervalModel(scope.tighten(), self._left().stopped)
            goals = Goals(model)
            minimise_in_turn(model, goals.cost(0), 0 if first_only else goals.machine_ends())
            model.variables.give_hints()
            solver = new_interval_solver(run)
            solver.parameters.stop_after_first_solution = first_only
            status = run_solver(run, solver, model.cp)
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                run.offer(self._settle(model.read_plan(solver.value)).plan, SOURCE)
            return status
        return cp_model.UNKNOWN

    def _solve_for_own_objective(self, plan: Plan) -> Plan:
        facts, rules = self._facts, StoppingRules(self._run.rules.time_limit - self._searched, self._run.rules.gap)
        run = PlantRun(self._plant, rules, seed=self._run.seed, workers=self._run.workers, clock=self._run.clock)
        run = run.until(
            lambda: self._run.stop_reason() == "interrupt"
        )  # a proof of the problem's goals does not end it
        with suppress(OutOfTimeError):
            placed = Placed(self._facts, *time_plan(self._plant, plan)[1:])
            model = IntervalModel(whole_scope(facts, placed, facts.latest_end).tighten(), run.stopped)
            model.variables.give_hints()
            for name in ("objective", "floating_point_objective"):
                if getattr(self._own.cp.model_proto, f"has_{name}")():
                    getattr(model.cp.proto, name).copy_from(getattr(self._own.cp.model_proto, name))
            solver = new_interval_solver(run)
            solver.parameters.relative_gap_limit = run.rules.gap
            if run_solver(run, solver, model.cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                return model.read_plan(solver.value)
        return plan

    def _improve(self, share: float) -> None:
        run = self._left(share)
        if not run.stopped():
            strategy = Strategy(run, self._facts)
            strategy.solve() if share == 1 else strategy.improve()

    def _search_afresh(self, first: Result) -> None:
        """Good schedules differ widely, so another may meet the constraints, or cost less to repair."""
        run, fair = self._run, (1 + _SLIGHT_LOSS) * first.objective / self._scale.costs[0].unit

        def consider(found: Result) -> None:
            timing = self._take_result(found)
            if run.incumbent is not None and timing.score < run.incumbent.score:
                self._repair(Placed(self._facts, *timing[1:]), tries=1)

        for restarts in range(1, _MOST_RESTARTS + 1):
            left = self._left(_RESTART_SHARE)
            if left.stopped() or run.incumbent is None or run.incumbent.score[1] <= fair:
                return
            self._supervise(partial(consider, self._run_search(self._narrowed, left.remaining(), None, restarts)))

    def _search_around_pins(self) -> None:
        """Constraints on a few operations hold wherever those stay put, so the search can rework all the rest."""
        best, named = self._run.incumbent, {operation for _, operation, _ in self._own.handles}
        assert best is not None
        if len(named) > max(2, _MOST_PINNED * len(self._scale.layout.tasks)):
            return
        # A quick proof shows that the pins themselves hold the cost up, as one does that a repair put at the very end.
        if self._search_around(best.schedule, named) and (plan := self._brought_forward(best.schedule, named)):
            self._search_around(plan, named)

    def _search_around(self, plan: Plan, named: set[int]) -> bool:
        """Whether nothing better exists with these operations where `plan` has them."""
        scale, layout, left = self._scale, self._scale.layout, self._left(_PINNED_SEARCH_SHARE)
        if left.stopped():
            return False
        timed = {operation for quantity, operation, _ in self._own.handles if quantity != "option"}
        done = ~left_out(self._plant, plan.option)
        pins = [
            Fixed(job=task.job.id, step=task.step, machine=machine.id, start=start if pinned else None)
            for number in sorted(named)
            if done[number] and (task := layout.tasks[number]).job.lots == 1
            for machine in [layout.machines[layout.options.kind[plan.option[number]]]]
            for start in [float(scale.time(int(plan.start[number])))]
            for pinned in [number in timed and number not in layout.fixed_starts]
        ]
        problem = layout.problem.model_copy(update={"fixed": (*layout.problem.fixed, *pins)})
        found = self._run_search(problem, left.remaining(), self._timetable(plan).operations)
        self._supervise(lambda: self._take_result(found))
        return found.status == "optimal"

    def _brought_forward(self, plan: Plan, named: set[int]) -> Plan | None:
        """The plan with these operations as early as the constraints allow, whatever that costs the others."""
        run, facts, plans = self._left(_REPAIR_SHARE), self._facts, list[Plan]()

        def solve() -> None:
            placed = Placed(self._facts, *time_plan(self._plant, plan)[1:])
            around = Neighbourhood(facts, placed, min(named), random.Random(run.seed), len(placed.end))
            free = around.of_jobs({facts.operations[each].job for each in named})
            if not free or not fits(self._left(), 2 * len(free) * len(placed.end)):
                return
            model = IntervalModel(around.scope(free, True, facts.latest_end, False).tighten(), run.stopped)
            minimise_in_turn(model, sum(model.tasks[each].end for each in free), Goals(model).cost(0))
            model.variables.give_hints()
            solver = new_interval_solver(run)
            if run_solver(run, solver, model.cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                plans.append(self._settle(model.read_plan(solver.value)).plan)

        with suppress(OutOfTimeError):
            self._supervise(solve)
        return plans[0] if plans else None

    def _timetable(self, plan: Plan) -> Timetable:
        return time_drafts(self._scale.problem, self._scale.drafts(plan), self._scale.bought(plan))

    def _result(self, plan: Plan, found_by: str, stopped_by: str) -> Result:
        run, scale, problem = self._run, self._scale, self._scale.layout.problem
        if stopped_by != "finished" and len(plan.order) <= _MOST_COMPACTED:
            plan = compacted(self._checking(), self._facts, time_plan(self._plant, plan)).plan
        proof = Proof([scale.value(bound, goal) for goal, bound in enumerate(run.bounds)], scale.exact)
        story = {"found_by": found_by, "proved_by": run.bound_source(0), "stopped_by": stopped_by}
        result = assemble(problem, self._timetable(plan), proof, "cp", None, **story)
        return result.model_copy(update={"seconds": run.clock.elapsed() + self._searched})
