"""A small shop as dense tables, and the least time that each set of jobs takes on a machine. Sets are bit masks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Shop,
    job_count,
    machine_classes,
    machine_count,
    setup_matrix,
    stage_count,
    stage_machines,
    visits,
)
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import unsigned

FAR = 1 << 29  # above the horizon; three of them still fit 32 bits
_SETS_PER_SLICE = 1 << 16

Narrow = NDArray[np.int32]


class Dense(NamedTuple):
    time: Ints  # [machine, job], or FAR
    setup: Ints  # [machine, before, after], with NO_JOB last
    least_setup: Ints  # [machine, job]
    head: Ints  # [machine, job]: its earliest arrival
    tail: Ints  # [stage, job]: the least time from its end at the stage to its completion
    visitors: Ints  # [stage]: a set
    kind: Ints  # [machine]: its class, counted within its stage
    available: Ints
    stage_starts: Ints
    after_arrival: int  # 1 if a setup waits for its job, else 0


class SetTimes(NamedTuple):
    """For one stage. Of the heads, only that of a machine's first job counts."""

    stage: int
    rest: Narrow  # [kind, set, job before]: from that job's end to the end of the schedule; only for sets that fit
    whole: Narrow  # [kind, set]: the least makespan, or FAR
    work: Narrow  # [set]: its least times and setups, summed
    margin: int  # what a machine that is in use needs at least besides those


def dense_of(shop: Shop) -> Dense:
    windows, visited = earliest_windows(shop), visits(shop).T
    head, arrival = shop.release.T.copy(), np.zeros(job_count(shop), np.int64)
    kind, classes = np.zeros(machine_count(shop), np.int64), machine_classes(shop)
    for stage in range(stage_count(shop)):
        machines = stage_machines(shop, stage)
        head[machines] = np.maximum(head[machines], arrival)
        arrival = np.where(visited[stage], windows.end[machines].min(axis=0), arrival)
        for number, alike in enumerate(each for each in classes if each[0] in machines):
            kind[alike] = number
    return Dense(
        time=np.ascontiguousarray(np.where(shop.processing == CANNOT_RUN, FAR, shop.processing).T),
        setup=np.minimum(FAR, [setup_matrix(shop, machine) for machine in range(machine_count(shop))]),
        least_setup=np.minimum(FAR, np.minimum(windows.setup_first, windows.setup_following)),
        head=np.minimum(FAR, head),
        tail=windows.tail,
        visitors=visited @ (1 << np.arange(job_count(shop))),
        kind=kind,
        available=shop.available,
        stage_starts=shop.stage_starts,
        after_arrival=int(shop.setup_after_arrival),
    )


def least_work(dense: Dense, stage: int) -> Ints:
    """[job]: on any machine of the stage; 0 if it skips the stage."""
    machines = slice(*dense.stage_starts[stage : stage + 2])
    work = (dense.time + dense.least_setup)[machines].min(axis=0)
    return np.where(dense.time[machines].min(axis=0) < FAR, work, 0)


def set_times(run: ShopRun, dense: Dense, stage: int) -> SetTimes | None:
    """For makespans below the incumbent's. None if the run stops first."""
    jobs, machines = job_count(run.shop), stage_machines(run.shop, stage)
    work = np.zeros(1, np.int32)
    for each in least_work(dense, stage).tolist():
        work = np.concatenate([work, np.minimum(work + np.int32(each), FAR, dtype=np.int32)])
    first = dense.setup[machines, NO_JOB, :jobs]
    starts = np.maximum(dense.available[machines, None] + first, dense.head[machines] + dense.after_arrival * first)
    able = dense.time[machines] < FAR
    lead = (starts - dense.least_setup[machines]).min(where=able, initial=FAR)
    margin = int(lead + dense.tail[stage].min(where=able.any(axis=0), initial=FAR))
    samples = np.unique(dense.kind[machines], return_index=True)[1]
    shape = len(samples), 1 << jobs
    times = SetTimes(stage, np.empty((*shape, jobs), np.int32), np.full(shape, FAR, np.int32), work, margin)
    times.rest[:, 0], times.whole[:, 0], most_work = 0, 0, run.best_cost - 1 - margin
    for sample in samples:
        machine = machines[sample]
        into = np.ascontiguousarray(dense.setup[machine, :jobs, :jobs].T, np.int32)
        for begin in range(0, 1 << jobs, _SETS_PER_SLICE):
            if run.stopped():
                return None
            end = min(begin + _SETS_PER_SLICE, 1 << jobs)
            _fill(dense, times, machine, into, starts[sample], most_work, max(1, begin), end)
    return times


@inlined
def start_after(dense: Dense, machine: int, before: int, free: int, job: int) -> int:
    setup = dense.setup[machine, before, job]
    return int(max(free + setup, dense.head[machine, job] + dense.after_arrival * setup))


@kernel
def _fill(
    dense: Dense, times: SetTimes, machine: int, into: Narrow, starts: Ints, most_work: int, begin: int, end: int
) -> None:
    rest, jobs = times.rest[dense.kind[machine]], len(into)
    for members in range(begin, end):
        if members & ~dense.visitors[times.stage] or times.work[members] > most_work:
            continue
        row, whole = rest[members], FAR
        for before in range(jobs):
            row[before] = FAR
        for job in range(jobs):
            if members >> job & 1:
                after = max(rest[unsigned(members ^ 1 << job), job], dense.tail[times.stage, job])
                length, setups = np.int32(min(FAR, dense.time[machine, job] + after)), into[job]
                whole = min(whole, starts[job] + length)
                for before in range(jobs):
                    row[before] = min(row[before], np.int32(setups[before] + length))
        times.whole[dense.kind[machine], members] = whole
