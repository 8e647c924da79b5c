"""The earliest exact times of setups and processing under plant rules, given the orders.

Activities are timed one by one, each after all that it waits for. Where a job would then wait too long, the floor of
its operation before is raised, and timing goes back to that one.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Self

from cpsched.checking.columns import RowConditions
from cpsched.checking.matching import in_turn
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.run_lists import RunLists
from cpsched.checking.timetable.exact_times import ExactTimes
from cpsched.data.calendars import Calendars, Offer
from cpsched.data.decimals import Exact, exact_number, simplest
from cpsched.data.problem import Job, Problem
from cpsched.data.replanning import Draft, TaskName
from cpsched.data.routes import Routes
from cpsched.data.rules import Step

Pool = tuple[tuple[Exact, int], ...]  # a resource's units, as (free from, count), the earliest first

_PARTS_OF_NOISE = 250 * 10**12  # a time over this is what numbers of 16 digits may be off by
_LONG_DECIMALS = 10**12  # ticks to the unit, from which the problem's numbers count as noisy
_PARTS_OF_HAIR = 10**6  # a plan's span over this is what rounded ticks may add up to
_TRIES = 40  # to keep one max_wait; each may pass a night
_STEPS_AN_ACTIVITY, _SPARE_STEPS = 20, 200_000  # of timing again, for all max_waits together
_STRETCHES_SAMPLED = 20


def rule_denominators(problem: Problem, overtime: Sequence[Offer]) -> set[int]:
    """Those of the times in rules; of calendars, a sample."""
    numbers: set[float | None] = {fixed.start for fixed in problem.fixed}
    for job in problem.jobs:
        if job.after:
            numbers.update(link.lag for link in job.after if not isinstance(link, str))
        owners: list[Job | Step] = [job, *(job.route or ())]
        for owner in owners:
            for wait in (owner.min_wait, owner.max_wait):
                if wait:
                    numbers.update(wait.values() if isinstance(wait, dict) else [wait])
    numbers.update(job.max_early for job in problem.jobs if problem.uses("max_early"))
    times = [exact_number(number) for number in numbers if number]
    times += [edge for offer in overtime for edge in (offer.begin, offer.end)]
    times += [problem.minute] if problem.calendars else []
    calendars = Calendars(problem)
    for open_time in {calendars.of(machine) for machine in problem.machines} if problem.calendars else ():
        times += sum(open_time.first(_STRETCHES_SAMPLED), ())
    return {time.denominator for time in times}


class _Blocked(Exception):
    """A resource is held by an operation whose processing comes later in the order."""


class Activities:
    """Row r has the activities 2r, its setup, and 2r + 1, its processing. All times are in ticks."""

    def __init__(self, lists: RunLists, times: ExactTimes, drafts: Sequence[Draft], ranks: list[int]) -> None:
        self.lists, self.times, self._ranks, self._drafts, problem = lists, times, ranks, drafts, lists.problem
        plant, tasks = Workplaces(problem, times.ticks, lists.overtime), map(lists.task, range(len(lists)))
        self._conditions = RowConditions(lists, plant).by_row
        self._after_arrival = problem.setup_starts == "after_arrival"
        self._noisy = times.own_scale >= _LONG_DECIMALS
        self._setup_floors = [times.ticks(draft.setup_start) for draft in drafts]
        self._floors = [times.ticks(draft.start) for draft in drafts]
        self._available = {span.start: time for span, time in zip(lists.spans, times.available, strict=True)}
        rows = {(draft.job, draft.step): row for row, draft in enumerate(drafts)}
        last_rows = {job: rows[job, step] for job, step in sorted(rows)} if any(job.after for job in lists.jobs) else {}
        self._waits_for: list[Sequence[tuple[int, Exact]]] = [()] * len(lists)  # rows, with their lags
        self._max_waits: dict[int, Exact] = {}
        for row, (task, machine) in enumerate(zip(tasks, lists.machine_of, strict=True)):
            if (earlier := rows.get((task.job.id, task.step - 1))) is not None:
                self._waits_for[row] = [(earlier, self._ticks(task.min_wait(machine)))]
                if (most := task.max_wait(machine)) is not None and lists.reported.isdisjoint((earlier, row)):
                    self._max_waits[row] = self._ticks(most)
            elif task.job.after and row not in lists.reported:
                links = ((link, 0.0) if isinstance(link, str) else (link.job, link.lag) for link in task.job.after)
                self._waits_for[row] = [(last_rows[job], self._ticks(lag)) for job, lag in links if job in last_rows]
        self._fixed: dict[int, Exact] = {}
        jobs = {job.id: job for job in problem.jobs} if problem.fixed else {}
        for fixed in problem.fixed:
            pinned = plant.routes.pinned(jobs[fixed.job], fixed)
            at = rows.get((fixed.job, pinned.step)) if pinned else None
            if fixed.start is not None and at is not None and at not in lists.reported:
                self._fixed[at] = self._ticks(fixed.start)
        self._setups = [*times.setups]
        for row in lists.reported:  # when their setups ran is not known
            self._setups[row] = 0
        self.setup_starts: list[Exact] = [0] * len(lists)
        self.starts, self.ends, self._setup_ends = [*self.setup_starts], [*self.setup_starts], [*self.setup_starts]

    def _ticks(self, time: float) -> Exact:
        return self.times.ticks(exact_number(time)) if time else 0

    def time(self, hold_back: bool, turns: Mapping[TaskName, Draft] | None = None) -> Self:
        """With `hold_back`, work waits for fixed starts and for `max_wait`; without, only by a hair.

        `turns` has the times of a plan, in whose order the resources serve.
        """
        by_rank = sorted(range(len(self._ranks)), key=self._ranks.__getitem__)
        order = [each for row in by_rank for each in range(2 * row + (not self._setups[row]), 2 * row + 2)]
        by_floors = self._by_floors(order) if self.lists.problem.resources or self._max_waits else order
        if self.lists.problem.uses("max_early"):
            self._keep_max_early()
        floors = [*self._floors]
        try:
            self._time_in(self._in_turns(turns) if turns else by_floors, hold_back)
        except _Blocked:
            self._floors = floors
            self._time_in(order, hold_back)
        self._delay_setups()
        return self

    def _keep_max_early(self) -> None:
        routes = Routes(self.lists.problem)
        for row, (job, step) in enumerate(zip(self.lists.jobs, self.lists.steps, strict=True)):
            limited = job.max_early is not None and job.due is not None and row not in self.lists.reported
            if limited and step == len(routes.tasks(job)):
                soonest = self.times.dues[self.lists.numbers[row]] - self._ticks(job.max_early or 0)
                self._floors[row] = max(self._floors[row], self._start_to_reach(row, max(0, soonest)))

    def first_come_first_served(self) -> list[Draft]:
        """The drafts in an order in which each resource serves whatever is ready for it first."""
        self._begin([])

        def ready(row: int) -> Exact:
            free = self._available[row] if row in self._available else self.ends[row - 1]
            release = self.times.releases[row] if self.lists.steps[row] == 1 else 0
            return max(
                free, release, self._floors[row], *(self.ends[other] + lag for other, lag in self._waits_for[row])
            )

        drafts, queues = [], [[*reversed(range(span.start, span.stop))] for span in self.lists.spans]
        for row in in_turn(queues, lambda row: [other for other, _ in self._waits_for[row]], ready, set()):
            for activity in range(2 * row + (not self._setups[row]), 2 * row + 2):
                self._order.append(activity)
                self._place(len(self._order) - 1)
            drafts.append(self._drafts[row])
        return drafts

    def _in_turns(self, turns: Mapping[TaskName, Draft]) -> list[int]:
        """By their planned begins. What is not ready by then lets others go first, so that no crew waits for it."""
        self._begin([])

        def needs(activity: int) -> list[int]:
            waits = activity % 2 or self._after_arrival
            return [2 * other + 1 for other, _ in self._waits_for[activity // 2]] if waits else []

        def turn(activity: int) -> tuple[Exact, bool]:
            row, processing = divmod(activity, 2)
            (setup_hours, hours, _, demands), planned = self._conditions[row], turns[self._drafts[row][:2]]
            if processing and self._setups[row] and all(each.during != "processing" for each, _ in demands):
                return -1, False  # it takes nothing more, and may give a tool back
            ready, hours = self._ready(row, processing), hours if processing else setup_hours
            begin = self.times.ticks(planned.start if processing or not self._setups[row] else planned.setup_start)
            return max(begin, hours.begin(ready) if hours else ready), not processing or self.times.lengths[row] > 0

        activities = ([*range(2 * span.stop - 1, 2 * span.start - 1, -1)] for span in self.lists.spans)
        queues = [[each for each in queue if each % 2 or self._setups[each // 2]] for queue in activities]
        for activity in in_turn(queues, needs, turn, set()):
            self._order.append(activity)
            self._place(len(self._order) - 1)
        return self._order

    def _delay_setups(self) -> None:
        """Move each setup that takes no resource as late as it can go."""
        for row, (setup, conditions) in enumerate(zip(self._setups, self._conditions, strict=True)):
            if setup and not (conditions.demands and conditions.setup_takes_resources):
                end, hours = self.starts[row], conditions.setup_hours
                if hours is None:
                    self.setup_starts[row] = end - setup
                else:
                    end = hours.closes_at if self._setup_ends[row] <= hours.closes_at < end else end
                    self.setup_starts[row] = max(
                        self.setup_starts[row], hours.latest_start(end, setup, self._slack(end))
                    )

    def _by_floors(self, order: list[int]) -> list[int]:
        """By floor, what takes no time first; but never before what it waits for."""
        keys: list[tuple[Exact, bool]] = [(0, False)] * (2 * len(self.lists))
        for activity in order:
            row, processing = divmod(activity, 2)
            key = (self._floors[row], self.times.lengths[row] > 0) if processing else (self._setup_floors[row], True)
            if row not in self._available:
                key = max(key, keys[2 * row - 1])
            for other, _ in self._waits_for[row] if processing or self._after_arrival else ():
                key = max(key, keys[2 * other + 1])
            keys[activity] = max(key, keys[2 * row])
        return sorted(order, key=keys.__getitem__)

    def _begin(self, order: list[int]) -> None:
        self._pools: dict[str, Pool] = {each.id: ((0, each.capacity),) for each in self.lists.problem.resources}
        self._history: list[tuple[int, str, Pool]] = []
        self._order = order

    def _time_in(self, order: list[int], hold_back: bool) -> None:
        self._begin(order)
        self._reach: Exact | None = None  # how far work may be held back; None is any distance
        if not hold_back:
            for position in range(len(order)):
                self._place(position)
            rounded = self.starts != self._floors or self.times.scale > self.times.own_scale * _PARTS_OF_HAIR
            if not (rounded and (self._fixed or self._max_waits)):
                return
            self._reach = max(self.ends) // _PARTS_OF_HAIR
            self._rewind(0)
        for row, start in self._fixed.items():
            if self._reach is None or start - self._floors[row] <= self._reach:
                self._floors[row] = max(self._floors[row], start)
        self._positions = {activity // 2: position for position, activity in enumerate(order)}
        self._kept: set[int] = set()
        self._steps_left = _STEPS_AN_ACTIVITY * len(order) + _SPARE_STEPS
        for position, activity in enumerate(order):
            self._place(position)
            if activity % 2 and activity // 2 in self._max_waits:
                self._keep_max_wait(activity // 2, position)

    def _excess_wait(self, row: int) -> Exact:
        excess = self.starts[row] - self.ends[self._waits_for[row][0][0]] - self._max_waits[row]
        return excess if excess > self._slack(self.starts[row]) else 0

    def _keep_max_wait(self, row: int, last: int) -> None:
        """Hold back earlier work until this wait and those kept so far all hold; or else leave everything as it was."""
        self._kept.add(row)
        raised: dict[int, Exact] = {}  # the floors that rows had
        position, tries, first = last, 0, last
        while position <= last:
            current, processing = divmod(self._order[position], 2)
            before = self.starts[current]
            if raised:
                self._place(position)
            moved_off = processing and before == self._fixed.get(current) != self.starts[current]
            excess = self._excess_wait(current) if processing and current in self._kept else 0
            tries += bool(excess) and current == row
            self._steps_left -= 1
            too_far = self._reach is not None and excess > self._reach
            if moved_off or too_far or tries > _TRIES or (excess and self._steps_left < 0):
                self._kept.remove(row)
                for each, floor in raised.items():
                    self._floors[each] = floor
                self._rewind(first)
                for position in range(first, last + 1):
                    self._place(position)
                return
            if excess:
                earlier = self._waits_for[current][0][0]
                raised.setdefault(earlier, self._floors[earlier])
                self._floors[earlier] = self._start_to_reach(earlier, self.ends[earlier] + excess)
                first = min(first, position := self._positions[earlier])
                self._rewind(position)
            else:
                position += 1

    def _start_to_reach(self, row: int, end: Exact) -> Exact:
        """The first start, in whole ticks, from which the row does not end before `end`."""
        hours, length = self._conditions[row].hours, self.times.lengths[row]
        if hours is None or not length or not self._conditions[row].pauses:
            return end - length
        start: Exact = hours.latest_start(end, length)
        slack = self._slack(end)
        return start if hours.finish(start, length, slack) >= end else start + 1 + 2 * slack

    def _slack(self, time: Exact) -> Exact:
        return time // _PARTS_OF_NOISE if self._noisy else 0

    def _ready(self, row: int, processing: int) -> Exact:
        """When an activity has its machine and its job."""
        if processing and self._setups[row]:
            time = self._setup_ends[row]
        elif row in self._available:
            time = self._available[row]
        elif row - 1 in self.lists.reported:
            time = max(self.ends[row - 1], self._ticks(self.lists.machine_of[row].available))
        else:
            time = self.ends[row - 1]
        if processing or self._after_arrival:
            if self.lists.steps[row] == 1:
                time = max(time, self.times.releases[row])
            for other, lag in self._waits_for[row]:
                time = max(time, self.ends[other] + lag)
        return max(time, self._floors[row] if processing else self._setup_floors[row])

    def _place(self, position: int) -> None:
        row, processing = divmod(self._order[position], 2)
        setup_hours, hours, pauses, demands = self._conditions[row]
        setup, reported, time = self._setups[row], self.lists.reported, self._ready(row, processing)
        if processing:
            length, other_activity = self.times.lengths[row], "setup"
        else:
            length, other_activity, hours, pauses = setup, "processing", setup_hours, True
        held = [each for each in demands if each[0].during != other_activity] if demands else ()
        # A resource for both activities is taken by the first, and given back by the last.
        taken = [each for each in held if length and not (processing and setup and each[0].during == "both")]
        for resource, units in () if row in reported else taken:
            time = max(time, _free_from(self._pools[resource.id], units))
        if row in reported:
            end = self._place_as_reported(row, time)
            time = max([self.starts[row], *(_free_from(self._pools[each.id], units) for each, units in taken)])
            end = max(end, time)
        elif hours is None:
            end = time + length
        else:
            slack = self._slack(time + length)
            start = None if pauses else hours.fit(time, length, slack)
            time = hours.begin(time, slack) if start is None else start
            end = hours.finish(time, length, slack)
        for resource, units in held:
            pool = self._pools[resource.id]
            self._history.append((position, resource.id, pool))
            spans_both = setup and resource.during == "both"
            if length and not (processing and spans_both):
                pool = _without(pool, time, units)
            if processing if spans_both else length:
                place = bisect_right(pool, (end, units))
                pool = (*pool[:place], (end, units), *pool[place:])
            self._pools[resource.id] = pool
        if row in reported:
            return
        if not processing or not setup:
            self.setup_starts[row], self._setup_ends[row] = time, end
        if processing:
            self.starts[row], self.ends[row] = time, end

    def _place_as_reported(self, row: int, earliest: Exact) -> Exact:
        """An actual start is its floor, whatever the rules say. Returns its end."""
        start, length, hours = self._floors[row], self.times.lengths[row], self._conditions[row].hours
        if (report := self.lists.history[row]).actual_end is not None:
            end = self.times.ticks(simplest(max(0, report.actual_end)))
            start = min(earliest if report.actual_start is None else start, end)
        else:
            end = hours.finish(start, length, self._slack(start + length)) if hours else start + length
        self.setup_starts[row], self.starts[row], self.ends[row] = start, start, end
        return end

    def _rewind(self, position: int) -> None:
        while self._history and self._history[-1][0] >= position:
            _, name, self._pools[name] = self._history.pop()


def _free_from(pool: Pool, units: int) -> Exact:
    for time, count in pool:
        if (units := units - count) <= 0:
            return time
    raise _Blocked


def _without(pool: Pool, time: Exact, units: int) -> Pool:
    """Of the units that are free at `time`, take those that have stood idle for the shortest while."""
    left = [*pool]
    for place in reversed(range(len(pool))):
        free, count = pool[place]
        if free <= time:
            left[place : place + 1] = [(free, count - units)] if count > units else []
            if (units := units - count) <= 0:
                break
    return tuple(left)
