"""The interval model: an optional interval for each operation and machine, and a function for each rule."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.models.interval.formulation.machines import JobArcs, MachineModel, keep_rank
from cpsched.models.interval.formulation.resources import add_resources
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task, add_setup, new_task
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.placement import FORBIDDEN_WEIGHT
from cpsched_heuristics.core.plant.tables import Plan
from cpsched_heuristics.core.shop.tables import NEVER

_MOST_LINKED_OPERATIONS = 5000  # for which all that each one waits for is worked out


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
        self.tasks: dict[int, Task] = {}
        for operation in scope.modes:
            self._check_time()
            self.tasks[operation] = new_task(variables, scope, operation)
        self.machines = [MachineModel(variables, scope, *each, self.tasks) for each in scope.on_machines().items()]
        ancestors = self._ancestors()
        job_arcs: JobArcs | None = {} if scope.facts.plant.permutation else None
        for machine in self.machines:
            machine.add_arcs(ancestors, job_arcs, self._check_time)
        for task in self.tasks.values():
            self._check_time()
            add_setup(variables, scope, task)
        for machine in self.machines:
            machine.add_sequence(self._check_time)
            if not (scope.soft or scope.is_window):
                machine.add_open_time()
        for task in self.tasks.values():
            self._add_arrival(task)
            self._add_max_wait(task)
            self._add_deadline_and_fixed_start(task)
            if scope.soft:
                self._add_forbidden_changeovers(task)
                self._add_calendar_ends(task)
        add_resources(variables, scope, self.tasks.values())
        if not scope.is_window:
            self._add_stage_capacities()
        if extension:
            extension.attach(self)
        self.violation = LinearExpr.sum(self._violations)

    def _check_time(self) -> None:
        if self._stopped():
            raise OutOfTimeError

    def _ancestors(self) -> dict[int, int]:
        """For each operation, a bit for each that it waits for, directly or not, by their places in the scope."""
        if len(self.tasks) > _MOST_LINKED_OPERATIONS:
            return {}
        places, ancestors = {operation: place for place, operation in enumerate(self.tasks)}, {}  # type: ignore[var-annotated]
        for operation in self.tasks:
            for other, _ in self._facts.links(operation):
                if other in places:
                    ancestors[operation] = ancestors.get(operation, 0) | ancestors.get(other, 0) | 1 << places[other]
        return ancestors

    def _end_of(self, operation: int) -> Expression:
        return self.tasks[operation].end if operation in self.tasks else int(self.scope.placed.end[operation])

    def _add_arrival(self, task: Task) -> None:
        """Releases, predecessors with their lags, the least wait after the step before, and a replan's `now`."""
        variables, literals, facts = self.variables, list(task.on.values()), self._facts.operations[task.number]
        after_arrival = self._facts.plant.setup_after_arrival
        begins = task.setup_start if after_arrival else task.start
        if after_arrival and any(mode.release for mode in task.modes):
            self.cp.add(begins >= variables.chosen(literals, [mode.release for mode in task.modes]))
        if facts.setup_not_before:
            self.cp.add(task.setup_start >= facts.setup_not_before)
        min_wait = variables.chosen(literals, [mode.min_wait for mode in task.modes])
        for other, lag in self._facts.links(task.number):
            self.cp.add(begins >= self._end_of(other) + lag + min_wait)
            if other in self.tasks:
                keep_rank(variables, self.tasks[other], task)

    def _add_max_wait(self, task: Task) -> None:
        scope, following = self.scope, task.number + 1
        if any(mode.max_wait < NEVER for mode in task.modes):
            waits = [min(mode.max_wait, scope.latest[task.number]) for mode in task.modes]
            self._keep(
                task.start - self._end_of(task.number - 1) - self.variables.chosen(list(task.on.values()), waits)
            )
        if following not in self.tasks and following < len(self._facts.operations):
            most = self._facts.mode(int(scope.placed.plan.option[following])).max_wait
            if most < NEVER:
                self._keep(int(scope.placed.start[following]) - task.end - most)

    def _add_deadline_and_fixed_start(self, task: Task) -> None:
        facts = self._facts.operations[task.number]
        job = self._facts.jobs[facts.job]
        if task.number == job.last and job.deadline < NEVER:
            self._keep(task.end - job.deadline)
        if facts.fixed_start < NEVER:
            self._keep(task.start - facts.fixed_start)

    def _add_forbidden_changeovers(self, task: Task) -> None:
        """Where they may not be made, they have no arcs."""
        price = FORBIDDEN_WEIGHT * self._facts.plant.typical
        self._violations += [price * arc.literal for arc in task.arcs if arc.forbidden]

    def _add_calendar_ends(self, task: Task) -> None:
        """Where they may not be passed, they are in the domains of the starts."""
        latest = self.scope.latest[task.number]
        for mode in task.modes:
            if (closes_at := self._facts.hours(mode.calendar).closes_at) <= latest:
                self._keep(task.end + (mode.time == 0) - closes_at, task.on[mode.machine])
            closes_at = self._facts.hours(mode.setup_calendar).closes_at
            setups = [arc.literal for arc in task.arcs if arc.setup and arc.mode == mode] if closes_at < latest else []
            if setups and task.setup_span:
                self._keep(task.setup_span[1] - closes_at, self.variables.any_of(setups))

    def _keep(self, overrun: Expression, condition: IntVar | None = None) -> None:
        """A rule holds while its overrun is not above 0. Breaking it costs the overrun and a typical operation."""
        variables, most = self.variables, self.variables.highest(overrun)
        if most <= 0:
            return
        if not self.scope.soft:
            self.cp.add(overrun <= 0)
            return
        condition = variables.true if condition is None else condition
        hint = max(0, variables.hinted(overrun)) * variables.hinted(condition)
        ticks, broken = variables.integer(0, most, hint), variables.literal(hint > 0)
        self.cp.add(ticks >= overrun).only_enforce_if(condition)
        self.cp.add(ticks == 0).only_enforce_if(~broken)
        self._violations.append(ticks + self._facts.plant.typical * broken)

    def _add_stage_capacities(self) -> None:
        """Redundant, but it reasons about a stage before the machines are chosen."""
        stage_of, by_stage = self._facts.plant.machines.stage.tolist(), defaultdict(list)
        for task in self.tasks.values():
            stage, *others = {stage_of[machine] for machine in task.on}
            if not others:
                by_stage[stage].append(task)
        for tasks in by_stage.values():
            machines = len({machine for task in tasks for machine in task.on})
            if 1 < machines < len(tasks) and any(len(task.on) > 1 for task in tasks):
                intervals = [self.cp.new_interval_var(task.start, task.span, task.end, "") for task in tasks]
                self.cp.add_cumulative(intervals, [1] * len(intervals), machines)

    def break_symmetry(self) -> None:
        """Machines that are alike come in the order of their first-listed operations, as they do in the hint."""
        classes, hinted_on = defaultdict(list), self.scope.placed.machine[list(self.tasks)].tolist()
        for machine in sorted(self.machines, key=lambda each: [*hinted_on, each.number].index(each.number)):
            classes[machine.likeness()].append(machine)
        for earlier, later in (pair for alike in classes.values() for pair in pairwise(alike)):
            self._check_time()
            listed_before: list[IntVar] = []
            for task in later.tasks.values():
                self.cp.add_bool_or([~task.on[later.number], *listed_before])
                listed_before.append(task.on[earlier.number])

    def read_plan(self, value: Callable[[Expression], int]) -> Plan:
        """A solution, among whatever lies outside the scope. Its times are its floors."""
        scope, keys = self.scope, []
        _, option, setup_start, start = (column.copy() for column in scope.placed.plan[:4])
        for number, task in self.tasks.items():
            option[number] = next(mode.option for mode in task.modes if value(task.on[mode.machine]))
            start[number], setup_start[number] = value(task.start), value(task.setup_start)
            if not value(task.setup):
                setup_start[number] = start[number]
            keys.append((int(start[number]), value(task.end), 0 if task.rank is None else value(task.rank), number))
        order = np.array([number for *_, number in sorted(keys)], np.int64)
        if scope.earlier is not None and scope.later is not None:
            order = np.concatenate([scope.earlier, order[~np.isin(order, scope.later)], scope.later])
        kept = scope.facts.plant.kept
        return Plan(np.concatenate([kept, order[~np.isin(order, kept)]]), option, setup_start, start)
