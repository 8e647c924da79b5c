"""The cheapest use of one machine at given prices: a shortest path over (period, last job).

A path may repeat a job, though not at once and, where each job has its own row, not after just one other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.time_grid import Lane
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.jit.decorators import inlined, kernel


class Tariff(NamedTuple):
    """One stage's prices. An operation costs `ending[end, job] − starting[start, job] − multiplier[job]`."""

    starting: Floats
    ending: Floats
    multiplier: Floats


class Paths(NamedTuple):
    """Scratch. For each state, the two cheapest ways on that begin with different jobs; stopping is free."""

    cost: Floats  # [period, row, rank]
    next_job: NDArray[np.int32]  # [period, row, rank]
    next_start: NDArray[np.int32]  # [period, row, rank]: when that job's span begins
    after: Floats  # [period, job]: the price of an operation that ends then, plus the cheapest way on
    trip: Ints  # [operation, (job, start, end)]: the cheapest path


def new_paths(last: int, rows: int, jobs: int) -> Paths:
    states = (last + 1, rows, 2)
    after = np.full((2 * last + 1, jobs), np.inf)  # spans that end in the last period or beyond lead nowhere
    trip = np.zeros((last, 3), np.int64)
    return Paths(np.zeros(states), np.zeros(states, np.int32), np.zeros(states, np.int32), after, trip)


def without_instant_jobs(lane: Lane, by_job: bool, last: int) -> tuple[Lane, Ints]:
    """Take out the jobs whose span can be zero periods, since a path could loop through them for ever.

    They count as taking no machine at all. One of them may still shorten a setup, so spans become shortest paths.
    """
    spans = lane.spans.copy()
    instant = np.flatnonzero(spans.min(axis=0) == 0)
    if by_job:
        for job in instant:
            np.minimum(spans, spans[:, job, None] + spans[job], out=spans)
        np.fill_diagonal(spans, last)
    elif len(instant):
        spans[-1] = spans.min(axis=0)
    spans[:, instant] = last
    return lane._replace(spans=spans), instant


@inlined
def operation_price(lane: Lane, tariff: Tariff, job: int, end: int) -> float:
    """The part of an operation's price that its end decides."""
    if end < lane.first_end[job]:
        return np.inf
    price = tariff.ending[end, job] - tariff.multiplier[job]
    return float(price if lane.after_arrival else price - tariff.starting[end - lane.processing[job], job])


@inlined
def setup_price(lane: Lane, tariff: Tariff, job: int, begin: int) -> float:
    """The rest of its price, which the beginning of its span decides."""
    if not lane.after_arrival:
        return 0.0
    return np.inf if begin < lane.first_start[job] else -float(tariff.starting[begin, job])


@kernel
def cheapest_path(lane: Lane, tariff: Tariff, by_job: bool, paths: Paths) -> int:
    """Fill `paths` from the last period backwards, and return the number of operations in its trip."""
    rows, jobs = lane.spans.shape
    last = len(tariff.ending) - 1
    for row in range(rows):
        for rank in range(2):
            paths.cost[last, row, rank], paths.next_job[last, row, rank] = 0.0, NO_JOB
    for now in range(last - 1, lane.opens - 1, -1):
        for row in range(rows):
            _choose_next(lane, tariff, row if by_job else jobs, paths, now, row)
        for job in range(jobs):
            rank = 1 if not by_job and paths.next_job[now, 0, 0] == job else 0
            onward = paths.cost[now, job if by_job else 0, rank]
            paths.after[now, job] = operation_price(lane, tariff, job, now) + onward
    now, row, barred, count = lane.opens, rows - 1, jobs, 0
    while True:
        rank = 1 if paths.next_job[now, row, 0] == barred else 0
        job, begin = paths.next_job[now, row, rank], paths.next_start[now, row, rank]
        if job == NO_JOB:
            return count
        now = begin + lane.spans[row, job]
        paths.trip[count, 0], paths.trip[count, 2] = job, now
        paths.trip[count, 1] = begin if lane.after_arrival else now - lane.processing[job]
        barred, row = (row, job) if by_job else (job, 0)
        count += 1


@inlined
def _choose_next(lane: Lane, tariff: Tariff, barred: int, paths: Paths, now: int, row: int) -> None:
    """Either wait a period, or begin a job's span now and go on by a way that does not begin with `barred`."""
    best, second = paths.cost[now + 1, row, 0], paths.cost[now + 1, row, 1]
    best_job, second_job = paths.next_job[now + 1, row, 0], paths.next_job[now + 1, row, 1]
    best_start, second_start = paths.next_start[now + 1, row, 0], paths.next_start[now + 1, row, 1]
    for job in range(lane.spans.shape[1]):
        end = np.uint64(now + lane.spans[row, job])  # unsigned, to spare the test for a negative index
        cost = paths.after[end, job] + setup_price(lane, tariff, job, now)
        if cost < second:
            if barred < lane.spans.shape[1] and paths.next_job[end, job, 0] == barred:
                cost += paths.cost[end, job, 1] - paths.cost[end, job, 0]
            if cost < best:
                if job != best_job:
                    second, second_job, second_start = best, best_job, best_start
                best, best_job, best_start = cost, job, now
            elif cost < second and job != best_job:
                second, second_job, second_start = cost, job, now
    paths.cost[now, row, 0], paths.cost[now, row, 1] = best, second
    paths.next_job[now, row, 0], paths.next_job[now, row, 1] = best_job, second_job
    paths.next_start[now, row, 0], paths.next_start[now, row, 1] = best_start, second_start
