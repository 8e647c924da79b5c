"""Puts the past back into a result that was found for the remainder."""

import math
from collections.abc import Iterator, Mapping

from cpsched.checking.changes import differences
from cpsched.checking.checker import check
from cpsched.checking.context import context
from cpsched.checking.findings import SOFT_KINDS
from cpsched.data.decimals import simplest
from cpsched.data.replanning import Former, TaskName
from cpsched.data.result import BrokenRule, GoalResult, Operation, Result, relative_gap
from cpsched.replanning.remainder import Remainder, Rest

_NOISE = 1e-13  # of a time


def restored(result: Result, remainder: Remainder, former: Mapping[TaskName, Former]) -> Result:
    """It is checked again, against the true problem."""
    problem, operations = remainder.original, tuple(_operations(result, remainder))
    report = check(problem, operations)
    if faults := [each for each in report.violations if each.kind not in SOFT_KINDS]:
        raise RuntimeError(f"the replan fails the check; this is a bug in cpsched: {faults[0]}")
    found = result.goals or [GoalResult(objective=result.objective, bound=result.bound)]
    goals = [
        GoalResult(
            objective=value,
            bound=None if goal.bound is None or not report.ok else max(0.0, value - (goal.objective - goal.bound)),
        )
        for value, goal in zip(report.goals, found, strict=True)
    ]
    update = {
        "operations": operations,
        "objective": goals[0].objective,
        "bound": goals[0].bound,
        "gap": None if goals[0].bound is None else relative_gap(goals[0].objective, goals[0].bound),
        "goals": result.goals and tuple(goals),
        "metrics": report.metrics,
        "violations": tuple(BrokenRule(**vars(violation)) for violation in report.violations),
        **differences(former, operations),
        **context(problem, operations, remainder.left_in),
    }
    if report.violations and not result.violations:
        update |= {"status": "infeasible", "conflict": f"Work that has begun breaks a rule: {report.violations[0]}"}
    return result.model_copy(update=update).for_problem(problem)


def _operations(result: Result, remainder: Remainder) -> Iterator[Operation]:
    left_in = dict(remainder.left_in)
    for op in result.operations:
        if rest := remainder.rests.get(name := (op.job, op.step or 1)):
            yield _begun(op, rest, remainder)
        else:
            task, machine = remainder.task(name), remainder.plant.routes.machines[op.machine]
            duration = float(remainder.shares[name] * task.time_on(machine)) if name in remainder.shares else None
            known = {"family": task.family, "setup_from": left_in.pop(op.machine, None), "duration": duration}
            yield op.model_copy(update=known)


def _begun(solved: Operation, rest: Rest, remainder: Remainder) -> Operation:
    """What is left of it may have had to wait, for its machine or for a tool that others hold."""
    op = rest.kept.operation
    if rest.kept.end <= remainder.now or math.isclose(solved.end, op.end, rel_tol=_NOISE):
        return op
    if op.start > remainder.now:
        return op.model_copy(update={"start": solved.start, "end": solved.end})
    hours = remainder.plant.conditions(rest.task, remainder.plant.routes.machines[op.machine]).hours
    start, end = rest.kept.draft.start, simplest(solved.end)
    duration = hours.worked(end) - hours.worked(start) if hours else end - start
    return op.model_copy(update={"end": solved.end, "duration": float(duration), "actual_start": op.start})
