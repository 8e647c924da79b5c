"""A shop with its time cut into periods. Rounding every time of a schedule down gives a schedule on the grid.

The last period stands for all later times. An operation that ends there is *overdue*: it takes no machine, and nor do
its job's later ones. So the horizon affects the strength of a bound, and never its truth.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, machine_classes, setup_matrix, visits


class Grid(NamedTuple):
    """By kind of machine, and in periods. A job's *chain* is its operations, one after another."""

    shift: int  # a period is 2 ** shift ticks
    kind: Ints  # [machine]
    stage: Ints  # [kind]
    counts: Ints  # [kind]: its machines
    spans: Ints  # [kind, before, after]: from the end of one job to the end of the next
    priced: NDArray[np.bool_]  # [kind, job]: whether the operation takes the machine
    processing: Ints  # [kind, job], with its least setup if that waits for the job
    first_end: Ints  # [kind, job]; the last period where the machine cannot run the job
    as_first: Ints  # [kind, job]: its end as the machine's first job
    neighbour: Ints  # [direction, stage, job]: its stage before, and after; the number of stages for none
    first_stage: Ints  # [job]
    job_costs: Floats  # [end, job]
    overdue: Floats  # [stage, job]: its least cost if it ends that stage in the last period or later


def grid_of(shop: Shop, shift: int, last: int) -> Grid:
    def periods(ticks: Ints) -> Ints:
        return np.ascontiguousarray(np.minimum(ticks >> shift, last))

    windows, classes, visited = earliest_windows(shop), machine_classes(shop), visits(shop).T
    leaders, kind = [machines[0] for machines in classes], np.empty(len(shop.available), np.int64)
    for number, machines in enumerate(classes):
        kind[machines] = number
    times = np.where(shop.processing == CANNOT_RUN, NEVER, shop.processing).T[leaders]
    spans = periods(np.array([setup_matrix(shop, machine)[:, :-1] for machine in leaders]) + times[:, None])
    waits = np.minimum(windows.setup_first, windows.setup_following)[leaders] * shop.setup_after_arrival
    spans[:, :-1][:, np.eye(len(shop.due), dtype=bool)] = last
    numbers, none = np.arange(len(visited))[:, None], np.full((1, len(shop.due)), len(visited))
    latest = np.maximum.accumulate(np.where(visited, numbers, -1)) % (len(visited) + 1)
    soonest = np.minimum.accumulate(np.where(visited, numbers, len(visited))[::-1])[::-1]
    grid = Grid(
        shift=shift,
        kind=kind,
        stage=np.searchsorted(shop.stage_starts, leaders, side="right") - 1,
        counts=np.bincount(kind),
        spans=spans[:, :-1].copy(),
        priced=spans[:, :-1].min(axis=1) > 0,
        processing=periods(times + waits),
        first_end=periods(windows.end[leaders]),
        as_first=np.minimum(periods(shop.available[leaders, None]) + spans[:, -1], last),
        neighbour=np.array([np.vstack([none, latest[:-1]]), np.vstack([soonest[1:], none])]),
        first_stage=soonest[0].copy(),
        job_costs=costs_at(shop.job_costs, shop.due, np.arange(last + 1)[:, None] << shift),
        overdue=costs_at(shop.job_costs, shop.due, (last << shift) + windows.tail),
    )
    _delay_first_ends(grid, last)
    _bypass_instant_jobs(grid, last)
    return grid


def _delay_first_ends(grid: Grid, last: int) -> None:
    """An operation follows the machine's opening or another job, and its own job's stage before."""
    ends, jobs = grid.first_end, np.arange(len(grid.first_stage))
    while True:
        by_stage = np.full((len(grid.overdue) + 1, len(jobs)), last)
        np.minimum.at(by_stage, grid.stage, ends)
        by_stage[-1] = 0
        arrived = by_stage[grid.neighbour[0, grid.stage], jobs] + grid.processing
        following = np.minimum((ends[:, :, None] + grid.spans).min(axis=1), grid.as_first)
        later = np.maximum(arrived, following).clip(ends, last)
        if np.array_equal(later, ends):
            return
        ends[:] = later


def _bypass_instant_jobs(grid: Grid, last: int) -> None:
    """A machine could go round for ever where a span is 0, so none leads to such a job. It may still bridge a setup."""
    for kind, job in np.argwhere(~grid.priced):
        spans, as_first = grid.spans[kind], grid.as_first[kind]
        np.minimum(spans, spans[:, job, None] + spans[job], out=spans)
        np.minimum(as_first, as_first[job] + spans[job], out=as_first)
        spans[:, job] = as_first[job] = last
        np.fill_diagonal(spans, last)
