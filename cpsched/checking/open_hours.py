"""Open time in a reader's own numbers, floats or whole ticks, in which it can be walked quickly and both ways."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal, NamedTuple

from cpsched.data.calendars import FOR_EVER, Offer, OpenTime, Recurring
from cpsched.data.decimals import Exact
from cpsched.data.patterns import common_multiple
from cpsched.data.problem import Machine, Problem
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Activity, Resource

Time = Any  # a float for the checker, and an exact number of ticks for timing

_FIRST_STRETCHES = 16
_MOST_STRETCHES_TRIED = 10_000  # for a setup and its processing together


class OpenHours:
    """As in OpenTime, time after `closes_at` counts as open. A rest of up to `slack` may run over a stretch's end."""

    def __init__(self, open_time: OpenTime, convert: Callable[[Exact], Time]) -> None:
        self.source, self.convert = open_time, convert
        self.closes_at = convert(open_time.closes_at)
        self._ends: list[Time] = []
        self._extend()

    def _extend(self) -> None:
        stretches = self.source.first(2 * len(self._ends) + _FIRST_STRETCHES)
        self._begins = [self.convert(begin) for begin, _ in stretches]
        self._ends = [self.convert(end) for _, end in stretches]
        self._before = [*map(self.convert, accumulate((end - begin for begin, end in stretches), initial=0))]

    def _stretch_after(self, moment: Time) -> int:
        while moment >= self._ends[-1]:
            self._extend()
        return bisect_right(self._ends, moment)

    def table(self, moment: Time, length: Time) -> tuple[list[Time], list[Time], list[Time]]:
        """Each stretch's begin, its end and the open time before it, until past `length` of work from `moment`."""
        total = self.worked(moment) + length
        while self._before[-1] <= total:
            self._extend()
        return self._begins, self._ends, self._before

    def worked(self, moment: Time) -> Time:
        """The open time before `moment`."""
        index = self._stretch_after(moment)
        begin = self._begins[index]
        return self._before[index] + (moment - begin) if moment > begin else self._before[index]

    def begin(self, moment: Time, slack: Time = 0) -> Time:
        """The first moment from `moment` on that has more than `slack` of its stretch left."""
        index = self._stretch_after(moment + slack)
        begin = self._begins[index]
        return begin if begin > moment else moment

    def finish(self, start: Time, length: Time, slack: Time = 0) -> Time:
        """When work from `start` has had `length` of open time."""
        if not length:
            return start
        index = self._stretch_after(start)
        if start >= self._begins[index] and start + length <= self._ends[index]:
            return start + length
        total = self.worked(start) + length
        while self._before[-1] < total:
            self._extend()
        index = max(index, bisect_left(self._before, total - slack) - 1)
        return self._begins[index] + (total - self._before[index])

    def latest_start(self, end: Time, length: Time, slack: Time = 0) -> Time:
        """The last moment from which `length` of open time is over by `end`. It is negative if there is none."""
        total = self.worked(end) - length
        if total + slack < 0:
            return total
        while self._before[-1] <= total + slack:
            self._extend()
        index = bisect_right(self._before, total + slack) - 1
        return self._begins[index] + max(0, total - self._before[index])

    def fit(self, moment: Time, length: Time, slack: Time = 0) -> Time | None:
        """The first start from `moment` on at which `length` fits one stretch, or None if there is none."""
        first = moment
        while True:
            start = self.begin(moment, slack)
            moment = self._ends[bisect_right(self._ends, start)]
            if start + length <= moment + slack:
                return start
            if self._recurring.rules_out(first, start, length - slack):
                return None

    @cached_property
    def _recurring(self) -> Recurring:
        return Recurring(*map(self.convert, self.source.recurring))


class Conditions(NamedTuple):
    """What an operation must keep to on its machine. Hours are None where they are always open."""

    setup_hours: OpenHours | None
    hours: OpenHours | None
    pauses: bool
    demands: tuple[tuple[Resource, int], ...]

    @property
    def setup_takes_resources(self) -> bool:
        return any(resource.during != "processing" for resource, _ in self.demands)

    def runs_on(self, end: Time, start: Time, slack: Time = 0) -> bool:
        """Whether work that stops at `end` and goes on at `start` can count as one piece."""
        may_rest = self.hours and self.pauses and not self.demands and start > end + slack
        return bool(abs(start - (self.hours.begin(end, slack) if self.hours and may_rest else end)) <= slack)

    def attached_start(self, start: Time, setup: Time, length: Time, slack: Time) -> Time | None:
        """The first start from this one on, in whole ticks, at which a setup can just have ended; or None."""
        if not self.pauses:
            return self.unbroken_start(start, setup, length, slack)
        if self.setup_hours is None:
            return start
        set_up = self.setup_hours.finish(self.setup_hours.latest_start(start, setup, slack), setup, slack)
        if (self.hours.begin(set_up, slack) if self.hours else set_up) >= start - slack:
            return start
        later = self.setup_hours.begin(start) + 1 + 2 * slack
        return self.hours.begin(later, slack) if self.hours else later

    def unbroken_start(self, start: Time, setup: Time, length: Time, slack: Time) -> Time | None:
        """The first from this one on at which neither a setup that ends there nor the processing pauses."""
        hours, setup_hours = self.hours, self.setup_hours
        periodic = [each.source for each in (hours, setup_hours) if each and each.source.closes_at == FOR_EVER]
        last = FOR_EVER  # once the calendars only repeat themselves, one round shows all
        if periodic and (some := hours or setup_hours):
            period = common_multiple([each.period for each in periodic if each.period])
            settled = max(min(each.source.settled, each.source.closes_at) for each in (hours, setup_hours) if each)
            last = max(start, some.convert(settled) + setup) + some.convert(period) + slack
        for _ in range(_MOST_STRETCHES_TRIED):
            if (start := hours.fit(start, length, slack) if hours else start) is None or start > last:
                return None
            if (begin := setup_hours.fit(start - setup, setup, slack) if setup_hours else start - setup) is None:
                return None
            if begin + setup <= start + slack:
                return start
            start = begin + setup
        return None


class Workplaces:
    """A problem's calendars and resources, as each operation meets them."""

    def __init__(
        self, problem: Problem, convert: Callable[[Exact], Time], bought: Sequence[Offer] | Literal["all"] = ()
    ) -> None:
        self.routes, self._convert = Routes(problem, bought), convert
        self._hours: dict[OpenTime, OpenHours] = {}
        self._conditions: dict[tuple[object, ...], Conditions] = {}

    def conditions(self, task: Task, machine: Machine) -> Conditions:
        key = (machine.id, pauses := self.routes.pauses(task, machine), task.picks, *task.needs.items())
        if (found := self._conditions.get(key)) is None:
            found = self._conditions[key] = self._taking(self.routes.demands(task, machine), machine, pauses)
        return found

    def of_load(self, members: Sequence[Conditions], machine: Machine) -> Conditions:
        """It takes of each resource the most that any of its jobs does, and pauses only if all of them may."""
        demands = sorted((each for member in members for each in member.demands), key=lambda each: each[1])
        most = {resource.id: (resource, units) for resource, units in demands}
        return self._taking([*most.values()], machine, all(member.pauses for member in members))

    def _taking(self, demands: list[tuple[Resource, int]], machine: Machine, pauses: bool) -> Conditions:
        hours = self._hours_of("setup", demands, machine), self._hours_of("processing", demands, machine)
        return Conditions(*hours, pauses, tuple(demands))

    def _hours_of(self, activity: Activity, demands: list[tuple[Resource, int]], machine: Machine) -> OpenHours | None:
        taken = (resource.id for resource, _ in demands if resource.during in ("both", activity))
        open_time = self.routes.calendars.of(machine, activity, taken)
        if open_time not in self._hours and not open_time.always_open:
            self._hours[open_time] = OpenHours(open_time, self._convert)
        return self._hours.get(open_time)
