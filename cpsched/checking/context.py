"""What a result keeps of its problem, so that a later problem can take up from it."""

from collections.abc import Iterable, Mapping
from typing import Any

from cpsched.checking.probing import Changeovers
from cpsched.data.problem import Problem
from cpsched.data.result import Operation


def context(problem: Problem, operations: Iterable[Operation], left_in: Mapping[str, str] = {}) -> dict[str, Any]:
    """Fields of a Result. `left_in` has the states in which deleted jobs have left machines, after all their work."""
    key, lasts, states = Changeovers(problem).key, {op.machine: op for op in operations}, {}
    for machine in problem.machines:
        names = (last.job, last.family) if (last := lasts.get(machine.id)) else (machine.state,)
        if state := key(machine, left_in.get(machine.id), *names):
            states[machine.id] = state
    start = problem.start and problem.timeline.unambiguous(problem.moment(0))
    return {"start": start, "time_unit": problem.known_unit, "time_zone": problem.time_zone, "states": states or None}
