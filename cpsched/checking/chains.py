"""Follows each job's completion back to time 0, through whatever held each operation up."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.checking.checker import Check
from cpsched.checking.open_hours import OpenHours
from cpsched.checking.resources import Shortages

ORIGIN = -1  # the row before the first of a chain

Cause = tuple[str, str | None]  # its kind, and the job, machine or resource that it names


class Link(NamedTuple):
    """The time from the end of the row `before` to the start of this one, and then this one's own."""

    before: int
    waits: list[tuple[Cause, float]]
    work: float


class Chain(NamedTuple):
    times: dict[Cause, float]
    """They add up to the job's completion."""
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
        self.by_job: dict[str, Chain] = dict(self._walk())

    def rows_to(self, job: str) -> Iterator[int]:
        """The job's chain, from its last operation backwards."""
        row = self._last[job]
        while row != ORIGIN:
            yield row
            row = self.links[row].before

    def _end(self, row: int) -> float:
        return self._times[row][1]

    def _link(self, row: int) -> Link:
        check, (start, end, setup, setup_start, free, arrival) = self._check, self._times[row]
        setup_hours, hours = check.conditions[row][:2] if check.conditions else (None, None)
        work = _open(hours, start, end)
        pauses: list[tuple[Cause, float]] = [(("closed", None), end - start - work)]
        if row in check.lists.reported:
            return Link(ORIGIN, [(("reported", None), start), *pauses], work)
        takes_crew = bool(setup and check.conditions and check.conditions[row].setup_takes_resources)
        now = self._now if not check.precedes(setup_start, self._now) else 0.0
        ready = max(free, now, arrival if check.problem.setup_starts == "after_arrival" else 0)
        begin = max(setup_start, ready) if takes_crew else ready
        set_up, soonest = (self._finish(setup_hours, time, setup) for time in (begin, ready))
        # A setup that was only planned just in time for the job's arrival has not held it up.
        waits_for_job = arrival > set_up or (arrival > soonest and not check.precedes(_opens(hours, arrival), start))
        waits: list[tuple[Cause, float]] = []
        if waits_for_job or arrival == ready > max(free, now):
            before, time = self._arrival(row, waits), arrival
        elif now > free:
            before, time, waits = ORIGIN, now, [(("now", None), now)]
        elif row in self._firsts:
            before, time, waits = ORIGIN, free, [(("available", check.lists.machine_of[row].id), free)]
        else:
            before, time = row - 1, self._end(row - 1)
        if before != ORIGIN and (self._times[before][0], before) >= (start, row) and self._end(before) > start:
            before, time, waits = ORIGIN, 0.0, []  # the plan breaks a rule here
        if setup and not waits_for_job:
            waits += self._gap(row, "setup", setup_hours, time, begin)
            waits += [(("changeover", None), setup), (("closed", None), set_up - begin - setup)]
            time = set_up
        return Link(before, [*waits, *self._gap(row, "processing", hours, time, start), *pauses], work)

    def _finish(self, hours: OpenHours | None, begin: float, length: float) -> float:
        return float(hours.finish(begin, length, self._check.tolerance(begin + length))) if hours else begin + length

    def _arrival(self, row: int, waits: list[tuple[Cause, float]]) -> int:
        job, arrival = self._check.lists.jobs[row], self._times[row][5]
        if (place := self._rows[job.id].index(row)) > 0:
            before = self._rows[job.id][place - 1]
            waits.append((("wait", None), arrival - self._end(before)))
            return before
        for link in job.predecessors:
            if (last := self._last.get(link.job)) is not None and self._end(last) + link.lag >= arrival:
                waits.append((("wait", None), arrival - self._end(last)))
                return last
        waits.append((("release", job.id), arrival))
        return ORIGIN

    def _gap(
        self, row: int, activity: str, hours: OpenHours | None, begin: float, end: float
    ) -> list[tuple[Cause, float]]:
        """Why an activity that had all else at `begin` waited until `end`."""
        check = self._check
        if not check.differs(begin, end):
            return []
        if end < begin:
            return [(("overlap", None), end - begin)]
        idle = _open(hours, begin, end)
        gap: list[tuple[Cause, float]] = [(("closed", None), end - begin - idle)]
        if idle <= check.tolerance(end):
            return gap
        job, machine = check.lists.jobs[row].id, check.lists.machine_of[row].id
        if (fixed := self._fixed.get((job, machine))) is not None and not check.differs(self._times[row][0], fixed):
            return [*gap, (("fixed", job), idle)]
        if activity == "processing" and hours and not check.conditions[row].pauses:
            fits = hours.fit(begin, float(check.lengths[row]), check.tolerance(end))
            if fits is not None and (short := _open(hours, begin, min(fits, end))):
                gap.append((("no_pause", None), short))
                begin, idle = min(fits, end), idle - short
        if idle > check.tolerance(end):
            resource, freed = self._shortages.last(row, activity, begin, end)
            held = _open(hours, begin, freed)
            gap += [(("resource", resource), held), ((self._rest_of_wait(row, end - freed), None), idle - held)]
        return gap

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
        sums: _Sums = _Sums()
        stack = [*children[ORIGIN]]
        while stack:
            if (row := stack.pop()) < 0:
                sums.leave()
                continue
            job = lists.jobs[row]
            sums.enter(job.id, lists.machine_of[row].id, self.links[row])
            if self._last[job.id] == row:
                yield job.id, sums.chain(job.id, [each.job for each in job.predecessors])
            stack += [ORIGIN, *children.get(row, ())]


class _Sums:
    """Totals along the path from the origin. Leaving a row restores the old values, so no rounding piles up."""

    def __init__(self) -> None:
        self._causes: dict[Cause, float] = {}
        self._machines: dict[str, float] = {}
        self._jobs: dict[str, tuple[tuple[str, float], ...]] = {}
        self._path: list[tuple[dict[Cause, float], dict[str, float], str]] = []

    def enter(self, job: str, machine: str, link: Link) -> None:
        self._path.append((self._causes, self._machines, job))
        self._causes, self._machines = causes, machines = dict(self._causes), dict(self._machines)
        for cause, time in (*link.waits, (("ahead", None), link.work)):
            if time:
                if cause[0] == "fixed":  # one entry stands for all, under the latest name
                    time += sum(causes.pop(each) for each in [*causes] if each[0] == "fixed")
                causes[cause] = causes.get(cause, 0) + time
                if cause[0] in ("ahead", "changeover"):
                    machines[machine] = machines.get(machine, 0) + time
        self._jobs[job] = (*self._jobs.get(job, ()), (machine, link.work))

    def leave(self) -> None:
        self._causes, self._machines, job = self._path.pop()
        self._jobs[job] = self._jobs[job][:-1]

    def chain(self, job: str, predecessors: list[str]) -> Chain:
        times, machines, count = dict(self._causes), dict(self._machines), len(self._path)
        for cause in (("work", job), *(("predecessor", name) for name in dict.fromkeys(predecessors))):
            for machine, work in self._jobs.get(cause[1], ()):
                count -= 1
                if work:
                    times[cause] = times.get(cause, 0) + work
                    times["ahead", None] -= work
                    machines[machine] -= work
        return Chain(times, count, max(machines.items(), key=lambda each: each[1], default=None))


def _open(hours: OpenHours | None, begin: float, end: float) -> float:
    open_time: float = hours.worked(end) - hours.worked(begin) if hours else end - begin
    return open_time


def _opens(hours: OpenHours | None, time: float) -> float:
    moment: float = hours.begin(time) if hours else time
    return moment
