"""The work in a problem against the time that its machines have, before any plan is made."""

from typing import NamedTuple

from cpsched.data.calendars import Calendars
from cpsched.data.decimals import exact_number
from cpsched.data.problem import Problem
from cpsched.data.routes import Routes


class Load(NamedTuple):
    machine: str
    own: float
    """The work that no other machine can do."""
    shared: float
    """Its part of the rest, if each operation is split so that its machines spend equally long on it."""
    open: float | None
    """Its open time up to the horizon."""


def horizon_of(problem: Problem) -> float | None:
    """The last due date or deadline."""
    return max((time for job in problem.jobs for time in (job.due, job.deadline) if time and time > 0), default=None)


def loads_of(problem: Problem) -> list[Load]:
    """Changeovers are not counted."""
    routes, calendars, horizon = Routes(problem), Calendars(problem), horizon_of(problem)
    own, shared = (dict.fromkeys(routes.machines, 0.0) for _ in range(2))
    pins = {}
    jobs = {job.id: job for job in problem.jobs}
    for fixed in problem.fixed:
        if task := routes.pinned(jobs[fixed.job], fixed):
            pins[fixed.job, task.step] = [routes.machines[fixed.machine]]
    for job in problem.jobs:
        for task in routes.tasks(job):
            work = task.processing
            machines = pins.get((job.id, task.step)) or list(routes.machines_for(task))
            times = [
                work / each.speed
                if not isinstance(work, dict)
                else work[each.id]
                if each.id in work
                else work[str(each.stage)] / each.speed
                for each in machines
            ]
            part = 1 / sum(1 / time for time in times) if all(times) else 0
            for machine in machines:
                (shared if machines[1:] else own)[machine.id] += part
    loads = []
    for machine in problem.machines:
        stretches = calendars.of(machine).stretches(exact_number(horizon)) if horizon else []
        open_time = sum(max(float(end) - max(float(begin), machine.available), 0) for begin, end in stretches)
        loads.append(Load(machine.id, own[machine.id], shared[machine.id], open_time if horizon else None))
    return loads
