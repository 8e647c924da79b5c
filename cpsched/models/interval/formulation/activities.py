"""How long activities last under calendars, and the overtime that is bought for them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from cpsched.models.interval.formulation.calendars import ANY_HOURS, Calendar, Piece
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER


class Activity(NamedTuple):
    calendar: Calendar
    length: int
    pauses: bool = True


Cases = Mapping[Activity, Sequence[IntVar]]
"""At most one of all their literals is true."""


class Elapsed(NamedTuple):
    span: IntVar
    longer: set[Activity]  # those that may take longer than their length


class Activities:
    def __init__(self, variables: Variables, scope: Scope) -> None:
        self._variables, self._scope = variables, scope
        self.bought: dict[int, IntVar] = {}
        """By offer. A window has only those that it meets."""
        self._open: dict[tuple[tuple[int, ...], ...], IntVar] = {}
        self._lost: dict[Calendar, list[Expression]] = defaultdict(lambda: [0])
        for offer in () if scope.is_window else range(len(scope.facts.plant.offers)):
            self._buys(offer)

    def elapsed(
        self, start: Expression, cases: Cases, earliest: int, latest: int, optional: bool = False, hint: int = 0
    ) -> Elapsed:
        """The time that the activity takes whose literal is true; if it is `optional` and none is, 0.

        Each elapsed time that an activity can have gets a literal, which confines the start to the moments that give
        it. Where that depends on overtime, its ends are instead read off a clock. `hint` is for ANY_HOURS.
        """
        variables, literals, spans = self._variables, list[IntVar](), list[int]()
        longer, unsettled = set(), dict[Activity, IntVar]()
        for activity, own in cases.items():
            calendar = activity.calendar
            if calendar == ALWAYS_OPEN:
                literals += own
                spans += [activity.length] * len(own)
            elif calendar == ANY_HOURS or self._scope.facts.hours(calendar).has_overtime(earliest, latest + 1):
                unsettled[activity] = variables.any_of(own)
            else:
                found = self._confine(start, activity, own, earliest, latest)
                literals += found.values()
                spans += found
                if found.keys() - {activity.length}:
                    longer.add(activity)
        if not (optional or unsettled):
            return Elapsed(variables.equal_to_chosen(literals, spans) if spans else variables.integer(1, 0, 0), longer)
        total = LinearExpr.weighted_sum(literals, spans)
        if not unsettled:
            span = variables.integer(0, max(spans, default=0), variables.hinted(total))
            variables.cp.add(span == total)
            return Elapsed(span, longer)
        lengths, begin = [each.length for each in unsettled], variables.hinted(start)
        hinted = next((each for each, literal in unsettled.items() if variables.holds(literal)), None)
        if hinted is None:
            hint = variables.hinted(total)
        elif hinted.calendar != ANY_HOURS:
            hint = self._scope.placed.hours(hinted.calendar).end_of(begin, hinted.length) - begin
        least = 0 if optional else min(spans + lengths)
        span = variables.integer(least, max(least, latest - earliest, *spans), hint)
        variables.cp.add(span >= total + LinearExpr.weighted_sum([*unsettled.values()], lengths))
        variables.cp.add(span == total).only_enforce_if([~literal for literal in unsettled.values()])
        for calendar in dict.fromkeys(each.calendar for each in unsettled if each.calendar != ANY_HOURS):
            under_it = {each: literal for each, literal in unsettled.items() if each.calendar == calendar}
            self._read_clock(start, span, calendar, under_it, earliest, latest)
        return Elapsed(span, longer | {each for each in unsettled if each.pauses})

    def _last_end(self, activity: Activity) -> int:
        return NEVER if self._scope.soft else self._scope.facts.hours(activity.calendar).last_end(*activity[1:])

    def _confine(
        self, start: Expression, activity: Activity, literals: Sequence[IntVar], earliest: int, latest: int
    ) -> dict[int, IntVar]:
        variables, hours = self._variables, self._scope.facts.hours(activity.calendar)
        starts = {
            elapsed: within
            for elapsed, domain in hours.starts(*activity[1:], earliest, latest, self._last_end(activity)).items()
            if earliest <= latest - elapsed
            and not (within := domain.intersection_with(Domain(earliest, latest - elapsed))).is_empty()
        }
        if len(starts) == 1:
            own = [variables.any_of(literals)]
        else:
            used, hint = any(map(variables.holds, literals)), variables.hinted(start)
            own = [variables.literal(used and domain.contains(hint)) for domain in starts.values()]
            variables.cp.add(LinearExpr.sum(own) == LinearExpr.sum(literals))
        for literal, domain in zip(own, starts.values(), strict=True):
            variables.cp.add_linear_expression_in_domain(start, domain).only_enforce_if(literal)
        return dict(zip(starts, own, strict=True))

    def _read_clock(
        self,
        start: Expression,
        span: IntVar,
        calendar: Calendar,
        cases: dict[Activity, IntVar],
        earliest: int,
        latest: int,
    ) -> None:
        """An activity's first and last ticks are open, and the right open time apart."""
        variables = self._variables
        first = self.clock(calendar, start, earliest, latest, variables.any_of([*cases.values()]), is_open=True)
        lasting = variables.any_of([literal for each, literal in cases.items() if each.length])
        last = self.clock(calendar, start + span - 1, earliest, latest, lasting, is_open=True)
        for activity, literal in cases.items():
            if activity.length:
                variables.add_if(literal, last - first == activity.length - 1)
            if not (activity.pauses and activity.length):
                variables.add_if(literal, span == activity.length)
            if (last_end := self._last_end(activity)) <= latest:
                variables.add_if(literal, start + span + (activity.length == 0) <= last_end)

    def clock(
        self, calendar: Calendar, moment: Expression, earliest: int, latest: int, read: IntVar, is_open: bool = False
    ) -> Expression:
        """The open time before a moment, if it is `read`. With `is_open`, the moment must then be open."""
        variables, hours, hint = self._variables, self._scope.facts.hours(calendar), self._variables.hinted(moment)
        if calendar == ALWAYS_OPEN or read is variables.zero:
            return moment
        reading = variables.integer(0, max(latest, 0), self._scope.placed.hours(calendar).open_before(hint))
        places: list[IntVar] = []
        passed = sum(piece.end <= earliest for piece in hours.overtime)

        def between(begin: int, end: int, condition: IntVar, runs: bool) -> None:
            if begin < end:
                places.append(
                    variables.literal(begin <= hint < end and variables.holds(read) and variables.holds(condition))
                )
                variables.cp.add_linear_constraint(moment, begin, end - 1).only_enforce_if(places[-1])
                before = hours.open_before(begin) - self._lost_time(calendar, passed)
                variables.add_if(places[-1], reading == (before + moment - begin if runs else before))
                if condition is not variables.true:
                    variables.cp.add_implication(places[-1], condition)

        closed_from = earliest
        for piece in hours.pieces(earliest, latest + 1):
            end, opened = min(piece.end, latest + 1), self._is_open(piece)
            if not is_open:
                between(closed_from, piece.begin, variables.true, runs=False)
                if piece.needs:
                    between(piece.begin, end, variables.opposite(opened), runs=False)
            between(piece.begin, end, opened, runs=True)
            closed_from, passed = end, passed + bool(piece.needs)
        if not is_open:
            between(closed_from, latest + 1, variables.true, runs=False)
        variables.cp.add(LinearExpr.sum(places) == read)
        return reading

    def add_no_open_time(
        self, condition: IntVar, calendar: Calendar, begin: IntVar, end: IntVar, earliest: int, latest: int
    ) -> None:
        first, last = (self.clock(calendar, moment, earliest, latest, condition) for moment in (begin, end))
        self._variables.add_if(condition, first == last)

    def _lost_time(self, calendar: Calendar, count: int) -> Expression:
        """In its first pieces of overtime, as far as they are not bought."""
        variables, lost, pieces = self._variables, self._lost[calendar], self._scope.facts.hours(calendar).overtime
        while len(lost) <= count:
            piece = pieces[len(lost) - 1]
            total = lost[-1] + (piece.end - piece.begin) * (1 - self._is_open(piece))
            lost.append(variables.integer(0, piece.end, variables.hinted(total)))
            variables.cp.add(lost[-1] == total)
        return lost[count]

    def open_time(self, calendar: Calendar, begin: int, end: int) -> Expression:
        hours = self._scope.facts.hours(calendar)
        lost = [
            (min(end, piece.end) - max(begin, piece.begin)) * (1 - self._is_open(piece))
            for piece in hours.overtime
            if max(begin, piece.begin) < min(end, piece.end)
        ]
        return max(0, hours.open_before(end) - hours.open_before(begin)) - sum(lost)

    def _is_open(self, piece: Piece) -> IntVar:
        if piece.needs not in self._open:
            groups = (self._variables.some_of([*map(self._buys, group)]) for group in piece.needs)
            self._open[piece.needs] = self._variables.all_of(*groups)
        return self._open[piece.needs]

    def _buys(self, offer: int) -> IntVar:
        """An offer that bears on work outside a window stays as it is."""
        if offer not in self.bought:
            scope, hint = self._scope, int(self._scope.placed.plan.bought[offer])
            span, (begins, ends, calendars) = scope.facts.plant.offers[offer], self._outside
            meets = (begins <= span.end) & (ends >= span.begin)
            settled = np.isin(calendars[:, meets], scope.facts.offer_calendars[offer]).any()
            self.bought[offer] = self._variables.integer(*((hint, hint) if settled else (0, 1)), hint)
        return self.bought[offer]

    @cached_property
    def _outside(self) -> tuple[Ints, Ints, Ints]:
        placed, options = self._scope.placed, self._scope.facts.plant.options
        outside = ~placed.left_out
        outside[list(self._scope.ways)] = False
        option = placed.plan.option[outside]
        calendars = np.array([options.calendar[option], options.setup_calendar[option]])
        return placed.setup_start[outside], placed.end[outside], calendars
