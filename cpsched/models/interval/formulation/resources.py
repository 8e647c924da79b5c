"""Shared crews and tools: the units held never exceed the capacity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpsched.models.interval.formulation.facts import Mode
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task
from cpsched.models.interval.formulation.variables import Variables
from cpsched_heuristics.core.plant.tables import PROCESSING, SETUP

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
    takers: dict[tuple[int, int], list[Mode]] = defaultdict(list)
    for mode in task.modes:
        for demand in scope.facts.demands(mode):
            takers[demand].append(mode)
    for (resource, units), modes in takers.items():
        during = scope.facts.during[resource]
        if during == SETUP:
            if (arcs := [arc for arc in task.arcs if arc.setup and arc.mode in modes]) and task.setup_span:
                present, least = variables.any_of([arc.literal for arc in arcs]), min(arc.setup for arc in arcs)
                yield resource, units, variables.interval(*task.setup_span, least, present)
        elif during == PROCESSING or not task.setup_span:
            present = _runs_in_one_of(variables, task, modes)
            yield resource, units, variables.cp.new_optional_interval_var(task.start, task.span, task.end, present, "")
        else:
            present, least = _runs_in_one_of(variables, task, modes), min(mode.time for mode in modes)
            yield resource, units, variables.interval(task.setup_span[0], task.end, least, present)


def _runs_in_one_of(variables: Variables, task: Task, modes: list[Mode]) -> IntVar:
    return (
        variables.true if len(modes) == len(task.modes) else variables.any_of([task.on[mode.machine] for mode in modes])
    )


def _holds_outside(variables: Variables, scope: Scope) -> Iterator[Hold]:
    facts, placed = scope.facts, scope.placed
    earliest = min(scope.entry(mode.machine).free for modes in scope.modes.values() for mode in modes)
    overlapping = (placed.end > earliest) & (placed.setup_start < max(scope.latest.values()))
    for operation in np.flatnonzero(overlapping).tolist():
        mode = facts.mode(int(placed.plan.option[operation]))
        for resource, units in () if operation in scope.modes else facts.demands(mode):
            during, setup = facts.during[resource], int(placed.setup[operation])
            begin = int((placed.start if during == PROCESSING else placed.setup_start)[operation])
            end = int(placed.end[operation])
            if during == SETUP:
                end = facts.hours(mode.setup_calendar).end_of(begin, setup) if setup else begin
            if begin < end:
                yield resource, units, variables.cp.new_fixed_size_interval_var(begin, end - begin, "")
