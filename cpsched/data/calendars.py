"""Open time: the stretches in which all of some calendars are open, in the user's exact numbers."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING

from cpsched.data.decimals import Exact, exact_number
from cpsched.data.rules import Activity, Calendar
from cpsched.data.shifts import parse_shift
from cpsched.errors import InputError
from cpsched.limits import MAX_STRETCHES

if TYPE_CHECKING:
    from cpsched.data.problem import Machine, Problem

Stretch = tuple[Exact, Exact]

FOR_EVER = 10**40  # later than any time; whole, so that sums with it stay exact
_SECONDS_A_WEEK = 7 * 86400
_WEEKS_WITH_BOTH_CLOCK_CHANGES = 53


class Calendars:
    """A problem's open times. Activities under the same calendars share one OpenTime. Use it from one thread."""

    def __init__(self, problem: "Problem") -> None:
        self._problem = problem
        self._patterns = [_Pattern(problem, number) for number in range(len(problem.calendars))]
        self._covering: dict[str | None, list[int]] = {}
        for number, calendar in enumerate(problem.calendars):
            for name in calendar.on or [None]:
                self._covering.setdefault(name, []).append(number)
        self._by_numbers: dict[frozenset[int], OpenTime] = {}
        self._by_names: dict[tuple[str | None, ...], OpenTime] = {}

    def of(self, machine: "Machine", activity: Activity = "processing", resources: Iterable[str] = ()) -> "OpenTime":
        """The open time of an activity on `machine` that takes these resources."""
        return self._of_names(activity, None, machine.id, machine.stage, *resources)

    def of_resource(self, resource: str, activity: Activity) -> "OpenTime":
        return self._of_names(activity, resource)

    def _of_names(self, activity: Activity, *names: str | None) -> "OpenTime":
        if (found := self._by_names.get((activity, *names))) is None:
            covering = (number for name in names for number in self._covering.get(name, ()))
            numbers = frozenset(each for each in covering if self._problem.calendars[each].during in ("both", activity))
            if numbers not in self._by_numbers:
                self._by_numbers[numbers] = OpenTime([self._patterns[number] for number in sorted(numbers)])
            found = self._by_names[activity, *names] = self._by_numbers[numbers]
        return found


class OpenTime:
    """Stretches are half open, start at time 0, and are worked out only as far as they are asked for.

    Where the calendars never open again, time after `closes_at` counts as open. So there is always a schedule, and
    work after that moment is a violation.
    """

    def __init__(self, patterns: Sequence["_Pattern"]) -> None:
        self._patterns = patterns
        self.settled: Exact = max((pattern.settled for pattern in patterns), default=0)
        """From here on, it only repeats itself."""
        self.period: Exact = _common_multiple([pattern.period for pattern in patterns if pattern.period])
        """0 where nothing repeats."""
        probed = self.settled + 2 * (self.period or 1)
        stretches = self._stretches(probed)
        later = max((end - max(begin, self.settled) for begin, end in stretches), default=0)
        self.longest_later: Exact = FOR_EVER if later == probed - self.settled else max(later, 0)
        """The longest stretch that keeps coming: 0 if it closes for good, FOR_EVER if it stays open."""
        self.longest: Exact = max([self.longest_later, *(end - begin for begin, end in stretches)])
        self.closes_at: Exact = FOR_EVER if self.longest_later else stretches[-1][1] if stretches else 0
        if self.longest_later in (0, FOR_EVER):
            tail = self.settled if self.longest_later else self.closes_at
            self._store(_united([*stretches, (tail, FOR_EVER)]), FOR_EVER)
        else:
            self._store(stretches, probed)

    @property
    def always_open(self) -> bool:
        return self.closes_at == FOR_EVER and self._begins == [0] and self._ends == [FOR_EVER]

    def stretches(self, until: Exact) -> list[Stretch]:
        """The open stretches that begin before `until`, cut off there or at `closes_at`."""
        until = min(until, self.closes_at)
        self._extend(until)
        count = bisect_left(self._begins, until)
        return [(begin, min(end, until)) for begin, end in zip(self._begins[:count], self._ends, strict=False)]

    def begin(self, moment: Exact) -> Exact:
        """The first open moment from `moment` on."""
        index = self._stretch_after(moment)
        return max(moment, self._begins[index])

    def finish(self, start: Exact, length: Exact, slack: Exact = 0) -> Exact:
        """When work from `start` has had `length` of open time. A rest of up to `slack` runs over a stretch's end."""
        if not length:
            return start
        index = self._stretch_after(start)
        total = self._open_before[index] + max(0, start - self._begins[index]) + length
        while self._open_before[-1] < total:
            self._extend(2 * self._known_until)
        index = max(index, bisect_left(self._open_before, total - slack) - 1)
        return self._begins[index] + total - self._open_before[index]

    def fit(self, moment: Exact, length: Exact, slack: Exact = 0) -> Exact | None:
        """The first start from `moment` on at which `length` fits one stretch, or None if there is none."""
        while True:
            start = self.begin(moment)
            self._extend(start + length)
            moment = self._ends[self._stretch_after(start)]
            if start + length <= moment + slack:
                return start
            if start >= self.settled and length > self.longest_later + slack and self.longest_later:
                return None

    def between(self, begin: Exact, end: Exact) -> Exact:
        """The open time from `begin` to `end`."""
        return self._open_until(end) - self._open_until(begin)

    def _open_until(self, moment: Exact) -> Exact:
        index = self._stretch_after(moment)
        return self._open_before[index] + max(0, moment - self._begins[index])

    def _stretch_after(self, moment: Exact) -> int:
        """The first stretch that ends after `moment`."""
        while moment >= self._ends[-1]:
            self._extend(max(2 * self._known_until, moment + self.period))
        return bisect_right(self._ends, moment)

    def _extend(self, until: Exact) -> None:
        if until > self._known_until:
            until = max(until, self._known_until + self._known_until // 2)
            self._store(self._stretches(until), until)

    def _stretches(self, until: Exact) -> list[Stretch]:
        return reduce(_intersected, (pattern.stretches(until) for pattern in self._patterns), [(0, until)])

    def _store(self, stretches: list[Stretch], known_until: Exact) -> None:
        self._begins, self._ends = [begin for begin, _ in stretches], [end for _, end in stretches]
        self._open_before: list[Exact] = [0, *accumulate(end - begin for begin, end in stretches)]
        self._known_until = known_until


class _Pattern:
    """One calendar."""

    def __init__(self, problem: "Problem", number: int) -> None:
        self._problem, self._number = problem, number
        calendar: Calendar = problem.calendars[number]
        self._open = None if calendar.open is None else self._spans(calendar.open)
        self._extra, self._closed = self._spans(calendar.extra), self._spans(calendar.closed)
        self._shifts = [parse_shift(text) for text in calendar.weekly or ()]
        self.settled = max((end for _, end in (*(self._open or ()), *self._extra, *self._closed)), default=0)
        self.settled = max(self.settled, 0)
        self.period: Exact = exact_number(calendar.repeat or 0)
        if self._shifts:
            weeks = _WEEKS_WITH_BOTH_CLOCK_CHANGES if problem.time_zone else 1
            self.period = weeks * _SECONDS_A_WEEK // problem.unit_seconds
        self._known: tuple[Exact, list[Stretch]] = (0, [])

    def stretches(self, until: Exact) -> list[Stretch]:
        """They are right as far as `until`."""
        if until > self._known[0]:
            edges: list[Exact] = [-FOR_EVER, *(edge for span in self._closed for edge in span), FOR_EVER]
            not_closed = list(zip(edges[::2], edges[1::2], strict=True))
            self._known = (until, _intersected(_united([*self._regular(until), *self._extra]), not_closed))
        return self._known[1]

    def _spans(self, spans: Iterable[tuple[float | datetime, float | datetime]]) -> list[Stretch]:
        return _united((self._problem.time_of(begin), self._problem.time_of(end)) for begin, end in spans)

    def _regular(self, until: Exact) -> Iterable[Stretch]:
        if self._shifts:
            return self._weekly(until)
        if self._open is None:
            return [(0, FOR_EVER)]
        if not (self.period and self._open):
            return self._open
        rounds = math.ceil(Fraction(until - self._open[0][0], 1) / self.period)
        self._check_count(rounds * len(self._open), until)
        return ((a + turn * self.period, b + turn * self.period) for turn in range(rounds) for a, b in self._open)

    def _weekly(self, until: Exact) -> Iterator[Stretch]:
        problem = self._problem
        days = math.ceil(until * problem.unit_seconds / 86400) + 3
        self._check_count(days * sum(len(shift.days) for shift in self._shifts) // 7, until)
        eve = datetime.combine(problem.moment(0).date(), time()) - timedelta(days=1)  # its night shift may still run
        if days > (datetime.max - eve).days - 3:
            raise InputError(
                f"calendar number {self._number + 1}: the plan runs beyond the year 9999. Check its times."
            )
        for day in (eve + timedelta(days=number) for number in range(days)):
            for shift in self._shifts:
                if day.weekday() in shift.days:
                    begin, end = (problem.time_of(day + timedelta(minutes=at)) for at in (shift.begin, shift.end))
                    yield begin, end

    def _check_count(self, count: int, until: Exact) -> None:
        if count > MAX_STRETCHES:
            fault = f"up to time {float(until):.6g} it has {count:,} stretches, and the limit is {MAX_STRETCHES:,}"
            cure = "Give longer stretches, periods that are multiples of each other, or a shorter plan."
            raise InputError(f"calendar number {self._number + 1}: {fault}. {cure}")


def _common_multiple(periods: list[Exact]) -> Exact:
    if not periods:
        return 0
    multiple = Fraction(
        math.lcm(*(each.numerator for each in periods)), math.gcd(*(each.denominator for each in periods))
    )
    return multiple.numerator if multiple.denominator == 1 else multiple


def _united(spans: Iterable[Stretch]) -> list[Stretch]:
    united: list[Stretch] = []
    for begin, end in sorted(spans):
        if united and begin <= united[-1][1]:
            united[-1] = (united[-1][0], max(end, united[-1][1]))
        elif begin < end:
            united.append((begin, end))
    return united


def _intersected(one: list[Stretch], other: list[Stretch]) -> list[Stretch]:
    common, left, right = [], 0, 0
    while left < len(one) and right < len(other):
        (first_begin, first_end), (second_begin, second_end) = one[left], other[right]
        if (begin := max(first_begin, second_begin)) < (end := min(first_end, second_end)):
            common.append((begin, end))
        left, right = (left + 1, right) if first_end < second_end else (left, right + 1)
    return common
