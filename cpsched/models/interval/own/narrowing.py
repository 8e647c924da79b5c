"""Writes what a user's constraints imply for single jobs into the problem, so that the search can heed it.

Every schedule that meets the constraints is one of the narrowed problem, so its bounds hold under them.
"""

from collections import defaultdict

from cpsched.data.decimals import Exact, exact
from cpsched.data.problem import Job, Problem
from cpsched.data.routes import Routes
from cpsched.engine.scale import Scale
from cpsched.models.interval.own.constraints import OwnConstraints
from cpsched_heuristics.core.stopping import Stoppable


def narrowed(run: Stoppable, scale: Scale, own: OwnConstraints) -> Problem:
    """For a problem without plant rules: later releases, and fewer machines. It does less if `run` stops."""
    layout, problem = scale.layout, scale.layout.problem
    routes, jobs = Routes(problem), {job.id: job for job in problem.jobs}
    barred: defaultdict[str, set[str]] = defaultdict(set)
    for (quantity, operation, option), variable in own.handles.items() if scale.exact else ():
        task = layout.tasks[operation]
        if quantity == "option":
            name = layout.machines[layout.options.kind[option]].id
            if own.least(run, -variable) == 0:
                barred[task.job.id].add(name)
            elif own.least(run, variable) == 1:
                barred[task.job.id] |= {each.id for each in routes.machines_for(task)} - {name}
        # A release would also hold back a setup that waits for arrival.
        elif (quantity, task.step, problem.setup_starts) == ("start", 1, "early") and (
            tick := own.least(run, variable)
        ):
            jobs[task.job.id] = _released(routes, task.job, scale.time(tick))
    for name, machines in barred.items():
        jobs[name] = _without(routes, jobs[name], machines)
    return problem.model_copy(update={"jobs": tuple(jobs.values())})


def _released(routes: Routes, job: Job, time: Exact) -> Job:
    if exact(earliest := float(time)) != time:
        return job
    if not isinstance(job.release, dict):
        return job.model_copy(update={"release": max(job.release, earliest)})
    machines = routes.machines_for(routes.tasks(job)[0])
    return job.model_copy(update={"release": {one.id: max(job.release.get(one.id, 0), earliest) for one in machines}})


def _without(routes: Routes, job: Job, barred: set[str]) -> Job:
    """The job as it was, if a step would lose all its machines, or no float stands for a time at a machine's speed."""
    times: dict[str, Exact] = {}
    for task in routes.tasks(job):
        if not (left := [machine for machine in routes.machines_for(task) if machine.id not in barred]):
            return job
        times |= {machine.id: task.time_on(machine) for machine in left}
    if any(exact(float(time)) != time for time in times.values()):
        return job
    return job.model_copy(update={"processing": {name: float(time) for name, time in times.items()}})
