"""Follows each job's completion back to its release, through whatever held each operation up."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from cpsched.checking.checker import Check
from cpsched.checking.open_hours import OpenHours
from cpsched.checking.resources import Shortages

ORIGIN = -1  # the row before the first of a chain

Cause = tuple[str, str | None]  # its kind, and the job, machine or resource that it names


class Span(NamedTuple):
    """Time that goes to one cause, except while its `hours` are closed."""

    kind: str
    name: str | None
    begin: float
    end: float
    hours: OpenHours | None = None

    def open_since(self, moment: float) -> float:
        return _open(self.hours, max(self.begin, moment), max(self.end, moment))


class Link(NamedTuple):
    """The time from the end of the row `before` to the end of this one. The last span is its processing."""

    before: int
    spans: list[Span]


class Chain(NamedTuple):
    release: float
    """The job's own. What happened before did not hold it up."""
    times: dict[Cause, float]
    """They add up to the time from its release to its completion."""
    operations_ahead: int
    busiest: tuple[str, float] | None
    """The machine on which other jobs and changeovers take most of the time, with that time."""


class Chains:
    """Each operation hangs on the one that held it up. One walk through that forest serves all jobs."""

    def __init__(self, check: Check, now: float | None = None) -> None:
        self._check, self._now, lists = check, now or 0.0, check.lists
        columns = (check.starts, check.ends, check.setups, check.setup_starts, check.free, check.arrivals)
        self._times: list[tuple[float, ...]] = [*zip(*(column.tolist() for column in columns), strict=True)]
        self._firsts = {span.start for _, span in lists}
        self._rows: dict[str, list[int]] = defaultdict(list)  # each job's, step by step
        for row in sorted(range(len(lists)), key=lists.steps.__getitem__):
            self._rows[lists.jobs[row].id].append(row)
        self._last = {job: max(reversed(rows), key=self._end) for job, rows in self._rows.items()}
        self._fixed = {(each.job, each.machine): each.start for each in check.problem.fixed}
        self._shortages = Shortages(check, check.uses() if check.problem.resources else [])
        self.links = [*map(self._link, range(len(lists)))]

    @cached_property
    def by_job(self) -> dict[str, Chain]:
        return dict(self._walk())

    def rows_to(self, job: str) -> Iterator[int]:
        """The job's chain, from its last operation backwards."""
        row = self._last[job]
        while row != ORIGIN and self._end(row) > self.by_job[job].release:
            yield row
            row = self.links[row].before

    def _end(self, row: int) -> float:
        return self._times[row][1]

    def _link(self, row: int) -> Link:
        check, (start, end, setup, setup_start, free, arrival) = self._check, self._times[row]
        setup_hours, hours = check.conditions[row][:2] if check.conditions else (None, None)
        work = Span("ahead", None, start, end, hours)
        if row in check.lists.reported:
            return Link(ORIGIN, [Span("reported", None, 0, start), work])
        takes_crew = bool(setup and check.conditions and check.conditions[row].setup_takes_resources)
        now = self._now if not check.precedes(setup_start, self._now) else 0.0
        ready = max(free, now, arrival if check.problem.setup_starts == "after_arrival" else 0)
        begin = max(setup_start, ready) if takes_crew else ready
        set_up, soonest = (self._finish(setup_hours, time, setup) for time in (begin, ready))
        # A setup that was only planned just in time for the job's arrival has not held it up.
        waits_for_job = arrival > set_up or (arrival > soonest and not check.precedes(_opens(hours, arrival), start))
        waits: list[Span] = []
        if waits_for_job or arrival == ready > max(free, now):
            before, time = self._arrival(row, waits), arrival
        elif now > free:
            before, time, waits = ORIGIN, now, [Span("now", None, 0, now)]
        elif row in self._firsts:
            before, time, waits = ORIGIN, free, [Span("available", check.lists.machine_of[row].id, 0, free)]
        else:
            before, time = row - 1, self._end(row - 1)
        if before != ORIGIN and (self._times[before][0], before) >= (start, row) and self._end(before) > start:
            before, time, waits = ORIGIN, 0.0, []  # the plan breaks a rule here
        if setup and not waits_for_job:
            waits += self._gap(row, "setup", setup_hours, time, begin)
            waits.append(Span("changeover", None, begin, set_up, setup_hours))
            time = set_up
        return Link(before, [*waits, *self._gap(row, "processing", hours, time, start), work])

    def _finish(self, hours: OpenHours | None, begin: float, length: float) -> float:
        return float(hours.finish(begin, length, self._check.tolerance(begin + length))) if hours else begin + length

    def _arrival(self, row: int, waits: list[Span]) -> int:
        job, arrival = self._check.lists.jobs[row], self._times[row][5]
        if (place := self._rows[job.id].index(row)) > 0:
            before = self._rows[job.id][place - 1]
            waits.append(Span("wait", None, self._end(before), arrival))
            return before
        for link in job.predecessors:
            if (last := self._last.get(link.job)) is not None and self._end(last) + link.lag >= arrival:
                waits.append(Span("wait", None, self._end(last), arrival))
                return last
        waits.append(Span("release", job.id, 0, arrival))
        return ORIGIN

    def _gap(self, row: int, activity: str, hours: OpenHours | None, begin: float, end: float) -> list[Span]:
        """Why an activity that had all else at `begin` waited until `end`."""
        check = self._check
        if not check.differs(begin, end):
            return []
        if end < begin:
            return [Span("overlap", None, begin, end)]
        if _open(hours, begin, end) <= check.tolerance(end):
            return [Span("closed", None, begin, end)]
        job, machine = check.lists.jobs[row].id, check.lists.machine_of[row].id
        if (fixed := self._fixed.get((job, machine))) is not None and not check.differs(self._times[row][0], fixed):
            return [Span("fixed", job, begin, end, hours)]
        fits = begin
        if activity == "processing" and hours and not check.conditions[row].pauses:
            fits = min(end, hours.fit(begin, float(check.lengths[row]), check.tolerance(end)) or begin)
        resource, freed = self._shortages.last(row, activity, fits, end) if fits < end else (None, end)
        return [
            Span("no_pause", None, begin, fits, hours),
            Span("resource", resource, fits, freed, hours),
            Span(self._rest_of_wait(row, end - freed), None, freed, end, hours),
        ]

    def _rest_of_wait(self, row: int, wait: float) -> str:
        """Whether its job would have waited too long for its next step, had the row run that much sooner."""
        lists = self._check.lists
        rows = self._rows[lists.jobs[row].id]
        for later in rows[rows.index(row) + 1 :][:1]:
            most = lists.task(later).max_wait(lists.machine_of[later])
            if most is not None and self._check.precedes(self._end(row) - wait + most, self._times[later][0]):
                return "max_wait"
        return "idle"

    def _walk(self) -> Iterator[tuple[str, Chain]]:
        lists, children = self._check.lists, defaultdict(list)
        for row, link in enumerate(self.links):
            children[link.before].append(row)
        path, stack, releases = _Path(), [*children[ORIGIN]], lists.releases().tolist()
        while stack:
            if (row := stack.pop()) < 0:
                path.leave()
                continue
            job = lists.jobs[row]
            path.enter(job.id, lists.machine_of[row].id, self.links[row].spans)
            if self._last[job.id] == row:
                release = min(releases[self._rows[job.id][0]], self._times[row][0])
                yield job.id, path.chain(job.id, release, [each.job for each in job.predecessors])
            stack += [ORIGIN, *children.get(row, ())]


class _Totals(NamedTuple):
    causes: dict[Cause, float]
    machines: dict[str, float]
    """Of processing and changeovers."""

    def plus(self, machine: str, spans: Iterable[Span], since: float = 0) -> "_Totals":
        causes, machines = dict(self.causes), dict(self.machines)
        for span in spans:
            time, cause = span.open_since(since), (span.kind, None if span.kind == "fixed" else span.name)
            for each, part in ((cause, time), (("closed", None), max(span.end, since) - max(span.begin, since) - time)):
                if part:
                    causes[each] = causes.get(each, 0) + part
            if span.kind in ("ahead", "changeover"):
                machines[machine] = machines.get(machine, 0) + time
        return _Totals(causes, machines)


class _Visit(NamedTuple):
    job: str
    machine: str
    spans: list[Span]
    totals: _Totals
    """From the origin to its end."""
    last_fixed: str | None


class _Path:
    """The rows from the origin to the one that is being visited."""

    def __init__(self) -> None:
        self._visits: list[_Visit] = []
        self._places: dict[str, list[int]] = defaultdict(list)  # of each job's visits

    def enter(self, job: str, machine: str, spans: list[Span]) -> None:
        totals, fixed = self._visits[-1][3:] if self._visits else (_Totals({}, {}), None)
        fixed = job if any(span.kind == "fixed" for span in spans) else fixed
        self._places[job].append(len(self._visits))
        self._visits.append(_Visit(job, machine, spans, totals.plus(machine, spans), fixed))

    def leave(self) -> None:
        self._places[self._visits.pop().job].pop()

    def chain(self, job: str, release: float, predecessors: list[str]) -> Chain:
        visits, last = self._visits, self._visits[-1]
        first = min(bisect_right(visits, release, key=lambda each: each.spans[-1].end), len(visits) - 1)
        earlier = visits[first].totals
        later = _Totals(_less(last.totals.causes, earlier.causes), _less(last.totals.machines, earlier.machines))
        (times, machines), count = later.plus(*visits[first][1:3], since=release), len(visits) - first
        if ("fixed", None) in times:  # one entry stands for all, under the latest name
            times["fixed", last.last_fixed] = times.pop(("fixed", None))
        for cause in (("work", job), *(("predecessor", name) for name in dict.fromkeys(predecessors))):
            for visit in (visits[place] for place in self._places[cause[1]] if place >= first):
                count -= 1
                if work := visit.spans[-1].open_since(release):
                    times[cause] = times.get(cause, 0) + work
                    times["ahead", None] -= work
                    machines[visit.machine] -= work
        return Chain(release, times, count, max(machines.items(), key=lambda each: each[1], default=None))


def _less(whole: dict[Any, float], part: dict[Any, float]) -> dict[Any, float]:
    return {key: time - part.get(key, 0) for key, time in whole.items()}


def _open(hours: OpenHours | None, begin: float, end: float) -> float:
    open_time: float = hours.worked(end) - hours.worked(begin) if hours else end - begin
    return open_time


def _opens(hours: OpenHours | None, time: float) -> float:
    moment: float = hours.begin(time) if hours else time
    return moment
