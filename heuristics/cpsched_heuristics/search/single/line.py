"""One machine that never waits, and the price of trading two blocks of its jobs.

Each block keeps its order and moves in time as a whole. Its cost is convex in that shift, so the present slope bounds
the change from below in O(1). Only the few trades that pass this test are priced job by job.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.compiled import inlined, subroutine
from cpsched_heuristics.shop import Ints, Shop, job_count, setup_matrix


class Line(NamedTuple):
    """Job number n is the depot: it stands before the first job and after the last, where it bears the makespan."""

    setups: Ints  # [before, after]
    nearest: Ints  # [before, rank]: the jobs after it, shortest setup first
    processing: Ints
    due: Ints
    completion_weight: Ints
    tardiness_weight: Ints
    setup_weight: int
    available: int


class Sequence(NamedTuple):
    """By position, from the depot at 0 to the depot at n + 1. Sums cover the positions before their index."""

    job: Ints
    position: Ints  # [job]
    setup: Ints
    start: Ints  # of the processing
    end: Ints
    lateness: Ints
    weight: Ints  # of tardiness
    tardiness_sum: Ints  # weighted
    late_weight_sum: Ints
    completion_weight_sum: Ints


def line_of(shop: Shop) -> Line:
    setups = np.ascontiguousarray(setup_matrix(shop, 0))
    return Line(
        setups=setups,
        nearest=np.argsort(setups, axis=1, kind="stable"),
        processing=np.append(shop.processing[:, 0], 0),
        due=np.append(np.minimum(shop.due, shop.horizon), shop.horizon),
        completion_weight=np.append(shop.completion_weight, shop.makespan_weight),
        tardiness_weight=np.append(shop.tardiness_weight, 0),
        setup_weight=int(shop.setup_weight),
        available=int(shop.available[0]),
    )


def empty_sequence(shop: Shop) -> Sequence:
    return Sequence(*(np.full(job_count(shop) + 3, job_count(shop) * (name == "job")) for name in Sequence._fields))


@subroutine
def retime(line: Line, sequence: Sequence) -> int:
    """Bring everything up to date with `sequence.job`, and return the cost."""
    end, cost = line.available, 0
    sequence.end[0] = end
    for at in range(1, len(line.due) + 1):
        job = sequence.job[at]
        setup = line.setups[sequence.job[at - 1], job]
        sequence.position[job], sequence.setup[at], sequence.start[at] = at, setup, end + setup
        end += setup + line.processing[job]
        lateness, weight = end - line.due[job], line.tardiness_weight[job]
        sequence.end[at], sequence.lateness[at], sequence.weight[at] = end, lateness, weight
        sequence.tardiness_sum[at + 1] = sequence.tardiness_sum[at] + weight * max(lateness, 0)
        sequence.late_weight_sum[at + 1] = sequence.late_weight_sum[at] + weight * (lateness > 0)
        sequence.completion_weight_sum[at + 1] = sequence.completion_weight_sum[at] + line.completion_weight[job]
        cost += line.completion_weight[job] * end + line.setup_weight * setup
    return int(cost + sequence.tardiness_sum[len(line.due) + 1])


@inlined
def _least_tardiness_change(sequence: Sequence, first: int, stop: int, shift: int) -> int:
    slope = sequence.late_weight_sum[stop] - sequence.late_weight_sum[first]
    return int(max(slope * shift, sequence.tardiness_sum[first] - sequence.tardiness_sum[stop]))


@inlined
def _least_change(sequence: Sequence, first: int, stop: int, shift: int) -> int:
    weight = sequence.completion_weight_sum[stop] - sequence.completion_weight_sum[first]
    return int(weight * shift + _least_tardiness_change(sequence, first, stop, shift))


@inlined
def _corrected(sequence: Sequence, first: int, stop: int, shift: int, change: int) -> int:
    """`change` with this block's true share in place of its bound. It may stop short once it is above 0."""
    if change > 0 or shift == 0:
        return change
    slope = sequence.late_weight_sum[stop] - sequence.late_weight_sum[first]
    change += slope * shift - _least_tardiness_change(sequence, first, stop, shift)
    for at in range(stop - 1, first - 1, -1):
        lateness = sequence.lateness[np.uint64(at)]
        crossing = -lateness - shift if lateness > 0 else lateness + shift
        change += sequence.weight[np.uint64(at)] * max(crossing, 0)
        if change > 0:
            break
    return int(change)


@inlined
def trade_price(line: Line, sequence: Sequence, first: int, middle: int, second: int, rest: int) -> tuple[int, int]:
    """What it adds to the cost and to the setups if the blocks from `first` and from `second` trade places.

    The blocks end before `middle` and before `rest`. A cost above 0 may be understated.
    """
    job, start, end, stop = sequence.job, sequence.start, sequence.end, len(line.due) + 1
    second_shift = end[first - 1] + line.setups[job[first - 1], job[second]] - start[second]
    free, before, middle_shift, change = end[rest - 1] + second_shift, job[rest - 1], 0, 0
    if middle < second:
        middle_shift = free + line.setups[before, job[middle]] - start[middle]
        free, before = end[second - 1] + middle_shift, job[second - 1]
        change = _least_change(sequence, middle, second, middle_shift)
    first_shift = free + line.setups[before, job[first]] - start[first]
    added = end[middle - 1] + first_shift + line.setups[job[middle - 1], job[rest]] - start[rest]
    change += _least_change(sequence, first, middle, first_shift) + _least_change(sequence, second, rest, second_shift)
    change += _least_change(sequence, rest, stop, added) + line.setup_weight * added
    if change < 0 or (change == 0 and added < 0):
        change = _corrected(sequence, first, middle, first_shift, change)
        change = _corrected(sequence, second, rest, second_shift, change)
        change = _corrected(sequence, middle, second, middle_shift, change)
        change = _corrected(sequence, rest, stop, added, change)
    return change, added


@inlined
def _reverse(jobs: Ints, first: int, stop: int) -> None:
    for step in range((stop - first) // 2):
        jobs[first + step], jobs[stop - 1 - step] = jobs[stop - 1 - step], jobs[first + step]


@inlined
def trade(jobs: Ints, first: int, middle: int, second: int, rest: int) -> None:
    _reverse(jobs, first, middle)
    _reverse(jobs, middle, second)
    _reverse(jobs, second, rest)
    _reverse(jobs, first, rest)
