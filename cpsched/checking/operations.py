"""Makes a result's operations of timed run lists."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from cpsched.checking.run_lists import RunLists
from cpsched.data.problem import Machine
from cpsched.data.result import HISTORY, Operation, trusted_operations


class Columns(NamedTuple):
    setups: list[float]
    setup_starts: list[float]
    starts: list[float]
    ends: list[float]
    leaves: list[float]


def operations_of(lists: RunLists, columns: Columns, runs_on: Callable[[int], bool]) -> list[Operation]:
    """In the problem's order of machines. `runs_on` tells whether a row starts just as the one before it has ended."""
    setups, setup_starts, starts, ends, leaves = columns
    fields = ([job.id for job in lists.jobs], setups, starts, ends, lists.steps, setup_starts, lists.families())
    rows: list[Operation] = []
    for machine, span in lists:
        rows += trusted_operations(machine, zip(*(column[span] for column in fields), strict=True))
    for row, claim in lists.history.items():
        vars(rows[row]).update({name: getattr(claim, name) for name in HISTORY})
    spans, operations = {machine.id: span for machine, span in lists}, list[Operation]()
    for machine in (each for each in lists.problem.machines if each.id in spans):
        span = spans[machine.id]
        for table in (each for each in lists.tables[machine.id] if each.by):
            for row, op in enumerate(rows[span], span.start):
                job = lists.jobs[row]
                key = table.key(job, job.route[lists.steps[row] - 1] if job.route else None)
                vars(op)["attributes"] = {**(op.attributes or {}), table.by: key}
        if lists.is_plain:
            operations += rows[span]
            continue
        for row, details in enumerate(_details(lists, machine, span, leaves), span.start):
            vars(rows[row]).update(details)
        operations += map(_merged, _parts(lists, machine, span, rows, runs_on))
    return operations


def _details(lists: RunLists, machine: Machine, span: slice, leaves: Sequence[float]) -> Iterator[dict[str, Any]]:
    load, has_tools = 0, any(each.mount for each in lists.problem.resources)
    for row in range(span.start, span.stop):
        details: dict[str, Any] = {"leave": leaves[row]} if machine.blocks_until else {}
        if machine.capacity is not None:
            details["load"] = load = load + int(lists.leaders[row] == row)
        if lists.choices.ways or has_tools:
            demands = lists.routes.demands(task := lists.task(row), machine)
            details |= {"mode": task.mode or None, "resources": {each.id: units for each, units in demands} or None}
        if (count := lists.jobs[row].lots) > 1:
            details |= {"share": 1 / count, "lots": (lists.lots[row],)}
        yield details


def _parts(
    lists: RunLists, machine: Machine, span: slice, rows: list[Operation], runs_on: Callable[[int], bool]
) -> list[list[Operation]]:
    """The lots that make each operation: those that run back to back, or at once, in the same way."""
    parts: dict[object, list[Operation]] = {}
    first = span.start
    for row, op in enumerate(rows[span], span.start):
        if not (op.lots and not machine.takes_many and row > span.start and not op.setup and runs_on(row)) or _work(
            op
        ) != _work(rows[row - 1]):
            first = row
        key = (*_work(op), op.start, op.end, op.load) if op.lots and machine.takes_many else first
        parts.setdefault(key, []).append(op)
    return sorted(parts.values(), key=lambda lots: lots[0].start) if machine.unlimited else [*parts.values()]


def _work(op: Operation) -> tuple[object, ...]:
    reports = (op.actual_start is None, op.actual_end, op.duration)  # one row could not say when each lot ended
    return op.job, op.step, op.mode, frozenset((op.resources or {}).items()), *reports


def _merged(lots: list[Operation]) -> Operation:
    first, last = lots[0], lots[-1]
    if first is not last:
        news = {
            "end": last.end,
            "actual_end": last.actual_end,
            "duration": first.duration and first.duration * (1 if first.start == last.start else len(lots)),
            "leave": first.leave and max(each.leave or 0 for each in lots),
            "share": len(lots) / round(1 / (first.share or 1)),
            "lots": tuple(number for each in lots for number in each.lots or ()),
        }
        vars(first).update(news)
    return first
