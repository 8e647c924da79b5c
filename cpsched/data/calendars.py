"""Open time: the stretches in which all of some calendars are open, in the user's exact numbers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, islice
from typing import TYPE_CHECKING, Literal, NamedTuple

from cpsched.data.decimals import Exact, exact_number
from cpsched.data.patterns import FOR_EVER, Pattern, Stretch, common_multiple, intersected
from cpsched.data.rules import Activity

if TYPE_CHECKING:
    from cpsched.data.problem import Machine, Problem

__all__ = ["FOR_EVER", "Calendars", "Offer", "OpenTime", "Recurring", "Stretch"]

_FIRST_CYCLES = 4  # that are worked out at once
_MOST_SAMPLED = 5000  # stretches, in which to look for the longest that keeps coming


class Offer(NamedTuple):
    """A calendar's span of overtime, for the work on one machine."""

    machine: str
    calendar: int  # its place in the problem, from 0
    begin: Exact
    end: Exact
    cost: Exact


class Calendars:
    """A problem's open times. Activities under the same calendars share one OpenTime. Use it from one thread."""

    def __init__(self, problem: "Problem", bought: Iterable[Offer] | Literal["all"] = ()) -> None:
        self._problem, self._buys_all = problem, bought == "all"
        self._bought: dict[tuple[str | None, int], set[Stretch]] = {}
        for offer in () if isinstance(bought, str) else bought:
            self._bought.setdefault((offer.machine, offer.calendar), set()).add((offer.begin, offer.end))
        self._settled: dict[tuple[str | None, int], set[Stretch]] = {}
        self._covering: dict[str | None, list[int]] = {}
        for number, calendar in enumerate(problem.calendars):
            for name in calendar.on or [None]:
                self._covering.setdefault(name, []).append(number)
            for buyer, begin, end in calendar.settled:
                self._settled.setdefault((buyer, number), set()).add((begin, end))
        self._patterns: dict[tuple[int, frozenset[Stretch]], Pattern] = {}
        self._by_patterns: dict[tuple[Pattern, ...], OpenTime] = {}
        self._by_names: dict[tuple[str | None, ...], OpenTime] = {}

    def of(self, machine: "Machine", activity: Activity = "processing", resources: Iterable[str] = ()) -> "OpenTime":
        """The open time of an activity on `machine` that takes these resources."""
        return self._of_names(activity, *_names_of(machine), *resources)

    def of_resource(self, resource: str, activity: Activity) -> "OpenTime":
        return self._of_names(activity, resource)

    def offers(self, machine: "Machine") -> list[Offer]:
        """The overtime that can be bought for it: that of its calendars, and of the resources that are used there."""
        resources = (each.id for each in self._problem.resources if each.is_used_on(machine))
        numbers = self._numbers([*_names_of(machine), *resources])
        return [offer for number in numbers for offer in self._offers_of(number, machine.id)]

    def _offers_of(self, number: int, buyer: str) -> Iterator[Offer]:
        settled = self._settled.get((buyer, number), ())
        return (Offer(buyer, number, *each) for each in self._overtime[number] if each[:2] not in settled)

    def offers_for(self, machine: "Machine", activity: Activity, resources: Iterable[str]) -> tuple[Offer, ...]:
        """Those that bear on an activity which takes these resources."""
        numbers, calendars = self._numbers([*_names_of(machine), *resources]), self._problem.calendars
        selling = (number for number in numbers if calendars[number].during in ("both", activity))
        return tuple(offer for number in selling for offer in self._offers_of(number, machine.id))

    def without_overtime(self, number: int, buyer: str, begin: Exact, end: Exact) -> list[Stretch]:
        """One calendar's stretches. It must not buy all."""
        return self._pattern(number, buyer).within(begin, end)

    @cached_property
    def _overtime(self) -> list[list[tuple[Exact, Exact, Exact]]]:
        time_of = self._problem.time_of
        lists = (calendar.overtime for calendar in self._problem.calendars)
        return [[(time_of(each.from_), time_of(each.to), exact_number(each.cost)) for each in spans] for spans in lists]

    def _numbers(self, names: Iterable[str | None]) -> list[int]:
        return sorted({number for name in names for number in self._covering.get(name, ())})

    def _of_names(self, activity: Activity, *names: str | None) -> "OpenTime":
        """The first name is that of the buyer of overtime."""
        if (found := self._by_names.get((activity, *names))) is None:
            calendars = self._problem.calendars
            numbers = (each for each in self._numbers(names) if calendars[each].during in ("both", activity))
            patterns = tuple(self._pattern(number, names[0]) for number in numbers)
            if patterns not in self._by_patterns:
                self._by_patterns[patterns] = OpenTime(patterns)
            found = self._by_names[activity, *names] = self._by_patterns[patterns]
        return found

    def _pattern(self, number: int, buyer: str | None) -> Pattern:
        offered = (each[:2] for each in self._overtime[number])
        bought = offered if self._buys_all else self._bought.get((buyer, number), ())
        key = number, frozenset((*bought, *self._settled.get((buyer, number), ())))
        if key not in self._patterns:
            self._patterns[key] = Pattern(self._problem, *key)
        return self._patterns[key]


def _names_of(machine: "Machine") -> tuple[str | None, ...]:
    """Those by which calendars cover it. None stands for all machines."""
    return (machine.id,) if machine.unlimited else (machine.id, machine.stage, None)


class Recurring(NamedTuple):
    """What tells that no later stretch is long enough. A reader may convert it to its own numbers."""

    longest: Exact
    """No stretch that begins from `since` on is longer."""
    since: Exact
    settled: Exact
    period: Exact

    def rules_out(self, first: Exact, start: Exact, length: Exact) -> bool:
        """For work that has fitted no stretch from the moment `first` to the one at `start`."""
        return (start >= self.since and length > self.longest) or start > max(first, self.settled) + self.period


class OpenTime:
    """Stretches are half open, start at time 0, and are worked out only as far as they are asked for.

    Where the calendars never open again, time after `closes_at` counts as open. So there is always a schedule, and
    work after that moment is a violation.
    """

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self._patterns = patterns
        self._periodic = sorted((each for each in patterns if each.period), key=lambda each: each.period)
        self.settled: Exact = max((pattern.settled for pattern in patterns), default=0)
        """From here on, it only repeats itself."""
        self.period: Exact = common_multiple([pattern.period for pattern in self._periodic])
        """0 where nothing repeats."""
        self.cycles = {pattern.cycle for pattern in self._periodic}
        """How often each calendar repeats, changes of the clock aside."""
        self._step = _FIRST_CYCLES * min(self.cycles) if self.cycles else FOR_EVER
        self.closes_at: Exact = self._last_open_moment()
        self._begins: list[Exact] = []
        self._ends: list[Exact] = []
        self._open_before: list[Exact] = [0]
        self._longest: Exact = 0
        self._known_until: Exact = 0
        self._windows = self._windows_between(0, self.closes_at)

    @property
    def always_open(self) -> bool:
        return not self.period and self.closes_at == FOR_EVER and self.first(1) == [(0, FOR_EVER)]

    def first(self, count: int) -> list[Stretch]:
        """So many whole stretches, unless fewer last for ever."""
        while len(self._ends) <= count and self._known_until < FOR_EVER:
            self._extend()
        return [*islice(zip(self._begins, self._ends, strict=True), count)]

    def stretches(self, until: Exact) -> list[Stretch]:
        """The open stretches that begin before `until`, cut off there or at `closes_at`."""
        until = min(until, self.closes_at)
        self._extend_to(until)
        count = bisect_left(self._begins, until)
        return [(begin, min(end, until)) for begin, end in zip(self._begins[:count], self._ends, strict=False)]

    def begin(self, moment: Exact) -> Exact:
        """The first open moment from `moment` on."""
        index = self._stretch_after(moment)
        return max(moment, self._begins[index])

    def finish(self, start: Exact, length: Exact) -> Exact:
        """When work from `start` has had `length` of open time."""
        if not length:
            return start
        total = self._open_until(start) + length
        self._extend_to(start + length)
        while self._open_before[-1] < total:
            self._extend()
        index = bisect_left(self._open_before, total) - 1
        return self._begins[index] + total - self._open_before[index]

    def fit(self, moment: Exact, length: Exact) -> Exact | None:
        """The first start from `moment` on at which `length` fits one stretch, or None if there is none."""
        first = moment
        while True:
            start = self.begin(moment)
            self._extend_to(start + length)
            moment = self._ends[self._stretch_after(start)]
            if start + length <= moment:
                return start
            if self.recurring.rules_out(first, start, length):
                return None

    def between(self, begin: Exact, end: Exact) -> Exact:
        """The open time from `begin` to `end`."""
        return self._open_until(end) - self._open_until(begin)

    def longest(self, wanted: Exact | float) -> Exact:
        """The length of the longest stretch, or of any that is as long as wanted."""
        seen_all = min(self.closes_at, self.settled + 2 * self.period) if self.period else self.closes_at
        while self._longest < wanted and self._known_until < seen_all:
            if self._ends and self._longest >= self._longest_regular and self._known_until >= self._regular_since:
                break
            self._extend()
        return self._longest

    def longest_after(self, moment: Exact) -> Exact:
        """No stretch that ends after `moment` is longer. It is 0 only if there is none."""
        if moment >= self.closes_at:
            return 0
        return self._longest_regular if moment >= self._regular_since else FOR_EVER

    @cached_property
    def recurring(self) -> Recurring:
        if self.closes_at < FOR_EVER or not self.period:  # everything fits in the end
            return Recurring(FOR_EVER, FOR_EVER, FOR_EVER, 0)
        return Recurring(self._longest_regular, self._regular_since, self.settled, self.period)

    @cached_property
    def _longest_regular(self) -> Exact:
        """Overtime aside, no stretch is longer. Calendars that meet only after very long are not held together."""
        patterns: list[Pattern] = []
        for pattern in self._periodic:
            period = common_multiple([each.period for each in (*patterns, pattern)])
            if not patterns or sum(each.count_in(period) for each in (*patterns, pattern)) <= _MOST_SAMPLED:
                patterns.append(pattern)
        if not patterns:
            return FOR_EVER
        begin = max(each.repeats_from for each in patterns)
        end = begin + 2 * common_multiple([each.period for each in patterns])
        return max((b - a for a, b in intersected(each.regular(begin, end) for each in patterns)), default=0)

    @cached_property
    def _regular_since(self) -> Exact:
        overtime = max((each.overtime_until for each in self._patterns), default=0)
        return overtime and overtime + self._longest_regular

    def _last_open_moment(self) -> Exact:
        end = min((each.closes_at for each in self._patterns), default=FOR_EVER)
        if end == FOR_EVER:
            later = self._windows_between(self.settled, self.settled + self.period)
            if len(self._periodic) < 2 or any(self._within(*window) for window in later):
                return FOR_EVER
            end = self.settled
        step = self._step
        while end > 0:
            if found := self._within(max(0, end - step), end):
                return found[-1][1]
            end, step = end - step, 2 * step
        return 0

    def _windows_between(self, begin: Exact, end: Exact) -> Iterator[Stretch]:
        """Ever longer spans that cover all the open time. They pass over a long closure."""
        covered: Exact = 0
        while (begin := max([begin, *(each.reopens(begin) for each in self._patterns)])) < end:
            length = self._step * (1 + covered // (2 * self._step))
            covered += length
            self._check_count(covered)
            yield begin, (begin := min(begin + length, end))

    def _within(self, begin: Exact, end: Exact) -> list[Stretch]:
        return intersected([[(begin, end)], *(each.within(begin, end) for each in self._patterns)])

    def _check_count(self, length: Exact) -> None:
        for pattern in self._periodic:
            pattern.check_count(length)

    def _open_until(self, moment: Exact) -> Exact:
        index = self._stretch_after(moment)
        return self._open_before[index] + max(0, moment - self._begins[index])

    def _stretch_after(self, moment: Exact) -> int:
        """The first stretch that ends after `moment`."""
        self._extend_to(moment)
        while not self._ends or moment >= self._ends[-1]:
            self._extend()
        return bisect_right(self._ends, moment)

    def _extend_to(self, until: Exact) -> None:
        if until > self._known_until:
            self._check_count(min(until, self.closes_at) - max(self._known_until, self.settled))  # to refuse at once
        while until > self._known_until:
            self._extend()

    def _extend(self) -> None:
        window = next(self._windows, None)
        stretches: list[Stretch] = self._within(*window) if window else [(self.closes_at, FOR_EVER)]
        if stretches and self._ends and self._ends[-1] == stretches[0][0]:
            stretches[0] = (self._begins.pop(), stretches[0][1])
            del self._ends[-1], self._open_before[-1]
        lengths = [end - begin for begin, end in stretches]
        self._begins += [begin for begin, _ in stretches]
        self._ends += [end for _, end in stretches]
        self._open_before += accumulate(lengths, initial=self._open_before.pop())
        self._known_until = window[1] if window else FOR_EVER
        if window and stretches:
            self._longest = FOR_EVER if stretches[-1][1] == FOR_EVER else max(self._longest, *lengths)
