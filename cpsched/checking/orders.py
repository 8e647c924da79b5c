"""Times a planner's own plan, of which only the machines and the orders count."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.checking.findings import Findings, Violation
from cpsched.checking.matching import in_turn, running_keys, tasks_of
from cpsched.checking.overtime import offers_taken
from cpsched.checking.timetable import table_of, timed_activities
from cpsched.data.decimals import simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Problem
from cpsched.data.replanning import Draft, TaskName
from cpsched.data.result import Operation, has_history, is_reported
from cpsched.data.routes import Routes, Task
from cpsched.errors import InputError, quoted, suggestion

_SUGGESTIONS = 20
_MACHINES_NAMED = 6


class Timed(NamedTuple):
    operations: tuple[Operation, ...]
    refused: list[Violation]
    """The rows that had to be left out."""


def time_orders(problem: Problem, plan: Plan) -> Timed:
    """Everything starts as early as it can. In a replanned plan, begun work stays and the rest starts from `now`."""
    findings, keys = Findings(problem), running_keys(plan)
    rows = dict(_usable(problem, plan, sorted(range(len(plan)), key=keys.__getitem__), findings))
    drafts = {name: _draft(name, plan[index], plan.now) for name, (index, _) in rows.items()}
    tasks = {name: task for name, (_, task) in rows.items()}
    last_steps = dict(sorted(tasks))
    queues: dict[str, list[TaskName]] = {machine.id: [] for machine in problem.machines}
    for name in reversed(drafts):
        queues[drafts[name].machine].append(name)

    def needs(name: TaskName) -> list[TaskName]:
        return [
            each
            for each in awaited(tasks[name], last_steps)
            if each in tasks and (name[1] > 1 or not is_reported(plan[rows[name][0]]))
        ]

    order = [*in_turn([*queues.values()], needs, lambda name: keys[rows[name][0]], set())]
    if len(order) < len(drafts):
        raise _deadlock(
            queues, {name: set(needs(name)) - set(order) for queue in queues.values() for name in queue[-1:]}
        )
    history = {name: plan[index] for name, (index, _) in rows.items() if has_history(plan[index])}
    listed = [drafts[name] for name in order]
    bought, turns = offers_taken(problem, plan.overtime, Findings(problem)), None
    if problem.resources and plan.is_timed:
        turns = {name: _draft(name, plan[index], math.inf) for name, (index, _) in rows.items()}
    elif problem.resources:
        listed = timed_activities(problem, listed, False, history, bought).first_come_first_served()
    activities = timed_activities(problem, listed, True, history, bought, turns=turns)
    return Timed(table_of(activities).operations, findings.violations)


def with_states_in_place(plan: Plan) -> Plan:
    """The state that a machine was left in goes to its first row after `now`, which an edit may have made another."""
    rows, states = plan.with_rows(plan), dict(plan.left_in)
    keys = running_keys(plan) if states and plan.now is not None else []
    for index in sorted(range(len(keys)), key=keys.__getitem__):
        row = plan[index]
        if is_still_to_come(row, plan.now or 0):
            rows[index] = row.model_copy(update={"setup_from": states.pop(row.machine, None)})
    return rows


def is_still_to_come(row: Row, now: float) -> bool:
    """Whether it had not begun at the replan that made its plan. A report may have been added since."""
    begin = planned_begin(row)
    return begin is None or begin > now or (begin == now and (row.actual_start is None or row.actual_start > now))


def awaited(task: Task, last_steps: dict[str, int]) -> list[TaskName]:
    """Its job's step before, or the last steps of the job's predecessors."""
    if task.step > 1:
        return [(task.job.id, task.step - 1)]
    return [(each.job, last_steps.get(each.job, 0)) for each in task.job.predecessors]


def _usable(
    problem: Problem, plan: Plan, indices: Sequence[int], findings: Findings
) -> Iterator[tuple[TaskName, tuple[int, Task]]]:
    tasks, seen = tasks_of(problem, plan), set()
    jobs, machines = dict.fromkeys(job.id for job in problem.jobs), Routes(problem).machines
    for row, index, task in ((plan[index], index, tasks[index]) for index in indices):
        if row.job not in jobs or row.machine not in machines:
            noun, name, known = ("job", row.job, jobs) if row.job not in jobs else ("machine", row.machine, machines)
            cure = f" {suggestion(name, known)}" if len(findings.violations) < _SUGGESTIONS else ""
            findings.flag(f"unknown_{noun}", row.job, row.machine, f"the problem has no such {noun}.{cure}")
        elif task is None or not task.runs_on(machines[row.machine]):
            findings.flag("ineligible", row.job, row.machine, "this machine cannot run the job.")
        elif (row.job, task.step) in seen:
            findings.flag("duplicate", row.job, row.machine, "it is listed more than once; the first counts.")
        else:
            seen.add((row.job, task.step))
            yield (row.job, task.step), (index, task)


def _draft(name: TaskName, row: Row, now: float | None) -> Draft:
    start, begin = row.start if row.actual_start is None else row.actual_start, planned_begin(row)
    if start is not None and (is_reported(row) or (now and begin is not None and begin < now)):
        return Draft(*name, row.machine, simplest(max(0, begin or 0)), simplest(max(0, start)))
    return Draft(*name, row.machine, simplest(max(0, now or 0)), simplest(max(0, now or 0)))


def planned_begin(row: Row) -> float | None:
    """When its setup begins, as far as the plan tells; else its start."""
    if row.start is None:
        return None
    if row.setup_start is not None:
        return min(row.setup_start, row.start)
    setup = row.planned_setup if isinstance(row, Entry) else None
    return float(simplest(row.start) - simplest(setup)) if setup else row.start


def _deadlock(queues: dict[str, list[TaskName]], unmet: dict[TaskName, set[TaskName]]) -> InputError:
    machines = {name: machine for machine, queue in queues.items() for name in queue}
    waits: dict[str, str] = {}
    machine = machines[next(iter(unmet))]
    while machine not in waits:
        job, _ = head = queues[machine][-1]
        other = min(unmet[head])
        what = f"its step {other[1]}" if other[0] == job else f"job {quoted(other[0])}"
        waits[machine] = (
            f"{quoted(job)} on {quoted(machine)} waits for {what}, further down on {quoted(machines[other])}"
        )
        machine = machines[other]
    circle = [*waits.values()][[*waits].index(machine) :]
    shown = "; ".join(circle[:_MACHINES_NAMED]) + ("; ..." if circle[_MACHINES_NAMED:] else "")
    return InputError(f"these orders cannot be run: {shown}. Move one of them behind what it waits for.")
