"""Where an activity may start in a calendar, and how long it then lasts."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from ortools.sat.python.cp_model import Domain

from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, Plant
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER

Calendar = int | frozenset[int]
"""One of a plant's, or the time that several share."""
ANY_HOURS = -1
"""Stands for a calendar that the model does not know: work under it may take any longer."""


def shared_calendar(one: Calendar, other: Calendar) -> Calendar:
    parts = frozenset().union(*(each if isinstance(each, frozenset) else [each] for each in (one, other)))
    parts -= {ALWAYS_OPEN}
    return parts if len(parts) > 1 else max(parts, default=ALWAYS_OPEN)


class Piece(NamedTuple):
    begin: int
    end: int
    needs: tuple[tuple[int, ...], ...] = ()  # it is open if an offer of each is bought


def hours_of(plant: Plant, calendar: int) -> "Hours":
    row = plant.calendars[calendar]
    stretches = plant.stretches[row.first : row.end]
    pieces = [*map(Piece, stretches.begin.tolist(), stretches.end.tolist())] if row.first_piece == row.end_piece else []
    for begin, end, first, last in plant.pieces[row.first_piece : row.end_piece].tolist():
        groups = groupby(plant.needs[first:last] if first < last else (), key=lambda need: need.group)
        pieces.append(Piece(begin, end, tuple(tuple(int(need.offer) for need in group) for _, group in groups)))
    return Hours(pieces, [(int(row.closes_at), int(row.longest_later))])


class Hours:
    """A calendar, with all its overtime bought. `endings` has `closes_at` and `longest_later` of those that make it."""

    def __init__(self, pieces: list[Piece], endings: Sequence[tuple[int, int]]) -> None:
        self._pieces, self._endings, self.closes_at = pieces, endings, min(endings)[0]
        self.overtime = [piece for piece in pieces if piece.needs]
        self._begins: list[int] = []
        self._ends: list[int] = []
        for begin, end, _ in pieces:
            if self._ends and begin <= self._ends[-1]:
                self._ends[-1] = end
            else:
                self._begins.append(begin)
                self._ends.append(end)
        self._open_before = [0, *accumulate(map(int.__sub__, self._ends[:-1], self._begins))]
        self._starts: dict[tuple[int, ...], dict[int, Domain]] = {}

    def given(self, bought: Ints) -> "Hours":
        if not self.overtime:
            return self
        are_open = (each for each in self._pieces if all(bought[list(group)].any() for group in each.needs))
        return Hours([Piece(*each[:2]) for each in are_open], self._endings)

    def shared_with(self, other: "Hours") -> "Hours":
        pieces = [
            Piece(max(one.begin, each.begin), min(one.end, each.end), one.needs + each.needs)
            for one in self._pieces
            for each in other.pieces(one.begin, one.end)
        ]
        return Hours(pieces, [*self._endings, *other._endings])

    def pieces(self, begin: int, end: int) -> Iterator[Piece]:
        """Those that meet the span."""
        for index in range(bisect_right(self._pieces, begin, key=lambda piece: piece.end), len(self._pieces)):
            if self._pieces[index].begin >= end:
                return
            yield self._pieces[index]

    def has_overtime(self, begin: int, end: int) -> bool:
        first = bisect_right(self.overtime, begin, key=lambda piece: piece.end)
        return first < len(self.overtime) and self.overtime[first].begin < end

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
        return min(NEVER if later and (pauses or length <= later) else closes for closes, later in self._endings)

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
