"""Tools that must be mounted: a circuit through each one's uses says where it has been before."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar

from cpsched.models.interval.formulation.resources import Demand
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import NONE, ORDINARY


class _Use(NamedTuple):
    operation: int
    present: IntVar
    machine: Expression
    start: Expression
    end: Expression
    earliest_end: int
    latest_start: int
    mounted: IntVar | None = None  # whether a mount is due, for one in the model
    takes_none: IntVar | None = None  # on an unlimited machine
    may_move: bool = True  # one outside has no time for a mount that it did not have


def add_mounts(
    variables: Variables, scope: Scope, tool: int, demands: list[Demand], check_time: Callable[[], None]
) -> None:
    cp, placed, mount = variables.cp, scope.placed, scope.facts.mounts[tool]
    demands = [each for each in demands if any(run.way.time for run in each.runs)]
    hinted = placed.tool_uses[1][placed.tool_uses[0] == tool]
    outside = [*_uses_outside(variables, scope, tool, demands, hinted)] if demands else []
    origin = scope.facts.mounted_on[tool]
    machines = {run.way.machine for each in demands for run in each.runs} | {use.machine for use in outside}
    if not demands or len(machines | {origin} - {NONE}) <= 1:
        return
    uses = [_use(variables, scope, each, hinted, origin) for each in demands]
    for demand, use in zip(demands, uses, strict=True):
        assert use.mounted is not None
        demand.task.mounts.append((use.mounted, mount))
    places = {use.operation: place for place, use in enumerate([*uses, *outside], 1)} | {NONE: 0}
    before = {
        after: earlier
        for earlier, after in pairwise([NONE, *(each for each in hinted.tolist() if each in places), NONE])
    }
    sides = dict(zip(places, _sides(scope, [*places]), strict=True))
    circuit = [(0, 0, variables.literal(before[NONE] == NONE))]
    for use in (*uses, *outside):
        check_time()
        place, first = places[use.operation], variables.literal(before.get(use.operation) == NONE)
        circuit += [(0, place, first), (place, 0, variables.literal(before[NONE] == use.operation))]
        circuit.append((place, place, variables.opposite(use.present)))
        cp.add_implication(circuit[0][2], ~use.present)
        if use.mounted is not None and origin == NONE:
            cp.add_implication(first, ~use.mounted)
        elif use.mounted is not None:
            _follow(variables, _Use(NONE, variables.true, origin, 0, 0, 0, 0), use, first)
        neighbours = outside if use.mounted is not None else outside[: place - len(uses) - 1][-1:]
        for other in (*uses, *neighbours):
            is_hinted = before.get(use.operation) == other.operation
            in_order = is_hinted or sides[other.operation] <= sides[use.operation]
            if other is not use and other.earliest_end <= use.latest_start and in_order:
                circuit.append((places[other.operation], place, variables.literal(is_hinted)))
                _follow(variables, other, use, circuit[-1][2])
    cp.add_circuit(circuit)


def _sides(scope: Scope, operations: list[int]) -> list[int]:
    """-1 before a window and 1 after it. A tool serves in the plan's order, where those stay first and last."""
    if scope.earlier is None or scope.later is None:
        return [0] * len(operations)
    return [*(np.isin(operations, scope.later).astype(int) - np.isin(operations, scope.earlier))]


def _follow(variables: Variables, before: _Use, use: _Use, arc: IntVar) -> None:
    cp = variables.cp
    variables.add_if(arc, use.start >= before.end)
    if use.mounted is not None and use.takes_none is not None:
        cp.add(use.machine == before.machine).only_enforce_if(arc, ~use.mounted, ~use.takes_none)
        cp.add(use.machine != before.machine).only_enforce_if(arc, use.mounted)
    elif not use.may_move:
        variables.add_if(arc, use.machine == before.machine)


def _use(variables: Variables, scope: Scope, demand: Demand, hinted: np.ndarray, origin: int) -> _Use:
    task, placed, machines = demand.task, scope.placed, scope.facts.machines
    instant = task.is_picked(variables, lambda way: way.time == 0)
    present = variables.all_of(demand.literal, variables.opposite(instant))
    unlimited = task.is_picked(variables, lambda way: machines[way.machine].kind != ORDINARY)
    was = np.append(origin, placed.machine[hinted])[np.flatnonzero(hinted == task.number)]
    moved = ((was != NONE) & (was != placed.machine[task.number])).any() and not variables.holds(unlimited)
    mounted, machine = variables.literal(bool(moved)), task.picked(variables, lambda way: way.machine)
    variables.cp.add_bool_and([present, ~unlimited]).only_enforce_if(mounted)
    if not isinstance(machine, int):
        machine, chosen = variables.integer(min(task.on), max(task.on), variables.hinted(machine)), machine
        variables.cp.add(machine == chosen)
    shortest = max(1, min(run.way.time for run in demand.runs))
    times = (task.start, task.end, task.earliest + shortest, task.latest - shortest)
    return _Use(task.number, present, machine, *times, mounted, unlimited)


def _uses_outside(
    variables: Variables, scope: Scope, tool: int, demands: list[Demand], hinted: np.ndarray
) -> Iterator[_Use]:
    """Those that the window's can come next to."""
    placed = scope.placed
    outside = hinted[~np.isin(hinted, list(scope.ways))]
    first = np.searchsorted(placed.start[outside], min(each.task.earliest for each in demands))
    last = np.searchsorted(placed.start[outside], max(each.task.latest for each in demands))
    for operation in outside[max(0, int(first) - 1) : last + 1].tolist():
        machine, start, end = (int(each[operation]) for each in (placed.machine, placed.start, placed.end))
        may_move = placed.setup[operation] >= scope.facts.mounts[tool] or placed.kind[operation] != ORDINARY
        yield _Use(operation, variables.true, machine, start, end, end, start, may_move=bool(may_move))
