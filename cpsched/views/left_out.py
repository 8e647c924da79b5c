"""Why a plan leaves a job out, as far as that can be told without a search."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from cpsched.checking.alone import Alone
from cpsched.checking.checker import Check
from cpsched.data.problem import Job
from cpsched.data.routes import Routes
from cpsched.data.rule_consistency import obstacles
from cpsched.views.wording import Wording, number, some

_NOISE = 1e-9  # of a quantity


class LeftOut:
    def __init__(self, check: Check, alone: Alone) -> None:
        self._check, self._problem, self._alone = check, check.problem, alone
        self._routes, self._words = Routes(check.problem), Wording(check.problem)

    def obstacle(self, job: Job) -> str:
        """What keeps it out of every plan; empty if nothing is known to."""
        for _, found in obstacles(self._routes, job):
            return f"It cannot be done: {found.text}"
        for name, need in self._needs(job).items():
            if need > (supply := self._supplies[name]) * (1 + _NOISE):
                return (
                    f"It cannot be done: it needs {number(need)} of {name}, and {number(supply)} is all there can be."
                )
        if math.isinf(alone := self._alone.completion(job.id)):
            return "It cannot be done: it finds no time on a machine, or comes after a job that finds none."
        if job.deadline is not None and self._check.precedes(job.deadline, alone):
            when, deadline = self._words.when(alone), self._words.by(job.deadline)
            return f"It cannot be done: even alone it ends at {when}, after its deadline of {deadline}."
        return ""

    def sentences(self, job: Job) -> Iterator[str]:
        if obstacle := self.obstacle(job):
            yield obstacle
            return
        if gone := [each.job for each in job.predecessors if each.job in self._check.left_out]:
            yield f"It comes after {some(gone)}, which {'are' if gone[1:] else 'is'} left out too."
        facts = []
        if job.due is not None and self._check.precedes(job.due, alone := self._alone.completion(job.id)):
            facts.append(f"be at least {self._words.length(alone - job.due)} late")
        if "running_cost" in self._problem.costs and (cost := self._least_running_cost(job)):
            facts.append(f"cost at least {number(cost)} to run")
        if facts:
            yield f"Even alone it would {' and '.join(facts)}."
        elif not gone:
            yield "Nothing was found against it on its own."

    def _least_running_cost(self, job: Job) -> float:
        """A load may run anyway."""
        return math.fsum(
            min(
                job.lots * float(way.mode_cost)
                + (not machine.capacity)
                * machine.cost
                * float(way.time_on(machine))
                * (1 if machine.unlimited else job.lots)
                for machine in self._routes.allowed_machines(task)
                for way in task.in_each_mode
                if way.runs_on(machine)
            )
            for task in self._routes.tasks(job)
        )

    def _needs(self, job: Job) -> Counter[str]:
        return _total(job.consumes, *(step.consumes for step in job.route or ()))

    @cached_property
    def _supplies(self) -> Counter[str]:
        jobs = self._problem.jobs
        made = (each.produces for job in jobs for each in job.with_steps)
        return _total(
            {x.id: x.stock + sum(amount for _, amount in x.deliveries) for x in self._problem.materials}, *made
        )


def _total(*amounts: dict[str, float] | None) -> Counter[str]:
    total = Counter[str]()
    for each in amounts:
        total.update(each)
    return total
