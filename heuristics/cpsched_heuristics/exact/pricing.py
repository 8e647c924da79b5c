"""Finds patterns: one machine's job orders that end by a deadline and collect enough in job prices.

The search builds orders backwards from the deadline, in exact ticks. The table of walks bounds what the part still
to be built can collect.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.exact.walks import UNREACHED, Arcs, Mask, Table, Walks, earliest_free, value_before
from cpsched_heuristics.jit.decorators import inlined, kernel

_WORD = 64  # jobs to a word of a job set
_STEPS_PER_SLICE = 1_000_000
_MEMO_SLOTS = 1 << 17
_JOB, _SETUP, _START, _VALUE, _RANK = range(5)  # a level of the stack; it starts as late as it can
_DEPTH, _FLOOR, _FOUND, _STAMP = range(4)


class Pattern(NamedTuple):
    kind: int  # the class of machines
    jobs: tuple[int, ...]  # in running order
    end: int


class Valuation(NamedTuple):
    """Whole-number job prices, and the most that a machine of each class can collect. Proofs rest on this alone."""

    prices: Ints
    ceilings: Ints  # [class]
    slack: int  # what all machines can collect, less the sum of the prices; below 0, there is no schedule


class Found(NamedTuple):
    patterns: list[Pattern]
    complete: bool


class _Search(NamedTuple):
    state: Ints
    stack: Ints
    held: Ints  # the set of the jobs on the stack
    memo: Ints  # [slot]: a first job, the latest start at which it has been explored, and the job set
    orders: NDArray[np.int16]  # [pattern]: its length, then its jobs
    ends: Ints  # [pattern]


class Pricer:
    """Searches the class for which `walks` was last filled, with the same prices, jobs and deadline."""

    def __init__(self, walks: Walks, capacity: int, stopped: Callable[[], bool]) -> None:
        self._walks = walks
        self._stopped = stopped
        words = walks.jobs // _WORD + 1
        self._search = _Search(
            state=np.zeros(4, np.int64),
            stack=np.zeros((walks.jobs + 2, 5), np.int64),
            held=np.zeros(words, np.int64),
            memo=np.zeros((_MEMO_SLOTS, 2 + words), np.int64),
            orders=np.empty((capacity + 1, walks.jobs + 1), np.int16),
            ends=np.empty(capacity + 1, np.int64),
        )

    def dearest(self, kind: int, prices: Ints, deadline: int, floor: int, steps: int) -> Found:
        """Ever dearer patterns worth `floor` or more. If complete, the last is the dearest of all."""
        count, complete = self._explore(kind, prices, deadline, floor, True, len(self._search.ends) - 1, steps)
        return Found(self._patterns(kind, count), complete)

    def every(self, kind: int, prices: Ints, deadline: int, floor: int, most: int, steps: int) -> list[Pattern] | None:
        """A pattern for every job set worth `floor` or more; None if that takes over `most` patterns or `steps`."""
        count, complete = self._explore(kind, prices, deadline, floor, False, most, steps)
        if not complete:
            return None
        return list({frozenset(pattern.jobs): pattern for pattern in self._patterns(kind, count)}.values())

    def _explore(
        self, kind: int, prices: Ints, deadline: int, floor: int, rising: bool, most: int, steps: int
    ) -> tuple[int, bool]:
        walks, search = self._walks, self._search
        most = min(most, len(search.ends) - 1)
        search.state[:] = 0, floor, 0, search.state[_STAMP] + walks.jobs + 1
        search.stack[0] = walks.jobs + 1, 0, deadline, 0, 0
        search.held[:] = 0
        arcs, spare = walks.arcs[kind], walks.spare_rows[kind]
        while True:
            _extend(arcs, walks.table, walks.grain, spare, prices, search, rising, most, min(steps, _STEPS_PER_SLICE))
            steps -= _STEPS_PER_SLICE
            depth, _, count, _ = search.state.tolist()
            if depth < 0 or count > most or steps <= 0 or self._stopped():
                return count, depth < 0

    def _patterns(self, kind: int, count: int) -> list[Pattern]:
        orders, ends = self._search.orders[:count], self._search.ends[:count].tolist()
        rows = orders[:, : orders[:, 0].max(initial=0) + 1].tolist()
        return [Pattern(kind, tuple(row[1 : row[0] + 1]), end) for row, end in zip(rows, ends, strict=True)]


def membership(patterns: list[Pattern], jobs: int) -> Mask:
    """[pattern, job]: whether the pattern holds the job."""
    holds = np.zeros((len(patterns), jobs), np.bool_)
    rows = np.repeat(np.arange(len(patterns)), [len(pattern.jobs) for pattern in patterns])
    holds[rows, [job for pattern in patterns for job in pattern.jobs]] = True
    return holds


@inlined
def _toggle(held: Ints, job: int) -> None:
    held[job // _WORD] ^= 1 << (job % _WORD)


@inlined
def _seen(search: _Search, job: int, start: int) -> bool:
    """Whether the held set has been explored with this first job and as much time before it. Notes it either way.

    A slot keeps the whole set, so a clash of hashes only forgets an entry.
    """
    memo, held, tag = search.memo, search.held, search.state[_STAMP] + job
    mixed = job * 0x2545F4914F6CDD1D
    for word in range(len(held)):
        mixed = (mixed + held[word]) * 0x5851F42D4C957F2D
        mixed ^= mixed >> 29
    slot = (mixed * 0x14057B7EF767814F >> 40) & (_MEMO_SLOTS - 1)
    seen = memo[slot, 0] == tag and memo[slot, 1] >= start
    for word in range(len(held)):
        seen &= memo[slot, 2 + word] == held[word]
        memo[slot, 2 + word] = held[word]
    if not seen:
        memo[slot, 0], memo[slot, 1] = tag, start
    return bool(seen)


@inlined
def _record(arcs: Arcs, search: _Search, depth: int, first_setup: int) -> None:
    found, end, setup = search.state[_FOUND], arcs.available, first_setup
    search.orders[found, 0] = depth
    for level in range(depth, 0, -1):
        job = search.stack[level, _JOB]
        search.orders[found, depth - level + 1] = job
        end = max(max(end, earliest_free(arcs, job)) + setup, arcs.release[job]) + arcs.processing[job]
        setup = search.stack[level, _SETUP]
    search.ends[found] = end
    search.state[_FOUND] = found + 1


@kernel
def _extend(
    arcs: Arcs, table: Table, grain: int, spare: int, prices: Ints, search: _Search, rising: bool, most: int, steps: int
) -> None:
    """Go on for `steps`, until the depth is -1, or until there are more than `most` patterns."""
    stack, jobs = search.stack, len(prices)
    depth, floor = search.state[_DEPTH], search.state[_FLOOR]
    while depth >= 0 and steps > 0 and search.state[_FOUND] <= most:
        steps -= 1
        job, value, rank = stack[depth, _JOB], stack[depth, _VALUE], stack[depth, _RANK]
        stack[depth, _RANK] = rank + 1
        if depth == 0:
            exhausted = rank == len(arcs.members)
            before, setup, free = 0 if exhausted else arcs.members[rank], 0, stack[0, _START]
        else:
            before, setup = arcs.before[job, rank], arcs.setup[job, rank]
            free = stack[depth, _START] - setup
            exhausted = free < earliest_free(arcs, job)
        row = free // grain + spare
        if exhausted or value + table.peak[row] < floor:
            if depth > 0:
                _toggle(search.held, job)
            depth -= 1
            continue
        if before == jobs:
            if value >= floor and not _seen(search, jobs, 0):
                _record(arcs, search, depth, setup)
                if rising:
                    floor = value + 1
            continue
        ahead = value_before(table.cells, row, before, job)
        if ahead == UNREACHED or value + ahead < floor:
            continue
        start = free - arcs.processing[before]
        if search.held[before // _WORD] >> (before % _WORD) & 1 or start < arcs.release[before]:
            continue
        _toggle(search.held, before)
        if depth >= 2 and _seen(search, before, start):
            _toggle(search.held, before)
            continue
        depth += 1
        stack[depth, _JOB], stack[depth, _SETUP], stack[depth, _START] = before, setup, start
        stack[depth, _VALUE], stack[depth, _RANK] = value + prices[before], 0
    search.state[_DEPTH], search.state[_FLOOR] = depth, floor
