"""The previous plan, read against today's problem: its order, its reports, and what can no longer stay."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cpsched.checking.matching import running_keys, tasks_of
from cpsched.checking.orders import planned_begin
from cpsched.data.calendars import Calendars
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Machine, Problem
from cpsched.data.replanning import Former, TaskName
from cpsched.data.result import is_reported
from cpsched.data.routes import Routes, Task
from cpsched.data.rule_consistency import obstacle_on
from cpsched.errors import InputError, quoted
from cpsched.views.wording import Wording

OnNote = Callable[[str], None]

NOISE = 1e-12  # of a time


@dataclass(eq=False)
class Item:
    """A row of the previous plan."""

    row: Row
    task: Task | None
    """None if today's problem no longer has it."""
    begin: Exact
    """Of its setup."""
    start: Exact
    has_begun: bool
    is_freed: bool = False

    @property
    def name(self) -> TaskName:
        assert self.task is not None
        return self.row.job, self.task.step

    @property
    def is_reported(self) -> bool:
        return is_reported(self.row) or self.is_running

    @property
    def is_running(self) -> bool:
        """By a report of the work left."""
        return isinstance(self.row, Entry) and (self.row.time_left is not None or self.row.share_left is not None)

    @property
    def place(self) -> str:
        return f"job {quoted(self.row.job)} on machine {quoted(self.row.machine)}"


class Previous:
    def __init__(self, problem: Problem, plan: Plan, now: Exact, on_note: OnNote) -> None:
        self.problem, self.now, self.words, self.on_note = problem, now, Wording(problem), on_note
        self.routes, self._calendars = Routes(problem), Calendars(problem)
        self.pins = self.routes.pins()
        if faults := [fault for row in plan for fault in self._report_faults(row)]:
            raise InputError(*faults)
        self.lists: dict[str, list[Item]] = defaultdict(list)
        """By machine, in running order."""
        for row, task, (key, _) in sorted(
            zip(plan, tasks_of(problem, plan), running_keys(plan), strict=True), key=lambda each: each[2]
        ):
            ahead = self.lists[row.machine]
            if ahead and row.setup_start is not None and simplest(row.setup_start) < ahead[-1].start:
                row = row.model_copy(update={"setup_start": None})  # the row was moved, and this was left as it was
            ahead.append(self._item(row, task, key))
        self.items: dict[TaskName, Item] = {}
        for items in self.lists.values():
            _order_as_reported(items)
            faults += [fault for item in items if item.task and (fault := self._admit(item, item.task))]
        if faults:
            raise InputError(*faults)
        if plan and not self.items:
            raise InputError("none of the previous plan's jobs are in this problem. Give a plan of it, or use solve.")

    def former(self) -> dict[TaskName, Former]:
        """Finished work that was deleted from the problem makes no change of what follows it."""
        found = {}
        for machine, items in self.lists.items():
            before = None
            for item in items:
                if item.task:
                    found[item.name] = Former(machine, before, float(item.start))
                if item.task or not item.has_begun:
                    before = item.row.job
        return found

    def _report_faults(self, row: Row) -> Iterator[str]:
        place, when = f"job {quoted(row.job)} on machine {quoted(row.machine)}", self.words.when
        left = (row.time_left or row.share_left) if isinstance(row, Entry) else None
        for name, time in (("start", row.actual_start), ("end", row.actual_end)):
            if time is not None and simplest(time) > self.now:
                fault = f"its actual {name}, {when(time)}, is after now, {when(float(self.now))}"
                yield f"{place}: {fault}. Correct one of them, or give the time left."
        if row.actual_start is not None and row.actual_end is not None and row.actual_end < row.actual_start:
            yield f"{place}: its actual end is before its actual start. Correct one of them."
        if left and row.actual_end is not None:
            yield f"{place}: it has an actual end, and also work left. Remove one of them."
        if isinstance(row, Entry) and row.not_started and (is_reported(row) or left):
            yield f"{place}: it is marked as not started, but has a report. Remove one of them."

    def _item(self, row: Row, task: Task | None, key: float) -> Item:
        begin = planned_begin(row)
        if row.start is not None and row.start < 0 and task and not is_reported(row) and not _is_held(row):
            row = self._from_time_zero(row)
        start: Exact = simplest(max(0, key))
        item = Item(row, task, start if begin is None else simplest(max(0, begin)), start, False)
        if row.actual_start is None and row.actual_end is not None and start >= simplest(row.actual_end):
            length = 0 if row.end is None else simplest(row.end) - start
            item.start = max(0, simplest(row.actual_end) - length)
        if item.is_reported:
            item.start = min(item.start, self.now)
            item.begin = item.start if is_reported(row) else min(item.begin, item.start)  # its setup went as planned
        elif begin is None or _is_held(row):
            item.begin, item.start = max(item.begin, self.now), max(item.start, self.now)
        item.has_begun = (
            item.is_reported or item.begin < self.now or (key < 0 and not _is_held(row) and key > -math.inf)
        )
        return item

    def _from_time_zero(self, row: Row) -> Entry:
        """Today's problem may start later than the plan did."""
        self.on_note("work from before the problem's start is counted from that start.")
        entry = Entry.model_validate(row).model_copy(update={"actual_start": 0.0})
        if row.end is not None and simplest(row.end) <= self.now and not (entry.time_left or entry.share_left):
            return entry.model_copy(update={"actual_end": max(0.0, row.end)})
        if row.end is not None and (machine := self.routes.machines.get(row.machine)):
            left = self._calendars.of(machine).between(0, simplest(row.end))
            return entry.model_copy(update={"duration": float(left)})
        return entry

    def _admit(self, item: Item, task: Task) -> str | None:
        """Free it if it cannot stay. Returns a fault."""
        if self.items.setdefault(item.name, item) is not item:
            return f"{item.place}: the plan lists this operation twice. Delete one of the rows."
        machine = self.routes.machines.get(item.row.machine)
        if machine is None or self._cannot_run(item, task, machine):
            item.is_freed = True
            fault = "the problem no longer has that machine" if machine is None else "the problem no longer allows that"
            if item.is_reported or (item.has_begun and item.row.end is not None and simplest(item.row.end) <= self.now):
                cure = (
                    "Delete finished jobs from the problem; or leave the machine as it was, and close it from now on."
                )
                return f"{item.place}: it has run there, but {fault}. {cure}"
            if item.has_begun:
                self.on_note(f"{item.place} has begun, but {fault}. It is planned anew, in full.")
        elif not item.has_begun:
            hours = self._calendars.of(machine)
            opens = max(hours.begin(item.start), simplest(machine.available))
            item.is_freed = opens - item.start > NOISE * item.start or item.start >= hours.closes_at
        return None

    def _cannot_run(self, item: Item, task: Task, machine: Machine) -> bool:
        if not task.runs_on(machine):
            return True
        pin = self.pins.get(item.name)
        is_pinned_elsewhere = pin is not None and pin.machine != machine.id
        return not item.is_reported and bool(is_pinned_elsewhere or obstacle_on(self.routes, task, machine))


def _is_held(row: Row) -> bool:
    return isinstance(row, Entry) and row.not_started


def _order_as_reported(items: list[Item]) -> None:
    """The floor may have swapped jobs. What has not started comes after all that has."""
    last = max((place for place, item in enumerate(items) if item.is_reported), default=-1)
    held = [
        item for item in items[: last + 1] if _is_held(item.row) or (item.row.start is None and not item.is_reported)
    ]
    items[: last + 1] = [*(item for item in items[: last + 1] if item not in held), *held]
    places = [place for place, item in enumerate(items) if item.row.actual_end is not None]
    for place, item in zip(
        places, sorted((items[at] for at in places), key=lambda x: x.row.actual_end or 0), strict=True
    ):
        items[place] = item
