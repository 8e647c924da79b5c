"""One calendar's open stretches, within any span of time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cache, reduce
from operator import itemgetter
from typing import TYPE_CHECKING

from cpsched.data.decimals import Exact, exact_number, fraction_gcd
from cpsched.data.shifts import parse_shift
from cpsched.errors import InputError
from cpsched.limits import MAX_STRETCHES

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

Stretch = tuple[Exact, Exact]

FOR_EVER = 10**40  # later than any time; whole, so that sums with it stay exact
_SECONDS_A_DAY = 86400
_WEEKS_WITH_BOTH_CLOCK_CHANGES = 53


class Pattern:
    """One that has a `period` keeps opening and closing for ever."""

    def __init__(self, problem: "Problem", number: int, bought: Iterable[Stretch] = ()) -> None:
        self._problem, self._number, calendar = problem, number, problem.calendars[number]
        self._open: list[Stretch] = [(0, FOR_EVER)] if calendar.open is None else self._spans(calendar.open)
        self._extra, self._closed = united([*self._spans(calendar.extra), *bought]), self._spans(calendar.closed)
        self._shifts = [parse_shift(text) for text in calendar.weekly or ()]
        self._shifts_on = cache(self._shifts_of_day)
        self.regular, self.within = cache(self._regular), cache(self._within)  # machines ask for the same spans
        self.repeats_from: Exact = max(0, self._open[-1][1]) if self._open and calendar.open else 0
        self.overtime_until: Exact = max(0, self._extra[-1][1]) if self._extra else 0
        self.settled: Exact = max(self.repeats_from, self.overtime_until, *(end for _, end in self._closed[-1:]))
        self.cycle: Exact = exact_number(calendar.repeat or 0) if self._open else 0
        self._count = len(self._open)  # in a cycle
        if self._shifts:
            self.cycle = 7 * _SECONDS_A_DAY // problem.unit_seconds
            self._count = sum(len(shift.days) for shift in self._shifts)
        end = self.repeats_from + 2 * self.cycle
        if self.cycle and self._regular(self.repeats_from, end) == [(self.repeats_from, end)]:  # it has no gaps
            self._open, self.cycle = united([*self._regular(0, end), (end, FOR_EVER)]), 0
        self.period = self.cycle * (_WEEKS_WITH_BOTH_CLOCK_CHANGES if self._shifts and problem.time_zone else 1)
        self.closes_at = FOR_EVER if self.cycle else max([self.overtime_until, *(end for _, end in self._open[-1:])])
        """It is not open after this."""

    def reopens(self, moment: Exact) -> Exact:
        """The end of the one-off closure at `moment`, if there is one."""
        return next((end for begin, end in _overlapping(self._closed, moment, moment + 1) if begin <= moment), moment)

    def count_in(self, length: Exact) -> Exact:
        """About how many stretches come in so much time."""
        return length * self._count // self.cycle

    def check_count(self, length: Exact) -> None:
        if (count := self.count_in(length)) > MAX_STRETCHES:
            fault = f"in a time of {float(length):.6g} it has {count:,} stretches, and the limit is {MAX_STRETCHES:,}"
            cure = "Give longer stretches, periods that are multiples of each other, or a shorter plan."
            raise InputError(f"calendar number {self._number + 1}: {fault}. {cure}")

    def _spans(self, spans: Iterable[tuple[float | datetime, float | datetime]]) -> list[Stretch]:
        return united((self._problem.time_of(begin), self._problem.time_of(end)) for begin, end in spans)

    def _within(self, begin: Exact, end: Exact) -> list[Stretch]:
        stretches = self._regular(begin, end)
        if extra := _overlapping(self._extra, begin, end):
            stretches = united([*stretches, *extra])
        edges = [begin, *(edge for span in _overlapping(self._closed, begin, end) for edge in span), end]
        return _common(stretches, [*zip(edges[::2], edges[1::2], strict=True)])

    def _regular(self, begin: Exact, end: Exact) -> list[Stretch]:
        """Without overtime and closures."""
        if not self.cycle:
            return _common(_overlapping(self._open, begin, end), [(begin, end)])
        self.check_count(end - begin)
        return _common(united((self._weekly if self._shifts else self._repeated)(begin, end)), [(begin, end)])

    def _repeated(self, begin: Exact, end: Exact) -> Iterator[Stretch]:
        cycle = self.cycle
        for first, last in self._open:
            if last - first >= cycle:  # its rounds run into each other
                yield first, FOR_EVER
            else:
                turns = range(max(0, (begin - last) // cycle), (end - first) // cycle + 1)
                yield from ((first + turn * cycle, last + turn * cycle) for turn in turns)

    def _weekly(self, begin: Exact, end: Exact) -> Iterator[Stretch]:
        problem = self._problem
        first, last = (moment * problem.unit_seconds // _SECONDS_A_DAY for moment in (begin, end))
        midnight = datetime.combine(problem.moment(0).date(), time())
        if last > (datetime.max - midnight).days - 6:
            fault = "the plan runs beyond the year 9999"
            raise InputError(f"calendar number {self._number + 1}: {fault}. Check its times.")
        # A night shift of the day before may still run, and a change of the clock may move the date.
        for number in range(max(-1, first - 2), last + 3):
            weeks, rest = (0, number) if problem.time_zone else divmod(number, 7)  # all weeks are alike on one clock
            for opens, closes in self._shifts_on(midnight + timedelta(days=rest)):
                yield opens + weeks * self.cycle, closes + weeks * self.cycle

    def _shifts_of_day(self, day: datetime) -> list[Stretch]:
        shifts = (each for each in self._shifts if day.weekday() in each.days)
        return self._spans((day + timedelta(minutes=x.begin), day + timedelta(minutes=x.end)) for x in shifts)


def common_multiple(periods: list[Exact]) -> Exact:
    multiple = 1 / fraction_gcd(1 / Fraction(period) for period in periods) if periods else 0
    return math.floor(multiple) if multiple.denominator == 1 else multiple


def united(spans: Iterable[Stretch]) -> list[Stretch]:
    stretches: list[Stretch] = []
    for begin, end in sorted(spans):
        if stretches and begin <= stretches[-1][1]:
            stretches[-1] = (stretches[-1][0], max(end, stretches[-1][1]))
        elif begin < end:
            stretches.append((begin, end))
    return stretches


def intersected(lists: Iterable[list[Stretch]]) -> list[Stretch]:
    return reduce(_common, sorted(lists, key=len))


def _overlapping(spans: list[Stretch], begin: Exact, end: Exact) -> list[Stretch]:
    return spans[bisect_right(spans, begin, key=itemgetter(1)) : bisect_left(spans, end, key=itemgetter(0))]


def _common(one: list[Stretch], other: list[Stretch]) -> list[Stretch]:
    common, left, right = [], 0, 0
    while left < len(one) and right < len(other):
        (first_begin, first_end), (second_begin, second_end) = one[left], other[right]
        if (begin := max(first_begin, second_begin)) < (end := min(first_end, second_end)):
            common.append((begin, end))
        left, right = (left + 1, right) if first_end < second_end else (left, right + 1)
    return common
