"""The cost of each goal, as an expression over a model."""

from collections import defaultdict
from functools import cache, cached_property

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.facts import rows
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.variables import Expression
from cpsched_heuristics.core.costs import MOST_COST
from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER


class Goals:
    """A term gets its variables when a goal first needs it. In a window, costs leave out the jobs that end outside."""

    def __init__(self, model: IntervalModel) -> None:
        self._model, self._scope, self._variables = model, model.scope, model.variables
        self._plant, facts = model.scope.facts.plant, model.scope.facts
        jobs = (facts.operations[number].job for number in model.tasks)
        self._last = {job: model.tasks[last] for job in jobs if (last := facts.jobs[job].last) in model.tasks}
        self._due = {job: facts.jobs[job].due for job in self._last}
        self._tardiness, self._is_late, self.cost = (
            cache(self._new_tardiness),
            cache(self._new_is_late),
            cache(self._cost),
        )

    def _cost(self, goal: int) -> LinearExpr:
        weights, terms = self._plant.goals[goal], []
        job_costs = rows(self._plant.job_costs[goal][list(self._last)], ("rate", "late_rate", "late_fee"))
        for (job, task), (rate, late_rate, late_fee) in zip(self._last.items(), job_costs, strict=True):
            if rate:
                terms.append(rate * task.end)
            if self._due[job] < self._scope.latest[task.number]:
                if late_rate:
                    terms.append(late_rate * self._tardiness(job))
                if late_fee:
                    terms.append(late_fee * self._is_late(job))
        for name in ("makespan", "max_tardiness", "setup", "change"):
            if weight := int(weights[name]):
                terms.append(weight * getattr(self, f"_{name}"))
        return LinearExpr.sum(terms)

    def _new_tardiness(self, job: int) -> IntVar:
        task, due = self._last[job], self._due[job]
        return self._variables.at_least([task.end - due], 0, self._scope.latest[task.number] - due)

    def _new_is_late(self, job: int) -> IntVar:
        end, due = self._last[job].end, self._due[job]
        late = self._variables.literal(self._variables.hinted(end) > due)
        self._model.cp.add(end <= due).only_enforce_if(~late)
        return late

    @cached_property
    def _makespan(self) -> IntVar:
        ends = [task.end for task in self._model.tasks.values() if not self._scope.tail[task.number]]
        makespan = self._variables.at_least(ends, self._most_outside(0), max(self._scope.latest.values()))
        for machine in self._model.machines:
            machine.add_load(makespan, tails=True)
        return makespan

    @cached_property
    def _max_tardiness(self) -> IntVar:
        late = [task.end - self._due[job] for job, task in self._last.items() if self._due[job] < NEVER]
        most = max(map(self._variables.highest, late), default=0)
        return self._variables.at_least(late, self._most_outside(self._plant.jobs.due), most)

    def _most_outside(self, due: Ints | int) -> int:
        lateness = self._scope.placed.end[self._plant.jobs.last] - due
        lateness[list(self._last)] = 0
        return int(lateness.max(initial=0))

    @cached_property
    def _setup(self) -> Expression:
        """CP-SAT refuses a sum whose terms could overflow, though only one arc into each operation can be chosen."""
        tasks = self._model.tasks.values()
        arcs = [arc for task in tasks for arc in task.arcs if arc.setup]
        if int(self._plant.goals.setup.max()) * sum(arc.setup for arc in arcs) > MOST_COST:
            return LinearExpr.sum([task.setup for task in tasks])
        return LinearExpr.weighted_sum([arc.literal for arc in arcs], [arc.setup for arc in arcs])

    @cached_property
    def _change(self) -> Expression:
        """The operations of the plan before, less those that have the same machine and the same job before them."""
        operations = self._scope.facts.operations
        as_before = defaultdict(list)  # a job that returns to a machine has several arcs into one operation
        for machine in self._model.machines:
            for task, arc in machine.arcs:
                own = operations[task.number]
                if (own.former_machine, own.former_before) == (machine.number, machine.job_of(arc.before)):
                    as_before[task.number].append(arc.literal)
        unchanged = LinearExpr.sum([*map(self._variables.any_of, as_before.values())])
        return sum(operations[number].former_machine != NONE for number in self._model.tasks) - unchanged

    def machine_ends(self) -> Expression:
        """When the machines that have a choice finish, the last of them counting double. It guides across plateaus."""
        variables, scope, ends = self._variables, self._scope, []
        for machine in (machine for machine in self._model.machines if machine.free):
            tasks = [task for number, task in machine.tasks.items() if number not in scope.pinned]
            hints = [variables.hinted(task.end) * variables.hinted(task.on[machine.number]) for task in tasks]
            ends.append(variables.integer(0, max(scope.latest[task.number] for task in tasks), max(hints)))
            for task in tasks:
                self._model.cp.add(ends[-1] >= task.end).only_enforce_if(task.on[machine.number])
            if not any(number in scope.pinned for number in machine.tasks):
                machine.add_load(ends[-1], tails=False)
        return LinearExpr.sum(ends) + len(ends) * variables.at_least(ends, 0, max(scope.latest.values()))
