"""Times a planner's own plan, of which only the machines and the orders count."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.checking.findings import Findings, Violation
from cpsched.checking.matching import in_turn, running_keys, tasks_of
from cpsched.checking.overtime import offers_taken
from cpsched.checking.pieces import in_pieces, load_numbers, lot_of, routes_of, way_in
from cpsched.checking.run_lists import is_plain
from cpsched.checking.timetable import table_of, timed_activities
from cpsched.data.decimals import simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Problem
from cpsched.data.replanning import Draft, LotName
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
    plan, routes = in_pieces(problem, plan), routes_of(problem, plan)
    findings, keys, loads = Findings(problem), running_keys(plan), load_numbers(problem, plan)
    order = sorted(range(len(plan)), key=lambda index: (keys[index], loads[index]))
    rows = dict(_usable(problem, routes, plan, order, findings))
    drafts = {name: _draft(plan[at], task, loads[at], plan.now) for name, (at, task) in rows.items()}
    lasts = {job: (step, rows[job, step, lot][1].job.lots) for job, step, lot in sorted(rows)}
    queues, mates = defaultdict[object, list[LotName]](list), defaultdict[object, list[LotName]](list)
    queues.update((machine.id, []) for machine in problem.machines)
    for name, draft in reversed(drafts.items()):
        queues[name if routes.machines[draft.machine].unlimited else draft.machine].append(name)
        mates[draft.load or name].append(name)

    def needs(name: LotName) -> list[LotName]:
        waiting = (x for x in mates[drafts[name].load or name] if x[1] > 1 or not is_reported(plan[rows[x][0]]))
        return [each for mate in waiting for each in awaited(rows[mate][1], mate[2], lasts) if each in rows]

    names = [*in_turn([*queues.values()], needs, lambda name: keys[rows[name][0]], set())]
    if len(names) < len(drafts):
        heads = (name for queue in queues.values() for name in queue[-1:])
        raise _deadlock(queues, drafts, {name: set(needs(name)) - set(names) for name in heads})
    history = {name: plan[index] for name, (index, _) in rows.items() if has_history(plan[index])}
    listed = [drafts[name] for name in names]
    if problem.uses("early_weight"):
        listed = [_not_early(each, plan[rows[each.name][0]], rows[each.name][1], routes) for each in listed]
    bought, turns = offers_taken(problem, plan.overtime, Findings(problem)), None
    if plan.is_timed and (problem.resources or problem.materials):
        turns = {name: _draft(plan[at], task, 0, math.inf) for name, (at, task) in rows.items()}
    elif problem.resources and is_plain(problem):
        listed = timed_activities(problem, listed, False, history, bought).first_come_first_served()
    activities = timed_activities(problem, listed, True, history, bought, turns=turns)
    return Timed(table_of(activities).operations, findings.violations)


def _not_early(draft: Draft, row: Row, task: Task, routes: Routes) -> Draft:
    """A last step that pays for being early keeps its start, as far as it then ends by its due date."""
    job = task.job
    if not job.early_weight or job.due is None or row.start is None or task.step < len(routes.tasks(job)):
        return draft
    machine, due = routes.machines[draft.machine], max(0, simplest(job.due))
    hours, length = routes.open_time("processing", task, machine), task.time_on(machine)
    spare = hours.between(0, due) - length
    return draft._replace(start=max(draft.start, min(simplest(row.start), hours.finish(0, max(0, spare)))))


def with_states_in_place(plan: Plan) -> Plan:
    """The state that a machine was left in goes to its first row after `now`, which an edit may have made another.

    So does a tool's place, to its first user.
    """
    rows, states, tools = plan.with_rows(plan), dict(plan.left_in), dict(plan.tools_at)
    keys = running_keys(plan) if (states or tools) and plan.now is not None else []
    for index in sorted(range(len(keys)), key=keys.__getitem__):
        if is_still_to_come(row := plan[index], plan.now or 0):
            taken = {name: tools.pop(name) for name in row.resources or () if name in tools}
            known = {"setup_from": states.pop(row.machine, None), "tools_from": taken or None}
            rows[index] = row.model_copy(update=known)
    return rows


def is_still_to_come(row: Row, now: float) -> bool:
    """Whether it had not begun at the replan that made its plan. A report may have been added since."""
    begin = planned_begin(row)
    return begin is None or begin > now or (begin == now and (row.actual_start is None or row.actual_start > now))


def awaited(task: Task, lot: int, lasts: Mapping[str, tuple[int, int]]) -> list[LotName]:
    """The lot's step before, or the last steps of its job's predecessors. `lasts` has each job's steps and lots."""
    if task.step > 1:
        return [(task.job.id, task.step - 1, lot)]
    ends = ((each.job, *lasts.get(each.job, (0, 1))) for each in task.job.predecessors)
    return [(job, step, each) for job, step, lots in ends for each in range(1, lots + 1)]


def _usable(
    problem: Problem, routes: Routes, plan: Plan, indices: Sequence[int], findings: Findings
) -> Iterator[tuple[LotName, tuple[int, Task]]]:
    tasks, seen = tasks_of(problem, plan), set()
    jobs, machines = dict.fromkeys(job.id for job in problem.jobs), routes.machines
    for row, index, task in ((plan[index], index, tasks[index]) for index in indices):
        if row.job not in jobs or row.machine not in machines:
            noun, name, known = ("job", row.job, jobs) if row.job not in jobs else ("machine", row.machine, machines)
            cure = f" {suggestion(name, known)}" if len(findings.violations) < _SUGGESTIONS else ""
            findings.flag(f"unknown_{noun}", row.job, row.machine, f"the problem has no such {noun}.{cure}")
        elif task is None or not task.runs_on(machines[row.machine]):
            findings.flag("ineligible", row.job, row.machine, "this machine cannot run the job.")
        elif (lot := (row.job, task.step, lot_of(row))) in seen:
            findings.flag("duplicate", row.job, row.machine, "it is listed more than once; the first counts.")
        else:
            seen.add(lot)
            yield lot, (index, _decided(row, task, routes))


def _decided(row: Row, task: Task, routes: Routes) -> Task:
    machine = routes.machines[row.machine]
    place = f"job {quoted(row.job)} on machine {quoted(row.machine)}"
    if machine.capacity is not None and row.start is None and row.actual_start is None and row.load is None:
        raise InputError(f'{place}: the plan does not say which load it is in. Give its "load", or its start.')
    if (way := way_in(row, task, machine, routes)) is None:
        fault = "the plan does not say which of today's ways it runs in"
        raise InputError(f'{place}: {fault}. Give its "mode", and the "resources" that it takes.')
    return way


def _draft(row: Row, task: Task, load: int, now: float | None) -> Draft:
    start, begin = row.start if row.actual_start is None else row.actual_start, planned_begin(row)
    if start is None or not (is_reported(row) or (now and begin is not None and begin < now)):
        start = begin = now or 0
    floors = simplest(max(0, begin or 0)), simplest(max(0, start))
    return Draft(row.job, task.step, row.machine, *floors, task.mode, task.picks, lot_of(row), load)


def planned_begin(row: Row) -> float | None:
    """When its setup begins, as far as the plan tells; else its start."""
    if row.start is None:
        return None
    if row.setup_start is not None:
        return min(row.setup_start, row.start)
    setup = row.planned_setup if isinstance(row, Entry) else None
    return float(simplest(row.start) - simplest(setup)) if setup else row.start


def _deadlock(
    queues: Mapping[object, list[LotName]], drafts: Mapping[LotName, Draft], unmet: dict[LotName, set[LotName]]
) -> InputError:
    queue_of = {name: key for key, queue in queues.items() for name in queue}
    waits: dict[object, str] = {}
    key = queue_of[next(iter(unmet))]
    while key not in waits:
        head = drafts[queues[key][-1]]
        other = drafts[min(unmet[head.name])]
        what = f"its step {other.step}" if other.job == head.job else f"job {quoted(other.job)}"
        where = f"further down on {quoted(other.machine)}"
        waits[key] = f"{quoted(head.job)} on {quoted(head.machine)} waits for {what}, {where}"
        key = queue_of[other.name]
    circle = [*waits.values()][[*waits].index(key) :]
    shown = "; ".join(circle[:_MACHINES_NAMED]) + ("; ..." if circle[_MACHINES_NAMED:] else "")
    return InputError(f"these orders cannot be run: {shown}. Move one of them behind what it waits for.")
