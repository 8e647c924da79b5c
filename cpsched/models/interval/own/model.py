"""The interval model in users' hands, by the problem's own names and units."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar

from cpsched.data.decimals import exact
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Result
from cpsched.data.routes import Routes
from cpsched.engine.layout import numbered
from cpsched.engine.options import Options
from cpsched.engine.plant import plant_of
from cpsched.engine.scale import Scale
from cpsched.errors import InputError, quoted, suggestion
from cpsched.models.interval.formulation.facts import Facts, Placed
from cpsched.models.interval.formulation.goals import Goals
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.scope import Scope, whole_scope
from cpsched.models.interval.own.constraints import ImpossibleError, LazyCpModel, OwnConstraints
from cpsched.models.interval.own.solving import ConstrainedSolve, Search
from cpsched.models.interval.solving import model_size
from cpsched_heuristics.core.plant.tables import untimed_plan

_MOST_ARCS = 1_000_000
_USUAL_RESOLUTION = Fraction(1, 100)
_LEAST_WAITING = 100_000  # in the problem's units, where the ticks allow it


class Model:
    """Add constraints to `cp`, an OR-Tools `CpModel`, and call `solve`. All its times are in ticks from time 0."""

    def __init__(
        self,
        problem: Problem,
        horizon: float | None,
        resolution: float | None,
        search: Search,
        has_rules: bool,
        read_hint: Callable[[Any, Problem], Placements],
    ) -> None:
        for name, value in (("horizon", horizon), ("resolution", resolution)):
            if value is not None and not (_is_number(value) and 1e-15 <= value <= 1e15):
                raise InputError(f"{name}: {quoted(value)} will not do. Give a time above 0, up to 1e15.")
        self._scale = _roomy_scale(problem, horizon, resolution)
        latest = self._scale.best_by if horizon is None else math.floor(exact(horizon) / self._scale.tick)
        self.problem, self.horizon = problem, float(self._scale.time(latest))
        self.cp: CpModel = LazyCpModel(self._complete)
        self._facts = Facts(plant_of(self._scale), latest)
        self._own = OwnConstraints(self._facts, self.cp)
        self._search, self._has_rules, self._read_hint = search, has_rules, read_hint
        self._jobs = numbered(job.id for job in problem.jobs)
        self._machines = numbered(machine.id for machine in self._scale.layout.machines)
        self._routes, self._problem_objective = Routes(problem), ""
        ends = {} if horizon is None else self._scope(self._facts).earliest_end
        if ends and ends[last := max(ends, key=ends.__getitem__)] > latest:
            job = self._scale.layout.tasks[last].job.id
            raise InputError(f"horizon: job {quoted(job)} cannot end by {self.horizon:.12g}. Give a later one.")

    def ticks(self, time: float) -> int:
        """A moment or a duration in the problem's units, for use in constraints."""
        if not _is_number(time) or abs(count := exact(time) / self._scale.tick) > 2**60:
            raise InputError(f"ticks: {quoted(time)} will not do. Give a time in the problem's units.")
        if self._scale.exact and abs(count - round(count)) > 1e-6 + abs(count) * 1e-15:
            fault = f"{quoted(time)} is not a multiple of the model's tick, {self._scale.tick}"
            raise InputError(f"ticks: {fault}. Give build_model a finer resolution.")
        return round(count)

    def start(self, job: str, stage: str | None = None, *, step: int | None = None) -> IntVar:
        """When the job's processing starts at `stage`, or at its `step` from 1; by default at its first."""
        return self._own.variable("start", self._operations(job, stage, step)[0])

    def end(self, job: str, stage: str | None = None, *, step: int | None = None) -> IntVar:
        """When the job ends at `stage`, or at its `step` from 1; by default at its last."""
        return self._own.variable("end", self._operations(job, stage, step)[-1])

    def setup(self, job: str, stage: str | None = None, *, step: int | None = None) -> IntVar:
        """The length of the job's setup at `stage`, or at its `step` from 1; by default at its first."""
        return self._own.variable("setup", self._operations(job, stage, step)[0])

    def assigned(self, job: str, machine: str, *, step: int | None = None) -> IntVar:
        """The literal that is true when `machine` runs the job. Name the `step` if it could run several."""
        number, operations = _number("machine", machine, self._machines), self._operations(job, None, step)
        able = [each for each in operations if self._scale.layout.tasks[each].runs_on(self._routes.machines[machine])]
        operation = self._only(able, job, f"machine {quoted(machine)}") if able else operations[0]
        return self._own.variable("assigned", operation, number)

    def _operations(self, job: str, stage: str | None, step: int | None) -> Sequence[int]:
        own, tasks = self._facts.jobs[_number("job", job, self._jobs)], self._scale.layout.tasks
        operations: Sequence[int] = range(own.first, own.last + 1)
        if step is not None:
            if isinstance(step, bool) or not isinstance(step, int | np.integer) or not 1 <= step <= len(operations):
                raise InputError(f"step: job {quoted(job)} has no step {quoted(step)}. Give 1 to {len(operations)}.")
            operations = operations[step - 1 : step]
        if stage is None:
            return operations
        _number("stage", stage, numbered(self.problem.stages or ()))
        there = [
            each for each in operations if any(one.stage == stage for one in self._routes.machines_for(tasks[each]))
        ]
        if not there:
            skips = "it skips" if step is None else f"its step {step} is not at"
            raise InputError(f"job {quoted(job)}: {skips} stage {quoted(stage)}. Name a stage that it visits.")
        return [self._only(there, job, f"stage {quoted(stage)}")]

    def _only(self, operations: list[int], job: str, place: str) -> int:
        if len(operations) > 1:
            steps = ", ".join(str(self._scale.layout.tasks[each].step) for each in operations)
            raise InputError(f"job {quoted(job)}: {place} can run its steps {steps}. Say which with step=.")
        return operations[0]

    def solve(
        self,
        *,
        time_limit: float = 60,
        gap: float = 0,
        workers: int | None = None,
        seed: int = 0,
        hint: Result | Mapping[str, Any] | Sequence[Any] | None = None,
    ) -> Result:
        """A checked schedule that meets your constraints, and a bound that holds under them.

        Raises InputError if the constraints allow no schedule, and NoScheduleError if none was found in time.
        """
        options = Options(time_limit=time_limit, gap=gap, workers=workers, seed=seed)
        hinted = None if hint is None else self._read_hint(hint, self.problem)
        if fault := self.cp.validate():
            raise InputError(f"model: CP-SAT refuses it: {fault[:300]}. Check the constraints that were added.")
        if own_objective := self.cp.has_objective() and self._objective() != self._problem_objective:
            self._require_whole_model("an objective of your own")
        solve = ConstrainedSolve(self._facts, self._scale, self._own, options, self._search)
        try:
            return solve.solve(hinted, own_objective, self._has_rules)
        except ImpossibleError:
            fault = f"it is infeasible: no schedule meets the added constraints and ends by {self.horizon:.12g}"
            raise InputError(f"model: {fault}. Relax them, or give build_model a later horizon.") from None

    def _objective(self) -> str:
        proto = self.cp.model_proto
        return str(proto.objective if proto.has_objective() else proto.floating_point_objective)

    def _require_whole_model(self, purpose: str) -> None:
        if (size := model_size(self._facts.plant)) > _MOST_ARCS:
            fault = f"{purpose} needs all of it, which is about {size:,} arcs, and the limit is {_MOST_ARCS:,}"
            raise InputError(f"model: {fault}. Model a part of the problem.")

    def _scope(self, facts: Facts) -> Scope:
        links = {each: [other for other, _ in facts.links(each)] for each in range(len(facts.operations))}
        order = np.array([*TopologicalSorter(links).static_order()])
        plan = untimed_plan(order, facts.plant.operations.first_option.astype(np.int64))
        return whole_scope(facts, Placed(facts.plant, plan, plan.start), facts.latest_end).tighten()

    def _complete(self) -> None:
        """Put the whole problem and its first goal into `cp`, with every variable that may be asked for later."""
        self._require_whole_model("a solver of your own")
        for operation in range(len(self._facts.operations)):
            for mode in self._facts.modes(operation):
                self._own.variable("assigned", operation, mode.machine)
            for quantity in ("start", "end", "setup"):
                self._own.variable(quantity, operation)
        model = IntervalModel(self._scope(self._facts), cp=self.cp)
        self._own.attach(model)
        if not self.cp.has_objective():
            self.cp.minimize(Goals(model).cost(0))
            self._problem_objective = self._objective()


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _roomy_scale(problem: Problem, horizon: float | None, resolution: float | None) -> Scale:
    """With room to wait. The defaults give way, rather than make the ticks inexact."""
    scale = Scale(problem, model=True)
    length = float(scale.time(scale.best_by))
    steps = [_USUAL_RESOLUTION, Fraction(1), Fraction(0)] if resolution is None else [exact(resolution)]
    waits = [2 * length] if problem.calendars else [max(100 * length, _LEAST_WAITING), 2 * length]
    for waiting in (waits if horizon is None else [horizon]) if scale.exact else ():
        for step in steps:
            scale = Scale(problem, model=True, resolution=step, waiting=waiting)
            if scale.exact:
                return scale
    return Scale(problem, model=True, waiting=horizon or waits[-1])


def _number(noun: str, name: str, numbers: dict[str, int]) -> int:
    if not isinstance(name, str) or name not in numbers:
        raise InputError(f"{noun}: there is no {noun} {quoted(name)}. {suggestion(name, numbers)}")
    return numbers[name]
