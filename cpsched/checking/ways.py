"""Reads from a claimed operation which mode it runs in, and which resources were picked for its skills."""

from itertools import islice, product

from cpsched.checking.findings import Findings
from cpsched.data.problem import Machine
from cpsched.data.result import Claim, Operation
from cpsched.data.routes import MOST_WAYS, Routes, Task
from cpsched.errors import quoted

Way = tuple[int, tuple[str, ...]]  # a task's mode and picks


def way_of(claim: Claim | Operation, task: Task, machine: Machine, routes: Routes, findings: Findings) -> Way:
    """What is not stated may be left out where there is only one choice. After a fault, the first is taken."""

    def flag(kind: str, fault: str) -> None:
        findings.flag(kind, claim.job, machine.id, fault)

    count = len(task.modes)
    if claim.mode is not None and 1 <= claim.mode <= count:
        task = task._replace(mode=claim.mode)
    elif claim.mode is not None:
        flag("mode", f"it has no mode {claim.mode}.")
    if not (modes := [each for each in task.in_each_mode if each.runs_on(machine)]):
        return task.in_each_mode[0].mode, ()
    if claim.resources is not None:
        stated = {name: units for name, units in claim.resources.items() if units}
        if matches := [way for each in modes if (way := taking(stated, each, machine, routes))]:
            modes = matches
        else:
            needs = ", ".join(f"{units} of {quoted(name)}" for name, units in modes[0].needs.items() if units)
            taken = ", ".join(f"{units} of {quoted(name)}" for name, units in stated.items())
            flag("skill", f"it is said to take {taken or 'nothing'}, but it needs {needs or 'no more than is usual'}.")
    if modes[1:]:
        flag("mode", 'several of its modes run there, and the plan does not say which. State its "mode".')
    if (way := modes[0]).picks:
        return way.mode, way.picks
    skills = routes.skills(way, machine)
    if claim.resources is None and (skill := next((name for name, able in skills.items() if able[1:]), None)):
        flag("skill", f'the plan does not say who gives it {quoted(skill)}. State its "resources".')
    return way.mode, tuple(able[0] for able in skills.values())


def taking(stated: dict[str, int], task: Task, machine: Machine, routes: Routes) -> Task | None:
    """The task with picks by which it takes just these units."""
    choices = ([name for name in able if name in stated] for able in routes.skills(task, machine).values())
    for way in (task._replace(picks=picks) for picks in islice(product(*choices), MOST_WAYS)):
        if {resource.id: units for resource, units in routes.demands(way, machine)} == stated:
            return way
    return None
