"""A time before which no plan completes a job: when it could end if no other job were in its way."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cpsched.checking.checker import Check
from cpsched.checking.probing import Probe
from cpsched.checking.run_lists import Floats
from cpsched.data.matrices import row_from
from cpsched.data.problem import Job, Machine
from cpsched.data.routes import Task

_MOST_LEADS = 4  # that are timed one by one; the others are then taken together


class _Leads(NamedTuple):
    """By key of a machine's setups, a time before which no operation with that key has ended there."""

    ends: Floats
    soonest: dict[int, tuple[str, int]]
    """The operation that could."""
    otherwise: Floats
    """Without that one."""


class Alone:
    """Its predecessors run too, and the work that has begun by `now`. Each takes its quickest way.

    Another job may go first where that shortens the changeover: it may pay it before this one has arrived, or bridge
    a long one.
    """

    def __init__(self, check: Check, now: float | None = None, left_in: Mapping[str, str] = {}) -> None:
        problem, lists = check.problem, check.lists
        self._check, self._probe = check, Probe(problem)
        self._jobs, after = {job.id: job for job in problem.jobs}, self._probe.changeovers.state_after
        self._free = {machine.id: max(machine.available, now or 0) for machine in problem.machines}
        self._states = {machine.id: machine.state_key for machine in problem.machines}
        self._begun: dict[tuple[str, int], float] = {}
        self._shares: dict[tuple[str, int], float] = {}
        for row in range(len(lists)) if now or lists.history else ():
            machine, task = lists.machine_of[row], lists.task(row)
            if row in lists.reported or check.precedes(check.setup_starts[row], now or 0):
                self._begun[task.job.id, task.step] = end = float(check.ends[row])
                self._free[machine.id] = max(self._free[machine.id], end)
                self._states[machine.id] = after(machine, task.job.id, task.family)
            elif history := lists.history.get(row):
                self._states[machine.id] = history.setup_from or self._states[machine.id]
                if history.duration is not None:
                    self._shares[task.job.id, task.step] = history.duration / (task.time_on(machine) or 1)
        self._states |= left_in
        self._completions: dict[str, float] = {}
        self._leads: dict[str, _Leads] = {}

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
        tasks, probe = self._probe.routes.tasks(job), self._probe
        for task in tasks:
            ready, time = time, self._begun.get(name := (job.id, task.step), math.inf)
            for machine in probe.machines(task) if time == math.inf else ():
                for free, setup in self._approaches(task, machine):
                    time = min(time, probe.end(task, machine, ready, free, setup, self._shares.get(name, 1)))
                    if time <= enough and task is tasks[-1]:
                        return time
        return time

    def _approaches(self, task: Task, machine: Machine) -> Iterator[tuple[float, float]]:
        """When the machine is free for it, and the changeover from there. Any plan is as slow as one of them."""
        changeovers = self._probe.changeovers
        direct = changeovers.time(machine, self._states[machine.id], task)
        yield self._free[machine.id], direct
        if (column := changeovers.column(machine, task)) is None or (setups := column[1]).min() >= direct:
            return
        leads = self._leads.get(machine.id) or self._leads.setdefault(machine.id, self._find_leads(machine))
        ends, own = leads.ends.copy(), column[0]
        if leads.soonest.get(own) == (task.job.id, task.step):
            ends[own] = leads.otherwise[own]
        for count in range(_MOST_LEADS + 1):
            if not (keys := np.flatnonzero((setups < direct) & (ends < math.inf))).size:
                return
            key = keys[ends[keys].argmin()]
            direct = setups[key] if count < _MOST_LEADS else setups[keys].min()
            yield float(ends[key]), float(direct)

    def _find_leads(self, machine: Machine) -> _Leads:
        """Calendars and the jobs' earlier steps are left out."""
        table, places = self._probe.changeovers.table(machine)
        free, state = self._free[machine.id], self._states[machine.id]
        first = table.initial if state is None else row_from(table.times, places.get(state))
        first = np.zeros(len(places)) if first is None else first
        found: list[tuple[int, float, float, tuple[str, int]]] = []
        for job in self._jobs.values():
            release = job.release.get(machine.id, 0) if isinstance(job.release, dict) else job.release
            for task in self._probe.routes.tasks(job):
                if task.runs_on(machine) and (name := (job.id, task.step)) not in self._begun:
                    length = float(task.time_on(machine)) * self._shares.get(name, 1)
                    found.append((places[task.key_in(places) or ""], release * (task.step == 1), length, name))
        keys, releases, lengths = (np.array([each[at] for each in found]) for at in range(3))
        direct = np.maximum(free + first[keys], releases) + lengths
        ways_in = np.where(np.eye(len(places), dtype=bool), np.inf, table.times).min(axis=0)
        ends = np.minimum(direct, np.maximum(direct.min() + ways_in[keys], releases) + lengths)
        leads = _Leads(np.full(len(places), np.inf), {}, np.full(len(places), np.inf))
        for at in np.argsort(-ends).tolist():
            key = found[at][0]
            leads.otherwise[key], leads.ends[key], leads.soonest[key] = leads.ends[key], ends[at], found[at][3]
        return leads
