"""A time before which no plan completes a job: when it could end if no other job were in its way."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import cached_property
from heapq import heapify, heappop, heappush
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from cpsched.checking.checker import Check
from cpsched.checking.probing import Probe
from cpsched.checking.run_lists import Floats
from cpsched.data.changeovers import FAMILY, keys_left
from cpsched.data.fields import State
from cpsched.data.matrices import row_from
from cpsched.data.problem import Job, Machine
from cpsched.data.routes import Task

_MOST_LEADS = 4  # that are timed one by one; the others are then taken together
_MOST_WAYS = 100  # of a task on a machine; with more, the calendars of those who may be picked are left out
_QUANTITY_NOISE = 1e-9  # of a need


class _Passage(NamedTuple):
    """Times before which a job is not through a step."""

    share: float
    """The first parts that its next step may begin with."""
    last: float


class _Leads(NamedTuple):
    """By key of a machine's setups, a time before which no operation with that key has ended there."""

    ends: Floats
    soonest: dict[int, tuple[str, int]]
    """The operation that could."""
    otherwise: Floats
    """Without that one."""


class Alone:
    """Its predecessors run too, and the work that has begun by `now`. Each takes its quickest way, with all overtime.

    Another job may go first where that shortens the changeover: it may pay it before this one has arrived, or bridge
    a long one. Changeovers by attribute, mounts and blocked time are left out.
    """

    def __init__(self, check: Check, now: float | None = None, left_in: Mapping[str, State] = {}) -> None:
        problem, lists = check.problem, check.lists
        self._check, self._probe = check, Probe(problem, buys_overtime=True)
        self._jobs, after = {job.id: job for job in problem.jobs}, self._probe.changeovers.state_after
        self._free = {machine.id: max(machine.available, now or 0) for machine in problem.machines}
        self._states = {machine.id: machine.state_key for machine in problem.machines}
        self._begun: dict[tuple[str, int], list[tuple[float, float]]] = {}
        """The start and the end of each lot that has."""
        self._shares: dict[tuple[str, int], float] = {}
        for row in range(len(lists)) if now or lists.history else ():
            machine, task = lists.machine_of[row], lists.task(row)
            if row in lists.reported or check.precedes(check.setup_starts[lists.leaders[row]], now or 0):
                times = float(check.starts[row]), float(check.ends[row])
                self._begun.setdefault((task.job.id, task.step), []).append(times)
                self._free[machine.id] = max(self._free[machine.id], 0 if machine.unlimited else times[1])
                self._states[machine.id] = after(machine, task.job.id, task.family)
            elif history := lists.history.get(row):
                self._states[machine.id] = keys_left(history.setup_from).get(FAMILY) or self._states[machine.id]
                if history.duration is not None:
                    self._shares[task.job.id, task.step] = history.duration / (task.time_on(machine) or 1)
        self._states |= {name: key for name in left_in if (key := keys_left(left_in[name]).get(FAMILY))}
        self._completions: dict[str, float] = {}
        self._leads: dict[str, _Leads] = {}
        self._distinct_picks: dict[tuple[object, ...], list[tuple[str, ...]]] = {}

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
        return bool(self._begun) and not self._lots_left(self._probe.routes.tasks(self._jobs[name])[-1])

    def can_end_by(self, name: str, time: float) -> bool:
        """Quicker than `completion`, as it stops at the first machine that will do."""
        job = self._jobs[name]
        end = self.completion(name) if job.after else self._completion(job, time)
        return end < math.inf and not self._check.precedes(time, end)

    def _completion(self, job: Job, enough: float) -> float:
        time = max((self._completions[each.job] + each.lag for each in job.predecessors), default=0.0)
        tasks, passage = self._probe.routes.tasks(job), _Passage(time, time)
        for task, following in zip(tasks, [*tasks[1:], None], strict=True):
            passage = self._through(task, passage, following, -math.inf if following else enough)
        return passage.last

    def _lots_left(self, task: Task) -> int:
        return max(0, task.job.lots - len(self._begun.get((task.job.id, task.step), ())))

    def _through(self, task: Task, before: _Passage, following: Task | None, enough: float) -> _Passage:
        begun, left = self._begun.get((task.job.id, task.step), []), self._lots_left(task)
        passed_on, taken = _transfer(following), _transfer(task)
        ends = [end for _, end in begun]
        share = math.inf
        if left:
            first = self._soonest(task, before.share, 1, enough)
            share = self._soonest(task, before.share, passed_on) if passed_on < 1 else first
            ends += [first, self._last_lot(task, before.share, left)] if left > 1 else [first]
            if not begun and before.last > before.share:  # the last parts come only when the step before is through
                ends.append(min((self._rest(*each, before.last, taken) for each in self._ways(task)), default=math.inf))
        share = min([share, *(start if passed_on < 1 else end for start, end in begun)])
        return _Passage(share, max(ends))

    def _ways(self, task: Task) -> Iterator[tuple[Task, Machine]]:
        modes = task.in_each_mode
        for machine in self._probe.machines(task):
            for way in (each for each in modes if not task.modes or each.runs_on(machine)):
                yield from (
                    (way._replace(picks=picks) if picks else way, machine) for picks in self._picks(way, machine)
                )

    def _picks(self, task: Task, machine: Machine) -> list[tuple[str, ...]]:
        """One choice of resources for each open time that they give."""
        if not (self._probe.routes.has_choices and task.needs):
            return [()]
        if (key := (machine.id, *task.needs.items())) not in self._distinct_picks:
            ways = [*islice(self._probe.routes.ways(task, machine), _MOST_WAYS + 1)]
            found = {self._probe.kind(way, machine): way.picks for way in ways}
            self._distinct_picks[key] = [()] if ways[_MOST_WAYS:] else [*found.values()]
        return self._distinct_picks[key]

    def _soonest(self, task: Task, ready: float, share: float, enough: float = -math.inf) -> float:
        """When one lot has had this share of its processing."""
        time, floor = math.inf, self._supplied(task, 1)
        share *= self._shares.get((task.job.id, task.step), 1)
        for way, machine in self._ways(task):
            for free, setup in self._approaches(way, machine):
                if (time := min(time, self._probe.end(way, machine, ready, free, setup, share, floor))) <= enough:
                    return time
        return time

    def _last_lot(self, task: Task, ready: float, count: int) -> float:
        """Each lot goes to the machine on which it ends first, with no setup but the first one's."""
        ways: dict[str, list[tuple[Task, Machine]]] = {}
        for way, machine in self._ways(task):
            ways.setdefault(machine.id, []).append((way, machine))
        end, share = self._probe.end, self._shares.get((task.job.id, task.step), 1)
        queue = [
            (min(end(*way, ready, *start, share) for way in each for start in self._approaches(*way)), name)
            for name, each in ways.items()
        ]
        heapify(queue)
        for _ in range(count - 1):
            time, name = heappop(queue)
            if not ways[name][0][1].takes_many:
                time = min(end(*way, ready, time, 0, share) for way in ways[name])
            heappush(queue, (time, name))
        floor = self._supplied(task, count)
        supplied = floor and min(end(*way, ready, 0, 0, share, floor) for each in ways.values() for way in each)
        return max(queue[0][0], supplied)

    def _rest(self, way: Task, machine: Machine, ready: float, share: float) -> float:
        share *= self._shares.get((way.job.id, way.step), 1)
        return self._probe.end(way, machine, ready, 0, 0, share)

    def _supplied(self, task: Task, lots: int) -> float:
        """When the deliveries are enough for so many lots. A plan that runs short does not wait for more."""
        floor = 0.0
        for name, amount in task.material(False)[0].items() if self._deliveries else ():
            times, totals = self._deliveries.get(name, ([], []))
            if (place := bisect_left(totals, float(amount) * lots * (1 - _QUANTITY_NOISE))) < len(times):
                floor = max(floor, times[place])
        return floor

    @cached_property
    def _deliveries(self) -> dict[str, tuple[list[float], list[float]]]:
        """Of each material that no job makes: their times, and all that has come by each."""
        problem, found = self._check.problem, {}
        jobs = problem.jobs if problem.materials else ()
        made = {name for job in jobs for each in job.with_steps for name in each.produces or ()}
        for material in (each for each in problem.materials if each.id not in made):
            times, amounts = zip((0.0, material.stock), *sorted(material.deliveries), strict=True)
            found[material.id] = [*times], [*accumulate(amounts)]
        return found

    def _approaches(self, task: Task, machine: Machine) -> Iterator[tuple[float, float]]:
        """When the machine is free for it, and the changeover from there. Any plan is as slow as one of them."""
        changeovers = self._probe.changeovers
        if task.job.lots > 1 and (task.job.id, task.step) in self._begun:  # it may go on from a lot of its own
            yield self._free[machine.id], 0
            return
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
                if task.runs_on(machine) and self._lots_left(task):
                    name = job.id, task.step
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


def _transfer(task: Task | None) -> float:
    """The least share of a lot that is passed on to it at a time."""
    if task is None or task.step == 1:
        return 1
    return min(1, ((task.own and task.own.transfer) or task.job.transfer or 1) * task.job.lots)
