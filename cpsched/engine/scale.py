"""A problem in whole ticks and whole costs, and the way back to the user's numbers."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress, pairwise

import numpy as np

from cpsched.data.calendars import Calendars, Offer, OpenTime
from cpsched.data.decimals import Exact, exact
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, Draft
from cpsched.engine.features import features_of, rules_among
from cpsched.engine.goals import Pricing, minds_due_dates, ranked_goals, unpriced_features
from cpsched.engine.horizon import find_horizon
from cpsched.engine.layout import lay_out, least_by_kind, numbered
from cpsched.engine.overtime import pieces_of
from cpsched.engine.setups import fit_one_table, lay_out_setups
from cpsched.engine.stand_ins import with_stand_ins
from cpsched.engine.task_options import Usage
from cpsched.engine.ticks import DOWN, UP, Origin, choose_ticks, find_origin
from cpsched_heuristics.core.features import SHOP_SHAPES, WAITING_PAYS, Feature
from cpsched_heuristics.core.plant.tables import NONE, ORDINARY, UNLIMITED, Plan
from cpsched_heuristics.core.records import Floats, Ints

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
_MAX_EARLY_SLACK = 2  # ticks, so that rounding cuts off no plan


def hours_of(usage: Usage) -> tuple[tuple[OpenTime, tuple[Offer, ...]], ...]:
    """What makes a calendar of a Plant: that of the setup, and that of processing."""
    return (usage.setup_time, usage.setup_offers), (usage.work_time, usage.work_offers)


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
        goals = ranked_goals(problem, commitments.change_cost if commitments else None, break_ties)
        features = features_of(problem) | (Feature.REPLANNING if commitments else Feature.NONE)
        is_flat = not features & (Feature.LOTS | Feature.LOADS) and fit_one_table(problem)
        idle = unpriced_features(goals) | (Feature.ATTRIBUTES if is_flat else Feature.NONE)
        self.features = Feature(int(features) & ~int(idle))
        self.is_shop = not (model or rules_among(self.features))
        layout = lay_out(problem, commitments, in_kinds=self.is_shop)
        self.layout = layout = layout if self.is_shop else with_stand_ins(layout)
        self.setups = setups = lay_out_setups(layout, is_flat)

        limits = layout.borne(np.array([(job.due, job.deadline) for job in problem.jobs], float), np.nan)
        limits[np.isnan(limits) | [not minds_due_dates(goals), False]] = np.inf
        soonest, supplied = self._soonest_ends(), [time for each in problem.materials for time, _ in each.deliveries]
        awaited = np.concatenate([soonest, supplied, self._awaited_due_dates()])
        release = layout.release * (
            layout.release > least_by_kind(layout.kind_of, layout.available)[layout.options.kind]
        )
        origin = Origin()
        if self.features.within(_SHIFTABLE) and not model:
            origin = find_origin(layout, setups.longest_first, (release, layout.available, limits))
        release, available = (np.maximum(origin.since(each), 0) for each in (release, layout.available))
        limits, pins = origin.since(limits, UP), np.array([*layout.fixed_starts.values()], float)
        kept = [commitments.now, *(time for each in commitments.kept for time in each[3:5])] if commitments else [0]

        hours = (each for usage in layout.usages for each in hours_of(usage))
        self.hours = numbered(each for each in hours if each[1] or not each[0].always_open)
        self.open_times = list(dict.fromkeys(open_time for open_time, _ in self.hours))
        self.offers = numbered(offer for _, offers in self.hours for offer in offers)
        last_event = max(float(max(kept)), release.max(), available.max(), pins.max(initial=0), awaited.max(initial=0))
        self.until, horizon, best_by = find_horizon(layout, setups, self.open_times, last_event + waiting)
        self.stretches, usual = [each.stretches(self.until) for each, _ in self.hours], Calendars(problem)
        self.pieces = [
            [*pieces_of(stretches, offers, usual)] if offers else []
            for stretches, (_, offers) in zip(self.stretches, self.hours, strict=True)
        ]
        others = {resolution, *kept, *self._edges()}

        pricings = [Pricing(goal, layout, setups, [*self.offers]) for goal in goals]
        span = horizon - min(0.0, limits[:, 0].min())
        self.ticks = ticks = choose_ticks(
            layout,
            origin,
            horizon,
            span,
            min(pricing.most_ticks(span) for pricing in pricings),
            moments=(release, available, limits, pins, awaited),
            lengths=(*setups.parts, layout.min_wait, layout.max_wait, layout.links[2], *self._other_lengths()),
            others=others,
        )
        self.origin, self.tick = origin.time, ticks.tick
        self.costs = [
            pricing.costs(self.origin, self.tick, math.ceil(Fraction(span) / self.tick), ticks.exact)
            for pricing in pricings
        ]
        self.exact = ticks.exact and all(each.exact for each in self.costs)
        """If not, a cost is a little under the value that it stands for."""
        self.tolerance = 0.0 if self.exact else _ROUNDING_TOLERANCE
        self.release, self.available = ticks.of(release, DOWN), ticks.of(available, DOWN)
        self.due, self.deadline = ticks.of(limits.T, UP)
        self.end_not_before = np.maximum(ticks.of(soonest) - _MAX_EARLY_SLACK * (not ticks.exact), 0)
        """[job of the problem]; empty without `max_early`."""
        self.horizon = int(ticks.of(horizon)) + 1
        self.best_by = min(int(ticks.of(best_by, UP)), self.horizon)
        """If any plan keeps the rules, a best one ends by this tick."""

    @property
    def loses_plans(self) -> bool:
        """One lot takes all of its job's fixed starts. Between two, lots that overtake each other might do better."""
        layout, pinned = self.layout, sorted(self.layout.fixed_starts)
        pairs = (each for each in pairwise(pinned) if layout.job[each[0]] == layout.job[each[1]])
        return any(later > earlier + 1 and layout.tasks[later].job.lots > 1 for earlier, later in pairs)

    def _soonest_ends(self) -> Floats:
        jobs = self.problem.jobs if self.features & Feature.MAX_EARLY else ()
        ends = (
            0 if job.due is None or job.max_early is None else exact(job.due) - exact(job.max_early) for job in jobs
        )
        return np.array([max(0, each) for each in ends], float)

    def _awaited_due_dates(self) -> list[float]:
        jobs = self.problem.jobs if self.features & Feature.EARLINESS else ()
        return [max(0, job.due) for job in jobs if job.early_weight and job.due is not None]

    def _other_lengths(self) -> Iterator[Floats]:
        layout = self.layout
        if self.features & Feature.LOADS:
            yield np.array([task.max_processing or 0 for task in layout.tasks], float)
        if self.features & Feature.TRANSFERS:
            shares = layout.transfers
            yield from (layout.time * each[layout.options.operation] for each in (shares, np.roll(shares, -1)))

    def _edges(self) -> set[Exact]:
        """The times of calendars that the tick should divide."""
        edges = {edge for each in self.stretches for span in each for edge in span if edge != self.until}
        edges |= {
            each.settled for each in self.open_times if each.settled <= self.until
        }  # it may open or close for good
        edges |= {edge for each in self.pieces for piece in each for edge in piece[:2] if edge != self.until}
        if self.stretches and (np.isfinite(self.layout.max_wait).any() or self.features & WAITING_PAYS):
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
        former, ends = self.commitments.former if self.commitments else {}, np.full(len(self.layout.order), NONE)
        for name, was in sorted(former.items()):
            end = max(0, math.ceil((was.start if was.end is None else was.end) / float(self.tick)))
            ends[self.layout.job[self.layout.number_of(name)]] = end
        np.maximum.at(ends, self.layout.bearers[self.layout.order], ends.copy())
        return ends

    def drafts(self, plan: Plan) -> Sequence[Draft]:
        """None stands for a completion, or for what is left out."""
        layout, tasks, machines, order = self.layout, self.layout.tasks, self.layout.machines, plan.order
        option = plan.option[order]
        columns = (order, layout.options.kind[option], plan.setup_start[order], plan.start[order])
        drafts = [
            Draft(tasks[number].job.id, tasks[number].step, machines[machine].id, self.time(begin), self.time(start))
            for number, machine, begin, start in zip(*(column.tolist() for column in columns), strict=True)
        ]
        if not (layout.stand_ins or len(plan.joins) or self.problem.has_choices):
            return drafts
        lots = np.arange(len(layout.order)) - np.searchsorted(layout.order[: -layout.completions or None], layout.order)
        loads = np.cumsum(1 - plan.joins[order]) if len(plan.joins) else 0 * order
        details = (
            layout.mode[option],
            layout.usage[option],
            1 + lots[layout.job[order]],
            loads,
            layout.machine_kinds[columns[1]],
        )
        return [
            draft._replace(mode=mode, picks=layout.usages[usage].picks, lot=lot, load=load)
            for draft, mode, usage, lot, load, kind in zip(drafts, *(each.tolist() for each in details), strict=True)
            if kind in (ORDINARY, UNLIMITED)
        ]

    def bought(self, plan: Plan) -> list[Offer]:
        return [*compress(self.offers, plan.bought.tolist())]
