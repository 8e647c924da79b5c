"""Machines with no buffer behind them: a job holds one until its next step starts, or ends."""

from collections.abc import Mapping

from cpsched.models.interval.formulation.machines import MachineModel
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task
from cpsched.models.interval.formulation.variables import Variables
from cpsched_heuristics.core.plant.tables import UNTIL_END


def add_blocking(
    variables: Variables, scope: Scope, tasks: Mapping[int, Task], machines: Mapping[int, MachineModel]
) -> None:
    """It gives the tasks their `leave`."""
    loads = [task for task in tasks.values() if task.members]
    for task in tasks.values():
        _hold_machine(variables, scope, task, tasks.get(task.number + 1), machines)
        _free_machine_outside(variables, scope, task)
    own = {task: task.leave for task in tasks.values()}
    for task in loads:
        if members := [join for join in task.members if own[join.member] is not join.member.end]:
            leaves = [own[task], *(own[join.member] for join in members)]
            hinted = [own[task], *(own[join.member] for join in members if variables.holds(join.literal))]
            task.leave = variables.integer(0, max(map(variables.highest, leaves)), max(map(variables.hinted, hinted)))
            variables.cp.add(task.leave >= own[task])
            for join in members:
                variables.add_if(join.literal, task.leave >= own[join.member])


def _hold_machine(
    variables: Variables, scope: Scope, task: Task, step: Task | None, machines: Mapping[int, MachineModel]
) -> None:
    facts, placed, number = scope.facts, scope.placed, task.number
    kinds = {machine: blocks for machine in task.on if (blocks := facts.machines[machine].blocks)}
    if not kinds or facts.is_last(number) or (step and not step.picks):
        return
    if number in scope.pinned and not scope.is_window and scope.chains[next(iter(kinds))][-1] != placed.leader[number]:
        return  # kept work has followed it
    times = (step.start, step.end) if step else (int(placed.start[number + 1]), int(placed.end[number + 1]))
    moments = {machine: times[blocks == UNTIL_END] for machine, blocks in kinds.items()}
    returns = [machine for machine in kinds if step and machine in step.on and machines[machine].arcs]
    if (
        step
        and not (step.on.keys() & kinds.keys())
        and not facts.operations[number + 1].transfer
        and not task.is_optional
        and len(kinds) == len(task.on)
        and len({*kinds.values()}) == 1
    ):
        task.leave = step.end if UNTIL_END in kinds.values() else step.start
        return
    holds = {machine: task.on[machine] for machine in kinds}
    for machine in returns:  # a job does not block its own next step
        assert step is not None
        stays = variables.literal(
            variables.holds(task.on[machine]) and placed.before[number + 1] == placed.leader[number]
        )
        machines[machine].add_neighbours(stays, task, step)
        holds[machine] = variables.all_of(holds[machine], variables.opposite(stays))
    hinted = [task.end, *(moments[machine] for machine in kinds if variables.holds(holds[machine]))]
    most = max(task.latest, *map(variables.highest, moments.values()))
    task.leave = variables.integer(task.earliest, most, max(map(variables.hinted, hinted)))
    variables.cp.add(task.leave >= task.end)
    for machine, moment in moments.items():
        variables.add_if(holds[machine], task.leave >= moment)


def _free_machine_outside(variables: Variables, scope: Scope, task: Task) -> None:
    """The step before, if it lies before the window, leaves its machine no later than it does now."""
    facts, placed, before = scope.facts, scope.placed, task.number - 1
    if (
        before < 0
        or facts.is_last(before)
        or before in scope.ways
        or placed.before[task.number] == placed.leader[before]
    ):
        return
    if blocks := facts.machines[placed.machine[before]].blocks:
        variables.cp.add((task.end if blocks == UNTIL_END else task.start) <= placed.leave(int(placed.leader[before])))
