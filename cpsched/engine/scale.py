"""A problem in whole ticks and whole costs, and the way back to the user's numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from cpsched.data.decimals import Exact
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, Draft
from cpsched.engine.features import features_of, refuse_unsolved, rules_among
from cpsched.engine.goals import Pricing, minds_due_dates, ranked_goals
from cpsched.engine.horizon import find_horizon
from cpsched.engine.layout import lay_out, least_by_kind, numbered
from cpsched.engine.setups import lay_out_setups
from cpsched.engine.ticks import DOWN, UP, Origin, choose_ticks, find_origin
from cpsched_heuristics.core.features import SHOP_SHAPES, Feature
from cpsched_heuristics.core.plant.tables import NONE, Plan
from cpsched_heuristics.core.records import Ints

_ROUNDING_TOLERANCE = 5e-7  # of a cost, for a proof in rounded ticks
_SHIFTABLE = (
    SHOP_SHAPES
    | Feature.RANKED_GOALS
    | Feature.DEADLINES
    | Feature.PREDECESSORS
    | Feature.FORBIDDEN
    | Feature.ROUTES
    | Feature.WAITS
)


class Scale:
    """A moment is `origin` + `tick` × its ticks. A replan has one more goal, and so has one whose ties are broken.

    A `model` for outside constraints is always a Plant, and counts from time 0. Its tick divides `resolution` if it
    can, and `waiting` extends its horizon.
    """

    def __init__(
        self,
        problem: Problem,
        commitments: Commitments | None = None,
        *,
        break_ties: bool = False,
        model: bool = False,
        resolution: Fraction = Fraction(0),
        waiting: float = 0,
    ) -> None:
        self.problem, self.commitments = problem, commitments
        self.features = features_of(problem) | (Feature.REPLANNING if commitments else Feature.NONE)
        refuse_unsolved(self.features)
        self.is_shop = not (model or rules_among(self.features))
        self.layout = layout = lay_out(problem, commitments, in_kinds=self.is_shop)
        self.setups = setups = lay_out_setups(layout)
        goals = ranked_goals(problem, commitments.change_cost if commitments else None, break_ties)

        limits = np.array([(job.due, job.deadline) for job in problem.jobs], float)
        limits[np.isnan(limits) | [not minds_due_dates(goals), False]] = np.inf
        release = layout.release * (
            layout.release > least_by_kind(layout.kind_of, layout.available)[layout.options.kind]
        )
        origin = Origin()
        if self.features.within(_SHIFTABLE) and not model:
            origin = find_origin(layout, setups.longest_first, (release, layout.available, limits))
        release, available = (np.maximum(origin.since(each), 0) for each in (release, layout.available))
        limits, pins = origin.since(limits, UP), np.array([*layout.fixed_starts.values()], float)
        kept = [commitments.now, *(time for each in commitments.kept for time in each[3:5])] if commitments else [0]

        self.open_times = numbered(each for usage in layout.usages for each in usage[1:3] if not each.always_open)
        last_event = max(float(max(kept)), release.max(), available.max(), pins.max(initial=0))
        self.until, horizon, best_by = find_horizon(layout, setups, list(self.open_times), last_event + waiting)
        self.stretches = [each.stretches(self.until) for each in self.open_times]
        others = {resolution, *kept, *self._edges()}

        pricings = [Pricing(problem, goal, len(layout.tasks)) for goal in goals]
        span = horizon - min(0.0, limits[:, 0].min())
        self.ticks = ticks = choose_ticks(
            layout,
            origin,
            horizon,
            span,
            min(pricing.most_ticks(span) for pricing in pricings),
            moments=(release, available, limits, pins),
            lengths=(*setups.parts, layout.min_wait, layout.max_wait, layout.links[2]),
            others=others,
        )
        self.origin, self.tick = origin.time, ticks.tick
        self.costs = [
            pricing.costs(self.origin, self.tick, math.ceil(Fraction(span) / self.tick)) for pricing in pricings
        ]
        self.exact = ticks.exact and all(each.exact for each in self.costs)
        """If not, a cost is a little under the value that it stands for."""
        self.tolerance = 0.0 if self.exact else _ROUNDING_TOLERANCE
        self.release, self.available = ticks.of(release, DOWN), ticks.of(available, DOWN)
        self.due, self.deadline = ticks.of(limits.T, UP)
        self.horizon = int(ticks.of(horizon)) + 1
        self.best_by = min(int(ticks.of(best_by, UP)), self.horizon)
        """If any plan keeps the rules, a best one ends by this tick."""

    def _edges(self) -> set[Exact]:
        """The times of calendars that the tick should divide."""
        edges = {edge for each in self.stretches for span in each for edge in span if edge != self.until}
        edges |= {
            each.settled for each in self.open_times if each.settled <= self.until
        }  # it may open or close for good
        if self.stretches and np.isfinite(self.layout.max_wait).any():
            edges.add(self.problem.minute)  # a start just after some moment can be best here, so the tick matters
        return edges

    def time(self, ticks: int) -> Exact:
        if self.tick.denominator == 1 == self.origin.denominator:
            return self.origin.numerator + ticks * self.tick.numerator
        return self.origin + ticks * self.tick

    def value(self, cost: int, goal: int = 0) -> Fraction:
        return self.costs[goal].offset + self.costs[goal].unit * cost

    def cost(self, value: Fraction, goal: int = 0) -> Fraction:
        return (value - self.costs[goal].offset) / self.costs[goal].unit

    def former_ends(self) -> Ints:
        """When each job was complete in the plan that is being repaired; NONE if it was not in that."""
        former, ends = self.commitments.former if self.commitments else {}, np.full(len(self.problem.jobs), NONE)
        for job, task in zip(self.layout.job.tolist(), self.layout.tasks, strict=True):
            if was := former.get((task.job.id, task.step)):
                ends[job] = max(0, math.ceil((was.start if was.end is None else was.end) / float(self.tick)))
        return ends

    def drafts(self, plan: Plan) -> Sequence[Draft]:
        tasks, machines = self.layout.tasks, self.layout.machines
        columns = (self.layout.options.kind[plan.option], plan.setup_start, plan.start)
        rows = zip(plan.order.tolist(), *(column[plan.order].tolist() for column in columns), strict=True)
        return [
            Draft(tasks[number].job.id, tasks[number].step, machines[machine].id, self.time(begin), self.time(start))
            for number, machine, begin, start in rows
        ]
