"""Turns goals into tables of whole costs. No other part of the solver knows the objectives' names."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpsched.data.decimals import exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.limits import MAX_GOALS
from cpsched_heuristics.core.costs import GOAL, JOB_COST, MOST_COST
from cpsched_heuristics.core.records import Ints, Table, table

Goal = Mapping[str, float]
CHANGES = "changes"  # of a replan; no user can name it

_COLUMNS = {
    "makespan": "makespan",
    "max_tardiness": "max_tardiness",
    "total_setup": "setup",
    CHANGES: "change",
    "weighted_completion": "rate",
    "weighted_tardiness": "late_rate",
    "tardy_jobs": "late_fee",
}
_PAID_ONCE = {"change", "late_fee"}  # the others are paid for each tick
_DUE_DATE_GOALS = {"weighted_tardiness", "max_tardiness", "tardy_jobs"}


class _Term(NamedTuple):
    """One column of a goal's tables."""

    column: str
    values: list[Fraction]  # the distinct ones
    which: Ints  # [row]
    counts: list[int]  # how often each can be paid

    def total(self) -> Fraction:
        return sum(map(Fraction.__mul__, self.values, self.counts), Fraction(0))


class GoalCosts(NamedTuple):
    """A goal's value is `offset` + `unit` × its cost."""

    goal: Table  # one row
    jobs: Table
    unit: Fraction
    offset: Fraction
    exact: bool


def ranked_goals(problem: Problem, change_cost: float | None, break_ties: bool) -> list[Goal]:
    """The user's, and then one that breaks ties: a replan's changes, or under due dates the changeovers."""
    first, *later = problem.goals
    if change_cost is not None:
        return [first | {CHANGES: change_cost}, *later, {CHANGES: 1}]
    ties = _named(problem.goals) <= _DUE_DATE_GOALS and len(problem.goals) < MAX_GOALS
    return [first, *later, *[{"total_setup": 1.0}] * (break_ties and ties and problem.has_setups)]


def minds_due_dates(goals: list[Goal]) -> bool:
    return bool(_named(goals) & _DUE_DATE_GOALS)


def _named(goals: list[Goal] | list[dict[str, float]]) -> set[str]:
    return {name for goal in goals for name, weight in goal.items() if weight}


class Pricing:
    """One goal, before the tick is known."""

    def __init__(self, problem: Problem, goal: Goal, operations: int) -> None:
        self._jobs, self._terms = len(problem.jobs), []
        for name, weight in goal.items():
            column, rate = _COLUMNS[name], exact(weight)
            if column in (GOAL.names or ()):
                self._terms.append(_Term(column, [rate], np.zeros(1, int), [operations if name == CHANGES else 1]))
            else:
                weights, which, counts = np.unique([job.weight for job in problem.jobs], False, True, True)
                self._terms.append(_Term(column, [rate * exact(each) for each in weights], which, counts.tolist()))
        self._timed = [term for term in self._terms if term.column not in _PAID_ONCE]
        self._once = [term for term in self._terms if term.column in _PAID_ONCE]

    def most_ticks(self, span: float) -> int:
        """In `span`, so that no cost overflows when the rates are the smallest whole numbers."""
        unit = fraction_gcd(value for term in self._timed for value in term.values)
        if not (unit and span):
            return MOST_COST
        once = 2 * sum(term.total() for term in self._once) / Fraction(span)
        return MOST_COST // math.ceil((sum(term.total() for term in self._timed) + once) / unit)

    def costs(self, origin: Fraction, tick: Fraction, span: int) -> GoalCosts:
        time_unit = tick * fraction_gcd(value for term in self._timed for value in term.values)
        unit = fraction_gcd([time_unit, *(value for term in self._once for value in term.values)]) or Fraction(1)
        worst = max(span, 1) * tick * sum(term.total() for term in self._timed)
        worst += sum(term.total() for term in self._once)
        if not (is_exact := worst <= unit * MOST_COST):
            # The rates are the small ones, which rounding would hurt most. They stay whole where they fit.
            parts = time_unit * MOST_COST // worst
            unit = time_unit / parts if parts else worst / MOST_COST
        wholes = [
            [value * (1 if term.column in _PAID_ONCE else tick) // unit for value in term.values]
            for term in self._terms
        ]
        common = math.gcd(*(value for each in wholes for value in each)) or 1
        goal, jobs = table(1, GOAL), table(self._jobs, JOB_COST)
        for term, values in zip(self._terms, wholes, strict=True):
            rows = goal if term.column in goal.dtype.names else jobs
            rows[term.column] = np.array(values, np.int64)[term.which] // common
        offset = origin * sum(term.total() for term in self._terms if term.column in ("makespan", "rate"))
        return GoalCosts(goal, jobs, unit * common, offset, is_exact)
