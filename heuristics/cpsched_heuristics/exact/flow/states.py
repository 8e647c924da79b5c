"""Partial schedules, each one row of whole numbers, and how they grow.

A move appends a job to a machine, as early as it can run. Two rules give each schedule exactly one series of moves.
A stage takes its operations in the order of (end, machine), which is their *rank*. And a move is always made at the
last stage whose next operation has arrived; so it *bars* the jobs that wait at later stages from being next there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    Shop,
    has_setups,
    job_count,
    machine_classes,
    machine_count,
    setup_matrix,
    stage_count,
    visits,
)
from cpsched_heuristics.jit.decorators import inlined

Row = NDArray[np.int32]

MACHINE_BITS = 5  # of a rank
LATE = 1 << 25  # after every end
MOST_JOBS = 31
# A machine's traits. Its twin is the one before it of its kind, or −1.
STAGE, TWIN = range(2)
# The tables by machine and job. The least span is the processing with the least setup after another job.
PROCESSING, RELEASE, LEAST_SPAN = range(3)


class StateLayout(NamedTuple):
    """The shop, and the columns of a row. Each machine's last job comes first."""

    traits: Ints  # [machine, trait]
    stage_starts: Ints
    setups: Ints  # [machine, before, after]; after the jobs come a row for none, and one of zeros
    times: Ints  # [table, machine, job]; processing is LATE where the machine cannot run the job
    visitors: Ints  # [stage]: a set of jobs
    permutation: bool
    after_arrival: bool  # whether a setup waits for its job
    remaining: int  # by stage: a set of jobs
    idle: int  # one column: the layers to sit out after a leap. Rows that agree up to here can make the same moves
    free: int  # by machine
    ready: int  # by job: its latest end, or 0 once complete. Up to the next column, less is never worse
    barred: int  # by stage: a set of jobs
    rank: int  # by stage: the least that its next operation can have
    width: int


def layout_of(shop: Shop) -> StateLayout:
    jobs, machines, stages = job_count(shop), machine_count(shop), stage_count(shop)
    traits = np.empty((machines, 2), np.int64)
    traits[:, STAGE] = np.repeat(np.arange(stages), np.diff(shop.stage_starts))
    for twins in machine_classes(shop):
        traits[twins, TWIN] = [-1, *twins[:-1]]
    setups = np.zeros((machines, jobs + 2, jobs), np.int64)
    setups[:, :-1] = [setup_matrix(shop, machine)[:, :-1] for machine in range(machines)]
    processing = np.where(shop.processing == CANNOT_RUN, LATE, shop.processing).T
    least_setups = np.where(np.eye(jobs, dtype=bool), LATE, setups[:, :jobs]).min(axis=1)
    times = np.ascontiguousarray([processing, shop.release.T, processing + least_setups])
    columns = np.cumsum([machines, stages, 1, machines, jobs, stages, stages]).tolist()
    visitors = visits(shop).T @ (1 << np.arange(jobs))
    after_arrival = bool(shop.setup_after_arrival) and has_setups(shop)
    return StateLayout(
        traits, shop.stage_starts, setups, times, visitors, bool(shop.permutation), after_arrival, *columns
    )


def first_row(shop: Shop, layout: StateLayout) -> Row:
    row = np.zeros(layout.width, np.int32)
    row[: layout.remaining] = job_count(shop)
    row[layout.remaining : layout.idle], row[layout.free : layout.ready] = layout.visitors, shop.available
    return row


@inlined
def make_move(layout: StateLayout, row: Row, machine: int, job: int, end: int) -> bool:
    """Returns whether the job is complete."""
    stage, upstream, complete = layout.traits[machine, STAGE], 0, True
    for other in range(len(layout.visitors)):
        if other > stage:
            row[layout.barred + other] = row[layout.remaining + other] & ~upstream
            complete &= not layout.visitors[other] >> job & 1
        upstream |= row[layout.remaining + other]
    row[layout.remaining + stage] ^= 1 << job
    row[layout.barred + stage], row[layout.rank + stage] = 0, (end << MACHINE_BITS) + machine + 1
    row[machine], row[layout.free + machine], row[layout.ready + job] = job, end, 0 if complete else end
    if not row[layout.remaining + stage]:
        _close(layout, row, stage)
    return complete


@inlined
def _close(layout: StateLayout, row: Row, stage: int) -> None:
    row[layout.remaining + stage] = 0
    for machine in range(layout.stage_starts[stage], layout.stage_starts[stage + 1]):
        row[machine] = row[layout.free + machine] = 0


@inlined
def is_far_ahead(layout: StateLayout, row: Row, stage: int, lead: int) -> bool:
    """Whether the stages before this one have work left, all of which comes here, and a lead of at least `lead`."""
    upstream = latest = 0
    for other in range(stage):
        upstream |= row[layout.remaining + other]
        latest = max(latest, row[layout.rank + other])
    if upstream == 0 or upstream & ~row[layout.remaining + stage]:
        return False
    return bool((row[layout.rank + stage] - latest) >> MACHINE_BITS >= lead)


@inlined
def leap(layout: StateLayout, row: Row, stage: int, earliest: Ints) -> None:
    """Relax the row: each job passes the stages before this one by `earliest[stage, job]`, and takes no machine."""
    for other in range(stage):
        for job in range(earliest.shape[1]):
            if row[layout.remaining + other] >> job & 1:
                row[layout.ready + job] = earliest[other, job]
                row[layout.idle] += 1
        _close(layout, row, other)
    for column in range(layout.barred, layout.width):  # earlier arrivals may change the order of what follows
        row[column] = 0
