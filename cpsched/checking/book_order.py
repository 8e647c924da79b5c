"""The plan that nobody made: the jobs run in the order in which the problem lists them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

from cpsched.checking.probing import Probe
from cpsched.checking.run_lists import is_plain
from cpsched.checking.timetable import time_drafts
from cpsched.data.changeovers import tables_by_machine
from cpsched.data.decimals import exact_number
from cpsched.data.entries import Entry, Plan
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.replanning import Draft
from cpsched.data.routes import MOST_WAYS, Task
from cpsched.data.rule_consistency import impossible_jobs, obstacle_on
from cpsched.errors import InputError


def in_book_order(problem: Problem) -> Plan:
    """Each job comes after its predecessors, and goes where it ends first; it joins the last load if it fits.

    It takes every job that can be done, splits none between machines, and buys no overtime.
    """
    if is_plain(problem):
        return Plan(Entry(job=each.job, machine=each.machine, step=each.step) for each in _Book(problem).drafts())
    with suppress(InputError):  # loads that wait for each other
        return Plan(time_drafts(problem, [*_Book(problem, fills_loads=True).drafts()]).operations)
    return Plan(time_drafts(problem, [*_Book(problem).drafts()]).operations)


class _Book:
    def __init__(self, problem: Problem, *, fills_loads: bool = False) -> None:
        self._problem, self._probe, self._fills_loads = problem, Probe(problem), fills_loads
        self._is_plain, self._tables = is_plain(problem), tables_by_machine(problem) if fills_loads else {}
        self._free = {machine.id: (machine.available, machine.state_key) for machine in problem.machines}
        self._busy: dict[str, float] = {}  # until when each resource was last picked
        self._loads: dict[str, list[list[Task]]] = {machine.id: [] for machine in problem.machines}

    def drafts(self) -> Iterator[Draft]:
        completions, impossible = dict[str, float](), impossible_jobs(self._problem)
        for job in _after_predecessors([job for job in self._problem.jobs if job.id not in impossible]):
            time, route = max((completions[each.job] + each.lag for each in job.predecessors), default=0.0), []
            for task in self._probe.routes.tasks(job):
                way, machine, time = self._place(task, time)
                route.append((way, machine))
            completions[job.id] = time
            for lot in range(1, job.lots + 1):
                for way, machine in route:
                    yield Draft(job.id, way.step, machine.id, 0, 0, way.mode, way.picks, lot, self._load(way, machine))

    def _place(self, task: Task, ready: float) -> tuple[Task, Machine, float]:
        probe, options = self._probe, []
        for machine in probe.machines(task):
            free, state = self._free[machine.id]
            setup = probe.changeovers.time(machine, state, task)
            for way in self._ways(task, machine):
                floor = max((self._busy.get(name, 0) for name in way.picks), default=0)
                end = probe.end(way, machine, ready, free, setup, 1 if machine.takes_many else task.job.lots, floor)
                rank = (end == math.inf, setup == math.inf, not self._may_join(way, machine), end)
                options.append((rank, way, machine))
        (*_, end), way, machine = min(options, key=lambda option: option[0])
        end = end if end < math.inf else ready
        if not machine.unlimited:
            self._free[machine.id] = end, probe.changeovers.key(machine, task.job.id, task.family)
        self._busy |= dict.fromkeys(way.picks, end)
        return way, machine, end

    def _ways(self, task: Task, machine: Machine) -> list[Task]:
        """In each mode, with those who have been free the longest."""
        routes, found = self._probe.routes, list[Task]()
        for way in (each for each in task.in_each_mode if each.runs_on(machine)) if routes.has_choices else ():
            skills = (
                sorted(able, key=lambda name: self._busy.get(name, 0)) for able in routes.skills(way, machine).values()
            )
            picked = (way._replace(picks=picks) for picks in islice(product(*skills), MOST_WAYS))
            found += islice((each for each in picked if obstacle_on(routes, each, machine) is None), 1)
        return found if routes.has_choices else [task] * (self._is_plain or obstacle_on(routes, task, machine) is None)

    def _load(self, task: Task, machine: Machine) -> int:
        if machine.capacity is None:
            return 0
        loads = self._loads[machine.id]
        if not self._may_join(task, machine):
            loads.append([])
        loads[-1].append(task)
        return len(loads)

    def _may_join(self, task: Task, machine: Machine) -> bool:
        if not (self._fills_loads and self._loads[machine.id]):
            return False
        load, tables = [*self._loads[machine.id][-1], task], self._tables[machine.id]
        length = max(each.time_on(machine) for each in load)
        return (
            len({(each.family, *(table.key(each.job, each.own) for table in tables)) for each in load}) == 1
            and sum(each.size for each in load) <= exact_number(machine.capacity or 0)
            and all(each.max_processing is None or length <= exact_number(each.max_processing) for each in load)
            and all(each.step == task.step for each in load if each.job is task.job)
        )


def _after_predecessors(jobs: Sequence[Job]) -> Iterator[Job]:
    left, pending = {job.id: job for job in jobs}, [job.id for job in reversed(jobs)]
    while pending:
        if (job := left.get(pending[-1])) and (first := [each.job for each in job.predecessors if each.job in left]):
            pending += reversed(first)
        elif pending.pop() in left and job:
            yield left.pop(job.id)
