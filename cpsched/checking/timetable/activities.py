"""The earliest exact times of setups and processing under all rules, given the orders.

Activities are timed one by one, each after all that it waits for. Every other rule is a push: once an activity has its
times, it may raise the floor of another. If that one has been timed already, timing goes back to it.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from cpsched.checking.columns import RowConditions
from cpsched.checking.matching import in_turn
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.timetable.layout import Layout
from cpsched.checking.timetable.links import NONE, Links, pegs
from cpsched.checking.timetable.pools import Pool, StillHeld, free_from, without
from cpsched.data.decimals import Exact, exact_number, simplest
from cpsched.data.replanning import Draft, LotName

_PARTS_OF_NOISE = 250 * 10**12  # a time over this is what numbers of 16 digits may be off by
_LONG_DECIMALS = 10**12  # ticks to the unit, from which the problem's numbers count as noisy
_PARTS_OF_HAIR = 10**6  # a plan's span over this is what rounded ticks may add up to
_TRIES = 40  # to keep one rule; each may pass a night
_STEPS_AN_ACTIVITY, _SPARE_STEPS = 20, 200_000  # of timing again, for all max_waits together
_MOST_PUSHES = 200  # of one activity, for one rule; more go round in a circle


class Activities:
    """Row r has the activities 2r, its setup, and 2r + 1, its processing. All times are in ticks.

    The activities of a load are those of its first row.
    """

    def __init__(self, layout: Layout) -> None:
        self.lists, self.times, self.drafts, self._rows = lists, times, drafts, _ = layout[:4]
        problem, self._links = lists.problem, layout.links or Links(lists)
        self._conditions = RowConditions(lists, Workplaces(problem, times.ticks, lists.choices.overtime)).by_row
        self._after_arrival = problem.setup_starts == "after_arrival"
        self._noisy = times.own_scale >= _LONG_DECIMALS
        self._setups = [*times.setups]
        for row in lists.reported:  # when their setups ran is not known
            self._setups[row] = 0
        self._floors: list[Exact] = [0] * (2 * len(lists))
        self._floors[0::2] = [times.ticks(draft.setup_start) for draft in drafts]
        for rows in lists.loads():  # only one of its drafts need say when the setup begins
            self._floors[2 * rows[0]] = min(self._floors[2 * row] for row in rows)
        self._floors[1::2] = self._by_load([times.ticks(draft.start) for draft in drafts])
        pairs = zip(times.releases, lists.steps, strict=True)
        self._releases = self._by_load([release if step == 1 else 0 for release, step in pairs])
        self._before, self._transfers = self._links.before, self._links.transfers
        sizes = (span.stop - span.start for span in lists.spans)
        self._available = [time for time, size in zip(times.available, sizes, strict=True) for _ in range(size)]
        self._waits_for = [self._in_ticks(each) if each else () for each in self._links.waits_for]
        self._max_waits = {row: self._in_ticks(each) for row, each in self._links.max_waits.items()}
        self._fixed = self._fixed_starts()
        self.setup_starts: list[Exact] = [0] * len(lists)
        self.starts, self.ends, self._setup_ends = [*self.setup_starts], [*self.setup_starts], [*self.setup_starts]
        self._tools: dict[int, list[int]] = defaultdict(list)
        self._holds_up: dict[int, list[tuple[list[Exact], int]]] = defaultdict(list)
        """By row: a column, and an activity that may not begin before the row's time in it."""
        leaders, behind = self._links.leaders, {self._before[row]: row for row in self._rows if self._links.blocks}
        for row, later, until_end in self._links.blocks:
            if (waiting := behind.get(leaders[row])) is not None and waiting not in lists.reported:
                self._holds_up[leaders[later]].append((self.ends if until_end else self.starts, self._first(waiting)))
        for row, later in layout.tools:
            self._tools[later].append(row)
        attached = range(len(lists)) if problem.setup_starts == "attached" else ()
        self._attached = {row for row in attached if self._setups[row]}

    def _ticks(self, time: float) -> Exact:
        return self.times.ticks(exact_number(time)) if time else 0

    def _in_ticks(self, links: Sequence[tuple[int, float]]) -> Sequence[tuple[int, Exact]]:
        return [(row, self._ticks(lag)) for row, lag in links]

    def _by_load(self, values: list[Exact]) -> list[Exact]:
        return [*self.lists.most_in_load(np.array(values, object))] if self.lists.choices.joins else values

    def _first(self, row: int) -> int:
        return 2 * row + (not self._setups[row])

    def _fixed_starts(self) -> dict[int, Exact]:
        lists, pins, fixed = self.lists, self.lists.routes.pins(), dict[int, Exact]()
        for row, leader in enumerate(self._links.leaders if pins else ()):
            pin = pins.get((lists.jobs[row].id, lists.steps[row]))
            if pin and pin.start is not None and row not in lists.reported:
                fixed[leader] = max(fixed.get(leader, 0), self._ticks(pin.start))
        return fixed

    def time(self, hold_back: bool, turns: Mapping[LotName, Draft] | None = None) -> Self:
        """With `hold_back`, work waits for fixed starts, for `max_wait` and for material; without, only by a hair.

        `turns` has the times of a plan, in whose order the resources serve.
        """
        order = [each for row in self._rows for each in range(2 * row + (not self._setups[row]), 2 * row + 2)]
        planned = [self.times.ticks(time) for each in self.drafts for time in turns[each.name][3:5]] if turns else None
        by_floors = (
            self._by_floors(order, planned or self._floors)
            if self.lists.problem.resources or self._max_waits
            else order
        )
        if self.lists.problem.uses("max_early"):
            self._keep_max_early()
        floors = [*self._floors]
        try:
            self._time_in(self._in_turns(turns) if turns and self.lists.is_plain else by_floors, hold_back)
        except StillHeld:
            self._floors = floors
            self._time_in(order, hold_back)
        self._delay_setups()
        for row, leader in enumerate(self._links.leaders if self.lists.choices.joins else ()):
            if row != leader:
                self.setup_starts[row] = self.starts[row] = self.starts[leader]
                self.ends[row] = self.ends[leader]
        return self

    def leaves(self) -> list[Exact]:
        leaves = [*self.ends]
        for row, later, until_end in self._links.blocks:
            leaves[row] = max(leaves[row], (self.ends if until_end else self.starts)[later])
        return leaves

    def runs_on(self, row: int) -> bool:
        """Whether it starts just as the row before has ended."""
        return self._conditions[row].runs_on(self.ends[row - 1], self.starts[row], self._slack(self.starts[row]))

    def _keep_max_early(self) -> None:
        """Of a job's lots, the one that would end last waits."""
        lists, leaders, lasts = self.lists, self._links.leaders, defaultdict(list)
        for row, job in enumerate(lists.jobs):
            if job.max_early is not None and job.due is not None and lists.is_last(row):
                lasts[lists.numbers[row]].append(leaders[row])
        places = {row: place for place, row in enumerate(self._rows)}
        for number, rows in lasts.items():
            if len(rows) < lists.problem.jobs[number].lots or not (rows := [*{*rows} - lists.reported]):
                continue  # these drafts are only a part of a plan, or the job has run
            soonest = max(0, self.times.dues[number] - self._ticks(lists.problem.jobs[number].max_early or 0))
            row = max(rows, key=lambda row: (self._finish(row, self._floors[2 * row + 1], 1), places[row]))
            self._floors[2 * row + 1] = max(self._floors[2 * row + 1], self._start_to_reach(row, soonest))

    def first_come_first_served(self) -> list[Draft]:
        """The drafts in an order in which each resource serves whatever is ready for it first."""
        self._begin([])

        def ready(row: int) -> Exact:
            free = self._available[row] if self._before[row] == NONE else self.ends[self._before[row]]
            return max(free, self._arrival(row), self._floors[2 * row + 1])

        drafts, queues = [], [[*reversed(range(span.start, span.stop))] for span in self.lists.spans]
        for row in in_turn(queues, lambda row: [other for other, _ in self._waits_for[row]], ready, set()):
            for activity in range(2 * row + (not self._setups[row]), 2 * row + 2):
                self._order.append(activity)
                self._place(len(self._order) - 1)
            drafts.append(self.drafts[row])
        return drafts

    def _in_turns(self, turns: Mapping[LotName, Draft]) -> list[int]:
        """By their planned begins. What is not ready by then lets others go first, so that no crew waits for it."""
        self._begin([])

        def needs(activity: int) -> list[int]:
            waits = activity % 2 or self._after_arrival
            return [2 * other + 1 for other, _ in self._waits_for[activity // 2]] if waits else []

        def turn(activity: int) -> tuple[Exact, bool]:
            row, processing = divmod(activity, 2)
            (setup_hours, hours, _, demands), planned = self._conditions[row], turns[self.drafts[row].name]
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

    def _by_floors(self, order: list[int], floors: list[Exact]) -> list[int]:
        """By floor, what takes no time first; but never before what it waits for."""
        keys: list[tuple[Exact, bool]] = [(0, False)] * (2 * len(self.lists))
        for activity in order:
            row, processing = divmod(activity, 2)
            key = (floors[activity], not processing or self.times.lengths[row] > 0)
            if self._before[row] != NONE:
                key = max(key, keys[2 * self._before[row] + 1])
            for other in self._tools.get(row, ()):
                key = max(key, keys[2 * other + 1])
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
        materials = self.lists.problem.materials
        if not hold_back or materials:
            self._sweep({})
        if not hold_back:
            moved = any(self.starts[row] != self.times.ticks(self.drafts[row].start) for row in self._rows)
            rounded = moved or self.times.scale > self.times.own_scale * _PARTS_OF_HAIR
            if not (rounded and (self._fixed or self._max_waits or materials)):
                return
            self._reach = max(self.ends) // _PARTS_OF_HAIR
        for row, start in self._fixed.items():
            if self._reach is None or start - self._floors[2 * row + 1] <= self._reach:
                self._floors[2 * row + 1] = max(self._floors[2 * row + 1], start)
        if materials:
            self._wait_for_material()
        self._sweep(self._max_waits)

    def _wait_for_material(self) -> None:
        lists, times, members = self.lists, self.times, defaultdict(list)
        for row, leader in enumerate(self._links.leaders):
            members[leader].append(row)
        order = [row for activity in self._order if activity % 2 for row in members[activity // 2]]
        latest = [np.inf] * len(lists) if self._reach is None else times.floats([x + self._reach for x in self.starts])
        for row, maker, time in pegs(lists, order, times.floats(self.ends), latest):
            if row not in lists.reported and maker == NONE:
                self._floors[2 * row + 1] = max(self._floors[2 * row + 1], self._ticks(time))
            elif row not in lists.reported:
                self._holds_up[maker].append((self.ends, 2 * row + 1))

    def _sweep(self, max_waits: dict[int, Sequence[tuple[int, Exact]]]) -> None:
        """Time all activities, and keep as many of these longest waits as can be."""
        self._rewind(0)
        self._kept: dict[int, Sequence[tuple[int, Exact]]] = {}
        self._steps_left = _STEPS_AN_ACTIVITY * len(self._order) + _SPARE_STEPS
        pushing = {2 * row + 1 for row in (*self._holds_up, *self._attached, *max_waits)}
        self._positions = {activity: position for position, activity in enumerate(self._order)} if pushing else {}
        for position, activity in enumerate(self._order):
            self._place(position)
            if activity in pushing:
                row = activity // 2
                must_hold = row in self._holds_up or row in self._attached
                if must_hold and not any(self._settle(position, strictly) for strictly in (True, False)):
                    raise self._links.deadlock(row)
                for wait in max_waits.get(row, ()):
                    self._kept[row] = [*self._kept.get(row, ()), wait]
                    if not self._settle(position, strictly=True):
                        self._kept[row] = self._kept[row][:-1]

    def _settle(self, last: int, strictly: bool) -> bool:
        """Follow the pushes from this position until nothing moves; or else leave everything as it was.

        Done `strictly`, the longest waits and fixed starts that have held so far must go on to hold.
        """
        raised: dict[int, Exact] = {}  # the floors that activities had
        pushes: dict[int, int] = defaultdict(int)  # by position
        position = first = last
        while position <= last:
            row, processing = divmod(self._order[position], 2)
            before, back = self.starts[row], last + 1
            if pushes:
                self._place(position)
            self._steps_left -= 1
            fails = strictly and processing > 0 and before == self._fixed.get(row) != self.starts[row]
            for activity, floor, excess in self._pushes(row, strictly) if processing else ():
                fails = fails or (
                    excess > 0 and (self._steps_left < 0 or (self._reach is not None and excess > self._reach))
                )
                if floor > self._floors[activity]:
                    raised.setdefault(activity, self._floors[activity])
                    self._floors[activity] = floor
                at, begins = self._positions[activity], self.starts if activity % 2 else self.setup_starts
                if at <= position and begins[activity // 2] < floor:
                    back = min(back, at)
            if fails or (back <= last and pushes[position] >= (_TRIES if position == last else _MOST_PUSHES)):
                for activity, floor in raised.items():
                    self._floors[activity] = floor
                self._rewind(first)
                for position in range(first, last + 1):
                    self._place(position)
                return False
            if back <= last:
                pushes[position] += 1
                first = min(first, position := back)
                self._rewind(position)
            else:
                position += 1
        return True

    def _pushes(self, row: int, strictly: bool) -> Iterator[tuple[int, Exact, Exact]]:
        """Activities, the floors that this row's times give them, and by how much a longest wait is exceeded."""
        start, setup, slack = self.starts[row], self._setups[row], self._slack(self.starts[row])
        for column, activity in self._holds_up.get(row, ()):
            yield activity, column[row], 0
        if row in self._attached:
            conditions = self._conditions[row]
            if (later := conditions.attached_start(start, setup, self.times.lengths[row], slack)) is not None:
                hours = conditions.setup_hours
                yield 2 * row + 1, later, 0
                yield 2 * row, hours.latest_start(later, setup, slack) if hours else later - setup, 0
        for earlier, most in self._kept.get(row, ()):
            if (excess := start - self.ends[earlier] - most) > slack and strictly:
                yield 2 * earlier + 1, self._start_to_reach(earlier, self.ends[earlier] + excess), excess
            elif excess > slack:
                self._kept[row] = [each for each in self._kept[row] if each != (earlier, most)]

    def _finish(self, row: int, start: Exact, share: Exact) -> Exact:
        """When the row has done this share of its processing."""
        hours, work = self._conditions[row].hours, self._part_of(row, share)
        end: Exact = hours.finish(start, work, self._slack(start + work)) if hours else start + work
        return end

    def _part_of(self, row: int, share: Exact) -> Exact:
        work = self.times.lengths[row] * share
        return work.numerator if work.denominator == 1 else work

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

    def _arrival(self, row: int) -> Exact:
        time: Exact = self._releases[row]
        for other, lag in self._waits_for[row]:
            passed = self.ends[other]
            if row in self._transfers:
                passed = min(passed, self._finish(other, self.starts[other], self._transfers[row]))
            if passed + lag > time:
                time = passed + lag
        return time

    def _ready(self, row: int, processing: int) -> Exact:
        """When an activity has its machine and its job."""
        if processing and self._setups[row]:
            time = self._setup_ends[row]
        else:
            time = max(self._available[row], 0 if self._before[row] == NONE else self.ends[self._before[row]])
        if processing or self._after_arrival:
            time = max(time, self._arrival(row))
        if processing and row in self._transfers:  # its last share must not run dry
            [(other, lag)], hours = self._waits_for[row], self._conditions[row].hours
            limit, rest = self.ends[other] + lag, self._part_of(row, 1 - self._transfers[row])
            time = max(time, hours.latest_start(limit, rest, self._slack(limit)) if hours else limit - rest)
        return max(time, self._floors[2 * row + processing])

    def _place(self, position: int) -> None:
        row, processing = divmod(self._order[position], 2)
        setup_hours, hours, pauses, demands = self._conditions[row]
        setup, reported, time = self._setups[row], self.lists.reported, self._ready(row, processing)
        if processing:
            length, other_activity = self.times.lengths[row], "setup"
        else:
            length, other_activity, hours, pauses = setup, "processing", setup_hours, True
        if row in reported:
            length = self._place_as_reported(row, time) - self.starts[row]
        held = [each for each in demands if each[0].during != other_activity] if demands else ()
        # A resource for both activities is taken by the first, and given back by the last.
        taken = [each for each in held if length and not (processing and setup and each[0].during == "both")]
        for resource, units in () if row in reported else taken:
            time = max(time, free_from(self._pools[resource.id], units))
        if row in reported:
            time = max([self.starts[row], *(free_from(self._pools[each.id], units) for each, units in taken)])
            end = max(self.ends[row], time)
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
                pool = without(pool, time, units)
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
        start, length, hours = self._floors[2 * row + 1], self.times.lengths[row], self._conditions[row].hours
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
