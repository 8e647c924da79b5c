"""The cost of each goal, as an expression over a model."""

from functools import cache, cached_property

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.charges import changes, charges, parts
from cpsched.models.interval.formulation.facts import rows
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.resources import add_workloads
from cpsched.models.interval.formulation.variables import Expression
from cpsched_heuristics.core.costs import MOST_COST
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER


class Goals:
    """A term gets its variables when a goal first needs it. In a window, costs leave out the jobs that end outside."""

    def __init__(self, model: IntervalModel) -> None:
        self._model, self._scope, self._variables = model, model.scope, model.variables
        self._plant, facts = model.scope.facts.plant, model.scope.facts
        self._last = {facts.operations[task.number].job: task for task in model.possible if facts.is_last(task.number)}
        self._due = {job: facts.jobs[job].due for job in self._last}
        self._tardiness, self._earliness = cache(self._new_tardiness), cache(self._new_earliness)
        self._is_late, self.cost = cache(self._new_is_late), cache(self._cost)

    def _cost(self, goal: int) -> LinearExpr:
        weights, terms = self._plant.goals[goal], [*charges(self._model, goal)]
        fields = ("rate", "late_rate", "late_fee", "early_rate")
        job_costs = rows(self._plant.job_costs[goal][list(self._last)], fields)
        for (job, task), (rate, late_rate, late_fee, early_rate) in zip(self._last.items(), job_costs, strict=True):
            if rate:
                terms.append(rate * task.end_after(0))
            if early_rate and self._scope.earliest_end[task.number] < self._due[job] < NEVER:
                terms.append(early_rate * self._earliness(job))
            if self._due[job] < task.latest:
                if late_rate:
                    terms.append(late_rate * self._tardiness(job))
                if late_fee:
                    terms.append(late_fee * self._is_late(job))
        for name in ("makespan", "max_tardiness", "setup", "change", "part"):
            if weight := int(weights[name]):
                terms.append(weight * getattr(self, f"_{name}"))
        return LinearExpr.sum(terms)

    def _new_tardiness(self, job: int) -> IntVar:
        task, due = self._last[job], self._due[job]
        return self._variables.at_least([task.end_after(due)], 0, task.latest - due)

    def _new_earliness(self, job: int) -> IntVar:
        task, due = self._last[job], self._due[job]
        early = due - task.end - (max(0, due - task.parked) * task.left_out if task.is_optional else 0)
        return self._variables.at_least([early], 0, due - self._scope.earliest_end[task.number])

    def _new_is_late(self, job: int) -> IntVar:
        lateness = self._last[job].end_after(self._due[job])
        late = self._variables.literal(self._variables.hinted(lateness) > 0)
        self._model.cp.add(lateness <= 0).only_enforce_if(~late)
        return late

    @cached_property
    def _makespan(self) -> IntVar:
        ends = [task.end_after(0) for task in self._model.possible if not self._scope.tail[task.number]]
        makespan = self._variables.at_least(ends, self._most_outside(0), max(self._scope.latest.values()))
        for machine in self._model.machines:
            machine.add_load(makespan, tails=True)
        if not self._scope.is_window:
            add_workloads(self._variables, self._scope, self._model.demands, makespan)
        return makespan

    @cached_property
    def _max_tardiness(self) -> IntVar:
        late = [task.end_after(self._due[job]) for job, task in self._last.items() if self._due[job] < NEVER]
        most = max(map(self._variables.highest, late), default=0)
        return self._variables.at_least(late, self._most_outside(self._plant.jobs.due), most)

    def _most_outside(self, due: Ints | int) -> int:
        last, placed = self._plant.jobs.last, self._scope.placed
        counts = ~placed.left_out
        counts[list(self._model.tasks)] = False
        return int((placed.end[last] - due)[counts[last]].max(initial=0))

    @cached_property
    def _setup(self) -> Expression:
        """CP-SAT refuses a sum whose terms could overflow, though only one arc into each operation can be chosen."""
        tasks = self._model.possible
        arcs = [arc for task in tasks if not task.setup_is_raised for arc in task.arcs if arc.setup]
        if int(self._plant.goals.setup.max()) * sum(arc.setup for arc in arcs) > MOST_COST:
            return LinearExpr.sum([task.setup for task in tasks])
        raised = LinearExpr.sum([task.setup for task in tasks if task.setup_is_raised])
        return raised + LinearExpr.weighted_sum([arc.literal for arc in arcs], [arc.setup for arc in arcs])

    @cached_property
    def _change(self) -> Expression:
        return changes(self._model)

    @cached_property
    def _part(self) -> Expression:
        return parts(self._model)

    def machine_ends(self) -> Expression:
        """When the machines that have a choice finish, the last of them counting double. It guides across plateaus."""
        variables, scope, ends = self._variables, self._scope, []
        for machine in (machine for machine in self._model.machines if machine.free):
            tasks = [task for number, task in machine.tasks.items() if number not in scope.pinned]
            hints = [variables.hinted(task.end) * variables.holds(task.on[machine.number]) for task in tasks]
            ends.append(variables.integer(0, max(scope.latest[task.number] for task in tasks), max(hints)))
            for task in tasks:
                self._model.cp.add(ends[-1] >= task.end).only_enforce_if(task.on[machine.number])
            if not any(number in scope.pinned for number in machine.tasks):
                machine.add_load(ends[-1], tails=False)
        return LinearExpr.sum(ends) + len(ends) * variables.at_least(ends, 0, max(scope.latest.values()))
