"""An operation's setup: its length, and its own times where they matter."""

from collections import defaultdict
from collections.abc import Iterator

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.activities import Activities, Activity
from cpsched.models.interval.formulation.calendars import ANY_HOURS
from cpsched.models.interval.formulation.facts import Way
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Setup, Task
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN


def add_setup(variables: Variables, activities: Activities, scope: Scope, task: Task) -> None:
    """Its length follows from the arcs. It has times of its own only under a calendar or with a resource."""
    lengths = _add_length(variables, scope, task)
    members = (way for join in task.members for way, _ in join.member.picks if way.machine == join.machine)
    if not lengths or not any(map(scope.facts.times_its_setup, (*(run.way for run in task.runs), *members))):
        return
    cp, number, attached = variables.cp, task.number, scope.facts.plant.attached
    earliest, latest = min(scope.entry(machine).free for machine in task.on), task.latest
    hint = int(scope.placed.setup_start[number]) if variables.hinted(task.setup) else variables.hinted(task.start)
    if scope.facts.operations[number].kept:
        earliest = latest = hint
    elif number in scope.chained:
        chain = scope.chains[task.picks[0].way.machine]
        earliest = scope.earliest_end[chain[chain.index(number) - 1]] if chain[0] != number else earliest
    begin, span, cases = variables.integer(earliest, latest, hint), task.setup, defaultdict(list)
    task.setups = [*_cases(variables, task, lengths, attached)]
    for literal, length, way in task.setups:
        cases[Activity(way.setup_calendar, length, bool(way.pauses) or not attached)].append(literal)
    if any(activity.calendar != ALWAYS_OPEN for activity in cases):
        span = activities.elapsed(begin, cases, earliest, task.latest, True, variables.hinted(task.setup)).span
    ready = variables.integer(earliest, task.latest, variables.hinted(begin + span))
    cp.add(ready == begin + span)
    cp.add(task.start >= ready)
    task.setup_span = (begin, ready)
    if attached:
        _attach(variables, activities, task, begin, ready, earliest)


def _add_length(variables: Variables, scope: Scope, task: Task) -> list[int]:
    """The arc's, with a member's longer own setup, or a longer mount. Returns the lengths above 0 that it can have."""
    arcs, extras = [arc for arc in task.arcs if arc.setup], [*_extras(scope, task)]
    literals, lengths = [arc.literal for arc in arcs], [arc.setup for arc in arcs]
    task.setup_is_raised = bool(extras or task.mounts)
    if task.setup_is_raised:
        total: Expression = LinearExpr.weighted_sum(literals, lengths)
        total += variables.maximum([extra * literal for literal, extra in extras]) if extras else 0
        added = {0, *(extra for _, extra in extras)}
        lengths = [
            *{length + extra for length in {0, *lengths} for extra in added} | {mount for _, mount in task.mounts}
        ]
        candidates = [total, *(mount * literal for literal, mount in task.mounts)]
        task.setup = variables.integer(0, max(lengths), max(map(variables.hinted, candidates)))
        variables.cp.add_max_equality(task.setup, candidates)
    elif arcs:
        always = len(arcs) == len(task.arcs) and {arc.machine for arc in arcs} == task.on.keys()
        always &= not (task.is_optional or task.joins)
        hint = next((arc.setup for arc in arcs if variables.holds(arc.literal)), 0)
        task.setup = variables.integer(min(lengths) if always else 0, max(lengths), hint)
        variables.cp.add(task.setup == LinearExpr.weighted_sum(literals, lengths))
    return [length for length in lengths if length]


def _extras(scope: Scope, task: Task) -> Iterator[tuple[IntVar, int]]:
    keys = scope.facts.plant.setup_keys
    for literal, machine, *pair in task.members if task.members and keys.own.any() else ():
        member, leader = (next(way.column for way, _ in each.picks if way.machine == machine) for each in pair)
        if (extra := int(keys.own[member] - keys.own[leader])) > 0:
            yield literal, extra


def _cases(variables: Variables, task: Task, lengths: list[int], attached: bool) -> Iterator[Setup]:
    """The arcs themselves, where those settle the length and the calendars."""

    def hours(way: Way) -> object:
        return (way.setup_calendar, way.calendar, way.pauses) if attached else way.setup_calendar

    ways = {way.machine: way for way, _ in task.runs}
    if not task.setup_is_raised and all(hours(way) == hours(ways[way.machine]) for way, _ in task.runs):
        yield from (Setup(arc.literal, arc.setup, ways[arc.machine]) for arc in task.arcs if arc.setup)
        return
    hint, groups = variables.hinted(task.setup), defaultdict(list)
    values = {length: variables.literal(length == hint) for length in sorted(set(lengths))}
    variables.cp.add_at_most_one(values.values())
    variables.cp.add(task.setup == LinearExpr.weighted_sum([*values.values()], [*values]))
    for run in task.runs:
        groups[hours(run.way)].append(run)
    for runs in groups.values():
        chosen = variables.true if len(groups) == 1 else variables.any_of([run.literal for run in runs])
        yield from (Setup(variables.all_of(chosen, literal), length, runs[0].way) for length, literal in values.items())


def _attach(
    variables: Variables, activities: Activities, task: Task, begin: IntVar, ready: IntVar, earliest: int
) -> None:
    """No time between the setup and the start is open for either."""
    loose, one_longer, apart = [], defaultdict(list), defaultdict(list)
    for literal, length, way in task.setups:
        if way.pauses and ALWAYS_OPEN not in (way.calendar, way.setup_calendar):
            loose.append(literal)
            if way.calendar != way.setup_calendar:
                apart[way.calendar].append(literal)
                apart[way.setup_calendar].append(literal)
            elif way.calendar != ANY_HOURS:
                one_longer[Activity(way.calendar, length + 1)].append(literal)
    variables.add_if(variables.opposite(variables.any_of(loose)), ready == task.start)
    if one_longer:  # the start is the setup's next open tick
        span = activities.elapsed(begin, one_longer, earliest, task.latest + 1, optional=True).span
        used = variables.any_of([literal for literals in one_longer.values() for literal in literals])
        variables.add_if(used, begin + span - 1 == task.start)
    for calendar, literals in apart.items():
        activities.add_no_open_time(variables.any_of(literals), calendar, ready, task.start, earliest, task.latest)
