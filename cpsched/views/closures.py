"""Closed time, in floating point and only as far as a plan is shown."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import accumulate, pairwise

from cpsched.data.calendars import Calendars, Offer, OpenTime
from cpsched.data.problem import Machine, Problem
from cpsched.data.rules import Activity, Resource

Span = tuple[float, float]

_NOISE = 1e-13  # of a time: what ends this close to a shift's end does not pause


class Closure:
    """The spans in which one kind of work cannot go on."""

    def __init__(self, spans: Iterable[Span] = (), for_good: float = math.inf) -> None:
        self.spans = list(spans)
        self.for_good = for_good
        """It never opens again after this. Work that is planned there all the same does not pause."""
        self._begins, self._ends = [begin for begin, _ in self.spans], [end for _, end in self.spans]
        self._closed_before = [0.0, *accumulate(end - begin for begin, end in self.spans)]
        self._open_before = [begin - closed for begin, closed in zip(self._begins, self._closed_before, strict=False)]

    def shaded(self, until: float) -> list[Span]:
        return [*self.spans, (self.for_good, until)] if self.for_good < until else self.spans

    def pauses(self, start: float, end: float) -> list[Span]:
        """The closed spans that interrupt work from `start` to `end`."""
        noise = _NOISE * abs(end)
        return self.spans[bisect_left(self._begins, start - noise) : bisect_right(self._ends, end + noise)]

    def pieces(self, start: float, end: float) -> list[Span]:
        """Work from `start` to `end`, without its pauses."""
        edges = [start, *(edge for pause in self.pauses(start, end) for edge in pause), end]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def finish(self, start: float, length: float) -> float:
        """When work from `start` has had `length` of open time."""
        total = start - self._closed_until(start) + length
        return max(start, total + self._closed_before[bisect_left(self._open_before, total - _NOISE * total)])

    def open_between(self, start: float, end: float) -> float:
        end = min(end, self.for_good)
        return max(0.0, end - start - self._closed_until(end) + self._closed_until(start))

    def _closed_until(self, time: float) -> float:
        count = bisect_right(self._begins, time)
        return self._closed_before[count] - max(0.0, self._ends[count - 1] - time) if count else 0.0


ALWAYS_OPEN = Closure()


def all_closed(closures: Collection[Closure], until: float, but: Iterable[Span] = ()) -> list[Span]:
    """The spans in which every one of `closures` is closed, outside those of `but`."""
    changes: Counter[float] = Counter()
    for step, spans in (*((1, closure.shaded(until)) for closure in closures), (-1, but)):
        for start, end in spans:
            changes[start] += step
            changes[end] -= step
    times = sorted(filter(changes.__getitem__, changes))
    counts = accumulate(map(changes.__getitem__, times))
    return [span for span, count in zip(pairwise(times), counts, strict=False) if count == len(closures)]


class Closures:
    """A problem's closed time up to `until`. Overtime that is `bought` is open."""

    def __init__(self, problem: Problem | None, until: float, bought: Iterable[Offer] = ()) -> None:
        self._calendars = Calendars(problem, bought) if problem and problem.calendars else None
        self._machines = problem.machines if problem else ()
        self._until = math.ceil(until)
        self._known: dict[OpenTime, Closure] = {}

    def of(self, machine: Machine, activity: Activity = "processing", resources: Iterable[str] = ()) -> Closure:
        return self._closure(self._calendars.of(machine, activity, resources)) if self._calendars else ALWAYS_OPEN

    def of_resource(self, resource: Resource, used_on: Collection[str] = ()) -> Closure:
        """It also rests while every machine that it serves is closed. An unlimited one counts only if `used_on`."""
        if self._calendars is None:
            return ALWAYS_OPEN
        activity: Activity = "setup" if resource.during == "setup" else "processing"
        served = [each for each in self._machines if resource.is_used_on(each)]
        served = [each for each in served if not each.unlimited or each.id in used_on] or served
        closures = {self.of(machine, activity, [resource.id]) for machine in served}
        return closures.pop() if len(closures) == 1 else Closure(all_closed(closures, self._until))

    def _closure(self, open_time: OpenTime) -> Closure:
        if open_time not in self._known:
            stretches = open_time.stretches(self._until)
            edges = [0, *(edge for stretch in stretches for edge in stretch), min(self._until, open_time.closes_at)]
            gaps = ((float(a), float(b)) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b)
            self._known[open_time] = Closure(gaps, float(open_time.closes_at))
        return self._known[open_time]
