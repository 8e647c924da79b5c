"""What each operation waited for: the row that held it up, and where the time since that row's end went."""

from bisect import bisect_left
from collections import Counter, defaultdict
from typing import NamedTuple

from cpsched.checking.checker import Check
from cpsched.checking.open_hours import OpenHours
from cpsched.checking.processes import stock_levels
from cpsched.checking.resources import Shortages

ORIGIN = -1  # the row before the first of a chain
_QUANTITY_NOISE = 1e-9  # of a need


class Span(NamedTuple):
    """Time that goes to one cause, except while its `hours` are closed. An overlap ends before it begins."""

    kind: str
    name: str | None
    begin: float
    end: float
    hours: OpenHours | None = None
    skill: str | None = None
    """For which the resource that it names was picked."""

    def open_since(self, moment: float) -> float:
        return _open(self.hours, max(self.begin, moment), max(self.end, moment))


class Link(NamedTuple):
    """The time from the end of the row `before` to the end of this one. The last span is its processing."""

    before: int
    spans: list[Span]


class _Times(NamedTuple):
    start: float
    end: float
    setup: float
    setup_start: float
    free: float
    arrival: float


class _Floor(NamedTuple):
    """A moment before which processing could not begin, though the job and its machine were there."""

    time: float
    kind: str
    name: str | None = None


class Waits:
    """The rows of a load share its setup and its resources, and each has its own arrival."""

    def __init__(self, check: Check, now: float | None = None) -> None:
        self._check, self._now, self._lists, lists = check, now or 0.0, check.lists, check.lists
        leaders, self._leaders = lists.leaders, lists.leaders.tolist()
        columns = (check.starts, check.ends, check.setups[leaders], check.setup_starts[leaders], check.free)
        self._times = [*map(_Times, *(column.tolist() for column in (*columns, check.arrivals)))]
        self._firsts = {span.start for _, span in lists}
        self._loads = {rows[0]: rows for rows in lists.loads()}
        self._lots: dict[tuple[str, int], list[int]] = defaultdict(list)  # the rows of each, step by step
        self.lasts: dict[str, int] = {}
        """The row that completes each job."""
        for row in sorted(range(len(lists)), key=lists.steps.__getitem__):
            self._lots[job := lists.jobs[row].id, lists.lots[row]].append(row)
            if self._times[row].end >= self._times[self.lasts.get(job, row)].end:
                self.lasts[job] = row
        self._fixed = {(each.job, each.machine): each.start for each in check.problem.fixed}
        self._shortages = Shortages(check, check.uses() if check.problem.resources else [])
        self._minds_earliness = any(goal.get("weighted_earliness") for goal in check.problem.goals)
        self._has_floors = bool(self._loads or check.problem.materials or check.problem.uses("max_early"))
        self._has_transfers = check.problem.uses("transfer")
        self._stocks = {
            material.id: ([0.0, *(move.time for move in moves)], [material.stock, *(move.level for move in moves)])
            for material, moves in (stock_levels(check) if check.problem.materials else ())
        }

    def route(self, row: int) -> list[int]:
        """The rows of its lot, step by step."""
        return self._lots[self._lists.jobs[row].id, self._lists.lots[row]]

    def link(self, row: int) -> Link:
        check, (start, end, setup, setup_start, free, arrival) = self._check, self._times[row]
        conditions = check.conditions_of(self._leaders[row])
        setup_hours, hours = conditions[:2]
        if row in self._lists.reported:
            return Link(ORIGIN, [Span("reported", None, 0, start), Span("ahead", None, start, end, hours)])
        now = self._now if not check.precedes(setup_start, self._now) else 0.0
        after_arrival = check.problem.setup_starts == "after_arrival"
        ready, fed = max(free, now, arrival if after_arrival else 0), self._fed(row)
        gathered = self._last_to_join(row) if after_arrival else _Floor(0, "load")
        floor, earliest = self._floor(row, ready), max(ready, gathered.time)
        # A setup that was only planned just in time for something else has not held its job up.
        begin, soonest = earliest, self._finish(setup_hours, earliest, setup)
        allowed = max(floor.time, soonest if check.problem.setup_starts == "attached" else 0)
        if setup and conditions.setup_takes_resources and check.precedes(_opens(hours, allowed), start):
            begin = max(setup_start, earliest)
        set_up = self._finish(setup_hours, begin, setup)
        waits_for_job = fed > set_up or (fed > soonest and not check.precedes(_opens(hours, fed), start))
        if waits_for_job or arrival == ready > max(free, now):
            before, waits = self._arrival(row, time := fed if waits_for_job else arrival)
        elif now > free:
            before, time, waits = ORIGIN, now, [Span("now", None, 0, now)]
        else:
            before, waits = self._machine(row, time := free)
        if before != ORIGIN and (self._times[before].start, before) >= (start, row) and self._times[before].end > start:
            before, time, waits = ORIGIN, 0.0, []  # the plan breaks a rule here
        if setup and not waits_for_job:
            waits += self._gap(row, "setup", time, begin, gathered)
            waits += self._setup(row, begin, time := set_up)
        return Link(before, [*waits, *self._gap(row, "processing", time, start, floor), *self._work(row)])

    def _members(self, row: int) -> range:
        return self._loads.get(self._leaders[row]) or range(row, row + 1)

    def _finish(self, hours: OpenHours | None, begin: float, length: float) -> float:
        return float(hours.finish(begin, length, self._check.tolerance(begin + length))) if hours else begin + length

    def _start_for(self, row: int, end: float, share: float = 1) -> float:
        """From when this share of its processing lasts until `end`."""
        conditions, length = self._check.conditions_of(row), share * float(self._check.lengths[row])
        if conditions.hours is None or not length or (share == 1 and not conditions.pauses):
            return end - length
        start = float(conditions.hours.latest_start(end, length, self._check.tolerance(end)))
        ends_before_a_night = share == 1 and self._check.precedes(self._finish(conditions.hours, start, length), end)
        return start + float(self._check.problem.minute) if ends_before_a_night else start

    def _work(self, row: int) -> list[Span]:
        (start, end, *_), hours = self._times[row], self._check.conditions_of(row).hours
        if self._loads and (excess := float(self._check.lengths[row] - self._check.visits.normal_times[row])) > 0:
            rest = min(end, self._finish(hours, start, excess))
            return [Span("long_load", None, start, rest, hours), Span("ahead", None, rest, end, hours)]
        return [Span("ahead", None, start, end, hours)]

    def _setup(self, row: int, begin: float, end: float) -> list[Span]:
        check, row = self._check, self._leaders[row]
        hours = check.conditions_of(row).setup_hours
        if (tool := self._lists.mounted.get(row)) is None or check.setups[row] <= check.changeovers[row]:
            return [Span("changeover", None, begin, end, hours)]
        changed = self._finish(hours, begin, float(check.changeovers[row]))
        return [Span("changeover", None, begin, changed, hours), Span("mount", tool, changed, end, hours)]

    def _machine(self, row: int, free: float) -> tuple[int, list[Span]]:
        machine, leader = self._lists.machine_of[row], self._leaders[row]
        if leader in self._firsts or machine.unlimited:
            return ORIGIN, [Span("available", machine.id, 0, free)]
        before = max(self._members(leader - 1), key=self._check.visits.normal_times.__getitem__)
        end, hours = self._times[before].end, self._check.conditions_of(leader).hours
        if machine.blocks_until and free > end:
            return before, [Span("blocked", machine.id, end, free, hours)]
        return before, [Span("overlap", None, end, free)] if free > end else []

    def _transfer(self, row: int) -> tuple[int, float, float] | None:
        """Where it overlaps with its step before: that row, the share, and the least wait."""
        if not self._has_transfers or not (place := (route := self.route(row)).index(row)):
            return None
        task, machines = self._lists.task(row), self._lists.machine_of
        share = float(task.transfer(machines[route[place - 1]], machines[row]))
        return (route[place - 1], share, task.min_wait(machines[row])) if share < 1 else None

    def _fed(self, row: int) -> float:
        """From when its job lets it run through. Where the plan makes no use of the overlap, that gains nothing."""
        if (transfer := self._transfer(row)) is None:
            return self._times[row].arrival
        before, share, wait = transfer
        if not self._check.precedes(self._times[row].start, all_there := self._times[before].end + wait):
            return all_there
        return max(self._times[row].arrival, self._start_for(row, all_there, 1 - share))

    def _arrival(self, row: int, arrival: float) -> tuple[int, list[Span]]:
        job, route = self._lists.jobs[row], self.route(row)
        if transfer := self._transfer(row):
            before, _, wait = transfer
            end, hours = self._times[before].end, self._check.conditions_of(before).hours
            sooner = arrival - wait
            return before, [Span("transfer", None, end, sooner, hours), Span("wait", None, sooner, arrival)]
        if place := route.index(row):
            return route[place - 1], [Span("wait", None, self._times[route[place - 1]].end, arrival)]
        for link in job.predecessors:
            if (last := self.lasts.get(link.job)) is not None and self._times[last].end + link.lag >= arrival:
                return last, [Span("wait", None, self._times[last].end, arrival)]
        return ORIGIN, [Span("release", job.id, 0, arrival)]

    def _last_to_join(self, row: int) -> _Floor:
        last = max(self._members(row), key=lambda each: self._times[each].arrival)
        return _Floor(self._times[last].arrival if last != row else 0, "load", self._lists.jobs[last].id)

    def _floor(self, row: int, since: float) -> _Floor:
        if not self._has_floors:
            return _Floor(0, "idle")
        floors, needs, start = [self._last_to_join(row)], Counter[str](), self._times[row].start
        for member in self._members(row):
            job = self._lists.jobs[member]
            if job.max_early is not None and job.due is not None and self.lasts[job.id] == member:
                floors.append(_Floor(self._start_for(member, job.due - job.max_early), "max_early", job.id))
            if self._stocks:
                needs.update(self._lists.material(member)[0])
        floors += (_Floor(self._supplied(name, need, since, start), "material", name) for name, need in needs.items())
        return max(floors, key=lambda floor: floor.time)

    def _supplied(self, material: str, need: float, since: float, start: float) -> float:
        """From when on the stock could have spared this much until `start`."""
        times, levels = self._stocks[material]
        place = bisect_left(times, start - self._check.tolerance(start))
        while place and levels[place - 1] >= need * (1 - _QUANTITY_NOISE) and times[place - 1] > since:
            place -= 1
        if not place or levels[place - 1] >= need * (1 - _QUANTITY_NOISE):
            return 0
        return min(times[place], start)

    def _gap(self, row: int, activity: str, begin: float, end: float, floor: _Floor) -> list[Span]:
        """Why an activity that had all else at `begin` waited until `end`."""
        check, conditions = self._check, self._check.conditions_of(self._leaders[row])
        hours = conditions.setup_hours if activity == "setup" else conditions.hours
        if not check.differs(begin, end):
            return []
        if end < begin:
            return [Span("overlap", None, begin, end)]
        if _open(hours, begin, end) <= check.tolerance(end):
            return [Span("closed", None, begin, end)]
        for job in (self._lists.jobs[member].id for member in self._members(row)):
            fixed = self._fixed.get((job, self._lists.machine_of[row].id))
            if fixed is not None and not check.differs(self._times[row].start, fixed):
                return [Span("fixed", job, begin, end, hours)]
        allowed = min(max(begin, floor.time), end)
        opens = min(self._attachable(row, allowed), end) if activity == "processing" else allowed
        fits = self._fit(row, activity, opens, end)
        resource, freed = self._last_shortage(row, activity, fits, end) if fits < end else (None, end)
        fits_again = self._fit(row, activity, freed, end)
        return [
            Span(floor.kind, floor.name, begin, allowed, hours),
            Span("closed", None, allowed, opens),
            Span("no_pause", None, opens, fits, hours),
            Span("resource", resource, fits, freed, hours, resource and self._skill(row, resource)),
            Span("no_pause", None, freed, fits_again, hours),
            Span(*self._rest_of_wait(row, end - fits_again), fits_again, end, hours),
        ]

    def _attachable(self, row: int, time: float) -> float:
        """An attached setup cannot end while its own time is closed."""
        problem, hours = self._check.problem, self._check.conditions_of(row).setup_hours
        if problem.setup_starts != "attached" or not self._times[row].setup or (opens := _opens(hours, time)) == time:
            return time
        return opens + float(problem.minute)

    def _last_shortage(self, row: int, activity: str, begin: float, end: float) -> tuple[str | None, float]:
        """An attached setup moves with its processing, and so waits for what that does."""
        row = self._leaders[row]
        found, lead = self._shortages.last(row, activity, begin, end), self._times[row].start - end
        if activity == "setup" and self._check.problem.setup_starts == "attached":
            resource, freed = self._shortages.last(row, "processing", begin + lead, end + lead)
            return (resource, freed - lead) if resource and freed - lead > found[1] else found
        return found

    def _fit(self, row: int, activity: str, begin: float, end: float) -> float:
        """The first moment from `begin` to `end` at which work that may not pause has room."""
        check, conditions = self._check, self._check.conditions_of(self._leaders[row])
        setup, length, slack = self._times[row].setup, float(check.lengths[row]), check.tolerance(end)
        fit = None
        if not conditions.pauses and setup and check.problem.setup_starts == "attached":
            lead = setup if activity == "setup" else 0
            fit = (start := conditions.unbroken_start(begin + lead, setup, length, slack)) and start - lead
        elif not conditions.pauses and conditions.hours and activity == "processing":
            fit = conditions.hours.fit(begin, length, slack)
        return min(end, fit or begin)

    def _skill(self, row: int, resource: str) -> str | None:
        for task in map(self._lists.task, self._members(row)):
            if resource in task.picks:
                return [*self._lists.routes.skills(task, self._lists.machine_of[row])][task.picks.index(resource)]
        return None

    def _rest_of_wait(self, row: int, wait: float) -> tuple[str, str | None]:
        """What it would have done to its job, had the row run that much sooner."""
        check, lists = self._check, self._lists
        end = self._finish(check.conditions_of(row).hours, self._times[row].start - wait, float(check.lengths[row]))
        for member in self._members(row):
            job, route = lists.jobs[member], self.route(member)
            for later in route[route.index(member) + 1 :][:1]:
                most = lists.task(later).max_wait(lists.machine_of[later])
                if most is not None and check.precedes(end + most, self._times[later].start):
                    return "max_wait", None
            if self._minds_earliness and job.early_weight and job.due is not None:
                last = self.lasts[job.id]
                if last in route and check.precedes(self._times[last].end - wait, job.due) and not self._is_late(last):
                    return "early", job.id
        return "idle", None

    def _is_late(self, row: int) -> bool:
        return bool(self._check.tardiness[self._lists.numbers[row]])


def _open(hours: OpenHours | None, begin: float, end: float) -> float:
    open_time: float = hours.worked(end) - hours.worked(begin) if hours else end - begin
    return open_time


def _opens(hours: OpenHours | None, time: float) -> float:
    moment: float = hours.begin(time) if hours else time
    return moment
