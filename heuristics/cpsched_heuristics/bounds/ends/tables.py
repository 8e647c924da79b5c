"""What machines can still be paid, and jobs must still pay, at given prices. Their difference bounds the cost.

In a real schedule, every price that a job pays goes to a machine. So the cost is what the jobs pay, their own costs
included, less what the machines are paid; and each side does no better than it could alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.ends.grid import Grid
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import unsigned

Quanta = NDArray[np.uint16]

_MOST_QUANTA = 65_000  # leaves room for rounding up each job's price
_ROUNDING = 1e-11  # of the terms' sizes
_SETS_PER_SLICE = 256


class Tables(NamedTuple):
    """Each entry is for an operation that ends at that period or later. The last period is for an overdue one."""

    shift: int  # as in the Grid
    kind: Ints
    onward: Floats  # [kind, job, end]: what the job pays from this operation on
    through: Floats  # [kind, job, end]: and with the operations before it
    income: Quanta  # [kind, row, end]: the most that a machine is paid from this operation on
    quantum: Floats  # [kind]
    first_row: Ints  # [set of remaining jobs], whose rows follow in order; empty if each job has one row for all sets
    margin: float  # more than rounding can add to a bound


_NONE, _NO_ROWS = np.zeros((0, 0, 0)), np.zeros(0, np.int64)
NO_TABLES = Tables(0, _NO_ROWS, _NONE, _NONE, _NONE.astype(np.uint16), np.zeros(0), _NO_ROWS, 0.0)


@inlined
def period_of(tables: Tables, end: int) -> int:
    return unsigned(min(end >> tables.shift, tables.onward.shape[2] - 1))


def path_tables(grid: Grid, prices: Floats) -> tuple[Tables, float]:
    """Tables in which a machine may repeat jobs, and their bound. What is not `grid.priced` must have no price."""
    kinds, jobs, last = prices.shape
    (onward, through), income = _job_tables(grid, prices), np.zeros((kinds, jobs, last + 1))
    bound = sum(onward[grid.stage == grid.first_stage[job], job, 0].min() for job in range(jobs))
    for kind in range(kinds):
        followers, seconds = np.full((jobs, last + 1), NO_JOB), np.zeros((jobs, last + 1))
        _fill_paths(grid.spans[kind], grid.first_end[kind], prices[kind], followers, seconds, income[kind])
        bound -= grid.counts[kind] * income[kind, np.arange(jobs), grid.as_first[kind]].max()
    size = grid.overdue.max() + len(grid.overdue) * abs(prices).max()
    margin = _ROUNDING * (size * jobs + grid.counts @ income.max(axis=(1, 2)))
    quantum = income.max(axis=(1, 2)) / _MOST_QUANTA + 1e-9
    quanta = np.ceil(income / quantum[:, None, None]).astype(np.uint16)
    return Tables(grid.shift, grid.kind, onward, through, quanta, quantum, _NO_ROWS, margin), bound - margin


@kernel
def _fill_paths(spans: Ints, first_end: Ints, prices: Floats, followers: Ints, seconds: Floats, income: Floats) -> None:
    """No job returns after just one other. So beside each income is the job that follows, and the best without that."""
    jobs, last = prices.shape
    for end in range(last - 1, -1, -1):
        for job in range(jobs):
            best, follower, second = income[job, end + 1], followers[job, end + 1], seconds[job, end + 1]
            for other in range(jobs if end >= first_end[job] else 0):  # a job's span to itself stands for stopping
                at = unsigned(min(end + spans[job, other], last))
                paid = prices[job, end] + (seconds[other, at] if followers[other, at] == job else income[other, at])
                if other != follower:
                    second = max(second, min(paid, best))
                if paid > best:
                    best, follower = paid, other
            income[job, end], followers[job, end], seconds[job, end] = best, follower, second


def _from_then_on(costs: Floats) -> Floats:
    return np.minimum.accumulate(costs[..., ::-1], axis=-1)[..., ::-1]


def _job_tables(grid: Grid, prices: Floats) -> tuple[Floats, Floats]:
    kinds, jobs, last = prices.shape
    count, times, each = len(grid.overdue), np.arange(last + 1), np.arange(jobs)
    paid = np.where(times[:last] < grid.first_end[:, :, None], np.inf, prices)
    paid = np.pad(paid, ((0, 0), (0, 0), (0, 1)))
    # By the time when a job is ready for a stage, and by the time by which it has ended one.
    to_come, so_far = np.full((2, count + 1, jobs, last + 1), np.inf)
    to_come[count], so_far[count] = grid.job_costs.T, 0
    onward, before = np.empty_like(paid), np.empty_like(paid)
    for kind in reversed(range(kinds)):
        stage = grid.stage[kind]
        onward[kind] = paid[kind] + to_come[grid.neighbour[1, stage], each]
        onward[kind, :, last] = grid.overdue[stage]
        ends = np.minimum(times + grid.processing[kind, :, None], last)
        np.minimum(to_come[stage], np.take_along_axis(_from_then_on(onward[kind]), ends, axis=1), out=to_come[stage])
    for kind in range(kinds):
        stage = grid.stage[kind]
        starts = np.maximum(times - grid.processing[kind, :, None], 0)
        starts[:, last] = last
        before[kind] = np.take_along_axis(so_far[grid.neighbour[0, stage], each], starts, axis=1)
        np.minimum(so_far[stage], np.minimum.accumulate(before[kind] + paid[kind], axis=1), out=so_far[stage])
    through = before + onward
    through[:, :, last] = before[:, :, last] + grid.overdue.min(axis=0)
    return np.ascontiguousarray(_from_then_on(onward)), np.ascontiguousarray(_from_then_on(through))


def set_table_bytes(grid: Grid) -> int:
    return int(grid.processing.size * len(grid.job_costs)) << len(grid.first_stage)


def set_tables(grid: Grid, prices: Floats, tables: Tables, stopped: Callable[[], bool]) -> Tables:
    """Stronger tables, in which a machine runs only jobs that remain, each at most once; `tables` if cut short."""
    kinds, jobs, last = prices.shape
    first_row = np.append(0, np.cumsum(np.bitwise_count(np.arange(1 << jobs)), dtype=np.int64))
    income, scratch = np.empty((kinds, first_row[-1], last + 1), np.uint16), np.empty(last + 1, np.uint16)
    for kind in range(kinds):
        pay = np.ceil(prices[kind] / tables.quantum[kind]).clip(-(1 << 20), 1 << 20)
        pay = np.where(np.arange(last) < grid.first_end[kind, :, None], -(1 << 20), pay).astype(np.int32)
        for first in range(0, 1 << jobs, _SETS_PER_SLICE):
            if stopped():
                return tables
            stop = min(first + _SETS_PER_SLICE, 1 << jobs)
            _fill_sets(grid.spans[kind], pay, first_row, first, stop, scratch, income[kind])
    return tables._replace(income=income, first_row=first_row)


@kernel
def _fill_sets(
    spans: Ints, pay: NDArray[np.int32], first_row: Ints, first: int, stop: int, later: Quanta, income: Quanta
) -> None:
    jobs, last = pay.shape
    for remaining in range(first, stop):
        row = first_row[remaining]
        for job in range(jobs):
            if not remaining >> job & 1:
                continue
            rest = remaining ^ 1 << job
            other_row = first_row[rest]
            for end in range(last):
                later[end] = 0
            for other in range(jobs):
                if rest >> other & 1:
                    onward = income[other_row, spans[job, other] :]
                    for end in range(len(onward)):
                        later[end] = max(later[end], onward[end])
                    other_row += 1
            most = income[row, last] = 0
            for step in range(last):
                end = unsigned(last - 1 - step)
                most = income[row, end] = max(most, pay[job, end] + later[end])
            row += 1
