"""One machine that never waits, and the price of trading two blocks of its jobs.

Each block keeps its order and moves in time as a whole. Its cost is convex in that shift, so the present slope bounds
the change from below in O(1). Only the few trades that pass this test are priced job by job.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import Shop, job_count, setup_matrix
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import unsigned

# The columns of a position. Sums cover the positions before it.
JOB, SETUP, START, END, _LATENESS, _WEIGHT, _TARDINESS_SUM, _LATE_WEIGHT_SUM, _RATE_SUM, _COST = range(10)


class Line(NamedTuple):
    """Job number n is the depot: it stands before the first job and after the last, where it bears the makespan."""

    setups: Ints  # [before, after]
    nearest: Ints  # [before, rank]: the jobs after it, shortest setup first
    processing: Ints
    due: Ints
    rate: Ints
    late_rate: Ints
    setup_weight: int
    available: int


class Sequence(NamedTuple):
    figures: Ints  # [column, position], from the depot at 0 to the depot at n + 1
    position: Ints  # [job]


class Trade(NamedTuple):
    """The blocks from `first` and from `second` change places. They end before `middle` and before `rest`."""

    first: int
    middle: int
    second: int
    rest: int


def line_of(shop: Shop) -> Line:
    setups = np.ascontiguousarray(setup_matrix(shop, 0))
    return Line(
        setups=setups,
        nearest=np.argsort(setups, axis=1, kind="stable"),
        processing=np.append(shop.processing[:, 0], 0),
        due=np.append(np.minimum(shop.due, shop.horizon), shop.horizon),
        rate=np.append(shop.job_costs.rate, shop.makespan_weight),
        late_rate=np.append(shop.job_costs.late_rate, 0),
        setup_weight=int(shop.setup_weight),
        available=int(shop.available[0]),
    )


def empty_sequence(shop: Shop) -> Sequence:
    figures = np.zeros((_COST + 1, job_count(shop) + 3), np.int64)
    figures[JOB], figures[END, 0] = job_count(shop), shop.available[0]
    return Sequence(figures, np.zeros(job_count(shop) + 1, np.int64))


@inlined
def figure(sequence: Sequence, column: int, position: int) -> int:
    return int(sequence.figures[column, unsigned(position)])


@inlined
def link(line: Line, before: int, after: int) -> int:
    return int(line.setups[unsigned(before), unsigned(after)])


@inlined
def cost_of(line: Line, order: Ints) -> int:
    end, cost, before = line.available, 0, len(order)
    for at in range(len(order) + 1):
        job = order[at] if at < len(order) else at
        setup = link(line, before, job)
        end, before = end + setup + line.processing[job], job
        cost += line.rate[job] * end + line.late_rate[job] * max(end - line.due[job], 0)
        cost += line.setup_weight * setup
    return int(cost)


@subroutine
def retime(line: Line, sequence: Sequence, first: int) -> int:
    """Bring everything up to date after the jobs changed from position `first` on, and return the cost."""
    figures, before, end = sequence.figures, figure(sequence, JOB, first - 1), figure(sequence, END, first - 1)
    tardiness, late_weight = figure(sequence, _TARDINESS_SUM, first), figure(sequence, _LATE_WEIGHT_SUM, first)
    rate, cost = figure(sequence, _RATE_SUM, first), figure(sequence, _COST, first)
    for position in range(first, len(line.due) + 1):
        at, after, job = unsigned(position), unsigned(position + 1), unsigned(figure(sequence, JOB, position))
        setup = link(line, before, job)
        sequence.position[job], figures[SETUP, at], figures[START, at] = position, setup, end + setup
        end, before = end + setup + line.processing[job], figures[JOB, at]
        lateness, weight = end - line.due[job], line.late_rate[job]
        figures[END, at], figures[_LATENESS, at], figures[_WEIGHT, at] = end, lateness, weight
        tardiness, late_weight = tardiness + weight * max(lateness, 0), late_weight + weight * (lateness > 0)
        rate += line.rate[job]
        cost += line.rate[job] * end + line.setup_weight * setup
        figures[_TARDINESS_SUM, after], figures[_LATE_WEIGHT_SUM, after] = tardiness, late_weight
        figures[_RATE_SUM, after], figures[_COST, after] = rate, cost
    return int(cost + tardiness)


@inlined
def _sum(sequence: Sequence, column: int, first: int, stop: int) -> int:
    return figure(sequence, column, stop) - figure(sequence, column, first)


@inlined
def _least_tardiness_change(sequence: Sequence, first: int, stop: int, shift: int) -> int:
    return max(_sum(sequence, _LATE_WEIGHT_SUM, first, stop) * shift, -_sum(sequence, _TARDINESS_SUM, first, stop))


@inlined
def _least_change(sequence: Sequence, first: int, stop: int, shift: int) -> int:
    weight = _sum(sequence, _RATE_SUM, first, stop)
    return weight * shift + _least_tardiness_change(sequence, first, stop, shift)


@inlined
def _corrected(sequence: Sequence, first: int, stop: int, shift: int, change: int) -> int:
    """`change` with this block's true share in place of its bound, unless it is above 0 already."""
    if change > 0 or shift == 0:
        return change
    change -= _sum(sequence, _TARDINESS_SUM, first, stop) + _least_tardiness_change(sequence, first, stop, shift)
    for at in range(first, stop):
        change += figure(sequence, _WEIGHT, at) * max(figure(sequence, _LATENESS, at) + shift, 0)
    return change


@inlined
def _shift(line: Line, sequence: Sequence, last: int, last_shift: int, first: int) -> int:
    """How much later the block from `first` runs behind position `last`, which has shifted itself."""
    setup = link(line, figure(sequence, JOB, last), figure(sequence, JOB, first))
    return figure(sequence, END, last) + last_shift + setup - figure(sequence, START, first)


@inlined
def gains(line: Line, sequence: Sequence, trade: Trade) -> bool:
    """Whether the trade lowers the cost, or keeps it and saves setup time."""
    (first, middle, second, rest), stop = trade, len(line.due) + 1
    second_shift = _shift(line, sequence, first - 1, 0, second)
    last, last_shift, middle_shift, change = rest - 1, second_shift, 0, 0
    if middle < second:
        middle_shift = _shift(line, sequence, last, last_shift, middle)
        last, last_shift, change = second - 1, middle_shift, _least_change(sequence, middle, second, middle_shift)
    first_shift = _shift(line, sequence, last, last_shift, first)
    added = _shift(line, sequence, middle - 1, first_shift, rest)
    change += _least_change(sequence, first, middle, first_shift) + _least_change(sequence, second, rest, second_shift)
    change += _least_change(sequence, rest, stop, added) + line.setup_weight * added
    if change >= (added < 0):
        return False
    change = _corrected(sequence, first, middle, first_shift, change)
    change = _corrected(sequence, middle, second, middle_shift, change)
    change = _corrected(sequence, second, rest, second_shift, change)
    return _corrected(sequence, rest, stop, added, change) < (added < 0)


@inlined
def _reverse(jobs: Ints, first: int, stop: int) -> None:
    for step in range((stop - first) // 2):
        one, other = unsigned(first + step), unsigned(stop - 1 - step)
        jobs[one], jobs[other] = jobs[other], jobs[one]


@inlined
def make_trade(sequence: Sequence, trade: Trade) -> None:
    """Only the jobs move; `retime` does the rest."""
    jobs = sequence.figures[JOB]
    _reverse(jobs, trade.first, trade.middle)
    _reverse(jobs, trade.middle, trade.second)
    _reverse(jobs, trade.second, trade.rest)
    _reverse(jobs, trade.first, trade.rest)
