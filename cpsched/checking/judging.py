"""A checked plan from any source, in a form that can be saved and charted."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from cpsched.checking.checker import Check
from cpsched.checking.context import context
from cpsched.checking.findings import SOFT_KINDS, Report
from cpsched.checking.operations import Columns, operations_of
from cpsched.checking.orders import time_orders
from cpsched.checking.overtime import purchases_of
from cpsched.data.entries import Plan
from cpsched.data.fields import State
from cpsched.data.problem import Problem
from cpsched.data.result import (
    BrokenRule,
    GoalResult,
    Operation,
    Placements,
    Purchase,
    Result,
)


class Judgement(Report):
    """A Report that also has the plan as it was read."""

    problem: Problem
    placements: Placements
    overtime: Sequence[Purchase]
    now: float | None
    left_in: Mapping[str, State]
    tools_at: Mapping[str, str]
    was_timed_here: bool

    @cached_property
    def result(self) -> Result:
        """With every end and setup worked out, and with the violations. It has no bound."""
        problem = self.problem
        check = Check(problem, self.placements, self.overtime)
        operations = tuple(_operations(check))
        goals = tuple(GoalResult(objective=value, bound=None) for value in self.goals)
        return Result(
            status="feasible" if self.ok else "unknown",
            objective=self.objective,
            bound=None,
            gap=None,
            method="given orders" if self.was_timed_here else "given plan",
            seconds=0.0,
            metrics=self.metrics,
            operations=operations,
            rejected=tuple(check.left_out),
            overtime=purchases_of(problem, check.lists.choices.overtime),
            goals=goals if isinstance(problem.objective, tuple) else None,
            violations=tuple(BrokenRule(**vars(violation)) for violation in self.violations),
            now=self.now,
            **context(problem, operations, self.left_in, self.tools_at),
        ).for_problem(problem)


def judge(problem: Problem, plan: Plan, retime: bool = False) -> Judgement:
    """A plan that lacks a start is timed first, and with `retime` so is any."""
    retime = retime or not plan.is_timed
    placements, refused = time_orders(problem, plan) if retime else (plan.placements(), [])
    check = Check(problem, placements, plan.overtime)
    if retime and plan.is_timed and not refused:
        given = Check(problem, plan.placements(), plan.overtime)
        placements, check = (plan.placements(), given) if _stands(given, check, plan) else (placements, check)
    report = check.report
    judgement = Judgement((*refused, *report.violations), report.metrics, report.objective, report.goals)
    vars(judgement).update(problem=problem, placements=placements, now=plan.now, was_timed_here=retime)
    vars(judgement).update(overtime=plan.overtime, left_in=plan.left_in, tools_at=plan.tools_at)
    return judgement


def _stands(given: Check, retimed: Check, plan: Plan) -> bool:
    """Whether a plan keeps its own times: it can be run, and timing it afresh gains nothing, or it is unedited.

    Frozen work may wait on purpose, as may work under several rules. The orders do not tell that.
    """
    if any(each.kind not in SOFT_KINDS for each in given.violations):
        return False
    if plan.now is not None or not given.lists.is_plain or given.problem.uses("max_wait", "early_weight", "max_early"):
        figures = given.report.metrics["weighted_completion"], len(given.violations)
        if plan.figures and all(map(math.isclose, plan.figures, figures)):
            return True
    own, other = ((len(x.violations), *x.report.goals, math.fsum(x.starts.tolist())) for x in (given, retimed))
    return next((one < two for one, two in zip(own, other, strict=True) if not math.isclose(one, two)), True)


def _operations(check: Check) -> list[Operation]:
    def runs_on(row: int) -> bool:
        end, start = float(check.ends[row - 1]), float(check.starts[row])
        return check.conditions_of(row).runs_on(end, start, check.tolerance(start))

    setup_starts, reported = check.setup_starts.copy(), [*check.lists.reported]
    setup_starts[reported] = check.starts[reported]
    times = (check.setups, setup_starts, check.starts, check.ends, check.leaves)
    return operations_of(check.lists, Columns(*(each.tolist() for each in times)), runs_on)
