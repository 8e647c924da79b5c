"""The variables of one operation, and how its calendars stretch it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from cpsched.models.interval.formulation.facts import Mode
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN
from cpsched_heuristics.core.shop.tables import NEVER


class Arc(NamedTuple):
    """One way in which an operation can come directly after another, or first on a machine."""

    literal: IntVar
    mode: Mode
    before: int  # an operation, or NONE for the machine's entry
    setup: int
    forbidden: bool


class Activity(NamedTuple):
    calendar: int
    length: int
    pauses: bool


@dataclass
class Task:
    number: int
    modes: list[Mode]
    on: dict[int, IntVar]  # by machine
    start: IntVar
    span: IntVar  # elapsed time, pauses included
    end: IntVar
    setup: IntVar
    paused_on: set[int]  # machines where its span may exceed its time
    rank: IntVar | None  # orders the operations that take no time
    arcs: list[Arc] = field(default_factory=list)
    setup_span: tuple[IntVar, IntVar] | None = None  # its start and end, where they matter

    @property
    def setup_start(self) -> Expression:
        return self.setup_span[0] if self.setup_span else self.start - self.setup


def new_task(variables: Variables, scope: Scope, number: int) -> Task:
    cp, placed, modes, latest = variables.cp, scope.placed, scope.modes[number], scope.latest[number]
    option = placed.plan.option[number]
    literals = [variables.true] if len(modes) == 1 else [variables.literal(mode.option == option) for mode in modes]
    earliest = [scope.earliest[mode.option] for mode in modes]
    start = variables.integer(min(earliest), latest - min(mode.time for mode in modes), int(placed.start[number]))
    end = variables.integer(scope.earliest_end[number], latest, int(placed.end[number]))
    if len(modes) > 1:
        cp.add_exactly_one(literals)
        cp.add(start >= variables.chosen(literals, earliest))
    cases = defaultdict(list)
    for mode, literal in zip(modes, literals, strict=True):
        cases[Activity(mode.calendar, mode.time, bool(mode.pauses))].append(literal)
    span, paused = _keep_calendars(variables, scope, start, cases, min(earliest), latest)
    cp.add(end == start + span)
    rank = None
    if any(mode.time == 0 for mode in modes):
        rank = variables.integer(0, len(placed.place), int(placed.place[number]))
    on = {mode.machine: literal for mode, literal in zip(modes, literals, strict=True)}
    paused_on = {mode.machine for mode in modes if (mode.calendar, mode.time, bool(mode.pauses)) in paused}
    return Task(number, modes, on, start, span, end, variables.zero, paused_on, rank)


def add_setup(variables: Variables, scope: Scope, task: Task) -> None:
    """Its length follows from the arcs. It has times of its own only under a calendar or with a resource."""
    arcs = [arc for arc in task.arcs if arc.setup]
    if not arcs:
        return
    cp, placed, number = variables.cp, scope.placed, task.number
    literals, lengths = [arc.literal for arc in arcs], [arc.setup for arc in arcs]
    always = len(arcs) == len(task.arcs) and {arc.mode.machine for arc in arcs} == task.on.keys()
    task.setup = variables.integer(min(lengths) if always else 0, max(lengths), int(placed.setup[number]))
    cp.add(task.setup == LinearExpr.weighted_sum(literals, lengths))
    if not any(scope.facts.times_its_setup(mode) for mode in task.modes):
        return
    earliest, latest = min(scope.entry(machine).free for machine in task.on), scope.latest[number]
    hint = int(placed.setup_start[number])
    if scope.facts.operations[number].kept:
        earliest = latest = hint
    elif number in scope.chained:
        chain = scope.chains[task.modes[0].machine]
        earliest = scope.earliest_end[chain[chain.index(number) - 1]] if chain[0] != number else earliest
    begin = variables.integer(earliest, latest, hint)
    cases = defaultdict(list)
    for arc in arcs:
        cases[Activity(arc.mode.setup_calendar, arc.setup, True)].append(arc.literal)
    span = task.setup
    if any(activity.calendar != ALWAYS_OPEN for activity in cases):
        span, _ = _keep_calendars(variables, scope, begin, cases, earliest, scope.latest[number], optional=True)
    ready = variables.integer(earliest, scope.latest[number], variables.hinted(begin + span))
    cp.add(ready == begin + span)
    cp.add(task.start >= ready)
    task.setup_span = (begin, ready)


def _keep_calendars(
    variables: Variables,
    scope: Scope,
    start: IntVar,
    cases: Mapping[Activity, Sequence[IntVar]],
    earliest: int,
    latest: int,
    optional: bool = False,
) -> tuple[IntVar, set[Activity]]:
    """The elapsed time of the activity whose literal is true, and the activities that may pause.

    Each elapsed time that an activity can have gets a literal, which confines the start to the moments that give it.
    """
    cp, hint = variables.cp, variables.hints[start.index]
    modes: list[IntVar] = []
    spans: list[int] = []
    paused = set()
    for activity, literals in cases.items():
        if activity.calendar == ALWAYS_OPEN:
            modes += literals
            spans += [activity.length] * len(literals)
            continue
        starts = _open_starts(scope, activity, earliest, latest)
        if len(starts) == 1:
            own = [variables.any_of(literals)]
        else:
            used = any(variables.hints[literal.index] for literal in literals)
            own = [variables.literal(used and domain.contains(hint)) for domain in starts.values()]
            cp.add(LinearExpr.sum(own) == LinearExpr.sum(literals))
        for mode, domain in zip(own, starts.values(), strict=True):
            cp.add_linear_expression_in_domain(start, domain).only_enforce_if(mode)
        modes += own
        spans += starts
        if starts.keys() - {activity.length}:
            paused.add(activity)
    if optional:
        span = variables.integer(0, max(spans, default=0), variables.hinted(LinearExpr.weighted_sum(modes, spans)))
        cp.add(span == LinearExpr.weighted_sum(modes, spans))
        return span, paused
    return variables.equal_to_chosen(modes, spans) if modes else variables.integer(1, 0, 0), paused


def _open_starts(scope: Scope, activity: Activity, earliest: int, latest: int) -> dict[int, Domain]:
    hours = scope.facts.hours(activity.calendar)
    last_end = NEVER if scope.soft else hours.last_end(activity.length, activity.pauses)
    return {
        elapsed: within
        for elapsed, domain in hours.starts(activity.length, activity.pauses, earliest, latest, last_end).items()
        if earliest <= latest - elapsed
        and not (within := domain.intersection_with(Domain(earliest, latest - elapsed))).is_empty()
    }
