"""The least setups, earliest ends and least remaining times that hold in every schedule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Shop,
    has_setups,
    job_count,
    machine_count,
    stage_count,
    stage_machines,
)

_MOST_CELLS = 8_000_000  # setups read in all; the tables beyond that count as zeros


class EarliestTimes(NamedTuple):
    """Entries for a machine that cannot run the job mean nothing, except in `end`."""

    setup_first: Ints  # [machine, job]: its setup as the machine's first job
    setup_following: Ints  # [machine, job]: its least setup after another job
    setup_entering: Ints  # [machine, job]: its least setup after a job with another column in the table
    end: Ints  # [machine, job]: its earliest end there, or NEVER
    tail: Ints  # [stage, job]: the least time from its end at the stage to its completion
    completion: Ints  # [job]: the earliest


def earliest_windows(shop: Shop) -> EarliestTimes:
    """Goes machine by machine, so that a long order book needs no more tables than those that it returns."""
    eligible = np.ascontiguousarray((shop.processing != CANNOT_RUN).T)
    end = shop.processing.T.copy()  # each row holds the machine's times until its turn comes
    first = np.empty_like(end)
    following, entering = _least_setups(shop, eligible)
    passage = np.zeros((stage_count(shop), job_count(shop)), np.int64)
    completion = np.zeros(job_count(shop), np.int64)
    for stage in range(stage_count(shop)):
        machines, least_held = stage_machines(shop, stage), np.full(job_count(shop), NEVER)
        for machine in machines:
            arrival, times, able = np.maximum(shop.release[:, machine], completion), end[machine], eligible[machine]
            first[machine] = shop.setup_times[shop.setup_row[machine, NO_JOB] + shop.setup_column[machine, :-1]]
            as_first = _starts(shop, shop.available[machine], arrival, first[machine]) + times
            as_follower = _starts(shop, as_first.min(where=able, initial=NEVER), arrival, following[machine]) + times
            held = times + np.minimum(first[machine], following[machine]) if shop.setup_after_arrival else times
            np.minimum(least_held, held, out=least_held, where=able)
            end[machine] = np.where(able, np.minimum(as_first, as_follower), NEVER)
        visiting = least_held < NEVER
        completion = np.where(visiting, end[machines.start : machines.stop].min(axis=0), completion)
        passage[stage] = np.where(visiting, least_held, 0)
    return EarliestTimes(first, following, entering, end, passage.sum(axis=0) - passage.cumsum(axis=0), completion)


def _starts(shop: Shop, free: int, arrival: Ints, setups: Ints) -> Ints:
    return np.maximum(free, arrival) + setups if shop.setup_after_arrival else np.maximum(free + setups, arrival)


def _least_setups(shop: Shop, eligible: NDArray[np.bool_]) -> tuple[Ints, Ints]:
    following, entering = np.zeros(eligible.shape, np.int64), np.zeros(eligible.shape, np.int64)
    known: dict[bytes, int] = {}
    budget = _MOST_CELLS
    for machine in range(machine_count(shop) if has_setups(shop) else 0):
        jobs = np.flatnonzero(eligible[machine])
        row, column = shop.setup_row[machine, jobs], shop.setup_column[machine, jobs]
        twin = known.setdefault(eligible[machine].tobytes() + row.tobytes() + column.tobytes(), machine)
        if twin != machine or len(jobs) < 2:
            following[machine], entering[machine] = following[twin], entering[twin]
            continue
        columns, member, family, sizes = np.unique(column, return_index=True, return_inverse=True, return_counts=True)
        if len(columns) ** 2 > budget or np.any(row != row[member][family]):
            continue
        budget -= len(columns) ** 2
        table = shop.setup_times[row[member, None] + columns]
        within = table.diagonal().copy()
        if len(columns) > 1:
            np.fill_diagonal(table, NEVER)
        from_others = table.min(axis=0)
        entering[machine, jobs] = from_others[family]
        following[machine, jobs] = np.where(sizes > 1, np.minimum(within, from_others), from_others)[family]
    return following, entering
