"""What machines can still be paid, and jobs must still pay, at given prices. Their difference bounds the cost.

In a real schedule, every price that a job pays goes to a machine. So the cost is what the jobs pay, their own costs
included, less what the machines are paid; and each side does no better than it could alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.machine_paths import Tariff, cheapest_path, new_paths
from cpsched_heuristics.bounds.time_grid import Grid
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.exact.flow.stages import Stages
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.jit.integers import unsigned

Quanta = NDArray[np.uint16]

_MOST_QUANTA = 65_000  # leaves room for rounding up each job's price
_ROUNDING = 1e-11  # of the terms' sizes
_SETS_PER_SLICE = 256


class Tables(NamedTuple):
    """Each entry is for an operation that ends at that period or later. The last period is for an overdue one."""

    onward: Floats  # [kind, job, end]: what the job pays from this operation on
    through: Floats  # [kind, job, end]: and with the operations before it
    income: Quanta  # [kind, row, end]: the most that a machine is paid from this operation on
    quantum: Floats  # [kind]
    first_row: Ints  # [set of remaining jobs], whose rows follow in order; empty if each job has one row for all sets
    margin: float  # more than rounding can add to a bound


def path_tables(stages: Stages, grid: Grid, prices: Floats) -> tuple[Tables, float]:
    """Tables in which a machine may repeat jobs, and the bound that they give for the whole problem."""
    kinds, last, jobs = prices.shape
    onward, through = _job_tables(stages, prices)
    income, paths = np.zeros((kinds, jobs, last + 1)), new_paths(last, jobs + 1, jobs)
    bound = sum(onward[stages.stage == stages.first_stage[job], job, 0].min() for job in range(jobs))
    for kind, machines in enumerate(grid.classes):
        lane = grid.lanes[machines[0]]._replace(first_end=stages.first_end[kind], after_arrival=False)
        ending = np.vstack([-prices[kind], np.zeros(jobs)])
        paths.after[:] = np.inf
        cheapest_path(lane, Tariff(np.zeros_like(ending), ending, np.zeros(jobs)), True, paths)
        income[kind, :, :last] = -_from_then_on(np.minimum(paths.after[:last].T, 0))
        bound -= len(machines) * income[kind, np.arange(jobs), stages.as_first[kind]].max()
    size = stages.overdue.max() + len(stages.overdue) * abs(prices).max()
    margin = _ROUNDING * (size * jobs + stages.counts @ income.max(axis=(1, 2)))
    quantum = income.max(axis=(1, 2)) / _MOST_QUANTA + 1e-9
    quanta = np.ceil(income / quantum[:, None, None]).astype(np.uint16)
    return Tables(onward, through, quanta, quantum, np.zeros(0, np.int64), margin), bound - margin


def _from_then_on(costs: Floats) -> Floats:
    return np.minimum.accumulate(costs[..., ::-1], axis=-1)[..., ::-1]


def _job_tables(stages: Stages, prices: Floats) -> tuple[Floats, Floats]:
    kinds, last, jobs = prices.shape
    count, times, each = len(stages.overdue), np.arange(last + 1), np.arange(jobs)
    paid = np.where(times[:last] < stages.first_end[:, :, None], np.inf, prices.transpose(0, 2, 1))
    paid = np.pad(paid, ((0, 0), (0, 0), (0, 1)))
    # By the time when a job is ready for a stage, and by the time by which it has ended one.
    to_come, so_far = np.full((2, count + 1, jobs, last + 1), np.inf)
    to_come[count], so_far[count] = stages.job_costs.T, 0
    onward, before = np.empty_like(paid), np.empty_like(paid)
    for kind in reversed(range(kinds)):
        stage = stages.stage[kind]
        onward[kind] = paid[kind] + to_come[stages.neighbour[1, stage], each]
        onward[kind, :, last] = stages.overdue[stage]
        ends = np.minimum(times + stages.processing[kind, :, None], last)
        np.minimum(to_come[stage], np.take_along_axis(_from_then_on(onward[kind]), ends, axis=1), out=to_come[stage])
    for kind in range(kinds):
        stage = stages.stage[kind]
        starts = np.maximum(times - stages.processing[kind, :, None], 0)
        starts[:, last] = last
        before[kind] = np.take_along_axis(so_far[stages.neighbour[0, stage], each], starts, axis=1)
        np.minimum(so_far[stage], np.minimum.accumulate(before[kind] + paid[kind], axis=1), out=so_far[stage])
    through = before + onward
    through[:, :, last] = before[:, :, last] + stages.overdue.min(axis=0)
    return np.ascontiguousarray(_from_then_on(onward)), np.ascontiguousarray(_from_then_on(through))


def set_table_bytes(stages: Stages) -> int:
    return int(stages.processing.size * len(stages.job_costs)) << len(stages.first_stage)


def set_tables(stages: Stages, prices: Floats, tables: Tables, stopped: Callable[[], bool]) -> Tables:
    """Stronger tables, in which a machine runs only jobs that remain, each at most once; `tables` if cut short."""
    kinds, last, jobs = prices.shape
    first_row = np.append(0, np.cumsum(np.bitwise_count(np.arange(1 << jobs)), dtype=np.int64))
    income, scratch = np.empty((kinds, first_row[-1], last + 1), np.uint16), np.empty(last + 1, np.uint16)
    for kind in range(kinds):
        pay = np.ceil(prices[kind].T / tables.quantum[kind]).clip(-(1 << 20), 1 << 20)
        pay = np.ascontiguousarray(
            np.where(np.arange(last) < stages.first_end[kind, :, None], -(1 << 20), pay), np.int32
        )
        for first in range(0, 1 << jobs, _SETS_PER_SLICE):
            if stopped():
                return tables
            stop = min(first + _SETS_PER_SLICE, 1 << jobs)
            _fill_sets(stages.spans[kind], pay, first_row, first, stop, scratch, income[kind])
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
