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
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.formulation.goals import Goals
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.interval.formulation.scope import Scope, whole_scope
from cpsched.models.interval.own.constraints import ImpossibleError, LazyCpModel, OwnConstraints, Quantity
from cpsched.models.interval.own.solving import ConstrainedSolve, Search
from cpsched.models.interval.solving import model_size
from cpsched_heuristics.core.plant.tables import NONE, untimed_plan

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
        self._routes, self._problem_objective = Routes(problem), ""
        scope = None if horizon is None else self._scope(self._facts)
        ends = {each: end for each, end in scope.earliest_end.items() if each not in scope.optional} if scope else {}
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

    def start(self, job: str, stage: str | None = None, *, step: int | None = None, lot: int | None = None) -> IntVar:
        """When the job's processing starts at `stage`, or at its `step` from 1; by default at its first.

        With lots, it is that of its `lot` from 1; by default the earliest.
        """
        return self._time("start", self._operations(job, stage, step)[0], lot)

    def end(self, job: str, stage: str | None = None, *, step: int | None = None, lot: int | None = None) -> IntVar:
        """When the job ends at `stage`, or at its `step` from 1; by default at its last, and in its latest lot."""
        return self._time("end", self._operations(job, stage, step)[-1], lot)

    def setup(self, job: str, stage: str | None = None, *, step: int | None = None, lot: int | None = None) -> IntVar:
        """The length of the job's setup at `stage`, or at its `step` from 1; by default at its first, for all lots."""
        return self._time("setup", self._operations(job, stage, step)[0], lot)

    def assigned(self, job: str, machine: str, *, step: int | None = None, lot: int | None = None) -> IntVar:
        """The literal that is true when `machine` runs the job, or a lot. Name the `step` if it could run several."""
        _number("machine", machine, numbered(self._routes.machines))
        layout, operations = self._scale.layout, self._operations(job, None, step)
        able = [each for each in operations if layout.tasks[each].runs_on(self._routes.machines[machine])]
        operation = self._only(able, job, f"machine {quoted(machine)}") if able else operations[0]
        return self._choice(operation, lot, lambda option: layout.machines[layout.options.kind[option]].id == machine)

    def mode(self, job: str, mode: int, *, step: int | None = None, lot: int | None = None) -> IntVar:
        """The literal that is true when the job runs in its `mode`, from 1. Name the `step` if several have modes."""
        layout = self._scale.layout
        if not (
            with_modes := [
                each for each in self._operations(job, None, step) if layout.tasks[each].in_each_mode[0].mode
            ]
        ):
            raise InputError(
                f"mode: job {quoted(job)} has no modes{'' if step is None else f' in step {step}'}. Give it some."
            )
        operation = self._only(with_modes, job, "a mode")
        _check_count("mode", job, mode, len(layout.tasks[operation].in_each_mode))
        return self._choice(operation, lot, lambda option: layout.mode[option] == mode)

    def takes(self, job: str, resource: str, *, step: int | None = None, lot: int | None = None) -> IntVar:
        """The literal that is true when the job takes `resource`, as for a skill; by default in any step."""
        number, facts = _number("resource", resource, numbered(each.id for each in self.problem.resources)), self._facts
        lots = [each for operation in self._operations(job, None, step) for each in self._lots(operation, lot)]
        ways = [(each, way.option) for each in lots for way in facts.ways(each) if number in dict(facts.demands(way))]
        return self._own.combined("option", ways)

    def left_out(self, job: str) -> IntVar:
        """The literal that is true when the job is left out. Its starts and ends may then be anything."""
        operation = self._operations(job, None, None)[0]
        way = self._facts.ways(operation)[-1]
        return self._own.combined("option", [(operation, way.option)] * self._facts.leaves_out(way))

    def _lots(self, operation: int, lot: int | None) -> Sequence[int]:
        task = self._scale.layout.tasks[operation]
        lots = self._scale.layout.lots_of(task.job.id, task.step)
        return lots if lot is None else [lots[_check_count("lot", task.job.id, lot, len(lots)) - 1]]

    def _time(self, quantity: Quantity, operation: int, lot: int | None) -> IntVar:
        return self._own.combined(quantity, [(each, NONE) for each in self._lots(operation, lot)])

    def _choice(self, operation: int, lot: int | None, test: Callable[[int], object]) -> IntVar:
        ways = ((each, way) for each in self._lots(operation, lot) for way in self._facts.ways(each))
        chosen = [(each, way.option) for each, way in ways if not self._facts.leaves_out(way) and test(way.option)]
        return self._own.combined("option", chosen)

    def _operations(self, job: str, stage: str | None, step: int | None) -> Sequence[int]:
        """Those of its first lot."""
        _number("job", job, self._jobs)
        layout, tasks = self._scale.layout, self._scale.layout.tasks
        own = self._facts.jobs[layout.job[layout.numbers[job, 1]]]
        operations: Sequence[int] = range(own.first, own.last + 1)
        if step is not None:
            operations = [operations[_check_count("step", job, step, len(operations)) - 1]]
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
        links = {each: [other for other, *_ in facts.links(each)] for each in range(len(facts.operations))}
        order = np.array([*TopologicalSorter(links).static_order()])
        plan = untimed_plan(order, facts.plant.operations.first_option.astype(np.int64))
        return whole_scope(facts, Placed(facts, plan, plan.start), facts.latest_end).tighten()

    def _complete(self) -> None:
        """Put the whole problem and its first goal into `cp`, with every variable that may be asked for later."""
        self._require_whole_model("a solver of your own")
        for operation in range(len(self._facts.operations)):
            for way in self._facts.ways(operation):
                self._own.variable("option", operation, way.option)
            for quantity in ("start", "end", "setup"):
                self._own.variable(quantity, operation)
        model = IntervalModel(self._scope(self._facts), cp=self.cp)
        self._own.attach(model)
        if not self.cp.has_objective():
            self.cp.minimize(Goals(model).cost(0))
            self._problem_objective = self._objective()


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_count(noun: str, job: str, number: int, count: int) -> int:
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or not 1 <= number <= count:
        raise InputError(f"{noun}: job {quoted(job)} has no {noun} {quoted(number)}. Give 1 to {count}.")
    return number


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
