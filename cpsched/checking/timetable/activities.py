"""The earliest exact times of setups and processing under all rules, given the orders.

Activities are timed one by one, each after all that it waits for. Every other rule is a push: once an activity has its
times, it may raise the floor of another. If that one has been timed already, timing goes back to it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from cpsched.checking.matching import in_turn
from cpsched.checking.timetable.layout import Layout
from cpsched.checking.timetable.links import NONE, pegs
from cpsched.checking.timetable.placing import Placing
from cpsched.checking.timetable.pools import StillHeld
from cpsched.data.decimals import Exact
from cpsched.data.replanning import Draft, LotName

_PARTS_OF_HAIR = 10**6  # a plan's span over this is what rounded ticks may add up to
_TRIES = 40  # to keep one rule; each may pass a night
_STEPS_AN_ACTIVITY, _SPARE_STEPS = 20, 200_000  # of timing again, for all max_waits together
_MOST_PUSHES = 200  # of one activity, for one rule; more go round in a circle


class Activities(Placing):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        lists, problem = self.lists, self.lists.problem
        self._max_waits = {row: self._in_ticks(each) for row, each in self._links.max_waits.items()}
        self._fixed = self._fixed_starts()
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
