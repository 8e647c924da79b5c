"""A shop with its time cut into periods. Rounding every time of a schedule down gives a schedule on the grid.

The last period stands for all later times. An operation that ends there is *overdue*: it counts as starting there
too, and takes no machine. So the horizon affects the strength of a bound, and never its truth.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, machine_classes, machine_count, setup_matrix

Lengths = NDArray[np.int32]


class Lane(NamedTuple):
    """One machine on the grid; all times are periods. A span runs from the end of one job to the end of the next."""

    opens: int
    after_arrival: bool  # if so, a job "starts" when its setup does
    spans: Lengths  # [row of the job before, job]; the last row serves NO_JOB, and the jobs may share one
    processing: Ints  # [job]
    first_start: Ints  # [job]
    first_end: Ints  # [job]; the last period where the machine cannot run the job


class Grid(NamedTuple):
    period: int  # in ticks
    last: int  # the period that absorbs all later times
    lanes: list[Lane]  # [machine]
    classes: list[list[int]]  # machines that are alike
    job_costs: Floats  # [period, job]: the job-sum terms, for a job that is complete at the period's beginning


def time_grid(shop: Shop, period: int, last: int, by_job: bool) -> Grid:
    """Without `by_job`, a job's setup is its least after any job, which spares the rows of the spans."""
    windows, classes = earliest_windows(shop), machine_classes(shop)

    def periods(ticks: Ints) -> Ints:
        return np.ascontiguousarray(np.minimum(ticks // period, last))

    lanes: dict[int, Lane] = {}
    for machine, *twins in classes:
        if by_job:
            setups = setup_matrix(shop, machine)[:, :-1].copy()
            np.fill_diagonal(setups, NEVER)
        else:
            setups = np.array([windows.setup_following[machine], windows.setup_first[machine]])
            setups = setups[:1] if np.array_equal(*setups) else setups
        processing = np.where(shop.processing[:, machine] == CANNOT_RUN, NEVER, shop.processing[:, machine])
        lane = Lane(
            opens=min(int(shop.available[machine]) // period, last),
            after_arrival=bool(shop.setup_after_arrival),
            spans=periods(setups + processing).astype(np.int32),
            processing=periods(processing),
            first_start=periods(shop.release[:, machine]),
            first_end=periods(windows.end[machine]),
        )
        lanes |= dict.fromkeys([machine, *twins], lane)
    costs = costs_at(shop.job_costs, shop.due, np.arange(last + 1)[:, None] * period)
    return Grid(period, last, [lanes[machine] for machine in range(machine_count(shop))], classes, costs)
