"""The machines' job lists for the makespan search, with what it takes to price an insertion in O(1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import Shop, has_releases
from cpsched_heuristics.jit.decorators import inlined, subroutine

Indices = NDArray[np.uint32]  # unsigned, which spares Numba the test for a negative index


class Routes(NamedTuple):
    """Machine k runs `jobs[k, 1 : length[k] + 1]`. The entries on either side hold the job count, for "no job"."""

    processing: Ints  # [machine, job + 1]
    release: Ints  # [machine, job + 1]
    available: Ints
    setup_times: Ints
    setup_row: Indices
    setup_column: Indices
    timed: bool  # whether releases can make a machine wait; if not, the last three arrays are unused
    after_arrival: bool
    jobs: Indices
    length: Ints
    busy: Ints  # [machine]: its processing and setups
    finish: Ints  # [machine]: 0 if empty
    end: Ints  # [machine, position]
    rest: Ints  # from the start of this job to the machine's finish, if nothing waits
    forced: Ints  # the finish that the releases after this job force


def empty_routes(shop: Shop) -> Routes:
    jobs, machines = shop.processing.shape
    timed = has_releases(shop)
    end, rest, forced = (np.zeros((machines, jobs + 2 if timed else 0), np.int64) for _ in range(3))
    processing, release = (np.pad(table, ((0, 1), (0, 0))).T.copy() for table in (shop.processing, shop.release))
    return Routes(
        processing=processing,
        release=release,
        available=shop.available,
        setup_times=shop.setup_times,
        setup_row=shop.setup_row.astype(np.uint32),
        setup_column=shop.setup_column.astype(np.uint32),
        timed=timed,
        after_arrival=shop.setup_after_arrival,
        jobs=np.zeros((machines, jobs + 2), np.uint32),
        length=np.zeros(machines, np.int64),
        busy=np.zeros(machines, np.int64),
        finish=np.zeros(machines, np.int64),
        end=end,
        rest=rest,
        forced=forced,
    )


@inlined
def job_at(routes: Routes, machine: int, position: int) -> np.uint32:
    return routes.jobs[np.uint64(machine), np.uint64(position)]  # type: ignore[no-any-return]


@inlined
def arc(routes: Routes, machine: int, before: np.uint32, after: np.uint32) -> int:
    """The setup between two jobs."""
    row, column = routes.setup_row[np.uint64(machine), before], routes.setup_column[np.uint64(machine), after]
    return int(routes.setup_times[row + column])


@inlined
def _start(routes: Routes, free: int, release: int, setup: int) -> int:
    return max(free, release) + setup if routes.after_arrival else max(free + setup, release)


@inlined
def added_setup(routes: Routes, machine: int, position: int, job: np.uint32) -> int:
    """The setup time that `machine` gains when `job` goes in after `position`."""
    before, after = job_at(routes, machine, position), job_at(routes, machine, position + 1)
    return arc(routes, machine, before, job) + arc(routes, machine, job, after) - arc(routes, machine, before, after)


@inlined
def finish_with(routes: Routes, machine: int, position: int, job: np.uint32) -> int:
    """When a timed machine finishes if `job` goes in after `position`."""
    before, after = job_at(routes, machine, position), job_at(routes, machine, position + 1)
    start = _start(
        routes, routes.end[machine, position], routes.release[machine, job], arc(routes, machine, before, job)
    )
    end = start + routes.processing[machine, job]
    resumed = _start(routes, end, routes.release[machine, after], arc(routes, machine, job, after))
    return int(max(resumed + routes.rest[machine, position + 1], routes.forced[machine, position + 1]))


@subroutine
def measure(routes: Routes, machine: int) -> None:
    """Recompute everything about one machine from its job list."""
    length, busy, free = routes.length[machine], 0, routes.available[machine]
    for position in range(1, length + 1):
        job = job_at(routes, machine, position)
        setup = arc(routes, machine, job_at(routes, machine, position - 1), job)
        busy += setup + routes.processing[machine, job]
        free = _start(routes, free, routes.release[machine, job], setup) + routes.processing[machine, job]
        if routes.timed:
            routes.end[machine, position] = free
    routes.busy[machine] = busy
    routes.finish[machine] = free if length else 0
    if routes.timed:
        routes.end[machine, 0] = routes.available[machine]
        rest = forced = routes.rest[machine, length + 1] = routes.forced[machine, length + 1] = 0
        for position in range(length, 0, -1):
            job, after = job_at(routes, machine, position), job_at(routes, machine, position + 1)
            setup = arc(routes, machine, job, after)
            forced = max(forced, _start(routes, -setup, routes.release[machine, after], setup) + rest)
            rest += routes.processing[machine, job] + setup
            routes.rest[machine, position], routes.forced[machine, position] = rest, forced


@inlined
def add_busy_time(routes: Routes, machine: int, change: int) -> None:
    """Bring a machine up to date after its list changed."""
    if routes.timed:
        measure(routes, machine)
    else:
        routes.busy[machine] += change
        routes.finish[machine] = routes.available[machine] + routes.busy[machine] if routes.length[machine] else 0


@inlined
def insert(routes: Routes, machine: int, position: int, job: np.uint32) -> None:
    """Put `job` in after `position`."""
    change = routes.processing[machine, job] + added_setup(routes, machine, position, job)
    for moved in range(routes.length[machine] + 1, position, -1):
        routes.jobs[machine, np.uint64(moved + 1)] = job_at(routes, machine, moved)
    routes.jobs[machine, position + 1] = job
    routes.length[machine] += 1
    add_busy_time(routes, machine, change)


@inlined
def remove(routes: Routes, machine: int, first: int, count: int) -> None:
    """Take out `count` jobs in a row, from position `first` on."""
    before, after = job_at(routes, machine, first - 1), job_at(routes, machine, first + count)
    change = arc(routes, machine, before, after)
    for position in range(first, first + count):
        job = job_at(routes, machine, position)
        change -= arc(routes, machine, before, job) + routes.processing[machine, job]
        before = job
    change -= arc(routes, machine, before, after)
    routes.length[machine] -= count
    for position in range(first, routes.length[machine] + 2):
        routes.jobs[machine, np.uint64(position)] = job_at(routes, machine, position + count)
    add_busy_time(routes, machine, change)


@inlined
def copy_route(source: Indices, target: Indices, machine: int, length: int) -> None:
    for position in range(length + 2):
        target[machine, np.uint64(position)] = source[machine, np.uint64(position)]


@inlined
def position_at(ends: Ints, machine: int, length: int, time: int) -> int:
    """The last position that ends by `time`, or 0."""
    low, high = 0, length
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if ends[machine, middle] <= time else (low, middle - 1)
    return low
