"""What every completion of a partial schedule must cost."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.ends.tables import Tables, period_of
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.exact.flow.states import (
    LATE,
    LEAST_SPAN,
    MACHINE_BITS,
    PROCESSING,
    RELEASE,
    Row,
    StateLayout,
)
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import signed, unsigned

_HEAD, _JOBS, _SOONEST = range(3)  # a job's earliest arrival, the jobs that remain, and a machine's next end


class Outlook(NamedTuple):
    """What `bound_of` finds on the way."""

    end: Ints  # [machine, job]: as the machine's next job; LATE or more if it cannot be
    earliest: Ints  # [stage, job]: its end there
    income: Floats  # [machine, job]: if that job is next. The last column has the machine's best, the last row payments
    scratch: Ints  # for the stage in hand


def new_outlook(layout: StateLayout) -> Outlook:
    _, machines, jobs = layout.times.shape
    end, earliest = np.zeros((machines, jobs), np.int64), np.zeros((len(layout.visitors), jobs), np.int64)
    return Outlook(end, earliest, np.zeros((machines + 1, jobs + 1)), np.zeros((3, max(jobs, machines) + 1), np.int64))


@subroutine
def bound_of(layout: StateLayout, tables: Tables, row: Row, outlook: Outlook) -> float:
    """The least that the incomplete jobs can cost; infinity if no series of moves completes the row.

    What can no longer affect a completion is blanked in the row, so that more rows can be compared.
    """
    (machines, jobs), upstream, begun, total = outlook.end.shape, 0, 0, -tables.margin
    head, listed, payments = outlook.scratch[_HEAD], outlook.scratch[_JOBS], outlook.income[machines]
    for job in range(jobs):
        head[job], payments[job] = row[unsigned(layout.ready + job)], 0.0
    for stage in range(len(layout.visitors)):
        remaining, count = signed(row[layout.remaining + stage]), 0
        for job in range(jobs if remaining else 0):
            listed[unsigned(count)] = job
            count += remaining >> job & 1
        if count:
            if not _find_ends(layout, row, outlook, stage, listed[:count], remaining & ~upstream):
                return np.inf
            total -= _find_incomes(layout, tables, outlook, stage, listed[:count], remaining)
            _find_payments(layout, tables, outlook, stage, listed[:count], upstream, begun)
        upstream |= remaining
        begun |= layout.visitors[stage] ^ remaining
    for job in range(jobs):
        total += payments[job]
    return total


@inlined
def least_rise(tables: Tables, outlook: Outlook, machine: int, job: int) -> float:
    """What a move adds to the bound for which `outlook` was filled, by its machine and its job alone."""
    payment = tables.onward[tables.kind[machine], job, period_of(tables, outlook.end[machine, job])]
    lost = outlook.income[machine, -1] - outlook.income[machine, job]
    return float(lost + max(payment - outlook.income[-1, job], 0.0))


@inlined
def _machines(layout: StateLayout, stage: int) -> range:
    return range(unsigned(layout.stage_starts[stage]), unsigned(layout.stage_starts[stage + 1]))


@inlined
def _find_ends(layout: StateLayout, row: Row, outlook: Outlook, stage: int, jobs: Ints, arrived: int) -> bool:
    """The end is exact for a job that has arrived, and else a lower bound. Returns whether any job can be next."""
    barred, rank, head = row[layout.barred + stage], row[layout.rank + stage], outlook.scratch[_HEAD]
    next_end = first_free = LATE
    for machine in _machines(layout, stage):
        column, least = layout.free + signed(machine), -((signed(machine) - rank) >> MACHINE_BITS)
        free, setups, soonest, first_head, binds = row[column], layout.setups[machine, row[machine]], LATE, LATE, False
        for number in jobs:
            job = unsigned(number)
            arrival = max(head[job], layout.times[RELEASE, machine, job])
            end = max(free + setups[job], arrival + setups[job] * layout.after_arrival)
            end += layout.times[PROCESSING, machine, job]
            end = end if end >= least else least + LATE * (arrived >> number & 1)
            outlook.end[machine, job], soonest = end, min(soonest, end)
            next_end = min(next_end, end + LATE * (barred >> number & 1))
            first_head, binds = min(first_head, arrival), binds | (free + setups[job] > arrival)
        if not (binds or layout.after_arrival) and first_head < LATE:
            row[machine], row[column] = layout.setups.shape[1] - 1, first_head
        outlook.scratch[_SOONEST, machine], first_free = soonest, min(first_free, row[column])
    alone = layout.stage_starts[stage + 1] == layout.stage_starts[stage] + 1
    for machine in _machines(layout, stage):
        if not barred:
            break
        soonest = LATE
        for number in jobs:
            job = unsigned(number)
            outlook.end[machine, job] += LATE * (barred >> number & (alone | (outlook.end[machine, job] < next_end)))
            soonest = min(soonest, outlook.end[machine, job])
        outlook.scratch[_SOONEST, machine] = soonest
    for number in jobs:
        ready = unsigned(layout.ready + number)
        row[ready] = max(row[ready], first_free * (arrived >> number & 1))
    return next_end < LATE


@inlined
def _find_incomes(
    layout: StateLayout, tables: Tables, outlook: Outlook, stage: int, jobs: Ints, remaining: int
) -> float:
    total, first_row = 0.0, tables.first_row[remaining] if len(tables.first_row) else -1
    for machine in _machines(layout, stage):
        kind, most = unsigned(tables.kind[machine]), 0.0
        for place in range(len(jobs)):
            job = unsigned(jobs[place])
            line = unsigned(first_row + place) if first_row >= 0 else job
            income = tables.quantum[kind] * tables.income[kind, line, period_of(tables, outlook.end[machine, job])]
            outlook.income[machine, job], most = income, income if income > most else most
        outlook.income[machine, -1] = most
        total += most
    return total


@inlined
def _find_payments(
    layout: StateLayout, tables: Tables, outlook: Outlook, stage: int, jobs: Ints, upstream: int, begun: int
) -> None:
    """A job pays from its next stage on. If it has not begun, the queues at later stages may show that it pays more."""
    head, payments = outlook.scratch[_HEAD], outlook.income[-1]
    for number in jobs:
        job, earliest, least, arrived = unsigned(number), LATE, np.inf, not upstream >> number & 1
        table = tables.onward if arrived else tables.through
        for machine in _machines(layout, stage):
            following = outlook.scratch[_SOONEST, machine] + layout.times[LEAST_SPAN, machine, job]
            end = min(outlook.end[machine, job], max(following, head[job] + layout.times[PROCESSING, machine, job]))
            payment = table[unsigned(tables.kind[machine]), job, period_of(tables, end)]
            earliest, least = min(earliest, end), payment if payment < least else least
        outlook.earliest[stage, job] = head[job] = earliest
        if arrived or (not begun >> number & 1 and least > payments[job]):
            payments[job] = least
