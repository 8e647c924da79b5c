"""The variables of one operation."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from cpsched.models.interval.formulation.activities import Activities, Activity
from cpsched.models.interval.formulation.calendars import ANY_HOURS
from cpsched.models.interval.formulation.facts import Way
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN


class Arc(NamedTuple):
    """One way in which an operation can come directly after another, or first on a machine."""

    literal: IntVar
    machine: int
    before: int  # an operation, or NONE for the machine's entry
    setup: int
    forbidden: bool


class Choice(NamedTuple):
    way: Way
    literal: IntVar

    @property
    def activity(self) -> Activity:
        return Activity(self.way.calendar, self.way.time, bool(self.way.pauses))


class Join(NamedTuple):
    literal: IntVar
    machine: int
    member: "Task"
    leader: "Task"


class Setup(NamedTuple):
    """One length that a setup can have, with a way that has the calendars that it then keeps."""

    literal: IntVar
    length: int
    way: Way


@dataclass(eq=False)
class Task:
    """If it is left out, it stands still at its earliest times, where it meets nothing: it ends at `parked`."""

    number: int
    picks: list[Choice]  # one is true, unless it is left out
    on: dict[int, IntVar]  # by machine
    left_out: IntVar
    done: IntVar
    earliest: int  # start
    latest: int  # end
    parked: int
    start: IntVar
    span: IntVar  # elapsed time, pauses included
    end: IntVar
    leave: IntVar  # of a machine that it blocks
    setup: IntVar
    rank: IntVar | None  # orders the operations that take no time
    runs: list[Choice]  # the picks as far as it joins no load, with the calendars of the load that it leads
    leads: dict[int, IntVar]  # `on`, likewise
    joins: list[Join] = field(default_factory=list)  # the loads that it can join
    members: list[Join] = field(default_factory=list)  # those that can join its own
    paused_on: set[int] = field(default_factory=set)  # machines where its span may exceed its time
    arcs: list[Arc] = field(default_factory=list)
    mounts: list[tuple[IntVar, int]] = field(default_factory=list)  # whether each is due, and its length
    setups: list[Setup] = field(default_factory=list)  # where they have times of their own
    setup_span: tuple[IntVar, IntVar] | None = None  # its start and end, where they matter
    setup_is_raised: bool = False  # perhaps above that of its arc

    @property
    def setup_start(self) -> Expression:
        return self.setup_span[0] if self.setup_span else self.start - self.setup

    def end_after(self, moment: int) -> Expression:
        """By how much it ends later; never above 0 if it is left out."""
        if self.is_optional and self.parked > moment:
            return self.end - moment - (self.parked - moment) * self.left_out
        return self.end - moment

    @property
    def is_optional(self) -> bool:
        return self.done.index == ~self.left_out.index

    def picked(self, variables: Variables, value: Callable[[Way], int], machine: int | None = None) -> Expression:
        """The value of the way that is picked; or the least of them, if none is."""
        if len(self.picks) == 1:
            return value(self.picks[0].way)
        picks = [pick for pick in self.picks if machine in (None, pick.way.machine)]
        return variables.chosen([pick.literal for pick in picks], [value(pick.way) for pick in picks])

    def is_picked(self, variables: Variables, test: Callable[[Way], object]) -> IntVar:
        literals = [pick.literal for pick in self.picks if test(pick.way)]
        return self.done if literals and len(literals) == len(self.picks) else variables.any_of(literals)


def new_task(variables: Variables, scope: Scope, number: int) -> Task:
    """Its span comes later, as that depends on its load."""
    cp, placed, ways, latest = variables.cp, scope.placed, scope.ways[number], scope.latest[number]
    option, zero = placed.plan.option[number], variables.zero
    if not ways:
        return Task(number, [], {}, variables.true, zero, 0, 0, 0, zero, zero, zero, zero, zero, None, [], {})
    left_out = variables.literal(option == scope.optional[number]) if number in scope.optional else zero
    done = variables.opposite(left_out)
    literals = [done] if len(ways) == 1 else [variables.literal(way.option == option) for way in ways]
    earliest, shortest = [scope.earliest[way.option] for way in ways], min(way.time for way in ways)
    parked = max(scope.earliest_end[number], min(earliest) + shortest)
    hints = (parked - shortest, parked) if placed.left_out[number] else (placed.start[number], placed.end[number])
    last_start = min(latest - shortest, int(hints[0])) if number in scope.pinned else latest - shortest
    start = variables.integer(min(earliest), last_start, int(hints[0]))
    end = variables.integer(scope.earliest_end[number], latest, int(hints[1]))
    if len(ways) > 1:
        cp.add_exactly_one(literals if left_out is zero else [*literals, left_out])
        cp.add(start >= variables.chosen(literals, earliest))
    variables.add_if(left_out, end == parked)
    rank = variables.integer(0, len(placed.place), int(placed.place[number])) if shortest == 0 else None
    picks, by_machine = [*map(Choice, ways, literals)], defaultdict(list)
    for way, literal in picks:
        by_machine[way.machine].append(literal)
    on = {machine: done if len(by_machine) == 1 else variables.any_of(own) for machine, own in by_machine.items()}
    return Task(
        number, picks, on, left_out, done, min(earliest), latest, parked, start, zero, end, end, zero, rank, picks, on
    )


def add_span(variables: Variables, activities: Activities, task: Task) -> None:
    if len(task.runs) == 1 and task.runs[0].way.calendar == ALWAYS_OPEN and not task.joins:  # the usual case, quickly
        task.span = variables.integer(*[task.runs[0].way.time] * 3)
        variables.cp.add(task.end == task.start + task.runs[0].way.time)
        return
    cases, shortest = defaultdict(list), min(pick.way.time for pick in task.picks)
    for run in task.runs:
        cases[run.activity].append(run.literal)
    if task.is_optional:
        cases[Activity(ALWAYS_OPEN, shortest)].append(task.left_out)
    for join in task.joins:
        cases[Activity(ANY_HOURS, shortest)].append(join.literal)
    hint = variables.hints[task.end.index] - variables.hints[task.start.index]
    task.span, longer = activities.elapsed(task.start, cases, task.earliest, task.latest, hint=hint)
    variables.cp.add(task.end == task.start + task.span)
    task.paused_on = {run.way.machine for run in task.runs if run.activity in longer} if longer else set()


def keep_rank(variables: Variables, before: Task, after: Task) -> None:
    """Times alone would let operations of length zero wait for each other in a ring."""
    if before.rank is not None and after.rank is not None:
        variables.cp.add(after.rank > before.rank)
