"""Jobs whose time comes from a quantity that is still open. It is what is left now, whatever the plan expected."""

from collections.abc import Callable

from cpsched.checking.matching import tasks_of
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Problem
from cpsched.data.routes import Routes


def with_open_work(problem: Problem, plan: Plan, now: Exact, on_note: Callable[[str], None]) -> Plan:
    """Adds the reports that such quantities amount to, for each job's last step. A row's own report wins."""
    if not (steps := _open_jobs(problem)):
        return plan
    rows, running, reported = list(plan), dict[str, int | None](), 0
    begun = sorted((start, at) for at, row in enumerate(rows) if (start := _start(row)) is not None and start < now)
    tasks = tasks_of(problem, plan)
    for _, at in begun:
        row, task = rows[at], tasks[at]
        if task is not None and steps.get(row.job) == task.step and not _has_report(row):
            unstarted = {"not_started": True, "actual_start": None, "duration": None}
            rows[at], reported = Entry.model_validate(row).model_copy(update=unstarted), reported + 1
            if running.get(row.machine) is None:
                running[row.machine] = at
        elif not (isinstance(row, Entry) and row.not_started):
            running[row.machine] = None  # the machine has gone on to other work
    for at in (each for each in running.values() if each is not None):
        rows[at] = Entry.model_validate(plan[at]).model_copy(update={"share_left": 1.0})
    if reported:
        jobs = f"{reported:,} job{'s' * (reported > 1)}"
        on_note(f"the open quantities of {jobs} that the plan had begun are taken as what is left now.")
    return Plan(rows, plan.now)


def _open_jobs(problem: Problem) -> dict[str, int]:
    """Each with its number of steps."""
    if not (labels := {name for job in problem.jobs for name in job.labels or ()}):
        return {}
    from cpsched.sheets import tells_what_is_left

    labels, routes = set(filter(tells_what_is_left, labels)), Routes(problem)
    return {job.id: len(routes.tasks(job)) for job in problem.jobs if not labels.isdisjoint(job.labels or ())}


def _start(row: Row) -> Exact | None:
    start = row.start if row.actual_start is None else row.actual_start
    return None if start is None else simplest(start)


def _has_report(row: Row) -> bool:
    is_told = isinstance(row, Entry) and (row.not_started or row.time_left is not None or row.share_left is not None)
    return is_told or row.actual_end is not None
