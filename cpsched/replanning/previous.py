"""The previous plan, read against today's problem: its order, its reports, and what can no longer stay."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import MINYEAR, datetime, timedelta
from fractions import Fraction
from functools import cached_property

from cpsched.checking.findings import Findings
from cpsched.checking.matching import running_keys, tasks_of
from cpsched.checking.open_hours import Conditions, Workplaces
from cpsched.checking.orders import is_still_to_come, planned_begin
from cpsched.checking.overtime import offers_taken
from cpsched.checking.pieces import Piece, load_numbers, lot_of, way_in
from cpsched.data.changeovers import FAMILY, as_state
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry, Plan, Row
from cpsched.data.problem import Machine, Problem
from cpsched.data.replanning import Draft, Former, LotName
from cpsched.data.result import is_reported
from cpsched.data.routes import Routes, Task
from cpsched.data.rule_consistency import obstacle_on
from cpsched.data.rules import Activity
from cpsched.data.times import Span
from cpsched.errors import InputError, quoted
from cpsched.views.wording import Wording

OnNote = Callable[[str], None]

NOISE = 1e-12  # of a time
_UNREPORTED = dict.fromkeys(("actual_start", "actual_end", "duration", "time_left", "share_left", "start", "end"))
_LOOKING_BACK = timedelta(days=300)


@dataclass(eq=False)
class Item:
    """A row of the previous plan, or one lot of it."""

    row: Row
    task: Task | None
    """None if today's problem no longer has it."""
    begin: Exact
    """Of its setup."""
    start: Exact
    has_begun: bool
    planned: tuple[float, float | None]
    """Its start and end, as the plan has them."""
    is_freed: bool = False
    is_set_up: bool = False
    """It is planned anew, but its changeover has been made."""
    load: list["Item"] = field(default_factory=list)
    """All of its load that the problem still has; none on a machine that runs no loads."""
    load_number: int = 0

    @property
    def name(self) -> LotName:
        assert self.task is not None
        return self.row.job, self.task.step, lot_of(self.row)

    def draft(self, begin: Exact, start: Exact) -> Draft:
        assert self.task is not None
        (job, step, lot), task = self.name, self.task
        return Draft(job, step, self.row.machine, begin, start, task.mode, task.picks, lot, self.load_number)

    @property
    def is_reported(self) -> bool:
        return is_reported(self.row) or self.is_running

    @property
    def is_running(self) -> bool:
        """By a report of the work left."""
        return isinstance(self.row, Entry) and (self.row.time_left is not None or self.row.share_left is not None)

    def hold_until(self, now: Exact) -> None:
        """It has not begun, whatever the plan says."""
        self.begin, self.start, self.has_begun = max(self.begin, now), max(self.start, now), False

    @property
    def place(self) -> str:
        return f"job {quoted(self.row.job)} on machine {quoted(self.row.machine)}"


class Previous:
    """`leaving` has the interrupted operations whose rest goes to another machine, each with its share that is left."""

    def __init__(
        self, problem: Problem, plan: Plan, now: Exact, on_note: OnNote, leaving: Mapping[LotName, Exact] = {}
    ) -> None:
        self.problem, self.now, self.words, self.on_note = problem, now, Wording(problem), on_note
        self.bought = offers_taken(problem, plan.overtime, Findings(problem))
        """The plan's overtime, as far as it is still on offer."""
        self.plant = Workplaces(problem, lambda time: time, self.bought)
        self.routes = self.plant.routes
        self._calendars, self.pins, self.leaving = self.routes.calendars, self.routes.pins(), leaving
        if faults := [fault for row in plan for fault in self._report_faults(row)]:
            raise InputError(*faults)
        self.lists: dict[object, list[Item]] = defaultdict(list)
        """By machine, in running order. On an unlimited one, each item has a list of its own."""
        loads, unordered = defaultdict[int, list[Item]](list), {each.id for each in problem.machines if each.unlimited}
        columns = zip(running_keys(plan), load_numbers(problem, plan), plan, tasks_of(problem, plan), strict=True)
        for (key, _), load, row, task in sorted(columns, key=lambda each: each[:2]):
            ahead = self.lists[len(self.lists) if row.machine in unordered else row.machine]
            follows = ahead and not (load and ahead[-1].load_number == load)
            if follows and row.setup_start is not None and row.setup_start < ahead[-1].planned[0]:
                row = row.model_copy(update={"setup_start": None})  # the row was moved, and this was left as it was
            ahead.append(item := self._item(row, task, key))
            if load:
                item.load_number = load
                loads[load].append(item)
        for members in loads.values():
            _join(members)
        self.items: dict[LotName, Item] = {}
        for items in self.lists.values():
            _order_as_reported(items)
            faults += [fault for item in items if item.task and (fault := self._admit(item, item.task))]
        if faults:
            raise InputError(*faults)
        if plan and not self.items:
            fault = "none of the previous plan's jobs are in this problem."
            if not any(row.machine in self.routes.machines for row in plan):
                raise InputError(f"{fault} Give a plan of it, or use solve.")
            on_note(f"{fault} They are taken as finished or cancelled.")
        for name in leaving:
            self._let_go(self.items[name])
        resumed = {row.machine for row in plan if row.setup_from and is_still_to_come(row, plan.now or 0)}
        self.left_in = {machine: state for machine, state in plan.left_in.items() if machine not in resumed}
        """The states that an earlier replan knew of machines with no work after them."""
        taken = {tool for row in plan if is_still_to_come(row, plan.now or 0) for tool in row.tools_from or ()}
        self.tools_at = {tool: machine for tool, machine in plan.tools_at.items() if tool not in taken}
        """Likewise of tools."""

    def machine(self, item: Item) -> Machine:
        return self.routes.machines[item.row.machine]

    def conditions(self, item: Item) -> Conditions:
        machine = self.machine(item)
        members = [self.plant.conditions(each.task, machine) for each in item.load or [item] if each.task]
        return self.plant.of_load(members, machine) if members[1:] else members[0]

    def step_after(self, item: Item) -> Item | None:
        job, step, lot = item.name
        return self.items.get((job, step + 1, lot))

    def overlaps(self, earlier: Item, later: Item) -> bool:
        """Whether the one passes its parts on to the other."""
        if later.task is None or later.is_freed or self.step_after(earlier) is not later:
            return False
        return later.task.transfer(self.machine(earlier), self.machine(later)) < 1

    def shares(self) -> dict[LotName, Exact]:
        """Of the operations that are only the rest of their work."""
        shares = {}
        for name, item in self.items.items():
            machine, task = self.routes.machines.get(item.row.machine), item.task
            if item.row.duration is not None and not item.is_reported and machine and task and task.runs_on(machine):
                shares[name] = Fraction(simplest(item.row.duration)) / (task.time_on(machine) or 1)
        return {name: share for name, share in (shares | dict(self.leaving)).items() if share != 1}

    def is_down(self, machine: Machine, begin: Exact, end: Exact) -> bool:
        """Whether it is out of use at some time in between, other than by its shifts."""
        time_of, names = self.problem.time_of, {machine.id, machine.stage}
        calendars = (each for each in self.problem.calendars if each.on is None or names.intersection(each.on))
        spans = ((time_of(first), time_of(last)) for each in calendars for first, last in each.closed)
        return machine.available > max(0, begin) or any(first < end and begin < last for first, last in spans)

    def is_closed_at_start(self, item: Item) -> bool:
        machine = self.routes.machines[item.row.machine]
        picks = item.task.picks if item.task else ()
        people = (
            [x for x in self.routes.taken_during("processing", item.task, machine) if x in picks]
            if item.task and picks
            else []
        )
        hours = self._calendars.of(machine, "processing", people)
        opens = max(hours.begin(item.start), simplest(machine.available))
        return opens - item.start > NOISE * item.start or item.start >= hours.closes_at

    def is_set_up(self, item: Item, begin: Exact) -> bool:
        """Whether its changeover, if it began then, is over by now."""
        hours = self._calendars.of(self.routes.machines[item.row.machine], "setup")
        return hours.finish(begin, simplest(planned_setup(item.row) or 0)) <= self.now * (1 + NOISE)

    def _let_go(self, item: Item) -> None:
        """Nothing behind it on its machine has begun."""
        items = self.lists[item.row.machine]
        for later in items[items.index(item) + 1 :]:
            later.is_freed |= later.task is not None and self.is_closed_at_start(later)
            later.hold_until(self.now)
        item.is_freed, item.is_set_up = True, item.is_reported or self.is_set_up(item, item.begin)
        item.row = item.row.model_copy(update=_UNREPORTED)
        item.hold_until(self.now)

    def former(self) -> dict[LotName, Former]:
        """Finished work that was deleted from the problem makes no change of what follows it."""
        found = {}
        for items in self.lists.values():
            before: tuple[str | None, int] = None, 1
            for item in items:
                start, end = item.row.whole if isinstance(item.row, Piece) else item.planned
                if item.task:
                    start = item.planned[0] if start is None else start
                    found[item.name] = Former(item.row.machine, before[0], start, end, before[1])
                if item.task or not item.has_begun:
                    before = item.row.job, lot_of(item.row)
        return found

    def _report_faults(self, row: Row) -> Iterator[str]:
        left = (row.time_left or row.share_left) if isinstance(row, Entry) else None
        if not (left or is_reported(row)):
            return
        place, when = f"job {quoted(row.job)} on machine {quoted(row.machine)}", self.words.when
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
        begin, machine = planned_begin(row), self.routes.machines.get(row.machine)
        if task and machine and task.runs_on(machine):
            task = way_in(row, task, machine, self.routes) or task
        if task and machine and min(key, begin or 0) < 0:
            row = self._from_time_zero(row, task, machine)
        start: Exact = simplest(max(0, key))
        item = Item(
            row,
            task,
            start if begin is None else simplest(max(0, begin)),
            start,
            False,
            (key if key > -math.inf else 0.0, row.end),
        )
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

    def _from_time_zero(self, row: Row, task: Task, machine: Machine) -> Row:
        """Today's problem may start later than the plan did."""
        start, begin = row.start if row.actual_start is None else row.actual_start, planned_begin(row)
        if start is None or _is_held(row) or not task.runs_on(machine):
            return row
        if start >= 0:
            setup = simplest(planned_setup(row) or 0)
            if begin is not None and begin < 0 and setup and self._open_since(begin, task, machine, "setup") >= setup:
                keys = {each.by: (row.attributes or {}).get(each.by) for each in self.problem.setups if each.by}
                state = {FAMILY: task.family or row.job} | {name: key for name, key in keys.items() if key}
                return row.model_copy(update={"setup_from": as_state(state)})
            return row
        self.on_note("work from before the problem's start is counted from that start.")
        entry = Entry.model_validate(row).model_copy(update={"actual_start": start})
        if entry.actual_end is not None or entry.time_left is not None or entry.share_left is not None:
            return entry
        # Each falls short only if a closure is missing before the start, or is new after it.
        length = task.time_on(machine) if row.duration is None else simplest(row.duration)
        left = length - self._open_since(start, task, machine, "processing")
        if row.end is not None and row.end > 0:
            left = max(left, self.routes.open_time("processing", task, machine).between(0, simplest(row.end)))
        is_over = left <= 0 or (row.end is not None and row.end <= 0)
        return entry.model_copy(update={"actual_end": min(0.0, row.end or 0)} if is_over else {"duration": float(left)})

    def _open_since(self, time: float, task: Task, machine: Machine, activity: Activity) -> Exact:
        """The open time from a moment before the start until the start, as far as shifts and dates tell."""
        if self._earlier is None:
            return -simplest(time)
        routes, start = self._earlier
        return routes.open_time(activity, task, machine).between(max(0, start + simplest(time)), start)

    @cached_property
    def _earlier(self) -> tuple[Routes, Exact] | None:
        """The problem as if it started earlier, and its true start in that one."""
        problem = self.problem
        if problem.start is None or not problem.calendars or problem.start.year == MINYEAR:
            return None
        calendars = tuple(
            each.model_copy(update={"extra": _dated(each.extra), "closed": _dated(each.closed)})
            for each in problem.calendars
            if each.open is None
        )
        earlier = problem.model_copy(update={"start": problem.start - _LOOKING_BACK, "calendars": calendars})
        return Routes(earlier), earlier.time_of(problem.moment(0))

    def _admit(self, item: Item, task: Task) -> str | None:
        """Free it if it cannot stay. Returns a fault."""
        if self.items.setdefault(item.name, item) is not item:
            return f"{item.place}: the plan lists this operation twice. Delete one of the rows."
        machine = self.routes.machines.get(item.row.machine)
        is_unclear = machine and task.runs_on(machine) and not way_in(item.row, task, machine, self.routes)
        if is_unclear and item.has_begun and item.row.mode is None and not item.row.resources:
            return f'{item.place}: it has begun, and the plan does not say how. Give its "mode" or its "resources".'
        if machine is None or is_unclear or self._cannot_run(item, task, machine):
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
            item.is_freed = self.is_closed_at_start(item)
        return None

    def _cannot_run(self, item: Item, task: Task, machine: Machine) -> bool:
        if not task.runs_on(machine):
            return True
        pin = self.pins.get(item.name[:2])
        is_pinned_elsewhere = pin is not None and pin.machine != machine.id
        return not item.is_reported and bool(is_pinned_elsewhere or obstacle_on(self.routes, task, machine))


def planned_setup(row: Row) -> float | None:
    return row.setup if row.setup is not None or not isinstance(row, Entry) else row.planned_setup


def _join(members: list[Item]) -> None:
    """A load's setup stands on one of its rows."""
    begin, has_begun = min(each.begin for each in members), any(each.has_begun for each in members)
    load = [each for each in members if each.task]
    for each in members:
        each.begin, each.has_begun, each.load = begin, has_begun, load
    if load and (setups := [*filter(None, (planned_setup(each.row) for each in members))]):
        load[0].row = load[0].row.model_copy(update={"setup": max(setups)})


def _dated(spans: Sequence[Span]) -> tuple[Span, ...]:
    return tuple(span for span in spans if all(isinstance(edge, datetime) for edge in span))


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
