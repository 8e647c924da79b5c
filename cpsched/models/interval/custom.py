"""The interval model in users' hands, by the problem's own names and units."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.checking.timetable import timetable
from cpsched.data.decimals import exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.data.result import Result, placements
from cpsched.engine.assembly import Proof, assemble
from cpsched.engine.hints import orders_from_hint
from cpsched.engine.options import Options
from cpsched.engine.supervisor import Supervisor
from cpsched.engine.ticks import Scale, to_shop
from cpsched.errors import InputError, quoted, suggestion
from cpsched.models.interval.model import IntervalModel, Task
from cpsched.models.interval.prover import SOURCE, model_size, new_interval_solver, whole_bound
from cpsched.models.interval.solutions import add_hint, read_orders
from cpsched.models.runner import Solution, run_solver
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.dispatch import dispatch
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Shop, orders_as_lists
from cpsched_heuristics.stopping import StoppingRules
from cpsched_heuristics.timing import time_orders

_MOST_ARCS = 1_000_000
_USUAL_RESOLUTION = Fraction(1, 100)
_LEAST_WAITING = 100_000  # in the problem's units, where the ticks allow it


def build_model(problem: Problem, *, horizon: float | None = None, resolution: float | None = None) -> "Model":
    """The problem as a CP-SAT model, to which you add constraints of your own.

    Every job ends by `horizon`, which by default leaves ample room for waiting. The times that you pass to `ticks`
    must be multiples of `resolution`, by default 0.01.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: {quoted(problem)} is not a Problem. Use cpsched.read or Problem.model_validate.")
    if problem.deterioration:
        raise InputError("deterioration: the interval model does not handle it. Set it to 0, or use cpsched.solve.")
    for name, value in (("horizon", horizon), ("resolution", resolution)):
        if value is not None and not (_is_number(value) and 1e-15 <= value <= 1e15):
            raise InputError(f"{name}: {quoted(value)} will not do. Give a time above 0, up to 1e15.")
    shop, scale = _roomy_shop(problem, horizon, resolution)
    if (size := model_size(shop)) > _MOST_ARCS:
        fault = f"its model would have about {size:,} arcs, and the limit is {_MOST_ARCS:,}"
        raise InputError(f"problem: {fault}. Model a part of it, or use cpsched.solve.")
    latest = shop.horizon if horizon is None else math.floor((exact(horizon) - scale.origin) / scale.tick)
    return Model(shop, scale, min(latest, shop.horizon))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _roomy_shop(problem: Problem, horizon: float | None, resolution: float | None) -> tuple[Shop, Scale]:
    """Ticks that divide the origin, so that moments and durations convert alike, and room to wait.

    The defaults give way, rather than make the ticks inexact.
    """
    shop, scale = to_shop(problem)
    origin, length = float(scale.origin), shop.horizon * float(scale.tick)
    steps = [_USUAL_RESOLUTION, Fraction(1), Fraction(0)] if resolution is None else [_as_fraction(resolution)]
    waits = [max(100 * length, _LEAST_WAITING), length] if horizon is None else [max(0, horizon - origin - length)]
    for waiting in waits if scale.exact else ():
        for step in steps:
            shop, scale = to_shop(problem, fraction_gcd([step, scale.origin]), waiting)
            if scale.exact:
                return shop, scale
    return to_shop(problem, waiting=max(10 * length, waits[-1], origin / 1000))  # the origin must fit 64 bits of ticks


def _as_fraction(number: float) -> Fraction:
    """A sixtieth is a sixtieth, though no decimal writes it."""
    simple = Fraction(float(number)).limit_denominator(10**6)
    return simple if float(simple) == float(number) else exact(number)


class Model:
    """Add constraints to `cp`, an OR-Tools `CpModel`, and call `solve`. All its times are in ticks from time 0."""

    def __init__(self, shop: Shop, scale: Scale, latest: int) -> None:
        self.problem = scale.layout.problem
        self.horizon, self._latest = float(scale.time(latest)), latest
        self._shop, self._scale, self._origin = shop, scale, round(scale.origin / scale.tick)
        self._jobs = {job.id: number for number, job in enumerate(self.problem.jobs)}
        self._machines = {machine.id: number for number, machine in enumerate(scale.layout.machines)}
        self._stages = {stage: number for number, stage in enumerate(self.problem.stages or ())}
        windows = earliest_windows(shop)
        if windows.completion.max() > latest:
            job = self.problem.jobs[windows.completion.argmax()].id
            raise InputError(f"horizon: job {quoted(job)} cannot end by {self.horizon:.12g}. Give a later one.")
        self._model = IntervalModel(shop, windows, np.full_like(shop.due, latest))
        self.cp = self._model.cp
        self._own_objective = str(self.cp.proto.objective)

    def ticks(self, time: float) -> int:
        """A moment or a duration in the problem's units, for use in constraints."""
        if not _is_number(time) or abs(count := _as_fraction(time) / self._scale.tick) > 2**60:
            raise InputError(f"ticks: {quoted(time)} will not do. Give a time in the problem's units.")
        if self._scale.exact and abs(count - round(count)) > 1e-6 + abs(count) * 1e-15:
            fault = f"{quoted(time)} is not a multiple of the model's tick, {self._scale.tick}"
            raise InputError(f"ticks: {fault}. Give build_model a finer resolution.")
        return round(count)

    def start(self, job: str, stage: str | None = None) -> LinearExpr:
        """When the job's processing starts at `stage`, by default its first."""
        return self._task(job, stage, 0).start + self._origin

    def end(self, job: str, stage: str | None = None) -> LinearExpr:
        """When the job ends at `stage`, by default its last."""
        return self._task(job, stage, -1).end + self._origin

    def setup(self, job: str, stage: str | None = None) -> LinearExpr:
        """The length of the job's setup at `stage`, by default its first."""
        return self._task(job, stage, 0).setup

    def assigned(self, job: str, machine: str) -> IntVar:
        """The literal that is true when `machine` runs the job."""
        task = self._model.jobs_of(_number("machine", machine, self._machines)).get(_number("job", job, self._jobs))
        return self.cp.new_constant(0) if task is None else task.on[self._machines[machine]]

    def _task(self, job: str, stage: str | None, default: int) -> Task:
        number = _number("job", job, self._jobs)
        if stage is None:
            return self._model.routes[number][default]
        if (task := self._model.tasks[_number("stage", stage, self._stages)].get(number)) is None:
            raise InputError(f"job {quoted(job)}: it skips stage {quoted(stage)}. Name a stage that it visits.")
        return task

    def solve(
        self,
        *,
        time_limit: float = 60,
        gap: float = 0,
        workers: int | None = None,
        seed: int = 0,
        hint: Result | Mapping[str, Any] | Sequence[Any] | None = None,
    ) -> Result:
        """A checked schedule with CP-SAT's own times, and a bound that holds under your constraints.

        Raises InputError if the constraints allow no schedule, and TimeoutError if none was found in time.
        """
        options = Options(time_limit=time_limit, gap=gap, workers=workers, seed=seed)
        shop, scale = self._shop, self._scale
        run = Run(shop, StoppingRules(float(time_limit)), seed=int(seed), workers=options.worker_count)
        hinted = None if hint is None else placements(hint)
        # The bound of an objective that the user has put in its place says nothing about the problem's.
        own_objective = self.cp.proto.has_objective() and str(self.cp.proto.objective) == self._own_objective
        cp, solver, statuses = self.cp.clone(), new_interval_solver(run), []
        bound, cost = quick_bound(shop), math.inf

        def on_solution(solution: Solution) -> None:
            nonlocal cost
            cost = solution.value(self._model.cost) if own_objective else math.inf

        def on_bound(value: float) -> None:
            nonlocal bound
            bound = max(bound, whole_bound(value)) if own_objective else bound

        def close_enough() -> bool:
            return cost < math.inf and cost - bound <= gap * (cost + scale.offset / scale.unit)

        def work() -> None:
            if fault := cp.validate():
                raise InputError(f"model: CP-SAT refuses it: {fault[:300]}. Check the constraints that were added.")
            if hinted is not None or not len(cp.proto.solution_hint.vars):
                cp.clear_hints()
                orders = dispatch(shop) if hinted is None else orders_from_hint(scale.layout, shop, hinted)
                if time_orders(shop, orders).completion.max() <= self._latest:  # or it may use arcs that are left out
                    add_hint(cp, self._model, orders)
            statuses.append(run_solver(run, solver, cp, on_solution, on_bound, close_enough))

        Supervisor(options).supervise(run, work)
        self._require_schedule(statuses[0], run)
        on_bound(solver.best_objective_bound)
        if statuses[0] == cp_model.OPTIMAL and own_objective:
            bound = solver.value(self._model.cost)
        stopped_by = "proof" if bound >= cost else "gap" if close_enough() else run.stop_reason() or "finished"
        return self._result(solver, bound, stopped_by).model_copy(update={"seconds": run.clock.elapsed()})

    def _require_schedule(self, status: cp_model.CpSolverStatus, run: Run) -> None:
        if status == cp_model.INFEASIBLE:
            fault = f"it is infeasible: no schedule meets the added constraints and ends by {self.horizon:.12g}"
            raise InputError(f"model: {fault}. Relax them, or give build_model a later horizon.")
        if status == cp_model.UNKNOWN:
            if run.stop_reason() == "interrupt":
                raise KeyboardInterrupt
            raise TimeoutError("No schedule that meets the added constraints was found in time. Raise time_limit.")

    def _result(self, solver: cp_model.CpSolver, bound: int, stopped_by: str) -> Result:
        model, scale = self._model, self._scale
        orders = read_orders(model, solver.value)
        starts = [
            scale.time(solver.value(model.tasks[stage][job].start))
            for stage, jobs in zip(model.stage_of, orders_as_lists(orders), strict=True)
            for job in jobs
        ]
        table = timetable(self.problem, scale.layout.machines, orders_as_lists(orders), not_before=starts)
        proof = Proof([scale.objective(bound)], scale.exact)
        return assemble(self.problem, table, proof, "cp", found_by=SOURCE, proved_by=SOURCE, stopped_by=stopped_by)


def _number(noun: str, name: str, numbers: dict[str, int]) -> int:
    if not isinstance(name, str) or name not in numbers:
        raise InputError(f"{noun}: there is no {noun} {quoted(name)}. {suggestion(name, numbers)}")
    return numbers[name]
