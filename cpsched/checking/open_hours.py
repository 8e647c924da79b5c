"""Open time in a reader's own numbers, floats or whole ticks, in which it can be walked quickly and both ways."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from cpsched.data.calendars import Offer, OpenTime, Recurring
from cpsched.data.decimals import Exact
from cpsched.data.problem import Machine, Problem
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Activity, Resource

Time = Any  # a float for the checker, and an exact number of ticks for timing

_FIRST_STRETCHES = 16


class OpenHours:
    """As in OpenTime, time after `closes_at` counts as open. A rest of up to `slack` may run over a stretch's end."""

    def __init__(self, open_time: OpenTime, convert: Callable[[Exact], Time]) -> None:
        self._source, self._convert = open_time, convert
        self.closes_at = convert(open_time.closes_at)
        self._ends: list[Time] = []
        self._extend()

    def _extend(self) -> None:
        stretches = self._source.first(2 * len(self._ends) + _FIRST_STRETCHES)
        self._begins = [self._convert(begin) for begin, _ in stretches]
        self._ends = [self._convert(end) for _, end in stretches]
        self._before = [*map(self._convert, accumulate((end - begin for begin, end in stretches), initial=0))]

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
        return Recurring(*map(self._convert, self._source.recurring))


class Conditions(NamedTuple):
    """What an operation must keep to on its machine. Hours are None where they are always open."""

    setup_hours: OpenHours | None
    hours: OpenHours | None
    pauses: bool
    demands: tuple[tuple[Resource, int], ...]

    @property
    def setup_takes_resources(self) -> bool:
        return any(resource.during != "processing" for resource, _ in self.demands)


class Workplaces:
    """A problem's calendars and resources, as each operation meets them."""

    def __init__(self, problem: Problem, convert: Callable[[Exact], Time], bought: Sequence[Offer] = ()) -> None:
        self.routes, self._convert = Routes(problem, bought), convert
        self._hours: dict[OpenTime, OpenHours] = {}
        self._conditions: dict[tuple[object, ...], Conditions] = {}

    def conditions(self, task: Task, machine: Machine) -> Conditions:
        key = (machine.id, pauses := self.routes.pauses(task, machine), *task.needs.items())
        if (found := self._conditions.get(key)) is None:
            hours = self._hours_of("setup", task, machine), self._hours_of("processing", task, machine)
            demands = tuple(self.routes.demands(task, machine))
            found = self._conditions[key] = Conditions(*hours, pauses, demands)
        return found

    def _hours_of(self, activity: Activity, task: Task, machine: Machine) -> OpenHours | None:
        open_time = self.routes.open_time(activity, task, machine)
        if open_time not in self._hours and not open_time.always_open:
            self._hours[open_time] = OpenHours(open_time, self._convert)
        return self._hours.get(open_time)
