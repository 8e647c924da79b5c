"""The interval model: an optional interval for each operation and machine, and a function for each rule."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.models.interval.formulation.activities import Activities
from cpsched.models.interval.formulation.blocking import add_blocking
from cpsched.models.interval.formulation.links import Links
from cpsched.models.interval.formulation.loads import add_loads
from cpsched.models.interval.formulation.machines import JobArcs, MachineModel
from cpsched.models.interval.formulation.materials import add_materials
from cpsched.models.interval.formulation.mounts import add_mounts
from cpsched.models.interval.formulation.resources import add_resources, find_demands
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.setups import add_setup
from cpsched.models.interval.formulation.symmetry import order_lots, order_machines
from cpsched.models.interval.formulation.tasks import Choice, Task, add_span, new_task
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.placement import FORBIDDEN_WEIGHT
from cpsched_heuristics.core.plant.tables import NONE, ORDINARY, Plan
from cpsched_heuristics.core.shop.tables import NEVER

_MOST_LINKED_OPERATIONS = 5000  # for which all that each one waits for is worked out

_Item = TypeVar("_Item")


class OutOfTimeError(Exception):
    """Building was abandoned."""


class IntervalModel:
    """All the plans of a scope, without an objective. In a soft scope, `violation` prices what they break."""

    def __init__(self, scope: Scope, stopped: Callable[[], bool] = bool, cp: CpModel | None = None) -> None:
        self.scope, self._facts, self._stopped = scope, scope.facts, stopped
        extension = scope.facts.extension
        self.variables = variables = Variables(extension.copy() if extension else cp)
        self.cp = variables.cp
        self._violations: list[Expression] = []
        self.activities = activities = Activities(variables, scope)
        self.tasks = {operation: new_task(variables, scope, operation) for operation in self._in_time(scope.ways)}
        self.possible = tasks = [task for task in self.tasks.values() if task.picks]
        """Those that need not be left out."""
        ancestors, machines = self._ancestors(), scope.facts.plant.machines
        if machines.capacity.any():
            add_loads(variables, scope, self.tasks, self._linked(ancestors), self._check_time)
        for task in self._in_time(tasks):
            add_span(variables, activities, task)
        self.demands = find_demands(variables, scope, tasks)
        for resource in (resource for resource in self.demands if scope.facts.mounts[resource]):
            add_mounts(variables, scope, resource, self.demands[resource], self._check_time)
        self.machines = [MachineModel(variables, scope, *each, self.tasks) for each in self._on_machines().items()]
        job_arcs: JobArcs | None = {} if scope.facts.plant.permutation else None
        for machine in self.machines:
            machine.add_arcs(ancestors, job_arcs, self._check_time)
        for task in self._in_time(tasks):
            add_setup(variables, activities, scope, task)
        if machines.blocks.any():
            add_blocking(variables, scope, self.tasks, {machine.number: machine for machine in self.machines})
        for machine in self.machines:
            machine.add_sequence(self._check_time)
            if not (scope.soft or scope.is_window):
                machine.add_open_time(activities)
        self._links = Links(variables, activities, scope, self.tasks)
        for task in self.tasks.values() if scope.facts.has_optional_jobs else ():
            self._links.leave_out_together(task)
        for task in self._in_time(tasks):
            self._links.add_arrival(task)
            self._add_max_wait(task)
            self._add_deadline_and_fixed_start(task)
            if scope.soft:
                self._add_forbidden_changeovers(task)
                self._add_calendar_ends(task)
        add_resources(variables, scope, self.demands)
        self._violations += add_materials(variables, scope, tasks)
        if not scope.is_window:
            self._add_stage_capacities()
        if extension:
            extension.attach(self)
        self.violation = LinearExpr.sum(self._violations)

    def _in_time(self, items: Iterable[_Item]) -> Iterator[_Item]:
        for count, item in enumerate(items):
            if count % 8 == 0:
                self._check_time()
            yield item

    def _check_time(self) -> None:
        if self._stopped():
            raise OutOfTimeError

    def _ancestors(self) -> dict[int, int]:
        """For each operation, a bit for each that it waits for, directly or not, by their places in the scope."""
        if len(self.tasks) > _MOST_LINKED_OPERATIONS:
            return {}
        places, ancestors = {operation: place for place, operation in enumerate(self.tasks)}, {}  # type: ignore[var-annotated]
        for operation in self.tasks:
            for other, *_ in self._facts.links(operation):
                if other in places:
                    ancestors[operation] = ancestors.get(operation, 0) | ancestors.get(other, 0) | 1 << places[other]
        return ancestors

    def _linked(self, ancestors: dict[int, int]) -> Callable[[int, int], bool]:
        places = {operation: place for place, operation in enumerate(self.tasks)}
        return lambda one, other: bool(
            (ancestors.get(one, 0) >> places[other] | ancestors.get(other, 0) >> places[one]) & 1
        )

    def _on_machines(self) -> dict[int, dict[int, list[Choice]]]:
        """By ordinary machine, and then by operation."""
        found: dict[int, dict[int, list[Choice]]] = defaultdict(dict)
        for task in self.possible:
            for run in task.runs:
                if self._facts.machines[run.way.machine].kind == ORDINARY:
                    found[run.way.machine].setdefault(task.number, []).append(run)
        return found

    def _add_max_wait(self, task: Task) -> None:
        placed, following = self.scope.placed, task.number + 1
        if any(way.max_wait < NEVER for way, _ in task.picks):
            most = task.picked(self.variables, lambda way: min(way.max_wait, task.latest))
            self._keep(task.start - self._links.end_of(task.number - 1) - most, task.done)
        goes_on = not (following in self.tasks or self._facts.is_last(task.number) or placed.left_out[following])
        if goes_on and (longest := placed.way(following).max_wait) < NEVER:
            self._keep(int(placed.start[following]) - task.end - longest, task.done)

    def _add_deadline_and_fixed_start(self, task: Task) -> None:
        facts = self._facts.operations[task.number]
        job = self._facts.jobs[facts.job]
        if task.number == job.last and job.deadline < NEVER:
            self._keep(task.end - job.deadline, task.done)
        if facts.fixed_start < NEVER:
            self._keep(task.start - facts.fixed_start, task.done)

    def _add_forbidden_changeovers(self, task: Task) -> None:
        """Where they may not be made, they have no arcs."""
        price = FORBIDDEN_WEIGHT * self._facts.plant.typical
        self._violations += [price * arc.literal for arc in task.arcs if arc.forbidden]

    def _add_calendar_ends(self, task: Task) -> None:
        """Where they may not be passed, they are in the domains of the starts."""
        for way, literal in task.runs:
            if (closes_at := self._facts.hours(way.calendar).closes_at) <= task.latest:
                self._keep(task.end + (way.time == 0) - closes_at, literal)
        endings = defaultdict(list)
        for setup in task.setups:
            endings[self._facts.hours(setup.way.setup_calendar).closes_at].append(setup.literal)
        for closes_at, literals in endings.items():
            if closes_at < task.latest and task.setup_span:
                self._keep(task.setup_span[1] - closes_at, self.variables.any_of(literals))

    def _keep(self, overrun: Expression, condition: IntVar) -> None:
        """A rule holds while its overrun is not above 0. Breaking it costs the overrun and a typical operation."""
        variables, most = self.variables, self.variables.highest(overrun)
        if most <= 0:
            return
        if not self.scope.soft:
            variables.add_if(condition, overrun <= 0)
            return
        hint = max(0, variables.hinted(overrun)) * variables.holds(condition)
        ticks, broken = variables.integer(0, most, hint), variables.literal(hint > 0)
        self.cp.add(ticks >= overrun).only_enforce_if(condition)
        self.cp.add(ticks == 0).only_enforce_if(~broken)
        self._violations.append(ticks + self._facts.plant.typical * broken)

    def _add_stage_capacities(self) -> None:
        """Redundant, but it reasons about a stage before the machines are chosen."""
        machines, by_stage = self._facts.machines, defaultdict(list)
        for task in self.possible:
            stage, *others = {machines[machine].stage for machine in task.on}
            if not (others or any(machines[machine].takes_many for machine in task.on)):
                by_stage[stage].append(task)
        for tasks in by_stage.values():
            count = len({machine for task in tasks for machine in task.on})
            if 1 < count < len(tasks) and any(len(task.on) > 1 for task in tasks):
                intervals = [
                    self.cp.new_optional_interval_var(each.start, each.span, each.end, each.done, "") for each in tasks
                ]
                self.cp.add_cumulative(intervals, [1] * len(intervals), count)

    def break_symmetry(self) -> None:
        order_machines(self.cp, self.scope, self.machines, self._check_time)
        order_lots(self.cp, self.scope, self.tasks)

    def read_plan(self, value: Callable[[Expression], int]) -> Plan:
        """A solution, among whatever lies outside the scope. Its times are its floors."""
        scope, placed, loads = self.scope, self.scope.placed, defaultdict(list)
        plan = Plan(*(column.copy() for column in placed.plan))
        left_out = placed.left_out.copy()
        for number, task in self.tasks.items():
            option = next((way.option for way, literal in task.picks if value(literal)), NONE)
            left_out[number] = option == NONE
            if option == NONE:
                plan.option[number], plan.setup_start[number], plan.start[number] = scope.optional[number], 0, 0
                continue
            leader = next((join.leader for join in task.joins if value(join.literal)), task)
            plan.option[number], plan.start[number] = option, value(task.start)
            plan.setup_start[number] = value(leader.setup_start) if value(leader.setup) else plan.start[number]
            rank = 0 if leader.rank is None else value(leader.rank)
            loads[int(plan.start[number]), value(task.end), rank, leader.number].append(number)
        inside = [loads[key] for key in sorted(loads)]
        if len(plan.joins):
            plan.joins[list(self.tasks)] = 0
            plan.joins[[number for load in inside for number in load[1:]]] = 1
        for offer, literal in self.activities.bought.items():
            plan.bought[offer] = value(literal)
        order, kept = np.array([number for load in inside for number in load], np.int64), scope.facts.plant.kept
        if scope.earlier is not None and scope.later is not None:
            order = np.concatenate([scope.earlier, order[~np.isin(order, scope.later)], scope.later])
            if len(plan.joins):
                plan.joins[scope.later] = placed.plan.joins[scope.later]
        rest = placed.plan.order[left_out[placed.plan.order]]
        return plan._replace(order=np.concatenate([kept, order[~np.isin(order, kept)], rest]))
