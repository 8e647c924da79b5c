"""Shared crews and tools: the units held never exceed the capacity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpsched.models.interval.formulation.facts import Way
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task
from cpsched.models.interval.formulation.variables import Variables
from cpsched_heuristics.plant.tables import PROCESSING, SETUP

Hold = tuple[int, int, IntervalVar]  # the resource, the units, and when


def add_resources(variables: Variables, scope: Scope, tasks: Iterable[Task]) -> None:
    holds = defaultdict(list)
    for resource, units, interval in (hold for task in tasks for hold in _holds(variables, scope, task)):
        holds[resource].append((interval, units))
    for resource, units, interval in _holds_outside(variables, scope) if holds and scope.is_window else ():
        holds[resource].append((interval, units))
    for resource, held in holds.items():
        intervals, demands = zip(*held, strict=True)
        variables.cp.add_cumulative(intervals, demands, int(scope.facts.plant.resources[resource].capacity))


def _holds(variables: Variables, scope: Scope, task: Task) -> Iterator[Hold]:
    takers: dict[tuple[int, int], list[Way]] = defaultdict(list)
    for way in task.ways:
        for demand in scope.facts.demands(way):
            takers[demand].append(way)
    for (resource, units), ways in takers.items():
        during = scope.facts.during[resource]
        if during == SETUP:
            if (arcs := [arc for arc in task.arcs if arc.setup and arc.way in ways]) and task.setup_span:
                present, least = variables.any_of([arc.literal for arc in arcs]), min(arc.setup for arc in arcs)
                yield resource, units, variables.interval(*task.setup_span, least, present)
        elif during == PROCESSING or not task.setup_span:
            present = _runs_in_one_of(variables, task, ways)
            yield resource, units, variables.cp.new_optional_interval_var(task.start, task.span, task.end, present, "")
        else:
            present, least = _runs_in_one_of(variables, task, ways), min(way.time for way in ways)
            yield resource, units, variables.interval(task.setup_span[0], task.end, least, present)


def _runs_in_one_of(variables: Variables, task: Task, ways: list[Way]) -> IntVar:
    return variables.true if len(ways) == len(task.ways) else variables.any_of([task.on[way.machine] for way in ways])


def _holds_outside(variables: Variables, scope: Scope) -> Iterator[Hold]:
    facts, placed = scope.facts, scope.placed
    earliest = min(scope.entry(way.machine).free for ways in scope.ways.values() for way in ways)
    overlapping = (placed.end > earliest) & (placed.setup_start < max(scope.latest.values()))
    for operation in np.flatnonzero(overlapping).tolist():
        way = facts.way(int(placed.plan.option[operation]))
        for resource, units in () if operation in scope.ways else facts.demands(way):
            during, setup = facts.during[resource], int(placed.setup[operation])
            begin = int((placed.start if during == PROCESSING else placed.setup_start)[operation])
            end = int(placed.end[operation])
            if during == SETUP:
                end = facts.hours(way.setup_calendar).end_of(begin, setup) if setup else begin
            if begin < end:
                yield resource, units, variables.cp.new_fixed_size_interval_var(begin, end - begin, "")
