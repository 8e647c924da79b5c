"""Whether one stage fits the time windows that the bottleneck's schedule leaves it.

A stage before the bottleneck is built from its start, and one behind it from its end, with time running backwards.
Either way the bottleneck sets due dates, which a depth-first search meets early. The machine that is free first takes a
job or is closed.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.exact.bottleneck.tables import FAR, Dense, least_work, start_after
from cpsched_heuristics.jit.decorators import inlined, subroutine

MOST_MACHINES = 8  # of a stage: their last jobs and a set of jobs make one key
FITS, FAILS, UNDECIDED = range(3)

_CLOSED = -2
_MEMORY = 1 << 16
_MOST_STEPS = 3_000_000
_STEP = record(wide="machine place before free")  # `place` is among the jobs by due date; past them, it closes


class Fitting(NamedTuple):
    work: Ints  # [stage, job]; see `least_work`
    own_setup: Ints  # [stage, job]: the least
    reserve: Ints  # [job]: the time that it needs on the bottleneck's side of the stage
    due: Ints  # [job]: for its `work`
    by_due: Ints
    free: Ints  # [machine]
    last: Ints  # [machine]
    steps: Table  # [stage × depth]
    seen: Ints  # [slot, 2 + machine]: the number of a search, a key, and when the machines were free
    counts: Ints  # of the searches, and of all their steps


def new_fitting(dense: Dense) -> Fitting:
    (machines, jobs), firsts = dense.time.shape, dense.stage_starts[:-1]
    return Fitting(
        work=np.array([least_work(dense, stage) for stage in range(len(firsts))]),
        own_setup=np.minimum.reduceat(np.where(dense.time < FAR, dense.least_setup, FAR), firsts),
        reserve=np.zeros(jobs, np.int64),
        due=np.zeros(jobs, np.int64),
        by_due=np.arange(jobs),
        free=np.zeros(machines, np.int64),
        last=np.zeros(machines, np.int64),
        steps=table(jobs + MOST_MACHINES + 1, _STEP),
        seen=np.zeros((_MEMORY, 2 + int(np.diff(dense.stage_starts).max())), np.int64),
        counts=np.zeros(2, np.int64),
    )


@inlined
def _has_room(fitting: Fitting, stage: int, first: int, end: int, left: int, backwards: bool) -> bool:
    """Whether the work that is due by each date fits before it."""
    total = 0
    for place in range(len(fitting.by_due)):
        job = fitting.by_due[place]
        if left >> job & 1:
            total, room, longest = total + fitting.work[stage, job], 0, -1
            for machine in range(first, end):
                last = fitting.last[machine]
                if last != _CLOSED:
                    span = fitting.due[job] - fitting.free[machine]
                    span -= fitting.own_setup[stage, last] if backwards and last != NO_JOB else 0
                    room, longest = room + max(0, span), max(longest, span)
            if total > room or fitting.work[stage, job] > longest:
                return False
    return True


@inlined
def _is_new(fitting: Fitting, first: int, end: int, left: int) -> bool:
    """False if this search has had the same jobs left, and the same last jobs, on machines free no later."""
    key = left
    for machine in range(first, end):
        if fitting.last[machine] == NO_JOB:  # what it may take depends on its twin's first job
            return True
        key = key << 5 | fitting.last[machine] + 2
    seen = fitting.seen[(key * 0x2545F4914F6CDD1D >> 40) & (_MEMORY - 1)]
    new = seen[0] != fitting.counts[0] or seen[1] != key
    for machine in range(first, end):
        new |= fitting.last[machine] != _CLOSED and fitting.free[machine] < seen[2 + machine - first]
    if new:
        seen[0], seen[1] = fitting.counts[0], key
        for machine in range(first, end):
            seen[2 + machine - first] = fitting.free[machine]
    return bool(new)


@inlined
def _end_with(dense: Dense, fitting: Fitting, stage: int, step: Table, job: int, limit: int, backwards: bool) -> int:
    """When the step's machine is free after `job`, or after closing for NO_JOB; FAR if that breaks a window."""
    machine, neighbour, free = step.machine, step.before, step.free
    if not backwards:
        if job == NO_JOB:
            return int(free)
        end = start_after(dense, machine, neighbour, free, job) + dense.time[machine, job]
        return int(end) if end + fitting.reserve[job] <= limit else FAR
    if neighbour != NO_JOB:  # only now is its setup known
        setup = dense.setup[machine, job, neighbour]
        arrival = max(dense.head[machine, neighbour], fitting.reserve[neighbour])
        if arrival + dense.after_arrival * setup + free > limit or dense.available[machine] + setup + free > limit:
            return FAR
        free += setup
    return int(free if job == NO_JOB else min(FAR, max(free, dense.tail[stage, job]) + dense.time[machine, job]))


@subroutine
def fit_stage(dense: Dense, fitting: Fitting, stage: int, limit: int, backwards: bool) -> int:
    """FITS, FAILS or UNDECIDED, with `fitting.reserve` as given. If it fits, `fitting.steps` has the schedule."""
    first, end, jobs = dense.stage_starts[stage], dense.stage_starts[stage + 1], len(fitting.due)
    by_due, left, depth, entered = fitting.by_due, dense.visitors[stage], 0, True
    for job in range(jobs):
        early_setup = fitting.own_setup[stage, job] if backwards and not dense.after_arrival else 0
        fitting.due[job] = limit - fitting.reserve[job] + early_setup
    for place in range(1, jobs):
        job, hole = by_due[place], place
        while hole and fitting.due[by_due[hole - 1]] > fitting.due[job]:
            by_due[hole] = by_due[hole - 1]
            hole -= 1
        by_due[hole] = job
    for machine in range(first, end):
        fitting.free[machine], fitting.last[machine] = 0 if backwards else dense.available[machine], NO_JOB
    fitting.counts[0] += 1
    for _ in range(_MOST_STEPS):
        step = fitting.steps[depth]
        fitting.counts[1] += 1
        if entered:
            chosen = -1
            for machine in range(first, end):
                if fitting.last[machine] != _CLOSED and (chosen < 0 or fitting.free[machine] < fitting.free[chosen]):
                    chosen = machine
            step.machine, step.place = chosen, -1
            if chosen < 0:
                if not left:
                    return FITS
            else:
                step.before, step.free = fitting.last[chosen], fitting.free[chosen]
            if not (_has_room(fitting, stage, first, end, left, backwards) and _is_new(fitting, first, end, left)):
                step.place = jobs
            elif step.before == NO_JOB and chosen > first and dense.kind[chosen] == dense.kind[chosen - 1]:
                for earlier in range(depth):  # twins take their first jobs in one order
                    if fitting.steps[earlier].machine == chosen - 1 and fitting.steps[earlier].before == NO_JOB:
                        step.place = min(jobs - 1, fitting.steps[earlier].place)
        entered = False
        while step.place < jobs and not entered:
            step.place += 1
            job = by_due[step.place] if step.place < jobs else NO_JOB
            if job == NO_JOB or left >> job & 1:
                free = _end_with(dense, fitting, stage, step, job, limit, backwards)
                if free < FAR:
                    fitting.free[step.machine], fitting.last[step.machine] = free, _CLOSED if job == NO_JOB else job
                    left, entered = left if job == NO_JOB else left ^ 1 << job, True
        depth += 1 if entered else -1
        if depth < 0:
            return FAILS
        if not entered:
            step = fitting.steps[depth]
            fitting.free[step.machine], fitting.last[step.machine] = step.free, step.before
            left |= 1 << by_due[step.place] if step.place < jobs else 0
    return UNDECIDED
