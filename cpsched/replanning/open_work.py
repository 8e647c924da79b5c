"""Jobs whose time comes from a quantity that is still open. It is what is left now, whatever the plan expected."""

import math
from collections import defaultdict
from collections.abc import Callable

from cpsched.checking.matching import tasks_of
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Problem
from cpsched.data.result import is_reported
from cpsched.data.routes import Routes
from cpsched.views.wording import counted


def without_finished_steps(problem: Problem, plan: Plan) -> Plan:
    """An export leaves finished steps out of a route, and the others then count from 1 again."""
    routes, rows, by_job = Routes(problem), plan.with_rows(plan), defaultdict[str, list[int]](list)
    for at, row in enumerate(plan):
        if row.step and row.machine in routes.machines:
            by_job[row.job].append(at)
    for job in problem.jobs:
        steps = {plan[at].step or 0: routes.machines[plan[at].machine] for at in by_job[job.id]}
        if job.route and (gone := max(steps, default=0) - len(job.route)) > 0:
            tasks = routes.tasks(job)
            fits = [sum(x.step + by in steps and x.runs_on(steps[x.step + by]) for x in tasks) for by in (0, gone)]
            for at in by_job[job.id] if fits[1] >= fits[0] else ():
                step = (plan[at].step or 0) - gone
                rows[at] = plan[at].model_copy(update={"step": step if step > 0 else len(tasks) + 1})
    return rows


def with_open_work(problem: Problem, plan: Plan, now: Exact, on_note: Callable[[str], None]) -> Plan:
    """Adds the reports that such quantities amount to, for the steps that they speak of. A row's own report wins."""
    if not (steps := _open_jobs(problem)):
        return plan
    rows, running = [_in_full(row) if row.job in steps else row for row in plan], dict[str, int | None]()
    reported = set[str]()
    begun = sorted((start, at) for at, row in enumerate(rows) if (start := _start(row)) is not None and start < now)
    tasks = tasks_of(problem, plan)
    for _, at in begun:
        row, task = rows[at], tasks[at]
        if task is not None and steps.get(row.job, math.inf) <= task.step and not _has_report(row):
            unstarted = {"not_started": True, "actual_start": None, "duration": None}
            rows[at] = Entry.model_validate(row).model_copy(update=unstarted)
            reported.add(row.job)
            if running.get(row.machine) is None and task.step == steps[row.job]:
                running[row.machine] = at
        elif not (isinstance(row, Entry) and row.not_started):
            running[row.machine] = None  # the machine has gone on to other work
    for at in (each for each in running.values() if each is not None):
        rows[at] = Entry.model_validate(plan[at]).model_copy(update={"share_left": 1.0})
    if reported:
        jobs = counted(len(reported), "job")
        on_note(f"the open quantities of {jobs} that the plan had begun are taken as what is left now.")
    return plan.with_rows(rows)


def _open_jobs(problem: Problem) -> dict[str, int]:
    """Each with its first step that is known to be open. Of an order's own quantity, that is the last."""
    if not (labels := {name for job in problem.jobs for name in job.labels or ()}):
        return {}
    from cpsched.sheets import OPEN_BY_STEP, tells_what_is_left

    labels, routes = set(filter(tells_what_is_left, labels)), Routes(problem)
    lasts = {job.id: len(routes.tasks(job)) for job in problem.jobs if not labels.isdisjoint(job.labels or ())}
    return lasts | {job.id: 1 for job in problem.jobs if OPEN_BY_STEP in (job.labels or ())}


def _in_full(row: Row) -> Row:
    """Today's time is already that of the rest."""
    return row if row.duration is None or is_reported(row) else row.model_copy(update={"duration": None})


def _start(row: Row) -> Exact | None:
    start = row.start if row.actual_start is None else row.actual_start
    return None if start is None else simplest(start)


def _has_report(row: Row) -> bool:
    is_told = isinstance(row, Entry) and (row.not_started or row.time_left is not None or row.share_left is not None)
    return is_told or row.actual_end is not None
