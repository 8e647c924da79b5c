"""A flow shop on a grid of periods, as the prices and the tables see it."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.time_grid import Grid
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import Shop, visits


class Stages(NamedTuple):
    """A shop on a grid, by kind of machine. A job's *chain* is its operations, one after another."""

    stage: Ints  # [kind]
    counts: Ints  # [kind]: its machines
    spans: Ints  # [kind, before, after], with NO_JOB last
    processing: Ints  # [kind, job]
    first_end: Ints  # [kind, job]
    as_first: Ints  # [kind, job]: its end as the machine's first job
    neighbour: Ints  # [direction, stage, job]: its stage before, and after; the number of stages for none
    first_stage: Ints  # [job]
    job_costs: Floats  # [end, job]
    overdue: Floats  # [stage, job]: its least cost if it ends that stage in the last period or later


def stages_of(shop: Shop, grid: Grid) -> Stages:
    lanes, visited = [grid.lanes[machines[0]] for machines in grid.classes], visits(shop).T
    numbers, none = np.arange(len(visited))[:, None], np.full((1, len(shop.due)), len(visited))
    latest = np.maximum.accumulate(np.where(visited, numbers, -1)) % (len(visited) + 1)
    soonest = np.minimum.accumulate(np.where(visited, numbers, len(visited))[::-1])[::-1]
    stages = Stages(
        stage=np.searchsorted(shop.stage_starts, [machines[0] for machines in grid.classes], side="right") - 1,
        counts=np.array([len(machines) for machines in grid.classes]),
        spans=np.array([lane.spans for lane in lanes], np.int64),
        processing=np.array([lane.processing for lane in lanes]),
        first_end=np.array([np.maximum(lane.first_end, lane.processing) for lane in lanes]),
        as_first=np.array([np.minimum(lane.opens + lane.spans[-1], grid.last) for lane in lanes], np.int64),
        neighbour=np.array([np.vstack([none, latest[:-1]]), np.vstack([soonest[1:], none])]),
        first_stage=soonest[0].copy(),
        job_costs=grid.job_costs,
        overdue=costs_at(shop.job_costs, shop.due, grid.last * grid.period + earliest_windows(shop).tail),
    )
    _delay_first_ends(stages, grid.last)
    return stages


def _delay_first_ends(stages: Stages, last: int) -> None:
    """An operation follows the machine's opening or another job, and its own job's stage before."""
    ends, jobs = stages.first_end, np.arange(len(stages.first_stage))
    while True:
        by_stage = np.full((len(stages.overdue) + 1, len(jobs)), last)
        np.minimum.at(by_stage, stages.stage, ends)
        by_stage[-1] = 0
        arrived = by_stage[stages.neighbour[0, stages.stage], jobs] + stages.processing
        following = np.minimum((ends[:, :, None] + stages.spans[:, :-1]).min(axis=1), stages.as_first)
        later = np.maximum(arrived, following).clip(ends, last)
        if np.array_equal(later, ends):
            return
        ends[:] = later
