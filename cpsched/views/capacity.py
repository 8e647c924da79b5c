"""The work in a problem against the time that its machines have, before any plan is made."""

from typing import NamedTuple

from cpsched.data.calendars import Calendars
from cpsched.data.decimals import exact_number
from cpsched.data.problem import Machine, Problem
from cpsched.data.routes import Routes, Task


class Load(NamedTuple):
    machine: str
    own: float
    """The work that no other machine can do."""
    shared: float
    """Its part of the rest, if each operation is split so that its machines spend equally long on it."""
    open: float | None
    """Its open time up to the horizon; None for an unlimited machine."""


def horizon_of(problem: Problem) -> float | None:
    """The last due date or deadline."""
    return max((time for job in problem.jobs for time in (job.due, job.deadline) if time and time > 0), default=None)


def loads_of(problem: Problem) -> list[Load]:
    """Changeovers are not counted. Work is done in its quickest mode, and loads are full."""
    routes, calendars, horizon = Routes(problem), Calendars(problem), horizon_of(problem)
    own, shared = (dict.fromkeys(routes.machines, 0.0) for _ in range(2))
    pins = {}
    jobs = {job.id: job for job in problem.jobs}
    for fixed in problem.fixed:
        if task := routes.pinned(jobs[fixed.job], fixed):
            pins[fixed.job, task.step] = [routes.machines[fixed.machine]]
    for job in problem.jobs:
        for task in routes.tasks(job):
            machines = pins.get((job.id, task.step)) or list(routes.machines_for(task))
            times = [_time(task, each) for each in machines]
            part = 1 / sum(1 / time for time in times) if all(times) else 0
            for machine in machines:
                (shared if machines[1:] else own)[machine.id] += part
    loads = []
    for machine in problem.machines:
        stretches = calendars.of(machine).stretches(exact_number(horizon)) if horizon else []
        open_time = sum(max(float(end) - max(float(begin), machine.available), 0) for begin, end in stretches)
        loads.append(
            Load(
                machine.id,
                own[machine.id],
                shared[machine.id],
                open_time if horizon and not machine.unlimited else None,
            )
        )
    return loads


def _time(task: Task, machine: Machine) -> float:
    if task.modes or machine.takes_many:
        lots = 1 if machine.unlimited else task.job.lots
        return float(task.time_on(machine) * lots * (task.size / machine.capacity if machine.capacity else 1))
    work = task.processing
    if not isinstance(work, dict):
        return work / machine.speed
    return work[machine.id] if machine.id in work else work[str(machine.stage)] / machine.speed
