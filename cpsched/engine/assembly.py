"""Makes a checked Result of a timetable and what was proven."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from cpsched.checking.changes import count_changes, differences
from cpsched.checking.checker import check
from cpsched.checking.context import context
from cpsched.checking.findings import SOFT_KINDS
from cpsched.checking.timetable import Timetable
from cpsched.data.calendars import Offer
from cpsched.data.decimals import Exact, exact_number
from cpsched.data.goals import COSTS
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, Draft
from cpsched.data.result import BrokenRule, GoalResult, Result, relative_gap

_PROOF_TOLERANCE = Fraction(1, 10**6)  # where times were rounded


class Proof(NamedTuple):
    bounds: Sequence[Exact]
    """In the user's units, one for each goal; each holds among the schedules that are best in the goals before.

    In a replan, the first is for the first goal plus the cost of the changes.
    """
    exact: bool
    """Whether ticks were not rounded."""
    infeasible: bool = False
    conflict: str | None = None


class Replan(Protocol):
    """The solver gets only what is left to plan. This puts its answer into the true problem."""

    commitments: Commitments

    def timetable(self, drafts: Sequence[Draft], overtime: Sequence[Offer]) -> Timetable: ...

    def result(self, table: Timetable, proof: Proof, method: str, keeps_rules: bool, **story: Any) -> Result: ...


def assemble(
    problem: Problem, table: Timetable, proof: Proof, method: str, commitments: Commitments | None = None, **story: Any
) -> Result:
    """`story` holds found_by, proved_by and stopped_by. The caller sets `seconds`.

    A replan reports its first goal without the cost of its changes, and the bound less that same cost.
    """
    broken = _broken_rules(problem, table, method)
    if proof.infeasible and not broken and proof.exact:
        raise RuntimeError(f"{method} called a problem infeasible, but keeps all its rules; this is a bug in cpsched")
    moved = differences(problem, commitments.former, table.operations) if commitments else {}
    change_costs = exact_number(commitments.change_cost) * count_changes(moved["changes"]) if commitments else 0
    bounds: Sequence[float | None] = [None] * len(table.goals)
    status: Any = "infeasible" if proof.infeasible else "unknown"
    if not broken:
        bounds, proven = _bounds(table.goals, proof, change_costs)
        status = "optimal" if proven else "feasible"
    goals = [GoalResult(objective=float(value), bound=bound) for value, bound in zip(table.goals, bounds, strict=True)]
    result = Result(
        status=status,
        objective=goals[0].objective,
        bound=bounds[0],
        gap=None if bounds[0] is None else relative_gap(goals[0].objective, bounds[0]),
        method=method,
        seconds=0.0,
        metrics={name: float(value) for name, value in table.metrics.items()},
        operations=table.operations,
        rejected=table.rejected,
        overtime=table.overtime,
        goals=tuple(goals) if isinstance(problem.objective, tuple) else None,
        violations=broken,
        conflict=proof.conflict if status == "infeasible" else None,
        **moved,
        change_cost=commitments.change_cost if commitments else None,
        now=None if commitments is None else float(commitments.now),
        **context(problem, table.operations),
        **story,
    )
    return result.for_problem(problem)


def _broken_rules(problem: Problem, table: Timetable, method: str) -> tuple[BrokenRule, ...]:
    report = check(problem, table.operations, table.overtime)
    faults = [violation.message for violation in report.violations if violation.kind not in SOFT_KINDS]
    # The checker forgives a hair's lateness, so the tardiness metrics may differ by design.
    for name in ("makespan", "weighted_completion", "total_setup", *COSTS.keys() - {"weighted_earliness"}):
        if not math.isclose(report.metrics[name], table.metrics[name], rel_tol=1e-9):
            faults.append(f"{name} is {report.metrics[name]}, not {float(table.metrics[name])}")
    if faults:
        raise RuntimeError(f"{method} made a schedule that fails the check; this is a bug in cpsched: {faults[0]}")
    return tuple(BrokenRule(**vars(violation)) for violation in report.violations)


def _bounds(values: Sequence[Exact], proof: Proof, change_costs: Exact) -> tuple[list[float], bool]:
    """The bounds to report, and whether every goal is proven."""
    bounds: list[float] = []
    proven = True
    for value, bound in zip(values, [*proof.bounds, *[0] * len(values)], strict=False):
        costs = 0 if bounds else change_costs
        slack = 0 if proof.exact else _PROOF_TOLERANCE * (value + costs)
        # A later goal may beat its bound, for as long as an earlier one is not at its best.
        if bound - costs > value + slack and (not bounds or (proven and proof.exact)):
            raise RuntimeError(
                f"the bound {float(bound)} lies above the schedule's objective; this is a bug in cpsched"
            )
        proven = proven and value + costs - bound <= slack
        bounds.append(float(max(0, min(bound - costs, value))))
    return bounds, proven
