"""What a result keeps of its problem, so that a later problem can take up from it."""

from collections.abc import Mapping, Sequence
from typing import Any

from cpsched.checking.probing import Changeovers
from cpsched.data.problem import Problem
from cpsched.data.result import Operation


def context(problem: Problem, operations: Sequence[Operation], left_in: Mapping[str, str] = {}) -> dict[str, Any]:
    """Fields of a Result. A state that a machine was `left_in` holds to the end, unless work there takes up from it."""
    key, lasts, states = Changeovers(problem).key, {op.machine: op for op in operations}, {}
    resumed = {op.machine for op in operations if op.setup_from and op.setup_from == left_in.get(op.machine)}
    for machine in problem.machines:
        names = (last.job, last.family) if (last := lasts.get(machine.id)) else (machine.state,)
        if state := (machine.id not in resumed and left_in.get(machine.id)) or key(machine, *names):
            states[machine.id] = state
    start = problem.start and problem.timeline.unambiguous(problem.moment(0))
    clock = {"start": start, "time_unit": problem.known_unit, "time_zone": problem.time_zone}
    return clock | {"states": states or None, "left_in": dict(left_in) or None}
