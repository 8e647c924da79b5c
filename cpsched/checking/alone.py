"""How soon a job could be complete if no other job were in its way."""

import math

from cpsched.checking.checker import Check
from cpsched.checking.probing import Probe
from cpsched.data.problem import Job, Machine
from cpsched.data.routes import Task


class Alone:
    """Only its predecessors run too, and the work that has begun by `now`. Each takes its quickest way.

    No plan of these jobs does better: where they could meet on a machine, they are given the shortest changeover.
    """

    def __init__(self, check: Check, now: float | None = None) -> None:
        problem, lists = check.problem, check.lists
        self._check, self._probe = check, Probe(problem)
        self._jobs, key = {job.id: job for job in problem.jobs}, self._probe.changeovers.key
        self._free = {machine.id: (max(machine.available, now or 0), machine.state) for machine in problem.machines}
        self._begun: dict[tuple[str, int], float] = {}
        for row in range(len(lists)) if now or lists.history else ():
            machine, task = lists.machine_of[row], lists.task(row)
            free, state = self._free[machine.id]
            if row in lists.reported or check.precedes(check.setup_starts[row], now or 0):
                self._begun[task.job.id, task.step] = end = float(check.ends[row])
                self._free[machine.id] = max(free, end), key(machine, task.job.id, task.family)
            elif row in lists.history:
                self._free[machine.id] = free, key(machine, lists.history[row].setup_from, state)
        self._completions: dict[str, float] = {}

    def completion(self, name: str) -> float:
        pending = [name]
        while pending:
            job = self._jobs[pending[-1]]
            if unknown := [each.job for each in job.predecessors if each.job not in self._completions]:
                pending += unknown
            elif pending.pop() not in self._completions:
                self._completions[job.id] = self._completion(job, -math.inf)
        return self._completions[name]

    def has_begun(self, name: str) -> bool:
        """Whether its last step has, so that no plan can change its end."""
        return bool(self._begun) and (name, len(self._probe.routes.tasks(self._jobs[name]))) in self._begun

    def can_end_by(self, name: str, time: float) -> bool:
        """Quicker than `completion`, as it stops at the first machine that will do."""
        job = self._jobs[name]
        end = self.completion(name) if job.after else self._completion(job, time)
        return end < math.inf and not self._check.precedes(time, end)

    def _completion(self, job: Job, enough: float) -> float:
        time = max((self._completions[each.job] + each.lag for each in job.predecessors), default=0.0)
        tasks = self._probe.routes.tasks(job)
        for task in tasks:
            ready, time = time, self._begun.get((job.id, task.step), math.inf)
            for machine in self._probe.machines(task) if time == math.inf else ():
                setup = self._setup(task, machine, tasks[: task.step - 1])
                time = min(time, self._probe.end(task, machine, ready, self._free[machine.id][0], setup))
                if time <= enough and task is tasks[-1]:
                    break
        return time

    def _setup(self, task: Task, machine: Machine, earlier: list[Task]) -> float:
        changeovers = self._probe.changeovers
        setup = changeovers.time(machine, self._free[machine.id][1], task)
        if task.job.after or setup == math.inf or any(each.runs_on(machine) for each in earlier):
            return min(setup, changeovers.least(machine, task))
        return setup
