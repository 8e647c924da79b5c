"""Reads a planner's rows as single lots, each with its mode, its picks and its load, ready to be timed afresh."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from cpsched.checking.findings import Findings
from cpsched.checking.matching import running_keys, tasks_of
from cpsched.checking.overtime import offers_taken
from cpsched.checking.ways import taking
from cpsched.data.calendars import OpenTime
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Machine, Problem
from cpsched.data.routes import Routes, Task
from cpsched.errors import InputError, quoted

_SHARE_SLACK = 0.02  # of a lot: 0.333 passes for a third
_REPORT = ("actual_start", "actual_end", "time_left", "share_left")
_NO_REPORT: dict[str, Any] = dict.fromkeys((*_REPORT, "duration"))

Fields = dict[str, Any]


class Piece(Entry):
    """One lot of a row."""

    whole: tuple[float | None, float | None] = (None, None)
    """The row's planned start and end."""


def lot_of(row: Row) -> int:
    return row.lots[0] if isinstance(row, Piece) and row.lots else 1


def routes_of(problem: Problem, plan: Plan) -> Routes:
    """With the overtime that the plan has bought."""
    return Routes(problem, offers_taken(problem, plan.overtime, Findings(problem)))


def way_in(row: Row, task: Task, machine: Machine, routes: Routes) -> Task | None:
    """The task in the row's mode and with its picks. None unless just one of today's ways fits what the row says."""
    if not routes.has_choices:
        return task
    modes = [each for each in task.in_each_mode if each.runs_on(machine)]
    modes = [each for each in modes if not each.mode or row.mode in (None, each.mode)]
    stated = {name: units for name, units in (row.resources or {}).items() if units}
    if len(exact := [way for each in modes if stated and (way := taking(stated, each, machine, routes))]) == 1:
        return exact[0]
    if len(modes) != 1:
        return None
    picks = [
        [name for name in able if name in stated or not stated] for able in routes.skills(modes[0], machine).values()
    ]
    return modes[0]._replace(picks=tuple(each[0] for each in picks)) if all(len(x) == 1 for x in picks) else None


def load_numbers(problem: Problem, plan: Plan) -> list[int]:
    """Rows are in one load if they start together; without times, if they say so. 0 on other machines."""
    ovens, numbers = {each.id for each in problem.machines if each.capacity is not None}, dict[object, int]()

    def number(row: Row) -> int:
        start = row.start if row.actual_start is None else row.actual_start
        stated = row.load or row.job if start is None or start == row.end else row.load if row.end is None else None
        return numbers.setdefault((row.machine, start, stated, getattr(row, "not_started", False)), len(numbers) + 1)

    return [number(row) if row.machine in ovens else 0 for row in plan]


def in_pieces(problem: Problem, plan: Plan, now: Exact | None = None) -> Plan:
    """One row for each lot, and a load's report on all its rows. `now` is the moment of which the reports speak."""
    if any(machine.capacity for machine in problem.machines):
        plan = _with_loads_reported(problem, plan)
    if not problem.uses("lots") and all(row.share is None for row in plan):
        return plan
    routes, tasks, pieces = routes_of(problem, plan), tasks_of(problem, plan), list[Row]()
    split_anew = {row.job for row, task in zip(plan, tasks, strict=True) if task and not _count(row, task)}
    rows_by_job: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for row, task in zip(plan, tasks, strict=True):
        if row.job in split_anew:
            _refuse_if_begun(row, now)
        elif task is None or task.job.lots == 1:
            pieces.append(row)
        else:
            first = len(pieces)
            pieces += _Split(row, task, routes).pieces(now)
            rows_by_job[row.job] += ((task.step, at) for at in range(first, len(pieces)))
    keys = running_keys(pieces)
    for job in (job for job in problem.jobs if job.id in rows_by_job):
        _number(pieces, sorted(rows_by_job[job.id], key=lambda each: (each[0], keys[each[1]])), job.lots)
    return plan.with_rows(pieces)


def _with_loads_reported(problem: Problem, plan: Plan) -> Plan:
    """A report on one job of a load holds for those that have none."""
    planned = plan.with_rows(row.model_copy(update={"actual_start": None, "not_started": False}) for row in plan)
    numbers, reports, rows = load_numbers(problem, planned), dict[int, Fields](), plan.with_rows(plan)
    said = [{name: getattr(row, name, None) for name in _REPORT} for row in plan]
    for number, row, own in zip(numbers, plan, said, strict=True):
        if number and any(each is not None for each in own.values()):
            reports[number] = {name: each for name, each in own.items() if each is not None} | reports.get(number, {})
        elif number and getattr(row, "not_started", False):
            reports.setdefault(-number, {"not_started": True})
    for at, (number, row, own) in enumerate(zip(numbers, plan, said, strict=True)):
        report = reports.get(number) or reports.get(-number)
        if (
            report
            and not getattr(row, "not_started", False)
            and own["actual_start"] in (None, report.get("actual_start"))
        ):
            if any(each not in (None, report.get(name)) for name, each in own.items()):
                fault = (
                    f"job {quoted(row.job)} on machine {quoted(row.machine)}: its report differs from that of its load"
                )
                raise InputError(f"{fault}. Report on one job of the load, or give this one its own actual start.")
            rows[at] = Entry.model_validate(row).model_copy(update=report)
    return rows


def _count(row: Row, task: Task) -> int:
    """Of today's lots; 0 if it is no whole number of them."""
    lots = task.job.lots
    count = lots * row.share if row.share is not None else len(row.lots or ()) or lots
    return round(count) if abs(count - round(count)) <= _SHARE_SLACK and count < lots + 1 else 0


def _refuse_if_begun(row: Row, now: Exact | None) -> None:
    start = row.start if row.actual_start is None else row.actual_start
    if now is None or row.actual_end is not None or (start is not None and start < now):
        fault = f"job {quoted(row.job)}: its parts in the plan are not whole lots of the job as it is today"
        raise InputError(f'{fault}. Give it its former "lots", or delete its rows from the plan.')


def _number(pieces: list[Row], rows: Sequence[tuple[int, int]], lots: int) -> None:
    """Where a plan does not number them, the lot that is through a step first is the first to begin the next."""
    if all(pieces[at].lots for _, at in rows):
        return
    waiting: list[int] = []
    for step in dict.fromkeys(step for step, _ in rows):
        places, waiting = [at for each, at in rows if each == step], [*dict.fromkeys([*waiting, *range(1, lots + 1)])]
        for place, at in enumerate(places):
            pieces[at] = pieces[at].model_copy(update={"lots": (waiting[place % lots],)})
        waiting = [lot_of(pieces[at]) for at in sorted(places, key=lambda at: pieces[at].end or 0)]


class _Split:
    """A row's lots run back to back; or all at once, on a machine that takes many."""

    def __init__(self, row: Row, task: Task, routes: Routes) -> None:
        self._row, self._lots, self._count = row, task.job.lots, _count(row, task)
        self._length: Exact = 0
        self._hours, machine = OpenTime([]), routes.machines.get(row.machine)
        self._at_once = machine is not None and machine.takes_many
        if machine and task.runs_on(machine):
            task = way_in(row, task, machine, routes) or task
            self._length, self._hours = task.time_on(machine), routes.open_time("processing", task, machine)
        if row.duration is not None and not self._at_once:
            self._length = Fraction(simplest(row.duration), self._count)

    def pieces(self, now: Exact | None) -> Iterator[Piece]:
        row, count = self._row, self._count
        is_numbered = row.lots and len(row.lots) == count and 1 <= min(row.lots) <= max(row.lots) <= self._lots
        common = {**dict(row), "share": 1 / self._lots, "whole": (row.start, row.end)}
        for done, own in enumerate([{}] * count if self._at_once else self._in_a_row(now)):
            later = dict.fromkeys(("setup", "planned_setup", "setup_start", "setup_from", "tools_from") if done else ())
            lots = row.lots[done : done + 1] if is_numbered and row.lots else None
            fields: Fields = common | later | own | {"lots": lots}
            yield Piece.model_construct(**fields)

    def _in_a_row(self, now: Exact | None) -> list[Fields]:
        row, count, length = self._row, self._count, self._length
        lots = [_NO_REPORT | each for each in self._planned()]
        left, share = getattr(row, "time_left", None), getattr(row, "share_left", None)
        left = simplest(left) if left is not None else None if share is None else simplest(share) * self._lots * length
        start = row.start if row.actual_start is None else row.actual_start
        if row.actual_end is not None or (left == 0 and now is not None):
            end = simplest(row.actual_end if row.actual_end is not None else min(float(now or 0), row.end or math.inf))
            known = start is not None and (start < end or row.actual_start is not None)
            self._spread(
                lots, min(simplest(start), end) if known and start is not None else end - count * length, end, count
            )
        elif left is not None and now is not None:
            done = count - min(count, math.ceil(left / length)) if length else count - 1
            rest = left - (count - done - 1) * length
            progress = done + (Fraction(length - rest, length) if length > rest else 0)
            self._spread(lots[: done + 1], now if start is None else min(simplest(start), now), now, progress)
            lots[done] |= {"actual_end": None, "time_left": float(rest)}
            for each in lots[done + bool(progress > done or rest > length or not done) :]:
                each |= _NO_REPORT | {"not_started": True, "start": max(float(now), each["start"] or 0)}
        elif row.actual_start is not None:
            for done, each in enumerate(lots):
                begin = self._begin(simplest(row.actual_start), done)
                each |= (
                    {"actual_start": float(begin)}
                    if not done or now is None or begin < now
                    else {"start": float(begin)}
                )
        for each in lots if row.duration is not None else ():
            each["duration"] = float(length)
        return lots

    def _spread(self, lots: list[Fields], start: Exact, end: Exact, progress: Exact) -> None:
        """So many lots were done between these moments. None but the last is taken to have been slow."""
        first, pace = max(0, start), None
        if progress and (is_open := self._hours.between(first, max(first, end))) and start >= 0:
            pace = min(Fraction(is_open) / progress, self._length)

        def moment(done: int) -> float:
            if not done or done >= progress:
                return float(end if done else start)
            time = self._hours.finish(first, done * pace) if pace else start + Fraction(end - start) * done / progress
            if pace == self._length:
                return float(time)
            grain = Fraction(1, 1 if end - start >= 10 * progress else 60)
            return float(min(end, max(start, round(time / grain) * grain)))  # round numbers keep the ticks exact

        for done, each in enumerate(lots):
            each |= {"actual_start": moment(done) if done else self._row.actual_start, "actual_end": moment(done + 1)}

    def _begin(self, start: Exact, done: int) -> Exact:
        """Of the lot after so many. Time before the problem's start counts as open."""
        if not done or (work := done * self._length + min(0, start)) < 0:
            return start + done * self._length
        return self._hours.begin(self._hours.finish(max(0, start), work))

    def _planned(self) -> Iterator[Fields]:
        """A closure that the plan did not know must not hide that a lot was to begin in it."""
        row, count, length = self._row, self._count, self._length
        if row.start is None or count == 1:
            yield from [{"start": row.start, "end": row.end}] * count
            return
        start, end = simplest(row.start), None if row.end is None else simplest(row.end)
        if start < 0 and end is not None:
            start = max(start, (self._hours.between(0, end) if end > 0 else end) - count * length)
        for done in range(count):
            begin = self._begin(start, done)
            finish = self._hours.finish(begin, length) if begin >= 0 else self._begin(start, done + 1)
            if end is not None:
                begin = min(begin, max(start, end - (count - done) * length))
                finish = end if done == count - 1 else min(finish, max(begin, end - (count - done - 1) * length))
            yield {"start": float(begin), "end": float(finish)}
