"""Loads. The longest operation of each leads it: only that one is on the machine's line, and the others join it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import product

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.calendars import ANY_HOURS
from cpsched.models.interval.formulation.facts import Way
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Choice, Join, Task
from cpsched.models.interval.formulation.variables import Variables

_MOST_OTHER_HOURS = 3  # that its members can bring to a load; with more, its calendars are relaxed


def add_loads(
    variables: Variables,
    scope: Scope,
    tasks: Mapping[int, Task],
    are_linked: Callable[[int, int], bool],
    check_time: Callable[[], None],
) -> None:
    facts, families = scope.facts, defaultdict(list)
    family = facts.plant.setup_keys.family
    for task in tasks.values():
        for machine, column in {way.machine: way.column for way, _ in task.picks}.items():
            if facts.machines[machine].capacity:
                families[machine, family[column]].append(task)
    for (machine, _), group in families.items():
        times = {task: [way.time for way, _ in task.picks if way.machine == machine] for task in group}
        open_to_others = [task for task in group if task.number not in scope.joined and task.number not in scope.pinned]
        for member in group:
            check_time()
            if member.number in scope.joined:
                _join(variables, machine, member, tasks[scope.joined[member.number]], variables.true)
            for leader in () if member.number in scope.chained else open_to_others:
                if _may_join(scope, machine, member, leader, times) and not are_linked(member.number, leader.number):
                    hint = scope.placed.leader[member.number] == leader.number and variables.holds(member.on[machine])
                    _join(variables, machine, member, leader, variables.literal(hint))
    for task in dict.fromkeys(task for group in families.values() for task in group):
        check_time()
        _lead(variables, scope, task)
    for (machine, _), group in families.items():
        for task in (task for task in group if machine in task.leads and task.number not in scope.pinned):
            _fill(variables, scope, machine, task)


def _may_join(scope: Scope, machine: int, member: Task, leader: Task, times: Mapping[Task, list[int]]) -> bool:
    one, other, shortest = (
        scope.facts.operations[member.number],
        scope.facts.operations[leader.number],
        min(times[leader]),
    )
    return (
        (min(times[member]), -member.number) < (max(times[leader]), -leader.number)
        and member is not leader
        and shortest <= one.max_time
        and one.bulk + other.bulk <= scope.facts.machines[machine].capacity
        and max(member.earliest, leader.earliest) + shortest <= min(member.latest, leader.latest)
    )


def _join(variables: Variables, machine: int, member: Task, leader: Task, literal: IntVar) -> None:
    member.joins.append(Join(literal, machine, member, leader))
    leader.members.append(member.joins[-1])
    variables.add_if(literal, member.start == leader.start)
    variables.add_if(literal, member.end == leader.end)
    if member.rank is not None and leader.rank is not None:
        variables.add_if(literal, member.rank == leader.rank)


def _lead(variables: Variables, scope: Scope, task: Task) -> None:
    """On each machine, it leads a load or joins one."""
    if task.number in scope.joined:
        task.runs, task.leads = [], {}
        return
    task.runs, task.leads = [], dict(task.on)
    for machine, on in task.on.items():
        picks = [pick for pick in task.picks if pick.way.machine == machine]
        if joins := [join.literal for join in task.joins if join.machine == machine]:
            leads = task.leads[machine] = variables.literal(
                variables.holds(on) and not any(map(variables.holds, joins))
            )
            variables.cp.add_exactly_one([~on, leads, *joins])
            picks = [Choice(way, variables.all_of(leads, own) if picks[1:] else leads) for way, own in picks]
        task.runs += [run for pick in picks for run in _with_members_hours(variables, scope, task, pick)]


def brought(variables: Variables, join: Join, test: Callable[[Way], object]) -> list[IntVar]:
    """A literal for joining in a way that passes the test, if there is such a way."""
    picks = [pick for pick in join.member.picks if pick.way.machine == join.machine]
    passing = [literal for way, literal in picks if test(way)]
    if len(passing) in (0, len(picks)):
        return [join.literal] if passing else []
    return [variables.all_of(join.literal, variables.any_of(passing))]


def _with_members_hours(variables: Variables, scope: Scope, task: Task, pick: Choice) -> Iterator[Choice]:
    """The pick, split by the calendars that the load keeps."""
    own, has_calendars = pick.way, len(scope.facts.plant.calendars) > 1
    members = [join for join in task.members if join.machine == own.machine and has_calendars]
    ways = (way for join in members for way, _ in join.member.picks if way.machine == own.machine)
    others = [way for way in dict.fromkeys(map(own.in_load_with, ways)) if way != own]
    if len(others) > _MOST_OTHER_HOURS:
        yield pick._replace(way=own._replace(calendar=ANY_HOURS, setup_calendar=ANY_HOURS, pauses=1))
        return

    def is_present(other: Way) -> IntVar:
        each_join = (brought(variables, join, lambda way: own.in_load_with(way) == other) for join in members)
        return variables.some_of([literal for literals in each_join for literal in literals])

    present = [*map(is_present, others)]
    for pattern in product((False, True), repeat=len(others)):
        way, literals = own, [pick.literal]
        for other, literal, is_there in zip(others, present, pattern, strict=True):
            way = way.in_load_with(other) if is_there else way
            literals.append(literal if is_there else variables.opposite(literal))
        yield Choice(way, variables.all_of(*literals))


def _fill(variables: Variables, scope: Scope, machine: int, leader: Task) -> None:
    """The members fit, and the leader is the longest, but not too long for any."""
    operations, leads = scope.facts.operations, leader.leads[machine]
    members = [join for join in leader.members if join.machine == machine]
    time = leader.picked(variables, lambda way: way.time, machine)
    if members:
        bulks = [operations[join.member.number].bulk for join in members]
        room = scope.facts.machines[machine].capacity - operations[leader.number].bulk
        variables.cp.add(
            LinearExpr.weighted_sum([join.literal for join in members], bulks) <= min(room, sum(bulks)) * leads
        )
    for literal, _, member, _ in members:
        variables.cp.add_implication(literal, leads)
        own = member.picked(variables, lambda way: way.time, machine)
        if not (isinstance(own, int) and isinstance(time, int)):
            variables.add_if(literal, own + (member.number < leader.number) <= time)
        if (most := min(operations[each.number].max_time for each in (member, leader))) < variables.highest(time):
            variables.add_if(literal, time <= most)
