"""Follows each job's completion back to its release, through whatever held each operation up."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from cpsched.checking.checker import Check
from cpsched.checking.waiting import ORIGIN, Span, Waits

Cause = tuple[str, str | None]  # its kind, and the job, machine, resource, skill or material that it names

_UNDER_THE_LATEST_NAME = ("fixed", "load", "max_early", "early")  # kinds that name a job: one entry stands for all
_ON_THE_MACHINE = ("ahead", "changeover", "blocked", "long_load")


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
        self._check, self._waits = check, Waits(check, now)
        self.links = [*map(self._waits.link, range(len(check.lists)))]

    @cached_property
    def by_job(self) -> dict[str, Chain]:
        return dict(self._walk())

    def rows_to(self, job: str) -> Iterator[int]:
        """The job's chain, from its last operation backwards."""
        row = self._waits.lasts[job]
        while row != ORIGIN and self._check.ends[row] > self.by_job[job].release:
            yield row
            row = self.links[row].before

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
            if self._waits.lasts[job.id] == row:
                release = min(releases[self._waits.route(row)[0]], float(self._check.starts[row]))
                yield job.id, path.chain(job.id, release, [each.job for each in job.predecessors])
            stack += [ORIGIN, *children.get(row, ())]


class _Totals(NamedTuple):
    causes: dict[Cause, float]
    machines: dict[str, float]
    """Of processing, changeovers and blocked time."""

    def plus(self, machine: str, spans: Iterable[Span], since: float = 0) -> "_Totals":
        causes, machines = dict(self.causes), dict(self.machines)
        for span in spans:
            time, cause = span.open_since(since), (span.kind, span.name)
            if span.skill or span.kind in _UNDER_THE_LATEST_NAME:
                cause = ("skill", span.skill) if span.skill else (span.kind, None)
            for each, part in ((cause, time), (("closed", None), max(span.end, since) - max(span.begin, since) - time)):
                if part:
                    causes[each] = causes.get(each, 0) + part
            if span.kind in _ON_THE_MACHINE:
                machines[machine] = machines.get(machine, 0) + time
        return _Totals(causes, machines)


class _Visit(NamedTuple):
    job: str
    machine: str
    spans: list[Span]
    totals: _Totals
    """From the origin to its end."""
    names: dict[str, str | None]
    """The latest of each kind that has only one entry."""


class _Path:
    """The rows from the origin to the one that is being visited."""

    def __init__(self) -> None:
        self._visits: list[_Visit] = []
        self._places: dict[str, list[int]] = defaultdict(list)  # of each job's visits

    def enter(self, job: str, machine: str, spans: list[Span]) -> None:
        totals, names = self._visits[-1][3:] if self._visits else (_Totals({}, {}), {})
        names = names | {x.kind: x.name for x in spans if x.kind in _UNDER_THE_LATEST_NAME and x.open_since(0) > 0}
        self._places[job].append(len(self._visits))
        self._visits.append(_Visit(job, machine, spans, totals.plus(machine, spans), names))

    def leave(self) -> None:
        self._places[self._visits.pop().job].pop()

    def chain(self, job: str, release: float, predecessors: list[str]) -> Chain:
        visits, last = self._visits, self._visits[-1]
        first = min(bisect_right(visits, release, key=lambda each: each.spans[-1].end), len(visits) - 1)
        earlier = visits[first].totals
        later = _Totals(_less(last.totals.causes, earlier.causes), _less(last.totals.machines, earlier.machines))
        (times, machines), count = later.plus(*visits[first][1:3], since=release), len(visits) - first
        for kind in (kind for kind in last.names if (kind, None) in times):
            times[kind, last.names[kind]] = times.pop((kind, None))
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
