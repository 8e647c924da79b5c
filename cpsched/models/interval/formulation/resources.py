"""Shared crews and tools: the units held never exceed the capacity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from cpsched.models.interval.formulation.facts import Facts, Way
from cpsched.models.interval.formulation.loads import brought
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Choice, Task
from cpsched.models.interval.formulation.variables import Variables
from cpsched_heuristics.core.costs import MOST_COST
from cpsched_heuristics.core.plant.tables import PROCESSING, SETUP


class Demand(NamedTuple):
    """Units that a task takes if the literal is true. It then has one of the `runs`."""

    task: Task
    units: int
    literal: IntVar
    runs: list[Choice]


def find_demands(variables: Variables, scope: Scope, tasks: Iterable[Task]) -> dict[int, list[Demand]]:
    """By resource."""
    found = defaultdict(list)
    for task in tasks if len(scope.facts.during) else ():
        for resource, demand in (_of_load if task.members else _of_one)(variables, scope.facts, task):
            found[resource].append(demand)
    return found


def _of_one(variables: Variables, facts: Facts, task: Task) -> Iterator[tuple[int, Demand]]:
    takers: dict[tuple[int, int], list[Choice]] = defaultdict(list)
    for run in task.runs:
        for demand in facts.demands(run.way):
            takers[demand].append(run)
    for (resource, units), runs in takers.items():
        always = len(runs) == len(task.runs) and not task.joins
        literal = task.done if always else variables.any_of([run.literal for run in runs])
        yield resource, Demand(task, units, literal, runs)


def _of_load(variables: Variables, facts: Facts, task: Task) -> Iterator[tuple[int, Demand]]:
    """The most that any of its operations takes, as layers from the least up."""

    def takes(resource: int, units: int, way: Way) -> bool:
        return any(resource == each and count >= units for each, count in facts.demands(way))

    ways = [way for join in task.members for way, _ in join.member.picks if way.machine == join.machine]
    below = dict[int, int]()
    for resource, units in sorted(
        {each for way in (*ways, *(run.way for run in task.runs)) for each in facts.demands(way)}
    ):
        test = partial(takes, resource, units)
        literals = [literal for way, literal in task.runs if test(way)]
        machines = {way.machine for way, _ in task.runs if not test(way)}
        literals += [
            each for join in task.members if join.machine in machines for each in brought(variables, join, test)
        ]
        yield resource, Demand(task, units - below.get(resource, 0), variables.some_of(literals), task.runs)
        below[resource] = units


def add_resources(variables: Variables, scope: Scope, demands: Mapping[int, list[Demand]]) -> None:
    holds = {
        resource: [
            (hold, each.units)
            for each in own
            if (hold := _hold(variables, scope.facts.during[resource], each)) is not None
        ]
        for resource, own in demands.items()
    }
    holds = {resource: held for resource, held in holds.items() if held}
    for resource, units, begin, end in _holds_outside(scope) if holds and scope.is_window else ():
        if resource in holds:
            holds[resource].append((variables.cp.new_fixed_size_interval_var(begin, end - begin, ""), units))
    for resource, held in holds.items():
        intervals, units_held = zip(*held, strict=True)
        variables.cp.add_cumulative(intervals, units_held, int(scope.facts.plant.resources[resource].capacity))


def add_workloads(variables: Variables, scope: Scope, demands: Mapping[int, list[Demand]], makespan: IntVar) -> None:
    """Each resource's work fits in the makespan. This is redundant."""
    for resource, own in demands.items():
        capacity = int(scope.facts.plant.resources[resource].capacity)
        terms = [(run.literal, each.units * run.way.time) for each in own if not each.task.members for run in each.runs]
        if (
            scope.facts.during[resource] == SETUP
            or max(capacity * scope.horizon, sum(work for _, work in terms)) > MOST_COST
        ):
            continue
        ends = 0
        if any(each.literal is variables.true for each in own):
            ends = min(each.task.earliest for each in own) + min(scope.tail[each.task.number] for each in own)
        work = LinearExpr.weighted_sum([literal for literal, _ in terms], [work for _, work in terms])
        variables.cp.add(work <= capacity * (makespan - ends))


def _hold(variables: Variables, during: int, demand: Demand) -> IntervalVar | None:
    task, _, present, runs = demand
    if during != SETUP:
        if during == PROCESSING or not task.setup_span:
            return processing_interval(variables, task, runs, present)
        return variables.interval(task.setup_span[0], task.end, min(run.way.time for run in runs), present)
    machines, setups = {run.way.machine for run in runs}, task.setups
    if by_arcs := not (task.setup_is_raised or task.members or len(task.runs) > len(task.on)):
        setups = [each for each in setups if each.way.machine in machines]
    if not (setups and task.setup_span):
        return None
    has_setup = variables.any_of([each.literal for each in setups])
    present = has_setup if by_arcs else variables.all_of(present, has_setup)
    return variables.interval(*task.setup_span, min(each.length for each in setups), present)


def processing_interval(
    variables: Variables, task: Task, runs: list[Choice], present: IntVar, ahead: int = 0
) -> IntervalVar:
    """In one of these runs, from `ahead` of its start. Its size is as closely known as they allow."""
    cp, times, begin = variables.cp, [run.way.time for run in runs], task.start - ahead
    if (len(runs) == len(task.runs) and not (task.joins or ahead)) or any(
        run.way.machine in task.paused_on for run in runs
    ):
        return cp.new_optional_interval_var(begin, task.span + ahead, task.end, present, "")
    if min(times) == max(times):
        return cp.new_optional_fixed_size_interval_var(begin, times[0] + ahead, present, "")
    return variables.interval(begin, task.end, min(times) + ahead, present, max(times) + ahead)


def _holds_outside(scope: Scope) -> Iterator[tuple[int, int, int, int]]:
    """Each resource, with the units and when they are held."""
    facts, placed = scope.facts, scope.placed
    earliest = min(scope.entry(way.machine).free for ways in scope.ways.values() for way in ways)
    overlapping = (placed.end > earliest) & (placed.setup_start < max(scope.latest.values()))
    for operation in np.unique(placed.leader[overlapping]).tolist():
        if operation in scope.ways:
            continue
        demands = sorted(demand for each in placed.load_of(operation) for demand in facts.demands(placed.way(each)))
        for resource, units in dict(demands).items():
            during, setup = facts.during[resource], int(placed.setup[operation])
            begin = int((placed.start if during == PROCESSING else placed.setup_start)[operation])
            end = int(placed.end[operation])
            if during == SETUP:
                end = (
                    placed.hours(placed.way_of_load(operation).setup_calendar).end_of(begin, setup) if setup else begin
                )
            if begin < end:
                yield resource, units, begin, end
