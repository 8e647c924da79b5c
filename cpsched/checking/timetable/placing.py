"""Times one setup or processing, after its machine, its job and its resources are there."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from cpsched.checking.columns import RowConditions
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.timetable.layout import Layout
from cpsched.checking.timetable.links import NONE, Links
from cpsched.checking.timetable.pools import Pool, free_from, without
from cpsched.data.decimals import Exact, exact_number, simplest

_PARTS_OF_NOISE = 250 * 10**12  # a time over this is what numbers of 16 digits may be off by
_LONG_DECIMALS = 10**12  # ticks to the unit, from which the problem's numbers count as noisy


class Placing:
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
        self.setup_starts: list[Exact] = [0] * len(lists)
        self.starts, self.ends, self._setup_ends = [*self.setup_starts], [*self.setup_starts], [*self.setup_starts]

    def _ticks(self, time: float) -> Exact:
        return self.times.ticks(exact_number(time)) if time else 0

    def _in_ticks(self, links: Sequence[tuple[int, float]]) -> Sequence[tuple[int, Exact]]:
        return [(row, self._ticks(lag)) for row, lag in links]

    def _by_load(self, values: list[Exact]) -> list[Exact]:
        return [*self.lists.most_in_load(np.array(values, object))] if self.lists.choices.joins else values

    def _begin(self, order: list[int]) -> None:
        self._pools: dict[str, Pool] = {each.id: ((0, each.capacity),) for each in self.lists.problem.resources}
        self._history: list[tuple[int, str, Pool]] = []
        self._order = order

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
