"""Makespan of a permutation flow shop: annealing over block insertions, priced with head and tail times.

A head is when a machine ends the first jobs of the order, and a tail is how long the rest needs from there. With both,
one pass over the order prices every new place of a block (Taillard's acceleration).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    has_setups,
    job_count,
    machine_count,
    orders_from_lists,
)
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.search.flow.priorities import priority_orders, setup_families
from cpsched_heuristics.search.shop_search import ShopSearch

_MOST_SETUP_CELLS = 1 << 24
_HOT, _COLD = 0.18, 0.025  # times the scale of `_temperature_scale`
_LONGEST_BLOCK = 16
_MOST_JOBS_TO_START_AFRESH = 30


class _Line(NamedTuple):
    """The shop with machines on the last axis, as the inner loops read it."""

    processing: Ints  # [job, machine]
    release: Ints  # [job]
    family: Ints  # [job + 1]
    setups: NDArray[np.int32]  # [family before, family after, machine]


class _Sequence(NamedTuple):
    order: Ints  # [place + 1]; the last entry is NO_JOB, which is thus next to both ends
    heads: Ints  # [place + 1, machine]: when the machine ends the jobs before this place
    tails: Ints  # [place + 1, machine + 1]: from the start of this place's job to the end; last, what releases force


def suits_permutation(shop: Shop) -> bool:
    family = setup_families(shop)
    if shop.setup_after_arrival and has_setups(shop):
        return False
    cells = (int(family[NO_JOB]) + 1) ** 2 * machine_count(shop)
    return cells <= _MOST_SETUP_CELLS and int(shop.setup_times.max()) < 1 << 31


class PermutationSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        family = setup_families(shop)
        self._stream = stream
        jobs, machines = job_count(shop), machine_count(shop)
        members = np.unique(family, return_index=True)[1]
        setups = np.empty((len(members), len(members), machines), np.int32)
        for machine in range(machines):
            cells = shop.setup_row[machine, members, None] + shop.setup_column[machine, members]
            setups[:, :, machine] = shop.setup_times[cells]
        self._line = _Line(np.ascontiguousarray(shop.processing), shop.release[:, 0].copy(), family, setups)
        heads, tails = np.zeros((jobs + 1, machines), np.int64), np.zeros((jobs + 1, machines + 1), np.int64)
        heads[0] = shop.available
        self._sequence = _Sequence(np.full(jobs + 1, NO_JOB), heads, tails)
        self._scratch = np.zeros((3, machines + 1), np.int64)
        self._best = np.zeros(jobs, np.int64)
        self._untried_starts = priority_orders(shop, self._line.release, family)
        self._scale = _temperature_scale(self._line)
        self._iteration_work = 100 + jobs * (10 + 2 * machines)
        self.cycle_work = 30.0 * jobs**3 * self._iteration_work

    def restart(self, orders: Orders) -> None:
        self._best_cost = NEVER
        self._go_on_from(orders.jobs[: orders.starts[1]])
        self._shuffle_due = len(self._best) <= _MOST_JOBS_TO_START_AFRESH

    def advance(self, progress: float, work: int, iterations: int) -> int:
        count = max(1, min(iterations, work // self._iteration_work))
        if (start := next(self._untried_starts, None)) is not None:
            self._go_on_from(start)
            self._go_on_from(self._best)
            return 1
        if self._shuffle_due:  # a short order can be trapped, since a block only ever moves to its best other place
            self._shuffle_due = False
            self._sequence.order[:-1] = np.random.default_rng(self._stream[0]).permutation(len(self._best))
        self._run(self._scale * _HOT * (_COLD / _HOT) ** progress, count)
        return count

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        return orders_from_lists([self._best] * self._line.processing.shape[1])

    def _go_on_from(self, order: Ints) -> None:
        self._sequence.order[:-1] = order
        self._run(0.0, 0)

    def _run(self, temperature: float, count: int) -> None:
        state = self._line, self._sequence, self._scratch, self._stream
        self._best_cost = _anneal(*state, self._best, self._best_cost, temperature, count)


def _temperature_scale(line: _Line) -> float:
    """About what a careless move costs: orders differ by the spread of the times, not by their size."""
    between_jobs = line.setups[:-1, :-1].reshape(-1, line.setups.shape[2])
    return float(line.processing.std(axis=0).mean() + between_jobs[:: 1 + len(between_jobs) // 10_000].std())


@inlined
def _extend_head(line: _Line, head: Ints, before: int, job: int, extended: Ints) -> None:
    setups, end = line.setups[line.family[before], line.family[job]], line.release[job]
    processing = line.processing[job]
    for machine in range(len(processing)):
        end = max(end, head[machine] + setups[machine]) + processing[machine]
        extended[machine] = end


@inlined
def _extend_tail(line: _Line, tail: Ints, job: int, after: int, extended: Ints) -> None:
    setups, rest = line.setups[line.family[job], line.family[after]], 0
    processing = line.processing[job]
    for back in range(len(processing)):
        machine = np.uint64(len(processing) - 1 - back)  # unsigned, to spare the test for a negative index
        rest = max(rest, tail[machine] + setups[machine]) + processing[machine]
        extended[machine] = rest
    extended[-1] = max(tail[-1], line.release[job] + rest)


@subroutine
def _retime(line: _Line, sequence: _Sequence, first: int, end: int) -> int:
    """Mend heads and tails after a change to the places from `first` up to `end`, and return the makespan."""
    order, heads, tails = sequence
    for place in range(first, len(order) - 1):
        _extend_head(line, heads[place], order[place - 1], order[place], heads[place + 1])
    for place in range(end - 1, -1, -1):
        _extend_tail(line, tails[place + 1], order[place], order[place + 1], tails[place])
    return int(heads[-1, -1])


@inlined
def _block_loads(line: _Line, block: Ints, loads: Ints) -> None:
    for machine in range(line.processing.shape[1]):
        loads[machine] = line.processing[block[0], machine]
    for place in range(1, len(block)):
        setups = line.setups[line.family[block[place - 1]], line.family[block[place]]]
        for machine in range(len(setups)):
            loads[machine] += setups[machine] + line.processing[block[place], machine]


@inlined
def _makespan_with(
    line: _Line, head: Ints, before: int, block: Ints, after: int, tail: Ints, loads: Ints, ends: Ints, limit: int
) -> int:
    """The makespan with `block` between two jobs, or any number above `limit` if it is above."""
    into = line.setups[line.family[before], line.family[block[0]]]
    out_of = line.setups[line.family[block[-1]], line.family[after]]
    for machine in range(len(into)):
        if head[machine] + into[machine] + loads[machine] + out_of[machine] + tail[machine] > limit:
            return limit + 1
    for place in range(len(block)):
        _extend_head(line, ends if place else head, block[place - 1] if place else before, block[place], ends)
    makespan = tail[-1]
    for machine in range(len(into)):
        makespan = max(makespan, ends[machine] + out_of[machine] + tail[machine])
    return int(makespan)


@inlined
def _best_place(
    line: _Line, sequence: _Sequence, scratch: Ints, stream: Stream, first: int, end: int, limit: int
) -> int:
    """The place before which the block from `first` up to `end` does best, at `limit` or less; else `first`."""
    order, heads, tails = sequence
    block, loads, ends, rolling = order[first:end], scratch[0], scratch[1], scratch[2]
    _block_loads(line, block, loads)
    chosen, ties = first, 0
    later_places = len(order) - 1 - end
    for step in range(later_places + first):
        if step < later_places:
            place = end + step + 1
            source, neighbour = (rolling, order[place - 2]) if step else (heads[first], order[first - 1])
            _extend_head(line, source, neighbour, order[place - 1], rolling)
            head, tail = rolling, tails[place]
        else:
            place = first - 1 - (step - later_places)
            source, neighbour = (rolling, order[place + 1]) if step > later_places else (tails[end], order[end])
            _extend_tail(line, source, order[place], neighbour, rolling)
            head, tail = heads[place], rolling
        makespan = _makespan_with(line, head, order[place - 1], block, order[place], tail, loads, ends, limit)
        if makespan <= limit:
            ties = ties + 1 if makespan == limit else 1
            limit = makespan
            if random_below(stream, ties) == 0:
                chosen = place
    return chosen


@subroutine
def _reverse(order: Ints, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        order[first + step], order[end - 1 - step] = order[end - 1 - step], order[first + step]


@kernel
def _anneal(
    line: _Line,
    sequence: _Sequence,
    scratch: Ints,
    stream: Stream,
    best: Ints,
    best_cost: int,
    temperature: float,
    count: int,
) -> int:
    order, jobs = sequence.order, len(best)
    makespan = _retime(line, sequence, int(np.int64(0)), jobs)
    for iteration in range(count + 1):
        if makespan < best_cost:
            best_cost = makespan
            for place in range(jobs):
                best[place] = order[place]
        if iteration == count:
            break
        length = int((1 + min(_LONGEST_BLOCK, jobs / 2)) ** (random_fraction(stream) ** 2))
        first = random_below(stream, jobs - length + 1)
        end = first + length
        limit = makespan + int(-temperature * math.log(random_fraction(stream)))
        place = _best_place(line, sequence, scratch, stream, first, end, limit)
        if place == first:
            continue
        first, middle, end = (place, first, end) if place < first else (first, end, place)
        _reverse(order, first, middle)
        _reverse(order, middle, end)
        _reverse(order, first, end)
        makespan = _retime(line, sequence, first, end)
    return best_cost
