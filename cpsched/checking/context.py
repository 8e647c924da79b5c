"""What a result keeps of its problem, so that a later problem can take up from it."""

from collections.abc import Mapping, Sequence
from typing import Any

from cpsched.checking.probing import Changeovers
from cpsched.data.changeovers import FAMILY, Table, first_keys, keys_left, tables_by_machine
from cpsched.data.fields import State
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.result import Operation


def context(
    problem: Problem,
    operations: Sequence[Operation],
    left_in: Mapping[str, State] = {},
    tools_at: Mapping[str, str] = {},
) -> dict[str, Any]:
    """Fields of a Result. A state that a machine was `left_in` holds to the end, unless work there takes up from it."""
    key, lasts, states = Changeovers(problem).key, {op.machine: op for op in operations}, dict[str, Any]()
    tables = tables_by_machine(problem) if any(each.by or each.change is not None for each in problem.setups) else {}
    jobs = {job.id: job for job in problem.jobs} if tables else {}
    resumed = {op.machine for op in operations if op.setup_from and op.setup_from == left_in.get(op.machine)}
    for machine in problem.machines:
        names = (last.job, last.family) if (last := lasts.get(machine.id)) else (machine.state_key,)
        left = {} if machine.id in resumed else keys_left(left_in.get(machine.id))
        if any(table.by or table.record.change is not None for table in tables.get(machine.id, ())):
            states |= _states_by_attribute(machine, tables[machine.id], last, jobs, left)
        elif state := left.get(FAMILY) or key(machine, *names):
            states[machine.id] = state
    start = problem.start and problem.timeline.unambiguous(problem.moment(0))
    clock = {"start": start, "time_unit": problem.known_unit, "time_zone": problem.time_zone}
    return clock | {"states": states or None, "left_in": dict(left_in) or None, "tools_at": dict(tools_at) or None}


def _states_by_attribute(
    machine: Machine, tables: list[Table], last: Operation | None, jobs: Mapping[str, Job], left: dict[str, str]
) -> dict[str, Any]:
    keys = first_keys(machine, tables)
    if last:
        job = jobs[last.job]
        keys = [table.key(job, job.route[(last.step or 1) - 1] if job.route else None) for table in tables]
    state = {table.by or FAMILY: key for table, key in zip(tables, keys, strict=True) if key is not None} | left
    return {machine.id: state if any(table.by for table in tables) else state[FAMILY]} if state else {}
