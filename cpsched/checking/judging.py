"""A checked plan from any source, in a form that can be saved and charted."""

from collections.abc import Sequence
from functools import cached_property

from cpsched.checking.checker import Check
from cpsched.checking.context import context
from cpsched.checking.findings import Report
from cpsched.checking.orders import time_orders
from cpsched.checking.overtime import purchases_of
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.data.result import (
    HISTORY,
    BrokenRule,
    GoalResult,
    Operation,
    Placements,
    Purchase,
    Result,
    trusted_operations,
)


class Judgement(Report):
    """A Report that also has the plan as it was read."""

    problem: Problem
    placements: Placements
    overtime: Sequence[Purchase]
    now: float | None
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
            overtime=purchases_of(problem, check.lists.overtime),
            goals=goals if isinstance(problem.objective, tuple) else None,
            violations=tuple(BrokenRule(**vars(violation)) for violation in self.violations),
            now=self.now,
            **context(problem, operations),
        ).for_problem(problem)


def judge(problem: Problem, plan: Plan, retime: bool = False) -> Judgement:
    """A plan that lacks a start is timed first, and with `retime` so is any."""
    retime = retime or not plan.is_timed
    placements, refused = time_orders(problem, plan) if retime else (plan.placements(), [])
    report = Check(problem, placements, plan.overtime).report
    judgement = Judgement((*refused, *report.violations), report.metrics, report.objective, report.goals)
    vars(judgement).update(
        problem=problem, placements=placements, overtime=plan.overtime, now=plan.now, was_timed_here=retime
    )
    return judgement


def _operations(check: Check) -> list[Operation]:
    lists, operations = check.lists, list[Operation]()
    times = [each.tolist() for each in (check.setups, check.starts, check.ends)]
    columns = ([job.id for job in lists.jobs], *times, lists.steps, check.setup_starts.tolist(), lists.families())
    for machine, span in lists:
        operations += trusted_operations(machine, zip(*(column[span] for column in columns), strict=True))
    for row, claim in lists.history.items():
        update = {name: getattr(claim, name) for name in HISTORY}
        operations[row] = operations[row].model_copy(update=update)
        if row in lists.reported:
            operations[row] = operations[row].model_copy(update={"setup_start": operations[row].start})
    return operations
