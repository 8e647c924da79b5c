"""Turns goals into tables of whole costs. No other part of the solver knows the objectives' names."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpsched.data.calendars import Offer
from cpsched.data.decimals import exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.engine.layout import Layout
from cpsched.engine.setups import SetupLayout
from cpsched.limits import MAX_GOALS
from cpsched_heuristics.core.costs import GOAL, JOB_COST, MOST_COST
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.tables import LEFT_OUT, UNLIMITED
from cpsched_heuristics.core.records import Ints, Table, table

Goal = Mapping[str, float]
CHANGES = "changes"  # of a replan; no user can name it
PARTS = "parts"  # of steps with lots; nor can this be named

_COLUMNS = {
    "makespan": "makespan",
    "max_tardiness": "max_tardiness",
    "total_setup": "setup",
    CHANGES: "change",
    PARTS: "part",
    "weighted_completion": "rate",
    "weighted_tardiness": "late_rate",
    "tardy_jobs": "late_fee",
}
CHARGES = (
    "option_costs",
    "machine_costs",
    "setup_costs",
    "offer_costs",
)  # the other columns, which are a Plant's fields
_PAID_ONCE = {"change", "part", "late_fee", "option_costs", "setup_costs", "offer_costs"}  # others are for each tick
_DUE_DATE_GOALS = {"weighted_tardiness", "max_tardiness", "tardy_jobs"}
_ONLY_COSTS = {
    "weighted_earliness": Feature.EARLINESS,
    "running_cost": Feature.RUNNING_COSTS,
    "setup_cost": Feature.SETUP_COSTS,
}
_ROUNDED_END_SLACK = 3  # ticks by which a rounded end may lie before the true one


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
    charges: dict[str, Ints]


def ranked_goals(problem: Problem, change_cost: float | None, break_ties: bool) -> list[Goal]:
    """The user's, and then one that breaks ties: a replan's changes, or under due dates the changeovers."""
    first, *later = problem.goals
    if "overtime_cost" in problem.costs and "overtime_cost" not in _named(problem.goals):
        later.append({"overtime_cost": 1.0})
    if problem.uses("lots"):
        later.append({PARTS: 1.0})
    if change_cost is not None:
        return [first | {CHANGES: change_cost}, *later, {CHANGES: 1}]
    ties = _named(problem.goals) <= _DUE_DATE_GOALS and len(problem.goals) < MAX_GOALS
    return [first, *later, *[{"total_setup": 1.0}] * (break_ties and ties and problem.has_setups)]


def minds_due_dates(goals: list[Goal]) -> bool:
    return bool(_named(goals) & {*_DUE_DATE_GOALS, "weighted_earliness"})


def unpriced_features(goals: list[Goal]) -> Feature:
    """Those that are only costs, and that no goal counts."""
    return Feature(sum(feature for name, feature in _ONLY_COSTS.items() if name not in _named(goals)))


def _named(goals: list[Goal] | list[dict[str, float]]) -> set[str]:
    return {name for goal in goals for name, weight in goal.items() if weight}


def _terms(name: str, rate: Fraction, layout: Layout, setups: SetupLayout, offers: Sequence[Offer]) -> Iterator[_Term]:
    jobs, options = layout.problem.jobs, layout.options

    def term(column: str, amounts: ArrayLike, shared_by: Ints | None = None) -> _Term:
        values, which = np.unique(amounts, return_inverse=True)
        pairs = [(each, 1) for each in values.tolist()]
        if shared_by is not None and (most := int(shared_by.max())) > 1:
            codes, which = np.unique(which * most + shared_by - 1, return_inverse=True)
            pairs = [(values[code // most], code % most + 1) for code in codes.tolist()]
        return _Term(column, [rate * exact(each) / lots for each, lots in pairs], which, np.bincount(which).tolist())

    if (column := _COLUMNS.get(name)) in (GOAL.names or ()):
        yield _Term(column, [rate], np.zeros(1, int), [len(layout.tasks) if name in (CHANGES, PARTS) else 1])
    elif column:
        yield term(column, layout.borne(np.array([job.weight for job in jobs], float), 0))
    elif name == "weighted_earliness":
        yield term(
            "early_rate", layout.borne(np.array([job.early_weight * (job.due is not None) for job in jobs], float), 0)
        )
    elif name == "rejection_cost":
        costs = np.zeros(len(layout.tasks))
        costs[layout.last_steps[layout.bearers]] = [job.rejection or 0 for job in jobs]
        yield term("option_costs", costs[options.operation] * (layout.machine_kinds[options.kind] == LEFT_OUT))
    elif name == "running_cost":
        lots = np.array([task.job.lots for task in layout.tasks])[options.operation]
        sharers = np.ones(len(layout.machines), int)
        sharers[options.kind] = np.where(layout.machine_kinds[options.kind] == UNLIMITED, lots, 1)
        yield term("machine_costs", [machine.cost for machine in layout.machines], sharers)
        if layout.mode.any():
            modes = zip(options.operation.tolist(), layout.mode.tolist(), strict=True)
            yield term("option_costs", [mode and layout.tasks[each].modes[mode - 1].cost for each, mode in modes], lots)
    elif name == "setup_cost":
        found = term("setup_costs", setups.costs)
        yield found._replace(counts=[0] * len(found.counts[1:]) + [len(layout.tasks) * len(layout.problem.setups)])
    elif offers:
        yield term("offer_costs", [float(each.cost) for each in offers])


class Pricing:
    """One goal, before the tick is known."""

    def __init__(self, goal: Goal, layout: Layout, setups: SetupLayout, offers: Sequence[Offer]) -> None:
        self._jobs = len(layout.order)
        named = ((name, exact(weight)) for name, weight in goal.items() if weight)
        self._terms = [term for name, rate in named for term in _terms(name, rate, layout, setups, offers)]
        self._timed = [term for term in self._terms if term.column not in _PAID_ONCE]
        self._once = [term for term in self._terms if term.column in _PAID_ONCE]

    def most_ticks(self, span: float) -> int:
        """In `span`, so that no cost overflows when the rates are the smallest whole numbers."""
        unit = fraction_gcd(value for term in self._timed for value in term.values)
        if not (unit and span):
            return MOST_COST
        once = 2 * sum(term.total() for term in self._once) / Fraction(span)
        return MOST_COST // math.ceil((sum(term.total() for term in self._timed) + once) / unit)

    def costs(self, origin: Fraction, tick: Fraction, span: int, exact_ticks: bool) -> GoalCosts:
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
        goal, jobs, charges = table(1, GOAL), table(self._jobs, JOB_COST), dict[str, Ints]()
        for term, values in zip(self._terms, wholes, strict=True):
            column = np.array(values, np.int64)[term.which] // common
            if term.column in CHARGES:
                charges[term.column] = column + charges.get(term.column, 0)
            else:
                (goal if term.column in goal.dtype.names else jobs)[term.column] = column
        offset = origin * sum(term.total() for term in self._terms if term.column in ("makespan", "rate"))
        if not exact_ticks:  # rounding makes a job look earlier than it is, and bounds must still hold
            offset -= (
                _ROUNDED_END_SLACK * tick * sum(each.total() for each in self._terms if each.column == "early_rate")
            )
        return GoalCosts(goal, jobs, unit * common, offset, is_exact, charges)
