"""A plan in money: its cost by kind, the orders that it leaves out, and the overtime to call in."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.data.goals import COSTS, DUE_DATE_GOALS
from cpsched.views.plan import PlanView
from cpsched.views.wording import counted, number, some

KINDS = {
    "weighted_tardiness": "lateness",
    "max_tardiness": "worst lateness",
    "tardy_jobs": "late jobs",
    "weighted_earliness": "earliness",
    "rejection_cost": "jobs left out",
    "running_cost": "running",
    "setup_cost": "changeovers",
    "overtime_cost": "overtime",
}


class Call(NamedTuple):
    """A span of overtime that is bought for one machine."""

    machine: str
    start: float
    end: float
    cost: float | None
    """None without the problem."""
    resources: tuple[str, ...] = ()
    """The people whose calendar it opens."""


def costs_by_kind(view: PlanView) -> dict[str, float]:
    """By objective; empty if the problem has no prices. Lateness is money where a goal adds it to a cost."""
    metrics, problem = view.result.metrics, view.problem
    if problem is None:
        return {name: metrics[name] for name in COSTS if metrics.get(name)}
    goal = next((goal for goal in problem.goals if any(map(goal.get, COSTS))), {})
    lateness = {name: goal[name] for name in DUE_DATE_GOALS if goal.get(name) and name not in problem.unpriced}
    return {name: rate * metrics.get(name, 0) for name, rate in (lateness | dict.fromkeys(problem.costs, 1)).items()}


def overtime_calls(view: PlanView) -> list[Call]:
    """In order of time."""
    if view.problem is None:
        calls = [Call(each.machine, each.from_, each.to, None) for each in view.result.overtime]
    else:
        calendars, resources, spans = view.problem.calendars, {x.id for x in view.problem.resources}, defaultdict(list)
        for offer in view.overtime:
            spans[offer.machine, float(offer.begin), float(offer.end)].append(offer)
        calls = [
            Call(
                *span,
                float(sum(offer.cost for offer in offers)),
                tuple(name for offer in offers for name in calendars[offer.calendar].on or () if name in resources),
            )
            for span, offers in spans.items()
        ]
    return sorted(calls, key=lambda call: call.start)


def money_in_words(view: PlanView) -> Iterator[str]:
    if costs := costs_by_kind(view):
        kinds = [f"{number(cost)} for {KINDS[name]}" for name, cost in costs.items() if cost]
        total = f"{number(math.fsum(costs.values()))}: " if kinds[1:] else ""
        yield f"It costs {total}{', '.join(kinds) or 'nothing'}."
    if names := view.result.rejected:
        count = f"{len(names):,} of {counted(len({*view.jobs, *names}), 'job')}"
        yield f"{count} {'are' if names[1:] else 'is'} left out: {some(names)}."
    if calls := overtime_calls(view):
        machines = some(dict.fromkeys(call.machine for call in calls))
        yield f"It buys {counted(len(calls), 'span')} of overtime, for {machines}."
    elif "overtime_cost" in costs:
        yield "It buys no overtime."
