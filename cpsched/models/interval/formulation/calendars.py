"""Where an activity may start in a calendar, and how long it then lasts."""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from ortools.sat.python.cp_model import Domain

from cpsched_heuristics.core.plant.tables import Plant
from cpsched_heuristics.core.shop.tables import NEVER


class Hours:
    """One of a plant's calendars."""

    def __init__(self, plant: Plant, calendar: int) -> None:
        row = plant.calendars[calendar]
        stretches = plant.stretches[row.first : row.end]
        self.closes_at, self.longest_later = int(row.closes_at), int(row.longest_later)
        self._begins: list[int] = stretches.begin.tolist()
        self._ends: list[int] = stretches.end.tolist()
        self._open_before: list[int] = stretches.open_before.tolist()
        self._starts: dict[tuple[int, ...], dict[int, Domain]] = {}

    def stretch_after(self, moment: int) -> int:
        """The first stretch that ends after `moment`."""
        return min(bisect_right(self._ends, moment), len(self._ends) - 1)

    def open_before(self, moment: int) -> int:
        index = self.stretch_after(moment)
        return self._open_before[index] + max(0, moment - self._begins[index])

    def end_of(self, start: int, length: int) -> int:
        """When pausing work is done that begins at `start` or as soon after as it can."""
        if not length:
            return max(start, self._begins[self.stretch_after(start)])
        total = self.open_before(start) + length
        index = bisect_left(self._open_before, total) - 1
        return self._begins[index] + total - self._open_before[index]

    def closures(self, earliest: int, latest: int) -> list[tuple[int, int]]:
        """Each closed span between two moments: the open time from `earliest` to it, and its length."""
        first, last, passed = self.stretch_after(earliest), self.stretch_after(latest), self.open_before(earliest)
        return [
            (max(0, self._open_before[index] - passed), closed)
            for index in range(first, last + 1)
            if (closed := self._begins[index] - (self._ends[index - 1] if index > first else earliest)) > 0
        ]

    def last_end(self, length: int, pauses: bool) -> int:
        """When work must be over. Beyond the stretches that were worked out, what could fit one counts as fitting."""
        return NEVER if self.longest_later and (pauses or length <= self.longest_later) else self.closes_at

    def starts(self, length: int, pauses: bool, earliest: int, latest: int, last_end: int) -> dict[int, Domain]:
        """The open starts, by the time that elapses from them. Shifts repeat, so there are few such times."""
        key = (length, pauses, self.stretch_after(earliest), self.stretch_after(latest), last_end)
        if key not in self._starts:
            ranges = defaultdict(list)
            for index in range(key[2], key[3] + 1):
                for elapsed, low, high in self._starts_in(index, length, pauses):
                    if low <= (high := min(high, last_end - max(elapsed, 1))):
                        ranges[elapsed].append([low, high])
            self._starts[key] = {elapsed: Domain.from_intervals(spans) for elapsed, spans in ranges.items()}
        return self._starts[key]

    def _starts_in(self, index: int, length: int, pauses: bool) -> list[tuple[int, int, int]]:
        """The elapsed time, and the first and last start with it, for each stretch in which the work can end."""
        begin, end = self._begins[index], self._ends[index]
        if not pauses or not length:
            return [(length, begin, end - max(length, 1))]
        closed_before, found = begin - self._open_before[index], []
        while begin < end:
            elapsed = self.end_of(begin, length) - begin
            final = bisect_left(self._open_before, begin - closed_before + length) - 1
            last = min(end - 1, self._ends[final] - elapsed) if self._ends[final] < NEVER else end - 1
            found.append((elapsed, begin, last))
            begin = last + 1
        return found
